"""Random networks that are hard to judge, and whose spectra are known exactly.

Each is a twisted state of phases beside linear passengers at rest. The passengers' equations have
constant coefficients, and are then disguised by a factor that depends on the node's own phase.
"""

import itertools
import warnings
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from random_rings import agree
from scipy.optimize import brentq, minimize
from scipy.special import ive, lambertw

import pyddemsc as pm
from pyddemsc.curves.verdict import stability_of

KINDS = ("fast", "barely", "strongly", "narrow", "far", "sharp", "delayed", "units")


def _text(number):
    number = complex(number)
    return f"({number.real!r} + {number.imag!r}*1j)"


@dataclass(frozen=True)
class Network:
    """v' = (``rate`` + pulse) v + sum c v[m](t - s) + ``band`` w, and w' = ``partner`` w + band v.

    ``terms`` holds (c, m, s), of which at most one is delayed. The pulse has the mean ``kick``.
    The network's own variable is u = v exp(``chirp`` bump(th) + i ``winding`` th).
    """

    kind: str
    shape: tuple
    wavenumber: tuple
    pull: float
    rate: complex
    terms: tuple
    band: float = 0.0
    partner: complex = 0j
    sharpness: float = 2.0
    chirp: complex = 0j
    kick: float = 0.0
    winding: int = 0
    speedup: float = 1.0
    unit: float = 1.0

    @property
    def nodes(self):
        return self.shape if len(self.shape) > 1 else self.shape[0]

    def ring(self):
        def at(name, offset, delay=0.0):
            late = f"(t - {delay / self.speedup!r})" if delay else ""
            return f"{name}[{','.join(map(str, offset))}]{late}"

        def bump(angle):
            return f"exp({self.sharpness!r}*(cos({angle} - 0.2) - 1))"

        def gauge(angle):
            return f"({_text(self.chirp)}*{bump(angle)} + {self.winding}*1j*{angle})"

        sides = [*np.eye(len(self.shape), dtype=int), *-np.eye(len(self.shape), dtype=int)]
        pulls = " + ".join(f"sin({at('th', side)} - th)" for side in sides)
        slope = f"-{self.sharpness!r}*sin(th - 0.2)*{_text(self.chirp)}*{bump('th')}"
        pulse = f"{self.kick / float(ive(0, self.sharpness))!r}*{bump('th')}"
        u = f"({_text(self.rate + 1j * self.winding)} + g + {slope} + {pulse})*u"
        for weight, offset, delay in self.terms:
            turn = f"exp({gauge('th')} - {gauge(at('th', offset, delay))})"
            u += f" + {_text(weight)}*{turn}*{at('u', offset, delay)}"
        equations = {"th": f"1 + {self.pull!r}*({pulls}) + drag*real(u)/{self.unit!r}", "u": u}
        if self.band:
            equations["u"] += f" + {self.band * self.unit!r}*exp({gauge('th')})*w"
            back = f"{self.band / self.unit!r}*exp(-{gauge('th')})*u"
            equations["w"] = f"({_text(self.partner)} + g)*w + {back}"
        equations = {name: f"{self.speedup!r}*({side})" for name, side in equations.items()}
        kind = pm.Ring if len(self.shape) == 1 else pm.Lattice
        # The passengers drag the phases, which changes no exponent.
        parameters = {"g": 0.0, "drag": 0.3}
        return kind(equations, parameters, angles=["th"], complex=list(equations)[1:])

    def wave(self):
        ring = self.ring()
        samples = np.zeros((16, ring.dimension))
        samples[:, 0] = 2 * np.pi * np.arange(16) / 16
        wavenumber = self.wavenumber if len(self.shape) > 1 else self.wavenumber[0]
        return pm.correct_wave(ring, samples, 2 * np.pi / self.speedup, wavenumber)

    def passenger(self, phis):
        """The passengers' greatest real part at each phi, before the speedup."""
        own = self.rate + self.kick + 0 * phis[..., 0]
        for weight, offset, delay in sorted(self.terms, key=lambda term: term[2]):
            part = weight * np.exp(1j * phis @ offset)
            own = own + (lambertw(delay * part * np.exp(-delay * own)) / delay if delay else part)
        if not self.band:
            return own.real
        root = np.sqrt(((own - self.partner) / 2) ** 2 + self.band**2)
        return ((own + self.partner) / 2).real + np.abs(root.real)

    @cached_property
    def peak(self):
        """The passengers' greatest real part over all phi."""
        if self.band:
            # Their frequencies cross, and their own real parts are equal.
            return self.rate.real + self.band
        axis = np.linspace(-np.pi, np.pi, 2001 if len(self.shape) == 1 else 201)
        phis = np.array(list(itertools.product(axis, repeat=len(self.shape))))
        starts = phis[np.argsort(-self.passenger(phis))[:8]]
        options = {"xatol": 1e-9, "fatol": 1e-14}
        tops = [
            minimize(lambda phi: -self.passenger(phi), start, method="Nelder-Mead", options=options)
            for start in starts
        ]
        return -min(top.fun for top in tops)

    def growth(self, shape=None):
        """The greatest real part on a torus or, apart from stable long waves, on all sizes."""
        pulls = 2 * self.pull * np.cos(2 * np.pi * np.array(self.wavenumber))
        if shape is None:
            phases = 2 * np.maximum(-pulls, 0).sum() or -np.inf
            return self.speedup * max(self.peak, phases)
        phis = 2 * np.pi * np.array(list(np.ndindex(shape))) / shape
        phases = ((np.cos(phis[1:]) - 1) @ pulls).max(initial=-np.inf)
        return self.speedup * max(self.passenger(phis).max(), phases)

    def at(self, k):
        """At another k, where a pulse with a mean would have no closed form."""
        wavenumber = (k, 0.0)[: len(self.shape)]
        return replace(self, wavenumber=wavenumber, rate=self.rate + self.kick, kick=0.0)

    def raised(self, g):
        """The network at another value of its parameter g."""
        return replace(self, rate=self.rate + g, partner=self.partner + g)

    def crossing(self, shape=None):
        """The g at which the passengers begin to grow on a torus, or on any."""

        def highest(g):
            phis = shape and 2 * np.pi * np.array(list(np.ndindex(shape))) / shape
            return self.raised(g).passenger(phis).max() if shape else self.raised(g).peak

        return brentq(highest, 0, 5, xtol=1e-13)

    def with_peak(self, peak):
        shift = float(peak - self.peak)
        terms = tuple((c * np.exp(shift * s), m, s) for c, m, s in self.terms)
        return replace(self, rate=self.rate + shift, partner=self.partner + shift, terms=terms)


