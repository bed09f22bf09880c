"""From a guess of the profile to a wave, by Newton's method on an adapting mesh."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, VectorLike
from pyddemsc.bvp import newton
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.refine import resolve
from pyddemsc.errors import ConvergenceError, FarFromGuess, InputError, NotIsolatedError
from pyddemsc.model.cells import CellLike, base_of, in_cells, is_auto, sides_of
from pyddemsc.model.labels import as_states
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import is_conservative
from pyddemsc.wave.cells import SAME_PROFILE, SAME_WITHIN_ERRORS, smaller_cells
from pyddemsc.wave.equation import damped_mask
from pyddemsc.wave.freedom import free_direction, keeps_period
from pyddemsc.wave.guess import departure, first_guesses
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_wavenumber, wavenumber_on

TOLERANCE = 1e-10
_SINGULAR = 1e-7
# The least-squares iteration stops at a tenth of this residual.
_SOLVED = 1e-8
# The work of a least-squares solution, in evaluations of the equations, for each unknown.
_LEAST_SQUARES_WORK = 50
# Relative to the scales: well above rounding, and well below any tolerance.
_BESIDE = 1e-13
_NEAR_MISS = "the equations are almost met there, but not quite, as just past a fold"

Spend = Callable[[float], object]


def correct_wave(
    ring: Ring,
    samples: ArrayLike,
    period: float | None,
    wavenumber: VectorLike,
    *,
    times: ArrayLike | None = None,
    cell: CellLike = None,
    spacing: Spacing = None,
    tolerance: float = TOLERANCE,
) -> Wave:
    """Correct a guess of a wave, stable or not.

    Parameters
    ----------
    samples
        One period of the profile, of shape (M, d), even over [0, T) unless ``times`` is given.
        A conserved quantity keeps the value that it has here. Positions are given without
        their spacing and drift. With a cell the shape is (M, cell, d). With a drive the first
        sample is that at t = 0, or at the first of ``times``, and a constant guess may do.
    period
        A guess of T. With ``times`` it may be None, and is then read off the data. Where the
        period is free, as on a Hamiltonian lattice, it is kept.
    wavenumber
        k = tau/T, which is held fixed. On a lattice it has an entry for each axis.
    times
        The increasing time of each sample, in any unit: the model's, 0 to 1, or another. Of
        several periods the first is taken.
    cell
        After how many nodes the state repeats. Then k is the lag from one cell to the next. With
        ``"auto"`` the samples show the cell, and the result has the smallest that it allows.
    spacing
        For a model in positions, the mean of x[1] - x: a number, or one for each position by name.
        On a lattice it has an entry for each axis. With a drive it may be that of kinks.
    tolerance
        The mesh is refined until the profile's relative error is below this.

    Raises
    ------
    ConvergenceError
        If no wave lies near the guess.
    NotIsolatedError
        If the wave is one of a continuum at this wave number.

    Warns
    -----
    FarFromGuess
        If the period differs from the guess by over 10%, or the profile by over 30%.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring, samples = _by_cell(ring, as_states(samples, ring.variables, "samples"), cell)
    period = None if period is None else checks.positive_number(period, "period")
    wavenumber = wavenumber_on(ring, checked_wavenumber(ring, wavenumber))
    tolerance = checks.tolerance(tolerance)
    guesses = first_guesses(ring, samples, times, period, wavenumber, spacing)
    wave, guess = _first_to_converge(guesses, tolerance)
    wave.require_order(ConvergenceError)
    if difference := departure(wave, guess):
        warnings.warn(
            f"The wave that was found is far from the guess: {difference}. It solves the "
            "equations, but may not be the wave that you meant. Check the period, k, the "
            "parameters and the order of the variables.",
            FarFromGuess,
            stacklevel=2,
        )
    return in_smallest_cell(wave, tolerance) if is_auto(cell) else wave


