"""Check plane waves of random lattices against whole tori in plain NumPy: right, refused, wrong.

Usage: python benchmarks/random_lattices.py [FIRST_SEED [COUNT]] [--limit SECONDS]
"""

import math
import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np  # noqa: E402
from limited import tally_arguments  # noqa: E402
from oracles import distance, full_multipliers  # noqa: E402
from scipy.integrate import solve_ivp  # noqa: E402

import pyddemsc as pm  # noqa: E402

# Each node twice: as text for the package, and in NumPy for the oracle. a lies in [0.4, 1].
NODES = {
    "van der Pol": (
        ("v", "a*(1 - u^2)*v - u"),
        lambda u, v, a: (v, a * (1 - u**2) * v - u),
    ),
    "Brusselator": (
        ("1 - (3.2 + a/2)*u + u^2*v", "(2.2 + a/2)*u - u^2*v"),
        lambda u, v, a: (1 - (3.2 + a / 2) * u + u**2 * v, (2.2 + a / 2) * u - u**2 * v),
    ),
    "FitzHugh-Nagumo": (
        ("u - u^3/3 - v", "a*(u + 0.2 - 0.3*v)"),
        lambda u, v, a: (u - u**3 / 3 - v, a * (u + 0.2 - 0.3 * v)),
    ),
    "Stuart-Landau": (
        ("u - 2*v - (u^2 + v^2)*(u - a*v)", "v + 2*u - (u^2 + v^2)*(v + a*u)"),
        lambda u, v, a: (
            u - 2 * v - (u**2 + v**2) * (u - a * v),
            v + 2 * u - (u**2 + v**2) * (v + a * u),
        ),
    ),
}
TOLERANCE = 1e-7


@dataclass
class Model:
    """x_n' = f(x_n) + the sum of C (x_(n + m) - x_n), over the pairs (m, C) in ``couplings``."""

    name: str
    a: float
    couplings: list
    shape: tuple
    k: tuple

    def lattice(self):
        equations = dict(zip("uv", NODES[self.name][0], strict=True))
        for offset, matrix in self.couplings:
            for (row, column), weight in np.ndenumerate(matrix):
                source = "uv"[column]
                equations["uv"[row]] += f" + ({weight})*({source}{list(offset)} - {source})"
        return pm.Lattice(equations, {"a": self.a})

    def local(self, x):
        return np.stack(NODES[self.name][1](x[..., 0], x[..., 1], self.a), -1)

    def velocity(self, shape):
        """The right-hand side of a whole torus."""
        size, axes = 2 * math.prod(shape), tuple(range(1, 1 + len(shape)))
        units = np.eye(size).reshape(size, *shape, 2)
        coupling = sum(
            (np.roll(units, np.negative(offset), axes) - units) @ matrix.T
            for offset, matrix in self.couplings
        ).reshape(size, size)
        return lambda x: self.local(x) + (x.reshape(-1, size) @ coupling).reshape(x.shape)

    def wave(self):
        """The coupling is weak, so a lone node's cycle is a guess, and cheaper than a search."""
        run = solve_ivp(
            lambda _, x: self.local(x),
            (0, 60),
            np.array([1.0, 1.0]),
            events=lambda _, x: self.local(x)[0],
            dense_output=True,
            rtol=1e-5,
        )
        start, _, end = run.t_events[0][-3:]
        samples = run.sol(np.linspace(start, end, 64, endpoint=False)).T
        lattice = self.lattice()
        try:
            return pm.correct_wave(lattice, samples, end - start, self.k)
        except pm.Error:
            return pm.find_wave(lattice, self.shape, wavenumber=self.k)