def draw(seed):
    """The kinds take turns, and each network may have traits of the others too."""
    random = np.random.default_rng([seed, 19])
    kind = KINDS[seed % len(KINDS)]

    def has(trait):
        return kind == trait or random.random() < 0.1

    def between(low, high):
        return float(10 ** random.uniform(np.log10(low), np.log10(high)))

    def number(size):
        return complex(*random.uniform(-size, size, 2))

    axes = 2 if random.random() < 0.06 else 1
    classes = int(random.choice([1, 1, 3, 5, 6, 8] if axes == 1 else [1, 1, 5]))
    wavenumber = (float(random.choice([-1, 1]) * (classes > 1) / classes), 0.0)[:axes]
    copies = int(random.choice([1, 2, 3, 12, 70])) if axes == 1 else 2
    shape = (max(classes * copies, 2), 3)[:axes]

    def offset(reach):
        return (int(reach * random.choice([-1, 1])), int(random.integers(2)))[:axes]

    frequency = between(15, 100) if has("fast") else random.uniform(-2, 2)
    rate, reach = 1j * frequency, random.integers(4, 10) if has("far") else 1
    fields = {"terms": ((number(0.3), offset(1), 0.0), (number(0.5), offset(reach), 0.0))}
    if has("narrow") and kind != "delayed":
        step, dispersion = offset(reach), between(0.1, 1.0)
        terms = tuple((1j * dispersion, tuple(s * m for m in step), 0.0) for s in (1, -1))
        partner = rate + 2j * dispersion * random.uniform(-0.9, 0.9)
        fields = {"terms": terms, "band": between(1e-6, 1e-2), "partner": partner}
    elif has("delayed") and kind != "sharp":
        fields["terms"] += ((number(0.3), offset(random.integers(2)), between(0.2, 4.0)),)
    # A narrow pulse in the history of each of several classes takes minutes.
    if has("sharp") and (classes == 1 or len(fields["terms"]) == 2):
        fields |= {"sharpness": between(30, 1e6), "chirp": number(1.5)}
        # A pulse with a mean commutes with the coupling only in synchrony.
        if classes == 1 and len(fields["terms"]) == 2 and "band" not in fields:
            fields["kick"] = float(random.uniform(-0.5, 0.5))
    elif random.random() < 0.5:
        fields |= {"chirp": number(0.5), "winding": int(random.integers(-2, 3))}
    if has("units"):
        fields |= {"speedup": between(1e-3, 1e3), "unit": between(1e-6, 1e6)}
    network = Network(kind, shape, wavenumber, between(0.05, 0.5), rate, **fields)
    size = between(1e-7, 1e-4) if has("barely") else between(1e-3, 0.3)
    if network.band:
        size = min(size, network.band / 2)
    delayed = any(delay for *_, delay in network.terms)
    if kind == "strongly":
        return network.with_peak(between(1, 4) if delayed else between(5, 300))
    return network.with_peak(size * random.choice([-1, 1]))


