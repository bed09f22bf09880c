"""The rectangle of a diagram. Axis 0 runs across, and axis 1 upward."""

from dataclasses import dataclass

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.polar import cartesian, polar_names
from pyddemsc.bvp.problem import Point
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.wave import Wave

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Plane:
    """The user's name and the range of each axis, and a wave that has all other values."""

    wave: Wave
    labels: tuple[str, str]
    ranges: tuple[Range, Range]

    @property
    def names(self) -> list[str]:
        """The axes as problems name them."""
        return list(map(self.name_of, self.labels))

    def name_of(self, label: str) -> str:
        # No problem of a pattern varies k, but its model knows the name.
        spatial = self.wave.at_rest and label in ("k", "wavenumber")
        return scalar_name(self.wave.ring if spatial else self.wave, label)

    @property
    def is_balloon(self) -> bool:
        """Whether k runs across for patterns, which have it only at simple fractions."""
        return self.wave.at_rest and self.names[0] == "k"

    @property
    def widths(self) -> Array:
        return np.ptp(self.ranges, axis=1)

    @property
    def is_polar(self) -> bool:
        """Whether it is the plane of a lattice's wave vectors."""
        return self.wave.ring.axes > 1 and self.names == ["k", "direction"]

    def place(self, axis: int, along: float, level: float) -> tuple[float, float]:
        """The place on a line that runs along ``axis``."""
        return (level, along) if axis else (along, level)

    def point(self, wave: Wave, place: tuple[float, float]) -> Point:
        """The wave at its place. By itself it has forgotten whole turns of k and of its angles."""
        pairs = list(zip(self.names, place, strict=True))
        return wave.point.with_values(dict(pairs[self.is_balloon :]))

    def longest(self, level: Array | float) -> Array:
        """On a lattice, the length of k at which a ray leaves the zone. Else infinity."""
        axes = self.wave.ring.axes
        if axes == 1 or self.wave.at_rest or self.names[0] != "k" or self.wave.ring.kinks:
            return np.full(np.shape(level), np.inf)
        values = {**self.wave.point.values, self.names[1]: level, "k": 1.0}
        unit = cartesian(axes)(*(values[name] for name in polar_names(axes)))
        return 0.5 / np.abs(np.broadcast_arrays(*unit, level)[:-1]).max(axis=0)

    def extent(self, axis: int, level: float) -> Range:
        """The range of a line."""
        low, high = self.ranges[axis]
        return low, high if axis else max(min(high, float(self.longest(level))), low)
