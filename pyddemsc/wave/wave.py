"""A traveling wave x_n(t) = y(t - n tau)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size, Vector, VectorLike, number_of
from pyddemsc.bvp.polar import polar
from pyddemsc.bvp.problem import LAPS, Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import shifted_times
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import ConvergenceError, Error, InputError
from pyddemsc.model.cells import Cells, base_of, count_cells, sides_of, ungrouped
from pyddemsc.model.drive import is_whole
from pyddemsc.model.kinks import note_on_kinks, require_smooth
from pyddemsc.model.numeric import kink_mask, parameter_values, system_of
from pyddemsc.model.places import ahead, densities, evenly, pins_wavenumber, spaced_axes
from pyddemsc.model.positions import Spacing, combined, spacing_by_name, translations
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights, is_conservative
from pyddemsc.model.units import floored_on
from pyddemsc.wave.equation import numbered, profile_problem, scalar_names
from pyddemsc.wave.torus import lattice_wavenumbers
from pyddemsc.wave.wavenumber import (
    Line,
    as_fraction,
    checked_shape,
    common_denominator,
    line_along,
    size_of,
    vector_of,
    wavenumber_on,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A state at rest has every period. In one this short, no exponent has an equivalent within sight.
_SHORTEST_LAP = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Wave(Shown):
    """A traveling wave x_n(t) = y(t - n tau). Call it with times to get y.

    A state that repeats only after a ``cell`` of several nodes is a wave of the ring of cells.
    Then y holds a whole cell, and k, tau and phi are per cell. Sizes, states, the spacing and the
    speed still count the user's own nodes.

    Attributes
    ----------
    ring
        The model, with the parameter values of this wave. With a cell, its ``base`` is the user's.
    period
        The period T of the profile y.
    wavenumber
        k = tau/T, in (-1/2, 1/2]. It is negative for a wave that runs toward lower indices.
        On a lattice it has an entry for each axis, as tau has.
        With kinks it is their density, and may have any size.
    conserved
        The weights w of each quantity sum_n w . x_n that the model conserves.
    route
        How ``find_wave`` reached the wave, or "" if it came from elsewhere.
    direction
        On a lattice, the line through 0 along which the phi of a curve of this wave runs.
    positions, spacings, drifts
        Directions u in which all nodes can move together, with b and c for each. The wave is then
        x_n(t) = y(t - n tau) + (n b + c t) u. See ``spacing`` and ``drift``. On a lattice the b
        of the axes follow one another.
    free_period
        Whether the waves of this k form a family in the period, as on a Hamiltonian lattice.
    turns
        With kinks, the whole turns that they gain from one cell to the next along each axis, beyond
        what the lag gives. Only a state at rest or a locked one has any.
    """

    ring: Ring
    profile: Profile
    period: float
    wavenumber: Vector
    conserved: Weights = ()
    route: str = ""
    direction: tuple[int, ...] = ()
    positions: Weights = ()
    spacings: tuple[float, ...] = ()
    drifts: tuple[float, ...] = ()
    free_period: bool = False
    turns: tuple[int, ...] = ()

    @cached_property
    def zeros(self) -> int:
        """How many zero exponents symmetries and conserved quantities force: one an unknown."""
        return len(self.problem.unknowns) - (not self.shifts_in_time)

    @property
    def at_rest(self) -> bool:
        return self.profile.mesh.is_constant

    @property
    def shifts_in_time(self) -> bool:
        """Whether the same state a little later is another solution, and y' so a mode."""
        return not (self.at_rest or self.ring.drive)

    @cached_property
    def drive_periods(self) -> int:
        """How many periods of the model's drive one period holds, or 0 if it has none."""
        return round(self.period / self.ring.drive.period) if self.ring.drive else 0

    @property
    def _laps(self) -> float:
        return (
            math.copysign(self.drive_periods, self.ring.drive.frequency) if self.ring.drive else 0
        )

    def phase(self, times: Array) -> Array | None:
        """That of the drive at node 0 and at scaled times t/T."""
        return 2 * np.pi * self._laps * times if self.ring.drive else None

    @property
    def keeps_step(self) -> bool:
        """Whether the period and the lag are those of the drive, if there is one."""
        if not (drive := self.ring.drive):
            return True
        lags = self._laps * np.atleast_1d(self.wavenumber) - np.divide(drive.kappa, 2 * np.pi)
        return bool(self._laps) and is_whole([*lags, self.period / drive.period])

    @property
    def lap(self) -> float:
        """The time whose angular frequency parts the imaginary parts of equivalent exponents."""
        return self.period * (_SHORTEST_LAP if self.at_rest else 1)

    @property
    def usual_duration(self) -> float:
        """That of a simulation."""
        return 10 * self.period

    def anchored_for(self, *names: str) -> "Wave":
        """The same with the conditions that suit a branch in these scalars."""
        return self

    @property
    def cell(self) -> Size:
        """After how many nodes the state repeats, with a lag: x_{n+cell}(t) = x_n(t - tau)."""
        return size_of(sides_of(self.ring))

    @property
    def spacing(self) -> dict[str, Vector]:
        """The mean distance from one node to the next, for each position and each axis."""
        return spacing_by_name(self.ring, self.positions, self.spacings)

    @property
    def drift(self) -> dict[str, float]:
        """The mean rate of each variable. Only positions and angles can have one.

        With a cell, the user's own names give the mean over its nodes.
        """
        rates, own = self.frame_velocity + self.profile.drift / self.period, base_of(self.ring)
        means = rates.reshape(-1, own.dimension).mean(axis=0)
        pairs = zip(self.ring.variables + own.variables, [*rates, *means], strict=True)
        return {name: float(rate) for name, rate in pairs}

    @property
    def step(self) -> Array:
        """b u: what the state gains from one node to the next, apart from the profile.

        On a lattice it has a row for each axis.
        """
        return combined(self.positions, self.spacings, self.ring.dimension)

    @property
    def twist(self) -> Array:
        """What kinks gain from one node to the next on average, with a row for each axis."""
        gains = self.profile.drift * kink_mask(self.ring)
        twist = -np.outer(densities(self.ring, self.wavenumber), gains)
        return twist + self.cell_gains / np.array(sides_of(self.ring))[:, None]

    @property
    def cell_gains(self) -> Array:
        """What the ``turns`` add from one cell to the next, with a row for each axis."""
        turns = self.turns or (0,) * self.ring.axes
        return 2 * np.pi * np.outer(turns, kink_mask(self.ring))

    @property
    def full_spacing(self) -> Spacing:
        """The ``spacing`` as a search takes it. With a drive, that of kinks is part of it."""
        kinks = base_of(self.ring).kinks[:1] if self.ring.drive else ()
        twists = {x: vector_of(self.twist[:, base_of(self.ring).variables.index(x)]) for x in kinks}
        return self.spacing | twists or None

    def _whole_turns(self, along: Callable[[Array], Array]) -> Array:
        """The turns of kinks between the sites of a coprime torus, beyond those that lags give."""
        lagged = -number_of(self.wavenumber) * self.profile.drift * kink_mask(self.ring)
        return 2 * np.pi * np.round((along(self.twist) - along(lagged)) / (2 * np.pi))

    @cached_property
    def _term_turns(self) -> Array | None:
        if any(self.turns):
            return system_of(self.ring).offsets @ self.cell_gains
        return self._whole_turns(partial(ahead, self.ring)) if pins_wavenumber(self.ring) else None

    @property
    def frame_velocity(self) -> Array:
        """c u: what the state gains in a unit of time, apart from the profile."""
        return combined(self.positions, self.drifts, self.ring.dimension)

    @property
    def tau(self) -> Vector:
        """The time that the wave takes from one node to the next."""
        return vector_of(np.multiply(self.wavenumber, self.period))

    @property
    def speed(self) -> float:
        """1/tau, or 1/|tau| on a lattice, in nodes per unit of time. Synchrony has infinity."""
        lags = np.divide(self.tau, sides_of(self.ring))
        lag = lags.item() if self.ring.axes == 1 else math.hypot(*lags)
        return 1 / lag if lag else math.inf

    @cached_property
    def fraction(self) -> Fraction | None:
        """k = M0/N0 in lowest terms, or None if no ring of up to 100,000 nodes holds the wave."""
        return as_fraction(self.wavenumber) if self.ring.axes == 1 else None

    @cached_property
    def classes(self) -> int | None:
        """N0: how many different phases the nodes have. None if k is no simple fraction."""
        return common_denominator(self.wavenumber)

    @cached_property
    def numerators(self) -> Array:
        """M in k = M/N0, with an entry for each axis."""
        return np.round(np.atleast_1d(self.wavenumber) * (self.classes or 0)).astype(int)

    @property
    def label(self) -> str:
        """k as text: a fraction if it is one."""
        parts = [(part, as_fraction(part)) for part in np.ravel(self.wavenumber).tolist()]
        texts = [f"{part:.10g}" if exact is None else str(exact) for part, exact in parts]
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"

    @cached_property
    def line(self) -> Line:
        """What a phi that is one number stands for."""
        if self.ring.axes == 1:
            return Line((1,), 1, self.lap, number_of(self.wavenumber), self.fraction)
        if not self.direction or self.classes is None:
            raise InputError(
                "On a lattice this needs a direction in phi, and a k whose entries are simple "
                "fractions. Verdicts from master_stability_curves(wave) need neither."
            )
        return line_along(self.direction, self.lap, self.numerators, self.classes)

    @property
    def smallest(self) -> Size:
        """The size of the smallest ring or torus that holds the wave, or of the model's own."""
        fractions = [as_fraction(part) for part in np.ravel(self.wavenumber).tolist()]
        cells = [each.denominator if each else 1 for each in fractions]
        return self.ring.nodes or size_of(np.multiply(cells, self.cell))

    @cached_property
    def scales(self) -> Array:
        """A typical size of each variable, never zero, whatever its unit."""
        return floored_on(self.ring, self.profile.sizes, self.profile.values.T)

    @cached_property
    def error(self) -> float:
        """An estimate of the profile's error, relative to the range of each variable."""
        return float(self.profile.errors(self.scales).max())

    @property
    def totals(self) -> Array:
        """The value of each conserved quantity, per node."""
        return self._sums / math.prod(sides_of(self.ring))

    @property
    def _sums(self) -> Array:
        mean = self.profile.periodic @ self.profile.mesh.weights
        return np.reshape(self.conserved, (-1, self.ring.dimension)) @ mean

    @property
    def lattice_wavenumbers(self) -> tuple[float, ...]:
        """On a torus, the wave numbers along i and j. The second is NaN for no plane wave."""
        if isinstance(self.wavenumber, tuple):
            return self.wavenumber
        return lattice_wavenumbers(self.ring, self.wavenumber, self.samples())

    def __call__(self, times: ArrayLike) -> Array:
        """The profile y at ``times``, with the variables along a new last axis."""
        scaled = np.asarray(times, dtype=float) / self.period
        return self.profile(scaled.ravel()).T.reshape(*scaled.shape, -1)

    def samples(self, count: int = 256) -> Array:
        """The profile at ``count`` even times over [0, T), as ``correct_wave`` takes it."""
        count = checks.whole_number(count, "count", limits.SIMULATED_VALUES // 100)
        return self(self.period * np.arange(count) / count)

    def state(self, nodes: Size, time: ArrayLike = 0.0) -> Array:
        """The state at one or more times, of shape (..., nodes, d) or (..., *shape, d)."""
        count = self.copies_on(nodes) * (self.classes or 1)
        checks.require_storable(count * np.size(time) * self.ring.dimension * 10)
        moved = np.multiply.outer(
            np.add.outer(time, self.over_nodes(nodes, np.zeros(self.ring.axes))),
            self.frame_velocity,
        )
        moved += evenly(self.ring, self.cells_on(nodes), self.step)
        if pins_wavenumber(self.ring):
            moved += self._whole_turns(partial(evenly, self.ring, self.cells_on(nodes)))
        if any(self.turns):
            moved += np.moveaxis(np.indices(self.cells_on(nodes)), 0, -1) @ self.cell_gains
        lagged = self(np.subtract.outer(time, self.over_nodes(nodes, self.tau)))
        return ungrouped(self.ring, lagged + moved)

    def cells_on(self, nodes: Size) -> tuple[int, ...]:
        """The sides of a ring or a torus in cells: phi is a multiple of 2 pi over each."""
        return count_cells(self.ring, checked_shape(self.ring, nodes))

    def over_nodes(self, nodes: Size, step: VectorLike) -> Array:
        """n . ``step`` for each node n of a ring or a torus, or for each cell."""
        shape = self.cells_on(nodes)
        checks.require_storable(10 * math.prod(shape) * self.ring.dimension)
        return np.tensordot(np.atleast_1d(step), np.indices(shape), 1)

    def copies_on(self, nodes: Size) -> int:
        """K in N = K N0. Raises, and names sizes that fit, if these nodes do not hold the wave."""
        shape, parts = checked_shape(self.ring, nodes), np.ravel(self.wavenumber).tolist()
        kind = "ring" if len(shape) == 1 else "torus"
        if self.classes is None:
            # A side of 1 stands for no size in particular.
            pairs = zip(parts, np.floor_divide(shape, self.cell).tolist(), strict=True)
            near = [Fraction(k).limit_denominator(n if n > 1 else 50) for k, n in pairs]
            raise InputError(
                f"No {kind} holds this wave, because k = {self.label} is no simple fraction. Take "
                f"the wave at a fraction such as {', '.join(map(str, near))}, or ask about all "
                "sizes."
            )
        sides = self.classes // np.gcd(self.numerators, self.classes) * self.cell
        if (uneven := np.mod(shape, sides) > 0).any():
            below = np.maximum(shape // sides, 1) * sides
            size = f"{shape[0]} nodes" if len(shape) == 1 else f"shape {shape}"
            raise InputError(
                f"A {kind} of {size} does not hold the wave with k = {self.full_label}. Its "
                f"size must be a multiple of {vector_of(sides)}, such as {vector_of(below)} or "
                f"{vector_of(below + sides * uneven)}."
            )
        return math.prod(self.cells_on(nodes)) // self.classes

    @property
    def full_label(self) -> str:
        """k as text, with the cell that it refers to."""
        cell = f" per cell of {size_text(self.cell)} nodes"
        return self.label + cell * isinstance(self.ring, Cells)

    def coefficients(self, times: Array) -> Array:
        """The matrices A_m at scaled times t/T, of shape (terms, ..., d, d)."""
        return system_of(self.ring).jacobians(*self._nonlinear(times))

    def entries(self, times: Array) -> Array:
        """Those of their entries that the system's ``pattern`` lists, of shape (entries, ...)."""
        return system_of(self.ring).by_states(*self._nonlinear(times))

    def entries_and_logs(self, times: Array) -> tuple[Array, Array]:
        """The same, and the logarithms of those of their factors that can form narrow pulses."""
        system, inputs = system_of(self.ring), self._nonlinear(times)
        return system.by_states(*inputs), system.log_sizes(*inputs)

    def velocity(self, times: Array) -> Array:
        """y' at scaled times t/T, from the equations, of shape (d, ...)."""
        sides = system_of(self.ring)(
            self.neighbours(times), parameter_values(self.ring), self.phase(times)
        )
        return (sides.T - self.frame_velocity).T

    def neighbours(self, times: Array, slots: Array | slice = slice(None)) -> Array:
        """y(t - m tau - sigma) at scaled times t/T, of shape (terms, d, ...)."""
        states = self.profile(shifted_times(times, self.lags[slots])).swapaxes(0, 1)
        if self._term_turns is not None:
            states = (states.T + self._term_turns[slots].T).T
        if not self.positions:
            return states
        gains = ahead(self.ring, self.step)[slots].T
        return (states.T + gains - np.outer(self.frame_velocity, self.ring.delays[slots])).T

    def _nonlinear(self, times: Array) -> tuple[Array, Array, Array | None]:
        """The system's inputs, with 0 for terms that no A_m depends on, as in a linear coupling."""
        slots = system_of(self.ring).nonlinear_slots
        states = np.zeros((len(self.lags), self.ring.dimension, *np.shape(times)))
        states[slots] = self.neighbours(times, slots)
        return states, parameter_values(self.ring), self.phase(times)

    @cached_property
    def lags(self) -> Array:
        """How far back each term reads the profile, in periods."""
        offsets = system_of(self.ring).offsets
        return offsets @ np.atleast_1d(self.wavenumber) + self.ring.delays / self.period

    def require_periodic(self) -> None:
        """Raise ``InputError`` if the wave is modulated."""

    def require_smooth(self) -> None:
        """Raise ``ModelError`` if the wave crosses a kink in disguise, such as sqrt(u^2)."""
        if note_on_kinks(self.ring):
            times = np.append(self.profile.mesh.nodes, 1.0)
            require_smooth(self.ring, self.neighbours(times), self.phase(times))

    def require_order(self, failure: type[Error], nodes: Size | None = None) -> None:
        """Raise if the user's function would wrap a gap of this wave that the model does not."""
        if (validity := self.ring.validity) and validity.gaps:
            base = base_of(self.ring)
            count = number_of(nodes or max(validity.nodes, number_of(self.smallest)))
            step = (self.step + self.twist)[0, : base.dimension]
            cells = 1 + max(gap.offset for gap in validity.gaps)
            chain = self._stretch(cells) + evenly(self.ring, (cells,), self.step)
            if fault := base.gap_fault(ungrouped(self.ring, chain), step, count):
                raise failure(
                    f"The wave with k = {self.label} does not solve the function that the model "
                    f"was read from: {fault}."
                )

    def _stretch(self, cells: int) -> Array:
        """The profile (times, cells, d) at consecutive cells, over a period."""
        times, places = self.period * self.profile.mesh.nodes, np.arange(cells)
        return self(np.subtract.outer(times, places * self.tau)) + np.outer(
            places, self.cell_gains[0]
        )

    @property
    def problem(self) -> Problem:
        """The profile equation."""
        return _problem_of(self)

    def _stated(self) -> Problem:
        structure = self.conserved, self.positions, self.free_period
        return profile_problem(self.ring, *structure, self.profile.drift, self._term_turns)

    @cached_property
    def point(self) -> Point:
        """The wave as a solution of ``problem``."""
        names = scalar_names(self.ring)
        values = {names[name]: value for name, value in self.ring.parameters.items()}
        values |= dict.fromkeys(numbered("source", self.conserved), 0.0)
        values |= zip(numbered("total", self.conserved), self._sums.tolist(), strict=True)
        means = self.profile.periodic @ self.profile.mesh.weights
        centres = [float(means @ row) for row in self.positions]
        spacings = (*self.spacings, *[0.0] * len(self._spacing_names))[: len(self._spacing_names)]
        for stem, each in [("spacing", spacings), ("drift", self.drifts), ("centre", centres)]:
            values |= zip(numbered(stem, each), each, strict=True)
        values |= {"period": self.period, "damping": 0.0} if self.free_period else {}
        values |= {LAPS.name: self._laps} if self.ring.drive else {}
        return Point(
            self.profile, {**values, "T": self.period, **polar(np.atleast_1d(self.wavenumber))}
        )

    @property
    def _spacing_names(self) -> tuple[str, ...]:
        return numbered("spacing", self.positions * spaced_axes(self.ring))

    def at_point(self, point: Point) -> "Wave":
        """The wave of the same model that a solution of any of its problems holds."""
        if point.profile is self.profile and point.values == self.point.values:
            # What is known of a wave, such as its survey, is kept by its identity.
            return self
        profile = point.profile.part(0, self.ring.dimension)
        for row, name in zip(self.conserved, numbered("source", self.conserved), strict=True):
            if np.abs(point[name] * point["T"] * np.array(row) / self.scales).max() > 1e-4:
                raise ConvergenceError("the model no longer conserves the same quantity here")
        values = {name: point[inner] for name, inner in scalar_names(self.ring).items()}
        changed = {name: v for name, v in values.items() if v != self.ring.parameters[name]}
        if not (self.problem.system.delays(self.problem.parameter_vector(point)) >= 0).all():
            raise ConvergenceError("a delay becomes negative")
        ring = self.ring.with_parameters(changed) if changed else self.ring
        wavenumber = self.problem.wavenumbers(point)
        outside = not ring.kinks and np.abs(wavenumber).max() > 0.5 + 1e-12
        if len(wavenumber) > 1 and (outside or point["k"] < 0):
            raise ConvergenceError("the length of k leaves the range in which it names one wave")
        wave = replace(
            self,
            ring=ring,
            profile=profile,
            period=point["period" if self.free_period else "T"],
            wavenumber=wavenumber_on(ring, wavenumber),
            route="",
            spacings=tuple(point[name] for name in self._spacing_names),
            drifts=tuple(point[name] for name in numbered("drift", self.positions)),
        )
        if ring.kinks != self.ring.kinks or (changed and not wave._has_positions()):
            raise ConvergenceError("the model no longer has the same symmetry here")
        if not wave.keeps_step:
            raise ConvergenceError("the period or the lag is no longer that of the drive")
        if self.free_period and (
            abs(point["damping"]) * wave.period > 1e-8 + 100 * wave.error
            or (changed and not is_conservative(ring, profile.values, wave.step))
        ):
            raise ConvergenceError("the period is not free here, as on a dissipative lattice")
        return wave

    def _has_positions(self) -> bool:
        return all(
            row in translations(self.ring) or row in translations(self.ring, angles=True)
            for row in self.positions
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the profile over one period. See ``plot_profile``."""
        from pyddemsc.plots.waves import plot_profile

        return plot_profile(self, ax=ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Wave of ({', '.join(base_of(self.ring).variables)}): k = {self.full_label}, "
            f"period {self.period:.10g}, speed {self.speed:.6g}, error {self.error:.0e}>"
        )

    def _summary(self) -> Summary:
        facts = {
            "period": f"{self.period:.10g}",
            "periods of the drive": self.drive_periods or "",
            "speed": self.speed if math.isfinite(self.speed) else "synchronous",
            "spacing": self.spacing,
            "drift": {name: rate for name, rate in self.drift.items() if rate},
            "error": f"{self.error:.0e}",
            "route": self.route,
            "variables": ", ".join(base_of(self.ring).variables),
            "parameters": self.ring.parameters,
        }
        return Summary(f"Wave with k = {self.full_label}", facts)


@lru_cache(maxsize=4)
def _problem_of(wave: Wave) -> Problem:
    """The wave cannot keep it, since compiled functions do not pickle."""
    return wave._stated()
