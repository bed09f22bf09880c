"""Time integration of a ring."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint
from scipy.interpolate import make_interp_spline

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.display import Shown, Summary, size_text
from pyddemsc.errors import InputError, NoWaveError
from pyddemsc.model.cells import base_of, grouped, ungrouped
from pyddemsc.model.labels import as_states
from pyddemsc.model.numeric import (
    fastest_rate_at,
    highest_harmonic,
    kink_mask,
    parameter_values,
    system_of,
)
from pyddemsc.model.places import ahead, seams
from pyddemsc.model.positions import Spacing, by_axis, combined, positions_of
from pyddemsc.model.ring import Ring
from pyddemsc.model.units import floored_on
from pyddemsc.threads import ignoring
from pyddemsc.wave.failures import Halted, TooLong
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.history import History, step_through
from pyddemsc.wave.watch import Watch
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A period of a drive takes so many steps more than it has harmonics, lest a step pass over a pulse.
_FEWEST_STEPS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Shown):
    """The states of a ring over time.

    Attributes
    ----------
    times
        Of shape (M,).
    states
        Of shape (M, nodes, d), or (M, *shape, d) on a lattice. Angles are not wrapped.
    stiff
        Whether the integrator switched to its implicit method.
    evaluations
        How often the equations were evaluated.
    step
        With positions or kinks, the mean of each variable's gain from one node to the next. On
        a lattice the axes follow one another.
    """

    ring: Ring
    times: Array
    states: Array
    stiff: bool = False
    evaluations: int = 0
    step: tuple[float, ...] = ()

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw one variable over nodes and time. See ``plot_spacetime``."""
        from pyddemsc.plots.waves import plot_spacetime

        return plot_spacetime(self, ax=ax, **options)

    def __repr__(self) -> str:
        samples, nodes = len(self.states), size_text(self.states.shape[1:-1])
        return f"<Simulation of {nodes} nodes: {samples} samples up to t = {self.times[-1]:.6g}>"

    def _summary(self) -> Summary:
        last = self.states[-1].reshape(-1, self.ring.dimension)
        return Summary(
            f"Simulation of {size_text(self.states.shape[1:-1])} nodes",
            {"time": f"{self.times[0]:.6g} to {self.times[-1]:.6g}", "samples": len(self.times)},
            {"at the end": self.ring.variables, "lowest": last.min(0), "highest": last.max(0)},
        )


