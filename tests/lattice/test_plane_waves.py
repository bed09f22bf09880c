"""Plane waves against the Stuart-Landau closed form, full monodromy matrices and ``Torus``."""

from dataclasses import replace
from functools import cache

import numpy as np
import paper
import pytest
from delayed import Landau
from oracles import distance, exponent_distance, full_multipliers
from scipy.optimize import brentq, minimize

import pyddemsc as pm


def both_ways(*couplings):
    return tuple((c, tuple(sign * np.array(m)), s) for c, m, s in couplings for sign in (1, -1))


SQUARE = Landau(both_ways((0.5, (1, 0), 0), (0.3, (0, 1), 0)), (1 / 8, 0.0), alpha=0.0)
# A repulsive second neighbour makes the waves buckle.
BUCKLING = Landau(
    both_ways((0.5, (1, 0), 0), (0.3, (0, 1), 0), (-0.2, (1, 1), 0), (0.1, (2, -1), 0)),
    (1 / 10, 0.0),
    alpha=1.0,
)
KINDS = {
    "square": SQUARE,
    "oblique": replace(SQUARE, k=(1 / 8, -1 / 4), alpha=1.5),
    "triangular": Landau(
        both_ways((0.4, (1, 0), 0), (0.4, (0, 1), 0), (0.4, (1, -1), 0)), (1 / 12, 1 / 12)
    ),
    "nonlocal": BUCKLING,
    "one-way": Landau(((0.6, (1, 0), 0), (0.4, (0, 1), 0)), (1 / 6, 1 / 3), alpha=0.5),
    "synchrony": replace(SQUARE, k=(0.0, 0.0)),
    "delayed": Landau(both_ways((0.3, (1, 0), 0.2), (0.2, (0, 1), 0.3)), (1 / 8, 1 / 8)),
    "cubic": Landau(
        both_ways((0.4, (1, 0, 0), 0), (0.3, (0, 1, 0), 0), (0.2, (0, 0, 1), 0)), (1 / 6, 0, 1 / 6)
    ),
}
FHN = {
    "V": "V - V**3/3 - W + 0.2 + V[1,0] + V[-1,0] + V[0,1] + V[0,-1] - 4*V",
    "W": "0.08*(V + 0.7 - 0.8*W)",
}


@cache
def curves_of(model, engine="native"):
    return pm.master_stability_curves(model.wave(), engine=engine)


def growth(model, phi):
    """The largest real part at one phi or at many, for a model without delays."""
    square, g = model.motion[1], 1 + 1j * model.gamma
    weights, offsets, _ = map(np.array, zip(*model.couplings, strict=True))

    def symbol(q):
        return np.exp(1j * (q - 2 * np.pi * np.array(model.k)) @ offsets.T) @ weights

    a, b = (symbol(q) - symbol(0 * q) - g * square for q in (np.array(phi), -np.array(phi)))
    b = b.conj()
    return ((a + b) / 2 + np.sqrt((a - b) ** 2 / 4 + abs(g * square) ** 2)).real


def hessian(model):
    axes = np.eye(len(model.k))
    sums = np.array([[model.curvature(a + b) for a in axes] for b in axes])
    own = np.diag(sums) / 4
    return (sums - own - own[:, None]) / 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long("cubic")
def test_spectra_verdicts_and_curvatures_match_the_closed_form(kind):
    model, msc = KINDS[kind], curves_of(KINDS[kind])
    shape = tuple(np.maximum(msc.wave.smallest, 3) * ([2, 1, 1][: len(model.k)]))
    exact = model.spectrum(shape, msc.min_real if msc.partial else -30)
    assert msc.partial == (kind == "delayed")
    assert exponent_distance(msc.exponents(shape), exact, model.period) < min(
        1e-8, msc.error + 1e-11
    )
    leading = np.delete(exact, np.argmin(np.abs(exact))).real.max()
    stability = msc.stability(shape)
    assert stability.exponent.real == pytest.approx(leading, abs=1e-9)
    assert stability.verdict == ("stable" if leading < 0 else "unstable")
    assert pm.long_wave_expansion(msc.wave).curvature == pytest.approx(hessian(model), abs=1e-6)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "delayed"])
