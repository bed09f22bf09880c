"""Hopf points of the uniform state, where waves of a given k are born."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, root

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.wave.starts import uniform_motion
from pyddemsc.wave.wave import principal_wavenumber

_SAMPLES = 400


@dataclass(frozen=True, eq=False, repr=False)
class HopfPoint:
    """Where small waves ``state + Re(vector e^(2 pi i t/period))`` leave the uniform state.

    ``ring`` has ``parameter`` set to ``value``.
    """

    ring: Ring
    parameter: str
    value: float
    wavenumber: float
    period: float
    state: Array
    vector: Array

    def __repr__(self) -> str:
        return (
            f"<HopfPoint at {self.parameter} = {self.value:.10g}: k = {self.wavenumber:.6g}, "
            f"period {self.period:.10g}>"
        )


def find_hopf(
    ring: Ring,
    wavenumber: float,
    parameter: str,
    span: tuple[float, float],
    *,
    state: ArrayLike | None = None,
) -> HopfPoint:
    """The first Hopf point with this k, as ``parameter`` runs from ``span[0]`` to ``span[1]``.

    Parameters
    ----------
    state
        A guess of the uniform state at ``span[0]``, of shape (d,). By default it is the one that
        a single node rests at or circles.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    wavenumber = principal_wavenumber(checks.real_number(wavenumber, "wavenumber"))
    ends = checks.real_array(span, "span")
    if ends.shape != (2,):
        raise InputError("span must be two values of the parameter, to search between.")
    values = np.linspace(ends[0], ends[1], _SAMPLES)
    first = ring.with_parameters({parameter: float(values[0])})
    rest = (
        uniform_motion(first, np.random.default_rng(0))[0]
        if state is None
        else checks.real_array(state, "state")
    )
    if rest.shape != (ring.dimension,):
        raise InputError(f"state must hold one value for each of {', '.join(ring.variables)}.")

    def modes(value: float) -> tuple[Array, Array]:
        nonlocal rest
        here = ring.with_parameters({parameter: float(value)})
        rest, matrices = _uniform_state(here, rest)
        turns = np.exp(-2j * np.pi * wavenumber * system_of(ring).offsets[:, 0])
        rates, vectors = np.linalg.eig(np.tensordot(turns, matrices, 1))
        order = np.argsort(-rates.real)
        return rates[order], vectors[:, order]

    before, mirrored = modes(values[0])[0], False
    for low, high in zip(values[:-1], values[1:], strict=True):
        after = modes(high)[0]
        for index in np.flatnonzero((before.real > 0) != (after.real > 0)):
            value = brentq(
                lambda v, i=index: modes(v)[0][i].real, low, high, xtol=1e-15 * np.ptp(ends)
            )
            rates, vectors = modes(value)
            size = 1e-7 * max(np.abs(rates).max(), np.abs(before).max())
            mirrored |= bool(rates[index].imag < -size)
            for twin in np.flatnonzero((np.abs(rates.real) < size) & (rates.imag > size)):
                here = ring.with_parameters({parameter: value})
                period = float(2 * np.pi / rates[twin].imag)
                return HopfPoint(here, parameter, value, wavenumber, period, rest, vectors[:, twin])
        before = after
    hint = (
        f"Waves with k = {-wavenumber:.6g} are born there: try that."
        if mirrored
        else "Widen the span."
    )
    raise NoWaveError(
        f"The uniform state has no Hopf point with k = {wavenumber:.6g} for {parameter} from "
        f"{ends[0]:g} to {ends[1]:g}. {hint}"
    )


def _uniform_state(ring: Ring, guess: Array) -> tuple[Array, Array]:
    """The uniform state at rest near ``guess``, and its matrices A_m."""
    system, parameters = system_of(ring), parameter_values(ring)

    def equations(state: Array) -> tuple[Array, Array]:
        states = np.tile(state[:, None], (len(ring.terms), 1, 1))
        return system(states, parameters)[:, 0], system.jacobians(states, parameters)[:, 0]

    state = guess
    for attempt in range(2):
        # Least squares, because a conserved quantity makes the Jacobian singular.
        for _ in range(30):
            velocity, matrices = equations(state)
            if not np.isfinite(matrices).all():
                break
            step = np.linalg.lstsq(matrices.sum(axis=0), velocity, 1e-13)[0]
            state = state - step
            size = np.abs(state).max() + np.abs(guess).max()
            if (
                np.abs(step).max() <= 1e-13 * size
                and np.abs(velocity).max() <= 1e-9 * size * np.abs(matrices).max()
            ):
                return state, equations(state)[1]
        if not attempt:
            state = root(lambda x: equations(x)[0], guess).x
    raise ConvergenceError(
        f"No uniform state at rest was found near {guess}. Give one as state=, or narrow the span."
    )
