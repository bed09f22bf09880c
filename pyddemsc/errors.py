"""The errors that pyddemsc raises on purpose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Error(Exception):
    """Base of every error raised on purpose.

    Attributes
    ----------
    partial
        What had been computed when the work stopped, or None.
    """

    partial: Any = None


class InputError(Error, ValueError):
    """An argument has the wrong shape, type or value."""


class ModelError(InputError):
    """The equations or parameters of a model are at fault."""


class LimitError(InputError):
    """The request is larger than a stated limit."""


class FileError(Error):
    """A file cannot be read or written."""


class NoWaveError(Error):
    """A simulation or a time series shows no traveling wave."""


class ConvergenceError(Error):
    """Newton's method, a mesh refinement or a continuation failed."""


class NotIsolatedError(Error):
    """The wave belongs to a continuum of waves, for a reason that pyddemsc does not handle."""


class EngineError(Error):
    """An engine is missing, failed or timed out."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a continuation, with the points computed so far in ``partial``.

    It is no ``Error``, so that a loop which catches those can still be stopped.
    """

    partial: Any = None


@contextmanager
def keeping(partial: Callable[[str], Any]) -> Iterator[None]:
    """Attach the work so far to an error or an interrupt. ``partial`` is told the cause."""
    try:
        yield
    except KeyboardInterrupt:
        interrupt = Interrupted("The run was interrupted. The work so far is in .partial.")
        interrupt.partial = partial("it was interrupted")
        raise interrupt from None
    except Error as error:
        error.partial = partial(str(error))
        raise


class FarFromGuess(UserWarning):
    """Newton's method found a wave far from the user's guess, so it may be another wave."""


class Inaccurate(UserWarning):
    """A part of a result that has no error estimate of its own is spoilt by rounding."""


class Incomplete(UserWarning):
    """A check or a search failed, and the work went on without it. ``notes`` says which."""


class Slow(UserWarning):
    """A computation will take minutes. The message names a quicker way."""


class StoppedEarly(UserWarning):
    """A family or boundary ended before its target. Its ``reason`` says why."""
