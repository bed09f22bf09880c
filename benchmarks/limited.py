"""A limit on the time that one case of a benchmark may take."""

import signal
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
