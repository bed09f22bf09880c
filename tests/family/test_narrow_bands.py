"""Bands of instability made narrow on purpose, in variables that the wave leaves at 0."""

import landau
import numpy as np
import pytest

import pyddemsc as pm


def wave_with(extra, k=0.0, alpha="1", **parameters):
    equations = {
        name: text.replace("alpha", f"({alpha})") for name, text in landau.ring().equations.items()
    }
    ring = pm.Ring(equations | extra, {"beta": 2.0, "p": 0.0, **parameters})
    samples = np.pad(landau.samples(k, np.arange(32) / 32), ((0, 0), (0, len(extra))))
    return pm.correct_wave(ring, samples, landau.period(k), k)


def verdicts(wave, engine="native"):
    family = pm.continue_wave(wave, "p", 0.0, engine=engine)
    partial = pm.master_stability_curves(wave, engine=engine, min_real="auto")
    return family.points[0].verdict, partial.stability()


@pytest.mark.parametrize("k", [0.0, 0.1, 0.0517])
@pytest.mark.parametrize("height", [1e-6, -1e-6])
def test_a_peak_between_samples_of_phi(k, height):
    # The growth rate of w is height - 40 (cos(phi) - 0.3)^2.
    side = "(height - 23.6)*w + 12*(w[1] + w[-1]) - 10*(w[2] + w[-2])"
    verdict, stability = verdicts(wave_with({"w": side}, k, height=height))
    assert verdict == stability.verdict == ("unstable" if height > 0 else "stable")
    assert stability.exponent.real == pytest.approx(max(height, 0), abs=1e-9)


@pytest.mark.parametrize("excess", [0.002, -0.002])
def test_a_resonance_of_two_damped_exponents(excess):
    # Their frequencies 6 sin(phi) and 5 sin(2 phi) meet at cos(phi) = 0.6, where they split.
    extra = {
        "w": "-g*w + 3*(w[1] - w[-1]) + 0.05*(z[1] - z[-1])",
        "z": "-g*z + 2.5*(z[2] - z[-2]) - 0.05*(w[1] - w[-1]) ",
    }
    phis = np.linspace(0.9, 0.95, 200_001)
    squares = (0.1 * np.sin(phis)) ** 2 - (3 * np.sin(phis) - 2.5 * np.sin(2 * phis)) ** 2
    verdict, stability = verdicts(wave_with(extra, g=np.sqrt(squares.max()) - excess))
    assert verdict == stability.verdict == ("unstable" if excess > 0 else "stable")
    assert stability.exponent.real == pytest.approx(max(excess, 0), abs=1e-8)


@pytest.mark.parametrize(("k", "steepness"), [(0.1, 1), (0.0, 500), (0.0517, 30)])
def test_a_peak_that_rises_and_falls_within_one_step(k, steepness):
    # The growth rate of w is greatest at phi = pi/2.
    side = f"(1e-5 - {steepness}*(p - 0.437)^2)*w - 0.3*(w[2] + 2*w + w[-2])"
    family = pm.continue_wave(wave_with({"w": side}, k), "p", 1.0, engine="native")
    half = np.sqrt(1e-5 / steepness)
    assert [point.value for point in family.special_points] == pytest.approx(
        [0.437 - half, 0.437 + half], abs=1e-7
    )
    assert [verdict for verdict, _, _ in family.stretches()] == ["stable", "unstable", "stable"]


def edges_on_three_nodes(wave):
    family = pm.continue_wave(wave, "p", 1.0, rings=[3], stability="long waves", engine="native")
    return [family.values[start] for _, start, _ in family.stretches(3)[1:]]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_spike_of_a_coefficient_leaves_no_trace_beside_it(sign):
    side = f"{sign}*0.05*(2*exp(-((p - 0.606)/0.004)^2) - 1)*w + 0.2*(w[1] - w) - w^3"
    exact = 0.606 + 0.004 * np.sqrt(np.log(2)) * np.array([-1, 1])
    assert edges_on_three_nodes(wave_with({"w": side})) == pytest.approx(exact, abs=1e-7)


def test_a_band_between_points_whose_rates_are_equal_by_chance():
    # The rate is -1e-4 at 0.3, 0.5 and 0.7, where steps end, and positive only between two.
    rate = np.polynomial.Polynomial.fromroots([0.3, 0.3, 0.5, 0.7]) * -1 - 1e-4
    side = "(-(p - 0.3)^2*(p - 0.5)*(p - 0.7) - 1e-4)*w + 0.2*(w[1] - w) - w^3"
    exact = sorted(root.real for root in rate.roots() if not root.imag)
    assert edges_on_three_nodes(wave_with({"w": side})) == pytest.approx(exact, abs=1e-7)


