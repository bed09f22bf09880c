"""A ring's system of equations, and the numbers that go with it."""

from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.language.formula import Formula, parameter_symbol
from pyddemsc.model.compile import Compiled
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import System, any_phases
from pyddemsc.model.terms import Terms
from pyddemsc.model.tiled import Numbers, tiled

# A rate is sampled at so many phases of a drive.
_PHASES = 8
# Its pulses are sought at so many. A harmonic counts above these shares of the top and the mean.
_FINEST, _FAINT, _ROUNDING = 4096, 1e-3, 1e-12


def system_of(ring: Ring) -> System:
    """The ring's G. Rings that differ only in the values of parameters share it."""
    return _system_by_identity(ring._compiled, len(ring._parameters), leads_in_cell(ring))


def leads_in_cell(ring: Ring) -> Numbers:
    """How far a drive's phase at each node of a cell is ahead of that at the first."""
    if not ring.drive:
        return ()
    box = ring._compiled.box or (1,) * ring.axes
    return tuple((-np.argwhere(np.ones(box)) @ np.divide(ring.drive.kappa, box)).tolist())


@lru_cache(maxsize=64)
def _system_by_identity(compiled: Compiled, parameters: int, leads: Numbers = ()) -> System:
    """This spares the hashing of the expressions."""
    if compiled.node:
        return tiled(_system_by_identity(compiled.node, parameters), compiled.box, leads=leads)
    return _system(compiled.expressions, compiled.terms, parameters)


@lru_cache(maxsize=64)
def _system(sides: tuple[sp.Expr, ...], terms: Terms, parameters: int) -> System:
    return System(Formula(), sides, terms, [parameter_symbol(i) for i in range(parameters)])


def parameter_values(ring: Ring) -> Array:
    return np.array(list(ring.parameters.values()), dtype=float)


def fastest_rate_at(ring: Ring, terms: Array) -> float:
    """A bound on the linearised rates at ``terms`` (terms, d, ...), or NaN if there is none."""
    system, size = system_of(ring), ring.dimension
    terms = terms.reshape(*terms.shape[:2], -1).repeat(_PHASES if ring.drive else 1, axis=2)
    entries = np.abs(system.by_states(terms, parameter_values(ring), any_phases(terms.shape[2:])))
    (places, which), bound = system.summed_pattern, np.zeros((size, size))
    sums = np.zeros((len(places), entries.shape[1]))
    np.add.at(sums, which, entries)
    bound.flat[places] = sums.max(axis=1)
    return float(np.abs(np.linalg.eigvals(bound)).max()) if np.isfinite(bound).all() else np.nan


def highest_harmonic(ring: Ring, terms: Array) -> int:
    """The highest that the drive has near ``terms`` (terms, d), and so how short its pulses are."""
    # A drive in a coefficient does not show at 0.
    moved = terms + np.where(terms == 0, 0.01, 0) + 0.01 * terms * np.cos(any_phases(terms.shape))
    phases = np.linspace(0, 2 * np.pi, _FINEST, endpoint=False)
    states = np.broadcast_to(moved[..., None], (*terms.shape, _FINEST))
    sides = np.nan_to_num(
        system_of(ring)(states, parameter_values(ring), phases), posinf=0, neginf=0
    )
    sizes = np.abs(np.fft.rfft(sides))
    least = _FAINT * sizes[:, 1:].max(axis=1) + _ROUNDING * sizes[:, 0]
    return int(np.nonzero(sizes > least[:, None])[1].max(initial=1))


def angle_mask(ring: Ring) -> Array:
    return np.array([name in ring.angles for name in ring.variables])


def kink_mask(ring: Ring) -> Array:
    return np.isin(ring.variables, ring.kinks)


def uniform_terms(ring: Ring, states: Array) -> Array:
    """What the terms read, (terms, d, states), in each of some uniform ``states`` (states, d)."""
    return np.broadcast_to(states.T, (len(ring.terms), *states.T.shape))
