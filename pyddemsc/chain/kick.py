"""A simulation of one kick, on a ring so long that the disturbance does not come round."""

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.chain.result import Spreading
from pyddemsc.errors import InputError
from pyddemsc.wave.simulate import simulate
from pyddemsc.wave.wavenumber import size_of

# Relative to each variable's range. It stays small while it grows by exp(_GROWTH).
_KICK, _GROWTH = 1e-6, 9.0
# In periods: how long a stable wave is watched, and any wave at most.
_QUIET, _LONGEST = 20, 200
# By default the disturbance spreads over no more nodes than this.
_WIDEST = 1000
# Beyond each ray lies this share of their distance, and at least so many ranges of the coupling.
_MARGIN, _RANGES = 0.3, 25
# The least side of a torus across the direction.
_ACROSS = 8
_SAMPLES = 300


def kicked(spread: Spreading, duration: float | None = None) -> tuple[Array, Array, Array]:
    """Distances from the kicked node, times, and the size of the disturbance over the kick's."""
    wave, ring = spread.wave, spread.wave.ring
    if np.count_nonzero(spread.direction) > 1:
        raise InputError("A kick is simulated only along an axis of the lattice, such as (1, 0).")
    if np.isnan(spread.speeds).any() and not spread.fades:
        raise InputError("The speeds of this wave were not found. Use simulate to kick it.")
    axis = int(np.argmax(np.abs(spread.direction)))
    sign = spread.direction[axis]
    reach = np.sort(np.nan_to_num([*spread.speeds, 0.0]) * sign)[[0, -1]]
    if duration is None:
        rate = spread.stability.exponent.real
        duration = min(_GROWTH / rate, _LONGEST * wave.period) if rate > 0 else _QUIET * wave.period
        duration = min(duration, _WIDEST / max(np.ptp(reach), 1e-300))
    low, high = reach * checks.positive_number(duration, "duration")
    margin = max(_MARGIN * (high - low), _RANGES * max(ring.radius, 1) * abs(spread.way[axis]))
    sides = np.atleast_1d(wave.smallest)
    scales = wave.scales.reshape(-1, wave.state(size_of(sides)).shape[-1]).max(axis=0)
    # One copy of the smallest ring, far from the kick, shows what the integrator itself does.
    side, shape = int(sides[axis]), sides * -(-_ACROSS // sides)
    shape[axis] = side * (int((high - low + 4 * margin) / side) + 2)
    origin, nodes = side + int(2 * margin - low), size_of(shape)
    checks.require_storable(_SAMPLES * int(np.prod(shape.astype(float))) * len(scales))

    kick = np.zeros((*shape, len(scales)))
    line = np.moveaxis(kick, axis, 0)[origin]
    line[:] = _KICK * scales * np.random.default_rng(0).choice([-1, 1], line.shape)
    run = simulate(wave, duration=duration, nodes=nodes, perturbation=kick, samples=_SAMPLES)
    changes = np.moveaxis(run.states - wave.state(nodes, run.times), axis + 1, 1)
    changes -= changes[:, np.arange(shape[axis]) % side]
    sizes = np.abs(changes / (_KICK * scales)).reshape(*changes.shape[:2], -1).max(axis=2)
    places = np.arange(shape[axis]) - origin
    shown = (low - margin <= places) & (places <= high + margin)
    return places[shown] * sign, run.times, sizes[:, shown]
