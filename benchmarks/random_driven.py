"""Check random driven rings against shooting on the whole ring: right, not locked, refused, wrong.

The drives have harmonics, pulses and lags, and units of time and size vary over six decades. A
ring that is said not to lock is simulated again, in plain NumPy.

Usage: python benchmarks/random_driven.py FIRST_SEED COUNT
"""

import os
import re
import sys
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np  # noqa: E402
from driven import ahead, shot  # noqa: E402
from limited import tally_arguments  # noqa: E402
from oracles import distance  # noqa: E402
from scipy.integrate import odeint  # noqa: E402

import pyddemsc as pm  # noqa: E402

# DRIVE stands for the drive and PULL for the coupling. Each a, b and c lies in (0, 1).
NODES = {
    "Duffing": {"x": "v", "v": "-0.3*a*v - 0.05*v - (2*b - 0.7)*x - x**3 + PULL + DRIVE"},
    "van der Pol": {"x": "v", "v": "2*a*(1 - x**2)*v - x + PULL + 2*DRIVE"},
    "parametric": {"x": "v", "v": "-0.2*a*v - 0.05*v - (b + DRIVE)*x - x**3 + PULL"},
    "excitable": {"x": "3*(x - x**3/3 - v) + PULL + 2*DRIVE", "v": "0.3*(x + 0.5 + a - 0.5*b*v)"},
    "kinks": {"x": "2*a - sin(x) + PULL + 2*DRIVE"},
    "pendula": {"x": "v", "v": "a - (0.3 + b)*v - sin(x) + PULL + DRIVE"},
}
DRIVES = [
    "cos(P)",
    "sin(P)**2",
    "cos(2*P) + 0.7*sin(3*P + 1)",
    "exp(20*(cos(P) - 1))",
    "tanh(4*sin(P))",
]


def draw(seed):
    """The kind of node, the equations, their parameters, the spacing of any kinks, and a start."""
    generator = np.random.default_rng(seed)
    name, nodes = list(NODES)[seed % len(NODES)], int(generator.integers(2, 7))
    kinked = name in ("kinks", "pendula")
    spacing = 2 * np.pi * int(generator.integers(nodes)) / nodes * kinked
    crests = int(generator.integers(nodes) * generator.integers(2))
    rate, unit = 10.0 ** generator.integers(-3, 4, 2)
    unit = 1.0 if kinked else unit
    drive = generator.choice(DRIVES).replace("P", f"(w*t - 2*pi*{crests}*n/{nodes})")
    pull = f"0.4*c*(x[1] - 2*x + x[-1]) + {generator.choice([0, 0.1])}*(x[1] - x)"
    equations = {}
    for variable, text in NODES[name].items():
        text = text.replace("DRIVE", f"A*({drive})").replace("PULL", pull)
        text = re.sub(r"\b[xv]\b(\[-?1\])?", rf"(\g<0>/{unit})", text)
        equations[variable] = f"{rate * unit}*({text})"
    parameters = dict(zip("abcA", generator.uniform(0.05, 1, 4).round(3).tolist(), strict=True))
    parameters["w"] = rate * round(generator.uniform(0.5, 2.2), 3)
    start = unit * generator.normal(size=(nodes, len(equations)))
    start[:, 0] += spacing * np.arange(nodes)
    return name, equations, parameters, spacing if kinked else None, start


def in_numpy(equations, parameters, spacing):
    """The whole ring's velocity, from our own text and with none of the package's code."""
    code = compile(", ".join(equations.values()).replace("x[", "X[") + ",", "ring", "eval")

    def velocity(t, n, x, v=None):
        names = {
            "t": t,
            "n": n,
            "x": x,
            "v": v,
            "X": {m: ahead(x, m, spacing or 0) for m in (-1, 1)},
        }
        return eval(code, vars(np), names | parameters)

    return velocity


def locks(velocity, start, period, kinked):
    """After how many periods a plain simulation repeats, or 0."""

    def rates(flat, time):
        return np.stack(
            velocity(time, np.arange(len(start)), *flat.reshape(start.shape).T), -1
        ).ravel()

    size, times = np.abs(start).max(), period * np.arange(150)
    run = odeint(rates, start.ravel(), times, rtol=1e-9, atol=1e-10 * size, mxstep=10**6)
    changes = run[-2:-34:-1] - run[-1]
    gaps = np.abs(np.sin(changes / 2) if kinked else changes / size).max(axis=1)
    return int(np.argmax(gaps < 1e-6) + 1) if gaps.min() < 1e-6 else 0


def fault(velocity, wave, nodes):
    """What shooting contradicts, or "", and the verdicts."""
    curves, verdicts = pm.master_stability_curves(wave, engine="native"), []
    overall = curves.stability()
    for size in (nodes, 3 * nodes):
        exponents, gap = shot(velocity, wave, size)
        theirs, ours = (np.exp(each * wave.period) for each in (exponents, curves.exponents(size)))
        largest, growth = max(np.abs(theirs).max(), 1), exponents.real.max()
        miss = max(distance(theirs, ours), gap / wave.scales.max()) / largest
        verdicts.append(curves.stability(size).verdict)
        if miss > 1e-7 or verdicts[-1] == ("stable" if growth > 0 else "unstable"):
            return f"{verdicts[-1]} on {size} nodes, off by {miss:.0e}", verdicts
        if growth > max(overall.exponent.real, 0) + overall.error + 1e-7 / wave.period:
            return f"{overall}, but {size} nodes grow at {growth:.3e}", verdicts
    return "", [*verdicts, overall.verdict]


def outcome(seed):
    name, equations, parameters, spacing, start = draw(seed)
    ring = pm.Ring(equations, parameters, angles=["x"] * (spacing is not None))
    velocity = in_numpy(equations, parameters, spacing)
    try:
        wave = pm.find_wave(ring, initial=start, spacing=spacing)
    except pm.NoWaveError as error:
        if count := locks(velocity, start, ring.drive.period, spacing is not None):
            return "wrong", f"{name} locks with {count} periods, but: {error}"
        return "not locked", name
    try:
        with warnings.catch_warnings(action="ignore", category=pm.StoppedEarly):
            family = pm.continue_wave(
                wave, "w", 1.03 * parameters["w"], engine="native", max_points=12
            )
        verdicts = []
        for each in (wave, family.waves[-1]):
            velocity = in_numpy(equations, dict(each.ring.parameters), spacing)
            trouble, found = fault(velocity, each, len(start))
            if trouble:
                return "wrong", f"{name}: {trouble}"
            verdicts += found
    except pm.Error as error:
        return "refused", f"{name}: {error}"
    kind = "undetermined" if "undetermined" in verdicts else "right"
    return kind, f"{name}, {wave.drive_periods} periods, cell {wave.cell}, {verdicts[2]}"


if __name__ == "__main__":
    sys.exit(tally_arguments(outcome, 90))
