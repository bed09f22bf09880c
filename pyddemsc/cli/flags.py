"""Reword the library's messages for the command line: --min-real in place of min_real."""

import re
from collections.abc import Collection

_OTHER_NAMES = {"--k": "wavenumber"}
# No argument in Python has these names.
_OWN = ("--help", "--set", "--out", "--force", "--json", "--quiet")
_FUNCTIONS = {
    r"overwrite=True": "--force",
    r"another folder": "another folder with --out",
    r"give correct_wave a guess": "give --profile a guess",
    r"with rings=\[N\]": "with `pyddemsc family --rings N`",
    r"\bfind_pattern\b": "--at-rest",
    r"\b(as )?one row (of|as) initial\b": "\\1--uniform",
    r"\bfind_waves\b": "`pyddemsc waves`",
    r"\bcontinue_wave\b": "`pyddemsc family`",
    r"\bmaster_stability_curves\b(\(wave\))?": "`pyddemsc curves`",
}
# A plain word such as "effort" means the argument after these, or in small letters after a stop.
_BEFORE_ARGUMENT = re.compile(
    r"(^|\. |\b(as|[Rr]aise|widen|[Ll]eave|[Ll]eave out|tighter|looser|loosen the|[Gg]ive its"
    r"|[Gg]ive the|or more) )$"
)
_WORD = re.compile(
    r"""(?<![-\w'"./\\])(?P<name>[a-z][a-z_]+)"""
    r"""(?:(?P<equals>=)(?P<value>"[\w ]+"|True|False)?(?![^\s.,:;)])|(?![-\w='"/\\]|\.\w))"""
)
_VALUES = {"True": "yes", "False": "no"}


def in_flags(message: str, flags: Collection[str]) -> str:
    """The message, with each argument that the command has among its ``flags`` named as one."""
    names = {_OTHER_NAMES.get(f, f[2:].replace("-", "_")): f for f in flags if f not in _OWN}

    def reworded(word: re.Match[str]) -> str:
        name, value = word["name"], word["value"]
        meant = (
            word["equals"] or "_" in name or _BEFORE_ARGUMENT.search(word.string[: word.start()])
        )
        if name not in names or not meant:
            return word[0]
        return f"{names[name]} {_VALUES.get(value, value[1:-1])}" if value else names[name]

    def line(text: str) -> str:
        # An indented line quotes the user's own file.
        if text.startswith(" "):
            return text
        for function, command in _FUNCTIONS.items():
            text = re.sub(function, command, text)
        text = _WORD.sub(reworded, text)
        # Some messages give both spellings.
        text = re.sub(r"(--[\w-]+)[\w ]* \((\1\b[^()]*)\)", r"\2", text)
        return re.sub(r"(--[\w-]+),? or (as )?\1\b", r"\1", text)

    return "\n".join(map(line, message.split("\n")))
