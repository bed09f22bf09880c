"""From samples of one period to the waves that Newton's method starts from."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import InputError
from pyddemsc.model.numeric import angle_mask, highest_harmonic
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import floored_on
from pyddemsc.wave.fit import feature_sizes, features
from pyddemsc.wave.freedom import with_symmetries
from pyddemsc.wave.laps import inside, possible_laps, repeats_start
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of

_FAR_PERIOD = 0.1
_FAR_SHAPE = 0.3
# An interval of a first mesh spans at most so many periods of a drive's highest harmonic.
_PER_HARMONIC = 8


def first_guesses(
    ring: Ring,
    samples: ArrayLike,
    times: ArrayLike | None,
    period: float | None,
    wavenumber: Vector,
    spacing: Spacing = None,
) -> Iterator[Wave]:
    """The guess on one mesh after another. See ``correct_wave`` for the arguments."""
    values = _checked_samples(ring, samples)
    points, start = features(ring, values) / _sizes(ring, values), 0.0
    if times is not None:
        clock = checks.real_array(times, "times")
        if clock.shape != (len(values),) or (np.diff(clock) <= 0).any():
            raise InputError(
                f"times must be {len(values)} increasing numbers, one for each sample."
            )
        start, clock = clock[0], clock - clock[0]
        laps = possible_laps(clock, points, period)
    elif period is None:
        raise InputError("Samples without times do not show their period. Give a guess of it.")
    else:
        clock = np.arange(len(values), dtype=float)
        laps = [len(values) - (len(values) > 4 and repeats_start(points))]
    if ring.drive:
        # The drive has the last word on the period, and on the lap if that is in the model's time.
        period = ring.drive.period * ring.drive.periods_in(period or laps[0])
        timed = times is not None and abs(laps[0] / period - 1) < _FAR_PERIOD
        laps = [period if timed else laps[0]]

    def guesses(lap: float, period: float) -> Iterator[Wave]:
        kept = inside(clock, lap)
        for profile in _first_profiles(
            ring, clock[kept] / lap, values[kept], wavenumber, period, start / lap
        ):
            yield _in_step(with_symmetries(Wave(ring, profile, period, wavenumber), spacing))

    if period is not None and len(laps) == 1:
        return guesses(laps[0], period)
    # The samples alone can be ambiguous, as around a long rest, so the equations choose.
    fits = {lap: _fit(next(guesses(lap, period or lap)), free=period is None) for lap in laps}
    lap = min(laps, key=lambda lap: fits[lap][0])
    return guesses(lap, period or _likely_period(lap, *fits[lap]))


def _in_step(guess: Wave) -> Wave:
    if (drive := guess.ring.drive) and not guess.keeps_step:
        raise InputError(
            f"Neighbours must lag as the drive does. With {guess.drive_periods} of its periods in "
            f"one, k times that is {text_of(drive.lags, '.10g')} plus a whole number, and k = "
            f"{guess.full_label} is not. Choose another k, period or cell."
        )
    return guess


def departure(wave: Wave, guess: Wave) -> str:
    """How ``wave`` differs from the guess that led to it, or "" if it is near."""
    if abs(np.log(wave.period / guess.period)) > np.log(1 + _FAR_PERIOD):
        return f"its period is {wave.period:.6g}, not {guess.period:.6g}"
    samples = guess.samples(1024)
    # A constant guess leaves it to the drive to give the shape.
    distance = shape_distance(wave, samples) if np.ptp(samples, axis=0).any() else 0.0
    return f"its profile differs by {distance:.0%}" if distance > _FAR_SHAPE else ""


def shape_distance(wave: Wave, samples: Array) -> float:
    """How far the profile lies from even samples of a period, relative to their variation."""
    both = [wave.samples(len(samples)), samples]
    sizes = np.maximum(*(_sizes(wave.ring, each) for each in both))
    found, given = (features(wave.ring, each) / sizes for each in both)
    # A variable that is constant in time has no range, so its level counts by its magnitude.
    levels = found.mean(axis=0), given.mean(axis=0)
    magnitudes = np.maximum(np.abs(levels).max(axis=0), 1)
    found = found - (levels[0] - levels[1]) * (1 - 1 / magnitudes)
    # A shift in time is no difference, unless it is against a drive.
    products = np.fft.rfft(given, axis=0) * np.fft.rfft(found, axis=0).conj()
    overlap = np.fft.irfft(products, len(samples), axis=0)
    shifts = np.linspace(0, len(samples), wave.drive_periods or len(samples), False, dtype=int)
    found = np.roll(found, shifts[overlap.sum(axis=1)[shifts].argmax()], axis=0)
    variation = max(np.linalg.norm(each - each.mean(axis=0)) for each in (found, given))
    return float(np.linalg.norm(found - given) / variation) if variation else 0.0


def _checked_samples(ring: Ring, samples: ArrayLike) -> Array:
    values = checks.real_array(samples, "samples")
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] != ring.dimension or len(values) < 4:
        raise InputError(
            f"samples must have the shape (M, {ring.dimension}), with M >= 4 times over one period "
            f"and a column for each of {', '.join(ring.variables)}, not {values.shape}."
        )
    if not (np.ptp(values, axis=0).any() or ring.drive):
        raise InputError("The samples are constant. Give one period of an oscillating profile.")
    return values


def _sizes(ring: Ring, values: Array) -> Array:
    """The range of each feature, but not so small that rounding in a constant one counts."""
    return feature_sizes(ring, values, np.ptp(features(ring, values), axis=0), 1e-3)


def _fit(guess: Wave, *, free: bool) -> tuple[float, float]:
    """The relative misfit of the equations, and the period: the guess's, or the best if free.

    They are integrated over each interval of the mesh, because a derivative would amplify noise.
    """
    edges, scales = guess.profile.mesh.edges, guess.scales[:, None]
    places, weights = np.polynomial.legendre.leggauss(16)
    widths = np.diff(edges)
    with np.errstate(all="ignore"):
        rates = guess.velocity(edges[:-1, None] + np.outer(widths, places + 1) / 2)
        expected = rates @ weights * widths / 2 / scales
        changes = np.diff(guess.profile(edges)) / scales
        # The largest changes are the least spoilt by noise.
        period = np.sum(changes**4) / np.sum(changes**3 * expected) if free else guess.period
        misfit = np.linalg.norm(changes - period * expected) / np.linalg.norm(changes)
    return (float(misfit), float(period)) if period > 0 and misfit >= 0 else (np.inf, guess.period)


def _likely_period(lap: float, misfit: float, fitted: float) -> float:
    """The times are the model's own, unless they are scaled or the equations say otherwise."""
    scaled = np.isclose(lap, [1, 2 * np.pi], 1e-3).any()
    return fitted if scaled or (misfit < 0.25 and abs(fitted / lap - 1) > _FAR_PERIOD) else lap


