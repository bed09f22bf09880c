import landau
import numpy as np
import pytest
from scipy import sparse

import pyddemsc as pm
from pyddemsc.bvp.blocks import BlockTriangular, blocks_of
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.linear import signed_smallest
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.floquet.modes.longwave import series_at_zero
from pyddemsc.floquet.modes.seeds import resolve_mode, trivial_mode
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.problem import boundaries
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.problem.stationary import touch


def test_a_profile_interpolates_differentiates_and_integrates_a_winding_function():
    mesh = Mesh(np.linspace(0, 1, 13) ** 1.3)
    profile = Profile.sampled(
        mesh, lambda s: (np.sin(2 * np.pi * s) + 3 * s)[None], np.array([3.0])
    )
    times = np.linspace(-1.3, 2.1, 57)
    assert profile(times)[0] == pytest.approx(np.sin(2 * np.pi * times) + 3 * times, abs=1e-12)
    assert profile.slope(times)[0] == pytest.approx(
        2 * np.pi * np.cos(2 * np.pi * times) + 3, abs=1e-9
    )
    assert profile.periodic[0] ** 2 @ mesh.weights == pytest.approx(0.5, abs=1e-13)


def test_the_jacobian_of_the_extended_problem_matches_finite_differences():
    wave = landau.wave(2 / 7)
    problem = master_problem(wave.problem)
    reference = point_of(wave, trivial_mode(wave)).with_values({"phi": 0.4, "growth": 0.2})
    equations = Collocation(problem, reference, (*problem.unknowns, "phi", "k", "p1"))
    random = np.random.default_rng(0)
    size = reference.profile.periodic.size + 6
    point = equations.moved(reference, 0.01 * random.standard_normal(size))
    step = random.standard_normal(size)
    core, border, rows = equations.jacobian(point)
    ahead, behind = (equations.residual(equations.moved(point, h * step)) for h in (1e-8, -1e-8))
    exact = np.concatenate([core @ step[:-6] + border @ step[-6:], rows @ step])
    assert exact == pytest.approx((ahead - behind) / 2e-8, abs=1e-6 * np.abs(exact).max())


@pytest.mark.parametrize("size", [20, 400])
def test_the_signed_smallest_singular_value(size):
    for seed in range(4):
        matrix = sparse.random_array((size, size), density=3 / size, random_state=seed)
        matrix = matrix + sparse.diags_array(np.random.default_rng(seed).standard_normal(size))
        dense = matrix.toarray()
        expected = np.linalg.slogdet(dense)[0] * np.linalg.svd(dense, compute_uv=False)[-1]
        assert signed_smallest(matrix) == pytest.approx(expected, rel=0.3)


def test_a_hill_function_has_a_finite_slope_at_zero():
    ring = pm.Ring({"x": "x[1]**p/(1 + x[1]**p) - x"}, {"p": 2.0})
    slopes = system_of(ring).jacobians(np.zeros((2, 1, 1)), parameter_values(ring))
    assert slopes.ravel().tolist() == [-1.0, 0.0]


@pytest.mark.parametrize("kind", ["master", "eckhaus", "touch", "fold"])
def test_substitution_solves_an_extended_problem_whose_blocks_are_singular(kind):
    law = "(1 + 2j - (1 + 0.5j)*abs2(z))*z + D*(z[-1](t - 0.3) - 2*z + z[1])"
    ring = pm.Ring({"z": law}, {"D": 0.5}, complex=["z"])
    circle = np.exp(2j * np.pi * np.arange(16) / 16)
    wave = pm.correct_wave(ring, np.column_stack([circle.real, circle.imag]), 4.5, 1 / 9)
    mode, free = resolve_mode(wave, series_at_zero(wave).at(0.2), 1e-8), scalar_name(wave, "D")
    problem, point = {
        "master": lambda: (master_problem(wave.problem), point_of(wave, mode)),
        "eckhaus": lambda: boundaries.eckhaus(wave, free),
        "touch": lambda: touch(wave, mode, free),
        "fold": lambda: boundaries.fold(wave, wave.problem, free),
    }[kind]()
    assert len(blocks_of(problem)) > 1
    equations = Collocation(problem, point, (*problem.unknowns, "k"))
    core, border, rows = equations.jacobian(point)
    last, side = np.random.default_rng(0).standard_normal((2, rows.shape[1]))
    exact = np.linalg.solve(np.block([[core @ np.eye(len(border)), border], [rows], [last]]), side)
    found = BlockTriangular(equations, point, last).solve(side)
    assert found == pytest.approx(exact, abs=1e-7 * np.abs(exact).max())
