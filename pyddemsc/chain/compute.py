"""How a local disturbance spreads on the infinite chain."""

import numpy as np

from pyddemsc.arrays import Array, VectorLike
from pyddemsc.chain.rates import Rates
from pyddemsc.chain.rest import settle, sweep_of
from pyddemsc.chain.result import Spreading
from pyddemsc.chain.sweep import Sweep
from pyddemsc.curves.stability import warn_once
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.modes.longwave import expander_at_zero, expansion_if_any
from pyddemsc.floquet.modes.several import slopes_and_curvatures
from pyddemsc.wave.wave import Wave

# Relative to a typical rate: how far below 0 the rate is tabulated at once.
_DEPTH = 0.5
# Relative to a typical rate. A wave without growth or group velocity has its edge at this depth.
_SHALLOW = 1e-6
_ROUNDING = 1e-12
# An error is this multiple of the difference between two estimates.
_SAFETY = 3.0
# Mixes of rate, error and bound, as ``Rates.edge`` takes them.
_RATE, _BOUND = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)


def spreading(wave: Wave, *, direction: VectorLike | None = None) -> Spreading:
    """Tell whether a local disturbance of a wave dies, is carried away, or grows where it began.

    For an unstable uniform state, the ``speeds`` are those of the pulled fronts that invade it.

    Parameters
    ----------
    direction
        On a lattice, the direction along which to look, such as (1, 0). The disturbance starts on
        a line across it, and may vary along that line in any way.

    Raises
    ------
    ConvergenceError
        If the wave has no verdict, or if its leading exponent cannot be followed to complex phi.

    Examples
    --------
    >>> spread = spreading(wave)  # doctest: +SKIP
    >>> spread.kind, spread.speeds, spread.growth(0.1)  # doctest: +SKIP
    """
    try:
        sweep, stability = sweep_of(wave, direction)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The spreading of this wave cannot be computed: {error}. Try a wave close by."
        ) from None
    growing = stability.verdict == "unstable"
    fading = stability.verdict == "stable" and not wave.zeros
    for level in (0.0, stability.exponent.real * fading - _DEPTH * sweep.scale)[not growing :]:
        for side in (-1, 1):
            sweep.reach(side * np.inf, level)
    rest, rates = settle(sweep, stability), sweep.rates()
    groups = _group_velocities(sweep.wave, sweep.way)
    if stability.verdict == "stable" and groups:
        edges = [groups[0], groups[-1]]
    elif fading:
        edges = [(np.nan, np.nan)] * 2
    else:
        edges = [_edge(rates, side) if growing else _front(sweep, rates, side) for side in (-1, 1)]
    notes = list(rest.notes)
    for side, word, (speed, _) in zip((-1, 1), ("least", "greatest"), edges, strict=True):
        if np.isnan(speed) and not fading:
            cause = sweep.failures.get(side, "the growth rate is lost in its error")
            notes.append(f"The {word} speed was not found: {cause}.")
    warn_once(notes)
    return Spreading(
        **vars(rates),
        wave=sweep.wave,
        direction=tuple((sweep.way / np.linalg.norm(sweep.way)).tolist()),
        kind=rest.kind,
        speeds=(edges[0][0], edges[1][0]),
        speed_errors=(edges[0][1], edges[1][1]),
        group_velocities=tuple(velocity for velocity, _ in groups),
        at_rest=(float(rest.rate), float(rest.error)),
        stability=stability,
        notes=tuple(notes),
    )


def _edge(rates: Rates, side: int) -> tuple[float, float]:
    """The outermost velocity at which a disturbance grows, and its error."""
    # Beside an edge the rate may stay at 0, where only rounding would choose a root.
    inner, further = (rates.edge(side, (1.0, -errors, 0.0)) for errors in (1, 2))
    speed, outer = 2 * inner - further, rates.edge(side, _BOUND)
    if np.isnan(speed + outer):
        return inner, np.inf
    return speed, max(abs(outer - speed), abs(speed - inner)) + _ROUNDING * abs(speed)


def _front(sweep: Sweep, rates: Rates, side: int) -> tuple[float, float]:
    """The outermost velocity at which nothing decays, and its error.

    It is extrapolated from three depths, and checked by the power 3/2 with which the rate falls
    off before a front of neutral waves.
    """
    depth = max(_SHALLOW * sweep.scale, 10 * sweep.ends[side].error)
    near, middle, far = (rates.edge(side, _RATE, -depth * 8**power) for power in range(3))
    first, second = middle - near, far - middle
    if not abs(second) > abs(first):
        return near, abs(first) if np.isfinite(first) else np.inf
    speed, noise = near - first**2 / (second - first), rates.evaluate(np.array([near]))[1][0]
    error = abs(near - first / 3 - speed) + np.nan_to_num(noise) * abs(first) / depth
    return speed, float(_SAFETY * error)


def _group_velocities(wave: Wave, way: Array) -> list[tuple[float, float]]:
    """Those of the curves through 0 in increasing order, each with its change on a finer mesh."""
    expansion = expansion_if_any(wave)
    if not np.isfinite(expansion.error):
        return []
    if wave.zeros == 1:
        fine = np.array([np.ravel(expansion.slope) @ way])
        coarse = expander_at_zero(wave)(way, 2).exponents[1:]
    else:
        fine, coarse = np.multiply(expansion.slopes, way), slopes_and_curvatures(wave)[0] * way
    errors = _SAFETY * np.abs(fine[:, None] - coarse).min(axis=1)
    errors += _ROUNDING * (np.abs(fine) + 1 / wave.period)
    return sorted(zip((0 - fine.imag).tolist(), errors.tolist(), strict=True))