def test_the_verdict_for_all_sizes_names_the_worst_phi(kind):
    model, stability = KINDS[kind], curves_of(KINDS[kind]).stability()
    grid = np.random.default_rng(0).uniform(-np.pi, np.pi, (20_000, len(model.k)))
    start = grid[np.argmax(growth(model, grid))]
    options = {"xatol": 1e-9, "fatol": 1e-14}
    worst = -minimize(
        lambda phi: -growth(model, phi), start, method="Nelder-Mead", options=options
    ).fun
    assert stability.verdict == ("unstable" if worst > 1e-9 else "stable")
    assert stability.exponent.real == pytest.approx(worst, abs=1e-8)
    turns = 2 * np.pi * np.outer(range(-2, 3), model.k)
    assert growth(model, stability.phi + turns).max() == pytest.approx(worst, abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("square", (4000, 300)),
        ("oblique", (400, 200)),
        ("nonlocal", (300, 300)),
        ("oblique", (4000, 4)),
    ],
)
def test_a_large_torus_is_judged_without_all_its_matrices(kind, shape):
    model = KINDS[kind]
    phis = 2 * np.pi * np.indices(shape).reshape(2, -1).T[1:] / shape
    leading, stability = growth(model, phis).max(), curves_of(model).stability(shape)
    assert stability.exponent.real == pytest.approx(leading, rel=1e-6, abs=1e-12)
    assert stability.verdict == ("stable" if leading < 0 else "unstable")


@pytest.mark.long
def test_a_zigzag_that_a_narrow_torus_has_no_room_for():
    model = Landau(both_ways((0.5, (1, 0), 0), (0.3, (0, 1), 0), (-0.1, (0, 2), 0)), (0.1, 0.0))
    msc = curves_of(model)
    assert msc.stability().verdict == "unstable"
    assert msc.stability().direction == pytest.approx((0, 1), abs=1e-5)
    assert [msc.stability((2000, side)).verdict for side in (4, 40)] == ["stable", "unstable"]


@pytest.mark.parametrize("height", [1e-5, -1e-5])
@pytest.mark.parametrize("k", [(1 / 8, 0.0), (0.1253, 0.0004)])
@pytest.mark.long("k0")
def test_a_narrow_peak_off_the_axes(k, height):
    # w grows at height - 5 (cos(phi1) - 0.3)^2 - 5 (cos(phi2) + 0.5)^2.
    side = (
        f"({height} - 6.7)*w + 1.5*(w[1, 0] + w[-1, 0]) - 2.5*(w[0, 1] + w[0, -1])"
        " - 1.25*(w[2, 0] + w[-2, 0] + w[0, 2] + w[0, -2])"
    )
    plain = replace(SQUARE, k=k).wave()
    lattice = pm.Lattice(
        {**plain.ring.equations, "w": side}, plain.ring.parameters, helpers=plain.ring.helpers
    )
    wave = pm.correct_wave(lattice, np.pad(plain.samples(), ((0, 0), (0, 1))), plain.period, k)
    stability = pm.master_stability_curves(wave, engine="native").stability()
    assert stability.verdict == ("unstable" if height > 0 else "stable")
    assert stability.exponent.real == pytest.approx(max(height, 0), abs=1e-9)


def test_the_curves_along_the_axes_on_both_engines(engine):
    model = replace(SQUARE, k=(1 / 8, 0.0), alpha=1.0)
    msc = pm.master_stability_curves(model.wave(), engine=engine, min_real=-0.05)
    assert {curve.wave.direction for curve in msc.curves} == {(1, 0), (0, 1)}
    for curve in msc.curves:
        phis = np.outer(curve.phi, curve.wave.direction)
        assert curve.closed
        assert curve.exponent.real == pytest.approx(growth(model, phis), abs=paper.ACCURACY[engine])


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -1)])
def test_all_curves_of_a_line_hold_its_exponents(direction):
    model = KINDS["oblique"]
    curves = curves_of(model).along(direction)
    assert sum(curve.winding for curve in curves) == 2 * 8
    found = []
    for curve in curves:
        step = 2 * np.pi / curve.wave.line.fraction.denominator
        found += list(curve(0.3 + step * np.arange(curve.winding)).real)
    phis = 0.3 * np.array(direction) + 2 * np.pi * np.outer(range(8), model.k)
    exact = np.concatenate([model.roots(phi, -30).real for phi in phis])
    assert np.sort(found) == pytest.approx(np.sort(exact), abs=1e-8)
    assert curves_of(model).bands([phis[0]])[0].real == pytest.approx(-np.sort(-exact), abs=1e-8)


def test_the_square_fitzhugh_nagumo_lattice():
    # The figures are from a separate computation by Fourier collocation, good to about 1e-9.
    wave = pm.find_wave(pm.Lattice(FHN), nodes=(40, 20), wavenumber=(1 / 40, 1 / 20))
    assert (wave.wavenumber, wave.period) == ((1 / 40, 1 / 20), pytest.approx(28.429982826239097))
    msc = pm.master_stability_curves(wave, engine="native", min_real=-0.04)
    expected = np.repeat([0, -0.0109877887, -0.0186802552, -0.0190362911, -0.0339513921], 2)[1:9]
    assert msc.exponents((40, 20)).real[:8] == pytest.approx(expected, abs=1e-8)
    assert msc.stability().verdict == msc.stability((4000, 2000)).verdict == "stable"