def draw(seed):
    rng = np.random.default_rng(seed)
    # Three axes cost ten times as much.
    axes = 3 if seed % 11 == 4 else 2
    classes = int(rng.integers(2, 6 if axes == 2 else 4))
    numerators = rng.integers(0, classes, axes)
    # This keeps the smallest torus small.
    numerators[2:] *= classes == 2
    offsets = {tuple(row) for row in np.eye(axes, dtype=int).tolist()}
    offsets |= {tuple(row) for row in rng.integers(-1, 2, (2, axes)).tolist() if any(row)}
    # Random signs would nearly always be unstable, so half of the models favour their wave.
    favouring, couplings = rng.random() < 0.5, []
    for offset in sorted(offsets):
        sign = np.cos(2 * np.pi * (numerators @ offset) / classes) if favouring else 1
        for way in (1, -1)[: 1 + (rng.random() < 0.7)]:
            matrix = sign * rng.uniform(0.3, 1) * np.eye(2) + rng.normal(0, 0.15, (2, 2))
            couplings.append((tuple(way * part for part in offset), np.round(0.03 * matrix, 4)))
    sides = (classes // np.gcd(numerators, classes)).tolist()
    shape = tuple(side if side > 1 else int(rng.integers(2, 4)) for side in sides)
    name, a = list(NODES)[seed % len(NODES)], round(rng.uniform(0.4, 1), 3)
    return Model(name, a, couplings, shape, tuple((numerators / classes).tolist()))


def leading_rate(multipliers, period):
    others = np.delete(multipliers, np.argmin(np.abs(multipliers - 1)))
    return np.log(np.abs(others).max()) / period


def twisted_rate(model, wave, phi):
    """The growth rate on the infinite lattice of perturbations with these phases per node."""
    count, identity = wave.classes, np.eye(wave.classes)
    coupling = sum(
        np.kron(
            np.exp(1j * np.dot(offset, phi)) * np.roll(identity, wave.numerators @ offset, 1)
            - identity,
            matrix,
        )
        for offset, matrix in model.couplings
    )

    def flow(time, flat):
        states = wave(time - wave.period * np.arange(count) / count)
        columns = model.local(states + 1e-30j * np.eye(2)[:, None]).imag / 1e-30
        local = np.einsum("jni,nm->nimj", columns, identity).reshape(coupling.shape)
        return ((local + coupling) @ flat.reshape(coupling.shape)).ravel()

    start = np.eye(2 * count, dtype=complex).ravel()
    end = solve_ivp(flow, (0, wave.period), start, "DOP853", rtol=1e-9, atol=1e-11).y[:, -1]
    return np.log(np.abs(np.linalg.eigvals(end.reshape(coupling.shape))).max()) / wave.period


def check_torus(model, msc, shape):
    """The verdict on this torus, once it and the spectrum agree with the full matrix."""
    wave, stability = msc.wave, msc.stability(shape)
    full = full_multipliers(model.velocity(shape), wave.state(shape), wave.period, 1e-10)
    ours, rate = np.exp(msc.exponents(shape) * wave.period), leading_rate(full, wave.period)
    gap = distance(ours, full[np.argsort(-np.abs(full))][: len(ours) if msc.partial else None])
    assert gap < TOLERANCE * np.abs(full).max(), f"multipliers on {shape} are off by {gap:.0e}"
    assert not abs(stability.exponent.real - rate) > TOLERANCE, f"{stability}, not {rate}"
    wrong = "stable" if rate > 0 else "unstable"
    assert abs(rate) < 1e-9 or stability.verdict != wrong, f"{stability}, but the rate is {rate}"
    return stability.verdict, rate


def outcome(seed):
    model = draw(seed)
    try:
        wave = model.wave()
    except pm.Error as error:
        return "no wave", error
    larger = list(model.shape)
    for axis in np.tile(np.argsort(larger), 3):
        if math.prod(larger) // larger[axis] * (larger[axis] + model.shape[axis]) <= 36:
            larger[axis] += model.shape[axis]
    try:
        msc = pm.master_stability_curves(wave, engine="native")
        verdicts, rates = zip(
            *(check_torus(model, msc, shape) for shape in (model.shape, tuple(larger))), strict=True
        )
        overall = msc.stability()
        if overall.verdict != "undetermined":
            assert max(rates) < overall.exponent.real + TOLERANCE, (
                f"{overall}, but a torus has {max(rates)}"
            )
        if overall.verdict == "unstable":
            rate = twisted_rate(model, wave, overall.phi)
            assert abs(rate - overall.exponent.real) < TOLERANCE, f"{overall}, not {rate}"
    except pm.Error as error:
        return "refused", error
    except AssertionError as error:
        return "wrong", error
    detail = (
        f"{model.name}, k = {wave.label}: {verdicts[0]} on {model.shape}, "
        f"{verdicts[1]} on {tuple(larger)}, {overall.verdict} on all"
    )
    return "undetermined" if "undetermined" in (*verdicts, overall.verdict) else "right", detail


if __name__ == "__main__":
    warnings.simplefilter("ignore", pm.FarFromGuess)
    sys.exit(tally_arguments(outcome, limit=40))
