"""Briggs' test: a fixed node sees growth where two roots phi(lambda) from opposite sides collide.

Far to the right, each root lies on one side of the real phi. Only one that has crossed over, in a
band of growth, can meet one of the other side. See Briggs, Electron-Stream Interaction with
Plasmas (1964).
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pyddemsc.arrays import Array
from pyddemsc.chain.saddle import LocalSeries, Saddle, weight_of
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import coefficient_mesh, fastest_rate
from pyddemsc.model.numeric import system_of
from pyddemsc.rounding import TINY

# Shares of its radius within which a series serves. Across the way it is only of second order.
_ALONG, _ACROSS = 0.25, 0.08
# A step covers at most this share of the distance to the nearest saddle.
_CAUTION = 0.3
# The series of one curve agree to this share of the change of lambda over their reach.
_SAME = 0.02
# A box that has been halved so often for each axis holds a collision.
_DEEPEST = 9
_MOST_STEPS, _MOST_BOXES, _MOST_SERIES = 200, 3000, 300
# Roots leave a saddle at this slant, since a symmetry may put another saddle straight ahead.
_SLANT = 0.1
# Relative to the fastest rate. A weaker coefficient is the rounding of a 0.
_NO_DRIVE = 1e-13


class Place(NamedTuple):
    """A point of a curve lambda(phi)."""

    series: LocalSeries
    offset: Array

    @property
    def exponent(self) -> complex:
        return self.series.exponent(self.offset)

    @property
    def slope(self) -> complex:
        return complex(self.series.gradient(self.offset)[0])

    @property
    def room(self) -> float:
        """How far lambda may move before this root can come near another."""
        bend, third = (abs(self.series.derivative(self.offset, order)) for order in (2, 3))
        slope = abs(self.slope)
        nearest = slope / (bend + np.sqrt(slope * third) + TINY)
        return float(slope * min(_ALONG * self.series.radius, _CAUTION * nearest))

    @property
    def is_served(self) -> bool:
        along, across = abs(self.offset[0]), np.linalg.norm(self.offset[1:])
        return bool(max(along / _ALONG, across / _ACROSS) <= self.series.radius)

    def change(self, sides: Array) -> Array:
        """The most that Re(lambda), and lambda, change in a box with these half sides."""
        corners = np.array(list(itertools.product((-1, 0, 1), repeat=len(sides)))) @ sides
        changes = np.array(list(map(self.series.exponent, self.offset + corners))) - self.exponent
        return np.array([np.abs(changes.real).max(), np.abs(changes).max()])


class Roots:
    """The roots phi(lambda) that are reached from one saddle. They share their series."""

    def __init__(self, saddle: Saddle) -> None:
        self.start, self._known = Place(saddle.series, saddle.offset), [saddle.series]
        self._along = np.eye(len(saddle.way))[0]

    def after(self, place: Place, step: Array) -> Place:
        """The same curve after a step of the offset."""
        while not (there := Place(place.series, place.offset + step)).is_served:
            reach = _ACROSS if step[1:].any() else _ALONG
            share = min(reach * place.series.radius / np.linalg.norm(step), 1.0)
            place = self._served(Place(place.series, place.offset + share * step))
            step = step * (1 - share)
        return there

    def path(self, place: Place, target: complex) -> list[Place]:
        """A root along the straight line to ``target``."""
        path = [place]
        for _ in range(_MOST_STEPS):
            value, room, step = place.exponent, place.room, 0 * place.offset
            if room <= place.series.error:
                break
            share = min(room / (abs(target - value) + TINY), 1.0)
            for _ in range(4):
                there = Place(place.series, place.offset + step)
                miss = there.exponent - value - share * (target - value)
                step = step - self._along * miss / there.slope
            path.append(place := self.after(place, step))
            if share == 1:
                return path
        raise _CollisionError(place)

    def _served(self, place: Place) -> Place:
        if place.is_served:
            return place
        old = place.series
        phi, length = old.mode.phi + place.offset @ old.basis, _ALONG * old.radius
        for series in reversed(self._known):
            other = Place(series, series.offset_of(phi - series.mode.phi))
            if other.is_served:
                miss = (
                    abs(other.exponent - place.exponent) + abs(other.slope - place.slope) * length
                )
                if miss < _SAME * abs(place.slope) * length:
                    return other
        if len(self._known) == _MOST_SERIES:
            raise ConvergenceError("a root phi(lambda) goes too far")
        self._known.append(LocalSeries(old.wave, old.way, old.mode_at(place.offset)))
        return Place(self._known[-1], 0 * place.offset)


class _CollisionError(ConvergenceError):
    def __init__(self, place: Place) -> None:
        super().__init__("two roots phi(lambda) collide")
        self.place = place


def pinches(saddle: Saddle, ceiling: float) -> bool:
    """Whether the two roots that meet in a saddle at rest come from opposite sides.

    No real phi has a real part over ``ceiling``.
    """
    roots, series = Roots(saddle), saddle.series
    along = np.eye(len(saddle.way))[0]
    if roots.start.change(_ALONG * series.radius * along[None])[1] <= saddle.error:
        # An exponent that does not depend on phi stays where it is.
        return True
    bend, third = (series.derivative(saddle.offset, order) for order in (2, 3))
    length = min(_ACROSS * series.radius, _CAUTION * abs(bend) / (abs(third) + TINY))
    rise = 2 * (ceiling - saddle.rate) + abs(bend) * length**2
    weights = []
    for side in (-1, 1):
        place = roots.after(roots.start, side * length * np.exp(-0.5j * np.angle(bend)) * along)
        end = roots.path(place, roots.start.exponent + rise * (1 + 1j * _SLANT))[-1]
        weights.append(weight_of(end.series.mode, saddle.way) + end.offset[0].imag)
    return bool(min(weights) < 0 < max(weights))


def collision(peak: Saddle, level: float) -> Place | None:
    """Where a root of the band round a peak collides before Re(lambda) has fallen to ``level``.

    Boxes of real phi spread from the peak over its band. Each is halved until the root of its
    middle keeps clear of all others by more than the box is wide.
    """
    if _is_driven(peak):
        raise ConvergenceError("a growing packet drives another, or is driven by one, one way")
    roots, axes = Roots(peak), len(peak.way)
    count = int(np.ceil(np.pi / (_ACROSS * peak.series.radius * np.linalg.norm(peak.way))))
    steps = peak.series.offset_of(2 * np.pi / count * np.eye(axes))
    # A saddle that is not exactly at its peak lies beside the real phi.
    first = roots.after(roots.start, -1j * peak.weight * np.eye(axes)[0])
    boxes = [(first, steps / 2, 0, np.zeros(axes, dtype=int))]
    seen: dict[bytes, list[complex]] = {}
    for _ in range(_MOST_BOXES):
        if not boxes:
            return None
        place, sides, depth, index = boxes.pop()
        value, (rise, change) = place.exponent, place.change(sides)
        if value.real + rise <= level:
            continue
        if not depth:
            # A band may close on itself round the zone.
            former = seen.setdefault((index % count).tobytes(), [])
            if any(abs(value - each) <= _SAME * change + peak.error for each in former):
                continue
            former.append(value)
            for move in (*np.eye(axes, dtype=int), *-np.eye(axes, dtype=int)):
                boxes.append((roots.after(place, move @ steps), sides, 0, index + move))
        try:
            path = roots.path(place, complex(min(level, value.real), value.imag))
        except _CollisionError as error:
            return error.place
        across = sides * (np.arange(axes) > 0)
        tightest = max(path, key=lambda each: (change + each.change(across)[1]) / each.room)
        if change + tightest.change(across)[1] > 2 * tightest.room:
            # A saddle just below the level narrows only the end of the path.
            if depth >= _DEEPEST * axes and tightest is not path[-1]:
                return tightest
            causes = [
                place.change(sides[[axis]])[1] + tightest.change(across[[axis]])[1]
                for axis in range(axes)
            ]
            halves, axis = sides.copy(), np.argmax(causes)
            halves[axis] /= 2
            for side in (-1, 1):
                boxes.append((roots.after(place, side * halves[axis]), halves, depth + 1, index))
    raise ConvergenceError("a band of growth has too much detail")


def _is_driven(peak: Saddle) -> bool:
    """Whether the peak's variables act on others, or others on them, without an answer.

    Roots of two curves then pinch where they cross, though neither curve shows it.
    """
    wave = peak.series.wave
    rows, _, columns = system_of(wave.ring).pattern.T
    entries = np.abs(wave.entries(coefficient_mesh(wave).nodes.ravel())).max(axis=1)
    acting = entries * wave.scales[columns] / wave.scales[rows] > _NO_DRIVE * fastest_rate(wave)
    graph = np.zeros([wave.ring.dimension] * 2)
    graph[rows[acting], columns[acting]] = 1
    own = np.argmax(np.abs(peak.mode.zeta.periodic).max(axis=1) / wave.scales)
    weak, strong = (connected_components(graph, connection=c)[1] for c in ("weak", "strong"))
    return bool(((weak == weak[own]) != (strong == strong[own])).any())
