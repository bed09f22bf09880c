"""Finding a state at rest."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size, VectorLike
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.finding.find import of_model
from pyddemsc.finding.mechanical import frame_of
from pyddemsc.finding.relax import in_own_cell, relaxed
from pyddemsc.finding.turing import from_kinks, from_mode, steady_mode
from pyddemsc.model.cells import (
    CellLike,
    Sides,
    base_of,
    checked_sides,
    count_cells,
    in_cells,
    is_auto,
)
from pyddemsc.model.labels import as_states
from pyddemsc.model.positions import Spacing, translations
from pyddemsc.model.ring import Ring
from pyddemsc.threads import one_thread
from pyddemsc.wave.equilibrium import Drifts, pattern_guess
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.pattern import Fractions, Pattern
from pyddemsc.wave.simulate import Simulation, checked_state
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wavenumber import as_fraction, checked_shape, checked_vector, size_of, vector_of

# Without a wave number, so many of the fastest growing modes are tried, out of so many.
_MODES, _MOST_MODES = 3, 2000
# The noise on the uniform state from which a simulation starts, as a share of that state.
_NOISE = 0.05


@np.errstate(all="ignore")
@one_thread()
def find_pattern(
    ring: Ring,
    nodes: Size | None = None,
    *,
    initial: ArrayLike | Simulation | None = None,
    wavenumber: VectorLike | None = None,
    cell: CellLike = None,
    spacing: Spacing = None,
    seed: int = 0,
) -> Pattern:
    """Find a state at rest, stable or not: a periodic pattern, a spot or the uniform state.

    From ``initial``, the result is the state at rest nearest to it. If none is near, it is the one
    on which a simulation from there settles. Otherwise the pattern grows from a mode of the uniform
    state. Of those that it finds, such as one with its crest on a node and one with it between
    two, it prefers one that is stable in its own cell.

    Parameters
    ----------
    nodes
        The size of the ring or the shape of the torus. Alone, it asks for a pattern of a mode that
        grows fastest there.
    initial
        A state of shape (nodes, d), or a simulation, whose last state is taken. One row gives the
        uniform state. With ``wavenumber``, ``cell`` or ``nodes``, one row is the uniform state from
        which the pattern grows, and sets the value of any conserved sum.
    wavenumber
        The crests per node, a simple fraction whose denominator is the cell. With kinks, it is the
        turns that they gain per node. On a lattice it has an entry for each axis.
    cell
        After how many nodes the pattern repeats. By default it is the smallest such number.
    spacing
        For a ring in positions, the mean of x[1] - x.
    seed
        Of the random starts.

    Raises
    ------
    NoWaveError
        If no such state is found.

    Examples
    --------
    >>> ring = Ring({"u": "u - u^3 + 0.1*(u[1] - 2*u + u[-1])"})
    >>> find_pattern(ring, wavenumber=1 / 2).values.round(4).tolist()
    [[0.7746], [-0.7746]]
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring.require_undriven("find_pattern")
    ring = base_of(ring)
    frame, state = _start(ring, initial, spacing)
    sides = None if cell is None or is_auto(cell) else checked_sides(ring, cell)
    wanted = None if wavenumber is None else _fractions(ring, wavenumber, sides)
    whole = state is not None and state.size > ring.dimension
    if state is not None and whole:
        state = checked_state(ring, state, nodes)
        nodes = size_of(state.shape[:-1])
    nodes = ring.nodes if nodes is None and (state is None or wanted or sides) else nodes
    shape = None if nodes is None else checked_shape(ring, nodes)
    sides = tuple(k.denominator for k in wanted) if wanted else sides
    if shape and sides:
        count_cells(in_cells(ring, sides), shape)
    if state is None and not (shape or sides):
        raise InputError(
            "Give a state as initial=, or the pattern's wavenumber= or cell=, or the size of the "
            "ring as nodes=. For the uniform state, give one row as initial, or cell=1."
        )
    # A search passes through rings of other sizes than a bound model has.
    frame = replace(frame, ring=ring.unrestricted())
    try:
        if state is not None and whole:
            pattern = _from_state(_twisted(frame, state, wanted), state, sides, wanted)
        else:
            pattern = _from_uniform(frame, state, shape or sides, sides, wanted, seed)
    except Drifts as error:
        raise NoWaveError(
            f"The pattern finds no place of rest, and drifts by about {abs(error.speed):.2g} nodes "
            "in a unit of time. It is a traveling wave: use find_wave."
        ) from None
    return of_model(ring, pattern, shape or (ring.nodes or pattern.values.shape[0],))


