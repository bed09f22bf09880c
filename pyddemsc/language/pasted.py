"""Notation from code: u[j+1], u[(i+1) % N] and np.roll(u, 1)."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

from pyddemsc.language.functions import ROLLS
from pyddemsc.language.parser import Node

COUNTERS = ("j", "k", "l", "ii", "jj", "ix", "idx", "index", "node", "site")
_WRAPS = ("mod", "mod1")
_SIZES = ("len", "length", "numel", "size")


def without_wrap(index: Node, here: Collection[str]) -> tuple[Node, Node | None]:
    """``(i + 1) % N`` as ``i + 1`` and ``N``, since a ring wraps by itself."""
    terms = index.children if index.kind == "add" else (index,)
    placed = [term for term in terms if not _names(term).isdisjoint(here)]
    wraps = [t for t in placed if t.kind == "call" and t.text in _WRAPS and len(t.children) == 2]
    if len(wraps) != 1:
        return index, None
    inner, size = wraps[0].children
    measured = size.kind == "call" and size.text in _SIZES
    if len(placed) > 1 or not (size.kind in ("name", "number") or measured):
        return index, None
    if not (_names(inner) - {size.text}).intersection(here):
        return index, None
    children = tuple(inner if term is wraps[0] else term for term in terms)
    return replace(index, kind="add", children=children), size


def shifts_by_axis(roll: Node, rank: int, number: Callable[[Node], int]) -> list[tuple[int, int]]:
    """The shifts other than 0 and their axes: circshift(u, [-1, 0]) or roll(u, (1, 2), (0, 1))."""
    first = ROLLS[roll.text][1]
    shifts, *named = (
        [number(entry) for entry in (child.children if child.kind == "list" else [child])]
        for child in roll.children[1:]
    )
    # NumPy rolls the flattened array unless it is given the axes.
    axes = named[0] if named else [*range(1, len(shifts) + 1)] if first else [0]
    shifts *= len(axes) if len(shifts) == 1 else 1
    if len(named) > 1 or len(shifts) != len(axes) or (rank > 1 and not named and not first):
        raise roll.error("give one shift for each axis, as in roll(u, (1, 2), axis=(0, 1)).")
    return [(shift, axis) for shift, axis in zip(shifts, axes, strict=True) if shift]


def counter(trees: Iterable[Node], names: Collection[str], usual: Iterable[str]) -> str | None:
    """The name, such as j, that a model uses for "this node" in place of the ``usual`` ones.

    It must be the only one, and occur with an offset: in ``th[j] - th`` a sum is missing.
    """
    found: set[str] = set()
    shifted = False
    for tree in trees:
        for index, bound in _indices(tree, names, frozenset()):
            index, size = without_wrap(index, {*COUNTERS, *usual} - bound)
            free = _names(index).intersection([*COUNTERS, *usual]) - bound - set(names)
            free -= {size.text} if size else set()
            found |= free
            shifted |= bool(free) and any(
                part.kind == "add" for part in index.walk() if part.children[1:]
            )
    return found.pop() if shifted and len(found) == 1 else None


def _indices(
    node: Node, names: Collection[str], bound: frozenset[str]
) -> Iterator[tuple[Node, frozenset[str]]]:
    if node.kind == "index" or (
        node.kind == "call" and node.text in names and "t" not in _names(node)
    ):
        yield from ((child, bound) for child in node.children)
    elif node.kind == "call" and node.text == "sum" and len(node.children) > 2:
        bound |= {node.children[1].text}
    for child in node.children:
        yield from _indices(child, names, bound)


def _names(node: Node) -> set[str]:
    return {part.text for part in node.walk() if part.kind == "name"}
