"""Exponents and verdicts of states at rest, against whole rings and closed forms."""

import numpy as np
import pytest
from oracles import at
from resting import (
    brusselator,
    brusselator_ring,
    crest,
    diffusion,
    farthest,
    ginzburg_landau,
    ring_eigenvalues,
    second_difference,
)
from scipy.special import lambertw

import pyddemsc as pm


def curves_of(pattern, **options):
    return pm.master_stability_curves(pattern, **{"engine": "native", **options})


def test_all_exponents_are_those_of_the_whole_ring():
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    assert pattern.values[:, 0].max() == pytest.approx(3.2421348967, abs=1e-10)
    whole = ring_eigenvalues(brusselator_ring(), pattern.state(90))
    assert farthest(curves_of(pattern).exponents(90), whole) < 1e-9
    assert farthest(pm.floquet_exponents(pattern, 90), whole) < 1e-11


def test_each_engine_solves_the_leading_curves(engine):
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    curves = curves_of(pattern, engine=engine, min_real=-0.3)
    whole = ring_eigenvalues(brusselator_ring(), pattern.state(90))
    allowed = 1e-9 if engine == "native" else 1e-7
    assert farthest(curves.exponents(90), whole[whole.real > -0.3]) < allowed
    found = curves.stability()
    assert (found.verdict, found.engine, found.phi) == ("stable", engine, 0)
    assert found.exponent == pytest.approx(-0.01984300246, abs=1e-10)


def test_an_unstable_pattern_is_found_and_told():
    pattern = pm.find_pattern(brusselator(), initial=crest(7))
    found = curves_of(pattern).stability(70)
    assert found.verdict == "unstable"
    assert found.exponent == pytest.approx(0.04766182562, abs=1e-10)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_pattern_on_a_fine_grid_slides_and_is_stable(shift):
    pattern = pm.find_pattern(brusselator(36), initial=crest(48, shift))
    curves = curves_of(pattern)
    assert pattern.slides and pattern.zeros == 1
    assert curves.stability().verdict == "stable"
    assert curves.stability(192).exponent == pytest.approx(-0.14571763423, abs=1e-10)


@pytest.mark.parametrize("shift", [0.1, 0.4])
def test_weak_pinning_keeps_its_sign(shift):
    pattern = pm.find_pattern(brusselator(4), initial=crest(16, shift))
    slide = ring_eigenvalues(brusselator_ring(4), pattern.values)[0].real
    found = curves_of(pattern).stability()
    assert 1e-11 < abs(slide) < 1e-5 and not pattern.slides
    assert found.verdict == ("stable" if slide < 0 else "unstable")
    assert found.exponent.real == pytest.approx(slide, abs=1e-12)


@pytest.mark.parametrize("B", [2.5, 3.5, 5.5])
def test_the_uniform_state_has_its_dispersion_relation(B):
    uniform = pm.find_pattern(brusselator(B=B), initial=[[1.5, 1.5]])
    assert uniform.cell == 1 and uniform.values == pytest.approx(np.array([[2, B / 2]]))
    rates = 2 - 2 * np.cos(np.linspace(0, np.pi, 40001))
    matrices = np.array([[B - 1, 4], [-B, -4]]) - np.multiply.outer(rates, np.diag([1, 8]))
    greatest = np.linalg.eigvals(matrices).real.max()
    assert curves_of(uniform).stability().exponent.real == pytest.approx(greatest, abs=1e-8)


def test_imaginary_parts_are_not_reduced():
    ring = pm.Ring({"x": "-0.01*x + 40*y + 0.001*x[1]", "y": "-40*x - 0.01*y", "z": "-0.02*z"})
    uniform = pm.find_pattern(ring, initial=[[0, 0, 0]])
    assert np.abs(curves_of(uniform).exponents(5).imag).max() == pytest.approx(40, abs=1e-3)
    assert abs(curves_of(uniform).stability().exponent.imag) == pytest.approx(40, abs=1e-3)


@pytest.mark.parametrize(("cell", "verdict"), [(9, "unstable"), (12, "stable")])
def test_the_eckhaus_band_of_the_real_ginzburg_landau_ring(cell, verdict):
    phases, s = 2 * np.pi * np.arange(cell) / cell, 2 * np.pi / cell
    start = 0.8 * np.column_stack([np.cos(phases), np.sin(phases)])
    pattern = pm.find_pattern(ginzburg_landau(), initial=start)
    squared = 2 * np.cos(s) - 1
    curvature = -2 * (np.cos(s) - 2 * np.sin(s) ** 2 / squared) / cell**2
    assert pm.long_wave_expansion(pattern).curvature == pytest.approx(curvature, abs=1e-11)
    assert curves_of(pattern).stability().verdict == verdict


