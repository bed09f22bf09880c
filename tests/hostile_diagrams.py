"""Random stability diagrams that are hard to draw, and whose regions are known exactly.

Each is a carrier with a known wave beside passengers at rest, whose growth rates are closed forms
in x and y. Those run from 0 to 1 across and up the picture.
"""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import pyddemsc as pm
from pyddemsc.diagram.picture import REGIONS

KINDS = (
    "curved", "crossing", "band", "bump", "window", "island", "fast", "sharp", "scallops", "real",
    "tie", "symmetry", "onset", "two waves", "spike", "tongue",
)  # fmt: skip
# Two exponents cross together all along the boundaries of these.
MULTIPLE = ("tie", "symmetry")
NONE, UNSTABLE, UNDETERMINED, STABLE = range(4)
WAVENUMBERS = 0.02, 0.2
_DIFFUSION = 0.25
# The exact picture has so many cells on a side, so that the narrowest band is two cells wide.
_FINE = 1001
# Shares of a side. A drawn boundary is a polygon, and the shading has cells of 1/200.
_NEAR, _ON = 0.015, 1e-6
_DISC = np.mgrid[-1:1:31j, -1:1:31j].reshape(2, -1).T
# An onset is drawn where the wave has 0.5% of its swing, and its square is linear in the place.
_ON_ONSET = 1e-3


@dataclass(frozen=True)
class Passenger:
    """u' = (``rate`` + i ``frequency``) u + ``pull`` (exp(i (turn + twist x)) u[1] - u).

    ``rate`` is a formula in x and y. A pulse with no mean, of this ``sharpness``, changes nothing.
    Without a frequency u is real, and its coupling is ``pull`` (u[1] - 2 u + u[-1]).
    That is its coupling too if it has a ``detuning``, a formula that is added to the frequency.
    It is then in resonance with its conjugate, at the strength ``forcing``.
    """

    rate: str
    frequency: float
    pull: float
    turn: float = 0.0
    twist: float = 0.0
    sharpness: float = 0.0
    detuning: str = ""
    forcing: float = 0.0

    def equation(self, u):
        spread = f"{self.pull}*({u}[1] - 2*{u} + {u}[-1])"
        if not self.frequency:
            return f"({self.rate})*{u} - {u}^3 + {spread}"
        own = f"{self.rate} + {self.frequency}*1j"
        if self.detuning:
            drive = f"{self.forcing}*exp({2 * self.frequency}*1j*th)*conj({u})"
            return f"({own} + 1j*{self.detuning} - abs2({u}))*{u} + {drive} + {spread}"
        turn = f"{self.turn} + {self.twist}*x"
        if self.sharpness:
            # The factor exp(bump) of each node's own phase disguises the plain equation.
            bump = f"exp({self.sharpness}*(cos({{}}) - 1))"
            own += f" - {self.sharpness}*sin(th)*{bump.format('th')}"
            turn += f" - 1j*({bump.format('th')} - {bump.format('th[1]')})"
        return f"({own})*{u} + {self.pull}*(exp(1j*({turn}))*{u}[1] - {u})"

    def growths(self, x, y, nodes):
        """Of each mode of a ring, or the greatest over all phi."""
        names = {"x": x, "y": y, "sin": np.sin, "exp": np.exp}
        rate = eval(self.rate, names)
        if self.detuning:
            # This has the sign of rate + Re sqrt(forcing^2 - detuning^2), as the rate is negative.
            return [self.forcing**2 - eval(self.detuning, names) ** 2 - rate**2]
        if nodes is None or not self.frequency:
            return [rate]
        phis = 2 * np.pi * np.arange(nodes) / nodes + self.turn
        return [rate + self.pull * (np.cos(phi + self.twist * x) - 1) for phi in phis]