def _by_cell(ring: Ring, samples: Array, cell: CellLike) -> tuple[Ring, Array]:
    """The model of the user's cell, and the samples with a column for each of its variables."""
    size = base_of(ring).dimension
    if size == 1 and samples.ndim == ring.axes + 1 and cell is not None:
        samples = samples[..., None]
    by_node = samples.ndim == ring.axes + 2 and samples.shape[-1] == size
    if cell is not None and (by_node or not is_auto(cell)):
        ring = in_cells(ring, samples.shape[1:-1] if is_auto(cell) else cell)
    shape = (*sides_of(ring), size)
    if samples.shape[1:] == shape or samples.shape[1:] == (ring.dimension, 1):
        return ring, samples.reshape(len(samples), -1)
    if cell is None and by_node:
        raise InputError(
            f"samples of the shape {samples.shape} hold several nodes. If the state repeats only "
            'after them, give cell="auto". For a traveling wave, give those of one node.'
        )
    if cell is not None and samples.shape[1:] != (ring.dimension,):
        sides = "cell" if is_auto(cell) else ", ".join(map(str, shape[:-1]))
        raise InputError(
            f"With this cell, samples must have the shape (M, {sides}, {size}): the times, the "
            f"nodes of one cell and the variables. They have {samples.shape}."
        )
    return ring, samples


def correct_rough(
    ring: Ring,
    samples: Array,
    period: float,
    wavenumber: VectorLike,
    *,
    spacing: Spacing = None,
    tolerance: float = TOLERANCE,
    spend: Spend = float,
) -> Wave:
    """The same without the warning, for searches that expect their guesses to move.

    ``spend`` is told the work of each slow fallback, and may raise ``ConvergenceError`` instead.
    """
    guesses = first_guesses(ring, samples, None, period, wavenumber_on(ring, wavenumber), spacing)
    return _first_to_converge(guesses, tolerance, spend)[0]


def _first_to_converge(
    guesses: Iterable[Wave], tolerance: float, spend: Spend = float
) -> tuple[Wave, Wave]:
    for guess in guesses:
        try:
            wave = _in_family(guess, tolerance, spend) or _correct(guess, tolerance, spend)
        except ConvergenceError as error:
            guess.require_smooth()
            cause = str(error)
            continue
        wave.require_smooth()
        return wave, guess
    raise ConvergenceError(
        f"No wave with k = {guess.label} was found near the guess: {cause}. Check the "
        "period and the sign of k, start from a simulation with find_wave, or reach this "
        "wave from a known one with continue_wave."
    )


def minimal(wave: Wave, tolerance: float, *, cell: bool) -> Wave:
    """The wave with its minimal period and, if asked, its smallest ``cell``."""
    wave = once_round(wave, tolerance)
    return in_smallest_cell(wave, tolerance) if cell else wave


def in_smallest_cell(wave: Wave, tolerance: float) -> Wave:
    for sides, wavenumber, samples in smaller_cells(wave):
        ring, spacing = in_cells(wave.ring, sides), wave.full_spacing
        return correct_rough(
            ring, samples, wave.period, wavenumber, spacing=spacing, tolerance=tolerance
        )
    return wave


def once_round(wave: Wave, tolerance: float) -> Wave:
    """The wave with its minimal period, if its profile runs several times round one orbit."""
    times, scales = wave.profile.mesh.nodes, wave.scales[:, None]
    count = wave.drive_periods
    for laps in (each for each in range(count or 6, 1, -1) if count % each == 0):
        change = wave.profile(times + 1 / laps) - wave.profile(times)
        angles = angle_mask(wave.ring)
        change[angles] = np.sin(change[angles] / 2)
        if np.abs(change / scales).max() < max(SAME_PROFILE, SAME_WITHIN_ERRORS * wave.error):
            lap = wave.period / laps
            samples = wave(np.linspace(0, lap, 4 * len(times), endpoint=False))
            return correct_rough(
                wave.ring,
                samples,
                lap,
                np.multiply(laps, wave.wavenumber),
                spacing=wave.full_spacing,
                tolerance=tolerance,
            )
    return wave


def resolved(wave: Wave) -> Wave:
    """The wave to the default tolerance."""
    return wave.at_point(resolve(wave.problem, wave.point, TOLERANCE, newton.solve))


