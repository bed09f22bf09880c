"""Find and judge the fronts of random bistable chains.

Usage: python benchmarks/random_fronts.py FIRST_SEED COUNT [--limit SECONDS]

The models are those of tests/hostile_fronts.py, which simulates them on clamped chains.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from hostile_fronts import draw, outcome  # noqa: E402
from limited import tally_arguments  # noqa: E402

if __name__ == "__main__":
    sys.exit(tally_arguments(lambda seed: outcome(draw(seed))))
