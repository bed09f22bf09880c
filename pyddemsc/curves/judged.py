"""What the results for rings and for lattices share: verdicts, each found when first asked for."""

from functools import cached_property

from pyddemsc.arrays import Size
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.display import Shown
from pyddemsc.wave.torus import ring_nodes
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of


class Judged(Shown):
    wave: Wave
    engine: str
    min_real: float | None

    @property
    def partial(self) -> bool:
        """Whether exponents left of ``min_real`` are missing."""
        return self.min_real is not None

    def _stability(self, nodes: Size | None) -> Stability:
        ring = self.wave.ring
        nodes = None if nodes is None else size_of(checked_shape(ring, ring_nodes(ring, nodes)))
        if nodes not in self._verdicts:
            # A lattice has no curves that a cut would spare.
            cut = self.min_real if ring.axes == 1 else None
            found = stability_if_any(self.wave, nodes, self.engine, min_real=cut)
            self._verdicts[nodes] = self._checked(found)
            warn_once(self._verdicts[nodes].notes)
        return self._verdicts[nodes]

    def _checked(self, found: Stability) -> Stability:
        """The verdict, once it has been compared with what else the result holds."""
        return found

    @cached_property
    def _verdicts(self) -> dict[Size | None, Stability]:
        return {}
