"""Whether a verdict may change and change back within one step of a family.

Two changes of sign within a step cancel, but the tangents at both ends then cross zero.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.family.special import Segment
from pyddemsc.family.trends import QUIET_STEP, Trend, is_smooth, trend
from pyddemsc.floquet.coefficients import coefficient_mesh, mean_diagonals
from pyddemsc.floquet.zone import wrapped
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.wave.wave import Wave

# A tangent must not cross zero within this share of the way to a special point.
_BEFORE_SPECIAL = 0.4
# The share of a step over which slopes are measured.
_NUDGE = 0.02
# The share of its size by which a rate may miss the line through the two points before.
_ABRUPT = 0.1
# The coefficients are sampled at so many places of a step, and compared with a quartic. A spike
# makes them miss it by the first share of their change, and by the second of their size.
_PLACES = np.linspace(0, 1, 25)
_SPIKE, _FAINT = 0.02, 1e-3
_QUARTICS = np.linalg.qr(np.vander(_PLACES, 5))[0]
# The most values of coefficients that are held at once.
_AT_ONCE = 10**6
# Real parts that differ by less than this share show nothing of a coupling between them.
_LEVEL = 0.05
# Two exponents may meet in a step that is foretold to leave less than this share of their gap.
_CLOSING = 0.25


class TangentTest:
    """For the verdicts on these ``sizes``, along segments that follow one another."""

    def __init__(self, sizes: Sequence[Size | None]) -> None:
        self._sizes = sizes
        # The steps before and after the segment in question.
        self._behind: list[Segment] = []
        self.ahead: Segment | None = None
        self._trends: dict[tuple[MeasuredPoint, Size | None], Trend] = {}
        self._close_waves: dict[MeasuredPoint, tuple[Wave, float]] = {}

    def suspects(self, segment: Segment) -> bool:
        """Whether the slopes at an end foretell a change well before any known one."""
        try:
            return any(self._suspects(segment, nodes) for nodes in self._sizes)
        except (ConvergenceError, LimitError) as error:
            segment.note("A change of the verdict and back may have been missed", error)
            return False

    def is_blind(self, segment: Segment) -> bool:
        """Whether no tangent would show a change, by comparison with a point beside the segment.

        Both ends may lie on crossings, or an exponent that is out of view may rise abruptly.
        """
        for points, places in () if segment.found else self._runs(segment)[:1]:
            for nodes in self._sizes:
                verdicts = segment.verdicts(nodes)
                if verdicts == {"undetermined"} != {points[-3].verdict(nodes)}:
                    return True
                if verdicts == {"stable"} and _is_abrupt(points[-3:], -1 / places[-3]):
                    return True
        return False

    def may_hide_band(self, segment: Segment) -> bool:
        """Whether the step holds a spike of the coefficients, or a resonance of two exponents.

        Either can make a band of growth that leaves no trace in the real parts beside it.
        """
        stable = [nodes for nodes in self._sizes if segment.verdicts(nodes) == {"stable"}]
        for nodes in stable:
            for points, places in self._runs(segment):
                first, second = (_gaps(measured, nodes) for measured in points[-3:-1])
                for phi in first.keys() & second.keys():
                    if (first[phi] - second[phi]) / -places[-3] > (1 - _CLOSING) * second[phi]:
                        return True
        return bool(self._sizes) and _has_spike(segment, stable)

    def passed(self, segment: Segment) -> None:
        """Forget all other points, whose surveys take much memory."""
        self._behind = [] if segment.found else [*self._behind[-1:], segment]
        ends = [*(each.start for each in self._behind), segment.end, self.ahead and self.ahead.end]
        self._trends = {key: each for key, each in self._trends.items() if key[0] in ends}
        self._close_waves = {key: each for key, each in self._close_waves.items() if key in ends}

    def _suspects(self, segment: Segment, nodes: Size | None) -> bool:
        ends, places = (segment.start, segment.end), [place for place, _ in segment.found]
        if not places and len(segment.verdicts(nodes)) > 1:
            return False
        trends = [self._trend(measured, nodes) for measured in ends]
        for points, own in () if places else self._runs(segment):
            if is_smooth([self._trend(measured, nodes) for measured in points], own):
                return False
        rooms = [QUIET_STEP] * 2
        if places:
            rooms = [_BEFORE_SPECIAL * min(places), _BEFORE_SPECIAL * (1 - max(places))]
        return any(
            own.margins and own.lasts(*self._close_to(measured, segment)) < room
            for measured, own, room in zip(ends, trends, rooms, strict=True)
        )

    def _runs(self, segment: Segment) -> list[tuple[list[MeasuredPoint], list[float]]]:
        """Points on one side of the segment and then its ends, which have the places 0 and 1."""
        sides = [([each.start for each in self._behind], self._behind, 1)] if self._behind else []
        if ahead := self.ahead:
            beyond = ahead if ahead.start is segment.end else segment.part(segment.end, ahead.end)
            sides.append(([ahead.end], [beyond], -1))
        runs = []
        for points, steps, way in sides:
            lengths = np.cumsum([each.step.length for each in reversed(steps)])[::-1]
            ends = [segment.start, segment.end][::way]
            runs.append(([*points, *ends], [*-lengths / segment.step.length, 0.0, 1.0]))
        return runs

    def _trend(self, measured: MeasuredPoint, nodes: Size | None) -> Trend:
        if (measured, nodes) not in self._trends:
            self._trends[measured, nodes] = trend(measured, nodes)
        return self._trends[measured, nodes]

    def _close_to(self, measured: MeasuredPoint, segment: Segment) -> tuple[Wave, float]:
        """A wave close to an end, on its mesh, and its share of the way to the other."""
        other, way = (segment.end, 1) if measured is segment.start else (segment.start, -1)
        # Only an estimate comes of this point, so it does not need the family's engine.
        step = replace(segment.step, engine=NativeEngine(), start=other.point, end=measured.point)
        if measured not in self._close_waves:
            wave = measured.wave.at_point(step.at(1 - _NUDGE))
            self._close_waves[measured] = wave, way * _NUDGE * step.length
        wave, distance = self._close_waves[measured]
        return wave, way * distance / step.length


def _is_abrupt(points: list[MeasuredPoint], ratio: float) -> bool:
    """Whether the variables' own rates miss the line through the first two points."""
    first, second, third = (mean_diagonals(measured.wave) for measured in points)
    size = np.abs([second, third]).max(axis=0).sum(axis=0) + 2 * np.pi / points[1].wave.period
    return bool((np.abs(third - second - ratio * (second - first)) > _ABRUPT * size).any())


