"""The adjoint solution at lambda = 0: how a kick shifts the wave in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.operator import Operator
from pyddemsc.wave.wave import Wave


@dataclass(frozen=True, eq=False, repr=False)
class PhaseResponse:
    """The adjoint profile q, scaled so that the period mean of q . y' is 1.

    Call it with times to get q, with the variables along a new last axis.
    """

    wave: Wave
    profile: Profile

    def __call__(self, times: ArrayLike) -> Array:
        scaled = np.asarray(times, dtype=float) / self.wave.period
        return self.profile(scaled.ravel()).T.reshape(*scaled.shape, -1)

    def on_ring(self, nodes: int, time: float = 0.0) -> Array:
        """q(t - n tau)/N, of shape (nodes, d).

        A small kick at ``time`` advances a stable wave by the sum of its products with this array.
        """
        self.wave.copies_on(nodes)
        checks.require_storable(10 * nodes * self.wave.ring.dimension)
        return self(time - self.wave.tau * np.arange(nodes)) / nodes

    def __repr__(self) -> str:
        return f"<PhaseResponse of {self.wave!r}>"


def phase_response(wave: Wave) -> PhaseResponse:
    """Solve the adjoint of the master stability equation at lambda = 0 and phi = 0."""
    checks.instance(wave, Wave, "find_wave or correct_wave")
    if wave.conserved:
        raise NotIsolatedError(
            "A kick changes the model's conserved quantity and so the wave's period, not only its "
            "phase. Eliminate that quantity to get a phase response."
        )
    mesh, scales = wave.profile.mesh, wave.profile.scales()
    for _ in range(8):
        adjoint = Operator(wave, mesh, adjoint=True).nearest(0j, 0.0).zeta
        values = adjoint.periodic / np.sum(
            adjoint.periodic * wave.velocity(mesh.nodes) @ mesh.weights
        )
        profile = Profile.without_drift(mesh, values.real)
        errors = profile.errors(np.abs(values * scales[:, None]).max() / scales)
        if errors.max() < max(1e-8, 100 * wave.error):
            return PhaseResponse(wave, profile)
        errors = np.maximum(errors, wave.profile.on(mesh).errors(scales))
        mesh = mesh.equidistributed(errors, 1e-9, widest_interval(wave.wavenumber))
    raise ConvergenceError("The phase response cannot be resolved. Is the wave near a fold?")