def _start(
    ring: Ring, initial: ArrayLike | Simulation | None, spacing: Spacing
) -> tuple[Frame, Array | None]:
    if isinstance(initial, Simulation):
        if spacing is None and initial.step and not ring.kinks:
            rows, steps = translations(ring), np.reshape(initial.step, (-1, ring.dimension))
            spacings = np.linalg.lstsq(np.reshape(rows, (-1, ring.dimension)).T, steps.T)[0]
            return Frame(ring, rows, tuple(spacings.T.ravel().tolist())), initial.states[-1]
        initial = initial.states[-1]
    state = None if initial is None else as_states(initial, ring.variables, "initial")
    if state is not None and state.size > ring.dimension:
        state = checked_state(ring, state, None)
    elif state is not None:
        state = checked_state(ring.unrestricted(), state.reshape(*[1] * ring.axes, -1), None)
    return frame_of(ring, spacing), state


def _fractions(ring: Ring, wavenumber: VectorLike, cell: Sides | None) -> Fractions:
    parts = np.ravel(checked_vector(ring, wavenumber, "wavenumber")).tolist()
    exact = [as_fraction(k if ring.kinks else k - round(k)) for k in parts]
    if any(k is None or k.denominator > limits.DIMENSION for k in exact):
        near = ", ".join(str(Fraction(k).limit_denominator(50)) for k in parts)
        raise InputError(
            f"A pattern repeats after a whole number of nodes, so its wavenumber must be a simple "
            f"fraction, such as {near}."
        )
    fractions = tuple(k for k in exact if k is not None)
    own = tuple(k.denominator for k in fractions)
    if cell and cell != own:
        raise InputError(
            f"That wavenumber has the cell {vector_of(own)}, not {vector_of(cell)}. Give only one."
        )
    return fractions


def _twisted(frame: Frame, state: Array, wanted: Fractions | None) -> Frame:
    """With kinks, the frame has the turns round each axis that the state shows."""
    ring = frame.ring
    if not ring.kinks:
        return frame
    if wanted:
        return replace(frame, twist=vector_of(2 * np.pi * np.array(wanted, float)))
    angles, twist = state[..., ring.variables.index(ring.kinks[0])], []
    for axis, count in enumerate(state.shape[:-1]):
        rise = (angles.take(-1, axis) - angles.take(0, axis)).mean() * count / max(count - 1, 1)
        twist.append(2 * np.pi * round(rise / (2 * np.pi)) / count)
    return replace(frame, twist=vector_of(twist))


def _from_state(
    frame: Frame, state: Array, cell: Sides | None, wanted: Fractions | None
) -> Pattern:
    try:
        pattern = in_own_cell(frame, state, cell)
    except Drifts:
        raise
    except ConvergenceError:
        pattern = relaxed(frame, state, cell)
    if wanted and not pattern.has_wavenumber(wanted):
        raise NoWaveError(
            f"The start leads to a state with k = {pattern.label}. Leave wavenumber out, or give "
            "only one row as initial, so that the pattern grows from the uniform state."
        )
    return pattern


