"""Find the times and the states among the arrays of a .mat, .npz, netCDF or HDF5 file."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.files.ignore import REMEDY, Ignored
from pyddemsc.model.labels import TIME_NAMES

# People call the whole state by these names, even where the model has such a variable.
_STATE_NAMES = ("x", "y", "z", "u")
# "mesh" is DDE-Biftool's name.
_OTHER_CLOCKS = re.compile(
    r"t_?(\d+|t+|span|eval|vec|all|list|arr|grid|sim|sol|data|vals|values|steps|save)|time.*|mesh"
)


@dataclass(frozen=True)
class Stored:
    """What a file holds, and what it says of the axes of its arrays.

    An entry is an array, a mapping of entries, or the InputError of an array that cannot be read.
    It is not ``ordered`` if the axes might all be in reverse. ``time_axis`` is None if unknown.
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
    """Arrays by name, of a model with these ``variables``. The field b of a structure a is a.b."""

    arrays: dict[str, Array]
    unread: dict[str, InputError]
    variables: Sequence[str]
    ignored: Ignored
    ordered: bool
    time_axis: int | None

    @classmethod
    def of(cls, stored: Stored, variables: Sequence[str], ignored: Ignored) -> "Workspace":
        found = dict(_flattened(stored.entries, "", variables))
        dropped = ignored.among([*found, *map(str, stored.entries)])
        kept = {n: entry for n, entry in found.items() if not {n, n.split(".")[0]} & dropped}
        unread = {n: kept.pop(n) for n in list(kept) if isinstance(kept[n], InputError)}
        columns = Ignored((), ignored.positions)
        return cls(kept, unread, variables, columns, stored.ordered, stored.time_axis)

    def transposed(self) -> "Workspace":
        """With the axes of every array in reverse."""
        arrays = {name: array.T for name, array in self.arrays.items()}
        axis = None if self.time_axis is None else -1 - self.time_axis
        return replace(self, arrays=arrays, time_axis=axis)

    def pick(self, fit: Callable[[Choice], int], *, trusted: bool) -> Choice:
        """The one array, or set of one for each variable, with the highest ``fit`` above 0."""
        scopes = dict.fromkeys(_scope(path) for path in self.arrays)
        choices = [choice for scope in scopes for choice in self._choices(scope, trusted)]
        choices = [choice for choice in choices if choice.times is not None] or choices
        if len(choices) > 1:
            best = max(1, *map(fit, choices))
            choices = [choice for choice in choices if fit(choice) == best]
        named = [choice for choice in choices if choice.named]
        for name, error in () if named else self.unread.items():
            raise InputError(f"{name}: {error} If it is not needed, {REMEDY}.")
        if not choices:
            found = [f"{name} {array.shape}" for name, array in self.arrays.items()]
            raise InputError(
                f"Expected one array of states, or one for each of {', '.join(self.variables)}, "
                f"with any times as t. Found: {', '.join(found[:20]) or 'no arrays'}. Data inside "
                "tables, cells and objects are not read: save them as arrays or as CSV."
            )
        choice, *others = choices = sorted(named or choices, key=lambda each: -each.values.size)
        values = checks.real_array(choice.values, f"'{choice.label}'")
        if not all(_is_part(other.values, values) for other in others):
            raise InputError(
                f"Each of {'; '.join(choice.label for choice in choices)} could hold the states. "
                "Name the others in ignore= or --ignore, or save only the times and the states."
            )
        return replace(choice, values=values)

    def _choices(self, scope: str, trusted: bool) -> list[Choice]:
        """The arrays of one structure, with the nearest times that fit any of them."""
        clocks, variables = self._clocks(scope), self.variables
        paths = [path for path in self.arrays if _scope(path) == scope and path not in clocks]
        arrays = _real({path.removeprefix(scope): self.arrays[path] for path in paths}, variables)
        parts = [arrays[name] for name in variables if name in arrays]
        named = len(parts) == len(variables) and len({part.shape for part in parts}) == 1
        groups = [
            (name, [array], False)
            for name, array in arrays.items()
            if name not in variables or (name.lower() in _STATE_NAMES and not named)
        ] + [(", ".join(variables), parts, True)] * named
        trusted = trusted or self.time_axis is not None
        # Times that fit no array are a mistake, unless they are only the two ends of a run.
        untimed = all(self.arrays[c].size == 2 for c in clocks if scope.startswith(_scope(c)))
        for clock in [c for c in clocks if self.arrays[c].size > 2 or trusted] + [""] * untimed:
            count, found = self.arrays[clock].size if clock else None, []
            for name, parts, stacked in groups:
                if count is None or count in parts[0].shape:
                    times = checks.real_array(self.arrays[clock], clock).ravel() if clock else None
                    parts = [self._upright(part, count, trusted) for part in parts]
                    values = np.stack(parts, axis=-1) if stacked else parts[0]
                    found.append(Choice(scope + name, times, values, stacked))
            if found:
                return found
        return []

    def _clocks(self, scope: str) -> list[str]:
        """The vectors that may be the times: the nearest first, and then the likeliest."""
        ranks = {}
        for path, array in self.arrays.items():
            name = path.removeprefix(_scope(path))
            usual = name.lower() in TIME_NAMES
            vector = name not in self.variables and array.size == max(array.shape)
            if vector and (usual or _OTHER_CLOCKS.fullmatch(name.lower())):
                shared = sum(
                    scope.startswith(path[: dot.end()]) for dot in re.finditer(r"\.", path)
                )
                # In a workspace, T is more often a period.
                ranks[path] = (-shared, path.count("."), name != "t", not usual)
        return sorted(ranks, key=ranks.__getitem__)

    def _upright(self, values: Array, count: int | None, trusted: bool) -> Array:
        """The array with its ``count`` times first, and without the columns to ignore."""
        if axes := [axis for axis, size in enumerate(values.shape) if size == count]:
            usual = (self.time_axis or 0) % values.ndim
            if len(axes) > 1 and not (trusted and usual in axes):
                raise InputError(
                    f"Two axes have {count} entries, so either could be time. Drop a sample."
                )
            values = np.moveaxis(values, usual if usual in axes else axes[0], 0)
        table = self.ignored and values.ndim == 2
        return values[:, self.ignored.kept(values.shape[1])] if table else values


