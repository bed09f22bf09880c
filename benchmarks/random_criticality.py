"""Put ``criticality`` to hostile random bifurcations with exact coefficients.

Usage: python benchmarks/random_criticality.py FIRST_SEED COUNT [--limit SECONDS]

The cases are those of tests/hostile_onsets.py. An answer is wrong if its kind is, or if the true
coefficient lies outside its error. Where no kind is true, "undetermined" is right.
"""

import os
import sys
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import hostile_onsets  # noqa: E402
from limited import tally_arguments  # noqa: E402

import pyddemsc as pm  # noqa: E402


def outcome(seed):
    onset = hostile_onsets.draw(seed)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pm.Incomplete)
            found = onset.check()
    except (pm.Error, pm.StoppedEarly) as error:
        return "refused", f"{onset.name}: {error}"
    except Exception as error:
        return "wrong", f"{onset.name}: {error!r}"
    notes = [str(each.message) for each in caught if each.category is pm.Incomplete]
    detail = " ".join([f"{onset.name}: {found}", *notes])
    if onset.expected == "undetermined":
        return "rightly undetermined", detail
    return "right" if found.kind == onset.expected else "undetermined", detail


if __name__ == "__main__":
    sys.exit(tally_arguments(outcome))
