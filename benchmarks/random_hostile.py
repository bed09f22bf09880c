"""Put the routes to a verdict to hostile random networks with exact spectra.

Usage: python benchmarks/random_hostile.py FIRST_SEED COUNT [--routes NAME ...] [--one-step]

The networks are those of tests/hostile.py. Each is put to the named routes, by default to all
that it has. "Undetermined" counts as wrong wherever the true rate is over 1e-8 from 0.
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

import hostile  # noqa: E402
from limited import OverTime, cpu_limit  # noqa: E402

import pyddemsc as pm  # noqa: E402
from pyddemsc.family import follow  # noqa: E402


def outcome(check, network, wave, limit):
    try:
        with cpu_limit(limit), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pm.Incomplete)
            check(network, wave)
    except OverTime:
        return "over time", ""
    except AssertionError as error:
        return "wrong", error
    except pm.Error as error:
        return "refused", error
    except Exception as error:
        return "wrong", repr(error)
    notes = [each.message for each in caught if each.category is pm.Incomplete]
    return ("right, with a warning", notes[0]) if notes else ("right", "")


def main():
    checks = {"verdicts": hostile.check_verdicts, **hostile.ROUTES}
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--routes", nargs="+", choices=checks, default=list(checks))
    parser.add_argument("--limit", type=float, default=30, help="CPU seconds for one route")
    parser.add_argument(
        "--one-step",
        action="store_true",
        help="let families and diagrams skip the nearly equal waves between a line's ends",
    )
    args = parser.parse_args()
    if args.one_step:
        # A first step is a quarter of the longest.
        follow._RESOLUTION[True] = 4.1
    counts = {name: Counter() for name in args.routes}
    for seed in range(args.first, args.first + args.count):
        network = hostile.draw(seed)
        wave = network.wave()
        for name in (each for each in args.routes if hostile.has_route(network, each)):
            began = time.process_time()
            kind, detail = outcome(checks[name], network, wave, args.limit)
            counts[name][kind] += 1
            spent = time.process_time() - began
            print(f"{seed} ({network.kind}), {name}: {kind} ({spent:.1f} s) {detail}", flush=True)
    for name, count in counts.items():
        print(f"{name}: {dict(count)}")
    return any(count["wrong"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
