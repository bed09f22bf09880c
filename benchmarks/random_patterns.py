"""Find and judge hostile random states at rest, and follow each through a parameter.

Usage: python benchmarks/random_patterns.py FIRST_SEED COUNT [--limit SECONDS]

The models are those of tests/hostile_patterns.py, which checks them on whole rings.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from hostile_patterns import draw, outcome  # noqa: E402
from limited import tally_arguments  # noqa: E402

if __name__ == "__main__":
    sys.exit(tally_arguments(lambda seed: outcome(draw(seed), family=True)))