def _first_profiles(
    ring: Ring, times: Array, samples: Array, wavenumber: Vector, period: float, start: float
) -> Iterator[Profile]:
    """The samples on a mesh that smooths their noise, then on one that follows their spikes.

    With a drive, the first sample keeps its scaled time ``start``.
    """
    start = start % 1 if ring.drive else 0.0
    closed, times = np.vstack([samples, samples[:1]]), np.append(times, 1.0)
    angles = angle_mask(ring)
    closed[:, angles] = np.unwrap(closed[:, angles], axis=0)
    drift = 2 * np.pi * np.round((closed[-1] - closed[0]) / (2 * np.pi))
    periodic = closed - (start + times[:, None]) * drift
    periodic[-1] = periodic[0]
    spline: Callable[[Array], Array] = CubicSpline(
        start + times, periodic.T, axis=1, bc_type="periodic"
    )
    widest = widest_interval(wavenumber)
    if ring.drive:
        # A constant guess does not show the drive's pulses, which must not fall between the nodes.
        harmonic = highest_harmonic(ring, np.tile(samples[0], (len(ring.terms), 1)))
        widest = min(widest, _PER_HARMONIC / (harmonic * period / ring.drive.period))
    mesh = Mesh.uniform(max(12, int(np.ceil(1 / widest))))
    profile = Profile(mesh, spline(mesh.nodes), drift)
    tried = 0
    for fewest in (12, 1):
        for _ in range(6):
            errors = profile.errors(floored_on(ring, profile.sizes, samples))
            # A spike stands out from the other intervals, and noise does not.
            threshold = 1e-4 if fewest > 1 else max(1e-3, 10 * float(np.median(errors)))
            cut = (errors > threshold) & (
                np.histogram((start + times) % 1 if start else times, mesh.edges)[0] > fewest
            )
            mesh = mesh.divided(1 + cut)
            profile = Profile(mesh, spline(mesh.nodes), drift)
        if mesh.intervals > tried:
            tried = mesh.intervals
            yield profile