def test_a_resonance_tongue_leaves_no_trace_in_the_real_parts():
    # At phi = 0 the exponents are -0.003 +- sqrt(0.005^2 - detuning^2).
    detuning = "0.4*(p - 0.606)"
    extra = {
        "w": f"0.002*w - {detuning}*z + 0.2*(w[1] - 2*w + w[-1]) - w^3",
        "z": f"-0.008*z + {detuning}*w + 0.2*(z[1] - 2*z + z[-1]) - z^3",
    }
    assert edges_on_three_nodes(wave_with(extra)) == pytest.approx([0.596, 0.616], abs=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curvature_that_changes_sign_twice_within_one_step(sign):
    k = 1 / 6
    alpha = f"{landau.eckhaus_alpha(k)} + {sign}*((p - 0.437)^2 - 1e-5)"
    family = pm.continue_wave(wave_with({}, k, alpha), "p", 1.0, engine="native")
    values = [point.value for point in family.special_points if point.kind == "eckhaus"]
    assert values == pytest.approx(0.437 + np.sqrt(1e-5) * np.array([-1, 1]), abs=1e-7)


def test_a_peak_that_only_grazes_the_axis_is_undetermined():
    side = "-23.6*w + 12*(w[1] + w[-1]) - 10*(w[2] + w[-2])"
    verdict, stability = verdicts(wave_with({"w": side}))
    assert verdict == stability.verdict == "undetermined"


@pytest.mark.long
def test_a_diagram_shows_a_narrow_band_in_k():
    # The wave's squared amplitude is 1 + cos(2 pi k), so w grows only near one k.
    side = "(1e-5 - (u^2 + v^2 - 1.85)^2 - p)*w - 0.3*(w[2] + 2*w + w[-2])"
    diagram = pm.stability_diagram(
        wave_with({"w": side}, 0.05), "p", (-1e-5, 0), wavenumbers=(0.05, 0.12), levels=2,
        engine="native",
    )  # fmt: skip
    edges = np.arccos(0.85 + np.sqrt(1e-5) * np.array([1, -1])) / (2 * np.pi)
    (family,) = diagram.slices[-1]
    assert [point.value for point in family.special_points] == pytest.approx(edges, abs=1e-7)


@pytest.mark.parametrize("gain", [3, -3])
@pytest.mark.parametrize("height", [0.01, -0.01])
@pytest.mark.parametrize("axes", [1, 2])
def test_growth_that_depends_on_the_lag_is_judged_at_the_waves_own(gain, height, axes):
    # The coupling is weak, so the survey is made at a k far off, where w grows at another rate.
    k, ahead = 0.1357913579, "th[1]" if axes == 1 else "th[1, 0]"
    pull = f"sin({ahead} - th + 2*pi*{k})"
    across = " + 0.01*(sin(th[0, 1] - th) + sin(th[0, -1] - th))" * (axes - 1)
    equations = {"th": f"2 + 0.02*{pull}{across}", "w": f"(height + gain*{pull})*w"}
    kind, parameters = (pm.Ring, pm.Lattice)[axes - 1], {"p": 0, "height": height, "gain": gain}
    samples = np.outer(np.arange(32) / 32, [2 * np.pi, 0])
    model = kind(equations, parameters, angles=["th"])
    wave = pm.correct_wave(model, samples, np.pi, k if axes == 1 else (k, 0))
    verdict, stability = verdicts(wave)
    assert verdict == stability.verdict == ("unstable" if height > 0 else "stable")


def test_the_highest_peak_of_a_lattice_leads_beside_one_near_the_axis():
    phase = "2 + 0.1*(sin(th[1, 0] - th) + sin(th[0, 1] - th))"
    spread = "0.02*({0}[1, 0] + {0}[-1, 0] + {0}[0, 1] + {0}[0, -1] - 4*{0})"
    extra = {
        name: f"{rate}*{name} + {spread.format(name)}" for name, rate in [("w", 1), ("z", -0.01)]
    }
    model = pm.Lattice({"th": phase, **extra}, angles=["th"])
    wave = pm.correct_wave(model, np.outer(np.arange(32) / 32, [2 * np.pi, 0, 0]), np.pi, (0, 0))
    stability = pm.master_stability_curves(wave, engine="native").stability()
    assert stability.verdict == "unstable"
    assert stability.exponent == pytest.approx(1, abs=1e-8)