def simulate(
    model: Ring | Wave,
    initial: ArrayLike | Callable[[float], ArrayLike] | Simulation | None = None,
    duration: float | None = None,
    *,
    nodes: Size | None = None,
    spacing: Spacing = None,
    perturbation: ArrayLike = 0.0,
    samples: int = 1000,
    seed: int = 0,
    tolerance: float = 1e-9,
) -> Simulation:
    """Integrate a ring from a state, or from a perturbed wave.

    The integrator (LSODA) changes to an implicit method by itself where the ring is stiff.

    Parameters
    ----------
    model
        A ring, which needs ``initial``, or a wave to start on. A front or a pulse starts in the
        middle of a chain whose ends are clamped.
    initial
        The state at time 0, of shape (nodes, d), or an earlier simulation to go on from. With
        delays a state is also the whole past, and a function of t <= 0 gives any other history.
        With a drive, the times go on from the end of an earlier simulation.
    duration
        How long to run. For a wave the default is 10 periods, and a front crosses half its window.
    nodes
        The size of the ring, or the shape of the torus, that carries the wave. The default is the
        smallest that holds it. On a lattice, states have the shape (*shape, d).
    spacing
        For a ring in positions or with kinks, the mean of x[1] - x, so that x[n + N] is x[n] plus
        N times this. On a lattice it has an entry for each axis. A wave or an earlier simulation
        brings its own.
    perturbation
        An array of shape (nodes, d) to add to the start, or the size of seeded noise to add,
        relative to each variable's range. It is a kick at time 0, and leaves the past as it is.
        Noise leaves conserved quantities as they are.
    samples
        How many even times to return, both ends included.

    Raises
    ------
    NoWaveError, LimitError
        If the solution blows up or meets a pole or a jump, if nodes pass each other where the model
        forbids it, or if the duration would take hours. The error's ``partial`` is the simulation
        so far.
    """
    samples = checks.whole_number(samples, "samples", 10**8)
    if isinstance(model, Wave):
        ring = base_of(model.ring)
        duration = model.usual_duration if duration is None else duration
        if initial is None:
            shape = checked_shape(ring, model.smallest if nodes is None else nodes)
            checks.require_storable(samples * math.prod(shape) * ring.dimension)
            initial = partial(model.state, size_of(shape))
    else:
        checks.instance(model, Ring, "Ring(...) or read_model")
        ring = base_of(model)
    if initial is None or duration is None:
        raise InputError("To simulate a ring, give initial, of shape (nodes, d), and duration.")
    past = _past(ring, initial, nodes)
    state = past(0.0)
    kick = checks.real_array(perturbation, "perturbation")
    if kick.ndim == 0:
        noise = np.random.default_rng(seed).standard_normal(state.shape)
        noise -= noise.mean(axis=tuple(range(ring.axes)))
        sizes = model.scales[: ring.dimension] if isinstance(model, Wave) else _sizes(ring, state)
        kick = kick * noise * sizes
    kick = checked_state(ring, kick, size_of(state.shape[:-1]), "perturbation")
    held = model.clamped(state.shape[:-1]) if isinstance(model, Windowed) else None
    state = state + (kick if held is None else kick * ~held[..., None])
    checks.require_storable(samples * state.size)
    times = np.linspace(0, checks.positive_number(duration, "duration"), max(samples, 2))
    step = _step(model, initial, spacing)
    tolerance = checks.tolerance(tolerance)

    start = float(initial.times[-1]) if ring.drive and isinstance(initial, Simulation) else 0.0

    def run(times: Array) -> Simulation:
        history = History(lambda time: past(time - start))
        return integrate(ring, state, start + times, tolerance, np.inf, history, step, held)

    try:
        simulation = run(times)
    except (Halted, TooLong) as error:
        error.partial = run_short_of(error.time - start, run, len(times))
        raise
    if fault := ring.gap_fault(simulation.states, step):
        failure = NoWaveError(f"The run leaves the function that the model was read from: {fault}.")
        failure.partial = simulation
        raise failure
    return simulation


def run_short_of(
    time: float, run: Callable[[Array], Simulation], samples: int
) -> Simulation | None:
    """The run again, up to just before the ``time`` at which it failed."""
    # The failure may have come on a trial step, well past the last one that was accepted.
    for share in (0.999, 0.9, 0.5) if time > 0 else ():
        with suppress(Halted):
            return run(np.linspace(0, share * time, samples))
    return None


def _step(model: Ring | Wave, initial: Any, spacing: Spacing) -> Array:
    ring = base_of(model.ring if isinstance(model, Wave) else model)
    kinks = kink_mask(ring)
    if spacing is None and isinstance(model, Wave):
        return (model.step + model.twist)[:, : ring.dimension]
    if spacing is None and isinstance(initial, Simulation) and initial.step:
        return np.array(initial.step)
    if spacing is None and (spacing := ring.origin and ring.origin.spacing) is None:
        return np.zeros(ring.dimension)
    if ring.kinks and not isinstance(spacing, Mapping):
        # One number is the first axis'.
        first = ring.axes > 1 and not np.ndim(spacing)
        return np.outer(
            checks.real_number(spacing, "spacing") if first else by_axis(ring, spacing), kinks
        )
    return combined(*positions_of(ring, spacing), ring.dimension)


