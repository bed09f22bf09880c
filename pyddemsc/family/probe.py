"""What is measured at each point of a family: test functions, and the verdict."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.compute import master_stability_curves
from pyddemsc.curves.verdict import Verdict, verdict_of
from pyddemsc.errors import ConvergenceError
from pyddemsc.family.survey import Peak, find_peaks
from pyddemsc.floquet.longwave import LongWaveExpansion, long_wave_expansion
from pyddemsc.floquet.operator import Operator
from pyddemsc.floquet.spectrum import ring_spectrum
from pyddemsc.wave.wave import Wave

NO_EXPANSION = LongWaveExpansion(complex(np.nan, np.nan), np.nan, np.nan)


class Probe:
    """Measurements of one wave, each made at most once."""

    def __init__(self, template: Wave, point: Point) -> None:
        self.point, self.wave = point, template.at_point(point)
        self._rings: dict[int, tuple[Array, Array]] = {}

    @property
    def noise(self) -> float:
        """The size below which the sign of ``singularity`` or ``doublings`` means nothing."""
        return 1e-11 + self.wave.error

    @cached_property
    def expansion(self) -> LongWaveExpansion:
        try:
            return NO_EXPANSION if self.wave.conserved else long_wave_expansion(self.wave)
        except ConvergenceError:
            return NO_EXPANSION

    @cached_property
    def singularity(self) -> float:
        """Changes sign where a real exponent passes 0 at phi = 0."""
        return distance_to_singularity(self.wave.problem, self.wave.point)

    @cached_property
    def doublings(self) -> list[float]:
        """For a = 0 and 1: changes sign where i pi/T is an exponent at phi = pi (a - k)."""
        # With the unwrapped k, a means the same all along the family.
        laps = round(self.point["k"] - self.wave.wavenumber)
        operator = Operator(self.wave, self.wave.profile.mesh)
        offsets = self.wave.problem.system.offsets[:, 0]
        signs = [(-1.0) ** ((a + laps) * offsets) for a in (0, 1)]
        return [signed_smallest(operator.matrix(each, 0.0, flip=True)) for each in signs]

    @cached_property
    def survey(self) -> tuple[list[Peak], bool]:
        return find_peaks(self.wave)

    @property
    def unstable_peaks(self) -> list[Peak]:
        return [peak for peak in self.survey[0] if peak.height > peak.error]

    def ring(self, nodes: int) -> tuple[Array, Array]:
        """Exponents and phi of a ring for theta up to pi, sorted, with forced zeros moved left."""
        if nodes not in self._rings:
            exponents, phis = ring_spectrum(self.wave, nodes, 1e-12)
            half = len(exponents) // 2 + 1
            forced = np.argsort(np.abs(exponents[0]) * self.wave.period + np.abs(phis[0]))
            exponents[0, forced[: 1 + len(self.wave.conserved)]] = -np.inf
            order = np.argsort(-exponents[:half].real, axis=1)
            exponents, phis = (np.take_along_axis(a[:half], order, 1) for a in (exponents, phis))
            self._rings[nodes] = exponents, phis
        return self._rings[nodes]

    @cached_property
    def verdict(self) -> Verdict:
        """The verdict for all sizes."""
        if self.wave.conserved and self.wave.fraction is not None:
            try:
                curves = master_stability_curves(
                    self.wave, engine="native", min_real=0, tolerance=1e-8
                )
            except ConvergenceError:
                return "undetermined"
            return curves.stability().verdict
        curvature, error = self.expansion.curvature, self.expansion.error
        if curvature > error:
            return "unstable"
        peaks, complete = self.survey
        verdicts = {
            verdict_of(peak.height - peak.error, peak.height + peak.error) for peak in peaks
        }
        if "unstable" in verdicts:
            return "unstable"
        clear = complete and curvature < -error and "undetermined" not in verdicts
        return "stable" if clear else "undetermined"
