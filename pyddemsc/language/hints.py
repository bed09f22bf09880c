"""What to write in place of notation that equations do not take."""

import re

_FUNCTION = "or give the whole function to Ring.from_function"
_BY_CHARACTER = {
    "=": "Give only the right-hand side.",
    "'": "A prime follows a variable's name, as in x' or x'[1].",
    "{": "Group with ( ), and write a neighbour as V[1].",
    "\\": "Write plain text, not LaTeX.",
    "|": "The method needs smooth equations; for |x| try sqrt(x**2 + 1e-6).",
    "<": "The method needs smooth equations; for a switch try sigmoid(x/width).",
    ">": "The method needs smooth equations; for a switch try sigmoid(x/width).",
    ";": "Give each equation and each helper an entry of its own.",
    "√": "Write sqrt(x).",
    ":": f"For slices, write one node, as in u[1] - 2*u + u[-1], {_FUNCTION}.",
    "@": f"For a matrix, write one row, as in u[1] - 2*u + u[-1], {_FUNCTION}.",
}
_MEMBER = re.compile(r"""\b(?:self\.)?(?:self|p|P|par\w*|args|cfg)(?:\.(\w+)|\[["'](\w+)["']\])""")
_ASSIGNMENT = re.compile(r"[^=(),]*(\([^=()]*\))?\s*=(?!=)(.+)", re.DOTALL)
_SLICES = {"[2:]": "[1]", "[1:-1]": "", "[:-2]": "[-1]"}
WHOLE_RING = (
    f" An equation is for one node: write u[1] - 2*u + u[-1] or sum(u[j], j, -2, 2), {_FUNCTION}."
)
ON_ARRAYS = ("mean", "dot", "matmul", "diff", "convolve", "conv", "laplace", "del2", "einsum")


def hint_at(text: str, place: int) -> str:
    """Advice on the character at ``place``, with the line to write where that is plain."""
    hint = _BY_CHARACTER.get(text[place], "The operators are + - * / ** and ^.")
    line = _MEMBER.sub(lambda match: match[1] or match[2], text)
    if line != text and text[place] in ".'\"":
        hint = "Use a parameter by its name alone."
    if assignment := _ASSIGNMENT.fullmatch(line):
        line = assignment[2]
    if "[2:]" in line and "[:-2]" in line:
        for piece, offset in _SLICES.items():
            line = line.replace(piece, offset)
    if line == text or re.search(r"""[=:@'"]|;\s*\S""", line) or len(line) > 300:
        return hint
    return f"{hint} Write: {' '.join(line.split()).rstrip(';')}"
