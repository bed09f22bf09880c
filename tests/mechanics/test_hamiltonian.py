"""Waves whose period is free, against closed forms, Fourier collocation and shooting."""

import numpy as np
import pytest
from chains import shot_multipliers
from oracles import at
from scipy.special import ellipe, ellipj, ellipk

import pyddemsc as pm
from pyddemsc.curves.verdict import stability_of
from pyddemsc.floquet.search.survey import survey_of

FPUT = pm.Ring({"r": "p[1] - p", "p": "(r + r**3) - (r[-1] + r[-1]**3)"})
DNLS = pm.Ring({"z": "1j*(z[1] - 2*z + z[-1] + abs(z)**2*z)"}, complex=["z"])
KLEIN_GORDON = pm.Ring({"x''": "x[1] - 3*x + x[-1] - x**3 - g*x'"}, {"g": 0})
# "fput-beta" in the project's reference figures, beyond.json, by Fourier collocation.
REAL_PARTS = {
    4: [0] * 8,
    8: [0.1728016964] * 4 + [0] * 4,
    12: [0.1590690349] * 4 + [0.1356414228] * 4,
    48: [0.1751160354] * 4 + [0.1728016964] * 4,
}


def test_the_fput_wave_has_the_reference_spectrum():
    times = 2 * np.pi * np.arange(32) / 32
    guess = np.column_stack([0.75 * np.cos(times), 0.9 * np.cos(times - 3 * np.pi / 4)])
    wave = pm.correct_wave(FPUT, guess, 3.7, 1 / 4)
    assert wave.period == 3.7
    assert wave.totals == pytest.approx([0, 0], abs=1e-12)
    msc = pm.master_stability_curves(wave, engine="native")
    for nodes, expected in REAL_PARTS.items():
        assert msc.exponents(nodes).real[:8] == pytest.approx(expected, abs=1e-8)
    verdicts = [msc.stability(nodes).verdict for nodes in (4, 8, 4 * 10**6, None)]
    assert verdicts == ["neutral", "unstable", "unstable", "unstable"]
    grown = pm.find_wave(FPUT, nodes=4, wavenumber=1 / 4, period=3.7)
    assert np.var(grown.samples(), axis=0) == pytest.approx(np.var(wave.samples(), axis=0))


@pytest.mark.parametrize("wavenumber", [-1 / 8, 3 / 8])
def test_the_modulational_instability_in_closed_form(wavenumber):
    wave = pm.find_wave(DNLS, nodes=8, wavenumber=wavenumber, amplitude=1.0)
    s, q = 2 * np.pi * wavenumber, 2 * np.pi * np.arange(24) / 24
    assert 2 * np.pi / wave.period == pytest.approx(abs(1 - 4 * np.sin(s / 2) ** 2), abs=1e-9)
    p = 4 * np.cos(s) * np.sin(q / 2) ** 2
    growth = np.sqrt(p * (2 - p) + 0j).real
    msc = pm.master_stability_curves(wave, engine="native")
    assert msc.exponents(24).real == pytest.approx(-np.sort([*growth, *-growth]), abs=1e-8)
    overall, expansion = msc.stability(), pm.long_wave_expansion(wave)
    assert overall.verdict == ("unstable" if np.cos(s) > 0 else "neutral")
    assert overall.exponent.real == pytest.approx(float(np.cos(s) > 0), abs=1e-8)
    assert expansion.slope.real == pytest.approx(np.sqrt(max(2 * np.cos(s), 0)), abs=1e-8)


def test_toda_waves_are_cnoidal_and_neutral():
    toda, k, m = pm.Ring({"x''": "exp(x[-1] - x) - exp(x - x[1])"}), 1 / 4, 0.6
    whole, share = ellipk(m), ellipe(m) / ellipk(m)
    rate = (1 / ellipj(2 * whole * k, m)[0] ** 2 - 1 + share) ** -0.5
    forces = 1 + rate**2 * (ellipj(2 * whole * np.arange(128) / 128, m)[2] ** 2 - share)
    spacing = -np.log(forces).mean()
    wave = pm.find_wave(toda, nodes=4, wavenumber=k, spacing=spacing, period=2 * whole / rate)
    states = wave.state(4, wave.period * np.arange(128) / 128)[..., 0]
    found = np.exp(states[:, 0] - states[:, 1])
    harmonics = [np.abs(np.fft.rfft(each)) / 128 for each in (found, forces)]
    assert harmonics[0] == pytest.approx(harmonics[1], abs=1e-8)
    msc = pm.master_stability_curves(wave, engine="native")
    assert np.abs(msc.exponents(20).real).max() < 1e-8
    assert {msc.stability(nodes).verdict for nodes in (4, 20, 4000, None)} == {"neutral"}


def test_a_band_far_narrower_than_any_grid_is_found():
    """Weak coupling c of two opposite linear modes gives growth c where they meet."""
    equations = {
        "z": "1j*(z[1] + z[-1] - abs2(z)*z)",
        "u": "1j*((u[1] + u[-1] - 0.77*u) + c*conj(w))",
        "w": "1j*(-0.31*w + c*conj(u))",
    }
    circle = 0.5 * np.exp(2j * np.pi * np.arange(32) / 32)
    guess = np.pad(np.c_[circle.real, circle.imag], ((0, 0), (0, 4)))
    for coupling, verdict in [(1e-7, "unstable"), (0, "neutral")]:
        ring = pm.Ring(equations, {"c": coupling}, complex=["z", "u", "w"])
        wave = pm.correct_wave(ring, guess, 2 * np.pi / 0.75, -1 / 6)
        found = stability_of(wave)
        assert found.verdict == verdict
        assert found.exponent.real == pytest.approx(coupling, abs=1e-10)


