"""Ending an integration that cannot reach its last time."""

import numpy as np

from pyddemsc import limits
from pyddemsc.arrays import Array
from pyddemsc.model.numeric import fastest_rate_at
from pyddemsc.model.ring import Ring
from pyddemsc.wave.failures import Halted, OutOfBudget, TooLong

# Progress is judged after so many evaluations.
_BLOCK = 2000
# A smooth solution passes this share of its fastest time scale in one step, not in hundreds.
_CRAWL = 1e-2
# Toward a pole the time scale shrinks too, until steps are lost in the rounding of t.
_ROUNDING = 1e-10
# A transient may be far more costly than what follows, so the pace must last for so many blocks.
_SLOW_BLOCKS = 40


class Watch:
    """Counts the evaluations of one run, and raises where it fails or makes no headway.

    ``sizes`` has an entry for each variable, and ``largest`` is what no entry should reach.
    """

    def __init__(
        self, ring: Ring, times: Array, sizes: Array, largest: float, budget: float
    ) -> None:
        self.ring, self.end, self.sizes = ring, float(times[-1]), sizes
        self.largest, self.budget, self.evaluations = largest, budget, 0
        self._time, self._crawling, self._slow = float(times[0]), False, 0
        self._recent: list[Array] = []
        self._last = self._time, sizes

    def require_bounded(self, time: float, flat: Array, rates: Array) -> None:
        if not (np.isfinite(rates.sum()) and np.abs(flat).max() < self.largest):
            variable = self._greatest(np.where(np.isfinite(rates), flat, np.inf))
            raise Halted(
                f"The ring blows up near t = {time:.6g}: {variable} grows without bound, or its "
                "equation leaves its domain. Check the signs, or start from a realistic state.",
                "the ring blows up",
                time,
            )

    def see(self, time: float, rates: Array, terms: Array) -> None:
        """Take note of an evaluation, which read ``terms``."""
        self.evaluations += 1
        self._last = time, rates
        if self.evaluations > self.budget:
            raise OutOfBudget
        if self._crawling:
            self._recent = [np.minimum(self._recent[0], rates), np.maximum(self._recent[1], rates)]
        if self.evaluations % _BLOCK:
            return
        progress, self._time = time - self._time, time
        rate = fastest_rate_at(self.ring, terms)
        crawled = self._crawling
        # Without a rate the equations have no time scale, and the run's own length must serve.
        least = _CRAWL * min(1 / rate if rate > 0 else np.inf, _CRAWL * abs(self.end))
        self._crawling = progress < max(least, _ROUNDING * abs(time))
        if crawled and self._crawling:
            raise self.stalled()
        self._recent = [rates.copy()] * 2
        needed = _BLOCK * (self.end - time) / max(progress, np.finfo(float).tiny)
        self._slow = self._slow + 1 if needed > limits.EVALUATIONS else 0
        if self._slow >= _SLOW_BLOCKS and self.budget == np.inf:
            raise TooLong(
                f"The simulation has reached t = {time:.6g}. At this pace the duration "
                f"{self.end:.6g} takes {needed:.0e} evaluations of the equations, over the limit "
                f"of {limits.EVALUATIONS:.0e}. Shorten the duration.",
                time,
            )

    def _greatest(self, flat: Array) -> str:
        """The variable with the greatest entry, for its size."""
        relative = np.abs(flat).reshape(-1, len(self.sizes)).max(axis=0) / self.sizes
        return self.ring.variables[int(np.argmax(relative))]

    def stalled(self) -> Halted:
        """The error for the last evaluation. At a jump, the rates there differ most."""
        time, rates = self._last
        rates = self._recent[1] - self._recent[0] if self._crawling else rates
        return Halted(
            f"The simulation cannot pass t = {time:.6g}: the equation for {self._greatest(rates)} "
            "has a pole or a jump there. Make it smooth, or start from a state that keeps away "
            "from it.",
            "the ring runs into a pole or a jump of the equations",
            time,
        )
