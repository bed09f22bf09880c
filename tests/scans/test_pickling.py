import pickle

import numpy as np
import pytest
from scan_support import EQUATIONS, Inline, landau, landau_wave

import pyddemsc as pm
from pyddemsc.scans.run import scan


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture(scope="module")
def wave():
    return landau_wave()


@pytest.mark.parametrize(
    "make",
    [
        landau,
        lambda: pm.Torus({"u": "-u**3 + c*(u[1, 0] + u[0, -1])"}, {"c": 1}, shape=(3, 4)),
        lambda: pm.Chromatic(
            {"A": {"equations": EQUATIONS}, "B": {"equations": EQUATIONS}},
            parameters={"alpha": 1, "beta": 3},
        ),
    ],
)
def test_models(make):
    model = make()
    twin = copied(model)
    assert type(twin) is type(model) and twin == model
    assert (twin.expressions, twin.offsets) == (model.expressions, model.offsets)


def test_a_wave_and_its_curves_after_use(wave):
    curves = pm.master_stability_curves(wave, engine="native")
    before = curves.stability(), curves.stability(16), curves.exponents(16).tolist()
    twin = copied(curves)
    assert (twin.stability(), twin.stability(16), twin.exponents(16).tolist()) == before
    assert np.array_equal(twin.wave.samples(), wave.samples())
    assert pm.long_wave_expansion(twin.wave) == pm.long_wave_expansion(wave)


def test_a_family_and_a_boundary(wave):
    family = pm.continue_wave(wave, "alpha", -0.2, engine="native")
    twin = copied(family)
    np.testing.assert_equal(twin.table(), family.table())
    assert "eckhaus" in twin.table()["special"]
    assert twin.at(0.5).period == family.at(0.5).period
    boundary = pm.continue_boundary(twin.special_points[0], "k", 0.13, engine="native")
    np.testing.assert_equal(copied(boundary).table(), boundary.table())


def test_smaller_results(wave):
    for result in (
        pm.long_wave_expansion(wave),
        pm.phase_response(wave),
        pm.floquet_bundle(wave, 8, 0j),
        pm.find_hopf(wave.ring, 1 / 8, "alpha", (-1, 0), state=[0, 0]),
        pm.simulate(wave.ring, wave.state(8), 1.0),
    ):
        twin = copied(result)
        numbers = {n: v for n, v in vars(result).items() if isinstance(v, float | np.ndarray)}
        np.testing.assert_equal({name: getattr(twin, name) for name in numbers}, numbers)
        assert repr(twin) == repr(result)


@pytest.mark.parametrize(
    "kind", [pm.ConvergenceError, pm.EngineError, pm.ModelError, pm.Interrupted]
)
def test_errors_keep_their_partial_result(wave, kind):
    error = kind("It stopped.")
    error.partial = scan(wave, {"alpha": [1]}, executor=Inline(), engine="native")
    twin = copied(error)
    assert type(twin) is kind and str(twin) == "It stopped."
    np.testing.assert_equal(twin.partial.table(), error.partial.table())
