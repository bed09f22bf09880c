"""One wave of a ring, by whichever route reaches it first."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, Vector, VectorLike, number_of
from pyddemsc.errors import InputError, LimitError, NoWaveError
from pyddemsc.finding import routes
from pyddemsc.finding.breather import free_state, require_traveling
from pyddemsc.finding.locked import LockedSearch
from pyddemsc.finding.mechanical import frame_of, free_wave, is_free
from pyddemsc.finding.plane import plane_wave
from pyddemsc.finding.routes import Attempt, cut_short
from pyddemsc.finding.search import Meter, Search, checked_start
from pyddemsc.finding.table import suitable
from pyddemsc.finding.walk import Route
from pyddemsc.model.cells import (
    CellLike,
    Cells,
    Sides,
    base_of,
    chosen_cells,
    count_cells,
    grouped,
    in_cells,
    is_auto,
    sides_of,
    ungrouped,
)
from pyddemsc.model.kinks import note_on_kinks
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.failures import Halted, Spinning
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.settle import SAMPLES
from pyddemsc.wave.simulate import integrate, run_short_of
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import (
    checked_vector,
    principal_wavenumber,
    same_wavenumber,
    text_of,
    vector_of,
    wavenumber_on,
)

# The work, in evaluations, that each route may have done by the end of each round.
_ROUNDS = (3e4, 9e4, 2.5e5)

AnyWave = TypeVar("AnyWave", bound=Wave)


@np.errstate(all="ignore")
def find_wave(
    ring: Ring,
    nodes: Size | None = None,
    *,
    initial: ArrayLike | None = None,
    wavenumber: VectorLike | None = None,
    cell: CellLike = None,
    spacing: Spacing = None,
    amplitude: float | None = None,
    period: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> Wave:
    """Find a traveling wave of a ring, stable or not.

    The ring is simulated first. If it does not lock on the wave, the wave is continued from
    synchrony, from uncoupled nodes, from a neighbouring k, from a long pulse, from a Hopf point
    or from the model without its delays. ``Wave.route`` says which route it took.

    With a periodic drive it finds a locked state, whose ``cell`` is the smallest unless one is
    given. Then ``period`` may name the multiple of the drive's period that is wanted. Only with
    that, or with a ``wavenumber`` that is no density of kinks, is an unstable one sought too.

    Parameters
    ----------
    nodes
        The size of the ring. It may be left out with ``initial``, and for a ``Torus``. For a
        ``Lattice`` it is a shape, and the search runs on the ring of the wave's phases.
    initial
        The state to simulate from, of shape (nodes, d). Without ``wavenumber``, the result is
        then the wave that this state settles on, and no other route is tried.
    wavenumber
        Look for the wave with this k, a multiple of 1/nodes, and accept no other. Without it,
        any wave that a seeded start settles on will do, though synchrony only as the last.
        If there is none, the other routes look for one crest on the ring. On a lattice it has an
        entry for each axis, and by default the wave runs along the first.
    cell
        After how many nodes the state repeats, as a standing wave, a cluster state or a breather
        does. With ``"auto"`` it is the smallest such number. Sizes and states still count the
        user's nodes, but k is the lag from one cell to the next.
    spacing
        For a ring in positions, the mean of x[1] - x: a number, or one for each position by name.
        On a lattice it has an entry for each axis.
    amplitude, period
        On a Hamiltonian or reversible ring, either chooses among the waves that grow from the
        linear mode of k, about 0 or about the mean of ``initial``. The amplitude is that of the
        sine that has the first variable's variance. With a cell, they choose among the states
        that look like the motion of ``initial``, or by default of one excited node in each cell.
    effort
        Multiplies the work that is spent before giving up.
    tolerance
        The profile's relative error.

    Raises
    ------
    NoWaveError
        If every route fails. It says where each ended.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    model, own = chosen_cells(ring, cell), base_of(ring)
    shape, state = checked_start(own, nodes, initial)
    ring = own.unrestricted()
    model = model if ring is own else in_cells(ring, sides_of(model))
    effort, tolerance = checks.positive_number(effort, "effort"), checks.tolerance(tolerance)
    frame, size = frame_of(ring, spacing), (amplitude, period)
    counts, patterned = count_cells(model, shape), is_auto(cell) or model is not ring
    if wavenumber is not None:
        # With a cell, kinks may pass several times in a period, so their density is not k.
        per = shape if ring.kinks else counts
        wavenumber = _fitting_wavenumber(model, wavenumber, per, auto=is_auto(cell))
    if ring.drive:
        if amplitude is not None:
            raise InputError("The drive fixes the amplitude of a locked state. Leave it out.")
        if ring.kinks and (spacing is None or wavenumber is not None):
            _require_density(ring, wavenumber, shape[0])
            frame, wavenumber = routes.nearest_frames(frame, wavenumber, state)[0], None
        sides = None if is_auto(cell) or (cell is None and wavenumber is None) else sides_of(model)
        period = None if period is None else checks.positive_number(period, "period")
        with Progress("Finding the wave", progress, unit="step") as bar:
            request = frame, shape, sides, wavenumber, period, effort, tolerance, Meter(bar)
            wave = LockedSearch(*request).wave(state, seed, whole=is_auto(cell))
        return of_model(own, wave, shape)
    if free := is_free(frame, state, size):
        if patterned:
            sides = None if is_auto(cell) else sides_of(model)
            wave = free_state(frame, shape, state, sides, size, tolerance, effort)
            return of_model(own, _with_k(wave, wavenumber), shape)
        if state is not None and wavenumber is None:
            require_traveling(frame, state)

    def search_on(frame: Frame, nodes: int, state: Array | None) -> Search:
        options = seed, effort, tolerance, Meter(bar), frame.spacing, is_auto(cell)
        return Search(frame.ring, nodes, state, *options)

    def plain_wave(frame: Frame, nodes: int, state: Array | None, wanted: float | None) -> Wave:
        if free and size != (None, None):
            return free_wave(frame, 1 / nodes if wanted is None else wanted, state, size, tolerance)
        _require_density(frame.ring, wanted, nodes)
        return _searched(search_on(frame, nodes, state), wanted)

    wanted = None if wavenumber is None or ring.axes > 1 else number_of(wavenumber)
    with Progress("Finding the wave", progress, unit="step") as bar:
        if not patterned:
            if ring.axes > 1:
                return plane_wave(frame, shape, state, wavenumber, plain_wave)
            return of_model(own, plain_wave(frame, shape[0], state, wanted), shape)
        _require_density(ring, wavenumber, shape[0])
        start = None if state is None else grouped(model, state)
        search = search_on(frame.in_cells(sides_of(model)), math.prod(counts), start)
        if ring.axes == 1 and not ring.kinks:
            return of_model(own, _searched(search, wanted), shape)
        if start is None:
            raise InputError(
                "On a lattice or with kinks, a cell needs a start. Give it as initial."
            )
        density = np.multiply(wavenumber, sides_of(model)) if wavenumber and ring.kinks else None
        wave = _any_wave(search, routes.own_attempts(search, start, None, density))
        return of_model(own, _with_k(wave, wavenumber), shape)


