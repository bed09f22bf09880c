"""The folder of a scan: what it belongs to, and one small file for each finished point."""

import dataclasses
import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from pyddemsc.arrays import Vector
from pyddemsc.atomic import write_bytes
from pyddemsc.curves.stability import Stability
from pyddemsc.decoding import PathLike, read_text
from pyddemsc.errors import FileError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.scans.grid import Values, rounded
from pyddemsc.scans.job import Job
from pyddemsc.scans.result import ScanPoint
from pyddemsc.wave.wave import Wave

_FORMAT = "pyddemsc scan 1"
_FILE_BYTES = 10**7
_SAME_WAVE = 1e-6
_UNREADABLE = (FileError, ValueError, KeyError, TypeError, RecursionError)


class Store:
    """Opens the folder of this job, or makes it. That of another job is refused."""

    def __init__(self, folder: PathLike, job: Job) -> None:
        self._folder, self._job = Path(os.path.expanduser(folder)), job
        self._points = self._folder / "points"
        manifest = self._folder / "scan.json"
        try:
            if not manifest.exists():
                if self._points.exists() and any(self._points.iterdir()):
                    raise self._refusal("has a folder 'points' but no scan.json to describe it")
                self._folder.mkdir(parents=True, exist_ok=True)
                own = {"settings": _settings(job), "wave": _signature(job.start)}
                _write(manifest, {"format": _FORMAT, "id": uuid.uuid4().hex, **own})
            self._id = self._checked_id(manifest)
            self._points.mkdir(exist_ok=True)
        except OSError as error:
            raise FileError(
                f"{self._folder} cannot hold a scan: {error.strerror}. Choose another folder."
            ) from None

    def read(self, values: Values) -> ScanPoint | None:
        """The saved result. It is None if there is none, or if its file is damaged."""
        path = self._path(values)
        if not path.exists():
            return None
        try:
            saved = json.loads(read_text(path, _FILE_BYTES))
            owner = saved.pop("scan")
            stabilities = tuple(
                Stability(**{**_with_tuples(each), "exponent": complex(*each["exponent"])})
                for each in saved["stabilities"]
            )
            point = ScanPoint(
                **{**_with_tuples(saved), "values": values, "stabilities": stabilities}
            )
        except (*_UNREADABLE, AttributeError):
            return None
        if owner != self._id:
            raise self._refusal(f"has a point of another scan, {path.name}")
        return point

    def write(self, point: ScanPoint) -> None:
        saved = dataclasses.asdict(point)
        for each in saved["stabilities"]:
            each["exponent"] = [each["exponent"].real, each["exponent"].imag]
        _write(self._path(point.values), {"scan": self._id, **saved})

    def _path(self, values: Values) -> Path:
        # By the route, so that neither the order of the names nor a new name hides a result.
        route = [(name, rounded(value)) for name, value in self._job.legs(values)]
        return self._points / f"{hashlib.sha256(json.dumps(route).encode()).hexdigest()[:24]}.json"

    def _checked_id(self, manifest: Path) -> str:
        settings, signature = _settings(self._job), _signature(self._job.start)
        try:
            saved = json.loads(read_text(manifest, _FILE_BYTES))
            if saved["format"] != _FORMAT:
                raise ValueError
            # As text, because the order of variables and of parameters matters.
            changes = [
                _change(name, saved["settings"][name], value)
                for name, value in settings.items()
                if json.dumps(saved["settings"][name]) != json.dumps(value)
            ]
            if not changes and not all(map(_close, saved["wave"], signature)):
                changes = ["the starting wave differs"]
            identity = saved["id"]
        except _UNREADABLE:
            raise self._refusal("has a scan.json that this version cannot read") from None
        if changes:
            raise self._refusal(f"belongs to another scan ({'; '.join(changes)})")
        return identity

    def _refusal(self, cause: str) -> FileError:
        return FileError(f"{self._folder} {cause}. It was left as it is: choose another folder.")


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has turned vectors into lists."""
    return {
        key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()
    }


def _write(path: Path, content: dict[str, Any]) -> None:
    write_bytes(json.dumps(content, indent=1).encode(), path)


def _settings(job: Job) -> dict[str, Any]:
    model, state = job.ring.to_dict(), job.initial
    return {
        "parameters": model.pop("parameters"),
        "model": model,
        "method": "continuation" if isinstance(job.start, Wave) else "simulation",
        "initial": None if state is None else hashlib.sha256(state.tobytes()).hexdigest()[:16],
        **{name: getattr(job, name) for name in ("engine", "rings", "min_real", "nodes", "seed")},
    }


def _change(name: str, saved: Any, wanted: Any) -> str:
    if name == "model":
        return "the model differs"
    return f"{name}: {json.dumps(saved)} there, {json.dumps(wanted)} here"


def _signature(start: object) -> list[list[Vector]]:
    """Groups of numbers that tell waves apart, but not meshes or shifts in time."""
    if not isinstance(start, Wave):
        return []
    profile, mesh = start.profile, start.profile.mesh
    turns = np.exp(2j * np.pi * np.outer(mesh.nodes, [1, 2, 3]))
    harmonics = np.abs((profile.periodic * mesh.weights) @ turns)
    means = np.where(angle_mask(start.ring), 2 * np.pi, profile.periodic @ mesh.weights)
    shapes = np.column_stack([means, profile.drift, harmonics])
    return [[start.period], [start.wavenumber], *shapes.tolist()]


def _close(saved: list[Vector], wanted: list[Vector]) -> bool:
    return bool(
        np.abs(np.subtract(saved, wanted)).max() <= _SAME_WAVE * np.abs(wanted).max() + 1e-12
    )