@lru_cache(maxsize=4)
def refined(wave: Wave) -> Wave:
    """The wave solved again on a mesh twice as fine. Differences from it estimate errors."""
    start = wave.point.on(wave.profile.mesh.halved)
    if wave.at_rest:
        return _solved_again(wave)
    with suppress(ConvergenceError):
        return wave.at_point(newton.solve(wave.problem, start))
    # At a fold k does not fix the wave, but the period does.
    unknowns = tuple("k" if name == "T" else name for name in wave.problem.unknowns)
    with suppress(ConvergenceError):
        point = newton.solve(replace(wave.problem, unknowns=unknowns), start)
        if abs(point["k"] - start["k"]) <= 1e-8:
            return wave.at_point(point.with_values({"k": start["k"]}))
    raise ConvergenceError(
        "The wave cannot be solved again on a finer mesh, so its error is unknown. It may sit "
        "where two families cross: take a wave beside that point."
    )


def _solved_again(rest: Wave) -> Wave:
    """From a start beside it, so that it has other rounding errors, which are all that it has."""
    noise = np.random.default_rng(0).standard_normal(rest.profile.periodic.shape)
    values = rest.profile.periodic + _BESIDE * noise * rest.scales[:, None]
    start = Point(replace(rest.profile, periodic=values), rest.point.values)
    with suppress(ConvergenceError):
        return rest.at_point(newton.solve(rest.problem, start, rest.point))
    return rest.at_point(start)


def may_have_free_period(wave: Wave) -> bool:
    damped = damped_mask(wave.ring, wave.positions).any()
    return bool(damped) and is_conservative(wave.ring, wave.profile.values, wave.step)


def _in_family(guess: Wave, tolerance: float, spend: Spend) -> Wave | None:
    """The wave with the guess's own period, if that is free."""
    if may_have_free_period(guess):
        with suppress(ConvergenceError):
            wave = _correct(replace(guess, free_period=True), tolerance, spend)
            # An isolated wave needs no damping at its own period either, but does beside it.
            for factor in (1 + 1e-4, 1 - 1e-4):
                with suppress(ConvergenceError):
                    beside = wave.point.with_values({"period": factor * wave.period})
                    wave.at_point(newton.solve(wave.problem, beside))
                    return wave
    return None


def _correct(guess: Wave, tolerance: float, spend: Spend) -> Wave:
    def solve(problem: Problem, start: Point) -> Point:
        try:
            point = newton.solve(problem, start)
            _require_motion(point, guess)
        except ConvergenceError:
            spend(_LEAST_SQUARES_WORK * start.profile.periodic.size)
            point = newton.solve_least_squares(problem, start)
            _require_motion(point, guess)
            if problem.mesh_error(point) > tolerance:
                return point
            _require_isolated(guess.at_point(point))
            try:
                point = newton.solve(problem, point)
            except ConvergenceError:
                raise ConvergenceError(_NEAR_MISS) from None
            _require_motion(point, guess)
        return point

    first = solve(guess.problem, guess.point)
    wave = guess.at_point(resolve(guess.problem, first, tolerance, solve))
    _require_isolated(wave)
    return wave


def _require_motion(point: Point, guess: Wave) -> None:
    ranges = np.ptp(point.profile.values, axis=1) / guess.scales
    # A drive in a coefficient may leave a ring at rest, which then is its locked state.
    if (ranges.max() < 1e-4 and not guess.ring.drive) or point["T"] < 1e-4 * guess.period:
        raise ConvergenceError("the iteration fell onto a state at rest")


def _require_isolated(wave: Wave) -> None:
    if abs(newton.distance_to_singularity(wave.problem, wave.point)) >= _SINGULAR:
        return
    if not wave.free_period and may_have_free_period(wave) and not keeps_period(wave):
        raise ConvergenceError(
            "on a Hamiltonian or reversible lattice the period is kept, and no wave has this one, "
            f"though one has {wave.period:.6g}"
        )
    # Where the equations have no solution, the Jacobian is singular at their least residual.
    if newton.misfit(wave.problem, wave.point) > max(_SOLVED, 10 * wave.error):
        raise ConvergenceError(_NEAR_MISS)
    raise NotIsolatedError(
        f"The wave is not isolated: it is free in a direction that changes {free_direction(wave)}. "
        "The model is linear, has a further continuous symmetry or a nonlinear conserved quantity, "
        "or the wave sits on a bifurcation. Add a nonlinear term, remove the symmetry by a change "
        "of variables, or move a parameter slightly."
    )
