"""BLAS keeps to one thread during a run, and runs on several threads leave each other alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import landau
import pytest
from scipy.integrate import LSODA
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


def test_simulations_that_overlap_hide_no_warning_of_ours(monkeypatch):
    """The first to start is the first to end, as happens in a scan on threads."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))
    ring = pm.Ring({"u": "-u + u[1](t - 0.5)"})

    def step(solver, original=LSODA.step):
        if threading.current_thread() is threading.main_thread():
            second_in.set()
            assert first_out.wait(60)
            warnings.warn("meanwhile", pm.Slow, stacklevel=1)
        else:
            first_in.set()
            assert second_in.wait(60)
        return original(solver)

    def simulate():
        pm.simulate(ring, [[1.0], [0.0]], duration=0.1)

    monkeypatch.setattr(LSODA, "step", step)
    with pytest.warns(pm.Slow, match="meanwhile"), ThreadPoolExecutor(1) as executor:
        before = list(warnings.filters)
        executor.submit(simulate).add_done_callback(lambda _: first_out.set())
        assert first_in.wait(60)
        simulate()
        assert warnings.filters == before