def test_a_lattice_agrees_with_a_torus():
    pulse = paper.pulse(20)
    wave = pm.correct_wave(pm.Lattice(FHN), pulse.samples(), pulse.period, (1 / 20, 0))
    rows = pm.correct_wave(pm.Torus(FHN, shape=(20, 3)), np.tile(pulse.samples(), 3), 29.6, 1 / 20)
    ours, theirs = (pm.floquet_exponents(each, (20, 3)) for each in (wave, rows))
    assert exponent_distance(ours, theirs, pulse.period) < 1e-8


def test_a_honeycomb_against_its_full_monodromy_matrix():
    sites = {"a": "b + b[-1, 0] + b[0, -1]", "b": "a + a[1, 0] + a[0, 1]"}
    equations = {s: f"{s}w + 0.2*({others} - 3*{s})" for s, others in sites.items()}
    equations |= {f"{s}w": f"0.5*(1 - {s}^2)*{s}w - {s}" for s in sites}
    wave = pm.find_wave(pm.Lattice(equations), (4, 3), wavenumber=(1 / 4, 1 / 3))

    def velocity(state):
        a, b, aw, bw = np.moveaxis(state, -1, 0)
        to_a = b + np.roll(b, 1, -2) + np.roll(b, 1, -1) - 3 * a
        to_b = a + np.roll(a, -1, -2) + np.roll(a, -1, -1) - 3 * b
        pulls = [0.5 * (1 - x**2) * w - x for x, w in ((a, aw), (b, bw))]
        return np.stack([aw + 0.2 * to_a, bw + 0.2 * to_b, *pulls], -1)

    full = full_multipliers(velocity, wave.state((4, 6)), wave.period)
    exponents = pm.master_stability_curves(wave, engine="native").exponents((4, 6))
    assert distance(np.exp(exponents * wave.period), full) < 1e-8 * np.abs(full).max()


def test_a_simulation_grows_as_predicted():
    msc, shape = curves_of(KINDS["oblique"]), (16, 8)
    stability = msc.stability(shape)
    bundle = pm.floquet_bundle(msc.wave, shape, stability.exponent, phi=stability.phi)
    run = pm.simulate(
        msc.wave, nodes=shape, duration=20.0, perturbation=1e-7 * bundle().real, tolerance=1e-12
    )
    grown = (run.states[-1] - msc.wave.state(shape, 20.0)) / 1e-7
    assert stability.verdict == "unstable"
    assert np.abs(grown - bundle(20.0).real).max() < 1e-3 * np.abs(grown).max()


def test_all_the_waves_of_a_torus():
    model = Landau(((0.6, (1, 0), 0), (0.4, (0, 1), 0)), (0.0, 0.0), alpha=0.1, gamma=0.0)
    found = pm.find_waves(model.model(), (3, 2), effort=0.2, engine="native")
    every = [(a / 3, b / 2) for a in (-1, 0, 1) for b in (0, 1)]
    existing = [k for k in every if replace(model, k=k).motion[1] > 0]
    assert [wave.wavenumber for wave in found.waves] == existing
    assert [k for k, _ in found.missing] == [k for k in every if k not in existing]
    phis = 2 * np.pi * np.indices((3, 2)).reshape(2, -1).T[1:] / (3, 2)
    for wave, stability in found:
        exact = replace(model, k=wave.wavenumber)
        leading = max(growth(exact, phis).max(), -2 * exact.motion[1])
        assert (wave.period, stability.exponent.real) == pytest.approx((exact.period, leading))
    assert "on 3 x 2 nodes" in str(found)


TWISTED = Landau(
    both_ways((0.5, (1, 0), 0), (0.15, (1, 1), 0), (0.15, (1, -1), 0), (-0.2, (0, 1), 0)),
    (0.1, 0.0),
    alpha=3.0,
    gamma=0.0,
)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.long("3")
def test_a_family_in_the_length_of_k_tells_zigzag_from_eckhaus(axes):
    def along(k):
        return (k, 0.0, 0.0)[:axes]

    couplings = tuple((c, (*m, 0)[:axes], 0) for c, m, _ in TWISTED.couplings)
    model = replace(TWISTED, couplings=couplings + both_ways((0.1, (0, 0, 1), 0)) * (axes - 2))

    def zero(axis):
        return brentq(lambda k: replace(model, k=along(k)).curvature(np.eye(axes)[axis]), 0.1, 0.24)

    start = replace(model, k=along(1 / 8)).wave()
    family = pm.continue_wave(start, "k", along(0.24), engine="native")
    assert [point.kind for point in family.special_points] == ["zigzag", "eckhaus"]
    assert [p.value for p in family.special_points] == pytest.approx([zero(1), zero(0)], abs=1e-8)
    assert [verdict for verdict, _, _ in family.stretches()] == ["stable", "unstable"]
    assert family.at(1 / 6).wavenumber == along(1 / 6)


