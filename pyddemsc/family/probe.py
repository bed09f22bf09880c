"""What is measured at each point of a family: test functions, and the verdict."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.verdict import Verdict
from pyddemsc.errors import ConvergenceError
from pyddemsc.family.outlook import Outlook, outlook_of
from pyddemsc.family.peaks import Peak, Summit
from pyddemsc.floquet.longwave import LongWaveExpansion, long_wave_expansion
from pyddemsc.floquet.operator import operator_on
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.wave.wave import Wave

NO_EXPANSION = LongWaveExpansion(complex(np.nan, np.nan), np.nan, np.nan)


class Probe:
    """Measurements of one wave, each made at most once."""

    def __init__(self, template: Wave, point: Point) -> None:
        self.point, self.wave = point, template.at_point(point)
        self._rings: dict[int, list[Array]] = {}
        # A point close by on the branch, and the result of ``trends`` there.
        self.beside: tuple[Point, Array] | None = None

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
        operator = operator_on(self.wave, self.wave.profile.mesh, 0.0)
        offsets = self.wave.problem.system.offsets[:, 0]
        signs = [(-1.0) ** ((a + laps) * offsets) for a in (0, 1)]
        return [signed_smallest(operator.matrix(each, 0.0, flip=True)) for each in signs]

    @cached_property
    def outlook(self) -> Outlook:
        return outlook_of(self.wave, self.expansion)

    @property
    def unstable_peaks(self) -> list[Peak | Summit]:
        return [peak for peak in self.outlook.peaks if peak.height > peak.error]

    @property
    def verdict(self) -> Verdict:
        """The verdict for all sizes."""
        return self.outlook.verdict

    def ring(self, nodes: int) -> list[Array]:
        """The leading exponents of a ring for each phi = 2 pi l/N up to pi/N0, but no forced 0."""
        if nodes not in self._rings:
            rightmost = Rightmost(self.wave, self.ring_floor, precise=True)
            places = range(self.wave.copies_on(nodes) // 2 + 1)
            rows = [rightmost(2 * np.pi * place / nodes) for place in places]
            rows[0] = rows[0][np.argsort(np.abs(rows[0]))[1 + len(self.wave.conserved) :]]
            self._rings[nodes] = [row[np.argsort(-row.real)] for row in rows]
        return self._rings[nodes]

    @property
    def ring_floor(self) -> float:
        return -2 / self.wave.period
