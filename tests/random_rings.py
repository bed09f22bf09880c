"""Random smooth rings, each as text and as NumPy code, and checks of their results."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from oracles import at, distance, mean_divergence, stagewise_multipliers

import pyddemsc as pm

SHAPES = {"{}": lambda x: x, "tanh({})": np.tanh, "sin({})": np.sin, "({})**2": np.square}


@dataclass(frozen=True)
class Model:
    """A phase or a planar oscillator, damped further variables, and random terms that couple them.

    A term is (equation, weight, shift, factors), and a factor is (shape, variable, offset).
    ``stiffness`` speeds up the pull toward the cycle and the further variables. A ``relaxation``
    other than 0 makes the oscillator van der Pol's, with that mu.
    """

    dimension: int
    frequency: float
    dampings: tuple
    terms: tuple
    wavenumber: Fraction
    copies: int
    speedup: float = 1.0
    unit: float = 1.0
    direction: int = 1
    stiffness: float = 1.0
    relaxation: float = 0.0

    @property
    def nodes(self):
        return self.copies * self.wavenumber.denominator

    def ring(self):
        """The last variable is measured in ``unit``, and time runs ``speedup`` times as fast."""
        last = self.dimension - 1

        def x(variable, offset=0):
            name = f"x{variable}[{self.direction * offset}]"
            return f"({name}/{self.unit})" if variable == last and last else name

        growth = f"{self.stiffness}*(1 - {x(0)}**2 - {x(1)}**2)"
        sides = [f"{self.frequency}"]
        if last:
            sides = [
                f"{growth}*{x(0)} - {self.frequency}*{x(1)}",
                f"{growth}*{x(1)} + {self.frequency}*{x(0)}",
            ]
            if mu := self.relaxation:
                sides = [f"{mu}*({x(0)} - {x(0)}**3/3 - {x(1)})", f"{x(0)}/{mu}"]
            sides += [
                f"{self.stiffness}*({x(i)} - {rate}*{x(i + 2)})"
                for i, rate in enumerate(self.dampings)
            ]
        for equation, weight, shift, factors in self.terms:
            if last:
                term = "*".join(shape.format(x(i, m)) for shape, i, m in factors)
            else:
                angles = " + ".join(f"{x(0, m)} - {x(0)}" if m else x(0) for _, _, m in factors)
                term = f"sin({angles} + {shift})"
            sides[equation] += f" + s*({weight})*{term}"
        units = [self.unit if i == last and last else 1.0 for i in range(self.dimension)]
        equations = {f"x{i}": f"{self.speedup * units[i]}*({side})" for i, side in enumerate(sides)}
        return pm.Ring(equations, {"s": 1.0}, angles=[] if last else ["x0"])

    def velocity(self, state):
        x = np.moveaxis(state, -1, 0)
        sides = [self.frequency + 0 * x[0]]
        if self.dimension > 1:
            growth = self.stiffness * (1 - x[0] ** 2 - x[1] ** 2)
            sides = [growth * x[0] - self.frequency * x[1], growth * x[1] + self.frequency * x[0]]
            if mu := self.relaxation:
                sides = [mu * (x[0] - x[0] ** 3 / 3 - x[1]), x[0] / mu]
            sides += [self.stiffness * (x[i] - r * x[i + 2]) for i, r in enumerate(self.dampings)]
        for equation, weight, shift, factors in self.terms:
            if self.dimension > 1:
                term = np.prod([SHAPES[shape](at(x[i], m)) for shape, i, m in factors], axis=0)
            else:
                term = np.sin(shift + sum(at(x[0], m) - x[0] * (m != 0) for _, _, m in factors))
            sides[equation] = sides[equation] + weight * term
        return np.stack(sides, axis=-1)

    def wave(self):
        """The wave that grows out of the uncoupled cycle as the random terms are switched on.

        The harder kinds have no cycle in closed form, or test the default call.
        """
        if self.stiffness != 1 or self.relaxation:
            smallest = self.wavenumber.denominator
            return pm.find_wave(self.ring(), smallest, wavenumber=float(self.wavenumber))
        angles = 2 * np.pi * np.arange(32) / 32
        cycle = [np.exp(1j * angles), -1j * np.exp(1j * angles)]
        cycle += [cycle[i] / (rate + 1j * self.frequency) for i, rate in enumerate(self.dampings)]
        samples = np.real(cycle).T if self.dimension > 1 else angles
        ring = self.ring().with_parameters({"s": 0.0})
        start = pm.correct_wave(ring, samples, 2 * np.pi / self.frequency, float(self.wavenumber))
        return pm.continue_wave(
            start, "s", 1.0, engine="native", stability=False, max_points=80
        ).at(1.0)

    def same_wave(self, wave, tolerance=1e-10):
        """The plain model's wave, in this model's units and direction."""
        samples = wave.samples(128)
        samples[:, -1] *= self.unit if self.dimension > 1 else 1
        period, wavenumber = wave.period / self.speedup, self.direction * wave.wavenumber
        return pm.correct_wave(self.ring(), samples, period, wavenumber, tolerance=tolerance)


def draw(seed):
    random = np.random.default_rng(seed)

    def number(low, high):
        return round(float(random.uniform(low, high)), 3)

    def pick(options):
        return options[random.integers(len(options))]

    dimension, radius = pick([1, 2, 2, 3, 4]), pick([1, 1, 2, 3])
    offsets = pick([range(-radius, radius + 1), range(radius + 1), range(-radius, 1)])
    strength = pick([0.1, 0.3, 0.6])
    terms = [
        (
            pick(range(dimension)),
            number(-strength, strength),
            number(0, 6),
            tuple(
                (pick(list(SHAPES)), pick(range(dimension)), pick(offsets))
                for _ in range(pick([1, 1, 2]))
            ),
        )
        for _ in range(pick([2, 4, 7]))
    ]
    # An attracting term, without which few waves would be stable.
    pull, near = number(0.05, 0.8), 1 if 1 in offsets else -1
    terms += [(i, pull, 0.0, (("{}", i, near),)) for i in range(min(dimension, 2))]
    nodes = pick([1, 2, 3, 5, 6, 7, 8, 9, 11, 12])
    turns = pick([1, -1, pick(range(nodes))]) % nodes
    wavenumber = Fraction(turns if 2 * turns <= nodes else turns - nodes, nodes)
    dampings = tuple(number(0.3, 6) for _ in range(dimension - 2))
    return Model(dimension, number(1, 3), dampings, tuple(terms), wavenumber, pick([1, 2, 3]))


def draw_hard(seed, kind):
    """A ``"stiff"`` or ``"relaxation"`` variant of the first small planar model from a seed."""
    random = np.random.default_rng([seed, 1])
    model = draw(seed)
    while model.dimension == 1 or model.wavenumber.denominator > 7:
        model = draw(int(random.integers(10**9)))
    model = replace(model, copies=min(model.copies, 2))
    if kind == "stiff":
        return replace(model, stiffness=round(10 ** random.uniform(1.3, 2.5)))
    mu = round(random.uniform(3, 12), 1)
    # Terms of order 1 in the slow equation would end the oscillation.
    terms = [(i, round(w / (2 * mu if i == 1 else 2), 5), *rest) for i, w, *rest in model.terms]
    return replace(model, relaxation=mu, terms=tuple(terms))


def agree(rate, *verdicts):
    """Whether the verdicts suit the true growth rate. Only within 1e-8 of 0 may they be open."""
    right = {"unstable" if rate > 0 else "stable"}
    return set(verdicts) <= (right if abs(rate) > 1e-8 else right | {"undetermined"})


def check_spectrum(model, wave, msc):
    """The spectrum and the verdict, against the full monodromy matrix and Liouville's formula."""
    exponents = msc.exponents(model.nodes)
    multipliers = np.exp(exponents * wave.period)
    stages = wave.state(model.nodes, wave.period * np.arange(4) / 4)
    full = stagewise_multipliers(model.velocity, stages, wave.period, 1e-12)
    slack = 1e-8 + msc.error * wave.period
    # A partial result must hold the largest multipliers, and leave out none right of its cut.
    largest, left_out = np.split(full[np.argsort(-np.abs(full))], [len(multipliers)])
    cut = np.exp(msc.min_real * wave.period) if msc.partial else 0.0
    assert distance(multipliers, largest) <= slack * np.abs(full).max(), "multipliers"
    assert (np.abs(left_out) <= cut + slack * np.abs(full).max()).all(), "left out"
    assert distance(multipliers, multipliers.conj()) <= slack * np.abs(full).max(), "conjugates"

    if not msc.partial:
        shifts = np.arange(0, 1, 1 / 32 if model.relaxation else 1)
        times = wave.period * np.add.outer(shifts, np.arange(400)) / 400
        means = [mean_divergence(model.velocity, wave.state(model.nodes, row)) for row in times]
        miss = abs(exponents.real.sum() - np.mean(means))
        assert miss <= len(exponents) * (1e-9 * model.stiffness + msc.error), "Liouville's sum"

    others = np.abs(np.delete(full, np.argmin(np.abs(full - 1))))
    stability = msc.stability(model.nodes)
    if len(others) and abs(growth := np.log(others.max() + 1e-300)) > 1e-8:
        assert agree(growth / wave.period, stability.verdict), "verdict"
        if others.max() > 1e-3:
            assert abs(stability.exponent.real - growth / wave.period) <= stability.error + 1e-8, (
                "error"
            )
    if msc.stability().verdict == "stable" and not msc.partial:
        assert np.sort(pm.floquet_exponents(wave, 30 * model.nodes).real)[-2] < 1e-10, "all sizes"


