"""A limit on the time that one case of a benchmark may take."""

import argparse
import signal
import time
from collections import Counter
from contextlib import contextmanager


class OverTime(BaseException):
    """No ``except Exception`` in the code under test may swallow it."""


@contextmanager
def cpu_limit(seconds):
    """Limit this process's CPU time, and to ten times that the wait for another, such as Octave."""

    def stop(*_):
        raise OverTime

    timers = {signal.ITIMER_PROF: signal.SIGPROF, signal.ITIMER_REAL: signal.SIGALRM}
    for (timer, number), factor in zip(timers.items(), (1, 10), strict=True):
        signal.signal(number, stop)
        signal.setitimer(timer, factor * seconds)
    try:
        yield
    finally:
        for timer in timers:
            signal.setitimer(timer, 0)


def tally(outcome, seeds, limit):
    """Print each seed's outcome under the limit, and their counts. True if any was wrong."""
    counts = Counter()
    for seed in seeds:
        began = time.process_time()
        try:
            with cpu_limit(limit):
                kind, detail = outcome(seed)
        except OverTime:
            kind, detail = "over time", f"more than {limit:g} s"
        counts[kind] += 1
        print(f"{seed}: {kind}: {detail} ({time.process_time() - began:.1f} s)", flush=True)
    print(dict(counts), f"in {time.process_time():.0f} s of CPU")
    return counts["wrong"] > 0


def tally_arguments(outcome, limit=30):
    """The same for the seeds and the limit that the command line gives."""
    args = seed_parser(limit).parse_args()
    return tally(outcome, range(args.first, args.first + args.count), args.limit)


def seed_parser(limit):
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=50)
    parser.add_argument("--limit", type=float, default=limit, help="CPU seconds for one case")
    return parser
