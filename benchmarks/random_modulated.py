"""Judge hostile random modulated waves with exact Lyapunov exponents.

Usage: python benchmarks/random_modulated.py FIRST_SEED COUNT [--sign-only] [--limit SECONDS]

The waves are those of tests/hostile_tori.py. A result is right if its verdict is, and the true
exponent lies within its error.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from hostile_tori import draw, outcome  # noqa: E402
from limited import seed_parser, tally  # noqa: E402


def main():
    parser = seed_parser(limit=60)
    parser.add_argument("--sign-only", action="store_true", help="judge as a family does")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.count)
    return tally(lambda seed: outcome(draw(seed), args.sign_only), seeds, args.limit)


if __name__ == "__main__":
    sys.exit(main())
