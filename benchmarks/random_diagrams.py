"""Draw hostile random stability diagrams, and compare them with their exact regions.

Usage: python benchmarks/random_diagrams.py FIRST_SEED COUNT [--kinds NAME ...]

The cases are those of tests/hostile_diagrams.py. A diagram is wrong if a point of a boundary is
off the true one, if a cell away from the true boundaries has a false shade, or if a boundary is
missing and no note says so. It is undetermined if it has such a cell with no verdict, or such a
note.
"""

import os
import sys
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import hostile_diagrams  # noqa: E402
from limited import seed_parser, tally  # noqa: E402

import pyddemsc as pm  # noqa: E402


def outcome(seed):
    case = hostile_diagrams.draw(seed)
    scope = f"{case.nodes} nodes" if case.nodes else "all sizes"
    name = f"{case.kind}, {scope}" + ", in k" * (case.wavenumber is None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pm.Incomplete)
            kind, detail = hostile_diagrams.judge(case, case.diagram())
    except pm.Error as error:
        kind, detail = "refused", error
    except Exception as error:
        kind, detail = "wrong", repr(error)
    if kind in ("undetermined", "refused") and case.kind in hostile_diagrams.MULTIPLE:
        kind += ", at a multiple crossing"
    return kind, f"[{name}] {detail}"


def main():
    kinds = hostile_diagrams.KINDS
    parser = seed_parser(limit=60)
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds)
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.count)
    chosen = [seed for seed in seeds if hostile_diagrams.draw(seed).kind in args.kinds]
    return tally(outcome, chosen, args.limit)


if __name__ == "__main__":
    sys.exit(main())
