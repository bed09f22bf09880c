"""Results as JSON and named arrays, and back. Objects that were shared stay shared."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import InputError
from pyddemsc.model.registry import model_from_dict
from pyddemsc.model.ring import Ring
from pyddemsc.saving.schema import CLASSES, build

ARRAY_KINDS = "biufcU"


class Encoder:
    """Collects ``objects``, each after those that it refers to, and ``arrays``."""

    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: dict[str, Array] = {}
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._models: list[tuple[Ring, int]] = []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": repr(value)}
        if isinstance(value, complex):
            return {"complex": [self.encode(value.real), self.encode(value.imag)]}
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [self.encode(item) for item in value]}
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._store(value)
        return self._seen[id(value)][1]

    def _store(self, value: Any) -> dict[str, Any]:
        kind = next((base for base in type(value).__mro__ if base.__name__[0] != "_"), object)
        name = kind.__name__
        if isinstance(value, np.ndarray) and value.dtype.kind in ARRAY_KINDS:
            name = f"a{len(self.arrays)}"
            self.arrays[name] = value
            return {"array": name}
        if isinstance(value, Ring):
            entry = self._model(value)
        elif CLASSES.get(name) is kind:
            names = (field.name for field in dataclasses.fields(CLASSES[name]))
            entry = {"class": name, "fields": {n: self.encode(getattr(value, n)) for n in names}}
        else:
            raise InputError(
                f"A {name} cannot be saved. Give a model or a result of pyddemsc, or a list or "
                "dict of them."
            )
        self.objects.append(entry)
        return {"object": len(self.objects) - 1}

    def _model(self, ring: Ring) -> dict[str, Any]:
        """A family has a model at each point, and parsing each again would be slow."""
        for base, place in self._models:
            if base.equations == ring.equations and list(base.parameters) == list(ring.parameters):
                changed = {n: v for n, v in ring.parameters.items() if v != base.parameters[n]}
                if base.with_parameters(changed) == ring:
                    return {"like": place, "parameters": changed}
        self._models.append((ring, len(self.objects)))
        return {"model": ring.to_dict()}


class Decoder:
    """Rebuilds the objects in order. They refer only to earlier ones, so there are no cycles."""

    def __init__(self, entries: list[dict[str, Any]], arrays: Mapping[str, Array]) -> None:
        self._arrays = arrays
        self._objects: list[Any] = []
        for entry in entries:
            self._objects.append(self._object(entry))

    def _object(self, entry: Any) -> Any:
        match entry:
            case {"model": dict(description)}:
                return model_from_dict(description)
            case {"like": place, "parameters": dict(values)}:
                if isinstance(base := self.decode({"object": place}), Ring):
                    return base.with_parameters(values)
            case {"class": str(name), "fields": dict(fields)}:
                return build(name, {field: self.decode(item) for field, item in fields.items()})
        raise ValueError("its header lists something that is no model or result")

    def decode(self, value: Any) -> Any:
        match value:
            case None | bool() | int() | float() | str():
                return value
            case list():
                return [self.decode(item) for item in value]
            case {"tuple": list(items)}:
                return tuple(self.decode(items))
            case {"dict": dict(items)}:
                return {key: self.decode(item) for key, item in items.items()}
            case {"float": "nan" | "inf" | "-inf" as text}:
                return float(text)
            case {"complex": [real, imaginary]}:
                return complex(self.decode(real), self.decode(imaginary))
            case {"array": str(name)} if name in self._arrays:
                return self._arrays[name]
            case {"object": int(place)} if 0 <= place < len(self._objects):
                return self._objects[place]
        raise ValueError(f"its header refers to {str(value)[:60]}, which it does not hold")
