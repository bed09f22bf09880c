"""What is measured at each point of a family: test functions, and the verdict."""

from functools import cached_property

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.newton import distance_to_singularity
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.outlook import NO_EXPANSION, Outlook, expansion_if_any, outlook_of
from pyddemsc.curves.peaks import Peak, Summit, growing
from pyddemsc.curves.verdict import Verdict
from pyddemsc.floquet.cut import time_scale
from pyddemsc.floquet.longwave import LongWaveExpansion
from pyddemsc.floquet.operator import operator_on
from pyddemsc.floquet.rightmost import Rightmost
from pyddemsc.floquet.zone import torus_phis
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
            operator = operator_on(self.wave, self.wave.profile.mesh, 0.0)
            # With the unwrapped k, a means the same all along the family.
            laps = np.round(problem.wavenumbers(self.point) - self.wave.wavenumber)
            signs = (-1.0) ** (problem.system.offsets @ (a + laps))
            self._doublings[a] = signed_smallest(operator.matrix(signs, 0.0, flip=True))
        return self._doublings[a]

    @cached_property
    def outlook(self) -> Outlook:
        return outlook_of(self.wave, self.expansion, thorough=self.wave.ring.axes == 1)

    @property
    def unstable_peaks(self) -> list[Peak | Summit]:
        return growing(self.outlook.peaks)

    @property
    def verdict(self) -> Verdict:
        """The verdict for all sizes."""
        return self.outlook.verdict

    def ring(self, nodes: Vector) -> list[Array]:
        """The leading exponents of a ring or torus at each of ``torus_phis``, but no forced 0."""
        if nodes not in self._rings:
            rightmost = Rightmost(self.wave, self.ring_floor, precise=True)
            rows = [rightmost(phi) for phi in torus_phis(self.wave, nodes)[0]]
            rows[0] = rows[0][np.argsort(np.abs(rows[0]))[self.wave.zeros :]]
            self._rings[nodes] = [row[np.argsort(-row.real)] for row in rows]
        return self._rings[nodes]

    @property
    def ring_floor(self) -> float:
        return -2 / time_scale(self.wave)