@pytest.mark.long
def test_a_diagram_over_the_plane_of_k():
    start = replace(TWISTED, k=(2 / 15, 0.0)).wave()
    diagram = pm.stability_diagram(
        start, "direction", (0, 0.01), wavenumbers=(2 / 15, 0.14), levels=2, engine="native"
    )
    assert {boundary.kind for boundary in diagram.boundaries} == {"zigzag"}
    for point in diagram.boundaries[0].points[::4]:
        exact = hessian(replace(TWISTED, k=point.wave.wavenumber))
        assert np.linalg.eigvalsh(exact)[-1] == pytest.approx(0, abs=1e-6)
    assert diagram.regions(50)[2][0, [0, -1]].tolist() == [3, 1]


def test_a_boundary_turns_through_the_plane_of_k(engine):
    k = np.arccos(2 / 3) / (2 * np.pi)
    special = pm.SpecialPoint(
        "zigzag", replace(TWISTED, k=(k, 0.0)).wave(), "k", k, direction=(0, 1)
    )
    end = pm.continue_boundary(special, "direction", 0.02, engine=engine, max_points=40).points[-1]
    assert np.arctan2(*end.wave.wavenumber[::-1]) == pytest.approx(0.02)
    exact = hessian(replace(TWISTED, k=end.wave.wavenumber))
    assert exact @ end.direction == pytest.approx([0, 0], abs=1e-6)


def test_a_family_in_the_direction_of_k_in_three_dimensions():
    model = replace(KINDS["cubic"], k=(0.2, 0.0, 0.0))

    def largest(angle):
        turned = replace(model, k=(0.2 * np.cos(angle), 0.0, 0.2 * np.sin(angle)))
        return np.linalg.eigvalsh(hessian(turned))[-1]

    wave = model.wave()
    family = pm.continue_wave(wave, "elevation", 0.3, engine="native", stability=False)
    assert family.at(0.2).wavenumber == pytest.approx((0.2 * np.cos(0.2), 0, 0.2 * np.sin(0.2)))
    assert pm.long_wave_expansion(family.at(0.2)).leading == pytest.approx(largest(0.2), abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: pm.correct_wave(w.ring, w.samples(), w.period, 0.125), "2 numbers"),
        (lambda w: pm.find_wave(w.ring, 8), "give a side for each"),
        (lambda w: pm.find_wave(w.ring, (8, 4, 2)), "give a side for each"),
        (lambda w: pm.find_wave(w.ring, (8, 4), wavenumber=(0.1, 0)), "multiples of 1/8, 1/4"),
        (lambda w: curves_of(SQUARE).exponents((12, 5)), r"such as \(8, 5\) or \(16, 5\)"),
        (lambda w: curves_of(SQUARE).stability(8), "give a side for each"),
        (lambda w: curves_of(SQUARE).exponents((80_000, 10**5)), "over the limit"),
        (lambda w: pm.simulate(w, nodes=(800, 800)), "over the limit"),
        (lambda w: replace(w, wavenumber=(0.1251234567, 0.0)).state((1, 1)), "such as 1/8, 0"),
        (lambda w: curves_of(SQUARE).along((1, 0.5)), "whole numbers"),
        (lambda w: pm.continue_wave(w, "k", (0.1, 0.1)), '"direction" to 0.785'),
        (lambda w: pm.Lattice({"u": "u[1, 0] + u[1]"}), "one offset for each axis"),
        (lambda w: pm.Lattice({"u": "u[1, 0, 0, 0, 0, 0, 0]"}), "over the limit"),
    ],
)
def test_bad_requests_are_named(call, message):
    with pytest.raises(pm.InputError, match=message):
        call(curves_of(SQUARE).wave)


def test_results_are_saved_whole(tmp_path):
    msc = curves_of(KINDS["oblique"])
    run = pm.simulate(msc.wave, duration=1.0, samples=3)
    results = [msc, msc.along((1, 0))[0], msc.stability(), pm.long_wave_expansion(msc.wave), run]
    pm.save(results, tmp_path / "lattice.npz")
    again, curve, stability, expansion, run = pm.load(tmp_path / "lattice.npz")
    assert (again.wave.ring, again.lines.keys()) == (msc.wave.ring, msc.lines.keys())
    assert again.exponents((8, 4)) == pytest.approx(msc.exponents((8, 4)))
    assert (curve(0.3), stability) == (results[1](0.3), results[2])
    assert (expansion.curvature == results[3].curvature).all() and run.states.shape == (3, 8, 4, 2)
