"""One wave of a ring, by whichever route reaches it first."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Vector
from pyddemsc.errors import InputError, LimitError, NoWaveError
from pyddemsc.finding import routes
from pyddemsc.finding.mechanical import frame_of, free_wave
from pyddemsc.finding.plane import Plane, checked_crests, checked_torus
from pyddemsc.finding.routes import Attempt, Route, cut_short
from pyddemsc.finding.search import Meter, Search, checked_request
from pyddemsc.finding.table import Clues, Rank, suitable
from pyddemsc.model.kinks import note_on_kinks
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE
from pyddemsc.wave.failures import Halted, Spinning
from pyddemsc.wave.settle import SAMPLES
from pyddemsc.wave.simulate import integrate, run_short_of
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector, principal_wavenumber, wavenumber_on

# The work, in evaluations, that each route may have done by the end of each round.
_ROUNDS = (3e4, 9e4, 2.5e5)


@np.errstate(all="ignore")
def find_wave(
    ring: Ring,
    nodes: Vector = None,
    *,
    initial: ArrayLike | None = None,
    wavenumber: Vector = None,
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
    spacing
        For a ring in positions, the mean of x[1] - x: a number, or one for each position by name.
    amplitude, period
        On a Hamiltonian or reversible ring, either chooses among the waves that grow from the
        linear mode of k, about 0 or about the mean of ``initial``. The amplitude is that of the
        sine that has the first variable's variance.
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
    if ring.axes > 1:
        shape, state = checked_torus(ring, nodes, initial)
        crests = (
            np.zeros(ring.axes) if wavenumber is None else checked_crests(ring, shape, wavenumber)
        )
        plane = Plane.through(ring, shape, crests)
        along = (crests / shape) @ plane.direction / np.sum(np.square(plane.direction))
        size = plane.nodes // math.gcd(
            round(along * plane.nodes) if wavenumber is not None else 1, plane.nodes
        )
        try:
            wave = find_wave(
                plane.ring,
                size,
                initial=plane.folded(state, size),
                wavenumber=None if wavenumber is None else along,
                spacing=frame_of(ring, spacing).spacing,
                amplitude=amplitude,
                period=period,
                seed=seed,
                effort=effort,
                tolerance=tolerance,
                progress=progress,
            )
        except NoWaveError as error:
            raise NoWaveError(f"Here k stands for k times {plane.direction}. {error}") from None
        return plane.lifted(wave)
    with Progress("Finding the wave", progress, unit="step") as bar:
        nodes, state, effort, tolerance = checked_request(ring, nodes, initial, effort, tolerance)
        wanted = None if wavenumber is None else _fitting_wavenumber(ring, wavenumber, nodes)
        frame = frame_of(ring, spacing)
        if free := free_wave(frame, nodes, wanted, state, amplitude, period, tolerance):
            return free
        if ring.kinks and wanted is None:
            raise InputError(
                f"The equations tie the turns of {', '.join(ring.kinks)} together, so the wave "
                f"depends on the density of kinks. Give it as wavenumber (--k), such as 1/{nodes}."
            )
        search = Search(ring, nodes, state, seed, effort, tolerance, Meter(bar), spacing)
        if wanted is None:
            return _any_wave(search)
        found = outcome(reach(search, wanted))
    if isinstance(found, Wave):
        return found
    raise NoWaveError(
        f"No wave with k = {wanted:.6g} was found on {search.nodes} nodes. The routes ended "
        f"so:\n{found}\n{_REMEDY}{note_on_kinks(ring)}"
    )


_REMEDY = (
    "The wave may not exist: try another k, more nodes or other parameters. Or raise effort, "
    "give a start as initial, or give correct_wave a guess."
)


def outcome(route: Route) -> Wave | str:
    """The first wave of a route, or where it ended."""
    try:
        while (wave := next(route)) is None:
            pass
    except StopIteration as end:
        return end.value
    return wave


def _attempts(search: Search, wanted: float | None) -> list[Attempt]:
    if search.initial is not None:
        return routes.own_attempts(search, search.initial, wanted)
    return list(routes.seeded_attempts(search, search.nodes, wanted))


def _any_wave(search: Search) -> Wave:
    if search.initial is None:
        for twisted in routes.standing_twists(search, principal_wavenumber(1 / search.nodes)):
            return twisted
    search.meter.note = "simulation"
    attempts, synchrony = _attempts(search, None), None
    for attempt in attempts:
        found = outcome(attempt.run(patient=True))
        if isinstance(found, Wave):
            if found.wavenumber or search.nodes == 1:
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
    ring, step = attempt.frame.ring, attempt.frame.step
    failure = NoWaveError(f"{attempt.error}{note_on_kinks(ring)}")
    if isinstance(attempt.error, Halted):
        run = partial(integrate, ring, attempt.state, tolerance=1e-8, step=step)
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
    entries = suitable(Clues(search, wanted, cycle if isinstance(cycle, Wave) else None), reach)
    endings = []
    for _, heat in groupby(entries, key=lambda pair: pair[0] == Rank.LATER):
        entrants = {entry.name: entry.way(search, wanted) for _, entry in heat}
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


def _fitting_wavenumber(ring: Ring, wavenumber: Vector, nodes: int) -> float:
    wavenumber = checked_vector(ring, wavenumber, "wavenumber")
    turns = wavenumber * nodes
    if abs(turns - round(turns)) > 1e-9:
        raise InputError(
            f"A ring of {nodes} nodes holds only multiples of k = 1/{nodes}, not {wavenumber:.6g}. "
            "Choose one of those, and reach other values with continue_wave."
        )
    return wavenumber_on(ring, round(turns) / nodes)
