"""All the waves of a ring that the routes reach."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import limits
from pyddemsc.arrays import Array, Vector
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.curves.verdict import stability_if_any
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, LimitError
from pyddemsc.finding import routes
from pyddemsc.finding.find import cut_short, reach, require_declared_angles
from pyddemsc.finding.mechanical import require_plain
from pyddemsc.finding.plane import Plane, checked_torus
from pyddemsc.finding.result import RingWaves
from pyddemsc.finding.routes import Attempt, Route
from pyddemsc.finding.search import Search, mirror_image
from pyddemsc.floquet.zone import principal
from pyddemsc.model.ring import Ring
from pyddemsc.progress import Progress
from pyddemsc.wave.correct import TOLERANCE, once_round
from pyddemsc.wave.fit import features
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import principal_wavenumber, text_of

_MOST_NODES = 2000
_TOO_MANY = "Use fewer, whose waves fit on their multiples too, or find_wave for one k."
# The work, in evaluations, for one route, and for a family from one of its waves to the next.
_ROUTE_WORK = 1.2e5
_FAMILY_WORK = 4e5


@np.errstate(all="ignore")
def find_waves(
    ring: Ring,
    nodes: Vector = None,
    *,
    engine: str = "auto",
    initial: ArrayLike | None = None,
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

    The other arguments are those of ``find_wave``.
    """
    engine = choose_engine(engine).name
    require_plain(ring)
    if isinstance(ring, Ring) and ring.axes > 1:
        return _on_torus(
            ring, *checked_torus(ring, nodes, initial), engine, (seed, effort, tolerance), progress
        )
    with Progress("Finding waves", progress, unit="step") as bar:
        search = Search.checked(ring, nodes, initial, seed, effort, tolerance, bar)
        limits.require_at_most(search.nodes, _MOST_NODES, "The number of nodes", _TOO_MANY)
        census = _Census(search)
        census.run()
    waves = sorted(census.waves, key=lambda wave: (wave.wavenumber, wave.period))
    verdicts: dict[int, Stability] = {}
    with Progress(f"Verdicts ({engine})", progress, total=len(waves)) as bar:
        for wave in reversed(waves):
            # A mirror image shares its profile with the wave that was judged before it.
            twin = verdicts.get(id(wave.profile))
            stability = (
                _reflected(wave, twin)
                if twin
                else _judged(wave, search.nodes, engine, census.notes)
            )
            verdicts[id(wave)] = verdicts[id(wave.profile)] = stability
            bar.advance()
    warn_once(note for each in verdicts.values() for note in each.notes)
    return RingWaves(
        ring,
        search.nodes,
        tuple(waves),
        tuple(verdicts[id(wave)] for wave in waves),
        census.missing(),
        tuple(census.branches),
        tuple(dict.fromkeys(census.notes)),
        engine,
    )


def _on_torus(
    lattice: Ring,
    shape: tuple[int, ...],
    state: Array | None,
    engine: str,
    options: tuple[int, float, float],
    progress: bool,
) -> RingWaves:
    limits.require_at_most(math.prod(shape), _MOST_NODES, "The number of nodes", _TOO_MANY)
    waiting = {principal_wavenumber(np.divide(index, shape)) for index in np.ndindex(shape)}
    waves: list[Wave] = []
    missing, notes = [], []
    with Progress("Finding waves", progress, unit="step") as bar:
        while waiting:
            shortest = min(waiting, key=lambda k: (np.linalg.norm(k), np.negative(k).tolist()))
            plane = Plane.through(lattice, shape, np.round(np.multiply(shortest, shape)))
            start = plane.folded(state, plane.nodes)
            census = _Census(Search.checked(plane.ring, plane.nodes, start, *options, bar))
            # Directions cross, and the first to reach a k answers for it.
            census.wavenumbers = [k for k in census.wavenumbers if plane.wavenumber(k) in waiting]
            census.run()
            waves += [plane.lifted(w) for w in census.waves if w.wavenumber in census.wavenumbers]
            missing += [(plane.wavenumber(k), cause) for k, cause in census.missing()]
            notes += [f"Along {text_of(plane.direction)}: {note}" for note in census.notes]
            for wavenumber in census.wavenumbers:
                waiting.remove(plane.wavenumber(wavenumber))
    waves.sort(key=lambda wave: (wave.wavenumber, wave.period))
    with Progress("Verdicts", progress, total=len(waves)) as bar:
        verdicts = []
        for wave in waves:
            verdicts.append(_judged(wave, shape, engine, notes))
            bar.advance()
    warn_once(note for each in verdicts for note in each.notes)
    unique = tuple(dict.fromkeys(notes))
    return RingWaves(
        lattice, shape, tuple(waves), tuple(verdicts), tuple(sorted(missing)), (), unique, engine
    )


