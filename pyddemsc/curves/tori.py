"""The leading exponent on one torus, at a cost that does not grow with its size."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.curves.outlook import Outlook, beside_zero
from pyddemsc.curves.peaks import Peak, Summit
from pyddemsc.floquet.cut import choose_cut
from pyddemsc.floquet.longwave import LongWaveExpansion, derivatives
from pyddemsc.floquet.operator import Operator
from pyddemsc.floquet.propagator import fastest_rate
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.survey import Sample, changes
from pyddemsc.floquet.zone import reduced_indices, shortened, torus_basis, torus_phis
from pyddemsc.wave.correct import refined
from pyddemsc.wave.wave import Wave

_MOST_SAMPLES = 1500
Index = tuple[int, ...]


class Leader(NamedTuple):
    exponent: complex
    phi: Array
    error: float


class TorusSearch:
    """Looks at the values phi = 2 pi l/shape of one torus. ``best`` is the rightmost so far."""

    def __init__(self, wave: Wave, shape: tuple[int, ...]) -> None:
        self.wave, self.shape = wave, np.array(shape)
        self.unit, self.basis = 2 * np.pi / self.shape, torus_basis(wave, self.shape)
        # Every torus has the exponents of the smallest, so none left of this cut can lead.
        cut = choose_cut(wave)
        self.floor = 1.2 * (cut if np.isfinite(cut) else -fastest_rate(wave)) - 1 / wave.period
        self.rightmost = Rightmost(wave, self.floor, precise=True)
        self.best = Leader(complex(-np.inf), 0 * self.unit, 0.0)
        self._samples: dict[Index, Sample] = {}

    def leader(self) -> Leader:
        """The best so far. Its error is its change on a finer mesh, where that is not known yet."""
        exponent, phi, error = self.best
        if not np.isnan(error):
            return self.best
        finer = Rightmost(refined(self.wave), self.floor, precise=True)
        change = abs(changes(np.array([exponent]), finer(phi), finer.spacing)[0])
        trivial = np.abs(self._sample((0,) * len(phi)).exponents).min()
        return Leader(exponent, phi, 3 * change + 2 * trivial + 1e-13 * fastest_rate(self.wave))

    def try_all(self) -> None:
        for phi in torus_phis(self.wave, tuple(self.shape))[0]:
            self._sample(tuple(np.round(phi / self.unit).astype(int)))

    def try_beside_zero(self, expansion: LongWaveExpansion) -> None:
        """The series at 0 resolve real parts that are too small for the monodromy matrix."""
        for index in self._nearest(0 * self.unit, expansion.curvature):
            phi = index * self.unit
            series, length = beside_zero(self.wave, phi), float(np.linalg.norm(phi))
            terms = series.exponents * length ** np.arange(len(series.exponents))
            if length > series.trusted_reach() / 4:
                self._sample(tuple(index))
            elif (growth := terms[2::2].real.sum()) > self.best.exponent.real:
                error = expansion.error * length**2 + 3 * np.abs(terms[-2:]).sum()
                self.best = Leader(complex(growth, terms[1::2].imag.sum()), phi, error)

    def try_beside(self, peaks: Iterable[Peak | Summit]) -> None:
        for peak in sorted(peaks, key=lambda peak: -peak.height):
            if peak.height > self.best.exponent.real:
                expand = Operator.of(self.wave, peak.mode).expander(peak.mode)
                for index in self._nearest(
                    peak.mode.phi, derivatives(expand, len(self.unit))[1].real
                ):
                    self._sample(tuple(index))

    def clear_the_rest(self, outlook: Outlook) -> bool:
        """Halve boxes of l until none can hold a far better point. False if that takes too long."""
        assert outlook.survey is not None
        longest = np.linalg.norm(outlook.survey.steps, axis=1).min()
        boxes = [(0 * self.shape, np.diag(self.basis) - 1)]
        while boxes:
            if len(self._samples) > _MOST_SAMPLES:
                return False
            low, high = boxes.pop(0)
            lengths = (high - low) * self.unit * (high - low > 1)
            if lengths.max() > longest or self._may_lead(low, high):
                cut = np.arange(len(low)) == np.argmax(lengths)
                middle = (low + high) // 2
                boxes += [(low, np.where(cut, middle, high)), (np.where(cut, middle, low), high)]
        return True

    def _may_lead(self, low: Array, high: Array) -> bool:
        corners = set(itertools.product(*zip(low.tolist(), high.tolist(), strict=True)))
        samples = {corner: self._sample(corner) for corner in corners}
        # Between neighbouring l there is no other.
        wide = np.flatnonzero(high - low > 1)
        height = self.best.exponent.real
        for corner, sample in samples.items() if len(wide) else ():
            across = [(*corner[:a], low[a] + high[a] - corner[a], *corner[a + 1 :]) for a in wide]
            rises = sample.rises([samples[each] for each in across]).sum(axis=0)
            if (sample.exponents.real + rises > height + 0.02 * abs(height)).any():
                return True
        return False

    def _sample(self, index: Index) -> Sample:
        if index not in self._samples:
            sample = self._samples[index] = Sample(self.rightmost, index * self.unit)
            exponents = sample.exponents
            if not reduced_indices(self.basis, np.array([index])).any():
                spacing = 2 * np.pi / self.wave.period
                sizes = np.hypot(
                    exponents.real, (exponents.imag + spacing / 2) % spacing - spacing / 2
                )
                exponents = exponents[np.argsort(sizes)[self.wave.zeros :]]
            if exponents.real.max(initial=-np.inf) > self.best.exponent.real:
                self.best = Leader(
                    complex(exponents[np.argmax(exponents.real)]), sample.phi, np.nan
                )
        return self._samples[index]

    def _nearest(self, phi: Array, curvature: Array) -> Array:
        """The few l at which a peak with this curvature has fallen least, 0 aside."""
        bends, ways = np.linalg.eigh(curvature * np.outer(self.unit, self.unit))
        metric = ways * np.maximum(np.abs(bends), 1e-12 * np.abs(bends).max() + 1e-300) @ ways.T
        basis, centre = shortened(np.eye(len(phi)), metric), phi / self.unit
        near = np.round(np.linalg.solve(basis.T, centre))
        indices = (near + np.array(list(itertools.product((-1, 0, 1), repeat=len(phi))))) @ basis
        if not phi.any():
            indices = indices[len(indices) // 2 + 1 :]
        drops = np.einsum("ia,ab,ib->i", indices - centre, metric, indices - centre)
        return np.round(indices[np.argsort(drops)[: 2 * len(phi)]]).astype(int)