def _gaps(measured: MeasuredPoint, nodes: Size | None) -> dict[tuple[float, ...], float]:
    """At each phi, the least gap between the frequencies of two equally damped exponents.

    A resonance that overcomes the damping is wider than that, so a smaller gap does not count.
    For all sizes the search itself finds those that move with phi, and one phi shows the others.
    """
    gaps, found = {}, measured.search(nodes)
    for sample in found.samples if found else ():
        if nodes is not None or not sample.phi.any():
            damped = sample.exponents[sample.clear.real < 0]
            apart = wrapped(damped - damped[:, None], sample.spectrum.spacing)
            level = (np.abs(apart.real) < -_LEVEL * damped.real) & (apart.imag > -damped.real)
            if level.any():
                # With other classes, as at another k, the same phi stands for other modes.
                modes = sample.spectrum.classes, *sample.phi.tolist()
                gaps[modes] = float(apart.imag[level].min())
    return gaps


def _damping(measured: MeasuredPoint, nodes: Size | None) -> float:
    """The slowest decay that a verdict has seen, apart from the curves through 0."""
    found = measured.search(nodes)
    rates = (
        [-each.exponents.real[np.isnan(each.offsets[:, 0])] for each in found.samples]
        if found
        else []
    )
    return float(np.concatenate([[np.inf], *rates]).min())


def _has_spike(segment: Segment, stable: list[Size | None]) -> bool:
    """Whether a mean of A varies sharply as the parameters and the lags move under one profile.

    A gentle bulge of a variable's own rate counts too, if it outweighs the damping of a ``stable``
    size at an end: the ends and their neighbour may lie on a line by chance.
    """
    wave, ends = segment.start.wave, (segment.start, segment.end)
    system, mesh = system_of(wave.ring), coefficient_mesh(wave)
    first, last = (parameter_values(end.wave.ring) for end in ends)
    # The points have the whole turns of k, which the waves have forgotten.
    shifts = np.subtract(*(segment.step.problem.lags(end.point) for end in ends))
    if (
        not shifts[system.nonlinear_slots].any()
        and not (last - first)[system.felt_parameters].any()
    ):
        return False

    def means_at(places: Array) -> Array:
        states = np.zeros((len(shifts), system.size, len(places), mesh.size))
        for slot in system.nonlinear_slots:
            times = mesh.nodes + (shifts[slot] * places[:, None] if shifts[slot] else [[0.0]])
            states[slot] = wave.neighbours(times, slice(slot, slot + 1))[0]
        parameters = np.multiply.outer(last - first, places) + first[:, None]
        entries = system.by_states(states, parameters[..., None], wave.phase(mesh.nodes))
        return np.array([entries @ mesh.weights, np.abs(entries) @ mesh.weights])

    count = len(_PLACES) * mesh.size * max(len(system.pattern), len(system.states))
    pieces = np.array_split(_PLACES, min(1 + count // _AT_ONCE, len(_PLACES)))
    means, sizes = np.concatenate([means_at(piece) for piece in pieces], axis=-1)
    own = means[system.pattern[:, 0] == system.pattern[:, 2]]
    bulge = (own - own[:, [0, -1]] @ [1 - _PLACES, _PLACES]).max(initial=0)
    if any(bulge > min(_damping(end, nodes) for end in ends) for nodes in stable):
        return True
    misses = np.abs(means - means @ _QUARTICS @ _QUARTICS.T).max(axis=1)
    return bool((misses > _SPIKE * np.ptp(means, axis=1) + _FAINT * sizes.max(axis=1)).any())
