"""The routes that follow simulation: which of them suit a request, and in what order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from pyddemsc.finding import routes
from pyddemsc.finding.cycle import is_burst
from pyddemsc.finding.search import Search
from pyddemsc.finding.walk import Route
from pyddemsc.model.places import pins_wavenumber
from pyddemsc.wave.wave import Wave

Way = Callable[[Search, float], Route]


class Entry(NamedTuple):
    """A route. One that is ``later`` starts only when all others have failed.

    A list of all waves follows its own families and Hopf points, and takes only those ``listed``.
    One that ``keeps_lags`` never passes through other lags between the nodes.
    """

    name: str
    way: Way
    suits: bool = True
    later: bool = False
    listed: bool = False
    keeps_lags: bool = False


def suitable(search: Search, wanted: float, cycle: Wave | str, reach: Way) -> list[Entry]:
    """The routes to try, in order.

    ``cycle`` is synchrony, or why there is none. ``reach`` is the whole search of a simpler model.
    """
    oscillates = isinstance(cycle, Wave)
    lagged = oscillates and bool(wanted)
    table = [
        Entry("synchrony", routes.from_synchrony),
        Entry("coupling", routes.by_coupling, lagged, listed=True),
        Entry("driven node", routes.by_driving, lagged and search.drivable, listed=True),
        Entry(
            "synchrony, the other way round",
            partial(routes.from_synchrony, way=-1),
            lagged and not search.mirrored,
            later=True,
        ),
        Entry(
            "delays",
            partial(routes.by_delays, reach=reach),
            bool(search.ring.delays.any()),
            listed=True,
            keeps_lags=True,
        ),
        Entry("neighbouring k", routes.from_neighbour, search.nodes > 1, later=oscillates),
        Entry(
            "long pulse",
            routes.from_long_pulse,
            bool(wanted),
            # The fronts of a long jam hardly feel each other, and Newton's method labours on it.
            later=oscillates or bool(search.frame.positions),
            # One crest on the ring leads to the others.
            listed=abs(wanted) == 1 / search.nodes,
        ),
        Entry("Hopf point", routes.from_hopf_points, keeps_lags=True),
    ]
    if isinstance(cycle, Wave) and is_burst(cycle):
        # A continuation crawls where spikes slide past each other.
        table.sort(key=lambda entry: entry.way is not routes.by_driving)
    if pins_wavenumber(search.ring):
        table = [entry for entry in table if entry.keeps_lags]
    return sorted((entry for entry in table if entry.suits), key=lambda entry: entry.later)
