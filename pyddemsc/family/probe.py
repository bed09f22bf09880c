"""What is measured at each point of a family: test functions, and the verdict."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Verdict
from pyddemsc.curves.verdict import stability_of
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.floquet.coefficients import coefficient_mesh, mean_strengths
from pyddemsc.floquet.modes.longwave import (
    NO_EXPANSION,
    LongWaveExpansion,
    expansion_for_signs,
    long_waves_grow,
)
from pyddemsc.floquet.modes.operator import operator_on
from pyddemsc.floquet.search.survey import Survey, survey_of
from pyddemsc.floquet.spectrum import Exponent, Spectrum
from pyddemsc.floquet.zone import torus_phis
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.wave import Wave

# The coupling's strength times an interval's width, up to which the derivative outweighs it in
# every mode that the mesh holds.
_STRONG = 60.0
# Of a determinant's test function, beside the error of the profile.
_ROUNDING = 1e-11


class Probe:
    """Measurements of one wave, each made at most once.

    Without ``all_sizes``, its verdict rests on the long waves alone.
    """

    def __init__(self, template: Wave, point: Point, all_sizes: bool = True) -> None:
        self.point, self.wave, self.all_sizes = point, template.at_point(point), all_sizes
        self.notes: list[str] = []
        self._rows: dict[tuple[Vector, int], Array] = {}
        self._doublings: dict[tuple[int, ...], float] = {}

    def at(self, point: Point) -> "Probe":
        """The probe of another point of the branch."""
        return Probe(self.wave, point, self.all_sizes)

    @property
    def noise(self) -> float:
        """The size below which the sign of ``singularity`` or ``doubling`` means nothing."""
        return _ROUNDING + self.wave.error

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        return NO_EXPANSION if self.wave.free_period else expansion_for_signs(self.wave)

    @cached_property
    def has_false_exponents(self) -> bool:
        """Under a strong coupling, a mesh adds exponents of its own, which flip determinants."""
        strength = mean_strengths(self.wave) @ (self.wave.lags != 0) * self.wave.period
        return bool(strength * self.wave.profile.mesh.widths.max() > _STRONG)

    @cached_property
    def halved(self) -> "Probe":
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
    def survey(self) -> Survey:
        return survey_of(self.wave)

    @property
    def long_waves_grow(self) -> bool:
        return long_waves_grow(self.wave, None if self.wave.free_period else self.expansion)

    @cached_property
    def verdict(self) -> Verdict:
        """For all sizes."""
        if self.long_waves_grow:
            return "unstable"
        if not self.all_sizes:
            return "undetermined"
        try:
            found = stability_of(self.wave, sign_only=True, survey=self.survey)
        except (ConvergenceError, LimitError) as error:
            self.notes.append(str(error))
            return "undetermined"
        self.notes += found.notes
        return found.verdict

    @cached_property
    def near_peaks(self) -> list[Exponent]:
        """The peaks that grow, as far as the series at phi = 0 shows them."""
        try:
            return self.survey.zero.tops if self.wave.ring.axes == 1 else []
        except (ConvergenceError, LimitError):
            # With no series, ``far_peaks`` has them all or tells why not.
            return []

    @cached_property
    def far_peaks(self) -> list[Exponent] | None:
        """A sample beside each other peak that grows, from a survey.

        None where they are not sought: on a lattice whose long waves grow.
        """
        if self.wave.ring.axes > 1 and self.long_waves_grow or self.wave.free_period:
            return None
        if self.verdict != "unstable":
            return []
        try:
            tops = self.survey.tops_above(0.0, beside_zero=not self.survey.zero.has_tops)
        except (ConvergenceError, LimitError) as error:
            self.notes.append(f"A crossing may have been missed. {error}")
            return None
        peaks: list[Exponent] = []
        for top in tops:
            # A mirror image is the same peak.
            if not any(each.lowest <= top.highest and top.lowest <= each.highest for each in peaks):
                peaks.append(top)
        return peaks

    @property
    def far_count(self) -> int | None:
        """How many of them grow, apart from one that the last of the ``near_peaks`` leads to."""
        if not self.far_peaks:
            return None if self.far_peaks is None else 0
        return len(self.far_peaks) - (bool(self.near_peaks) and self.survey.zero.rises_beyond)

    def ring_row(self, nodes: Vector, index: int) -> Array:
        """The leading exponents of a ring or torus at one of ``torus_phis``, but no forced 0."""
        if (nodes, index) not in self._rows:
            row = self.ring_spectrum.at(torus_phis(self.wave, nodes)[0][index])
            row = row[np.argsort(np.abs(row))[self.wave.zeros * (index == 0) :]]
            self._rows[nodes, index] = row[np.argsort(-row.real)]
        return self._rows[nodes, index]

    def growing_row(self, nodes: Vector) -> int | None:
        """One of them with an exponent that grows. Those that are known are tried first."""
        noise = CLEAR * self.noise / self.wave.period
        known = [index for size, index in self._rows if size == nodes]
        every = range(len(torus_phis(self.wave, nodes)[0]))
        return next(
            (i for i in [*known, *every] if (self.ring_row(nodes, i).real > noise).any()), None
        )

    def ring(self, nodes: Vector) -> list[Array]:
        return [self.ring_row(nodes, i) for i in range(len(torus_phis(self.wave, nodes)[0]))]

    @cached_property
    def ring_spectrum(self) -> Spectrum:
        """Only signs are wanted, so with delays the view is shallower than a survey's."""
        longest = max(self.wave.period, 4 * self.wave.ring.delays.max())
        return Spectrum(self.wave, -2 / longest, self.wave.classes)
