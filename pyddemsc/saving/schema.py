"""The classes that a result file may hold, and what makes an instance of each sound."""

import dataclasses
import types
import typing
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, Union

import numpy as np

from pyddemsc.arrays import Array, Size, Vector
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.chain.result import Spreading
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.lattice import LatticeCurves
from pyddemsc.curves.pieces import TERMS
from pyddemsc.curves.result import MasterStabilityCurves, RingSizes
from pyddemsc.curves.stability import Stability
from pyddemsc.curves.tracing import Unfinished
from pyddemsc.diagram.result import Diagram
from pyddemsc.family.boundary import Boundary
from pyddemsc.family.criticality import Criticality
from pyddemsc.family.result import Family, FamilyPoint, SpecialPoint
from pyddemsc.finding.result import RingWaves
from pyddemsc.floquet.modes.bundle import Bundle
from pyddemsc.floquet.modes.longwave import LongWaveExpansion
from pyddemsc.floquet.modes.response import IsostableResponse, PhaseResponse
from pyddemsc.fronts.front import Front
from pyddemsc.fronts.spectrum import FrontStability
from pyddemsc.model.places import spaced_axes
from pyddemsc.model.ring import Ring
from pyddemsc.modulated.wave import ModulatedWave
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.saving.migrations import migrated
from pyddemsc.scans.result import Scan, ScanPoint
from pyddemsc.wave.hopf import HopfPoint
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.simulate import Simulation
from pyddemsc.wave.wave import Wave

CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        *(Mesh, Profile, Wave, Simulation, HopfPoint, Bundle, PhaseResponse, LongWaveExpansion),
        *(IsostableResponse, Spreading, Criticality, ModulatedWave, Pattern, Front, FrontStability),
        *(LatticeCurves, Curve, MasterStabilityCurves, Stability, RingSizes, Unfinished),
        *(SpecialPoint, FamilyPoint, Family, Boundary, Diagram, ScanPoint, Scan, RingWaves),
    )
}
_NUMBERS = {int: (int,), float: (int, float), complex: (int, float, complex)}


def build(name: str, fields: dict[str, Any]) -> Any:
    """An instance from stored fields. Unsound ones raise ``ValueError`` or ``TypeError``."""
    if name not in CLASSES:
        raise ValueError(f"it holds the unknown kind {name!r}")
    hints, fields = _hints(name), migrated(name, fields)
    for field, value in fields.items():
        if field not in hints or not _has_type(value, hints[field]):
            raise ValueError(f"the field {field!r} of a {name} is unknown or has the wrong type")
    instance = CLASSES[name](**fields)
    if not _is_sound(instance):
        raise ValueError(f"a {name} has impossible values or shapes")
    return instance


@cache
def _hints(name: str) -> dict[str, Any]:
    hints = typing.get_type_hints(CLASSES[name])
    return {field.name: hints[field.name] for field in dataclasses.fields(CLASSES[name])}