def of_model(ring: Ring, wave: AnyWave, shape: Sides) -> AnyWave:
    """A wave of the ``unrestricted`` equations as one of the model, or ``NoWaveError``."""
    if ring.validity:
        wave = replace(wave, ring=in_cells(ring, wave.cell))
        wave.require_order(NoWaveError, shape[0])
    return wave


def _require_density(ring: Ring, wavenumber: VectorLike | None, nodes: int) -> None:
    if ring.kinks and wavenumber is None:
        raise InputError(
            f"The equations tie the turns of {', '.join(ring.kinks)} together, so the wave "
            f"depends on the density of kinks. Give it as wavenumber (--k), such as 1/{nodes}."
        )


def _with_k(wave: Wave, wanted: VectorLike | None) -> Wave:
    """The state with a cell that a start led to, unless it has another k than the wanted one."""
    if wanted is None or wave.ring.kinks or same_wavenumber(wave.ring, wave.wavenumber, wanted):
        return wave
    raise NoWaveError(
        f"The start leads to a state with k = {wave.label} per cell, not {text_of(wanted)}. Leave "
        "wavenumber out, or give an initial state whose cells have that lag."
    )


def _searched(search: Search, wanted: float | None) -> Wave:
    if wanted is None:
        return _any_wave(search, _attempts(search, None))
    found = outcome(reach(search, wanted))
    if isinstance(found, Wave):
        return found
    raise NoWaveError(
        f"No wave with k = {wanted:.6g} was found on {search.nodes * sides_of(search.ring)[0]} "
        f"nodes. The routes ended so:\n{found}\n{_REMEDY}{note_on_kinks(search.ring)}"
    )


_REMEDY = (
    "The wave may not exist: try another k, more nodes or other parameters. Or raise effort, "
    "give a start as initial, or give correct_wave a guess."
)


def outcome(route: Route, meter: Meter | None = None, work: float = math.inf) -> Wave | str:
    """The next wave of a route, or where it ended. It is cut short after so much more ``work``."""
    limit = meter.work + work if meter else work
    try:
        while (wave := next(route)) is None:
            if meter and meter.work > limit:
                return cut_short(route)
    except StopIteration as end:
        return end.value
    return wave


def _attempts(search: Search, wanted: float | None) -> list[Attempt]:
    if search.initial is not None:
        return routes.own_attempts(search, search.initial, wanted)
    return list(routes.seeded_attempts(search, search.nodes, wanted))


