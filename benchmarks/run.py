"""Measure every figure of docs/performance.md, with one BLAS thread.

Usage: python benchmarks/run.py [NAME ...]

Each case runs in a process of its own, so that none profits from another's caches. The exit status
is 1 if a target is missed.
"""

import argparse
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MPLBACKEND="Agg")

from cases import CASES  # noqa: E402

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    names = parser.parse_args().names or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"there is no case {', '.join(unknown)}. Choose from {', '.join(CASES)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name in names:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows = process.submit(CASES[name]).result()
        for text, met in rows:
            outcome = "" if met is None else ": target met" if met else ": TARGET MISSED"
            print(f"{name}: {text}{outcome}", flush=True)
            missed |= met is not None and not met
    sys.exit(missed)
