"""The one spectrum, against the characteristic equation of Stuart-Landau networks."""

import numpy as np
import paper
import pytest
from delayed import Landau
from scipy.optimize import newton

import pyddemsc as pm
from pyddemsc.floquet.monodromy.green import as_green, footprint_of
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.floquet.monodromy.product import log_eigenvalues
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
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


def test_the_spectrum_of_an_oblique_pulse_is_accurate_at_every_phi():
    # With partial pivoting, the factors of this operator grow until no digit is left.
    diffusion = "V[1, 0] + V[-1, 0] + V[0, 1] + V[0, -1] - 4*V"
    lattice = pm.Lattice({"V": f"V - V^3/3 - W + 0.2 + {diffusion}", "W": "0.08*(V + 0.7 - 0.8*W)"})
    wavenumber = 0.05 * np.cos(0.3), 0.05 * np.sin(0.3)
    wave = pm.correct_wave(lattice, paper.pulse(20).samples(), 29.57, wavenumber)
    spectrum = Spectrum(wave, -0.195)
    for phi in np.array([[0.1, -0.5], [0.0, 0.0], [0.18, -0.46], [0.2, -0.98], [0.08, 0.03]]):
        exponents, errors = spectrum.with_errors(phi)
        assert len(exponents) > 60 and errors.max() < 1e-6


@pytest.mark.parametrize("name", ["a lattice", "no simple k, a lattice", "a delay"])
def test_greens_functions_give_the_exponents_of_the_characteristic_equation(name):
    network = NETWORKS[name]
    wave = network.wave()
    grid = time_grid(wave, -0.5)
    green = as_green(StagedMonodromy(wave, grid, 11), grid, footprint_of(wave, grid))
    phi = np.array([0.3, -0.7])[: wave.ring.axes]
    exponents = log_eigenvalues(green.matrices(phi[None])[:, 0]) / green.duration
    found = exponents[np.argmin(np.abs(exponents))]
    place = (phi + 1j * found * grid.skew(wave)).squeeze()
    assert abs(newton(lambda z: network.characteristic(place, z), found, tol=1e-14) - found) < 1e-10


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
