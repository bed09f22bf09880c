"""Where families lie in a bifurcation diagram, and which ring they share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.harmonics import even_angles
from pyddemsc.display import size_text
from pyddemsc.errors import InputError
from pyddemsc.family.result import Family
from pyddemsc.model.cells import base_of
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.wave import Wave

# A branch starts so close to its bifurcation that its period and its k are within this share.
_BESIDE = 0.05
# Ranges below this share of the largest variable's are errors of the profile.
_FLAT = 1e-4
# So many samples of a beat find its crest to about a thousandth.
_ANGLES = 64


class Branch(NamedTuple):
    """A family, its name in a legend, and its ``values`` on the axis of the first family.

    In k, those move ``pace`` times as fast as its own.
    """

    family: Family
    name: str
    values: Array
    pace: int = 1


def placed(families: Sequence[Family]) -> list[Branch]:
    branches: list[Branch] = []
    for number, family in enumerate(families, 1):
        wave = family.waves[0]
        branch = _as_doubled(family, branches) or Branch(family, "", family.values)
        traits = ["modulated"] * isinstance(wave, ModulatedWave) + [branch.name]
        traits += [f"cell of {size_text(wave.cell)}"] * (wave.cell != families[0].waves[0].cell)
        name = ", ".join(filter(None, traits))
        if not name or name in (each.name for each in branches):
            name = f"{name} family {number}".lstrip()
        branches.append(branch._replace(name=name))
    return branches


def _as_doubled(family: Family, parents: Sequence[Branch]) -> Branch | None:
    """The family as the branch of a period doubling of an earlier one, if it starts at one."""
    wave, first = family.waves[0], family.values[0]
    in_k = scalar_name(wave, family.parameter) == "k"
    for parent in parents:
        for point in parent.family.special_points:
            twice = abs(wave.period / point.wave.period - 2) < _BESIDE
            # Half of k, or that plus 1/2.
            gap = (2 * first - point.value + 0.5) % 1 - 0.5 if in_k else first - point.value
            reach = np.ptp([*family.values, *parent.family.values]) if not in_k else 1.0
            if twice and abs(gap) < _BESIDE * reach and point.bifurcation == "period doubling":
                pace, values = 2 * parent.pace, family.values
                if in_k:
                    origin = parent.values[parent.family.waves.index(point.wave)]
                    values = origin + parent.pace * gap + pace * (values - first)
                return Branch(family, f"period × {pace}" + f", k × {pace}" * in_k, values, pace)
    return None


def own_ring(family: Family) -> Size | None:
    wave = family.waves[0]
    return wave.nodes if isinstance(wave, ModulatedWave) else wave.ring.only_nodes


def shared_ring(families: Sequence[Family]) -> Size | None:
    """The ring whose verdicts are drawn by default, or None for all sizes."""
    own = [nodes for nodes in map(own_ring, families) if nodes is not None]
    watched = [nodes for family in families for nodes in family.rings if len(families) > 1]
    for nodes in [*own, *watched]:
        if all(point.holds(nodes) for family in families for point in family.points):
            return nodes
    if own:
        raise InputError(
            f"The modulated waves live on {size_text(own[0])} nodes, which do not hold all these "
            "families. Give nodes that do, or draw them apart."
        )
    return None


def telling_variable(branches: Sequence[Branch]) -> str:
    """The variable whose range sets the later families farthest from the first."""
    names = base_of(branches[0].family.waves[0].ring).variables
    ranges = [np.array([_ranges(each.family, name) for name in names]) for each in branches]
    gaps = [
        own - ranges[0][:, np.abs(branch.values[:, None] - branches[0].values).argmin(axis=1)]
        for branch, own in zip(branches[1:], ranges[1:], strict=True)
    ]
    sizes = np.hstack(ranges).max(axis=1)
    shares = np.abs(np.hstack(gaps)).max(axis=1) / (sizes + _FLAT * (sizes.max() or 1.0))
    return names[int(shares.argmax())]


def quantity(family: Family, name: str | None, nodes: Size | None) -> tuple[str, Array]:
    """The label and the height of each point."""
    ring = family.waves[0].ring
    variables = dict.fromkeys([*base_of(ring).variables, *ring.variables])
    # A plain wave has no beat.
    plain = {} if "amplitude" in variables else {"amplitude": np.zeros(len(family))}
    table = plain | replace(family, rings=()).table()
    if name not in (None, *table, *variables):
        # Only now are the leading exponents worth their time.
        table = family.table(nodes)
    table = {key: column for key, column in table.items() if column.dtype.kind == "f"}
    if name is None:
        # Through k = 0 the speed has a pole.
        signs = set(np.sign(table.get("k", [1])))
        name = "speed" if signs in ({1}, {-1}) else "period"
        if ring.drive:
            # The drive fixes the period and the speed.
            name = base_of(ring).variables[0]
        if isinstance(family.waves[0], ModulatedWave):
            name = "amplitude"
        if family.hold != "k":
            name = family.solve_for or "k"
    if (column := name if name in table else name.removeprefix("parameters.")) in table:
        return column, table[column]
    if name == "wavenumber":
        return "k", table["k"]
    if name in variables:
        return f"range of {name}", _ranges(family, name)
    raise InputError(f"y must be one of {', '.join([*table, *variables])}, not {name!r}.")


def _ranges(family: Family, name: str) -> Array:
    """Over all times, and over the nodes of a cell."""
    ring = family.waves[0].ring
    own = base_of(ring).variables
    if name in own:
        rows = list(range(own.index(name), ring.dimension, len(own)))
    elif name in ring.variables:
        rows = [ring.variables.index(name)]
    else:
        raise InputError(f"Not all these families have the variable {name}. Give a y that they do.")
    return np.array([np.ptp(_motion(wave)[rows]) for wave in family.waves])


def _motion(wave: Wave) -> Array:
    """Samples of each variable. Angles and positions are taken less their mean motion."""
    profile, values = wave.profile, wave.profile.periodic
    if isinstance(wave, ModulatedWave):
        phases = profile.mesh.nodes[:, None]
        surface = wave.surface(phases, even_angles(_ANGLES)) - phases[..., None] * profile.drift
        values = surface.reshape(-1, len(values)).T
    free = np.isin(wave.ring.variables, wave.ring.angles) | (profile.drift != 0)
    free |= np.reshape(wave.positions, (-1, len(values))).any(axis=0)
    return values - (free * (profile.periodic @ profile.mesh.weights))[:, None]
