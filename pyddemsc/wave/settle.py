"""Running a ring until it has settled on a wave."""

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, NoWaveError
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.terms import on_torus
from pyddemsc.wave.correct import correct_wave, once_round
from pyddemsc.wave.fit import distance_to_wave, features, fit_series
from pyddemsc.wave.simulate import OutOfBudget, integrate
from pyddemsc.wave.wave import Wave

SAMPLES = 2048
_OSCILLATIONS = 6


def time_scale(ring: Ring, state: Array) -> float:
    """A time over which the ring does something, from its Jacobians and velocities at ``state``."""
    system, parameters = system_of(ring), parameter_values(ring)
    neighbours = on_torus(ring.terms, state)
    bound = np.abs(system.jacobians(neighbours, parameters)).sum(axis=0).max(axis=0)
    spin = np.abs(system(neighbours, parameters)[angle_mask(ring)]).max(initial=0)
    if not (np.isfinite(bound).all() and np.isfinite(spin)):
        raise NoWaveError(
            "The equations are not finite at the initial state. Give one in their domain."
        )
    return 1 / (max(np.abs(np.linalg.eigvals(bound)).max(), spin) or 1.0)


def oscillations(values: Array) -> int:
    """How often a series of shape (M, variables) swings from low to high."""
    low, high = values.min(axis=0), values.max(axis=0)
    column = int(np.argmax((high - low) / np.maximum(np.abs(values).max(axis=0), 1e-300)))
    level = (values[:, column] - low[column]) / (high[column] - low[column] or 1.0)
    sides = np.sign(level - 0.5)[np.abs(level - 0.5) > 0.15]
    return int(np.count_nonzero(np.diff(sides) > 0))


def settle(ring: Ring, state: Array, budget: float, tolerance: float) -> Wave:
    """The wave that the ring approaches from ``state``, in about ``budget`` evaluations."""
    checks.require_storable(5 * SAMPLES * state.size)
    angles = angle_mask(ring)
    window, pause, elapsed = 20 * time_scale(ring, state), 0.0, 0.0
    liveliest, best, bonus, trouble = 0.0, np.inf, 5 * budget, ""
    distances: list[float] = []
    for _ in range(60):
        times = np.unique(np.append(0.0, pause + np.linspace(0, window, SAMPLES)))
        try:
            run = integrate(ring, state, elapsed + times, 1e-8, budget)
        except OutOfBudget:
            break
        budget -= run.evaluations
        times, states, elapsed = run.times[-SAMPLES:], run.states[-SAMPLES:], run.times[-1]
        state = np.where(angles, states[-1] % (2 * np.pi), states[-1])

        seen = features(ring, states)
        liveliest = np.maximum(liveliest, np.abs(seen).max(axis=(0, 1)))
        if (
            np.ptp(seen[SAMPLES // 2 :], axis=0) <= 1e-7 * liveliest
        ).all() and elapsed > 7 * window / 4:
            raise _dies_out(seen[-1], liveliest, elapsed)
        swings = oscillations(seen[:, 0])
        if swings < _OSCILLATIONS:
            window *= 2
        else:
            pause = 1.5 * pause + window / 2
            window /= 2 if swings > 4 * _OSCILLATIONS else 1

        fit = fit_series(ring, times, states)
        best = min(best, fit.mismatch if fit else np.inf)
        if fit is None or fit.mismatch > 0.05:
            distances = []
            continue
        try:
            wave = correct_wave(ring, fit.samples, fit.period, fit.wavenumber, tolerance=tolerance)
        except ConvergenceError as error:
            distances, trouble = [], f" {error}"
            continue
        # A start that has come this near is worth more work than the next one.
        budget, bonus, trouble = budget + bonus, 0.0, ""
        distances.append(distance_to_wave(wave, states[-1]))
        if _has_settled(distances):
            # While a multiplier near -1 dies away, twice the period fits better than the period.
            return once_round(wave, tolerance)
    if trouble and best < 0.01:
        raise NoWaveError(f"The ring comes near a wave, which could not be corrected.{trouble}")
    nearest = f" Its nearest approach to one was {best:.1%} of its amplitude." if best < 1 else ""
    raise NoWaveError(
        f"The ring does not settle on a traveling wave by t = {elapsed:.6g}: it may be chaotic, "
        f"modulated, standing or very slow.{nearest} Try another initial state, fewer nodes or "
        "more effort; for an unstable wave use correct_wave or continue_from_hopf."
    )


def _has_settled(distances: list[float]) -> bool:
    # One small distance is not enough: the ring may only be passing an unstable wave.
    if len(distances) >= 2 and max(distances[-2:]) < 2e-5:
        return True
    recent = distances[-3:]
    return len(recent) == 3 and recent[2] < min(recent[1], 0.02) and recent[1] < recent[0]


def _dies_out(state: Array, sizes: Array, time: float) -> NoWaveError:
    uniform = (np.ptp(state, axis=0) <= 1e-4 * sizes).all()
    return NoWaveError(
        f"The ring dies out: by t = {time:.6g} it rests in a "
        f"{'uniform state' if uniform else 'stationary pattern'}. Try more nodes, a stronger "
        "one-sided initial state, or parameters at which it oscillates. Phase oscillators need a "
        "frequency other than zero."
    )
