"""Jobs that are timed on this checkout and on the release. They use only public calls.

Usage: python benchmarks/jobs.py NAME

It prints the seconds, and then what came out. PYTHONPATH chooses the checkout.
"""

import importlib
import sys
import time
from pathlib import Path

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


def family():
    seconds, result = timed(pm.continue_wave, pulse(1 / 12), "k", 1 / 200, engine="native")
    if not result.complete:
        raise SystemExit(result.reason)
    return seconds, f"{len(result)} waves and {len(result.special_points)} special points"


def figures():
    sys.path.insert(0, str(EXAMPLES))
    times = [timed(importlib.import_module(f"figure{n}").compute, "native")[0] for n in (1, 2, 3)]
    return sum(times), " + ".join(f"{seconds:.0f}" for seconds in times)


def wide_bridge():
    wave = wide_pulse()
    seconds, curve = timed(pm.curve_through_zero, wave, engine="biftool")
    exact = pm.curve_through_zero(wave, engine="native")
    return seconds, f"within {abs(curve.exponent - exact(curve.phi)).max():.0e} of the other engine"


JOBS = {job.__name__: job for job in (family, figures, wide_bridge)}

if __name__ == "__main__":
    print(*JOBS[sys.argv[1]](), sep="\n")