@dataclass(frozen=True)
class Case:
    """The ``carrier`` is "phase", "cubic" or "quintic". The last two have the gain ``gain``.

    The parameter q is y. Without a ``wavenumber`` k runs across, and else the parameter p is x.
    """

    kind: str
    carrier: str
    gain: str
    passengers: tuple
    wavenumber: float | None
    nodes: int | None
    levels: int
    start: tuple = (0.5, 0.5)

    @property
    def across(self):
        return WAVENUMBERS if self.wavenumber is None else (0.0, 1.0)

    def _k(self, across):
        return across if self.wavenumber is None else self.wavenumber + 0 * across

    def _x(self, across):
        """In k it is read off the lag between neighbours, which is constant on the wave."""
        low, high = np.sin(2 * np.pi * np.array(WAVENUMBERS))
        in_k = (np.sin(2 * np.pi * across) - low) / (high - low)
        return in_k if self.wavenumber is None else across

    def ring(self, p, q):
        low, high = np.sin(2 * np.pi * np.array(WAVENUMBERS))
        names = "uv"[: len(self.passengers)]
        equations = {u: each.equation(u) for u, each in zip(names, self.passengers, strict=True)}
        waving = [u for u, each in zip(names, self.passengers, strict=True) if each.frequency]
        if self.carrier == "phase":
            lag, options = "sin(th - th[1])", {"angles": ["th"], "complex": waving}
            equations = {"th": "1 + 0.2*(sin(th[1] - th) + sin(th[-1] - th))", **equations}
        else:
            lag, options = "imag(z*conj(z[1]))/abs2(z)", {"complex": ["z", *waving]}
            loss = "abs2(z)" if self.carrier == "cubic" else "(abs2(z) - 1)^2"
            z = f"({self.gain} + 1j - {loss})*z + {_DIFFUSION}*(z[1] - 2*z + z[-1])"
            equations = {"z": z, **equations}
        x = f"(({lag} - {low})/{high - low})" if self.wavenumber is None else "p"
        equations = {name: _renamed(side, x=x, y="q") for name, side in equations.items()}
        return pm.Ring(equations, {"p": p, "q": q}, **options)

    def _excess(self, across, y):
        """The wave exists where this is positive."""
        if self.carrier == "phase":
            return 1 + 0 * across * y
        gain = eval(self.gain, {"x": self._x(across), "y": y})
        return gain - 2 * _DIFFUSION * (1 - np.cos(2 * np.pi * self._k(across)))

    def margins(self, across, y):
        """The larger wave is stable where all are negative. A smaller one is never stable."""
        x, excess = self._x(across), self._excess(across, y)
        found = [each for one in self.passengers for each in one.growths(x, y, self.nodes)]
        if self.carrier == "cubic":
            s, c = 2 * np.pi * self._k(across), np.cos(2 * np.pi / (self.nodes or np.inf))
            spread = np.sin(s) ** 2 * (1 + c) - np.cos(s) ** 2 * (1 - c)
            found.append(_DIFFUSION * spread - excess * np.cos(s))
        return [each + 0 * excess for each in found]

    def shades(self, across, y):
        grows = np.max(self.margins(across, y), axis=0) > 0
        return np.where(self._excess(across, y) > 0, np.where(grows, UNSTABLE, STABLE), NONE)

    def wave(self):
        across, y = np.interp(self.start[0], (0, 1), self.across), self.start[1]
        ring, phases = self.ring(across, y), 2 * np.pi * np.arange(32) / 32
        samples, excess = np.zeros((32, ring.dimension)), self._excess(across, y)
        if self.carrier == "phase":
            samples[:, 0] = phases
        else:
            size = np.sqrt(excess if self.carrier == "cubic" else 1 + np.sqrt(excess))
            samples[:, :2] = size * np.column_stack([np.cos(phases), np.sin(phases)])
        return pm.correct_wave(ring, samples, 2 * np.pi, self._k(across))

    def diagram(self):
        against = "k" if self.wavenumber is None else "p", self.across
        options = {"nodes": self.nodes, "levels": self.levels, "engine": "native"}
        return pm.stability_diagram(self.wave(), "q", (0, 1), against=against, **options)


def _renamed(text, **names):
    return re.sub(r"\b[xy]\b", lambda found: names[found[0]], text)


