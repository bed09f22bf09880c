"""Names and directions of bifurcations, against closed forms, branches and simulations."""

from dataclasses import replace

import numpy as np
import paper
import pytest
from onsets import crossing, driven, hard, landau, lorenz_onset, simulated, soft
from oracles import fitzhugh_nagumo

import pyddemsc as pm

FEEDBACK = "0.7*(abs(A)^2 - 1)"


@pytest.mark.parametrize(
    ("onset", "value", "kind", "mode"),
    [
        (soft, -0.79952887218, "supercritical", 1),
        (hard, 1.32953539349, "subcritical", -1),
        (lorenz_onset, 2.717056045, "supercritical", 2),
    ],
)
def test_torus_points_and_the_start_of_their_branches(onset, value, kind, mode):
    point, found = onset(), pm.criticality(onset())
    assert point.value == pytest.approx(value, abs=1e-9)
    assert (point.kind, point.bifurcation, point.mode) == ("crossing", "torus", mode)
    assert f"torus, mode l = {mode}, frequency {point.frequency:.8g}" in str(point)
    assert (found.kind, found.reason) == (kind, "") and found.error < 1e-8

    branch = pm.switch_branch(point, value + 0.003 * found.shift, stability=False)
    squares = branch.table()["amplitude"] ** 2
    assert np.polyfit(squares, branch.values, 3)[-2] == pytest.approx(found.shift, rel=1e-4)


def test_the_mode_and_the_frequency_are_those_of_the_closed_form():
    point, twist = hard(), 2 * np.pi / 12
    coupling = 2 * point.value * (np.cos(-twist + np.array([1, -1]) * point.mode * twist))
    square = 1 + point.value * (2 * np.cos(twist) - 2)
    a, b = coupling - 2 * point.value * np.cos(twist) - np.array([1 + 0.5j, 1 - 0.5j]) * square
    exponent = 1j * point.frequency
    assert abs((a - exponent) * (b - exponent) - 1.25 * square**2) < 1e-8


def test_a_period_doubling():
    point = lorenz_onset(5, 3.8, 4.0)
    found = pm.criticality(point)
    assert (point.bifurcation, found.kind) == ("period doubling", "supercritical")
    assert point.frequency == pytest.approx(np.pi / point.wave.period)
    wave = pm.switch_branch(point, point.value + 1e-3, engine="native", stability=False).waves[-1]
    odd = (wave.samples(64) - np.roll(wave.samples(64), 32, axis=0)) / 2
    assert 1e-3 / np.mean(odd**2) == pytest.approx(found.shift, rel=2e-3)


@pytest.mark.parametrize(
    ("equation", "exponent", "phi", "nodes", "name", "coefficient"),
    [
        ("(m + 0.77*1j - (2 + 1j)*abs(z)^2)*z", 0.77j, 0.0, 1, "torus", -1.3),
        ("(m - 2*z^2)*z", 0, 0.0, 1, "pitchfork", -1.3),
        ("(m - 0.5*z^2)*z - 0.1*(z[1] + z)", 0, np.pi, 2, "pitchfork", 0.2),
        # The factor 1 + 0.3*2 that the delay gives the time derivative divides everything.
        ("(m - 1.5*z^2)*z - 0.3*(z[1](t - 2) + z)", 0, np.pi, 2, "pitchfork", -0.5),
    ],
)
def test_the_coefficient_in_closed_form(equation, exponent, phi, nodes, name, coefficient):
    point = driven(f"{equation} + {FEEDBACK}*z", exponent, phi, nodes, real=not exponent)
    found = pm.criticality(point)
    assert (point.bifurcation, found.bifurcation) == (name, name)
    assert abs(found.coefficient - coefficient) < found.error < 1e-7
    assert found.kind == ("supercritical" if coefficient < 0 else "subcritical")
    assert found.growth == pytest.approx(1 / 1.6 if "t - 2" in equation else 1.0)


def test_a_pitchfork_of_the_wave_itself_has_a_branch():
    point = driven(f"(m + 0.3*real(A) - 2*z^2 + {FEEDBACK})*z", 0, real=True)
    found = pm.criticality(point)
    branch = pm.switch_branch(point, 0.002, engine="native", stability=False)
    square = np.mean(branch.waves[-1].samples()[:, 2] ** 2)
    assert branch.complete and 0.002 / square == pytest.approx(found.shift, rel=1e-3)


