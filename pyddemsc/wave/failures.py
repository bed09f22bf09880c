"""The ways in which a simulation ends without a wave."""

from pyddemsc.arrays import Array
from pyddemsc.errors import LimitError, NoWaveError

CELL_REMEDY = 'For a standing wave, a cluster state or a breather, give cell="auto" (--cell auto).'


class Unsettled(NoWaveError):
    """A simulation gave no wave. ``gist`` says why in a few words, for a list of such endings."""

    def __init__(self, message: str = "", gist: str = "") -> None:
        super().__init__(message)
        self.gist = gist or message


class Spinning(Unsettled):
    """A variable behaves as an angle, but is not declared as one."""


class AtRest(Unsettled):
    """The ring has come to rest in ``state``."""

    def __init__(self, message: str = "", gist: str = "", state: Array | None = None) -> None:
        super().__init__(message, gist)
        self.state = state


class Halted(Unsettled):
    """The solution does not go on past ``time``."""

    def __init__(self, message: str = "", gist: str = "", time: float = 0.0) -> None:
        super().__init__(message, gist)
        self.time = time


class TooLong(LimitError):
    """At its pace up to ``time``, a simulation would not end."""

    def __init__(self, message: str = "", time: float = 0.0) -> None:
        super().__init__(message)
        self.time = time


class OutOfBudget(Exception):
    """An integration used up its evaluations."""
