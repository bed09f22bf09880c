"""Waves like a known one, at values to which no continuation has led."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import Point
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, LimitError, NoWaveError
from pyddemsc.family.hopf import hopf_points
from pyddemsc.family.switch import first_points
from pyddemsc.finding.find import find_wave
from pyddemsc.finding.front import front_from
from pyddemsc.finding.pattern import find_pattern
from pyddemsc.fronts.front import Front
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import kink_mask
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.hopf import small_wave
from pyddemsc.wave.pattern import Fractions, Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import nearest_fraction, size_of, vector_of

# Most such searches fail, so each gets this share of the usual work.
_EFFORT = 0.05
# A search runs at a fraction within this share of k, if k itself needs a large ring.
_NEARBY = 0.02


def wave_afresh(like: Wave, point: Point) -> Wave:
    """A wave with the values of ``point``, by the routes of ``find_wave``, or ``NoWaveError``."""
    if like.ring.drive:
        return _locked_afresh(like, point)
    if isinstance(like, Pattern):
        return pattern_afresh(like, point, like.fractions)
    aim = _aim(like, point)
    if isinstance(like, Front):
        return front_from(aim.ring, like.direction, like)
    wavenumber = np.atleast_1d(aim.wavenumber)
    count = nearest_fraction(wavenumber, _NEARBY * np.abs(wavenumber).max())
    crests = np.round(wavenumber * count).astype(int)
    shape = like.ring.nodes or size_of(count // np.gcd(crests, count) * like.cell)
    # The user has chosen the value of a conserved sum, but a chain's momentum is only its frame.
    chosen = like.conserved and not (like.positions or like.ring.kinks)
    found = find_wave(
        base_of(aim.ring),
        shape,
        initial=np.tile(_mean_state(like), (*np.atleast_1d(shape), 1)) if chosen else None,
        wavenumber=vector_of(crests / count),
        spacing=aim.spacing or None,
        period=aim.period if like.free_period else None,
        cell=like.cell,
        effort=_EFFORT,
    )
    return _moved(found, {name: aim.point[name] for name in polar_names(like.ring.axes)[::-1]})


def _locked_afresh(like: Wave, point: Point) -> Wave:
    """One with the same cell and multiple of the period, as on another Shapiro step."""
    own = base_of(like.ring)
    ring = own.with_parameters({name: point[inner] for name, inner in scalar_names(own).items()})
    initial, spacing = like.state(like.smallest), like.full_spacing
    found = find_wave(ring, initial=initial, spacing=spacing, cell=like.cell, effort=_EFFORT)
    if like.drive_periods % found.drive_periods:
        raise NoWaveError("The ring locks with another multiple of the drive's period.")
    return found


def pattern_afresh(like: Pattern, point: Point, wavenumber: Fractions) -> Pattern:
    """The same by ``find_pattern``, for any wave number in space."""
    aim = _aim(like, point)
    row = _mean_state(like) * ~kink_mask(base_of(like.ring))
    found = find_pattern(
        base_of(aim.ring),
        initial=row[None],
        wavenumber=vector_of(np.array(wavenumber, float)),
        spacing=aim.spacing or None,
    )
    return replace(found, period=like.period)


def _aim(like: Wave, point: Point) -> Wave:
    try:
        return like.at_point(point)
    except ConvergenceError as error:
        raise NoWaveError(f"No such wave was sought, because {error}.") from None


def small_waves(
    like: Wave, point: Point, label: str, span: tuple[float, float]
) -> Iterator[tuple[float, Wave]]:
    """A wave beside each Hopf point as one parameter of ``point`` varies, with its value."""
    if isinstance(like, Front):
        return
    name, ring = scalar_name(like, label), like.ring
    varies = name in scalar_names(ring).values() or name == "spacing1" and ring.axes == 1
    if like.free_period or not like.shifts_in_time or ring is not base_of(ring) or not varies:
        return
    # A model may have no uniform state, and a degenerate Hopf point no branch.
    with suppress(ConvergenceError, LimitError):
        aim, parameter = like.at_point(point), label.removeprefix("parameters.")
        spacing = None if name == "spacing1" else aim.spacing or None
        for hopf in hopf_points(
            aim.ring, aim.wavenumber, parameter, span, _mean_state(like), spacing
        ):
            rest, swing = small_wave(hopf)
            with suppress(ConvergenceError):
                start = rest.problem, name, rest.point, swing, span[1] - span[0]
                small = first_points(NativeEngine(), *start)[1]
                yield small[name], rest.at_point(small)


def _mean_state(like: Wave) -> Array:
    """Of one of the user's nodes."""
    mean = like.profile.periodic @ like.profile.mesh.weights
    return mean.reshape(-1, base_of(like.ring).dimension).mean(axis=0)


def _moved(wave: Wave, values: Mapping[str, float]) -> Wave:
    for name, value in values.items():
        start = wave.point[name]
        bounds = min(start, value), max(start, value)
        path = Path(NativeEngine(), wave.problem, name, value, bounds, TOLERANCE, 100, 1.0)
        try:
            *_, last = path.points(wave.point) if abs(value - start) > 1e-14 else [wave.point]
        except ConvergenceError as error:
            path.reason = str(error)
        if path.reason:
            raise NoWaveError(f"The wave with k = {wave.label} ends too soon: {path.reason}.")
        wave = wave.at_point(last)
    wave.require_order(NoWaveError)
    return wave