def _reflected(wave: Wave, twin: Stability) -> Stability:
    """The mirror changes the sign of phi, and conjugation changes it back."""
    if not 0 < abs(twin.phi) < np.pi:
        return twin
    exponent, phi = principal(wave, np.array(twin.exponent.conjugate()), np.array(twin.phi))
    return replace(twin, exponent=complex(exponent), phi=float(phi))


def _signature(wave: Wave) -> Array:
    """Moments of the profile that a shift in time leaves alone, in rows of like units."""
    seen, weights = features(wave.ring, wave.profile.values.T), wave.profile.mesh.weights
    mean = weights @ seen
    return np.array([mean, np.sqrt(weights @ (seen - mean) ** 2)])


class _Census:
    """The waves so far. Each has had its family followed, so a walk ends where it meets one."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.waves: list[Wave] = []
        self.branches: list[Array] = []
        self.notes: list[str] = []
        self.considered = 0
        self.endings: dict[float, dict[str, str]] = {}
        nodes = search.nodes
        every = {principal_wavenumber(turns / nodes) for turns in range(nodes)}
        self.wavenumbers = sorted(every, key=lambda k: (abs(k), -k))

    def run(self) -> None:
        search = self.search
        if search.initial is not None:
            self._simulate([Attempt(search, search.initial, 1.5e6, None)], patient=True)
        self._take(0.0, "synchrony", self._synchrony())
        for wavenumber in self.wavenumbers:
            if wavenumber >= 0 or not search.mirrored:
                self._look_for(wavenumber)

    def at(self, wavenumber: float) -> list[Wave]:
        return [wave for wave in self.waves if wave.wavenumber == wavenumber]

    def _look_for(self, k: float) -> None:
        search, endings = self.search, self.endings.setdefault(k, {})
        search.meter.note = f"k = {k:.4g}"
        # Synchrony is simulated more cheaply on one node.
        starts = list(search.starts(search.nodes if k else 1, k))[: 1 if self.at(k) else None]
        attempts = [Attempt(search, state, 1.5e5, k) for state in starts]
        endings["simulation"] = self._simulate(attempts, patient=False)
        if abs(k) == 1 / search.nodes and not self.at(k):
            self._take(k, "long pulse", routes.from_long_pulse(search, k))
        if k and not self.at(k) and self.at(0.0):
            self._take(k, "coupling", routes.by_coupling(search, k))
        if k and not self.at(k) and self.at(0.0) and search.drivable:
            self._take(k, "driven node", routes.by_driving(search, k))
        if search.ring.delays.any() and not self.at(k):
            self._take(k, "delays", routes.by_delays(search, k, reach))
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
                if wave.fraction is not None and self.search.nodes % wave.fraction.denominator == 0:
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
        own = _signature(wave)
        slack = max(1e-6, 100 * self.search.tolerance)
        sizes = np.abs(own).sum(axis=0) + 1e-5 * np.abs(own).max()
        for known in self.at(wave.wavenumber):
            alike = (np.abs(_signature(known) - own) <= 10 * slack * sizes).all()
            if alike and abs(known.period / wave.period - 1) <= slack:
                return False
        self.waves.append(wave)
        if self.search.mirrored and wave.wavenumber not in (0, 0.5):
            self.waves.append(mirror_image(wave))
        return True

    def _adopt(self, wave: Wave) -> None:
        if not self._add(wave) or self.search.nodes == 1:
            return
        symmetric = self.search.mirrored and wave.wavenumber in (0, 0.5)
        for direction in (1.0, -1.0)[: 1 if symmetric else 2]:
            self._follow(wave, direction)

    def _follow(self, wave: Wave, direction: float) -> None:
        search, laps = self.search, 6
        levels = np.arange(-(laps + 1) * search.nodes, (laps + 1) * search.nodes) / search.nodes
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


def _judged(wave: Wave, nodes: Vector, engine: str, notes: list[str]) -> Stability:
    found = stability_if_any(wave, nodes, engine)
    notes += [f"At k = {wave.label}, period {wave.period:.6g}: {note}" for note in found.notes]
    return found
