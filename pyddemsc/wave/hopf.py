"""Hopf points of the uniform state, where waves of a given k are born."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.model.cells import base_of
from pyddemsc.model.numeric import fastest_rate_at
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, conserved_weights
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.rest import characteristic_roots
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.uniform import Uniform, UniformBranch, uniform_state
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_wavenumber, principal_wavenumber, text_of

# Relative to the fastest rate, a real part below the first is rounding, and a frequency below the
# second is that of a double root at 0, whose error is the root of the rounding error.
_NEUTRAL = 1e-11
_STILL = 1e-7
# Where a branch ends, the next one starts this share of the span further on.
_LEAP = 1 / 400
_MOST_BRANCHES = 20
# The steps of a quick sweep are so many times as long.
_QUICK = 8.0
# Hopf points that agree to this share are the same.
_SAME = 1e-8
# A branch starts at this share of the state at rest. Less than the second is 0.
_FIRST_SWING, _NOTHING = 0.005, 1e-8

_Modes = Callable[[Uniform], tuple[Array, Array]]


@dataclass(frozen=True, eq=False, repr=False)
class HopfPoint(Shown):
    """Where small waves ``state + Re(vector e^(2 pi i t/period))`` leave the uniform state.

    ``ring`` has ``parameter`` set to ``value``. The last three fields are those of a ``Wave``.
    """

    ring: Ring
    parameter: str
    value: float
    wavenumber: Vector
    period: float
    state: Array
    vector: Array
    positions: Weights = ()
    spacings: tuple[float, ...] = ()
    drifts: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        """The parameter as a family names it."""
        return "parameters.k" if self.parameter == "k" else self.parameter

    def in_frame(self, wave: Wave) -> Wave:
        """A small wave about ``state``, with the spacing and drift of any positions."""
        if not self.positions:
            return wave
        wave = replace(wave, positions=self.positions, spacings=self.spacings, drifts=self.drifts)
        visited = self.state[:, None] + np.linspace(0.01, 0.1, 9)
        conserved = conserved_weights(self.ring, visited, self.positions, wave.step)
        return replace(wave, conserved=conserved)

    def __repr__(self) -> str:
        return (
            f"<HopfPoint at {self.parameter} = {self.value:.10g}: k = {text_of(self.wavenumber)}, "
            f"period {self.period:.10g}>"
        )

    def _summary(self) -> Summary:
        state = dict(zip(self.ring.variables, self.state, strict=True))
        facts = {"k": self.wavenumber, "period": f"{self.period:.10g}", "uniform state": state}
        return Summary(f"Hopf point at {self.parameter} = {self.value:.10g}", facts)


def small_wave(hopf: HopfPoint) -> tuple[Wave, Array]:
    """The state at rest as a wave, and a small swing about it at the mesh's nodes."""
    mesh = Mesh.uniform(int(np.ceil(1 / min(widest_interval(hopf.wavenumber), 1 / 8))))
    rest = Profile.without_drift(mesh, np.outer(hopf.state, np.ones(mesh.size)))
    swing = np.outer(hopf.vector, np.exp(2j * np.pi * mesh.nodes)).real
    swing *= _FIRST_SWING * (
        np.abs(hopf.state).max() if np.abs(hopf.state).max() > _NOTHING else 1.0
    )
    conserved = conserved_weights(hopf.ring, rest.periodic + 20 * swing)
    return hopf.in_frame(Wave(hopf.ring, rest, hopf.period, hopf.wavenumber, conserved)), swing


def hopf_point(
    uniform: Uniform,
    parameter: str,
    value: float,
    wavenumber: Vector,
    rate: complex,
    vector: Array,
) -> HopfPoint:
    """The point at which the mode with this ``rate`` and ``vector`` leaves a uniform state."""
    frame, period = uniform.frame, float(2 * np.pi / rate.imag)
    fields = frame.ring, parameter, value, wavenumber, period, uniform.state, vector
    return HopfPoint(*fields, frame.positions, frame.spacings, tuple(uniform.drifts.tolist()))


