"""All the waves of a ring that the routes reach."""

import math
from collections.abc import Callable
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
from pyddemsc.finding.mechanical import Strength, frame_of, free_wave, is_free
from pyddemsc.finding.plane import PlaneWaves
from pyddemsc.finding.result import RingWaves
from pyddemsc.finding.routes import Attempt
from pyddemsc.finding.search import Meter, Search, checked_start, mirror_image
from pyddemsc.finding.table import suitable
from pyddemsc.finding.walk import Route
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
from pyddemsc.wave.wavenumber import principal_wavenumber, size_of, text_of

_MOST_NODES = 2000
_TOO_MANY = "Use fewer, whose waves fit on their multiples too, or find_wave for one k."
# The work, in evaluations, for one route, and for a family from one of its waves to the next.
_ROUTE_WORK = 1.2e5
_FAMILY_WORK = 4e5


class _Found(NamedTuple):
    """The parts of a ``RingWaves`` that need no verdict."""

    waves: list[Wave]
    missing: list[tuple[Vector, str]]
    branches: list[Array]
    notes: list[str]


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
    ring.require_undriven("find_waves", "Use find_wave with period, wavenumber, cell or initial.")
    ring = base_of(ring)
    effort, tolerance = checks.positive_number(effort, "effort"), checks.tolerance(tolerance)
    frame, size = frame_of(ring.unrestricted(), spacing), (amplitude, period)
    shape, state = checked_start(ring, nodes, initial)
    limits.require_at_most(math.prod(shape), _MOST_NODES, "The number of nodes", _TOO_MANY)

    def on_ring(frame: Frame, nodes: int, state: Array | None, wanted: list[float]) -> _Found:
        # A start picks only one wave from a family, so a list needs a size even then.
        if is_free(frame, None if amplitude is period is None else state, size):
            return _from_modes(frame, wanted, state, size, tolerance)
        options = seed, effort, tolerance, Meter(bar), frame.spacing
        return _Census(Search(frame.ring, nodes, state, *options), wanted).run()

    with Progress("Finding waves", progress, unit="step") as bar:
        if ring.axes > 1:
            found = _on_torus(frame, shape, state, on_ring)
        else:
            found = _kept(ring, on_ring(frame, shape[0], state, _wavenumbers(shape[0])), shape)
    nodes = size_of(shape)
    waves, verdicts = _judged(found.waves, nodes, engine, found.notes, progress)
    warn_once(note for each in verdicts for note in each.notes)
    missing, notes = tuple(sorted(found.missing)), tuple(dict.fromkeys(found.notes))
    return RingWaves(ring, nodes, waves, verdicts, missing, tuple(found.branches), notes, engine)


def _kept(ring: Ring, found: _Found, shape: tuple[int, ...]) -> _Found:
    """Only the waves of the ``unrestricted`` equations that are the model's own."""
    waves, missing = [], dict(found.missing)
    for wave in found.waves:
        try:
            waves.append(of_model(ring, wave, shape))
        except NoWaveError as error:
            missing[wave.wavenumber] = str(error).rstrip(".")
    for wave in waves:
        missing.pop(wave.wavenumber, None)
    return found._replace(waves=waves, missing=list(missing.items()))


def _wavenumbers(nodes: int) -> list[float]:
    every = {principal_wavenumber(turns / nodes) for turns in range(nodes)}
    return sorted(every, key=lambda k: (abs(k), -k))


def _on_torus(
    frame: Frame,
    shape: tuple[int, ...],
    state: Array | None,
    on_ring: Callable[[Frame, int, Array | None, list[float]], _Found],
) -> _Found:
    waiting = {principal_wavenumber(np.divide(index, shape)) for index in np.ndindex(shape)}
    found = _Found([], [], [], [])
    while waiting:
        shortest = min(waiting, key=lambda k: (np.linalg.norm(k), np.negative(k).tolist()))
        plane = PlaneWaves.through(frame, shape, np.round(np.multiply(shortest, shape)))
        # Directions cross, and the first to reach a k answers for it.
        wanted = [k for k in _wavenumbers(plane.nodes) if plane.wavenumber(k) in waiting]
        own = on_ring(plane.ray, plane.nodes, plane.folded(state, plane.nodes), wanted)
        found.waves.extend(plane.lifted(wave) for wave in own.waves if wave.wavenumber in wanted)
        found.missing.extend((plane.wavenumber(k), cause) for k, cause in own.missing)
        found.notes.extend(f"Along {text_of(plane.direction)}: {note}" for note in own.notes)
        waiting -= set(map(plane.wavenumber, wanted))
    return found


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


def _from_modes(
    frame: Frame, wanted: list[float], state: Array | None, size: Strength, tolerance: float
) -> _Found:
    """The waves of one size that grow from the linear modes of a Hamiltonian lattice."""
    found = _Found([], [], [], [])
    for k in wanted:
        try:
            found.waves.append(free_wave(frame, k, state, size, tolerance))
        except NoWaveError as error:
            found.missing.append((k, " ".join(str(error).split())))
    return found


class _Census:
    """The waves so far. Each has had its family followed, so a walk ends where it meets one."""

    def __init__(self, search: Search, wavenumbers: list[float]) -> None:
        self.search, self.wavenumbers = search, wavenumbers
        self.waves: list[Wave] = []
        self.branches: list[Array] = []
        self.notes: list[str] = []
        self.considered = 0
        self.endings: dict[float, dict[str, str]] = {}

    def run(self) -> _Found:
        search = self.search
        if search.initial is not None:
            self._simulate(routes.own_attempts(search, search.initial, None), patient=True)
        self._take(0.0, "synchrony", self._synchrony())
        for wavenumber in self.wavenumbers:
            if wavenumber >= 0 or not search.mirrored:
                self._look_for(wavenumber)
        missing = [k for k in self.wavenumbers if not self.at(k)]
        return _Found(self.waves, [(k, self._cause(k)) for k in missing], self.branches, self.notes)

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
        for entry in suitable(search, k, outcome(self._synchrony()), reach):
            if entry.listed and not self.at(k):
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
                fits = self.search.nodes % (wave.classes or np.inf) == 0
                if fits and -0.5 < number_of(wave.wavenumber) <= 0.5:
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
        work = (_ROUTE_WORK if k else np.inf) * self.search.effort
        try:
            found = outcome(route, self.search.meter, work)
        except LimitError as error:
            found = str(error)
        if isinstance(found, Wave):
            self._adopt(found)
        self.endings.setdefault(k, {})[name] = found if isinstance(found, str) else ""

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
        work = _FAMILY_WORK * search.effort
        while isinstance(found := outcome(family, search.meter, work), Wave) and self._add(found):
            pass
        if len(trail := np.array(walk.trail)) > 1:
            self.branches += [trail, trail * [-1, 1]][: 1 + search.mirrored]
        if isinstance(found, str):
            self.notes.append(f"From k = {wave.label}, period {wave.period:.6g}, {found}.")

    def _cause(self, k: float) -> str:
        endings = self.endings[abs(k) if self.search.mirrored else k]
        told = [f"{name}: {ending}" for name, ending in endings.items() if ending]
        return "; ".join(["no family reaches it"][: bool(self.waves)] + told)
