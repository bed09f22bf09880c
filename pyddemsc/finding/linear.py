"""Waves of a Hamiltonian lattice, grown from the linear mode of their k."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from pyddemsc.arrays import Array
from pyddemsc.bvp import newton
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import (
    INTEGRAL,
    Condition,
    Integrand,
    Point,
    Problem,
    scalar,
    widest_interval,
)
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.refine import resolve
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, LimitError, NoWaveError
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.places import ahead
from pyddemsc.model.positions import Spacing, combined, positions_of, translations
from pyddemsc.model.ring import Ring
from pyddemsc.model.system import System
from pyddemsc.wave.correct import correct_rough
from pyddemsc.wave.freedom import with_symmetries
from pyddemsc.wave.wave import Wave

# A family that needs more steps to a nearby size is caught among resonances.
_MOST_STEPS = 30


def from_linear_mode(
    ring: Ring,
    wavenumber: float,
    near: Array,
    spacing: Spacing,
    amplitude: float | None,
    period: float | None,
    tolerance: float,
) -> Wave:
    """The wave with this amplitude or period, on the family of the uniform state ``near``.

    Modes are tried from the slowest on or, given a period, from the nearest to it.
    """

    def finished(rough: Wave, period: float) -> Wave:
        samples = rough.samples(4 * rough.profile.mesh.size)
        wave = correct_rough(
            ring, samples, period, wavenumber, spacing=spacing, tolerance=tolerance
        )
        return replace(wave, route="linear mode")

    step = combined(*positions_of(ring, spacing), ring.dimension)
    rest, modes = _modes(ring, wavenumber, near, step)
    # With a phase symmetry the sine stays exact, but its frequency may pass through 0 as it grows.
    for _, vector in modes if amplitude else ():
        sine = _sine(ring, wavenumber, rest, amplitude or 0, vector, 1.0, spacing)
        times = sine.profile.mesh.collocation_points
        slopes, rates = sine.profile.slope(times), sine.velocity(times)
        frequency = np.sum(slopes * rates) / np.sum(slopes**2)
        if np.abs(rates - frequency * slopes).max() < 1e-6 * frequency * np.abs(slopes).max():
            with suppress(ConvergenceError):
                return finished(sine, 1 / frequency)
    modes = [mode for mode in modes if mode[0] > 0]
    modes.sort(key=lambda mode: abs(np.log(mode[0] / period)) if period else -mode[0])
    endings = []
    for linear, vector in modes:
        try:
            wave = _grown(ring, wavenumber, rest, linear, vector, spacing, amplitude, period)
            return finished(wave, period or wave.period)
        except (ConvergenceError, LimitError) as error:
            endings.append(f"- the mode of period {linear:.6g}: {error}")
    raise NoWaveError(
        "\n".join([f"No wave with k = {wavenumber:.6g} grows from a linear mode.", *endings])
        + ("" if endings else " The uniform state has no mode that oscillates at this k.")
        + "\nTry the opposite k, a smaller amplitude, another period, or another uniform state as "
        "initial. Or give correct_wave a guess."
    )


def uniform_rest(ring: Ring, near: Array, step: Array) -> Array:
    """The uniform state beside ``near`` that is at rest, apart from a drift of positions."""
    system, parameters = system_of(ring), parameter_values(ring)
    positions, gains = np.reshape(translations(ring), (-1, ring.dimension)), ahead(ring, step)
    across = np.eye(ring.dimension) - np.linalg.pinv(positions) @ positions

    def sides(state: Array) -> Array:
        return across @ system(state + gains, parameters)

    rest = near
    if np.isfinite(sides(near)).all() and sides(near).any():
        rest = least_squares(sides, near, xtol=1e-15, ftol=1e-15, gtol=None).x
    largest = np.abs(system.by_states(rest + gains, parameters)).max(initial=0)
    if not np.abs(sides(rest)).max() <= 1e-9 * largest < np.inf:
        raise NoWaveError(
            "No uniform state at rest was found to grow the wave from. Give one as initial, or "
            "give correct_wave a guess."
        )
    return rest


def at_amplitude(wave: Wave, amplitude: float, tolerance: float) -> Wave:
    """The wave beside this one whose liveliest node has that amplitude in the first variable."""
    problem, point = _by_liveliest(wave)
    start = point.with_values({"amplitude": amplitude})
    return wave.at_point(resolve(problem, newton.solve(problem, start), tolerance, newton.solve))


def at_size(wave: Wave, amplitude: float | None, period: float | None, tolerance: float) -> Wave:
    """The wave of this one's family with that amplitude or period, which may lie far away."""
    if not wave.free_period:
        raise ConvergenceError("the wave has no family")
    name, target = ("period", period) if period else ("amplitude", amplitude or 0.0)
    problem, first = (wave.problem, wave.point) if period else _by_liveliest(wave)
    bounds = min(first[name], target), max(first[name], target)
    path = Path(NativeEngine(), problem, name, target, bounds, tolerance, _MOST_STEPS, 0.5)
    *_, last = path.points(first)
    if path.reason:
        raise ConvergenceError(path.reason)
    return wave.at_point(last)


