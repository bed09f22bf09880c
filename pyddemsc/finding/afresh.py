"""Waves like a known one, at values to which no continuation has led."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import Point
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path
from pyddemsc.errors import ConvergenceError, LimitError, NoWaveError
from pyddemsc.family.switch import first_points, small_wave
from pyddemsc.finding.find import find_wave
from pyddemsc.model.ring import Ring
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.hopf import find_hopf
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import nearest_fraction, vector_of

# Most such searches fail, so each gets this share of the usual work.
_EFFORT = 0.1
# A search runs at a fraction within this share of k, if k itself needs a large ring.
_NEARBY = 0.02
# The search for the next Hopf point starts this share of the span past the last.
_LEAP = 1e-3
_MOST_HOPF_POINTS = 30


def wave_afresh(like: Wave, point: Point) -> Wave:
    """A wave with the values of ``point``, by the routes of ``find_wave``, or ``NoWaveError``."""
    wavenumber = like.problem.wavenumbers(point)
    count = nearest_fraction(wavenumber, _NEARBY * np.abs(wavenumber).max())
    crests = np.round(wavenumber * count).astype(int)
    shape = like.ring.nodes or vector_of(count // np.gcd(crests, count))
    # The user has chosen the value of a conserved sum, but a chain's momentum is only its frame.
    chosen = like.conserved and not (like.positions or like.ring.kinks)
    state = _mean_state(like) if chosen else None
    found = find_wave(
        _model_at(like, point),
        shape,
        initial=None if state is None else np.tile(state, (*np.atleast_1d(shape), 1)),
        wavenumber=vector_of(crests / count),
        spacing=_spacing_at(like, point),
        period=point["period"] if like.free_period else None,
        effort=_EFFORT,
    )
    return _moved(found, {name: point[name] for name in ("direction", "k") if name in point.values})


def small_waves(
    like: Wave, point: Point, label: str, span: tuple[float, float]
) -> Iterator[tuple[float, Wave]]:
    """A wave beside each Hopf point as one parameter of ``point`` varies, with its value."""
    name, (start, stop) = scalar_name(like, label), span
    if like.free_period or name not in (*scalar_names(like.ring).values(), "spacing1"):
        return
    ring, wavenumber = _model_at(like, point), vector_of(like.problem.wavenumbers(point))
    spacing = None if name == "spacing1" else _spacing_at(like, point)
    state, parameter = _mean_state(like), label.removeprefix("parameters.")
    for _ in range(_MOST_HOPF_POINTS):
        try:
            hopf = find_hopf(
                ring, wavenumber, parameter, (start, stop), state=state, spacing=spacing
            )
        except (NoWaveError, ConvergenceError, LimitError):
            return
        rest, swing = small_wave(hopf)
        # At a degenerate Hopf point there is no branch to start.
        with suppress(ConvergenceError):
            small = first_points(
                NativeEngine(), rest.problem, name, rest.point, swing, stop - span[0]
            )
            yield small[1][name], rest.at_point(small[1])
        start, state = max(hopf.value, start) + _LEAP * (stop - span[0]), hopf.state
        if start >= stop:
            return


def _model_at(like: Wave, point: Point) -> Ring:
    return like.ring.with_parameters({n: point[i] for n, i in scalar_names(like.ring).items()})


def _spacing_at(like: Wave, point: Point) -> dict[str, float] | None:
    return {name: point[f"spacing{n + 1}"] for n, name in enumerate(like.spacing)} or None


def _mean_state(like: Wave) -> Array:
    return like.profile.periodic @ like.profile.mesh.weights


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
            raise NoWaveError(
                f"A wave with k = {wave.label} does not reach {value:.6g}: {path.reason}."
            )
        wave = wave.at_point(last)
    return wave