def _any_wave(search: Search, attempts: list[Attempt]) -> Wave:
    if search.initial is None:
        for twisted in routes.standing_twists(search, principal_wavenumber(1 / search.nodes)):
            return twisted
    search.meter.note = "simulation"
    synchrony = None
    for attempt in attempts:
        found = outcome(attempt.run(patient=True))
        if isinstance(found, Wave):
            if np.any(found.wavenumber) or isinstance(found.ring, Cells) or search.nodes == 1:
                return found
            synchrony = found
    if synchrony is not None:
        return synchrony
    require_declared_angles(attempts)
    if search.initial is not None:
        raise _failure_of(attempts[0])
    endings = []
    for turns in (1, -1)[: 1 if search.mirrored or search.nodes < 3 else 2]:
        wanted = principal_wavenumber(turns / search.nodes)
        found = outcome(_continuations(search, wanted))
        if isinstance(found, Wave):
            return found
        endings.append(f"The other routes to k = {wanted:.6g} ended so:\n{found}")
    first = f"None of {len(attempts)} starts gave a wave. From the first: {attempts[0].error}"
    raise NoWaveError("\n".join([first, *endings]) + note_on_kinks(search.ring))


def _failure_of(attempt: Attempt) -> NoWaveError:
    """The error for a user's own start. If the solution halts, it keeps the run so far."""
    ring, step = base_of(attempt.frame.ring), attempt.frame.of_nodes.step
    failure = NoWaveError(f"{attempt.error}{note_on_kinks(ring)}")
    if isinstance(attempt.error, Halted):
        run = partial(
            integrate, ring, ungrouped(attempt.frame.ring, attempt.state), tolerance=1e-8, step=step
        )
        failure.partial = run_short_of(attempt.error.time, run, SAMPLES)
    return failure


def require_declared_angles(attempts: list[Attempt]) -> None:
    for attempt in attempts:
        if isinstance(attempt.error, Spinning):
            raise NoWaveError(str(attempt.error))


def reach(search: Search, wanted: float) -> Route:
    """Every route to the wanted k, cheapest first."""
    twists = routes.standing_twists(search, wanted)
    yield from twists if search.initial is None else ()
    search.meter.note = "simulation"
    attempts = _attempts(search, wanted)
    for attempt in attempts:
        # The user's own start decides which wave is meant, so it is not cut short for being slow.
        yield from attempt.run(patient=search.initial is not None)
    require_declared_angles(attempts)
    for attempt in attempts:
        yield attempt.near
    yield from twists
    endings = yield from _continuations(search, wanted)
    search.meter.note = "simulation"
    for attempt in attempts:
        yield from attempt.run(patient=True)
        yield attempt.near
    outcomes = "; ".join(dict.fromkeys(attempt.outcome for attempt in attempts))
    return f"- simulation: {outcomes}\n{endings}"


def _continuations(search: Search, wanted: float) -> Route:
    """The routes other than simulation. Those that suit the node's own motion come first."""
    search.meter.note = "synchrony"
    cycle = yield from search.cycle()
    endings = []
    for _, heat in groupby(suitable(search, wanted, cycle, reach), key=lambda entry: entry.later):
        entrants = {entry.name: entry.way(search, wanted) for entry in heat}
        endings.append((yield from _race(search, entrants)))
    return "\n".join(filter(None, endings))


def _race(search: Search, entrants: Mapping[str, Route]) -> Route:
    """Run the routes in turns of growing length, so that a hopeless one holds up no other."""
    meter, spent, endings = search.meter, dict.fromkeys(entrants, 0.0), {}
    for allowance in _ROUNDS:
        for name, route in entrants.items():
            while name not in endings and spent[name] < allowance * search.effort:
                meter.note, before = name, meter.work
                try:
                    wave = next(route)
                except StopIteration as end:
                    wave, endings[name] = None, end.value
                except LimitError as error:
                    wave, endings[name] = None, str(error)
                spent[name] += meter.work - before
                yield wave
    return "\n".join(
        f"- {name}: {endings.get(name) or cut_short(route)}" for name, route in entrants.items()
    )


def _fitting_wavenumber(ring: Ring, wavenumber: VectorLike, shape: Sides, *, auto: bool) -> Vector:
    """A user's k, which must fit on so many nodes or cells."""
    if auto and not ring.kinks:
        raise InputError(
            'k is the lag from one cell to the next, so it does not go with cell="auto". Give the '
            "cell as a number, or leave wavenumber out."
        )
    crests = np.multiply(checked_vector(ring, wavenumber, "wavenumber"), shape)
    if np.abs(crests - np.round(crests)).max() > 1e-9:
        steps, given = ", ".join(f"1/{side}" for side in shape), text_of(wavenumber)
        parts = "cells" if isinstance(ring, Cells) and not ring.kinks else "nodes"
        holds = (
            f"A ring of {shape[0]} {parts} holds only multiples of k = {steps}"
            if ring.axes == 1
            else f"A torus of shape {shape} holds only a k whose entries are multiples of {steps}"
        )
        raise InputError(
            f"{holds}, not {given}. Choose one of those, and reach others with continue_wave."
        )
    return wavenumber_on(ring, vector_of(np.round(crests) / shape))