def _check(network, found, shape=None):
    truth = network.growth(shape)
    assert agree(truth, found.verdict), f"{found}, but the rate is {truth:.6g}"
    if np.isfinite(found.exponent) and (shape or truth > 0):
        allowed = found.error + 1e-9 * abs(truth) + 1e-13 * network.speedup
        assert abs(found.exponent.real - truth) <= allowed, f"{found} instead of {truth:.12g}"


def check_verdicts(network, wave):
    """The routine that every route calls, without the cost of any route."""
    _check(network, stability_of(wave, network.nodes), network.shape)
    _check(network, stability_of(wave))


def check_signs(network, wave):
    """The same routine as families and diagrams call it, which starts from a rough spectrum."""
    for nodes, shape in ((network.nodes, network.shape), (None, None)):
        found, truth = stability_of(wave, nodes, sign_only=True), network.growth(shape)
        assert agree(truth, found.verdict), f"{found}, but the rate is {truth:.6g}"


def check_any_wavenumber(network, _):
    """At a k that no ring holds."""
    moved = network.at(0.1 * 2**0.5 + network.pull / 2)
    _check(moved, stability_of(moved.wave()))


def check_curves(network, wave, engine="native"):
    msc = pm.master_stability_curves(wave, engine=engine, min_real="auto")
    _check(network, msc.stability(network.nodes), network.shape)
    _check(network, msc.stability())
    _check_exponents(network, msc.exponents(network.nodes), msc.error)


def check_all_curves(network, wave):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pm.Slow)
        msc = pm.master_stability_curves(wave, engine="native")
    _check_exponents(network, msc.exponents(network.nodes), msc.error)


def check_exponents(network, wave):
    floor = min(network.growth(network.shape), 0) - 0.05 * network.speedup
    _check_exponents(network, pm.floquet_exponents(wave, network.nodes, min_real=floor), 0.0)


def _check_exponents(network, exponents, error):
    others = np.delete(exponents, np.argmin(np.abs(exponents)))
    truth = network.growth(network.shape)
    allowed = 3 * error + 1e-7 * (abs(truth) + network.speedup)
    assert abs(others.real.max() - truth) <= allowed, f"{others.real.max()} instead of {truth}"


def _check_ends(family, networks):
    assert family.complete, family.reason
    for network, point in zip(networks, (family.points[0], family.points[-1]), strict=True):
        rate = network.growth()
        assert agree(rate, point.verdict), f"{point.verdict}, but the rate is {rate:.6g}"


