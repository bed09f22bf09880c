"""Check random rings with delays against the monodromy operator of the whole ring.

Usage: python benchmarks/random_delays.py [FIRST_SEED COUNT]

The wave and the multipliers to compare with come from tests/delay_oracle.py, which uses nothing of
the package. A model is right if a ring of 3 to 6 nodes has the same exponents right of min_real to
1e-7, and the same verdict, and if twisted rings bear out the verdict on all sizes.
"""

import argparse
import os
import sys
import time
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np  # noqa: E402
from delay_oracle import Equations, monodromy, multipliers, periodic_wave  # noqa: E402
from limited import OverTime, cpu_limit  # noqa: E402
from scipy.optimize import linear_sum_assignment  # noqa: E402
from scipy.signal import resample  # noqa: E402
from scipy.sparse.linalg import LinearOperator, eigs  # noqa: E402

import pyddemsc as pm  # noqa: E402

# Each oscillates alone. Its parameter a is drawn near 1, and the couplings are scaled by its size.
NODES = {
    "Stuart-Landau": (
        1.0,
        {"x": "(a - x**2 - y**2)*(x - 0.4*y) - 2*y", "y": "(a - x**2 - y**2)*(y + 0.4*x) + 2*x"},
    ),
    "van der Pol": (0.6, {"x": "a*(x - x**3/3) - y", "y": "x"}),
    "FitzHugh-Nagumo": (0.4, {"x": "x - x**3/3 - y + 0.6*a", "y": "0.25*(x + 0.7 - 0.6*y)"}),
    "Brusselator": (0.25, {"x": "1 - (3 + 0.4*a)*x + x**2*y", "y": "(2 + 0.4*a)*x - x**2*y"}),
    "Roessler": (0.2, {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 2*a)"}),
    "Mackey-Glass": (0.4, {"x": "2*a*x(t - 2)/(1 + x(t - 2)**6) - x"}),
    "Hutchinson": (0.3, {"x": "a*x*(1 - x(t - 1.8))"}),
    "delayed neuron": (0.8, {"x": "-x - 2.8*a*tanh(x(t - 1.2))"}),
    "Wilson-Cowan": (
        0.6,
        {"x": "-x + tanh(1.2*x - 2*a*y(t - 0.7) + 0.2)", "y": "-y + tanh(2*x(t - 0.4))"},
    ),
}
KINDS = ("one delay", "several", "in the node", "longer than the period", "growing with distance")
_FRACTIONS = "0 1/2 1/3 -1/3 1/4 -1/4 1/5 2/5 -1/5 1/6"
WAVENUMBERS = [Fraction(k) for k in _FRACTIONS.split()]
SAMPLES, ACCURACY = 97, 1e-7


@cache
def lone_cycle(name):
    """One period of the uncoupled node at a = 1, from Euler's method."""
    equations, step = Equations(NODES[name][1], a=1.0), 0.01
    rows, _, delays = np.transpose(equations.terms)
    rows, lags = rows.astype(int), np.rint(delays / step).astype(int)
    states = np.full((12_000, equations.size), 0.7)
    for now in range(lags.max(), len(states) - 1):
        states[now + 1] = states[now] + step * equations(states[now - lags, rows])
    above = states[:, 0] > states[6000:, 0].mean()
    first, last = np.flatnonzero(above[1:] & ~above[:-1])[-2:]
    return resample(states[first:last], SAMPLES).T, (last - first) * step


def couplings(kind, period, rng):
    """Pairs of an offset and a delay."""
    if kind == "growing with distance":
        step = rng.uniform(0.02, 0.25)
        pairs = [(m, step * abs(m)) for m in (-2, -1, 1, 2)]
    elif kind == "longer than the period":
        pairs = [(rng.choice([-1, 1]), rng.uniform(1.1, 2.0)), (rng.choice([-1, 1]), 0)]
    elif kind == "in the node":
        pairs = [(0, rng.uniform(0.05, 0.8)), (1, 0), (-1, 0)]
    elif kind == "several":
        pairs = [(m, rng.uniform(0.01, 0.8)) for m in (-1, 0, 1, rng.choice([-2, 2]))]
    else:
        delay = 10 ** rng.uniform(-2, -0.1)
        pairs = [(m, delay) for m in ((-1, 1), (1,))[rng.integers(2)]]
    return [(m, round(share * period, 3)) for m, share in pairs]


def draw(seed):
    """A title, equations, their parameters, k, and the wave that grows from the lone cycle."""
    rng = np.random.default_rng(seed)
    name, kind = list(NODES)[seed % len(NODES)], KINDS[seed % len(KINDS)]
    while True:
        (size, node), wave = NODES[name], lone_cycle(name)
        k, a = WAVENUMBERS[rng.integers(len(WAVENUMBERS))], round(rng.uniform(0.9, 1.2), 3)
        form = rng.choice(["({} - x)", "tanh({})", "sin({} - x)"])
        pairs, sign = couplings(kind, wave[1], rng), rng.choice([-1, 1, 1])
        terms = [
            f"{sign * size * rng.uniform(0.1, 0.8) / len(pairs):+.3f}*"
            + form.format(f"x[{m}]" + f"(t - {delay})" * bool(delay))
            for m, delay in pairs
        ]
        equations = {**node, "x": f"{node['x']} + c*({' '.join(terms)})"}
        for c in np.linspace(0, 1, 5):
            model = Equations(equations, a=1 + c * (a - 1), c=c)
            wave = wave and periodic_wave(model, *wave, float(k))
        # Only a wave that the samples resolve is fit to judge by.
        if wave and np.abs(np.fft.rfft(wave[0])[:, -4:]).max() < 1e-9 * SAMPLES:
            return f"{name}, {kind}, k = {k}", equations, {"a": a, "c": 1.0}, k, wave


def compare(msc, ring, nodes, intervals):
    """The largest error of an exponent, and the true verdict on the ring."""
    period, ours = msc.wave.period, msc.exponents(nodes)
    stages = min(1 + int(-msc.min_real * period / 10), intervals)
    theirs = np.log(multipliers(*ring, nodes, intervals, stages) + 1e-300 + 0j) / period
    leading = np.delete(theirs, np.argmin(np.abs(theirs))).real.max()
    verdict = "stable" if leading < 0 else "unstable"
    theirs = theirs[theirs.real > msc.min_real]
    if len(ours) != len(theirs):
        return np.inf, verdict
    gaps = np.abs(np.log(np.exp(np.subtract.outer(ours, theirs) * period))) / period
    return gaps[linear_sum_assignment(gaps)].max(), verdict


def growth(ring, nodes, twist):
    """The largest real part for perturbations that gain the phase ``twist`` round the ring."""
    size, advance = monodromy(*ring, nodes, 16, twist)
    if size < 60:
        return np.log(np.abs(np.linalg.eigvals(advance(np.eye(size)))).max()) / ring[2]
    operator = LinearOperator((size, size), advance, dtype=complex)
    values = eigs(operator, 4, v0=np.cos(np.arange(size) ** 2), return_eigenvectors=False)
    return np.log(np.abs(values).max()) / ring[2]


def outcome(equations, parameters, k, wave):
    """The class of the result, a remark, the error, and the CPU time of the curves."""
    samples, period = wave
    try:
        ours = pm.correct_wave(pm.Ring(equations, parameters), samples.T, period, float(k))
        began = time.process_time()
        msc = pm.master_stability_curves(ours, engine="native")
        seconds = time.process_time() - began
        nodes = {1: 3, 2: 4}.get(k.denominator, k.denominator)
        own, overall = msc.stability(nodes), msc.stability()
    except pm.Error as error:
        return "refused", error, 0, 0
    ring = Equations(equations, **parameters), samples, period, float(k)
    for intervals in (10, 20, 40):
        error, verdict = compare(msc, ring, nodes, intervals)
        if error < ACCURACY / 10:
            break
    if overall.verdict == "unstable":
        twists = [overall.phi * k.denominator] if abs(overall.phi) > 0 else [0.03]
    else:
        twists = np.pi * np.array([0.03, 0.2, 0.4, 0.6, 0.8, 1.0])
    highest = max(growth(ring, k.denominator, twist) for twist in twists)
    # The twist 0 has the trivial exponent, whose sign is rounding.
    truth = "unstable" if highest > 1e-9 or verdict == "unstable" else "stable"
    remark = (
        f"{own.verdict} on {nodes}, {overall.verdict} on all, {len(msc.exponents(nodes))} "
        f"exponents right of {msc.min_real:g}, to {error:.0e}, in {seconds:.1f} s"
    )
    contradicted = {own.verdict} - {verdict} | {overall.verdict} - {truth}
    few = len(msc.exponents(k.denominator)) < 3
    if error > ACCURACY or few or contradicted - {"undetermined"}:
        return "wrong", f"{remark}; in truth {verdict} and {truth}", error, seconds
    return "undetermined" if contradicted else "right", remark, error, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for one model")
    args = parser.parse_args()
    counts, figures = Counter(), []
    for seed in range(args.first, args.first + args.count):
        title, *model = draw(seed)
        try:
            with cpu_limit(args.limit):
                kind, remark, *measured = outcome(*model)
            figures += [measured] * (kind != "refused")
        except OverTime:
            kind, remark = "over time", f"more than {args.limit:g} s"
        counts[kind] += 1
        print(f"{seed}: {title}: {kind}: {remark}", flush=True)
    errors, seconds = np.reshape(figures, (-1, 2)).T
    print(dict(counts), f"in {time.process_time():.0f} s of CPU")
    if figures:
        print(f"largest error {errors.max():.0e}; curves in a median of", end=" ")
        print(f"{np.median(seconds):.1f} s, and at most {seconds.max():.1f} s")
    sys.exit(counts["wrong"] > 0)