def test_a_family_in_the_period_marks_where_a_ring_loses_its_neutrality():
    ring = pm.Ring({"z": "1j*(z[1] + z[-1] + abs(z)**2*z)"}, complex=["z"])
    wave = pm.find_wave(ring, nodes=6, wavenumber=-1 / 6, amplitude=0.48)
    family = pm.continue_wave(wave, "period", 4.95, engine="native", rings=[6])
    (band,) = family.special_points
    # 2 rho^2 = 4 cos(s) sin(q/2)^2 with s = q = pi/3, and omega = 2 cos(s) + rho^2.
    assert (band.kind, band.nodes) == ("band", 6)
    assert band.value == pytest.approx(2 * np.pi / 1.25, abs=1e-7)


def test_a_family_marks_where_the_first_band_opens():
    law = "1j*(z[1] + z[-1] + b*(z[2] + z[-2]) + 2*z - abs(z)**2*z)"
    ring = pm.Ring({"z": law}, {"b": 0.2}, complex=["z"])
    wave = pm.find_wave(ring, nodes=6, wavenumber=-1 / 6, amplitude=0.5)
    family = pm.continue_wave(wave, "b", 0.31, engine="native")
    assert [verdict for verdict, _, _ in family.stretches()] == ["neutral", "unstable"]
    # The dispersion cos(s) + 4 b cos(2 s) changes its sign.
    exact = -np.cos(np.pi / 3) / (4 * np.cos(2 * np.pi / 3))
    assert [point.value for point in family.special_points] == pytest.approx([exact], abs=1e-6)


def test_two_curves_through_zero_that_rounding_swaps_have_their_own_slopes():
    law = "1j*(z[1] + z[-1] + 0.24999*(z[2] + z[-2]) + 2*z - abs(z)**2*z)"
    wave = pm.find_wave(pm.Ring({"z": law}, complex=["z"]), 6, wavenumber=-1 / 6, amplitude=0.5)
    survey, step = survey_of(wave), np.array([1e-9])
    for phi in np.linspace(2e-6, 8e-6, 30):
        sample = survey.at(np.array([phi]))
        through_zero = ~np.isnan(sample.offsets[:, 0])
        # Both travel with the group velocity, up to the faint dispersion.
        speed = 2 * np.sin(np.pi / 3) + 4 * 0.24999 * np.sin(2 * np.pi / 3)
        assert np.abs(sample.moves(step)[through_zero]) / step == pytest.approx([speed] * 2, 0.02)


def test_the_period_is_continued_on_both_engines(engine):
    def velocity(state):
        x, v = state[..., 0], state[..., 1]
        return np.stack([v, at(x, 1) - 3 * x + at(x, -1) - x**3], -1)

    wave = pm.find_wave(KLEIN_GORDON, nodes=8, wavenumber=3 / 8, period=2.72)
    wave = pm.continue_wave(wave, "period", 2.7, engine=engine, stability=False).waves[-1]
    multipliers, gap = shot_multipliers(velocity, wave, 8)
    assert wave.period == 2.7
    assert gap < 1e-7
    growth = np.log(np.abs(multipliers).max()) / 2.7
    assert pm.floquet_exponents(wave, 8)[0].real == pytest.approx(growth, abs=1e-7)


def test_a_reversible_lattice_that_keeps_no_volume():
    ring = pm.Ring({"x''": "x[1] - 3*x + x[-1] + x*x'**2*(1 + x[1]*x[-1])"})
    wave = pm.find_wave(ring, nodes=5, wavenumber=1 / 5, amplitude=0.3)
    exponents = pm.floquet_exponents(wave, 10).real
    assert wave.free_period
    assert exponents == pytest.approx(-exponents[::-1], abs=1e-8)


def test_a_dissipative_wave_is_never_neutral():
    wave = pm.find_wave(KLEIN_GORDON, nodes=8, wavenumber=1 / 8, amplitude=0.3)
    assert pm.master_stability_curves(wave, engine="native").stability().verdict == "neutral"
    faint = KLEIN_GORDON.with_parameters({"g": 1e-12})
    with pytest.raises((pm.NotIsolatedError, pm.ConvergenceError)):
        pm.correct_wave(faint, wave.samples(), wave.period, 1 / 8)
    with pytest.warns(pm.StoppedEarly, match="not free"):
        assert len(pm.continue_wave(wave, "g", 0.1, engine="native")) == 1
    with pytest.raises(pm.InputError, match="Leave them out"):
        pm.find_wave(faint, nodes=8, amplitude=0.3)
    with pytest.raises(pm.InputError, match="amplitude or period"):
        pm.find_wave(KLEIN_GORDON, nodes=8)


def test_a_faint_plane_wave_is_unstable_only_on_rings_that_hold_its_band():
    """Long waves grow at sqrt(s (2 a^2 - s)), with s = 4 sin(phi/2)^2 and the amplitude a."""
    ring = pm.Ring({"z": "1j*(z[1] + z[-1] + abs(z)**2*z)"}, complex=["z"])
    circle = 1e-3 * np.exp(2j * np.pi * np.arange(32) / 32)
    wave = pm.correct_wave(ring, np.c_[circle.real, circle.imag], 2 * np.pi / (2 + 1e-6), 0.0)
    assert stability_of(wave, 1000).verdict == "neutral"
    for nodes in (10**6, None):
        found = stability_of(wave, nodes)
        assert found.verdict == "unstable"
        assert found.exponent.real == pytest.approx(1e-6, rel=1e-3)
