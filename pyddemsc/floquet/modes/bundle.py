"""Floquet bundles z_n(t) = zeta(t - n tau) e^(lambda t + i n phi), as in Theorem 1."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, Vector, VectorLike, number_of
from pyddemsc.bvp.profile import Profile
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.floquet.coefficients import time_scale
from pyddemsc.floquet.cut import left_of
from pyddemsc.floquet.exponents import exponents_at, ring_spectrum
from pyddemsc.floquet.modes.seeds import resolve_mode, seed_at
from pyddemsc.floquet.zone import principal, wrapped
from pyddemsc.model.cells import base_of, grouped, ungrouped
from pyddemsc.rounding import WHOLE
from pyddemsc.wave.torus import lattice_phases, ring_nodes
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector, text_of, vector_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of the mesh of a bundle's seed, and of the bundle.
_SEED_TOLERANCE, _TOLERANCE = 1e-6, 1e-10
# Two states are one bundle if they differ from that by less than this share.
_ONE_BUNDLE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Bundle(Shown):
    """A solution of the linearised ring. Call it with times to get z, of shape (..., nodes, d).

    Attributes
    ----------
    exponent, phi
        With Im(lambda) in [-pi/T, pi/T) and phi in (-pi, pi].
    smooth, turns
        zeta(t) is ``smooth(t/T) e^(2 pi i turns t/T)``.
    """

    wave: Wave
    nodes: Size
    exponent: complex
    phi: Vector
    smooth: Profile
    turns: int

    def zeta(self, times: ArrayLike) -> Array:
        """The periodic profile of the bundle, with the variables along a new last axis."""
        scaled = np.asarray(times, dtype=float) / self.wave.period
        values = self.smooth(scaled.ravel()) * np.exp(2j * np.pi * self.turns * scaled.ravel())
        return values.T.reshape(*scaled.shape, -1)

    def __call__(self, times: ArrayLike = 0.0) -> Array:
        lags, phases = (
            self.wave.over_nodes(self.nodes, each) for each in (self.wave.tau, self.phi)
        )
        clock = np.reshape(times, np.shape(times) + (1,) * lags.ndim).astype(float)
        checks.require_storable(20 * clock.size * lags.size * self.wave.ring.dimension)
        factors = np.exp(self.exponent * clock + 1j * phases)[..., None]
        return ungrouped(self.wave.ring, self.zeta(clock - lags) * factors)

    @property
    def lattice_phases(self) -> tuple[float, ...]:
        """On a torus, the phases per site along i and j: phi, split between the two axes."""
        wave = self.wave
        if isinstance(self.phi, tuple):
            return self.phi
        return lattice_phases(
            wave.ring, wave.lattice_wavenumbers[1], self.phi, self.smooth, self.turns
        )

    def perturbation(self, size: float = 1e-6) -> Array:
        """A real state along the bundle at time 0, with the largest entry ``size``."""
        state = self()
        return size * (state / state.flat[np.argmax(np.abs(state))]).real

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the real part over nodes and time. See ``plot_spacetime``."""
        from pyddemsc.plots.waves import plot_spacetime

        return plot_spacetime(self, ax=ax, **options)

    def __repr__(self) -> str:
        place = f"exponent {self.exponent:.8g}, phi = {text_of(self.phi)}"
        return f"<Bundle on {self.nodes} nodes: {place}>"

    def _summary(self) -> Summary:
        facts = {"exponent": self.exponent, "phi": self.phi, "k of the wave": self.wave.label}
        return Summary(f"Floquet bundle on {size_text(self.nodes)} nodes", facts)


def floquet_bundle(
    wave: Wave, nodes: Size, exponent: complex, *, phi: VectorLike | None = None
) -> Bundle:
    """The bundle of the ring's Floquet exponent that lies nearest to ``exponent``.

    Parameters
    ----------
    phi
        Picks among exponents that are equal, and saves the search through a large ring.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    if not isinstance(exponent, numbers.Complex) or not np.isfinite(exponent):
        raise InputError(f"exponent must be a finite number, not {exponent!r}.")
    nodes = ring_nodes(wave.ring, nodes)
    wave.copies_on(nodes)
    assert wave.classes is not None
    spacing = 2 * np.pi / wave.lap
    # Delays leave no end to the exponents, so the search ends somewhat left of the one asked for.
    floor = left_of(wave, exponent.real - 2 / time_scale(wave))
    floor = floor if wave.ring.delays.any() else -np.inf
    if phi is None:
        # The exponent is only a seed here, and is checked by Newton's method.
        exponents, phis, _ = ring_spectrum(wave, nodes, floor, warn=False)
        gaps = wrapped(exponents - exponent, spacing)
    else:
        cells = vector_of(wave.cells_on(nodes))
        index = np.multiply(checked_vector(wave.ring, phi, "phi"), cells) / (2 * np.pi)
        if np.abs(index - np.round(index)).max() > WHOLE:
            raise InputError(f"On {nodes} nodes phi must be a multiple of 2 pi/{cells}, not {phi}.")
        place = 2 * np.pi * np.round(index) / cells
        exponents = exponents_at(wave, place, floor)
        phis = np.array([place] * len(exponents))
        gaps = wrapped(exponents - exponent, spacing * wave.classes)
    if not len(gaps):
        raise InputError(f"No exponent at this phi lies near {exponent:.4g}. Check both.")
    nearest = np.argmin(np.abs(gaps))
    try:
        mode = resolve_mode(
            wave, seed_at(wave, exponents[nearest], phis[nearest], _SEED_TOLERANCE), _TOLERANCE
        )
    except ConvergenceError as error:
        raise ConvergenceError(
            f"No bundle was found: {error}. Choose a less damped exponent."
        ) from None
    reduced, angle = principal(wave, np.array(mode.exponent), np.array(mode.phi))
    turns = round((mode.exponent - reduced).imag / spacing)
    return Bundle(wave, nodes, complex(reduced), vector_of(angle), mode.zeta, turns)


def bundle_phi(wave: Wave, exponent: complex, first: ArrayLike, later: ArrayLike) -> float:
    """phi of a bundle, from its states z(t) and z(t + tau), each of shape (nodes, d).

    A bundle has z_{n+1}(t + tau) = e^(lambda tau + i phi) z_n(t).
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    if wave.ring.axes > 1:
        raise InputError("bundle_phi is for rings. On a lattice, a Bundle has its phi.")
    before, after = np.asarray(first, dtype=complex), np.asarray(later, dtype=complex)
    size = base_of(wave.ring).dimension
    if before.shape != after.shape or before.shape[1:] != (size,) or not before.any():
        raise InputError(f"Give two states of the shape (nodes, {size}), not zero.")
    before, after = grouped(wave.ring, before), grouped(wave.ring, after)
    after = np.roll(after, -1, axis=0) * np.exp(-exponent * number_of(wave.tau))
    turn = np.vdot(before, after) / np.vdot(before, before)
    if not np.linalg.norm(after - turn / abs(turn) * before) < _ONE_BUNDLE * np.linalg.norm(before):
        raise InputError(
            "These states are not one bundle of this exponent, a time tau apart. A multiple "
            "exponent can mix several phi, and a real state mixes phi and -phi."
        )
    return float(np.angle(turn))
