"""A traveling wave x_n(t) = y(t - n tau)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array
from pyddemsc.bvp.collocation import shifted_times
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.model.kinks import note_on_kinks, require_smooth
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.wave.equation import numbered, profile_problem, scalar_names
from pyddemsc.wave.lattice import lattice_wavenumbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def principal_wavenumber(wavenumber: float) -> float:
    """The equivalent wave number in (-1/2, 1/2]. A fraction stays the nearest float to itself."""
    exact = as_fraction(wavenumber)
    value = Fraction(wavenumber) if exact is None else exact
    return float(value - math.ceil(value - Fraction(1, 2)))


def as_fraction(wavenumber: float) -> Fraction | None:
    """The fraction M0/N0 that ``wavenumber`` is, to rounding, or None."""
    fraction = Fraction(wavenumber).limit_denominator(100_000)
    return fraction if abs(fraction - wavenumber) <= 1e-15 else None


@dataclass(frozen=True, eq=False, repr=False)
class Wave:
    """A traveling wave x_n(t) = y(t - n tau). Call it with times to get y.

    Attributes
    ----------
    ring
        The model, with the parameter values of this wave.
    period
        The period T of the profile y.
    wavenumber
        k = tau/T, in (-1/2, 1/2]. It is negative for a wave that runs toward lower indices.
    conserved
        The weights w of each quantity sum_n w . x_n that the model conserves.
    route
        How ``find_wave`` reached the wave, or "" if it came from elsewhere.
    """

    ring: Ring
    profile: Profile
    period: float
    wavenumber: float
    conserved: Weights = ()
    route: str = ""

    @property
    def tau(self) -> float:
        """The time that the wave takes from one node to the next."""
        return self.wavenumber * self.period

    @property
    def speed(self) -> float:
        """1/tau, in nodes per unit of time. It is infinite for synchrony."""
        return 1 / self.tau if self.tau else math.inf

    @cached_property
    def fraction(self) -> Fraction | None:
        """k = M0/N0 in lowest terms, or None if no ring of up to 100,000 nodes holds the wave."""
        return as_fraction(self.wavenumber)

    @property
    def classes(self) -> int | None:
        """N0: how many different phases the nodes have. None if k is no simple fraction."""
        return None if self.fraction is None else self.fraction.denominator

    @property
    def numerators(self) -> Array:
        """M in k = M/N0, with an entry for each axis."""
        return np.round(np.atleast_1d(self.wavenumber) * (self.classes or 0)).astype(int)

    @property
    def label(self) -> str:
        """k as text: a fraction if it is one."""
        return f"{self.wavenumber:.10g}" if self.fraction is None else str(self.fraction)

    @property
    def error(self) -> float:
        """An estimate of the profile's error, relative to the range of each variable."""
        return float(self.profile.errors(self.profile.scales()).max())

    @property
    def totals(self) -> Array:
        """The value of each conserved quantity, per node."""
        mean = self.profile.periodic @ self.profile.mesh.weights
        return np.reshape(self.conserved, (-1, self.ring.dimension)) @ mean

    @property
    def lattice_wavenumbers(self) -> tuple[float, float]:
        """On a torus, the wave numbers along i and j. The second is NaN for no plane wave."""
        return lattice_wavenumbers(self.ring, self.wavenumber, self.samples())

    def __call__(self, times: ArrayLike) -> Array:
        """The profile y at ``times``, with the variables along a new last axis."""
        scaled = np.asarray(times, dtype=float) / self.period
        return self.profile(scaled.ravel()).T.reshape(*scaled.shape, -1)

    def samples(self, count: int = 256) -> Array:
        """The profile at ``count`` even times over [0, T), as ``correct_wave`` takes it."""
        count = checks.whole_number(count, "count", limits.SIMULATED_VALUES // 100)
        return self(self.period * np.arange(count) / count)

    def state(self, nodes: int, time: ArrayLike = 0.0) -> Array:
        """The state of a ring at one or more times, of shape (..., nodes, d)."""
        self.copies_on(nodes)
        checks.require_storable(nodes * np.size(time) * self.ring.dimension * 10)
        return self(np.subtract.outer(time, self.tau * np.arange(nodes)))

    def copies_on(self, nodes: int) -> int:
        """K in N = K N0. Raises, and names sizes that fit, if the ring does not hold the wave."""
        nodes = checks.ring_size(nodes)
        if self.fraction is None:
            near = Fraction(self.wavenumber).limit_denominator(max(nodes, 2))
            raise InputError(
                f"No ring holds this wave, because k = {self.wavenumber:.12g} is no simple "
                f"fraction. Take the wave at a fraction such as {near}, or ask about all sizes."
            )
        smallest = self.fraction.denominator
        if nodes % smallest:
            below = max(nodes // smallest, 1) * smallest
            raise InputError(
                f"A ring of {nodes} nodes does not hold the wave with k = {self.fraction}. "
                f"Its size must be a multiple of {smallest}, such as {below} or {below + smallest}."
            )
        return nodes // smallest

    def coefficients(self, times: Array) -> Array:
        """The matrices A_m at scaled times t/T, of shape (terms, ..., d, d)."""
        return system_of(self.ring).jacobians(self.neighbours(times), parameter_values(self.ring))

    def velocity(self, times: Array) -> Array:
        """y' at scaled times t/T, from the equations, of shape (d, ...)."""
        return system_of(self.ring)(self.neighbours(times), parameter_values(self.ring))

    def neighbours(self, times: Array) -> Array:
        """y(t - m tau - sigma) at scaled times t/T, of shape (terms, d, ...)."""
        return self.profile(shifted_times(times, self.lags)).swapaxes(0, 1)

    @cached_property
    def lags(self) -> Array:
        """How far back each term reads the profile, in periods."""
        offsets = system_of(self.ring).offsets
        return offsets @ np.atleast_1d(self.wavenumber) + self.ring.delays / self.period

    def require_smooth(self) -> None:
        """Raise ``ModelError`` if the wave crosses a kink in disguise, such as sqrt(u^2)."""
        if note_on_kinks(self.ring):
            require_smooth(self.ring, self.neighbours(np.append(self.profile.mesh.nodes, 1.0)))

    @property
    def problem(self) -> Problem:
        """The profile equation."""
        return profile_problem(self.ring, self.conserved)

    @property
    def point(self) -> Point:
        """The wave as a solution of ``problem``."""
        names = scalar_names(self.ring)
        values = {names[name]: value for name, value in self.ring.parameters.items()}
        values |= dict.fromkeys(numbered("source", self.conserved), 0.0)
        values |= zip(numbered("total", self.conserved), self.totals.tolist(), strict=True)
        return Point(self.profile, {**values, "T": self.period, "k": self.wavenumber})

    def at_point(self, point: Point) -> "Wave":
        """The wave of the same model that a solution of any of its problems holds."""
        profile = point.profile.part(0, self.ring.dimension)
        for row, name in zip(self.conserved, numbered("source", self.conserved), strict=True):
            if np.abs(point[name] * point["T"] * np.array(row) / profile.scales()).max() > 1e-4:
                raise ConvergenceError("the model no longer conserves the same quantity here")
        values = {name: point[inner] for name, inner in scalar_names(self.ring).items()}
        changed = {name: v for name, v in values.items() if v != self.ring.parameters[name]}
        if not (self.problem.system.delays(self.problem.parameter_vector(point)) >= 0).all():
            raise ConvergenceError("a delay becomes negative")
        ring = self.ring.with_parameters(changed) if changed else self.ring
        return Wave(ring, profile, point["T"], principal_wavenumber(point["k"]), self.conserved)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the profile over one period. See ``plot_profile``."""
        from pyddemsc.plots.waves import plot_profile

        return plot_profile(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Wave of ({', '.join(self.ring.variables)}): k = {self.label}, "
            f"period {self.period:.10g}, speed {self.speed:.6g}, error {self.error:.0e}>"
        )
