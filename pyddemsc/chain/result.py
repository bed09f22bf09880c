"""How a local disturbance spreads, as users see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.chain.rates import Rates
from pyddemsc.chain.rest import Kind, sweep_of, way_of
from pyddemsc.chain.sweep import Sweep
from pyddemsc.curves.stability import Stability, warn_once
from pyddemsc.display import Shown, Summary
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of, vector_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANINGS = {
    "stable": "no disturbance grows",
    "convective": "a disturbance grows, but every fixed node recovers",
    "absolute": "a disturbance grows where it began",
    "undetermined": "the kind of instability could not be told",
}


@dataclass(frozen=True, eq=False, repr=False)
class Spreading(Rates, Shown):
    """How a disturbance of a few nodes spreads on the infinite chain.

    Velocities are in nodes per unit of time, toward higher n or along ``direction``.

    Attributes
    ----------
    kind
        ``"stable"``, ``"convective"``, ``"absolute"`` or ``"undetermined"``.
    speeds, speed_errors
        The least and the greatest velocity at which the disturbance grows, and their errors. For
        a stable wave they are its outermost group velocities, or NaN if no curve passes through 0.
    group_velocities
        Those of long waves, in increasing order: one for each curve through 0.
    at_rest
        The growth rate at a fixed node, and its error.
    ties
        The ranges of velocity between two packets that tie. There the rate is that of the highest
        saddle that was followed, and its error reaches up to ``bound``.
    stability
        The verdict on all rings. Its exponent has the greatest growth rate.
    notes
        The checks and searches that failed on the way.
    """

    wave: Wave
    direction: tuple[float, ...]
    kind: Kind
    speeds: tuple[float, float]
    speed_errors: tuple[float, float]
    group_velocities: tuple[float, ...]
    at_rest: tuple[float, float]
    stability: Stability
    notes: tuple[str, ...] = ()

    @property
    def group_velocity(self) -> float:
        """That of long waves, or NaN unless there is exactly one curve through 0."""
        return self.group_velocities[0] if len(self.group_velocities) == 1 else np.nan

    @property
    def fades(self) -> bool:
        """Whether a disturbance decays at every velocity, so that it has no ``speeds``."""
        return self.stability.verdict == "stable" and not self.wave.zeros

    @property
    def way(self) -> Array:
        """``direction``, times the number of the user's nodes in one node of the wave."""
        return way_of(self.wave, vector_of(self.direction))

    def growth(self, velocity: ArrayLike) -> Any:
        """The growth rate that an observer at each velocity sees.

        It is minus infinity where nothing arrives, and NaN where only ``bound`` is known.
        Velocities beyond those of ``table`` are computed when they are first asked for.
        """
        return self._at(velocity)[0]

    def growth_error(self, velocity: ArrayLike) -> Any:
        """An estimate of the absolute error of ``growth``."""
        return self._at(velocity)[1]

    def bound(self, velocity: ArrayLike) -> Any:
        """A rate that the growth at each velocity does not exceed."""
        return self._at(velocity)[2]

    def table(self) -> dict[str, Array]:
        """The growth rate, its error and its bound, over the velocities round ``speeds``."""
        velocity = np.union1d(self.velocities(), np.ravel(self.ties))
        for low, high in self.ties:
            velocity = np.union1d(velocity, np.linspace(low, high, 33))
        names = "velocity", "growth", "error", "bound"
        return dict(zip(names, (velocity, *self._at(velocity)), strict=True))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the growth rate over the velocity. See ``plot_spreading``."""
        from pyddemsc.plots.spreading import plot_spreading

        return plot_spreading(self, ax=ax, **options)

    def _at(self, velocity: ArrayLike) -> tuple[Any, ...]:
        given = checks.real_array(velocity, "velocity")
        flat, known = given.ravel(), self.velocities(1)
        rates, errors, bounds = columns = np.array(self.evaluate(flat))
        if (far := np.isnan(rates) & ((flat < known[0]) | (flat > known[-1]))).any():
            for end in (flat[far].min(), flat[far].max()):
                self._sweep.reach(end)
            farther = self._sweep.rates().evaluate(flat[far])
            columns[:, far] = *farther[:2], np.minimum(farther[2], bounds[far])
            if np.isnan(rates[far]).any():
                causes = self._sweep.failures.values()
                warn_once(f"Only a bound is known so far out: {cause}." for cause in causes)
        with np.errstate(invalid="ignore"):
            errors[:] = np.where(np.isnan(rates), np.inf, np.fmax(errors, bounds - rates))
        if np.isfinite(self.at_rest[0]):
            sharper = np.minimum(bounds[flat == 0], sum(self.at_rest))
            columns[:, flat == 0] = np.broadcast_arrays(*self.at_rest, sharper)
        return tuple(column.reshape(given.shape)[()] for column in columns)

    @cached_property
    def _sweep(self) -> Sweep:
        return sweep_of(self.wave, vector_of(self.direction), self.stability)[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_sweep"}

    def __repr__(self) -> str:
        speeds = ", with speeds from {:.6g} to {:.6g}".format(*self.speeds)
        return f"<Spreading: {self.kind}{'' if self.fades else speeds}>"

    def __str__(self) -> str:
        return self._summary().text()

    def _summary(self) -> Summary:
        def measured(value: float, error: float) -> str:
            return "" if np.isnan(value) else f"{value:.8g} (error {error:.0e})"

        wave, leading = self.wave, self.stability
        facts = {
            "direction": text_of(self.direction) * (self.direction != (1.0,)),
            "least speed": measured(self.speeds[0], self.speed_errors[0]),
            "greatest speed": measured(self.speeds[1], self.speed_errors[1]),
            "growth at rest": measured(*self.at_rest),
            "greatest growth": measured(leading.exponent.real, leading.error)
            * (leading.exponent.real > 0),
            "group velocity": ", ".join(f"{each:.8g}" for each in self.group_velocities),
            "speed of crests": wave.speed if np.isfinite(wave.speed) else "synchronous",
        }
        if wave.at_rest:
            del facts["speed of crests"]
        ties = [
            f"Two packets tie between the velocities {low:.4g} and {high:.4g}. Errors there reach "
            "up to a bound."
            for low, high in self.ties
        ]
        verdict, unsure = (
            f"The verdict on {leading}.",
            leading.verdict in ("neutral", "undetermined"),
        )
        title = f"{wave._summary().title}: {self.kind} ({_MEANINGS[self.kind]})"
        return Summary(title, facts, notes=[*ties, *[verdict] * unsure, *self.notes])
