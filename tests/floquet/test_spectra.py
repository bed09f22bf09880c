import landau
import numpy as np
import paper
import pytest
from oracles import distance, exponent_distance, fitzhugh_nagumo, full_multipliers

import pyddemsc as pm
from pyddemsc.floquet.monodromy.matrix import monodromy_of
from pyddemsc.floquet.monodromy.outer import from_whole
from pyddemsc.floquet.monodromy.product import log_eigenvalues
from pyddemsc.floquet.spectrum import Spectrum


def test_all_real_parts_of_the_papers_ring():
    assert pm.floquet_exponents(paper.pulse(20), 20).real == pytest.approx(
        paper.REAL_PARTS_20, abs=1e-9
    )


def test_complex_multipliers_match_the_full_ring():
    wave = paper.pulse(20)
    full = full_multipliers(fitzhugh_nagumo(), wave.state(40), wave.period)
    assert distance(np.exp(pm.floquet_exponents(wave, 40) * wave.period), full) < 1e-8


@pytest.mark.parametrize(("k", "nodes"), [(0, 1), (0, 6), (1 / 2, 2), (-1 / 5, 15), (3 / 7, 28)])
def test_the_closed_form_for_every_kind_of_wave_number(k, nodes):
    wave = landau.wave(k, alpha=2.5)
    exponents = pm.floquet_exponents(wave, nodes)
    assert exponent_distance(exponents, landau.spectrum(k, nodes, 2.5), wave.period) < 1e-9
    assert (-np.pi / wave.period <= exponents.imag).all() and (
        exponents.imag < np.pi / wave.period
    ).all()


@pytest.mark.parametrize("k", [-1 / 5, 3 / 7])
def test_determinants_correct_chosen_guesses_to_the_eigenvalues(k):
    matrix, phis = monodromy_of(landau.wave(k, alpha=2.5)), np.array([[0.08], [0.4]])
    exact = matrix.spectra(phis)
    guesses = exact + 1e-7 * np.exp(1j * np.arange(matrix.size))
    misses = np.abs(matrix.corrected(phis, guesses, (0, 3)) - exact)
    assert matrix.stages == 1 and misses[:, [0, 3]].max() < 1e-11
    assert np.delete(misses, [0, 3], axis=1) == pytest.approx(1e-7)


def test_a_product_keeps_eigenvalues_that_span_more_than_the_range_of_floats():
    random = np.random.default_rng(0)
    logs = np.array([0.1, 0.1 + 0.02j, -0.01, -3 + 0.03j, -3.001, -9, -9 - 0.01j, -10])
    bases = [np.eye(8) + 0.2 * random.standard_normal((8, 8)) for _ in range(100)]
    factors = [
        after @ np.diag(np.exp(logs)) @ np.linalg.inv(before)
        for before, after in zip(bases, [*bases[1:], bases[0]], strict=True)
    ]
    assert distance(log_eigenvalues(factors), 100 * logs) < 1e-7


def test_iteration_finds_the_same_rightmost_exponents_as_the_dense_solver():
    (dense,) = monodromy_of(paper.pulse_at(1 / 230), 1e-10).spectra(np.array([[1 / 230]]))
    found = Spectrum(paper.pulse_at(1 / 230), -0.02, 230).at(np.array([1 / 230]))
    assert distance(found, dense[dense.real > -0.02]) < 1e-8


@pytest.mark.parametrize("wanted", [0, 1, 7, 20, 90])
@pytest.mark.parametrize("spread", [0.01, 3.0])
def test_a_large_matrix_gives_up_every_eigenvalue_beyond_a_crowded_circle(wanted, spread):
    random = np.random.default_rng(wanted)
    heights = np.append(spread * random.uniform(0.001, 1, wanted), -random.uniform(0, 0.1, 150))
    logs = heights - 0.5 + 1j * random.uniform(-3, 3, len(heights))
    basis = np.eye(len(logs)) + 0.03 * random.standard_normal((len(logs),) * 2)
    found = from_whole([basis @ np.diag(np.exp(logs)) @ np.linalg.inv(basis)], -0.5, 8, True).logs
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(logs[:wanted]), abs=1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_directions_that_a_product_wipes_out_give_no_false_eigenvalue(seed):
    # Like a history, the nilpotent part leaves only rounding in a block's last columns.
    random = np.random.default_rng(seed)
    wanted, matrix = np.array([0.0, -0.1, -0.2]), np.zeros((203, 203))
    matrix[:3, :3] = np.diag(np.exp(wanted))
    matrix[3:103, 103:] = random.standard_normal((100, 100))
    turn = np.linalg.qr(random.standard_normal((203, 203)))[0]
    found = from_whole([turn @ matrix @ turn.T], -0.5, 8, True).logs
    assert np.sort(found.real)[::-1] == pytest.approx(wanted, abs=1e-10)


def test_collocation_gives_the_papers_exponents_down_to_any_floor():
    found = np.sort(Spectrum(paper.pulse(20), -9.0).at(np.zeros(1)).real)[::-1]
    assert found == pytest.approx(paper.REAL_PARTS_20, abs=1e-8)


@pytest.mark.parametrize(
    ("nodes", "slope", "curvature"),
    [(20, -0.207992873, -0.5888511), (50, -1.592865295, 71.17352697)],
)
def test_the_long_wave_expansion_of_the_papers_pulses(nodes, slope, curvature):
    expansion = pm.long_wave_expansion(paper.pulse(nodes))
    assert expansion.slope == pytest.approx(1j * slope, abs=1e-9)
    assert expansion.curvature == pytest.approx(curvature, abs=1e-8)


def test_the_long_wave_expansion_is_within_its_error_of_the_closed_form():
    twist = 2 * np.pi / 7
    expansion = pm.long_wave_expansion(landau.wave(1 / 7))
    exact = np.sin(twist) ** 2 / (1 + np.cos(twist)) - np.cos(twist)
    assert abs(expansion.curvature - exact) <= expansion.error < 1e-9
    assert expansion.slope == pytest.approx(1j * np.cos(twist))
