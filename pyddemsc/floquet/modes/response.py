"""Adjoint solutions: how a kick shifts the wave in time, and how it excites a bundle."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, VectorLike
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.display import Shown, Summary
from pyddemsc.errors import ConvergenceError, InputError, NotIsolatedError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.bundle import Bundle, floquet_bundle
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.floquet.modes.several import adjoint_of_shift
from pyddemsc.model.cells import ungrouped
from pyddemsc.rounding import CLEAR
from pyddemsc.wave.wave import Wave

# The mesh of an adjoint aims at the first error, accepts the second, and has so many rounds.
_AIM, _TOLERANCE, _ROUNDS = 1e-9, 1e-8, 8


@dataclass(frozen=True, eq=False, repr=False)
class PhaseResponse(Shown):
    """The adjoint profile q, scaled so that the period mean of q . y' is 1.

    Each delayed term adds sigma q . A y'(t - m tau - sigma) to that mean. With a conserved
    sum, q holds for the kicks that keep that sum, and its mean is orthogonal to the sum's weights.

    Call it with times to get q, with the variables along a new last axis.
    """

    wave: Wave
    profile: Profile

    def __call__(self, times: ArrayLike) -> Array:
        scaled = np.asarray(times, dtype=float) / self.wave.period
        return self.profile(scaled.ravel()).T.reshape(*scaled.shape, -1)

    def on_ring(self, nodes: Size, time: float = 0.0) -> Array:
        """q(t - n tau)/N, of shape (nodes, d).

        A small kick at ``time`` advances a stable wave by the sum of its products with this array.
        """
        self.wave.copies_on(nodes)
        lags = self.wave.over_nodes(nodes, self.wave.tau)
        return ungrouped(self.wave.ring, self(time - lags) / lags.size)

    def __repr__(self) -> str:
        return f"<PhaseResponse of {self.wave!r}>"

    def _summary(self) -> Summary:
        values = self.profile.periodic
        table = {
            "variable": self.wave.ring.variables,
            "lowest": values.min(1),
            "highest": values.max(1),
        }
        return Summary(f"Phase response of the wave with k = {self.wave.label}", table=table)


@dataclass(frozen=True, eq=False, repr=False)
class IsostableResponse(Shown):
    """The adjoint profile p of a bundle, scaled so that the period mean of p . zeta is 1.

    Call it with times to get p, with the variables along a new last axis. Delays add to the mean
    as for the phase response.
    """

    bundle: Bundle
    smooth: Profile

    @property
    def wave(self) -> Wave:
        return self.bundle.wave

    def __call__(self, times: ArrayLike) -> Array:
        return replace(self.bundle, smooth=self.smooth, turns=-self.bundle.turns).zeta(times)

    def on_ring(self, time: float = 0.0) -> Array:
        """p(t - n tau) e^(-i n phi)/N, of shape (nodes, d).

        If a is the sum of its products with a small kick at ``time``, the kick excites
        ``a*exp(-lambda*time)*bundle(t)``. A complex bundle comes with its conjugate.
        """
        wave, nodes = self.bundle.wave, self.bundle.nodes
        turns = np.exp(-1j * wave.over_nodes(nodes, self.bundle.phi))[..., None]
        values = self(time - wave.over_nodes(nodes, wave.tau))
        return ungrouped(wave.ring, values * turns / turns.size)

    def __repr__(self) -> str:
        return f"<IsostableResponse of {self.bundle!r}>"

    def _summary(self) -> Summary:
        bundle = self.bundle._summary()
        return Summary(f"Isostable response of a {bundle.title}", bundle.facts)


def phase_response(wave: Wave) -> PhaseResponse:
    """Solve the adjoint of the master stability equation at lambda = 0 and phi = 0."""
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    if not wave.shifts_in_time:
        raise InputError(
            "This state has no phase of its own that a kick could advance. For the response of "
            "one of its modes, use isostable_response."
        )
    if wave.free_period:
        raise NotIsolatedError(
            "The wave's period is free, so a kick changes its period and not only its phase, and "
            "the ring never returns to it. A phase response needs damping and forcing."
        )
    mesh = coefficient_mesh(wave)
    shift = Mode(
        0j, np.zeros(wave.ring.axes), Profile.without_drift(mesh, wave.velocity(mesh.nodes))
    )
    adjoint = _adjoint(wave, shift)
    return PhaseResponse(wave, replace(adjoint, periodic=adjoint.periodic.real))


def isostable_response(
    wave: Wave, nodes: Size, exponent: complex, *, phi: VectorLike | None = None
) -> IsostableResponse:
    """How strongly a kick excites the bundle that ``floquet_bundle`` gives for these arguments."""
    bundle = floquet_bundle(wave, nodes, exponent, phi=phi)
    exponent = bundle.exponent + 2j * np.pi * bundle.turns / wave.period
    mode = Mode(
        exponent, bundle.phi - 2 * np.pi * bundle.turns * np.array(wave.wavenumber), bundle.smooth
    )
    return IsostableResponse(bundle, _adjoint(wave, mode))


def _adjoint(wave: Wave, mode: Mode) -> Profile:
    """The adjoint of a mode, on a mesh that resolves it, with the product 1."""
    mesh, scales = mode.zeta.mesh, wave.scales
    for _ in range(_ROUNDS):
        if wave.zeros > 1 and mode.exponent == 0 and not np.any(mode.phi):
            found = replace(mode, zeta=adjoint_of_shift(wave, mesh))
        else:
            found = Operator(wave, mesh, adjoint=True).nearest(-mode.exponent, -mode.phi)
        if found.splitting:
            raise NotIsolatedError(
                f"The exponent {mode.exponent:.6g} is multiple at this phi, so it has no single "
                "response. Choose another, or break the symmetry that makes it so."
            )
        profile = found.zeta
        errors = profile.errors(np.abs(profile.periodic * scales[:, None]).max() / scales)
        if errors.max() < max(_TOLERANCE, CLEAR * wave.error):
            product = Operator(wave, mesh).product(profile, mode)
            return replace(profile, periodic=profile.periodic / product)
        own = mode.zeta.on(mesh).errors(np.abs(mode.zeta.periodic / scales[:, None]).max() * scales)
        errors = np.max([errors, own, wave.profile.on(mesh).errors(scales)], axis=0)
        mesh = mesh.equidistributed(errors, _AIM, widest_interval(wave.wavenumber))
    raise ConvergenceError("The response cannot be resolved. Is the wave near a fold?")
