"""Random bifurcations that are hard to judge, and whose cubic coefficients are known exactly.

A passenger v leaves 0 at mu = 0, as rho exp(i (frequency t + n phi)). It drives a mean h and a
second harmonic w, which act back on it. Beside a twisted state of phases th, a factor that depends
on the node's phase disguises it. With no phases it is a Hopf point of a state that moves with mu.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ive

import pyddemsc as pm

SIMPLE = ("fast", "sharp", "delayed", "units", "lattice", "nearly tied", "barely")
MULTIPLE = ("tied", "inner", "sublattice")
WAVES = (*SIMPLE, *MULTIPLE, "mirror", "degenerate", "pitchfork", "doubling", "real inner")
HOPF = (*SIMPLE, *MULTIPLE, "mirror", "degenerate", "conserved", "positions")
SPAN = -0.02, 0.023


@dataclass(frozen=True)
class Onset:
    """``expected`` is the right kind, and ``coefficient`` is NaN where none is defined."""

    name: str
    ring: pm.Ring
    wavenumber: object
    nodes: object
    expected: str
    coefficient: float
    growth: float
    all_sizes: bool = False

    def point(self):
        if "th" not in self.ring.variables:
            spacing = 1.0 if "x" in self.ring.variables else None
            state = np.zeros(self.ring.dimension)
            return pm.find_hopf(
                self.ring, self.wavenumber, "mu", SPAN, state=state, spacing=spacing
            )
        samples = np.zeros((16, self.ring.dimension))
        samples[:, 0] = 2 * np.pi * np.arange(16) / 16
        wave = pm.correct_wave(self.ring, samples, 2 * np.pi, self.wavenumber)
        sizes = {} if self.all_sizes else {"rings": [self.nodes], "stability": "long waves"}
        with warnings.catch_warnings():
            warnings.simplefilter("error", pm.StoppedEarly)
            family = pm.continue_wave(wave, "mu", SPAN[1], engine="native", **sizes)
        assert family.special_points, "the crossing was missed"
        return family.special_points[0]

    def check(self):
        """The answer, unless it is wrong. An undetermined one is not wrong."""
        point = self.point()
        assert abs(point.value) < 1e-6, f"the onset is at {point.value}"
        found = pm.criticality(point)
        assert found.kind in (self.expected, "undetermined"), f"{found} for {self.expected}"
        if np.isfinite([found.coefficient, self.coefficient]).all():
            miss = abs(found.coefficient - self.coefficient)
            assert miss <= found.error, f"{found} is off by {miss:.1e}"
            assert abs(found.growth / self.growth - 1) < 1e-5, f"the growth is {found.growth}"
        return found


def _text(number):
    number = complex(number)
    return f"({number.real!r} + {number.imag!r}*1j)" if number.imag else f"({number.real!r})"


class _Draw:
    """The equations of one case, and the parts of its coefficient."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.hopf = seed % 3 == 2
        kinds = HOPF if self.hopf else WAVES
        self.kind = kind = kinds[(seed // 3 if self.hopf else seed - seed // 3) % len(kinds)]
        self.real = kind in ("pitchfork", "real inner")
        locked = self.real or kind == "doubling"
        self.size = int(random.choice([4, 6] if locked or kind == "sublattice" else [3, 5, 6]))
        self.axes = 1 + (kind == "lattice")
        twisted = self.size > 4 and kind not in ("mirror", "doubling") and random.random() < 0.6
        self.twist = twisted / self.size
        mode = random.integers(2) * self.size / 2 if locked else random.integers(self.size)
        self.phi = 2 * np.pi / self.size * (1 if kind == "mirror" else mode)
        self.frequency = random.uniform(*((8, 25) if kind == "fast" else (0.1, 2))) * (not locked)
        self.delay = random.uniform(0.3, 2) * (kind == "delayed")
        self.pull = random.uniform(0.1, 0.4)
        self.sharpness = random.uniform(30, 150) if kind == "sharp" else 1.5
        self.chirp = float(self.number(0.5, real=True)) * (not self.hopf)
        self.unit = 10 ** random.uniform(-4, 4) if kind == "units" else 1.0
        self.shift = self.number(1) * self.hopf
        self.equations, self.complex = {}, []
        self.second = self.phi + np.pi

    def number(self, size, real=False):
        parts = self.random.uniform(-size, size, 2)
        return parts[0] if real or self.real else complex(*parts)

    def at(self, name, offset=0, delay=0.0, across=0):
        place = f"{offset}, {across}" if self.axes > 1 else offset
        return f"{name}[{place}]" + f"(t - {delay!r})" * bool(delay)

    def bump(self, *place):
        return f"exp({self.sharpness!r}*(cos({self.at('th', *place)} - 0.2) - 1))"

    def clean(self, name, *place):
        """The passenger at a place, in the disguise of the node itself."""
        value = self.at(name, *place)
        if self.hopf:
            return f"({value} - {_text(self.shift * self.unit)}*mu)"
        turn = f"*exp({self.chirp!r}*({self.bump()} - {self.bump(*place)}))"
        return value + turn * any(place)

    def undisguised(self, square):
        """A quadratic term of the node's passengers."""
        factor = f"*exp({-2 * self.chirp!r}*{self.bump()})" * (not self.hopf)
        return f"{self.unit**-2!r}*{square}{factor}"

    def square(self, name, *place):
        return self.undisguised(f"abs2({self.clean(name, *place)})")

    def mean_square(self):
        """Of the disguise."""
        bump = np.exp(self.sharpness * (np.cos(np.linspace(0, 2 * np.pi, 4097)[1:]) - 1))
        return self.unit**2 * np.mean(np.exp(2 * self.chirp * bump))

    def coupling(self, name, phi, frequency):
        """It is i ``frequency`` at this phi, and damps every other."""
        own = self.clean(name)
        if self.kind == "mirror":
            cosine = np.cos(phi)
            weights = [1, -4 * cosine, 2 + 4 * cosine**2, -4 * cosine, 1]
            terms = [f"{_text(w)}*{self.clean(name, m - 2)}" for m, w in enumerate(weights)]
            return f"{_text(1j * frequency)}*{own} - {self.pull!r}*({' + '.join(terms)})"
        step = 1 + (self.kind == "sublattice")
        turn = np.exp(1j * (frequency * self.delay - step * phi))
        turn = turn.real if self.real or self.kind == "doubling" else turn
        ahead = f"{_text(turn)}*{self.clean(name, step, self.delay)} - {own}"
        if self.axes > 1:
            ahead += f" - {self.clean(name, 0, 0.0, 1)} - {own}"
        return f"{_text(1j * frequency)}*{own} + {self.pull!r}*({ahead})"

    def add(self, name, side):
        """The disguised equation of a passenger whose own has this side."""
        self.equations[name] = side
        if not self.hopf:
            slope = f"-{self.sharpness!r}*sin(th - 0.2)*{_text(self.chirp)}*{self.bump()}"
            self.equations[name] += f" + ({slope})*({self.equations['th']})*{name}"
        self.complex += [name] * (not self.real)

    def carrier(self):
        """The passenger changes its period, which changes no coefficient."""
        sides = [(1,), (-1,), *[(0, 0.0, 1), (0, 0.0, -1)] * (self.axes - 1)]
        pulls = " + ".join(f"sin({self.at('th', *side)} - th)" for side in sides)
        self.equations["th"] = f"1 + 0.3*({pulls}) + 0.4*{self.square('u')}"

    def feedback(self):
        """Terms for the passenger's equation, and what they add to its cubic coefficient."""
        v, square, kind = self.clean("u"), self.square("u"), self.kind
        rate, gain = self.random.uniform(0.3, 50 if kind == "fast" else 2), self.number(1)
        if kind == "conserved":
            flux = f"{self.square('u', 1)} - {square}"
            self.equations["h"] = f"{self.at('h', 1)} - h + {flux}"
            return f"{_text(gain)}*h*{v}", 0.0
        if kind == "positions":
            self.equations["x"] = f"x[1] - x - 1 + {square}"
            return f"{_text(gain)}*(x[1](t - 0.7) - x - 1)*{v}", -0.7 * gain
        if kind == "mirror":
            self.neighbour = gain.real * 3
            return f"{_text(self.neighbour)}*{self.square('u', 1)}*{v}", self.neighbour
        if self.real or kind == "doubling" or self.random.random() < 0.5:
            self.equations["h"] = f"-{rate!r}*h + {square}"
            return f"{_text(gain * rate)}*h*{v}", gain
        own = -rate + 1j * self.random.uniform(-3, 3)
        self.equations["w"] = f"{_text(own)}*w + {self.undisguised(v + '^2')}"
        self.complex.append("w")
        return f"{_text(gain)}*w*conj({v})", gain / (2j * self.frequency - own)

    def rival(self):
        """A second passenger, which crosses with the first or just after it."""
        same, late = "inner" in self.kind, (self.kind == "nearly tied")
        phi = self.phi * (1 if same else self.random.integers(3))
        self.second = phi
        frequency = self.frequency if same else self.random.uniform(0.1, 2)
        slope = 1.0 if same else self.random.uniform(0.3, 3)
        start, own = late * 10 ** self.random.uniform(-5, -3), self.clean("q")
        cubic = f"(1.5*{self.square('u')} - {self.square('q')})"
        linear = self.coupling("q", phi, frequency)
        self.add("q", f"({slope!r}*(mu - {start!r}) + {cubic})*{own} + {linear}")
        return f" + 1.5*{self.square('q')}*{self.clean('u')}"

    def is_opposite(self):
        """Whether the second mode is the wave of -k, with which a Hopf point has an answer."""
        return np.isclose(np.cos(self.phi + self.second), 1) and abs(np.sin(self.phi)) > 0.1

    def onset(self):
        kind, v = self.kind, self.clean("u")
        if not self.hopf:
            self.carrier()
        side, total = self.feedback()
        own = self.number(2, real=kind == "doubling")
        if kind == "barely":
            own = own.imag * 1j - total.real + own.real * 1e-4
        factor = _text(own)
        if not self.hopf:
            kick = float(self.number(1, real=True))
            factor += f" + {kick / float(ive(0, self.sharpness))!r}*{self.bump()} - {kick!r}"
        side += f" + ({factor})*{self.square('u')}*{v}"
        total += own
        if kind == "degenerate":
            side, total = f"mu*({side})", 0.0
        side += f" + mu*{v} + {self.coupling('u', self.phi, self.frequency)}"
        if kind == "doubling":
            # Only the part along exp(i th/2) is undamped.
            turning = f"0.5j*({self.equations['th']})*{v}"
            side += f" + {turning} + 0.5*(exp(1j*th)*conj({v}) - {v})"
        if kind in ("tied", "nearly tied", "inner", "real inner"):
            side += self.rival()
        self.add("u", side)
        growth = 1 / (1 + self.pull * self.delay)
        coefficient = np.real(total) * growth / self.mean_square()
        expected = "supercritical" if coefficient < 0 else "subcritical"
        if kind == "mirror" and self.hopf and coefficient < 0:
            cross = 2 * own.real + self.neighbour * (1 + np.cos(2 * self.phi))
            expected = expected if total.real + cross < 0 else "undetermined"
        elif kind in ("tied", "sublattice") and self.hopf and self.is_opposite():
            # Sublattices do not act on each other. Rivals add 1.5 to each other's growth.
            if kind == "tied" and -(1.5**2) < np.real(total) < 0:
                expected = "undetermined"
        elif kind in (*MULTIPLE, "real inner") or kind == "mirror" and not self.hopf:
            expected, coefficient = "undetermined", np.nan
        elif kind == "degenerate":
            expected = "undetermined"
        return self.assembled(expected, coefficient, growth)

    def assembled(self, *answer):
        network = pm.Ring if self.axes == 1 else pm.Lattice
        angles = ["th"] * (not self.hopf)
        ring = network(self.equations, {"mu": SPAN[0]}, angles=angles, complex=self.complex)
        wavenumber, nodes = -self.phi / (2 * np.pi) if self.hopf else self.twist, self.size
        if self.axes > 1:
            wavenumber, nodes = (wavenumber, 0.5 * self.hopf), (nodes, 2)
        name = f"{self.kind} {'Hopf point' if self.hopf else 'wave'}"
        all_sizes = not self.hopf and self.axes == 1 and self.random.random() < 0.25
        return Onset(name + ", all sizes" * all_sizes, ring, wavenumber, nodes, *answer, all_sizes)


def draw(seed):
    return _Draw(seed).onset()
