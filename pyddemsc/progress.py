"""Progress bars on standard error, shown only when asked for and where a person sees them."""

import sys
import warnings

from tqdm import TqdmWarning

with warnings.catch_warnings():
    # In a notebook without ipywidgets, tqdm asks for them, though its text bar serves as well.
    warnings.simplefilter("ignore", TqdmWarning)
    from tqdm.auto import tqdm


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and so no log or pipe."""
    stream = sys.stderr
    # Jupyter's stream, also in Spyder, VS Code and Colab, redraws a line but is no terminal.
    if any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__):
        return True
    try:
        return stream.isatty()
    except (AttributeError, ValueError):  # It is missing or closed.
        return False


class Progress:
    """A bar that counts steps, or that fills up to ``total``."""

    def __init__(
        self, title: str, shown: bool, *, total: float | None = None, unit: str = "point"
    ) -> None:
        self.fills = total is not None
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else None
        hidden = not (shown and _is_watched())
        self._bar = tqdm(
            desc=title, total=total, unit=f" {unit}s", bar_format=layout, disable=hidden
        )

    def advance(self, amount: float = 1, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        room = self._bar.total - self._bar.n if self._bar.total else amount
        self._bar.update(min(amount, room))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
