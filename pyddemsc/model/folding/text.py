"""Write the graph of one node in the language of equations."""

import itertools
from collections import Counter
from collections.abc import Collection, Sequence

from pyddemsc.model.folding.graph import Part, Value, parts
from pyddemsc.model.network import NUMBER_NAMES, TIME_NAMES

# How tightly a text binds.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SHARED_LENGTH = 60
_LINE_LENGTH = 4000


def centred(offset: int, nodes: int) -> int:
    """The offset modulo ``nodes``, in (-nodes/2, nodes/2]."""
    return nodes // 2 - (nodes // 2 - offset) % nodes


def number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class Writer:
    """The ``texts`` of some values as seen from one node, and the names that they rely on."""

    def __init__(
        self,
        values: Sequence[Value],
        variables: Sequence[str],
        node: int,
        nodes: int,
        taken: Collection[str] = (),
    ) -> None:
        self.helpers: dict[str, str] = {}
        self.derived: dict[str, str] = {}
        self._variables, self._node, self._nodes = variables, node, nodes
        self._written: dict[Value, tuple[str, int]] = {}
        everything = parts(*values)
        used = {*variables, *taken, *(part.data for part in everything if part.kind == "named")}
        spellings = zip(("obstacle", "number"), (TIME_NAMES, NUMBER_NAMES), strict=True)
        self._clocks = {kind: names[names[0] in used] for kind, names in spellings}
        self._names = (name for k in itertools.count(1) if (name := f"part{k}") not in used)
        uses = Counter(child for part in everything for child in part.children)
        for part in everything:
            text, level = self._write(part)
            # Written out at each use, shared parts could double in length at every level.
            if len(text) > (_SHARED_LENGTH if uses[part] > 1 else _LINE_LENGTH):
                text, level = self._helper(text), _ATOM
            self._written[part] = text, level
        self.texts = [self._text(value, _SUM) for value in values]

    def _helper(self, text: str) -> str:
        name = next(self._names)
        self.helpers[name] = text
        return name

    def _text(self, value: Value, level: int) -> str:
        if isinstance(value, float):
            text, own = number(value), _SUM if value < 0 else _ATOM
        else:
            text, own = self._written[value]
        return text if own >= level else f"({text})"

    def _write(self, part: Part) -> tuple[str, int]:
        if part.kind == "sum":
            return self._sum(part)
        if part.kind == "product":
            return self._product(part)
        if part.kind == "parameter":
            return part.data, _ATOM
        if part.kind in self._clocks:
            return self._clocks[part.kind], _ATOM
        if part.kind == "call" and part.data == "power":
            return "^".join(self._text(child, _ATOM) for child in part.children), _POWER
        inner = ", ".join(self._text(child, _SUM) for child in part.children)
        if part.kind == "named":
            self.derived[part.data] = inner
            return part.data, _ATOM
        if part.kind == "call":
            return f"{part.data}({inner})", _ATOM
        variable, node = part.data
        offset = node - self._node
        offset = offset if 2 * abs(offset) <= self._nodes else centred(offset, self._nodes)
        text = self._variables[variable] + (f"[{offset}]" if offset else "")
        return f"delay({text}, {inner})" if inner else text, _ATOM

    def _sum(self, part: Part) -> tuple[str, int]:
        constant, scales = part.data
        terms = [
            (scale, _scaled(abs(scale), self._text(child, _PRODUCT)))
            for scale, child in zip(scales, part.children, strict=True)
        ]
        if constant:
            terms.insert(
                0 if scales[0] < 0 < constant else len(terms), (constant, number(abs(constant)))
            )
        text = ""
        for scale, term in terms:
            if len(text) > _LINE_LENGTH:
                text = self._helper(text)
            sign = "-" if scale < 0 else "+"
            text = f"{text} {sign} {term}" if text else sign.strip("+") + term
        return text, _PRODUCT if len(terms) == 1 and scales[0] > 0 else _SUM

    def _product(self, part: Part) -> tuple[str, int]:
        above: list[str] = []
        below: list[str] = []
        for child, exponent in zip(part.children, part.data, strict=True):
            if abs(exponent) == 0.5:
                text = f"sqrt({self._text(child, _SUM)})"
            elif abs(exponent) == 1:
                text = self._text(child, _POWER)
            else:
                text = f"{self._text(child, _ATOM)}^{number(abs(exponent))}"
            (above if exponent > 0 else below).append(text)
        level = _POWER if len(above) == 1 and not below else _PRODUCT
        return "/".join(["*".join(above) or "1", *below]), level


def _scaled(scale: float, text: str) -> str:
    if scale == 1:
        return text
    if 1e-9 < scale < 1 and len(number(scale)) > 12 and 1 / round(1 / scale, 6) == scale:
        return f"{text}/{number(round(1 / scale, 6))}"
    return number(scale) + (text[1:] if text.startswith("1/") else f"*{text}")
