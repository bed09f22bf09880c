"""What is measured at each point of a family: test functions, and the verdict."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.curves.verdict import stability_if_any, survey_of
from pyddemsc.floquet.coefficients import coefficient_mesh, time_scale
from pyddemsc.floquet.longwave import (
    NO_EXPANSION,
    LongWaveExpansion,
    curvatures_at_zero,
    expansion_if_any,
)
from pyddemsc.floquet.operator import operator_on
from pyddemsc.floquet.spectrum import Exponent, Spectrum
from pyddemsc.floquet.zone import changes, torus_phis
from pyddemsc.wave.wave import Wave


class Probe:
    """Measurements of one wave, each made at most once."""

    def __init__(self, template: Wave, point: Point) -> None:
        self.point, self.wave = point, template.at_point(point)
        self._rings: dict[Vector, list[Array]] = {}
        self._doublings: dict[tuple[int, ...], float] = {}
        # A point close by on the branch, and the result of ``trends`` there.
        self.beside: tuple[Point, Array] | None = None

    @property
    def noise(self) -> float:
        """The size below which the sign of ``singularity`` or ``doubling`` means nothing."""
        return 1e-11 + self.wave.error

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        return NO_EXPANSION if self.wave.free_period else expansion_if_any(self.wave)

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
    def stability(self) -> Stability:
        """The verdict for all sizes."""
        return stability_if_any(self.wave, sign_only=True)

    @property
    def verdict(self) -> Verdict:
        return self.stability.verdict

    @cached_property
    def unstable_peaks(self) -> list[Exponent]:
        """A sample beside each peak that grows. Beyond a long-wave instability, rings alone."""
        if self.verdict != "unstable" or self.wave.ring.axes > 1 and self.stability.exponent == 0:
            return []
        return survey_of(self.wave).growing_tops()

    def trends(self, other: Wave) -> Array:
        """The numbers whose signs make the verdict, and their changes up to a close wave.

        They are the curvatures and the real parts of the survey's samples. Where the wave is
        unstable, one that stays positive is enough. A change within its noise counts as none.
        """
        stable, expansion, rows = self.verdict == "stable", self.expansion, []
        if np.isfinite(expansion.leading) and (stable or expansion.leading > 0):
            curvatures = zip(curvatures_at_zero(self.wave), curvatures_at_zero(other), strict=True)
            for here, there in curvatures:
                if stable or here > 0:
                    rows.append((here, (there - here) * (abs(there - here) > expansion.error)))
        survey = survey_of(self.wave)
        samples, own = list(survey.samples.values()), survey.spectrum
        if not stable and rows:
            samples = []
        elif not stable:
            samples = sorted(samples, key=lambda sample: -sample.clear.real.max(initial=0))[:1]
        spectrum = Spectrum(other, own.floor, own.classes) if samples else own
        for sample in samples:
            moves = changes(sample.raw, spectrum.at(sample.phi, 0), own.spacing).real
            moves *= np.abs(moves) > sample.raw_errors
            heights = sample.clear.real
            counted = heights < 0 if stable else heights > 0
            rows += zip(heights[counted], moves[counted], strict=True)
        return np.reshape(rows, (-1, 2)).T

    def ring(self, nodes: Vector) -> list[Array]:
        """The leading exponents of a ring or torus at each of ``torus_phis``, but no forced 0."""
        if nodes not in self._rings:
            spectrum = Spectrum(self.wave, self.ring_floor, self.wave.classes)
            rows = [spectrum.at(phi) for phi in torus_phis(self.wave, nodes)[0]]
            rows[0] = rows[0][np.argsort(np.abs(rows[0]))[self.wave.zeros :]]
            self._rings[nodes] = [row[np.argsort(-row.real)] for row in rows]
        return self._rings[nodes]

    @property
    def ring_floor(self) -> float:
        return -2 / time_scale(self.wave)
