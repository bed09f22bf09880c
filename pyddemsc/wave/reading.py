"""Test how a series was read against the model's own equations, and against its own wave.

A series may miss the equations for harmless reasons, such as noise, coarse samples or other
parameters. So it is refused only if another reading of the same numbers solves them far better.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from pyddemsc.arrays import Array, Vector
from pyddemsc.errors import InputError
from pyddemsc.model.numeric import angle_mask, parameter_values, system_of
from pyddemsc.model.places import seams
from pyddemsc.model.positions import translations
from pyddemsc.model.ring import Ring
from pyddemsc.wave.fit import Fit, fit_series, scaled_features
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wavenumber import vector_of

# A miss is a share of a variable's usual rate. Solvers leave less than the first, and a reading
# that leaves more than the second explains nothing.
_SOLVED, _EXPLAINED = 1e-3, 0.1
_FAR_BETTER = 8.0
# The test looks at so many of the last samples, and at fewer if they would hold more values.
_SAMPLES, _FEWEST_SAMPLES, _VALUES = 200, 8, 200_000
_MOST_EXTRA_NODES = 3
# Leaving out a true node never brings the mismatch of a fit down to this share.
_HALVED = 0.5
# All neighbours in a wave differ alike. A missing node adds far more than this share at the seam.
_SEAM = 0.15
_SURPLUS = (
    "Remove what is no node, such as a mean field or a copy of node 0, or name it in ignore=."
)


@np.errstate(all="ignore")
def require_best_reading(ring: Ring, times: Array, states: Array) -> None:
    """Raise if a series (M, *shape, d) is plainly one of this model, but read in a wrong way."""
    times, states = _ending(ring, times, states)
    misses = _misses(ring, times, states)
    if not misses.max() > _SOLVED:
        return
    bar = min(misses.max() / _FAR_BETTER, _EXPLAINED)
    for change, remedy, *reading in _other_readings(ring, times, states):
        if _misses(ring, *reading).max() < bar:
            raise InputError(
                f"Read as {' x '.join(map(str, misses.shape))} nodes, the series does not solve "
                f"the model's equations, but it does {change}. {remedy}"
            )


def require_all_nodes(frame: Frame, times: Array, states: Array, fit: Fit) -> None:
    """Raise if the wave that was fitted to a comoving series has a node too many or too few.

    Noise and coarse samples hide that from the equations, but not from the wave's symmetry.
    """
    ring, nodes = frame.ring, states.shape[1]
    uneven = fit.mismatch > _SOLVED and nodes > 3 and ring.axes == 1 and not frame.positions
    # A node that still recovers from a kick stands apart too, but it solves the equations.
    uneven = uneven and not _misses(ring, *_ending(ring, times, states)).max() < fit.mismatch / 2
    for end, kept in {"last": states[:, :-1], "first": states[:, 1:]}.items() if uneven else ():
        if (other := fit_series(frame, times, kept)) and other.mismatch < _HALVED * fit.mismatch:
            raise InputError(
                f"The series is far nearer to a wave without the {end} of its {nodes} nodes. "
                f"{_SURPLUS}"
            )
    turn = scaled_features(ring, states[times >= times[-1] - fit.period])
    for axis in 1 + np.flatnonzero(fit.wavenumber):
        squares = np.moveaxis(np.var(np.roll(turn, -1, axis) - turn, axis=0), axis - 1, 0)
        *inner, seam = np.sqrt(squares.reshape(len(squares), -1).mean(axis=1))
        usual = np.median(inner)
        if len(inner) > 3 and abs(seam - usual) > max(_SEAM * usual, 2 * np.ptp(inner)):
            raise InputError(
                f"The last node differs from the first {seam / usual:.1f} times as much as other "
                "neighbours do. Check that no node is missing, and that the simulation joins the "
                "two ends."
            )


def twist_of(ring: Ring, times: Array, states: Array) -> Vector:
    """What kinks gain from node to node. Only the equations show the turns across a seam."""
    shape, spline = states.shape[1:-1], CubicSpline(*_ending(ring, times, states))
    known = spline.x[spline.x >= min(spline.x[0] + ring.delays.max(), spline.x[-1])]
    pasts = [spline(known - delay) for delay in ring.delays]
    last = states[-1, ..., ring.variables.index(ring.kinks[0])]
    spans = [np.diff(last, axis=axis).sum(axis).mean() for axis in range(ring.axes)]

    def miss(twist: Vector) -> float:
        gains = seams(ring, shape, Frame(ring, twist=twist).step)[:, :, None]
        return float(np.abs(spline(known, 1) - _rates(ring, known, pasts, gains)).mean())

    changes = itertools.product((0, 1, -1, 2, -2), repeat=ring.axes)
    turns = np.round(np.divide(spans, 2 * np.pi)) + [*changes]
    return min(map(vector_of, 2 * np.pi * turns / shape), key=miss)


def _ending(ring: Ring, times: Array, states: Array) -> tuple[Array, Array]:
    """The samples to test, with the past that their delays reach."""
    count = int(np.clip(_VALUES // states[0].size, _FEWEST_SAMPLES, _SAMPLES))
    first = np.searchsorted(times, times[-count:][0] - ring.delays.max(), side="right") - 1
    return times[max(first, 0) :], states[max(first, 0) :]


def _other_readings(
    ring: Ring, times: Array, states: Array
) -> Iterator[tuple[str, str, Array, Array]]:
    """What is changed, the remedy, and the times and the states after the change."""
    for axis in range(1, ring.axes + 1):
        along, side = np.moveaxis(states, axis, 0), f" along axis {axis}" * (ring.axes > 1)
        for extra in range(1, min(_MOST_EXTRA_NODES, len(along) - 2) + 1):
            for end, kept in {"last": along[:-extra], "first": along[extra:]}.items():
                yield (
                    f"without the {end} {extra}{side}",
                    _SURPLUS,
                    times,
                    np.moveaxis(kept, 0, axis),
                )
        yield f"with the nodes in reverse{side}", "Reverse them.", times, np.flip(states, axis)
    if ring.axes > 1:
        reverse = states.transpose(0, *range(ring.axes, 0, -1), -1)
        yield "with the axes in reverse", "Transpose them.", times, reverse
    elif ring.dimension > 1:
        flat, (count, nodes, size) = states.reshape(len(states), -1), states.shape
        remedy = "Give the other order, or name the columns."
        yield "in the order 'variable'", remedy, times, flat.reshape(count, size, nodes).mT
        yield "in the order 'node'", remedy, times, states.mT.reshape(states.shape)
    elif ring.angles and not ring.delays.any():
        # An angle that turns looks like time. Its rate tells how long the samples would take.
        more = np.concatenate([times[:, None, None], states], axis=1)
        duration = np.ptp(times) / _rates(ring, times, [more] * len(ring.terms))[:, 0].mean()
        if 0 < duration < np.inf:
            clock = np.linspace(0, duration, len(times))
            yield "with its times as one more node", "Add the true times, as t.", clock, more
    if ring.dimension > 1:
        remedy = f"Name them, or save them in the order {', '.join(ring.variables)}."
        yield "with the variables in reverse", remedy, times, states[..., ::-1]


def _misses(ring: Ring, times: Array, states: Array) -> Array:
    """How far each node usually is from its equations. It is NaN where that cannot be told.

    The median over time passes over spikes that the samples do not resolve, and over stimuli.
    """
    known = times[times >= times[0] + ring.delays.max()]
    if len(known) < _FEWEST_SAMPLES:
        return np.full(states.shape[1:-1], np.nan)
    states, angles = states.copy(), angle_mask(ring)
    states[..., angles] = np.unwrap(states[..., angles], axis=0)
    spline = CubicSpline(times, states)
    pasts = {delay: spline(known - delay) for delay in set(ring.delays)}
    slopes, rates = spline(known, 1), _rates(ring, known, [pasts[delay] for delay in ring.delays])
    # The series does not show the spacing, which positions and kinks gain across the seam.
    judged = ~_at_seam(ring, states.shape[1:-1]) | (not (ring.kinks or translations(ring)))
    usual = np.sqrt(np.mean(slopes[:, judged] ** 2 + rates[:, judged] ** 2, axis=(0, 1)) / 2)
    misses = np.median(np.abs(slopes - rates), axis=0) / np.where(usual == 0, 1.0, usual)
    return np.where(judged | (not judged.any()), misses.max(axis=-1), 0.0)


def _rates(ring: Ring, times: Array, pasts: list[Array], gains: Array | float = 0.0) -> Array:
    """The equations' sides (M, *shape, d), from the series as it was at the delay of each term."""
    axes = tuple(range(1, ring.axes + 1))
    pairs = zip(pasts, ring.terms, strict=True)
    terms = np.array([np.roll(past, np.negative(term.offset), axes) for past, term in pairs])
    drive = ring.drive
    phase = np.add.outer(drive.frequency * times, drive.leads(terms.shape[2:-1])) if drive else None
    sides = system_of(ring)(np.moveaxis(terms, -1, 1) + gains, parameter_values(ring), phase)
    return np.moveaxis(sides, 0, -1)


def _at_seam(ring: Ring, shape: tuple[int, ...]) -> Array:
    """Which nodes have a neighbour round the end of an axis."""
    reached = np.moveaxis(np.indices(shape), 0, -1)[..., None, :] + system_of(ring).offsets
    return ((reached < 0) | (reached >= shape)).any(axis=(-2, -1))
