"""What is measured at each point of a family: test functions, and a verdict for each size."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.curves.verdict import judged_if_any, torus_survey
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.longwave import (
    NO_EXPANSION,
    LongWaveExpansion,
    expansion_for_signs,
    long_waves_grow,
)
from pyddemsc.floquet.modes.operator import operator_on
from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.leading import LeadingExponent
from pyddemsc.floquet.search.survey import Cover, Survey, survey_of
from pyddemsc.floquet.spectrum import ROUGH, SETTLED, Exponent
from pyddemsc.floquet.zone import torus_phis
from pyddemsc.modulated.resonance import detuning
from pyddemsc.wave.wave import Wave

# Of a determinant's test function, beside the error of the profile.
_ROUNDING = 1e-11
# In laps: far more than the error of a rough exponent.
_REAL = 1e-2
# More boxes than this cost more than the verdict that they would spare.
_MOST_BOXES = 30
# Where that verdict is out of reach, so many take its place.
_MOST_ON_RIDGES = 400


class MeasuredPoint:
    """Measurements of one wave, each made at most once.

    Without ``all_sizes``, its verdict for all sizes rests on the long waves alone.
    """

    def __init__(self, template: Wave, point: Point, all_sizes: bool = True) -> None:
        self.point, self.wave, self.all_sizes = point, template.at_point(point), all_sizes
        self.notes: list[str] = []
        self.stabilities: dict[Size | None, Stability] = {}
        self._searches: dict[Size | None, LeadingExponent | None] = {}
        self._counts: dict[Size | None, list[Array]] = {}
        self._doublings: dict[tuple[int, ...], float] = {}

    def at(self, point: Point) -> "MeasuredPoint":
        """The measurements of another point of the branch."""
        return MeasuredPoint(self.wave, point, self.all_sizes)

    @property
    def noise(self) -> float:
        """The size below which the sign of ``singularity`` or ``doubling`` means nothing."""
        return _ROUNDING + self.wave.error

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        needless = self.wave.free_period or self.wave.ring.only_nodes
        return NO_EXPANSION if needless else expansion_for_signs(self.wave)

    @cached_property
    def halved(self) -> "MeasuredPoint":
        """The same wave on a finer mesh, which has other false exponents."""
        return self.at(self.point.on(self.point.profile.mesh.halved))

    @cached_property
    def singularity(self) -> float:
        """Changes sign where a real exponent passes 0 at phi = 0."""
        return distance_to_singularity(self.wave.problem, self.wave.point)

    def doubling(self, a: tuple[int, ...]) -> float:
        """For an a of 0s and 1s: changes sign where i pi/T is an exponent at phi = pi (a - k)."""
        if a not in self._doublings:
            problem = self.wave.problem
            operator = operator_on(self.wave, coefficient_mesh(self.wave), 0.0)
            # With the unwrapped k, a means the same all along the family.
            laps = np.round(problem.wavenumbers(self.point) - self.wave.wavenumber)
            signs = (-1.0) ** (problem.system.offsets @ (a + laps))
            self._doublings[a] = signed_smallest(operator.matrix(signs, 0.0, flip=True))
        return self._doublings[a]

    @cached_property
    def long_waves_grow(self) -> bool:
        return long_waves_grow(self.wave, None if self.wave.free_period else self.expansion)

    def verdict(self, nodes: Size | None = None) -> Verdict:
        """On a ring or torus, or on all sizes that the model has."""
        nodes = nodes or self.wave.ring.only_nodes
        if nodes is None and (self.long_waves_grow or not self.all_sizes):
            return "unstable" if self.long_waves_grow else "undetermined"
        if nodes not in self.stabilities:
            found, self._searches[nodes] = judged_if_any(self.wave, nodes, sign_only=True)
            self.stabilities[nodes] = found
            self.notes += found.notes
        return self.stabilities[nodes].verdict

    def search(self, nodes: Size | None = None) -> LeadingExponent | None:
        """What that verdict rests on, if it has needed the spectrum."""
        self.verdict(nodes)
        return self._searches.get(nodes)

    @cached_property
    def _survey(self) -> Survey:
        return survey_of(self.wave, ROUGH)

    @cached_property
    def _cover(self) -> Cover:
        return (found := self.search()) and found.cover or Cover(self._survey)

    @property
    def may_grow_far_from_zero(self) -> bool:
        """Whether there is room for growth that the series at phi = 0 does not show."""

        def is_far(box: PhiBox) -> Array:
            return np.concatenate([np.isnan(sample.offsets[:, 0]) for sample in box.corners])

        def admit(box: PhiBox) -> bool:
            heights.append((box.heights + box.errors)[is_far(box)].max(initial=-np.inf))
            return True

        heights, most = [-np.inf], _MOST_ON_RIDGES if self._has_ridges else _MOST_BOXES
        cover = Cover(self._survey).refine(
            lambda box: is_far(box) & (box.ceilings + box.errors > 0),
            admit,
            lambda: max(heights) >= 0 or len(heights) > most,
        )
        # No number of boxes bounds a ridge just beside the axis, and they have seen what is higher.
        room = not self._has_ridges and (len(heights) > most or not cover.complete)
        return max(heights) >= 0 or room

    @property
    def _has_ridges(self) -> bool:
        """The modes of a lattice at rest may peak along whole lines of phi."""
        return self.wave.at_rest and self.wave.ring.axes > 1

    @cached_property
    def near_peaks(self) -> list[Exponent]:
        """The peaks that grow, as far as the series at phi = 0 shows them."""
        try:
            return self._survey.zero.tops if self.wave.ring.axes == 1 else []
        except (ConvergenceError, LimitError):
            # With no series, the survey has them all or tells why not.
            return []

    @cached_property
    def peaks(self) -> list[Exponent] | None:
        """One exponent beside each peak that grows.

        None where they are not sought: on a lattice whose long waves grow. Of ridges, one counts.
        """
        if self.wave.ring.axes > 1 and self.long_waves_grow or self.wave.free_period:
            return None
        if self.verdict() != "unstable":
            return []
        if self._has_ridges:
            return [found.exponent] if (found := self.search()) and found.exponent else None
        try:
            zero = self._survey.zero
            tops = self._cover.tops_above(0.0, beside_zero=not zero.has_tops)
        except (ConvergenceError, LimitError) as error:
            self.notes.append(f"A crossing may have been missed. {error}")
            return None
        far: list[Exponent] = []
        for top in tops:
            # A mirror image is the same peak.
            if not any(each.lowest <= top.highest and top.lowest <= each.highest for each in far):
                far.append(top)
        # Where the series ends on the way up, the survey has the peak itself.
        return (
            self.near_peaks[: -1 if far and self.near_peaks and zero.rises_beyond else None] + far
        )

    def growing(self, nodes: Size) -> list[Array]:
        """The exponents of a ring or torus that grow, at each of ``torus_phis``."""
        if nodes not in self._counts:
            phis, stable = torus_phis(self.wave, nodes)[0], self.verdict(nodes) == "stable"
            rows = [np.empty(0) if stable else self.signed_row(nodes, phi) for phi in phis]
            self._counts[nodes] = [row[row.real > 0] for row in rows]
        return self._counts[nodes]

    def has_real_growth(self, nodes: Size) -> bool:
        """Whether one of those is, or is close to, its own conjugate."""
        rows = zip(torus_phis(self.wave, nodes)[0], self.growing(nodes), strict=True)
        return any(detuning(self.wave, z.imag, phi, 2) < _REAL for phi, row in rows for z in row)

    def ring_row(self, phi: Array) -> Array:
        """The accurate leading exponents at one phi of a torus, but no forced 0."""
        row = torus_survey(self.wave).spectrum.at(phi, 2)
        row = row[np.argsort(np.abs(row))[self.wave.zeros * (not phi.any()) :]]
        return row[np.argsort(-row.real)]

    def signed_row(self, nodes: Size, phi: Array) -> Array:
        """The same, from a rough sample if that shows every sign."""
        found = self.search(nodes)
        if found and found.survey.spectrum.grade == ROUGH and not found.survey.spectrum.skew.any():
            sample = found.survey.at(phi, series=False)
            row, errors = sample.exponents[~sample.forced], sample.errors[~sample.forced]
            if (np.abs(row.real) > SETTLED * errors).all():
                return row[np.argsort(-row.real)]
        return self.ring_row(phi)
