"""Ask for waves of published models by the default calls, and check them by shooting.

Usage: python benchmarks/textbook_models.py [NAME[:Q] ...] [--engine biftool] [--limit SECONDS]
"""

import argparse
import os
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np  # noqa: E402
from limited import OverTime, cpu_limit  # noqa: E402
from shooting import shoot  # noqa: E402
from textbook import CASES  # noqa: E402

import pyddemsc as pm  # noqa: E402

COPIES = 3


def answer(case, turns, engine):
    """The wave, its verdict, and the CPU seconds that this process spent on each."""
    start = time.process_time()
    wave = pm.find_wave(case.ring(), case.nodes, wavenumber=turns / case.nodes)
    found = time.process_time()
    stability = pm.master_stability_curves(wave, engine=engine).stability(COPIES * case.nodes)
    return wave, stability, found - start, time.process_time() - found


def checked(case, wave, stability):
    """Right, undetermined or wrong, with the differences from the whole ring."""
    period, growth = shoot(case.velocity, wave, case.nodes, COPIES)
    slip, miss = abs(period / wave.period - 1), abs(growth - stability.exponent.real) * period
    expected = "unstable" if growth > 0 else "stable"
    if not slip < 1e-7 or miss > 1e-6 + stability.error * period:
        kind = "wrong"
    elif stability.verdict == "undetermined" or np.isnan(miss):
        kind = "undetermined"
    else:
        kind = "right" if stability.verdict == expected else "wrong"
    return kind, f"off by {slip:.0e} in T, {miss:.0e} in T Re(lambda)"


def outcome(case, turns, engine, limit):
    try:
        with cpu_limit(limit):
            wave, stability, finding, judging = answer(case, turns, engine)
    except OverTime:
        return "over time", np.nan, f"more than {limit:g} s"
    except pm.Error as error:
        return "refused", np.nan, f"{type(error).__name__}: {' '.join(str(error).split())}"
    try:
        with cpu_limit(5 * limit):
            kind, differences = checked(case, wave, stability)
    except OverTime:
        kind, differences = "unchecked", "shooting took too long"
    text = (
        f"{wave.route}, T = {wave.period:.10g}, {stability.verdict} {stability.exponent.real:.6g}, "
        f"{finding:.1f} + {judging:.1f} s, {differences}"
    )
    return kind, finding + judging, text


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CASES)}; NAME:Q asks for one k")
    parser.add_argument("--engine", default="native", choices=["native", "biftool"])
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for one request")
    args = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    counts, seconds = Counter(), []
    for request in args.names or CASES:
        name, _, only = request.partition(":")
        if name not in CASES:
            parser.error(f"no case is called {name}")
        for turns in [int(only)] if only else CASES[name].turns:
            kind, spent, text = outcome(CASES[name], turns, args.engine, args.limit)
            counts[kind] += 1
            seconds += [] if np.isnan(spent) else [spent]
            print(f"{name} {turns}/{CASES[name].nodes}: {kind}: {text}", flush=True)
    print(dict(counts))
    if seconds:
        print(f"CPU seconds: median {np.median(seconds):.1f}, most {max(seconds):.1f}")
        print(f"Answered within 30 s: {np.sum(np.array(seconds) <= 30)} of {counts.total()}")
    sys.exit(counts["wrong"] > 0)
