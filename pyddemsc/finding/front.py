"""Finding a front or a solitary pulse."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import expit

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, VectorLike
from pyddemsc.curves.verdict import stability_of
from pyddemsc.errors import ConvergenceError, InputError, LimitError, NoWaveError
from pyddemsc.fronts.front import Front, whole_direction
from pyddemsc.fronts.settle import Died, Search, corrected, front_like, rest_state
from pyddemsc.fronts.spectrum import uniform
from pyddemsc.model.cells import base_of
from pyddemsc.model.labels import as_states
from pyddemsc.model.ring import Ring
from pyddemsc.rounding import TINY
from pyddemsc.threads import one_thread
from pyddemsc.wave.failures import OutOfBudget
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.rest import characteristic_roots
from pyddemsc.wave.settle import time_scale_at
from pyddemsc.wave.simulate import Simulation, checked_state, integrate
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wavenumber import text_of

Initial = ArrayLike | Simulation | Front | None

# Two states at rest are one if they differ by less than this share of their size.
_SAME = 1e-7
# A node alone is simulated for so many of its time scales, in at most so many evaluations.
_RELAXATION, _BUDGET = 1e3, 2e4
# In nodes. A start with this offset has no symmetry that would keep it on an unstable state.
_OFF_CENTRE = 0.137
# The kicks that may start a pulse, in units of the variable's value at rest, or of 1.
_KICKS = (1.0, -1.0, 2.5, -2.5, 0.4, -0.4, 8.0, -8.0, 30.0)
# So many kicks may lead to something that is no pulse, which takes far longer to tell than rest.
_MOST_FAILURES = 3


@np.errstate(all="ignore")
@one_thread()
def find_front(
    ring: Ring,
    left: ArrayLike | None = None,
    right: ArrayLike | None = None,
    *,
    initial: Initial = None,
    direction: VectorLike | None = None,
) -> Front:
    """Find the front between two stable states at rest, on the infinite chain.

    It is the front on which a step between them settles, moving or pinned.

    Parameters
    ----------
    left, right
        The states at low and at high n, with a value for each variable. Rough values will do.
    initial
        A state of shape (nodes, d) or a simulation to start from, or a front at other parameters.
        Its ends are the default for ``left`` and ``right``.
    direction
        On a lattice, the whole vector from left to right, such as (1, 0) or (2, 1).

    Raises
    ------
    NoWaveError
        If no front is found. Into an unstable state there is none with a single speed, and the
        message gives the speed at which that state is invaded.

    Examples
    --------
    >>> nagumo = Ring({"u": "u[1] - 2*u + u[-1] + u*(1 - u)*(u - 0.25)"})
    >>> round(find_front(nagumo, left=[1], right=[0]).speed, 8)
    0.34977526
    """
    ring, facing = _checked(ring, direction, initial)
    if isinstance(initial, Front):
        if initial.is_pulse or left is not None or right is not None:
            raise InputError("initial must be a front, which brings its own left and right.")
        return front_from(ring, facing, initial)
    state = _state(ring, initial)
    if state is None and (left is None or right is None):
        raise InputError(
            "Give the states at both ends as left= and right=, or a state as initial=."
        )
    given = {"left": left, "right": right}
    rough = [
        state[-end] if row is None and state is not None else _row(ring, row, name)
        for end, (name, row) in enumerate(given.items())
    ]
    ends = _ends(ring, facing, rough)
    search = Search(ring, facing, ends)
    if state is None:
        width = _width(search)
        places = np.arange(-6 * width, 6 * width) + _OFF_CENTRE
        state = ends[0] + np.outer(expit(8 * places / width), search.jump)
    try:
        return search.settled(state)
    except NoWaveError as error:
        raise NoWaveError(
            f"No front from {_text(ends[0])} to {_text(ends[1])} was found: "
            f"{str(error).rstrip('.')}. It may split at a third state, or leave waves behind. Look "
            "at a simulation, and give the part that you want as initial."
        ) from None


@np.errstate(all="ignore")
@one_thread()
def find_pulse(
    ring: Ring,
    rest: ArrayLike | None = None,
    *,
    initial: Initial = None,
    direction: VectorLike | None = None,
) -> Front:
    """Find a solitary pulse on a stable state at rest, on the infinite chain.

    Each variable is kicked in turn, until a pulse lasts. One that runs toward higher n is
    preferred. An unstable pulse is reached from it with ``continue_wave``.

    Parameters
    ----------
    rest
        The state on both sides, roughly. By default it is the one on which a node settles.
    initial, direction
        As for ``find_front``.

    Raises
    ------
    NoWaveError
        If no kick leaves a pulse, or if the state at rest is unstable.
    """
    ring, facing = _checked(ring, direction, initial)
    if isinstance(initial, Front):
        if not initial.is_pulse or rest is not None:
            raise InputError("initial must be a pulse, which brings its own state at rest.")
        return front_from(ring, facing, initial)
    state = _state(ring, initial)
    if rest is not None:
        rough = _row(ring, rest, "rest")
    else:
        rough = UniformMotion(Frame(ring), 0).centre if state is None else np.median(state, axis=0)
    (level,) = _ends(ring, facing, [rough])
    search, failures = Search(ring, facing, np.array([level, level])), []
    for start, wall in _kicks(search) if state is None else [(_centred(state, level), None)]:
        try:
            return search.settled(start, wall)
        except Died:
            continue
        except NoWaveError as error:
            failures.append(str(error).rstrip("."))
        if len(failures) >= _MOST_FAILURES:
            break
    raise NoWaveError(
        f"No pulse on the state {_text(level)} was found: "
        f"{failures[0] if failures else 'the chain returns to rest'}. Give a state that holds one "
        "as initial, or find it at other parameters and use continue_wave."
    )


def _checked(
    ring: Ring, direction: VectorLike | None, initial: Initial
) -> tuple[Ring, tuple[int, ...]]:
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring = base_of(ring)
    ring.require_undriven("The search for a front or a pulse")
    ring.require_size(None, "a front or a pulse on the infinite chain")
    if ring.nodes:
        raise InputError("A torus has no room for a front. Give the same equations to a Lattice.")
    if ring.axes == 1:
        if direction is not None:
            raise InputError("direction is for lattices. On a chain, left and right say it all.")
        return ring, (1,)
    if direction is None and isinstance(initial, Front):
        return ring, initial.direction
    example = (1,) + (0,) * (ring.axes - 1)
    if direction is None:
        raise InputError(f"On a lattice, give the direction of the front, such as {example}.")
    return ring, whole_direction(ring, direction)


def _row(ring: Ring, row: ArrayLike | None, name: str) -> Array:
    values = as_states(row, ring.variables, name).ravel()
    if len(values) != ring.dimension:
        raise InputError(f"{name} must have one value for each of {', '.join(ring.variables)}.")
    return values


def _state(ring: Ring, initial: ArrayLike | Simulation | None) -> Array | None:
    if initial is None:
        return None
    if ring.axes > 1:
        raise InputError("On a lattice, initial must be a front. Else give only the end states.")
    state = checked_state(
        ring, initial.states[-1] if isinstance(initial, Simulation) else initial, None
    )
    if len(state) < 3:
        raise InputError("initial must be the state of a whole chain, with a row for each node.")
    return state


def front_from(ring: Ring, facing: tuple[int, ...], like: Front) -> Front:
    """The front beside that one, stable or not, or else the one on which it settles."""
    if like.ring.variables != ring.variables or like.ring.axes != ring.axes:
        raise InputError(
            "The front given as initial must have the variables and axes of the model."
        )
    _ends(ring, facing, [like.left, like.right][: 2 - like.is_pulse])
    if facing == like.direction:
        with suppress(ConvergenceError, LimitError):
            return corrected(replace(like, ring=ring))
    try:
        return front_like(like, ring, facing)
    except (NoWaveError, ConvergenceError) as error:
        raise NoWaveError(f"The start leads to no front: {error}. Try continue_wave.") from None


def _ends(ring: Ring, facing: tuple[int, ...], rough: list[Array]) -> Array:
    """Distinct states at rest near the rough ones, of which each is stable."""
    first = None
    for choice in itertools.product(*(_candidates(ring, row) for row in rough)):
        ends = np.array(choice)
        if (
            len(ends) > 1
            and np.abs(ends[0] - ends[1]).max() <= _SAME * np.abs([*ends, *rough]).max()
        ):
            continue
        verdicts = [stability_of(uniform(ring, end), sign_only=True) for end in ends]
        if all(each.verdict == "stable" for each in verdicts):
            return ends
        first = first or (ends, verdicts)
    if first is None:
        raise NoWaveError(
            f"No {'two different states at rest lie' if len(rough) > 1 else 'state at rest lies'} "
            f"near {' and '.join(map(_text, rough))}. Check the values"
            + (", or for the same state on both sides use find_pulse." if len(rough) > 1 else ".")
            + " A conserved sum or a symmetry, which makes a continuum of them, is not handled."
        )
    ends, verdicts = first
    side = next((i for i, each in enumerate(verdicts) if each.verdict == "unstable"), None)
    if side is None:
        end = next(x for x, each in zip(ends, verdicts, strict=True) if each.verdict != "stable")
        raise NoWaveError(
            f"The state {_text(end)} is neither stable nor unstable, as with a conserved sum, a "
            "symmetry or no damping. Fronts and pulses need states to which the chain returns."
        )
    start = f"The state {_text(ends[side])} is unstable"
    if len(ends) == 1:
        raise NoWaveError(f"{start}, so no pulse lasts on it. For periodic waves, use find_wave.")
    way = (2 * side - 1) * np.divide(facing, np.linalg.norm(facing))
    speed = (2 * side - 1) * _pulled_speed(ring, ends[side], way)
    raise NoWaveError(
        f"{start}, so a front into it has no single speed: there is one for each speed beyond a "
        f"least. From a steep start it is usually pulled at the speed {speed:.10g}, at which small "
        "disturbances of that state spread. A front that is pushed from behind is faster."
    )


def _pulled_speed(ring: Ring, state: Array, way: Array) -> float:
    """The least over eta of the growth of modes that decay like exp(-eta n), divided by eta."""
    reach = max(abs(np.dot(term.offset, way)) for term in ring.terms) or 1.0

    def growth(eta: float, phi: float) -> float:
        wavenumber = -(phi + 1j * eta) * way / (2 * np.pi)
        return float(characteristic_roots(ring, state, wavenumber)[0][0].real)

    def speed(log_eta: float) -> float:
        eta, phis = math.exp(log_eta), np.linspace(0, np.pi / np.abs(way).max(), 17)
        top = max(phis, key=lambda phi: growth(eta, phi))
        around = top - phis[1], top + phis[1]
        peak = minimize_scalar(
            lambda phi: -growth(eta, phi), bounds=around, options={"xatol": 1e-8}
        )
        return max(-peak.fun, growth(eta, top)) / eta

    ends = math.log(1e-4 / reach), math.log(30 / reach)
    return float(minimize_scalar(speed, bounds=ends, options={"xatol": 1e-7}).fun)


def _candidates(ring: Ring, rough: Array) -> Iterator[Array]:
    """The states at rest to which Newton's method and a simulation lead, the nearer first."""
    found = []
    with suppress(ConvergenceError):
        found.append(rest_state(ring, rough))
    if not found or not np.allclose(found[0], rough, rtol=_SAME, atol=0):
        with suppress(ConvergenceError, NoWaveError, OutOfBudget):
            state = rough.reshape(*[1] * ring.axes, -1)
            times = np.array([0, _RELAXATION * time_scale_at(Frame(ring), state)])
            late = integrate(ring, state, times, 1e-4, _BUDGET).states[-1]
            found.append(rest_state(ring, late.ravel()))
    yield from sorted(found, key=lambda state: np.abs(state - rough).max())


