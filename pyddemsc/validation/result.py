"""The outcome of a comparison with the authors' code."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.curves.curve import Curve
from pyddemsc.display import Shown, Summary, counted
from pyddemsc.validation.authors import Kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """The points of a file beside their recomputed values, with one entry for each point.

    Attributes
    ----------
    kind
        ``"curves"`` for curves of one wave, ``"family"`` for waves in k.
    branch, wavenumber, phi, file_period, file_exponent
        What the file holds, with phi in the convention of pyddemsc.
    period, exponent
        The recomputed values. lambda is shifted by 2 pi i q/T, as the file's is.
    curves
        The recomputed curves, if ``kind`` is ``"curves"``.
    """

    kind: Kind
    engine: str
    branch: Array
    wavenumber: Array
    phi: Array
    file_period: Array
    file_exponent: Array
    period: Array
    exponent: Array
    curves: tuple[Curve, ...] = ()

    @property
    def period_difference(self) -> float:
        """The largest absolute difference in T."""
        return float(np.abs(self.period - self.file_period).max())

    @property
    def exponent_difference(self) -> float:
        """The largest absolute difference in lambda."""
        return float(np.abs(self.exponent - self.file_exponent).max())

    def agrees(self, tolerance: float = 1e-6) -> bool:
        """Whether no difference in T or lambda exceeds ``tolerance``."""
        return self.period_difference <= tolerance and self.exponent_difference <= tolerance

    def table(self) -> dict[str, Array]:
        """One column for each quantity, with a row for each point."""
        return {
            "branch": self.branch,
            "k": self.wavenumber,
            "phi": self.phi,
            "period": self.period,
            "file_period": self.file_period,
            "re_lambda": self.exponent.real,
            "im_lambda": self.exponent.imag,
            "file_re_lambda": self.file_exponent.real,
            "file_im_lambda": self.file_exponent.imag,
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the file's points over the recomputed result. See ``plot_comparison``."""
        from pyddemsc.plots.compare import plot_comparison

        return plot_comparison(self, ax=ax)

    def __len__(self) -> int:
        return len(self.phi)

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self)} points, engine {self.engine}: T differs by up to "
            f"{self.period_difference:.1e} and lambda by up to {self.exponent_difference:.1e}>"
        )

    def _summary(self) -> Summary:
        facts = {
            "largest difference in T": f"{self.period_difference:.1e}",
            "largest difference in λ": f"{self.exponent_difference:.1e}",
            "engine": self.engine,
        }
        return Summary(f"Comparison of {counted(len(self), 'point')} with the authors' file", facts)
