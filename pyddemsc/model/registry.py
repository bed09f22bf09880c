"""Rebuild a model of any kind from its ``to_dict``."""

import inspect
from collections.abc import Mapping
from typing import Any

from pyddemsc.errors import ModelError
from pyddemsc.model.cells import Cells, in_cells
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.lattice import Lattice
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus

_KINDS = {model.kind: model for model in (Ring, Chromatic, Torus, Lattice)}


def model_from_dict(description: Mapping[str, Any]) -> Ring:
    """The model whose ``to_dict()`` is ``description``."""
    arguments = dict(description) if isinstance(description, Mapping) else {}
    kind = str(arguments.pop("kind", None))
    if kind == Cells.kind and arguments.keys() == {"base", "sides"}:
        return in_cells(model_from_dict(arguments["base"]), arguments["sides"])
    if kind not in _KINDS:
        raise ModelError(f"Unknown kind of model {kind!r}. A newer pyddemsc may have written it.")
    try:
        inspect.signature(_KINDS[kind]).bind(**arguments)
    except TypeError as error:
        raise ModelError(f"The model is damaged, or from a newer pyddemsc: {error}.") from None
    return _KINDS[kind](**arguments)
