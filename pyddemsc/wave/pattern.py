"""A pattern: a state at rest that repeats after a cell of nodes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.bvp import newton
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.display import Summary, size_text
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.cells import base_of, sides_of
from pyddemsc.model.numeric import fastest_rate_at, kink_mask
from pyddemsc.rounding import EPSILON
from pyddemsc.wave.equation import Slide, numbered, profile_problem
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of

# Relative to the fastest rate. No matrix shows the sign of a slower exponent.
_FREE = 3e-13
# Times 1/T. A faster exponent is far from that, whatever the fastest rate.
_PINNED = 1e-7
# In nodes. No symmetry of a pattern with few crests in its cell makes a state at rest there.
_TRIAL_SHIFT = 0.1373
# An anchor holds no pattern if its drive changes it by this share in the time T.
_DRIVEN = 1e-10
# A parameter keeps a pattern in its place if the drive takes up less than this share of its effect.
_SYMMETRIC = 1e-8
# The slope along an axis is a slide of its own if this share of it is not that of an earlier axis.
_INDEPENDENT = 0.3
# Differences between nodes below this share of their scale are rounding.
_UNIFORM = 1e-6

Fractions = tuple[Fraction, ...]


def phases_on(wavenumber: Fractions) -> Iterator[Array]:
    """2 pi k.n on the nodes of the cell, with a crest first on a node and then between two."""
    sides = tuple(k.denominator for k in wavenumber)
    phases = 2 * np.pi * np.tensordot(np.array(wavenumber, float), np.indices(sides), 1)
    yield phases
    if (classes := math.lcm(*sides)) > 2:
        yield phases + np.pi / classes


@dataclass(frozen=True, eq=False, repr=False)
class Pattern(Wave):
    """A state at rest with x_{n+cell} = x_n. It serves wherever a ``Wave`` does.

    A cell of one node is the uniform state. As for any cell, ``wavenumber`` and phi are per cell,
    so the first is 0. A state at rest has every period, and ``period`` is only the unit of time to
    which tolerances refer.

    Attributes
    ----------
    anchors
        The axes along which a condition holds the pattern in its place.
    """

    anchors: tuple[int, ...] = ()

    @cached_property
    def zeros(self) -> int:
        """Those of symmetries and conserved sums, and one for each free slide."""
        return super().zeros - len(self.anchors) + sum(map(self._slides_freely, self.anchors))

    @property
    def slides(self) -> bool:
        """Whether the grid is so fine that the lattice pins the pattern by less than rounding."""
        return self.zeros > len(self.problem.unknowns) - 1 - len(self.anchors)

    @property
    def varies(self) -> bool:
        """Whether the nodes differ."""
        ranges = self.problem.ranges(self.profile)
        return any(self.turns) or bool((ranges > _UNIFORM * self.scales).any())

    @property
    def speed(self) -> float:
        return 0.0

    @property
    def values(self) -> Array:
        """The state of one cell, of shape (cell, d) or (*cell, d)."""
        return self.state(self.cell)

    @cached_property
    def crests(self) -> Size:
        """How often the pattern's strongest harmonic repeats in a cell, or how many kinks it holds.

        Over ``cell``, this is the wave number in space.
        """
        if any(self.turns):
            return size_of(self.turns)
        sides = sides_of(self.ring)
        table = (self.profile.mean / self.scales).reshape(*sides, -1)
        power = (np.abs(np.fft.fftn(table, axes=range(len(sides)))) ** 2).sum(axis=-1)
        power.flat[0] = 0
        # Of a harmonic and its mirror image, rounding must not choose.
        place = np.argwhere(power >= (1 - 1e-9) * power.max())[0]
        return size_of(place - sides * (2 * place > sides))

    @property
    def fractions(self) -> Fractions:
        """The wave number in space, with an entry for each axis."""
        return tuple(map(Fraction, np.ravel(self.crests).tolist(), sides_of(self.ring)))

    @property
    def length(self) -> float:
        """That of the wave number in space. On a ring with kinks it has their sign."""
        return float(self.fractions[0]) if self.ring.axes == 1 else math.hypot(*self.fractions)

    def has_wavenumber(self, wanted: Fractions) -> bool:
        """Whether its strongest harmonic is this one, or its mirror image."""
        pairs = list(zip(self.fractions, wanted, strict=True))
        same = any(all((own - side * k) % 1 == 0 for own, k in pairs) for side in (1, -1))
        return same and self.varies == any(wanted)

    @property
    def label(self) -> str:
        """The wave number in space, as text."""
        texts = list(map(str, self.fractions))
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"

    @property
    def full_label(self) -> str:
        return f"{self.label} in a cell of {size_text(self.cell)} nodes"

    @cached_property
    def scales(self) -> Array:
        return self.problem.scales(self.point)

    @cached_property
    def error(self) -> float:
        """How far the state moves in the time ``period``, relative to each variable's range."""
        rates = self.velocity(np.zeros(1))[:, 0]
        return float(max(np.abs(rates / self.scales).max() * self.period, EPSILON))

    def _stated(self) -> Problem:
        slides = tuple(map(self._slide, self.anchors))
        structure = self.conserved, self.positions, False
        return profile_problem(self.ring, *structure, None, self._term_turns, slides)

    def _slide(self, axis: int) -> Slide:
        return Slide(axis, bool(self.turns and self.turns[axis]))

    def slope(self, axis: int) -> Array:
        """What a slide by one node along this axis changes, roughly."""
        if self._slide(axis).together:
            return self.twist[axis]
        values = self.profile.mean.reshape(*sides_of(self.ring), -1)
        return (np.roll(values, -1, axis) - np.roll(values, 1, axis)).ravel() / 2

    @cached_property
    def point(self) -> Point:
        kinks = float(self.profile.mean @ kink_mask(self.ring))
        drives = dict.fromkeys(numbered("slide", sides_of(self.ring)), 0.0)
        return super().point.with_values({"period": self.period, "place": kinks, **drives})

    def at_point(self, point: Point) -> "Pattern":
        pattern = super().at_point(point.with_values({"T": self.period}))
        assert isinstance(pattern, Pattern)
        if pattern.is_driven(point):
            raise ConvergenceError("the pattern starts to drift here, and so becomes a wave")
        return pattern

    def is_driven(self, point: Point) -> bool:
        """Whether a solution of the problem needs its anchors, and so is not at rest by itself."""
        sizes = np.maximum(self.scales, np.abs(self.profile.mean))
        drives = (point[f"slide{a + 1}"] * self._unfolding(a) / sizes for a in self.anchors)
        return any(np.abs(each).max() * self.period > _DRIVEN for each in drives)

    def _unfolding(self, axis: int) -> Array:
        return np.abs(np.sign(self.slope(axis))) if self._slide(axis).together else self.slope(axis)

    def anchored(self) -> "Pattern":
        """The same with an anchor for each way in which it could slide."""
        axes: list[int] = []
        slopes = np.array([self.slope(axis) / self.scales for axis in range(self.ring.axes)])
        for axis, slope in enumerate(slopes):
            others = np.linalg.qr(slopes[axes].T)[0]
            own = np.linalg.norm(slope - others @ (slope @ others))
            # Kinks on several axes move together, and so does their common phase.
            twin = self._slide(axis).together and any(self._slide(a).together for a in axes)
            if own > _INDEPENDENT * np.linalg.norm(slope) + _UNIFORM and not twin:
                axes.append(axis)
        return self if tuple(axes) == self.anchors else replace(self, anchors=tuple(axes))

    def anchored_for(self, *names: str) -> "Pattern":
        """Anchors keep a branch regular where pinning fades, and beside the pitchforks of a snake.

        They can be used if a symmetry keeps the pattern in its place, or if nothing else does.
        """
        if self.slides:
            return self
        held = self.anchored()
        with suppress(ConvergenceError):
            if held.anchors and all(map(held._stays_under, names)):
                return held
        return replace(self, anchors=()) if self.anchors else self

    def released(self) -> "Pattern":
        """The same with no anchors but those of free slides, which stand for symmetries."""
        return replace(self, anchors=tuple(filter(self._slides_freely, self.anchors)))

    def _stays_under(self, name: str) -> bool:
        column = Collocation(self.problem, self.point, [name]).jacobian(self.point)[1][:, 0]
        change, drives = self.response(np.pad(column, (0, len(self.problem.unknowns))))
        pushes = [drives[a] * self._unfolding(a) * self.period / self.scales for a in self.anchors]
        size = np.linalg.norm(column) + np.linalg.norm(change / self.scales)
        return bool(np.linalg.norm(pushes) <= _SYMMETRIC * size)

    def response(self, side: Array) -> tuple[Array, dict[int, float]]:
        """The changes of the state and of the drives that make this change of the residual."""
        equations = Collocation(self.problem, self.point, self.problem.unknowns)
        step = newton.Linearised(equations, self.point).solve(side)
        scalars = dict(zip(equations.free, step[self.ring.dimension :], strict=True))
        drives = {axis: float(scalars[f"slide{axis + 1}"]) for axis in self.anchors}
        return step[: self.ring.dimension] * equations.scales, drives

    def slide_mode(self, axis: int) -> tuple[Array, dict[int, float]]:
        """The ``response`` to a move of one anchor, by about one node."""
        side = np.zeros(self.ring.dimension + len(self.problem.unknowns))
        side[self.ring.dimension + self.problem.unknowns.index(f"slide{axis + 1}")] = 1
        (change, drives), slope = self.response(side), self.slope(axis)
        length = change @ slope / (slope @ slope)
        return change / length, {each: drive / length for each, drive in drives.items()}

    def moved(self, change: Array) -> "Pattern":
        """A guess beside this state."""
        values = self.profile.periodic + change[:, None]
        return replace(self, profile=replace(self.profile, periodic=values))

    def _slides_freely(self, axis: int) -> bool:
        """The exponent of a slide also passes 0 at a pitchfork, so a short slide is tried too."""
        with suppress(ConvergenceError):
            change, drives = self.slide_mode(axis)
            units = np.abs(self._unfolding(axis)).max() / np.abs(self.slope(axis)).max()
            if (rate := abs(drives[axis]) * units) * self.period > _PINNED:
                return False
            least = _FREE * fastest_rate_at(self.ring, self.neighbours(np.zeros(1)))
            if rate <= least:
                drive = newton.solve(self.problem, self.moved(_TRIAL_SHIFT * change).point)
                return bool(abs(drive[f"slide{axis + 1}"]) * units <= least)
        return False

    @property
    def _title(self) -> str:
        uniform = math.prod(sides_of(self.ring)) == 1
        return "Uniform state" if uniform else f"Pattern with k = {self.full_label}"

    def __repr__(self) -> str:
        names = ", ".join(base_of(self.ring).variables)
        return f"<{self._title}, of ({names}): error {self.error:.0e}>"

    def _summary(self) -> Summary:
        facts, own = super()._summary().facts, base_of(self.ring)
        table = self.values.reshape(-1, own.dimension)
        ends = {"least": table.min(axis=0), "greatest": table.max(axis=0)}
        shown = {"state": table[0]} if len(table) == 1 else ends
        return Summary(
            self._title,
            {name: dict(zip(own.variables, row, strict=True)) for name, row in shown.items()}
            | {"slides": "freely" * self.slides}
            | {name: fact for name, fact in facts.items() if name not in ("period", "speed")},
        )