def check_invariance(model, wave, msc):
    """No verdict changes with the mesh, with units or in a mirror. Returns the verdicts."""
    variants = [
        model.same_wave(wave, 1e-6),
        *(replace(model, speedup=factor).same_wave(wave) for factor in (1e3, 1e-3)),
        *(replace(model, unit=factor).same_wave(wave) for factor in (1e3, 1e-3)),
        replace(model, direction=-1).same_wave(wave),
    ]
    results = [msc, *(pm.master_stability_curves(each, engine="native") for each in variants)]
    for nodes in (model.nodes, None):
        verdicts = {result.stability(nodes).verdict for result in results}
        assert len(verdicts) == 1, "invariance"
    return {(each.stability(model.nodes).verdict, each.stability().verdict) for each in results}


def check_other_routes(wave, msc):
    """Partial results and a family's survey agree with all curves, also at an irrational k."""
    family = pm.continue_wave(wave, "k", wave.wavenumber + 0.005 * 2**0.5, engine="native")
    beside = pm.master_stability_curves(family.waves[-1], engine="native", tolerance=1e-7)
    for point, whole in ((family.points[0], msc), (family.points[-1], beside)):
        part = pm.master_stability_curves(point.wave, engine="native", min_real=0.0, tolerance=1e-7)
        assert point.verdict == whole.stability().verdict == part.stability().verdict, "routes"
        growth = max(curve.max_real for curve in whole.curves)
        assert growth <= whole.error or agree(growth, point.verdict), "curves"
