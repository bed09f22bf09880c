"""A modulated wave x_n(t) = Y(t/T - n k, frequency t + n phi)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, Vector, VectorLike
from pyddemsc.bvp.harmonics import even_angles
from pyddemsc.bvp.problem import Point, by_axis
from pyddemsc.bvp.profile import Profile
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.display import Summary, size_text
from pyddemsc.errors import InputError
from pyddemsc.model.cells import base_of, ungrouped
from pyddemsc.model.kinks import note_on_kinks, require_smooth
from pyddemsc.modulated.lyapunov import lyapunov_stability
from pyddemsc.modulated.motion import Motion
from pyddemsc.modulated.resonance import EXACT, off_whole, slowest_pair
from pyddemsc.problem.modulation import (
    ModulatedProblem,
    harmonics_of,
    modulated_problem,
    samples_of,
)
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of, vector_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModulatedWave(Wave):
    """A wave whose profile changes periodically: x_n(t) = Y(t/T - n k, frequency t + n phi).

    Y has the period 1 in its first argument, and 2 pi in its second. Call the wave with times to
    get the motion of node 0. The attributes of a ``Wave`` describe the carrier: ``period`` is T,
    and ``profile`` is the mean of Y over the second angle.

    Attributes
    ----------
    nodes
        The ring or torus on which it was born.
    frequency, phi
        What the second angle gains in a unit of time, and from one node to the next.
    modulation
        y_1, y_2, ... in Y = sum y_h e^(i h b), each with a component for each variable.
    """

    nodes: Size
    frequency: float
    phi: Vector
    modulation: Profile

    @property
    def modulation_period(self) -> float:
        """The period of the beat that one node shows when it is sampled once in each ``period``.

        It is at least two periods, and nearly two for alternans.
        """
        slowest = slowest_pair(self, self.frequency, self.phi)[0]
        return 2 * np.pi / slowest if slowest else math.inf

    @property
    def shown_periods(self) -> int:
        """How many periods a plot or a table spans: two beats, if the crests stay distinct."""
        return int(np.clip(np.ceil(2 * self.modulation_period / self.period), 6, 30))

    @property
    def harmonics(self) -> int:
        """How many harmonics of the second angle are kept."""
        return len(self.modulation.periodic) // self.ring.dimension

    @property
    def amplitude(self) -> float:
        """The root mean square distance of a node from the carrier, over all times."""
        squares = np.abs(self.modulation.periodic) ** 2 @ self.modulation.mesh.weights
        return math.sqrt(2 * squares.sum() / np.prod(self.cell))

    @property
    def mean(self) -> dict[str, float]:
        """The mean of each variable over all times, apart from its drift."""
        means = self.profile.periodic @ self.profile.mesh.weights
        return dict(zip(self.ring.variables, means.tolist(), strict=True))

    @property
    def smallest(self) -> Size:
        """The ring or torus on which it was born."""
        return self.nodes

    @cached_property
    def scales(self) -> Array:
        return self.problem.scales(self.point)[: self.ring.dimension]

    @cached_property
    def error(self) -> float:
        """An estimate of the error of mesh and harmonics, relative to each variable's range."""
        return max(self.problem.mesh_error(self.point), self.problem.truncation_error(self.point))

    def surface(self, phases: ArrayLike, angles: ArrayLike) -> Array:
        """Y at these first and second arguments, with the variables along a new last axis."""
        return self.carrier(np.multiply(phases, self.period)) + self._beat(phases, angles)

    def _beat(self, phases: ArrayLike, angles: ArrayLike) -> Array:
        """Y less its mean, by Horner's rule."""
        first, size = np.asarray(phases, dtype=float), self.ring.dimension
        turn, total = np.exp(1j * np.asarray(angles))[..., None], np.zeros(size)
        for start in range(size * (self.harmonics - 1), -1, -size):
            harmonic = self.modulation.part(start, start + size)(first.ravel())
            total = (total + harmonic.T.reshape(*first.shape, size)) * turn
        return 2 * total.real

    def __call__(self, times: ArrayLike) -> Array:
        """Node 0 at ``times``, with the variables along a new last axis."""
        times = np.asarray(times, dtype=float)
        return self.surface(times / self.period, self.frequency * times)

    def state(self, nodes: Size | None = None, time: ArrayLike = 0.0) -> Array:
        """The state at one or more times, of shape (..., nodes, d) or (..., *shape, d)."""
        nodes = self.nodes if nodes is None else nodes
        self.copies_on(nodes)
        time = checks.real_array(time, "time")
        carried = self.carrier.state(nodes, time)
        phases = np.subtract.outer(time / self.period, self.over_nodes(nodes, self.wavenumber))
        angles = np.add.outer(self.frequency * time, self.over_nodes(nodes, self.phi))
        return carried + ungrouped(self.ring, self._beat(phases, angles))

    def copies_on(self, nodes: Size) -> int:
        """How many carriers the nodes hold. Raises if they do not hold the modulation too."""
        turns = np.multiply(self.cells_on(nodes), self.phi) / (2 * np.pi)
        if off_whole(turns) > EXACT:
            raise InputError(
                f"The modulation does not close on {size_text(nodes)} nodes. Ask for its own "
                f"{size_text(self.nodes)} nodes, or a multiple."
            )
        return super().copies_on(nodes)

    def stability(self, nodes: Size | None = None) -> Stability:
        """The verdict on its own ring or torus, or on a multiple, from the Lyapunov exponents.

        ``exponent`` is the largest of them, apart from the zeros that the two phases, symmetries
        and conserved quantities force. ``phi`` is the modulation's.
        """
        found = self.judged(self.nodes if nodes is None else nodes)
        warn_once(found.notes)
        return found

    def judged(self, nodes: Size, *, sign_only: bool = False) -> Stability:
        """The same with no warning. With ``sign_only`` it is refined until the sign is known."""
        self.copies_on(nodes)
        found = lyapunov_stability(self._motion, self.cells_on(nodes), sign_only)
        return replace(found, nodes=size_of(checked_shape(self.ring, nodes)))

    @property
    def _motion(self) -> Motion:
        parts = self.carrier, self.modulation, self.frequency, self.phi
        return Motion(*parts, self.scales, self.problem.mesh_error(self.point))

    @cached_property
    def carrier(self) -> Wave:
        """The mean over the second angle. It does not solve the equations by itself."""
        return Wave(**{name: getattr(self, name) for name in Wave.__dataclass_fields__})

    @property
    def lags(self) -> Array:
        """Every Floquet computation reads these, and would take the carrier for a solution."""
        self.require_periodic()

    def require_periodic(self) -> NoReturn:
        raise InputError(
            "A modulated wave is not periodic, and this needs a wave that is. Give the wave from "
            "which it branched. A modulated one has its .stability(), and continue_wave takes it."
        )

    def require_smooth(self) -> None:
        if note_on_kinks(self.ring):
            times, slots = np.append(self.profile.mesh.nodes, 1.0), np.arange(len(self.ring.delays))
            angles = even_angles(2 * self.harmonics + 1)
            for states in np.moveaxis(
                self._motion.neighbours(times, 0 * times, angles, slots), 2, 0
            ):
                require_smooth(self.ring, states)

    def _stretch(self, cells: int) -> Array:
        times, places = self.profile.mesh.nodes, np.arange(cells)
        phases = np.subtract.outer(times, places * self.wavenumber)[None]
        angles = np.add.outer(even_angles(8 * self.harmonics), places * self.phi)[:, None]
        states = self.surface(*np.broadcast_arrays(phases, angles))
        return states.reshape(-1, cells, self.ring.dimension)

    @property
    def problem(self) -> ModulatedProblem:
        """The equation for Y."""
        return modulated_problem(self.carrier.problem, self.harmonics)

    @cached_property
    def point(self) -> Point:
        """The wave as a solution of ``problem``."""
        harmonics = self.modulation.periodic.reshape(self.harmonics, self.ring.dimension, -1)
        phis = zip(by_axis("phi", self.ring.axes), np.ravel(self.phi).tolist(), strict=True)
        return Point(
            samples_of(self.profile, harmonics, self.harmonics),
            {**self.carrier.point.values, "frequency": self.frequency, **dict(phis)},
        )

    def at_point(self, point: Point) -> "ModulatedWave":
        """The wave that a solution holds, with any number of harmonics."""
        size, mesh = self.ring.dimension, point.profile.mesh
        spectra = harmonics_of(point.profile, size)
        mean = replace(point.profile.part(0, size), periodic=spectra[0].real)
        return modulated(
            self.carrier.at_point(Point(mean, point.values)),
            self.nodes,
            point["frequency"],
            self.phi,
            Profile.without_drift(mesh, spectra[1:].reshape(-1, mesh.size)),
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw one variable over nodes and time. See ``plot_spacetime`` and ``plot_torus``."""
        from pyddemsc.plots.waves import plot_spacetime

        return plot_spacetime(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"<ModulatedWave of ({', '.join(base_of(self.ring).variables)}) on "
            f"{size_text(self.nodes)} nodes: k = {self.full_label}, periods {self.period:.10g} and "
            f"{self.modulation_period:.10g}, amplitude {self.amplitude:.6g}, "
            f"error {self.error:.0e}>"
        )

    def _summary(self) -> Summary:
        facts = {
            "modulation period": f"{self.modulation_period:.10g}",
            "amplitude": self.amplitude,
            "harmonics": self.harmonics,
        }
        title = f"Modulated wave with k = {self.full_label} on {size_text(self.nodes)} nodes"
        return Summary(title, {"period": "", **facts, **super()._summary().facts})


def modulated(
    carrier: Wave, nodes: Size, frequency: float, phi: VectorLike, modulation: Profile
) -> ModulatedWave:
    fields = {name: getattr(carrier, name) for name in Wave.__dataclass_fields__}
    return ModulatedWave(
        **fields, nodes=nodes, frequency=frequency, phi=vector_of(phi), modulation=modulation
    )