def _past(ring: Ring, initial: Any, nodes: Size | None) -> Callable[[float], Array]:
    if isinstance(initial, Simulation):
        times, longest = initial.times - initial.times[-1], ring.delays.max()
        if -times[0] < longest:
            raise InputError(
                f"The simulation lasts {-times[0]:g}, less than the delay {longest:g}. Run it for "
                "longer, or give the history as a function."
            )
        first = max(np.searchsorted(times, -longest) - 6, 0)
        order = min(5, len(times) - first - 1)
        initial = make_interp_spline(times[first:], initial.states[first:], order)
    if not callable(initial):
        state = checked_state(ring, initial, nodes)
        return lambda _: state
    size = size_of(checked_state(ring, initial(0.0), nodes).shape[:-1])
    return lambda time: checked_state(ring, initial(time), size)


def checked_state(ring: Ring, state: ArrayLike, nodes: Size | None, name: str = "initial") -> Array:
    values = as_states(state, ring.variables, name)
    if values.ndim == ring.axes and ring.dimension == 1:
        values = values[..., None]
    if ring.axes > 1:
        shape = values.shape[: ring.axes] if nodes is None else checked_shape(ring, nodes)
        if values.shape != (*shape, ring.dimension) or len(shape) < ring.axes or not values.size:
            sides = "one side for each axis" if nodes is None else str(shape)[1:-1]
            raise InputError(
                f"{name} must have the shape ({sides}, {ring.dimension}), not {values.shape}."
            )
        return values
    if values.shape[1:] != (ring.dimension,) or not len(values) or nodes not in (None, len(values)):
        hint = " Group it with from_lattice first." if hasattr(ring, "from_lattice") else ""
        raise InputError(
            f"{name} must have the shape ({nodes or 'nodes'}, {ring.dimension}): a row for each "
            f"node and a column for each variable, not {values.shape}.{hint}"
        )
    ring.require_size(len(values))
    return values


def _sizes(ring: Ring, state: Array, *visited: Array) -> Array:
    """The largest magnitude of each variable, never zero. It may soon reach the ``visited``."""
    largest = np.abs(state).reshape(-1, state.shape[-1]).max(axis=0)
    return floored_on(ring, largest, np.array([state, *visited]))