@np.errstate(all="ignore")
def find_hopf(
    ring: Ring,
    wavenumber: Vector,
    parameter: str,
    span: tuple[float, float],
    *,
    state: ArrayLike | None = None,
    spacing: Spacing = None,
) -> HopfPoint:
    """The first Hopf point with this k, as ``parameter`` runs from ``span[0]`` to ``span[1]``.

    The uniform state is followed through its folds.

    Parameters
    ----------
    parameter
        One of the model's, or "spacing".
    state
        A guess of the uniform state at ``span[0]``, of shape (d,). By default it is the one that
        a single node rests at or circles. A conserved sum keeps the value that it has here, so
        a state is needed if the Hopf point depends on that value.
    spacing
        For a ring in positions, the mean of x[1] - x: a number, or one for each position by name.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring.require_undriven("find_hopf")
    ring = base_of(ring)
    wavenumber = principal_wavenumber(checked_wavenumber(ring, wavenumber))
    ends = checks.real_array(span, "span")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise InputError("span must be two values of the parameter, to search between.")
    start, stop = ends.tolist()
    frame_at = _frames(ring, parameter, spacing, start)
    first = frame_at(start)
    guess = (
        UniformMotion(first, 0).centre
        if state is None
        else np.atleast_1d(checks.real_array(state, "state"))
    )
    if guess.shape != (ring.dimension,):
        raise InputError(f"state must hold one value for each of {', '.join(ring.variables)}.")
    conserved = _conserved_throughout(first, frame_at((start + stop) / 2), guess)
    if state is None and conserved and not first.positions:
        search = partial(find_hopf, ring, wavenumber, parameter, span, spacing=spacing)
        return _for_any_sum(search, guess, conserved, stop - start)
    modes = _modes_of(first, wavenumber, conserved)
    hint = "Widen the span, or give another uniform state as state=."
    for branch in _branches(frame_at, (start, stop), guess, conserved):
        for crossing in _crossings(branch, modes):
            if crossing is None:
                hint = _STAYS_NEUTRAL
                continue
            for hopf in _born_at(branch, crossing, modes, parameter, wavenumber):
                if hopf.period > 0:
                    return hopf
                hint = (
                    f"Waves with k = {text_of(np.negative(wavenumber))} are born there: try that."
                )
    if (reached := branch.farthest[-1]) != stop:
        hint = f"It ends there, and no other was found beyond. {hint}"
    raise NoWaveError(
        f"The uniform state has no Hopf point with k = {text_of(wavenumber)} for {parameter} from "
        f"{start:g} to {reached:g}. {hint}"
    )


def hopf_points(
    ring: Ring,
    wavenumber: Vector,
    parameter: str,
    span: tuple[float, float],
    state: Array,
    spacing: Spacing,
) -> Iterator[HopfPoint]:
    """Those that a quick sweep meets, along the one branch of uniform states near ``state``."""
    frame_at = _frames(ring, parameter, spacing, span[0])
    first = frame_at(span[0])
    conserved = _conserved_throughout(first, frame_at(sum(span) / 2), state)
    modes = _modes_of(first, wavenumber, conserved)
    branch = UniformBranch(frame_at, span, uniform_state(first, state, conserved), conserved)
    for crossing in _crossings(branch, modes, _QUICK):
        born = () if crossing is None else _born_at(branch, crossing, modes, parameter, wavenumber)
        yield from (hopf for hopf in born if hopf.period > 0)


def _modes_of(frame: Frame, wavenumber: Vector, conserved: Weights) -> _Modes:
    zeros = 0 if np.any(wavenumber) else len(conserved) + len(frame.positions)

    def modes(uniform: Uniform) -> tuple[Array, Array]:
        """Those that no symmetry holds at 0."""
        rates, vectors = characteristic_roots(uniform.frame.ring, uniform.terms, wavenumber)
        kept = np.sort(np.argsort(np.abs(rates))[zeros:])
        return rates[kept], vectors[:, kept]

    return modes


def _born_at(
    branch: UniformBranch, crossing: Array, modes: _Modes, parameter: str, wavenumber: Vector
) -> Iterator[HopfPoint]:
    """One for each oscillating mode on the axis. A negative period belongs to the opposite k."""
    uniform = branch.uniform(crossing)
    rates, vectors = modes(uniform)
    least = _STILL * _fastest_rate(uniform)
    for i in np.flatnonzero((np.abs(rates.real) < least) & (np.abs(rates.imag) > least)):
        value, mode = float(crossing[-1]), (rates[i], vectors[:, i])
        yield hopf_point(uniform, parameter, value, wavenumber, *mode)


def _for_any_sum(
    search: Callable[..., HopfPoint], guess: Array, conserved: Weights, width: float
) -> HopfPoint:
    """The Hopf point, if other values of the conserved sums give the same."""
    weights = np.random.default_rng(0).uniform(0.3, 1, len(conserved))
    other = guess + weights @ np.array(conserved) * (np.abs(guess).max() or 1.0)
    with suppress(NoWaveError, ConvergenceError):
        first, second = search(state=guess), search(state=other)
        changes = (first.value - second.value) / width, first.period / second.period - 1
        if np.abs(changes).max() < _SAME:
            return first
    raise InputError(
        "The model conserves a sum over its nodes, and a Hopf point depends on its value. Give a "
        "uniform state that has the value you want, as state= (--state)."
    )


_STAYS_NEUTRAL = (
    "A mode stays neutral, as on a Hamiltonian lattice, where waves grow from it at any value: "
    "give find_wave an amplitude."
)


def _frames(ring: Ring, parameter: str, spacing: Spacing, start: float) -> Callable[[float], Frame]:
    """From a value of the parameter to the model there."""
    if parameter != "spacing" or parameter in ring.parameters:
        frame = Frame.of(ring.with_parameters({parameter: start}), spacing)
        return lambda value: replace(frame, ring=ring.with_parameters({parameter: value}))
    if spacing is not None:
        raise InputError("The span gives the spacing already. Leave spacing out.")
    return lambda value: Frame.of(ring, value)


def _conserved_throughout(first: Frame, later: Frame, state: Array) -> Weights:
    """The sums that are conserved at the start of the span, and not only there."""
    visited = state[:, None] + np.linspace(0.01, 0.1, 9) * np.where(state, state, 1.0)[:, None]
    sums, others = (conserved_weights(f.ring, visited, f.positions, f.step) for f in (first, later))
    if sums and len(sums) == len(others) and not np.allclose(sums, others):
        raise InputError(
            "The weights of the conserved sum change with the parameter, so the uniform state has "
            "no one value of it to keep. Scale the variables so that the weights are numbers."
        )
    return tuple(row for row in sums if any(np.allclose(row, other) for other in others))


def _branches(
    frame_at: Callable[[float], Frame], span: tuple[float, float], guess: Array, conserved: Weights
) -> Iterator[UniformBranch]:
    """The branch from ``guess``. Past the end of each, a node moves on to another state."""
    start, stop = span
    try:
        first = uniform_state(frame_at(start), guess, conserved)
    except ConvergenceError:
        centre = UniformMotion(frame_at(start), 0, guess).centre
        first = uniform_state(frame_at(start), centre, conserved)
    for _ in range(_MOST_BRANCHES):
        yield (branch := UniformBranch(frame_at, (start, stop), first, conserved))
        start = float(branch.farthest[-1]) + _LEAP * (span[1] - span[0])
        if (stop - start) * (stop - span[0]) <= 0:
            return
        centre = UniformMotion(frame_at(start), 0, branch.farthest[: len(guess)]).centre
        try:
            first = uniform_state(frame_at(start), centre, conserved)
        except ConvergenceError:
            return


def _fastest_rate(uniform: Uniform) -> float:
    return fastest_rate_at(uniform.frame.ring, uniform.terms)


def _crossings(branch: UniformBranch, modes: _Modes, stride: float = 1.0) -> Iterator[Array | None]:
    """The points at which a mode starts or stops growing, and None where one stays neutral."""
    before, count, skipped = None, 0, 0
    for point in branch.points(stride):
        uniform = branch.uniform(point)
        rates, size = modes(uniform)[0], _fastest_rate(uniform)
        neutral = np.abs(rates.real) <= _NEUTRAL * size
        if (neutral & (np.abs(rates.imag) > _STILL * size)).any():
            # One point may fall on a Hopf point. Two in a row show that a mode stays neutral.
            if (skipped := skipped + 1) > 1:
                before = None
                yield None
            continue
        growing = int(np.count_nonzero((rates.real > 0) & ~neutral))
        if before is not None:
            yield from _between(branch, before, point, modes, range(*sorted([count, growing])))
        before, count, skipped = point, growing, 0


def _between(
    branch: UniformBranch, before: Array, after: Array, modes: _Modes, indices: range
) -> Iterator[Array]:
    """The points between two others at which the rates with these indices are neutral."""

    @cache
    def at(share: float) -> tuple[Array, Array]:
        point = after if share else before
        if 0 < share < 1:
            point = branch.nearest(before + share * (after - before))
        return point, modes(branch.uniform(point))[0].real

    def growth(share: float, index: int) -> float:
        return at(share)[1][index]

    share, least = 0.0, 0.0
    for index in indices:
        # A mode and its mirror image cross at one point.
        if growth(0, index) * growth(1, index) < 0 and abs(growth(share, index)) >= least:
            share = brentq(growth, 0, 1, args=(index,), xtol=1e-14)
            least = _NEUTRAL * _fastest_rate(branch.uniform(at(share)[0]))
            yield at(share)[0]
