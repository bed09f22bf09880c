"""What nodes and ring sizes mean on a lattice, a torus or a multi-chromatic ring."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyddemsc.arrays import number_of
from pyddemsc.cli.report import ENGINES, named
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.stability import Stability
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.modes.longwave import long_wave_expansion
from pyddemsc.model.cells import base_of
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of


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


def describe_plane(msc: LatticeCurves) -> tuple[dict[str, Any], list[str]]:
    """The long waves of a lattice, and the curves on those lines of phi that were continued."""
    overall, (long_waves, lines) = msc.stability(), _long_waves(msc.wave)
    if msc.wave.classes is None:
        lines.insert(0, "No torus holds this wave exactly, because k is no simple fraction.")
    if overall.verdict == "unstable" and overall.direction:
        lines.insert(
            0, f"The worst perturbation varies along {_rounded(overall.direction, '.3g')}."
        )
    curves = [
        {"along": curve.wave.direction, **named(curve, "winding max_real")}
        for line in msc.lines.values()
        for curve in line
    ]
    lines += [
        f"Curves along {key}: {len(line)}, continued by {ENGINES[msc.engine]}"
        for key, line in msc.lines.items()
    ] or ["No curves were continued. --along chooses a line of phi for them."]
    # The first engine is that of the spectra. Each verdict names its own.
    engines = {"engine": "native", "curves_engine": msc.engine if curves else None}
    return engines | {"long_waves": long_waves, "curves": curves}, lines


def _long_waves(wave: Wave) -> tuple[dict[str, Any] | None, list[str]]:
    try:
        expansion = long_wave_expansion(wave)
    except (NotIsolatedError, ConvergenceError) as error:
        return None, [str(error)]
    velocity = -np.asarray(expansion.slope).imag * np.array(wave.cell)
    curvatures = np.linalg.eigvalsh(expansion.curvature)[::-1]
    return {"group_velocity": velocity, **named(expansion, "curvature leading direction error")}, [
        f"Group velocity: {_rounded(velocity, scale=1 / wave.period)}",
        f"Principal curvatures: {_rounded(curvatures)}, the first along "
        + _rounded(expansion.direction, ".3g"),
    ]


def _rounded(vector: Any, style: str = ".6g", scale: float = 0.0) -> str:
    """As text, without the entries that are only rounding beside the largest or ``scale``."""
    sizes = np.abs(vector)
    return text_of(np.where(sizes > 1e-9 * sizes.max(initial=scale), vector, 0.0), style)
