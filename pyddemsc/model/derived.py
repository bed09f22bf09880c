"""The values of parameters that are defined by others."""

from collections.abc import Mapping

from pyddemsc.language.translate import Context
from pyddemsc.model.network import Layout, Network


class Values(dict[str, float]):
    """Lists the free parameters, and also answers for those in ``derived``."""

    def __init__(self, free: Mapping[str, float], derived: Mapping[str, float]) -> None:
        super().__init__(free)
        self.derived = derived

    def __missing__(self, name: str) -> float:
        return self.derived[name]


def derived_values(layout: Layout, parameters: Mapping[str, float]) -> dict[str, float]:
    """By the name that the whole model gives each."""
    network = Network(layout, parameters, fixed="a parameter")
    network.complex = False
    return {
        label: float(network.inline(tree, name, Context(site, fixed=True)))
        for site, kind in layout.cell.items()
        for name, (label, tree) in kind.derived.items()
    }
