"""Check random mechanical chains against shooting on the whole ring: right, refused, wrong.

Even seeds are Hamiltonian. Odd ones are driven: cars in positions, or pendula with kinks.

Usage: python benchmarks/random_chains.py FIRST_SEED COUNT
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np  # noqa: E402
from chains import shot_multipliers  # noqa: E402
from limited import tally_arguments  # noqa: E402
from oracles import at, distance  # noqa: E402

import pyddemsc as pm  # noqa: E402

FUNCTIONS = {"sin": np.sin, "tanh": np.tanh, "exp": np.exp}


def draw(seed):
    """The force as text, the angles, and the options of find_wave."""
    generator = np.random.default_rng(seed)

    def number(low, high):
        return round(generator.uniform(low, high), 3)

    nodes = int(generator.integers(4, 9))
    turns = int(generator.integers(1, (nodes + 1) // 2))
    options = {"nodes": nodes, "wavenumber": turns / nodes}
    if seed % 2 == 0:
        a, b, c = number(-0.5, 0.5), number(0.2, 1), number(0, 0.2)
        spring = f"(D + {a}*D**2 + {b}*D**3)"
        force = f"{spring.replace('D', '(x[1] - x)')} - {spring.replace('D', '(x - x[-1])')}"
        force += f" + {c}*(x[2] - 2*x + x[-2])"
        options["amplitude"] = number(0.1, 0.6)
        if seed % 4:
            return f"{force} - {number(0.5, 2)}*sin(x)", [], options
        return force, [], options | {"spacing": number(-0.3, 0.3)}
    if seed % 4 == 1:
        springs = f"{number(0.5, 2)}*(x[1] - 2*x + x[-1]) + {number(0, 0.2)}*(v[1] - 2*v + v[-1])"
        return f"{number(0.6, 1.1)} - {number(0.4, 1.5)}*v - sin(x) + {springs}", ["x"], options
    force = f"{number(0.5, 0.9)}*(tanh(x[1] - x - 2) + 1 - v) + {number(0, 0.1)}*(v[1] - v)"
    return (
        force,
        [],
        {"nodes": nodes + 3, "wavenumber": -1 / (nodes + 3), "spacing": number(1.8, 2.2)},
    )


def in_numpy(force, step):
    """The whole ring's velocity, from our own text and with none of the package's code."""
    code = compile(force.replace("x[", "X[").replace("v[", "V["), "force", "eval")

    def velocity(state):
        x, v = state[..., 0], state[..., 1]
        places, nodes = np.arange(x.shape[-1]), x.shape[-1]
        near = range(-2, 3)
        names = {
            "X": {m: at(x, m) + step * nodes * ((places + m) // nodes) for m in near},
            "V": {m: at(v, m) for m in near},
        }
        return np.stack([v, eval(code, {"x": x, "v": v, **names, **FUNCTIONS})], -1)

    return velocity


def outcome(seed):
    force, angles, options = draw(seed)
    ring = pm.Ring({"x''": force.replace("v", "x'")}, angles=angles)
    try:
        wave = pm.find_wave(ring, **options)
    except pm.Error as error:
        return "no wave", error
    step = options.get("spacing", -2 * np.pi * options["wavenumber"] * bool(angles))
    try:
        msc = pm.master_stability_curves(wave, engine="native")
        overall, verdicts, worst = msc.stability(), [], 0.0
        for nodes in (options["nodes"], 3 * options["nodes"]):
            multipliers, gap = shot_multipliers(in_numpy(force, step), wave, nodes)
            ours = np.exp(msc.exponents(nodes) * wave.period)
            # Shooting splits the forced zeros by the root of its error, so they are left out.
            multipliers, ours = (
                m[np.argsort(abs(m - 1))[wave.zeros :]] for m in (multipliers, ours)
            )
            worst = max(worst, gap, distance(multipliers, ours) / max(abs(ours).max(), 1))
            growth = np.log(abs(multipliers).max()) / wave.period
            expected = "unstable" if growth > 1e-7 else "stable" if seed % 2 else "neutral"
            verdicts.append(msc.stability(nodes).verdict)
            if verdicts[-1] not in (expected, "undetermined") or worst > 1e-7:
                return "wrong", f"{verdicts[-1]} with growth {growth:.1e}, off by {worst:.0e}"
            if growth > max(overall.exponent.real, 0) + overall.error + 1e-7:
                return "wrong", f"{overall}, but {nodes} nodes grow at {growth:.3e}"
    except pm.Error as error:
        return "refused", error
    verdicts.append(overall.verdict)
    kind = "undetermined" if "undetermined" in verdicts else "right"
    return kind, f"{', '.join(verdicts)}; off by {worst:.0e}"


if __name__ == "__main__":
    sys.exit(tally_arguments(outcome))
