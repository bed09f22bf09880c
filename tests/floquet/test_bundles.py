import landau
import numpy as np
import paper
import pytest
from oracles import fitzhugh_nagumo, linearised_flow

import pyddemsc as pm


@pytest.mark.parametrize("place", [0, 1, 17, 50, 79])
def test_a_bundle_solves_the_linearised_ring_and_tells_its_phi(place):
    wave = paper.pulse(20)
    exponent = pm.floquet_exponents(wave, 40)[place]
    bundle = pm.floquet_bundle(wave, 40, exponent)
    assert bundle.exponent == pytest.approx(exponent, abs=1e-8)
    start = bundle(0.0)
    parts = np.array([start.real, start.imag])
    _, (real, imaginary) = linearised_flow(fitzhugh_nagumo(), wave.state(40), parts, wave.tau)
    later = real + 1j * imaginary
    assert np.abs(later - bundle(wave.tau)).max() < 1e-8 * np.abs(start).max()
    phi = pm.bundle_phi(wave, bundle.exponent, start, later)
    assert np.exp(1j * phi) == pytest.approx(np.exp(1j * bundle.phi), abs=1e-6)


def test_phi_selects_a_bundle_of_a_huge_ring():
    phi = 2 * np.pi * 12345 / 10**6
    exact = landau.exponent(0.1, phi)
    bundle = pm.floquet_bundle(landau.wave(), 10**6, exact + 0.01, phi=phi)
    assert (bundle.exponent, bundle.phi) == pytest.approx((exact, phi), abs=1e-9)


def test_states_that_are_no_bundle_are_refused():
    states = np.random.default_rng(0).normal(size=(2, 10, 2))
    with pytest.raises(pm.InputError, match="not one bundle"):
        pm.bundle_phi(landau.wave(), 0j, *states)


@pytest.mark.parametrize(("node", "variable"), [(2, 0), (9, 1), (17, 0)])
def test_the_phase_response_predicts_kicked_simulations(node, variable):
    wave = paper.pulse(20)
    kick = np.zeros((20, 2))
    kick[node, variable] = 1e-4
    duration = 20 * wave.period
    ahead, behind = (
        pm.simulate(
            wave, duration=duration, perturbation=sign * kick, samples=2, tolerance=1e-11
        ).states[-1]
        for sign in (1, -1)
    )
    velocity = fitzhugh_nagumo()(wave.state(20))
    advance = np.sum((ahead - behind) / 2 * velocity) / np.sum(velocity**2)
    response = pm.phase_response(wave).on_ring(20)
    assert advance / 1e-4 == pytest.approx(
        response[node, variable], abs=1e-4 * np.abs(response).max()
    )
