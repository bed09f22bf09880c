"""The routes that follow simulation: which of them suit a request, and in what order."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from pyddemsc.finding import routes
from pyddemsc.finding.cycle import is_burst
from pyddemsc.finding.routes import Route
from pyddemsc.finding.search import Search
from pyddemsc.model.places import pins_wavenumber
from pyddemsc.wave.wave import Wave

Way = Callable[[Search, float], Route]


class Rank(IntEnum):
    """The routes that are ``LATER`` start only when all others have failed."""

    LEADING = 0
    FIRST = 1
    LATER = 2


class SearchContext(NamedTuple):
    """What is known before the routes start. ``cycle`` is synchrony, if there is any."""

    search: Search
    wanted: float
    cycle: Wave | None

    @property
    def lagged_cycle(self) -> bool:
        """Whether there is a cycle to lay along the ring."""
        return bool(self.wanted) and self.cycle is not None

    @property
    def bursts(self) -> bool:
        return self.cycle is not None and is_burst(self.cycle)


class Entry(NamedTuple):
    """A route. One that ``continues`` a wave of another k adds nothing to a list of all waves.

    One that ``keeps_lags`` never passes through other lags between the nodes.
    """

    name: str
    way: Way
    suits: Callable[[SearchContext], bool] = lambda _: True
    rank: Callable[[SearchContext], Rank] = lambda _: Rank.FIRST
    continues: bool = False
    keeps_lags: bool = False


def _unless_oscillating(context: SearchContext) -> Rank:
    return Rank.FIRST if context.cycle is None else Rank.LATER


def suitable(context: SearchContext, reach: Way) -> list[tuple[Rank, Entry]]:
    """The routes to try, in order. ``reach`` is the whole search, for a simpler model."""
    table = [
        Entry("synchrony", routes.from_synchrony, continues=True),
        Entry("coupling", routes.by_coupling, lambda c: c.lagged_cycle),
        Entry(
            "driven node",
            routes.by_driving,
            lambda c: c.lagged_cycle and c.search.drivable,
            # A continuation crawls where spikes slide past each other.
            lambda c: Rank.LEADING if c.bursts else Rank.FIRST,
        ),
        Entry(
            "synchrony, the other way round",
            partial(routes.from_synchrony, way=-1),
            lambda c: c.lagged_cycle and not c.search.mirrored,
            lambda _: Rank.LATER,
            continues=True,
        ),
        Entry(
            "delays",
            partial(routes.by_delays, reach=reach),
            lambda c: bool(c.search.ring.delays.any()),
            keeps_lags=True,
        ),
        Entry(
            "neighbouring k",
            routes.from_neighbour,
            lambda c: c.search.nodes > 1,
            _unless_oscillating,
            continues=True,
        ),
        Entry(
            "long pulse",
            routes.from_long_pulse,
            lambda c: bool(c.wanted),
            # The fronts of a long jam hardly feel each other, and Newton's method labours on it.
            lambda c: Rank.LATER if c.search.frame.positions else _unless_oscillating(c),
        ),
        Entry("Hopf point", routes.from_hopf_points, keeps_lags=True),
    ]
    if pins_wavenumber(context.search.ring):
        table = [entry for entry in table if entry.keeps_lags]
    ranked = [(entry.rank(context), entry) for entry in table if entry.suits(context)]
    return sorted(ranked, key=lambda pair: pair[0])
