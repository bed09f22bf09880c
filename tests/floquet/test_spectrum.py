"""The one spectrum, against the characteristic equation of Stuart-Landau networks."""

import numpy as np
import paper
import pytest
from delayed import Landau
from scipy.optimize import newton

import pyddemsc as pm
from pyddemsc.floquet.monodromy.green import as_green, footprint_of
from pyddemsc.floquet.monodromy.grid import time_grid
from pyddemsc.floquet.monodromy.outer import as_matrix, from_whole
from pyddemsc.floquet.monodromy.product import log_eigenvalues
from pyddemsc.floquet.monodromy.propagator import FixedSteps
from pyddemsc.floquet.monodromy.stages import StagedMonodromy
from pyddemsc.floquet.spectrum import ROUGH, Spectrum, discretisation
from pyddemsc.floquet.zone import changes, zone_basis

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


def root_near(network, phi, guess):
    return newton(lambda z: network.characteristic(phi.squeeze(), z), guess, tol=1e-14)


@pytest.mark.parametrize("phi", [0.0, np.pi / 5, 0.3, -0.4 - 0.9j])
@pytest.mark.parametrize("name", NETWORKS)
def test_ports_give_the_stages_of_the_whole_equations(name, phi):
    wave = NETWORKS[name].wave()
    grid, phis = time_grid(wave, -0.5, 1.0), phi * np.array([[1, -0.5]])[:, : wave.ring.axes]
    ported, whole = (StagedMonodromy(wave, grid, 7, dense) for dense in (np.inf, 0))
    assert ported.is_dense and not whole.is_dense
    assert ported.matrices(phis) == pytest.approx(whole.matrices(phis), abs=1e-12)


@pytest.mark.parametrize("delay", [0.2, 3.1, 14.2])
@pytest.mark.parametrize("share", [0.0, 0.6, 1.0])
def test_one_solve_of_a_history_gives_errors_slopes_and_changes(delay, share):
    network, close = (Landau(((0.2, 1, delay), (each, -1, 0)), 1 / 5) for each in (0.1, 0.100001))
    spectrum, phi = Spectrum(network.wave(), -0.1, grade=ROUGH), np.array([share * np.pi / 5])
    solution = spectrum.solved(phi)
    assert solution.space.left is not None
    own = solution.exponents
    coarse, projected = (
        changes(own, each, spectrum.spacing)
        for each in (spectrum.at(phi, 0), solution.near(phi, 0))
    )
    assert projected == pytest.approx(coarse, rel=0.2, abs=1e-13)
    found = own[place := np.argmin(np.abs(own))]
    assert abs(found - (exact := root_near(network, phi, found))) <= solution.errors()[place]
    moved = changes(own, solution.near(phi + 1e-5), spectrum.spacing)[place]
    assert moved == pytest.approx(root_near(network, phi + 1e-5, exact) - exact, rel=1e-3)
    change = solution.changes_to(spectrum.of_close(close.wave()))[place]
    assert change == pytest.approx(root_near(close, phi, exact) - exact, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("delay", [0, 0.4, 1.3])
@pytest.mark.parametrize("start", [(0.5, 0.5), (0.3, 0.1)])
def test_equivalent_and_mirrored_phi_have_the_exponents_of_their_own_solves(delay, start):
    wave = Landau(((0.2, (1, 0), delay), (0.1, (0, 1), 0)), (1 / 7, 1 / 7)).wave()
    spectrum, zone = Spectrum(wave, -0.3), zone_basis(7, np.array([1, 1]))
    for phi in np.array([start, np.add(start, (1, -2)), np.subtract((0, 1), start)]) @ zone:
        solution = spectrum.solved(phi)
        for nudge in (0, 1e-6):
            whole = map(as_matrix, spectrum.operator(phi, 1).factors(phi + nudge))
            logs = log_eigenvalues(list(whole)) * 7 / wave.period
            exact, found = logs[logs.real > -0.3], solution.near(phi + nudge)
            assert len(found) == len(solution.exponents) == len(exact) > 0
            assert np.abs(changes(found, exact, spectrum.spacing)).max() < 1e-9
            assert (
                np.abs(changes(solution.exponents, exact, spectrum.spacing)).max()
                < 1e-9 + nudge * 9
            )


@pytest.mark.parametrize("gap", [0.0, 1e-7, 0.1])
@pytest.mark.parametrize("distance", [1e-8, 1e-4, 0.1])
def test_many_eigenvalues_are_moved_to_those_of_a_close_matrix(gap, distance):
    random = np.random.default_rng(0)
    values = np.exp(1j * np.append(np.linspace(0, 6, 49), -gap))
    basis = np.eye(50) + 0.05 * random.standard_normal((50, 50))
    matrix = basis @ np.diag(values) @ np.linalg.inv(basis)
    moved = matrix + distance * random.standard_normal((50, 50))
    logs = from_whole([matrix], -0.5, 50, True).moved([moved])
    exact = np.log(np.linalg.eigvals(moved))
    assert len(logs) == 50 and np.abs(changes(logs, exact, 2 * np.pi)).max() < 1e-13
