"""How far right two exponents get where they meet.

Each of them has branch points there, and may bulge in a band of phi that is far narrower than any
box. Their mean and the square of half their difference are smooth, so those are interpolated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.ndimage import binary_dilation, find_objects, label

from pyddemsc.arrays import Array
from pyddemsc.floquet.search.samples import Sample
from pyddemsc.floquet.zone import wrapped

# Even, so that they hold the ends and the thirds of a line, where the corners of a box lie.
_NODES = np.linspace(-1, 1, 7)
_FROM_VALUES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
# The interpolants are searched at these places, and round a resonance on all these scales.
_PLACES, _SCALES = np.linspace(-1, 1, 401), np.geomspace(1e-9, 1e-2, 141)
# An interpolant errs by at most this multiple of its last two terms.
_SAFETY = 2.0
# A bound is sharp once it is within this share of the height.
_SHARP = 1e-5
# A part in doubt is interpolated anew if it is less than this share, up to so many parts in all.
_NARROWER, _MOST_PARTS = 0.5, 8
# In telling a pair by its mean, the weight of the distance between the two.
_CLOSENESS = 0.1


class Top(NamedTuple):
    """A bound on the real parts along a line, and where on it they are greatest."""

    ceiling: float
    place: float


@dataclass(frozen=True, eq=False)
class Resonance:
    """Two exponents of a sample, known elsewhere by their ``mean`` and its ``slope`` in phi.

    Their distance changes most along the ``axis``.
    """

    sample: Sample
    mean: complex
    slope: Array
    axis: int
    noise: float

    @classmethod
    def of(cls, sample: Sample, pair: Array, steps: Array) -> "Resonance":
        """Of the exponents at these two places, with the slopes that serve these steps of phi."""
        moves, (one, other) = np.array([sample.moves(s)[pair] for s in steps]), sample.raw[pair]
        mean = one + wrapped(other - one, sample.spectrum.spacing) / 2
        slope = np.linalg.pinv(steps) @ moves.mean(axis=1)
        axis = int(np.argmax(np.abs(moves[:, 0] - moves[:, 1])))
        return cls(sample, complex(mean), slope, axis, sample.errors[pair].max())

    def pair_in(self, exponents: Array, phi: Array) -> tuple[Array, Array]:
        """The places of the two among the exponents at this phi, and their values."""
        mean = self.mean + self.slope @ (phi - self.sample.phi)
        gaps = wrapped(exponents - mean, self.sample.spectrum.spacing)
        costs = np.abs(gaps + gaps[:, None]) + _CLOSENESS * np.abs(gaps - gaps[:, None])
        np.fill_diagonal(costs, np.inf)
        places = np.array(np.unravel_index(np.argmin(costs), costs.shape))
        return places, mean + gaps[places]

    def top(self, start: Array, step: Array, low: float, high: float) -> Top:
        """Along ``start`` plus ``low`` to ``high`` times ``step``.

        If one is mistaken for a third, the interpolants do not converge, and the bound is high.
        """
        parts, ceiling, (height, place) = [(np.inf, low, high)], -np.inf, (-np.inf, np.nan)
        for _ in range(_MOST_PARTS):
            if not parts:
                break
            former, low, high = parts.pop()
            middle, half = (low + high) / 2, (high - low) / 2
            if (pairs := self._pairs_at(start + np.outer(middle + half * _NODES, step))) is None:
                ceiling = max(ceiling, former)
                continue
            local, heights, ceilings = _interpolated(pairs)
            places, level = middle + half * local, max(heights.max(), height)
            doubtful = ceilings > level + _SHARP * abs(level) + self.noise
            for (run,) in find_objects(label(binary_dilation(doubtful))[0]):
                if np.ptp(local[run]) < 2 * _NARROWER:
                    parts.append((ceilings[run].max(), *places[run][[0, -1]]))
                    heights[run] = ceilings[run] = -np.inf
            ceiling = max(ceiling, ceilings.max())
            height, place = max((height, place), (heights.max(), places[np.argmax(heights)]))
        return Top(max([ceiling, *(part[0] for part in parts)]), place)

    def _pairs_at(self, phis: Array) -> Array | None:
        """None if one leaves the view, or gets so far that it may meet the other's next image."""
        spectrum = self.sample.spectrum
        spectra = list(map(spectrum.at, phis))
        if min(map(len, spectra)) < 2:
            return None
        pairs = np.array([values for _, values in map(self.pair_in, spectra, phis)])
        return pairs if np.abs(np.diff(pairs).imag).max() <= spectrum.spacing / 2 else None


def _interpolated(pairs: Array) -> tuple[Array, Array, Array]:
    """Places from -1 to 1, the greater real part at each, and a bound on it."""
    mean = _FROM_VALUES @ pairs.real.mean(axis=1)
    square = _FROM_VALUES @ ((pairs[:, 0] - pairs[:, 1]) / 2) ** 2
    resonances = chebyshev.chebroots(chebyshev.chebder(square.real)).real
    near = np.add.outer(resonances, [*-_SCALES, 0, *_SCALES])
    places = np.unique(np.append(_PLACES, near).clip(-1, 1))
    means, squares = (chebyshev.chebval(places, series) for series in (mean, square))
    bounds = _SAFETY * np.abs([mean[-2:], square.real[-2:], square.imag[-2:]]).sum(axis=1)
    # The real part of a root grows with the real part and with the size of the imaginary part.
    worst = squares.real + bounds[1] + 1j * (np.abs(squares.imag) + bounds[2])
    heights, ceilings = means + np.sqrt(squares).real, means + bounds[0] + np.sqrt(worst).real
    # Between the places, a smooth peak rises by less than its second difference.
    bends = np.abs(np.diff(heights, 2, prepend=heights[0], append=heights[-1]))
    peaks = np.diff(np.sign(np.diff(heights, prepend=np.inf, append=np.inf))) < 0
    return places, heights, ceilings + bends * peaks
