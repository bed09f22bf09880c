"""Model files: any kind of ring or lattice in TOML, or a ring for XPPAUT."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.decoding import PathLike
from pyddemsc.errors import InputError, ModelError
from pyddemsc.files.toml import read_toml
from pyddemsc.files.xpp.reader import read_ode, read_ode_start
from pyddemsc.language import node as given
from pyddemsc.language.parser import parse
from pyddemsc.language.pointwise import evaluate
from pyddemsc.language.tokens import canonical
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.lattice import Lattice
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus
from pyddemsc.wave.wavenumber import checked_shape

_COMMON = ("equations", "parameters", "angles", "helpers", "weights", "complex")
_KINDS = ("couplings", "types", "torus", "lattice")
_ENTRIES = (*_COMMON, *_KINDS, "pattern", "initial", "title", "description")


def read_model(
    path: PathLike,
    overrides: Mapping[str, str | float] | None = None,
    *,
    reach: int | None = None,
    one_node: bool = False,
    bulk: bool = False,
) -> Ring:
    """The model in a TOML file, or in an .ode file of XPPAUT.

    Parameters
    ----------
    overrides
        Other values for some parameters, as numbers or as text such as "1/20".
    reach
        For an .ode file: confirms that the equations are the same on every ring, and reach so many
        nodes each way. Without it, a coupling that reaches every node holds only on that ring.
    one_node
        Reads all variables of an .ode file as one node, whatever their names.
    bulk
        For an .ode file of a chain with ends: takes the equations of its inner nodes.
    """
    if _is_ode(path):
        with _naming(path):
            return read_ode(path, overrides, reach, one_node, bulk)
    if reach is not None or one_node or bulk:
        raise InputError(
            "reach, bulk and one_node (--reach, --bulk, --one-node) are for .ode files. Leave "
            "them out."
        )
    document = read_toml(path)
    with _naming(path):
        ring = _model(document)
    return ring.with_parameters(overrides) if overrides else ring


def _is_ode(path: PathLike) -> bool:
    return isinstance(path, str | os.PathLike) and str(path).lower().endswith((".ode", ".xpp"))


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _model(document: dict[str, Any]) -> Ring:
    if not document.keys() & set(_ENTRIES) and not any(
        isinstance(entry, dict) for entry in document.values()
    ):
        raise ModelError('There is no [equations] table. Add that line, then V = "..." under it.')
    given.require_known(document, _ENTRIES, "the file")
    for name, table in document.items():
        for key in ("angles", "pattern", "complex"):
            if name != "initial" and isinstance(table, dict) and isinstance(table.get(key), list):
                raise ModelError(f"{key} is inside [{name}]. Move it above the first table.")
    kinds = [kind for kind in _KINDS if kind in document]
    if len(kinds) > 1:
        raise ModelError(f"[{kinds[0]}] and [{kinds[1]}] cannot be combined. Keep one.")
    options = {name: document[name] for name in _COMMON if name in document}
    if "types" in document:
        return Chromatic(document["types"], pattern=document.get("pattern"), **options)
    if "pattern" in document:
        raise ModelError("A pattern needs node types. Add tables such as [types.E.parameters].")
    equations = options.pop("equations", {})
    if "couplings" in document:
        return Ring.from_coupling(equations, document["couplings"], **options)
    if "torus" in document:
        torus = given.named(document["torus"], "entries of [torus]")
        given.require_known(torus, ("shape", "method"), "[torus]")
        return Torus(equations, shape=torus.pop("shape", ()), **torus, **options)
    if document.get("lattice", {}) != {}:
        raise ModelError("[lattice] takes no entries. Give a shape as --nodes, or as nodes=.")
    if "lattice" in document or _has_several_offsets(equations, options.get("helpers")):
        return Lattice(equations, **options)
    return Ring(equations, **options)


def _has_several_offsets(*tables: Any) -> bool:
    for text in (text for table in tables if isinstance(table, dict) for text in table.values()):
        # The model itself reports a faulty text, and names it properly.
        with suppress(InputError):
            parts = parse(text, "the text").walk() if isinstance(text, str) else ()
            if any(part.kind == "index" and len(part.children) > 1 for part in parts):
                return True
    return False


def read_initial_table(path: PathLike, ring: Ring, nodes: Size) -> Array | None:
    """The state of shape (nodes, d) that a model file's [initial] table gives, if it has one.

    Each variable is a number, a list with a value for each site, or an expression in the
    parameters and in n = 0, ..., N - 1. On a torus the names are i, j, L1 and L2. A lattice
    has these too, and n1, n2, n3, ... and L3, ... for any axis, and the shape (*nodes, d).
    An .ode file gives its initial values if it has that many nodes.
    """
    if _is_ode(path):
        with _naming(path):
            return read_ode_start(path, ring, nodes)
    document = read_toml(path)
    if "initial" not in document:
        return None
    sides = checked_shape(ring, nodes)
    checks.require_storable(math.prod(sides) * ring.dimension)
    shape = ring.to_lattice(np.zeros((*sides, ring.dimension))).shape[:-1]
    indices = np.indices(shape, sparse=True)
    names = ("n", "N") if len(shape) == 1 else ("i", "j", "L1", "L2")
    positions = dict(zip(names, [*indices[:2], *shape[:2]], strict=True))
    for axis in range(ring.axes) if ring.axes > 1 else ():
        positions |= {f"n{axis + 1}": indices[axis], f"L{axis + 1}": shape[axis]}
    with _naming(path):
        entries = given.named(document["initial"], "[initial]", primes=True)
        table = {canonical(k): v for k, v in entries.items()}
        variables = [canonical(name) for name in ring.site_variables]
        given.require_known(table, variables, "[initial]")
        if missing := [name for name in variables if name not in table]:
            raise ModelError(f"[initial] has no value for {', '.join(missing)}. Give each one.")
        columns = [_initial(name, table[name], ring, positions, shape) for name in variables]
    return ring.from_lattice(np.stack(columns, axis=-1))


def _initial(
    name: str, entry: Any, ring: Ring, positions: dict[str, Any], shape: tuple[int, ...]
) -> Array:
    label = f"the initial value of {name}"
    if isinstance(entry, list):
        values = checks.real_array(entry, f"The list for {name} in [initial]")
        if values.shape != shape:
            raise ModelError(
                f"The list for {name} in [initial] has the shape {values.shape}, but the sites "
                f"have the shape {shape}. Match them, or give an expression."
            )
        return values
    tree = parse(given.as_text(entry, f"The initial value of {name}"), label)
    known = {**ring.parameters, **ring.derived_parameters}
    parameters = {canonical(key): value for key, value in known.items()}
    for part in tree.walk():
        if part.kind == "name" and part.text in positions.keys() & parameters.keys():
            raise part.error(f"'{part.text}' is a parameter too. Rename the parameter.")
    with np.errstate(all="ignore"):
        values = np.broadcast_to(evaluate(tree, parameters | positions), shape)
    if not np.isfinite(values).all():
        site = ", ".join(map(str, np.argwhere(~np.isfinite(values))[0]))
        raise tree.error(f"this has no finite value at site {site}. Check it there.")
    return values
