"""Check that the equations of all nodes are the same under a shift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.errors import ModelError
from pyddemsc.model.folding.graph import Value, parts
from pyddemsc.model.folding.sampling import Closure, Sampler, apart
from pyddemsc.model.folding.text import Writer, centred


class NodesDiffer(ModelError):
    """``odd`` is how many do."""

    odd = 0


@dataclass(frozen=True)
class Whole:
    """The right-hand sides by node and variable. ``labels`` are the user's numbers of the nodes."""

    sides: Sequence[Sequence[Value]]
    variables: Sequence[str]
    labels: Sequence[int]
    closure: Closure | None = None

    @property
    def nodes(self) -> int:
        return len(self.sides)

    @property
    def middle(self) -> int:
        return self.nodes // 2

    def offsets(self, node: int) -> set[int]:
        states = (part for part in parts(*self.sides[node]) if part.kind == "state")
        return {centred(part.data[1] - node, self.nodes) for part in states} | {0}

    @property
    def radius(self) -> int:
        return max(map(abs, self.offsets(self.middle)))

    def sampler(self, parameters: Mapping[str, float]) -> Sampler:
        return Sampler(len(self.variables), self.nodes, parameters, self.closure)

    def feels(
        self, step: float, variable: int, values: Mapping[str, float], *, alone: bool
    ) -> bool:
        """Whether the equations change when a variable gains a step, at one node or at all."""
        sides, shifts = self.sides[self.middle], np.arange(self.nodes)
        sampler = self.sampler(values)
        before = sampler(sides, shifts)
        for count, table in enumerate(sampler.tables.values(), 1):
            # Each delayed value gains another multiple, lest a difference of two hide the change.
            table[variable, : 1 if alone else None] += step * (count if alone else 1)
        return bool(apart(before, sampler(sides, shifts)).any())


class NodeComparison:
    """The equations of every node, evaluated at the same random states."""

    def __init__(self, whole: Whole, parameters: Mapping[str, float]) -> None:
        self._whole, self._sampler = whole, whole.sampler(parameters)
        each = [self._sampler(sides) for sides in whole.sides]
        self._values, self._errors = (np.stack([e[k] for e in each], axis=1) for k in (0, 1))

    def gaps(self, model: int) -> Array:
        """By variable and node, the relative difference from node ``model``; 0 for rounding."""
        shifted = self._sampler(self._whole.sides[model], np.arange(self._whole.nodes) - model)
        differs = apart(shifted, (self._values, self._errors))
        with np.errstate(all="ignore"):
            sizes = np.abs(shifted[0] - self._values) / (np.abs(shifted[0]) + np.abs(self._values))
        gaps = np.where(differs, sizes, 0.0).max(axis=-1)
        # Overflow may depend on how a term is written, but not at most states.
        one_sided = (np.isfinite(shifted[0]) != np.isfinite(self._values)).mean(axis=-1)
        return np.where(one_sided > 0.2, 1.0, gaps)

    def require_ring(self) -> None:
        whole = self._whole
        for variable, finite in zip(whole.variables, np.isfinite(self._values), strict=True):
            if not finite[whole.middle].any():
                raise ModelError(
                    f"The equation for {variable} has no finite value at any state that was "
                    "tried. Check it for a division by 0, and check the parameters."
                )
        if not self.gaps(whole.middle).any():
            return
        # The middle node may be the odd one itself.
        candidates = [(whole.middle + step) % whole.nodes for step in (0, 1, -1)]
        model = min(candidates, key=lambda node: self.gaps(node).any(axis=0).sum())
        gaps = self.gaps(model)
        error = NodesDiffer(_difference(whole, model, gaps))
        error.odd = int(gaps.any(axis=0).sum())
        raise error


def _difference(whole: Whole, model: int, gaps: Array) -> str:
    odd = [int(node) for node in np.flatnonzero(gaps.any(axis=0))]
    variable = int(np.flatnonzero(gaps[:, odd[0]])[0])
    labels = ", ".join(str(whole.labels[node]) for node in odd[:6]) + ", ..." * (len(odd) > 6)
    who = f"node {labels} differs" if len(odd) == 1 else f"nodes {labels} differ"
    if gaps.max() < 1e-3:
        remedy = (
            f"They differ by only {gaps.max():.0e} of their size. Look for a rounded constant, "
            "such as 3.14159 for pi."
        )
    elif all(whole.offsets(node) < whole.offsets(model) for node in odd):
        remedy = "It looks like an open chain. Couple the last node and the first to each other."
    else:
        remedy = (
            "Give all nodes the same equations and parameters, and check the nodes at the ends "
            "and the order of the variables. For types of node that repeat, use Chromatic."
        )
    lines = [
        f"\n    node {whole.labels[node]}: {whole.variables[variable]}' = "
        + Writer([whole.sides[node][variable]], whole.variables, node, whole.nodes).texts[0][:200]
        for node in (odd[0], model)
    ]
    start = f"This is not a ring of identical nodes: {who} from node {whole.labels[model]}."
    return f"{start} {remedy}{''.join(lines)}"
