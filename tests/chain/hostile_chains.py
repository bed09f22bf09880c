"""Random chains on which spreading is hard to tell, and whose growth rates are known exactly.

Each is a twisted state of phases beside linear fields at rest. Every contour has one top for each
field, so that a field's rate at the velocity v is the least L(eta) - eta v. Fields that do not act
on each other keep their own rates, and those that do share one L. The fields are then disguised by
a rotation into each other, and by a factor that depends on the node's own phase.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import wrightomega

import pyddemsc as pm

KINDS = ("fast", "sharp", "faint", "apart", "twins", "close", "delayed", "lattice", "linked", "far")
# The oracle's own error, relative to the speedup.
ORACLE = 1e-11


@dataclass(frozen=True)
class Field:
    """u' = rate u + forward u[-reach](t - delay) + back u[reach] + across (u[0, 1] + u[0, -1]).

    With a delay both couplings are positive. It is seen from a frame that turns at ``frequency``.
    """

    rate: float
    forward: complex
    back: complex
    frequency: float = 0.0
    reach: int = 1
    delay: float = 0.0
    across: float = 0.0

    def height(self, weight):
        """L(eta)."""
        own, factor = self.rate + 2 * self.across, np.exp(self.reach * weight)
        if not self.delay:
            return own + abs(self.forward * factor + np.conj(self.back) / factor)
        own += self.back / factor
        late = np.log(self.delay * self.forward * factor) - self.delay * own
        return own + wrightomega(late).real / self.delay

    def with_peak(self, peak):
        shift = peak - self.height(0.0)
        forward = self.forward * np.exp(shift * self.delay)
        return replace(self, rate=self.rate + shift, forward=forward)

    def mirrored(self):
        return replace(self, forward=self.back, back=self.forward)

    def terms(self):
        """The coefficients, offsets and delays."""
        turned = self.forward * np.exp(1j * self.frequency * self.delay)
        return [
            (self.rate + 1j * self.frequency, (0, 0), 0.0),
            (turned, (-self.reach, 0), self.delay),
            (self.back, (self.reach, 0), 0.0),
            *[(self.across, (0, side), 0.0) for side in (-1, 1) if self.across],
        ]


@dataclass(frozen=True)
class Chain:
    """``links`` are the effects of the second field on the first, and of the first on the second.

    The phases are pulled forward and back by ``pulls``. ``mixing`` rotates the first two fields.
    """

    kind: str
    fields: tuple
    pulls: tuple = (0.3, 0.3)
    k: float = 0.0
    links: tuple = (0.0, 0.0)
    mixing: float = 0.0
    sharpness: float = 2.0
    chirp: complex = 0.0
    speedup: float = 1.0

    @property
    def axes(self):
        return 2 if any(field.across for field in self.fields) else 1

    @property
    def is_simple(self):
        """A drive in one direction alone gives a rate that belongs to no saddle."""
        return all(self.links) or not any(self.links)

    def wave(self):
        def at(name, offset, delay=0.0):
            late = f"(t - {delay / self.speedup})" if delay else ""
            return f"{name}[{','.join(map(str, offset[: self.axes]))}]{late}"

        def gauge(angle):
            return f"{_text(self.chirp)}*exp({self.sharpness}*(cos({angle} - 0.2) - 1))"

        count, (forward, back) = len(self.fields), self.pulls
        turn, links = np.eye(count + 1), np.zeros((count + 1, count + 1))
        cos, sin = np.cos(self.mixing), np.sin(self.mixing)
        turn[:2, :2], links[0, 1], links[1, 0] = [[cos, -sin], [sin, cos]], *self.links
        matrices = {((0, 0), 0.0): turn @ links @ turn.T}
        for column, field in zip(turn.T, self.fields, strict=False):
            for c, *term in field.terms():
                matrices[tuple(term)] = matrices.get(tuple(term), 0) + c * np.outer(column, column)
        own = 1 - (forward - back) * np.sin(2 * np.pi * self.k)
        pulls = [
            (forward, (-1, 0)),
            (back, (1, 0)),
            *[(0.2, (0, 1)), (0.2, (0, -1))] * (self.axes - 1),
        ]
        sides = {"th": f"{own} + " + " + ".join(f"{c}*sin({at('th', m)} - th)" for c, m in pulls)}
        for row in range(count):
            parts = [f"-{self.sharpness}*sin(th - 0.2)*{gauge('th')}*u{row}"] * bool(self.chirp)
            for (offset, delay), matrix in matrices.items():
                factor = f"*exp({gauge('th')} - {gauge(at('th', offset, delay))})"
                parts += [
                    f"{_text(c)}{factor * bool(self.chirp)}*{at(f'u{column}', offset, delay)}"
                    for column, c in enumerate(matrix[row])
                    if c
                ]
            sides[f"u{row}"] = " + ".join(parts)
        equations = {name: f"{self.speedup}*({side})" for name, side in sides.items()}
        is_complex = any(matrix.imag.any() for matrix in matrices.values())
        model = (pm.Ring, pm.Lattice)[self.axes - 1]
        ring = model(equations, angles=["th"], complex=list(sides)[1:] * is_complex)
        samples = np.zeros((16, ring.dimension))
        samples[:, 0] = 2 * np.pi * np.arange(16) / 16
        k = self.k if self.axes == 1 else (self.k, 0.0)
        return pm.correct_wave(ring, samples, 2 * np.pi / self.speedup, k)

    def heights(self):
        """L of the phases, and of each part of the fields that the others leave alone."""
        pulls = np.multiply(self.pulls, np.cos(2 * np.pi * self.k))
        parts = [field.height for field in (Field(-sum(pulls), *pulls), *self.fields)]

        def linked(weight):
            a, b = (field.height(weight) for field in self.fields[:2])
            return (a + b) / 2 + np.sqrt((a - b) ** 2 / 4 + np.prod(self.links))

        return [parts[0], linked, *parts[3:]] if any(self.links) else parts

    def growth(self, velocity):
        rates = (_rate(height, velocity / self.speedup) for height in self.heights())
        return self.speedup * max(rates)

    def speeds(self):
        growing = [height for height in self.heights() if height(0.0) > ORACLE]
        return [side * self.speedup * max(_speed(h, side) for h in growing) for side in (-1, 1)]


def _text(number):
    return f"({number.real} + {number.imag}*1j)" if number.imag else f"({number.real})"


def _least(function, low, high):
    """Golden sections find a corner as well as a smooth minimum."""
    rough = minimize_scalar(function, bounds=(low, high), method="bounded").x
    low, high = rough - 1e-3, rough + 1e-3
    for _ in range(60):
        left, right = low + 0.382 * (high - low), high - 0.382 * (high - low)
        low, high = (low, right) if function(left) < function(right) else (left, high)
    return function(low)


def _rate(height, velocity):
    return _least(lambda weight: height(weight) - weight * velocity, -12, 12)


def _speed(height, side):
    group = side * (height(1e-6) - height(-1e-6)) / 2e-6
    return brentq(lambda v: _rate(height, side * v), group, group + 50, xtol=1e-14)


def draw(seed):
    """The kinds take turns, and each chain may have traits of the others too."""
    random = np.random.default_rng([seed, 7])
    kind = KINDS[seed % len(KINDS)]
    # A lattice costs as much as four rings.
    kind = "faint" if kind == "lattice" and seed // len(KINDS) % 2 else kind

    def between(low, high):
        return float(10 ** random.uniform(np.log10(low), np.log10(high)))

    def chance(share):
        return bool(random.random() < share)

    def drift(peak, dispersive=False):
        forward = random.uniform(0.4, 1.5)
        back = forward * between(0.03, 0.7)
        phases = np.exp(1j * random.uniform(-1, 1, 2)) if dispersive else (1, 1)
        field = Field(0.0, forward * phases[0], back * phases[1]).with_peak(peak)
        return field.mirrored() if chance(0.5) else field

    def barely(field):
        """The same field with a rate at rest beside 0, if it still grows."""
        rest = between(1e-8, 1e-3) * random.choice([-1, 1])
        return field.with_peak(max(field.height(0.0) - _rate(field.height, 0) + rest, 1e-3))

    pull = between(0.1, 0.5)
    pulls = (pull, pull) if chance(0.5) else (pull, pull * between(0.3, 3))
    first, options = drift(between(0.02, 0.5), kind in ("fast", "far", "faint") and chance(0.6)), {}
    first = barely(first) if chance(0.25) and kind != "faint" else first
    fields = [first]
    if kind == "fast":
        fields = [replace(first, frequency=between(10, 60))]
    elif kind == "sharp":
        options = {"sharpness": between(30, 1e4), "chirp": random.uniform(-1.5, 1.5)}
    elif kind == "faint":
        spread, peak = between(0.05, 0.5), between(1e-9, 1e-2) * random.choice([-1, 1, 1])
        turn = np.exp(1j * random.uniform(-3, 3)) if chance(0.4) else 1.0
        fields.append(Field(0.0, spread * turn, spread / turn).with_peak(peak))
    elif kind == "apart":
        fields.append(first.mirrored() if chance(0.5) else drift(between(1e-4, 0.3)))
    elif kind == "twins":
        fields.append(first)
    elif kind == "close":
        fields.append(first.with_peak(first.height(0.0) + between(1e-8, 1e-3)))
    elif kind == "delayed":
        late = replace(first, delay=between(0.2, 2), frequency=random.uniform(0, 3) * chance(0.3))
        fields = [late.with_peak(between(0.02, 0.3))]
    elif kind == "lattice":
        fields = [replace(first, across=between(0.03, 0.3)).with_peak(first.height(0.0))]
    elif kind == "linked":
        fields.append(first.mirrored().with_peak(first.height(0.0) - between(1e-3, 0.3)))
        options = {
            "links": tuple(
                random.permutation([between(1e-4, 0.1), between(1e-4, 0.1) * chance(0.7)])
            )
        }
    elif kind == "far":
        fields = [replace(first, reach=int(random.integers(2, 4)))]
    if kind in ("faint", "apart", "close") and chance(0.5):
        options["mixing"] = random.uniform(0.2, 1.3)
    if kind not in ("sharp", "lattice") and chance(0.3):
        options["chirp"] = random.uniform(-0.5, 0.5)
    if kind not in ("sharp", "lattice", "fast") and chance(0.2):
        options["k"] = float(random.choice([-1 / 5, 1 / 6]))
    speedup = between(1e-3, 1e3) if chance(0.15) else 1.0
    return Chain(kind, tuple(fields), pulls, speedup=speedup, **options)


def check(chain):
    """Assert that nothing is wrong beyond its stated error, and return the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pm.Incomplete)
        spread = pm.spreading(chain.wave(), direction=(1, 0) if chain.axes > 1 else None)
        speeds, slack = chain.speeds(), ORACLE * chain.speedup
        velocities = [0.0, *np.linspace(*speeds, 7)]
        rates = zip(
            velocities, spread.growth(velocities), spread.growth_error(velocities), strict=True
        )
    rest = chain.growth(0.0)
    kinds = ("absolute" if rest > slack else "convective", "undetermined")
    assert spread.kind in kinds, f"{spread.kind}, but the rate at rest is {rest:.6g}"
    for velocity, rate, error in rates:
        exact = chain.growth(velocity)
        assert not abs(rate - exact) > error + slack, (
            f"the rate at {velocity:.6g} is {exact:.12g}, not {rate:.12g} +- {error:.1e}"
        )
    for speed, error, exact in zip(spread.speeds, spread.speed_errors, speeds, strict=True):
        assert not abs(speed - exact) > error + slack, (
            f"a speed is {exact:.12g}, not {speed:.12g} +- {error:.1e}"
        )
    return spread
