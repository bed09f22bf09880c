"""All the waves of a ring that the routes reach."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks, limits
from pyddemsc.arrays import Array, Size, Vector, number_of
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, LimitError, NoWaveError
from pyddemsc.finding import routes
from pyddemsc.finding.find import of_model, outcome, reach, require_declared_angles
from pyddemsc.finding.mechanical import frame_of, free_wave, is_free
from pyddemsc.finding.plane import PlaneWaves
from pyddemsc.finding.result import RingWaves
from pyddemsc.finding.routes import Attempt, Route, cut_short
from pyddemsc.finding.search import Meter, Search, checked_start, mirror_image
from pyddemsc.finding.table import SearchContext, suitable
from pyddemsc.floquet.zone import principal
from pyddemsc.model.cells import base_of
from pyddemsc.model.places import pins_wavenumber
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.progress import Progress
from pyddemsc.wave.compare import same_wave
from pyddemsc.wave.correct import TOLERANCE, once_round
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import principal_wavenumber, text_of

_MOST_NODES = 2000
_TOO_MANY = "Use fewer, whose waves fit on their multiples too, or find_wave for one k."
# The work, in evaluations, for one route, and for a family from one of its waves to the next.
_ROUTE_WORK = 1.2e5
_FAMILY_WORK = 4e5


class _Request(NamedTuple):
    spacing: Spacing
    amplitude: float | None
    period: float | None
    seed: int
    effort: float
    tolerance: float


@np.errstate(all="ignore")
def find_waves(
    ring: Ring,
    nodes: Size | None = None,
    *,
    engine: str = "auto",
    initial: ArrayLike | None = None,
    spacing: Spacing = None,
    amplitude: float | None = None,
    period: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> RingWaves:
    """Find the waves of a ring for every k = q/nodes, stable or not, and judge each.

    The routes of ``find_wave`` give first waves, and the family of each is followed in k through
    its folds. A family that no route meets is missed. On a lattice, ``nodes`` is a shape, and each
    direction of k that the torus holds is searched on a ring of its own.

    Parameters
    ----------
    engine
        The engine that solves the leading exponent of each verdict. The search for the waves
        uses the built-in one.
    initial
        One more state to simulate from. It also sets the value of a conserved sum.
    amplitude, period
        Where the period is free, each k gives the wave of this size that ``find_wave`` gives.

    The other arguments are those of ``find_wave``.
    """
    engine = choose_engine(engine).name
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring = base_of(ring)
    effort, tolerance = checks.positive_number(effort, "effort"), checks.tolerance(tolerance)
    request = _Request(frame_of(ring, spacing).spacing, amplitude, period, seed, effort, tolerance)
    shape, state = checked_start(ring, nodes, initial)
    limits.require_at_most(math.prod(shape), _MOST_NODES, "The number of nodes", _TOO_MANY)
    if ring.axes > 1:
        return _on_torus(ring, shape, state, engine, request, progress)
    with Progress("Finding waves", progress, unit="step") as bar:
        census = _census_of(ring.unrestricted(), shape[0], state, request, bar)
        census.run()
    kept, missing = [], dict(census.missing())
    for wave in census.waves:
        try:
            kept.append(of_model(ring, wave, shape))
        except NoWaveError as error:
            missing[number_of(wave.wavenumber)] = str(error).rstrip(".")
    for wave in kept:
        missing.pop(number_of(wave.wavenumber), None)
    waves, verdicts = _judged(kept, census.nodes, engine, census.notes, progress)
    warn_once(note for each in verdicts for note in each.notes)
    branches, notes = tuple(census.branches), tuple(dict.fromkeys(census.notes))
    return RingWaves(
        ring, census.nodes, waves, verdicts, tuple(sorted(missing.items())), branches, notes, engine
    )


def _census_of(
    ring: Ring, nodes: int, state: Array | None, request: _Request, bar: Progress
) -> "_Census | _Modes":
    spacing, amplitude, period, seed, effort, tolerance = request
    frame = frame_of(ring, spacing)
    # A start picks only one wave from a family, so a list needs a size even then.
    if is_free(frame, None if amplitude is period is None else state, (amplitude, period)):
        return _Modes(frame, nodes, state, request)
    return _Census(Search(ring, nodes, state, seed, effort, tolerance, Meter(bar), spacing))


def _wavenumbers(nodes: int) -> list[float]:
    every = {principal_wavenumber(turns / nodes) for turns in range(nodes)}
    return sorted(every, key=lambda k: (abs(k), -k))


def _on_torus(
    lattice: Ring,
    shape: tuple[int, ...],
    state: Array | None,
    engine: str,
    request: _Request,
    progress: bool,
) -> RingWaves:
    waiting = {principal_wavenumber(np.divide(index, shape)) for index in np.ndindex(shape)}
    waves: list[Wave] = []
    missing, notes, frame = [], [], frame_of(lattice, request.spacing)
    with Progress("Finding waves", progress, unit="step") as bar:
        while waiting:
            shortest = min(waiting, key=lambda k: (np.linalg.norm(k), np.negative(k).tolist()))
            plane = PlaneWaves.through(frame, shape, np.round(np.multiply(shortest, shape)))
            start = plane.folded(state, plane.nodes)
            along = request._replace(spacing=plane.ray.spacing)
            census = _census_of(plane.ray.ring, plane.nodes, start, along, bar)
            # Directions cross, and the first to reach a k answers for it.
            census.wavenumbers = [k for k in census.wavenumbers if plane.wavenumber(k) in waiting]
            census.run()
            waves += [plane.lifted(w) for w in census.waves if w.wavenumber in census.wavenumbers]
            missing += [(plane.wavenumber(k), cause) for k, cause in census.missing()]
            notes += [f"Along {text_of(plane.direction)}: {note}" for note in census.notes]
            for wavenumber in census.wavenumbers:
                waiting.remove(plane.wavenumber(wavenumber))
    found, verdicts = _judged(waves, shape, engine, notes, progress)
    warn_once(note for each in verdicts for note in each.notes)
    unique = tuple(dict.fromkeys(notes))
    return RingWaves(lattice, shape, found, verdicts, tuple(sorted(missing)), (), unique, engine)


def _judged(
    waves: list[Wave], nodes: Size, engine: str, notes: list[str], progress: bool
) -> tuple[tuple[Wave, ...], tuple[Stability, ...]]:
    """The waves in their order, and their verdicts, whose notes join the others."""
    waves = sorted(waves, key=lambda wave: (wave.wavenumber, wave.period))
    verdicts: list[Stability] = []
    twins: dict[int, Stability] = {}
    with Progress(f"Verdicts ({engine})", progress, total=len(waves)) as bar:
        for wave in reversed(waves):
            # A mirror image shares its profile with the wave that was judged before it.
            if wave.ring.axes == 1 and (twin := twins.get(id(wave.profile))):
                verdicts.append(_reflected(wave, twin))
            else:
                verdicts.append(found := stability_if_any(wave, nodes, engine))
                twins[id(wave.profile)] = found
                where = f"At k = {wave.label}, period {wave.period:.6g}"
                notes += [f"{where}: {note}" for note in found.notes]
            bar.advance()
    return tuple(waves), tuple(verdicts[::-1])


def _reflected(wave: Wave, twin: Stability) -> Stability:
    """The mirror changes the sign of phi, and conjugation changes it back."""
    if not 0 < abs(number_of(twin.phi)) < np.pi:
        return twin
    exponent, phi = principal(wave, np.array(twin.exponent.conjugate()), np.array(twin.phi))
    return replace(twin, exponent=complex(exponent), phi=float(phi))


class _Modes:
    """The waves of one size that grow from the linear modes of a Hamiltonian lattice."""

    def __init__(self, frame: Frame, nodes: int, state: Array | None, request: _Request) -> None:
        self.frame, self.nodes, self.state, self.request = frame, nodes, state, request
        self.wavenumbers = _wavenumbers(nodes)
        self.waves: list[Wave] = []
        self.branches: list[Array] = []
        self.notes: list[str] = []
        self._missing: list[tuple[float, str]] = []

    def run(self) -> None:
        size, tolerance = (self.request.amplitude, self.request.period), self.request.tolerance
        for k in sorted(self.wavenumbers):
            try:
                self.waves.append(free_wave(self.frame, k, self.state, size, tolerance))
            except NoWaveError as error:
                self._missing.append((k, " ".join(str(error).split())))

    def missing(self) -> tuple[tuple[float, str], ...]:
        return tuple(self._missing)


class _Census:
    """The waves so far. Each has had its family followed, so a walk ends where it meets one."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.waves: list[Wave] = []
        self.branches: list[Array] = []
        self.notes: list[str] = []
        self.considered = 0
        self.endings: dict[float, dict[str, str]] = {}
        self.nodes, self.wavenumbers = search.nodes, _wavenumbers(search.nodes)

    def run(self) -> None:
        search = self.search
        if search.initial is not None:
            self._simulate(routes.own_attempts(search, search.initial, None), patient=True)
        self._take(0.0, "synchrony", self._synchrony())
        for wavenumber in self.wavenumbers:
            if wavenumber >= 0 or not search.mirrored:
                self._look_for(wavenumber)

    def at(self, wavenumber: Vector) -> list[Wave]:
        return [wave for wave in self.waves if wave.wavenumber == wavenumber]

    def _look_for(self, k: float) -> None:
        search, endings = self.search, self.endings.setdefault(k, {})
        search.meter.note = f"k = {k:.4g}"
        for twisted in routes.standing_twists(search, k):
            self._add(twisted)
        # Synchrony is simulated more cheaply on one node.
        attempts = list(routes.seeded_attempts(search, search.nodes if k else 1, k))
        endings["simulation"] = self._simulate(attempts[: 1 if self.at(k) else None], patient=False)
        cycle = outcome(self._synchrony())
        for _, entry in suitable(
            SearchContext(search, k, cycle if isinstance(cycle, Wave) else None), reach
        ):
            # One crest on the ring leads to the others, and the Hopf points follow one by one.
            needless = entry.way is routes.from_long_pulse and abs(k) != 1 / search.nodes
            if not (
                self.at(k) or entry.continues or needless or entry.way is routes.from_hopf_points
            ):
                self._take(k, entry.name, entry.way(search, k))
        modes = routes.oscillating_modes(search, k)
        growing = sum(rate.real > 0 for rate, _ in modes)
        if not modes:
            endings["Hopf point"] = routes.NO_MODES
        # Each growing mode accounts for one wave, as a rule.
        for rate, hopf in modes[: max(growing, 1)] if len(self.at(k)) < max(growing, 1) else []:
            self._take(k, "Hopf point", routes.from_hopf(search, rate, hopf))

    def _simulate(self, attempts: list[Attempt], *, patient: bool) -> str:
        """Take every wave that the starts come near, until one gives the wanted k."""
        for attempt in attempts:
            for _ in attempt.run(patient=patient):
                if attempt.near is not None and not patient:
                    break
            for wave in self.search.met[self.considered :]:
                self.considered += 1
                # A long pulse belongs to a larger ring.
                if (
                    -0.5 < number_of(wave.wavenumber) <= 0.5
                    and self.nodes % (wave.classes or np.inf) == 0
                ):
                    with suppress(ConvergenceError):
                        wave = once_round(wave, self.search.tolerance)
                        self._adopt(replace(wave, route="simulation"))
            if attempt.near is not None:
                return ""
        if not self.waves:
            require_declared_angles(attempts)
        return attempts[0].outcome

    def _synchrony(self) -> Route:
        cycle = yield from self.search.cycle()
        if isinstance(cycle, str):
            return cycle
        yield cycle
        return ""

    def _take(self, k: float, name: str, route: Route) -> None:
        """Adopt the first wave of a route, or note where it ended."""
        meter, ending = self.search.meter, ""
        limit = meter.work + (_ROUTE_WORK if k else np.inf) * self.search.effort
        try:
            while (wave := next(route)) is None:
                if meter.work > limit:
                    ending = cut_short(route)
                    break
        except StopIteration as end:
            wave, ending = None, end.value
        except LimitError as error:
            wave, ending = None, str(error)
        if wave is not None:
            self._adopt(wave)
        self.endings.setdefault(k, {})[name] = ending

    def _add(self, wave: Wave) -> bool:
        """Keep the wave and its mirror image, if it is new."""
        slack = max(1e-6, 100 * self.search.tolerance)
        if any(same_wave(wave, known, slack) for known in self.at(wave.wavenumber)):
            return False
        self.waves.append(wave)
        if self.search.mirrored and wave.wavenumber not in (0, 0.5):
            self.waves.append(mirror_image(wave))
        return True

    def _adopt(self, wave: Wave) -> None:
        if not self._add(wave) or self.search.nodes == 1 or pins_wavenumber(wave.ring):
            return
        symmetric = self.search.mirrored and wave.wavenumber in (0, 0.5)
        for direction in (1.0, -1.0)[: 1 if symmetric else 2]:
            self._follow(wave, direction)

    def _follow(self, wave: Wave, direction: float) -> None:
        search, laps = self.search, 6
        levels = np.arange(-(laps + 1) * search.nodes, (laps + 1) * search.nodes) / search.nodes
        if search.ring.kinks:
            # Densities are not taken modulo 1, so the list has an end.
            levels, laps = np.array(self.wavenumbers), 1
        walk = routes.walk_in_k(search, wave, direction, levels, laps)
        route = "synchrony" if wave.route == "synchrony" else "neighbouring k"
        family = routes.waves_along(search, walk, wave, route, wave.point)
        since, ending = search.meter.work, ""
        try:
            while (reached := next(family)) is None or self._add(reached):
                since = since if reached is None else search.meter.work
                if search.meter.work - since > _FAMILY_WORK * search.effort:
                    ending = cut_short(family)
                    break
        except StopIteration as end:
            ending = end.value
        if len(trail := np.array(walk.trail)) > 1:
            self.branches += [trail, trail * [-1, 1]][: 1 + search.mirrored]
        if ending:
            self.notes.append(f"From k = {wave.label}, period {wave.period:.6g}, {ending}.")

    def missing(self) -> tuple[tuple[float, str], ...]:
        def cause(k: float) -> str:
            endings = self.endings[abs(k) if self.search.mirrored else k]
            told = [f"{name}: {ending}" for name, ending in endings.items() if ending]
            return "; ".join(["no family reaches it"][: bool(self.waves)] + told)

        return tuple((k, cause(k)) for k in sorted(self.wavenumbers) if not self.at(k))