def _from_uniform(
    frame: Frame,
    row: Array | None,
    shape: Sides | None,
    cell: Sides | None,
    wanted: Fractions | None,
    seed: int,
) -> Pattern:
    ring, single = frame.ring, (1,) * frame.ring.axes
    level = UniformMotion(frame, seed).centre if row is None else row.ravel()
    if ring.kinks and wanted and any(wanted):
        return _required(from_kinks(level, frame, wanted), "No chain at rest has these kinks")
    try:
        uniform = in_own_cell(frame, level.reshape(*single, -1), single)
    except ConvergenceError:
        uniform = relaxed(frame, level.reshape(*single, -1), single)
    if shape is None or (cell or shape) == single:
        return uniform
    if row is None and uniform.conserved and not uniform.positions:
        raise InputError(
            "The model conserves a sum over its nodes, and a pattern depends on its value. Give "
            "the mean state that you want as one row of initial."
        )

    def simulated(sides: Sides) -> Iterator[Pattern]:
        noise = np.random.default_rng(seed).standard_normal((*sides, ring.dimension))
        noise -= noise.mean(axis=tuple(range(ring.axes)))
        start = uniform.profile.mean + _NOISE * uniform.scales * noise + frame.even(sides)
        with suppress(NoWaveError):
            yield relaxed(frame, start, cell)

    # A node does not come to rest on an unstable state, and 0 is the usual one.
    origins = [uniform, *(_origin(frame) if row is None and uniform.profile.mean.any() else ())]
    starts = [
        (steady_mode(origin, k)[0].real, origin, k)
        for origin in origins
        for k in ([wanted] if wanted else _fastest_modes(origin, shape, cell))
    ]
    starts.sort(key=lambda start: -start[0])
    grown = (
        each for _, origin, k in starts for each in from_mode(origin, k) if each.has_wavenumber(k)
    )
    settled = (
        each
        for each in simulated(cell or shape)
        if each.varies and (not wanted or each.has_wavenumber(wanted))
    )
    hint = "grows" if starts and starts[0][0] > 0 else "does not grow"
    return _required(
        itertools.chain(grown, settled),
        f"No such pattern was found from the uniform state, where its mode {hint}",
    )


def _origin(frame: Frame) -> Iterator[Pattern]:
    """The state 0, if it is at rest."""
    with suppress(ConvergenceError):
        zero = pattern_guess(frame.ring, np.zeros(frame.ring.dimension), spacing=frame.spacing)
        if not zero.velocity(np.zeros(1)).any():
            yield zero


def _fastest_modes(uniform: Pattern, shape: Sides, cell: Sides | None) -> list[Fractions]:
    """Those of a ring that grow fastest, among the ones that have the cell or a cell that fits."""
    most, modes = limits.DIMENSION // uniform.ring.dimension, set[Fractions]()
    divisors = [[n for n in range(1, min(side, most) + 1) if side % n == 0] for side in shape]
    for sides in [cell] if cell else itertools.product(*divisors):
        if 1 < math.prod(sides) <= most and len(modes) < _MOST_MODES:
            along = map(_in_lowest_terms, sides)
            modes |= {max(k, tuple(-part for part in k)) for k in itertools.product(*along)}
    return sorted(sorted(modes), key=lambda k: -steady_mode(uniform, k)[0].real)[:_MODES]


def _in_lowest_terms(count: int) -> list[Fraction]:
    """The wave numbers in (-1/2, 1/2] whose cell has so many nodes."""
    numerators = range(-((count - 1) // 2), count // 2 + 1)
    return [Fraction(m, count) for m in numerators if math.gcd(m, count) == 1]


def _required(patterns: Iterable[Pattern], failure: str) -> Pattern:
    if (found := preferred(patterns)) is None:
        raise NoWaveError(f"{failure}. Try other parameters, or give a guess as initial.")
    return found


def preferred(patterns: Iterable[Pattern]) -> Pattern | None:
    """The first that is stable in its own cell, or else the first."""
    first = None
    for pattern in patterns:
        if stability_if_any(pattern, pattern.cell, sign_only=True).verdict in ("stable", "neutral"):
            return pattern
        first = first or pattern
    return first
