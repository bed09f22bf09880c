"""The starts from which a state at rest is found."""

import numpy as np
import pytest
from hostile_patterns import draw, outcome
from resting import brusselator, brusselator_ring, crest, diffusion, quintic, ring_eigenvalues

import pyddemsc as pm


@pytest.mark.parametrize(
    "asked", [{"wavenumber": 1 / 7}, {"nodes": 70, "wavenumber": 1 / 7}, {"cell": 7}]
)
def test_of_two_places_the_stable_one_is_taken(asked):
    pattern = pm.find_pattern(brusselator(), **asked)
    assert (pattern.cell, pattern.crests, pattern.speed) == (7, 1, 0)
    assert ring_eigenvalues(brusselator_ring(), pattern.values)[0].real < 0


def test_a_long_noisy_state_gives_its_cell():
    noise = 0.01 * np.random.default_rng(0).standard_normal((1800, 2))
    pattern = pm.find_pattern(brusselator(), initial=np.tile(crest(9), (200, 1)) + noise)
    assert pattern.cell == 9
    assert pattern.values[:, 0].max() == pytest.approx(3.2421348967, abs=1e-10)


def test_a_simulation_gives_the_state_that_it_ends_on():
    start = [2, 1.75] + 0.05 * np.random.default_rng(1).standard_normal((14, 2))
    run = pm.simulate(brusselator(), start, 400)
    pattern = pm.find_pattern(brusselator(), initial=run)
    assert pattern.state(14) == pytest.approx(run.states[-1], abs=1e-4)


def test_an_unstable_spot_is_found_from_beside_it():
    spot = pm.find_pattern(quintic(), initial=0.75 * (np.arange(21) == 10))
    assert spot.values.max() < 0.75 and pm.floquet_exponents(spot, 21)[0].real > 0.5


def test_a_pattern_grows_from_a_uniform_state_that_no_node_rests_at():
    ring = pm.Ring({"u": f"u - u^3 + 0.1*{diffusion('u')}"})
    assert np.abs(pm.find_pattern(ring, wavenumber=0.5).values) == pytest.approx(np.sqrt(0.6))


def test_a_drifting_pattern_is_sent_to_find_wave():
    equations = {
        "u": f"2 - 4.5*u + u^2*v + 9*{diffusion('u')} + 0.2*(u[1] - u[-1])",
        "v": f"3.5*u - u^2*v + 72*{diffusion('v')}",
    }
    with pytest.raises(pm.NoWaveError, match="drifts.*find_wave"):
        pm.find_pattern(pm.Ring(equations), initial=crest(24))


def test_find_wave_sends_a_pattern_to_find_pattern():
    with pytest.raises(pm.NoWaveError, match="find_pattern"):
        pm.find_wave(brusselator(), initial=crest(9))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, pm.InputError, "initial="),
        ({"wavenumber": 0.123456789}, pm.InputError, "simple fraction"),
        ({"wavenumber": 1 / 9, "cell": 8}, pm.InputError, "cell 9"),
        ({"wavenumber": 1 / 9, "nodes": 20}, pm.InputError, "does not divide"),
        ({"wavenumber": 1 / 2}, pm.NoWaveError, "does not grow"),
    ],
)
def test_what_cannot_be_had_is_explained(options, error, words):
    with pytest.raises(error, match=words):
        pm.find_pattern(brusselator(), **options)


def test_a_pattern_and_its_results_are_saved(tmp_path):
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    family = pm.continue_wave(pattern, "B", 3.4, engine="native")
    pm.save(family, tmp_path / "family.npz")
    loaded = pm.load(tmp_path / "family.npz").at(3.45)
    assert isinstance(loaded, pm.Pattern)
    assert ring_eigenvalues(brusselator_ring(B=3.45), loaded.values)[0].real < 0


def test_a_model_that_is_bound_to_its_size_has_patterns_there_alone():
    def rhs(t, u):
        return u - u**3 + 0.1 * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) - 0.2 * u.mean()

    pattern = pm.find_pattern(pm.Ring.from_function(rhs, 6, ["u"]), wavenumber=1 / 2)
    assert np.abs(rhs(0, pattern.state(6)[:, 0])).max() < 1e-13
    with pytest.raises(pm.InputError, match="only on the 6 nodes"):
        pm.master_stability_curves(pattern, engine="native").stability()


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 9])
def test_hostile_patterns_and_their_families(seed):
    kind, detail = outcome(draw(seed), family=True)
    assert kind == "right", detail
