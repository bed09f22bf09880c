"""Hand parameters to a right-hand side in the way that its signature asks for."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pyddemsc.errors import ModelError

_TIMES = ("t", "time", "_t", "_")


class PackedParameters:
    """All parameters as one argument, which reads as ``p["a"]``, ``p.a`` and ``a, b = p``."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, key: Any) -> Any:
        return self._values[key] if isinstance(key, str) else list(self)[key]

    def __getattr__(self, name: str) -> Any:
        return self._values[name] if name in self._values else getattr(self._values, name)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values.values())

    def __len__(self) -> int:
        return len(self._values)

    def __contains__(self, name: str) -> bool:
        return name in self._values


Caller = Callable[[Callable[..., Any], Any, Any, Mapping[str, Any]], Any]


def caller(function: Callable[..., Any], names: Sequence[str]) -> Caller:
    """``call(function, t, y, values)``, for the function or for a copy of it."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise ModelError("Give a Python function rhs(t, y, ...), as solve_ivp takes.") from None
    kinds = {argument.kind for argument in arguments}
    spread = inspect.Parameter.VAR_POSITIONAL in kinds
    ordered = [a for a in arguments if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)]
    leading = _leading(ordered, names, spread)
    extra = ordered[len(leading) :] + [a for a in arguments if a.kind == a.KEYWORD_ONLY]
    # Julia's order is f(u, p, t).
    late = [a.name for a in extra if "t" not in leading and a.name in _TIMES[:2]]
    late = [name for name in late if name not in names]
    extra = [a for a in extra if a.name not in late]
    own = [a.name for a in extra]
    missing = [a.name for a in extra if a.default is a.empty and a.name not in names]
    unknown = [name for name in names if name not in own]
    by_place = [a.name for a in extra if a.kind == a.POSITIONAL_ONLY and a.name in names]
    bundled = None
    if len(missing) == 1 and unknown and (len(unknown) > 1 or _reads_as_bundle(missing[0])):
        bundled = missing[0]
    elif unknown == list(names) and (spread or len(missing) == len(names)):
        by_place = unknown
    elif missing:
        raise ModelError(f"The function needs {', '.join(missing)}. Add each to the parameters.")
    elif unknown and inspect.Parameter.VAR_KEYWORD not in kinds:
        raise ModelError(
            f"The function has no argument {unknown[0]}. To make it a parameter, write "
            f"rhs({', '.join([*leading, *own, *unknown])}). Its other numbers stay as they are."
        )

    def call(target: Callable[..., Any], t: Any, y: Any, values: Mapping[str, Any]) -> Any:
        named = {name: value for name, value in values.items() if name not in by_place}
        if bundled:
            named = {n: v for n, v in named.items() if n in own}
            named[bundled] = PackedParameters({n: v for n, v in values.items() if n not in own})
        first = [t if role == "t" else y for role in leading]
        return target(*first, *(values[n] for n in by_place), **named, **dict.fromkeys(late, t))

    return call


def _leading(ordered: list[inspect.Parameter], names: Sequence[str], spread: bool) -> str:
    """What the first arguments are: "ty" as for solve_ivp, "yt" as for odeint, or "y" alone."""
    if len(ordered) < 2 and spread:
        return "ty"
    if not ordered or (len(ordered) == 1 and ordered[0].name in _TIMES):
        raise ModelError("The function must take the state: rhs(t, y, ...) or rhs(y, ...).")
    if len(ordered) == 1:
        return "y"
    first, second = ordered[:2]
    if first.name in _TIMES:
        return "ty"
    bundle = second.name != "theta" and _reads_as_bundle(second.name)
    if second.name in names or (bundle and names and all(a.name in _TIMES for a in ordered[2:])):
        return "y"
    return "yt" if second.name in _TIMES else "ty" if second.default is second.empty else "y"


def _reads_as_bundle(name: str) -> bool:
    return name.lower() in ("p", "args", "theta") or name.lower().startswith("par")
