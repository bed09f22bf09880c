"""Jobs that are timed on this checkout and on the release. They use only public calls.

Usage: python benchmarks/jobs.py NAME

It prints the seconds, and then what came out and the peak memory. PYTHONPATH chooses the checkout.
"""

import importlib
import resource
import sys
import time
from pathlib import Path

import numpy as np

import pyddemsc as pm

EXAMPLES = Path(pm.__file__).resolve().parents[1] / "examples"
RECOVERY = "0.08*(V + 0.7 - 0.8*W)"


def timed(work, *arguments, **options):
    began = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - began, result


def pulse(wavenumber=1 / 20):
    wave = pm.find_wave(pm.read_model(EXAMPLES / "fhn.toml"), nodes=20)
    if wavenumber == wave.wavenumber:
        return wave
    return pm.continue_wave(wave, "k", wavenumber, engine="native", stability=False).at(wavenumber)


def wide_pulse():
    coupled = "V - V^3/3 - W + 0.2 + sum(exp(-abs(j))*(V[j] - V), j, -20, 20)"
    return pm.find_wave(pm.Ring({"V": coupled, "W": RECOVERY}), nodes=50)


def figures():
    sys.path.insert(0, str(EXAMPLES))
    times = [timed(importlib.import_module(f"figure{n}").compute, "native")[0] for n in (1, 2, 3)]
    return sum(times), " + ".join(f"{seconds:.0f}" for seconds in times)


def wide_bridge():
    wave = wide_pulse()
    seconds, curve = timed(pm.curve_through_zero, wave, engine="biftool")
    exact = pm.curve_through_zero(wave, engine="native")
    return seconds, f"within {abs(curve.exponent - exact(curve.phi)).max():.0e} of the other engine"


def bands():
    equations = {
        "u": "w*u^2 - 0.45*u + 4*(u[1] - 2*u + u[-1])",
        "w": "A - w - w*u^2 + 365*(w[1] - w)",
    }
    hopf = pm.find_hopf(pm.Ring(equations, {"A": 3.2}), 1 / 40, "A", (3.2, 1), state=[7, 0.065])
    return pm.continue_from_hopf(hopf, 2.0, stability=False, engine="native").waves[-1]


def special_values(family):
    return ", ".join(f"{point.kind} at {point.value:.7g}" for point in family.special_points)


def klausmeier_diagram():
    options = {"wavenumbers": (0.01, 0.055), "engine": "native"}
    seconds, result = timed(pm.stability_diagram, bands(), "A", (1, 3), **options)
    return seconds, repr(result)


def small_diagrams():
    """The two of the manual's kind, for a ring of Stuart-Landau oscillators."""
    law = "(a + 2j - (1 + 0.5j)*abs2(z))*z + D*(z[-1] - 2*z + z[1])"
    ring = pm.Ring({"z": law}, {"a": 1.0, "D": 0.5}, complex=["z"])
    wave = pm.find_wave(ring, nodes=10, wavenumber=1 / 10)
    planes = {"against": ("D", (0.2, 0.6)), "nodes": 10}, {"wavenumbers": (0.02, 0.2)}
    runs = [timed(pm.stability_diagram, wave, "a", (0.3, 1), engine="native", **p) for p in planes]
    return sum(seconds for seconds, _ in runs), " + ".join(f"{each:.0f}" for each, _ in runs)


def delayed_pulse():
    coupled = "V - V^3/3 - W + 0.2 + V[-1](t - s) - 2*V + V[1](t - s)"
    ring = pm.Ring({"V": coupled, "W": RECOVERY}, {"s": 0.0})
    return pm.correct_wave(ring, pulse().samples(), 29.57, 1 / 20)


def delayed_family():
    seconds, result = timed(pm.continue_wave, delayed_pulse(), "s", 0.5, engine="native")
    return seconds, f"{len(result)} waves, {result.points[-1].verdict} at the end"


def lattice_family():
    diffusion = "V[1, 0] + V[-1, 0] + V[0, 1] + V[0, -1] - 4*V"
    lattice = pm.Lattice({"V": f"V - V^3/3 - W + 0.2 + {diffusion}", "W": RECOVERY})
    wave = pm.correct_wave(lattice, pulse().samples(), 29.57, (1 / 20, 0))
    seconds, result = timed(pm.continue_wave, wave, "direction", np.pi / 4, engine="native")
    return seconds, f"{len(result)} waves; {special_values(result)}"


def kuramoto(periods):
    pulls = "sin(th[1](t - s) - th) + sin(th[-1](t - s) - th)"
    ring = pm.Ring({"th": f"1 + 0.1*({pulls})"}, {"s": 2 * np.pi * periods}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, 1 / 8)
    seconds, result = timed(pm.continue_wave, wave, "s", 2 * np.pi * periods, engine="native")
    return seconds, result.points[0].verdict


def short_delay():
    return kuramoto(1)


def long_delay():
    return kuramoto(10)


JOBS = {
    job.__name__: job
    for job in (
        *(figures, wide_bridge, klausmeier_diagram, small_diagrams),
        *(lattice_family, delayed_family, short_delay, long_delay),
    )
}

if __name__ == "__main__":
    seconds, outcome = JOBS[sys.argv[1]]()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(seconds, f"{outcome}; {megabytes:.0f} MB", sep="\n")
