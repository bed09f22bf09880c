"""What families and boundaries share: the range of a run, and keeping its points."""

import warnings
from collections.abc import Callable
from typing import Protocol, TypeVar

from pyddemsc import checks
from pyddemsc.bvp.problem import Point
from pyddemsc.curves.stability import warn_once
from pyddemsc.engine.path import Path
from pyddemsc.errors import (
    ConvergenceError,
    Error,
    InputError,
    Interrupted,
    LimitError,
    StoppedEarly,
)
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave


class _Result(Protocol):
    @property
    def reason(self) -> str: ...


# Whether a run should end with this point, which holds that wave.
Until = Callable[[Point, Wave], bool]
Result = TypeVar("Result", bound=_Result)


def run_bounds(start: float, to: float, bounds: tuple[float, float] | None) -> tuple[float, float]:
    """The values at which a run ends. By default it ends where it began, if it turns back."""
    to = checks.real_number(to, "to")
    if bounds is None:
        return min(start, to), max(start, to)
    limits = checks.real_array(bounds, "bounds")
    if limits.shape != (2,) or not limits[0] <= min(start, to) <= max(start, to) <= limits[1]:
        raise InputError(f"bounds must be (lowest, highest), around both {start:g} and {to:g}.")
    return float(limits[0]), float(limits[1])


def finish(path: Path, work: Callable[[], None], result: Callable[[str], Result]) -> Result:
    """Do the work. A stall ends it early; other failures carry the result so far."""
    try:
        work()
        return result(path.reason)
    except (ConvergenceError, LimitError) as error:
        return result(str(error))
    except KeyboardInterrupt:
        interrupt = Interrupted("The continuation was interrupted.")
        interrupt.partial = result("it was interrupted")
        raise interrupt from None
    except Error as error:
        error.partial = result(str(error))
        raise


def warn_if_short(result: Result) -> Result:
    if result.reason:
        warnings.warn(
            f"The continuation stopped early: {result.reason.rstrip('.')}.",
            StoppedEarly,
            stacklevel=3,
        )
    warn_once(getattr(result, "notes", ()))
    return result


def show_point(bar: Progress, label: str, value: float) -> None:
    bar.advance(note=f"{label} = {value:.6g}")
