"""A packet is one saddle, followed in the velocity. Its table gives the rate between saddles."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.chain.saddle import Saddle
from pyddemsc.errors import ConvergenceError

# The share of a series' radius by which one step moves phi.
_STEP = 0.15
_MOST_STEPS, _HALVINGS = 200, 8
# Relative to the scale of the rates: the miss of an interpolation that is halved once more.
_TABLE_TOLERANCE = 3e-8
# Where two saddles meet the rate is not smooth, and the halving ends at this depth.
_DEEPEST = 12
# Beyond this weight, a velocity that changes the rate by this share of its scale is as good as 0.
_LARGE_WEIGHT, _AT_REST = 5.0, 1e-8
# No factor e^(i m phi) may exceed exp(this), or the equations overflow.
_LARGEST_LOG = 200.0
# From the value, slope and bend at 0 and at 1 to the coefficients of a quintic.
_QUINTIC = np.linalg.inv(
    [
        np.polynomial.polynomial.polyval(end, np.polynomial.polynomial.polyder(np.eye(6), order))
        for end in (0.0, 1.0)
        for order in range(3)
    ]
)


def follow(
    start: Saddle, target: float, scale: float, until: Callable[[Saddle], bool] = lambda _: False
) -> list[Saddle]:
    """Saddles from ``start`` toward a velocity, up to the first for which ``until`` holds.

    The velocity 0 is never stepped over. The list ends sooner if the saddle is lost.
    ``scale`` is a typical rate.
    """
    track = [start]
    while (last := track[-1]).velocity != target and len(track) < _MOST_STEPS:
        drift = abs(last.velocity) * (1 + abs(last.weight))
        goal = 0.0 if last.velocity * target < 0 else target
        if not goal and abs(last.weight) > _LARGE_WEIGHT and drift < _AT_REST * scale:
            return [*track, replace(last, velocity=0.0, extra_error=2 * drift)]
        if (following := _step(last, goal, scale)) is None:
            break
        track.append(following)
        if until(following):
            break
    return track


def is_limit(saddle: Saddle) -> bool:
    """Whether it stands for an infinite weight, as at rest on a chain that is coupled one way."""
    own = abs(saddle.series.derivative(saddle.offset, 1))
    return (
        not saddle.velocity and abs(saddle.weight) > _LARGE_WEIGHT and 0 < own < saddle.extra_error
    )


def _step(last: Saddle, target: float, scale: float) -> Saddle | None:
    if abs(last.weight) * np.abs(last.way).sum() * last.series.wave.ring.radius > _LARGEST_LOG:
        return None
    # A step changes the rate by no more than about its own size.
    distance, room = _STEP * last.series.radius, scale + abs(last.rate)
    while last.stride(distance) * (abs(last.weight) + 2 * distance) > room / 2:
        distance /= 1.5
    stride, rest = last.stride(distance), target - last.velocity
    for _ in range(_HALVINGS if stride else 0):
        try:
            return last.at(
                target if abs(rest) <= stride else last.velocity + np.sign(rest) * stride
            )
        except ConvergenceError:
            stride = min(stride, abs(rest)) / 2
    return None


class SaddleTable(NamedTuple):
    """Saddles by increasing velocity. ``misses`` are the errors of the interpolation after each."""

    velocities: Array
    rates: Array
    weights: Array
    bends: Array
    errors: Array
    misses: Array

    @classmethod
    def of(cls, saddles: list[Saddle], misses: list[float]) -> "SaddleTable":
        pairs = zip(saddles, misses, strict=True)
        return cls(
            *np.transpose([(s.velocity, s.rate, s.weight, s.bend, s.error, m) for s, m in pairs])
        )

    def __call__(self, velocity: Array) -> tuple[Array, Array]:
        """The rates and their errors, with NaN beyond the ends."""
        knots = self.velocities
        inside = (knots[0] <= velocity) & (velocity <= knots[-1])
        velocity = np.where(inside, velocity, knots[0])
        left = np.searchsorted(knots, velocity, "right") - 1
        right = np.minimum(left + 1, len(knots) - 1)
        width = knots[right] - knots[left]
        share = (velocity - knots[left]) / np.where(width, width, 1)
        ends = [
            part
            for end in (left, right)
            for part in (self.rates[end], -self.weights[end] * width, self.bends[end] * width**2)
        ]
        rates = np.polynomial.polynomial.polyval(share, _QUINTIC @ ends, tensor=False)
        errors = np.maximum(self.errors[left], self.errors[right] * (share > 0))
        errors = errors + self.misses[left] * 4 * share * (1 - share)
        return np.where(inside, rates, np.nan), np.where(inside, errors, np.nan)

    def grid(self, parts: int = 32) -> Array:
        """Velocities that divide each interval evenly."""
        count = len(self.velocities)
        places = np.linspace(0, count - 1, parts * (count - 1) + 1)
        return np.interp(places, np.arange(count), self.velocities)


def tabulate(track: list[Saddle], scale: float) -> SaddleTable:
    """The packet, with saddles added until each one is close to what its neighbours foretold."""

    def between(left: Saddle, right: Saddle, depth: int) -> list[tuple[Saddle, float]]:
        width = right.velocity - left.velocity
        rough = abs(right.rate - left.rate) + width * (abs(left.weight) + abs(right.weight))
        tolerance = _TABLE_TOLERANCE * (scale + abs(left.rate)) + left.error + right.error
        if rough < tolerance:
            return [(left, rough)]
        try:
            middle = replace(
                left.at(left.velocity + width / 2),
                extra_error=max(left.extra_error, right.extra_error),
            )
        except ConvergenceError:
            return [(left, rough)]
        foretold = SaddleTable.of([left, right], [0, 0])(np.array([middle.velocity]))[0][0]
        if (miss := abs(foretold - middle.rate)) < tolerance or depth == _DEEPEST:
            return [(left, miss), (middle, miss)]
        return between(left, middle, depth + 1) + between(middle, right, depth + 1)

    track = sorted(track, key=lambda saddle: saddle.velocity)
    rows = [row for pair in zip(track, track[1:], strict=False) for row in between(*pair, 0)]
    return SaddleTable.of([*(row[0] for row in rows), track[-1]], [*(row[1] for row in rows), 0.0])
