"""The one spectrum, against the characteristic equation of Stuart-Landau networks."""

import numpy as np
import pytest
from delayed import Landau
from scipy.optimize import newton

import pyddemsc as pm
from pyddemsc.floquet.spectrum import Spectrum

NETWORKS = {
    "a ring": Landau(((0.8, 1, 0), (0.2, -2, 0)), 1 / 5),
    "a delay": Landau(((0.8, 1, 0.4), (0.3, -1, 0)), 1 / 5),
    "a lattice": Landau(((0.8, (1, 0), 0.4), (0.3, (0, 1), 0)), (1 / 5, 0.0)),
    "no simple k": Landau(((0.8, 1, 0), (0.3, -1, 0)), 0.2 + 2**0.5 / 1000),
    "no simple k, a delay": Landau(((0.8, 1, 0.4),), 0.2 + 2**0.5 / 1000),
    "no simple k, a lattice": Landau(((0.8, (1, 0), 0), (0.3, (0, 1), 0)), (0.2011, 0.000707)),
}


@pytest.mark.parametrize("phi", [0.3, 0.3 + 0.2j, -0.4 - 0.9j])
@pytest.mark.parametrize("name", NETWORKS)
def test_an_exponent_lies_within_its_error_at_any_phi(name, phi):
    network = NETWORKS[name]
    place = phi * np.array([1, -0.5])[: np.size(network.k)]

    exact = newton(lambda z: network.characteristic(place.squeeze(), z), 0.01j, tol=1e-14)
    spectrum = Spectrum(network.wave(), min(exact.real, 0) - 0.3)
    assert spectrum.skew.any() == name.startswith("no simple")
    found = spectrum.measure(exact + 1e-4, place)
    assert abs(found.value - exact) <= found.error < 1e-8


def test_the_errors_show_a_profile_that_is_rough():
    ring = pm.Ring(
        {"th": "1 - 0.95*cos(th) + 0.1*(sin(th[1] - th) + sin(th[-1] - th))"}, angles=["th"]
    )
    guess = pm.find_wave(ring, 1).samples(), 2 * np.pi / np.sqrt(1 - 0.95**2), 0.0
    errors = []
    for tolerance in (1e-3, 1e-11):
        spectrum = Spectrum(pm.correct_wave(ring, *guess, tolerance=tolerance), -1.0)
        (exponent,), (error,) = spectrum.with_errors(np.array([np.pi]))
        assert abs(exponent + 0.4) <= error
        errors.append(error)
    assert errors[1] < 1e-9 and errors[0] > errors[1]