def _is_part(part: Array, whole: Array) -> bool:
    """Whether this is a copy of ``whole``, as of a solver's result, or columns cut out of it."""
    if part.size == whole.size or len(part) != len(whole):
        return np.array_equal(part, whole)
    rows = np.linspace(0, len(part) - 1, 20).astype(int)
    return all(np.isin(part[row], whole[row]).all() for row in rows)


def _scope(path: str) -> str:
    return path[: path.rfind(".") + 1]


def _flattened(
    entries: Mapping[str, Any], prefix: str, variables: Sequence[str]
) -> Iterator[tuple[str, Any]]:
    """The arrays of numbers. Scalars, text and settings that were saved with them are left out."""
    tables = {name for name, entry in entries.items() if getattr(entry, "ndim", 0) > 1}
    own = tables & set(variables) - {"y"}
    if "y" in tables and not own and {"solver", "nfev"} & entries.keys():
        # A solution from MATLAB's ode45 or SciPy's solve_ivp, whose other arrays are the solver's.
        entries = {"t": entries.get("t", entries.get("x")), "states": entries["y"]}
    for name, entry in entries.items():
        if isinstance(entry, Mapping):
            yield from _flattened(entry, f"{prefix}{name}.", variables)
        if isinstance(entry, list) and all(isinstance(row, list | float | int) for row in entry):
            entry = np.array(entry) if len({np.shape(row) for row in entry}) == 1 else None
        numbers = isinstance(entry, np.ndarray) and entry.dtype.kind in "iufc" and entry.size > 1
        if numbers or isinstance(entry, InputError):
            yield f"{prefix}{name}", entry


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
