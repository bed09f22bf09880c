"""Complex drafts: sums, products and whole powers of real drafts and the symbol ``UNIT``."""

from collections.abc import Callable
from functools import lru_cache, reduce

import sympy as sp

from pyddemsc.language.algebra import Draft, add, call, folded, multiply, power

# Not sympy's own I, with which it would rewrite what the user wrote.
UNIT = sp.Symbol("unit")

Parts = tuple[Draft, Draft]


@lru_cache(maxsize=4096)
def parts(draft: Draft) -> Parts:
    """The real and the imaginary part."""
    draft = folded(draft)
    if draft == UNIT:
        return 0.0, 1.0
    if isinstance(draft, float) or not (draft.is_Add or draft.is_Mul or draft.is_Pow):
        return draft, 0.0
    inner = [parts(each) for each in draft.args]
    if inner == [(folded(each), 0.0) for each in draft.args]:
        return draft, 0.0
    if draft.is_Add:
        return add(pair[0] for pair in inner), add(pair[1] for pair in inner)
    if draft.is_Mul:
        return reduce(_times, inner)
    return _whole_power(inner[0], int(draft.exp))


def is_complex(draft: Draft) -> bool:
    return parts(draft)[1] != 0


def joined(real: Draft, imaginary: Draft) -> Draft:
    return add([real, multiply([UNIT, imaginary])])


def squared_modulus(real: Draft, imaginary: Draft) -> Draft:
    return add([power(real, 2.0), power(imaginary, 2.0)])


def _negative(draft: Draft) -> Draft:
    return multiply([-1.0, draft])


def _times(left: Parts, right: Parts) -> Parts:
    (a, b), (c, d) = left, right
    real = add([multiply([a, c]), multiply([-1.0, b, d])])
    return real, add([multiply([a, d]), multiply([b, c])])


def _whole_power(base: Parts, exponent: int) -> Parts:
    if exponent < 0:
        scale = power(squared_modulus(*base), -1.0)
        base = multiply([base[0], scale]), multiply([-1.0, base[1], scale])
    if (exponent := abs(exponent)) == 1:
        return base
    half = _whole_power(base, exponent // 2)
    return reduce(_times, [half, half, base][: 2 + exponent % 2])


def _product(first: str, a: Draft, second: str, b: Draft) -> Draft:
    return multiply([call(first, [a]), call(second, [b])])


# Functions of a + i b. The first four take a real argument too.
OF_PARTS: dict[str, Callable[[Draft, Draft], Draft]] = {
    "re": lambda a, b: a,
    "im": lambda a, b: b,
    "conj": lambda a, b: joined(a, _negative(b)),
    "abs2": squared_modulus,
}
OF_PARTS |= {"real": OF_PARTS["re"], "imag": OF_PARTS["im"], "conjugate": OF_PARTS["conj"]}
ENTIRE: dict[str, Callable[[Draft, Draft], Draft]] = {
    "exp": lambda a, b: joined(_product("exp", a, "cos", b), _product("exp", a, "sin", b)),
    "sin": lambda a, b: joined(_product("sin", a, "cosh", b), _product("cos", a, "sinh", b)),
    "cos": lambda a, b: joined(
        _product("cos", a, "cosh", b), _negative(_product("sin", a, "sinh", b))
    ),
    "sinh": lambda a, b: joined(_product("sinh", a, "cos", b), _product("cosh", a, "sin", b)),
    "cosh": lambda a, b: joined(_product("cosh", a, "cos", b), _product("sinh", a, "sin", b)),
}
