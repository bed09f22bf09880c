"""The one spectrum, against the characteristic equation of Stuart-Landau networks."""

import numpy as np
import paper
import pytest
from delayed import Landau
from scipy.optimize import newton

import pyddemsc as pm
from pyddemsc.floquet.monodromy.green import as_green, footprint_of
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.floquet.monodromy.outer import from_whole
from pyddemsc.floquet.monodromy.product import log_eigenvalues
from pyddemsc.floquet.monodromy.propagator import FixedSteps
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
from pyddemsc.floquet.spectrum import ROUGH, Spectrum, discretisation
from pyddemsc.floquet.zone import changes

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


@pytest.mark.parametrize("k", [1 / 5, -3 / 23, 7 / 60])
def test_one_solve_gives_the_exponents_nearby_and_those_of_a_close_wave(k):
    def exact(network, phi, guess):
        return newton(lambda z: network.characteristic(phi, z), guess, tol=1e-14)

    network, close = (Landau(((0.8, 1, 0), (0.2, -2, 0)), each) for each in (k, k + 1e-6))
    spectrum = Spectrum(network.wave(), -0.4, grade=ROUGH)
    assert isinstance(discretisation(spectrum.wave, -0.4, None, ROUGH), FixedSteps)
    # The second is at the edge of the zone, where the operator is made real.
    for phi in np.array([[0.6], [1.0]]) * np.pi / spectrum.classes:
        solution = spectrum.solved(phi)
        place = np.argmin(np.abs(solution.exponents))
        own = exact(network, phi[0], found := solution.exponents[place])
        assert abs(found - own) <= solution.errors()[place] < 1e-4
        moved = changes(solution.exponents, solution.near(phi + 1e-5), spectrum.spacing)[place]
        assert moved == pytest.approx(exact(network, phi[0] + 1e-5, own) - own, rel=1e-3)
        # The close wave's phi is counted on its skewed clock.
        shifted = phi[0] + 1j * own * 1e-6 * spectrum.wave.period
        change = solution.changes_to(spectrum.of_close(close.wave()))[place]
        assert change == pytest.approx(exact(close, shifted, own) - own, rel=0.03)


@pytest.mark.parametrize("size", [30, 200])
def test_a_projection_follows_the_roots_of_a_jordan_block(size):
    random = np.random.default_rng(size)
    form = np.diag([1.0, 1.0, *random.uniform(-0.3, 0.3, size - 2)])
    form[0, 1], corner = 1.0, np.zeros((size, size))
    corner[1, 0] = 1e-6
    basis = np.eye(size) + random.standard_normal((size, size)) / size
    matrix, moved = (basis @ each @ np.linalg.inv(basis) for each in (form, form + corner))
    logs = from_whole([matrix], -0.5, 8, True).moved([moved])
    assert np.sort(np.exp(logs).real) == pytest.approx([0.999, 1.001], abs=1e-9)
