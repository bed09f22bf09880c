"""Hopf points of the uniform state, where waves of a given k are born."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.model.ring import Ring
from pyddemsc.wave.rest import characteristic_roots, uniform_state
from pyddemsc.wave.starts import UniformMotion
from pyddemsc.wave.wavenumber import checked_vector, principal_wavenumber, text_of

_SAMPLES = 400


@dataclass(frozen=True, eq=False, repr=False)
class HopfPoint(Shown):
    """Where small waves ``state + Re(vector e^(2 pi i t/period))`` leave the uniform state.

    ``ring`` has ``parameter`` set to ``value``.
    """

    ring: Ring
    parameter: str
    value: float
    wavenumber: Vector
    period: float
    state: Array
    vector: Array

    def __repr__(self) -> str:
        return (
            f"<HopfPoint at {self.parameter} = {self.value:.10g}: k = {text_of(self.wavenumber)}, "
            f"period {self.period:.10g}>"
        )

    def _summary(self) -> Summary:
        state = dict(zip(self.ring.variables, self.state, strict=True))
        facts = {"k": self.wavenumber, "period": f"{self.period:.10g}", "uniform state": state}
        return Summary(f"Hopf point at {self.parameter} = {self.value:.10g}", facts)


@np.errstate(all="ignore")
def find_hopf(
    ring: Ring,
    wavenumber: Vector,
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
    wavenumber = principal_wavenumber(checked_vector(ring, wavenumber, "wavenumber"))
    ends = checks.real_array(span, "span")
    if ends.shape != (2,):
        raise InputError("span must be two values of the parameter, to search between.")
    values = np.linspace(ends[0], ends[1], _SAMPLES)
    first = ring.with_parameters({parameter: float(values[0])})
    rest = UniformMotion(first, 0).centre if state is None else checks.real_array(state, "state")
    if rest.shape != (ring.dimension,):
        raise InputError(f"state must hold one value for each of {', '.join(ring.variables)}.")

    def modes(value: float) -> tuple[Array, Array]:
        nonlocal rest
        here = ring.with_parameters({parameter: float(value)})
        try:
            rest = uniform_state(here, rest)
        except ConvergenceError:
            # Past a fold of the uniform state, a node moves on to another one.
            rest = uniform_state(here, UniformMotion(here, 0, rest).centre)
        return characteristic_roots(here, rest, wavenumber)

    before, mirrored = modes(values[0])[0], False
    for low, high in zip(values[:-1], values[1:], strict=True):
        old, after, new = rest, modes(high)[0], rest
        counts = [np.count_nonzero(rates.real > 0) for rates in (before, after)]
        for index in range(*sorted(counts)):
            rest = old
            try:
                value = brentq(
                    lambda v, i=index: modes(v)[0][i].real, low, high, xtol=1e-15 * np.ptp(ends)
                )
            except ValueError:
                # The count changed because the state jumped.
                break
            rates, vectors = modes(value)
            size = 1e-7 * max(np.abs(rates).max(), np.abs(before).max())
            mirrored |= bool(abs(rates[index].real) < size and rates[index].imag < -size)
            for twin in np.flatnonzero((np.abs(rates.real) < size) & (rates.imag > size)):
                here = ring.with_parameters({parameter: value})
                period = float(2 * np.pi / rates[twin].imag)
                return HopfPoint(here, parameter, value, wavenumber, period, rest, vectors[:, twin])
        before, rest = after, new
    hint = (
        f"Waves with k = {text_of(np.negative(wavenumber))} are born there: try that."
        if mirrored
        else "Widen the span, or give another uniform state as state=."
    )
    raise NoWaveError(
        f"The uniform state has no Hopf point with k = {text_of(wavenumber)} for {parameter} from "
        f"{ends[0]:g} to {ends[1]:g}. {hint}"
    )
