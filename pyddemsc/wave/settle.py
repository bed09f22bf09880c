"""Running a ring until it has settled on a wave."""

from collections.abc import Generator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.display import size_text
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.model.cells import base_of, grouped, sides_of, ungrouped
from pyddemsc.model.numeric import (
    angle_mask,
    fastest_rate_at,
    kink_mask,
    parameter_values,
    system_of,
)
from pyddemsc.model.positions import leader_of, phase_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import preserves_volume
from pyddemsc.model.system import any_phases
from pyddemsc.wave.correct import Spend, correct_rough, minimal
from pyddemsc.wave.failures import CELL_REMEDY, AtRest, OutOfBudget, Spinning, Unsettled
from pyddemsc.wave.fit import (
    Fit,
    by_variable,
    distance_to_wave,
    features,
    fit_cells,
    fit_series,
    largest_entries,
    sharpened,
)
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.history import History
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import same_wavenumber

SAMPLES = 2048
_OSCILLATIONS = 6
# Motion below this share of a variable's size is rest. Positions carry larger errors.
_REST = 1e-7
_REST_IN_POSITIONS = 1e-5
# Phases whose differences change by less than this in a window count as locked.
_LOCKED = 1e-2
# A ring whose mismatch is below the first is near a wave. A larger cell costs more to correct, and
# waits for the second.
_NEAR, _NEAR_IN_CELLS = 0.05, 0.01
# A mismatch that changes by less than this share over three windows, while the ring recurs better
# by that share, is a lasting pattern.
_LASTING = 1e-3
# A node that swings less than this share of the liveliest may show nothing but errors.
_QUIET = 0.1
# Where nothing attracts, a ring that has kept this mismatch for so many windows keeps it for good.
_FAR, _FAR_WINDOWS = 0.1, 6
# A node that repeats this well is on a periodic orbit, up to the errors of the simulation.
_PERIODIC = 1e-5

# A budget of evaluations, and a bonus once the ring has come near a wave.
Work = tuple[float, float]


class SimulationWindow(NamedTuple):
    """One window of a simulation: its cost, the wave that it is near, and any obstacle.

    ``obstacle`` says why the ring is not expected to lock on the wanted k within its budget.
    ``motion`` has the window's times and the states of one node.
    """

    evaluations: float
    wave: Wave | None = None
    obstacle: str = ""
    motion: tuple[Array, Array] | None = None


def time_scale_at(frame: Frame, state: Array) -> float:
    """A time over which the ring does something, from its Jacobians and velocities at ``state``."""
    ring, neighbours = frame.ring, frame.terms(state)
    system, parameters = system_of(ring), parameter_values(ring)
    rate = fastest_rate_at(ring, neighbours)
    spin = np.abs(system(neighbours, parameters)[angle_mask(ring)]).max(initial=0)
    if not (np.isfinite(rate) and np.isfinite(spin)):
        raise Unsettled(
            "The equations are not finite at the initial state. Give one in their domain"
            + (", or another spacing." if frame.positions else "."),
            "the equations are not finite at the initial state",
        )
    fastest = max(rate, spin) or 1.0
    # A ring may look at rest while a signal is still on its way.
    return max(1 / fastest, ring.delays.max() / 4)


def magnitudes(frame: Frame, times: Array, states: Array) -> Array:
    """The size of each feature of a comoving series, against which it may be at rest."""
    ring, sizes = frame.ring, largest_entries(states)
    if frame.positions:
        # A position has no size of its own, but its errors grow with the way that it has come.
        speeds = np.abs(system_of(ring)(frame.terms(states[-1]), parameter_values(ring)))
        ways = np.abs(np.atleast_2d(frame.step)).max(axis=0)
        ways = ways + times[-1] * np.nan_to_num(speeds).reshape(ring.dimension, -1).max(axis=1)
        sizes = sizes + _REST / _REST_IN_POSITIONS * ways * frame.directions.any(axis=0)
    angles = angle_mask(ring)
    return np.append(sizes[~angles], np.ones(2 * np.count_nonzero(angles)))


