"""A box of phi, with a bound on each real part in it. On a ring it is an interval."""

import bisect
import itertools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.floquet.search.resonance import Resonance
from pyddemsc.floquet.search.samples import Sample

# In units of a first box. Rounding spoils the slopes on a narrower one.
_NARROWEST = 1e-10
# A resonance is measured if it accounts for this multiple of other rises, or after so many splits.
_RESONANT, _DEEP = 10.0, 4
# Between the lines on which a ridge is measured, it may rise by this multiple of their range.
_RIDGE_SAFETY = 2.0
# A box is not cut at a top that is nearer to a corner than this share.
_AT_CORNER = 1e-6


class PhiBox:
    """The phi between ``low`` and ``high``, which count in ``steps``, after ``depth`` splits.

    Its arrays have an entry for each exponent of each corner in turn.
    """

    def __init__(
        self, at: Callable[[Array], Sample], steps: Array, low: Array, high: Array, depth: int = 0
    ) -> None:
        self._at, self._steps, self.low, self.high, self.depth = at, steps, low, high, depth
        places = itertools.product(*zip(low, high, strict=True))
        self.phis = np.array([np.dot(place, steps) for place in places])
        # For an exponent whose resonance has been measured, the axis and the share of its top.
        self._tops: dict[int, tuple[int, float]] = {}

    @cached_property
    def corners(self) -> list[Sample]:
        return list(map(self._at, self.phis))

    def neighbours(self, corner: int) -> list[Sample]:
        """The corners that an edge joins to this one, for each axis."""
        return [self.corners[corner ^ (1 << bit)] for bit in reversed(range(len(self.low)))]

    @property
    def owners(self) -> list[tuple[Sample, int]]:
        """Each exponent as its sample and its place there."""
        return [(sample, place) for sample in self.corners for place in range(len(sample.raw))]

    @cached_property
    def heights(self) -> Array:
        """The real parts."""
        return np.concatenate([sample.clear.real for sample in self.corners])

    @cached_property
    def errors(self) -> Array:
        return np.concatenate([sample.errors for sample in self.corners])

    @cached_property
    def ceilings(self) -> Array:
        """How high each may rise in its corner's part of the box, its error aside."""
        return self.heights + self._rises.sum(axis=(0, 1))

    @property
    def may_meet(self) -> Array:
        """Which may be pushed aside by another."""
        return self._rises[1].any(axis=0)

    @cached_property
    def falling(self) -> Array:
        """Which stay, in that part, where the curves through 0 are known to fall."""
        places = [s.offsets[:, None] + (self.phis - s.phi) / 2 for s in self.corners]
        farthest, zero = np.linalg.norm(np.concatenate(places), axis=2), self.corners[0].zero
        return (farthest.max(axis=1) <= (zero.falling if zero else 0)) & (self.heights <= 0)

    def refined(self, risky: Array) -> list["PhiBox"]:
        """Boxes that bound the ``risky`` exponents more sharply, or none if it is too narrow.

        That is the box itself, once it has measured a resonance, or else its parts.
        """
        worst = int(np.argmax(np.where(risky, self.ceilings, -np.inf)))
        if worst not in self._tops and self._measure_resonance(worst):
            return [self]
        return self._split(risky, self._tops.get(worst))

    @cached_property
    def _rises(self) -> Array:
        """By the parts of ``Rises``, by axis, and by exponent."""
        rows = [
            np.array([sample.rises(there) for there in self.neighbours(corner)])
            for corner, sample in enumerate(self.corners)
        ]
        return np.concatenate(rows, axis=2).swapaxes(0, 1)

    def _split(self, risky: Array, top: tuple[int, float] | None) -> list["PhiBox"]:
        """Halve the axes along which the risky exponents rise, and cut through their top too."""
        widths, causes = self.high - self.low, self._rises[..., risky].sum(axis=0).max(axis=1)
        # Rises that are all 0 leave the longest axis as the one to cut.
        causes = causes if causes.any() else widths
        if not (cut := ((causes >= causes.max() / 2) | bool(top)) & (widths > _NARROWEST)).any():
            return []
        shares = [[0.0, 0.5, 1.0] if halved else [0.0, 1.0] for halved in cut]
        if top and cut[top[0]] and _AT_CORNER < abs(top[1] - 0.5) < 0.5 - _AT_CORNER:
            bisect.insort(shares[top[0]], top[1])
        sides = [
            itertools.pairwise(low * (1 - np.array(each)) + high * np.array(each))
            for low, high, each in zip(self.low, self.high, shares, strict=True)
        ]
        parts = (np.transpose(part) for part in itertools.product(*sides))
        return [PhiBox(self._at, self._steps, low, high, self.depth + 1) for low, high in parts]

    def _lone_resonance(self, index: int) -> tuple[Resonance, Array] | None:
        """That of an exponent, and the pair's entries at all corners, if no third takes part."""
        sample, place = self.owners[index]
        sides = {
            each: np.array([there.phi - each.phi for there in self.neighbours(corner)])
            for corner, each in enumerate(self.corners)
        }
        pair = np.flatnonzero(sample.within_reach(sides[sample])[place])
        if len(pair) != 2 or min(len(each.raw) for each in self.corners) < 2:
            return None
        resonance, entries, first = Resonance.of(sample, pair, sides[sample]), list[int](), 0
        for each in self.corners:
            pair = resonance.pair_in(each.raw, each.phi)[0]
            if np.delete(each.within_reach(sides[each])[pair], pair, axis=1).any():
                return None
            entries, first = [*entries, *first + pair], first + len(each.raw)
        return resonance, np.array(entries)

    def _measure_resonance(self, index: int) -> bool:
        """Lower the ceilings of an exponent and of the one that it meets, if it meets one.

        On a lattice they meet along a ridge, which no number of boxes could follow closely. Its
        top is measured on parallel lines across it, and varies smoothly between them.
        """
        (sample, place), (smooth, resonant) = self.owners[index], self._rises[..., index].sum(1)
        due = resonant > _RESONANT * smooth or self.depth >= _DEEP
        # Beside 0, the series is more accurate than any matrix.
        on_series = sample.exponents[place] != sample.raw[place]
        if not due or on_series or not (found := self._lone_resonance(index)):
            return False
        (resonance, entries), axes, axis = found, len(self.low), found[0].axis
        starts = self.phis.reshape(*[2] * axes, -1).take(0, axis).reshape(-1, len(sample.phi))
        step, span = (self.high - self.low)[axis] * self._steps[axis], (0, 1)
        if axes > 1:
            # An oblique ridge crosses some lines outside the box.
            starts, span = np.vstack([starts, starts.mean(axis=0)]), (-1, 2)
        tops = [resonance.top(start, step, *span) for start in starts]
        highest, lowest = max(tops), min(tops)
        self._tops |= dict.fromkeys([index, *entries.tolist()], (axis, highest.place))
        if np.isfinite(highest.ceiling):
            ceiling = highest.ceiling + _RIDGE_SAFETY * (highest.ceiling - lowest.ceiling)
            self.ceilings[entries] = np.clip(ceiling, self.heights[entries], self.ceilings[entries])
        return True
