"""Workers change nothing in a family or a diagram."""

from concurrent.futures import Executor, Future, ThreadPoolExecutor

import landau
import numpy as np
import pytest

import pyddemsc as pm


def assert_same_tables(first, second):
    assert first.keys() == second.keys()
    for name, column in first.items():
        np.testing.assert_array_equal(column, second[name], name)


def test_a_family(engine):
    def run(workers):
        wave, to = landau.wave(1 / 7, 0.5), 0.15 if engine == "native" else 0.45
        return pm.continue_wave(wave, "alpha", to, rings=[21], engine=engine, workers=workers)

    alone, shared = run(1), run(2)
    assert shared.engine == engine and len(shared) > 9
    assert list(map(str, alone.special_points)) == list(map(str, shared.special_points))
    assert alone.stretches(21) == shared.stretches(21)
    assert_same_tables(alone.table(), shared.table())


def test_a_family_that_stops_early_on_an_executor():
    def run(workers):
        with pytest.warns(pm.StoppedEarly, match="max_points"):
            options = {"max_points": 11, "engine": "native", "workers": workers}
            return pm.continue_wave(landau.wave(1 / 7), "k", 0.05, **options)

    with ThreadPoolExecutor(2) as threads:
        assert_same_tables(run(1).table(), run(threads).table())


def test_an_interrupt_keeps_the_sections_that_were_judged():
    class InterruptedAtTheSecondTask(Executor):
        used = False

        def submit(self, task, *arguments):
            if self.used:
                raise KeyboardInterrupt
            self.used, future = True, Future()
            future.set_result(task(*arguments))
            return future

    def run(workers):
        return pm.continue_wave(landau.wave(1 / 7), "k", 0.02, engine="native", workers=workers)

    with pytest.raises(pm.Interrupted) as stop:
        run(InterruptedAtTheSecondTask())
    kept, whole = stop.value.partial.table(), run(1).table()
    assert 9 <= len(kept["k"]) < len(whole["k"])
    assert_same_tables(kept, {name: column[: len(kept["k"])] for name, column in whole.items()})


def test_a_diagram():
    def run(workers):
        options = {"wavenumbers": (0.12, 0.18), "levels": 2, "engine": "native"}
        return pm.stability_diagram(
            landau.wave(1 / 7), "alpha", (0.4, 1.0), **options, workers=workers
        )

    alone, shared = run(1), run(2)
    assert [each.kind for each in shared.boundaries] == ["eckhaus"]
    assert alone.strokes == shared.strokes
    assert_same_tables(alone.table(), shared.table())


@pytest.mark.parametrize("workers", [0, -2, 1.5, "two"])
def test_a_bad_number_of_workers(workers):
    with pytest.raises(pm.InputError, match="workers"):
        pm.continue_wave(landau.wave(), "alpha", 1.1, engine="native", workers=workers)
