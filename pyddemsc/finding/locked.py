"""States that are locked to a periodic drive: from a simulation, or from a guess that it gives."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Vector
from pyddemsc.display import size_text
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.finding.search import Meter, conserved_start
from pyddemsc.model.cells import Sides, possible_cells
from pyddemsc.model.drive import Drive, is_whole
from pyddemsc.model.kinks import note_on_kinks
from pyddemsc.model.places import pins_wavenumber
from pyddemsc.wave.cells import regroup
from pyddemsc.wave.correct import minimal
from pyddemsc.wave.failures import Halted, OutOfBudget, Unsettled
from pyddemsc.wave.fit import largest_entries
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.history import History
from pyddemsc.wave.locked import COARSE, LONGEST, Gauge, Lap, lags_on
from pyddemsc.wave.settle import has_settled, require_angles, spinning
from pyddemsc.wave.simulate import integrate
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of, text_of, vector_of

# The work of a search, in evaluations of a small ring's equations: some 8 s. A ring of so many
# variables costs twice as much, and a correction so much for each variable and period.
_WORK, _LARGE, _CORRECTING = 4e5, 250, 2e3
# The periods of the drive in the first window, and the most samples of a guess in each.
_FIRST_WINDOW, _FINE = 8, 1024
# A ring is near a locked state if it recurs this well, over the square of the number of periods,
# since a drifting phase passes many fractions. The second is the error of a simulation.
_NEAR, _SIMULATED = 0.02, 1e-5
# A slow decay leaves this many times more to go than it covers in one period.
_SLOW = 1e3
# A ring that recurs this well has arrived. One whose distance falls to this share is on its way.
_EXACT, _CLOSING = 1e-7, 0.99
# The sizes of seeded starts. A larger one may reach a subharmonic, or the top of a resonance.
_SIZES = 1e-3, 1.0, 3.0, 0.3
_MOST_STARTS, _MOST_CHOICES = 24, 4


@dataclass
class LockedSearch:
    """A request. The ``sides`` of the cell, its ``lag`` k and the ``period`` may be left open."""

    frame: Frame
    shape: Sides
    sides: Sides | None
    lag: Vector | None
    period: float | None
    effort: float
    tolerance: float
    meter: Meter

    def __post_init__(self) -> None:
        assert self.frame.ring.drive
        self.drive: Drive = self.frame.ring.drive
        self.drive.require_closed(self.shape)
        if pins_wavenumber(self.frame.ring):
            raise InputError("With kinks and a drive, give the equations of a Torus to a Lattice.")
        if not is_whole(np.multiply(self.frame.twist, self.shape) / (2 * np.pi)):
            raise InputError("With this spacing the kinks gain no whole turns round the ring.")
        self.periods = self.drive.periods_in(self.period) if self.period else 0
        cells = [self.sides] if self.sides else possible_cells(self.frame.ring, self.shape)
        self._choices = list(itertools.islice(self._wanted(cells), _MOST_CHOICES))
        if (self.periods or self.lag is not None) and not self._choices:
            raise InputError(
                "Neighbours must lag as the drive does: k times the drive's periods in one period "
                f"is {text_of(np.divide(self.drive.kappa, 2 * np.pi))} for each node of a cell, "
                "plus a whole number. Choose another wavenumber, period, cell or size."
            )

    def wave(self, state: Array | None, seed: int, *, whole: bool) -> Wave:
        """From ``state``, or from seeded ones on the ``whole`` ring or the smallest."""
        runs, found, endings = list[_Run](), list[Wave](), list[str]()
        budget = self.meter.work + _WORK * self.effort
        for start in self._starts(seed, whole) if state is None else [state]:
            left = budget - self.meter.work
            if left < _WORK * self.effort / 8 or (found and len(runs) >= len(_SIZES)):
                break
            run = _Run(self, start)
            try:
                wave = run.settled(left if state is not None else 0.6 * left)
            except Unsettled as error:
                endings.append(str(error))
                runs += [] if isinstance(error, Halted) else [run]
                continue
            runs.append(run)
            endings.append(fault := self._fault(wave))
            found += [] if fault else [wave]
            # Another start may lead to a plain wave.
            if not fault and (whole or self.sides or wave.ring.kinks or np.prod(wave.cell) == 1):
                return self._in_cell(wave)
        for wave in itertools.chain(found, self._guessed(runs)):
            return self._in_cell(wave)
        raise NoWaveError(endings[0] + note_on_kinks(self.frame.ring))

    def _in_cell(self, wave: Wave) -> Wave:
        return regroup(wave, size_of(self.sides)) if self.sides else wave

    def _wanted(self, cells: list[Sides]) -> Iterator[tuple[Sides, int, Vector]]:
        """Each cell, multiple of the drive's period and k that is asked for, the simplest first."""
        for sides in cells if self.periods or self.lag is not None else ():
            counts = np.floor_divide(self.shape, sides).tolist()
            axes = list(zip(itertools.count(), sides, counts))
            whole = is_whole(np.multiply(self.frame.twist, sides) / (2 * np.pi))
            for periods in [self.periods] if self.periods else range(1, math.prod(counts) + 1):
                rows = (lags_on(self.drive, *axis, periods) for axis in axes)
                for lag in map(vector_of, itertools.product(*rows)):
                    # Without a lag, only whole turns can lie between two cells.
                    if (whole or np.any(lag)) and is_whole(
                        np.subtract(lag, lag if self.lag is None else self.lag)
                    ):
                        yield sides, periods, lag

    def _starts(self, seed: int, whole: bool) -> Iterator[Array]:
        """On the smallest ring no long wave can grow, and a period costs least."""
        frame, generator = self.frame, np.random.default_rng(seed)
        sides = np.array(self.sides or 1)
        turns = [np.divide(each, 2 * np.pi) for each in (self.drive.kappa, frame.twist)]
        table = np.broadcast_arrays(*turns, 1 / sides, np.divide(self.lag or 0, sides))
        least = [
            next(n for n in range(1, side + 1) if is_whole(n * row))
            for side, row in zip(self.shape, np.transpose(table), strict=True)
        ]
        small = self.shape if whole else tuple(least)
        centre = conserved_start(frame, None)[1]
        kept = centre is not None
        count = _MOST_STARTS if self._choices else len(_SIZES)
        for place, size in zip(range(count), itertools.cycle(_SIZES)):
            shape = self.shape if place == count - 1 else small
            noise = generator.standard_normal((*shape, frame.ring.dimension))
            noise -= kept * noise.mean(axis=tuple(range(len(shape))))
            middle = centre if kept else generator.uniform(0.1, 0.6, frame.ring.dimension)
            yield frame.even(shape) + middle + size * noise

    def _fault(self, wave: Wave) -> str:
        """Why this is not the state that was asked for, or ""."""
        if self.sides and np.mod(self.sides, wave.cell).any():
            gist = f"repeats only after {size_text(wave.cell)} nodes"
            return f"The ring locks on a state that {gist}. Leave out cell and wavenumber."
        lag = np.multiply(wave.wavenumber, np.divide(self.sides or wave.cell, wave.cell))
        if (self.periods or wave.drive_periods) == wave.drive_periods and (
            self.lag is None or is_whole(lag - self.lag)
        ):
            return ""
        return (
            f"The ring locks on a state with k = {wave.full_label} and {wave.drive_periods} of the "
            "drive's periods, and no guess led to the one that is wanted. Give a start near it as "
            "initial, or give correct_wave a guess."
        )

    def _guessed(self, runs: list["_Run"]) -> Iterator[Wave]:
        """The wanted state, which may be unstable, from the motion of one cell or from its mean."""
        budget = self.meter.work + _WORK * self.effort / 2
        for run, (sides, periods, lag) in itertools.product(runs, self._choices):
            for flat in (False, True) if self.meter.work < budget else ():
                # The turns that this motion makes may not suit the lag, which is an InputError.
                with suppress(ConvergenceError, InputError, Halted):
                    wave = run.corrected(run.lap(periods), sides, lag, flat)
                    if not self._fault(wave := minimal(wave, self.tolerance, cell=True)):
                        yield replace(wave, route="a guess")