def _width(search: Search) -> int:
    """Over how many planes the coupling spreads a step before the nodes react."""
    rates = (
        characteristic_roots(search.ring, end, np.zeros(search.ring.axes))[0] for end in search.ends
    )
    own = max(np.abs(each[: search.ring.dimension]).max() for each in rates)
    return min(math.ceil(search.radius * math.sqrt(search.rate / own)), limits.FRONT_WINDOW // 50)


def _kicks(search: Search) -> Iterator[tuple[Array, int]]:
    """States with a kick beside one end, from which a pulse can leave only one way."""
    level, width = search.ends[0], 2 * _width(search) + 2
    units = np.where(np.abs(level) > _SAME, np.abs(level), 1.0)
    for size, wall, kick in itertools.product(_KICKS, (0, 1), np.diag(units)):
        state = np.tile(level, (4 * width, 1))
        state[search.radius : search.radius + width] += size * kick
        yield state[:: 1 - 2 * wall], wall


def _centred(state: Array, level: Array) -> Array:
    """The state of a ring, cut open where it is nearest to rest."""
    gaps = (np.abs(state - level) / (np.ptp(state, axis=0) + TINY)).max(axis=1)
    return state if max(gaps[0], gaps[-1]) < 0.05 else np.roll(state, -int(np.argmin(gaps)), axis=0)


def _text(state: Array) -> str:
    return text_of(tuple((np.round(state, 12) + 0.0).tolist()), ".6g")