def _has_type(value: Any, hint: Any) -> bool:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    # A size is stored as it was given, and ``_is_sound`` tests it.
    if hint in (Any, Size):
        return True
    if hint == Array:
        return isinstance(value, np.ndarray)
    if origin in (Union, types.UnionType):
        return any(_has_type(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str) and value in parts
    if origin is tuple and parts[-1] is not ...:
        same_length = isinstance(value, tuple) and len(value) == len(parts)
        return same_length and all(map(_has_type, value, parts))
    if origin in (tuple, list, Sequence):
        return isinstance(value, origin) and all(_has_type(item, parts[0]) for item in value)
    if origin in (dict, Mapping):
        return isinstance(value, dict) and all(_has_type(v, parts[1]) for v in value.values())
    return type(value) in _NUMBERS[hint] if hint in _NUMBERS else isinstance(value, hint)


def _fits(array: Array, *shape: int | None, kinds: str = "f") -> bool:
    """Whether the array is finite, not empty, and of this shape, where None is any length."""
    return (
        array.dtype.kind in kinds
        and array.ndim == len(shape)
        and all(size in (None, actual) for size, actual in zip(shape, array.shape, strict=True))
        and array.size > 0
        and bool(np.isfinite(array).all())
    )


def _increases(array: Array) -> bool:
    return _fits(array, None) and len(array) > 1 and bool((np.diff(array) > 0).all())


def _is_vector(value: Vector, ring: Ring) -> bool:
    return np.shape(value) == ((ring.axes,) if ring.axes > 1 else ())


def _is_wavenumber(value: Vector, ring: Ring) -> bool:
    return _is_vector(value, ring) and bool(np.abs(value).max() <= (1e9 if ring.kinks else 0.5))


def _is_size(value: Any) -> bool:
    return value is None or _has_type(value, int) or _has_type(value, tuple[int, ...])


def _has_frame(item: Wave | HopfPoint) -> bool:
    """Whether each position has a drift, and a spacing for the first axis or for all."""
    count = len(item.positions)
    return (
        all(_fits(np.array(row, float), item.ring.dimension) for row in item.positions)
        and len(item.drifts) == count
        and len(item.spacings) in (count, count * spaced_axes(item.ring))
        and bool(np.isfinite([*item.spacings, *item.drifts]).all())
    )


def _is_sound(item: Any) -> bool:
    match item:
        case Mesh(edges=edges):
            ends = _increases(edges) and np.allclose(edges[[0, -1]], [0, 1])
            return ends and 1 <= item.degree <= 100
        case Profile():
            return _fits(item.periodic, None, item.mesh.size, kinds="fc") and _fits(
                item.drift, len(item.periodic), kinds="ifc"
            )
        case ModulatedWave(ring=ring, modulation=modulation):
            item.copies_on(item.nodes)
            return (
                _is_sound(item.carrier)
                and _fits(modulation.periodic, None, item.profile.mesh.size, kinds="c")
                and len(modulation.periodic) % ring.dimension == 0
                and np.array_equal(modulation.mesh.edges, item.profile.mesh.edges)
                and _is_vector(item.phi, ring)
                and bool(np.isfinite([item.frequency, *np.ravel(item.phi)]).all())
            )
        case Pattern(ring=ring) if not (
            item.at_rest and sorted({*item.anchors} & {*range(ring.axes)}) == list(item.anchors)
        ):
            return False
        case Front(ring=ring) if not (
            _fits(np.array(item.ahead, float), ring.dimension)
            and len(item.direction) == ring.axes
            and np.any(item.wavenumber)
            and any(item.direction)
            and np.allclose(np.divide(item.direction, item.way * item.window), item.wavenumber)
            and (not item.pinned or item.profile.mesh.size == item.window)
        ):
            return False
        case Wave(ring=ring):
            return (
                item.at_rest == isinstance(item, Pattern)
                and _fits(item.profile.periodic, ring.dimension, None)
                and 0 < item.period < np.inf
                and _is_wavenumber(item.wavenumber, ring)
                and {len(item.direction), len(item.turns)} <= {0, ring.axes}
                and item.keeps_step
                and all(_fits(np.array(row, float), ring.dimension) for row in item.conserved)
                and _has_frame(item)
            )
        case Simulation():
            return _increases(item.times) and _fits(
                item.states, len(item.times), *[None] * item.ring.axes, item.ring.dimension
            )
        case HopfPoint(ring=ring):
            vectors = item.state, item.vector
            return (
                _is_wavenumber(item.wavenumber, ring)
                and item.period > 0
                and all(_fits(v, ring.dimension, kinds="fc") for v in vectors)
                and _has_frame(item)
            )
        case Bundle(wave=wave):
            wave.copies_on(item.nodes)
            return (
                _is_vector(item.phi, wave.ring) and len(item.smooth.periodic) == wave.ring.dimension
            )
        case PhaseResponse():
            return len(item.profile.periodic) == item.wave.ring.dimension
        case IsostableResponse():
            return len(item.smooth.periodic) == item.bundle.wave.ring.dimension
        case Curve(knots=knots):
            return (
                _increases(knots)
                and _fits(item.coefficients, len(knots) - 1, TERMS, kinds="c")
                and _fits(item.rough, len(knots) - 1, kinds="b")
                and item.errors.shape == item.rough.shape
                and bool((item.errors >= 0).all())
                and np.isclose(knots[-1] - knots[0], item.span)
            )
        case MasterStabilityCurves():
            return len(item.curves) > 0
        case LatticeCurves():
            return item.wave.ring.axes > 1
        case LongWaveExpansion(slope=slope, curvature=curvature):
            if isinstance(slope, np.ndarray):
                return _fits(np.asarray(curvature), slope.size, slope.size)
            return np.ndim(curvature) == 0
        case Spreading(packets=packets):
            return (
                len(packets) > 0
                and all(_fits(each, 6, None) and (np.diff(each[0]) >= 0).all() for each in packets)
                and item.contours.dtype.kind == "f"
                and item.contours.shape[1:] == (2,)
                and _fits(np.array(item.direction, float), item.wave.ring.axes)
                and any(item.direction)
            )
        case FrontStability():
            return item.nodes is None and len(item.eigenvalues) == len(item.errors)
        case Stability():
            return _is_size(item.nodes)
        case SpecialPoint():
            return (
                _is_size(item.nodes)
                and len(item.direction) in (0, item.wave.ring.axes)
                and bool(scalar_name(item.wave, item.parameter))
                and item.multiplicity > 0
            )
        case Family():
            return all(scalar_name(wave, item.parameter) for wave in item.waves[:1])
        case Boundary():
            return item.values.dtype.kind == "f" and item.values.shape == (len(item.points),)
        case Diagram():
            return _increases(item.levels) and len(item.levels) == len(item.slices)
        case RingWaves():
            for wave in item.waves:
                wave.copies_on(item.nodes)
            return (
                item.nodes is not None
                and _is_size(item.nodes)
                and len(item.waves) == len(item.stabilities)
                and all(_is_wavenumber(wavenumber, item.ring) for wavenumber, _ in item.missing)
                and all(_fits(branch, None, 2) for branch in item.branches)
            )
        case Scan():
            axes = {name: set(values) for name, values in item.grid.items()}
            return all(
                point.values.keys() == axes.keys()
                and all(value in axes[name] for name, value in point.values.items())
                for point in item.points
            )
    return True