@np.errstate(all="ignore")
def integrate(
    ring: Ring,
    state: Array,
    times: Array,
    tolerance: float,
    budget: float = np.inf,
    history: History | None = None,
    step: Array | None = None,
    held: Array | None = None,
) -> Simulation:
    """The states at ``times``, from ``state`` at the first, in at most ``budget`` evaluations.

    With delays, the run reads and extends ``history``. By default the past is ``state`` itself.
    Once round an axis, the state gains that axis' row of ``step`` for each node. The nodes that
    the mask ``held`` marks keep their state.
    """
    # Cells are run as the user's own nodes, whose equations are evaluated all at once.
    model, ring, past = ring, base_of(ring), history or History.constant(state)
    steps = np.reshape(np.zeros(model.dimension) if step is None else step, (-1, model.dimension))
    state = ungrouped(model, state)
    *shape, dimension = state.shape
    system, parameters, nodes = system_of(ring), parameter_values(ring), math.prod(shape)
    # Nodes in the order 0, N-1, 1, N-2, ... along the longest axis make the Jacobian banded.
    sites, longest = np.indices(shape).reshape(len(shape), -1), int(np.argmax(shape))
    along = sites[longest]
    order = np.argsort(np.minimum(2 * along, 2 * (shape[longest] - along) - 1), kind="stable")
    place = np.argsort(order)
    shifted = sites[:, None, order] + system.offsets.T[..., None]
    neighbours = place[np.ravel_multi_index(tuple(shifted), shape, mode="wrap")]
    gather = neighbours[:, None, :] * dimension + np.arange(dimension)[:, None]
    delays, which = np.unique(ring.delays, return_inverse=True)
    gather += state.size * which[:, None, None]
    gains = seams(ring, tuple(shape), steps[:, :dimension]).reshape(gather.shape)[..., order]
    # The Jacobian has an entry for each derivative by a term without a delay, at each node.
    equations, slots, components = system.pattern.T
    present = which[slots] == 0
    rows = equations[present, None] + dimension * np.arange(nodes)
    columns = gather[slots[present], components[present]]
    band = int(np.abs(rows - columns).max(initial=0))
    width, height = (band, 2 * band + 1) if 2 * band < state.size else (None, state.size)
    entries = ((rows if width is None else rows - columns + band) * state.size + columns).ravel()
    if len(shape) > 1:
        checks.require_storable(min(3 * band, state.size) * state.size)
    frequency, leads, hop = 0.0, np.zeros(nodes), np.inf
    if drive := ring.drive:
        drive.require_closed(shape)
        frequency, leads = drive.frequency, drive.leads(shape).ravel()[order]
        node = state.reshape(-1, dimension)[0] + ahead(ring, steps[:, :dimension])
        hop = drive.period / (_FEWEST_STEPS + highest_harmonic(ring, node))
    phase = frequency * times[0] + leads
    # Where the state is far from its usual sizes, as in large units, its rates show them.
    terms = np.add(state.reshape(nodes, -1)[order].ravel()[gather % state.size], gains, order="C")
    moves = system(terms, parameters, phase).T[place].reshape(state.shape) / (
        fastest_rate_at(ring, terms) or np.inf
    )
    soon = state + np.where(np.isfinite(moves), moves, 0.0)
    sizes, largest = _sizes(ring, state, soon), 1e12 * max(np.abs([state, soon]).max(), 1.0)
    watch = Watch(ring, times, sizes, largest, budget)
    sides, lags, seamed = (
        system.bound_to(terms, parameters, phase),
        delays[1:].tolist(),
        gains.any(),
    )

    free = None if held is None else np.repeat(~held.ravel()[order], dimension)

    def read(flat: Array, time: float) -> None:
        if lags:
            flat = np.concatenate([flat, *(packed(past(time - lag)) for lag in lags)])
        terms[...] = flat[gather] + gains if seamed else flat[gather]
        if frequency:
            np.add(leads, frequency * time, out=phase)

    def velocity(flat: Array, time: float) -> Array:
        read(flat, time)
        rates = sides()
        # Sums of squares are the quickest way to rule out trouble.
        if not (rates.dot(rates) < math.inf and math.sqrt(flat.dot(flat)) < largest):
            rates = system(terms, parameters, phase).T.ravel()
            watch.require_bounded(time, flat, rates)
        watch.see(time, rates, terms)
        return rates if free is None else rates * free

    def jacobian(flat: Array, time: float) -> Array:
        read(flat, time)
        slopes = system.by_states(terms, parameters, phase)[present].ravel()
        # It only guides the iteration of a step, which does better with 0 than with no number.
        slopes[~np.isfinite(slopes)] = 0.0
        slopes *= 1.0 if free is None else free[rows.ravel()]
        return np.bincount(entries, slopes, height * state.size).reshape(height, -1)

    def packed(values: Array) -> Array:
        return ungrouped(model, values).reshape(nodes, dimension)[order].ravel()

    def unpacked(flat: Array) -> Array:
        states = flat.reshape(-1, nodes, dimension).take(place, axis=1).reshape(-1, *state.shape)
        return grouped(model, states)

    def record(start: float, piece: Callable[[float], Array]) -> None:
        past.extend(start, lambda time: unpacked(piece(time))[0], delays[-1])

    start = packed(grouped(model, state))
    errors = {"rtol": tolerance, "atol": np.tile(0.1 * tolerance * sizes, nodes)}
    if lags:
        flat, stiff = step_through(
            velocity,
            jacobian,
            start,
            times,
            delays,
            record,
            hop,
            lband=width,
            uband=width,
            **errors,
        )
        if len(flat) < len(times):
            raise watch.stalled()
    else:
        options = {"ml": width, "mu": width, "mxstep": 10**8, "hmax": hop if drive else 0.0}
        with ignoring(ODEintWarning, __name__):
            flat, report = odeint(
                velocity, start, times, Dfun=jacobian, full_output=True, **options, **errors
            )
        if not (report["tcur"] >= times[1:]).all():
            raise watch.stalled()
        stiff = bool((report["mused"] == 2).any())
    kept = tuple(steps.ravel().tolist()) if steps.any() else ()
    return Simulation(model, times, unpacked(flat), stiff, watch.evaluations, kept)
