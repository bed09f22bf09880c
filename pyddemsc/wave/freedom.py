"""What a guess's model leaves free, and the direction that is still free in a singular problem."""

from dataclasses import replace

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.newton import Linearised
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.model.cells import sides_of
from pyddemsc.model.drive import is_whole
from pyddemsc.model.places import spaced_axes
from pyddemsc.model.positions import Spacing, phase_of, turns_along
from pyddemsc.model.structure import conserved_weights
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import vector_of

# If the period changes less while the profile changes by its range, that is the wave's own error.
_SAME_PERIOD = 1e-8


def with_symmetries(guess: Wave, spacing: Spacing = None) -> Wave:
    """The guess with the positions and conserved sums of its model."""
    ring, profile = guess.ring, guess.profile
    turns = {profile.drift[ring.variables.index(name)] for name in ring.kinks}
    if len(turns) > 1:
        raise InputError(
            f"{', '.join(ring.kinks)} must gain the same multiple of 2 pi in one period, because "
            "the equations tie them together. Check the guess."
        )
    frame = Frame.of(ring, spacing)
    positions, spacings = frame.positions, frame.spacings
    if ring.drive and ring.kinks and spacing is not None:
        guess = _with_twist(guess, frame.twist)
    # Where the angles do not just turn together, their common phase drifts as a position does.
    if (phase := phase_of(ring)) is not None and (
        ring.drive or not turns_along(phase, profile.drift)
    ):
        table = np.reshape(spacings, (spaced_axes(ring), len(positions)))
        positions, spacings = (
            (*positions, phase),
            tuple(np.pad(table, ((0, 0), (0, 1))).ravel().tolist()),
        )
    wave = replace(guess, positions=positions, spacings=spacings, drifts=(0.0,) * len(positions))
    if positions:
        rates = (
            wave.velocity(profile.mesh.nodes) @ profile.mesh.weights - profile.drift / guess.period
        )
        drifts = np.linalg.lstsq(np.transpose(positions), np.nan_to_num(rates))[0]
        wave = replace(wave, drifts=tuple(drifts.tolist()))
    return replace(wave, conserved=conserved_weights(ring, profile.values, positions, wave.step))


def _with_twist(guess: Wave, twist: Vector) -> Wave:
    """A drive fixes k only modulo 1. It takes up as many of the kinks' whole turns as it can."""
    ring, wavenumber = guess.ring, np.atleast_1d(guess.wavenumber)
    gain = round(guess.profile.drift[ring.variables.index(ring.kinks[0])] / (2 * np.pi))
    turns = np.multiply(twist, sides_of(ring)) / (2 * np.pi) + gain * wavenumber
    if not is_whole(turns):
        raise InputError(
            f"With this spacing and k = {guess.label}, the kinks gain no whole number of turns "
            "from one cell to the next, apart from the lag. Check the spacing, k and the cell."
        )
    laps = np.trunc(np.round(turns) / gain) if gain and not ring.wraps else 0
    left = tuple(np.round(turns - gain * laps).astype(int).tolist())
    return replace(guess, wavenumber=vector_of(wavenumber - laps), turns=left * any(left))


def _null_direction(wave: Wave) -> tuple[Array, float] | None:
    """The relative changes of the profile and the period along the problem's null vector."""
    point, scales = wave.point, wave.scales
    equations = Collocation(wave.problem, point, wave.problem.unknowns)
    size = point.profile.periodic.size + len(equations.free)
    try:
        step = Linearised(equations, point).solve(np.random.default_rng(0).standard_normal(size))
    except ConvergenceError:
        return None
    moved = equations.moved(point, step / np.abs(step).max())
    change = (moved.profile.periodic - point.profile.periodic) / scales[:, None]
    return change, abs(moved["T"] / point["T"] - 1)


def keeps_period(wave: Wave) -> bool:
    """Whether the continuum of a wave that is not isolated has one period, as in a linear model."""
    null = _null_direction(wave)
    return null is not None and null[1] < _SAME_PERIOD


def free_direction(wave: Wave) -> str:
    """What changes along the null vector of the wave's problem, for a message."""
    if (null := _null_direction(wave)) is None:
        return "the profile"
    change, period = null
    sizes = np.append(np.abs(change).max(axis=1), period)
    names = [
        f"the mean of {name}" if np.ptp(row) < 1e-3 * np.abs(row).max() else name
        for name, row in zip(wave.ring.variables, change, strict=True)
    ]
    pairs = zip([*names, "the period"], sizes, strict=True)
    return ", ".join(name for name, size in pairs if size > 1e-3 * sizes.max())