def test_kinks_at_rest():
    ring = pm.Ring({"x": f"{diffusion('x')} - sin(x) + 0.001"}, angles=["x"])
    pattern = pm.find_pattern(ring, wavenumber=1 / 3)
    state = pattern.state(12)
    assert state[3:] - state[:-3] == pytest.approx(2 * np.pi)
    seam = 8 * np.pi * (np.eye(12)[-1] - np.eye(12)[0])

    def velocity(x):
        return (second_difference(x[..., 0]) + seam - np.sin(x[..., 0]) + 0.001)[..., None]

    assert farthest(curves_of(pattern).exponents(12), ring_eigenvalues(velocity, state)) < 1e-9
    assert curves_of(pattern).stability().verdict == "stable"


def test_a_conserved_sum_keeps_its_value_and_its_zero():
    ring = pm.Ring({"u": diffusion("m")}, helpers={"m": f"u^3 - u - {diffusion('u')}"})
    with pytest.raises(pm.InputError, match="conserves a sum"):
        pm.find_pattern(ring, wavenumber=1 / 12)
    pattern = pm.find_pattern(ring, wavenumber=1 / 12, initial=[0.1])

    def velocity(x):
        return second_difference(x[..., 0] ** 3 - x[..., 0] - second_difference(x[..., 0]))[
            ..., None
        ]

    assert pattern.values.mean() == pytest.approx(0.1) and pattern.zeros == 1
    leading = ring_eigenvalues(velocity, pattern.state(24))[0]
    assert curves_of(pattern).stability(24).exponent == pytest.approx(leading, abs=1e-11)


@pytest.mark.parametrize("delay", [1.0, 3.0])
def test_delayed_roots_are_those_of_lamberts_function(delay):
    ring = pm.Ring({"u": f"-u(t - {delay}) - u^3 + 0.2*(u[1] - u)"})
    uniform = pm.find_pattern(ring, initial=[0.0])
    own = 0.2 * (np.exp(2j * np.pi * np.arange(6) / 6) - 1)
    roots = np.ravel(
        [own + lambertw(-delay * np.exp(-own * delay), j) / delay for j in range(-9, 9)]
    )
    floor = -1.5 / delay
    found = pm.floquet_exponents(uniform, 6, min_real=floor)
    assert farthest(found, roots[roots.real > floor]) < 1e-11
    assert curves_of(uniform).stability(6).exponent.real == pytest.approx(
        roots.real.max(), abs=1e-11
    )


def test_an_undamped_chain_is_neutral():
    ring = pm.Ring({"q''": f"q - q^3 + 0.1*{diffusion('q')}"})
    pattern = pm.find_pattern(ring, initial=[[1, 0], [1, 0], [-1, 0], [-1, 0]])
    assert curves_of(pattern).stability().verdict == "neutral"


def test_a_checkerboard_on_a_torus():
    around = "(u[1,0] + u[-1,0] + u[0,1] + u[0,-1] - 4*u)"
    pattern = pm.find_pattern(pm.Lattice({"u": f"u - u^3 + 0.05*{around}"}), wavenumber=(0.5, 0.5))

    def velocity(x):
        u = x[..., 0]
        across = np.roll(u, 1, -2) + np.roll(u, -1, -2)
        return (u - u**3 + 0.05 * (at(u, 1) + at(u, -1) + across - 4 * u))[..., None]

    assert np.abs(pattern.values) == pytest.approx(np.sqrt(0.6))
    whole = ring_eigenvalues(velocity, pattern.state((4, 6)))
    assert farthest(curves_of(pattern).exponents((4, 6)), whole) < 1e-11
    assert curves_of(pattern).stability().exponent == pytest.approx(-0.8, abs=1e-10)


def test_a_larger_cell_holds_the_same_kinks():
    ring = pm.Ring({"x": f"{diffusion('x')} - sin(x)"}, angles=["x"])
    pattern = pm.find_pattern(ring, wavenumber=1 / 3)
    larger = pm.regroup(pattern, 6)
    assert larger.state(12) == pytest.approx(pattern.state(12)) and larger.error < 1e-12
    assert farthest(*(pm.floquet_exponents(each, 12) for each in (larger, pattern))) < 1e-12
    with pytest.raises(pm.InputError, match="no phase"):
        pm.phase_response(pattern)
