"""Progress bars on standard error, shown only when asked for."""

from tqdm.auto import tqdm


class Progress:
    """A bar that counts steps, or that fills up to ``total``."""

    def __init__(
        self, title: str, shown: bool, *, total: float | None = None, unit: str = "point"
    ) -> None:
        self.fills = total is not None
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}" if total else None
        self._bar = tqdm(
            desc=title, total=total, unit=f" {unit}s", bar_format=layout, disable=not shown
        )

    def advance(self, amount: float = 1, note: str = "") -> None:
        self._bar.set_postfix_str(note, refresh=False)
        room = self._bar.total - self._bar.n if self._bar.total else amount
        self._bar.update(min(amount, room))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
