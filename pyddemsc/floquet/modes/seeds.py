"""Seeds (lambda, phi, zeta): solutions of (S9) for exponents of the reduced monodromy matrix."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array, Phi, Vector
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.coefficients import (
    coarseness,
    coefficient_mesh,
    fastest_rate,
    mean_strengths,
)
from pyddemsc.floquet.modes.operator import Mode, Operator, exponent_scale, operator_on
from pyddemsc.floquet.monodromy.gershgorin import rate_bounds
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import nearest_fraction, vector_of

# An exponent from a wave at a nearby k may be off by this share of its size.
_ROUGH_SEED = 1e-2
# The error of a mesh whose intervals are as wide as those that A(t) demands.
_RESOLVED = 1e-10
# Up to this N0, a wave's own matrix is cheap enough.
_FEW_CLASSES = 60
# The most rounds in which a mesh is adapted to a mode, and a smooth mode's fewest intervals.
_ROUNDS, _FEWEST_INTERVALS = 8, 16
# A coarser mesh is worth its check if it has less than this share of the intervals.
_WORTH_COARSENING = 0.7
# The square of a relative change in one period that is only rounding.
_STILL = 1e-16


def trivial_mode(wave: Wave) -> Mode:
    """(0, 0, y'), the shift of the wave in time, or else the mode of the state's one symmetry."""
    mesh = coefficient_mesh(wave)
    phi = 0.0 if wave.ring.axes == 1 or wave.direction else np.zeros(wave.ring.axes)
    if wave.shifts_in_time:
        zeta = wave.velocity(mesh.nodes)
    else:
        zeta = operator_on(wave, mesh, 0.0).nearest(0.0, phi).zeta.periodic
        zeta = (zeta / zeta.flat[np.abs(zeta).argmax()]).real
    norm = np.sqrt(wave.period * np.sum(zeta**2 @ mesh.weights))
    return Mode(0j, phi, Profile.without_drift(mesh, zeta / norm + 0j))


@lru_cache(maxsize=4)
def wave_rate(wave: Wave) -> float:
    """The angular frequency at which the profile typically changes: |y''|/|y'|, or 2 pi/T."""
    if wave.at_rest:
        return 2 * np.pi / wave.period
    scales, mesh = wave.scales[:, None], coefficient_mesh(wave)
    shift = Profile.without_drift(mesh, wave.velocity(mesh.nodes))
    sizes = [np.sum(np.abs(v / scales) ** 2 @ mesh.weights) for v in (shift.slopes, shift.periodic)]
    # A drive in a coefficient may leave the ring at rest.
    return float(
        max(np.sqrt(sizes[0] / (sizes[1] + _STILL / wave.period**2)), 2 * np.pi) / wave.period
    )


def nearby_simple(wave: Wave, lag: float = 0.02) -> Wave:
    """The same profile at a simple fraction k, which changes the phase lag by at most ``lag``.

    It no longer solves the profile equation, but its exponents are close to the wave's.
    """
    if wave.direction or (wave.classes or np.inf) <= _FEW_CLASSES:
        return wave
    distances = np.abs(system_of(wave.ring).offsets).sum(axis=1)
    # A change of tau matters little if the wave is slow, and also if the coupling is weak.
    rate = min(wave_rate(wave) * wave.ring.radius, mean_strengths(wave) @ distances)
    count = nearest_fraction(wave.wavenumber, lag / max(rate * wave.period, lag))
    if (wave.classes or np.inf) <= 2 * count:
        return wave
    return replace(
        wave, wavenumber=vector_of(np.round(np.multiply(wave.wavenumber, count)) / count)
    )


def seed_at(
    wave: Wave, exponent: complex, phi: Phi, tolerance: float, accuracy: float = _ROUGH_SEED
) -> Mode:
    """A ``smooth_mode`` to go on from, and so on no more intervals than it needs."""
    return _coarsened(wave, smooth_mode(wave, exponent, phi, tolerance, accuracy), tolerance)


def smooth_mode(
    wave: Wave, exponent: complex, phi: Phi, tolerance: float, accuracy: float = _ROUGH_SEED
) -> Mode:
    """The mode of an exponent, shifted in Im(lambda) so that zeta is smoothest.

    The mode's exponent may differ from the given one by ``accuracy``, relative to its size.
    """
    # Before the shift, zeta may turn N0/2 times a period, and as fast as the nodes can.
    intervals = (
        (nearby_simple(wave).classes or 0) / 2 + abs(exponent.imag) * wave.period / (2 * np.pi) + 4
    )
    first, scale, cause = intervals, exponent_scale(wave, exponent), ""
    while True:
        try:
            operator = Operator(wave, coefficient_mesh(wave).narrowed(1 / intervals))
            mode = operator.nearest(exponent, phi)
            if abs(mode.exponent - exponent) < 3 * _ROUGH_SEED * scale:
                smooth = _smoothest(wave, mode)
                seed = resolve_mode(wave, smooth, tolerance)
                if (
                    abs(seed.exponent - smooth.exponent + mode.exponent - exponent)
                    < accuracy * scale
                ):
                    return seed
        except ConvergenceError as error:
            cause = f": {error}"
        rate = rate_bounds(wave, exponent.real)[0].max() + fastest_rate(wave)
        if wave.at_rest or intervals > 4 * first + rate * wave.period:
            raise ConvergenceError(f"no eigenfunction was found for {exponent:.4g}{cause}")
        intervals *= 2


def _smoothest(wave: Wave, mode: Mode) -> Mode:
    mesh, scales = mode.zeta.mesh, wave.scales[:, None]
    values, slopes = mode.zeta.periodic / scales, mode.zeta.slopes / scales
    frequency = np.sum((values.conj() * slopes).imag @ mesh.weights)
    # A phi on the wave's line must stay there.
    repeats, step = (
        (1, np.array(wave.wavenumber))
        if np.ndim(mode.phi)
        else (wave.line.repeats, wave.line.wavenumber)
    )
    laps = round(frequency / np.sum(np.abs(values) ** 2 @ mesh.weights) / (2 * np.pi * repeats))
    turns = laps * repeats
    return Mode(
        mode.exponent + 2j * np.pi * turns / wave.period,
        mode.phi - 2 * np.pi * laps * step,
        replace(mode.zeta, periodic=mode.zeta.periodic * np.exp(-2j * np.pi * turns * mesh.nodes)),
        mode.splitting,
    )


def resolve_mode(wave: Wave, guess: Mode, tolerance: float) -> Mode:
    """The mode near ``guess``, on a mesh that resolves both it and the wave."""
    mode = Operator.of(wave, guess).polish(guess)
    for _ in range(_ROUNDS):
        mesh = mode.zeta.mesh
        errors = _errors(wave, mode)
        if errors.max() <= max(tolerance, 3 * wave.error):
            return mode
        finer = mesh.equidistributed(errors, tolerance, widest_interval(wave.wavenumber))
        mode = Operator.of(wave, mode, finer).polish(mode)
    raise ConvergenceError(f"the eigenfunction of {guess.exponent:.4g} cannot be resolved")


def _errors(wave: Wave, mode: Mode) -> Array:
    scales = wave.scales
    size = np.abs(mode.zeta.periodic / scales[:, None]).max()
    own = wave.profile.on(mode.zeta.mesh).errors(scales)
    sharp = _RESOLVED * coarseness(wave, mode.zeta.mesh) ** mode.zeta.mesh.degree
    return np.max([mode.zeta.errors(size * scales), own, sharp], axis=0)


def _coarsened(wave: Wave, mode: Mode, tolerance: float) -> Mode:
    """The mode on no more intervals than it needs, unless that would move its exponent."""
    size, widest = exponent_scale(wave, mode.exponent), widest_interval(wave.wavenumber)
    # Where zeta is small, wide intervals may still miss an adjoint that is large.
    for width in (widest, widest / 2, widest / 4):
        coarse = mode
        for _ in range(_ROUNDS):
            errors = _errors(wave, coarse)
            coarse = mode.on(coarse.zeta.mesh.equidistributed(errors, tolerance, width))
        if coarse.zeta.mesh.intervals >= _WORTH_COARSENING * mode.zeta.mesh.intervals:
            break
        with suppress(ConvergenceError):
            coarse = Operator.of(wave, coarse).polish(coarse)
            if abs(coarse.exponent - mode.exponent) < tolerance * size:
                return coarse
    return mode


def mode_near(wave: Wave, exponent: complex, phi: Vector | Phi, tolerance: float = 1e-9) -> Mode:
    """The mode of a pair (lambda, phi) for which zeta is known to be smooth."""
    place = np.array(phi) if isinstance(phi, tuple) else phi
    guess = Operator(wave, coefficient_mesh(wave).narrowed(1 / _FEWEST_INTERVALS)).nearest(
        exponent, place
    )
    return resolve_mode(wave, guess, tolerance)
