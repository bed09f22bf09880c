"""The exponents right of a line at one phi, from whichever monodromy operator suits the wave."""

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.floquet.monodromy import ReducedMonodromy, require_dense_size
from pyddemsc.floquet.product import dominant_logs, large_logs
from pyddemsc.floquet.propagator import DAMPING, fastest_rate
from pyddemsc.floquet.stages import StagedMonodromy
from pyddemsc.wave.wave import Wave


class Rightmost:
    """Call it with phi. Imaginary parts are modulo ``spacing``, which is 2 pi N0/T.

    The exponents are good to about 1e-6, or if ``precise`` to about the wave's own error.
    """

    def __init__(self, wave: Wave, floor: float, *, precise: bool = False) -> None:
        assert wave.classes is not None
        self.wave, self.floor, self.nodes = wave, floor, wave.classes
        self.spacing = 2 * np.pi * self.nodes / wave.period
        self._operator: ReducedMonodromy | StagedMonodromy
        if _suits_stages(wave, floor):
            # Rounding grows with the damping of one stage.
            degree, damping = (12, 0.6 * DAMPING) if precise else (6, DAMPING)
            self._operator = StagedMonodromy(wave, floor, degree, damping)
        else:
            self._operator = ReducedMonodromy(wave, 1e-13 if precise else 1e-7)
        self._block, self._depth = 8, 32 if precise else 24

    def __call__(self, phi: float | Array) -> Array:
        operator = self._operator
        factors, least = operator.factors(phi), self.floor * operator.duration
        memory = self.wave.ring.delays.max() / operator.duration
        # Over one delay, a block gains only a small factor on the exponents that crowd beyond it.
        patience = int(40 + 16 * memory + self.nodes * (6 if operator.size < 450 else 20))
        # The dense way costs as much as this many products with a vector.
        dense = operator.size + len(factors) * operator.size**3 / operator.work / 4
        # A block seldom converges in less than the time of a period.
        fewest = max(30, self.nodes)
        while (affordable := dense // self._block) > fewest and operator.size > 3 * self._block:
            patience = min(patience, int(affordable))
            logs = dominant_logs(factors, least, self._block, self._depth, patience)
            if logs is not None:
                return operator.from_logs(logs, phi)
            self._block *= 2
        require_dense_size(operator.size)
        return operator.from_logs(large_logs(factors, least, self._depth), phi)


def _suits_stages(wave: Wave, floor: float) -> bool:
    """Whether collocation is the only way, or the quicker: its factors fill in on wide models."""
    assert wave.classes is not None
    if wave.ring.delays.any() or wave.ring.axes > 1:
        return True
    duration, width = wave.period / wave.classes, wave.ring.dimension * max(wave.ring.radius, 1)
    stiff = fastest_rate(wave) * duration > 2 * min(wave.classes, 30) * width / 4
    return stiff and -floor < 0.3 * fastest_rate(wave)
