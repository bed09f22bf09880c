"""What nodes and ring sizes mean on a torus or a multi-chromatic ring."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyddemsc.arrays import number_of
from pyddemsc.curves.stability import Stability
from pyddemsc.model.cells import base_of
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wave import Wave


def describe_lattice(
    wave: Wave, verdicts: Sequence[Stability]
) -> tuple[dict[str, Any] | None, list[str]]:
    """Facts for JSON and lines for the summary. A plain ring needs neither."""
    ring = base_of(wave.ring)
    if isinstance(ring, Chromatic):
        return {"pattern": ring.pattern}, [
            f"A node is one cell of {len(ring.pattern)} sites ({' '.join(ring.pattern)}). Sizes, k "
            "and the speed count cells."
        ]
    if not isinstance(ring, Torus):
        return None, []
    facts: dict[str, Any] = {"shape": ring.shape, "method": ring.method}
    own = next((verdict for verdict in verdicts if verdict.nodes == ring.nodes), None)
    line = f"The {ring.shape[0]} x {ring.shape[1]} torus is the ring of {ring.nodes} nodes"
    lines = [f"{line}: {own.verdict}." if own else f"{line}."]
    if ring.method == "rows":
        return facts, [*lines, f"N nodes are the N x {ring.shape[1]} torus; k and phi are along i."]
    facts["wavenumbers"] = along = ring.lattice_wavenumbers(number_of(wave.wavenumber))
    lines.append(f"Wave numbers along i and j: {along[0]:.6g}, {along[1]:.6g}")
    if own and np.isfinite(own.phi):
        facts["leading_phases"] = phases = ring.lattice_phases(number_of(own.phi))
        lines.append(f"Leading exponent's phi along i and j: {phases[0]:.6g}, {phases[1]:.6g}")
    return facts, [*lines, "Other sizes, and all sizes, are sheared lattices, not larger tori."]