def oscillations(values: Array) -> int:
    """How often a series of shape (M, variables) swings from low to high."""
    low, high = values.min(axis=0), values.max(axis=0)
    column = int(np.argmax((high - low) / np.maximum(np.abs(values).max(axis=0), 1e-300)))
    level = (values[:, column] - low[column]) / (high[column] - low[column] or 1.0)
    sides = np.sign(level - 0.5)[np.abs(level - 0.5) > 0.15]
    return int(np.count_nonzero(np.diff(sides) > 0))


def spinning(ring: Ring, states: Array) -> Array:
    """Which variables gain many turns over a series, and enter G as undeclared angles."""
    turns = np.abs(states[-1] - states[0]).min(axis=0) / (2 * np.pi)
    if not (suspects := (turns > 40) & ~angle_mask(ring)).any():
        return suspects
    # Far out, rounding would swallow the turn that is added below.
    suspects &= largest_entries(states) < 1e6
    system, parameters = system_of(ring), parameter_values(ring)
    # Terms from unrelated times, so that no difference of neighbours vanishes by chance.
    picks = np.random.default_rng(0).integers(len(states), size=(len(ring.terms), 16))
    terms = states[picks, 0].swapaxes(1, 2)
    sides = system(terms, parameters, phases := any_phases([16]))
    for variable in np.flatnonzero(suspects):
        for slot in range(len(terms)):
            turned = terms.copy()
            turned[slot, variable] += 2 * np.pi
            change = np.abs(system(turned, parameters, phases) - sides).max(axis=1)
            suspects[variable] &= (change <= 1e-8 * np.abs(sides).max(axis=1)).all()
    return suspects