@pytest.mark.parametrize(
    ("equation", "exponent", "phi", "nodes", "reason"),
    [
        (f"(m + 0.77*1j - 0.7*abs(z)^2 + {FEEDBACK})*z", 0.77j, 0.0, 1, "within its error"),
        ("(m + 2/3*1j - abs(z)^2)*z + A*conj(z)^2", 2j / 3, 0.0, 1, "1:3"),
        ("(m + 0.5*1j - abs(z)^2)*z + A*conj(z)^3", 0.5j, 0.0, 1, "1:4"),
        ("(m + 0.77*1j - abs(z)^2)*z - z[2] - z[-2] - 2*z", 0.77j, np.pi / 2, 4, "multiple"),
        ("(m + 0.77*1j - abs(z)^2)*z - z[1, 0] - z[0, 1]", 0.77j, (np.pi, 0.0), (2, 2), "multiple"),
    ],
)
def test_undetermined_says_why(equation, exponent, phi, nodes, reason):
    found = pm.criticality(driven(equation, exponent, phi, nodes))
    assert found.kind == "undetermined" and reason in found.reason and reason in str(found)


def test_a_branch_point_without_a_symmetry_is_transcritical():
    point = driven("(m - z)*z", 0, real=True)
    assert point.bifurcation == "transcritical"
    assert "both sides" in pm.criticality(point).reason


def test_any_equivalent_pair_and_a_point_without_a_ring_give_the_same():
    point, laps = lorenz_onset(), 3
    shifted = replace(
        point,
        exponent=np.conj(point.exponent + 2j * np.pi * laps / point.wave.period).item(),
        phi=-(point.phi - 2 * np.pi * laps * point.wave.wavenumber),
        nodes=None,
    )
    assert (shifted.mode, shifted.frequency) == (point.mode, pytest.approx(point.frequency))
    found, again = pm.criticality(point), pm.criticality(shifted)
    assert abs(found.coefficient - again.coefficient) < found.error + again.error < 1e-7


@pytest.mark.parametrize(
    ("kind", "advice"), [("fold", "no new state is born"), ("eckhaus", r"rings=\[N\]")]
)
def test_points_without_a_branch_say_what_to_ask(kind, advice):
    point = replace(soft(), kind=kind, exponent=0j, phi=0.0)
    for ask in (pm.criticality, lambda special: pm.switch_branch(special, -1.0)):
        with pytest.raises(pm.InputError, match=advice):
            ask(point)


def assert_a_threshold(velocity, wave, onset, to, periods):
    """Short of the onset, a start just inside the torus returns, and one just outside leaves."""
    torus = pm.switch_branch(onset, to, stability=False, tolerance=1e-6).waves[-1]
    assert torus.stability().verdict == "unstable"
    centre, nodes = torus.carrier.state(onset.nodes), onset.nodes
    times = np.linspace(periods - 10, periods, 50) * wave.period
    size = np.var(wave.state(nodes, times), axis=1).sum(axis=1).mean()
    misses = []
    for share in (0.8, 1.2):
        start = centre + share * (torus.state() - centre)
        spread = np.var(simulated(velocity, start, times, 1e-7), axis=1).sum(axis=1)
        misses.append(abs(spread.mean() / size - 1))
    assert misses[0] < 1e-3 and misses[1] > 0.1


def test_a_subcritical_onset_shows_hysteresis():
    wave = pm.continue_wave(hard().wave, "D", 1.1, engine="native", stability=False).waves[-1]
    assert_a_threshold(landau(0.5, 1.1, 0), wave, hard(), 1.1, 60)


def test_the_papers_ring_of_15_nodes_loses_stability_hard():
    point = crossing(paper.pulse_at(1 / 15), "I", 0.205, 15)
    found = pm.criticality(point)
    assert (point.bifurcation, found.kind) == ("torus", "subcritical") and found.shift > 0
    wave = pm.continue_wave(point.wave, "I", 0.23, engine="native", stability=False).waves[-1]
    assert_a_threshold(fitzhugh_nagumo(0.23), wave, point, 0.23, 60)
