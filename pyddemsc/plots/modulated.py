"""A modulated wave as a torus."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.plots.canvas import axes_or_new, check_style, legend, plain

_LOOPS, _SECTIONS = 48, 12


def plot_torus(
    wave: ModulatedWave,
    ax: Axes | None = None,
    *,
    variables: Sequence[str] | None = None,
    **style: Any,
) -> Axes:
    """Draw the torus that a modulated wave fills, projected on two variables.

    Each thin loop runs once through the period. Each section is the closed curve that the state
    traces when it is sampled once in a period.

    Parameters
    ----------
    variables
        Two variables of one node. The default is the first two, and for a model with one variable
        that one at two neighbours. Angles and positions are drawn less their mean motion.
    style
        For the loops.
    """
    check_style(plot_torus, style)
    checks.instance(wave, ModulatedWave, "switch_branch at a torus point")
    names = wave.ring.variables
    chosen = list(names[:2] if variables is None else np.atleast_1d(variables))
    if len(chosen) not in (1, 2) or not set(chosen) <= set(names):
        raise InputError(f"variables must be one or two of {', '.join(names)}, not {variables!r}.")
    # One variable is drawn against itself at the next node along the first axis.
    apart = int(chosen[0] == chosen[-1])
    lag, lead = apart * np.ravel(wave.wavenumber)[0], apart * np.ravel(wave.phi)[0]

    def projected(phases: Array, angles: Array) -> list[Array]:
        ends = [(chosen[0], phases, angles), (chosen[-1], phases - lag, angles + lead)]
        return [
            (wave.surface(a, b) - a[..., None] * wave.profile.drift)[..., names.index(name)]
            for name, a, b in ends
        ]

    ax = axes_or_new(ax)
    along = np.union1d(wave.profile.mesh.nodes, np.linspace(0, 1, 300))[:, None]
    look: dict[str, Any] = {"color": "tab:blue", "linewidth": 0.4, "alpha": 0.6} | style
    loops = ax.plot(*projected(along, 2 * np.pi * np.arange(_LOOPS) / _LOOPS), **look)
    around = np.linspace(0, 2 * np.pi, 200)[:, None]
    # The mesh is dense where the profile is fast, which spreads the sections along the loop.
    cuts = wave.profile.mesh.nodes[np.arange(_SECTIONS) * wave.profile.mesh.size // _SECTIONS]
    sections = ax.plot(*projected(cuts, around), color="black", linewidth=0.9)
    labels = [plain(name) for name in (chosen[0], chosen[-1])]
    ax.set(xlabel=labels[0], ylabel=labels[1] + " at the next node" * apart)
    legend(ax, [loops[0], sections[0]], ["one period", "section"])
    return ax
