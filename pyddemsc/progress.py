"""Progress bars, shown only when asked for and where a person sees them."""

import sys
from typing import Any

from tqdm import tqdm


class _Cell:
    """A stream that keeps its last line as one output of a notebook's cell.

    On standard error the bar would be red, and an exported notebook would keep every redraw.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import display

        self._output = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if line := text.strip():
            self._output.update({"text/plain": line}, raw=True)


def _screen() -> Any:
    """The stream for a bar, or None if standard error is a log or a pipe."""
    stream = sys.stderr
    if any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__):
        # Spyder's console redraws a line, but cannot replace an output.
        return stream if "spyder_kernels" in sys.modules else _Cell()
    try:
        return stream if stream.isatty() else None
    except (AttributeError, ValueError):  # It is missing or closed.
        return None


class Progress:
    """A bar that counts steps, or that fills up to ``total``."""

    def __init__(
        self, title: str, shown: bool, *, total: float | None = None, unit: str = "point"
    ) -> None:
        self.fills = total is not None
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else None
        screen = _screen() if shown else None
        self._bar = tqdm(
            desc=title,
            total=total,
            unit=f" {unit}s",
            bar_format=layout,
            file=screen,
            disable=screen is None,
            # tqdm moves the cursor for a bar within another, which an output of its own cannot.
            position=0 if isinstance(screen, _Cell) else None,
        )

    def advance(self, amount: float = 1, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        room = self._bar.total - self._bar.n if self._bar.total else amount
        self._bar.update(min(amount, room))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
