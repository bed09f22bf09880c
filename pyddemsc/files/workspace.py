"""Find the times and the states among the arrays of a .mat, .npz, netCDF or HDF5 file."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.columns import TIME_NAMES
from pyddemsc.files.ignore import Ignored

# People call the whole state by these names, even where the model has such a variable.
_STATE_NAMES = ("x", "y", "z", "u")
_OTHER_CLOCKS = re.compile(
    r"t_?(\d+|t+|span|eval|vec|all|list|arr|grid|sim|sol|data|vals|values|steps|save)|time.*", re.I
)


@dataclass(frozen=True)
class Stored:
    """What a file holds, and what it says of the axes of its arrays.

    It is not ``ordered`` if they might all be in reverse. ``time_axis`` is None if it is unknown.
    """

    entries: Mapping[str, Any]
    ordered: bool = True
    time_axis: int | None = None


@dataclass(frozen=True)
class Choice:
    """Values that may be the states. With times, they have them along their first axis."""

    label: str
    times: Array | None
    values: Array
    named: bool


@dataclass(frozen=True)
class Workspace:
    """Arrays by name. The field b of a structure a is called a.b."""

    arrays: dict[str, Array]
    ignored: Ignored
    ordered: bool = True
    time_axis: int | None = None

    @classmethod
    def of(cls, stored: Stored, ignored: Ignored) -> "Workspace":
        arrays = dict(_arrays(stored.entries, ""))
        dropped = ignored.among([*arrays, *map(str, stored.entries)])
        kept = {n: array for n, array in arrays.items() if not {n, n.split(".")[0]} & dropped}
        return cls(kept, Ignored((), ignored.positions), stored.ordered, stored.time_axis)

    def transposed(self) -> "Workspace":
        """With the axes of every array in reverse."""
        arrays = {name: array.T for name, array in self.arrays.items()}
        axis = None if self.time_axis is None else -1 - self.time_axis
        return replace(self, arrays=arrays, time_axis=axis)

    def pick(
        self, variables: Sequence[str], fit: Callable[[Choice], int], *, trusted: bool
    ) -> Choice:
        """The one array, or set of one for each variable, with the highest ``fit`` above 0."""
        scopes: dict[str, dict[str, Array]] = {}
        for path, array in self.arrays.items():
            name = path.rpartition(".")[2]
            scopes.setdefault(path.removesuffix(name), {})[name] = array
        choices = [
            choice
            for prefix, arrays in scopes.items()
            for choice in self._choices(prefix, _real(arrays, variables), variables, trusted)
        ]
        if any(choice.times is not None for choice in choices):
            choices = [choice for choice in choices if choice.times is not None]
        if len(choices) > 1:
            best = max(1, *map(fit, choices))
            choices = [choice for choice in choices if fit(choice) == best]
        choices = [one for one in choices if not any(_yields(one, other) for other in choices)]
        choices = [choice for choice in choices if choice.named] or choices
        # A solver's result is often there twice: whole, and as plain arrays.
        choices = [
            one
            for place, one in enumerate(choices)
            if not any(np.array_equal(one.values, other.values) for other in choices[:place])
        ]
        if len(choices) > 1:
            raise InputError(
                f"Each of {'; '.join(choice.label for choice in choices)} could hold the states. "
                "Name the others in ignore= or --ignore, or save only the times and the states."
            )
        if not choices:
            found = [f"{name} {array.shape}" for name, array in self.arrays.items()]
            raise InputError(
                f"Expected one array of states, or one for each of {', '.join(variables)}, with "
                f"any times as t. Found: {', '.join(found[:20]) or 'no arrays'}. Data inside "
                "MATLAB's tables, cells and objects are not read: save them as arrays or as CSV."
            )
        (choice,) = choices
        values = checks.real_array(choice.values, f"'{choice.label}'")
        return Choice(choice.label, choice.times, values, choice.named)

    def _choices(
        self, prefix: str, arrays: dict[str, Array], variables: Sequence[str], trusted: bool
    ) -> list[Choice]:
        clocks = _clocks(arrays, variables)
        trusted = trusted or self.time_axis is not None
        groups = {
            name: [array]
            for name, array in arrays.items()
            if name not in clocks and (name not in variables or name.lower() in _STATE_NAMES)
        }
        whole = ", ".join(variables)
        named = all(name in arrays for name in variables)
        named = named and len({arrays[name].shape for name in variables}) == 1
        if named:
            groups = {name: parts for name, parts in groups.items() if name not in variables}
            groups[whole] = [arrays[name] for name in variables]
        # Times that fit no array are a mistake, unless they are only the two ends of a run.
        untimed = [None] * all(arrays[clock].size == 2 for clock in clocks)
        for clock in [*(clock for clock in clocks if arrays[clock].size > 2 or trusted), *untimed]:
            times = None if clock is None else checks.real_array(arrays[clock], clock).ravel()
            found = []
            for name, parts in groups.items():
                if times is not None and len(times) not in parts[0].shape:
                    continue
                if times is not None:
                    parts = [self._time_first(part, len(times), trusted) for part in parts]
                parts = [self._without_ignored(part) for part in parts]
                stacked = named and name == whole
                values = np.stack(parts, axis=-1) if stacked else parts[0]
                found.append(Choice(prefix + name, times, values, stacked))
            if found:
                return found
        return []

    def _time_first(self, values: Array, count: int, trusted: bool) -> Array:
        axes = [axis for axis, size in enumerate(values.shape) if size == count]
        usual = (self.time_axis or 0) % values.ndim
        if len(axes) > 1 and not (trusted and usual in axes):
            raise InputError(
                f"Two axes have {count} entries, so either could be time. Drop a sample."
            )
        return np.moveaxis(values, usual if usual in axes else axes[0], 0)

    def _without_ignored(self, values: Array) -> Array:
        if not self.ignored or values.ndim != 2:
            return values
        return values[:, self.ignored.kept(values.shape[1])]


def _arrays(entries: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Array]]:
    """The arrays of numbers. Scalars, text and settings that were saved with them are left out."""
    if "y" in entries and {"solver", "nfev"} & entries.keys():
        # A solution from MATLAB's ode45 or SciPy's solve_ivp.
        entries = {
            "t": entries["t"] if "t" in entries else entries.get("x"),
            "states": entries["y"],
        }
    for name, entry in entries.items():
        if isinstance(entry, Mapping):
            yield from _arrays(entry, f"{prefix}{name}.")
        if isinstance(entry, list) and all(isinstance(row, list | float | int) for row in entry):
            entry = np.array(entry) if len({np.shape(row) for row in entry}) == 1 else None
        if isinstance(entry, np.ndarray) and entry.dtype.kind in "iufc" and entry.size > 1:
            yield f"{prefix}{name}", entry


def _clocks(arrays: dict[str, Array], variables: Sequence[str]) -> list[str]:
    """The vectors that may be the times, the likeliest first."""
    # In a workspace, T is more often a period. "mesh" is DDE-Biftool's name.
    ranks = {
        name: 0 if name == "t" else 1 if name.lower() in (*TIME_NAMES, "mesh") else 2
        for name, array in arrays.items()
        if name not in variables and array.size == max(array.shape)
    }
    clocks = [name for name in ranks if ranks[name] < 2 or _OTHER_CLOCKS.fullmatch(name)]
    return sorted(clocks, key=ranks.__getitem__)


def _real(arrays: dict[str, Array], variables: Sequence[str]) -> dict[str, Array]:
    """The arrays, with a complex z as z_re and z_im if the model has those."""
    stems = [name.removesuffix("_re") for name in variables if name.endswith("_re")]
    result: dict[str, Array] = {}
    for name, array in arrays.items():
        whole = len(variables) == 2 and stems and name.lower() in (*_STATE_NAMES, "states")
        if array.dtype.kind == "c" and (name in stems or whole):
            stem = stems[0] if whole else name
            result |= {f"{stem}_re": array.real, f"{stem}_im": array.imag}
        else:
            result[name] = array
    return result


def _yields(part: Choice, whole: Choice) -> bool:
    """Whether ``part`` was cut out of ``whole``, or is ``whole`` without the variables' names."""
    if part is whole or part.values.size > whole.values.size:
        return False
    if part.values.size == whole.values.size and (part.named or not whole.named):
        return False
    if part.times is None or len(part.values) != len(whole.values):
        return False
    rows = np.linspace(0, len(part.values) - 1, 20).astype(int)
    return all(np.isin(part.values[row], whole.values[row]).all() for row in rows)