def draw(seed):
    """The kinds take turns. Of seven cases, about four are for one ring and one is in k."""
    random = np.random.default_rng([seed, 31])
    kind = KINDS[seed % len(KINDS)]

    def uniform(low, high):
        return round(float(random.uniform(low, high)), 4)

    def between(low, high):
        return float(f"{10 ** random.uniform(np.log10(low), np.log10(high)):.3g}")

    def curve():
        """About the signed distance from a bent line through the inner part."""
        angle, x, y = uniform(0, 2 * np.pi), uniform(0.2, 0.8), uniform(0.2, 0.8)
        c, s = round(float(np.cos(angle)), 4), round(float(np.sin(angle)), 4)
        along = f"({-s}*(x - {x}) + {c}*(y - {y}))"
        bend = f"{uniform(-0.15, 0.15)}*sin({uniform(1, 6)}*{along})"
        return f"({c}*(x - {x}) + {s}*(y - {y}) + {bend})"

    def passenger(rate, **fields):
        frequency = uniform(0.1, 0.4) + int(random.integers(-2, 2))
        plain = Passenger(f"{between(0.05, 1)}*({rate})", frequency, uniform(0.05, 0.3))
        return replace(plain, **{"turn": uniform(-3, 3), **fields})

    levels, scope = (
        int(random.choice([2, 2, 2, 3])),
        random.choice(["ring"] * 4 + ["all"] * 2 + ["k"]),
    )
    first, half = curve(), between(1e-3, 0.05)
    passengers = [passenger(first)]
    if kind == "crossing":
        passengers.append(passenger(curve()))
    elif kind == "band":
        passengers = [passenger(f"{half**2:.3g} - {first}**2", turn=0.0)]
    elif kind == "bump":
        # The rate is nearly flat outside the band, and falls off like a power.
        passengers = [passenger(f"2/(1 + ({first}/{between(0.01, 0.08)})**2) - 1", turn=0.0)]
    elif kind == "spike":
        # A band of growth or of decay, with no trace of it a few widths away.
        spike = f"2*exp(-({first}/{between(0.004, 0.05)})**2) - 1"
        passengers = [passenger(f"{random.choice([-1, 1])}*({spike})", turn=0.0)]
    elif kind == "tongue":
        # Outside a parametric resonance the real parts are constant.
        slope, forcing = uniform(0.1, 0.4), between(0.005, 0.06)
        fields = {"detuning": f"{slope}*{first}", "forcing": slope * forcing}
        damping = f"{-slope * forcing * uniform(0.3, 0.9):.3g}"
        passengers = [Passenger(damping, float(random.choice([0.5, 1])), 0.1, **fields)]
    elif kind == "window":
        # One passenger stops growing just before the other starts.
        passengers = [passenger(f"{way}{first} - {half}", turn=0.0) for way in "+-"]
    elif kind == "island":
        x, y = uniform(0.25, 0.75), int(random.integers(levels)) / (levels - 1) + uniform(-0.1, 0.1)
        oval = f"((x - {x})/{uniform(0.1, 0.3)})**2 + ((y - {y:.4f})/{uniform(0.15, 0.3)})**2 - 1"
        passengers = [passenger(f"{random.choice([-0.05, 0.05])}*({oval})")]
    elif kind == "fast":
        passengers = [passenger(first, frequency=between(8, 30))]
    elif kind == "sharp":
        passengers = [passenger(first, sharpness=between(10, 300))]
    elif kind == "scallops":
        passengers = [passenger(first, twist=uniform(2, 6))]
    elif kind == "real":
        passengers = [passenger(first, frequency=0.0)]
    elif kind == "tie":
        passengers.append(replace(passengers[0], frequency=uniform(0.1, 0.4)))
    elif kind == "symmetry":
        passengers *= 2
    carrier = {"onset": "cubic", "two waves": "quintic"}.get(kind, "phase")
    gain, bend = f"{uniform(-0.4, -0.1)} + {uniform(0.7, 0.9)}*y", uniform(-0.1, 0.1)
    # These have their closed form only in synchrony.
    twisted = kind not in ("sharp", "two waves", "tongue")
    classes, in_k = int(random.choice([1, 1, 5, 6] if twisted else [1])), twisted and scope == "k"
    # A gain that read the lag would change the carrier's own exponents.
    gain += f" + {bend}*x**2" * (not in_k)
    nodes = classes * int(random.integers(3, 7) if classes == 1 else 1) if scope == "ring" else None
    start = uniform(0.05, 0.95), uniform(0.05, 0.95)
    if carrier != "phase":
        start = 0.3 * start[0], 1.0
    wavenumber = None if in_k else (classes > 1) / classes
    return Case(kind, carrier, gain, tuple(passengers), wavenumber, nodes, levels, start)


