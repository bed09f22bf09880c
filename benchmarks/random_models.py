"""Check results on many random rings, and count: right, refused, wrong.

Usage: python benchmarks/random_models.py FIRST_SEED COUNT [--kind stiff|relaxation]
    [--engine biftool]
"""

import argparse
import os
import sys
import warnings
from collections import Counter
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import random_rings  # noqa: E402
from limited import OverTime, cpu_limit  # noqa: E402

import pyddemsc as pm  # noqa: E402


def outcome(seed, engine, kind):
    mild = kind == "mild"
    model = random_rings.draw(seed) if mild else random_rings.draw_hard(seed, kind)
    try:
        wave = model.wave()
    except pm.Error as error:
        return "no wave", error
    try:
        msc = pm.master_stability_curves(wave, engine=engine)
        random_rings.check_spectrum(model, wave, msc)
        verdicts = {(msc.stability(model.nodes).verdict, msc.stability().verdict)}
        if engine == "native" and mild:
            verdicts = random_rings.check_invariance(model, wave, msc)
        if engine == "native" and mild and seed % 4 == 0:
            random_rings.check_other_routes(wave, msc)
    except pm.Error as error:
        return "refused", error
    except AssertionError as error:
        return "wrong", error
    if len(verdicts) > 1 or "undetermined" in next(iter(verdicts)):
        return "undetermined", verdicts
    return "right", "{} on its ring, {} on all".format(*verdicts.pop())


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--engine", default="native", choices=["native", "biftool"])
    parser.add_argument("--kind", default="mild", choices=["mild", "stiff", "relaxation"])
    parser.add_argument("--limit", type=float, default=120, help="CPU seconds for one model")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pm.StoppedEarly)
    counts = Counter()
    for seed in range(args.first, args.first + args.count):
        try:
            with cpu_limit(args.limit):
                kind, detail = outcome(seed, args.engine, args.kind)
        except OverTime:
            kind, detail = "over time", f"more than {args.limit:g} s"
        counts[kind] += 1
        print(f"{seed}: {kind}: {detail}", flush=True)
    print(dict(counts))
    sys.exit(counts["wrong"] > 0)
