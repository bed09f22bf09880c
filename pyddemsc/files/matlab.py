"""MAT files up to -v7."""

import io
import math
from contextlib import suppress
from typing import Any

from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

from pyddemsc import checks
from pyddemsc.threads import ignoring

_NUMERIC = ("double", "single", "int", "uint")


def read_matlab(content: bytes) -> dict[str, Any]:
    """Arrays by name, with a dictionary for each structure.

    Each variable is read by itself, so that one which SciPy cannot read does not spoil the rest.
    """
    entries, size = {}, 0
    with ignoring(Warning, "scipy.io.matlab"), ignoring(Warning, __name__):
        for name, part in varmats_from_mat(io.BytesIO(content)):
            # The store of the insides of objects has no name.
            if name in ("None", ""):
                continue
            try:
                ((_, shape, kind),) = whosmat(part)
            except TypeError:
                # An object, such as a table, has no shape. Before 1.18 SciPy names it "None".
                continue
            if kind.startswith(_NUMERIC):
                size += math.prod(shape)
                checks.require_storable(size)
                entries[name] = loadmat(part, simplify_cells=True)[name]
            elif kind == "struct" and math.prod(shape) == 1:
                with suppress(TypeError):
                    entries[name] = loadmat(part, simplify_cells=True)[name]
    return entries
