"""Whether the options have as many entries as the model has axes."""

import argparse

import numpy as np

from pyddemsc.errors import InputError
from pyddemsc.model.ring import Ring


def check_axes(args: argparse.Namespace, ring: Ring) -> None:
    """Catch, before any work, what suits only rings or only lattices."""
    axes, given = ring.axes, vars(args)
    model = f"This lattice has {axes} axes" if axes > 1 else "This model has one axis"
    shape = "x".join(["20"] * axes)
    examples = {
        "nodes": shape,
        "rings": f"{shape},{'x'.join(['40'] * axes)}",
        "k": ",".join(["1/20"] + ["0"] * (axes - 1)),
        "along": ",".join(["1"] + ["0"] * (axes - 1)),
    }
    if axes == 1 and given.get("along"):
        raise InputError("--along is for lattices. A ring has one line of phi, so leave it out.")
    for name, example in examples.items():
        value = given.get(name)
        for each in (value or ()) if name in ("rings", "along") else [value]:
            if each is not None and np.size(each) != axes:
                wanted = "a number for each" if axes > 1 else "single numbers"
                raise InputError(f"{model}, so --{name} takes {wanted}, as in --{name} {example}.")
    if axes > 1 and given.get("waves_on"):
        raise InputError("--waves-on is for rings. The command waves lists those of a torus.")
