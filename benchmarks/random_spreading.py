"""Put ``spreading`` to hostile random chains with exact growth rates.

Usage: python benchmarks/random_spreading.py FIRST_SEED COUNT

The chains are those of tests/chain/hostile_chains.py. A result is wrong if its kind is, or if a
speed or the rate at one of eight velocities is off by more than its stated error.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "chain"))

import numpy as np  # noqa: E402
from hostile_chains import check, draw  # noqa: E402
from limited import tally_arguments  # noqa: E402

import pyddemsc as pm  # noqa: E402


def outcome(seed):
    chain = draw(seed)
    try:
        spread = check(chain)
    except pm.Error as error:
        return "refused", f"{chain.kind}, {error}"
    except Exception as error:
        return "wrong", f"{chain.kind}, {error!r}"
    rate, error = spread.at_rest
    detail = " ".join([f"{chain.kind}, {spread.kind} at {rate:.3g} +- {error:.0e}", *spread.notes])
    if spread.kind == "undetermined":
        return "undetermined" + ", with no simple answer" * (not chain.is_simple), detail
    return "right" + ", but lacks a speed" * bool(np.isnan(spread.speeds).any()), detail


if __name__ == "__main__":
    sys.exit(tally_arguments(outcome))
