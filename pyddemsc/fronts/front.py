"""A front or a solitary pulse, as users see it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size, VectorLike
from pyddemsc.bvp import newton
from pyddemsc.curves.stability import warn_once
from pyddemsc.display import Summary
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.fronts.pinning import slides
from pyddemsc.fronts.spectrum import (
    FrontStability,
    essential,
    floor_of,
    front_stability,
    leading_across,
    transverse_phi,
)
from pyddemsc.fronts.window import widened
from pyddemsc.model.ring import Ring
from pyddemsc.rounding import CLEAR, EPSILON
from pyddemsc.threads import one_thread
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.wavenumber import checked_vector, text_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The error of the speed is the first multiple of its change on a finer mesh and a window that is
# wider by the second share.
_SAFETY, _WIDER = 4.0, 0.3
# The window grows with the entries of a direction.
_LONGEST_DIRECTION = 50


@dataclass(frozen=True, eq=False, repr=False)
class Front(Windowed):
    """A front x_n(t) = y(t - n/speed) between two states at rest, or a pulse on one such state.

    Attributes
    ----------
    left, right
        The states at low and at high n.
    speed, speed_error
        In nodes per unit of time, toward higher n. A ``pinned`` front has the speed 0.
    direction
        On a lattice, the whole vector that the front faces, from ``left`` to ``right``.
    window
        On how many nodes, or planes of nodes, the profile was computed.
    """

    @cached_property
    def speed_error(self) -> float:
        """An estimate of the absolute error of ``speed``. At a fold it may be infinite."""
        if self.pinned:
            return self.error / self.period * self.window if slides(self) else 0.0
        wider = widened(self, _WIDER)
        try:
            finer = newton.solve(wider.problem, wider.point.on(wider.profile.mesh.halved))
        except ConvergenceError:
            return math.inf
        change = abs(wider.at_point(finer).speed - self.speed)
        return _SAFETY * change + CLEAR * EPSILON * (abs(self.speed) + self.fastest_rate)

    def stability(self) -> FrontStability:
        """The verdict on the infinite chain, from the essential and the point spectrum."""
        found = self.judged()
        warn_once(found.notes)
        return found

    @one_thread()
    def judged(self, nodes: Size | None = None, *, sign_only: bool = False) -> FrontStability:
        if nodes is not None:
            self.cells_on(nodes)
        if sign_only not in self._verdicts:
            self._verdicts[sign_only] = front_stability(self, sign_only=sign_only)
        return self._verdicts[sign_only]

    @cached_property
    def _verdicts(self) -> dict[bool, FrontStability]:
        return {}

    @one_thread()
    def transverse(self, count: int = 17) -> tuple[Array, Array]:
        """Wave numbers along a plane front, in radians per node, and the leading eigenvalues.

        An eigenvalue is NaN where none lies right of the essential spectrum.
        """
        if self.ring.axes != 2:
            raise InputError("A transverse curve needs a plane front on a lattice of two axes.")
        shares = np.linspace(0, 1, checks.whole_number(count, "count", 10**4))
        floor = floor_of(self, min(essential(self).exponent.real, 0.0))
        found = [leading_across(self, floor, share) for share in shares]
        values = np.array([each.value if each else complex(np.nan, np.nan) for each in found])
        return shares * np.linalg.norm(transverse_phi(self, 1.0)), values

    def table(self) -> dict[str, Array]:
        """The profile, by the distance from the centre in nodes."""
        centre = round(self.centre) if self.pinned else self.centre
        planes = np.sort(self.way * (centre - self.profile.mesh.nodes * self.window))
        planes = np.round(planes) if self.pinned else planes
        names = self.ring.variables
        place = next(name for name in ("n", "place", "place (n)") if name not in names)
        states = dict(zip(names, self.along(planes).T, strict=True))
        return {place: planes / np.linalg.norm(self.direction) + 0.0, **states}

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the profile. See ``plot_front``, and ``plot_front_spectrum``."""
        from pyddemsc.plots.fronts import plot_front

        return plot_front(self, ax=ax, **options)

    @property
    def label(self) -> str:
        """What it is, in a few words."""
        name = ("Pinned " * self.pinned + ("pulse" if self.is_pulse else "front")).capitalize()
        return name + f" along {text_of(self.direction)}" * (self.ring.axes > 1)

    def __repr__(self) -> str:
        return (
            f"<{self.label} of ({', '.join(self.ring.variables)}): speed {self.speed:.10g}, "
            f"error {self.error:.0e}>"
        )

    def _summary(self) -> Summary:
        ends = {"rest": self.left} if self.is_pulse else {"left": self.left, "right": self.right}
        facts = {
            "speed": f"{self.speed:.10g}",
            **{side: dict(zip(self.ring.variables, x, strict=True)) for side, x in ends.items()},
            "window": self.window,
            "error": f"{self.error:.0e}",
            "parameters": self.ring.parameters,
        }
        return Summary(self.label, facts)


def whole_direction(ring: Ring, direction: VectorLike) -> tuple[int, ...]:
    """A user's direction on a lattice, in lowest terms."""
    vector = np.array(checked_vector(ring, direction, "direction"))
    if not vector.any() or (vector % 1).any() or np.abs(vector).max() > _LONGEST_DIRECTION:
        example = (2, 1) + (0,) * (ring.axes - 2)
        raise InputError(
            f"direction must be a vector of whole numbers up to {_LONGEST_DIRECTION}, such as "
            f"{example}, and not 0."
        )
    whole = vector.astype(int)
    return tuple((whole // np.gcd.reduce(whole)).tolist())