def _by_liveliest(wave: Wave) -> tuple[Problem, Point]:
    """The wave's problem and point, with the amplitude of its liveliest node as a parameter."""
    values, weights = wave.profile.values, wave.profile.mesh.weights
    size = base_of(wave.ring).dimension
    row = size * int(np.argmax(np.ptp(values[::size], axis=1)))
    mean = values[row] @ weights
    amplitude = np.sqrt(2 * (values[row] - mean) ** 2 @ weights)
    point = wave.point.with_values({"amplitude": amplitude, "mean": mean})
    return _with_amplitude(wave.problem, row), point


def _modes(
    ring: Ring, wavenumber: float, near: Array, step: Array
) -> tuple[Array, list[tuple[float, Array]]]:
    """The uniform state, and the signed T and the vector of each mode e^(2 pi i (t/T - n k))."""
    system, rest = system_of(ring), uniform_rest(ring, near, step)
    offsets = system.offsets[:, 0]
    matrices = system.jacobians(rest + ahead(ring, step), parameter_values(ring))
    phases = np.exp(-2j * np.pi * wavenumber * offsets)
    rates, vectors = np.linalg.eig(np.tensordot(phases, matrices, 1))
    turning = np.abs(rates.imag) > 1e6 * np.abs(rates.real) + 1e-7 * np.abs(matrices).max()
    return rest, list(zip(2 * np.pi / rates.imag[turning], vectors.T[turning], strict=True))


def _first_moving(vector: Array) -> int:
    return int(np.argmax(np.abs(vector) > 1e-6 * np.abs(vector).max()))


def _sine(
    ring: Ring,
    wavenumber: float,
    rest: Array,
    size: float,
    vector: Array,
    period: float,
    spacing: Spacing,
) -> Wave:
    mesh = Mesh.uniform(max(8, int(np.ceil(1 / widest_interval(wavenumber)))))
    swing = np.outer(vector / vector[_first_moving(vector)], np.exp(2j * np.pi * mesh.nodes)).real
    profile = Profile.without_drift(mesh, rest[:, None] + size * swing)
    return with_symmetries(Wave(ring, profile, period, wavenumber, free_period=True), spacing)


def _grown(
    ring: Ring,
    wavenumber: float,
    rest: Array,
    linear: float,
    vector: Array,
    spacing: Spacing,
    amplitude: float | None,
    period: float | None,
) -> Wave:
    """Continue in the amplitude: the period hardly moves a small wave, and may turn round."""
    row = _first_moving(vector)
    size = amplitude / 20 if amplitude else 0.01
    for _ in range(5):
        wave = _sine(ring, wavenumber, rest, size, vector, linear, spacing)
        problem = _with_amplitude(wave.problem, row)
        first = wave.point.with_values({"amplitude": size, "mean": rest[row]})
        try:
            first = newton.solve(problem, first)
            # The start must lie between the linear period and the wanted one, or it may miss both.
            if abs(np.log(first["T"] / linear)) < (
                abs(np.log(period / linear)) / 2 if period else 0.05
            ):
                break
        except ConvergenceError:
            pass
        size /= 8
    else:
        raise ConvergenceError("no small wave lies beside it, as at a resonance or a linear model")

    target = amplitude or 1e4 * size
    path = Path(
        NativeEngine(), problem, "amplitude", target, (0.0, target), 1e-8, 400, 1.0, stride=3.0
    )
    path.first_step, last = size / 10, first
    for point in path.points(first):
        wave.at_point(point)
        if period and (point["T"] - period) * (last["T"] - period) < 0:
            guess = point.towards(last, (point["T"] - period) / (point["T"] - last["T"]))
            return wave.at_point(newton.solve(wave.problem, guess.with_values({"period": period})))
        if period and abs(np.log(point["T"] / period)) > abs(np.log(linear / period)) + 0.7:
            break
        last = point
    if period or last["amplitude"] != target:
        raise ConvergenceError(
            f"its family was left at the amplitude {last['amplitude']:.6g} and the period "
            f"{last['T']:.6g}"
        )
    return wave.at_point(last)


def _with_amplitude(base: Problem, row: int) -> Problem:
    """The period gives way to the amplitude of one variable: that of a sine with its variance."""
    mean, amplitude = scalar("mean"), scalar("amplitude")
    system = base.system
    wider = System(
        system.formula, system.sides, system.terms, [*system.parameters, mean, amplitude]
    )
    variance = (INTEGRAL - mean**2) / amplitude - amplitude / 2
    return (
        replace(base, system=wider)
        .constrained(Condition("the mean", INTEGRAL - mean, (Integrand("mean", row, row),)), "mean")
        .constrained(
            Condition("the amplitude", variance, (Integrand("product", row, row),)), "period"
        )
    )