def _distances(functions, places):
    """From each place to the nearest zero of these functions, to first order."""
    values, *moved = (
        np.array(functions(*(places + step).T)) for step in 1e-7 * np.eye(3, 2, -1)
    )  # fmt: skip
    slopes = np.linalg.norm((np.array(moved) - values) / 1e-7, axis=0)
    return (np.abs(values) / (slopes + 1e-300)).min(axis=0)


def _rims(codes):
    """The places beside which these codes change."""
    changes = ndimage.maximum_filter(codes, 2) != ndimage.minimum_filter(codes, 2)
    return np.argwhere(changes)[:, ::-1] / (_FINE - 1)


def _is_far(places, others):
    return KDTree(np.reshape(others, (-1, 2))).query(places, distance_upper_bound=_NEAR)[0] > _NEAR


def _check_points(case, diagram):
    for boundary in diagram.boundaries:
        ends = boundary.kind in ("onset", "fold")
        exact = (lambda *place: [case._excess(*place)]) if ends else case.margins
        miss = _distances(exact, boundary.places).max()
        allowed = _ON_ONSET if boundary.kind == "onset" else _ON
        assert miss < allowed, f"a boundary of the kind {boundary.kind} is off by {miss:.2g}"


def judge(case, diagram):
    """The outcome and its detail. It raises ``AssertionError`` if the diagram is wrong."""
    _check_points(case, diagram)
    low, width = np.array([case.across[0], 0]), np.array([np.ptp(case.across), 1])
    shares = np.linspace(0, 1, _FINE)
    exact = case.shades(low[0] + width[0] * shares, shares[:, None])
    # A region that touches none of the lines that are always judged may be missed.
    lines = np.zeros(exact.shape, dtype=bool)
    lines[np.linspace(0, _FINE - 1, case.levels).astype(int)] = True
    lines[:, round(case.start[0] * (_FINE - 1))] = True
    hidden = np.zeros(exact.shape, dtype=bool)
    for code in np.unique(exact):
        parts = ndimage.label(exact == code, np.ones((3, 3)))[0]
        hidden |= (parts > 0) & ~np.isin(parts, parts[lines])
    rims, excused = _rims(exact), np.argwhere(hidden)[:, ::-1] / (_FINE - 1)

    shaded, truth = diagram.regions(201)[2].ravel(), exact[::5, ::5].ravel()
    cells = np.stack(np.meshgrid(shares[::5], shares[::5]), axis=-1).reshape(-1, 2)
    differs = (shaded != truth) & _is_far(cells, rims)
    false = np.flatnonzero(differs & (shaded != UNDETERMINED))
    for cell in false[_is_far(cells[false], excused)]:
        raise AssertionError(
            f"{len(false)} cells are wrong: {cells[cell]} is {REGIONS[truth[cell]]}, "
            f"not {REGIONS[shaded[cell]]}. Notes: {diagram.notes[:1]}"
        )
    drawn = [
        np.linspace(*pair, 40)
        for boundary in diagram.boundaries
        for pair in itertools.pairwise((boundary.places - low) / width)
    ]
    # A boundary may go on where another mode already grows, but not from one edge to another.
    for boundary in (each for each in diagram.boundaries if each.kind not in ("onset", "fold")):
        for middle in (boundary.places[1:] + boundary.places[:-1]) / 2:
            around = np.array(case.margins(*(middle + _NEAR * width * _DISC).T))
            assert (np.ptp(np.sign(around), axis=1) > 0).any(), f"a boundary jumps at {middle}"
    missing = rims[_is_far(rims, drawn)]
    owed = missing[_is_far(missing, excused)]
    assert diagram.notes or not len(owed), f"no boundary passes {owed[0]}, and no note says so"
    if len(owed) or (shaded[differs] == UNDETERMINED).any():
        return "undetermined", diagram.notes[:1]
    if len(false) or len(missing):
        return "missed a region that touches no line", ""
    return ("right, with a note", diagram.notes[0]) if diagram.notes else ("right", "")