class _Run:
    """One simulation, in windows of whole periods of the drive."""

    def __init__(self, search: LockedSearch, state: Array) -> None:
        self.search, self.frame, self.ring = search, search.frame, search.frame.ring
        self.strobe, self.elapsed, self.history = state[None], 0, History.constant(state)
        self._largest, self._budget = largest_entries(state), np.inf
        self._cost = (1 + state.size / _LARGE) * (1 + self.ring.delays.any())
        self.gauge = Gauge(self.frame, self.strobe, self._largest)

    def settled(self, work: float) -> Wave:
        """The locked state that it approaches, with its least period and cell."""
        self._budget, distances, wave = self.search.meter.work + work, list[float](), None
        with suppress(OutOfBudget):
            for periods, gap in self._recurrences():
                wave = self._near(lap := self.lap(periods), gap) if periods else None
                distances = [*distances, lap.distance_to(wave)] if wave else []
                if has_settled(distances):
                    break
        self._budget = np.inf
        # Near the edge of a locking range the approach is slow, and the work may run out on it.
        closing = len(distances) > 1 and distances[-1] < _CLOSING * distances[-2]
        if wave and (closing or has_settled(distances)):
            return replace(minimal(wave, self.search.tolerance, cell=True), route="simulation")
        listed = self.strobe.reshape(len(self.strobe), -1, self.ring.dimension)
        require_angles(self.ring, spinning(self.ring, listed))
        raise Unsettled(
            f"The ring does not lock to the drive: after {self.elapsed} of its periods, the state "
            "does not repeat with any multiple of the period. Its motion may be quasi-periodic or "
            "chaotic. Raise the drive's amplitude, or move its frequency toward a resonance. For "
            "an unstable locked state give its period, and for a very slow one raise effort."
        )

    def _recurrences(self) -> Iterator[tuple[int, float]]:
        """After each window, the fewest periods with which the ring nearly recurs, and the gap."""
        window, before = _FIRST_WINDOW, np.zeros(0)
        while True:
            self._advance(np.append(range(window - 1), np.linspace(window - 1, window, COARSE)))
            window = min(math.ceil(1.5 * window), LONGEST)
            gaps = self.gauge.recurrences(self.strobe)[: len(self.strobe) // 2]
            # Only a recurrence that improves, or can no longer, promises a locked state.
            earlier, before = np.append(before, np.zeros_like(gaps))[: len(gaps)], gaps
            gaps = np.where(gaps < earlier + _SIMULATED, gaps, np.inf)
            near = np.minimum(_NEAR / np.arange(1, len(gaps) + 1) ** 2, _SLOW * gaps.min())
            fits = np.flatnonzero(gaps <= near + _SIMULATED)
            yield (int(fits[0]) + 1, gaps[fits[0]]) if fits.size else (0, np.inf)

    def _near(self, lap: Lap, gap: float) -> Wave | None:
        """The wave near a lap that recurs within the gap, if there is one."""
        if not (cell := lap.smallest_cell(min(_SLOW * gap, _NEAR) + 3 * gap + _SIMULATED)):
            raise Unsettled(
                "The ring locks on a state whose cell is over the limit on variables. Use fewer "
                "nodes."
            )
        try:
            return self.corrected(lap, *cell, thorough=gap < _EXACT)
        except ConvergenceError as error:
            if gap < _EXACT:
                raise Unsettled(
                    f"The ring locks on a state that could not be corrected. {error}"
                ) from None
        return None

    def lap(self, periods: int) -> Lap:
        """The next so many periods."""
        count = int(np.clip(4e6 / (periods * self.strobe[0].size), COARSE, _FINE))
        states = self._advance(np.arange(periods * count + 1) / count)
        return Lap(self.gauge, states, periods)

    def corrected(
        self, lap: Lap, sides: Sides, lag: Vector, flat: bool = False, thorough: bool = False
    ) -> Wave:
        self.search.meter.add(_CORRECTING * lap.periods * math.prod(sides) * self.ring.dimension)
        return lap.corrected(
            sides, lag, self.search.tolerance, float if thorough else _refuse, flat
        )

    def _advance(self, laps: Array) -> Array:
        """The states at these times, in periods of the drive from now on."""
        meter, state, frame = self.search.meter, self.strobe[-1], self.frame
        checks.require_storable(5 * len(laps) * state.size)
        times, budget = (self.elapsed + laps) * self.search.drive.period, self._budget - meter.work
        # Whole turns would loosen the integrator's tolerance, but a history holds them.
        turns = self.gauge.turns(state - frame.even(state.shape[:-1])) * ~self.ring.delays.any()
        options = 1e-8, budget / self._cost, self.history, frame.step
        try:
            run = integrate(self.ring, state - turns, times, *options)
        except OutOfBudget:
            meter.add(budget)
            raise
        meter.add(run.evaluations * self._cost)
        states, self.elapsed = run.states + turns, self.elapsed + round(laps[-1])
        self.strobe = np.concatenate([self.strobe, states[laps % 1 == 0][1:]])[-LONGEST:]
        self._largest = np.maximum(self._largest, largest_entries(states))
        self.gauge = Gauge(self.frame, states[laps >= laps[-1] - 1], self._largest)
        return states


def _refuse(_: float) -> None:
    """Beside a locking range the equations are almost met, and least squares would labour there."""
    raise ConvergenceError("Newton's method did not converge")