def settle(
    frame: Frame,
    state: Array,
    work: Work,
    tolerance: float,
    wanted: float | None,
    met: list[Wave],
    *,
    any_cell: bool = False,
) -> Generator[SimulationWindow, None, Wave]:
    """The wave that the ring approaches from ``state``.

    It reports after each window, so that the caller can set it aside. ``wanted`` does not
    change the run. The waves that it comes near are added to ``met``, and so corrected only once.
    With ``any_cell``, a state that repeats only after several nodes will do too.
    """
    checks.require_storable(5 * SAMPLES * state.size)
    ring, angles = frame.ring, angle_mask(frame.ring)
    wrapped = angles & ~kink_mask(ring)
    rest = _REST_IN_POSITIONS if frame.positions else _REST
    window, pause, elapsed = 20 * time_scale_at(frame, state), 0.0, 0.0
    liveliest, best, trouble, (budget, bonus) = np.zeros(1), np.inf, "", work
    distances: list[float] = []
    mismatches: list[float] = []
    history = History.constant(state)
    gains = np.zeros((3, ring.dimension))
    patterns: list[float] = []
    costs: list[float] = []

    def report(wave: Wave | None, obstacle: str) -> SimulationWindow:
        nonlocal budget
        spent, costs[:] = sum(costs), []
        budget -= spent
        return SimulationWindow(spent, wave, obstacle, (times, listed[:, 0].copy()))

    for _ in range(60):
        times = np.unique(np.append(0.0, pause + np.linspace(0, window, SAMPLES)))
        try:
            run = integrate(ring, state, elapsed + times, 1e-8, budget, history, frame.step)
        except OutOfBudget:
            break
        costs.append(run.evaluations)
        times, states, elapsed = run.times[-SAMPLES:], run.states[-SAMPLES:], run.times[-1]
        state = np.where(wrapped, states[-1] % (2 * np.pi), states[-1])
        states = frame.comoving(times, states)
        listed = states.reshape(SAMPLES, -1, ring.dimension)

        rates = _steady_rates(times, listed)
        if (spins := spinning(ring, listed)).any() and (gains[-1] != 0)[spins].all():
            _require_slowing(ring, spins, rates, gains[-1])
        gains = np.vstack([gains[1:], np.where(angles, 0.0, rates)])

        seen = features(ring, listed)
        liveliest = np.maximum(liveliest, magnitudes(frame, times, states))
        still = (np.ptp(seen[SAMPLES // 2 :], axis=0) <= rest * liveliest).all()
        if still and elapsed > 7 * window / 4:
            uniform = (np.ptp(seen[-1], axis=0) <= 1e-4 * liveliest).all()
            raise _at_rest(frame, state, elapsed, uniform=bool(uniform))
        swings = _swings(ring, listed)
        if swings < _OSCILLATIONS:
            window *= 2
        else:
            pause = 1.5 * pause + window / 2
            window /= 2 if swings > 4 * _OSCILLATIONS else 1

        # What still moves in a ring at rest is the integrator's error, which may look periodic.
        cells, fit = frame, None
        if not still and any_cell:
            cells, fit = fit_cells(frame, times, states, _NEAR_IN_CELLS)
        elif not still:
            fit = fit_series(frame, times, states)
        if len(mismatches) == 1 and swings >= 2 and not still:
            _require_no_continuum(frame, times, states, tolerance, costs.append)
        lasting = fit is not None and fit.recurrence < _LASTING * fit.mismatch
        patterns = [*patterns[-2:], fit.mismatch] if fit and lasting else []
        if len(patterns) == 3 and np.ptp(patterns) < _LASTING * patterns[0] and not any_cell:
            _require_no_pattern(frame, times, states)
        best = min(best, fit.mismatch if fit else np.inf)
        if fit is None or fit.mismatch > _NEAR:
            distances = []
            if swings >= 2:
                mismatches.append(fit.mismatch if fit else np.inf)
            if len(mismatches) == _FAR_WINDOWS and best > _FAR:
                _require_attraction(frame, listed)
            yield report(None, _obstacle(ring, mismatches, fit, wanted))
            continue
        known = next((w for w in met if w.ring == cells.ring and _explains(w, fit)), None)
        last = grouped(cells.ring, states[-1]) if any_cell else states[-1]
        try:
            wave = known or _corrected(cells, fit, last, tolerance, costs.append)
        except ConvergenceError as error:
            distances, trouble = [], f" {error}"
            mismatches.append(fit.mismatch)
            yield report(None, _obstacle(ring, mismatches, fit, wanted))
            continue
        # A start that has come this near is worth more work than the next one.
        budget, bonus, trouble = budget + bonus, 0.0, ""
        met += [] if known else [wave]
        distances.append(distance_to_wave(wave, fit))
        if has_settled(distances):
            if known and (wanted is None or same_wavenumber(wave.ring, wave.wavenumber, wanted)):
                # The result starts at the phase at which the simulation ends.
                with suppress(ConvergenceError):
                    wave = _corrected(cells, fit, last, tolerance, costs.append)
            # While a multiplier near -1 dies away, twice the period fits better than the period.
            return minimal(wave, tolerance, cell=any_cell)
        with suppress(ConvergenceError):
            wave = minimal(wave, tolerance, cell=any_cell)
        yield report(wave, _obstacle_near(wave, distances, wanted))
    growing = np.all(np.abs(np.diff(gains, axis=0)) < 0.1 * np.abs(gains[1:]), axis=0)
    if growing.any():
        raise Unsettled(
            f"The ring drifts: up to t = {elapsed:.6g}, {_names(ring, growing)} changes at a "
            "steady rate and never returns. If it is a phase, give it the period 2 pi and list it "
            "in angles. If it is a position, use differences of neighbours. If it is only "
            "slow, raise effort.",
            "the ring drifts",
        )
    if trouble and best < 0.01:
        raise Unsettled(
            f"The ring comes near a wave, which could not be corrected.{trouble}",
            "the ring comes near a wave, which could not be corrected",
        )
    nearest = f" Its nearest approach to one was {best:.1%} of its amplitude." if best < 1 else ""
    raise Unsettled(
        f"The ring does not settle on a traveling wave by t = {elapsed:.6g}: it may be chaotic, "
        f"modulated, standing or very slow.{nearest} Try another initial state, fewer nodes or "
        "more effort; for an unstable wave give its wavenumber."
        + f" {CELL_REMEDY}"
        * (not any_cell),
        "the ring does not settle on a traveling wave",
    )


def _swings(ring: Ring, states: Array) -> int:
    """How often one of the user's nodes swings in a series (M, nodes, d): the first lively one."""
    own = base_of(ring)
    states = states.reshape(len(states), -1, own.dimension)
    ranges = np.ptp(states, axis=0)
    shares = np.max(ranges / np.maximum(ranges.max(axis=0), 1e-300), axis=1)
    node = states[:, np.argmax(shares >= _QUIET)]
    return oscillations(features(own, node - node @ slipping(own, node)))


def _preserves_volume(frame: Frame, states: Array) -> bool:
    return preserves_volume(frame.ring, by_variable(states[:: SAMPLES // 32]), frame.step)


def _require_no_continuum(
    frame: Frame, times: Array, states: Array, tolerance: float, spend: Spend
) -> None:
    """Raise if a ring that does not lock is linear, or is uncoupled and has no isolated cycle."""
    ring, system = frame.ring, system_of(frame.ring)
    # Far from the series too, where a contact or a threshold may set in.
    noise = np.random.default_rng(0).uniform(-1, 1, (len(ring.terms), ring.dimension, 64))
    terms = noise * largest_entries(states)[:, None] * np.geomspace(0.1, 100, 64)
    slopes = system.by_states(terms, parameter_values(ring))
    linear = not ring.angles and not np.ptp(slopes, axis=1).any()
    if linear and _preserves_volume(frame, states):
        raise NotIsolatedError(
            "No wave is isolated: the equations are linear, so every multiple of a wave is one "
            "too. Add a nonlinear term."
        )
    if not slopes[system.offsets[system.pattern[:, 1]].any(axis=1)].any():
        node = states[:, *[slice(1)] * ring.axes]
        if (fit := fit_series(frame, times, node)) is not None and fit.mismatch < _PERIODIC:
            with suppress(ConvergenceError):
                _corrected(frame, fit, node[-1], tolerance, spend)


def _require_attraction(frame: Frame, states: Array) -> None:
    if _preserves_volume(frame, states):
        raise Unsettled(
            "The start is not near a traveling wave, and none attracts it: the model preserves "
            "volume, as a Hamiltonian lattice does. Choose a wave with amplitude or period "
            f"(--amplitude, --period). {CELL_REMEDY}",
            "no wave attracts the start, because the model preserves volume",
        )


def _require_no_pattern(frame: Frame, times: Array, states: Array) -> None:
    """Raise if the series repeats with a cell that the frame's own cannot describe."""
    cells, fit = fit_cells(frame.of_nodes, times, ungrouped(frame.ring, states), _NEAR_IN_CELLS)
    if fit is not None and np.mod(sides_of(frame.ring), sides := sides_of(cells.ring)).any():
        gist = f"the ring settles on a state that repeats only after {size_text(sides)} nodes"
        raise Unsettled(
            f"{gist.capitalize()}, with the period {fit.period:.6g}. {CELL_REMEDY}", gist
        )


def slipping(ring: Ring, states: Array) -> Array:
    """The projection onto a node's common phase if its angles move against each other, else 0."""
    along = np.zeros((ring.dimension, ring.dimension))
    if (phase := phase_of(ring)) is not None:
        along[leader_of(phase)] = phase
        along *= np.ptp((states - states @ along)[:, angle_mask(ring)], axis=0).max() > _LOCKED
    return along


def _corrected(frame: Frame, fit: Fit, state: Array, tolerance: float, spend: Spend) -> Wave:
    samples = sharpened(frame, fit, state)
    return correct_rough(
        frame.ring,
        samples,
        fit.period,
        fit.wavenumber,
        spacing=frame.spacing,
        tolerance=tolerance,
        spend=spend,
    )


def _explains(wave: Wave, fit: Fit) -> bool:
    """Whether the ring is about as near to this wave as it is to being a wave at all."""
    return (
        same_wavenumber(wave.ring, wave.wavenumber, fit.wavenumber)
        and abs(wave.period / fit.period - 1) < 0.02
        and distance_to_wave(wave, fit) < min(5 * fit.mismatch + 1e-5, 0.1)
    )


def _obstacle(ring: Ring, mismatches: list[float], fit: Fit | None, wanted: float | None) -> str:
    """Why the misfit of these windows, each about twice as far on, promises no wave, or ""."""
    if len(mismatches) < 2:
        return ""
    if fit is not None and wanted is not None and not same_wavenumber(ring, fit.wavenumber, wanted):
        return "the ring drifts toward another k"
    return "" if mismatches[-1] < 0.8 * mismatches[-2] else "the ring does not lock"


def _obstacle_near(wave: Wave, distances: list[float], wanted: float | None) -> str:
    if wanted is not None and not same_wavenumber(wave.ring, wave.wavenumber, wanted):
        return f"the ring settles on k = {wave.label}"
    closing = len(distances) < 2 or distances[-1] < 0.9 * distances[-2]
    return "" if closing else "the ring stays near the wave"


def _steady_rates(times: Array, states: Array) -> Array:
    """Each variable's mean rate over a window, or 0 if it swings more than it gains."""
    means = np.full(states.shape[1], 1 / states.shape[1]) @ states
    gain = means[-1] - means[0]
    return np.where(np.abs(gain) > 0.8 * np.ptp(means, axis=0), gain / np.ptp(times), 0.0)


def _require_slowing(ring: Ring, spins: Array, rates: Array, before: Array) -> None:
    # A pendulum may turn over many times before it settles on a swing.
    require_angles(ring, spins & (np.abs(rates) > 0.95 * np.abs(before)))


def require_angles(ring: Ring, steady: Array) -> None:
    if steady.any():
        names = [name for name, spin in zip(ring.variables, steady, strict=True) if spin]
        raise Spinning(
            f"{_names(ring, steady)} grows without bound, while the equations are 2 pi-periodic in "
            f"it. Declare it as an angle: give the model angles={names}."
        )


def _names(ring: Ring, chosen: Array | np.bool) -> str:
    return ", ".join(np.array(ring.variables)[chosen])


def has_settled(distances: list[float]) -> bool:
    # One small distance is not enough: the ring may only be passing an unstable wave.
    if len(distances) >= 2 and max(distances[-2:]) < 2e-5:
        return True
    recent = distances[-3:]
    closing = all(later < (1 - _LASTING) * earlier for earlier, later in pairwise(recent))
    return len(recent) == 3 and recent[2] < 0.02 and closing


def _at_rest(frame: Frame, state: Array, time: float, *, uniform: bool) -> AtRest:
    if frame.twist:
        gist = "the chain is pinned"
        rest = (
            "its kinks are at rest. Raise the force or the coupling. With inertia a sliding wave "
            "may exist too: continue one back. find_pattern gives the pinned chain."
        )
    elif not uniform:
        gist = "the ring settles on a stationary pattern"
        rest = (
            "its nodes are at rest in different states, which is no traveling wave. find_pattern "
            "finds and judges such states. For a wave, try another initial state, or parameters at "
            "which it oscillates."
        )
    elif frame.positions:
        gist = "the chain settles into uniform motion"
        rest = (
            "there is no wave on it. Try another spacing, more nodes, or parameters at which that "
            "motion is unstable."
        )
    else:
        gist = "the ring dies out"
        rest = (
            "it rests in a uniform state. Try more nodes, a stronger one-sided initial state, or "
            "parameters at which it oscillates."
        )
    return AtRest(f"{gist.capitalize()}: by t = {time:.6g} {rest}", gist, state)
