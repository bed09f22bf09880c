"""Hopf points of the uniform state, where waves of a given k are born."""

from dataclasses import dataclass, replace

import numpy as np

from pyddemsc.arrays import Array, Vector
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.display import Shown, Summary
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, conserved_weights
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of

# A branch starts at this share of the state at rest. Less than the second is 0.
_FIRST_SWING, _NOTHING = 0.005, 1e-8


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
    rest: Wave, parameter: str, value: float, wavenumber: Vector, rate: complex, vector: Array
) -> HopfPoint:
    """The point at which the mode with this ``rate`` and ``vector`` leaves a state at rest."""
    mode = wavenumber, float(2 * np.pi / rate.imag), rest.profile.mean, vector
    return HopfPoint(rest.ring, parameter, value, *mode, rest.positions, rest.spacings, rest.drifts)