def check_family(network, wave):
    """A step in g moves every passenger's real part, but not across 0."""
    family = pm.continue_wave(wave, "g", 1e-3 * abs(network.peak), engine="native")
    _check_ends(family, [network] * 2)


def check_crossings(network, _):
    """A family from decay to growth, watched on two sizes and, on a ring, on all."""
    start, classes = network.with_peak(-0.02), round(1 / (abs(network.wavenumber[0]) or 1))
    is_ring = len(network.shape) == 1
    shapes = [(2 * classes,), (3 * classes,)] if is_ring else [(classes, 4), (3 * classes, 2)]
    sizes = [shape[0] if is_ring else shape for shape in shapes]
    exact = {nodes: start.crossing(shape) for nodes, shape in zip(sizes, shapes, strict=True)}
    options = {"rings": sizes, "stability": is_ring or "long waves", "engine": "native"}
    family = pm.continue_wave(start.wave(), "g", max(exact.values()) + 0.013, **options)
    assert family.complete, family.reason
    on_axis = {id(special.wave) for special in family.special_points}
    for nodes, shape in [*zip(sizes, shapes, strict=True), *[(None, None)] * is_ring]:
        for point, verdict in zip(family.points, family.verdicts(nodes), strict=True):
            rate = start.raised(point.value).growth(shape)
            open_here = verdict == "undetermined" and id(point.wave) in on_axis
            assert open_here or agree(rate, verdict), f"{verdict} on {nodes} at the rate {rate:.6g}"
    if is_ring and start.growth() < 0:
        exact[None] = start.crossing()
    for nodes, value in exact.items():
        found = [each.value for each in family.special_points if not nodes or each.is_on(nodes)]
        miss = np.abs(np.subtract(found, value)).min(initial=np.inf)
        assert miss < 1e-7, f"the crossing on {nodes} at {value:.10g} is not among {found}"


def check_diagram(network, wave):
    span, against = (0, 1e-3 * abs(network.peak)), ("drag", (0.3, 0.31))
    diagram = pm.stability_diagram(wave, "g", span, against=against, levels=2, engine="native")
    for (family,) in diagram.slices:
        _check_ends(family, [network] * 2)


def check_diagram_in_k(network, _):
    """Its families end at a k that is no simple fraction."""
    start = network.at(network.wavenumber[0])
    end = network.at(network.wavenumber[0] + 2**0.5 * 1e-4)
    options = {"wavenumbers": start.wavenumber + end.wavenumber, "levels": 2, "engine": "native"}
    diagram = pm.stability_diagram(start.wave(), "g", (0, 1e-3 * abs(network.peak)), **options)
    for (family,) in diagram.slices:
        _check_ends(family, [start, end])


def check_scan(network, wave):
    rings = [network.nodes] if len(network.shape) == 1 else []
    options = {"rings": rings, "engine": "native", "executor": InThisThread()}
    (point,) = pm.scan(wave, {"g": [0.0]}, **options).points
    assert not point.failure, point.failure
    for found in point.stabilities:
        _check(network, found, found.nodes and network.shape)


class InThisThread(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def check_list(network, wave):
    """The family ends before the ring's next k."""
    target = wave.wavenumber + min(0.9 / network.nodes, 0.02)
    family = pm.continue_wave(wave, "k", target, engine="native", stability=False)
    ((_, found),) = family.waves_on(network.nodes, engine="native")
    _check(network, found, network.shape)


ROUTES = {
    "signs": check_signs,
    "curves": check_curves,
    "all curves": check_all_curves,
    "exponents": check_exponents,
    "family": check_family,
    "crossings": check_crossings,
    "scan": check_scan,
    "list": check_list,
    "diagram": check_diagram,
    "any k": check_any_wavenumber,
    "diagram in k": check_diagram_in_k,
}


def has_route(network, route):
    """Delays leave no end to the curves, and a family in k lists no waves of a torus."""
    if route == "all curves":
        return not any(delay for *_, delay in network.terms)
    return len(network.shape) == 1 or route not in ("list", "diagram in k")
