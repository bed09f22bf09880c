"""Read the MAT files that the scripts of Ruschel and Giraldo save."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.io import loadmat

from pyddemsc.arrays import Array
from pyddemsc.errors import FileError

Kind = Literal["curves", "family"]

_KINDS: dict[str, Kind] = {
    "masterCurve": "curves",
    "masterCurveDoublePulse": "curves",
    "BifCurve": "family",
    "BifCurveTwoPulses": "family",
}
_PARAMETERS = ("I", "c", "tau1", "tau2", "growth", "frequency", "phi", "unused", "k")


@dataclass(frozen=True, eq=False)
class AuthorsPoint:
    """One point of a branch, in the conventions of pyddemsc: ``phi`` is minus the file's.

    ``samples`` is the wave's profile at the scaled ``times``, from 0 to 1, with a column for each
    variable. ``parameters`` has the two that the file records, I and c.
    """

    wavenumber: float
    period: float
    phi: float
    exponent: complex
    times: Array
    samples: Array
    parameters: dict[str, float]


@dataclass(frozen=True, eq=False)
class AuthorsFile:
    """Branches by their names in the file: curves of one wave, or a family of waves in k."""

    kind: Kind
    branches: dict[str, list[AuthorsPoint]]


def read_authors_file(path: str | os.PathLike[str]) -> AuthorsFile:
    """Read ``masterCurve``, ``BifCurve``, ``masterCurveDoublePulse`` or ``BifCurveTwoPulses``."""
    contents = _load(path)
    names = [name for name in _KINDS if name in contents]
    if len(names) != 1:
        found = ", ".join(name for name in contents if not name.startswith("__")) or "nothing"
        raise FileError(
            f"{path} must hold exactly one of {', '.join(_KINDS)}, but it holds {found}. Give a "
            "file that genMasterCurves.m, genBifCurve.m or their two-pulse versions saved."
        )
    (name,) = names
    try:
        branches = {
            label: [_point(point) for point in _items(_field(branch, "point"))]
            for label, branch in _branches(name, contents[name])
        }
        if not branches or not all(branches.values()):
            raise ValueError("it has no points")
    except (TypeError, ValueError) as error:
        raise FileError(
            f"{name} in {path} is not as the authors' scripts save it: {error}."
        ) from None
    return AuthorsFile(_KINDS[name], branches)


def _load(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            return loadmat(file, squeeze_me=True, struct_as_record=False)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise FileError(f"{path} cannot be read: {error.strerror}.") from None
    except Exception as error:  # SciPy raises errors of many types for a damaged file.
        raise FileError(
            f"{path} cannot be read as a MAT file ({error}). If it is in Octave's text format or "
            "in MATLAB's version 7.3, load it there and save it with the option -v7."
        ) from None


def _items(value: Any) -> list[Any]:
    """The entries of a struct array or a cell array, which lose their axis if there is only one."""
    return list(value.ravel()) if isinstance(value, np.ndarray) else [value]


def _field(structure: Any, name: str) -> Any:
    if not hasattr(structure, name):
        raise ValueError(f"the field {name} is missing")
    return getattr(structure, name)


def _branches(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if name == "masterCurveDoublePulse":
        cells = [branch for entry in _items(value) for branch in _items(_field(entry, "branches"))]
        yield from ((f"branches{{{place}}}", branch) for place, branch in enumerate(cells, 1))
    else:
        yield "branch", _field(value, "branch")
        if hasattr(value, "branch2"):
            yield "branch2", value.branch2


def _point(point: Any) -> AuthorsPoint:
    arrays = [np.asarray(_field(point, f)) for f in ("parameter", "mesh", "profile", "period")]
    if not all(array.dtype.kind in "iuf" and np.isfinite(array).all() for array in arrays):
        raise ValueError("a point holds values that are not finite real numbers")
    parameter, mesh, profile, period = (array.astype(float) for array in arrays)
    if parameter.shape != (len(_PARAMETERS),):
        raise ValueError(f"a point has {parameter.size} parameters, not {len(_PARAMETERS)}")
    if profile.ndim != 2 or len(profile) % 3 or profile.shape[1] < 5:
        raise ValueError("a profile does not have three rows for each variable")
    # DDE-Biftool leaves an even mesh out.
    times = mesh if mesh.size else np.linspace(0, 1, profile.shape[1])
    if times.shape != profile.shape[1:] or not (np.diff(times) > 0).all():
        raise ValueError("a mesh does not increase, or does not match its profile")
    if period.ndim or period <= 0:
        raise ValueError("a period is not one positive number")
    values = dict(zip(_PARAMETERS, parameter.tolist(), strict=True))
    return AuthorsPoint(
        values["k"],
        float(period),
        -values["phi"],
        complex(values["growth"], values["frequency"]),
        times,
        profile[: len(profile) // 3].T,
        {name: values[name] for name in ("I", "c")},
    )
