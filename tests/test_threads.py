"""BLAS keeps to one thread during a run, and gets its threads back."""

from contextlib import ExitStack

import landau
from threadpoolctl import threadpool_info, threadpool_limits

import pyddemsc as pm
from pyddemsc.progress import Progress


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_runs_that_overlap_restore_the_threads_when_the_last_ends():
    with threadpool_limits(2, "blas"), ExitStack() as second:
        with Progress("", False):
            second.enter_context(Progress("", False))
        assert counts() == {1}
        second.close()
        assert counts() == {2}
        pm.continue_wave(landau.wave(), "alpha", 1.1, engine="native")
        assert counts() == {2}
