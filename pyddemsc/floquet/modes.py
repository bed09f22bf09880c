"""Seeds (lambda, phi, zeta): solutions of (S9) for exponents of the reduced monodromy matrix."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.operator import Mode, Operator, exponent_scale
from pyddemsc.floquet.propagator import coefficient_bounds, fastest_rate, turning_rates
from pyddemsc.model.numeric import system_of
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of


def trivial_mode(wave: Wave) -> Mode:
    """(0, 0, y'): the shift of the wave in time."""
    mesh = wave.profile.mesh
    velocity = wave.velocity(mesh.nodes)
    norm = np.sqrt(wave.period * np.sum(velocity**2 @ mesh.weights))
    phi = 0.0 if wave.ring.axes == 1 or wave.direction else np.zeros(wave.ring.axes)
    return Mode(0j, phi, Profile.without_drift(mesh, velocity / norm + 0j))


@lru_cache(maxsize=4)
def wave_rate(wave: Wave) -> float:
    """The angular frequency at which the profile typically changes: |y''|/|y'|, or 2 pi/T."""
    shift = trivial_mode(wave).zeta
    scales, mesh = wave.profile.scales()[:, None], shift.mesh
    sizes = [
        np.sum(np.abs(v / scales) ** 2 @ mesh.weights)
        for v in (shift.slope(mesh.nodes), shift.periodic)
    ]
    return float(max(np.sqrt(sizes[0] / sizes[1]), 2 * np.pi) / wave.period)


def nearby_simple(wave: Wave, lag: float = 0.02) -> Wave:
    """The same profile at a simple fraction k, which changes the phase lag by at most ``lag``.

    It no longer solves the profile equation, but its exponents are close to the wave's.
    """
    if wave.direction or (wave.classes or np.inf) <= 60:
        return wave
    strengths = coefficient_bounds(wave)[1].sum(axis=2).max(axis=1)
    distances = np.abs(system_of(wave.ring).offsets).sum(axis=1)
    # A change of tau matters little if the wave is slow, and also if the coupling is weak.
    rate = min(wave_rate(wave) * wave.ring.radius, strengths @ distances)
    allowed = lag / max(rate * wave.period, lag)
    wavenumber, count = np.atleast_1d(wave.wavenumber), 1
    while np.abs(np.round(wavenumber * count) / count - wavenumber).max() > allowed:
        count += 1
    if (wave.classes or np.inf) <= 2 * count:
        return wave
    return replace(wave, wavenumber=vector_of(np.round(wavenumber * count) / count))


def seed_at(wave: Wave, exponent: complex, phi: Vector, tolerance: float) -> Mode:
    """The mode of an exponent of P(theta), shifted in Im(lambda) so that zeta is smoothest."""
    assert wave.classes is not None
    # Before the shift, zeta may turn N0/2 times a period, and as fast as the nodes can.
    intervals = wave.classes / 2 + abs(exponent.imag) * wave.period / 6 + 4
    fastest = fastest_rate(wave)
    if wave.ring.delays.any():
        fastest += turning_rates(wave, exponent.real).max()
    enough = 4 * intervals + fastest * wave.period
    accuracy = 1e-3 * exponent_scale(wave, exponent)
    while True:
        try:
            operator = Operator(wave, wave.profile.mesh.narrowed(1 / intervals))
            mode = operator.nearest(exponent, phi)
            if abs(mode.exponent - exponent) < 30 * accuracy:
                smooth = _smoothest(wave, mode)
                seed = resolve_mode(wave, smooth, tolerance)
                if abs(seed.exponent - smooth.exponent + mode.exponent - exponent) < 10 * accuracy:
                    return _coarsened(wave, seed, tolerance)
        except ConvergenceError:
            pass
        if intervals > enough:
            raise ConvergenceError(f"no eigenfunction was found for the exponent {exponent:.4g}")
        intervals *= 2


def _smoothest(wave: Wave, mode: Mode) -> Mode:
    mesh, scales = mode.zeta.mesh, wave.profile.scales()[:, None]
    values, slopes = mode.zeta.periodic / scales, mode.zeta.slope(mesh.nodes) / scales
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
    for _ in range(8):
        mesh = mode.zeta.mesh
        errors = _errors(wave, mode)
        if errors.max() <= max(tolerance, 3 * wave.error):
            return mode
        finer = mesh.equidistributed(errors, tolerance, widest_interval(wave.wavenumber))
        mode = Operator.of(wave, mode, finer).polish(mode)
    raise ConvergenceError(f"the eigenfunction of {guess.exponent:.4g} cannot be resolved")


def _errors(wave: Wave, mode: Mode) -> Array:
    scales = wave.profile.scales()
    size = np.abs(mode.zeta.periodic / scales[:, None]).max()
    own = wave.profile.on(mode.zeta.mesh).errors(scales)
    return np.maximum(mode.zeta.errors(size * scales), own)


def _coarsened(wave: Wave, mode: Mode, tolerance: float) -> Mode:
    """The mode on no more intervals than it needs, unless that would move its exponent."""
    size, widest = exponent_scale(wave, mode.exponent), widest_interval(wave.wavenumber)
    # Where zeta is small, wide intervals may still miss an adjoint that is large.
    for width in (widest, widest / 2, widest / 4):
        coarse = mode
        for _ in range(6):
            errors = _errors(wave, coarse)
            coarse = mode.on(coarse.zeta.mesh.equidistributed(errors, tolerance, width))
        if coarse.zeta.mesh.intervals >= 0.7 * mode.zeta.mesh.intervals:
            break
        with suppress(ConvergenceError):
            coarse = Operator.of(wave, coarse).polish(coarse)
            if abs(coarse.exponent - mode.exponent) < tolerance * size:
                return coarse
    return mode


def mode_near(wave: Wave, exponent: complex, phi: Vector, tolerance: float = 1e-9) -> Mode:
    """The mode of a pair (lambda, phi) for which zeta is known to be smooth."""
    place = np.array(phi) if np.ndim(phi) else phi
    guess = Operator(wave, wave.profile.mesh.narrowed(1 / 16)).nearest(exponent, place)
    return resolve_mode(wave, guess, tolerance)
