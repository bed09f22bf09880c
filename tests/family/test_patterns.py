"""Branches whose states have a larger cell, against simulations of the whole ring."""

import numpy as np
import pytest
from onsets import CIRCLE, crossing, driven, simulated, soft
from oracles import at

import pyddemsc as pm

NATIVE = {"engine": "native", "stability": False}
SECOND = "z[2] + z[-2] + 2*z"


def with_clock(rate):
    """The ring of ``driven``, with z' = rate(A, z)."""

    def velocity(state):
        clock, real = state[..., 0] + 1j * state[..., 1], state.shape[-1] == 3
        z = state[..., 2] if real else state[..., 2] + 1j * state[..., 3]
        own = (1 + 2j - abs(clock) ** 2 + abs(z) ** 2) * clock
        own += 0.5 * (at(clock, 1) + at(clock, -1) - 2 * clock)
        change = rate(clock, z)
        return np.stack([own.real, own.imag, change.real, change.imag][: 4 - real], -1)

    return velocity


def second(z):
    return at(z, 2) + at(z, -2) + 2 * z


def assert_follows(wave, nodes, velocity, periods=20, accuracy=1e-6):
    times = np.linspace(0, periods * wave.period, 30)
    run = simulated(velocity, wave.state(nodes), times, 1e-10)
    assert np.abs(run - wave.state(nodes, times)).max() < accuracy


def sizes(wave, nodes):
    """The root mean square of z at each node."""
    states = wave.state(nodes, np.linspace(0, 200 * wave.period, 3001))
    return np.sqrt(np.mean(np.sum(states[..., 2:] ** 2, axis=-1), axis=0))


def test_a_pitchfork_at_pi_of_a_traveling_wave_attracts():
    equations = {
        "A": "(1 + 3*1j - abs(A)^2 + z)*A + 0.5*(A[1] + A[-1] - 2*A)",
        "z": "(m + 0.3*real(A) - 2*z^2)*z - 0.1*(z[1] + z[-1] + 2*z)",
    }
    ring = pm.Ring(equations, {"m": -0.02}, complex=["A"])
    samples = 0.8 * np.column_stack([CIRCLE.real, CIRCLE.imag, 0 * CIRCLE.real])
    point = crossing(pm.correct_wave(ring, samples, 2 * np.pi / 3, 1 / 8), "m", 0.02, 8)
    found = pm.criticality(point)
    assert (point.bifurcation, point.mode, found.kind) == ("pitchfork", 4, "supercritical")
    wave = pm.switch_branch(point, 0.04, **NATIVE).waves[-1]
    assert (wave.cell, wave.label) == (2, "1/4")

    def velocity(state):
        clock, z = state[..., 0] + 1j * state[..., 1], state[..., 2]
        own = (1 + 3j - abs(clock) ** 2 + z) * clock
        own += 0.5 * (at(clock, 1) + at(clock, -1) - 2 * clock)
        rate = (0.04 + 0.3 * clock.real - 2 * z**2) * z - 0.1 * (at(z, 1) + at(z, -1) + 2 * z)
        return np.stack([own.real, own.imag, rate], -1)

    assert_follows(wave, 8, velocity)
    start = wave.state(8) * [1, 1, 0.1] + 1e-3 * np.random.default_rng(0).standard_normal((8, 3))
    end = simulated(velocity, start, np.linspace(300, 300 + wave.period, 65), 1e-8)[:-1]
    assert end[..., 2].mean(axis=0) == pytest.approx(
        np.tile(wave.samples()[:, 2::3].mean(axis=0), 4), abs=1e-5
    )


@pytest.mark.parametrize(("crest", "lively"), [("node", [1, 0, 1, 0]), ("between", [1, 1, 1, 1])])
def test_a_real_mode_of_a_synchronous_wave(crest, lively):
    point = driven(f"(m + 0.3*real(A) - 2*z^2)*z - ({SECOND})", 0, np.pi / 2, 4, real=True)
    wave = pm.switch_branch(point, 0.02, standing=crest, **NATIVE).waves[-1]
    assert wave.cell == 4 and wave.period == pytest.approx(np.pi)
    assert sizes(wave, 4) == pytest.approx(0.1 * np.array(lively), abs=2e-3)
    assert_follows(
        wave, 8, with_clock(lambda A, z: (0.02 + 0.3 * A.real - 2 * z**2) * z - second(z))
    )


@pytest.mark.parametrize(
    ("nodes", "crest", "cell", "resting"),
    [(4, "node", 2, 2), (4, "between", 2, 0), (3, "node", 3, 0), (3, "between", 3, 1)],
)
def test_a_doubling_mode_of_a_synchronous_wave(nodes, crest, cell, resting):
    text = SECOND if nodes == 4 else "z[1] + z + z[-1]"
    damping = second if nodes == 4 else lambda z: at(z, 1) + z + at(z, -1)
    equation = f"(m - 0.3 + 1j - abs(z)^2)*z + 0.3*A*conj(z) - ({text})"
    point = driven(equation, 1j, 2 * np.pi / nodes, nodes)
    assert point.bifurcation == "period doubling"
    wave = pm.switch_branch(point, 0.02, standing=crest, **NATIVE).waves[-1]
    assert wave.cell == cell and wave.period == pytest.approx(2 * np.pi)
    assert np.count_nonzero(sizes(wave, nodes) < 1e-6) == resting and sizes(wave, nodes).max() > 0.1
    velocity = with_clock(
        lambda A, z: (-0.28 + 1j - abs(z) ** 2) * z + 0.3 * A * np.conj(z) - damping(z)
    )
    assert_follows(wave, nodes, velocity, 10)


@pytest.mark.parametrize(("crest", "lively"), [("node", [1, 0, 1, 0]), ("between", [1, 1, 1, 1])])
def test_a_standing_modulation(crest, lively, tmp_path):
    exponent = 1j * (1 - np.sqrt(0.23**2 - 0.1**2))
    equation = f"(m + 0.77*1j - abs(z)^2)*z + 0.1*A*conj(z) - ({SECOND})"
    point = driven(equation, exponent, np.pi / 2, 4)
    branch = pm.switch_branch(point, 0.01, standing=crest, stability=False, tolerance=1e-7)
    wave = branch.waves[-1]
    assert (wave.cell, wave.nodes, branch.complete) == (2, 4, True)
    assert (sizes(wave, 4) > 0.05).tolist() == lively
    assert wave.amplitude == pytest.approx(np.sqrt(np.mean(sizes(wave, 4) ** 2)), rel=0.02)
    velocity = with_clock(
        lambda A, z: (0.01 + 0.77j - abs(z) ** 2) * z + 0.1 * A * np.conj(z) - second(z)
    )
    assert_follows(wave, 8, velocity, accuracy=1e-5)
    if crest == "node":
        # The nodes at rest grow at the rate m.
        found = branch.points[-1].stability()
        assert (found.nodes, found.verdict) == (4, "unstable")
        assert found.exponent.real == pytest.approx(0.01, rel=1e-2)
        pm.save(branch, tmp_path / "branch.npz")
        assert pm.load(tmp_path / "branch.npz").waves[-1].state() == pytest.approx(wave.state())


def test_a_wide_pattern_starts_further_from_its_crossing():
    equation = "(m + 0.3*real(A) - 2*z^2)*z - (z[2] + z[-2] - 2*(z[1] + z[-1]) + 3*z)"
    point = driven(equation, 0, np.pi / 3, 6, real=True)
    wave = pm.switch_branch(point, 0.05, **NATIVE).waves[-1]
    assert wave.cell == 6 and sizes(wave, 6).max() > 0.1

    def rate(clock, z):
        return (0.05 + 0.3 * clock.real - 2 * z**2) * z - second(z) - z + 2 * (at(z, 1) + at(z, -1))

    assert_follows(wave, 6, with_clock(rate), 10)


def test_stripes_on_a_lattice():
    equation = "(m + 0.3*real(A) - 2*z^2)*z - 0.1*(z[1, 0] + z) + 0.1*(z[0, 1] - z)"
    point = driven(equation, 0, (np.pi, 0.0), (2, 3), real=True)
    wave = pm.switch_branch(point, 0.02, **NATIVE).waves[-1]
    assert wave.cell == (2, 1)
    clock, _, z = np.moveaxis(wave.state((2, 3), wave.period * np.arange(32) / 32), -1, 0)
    assert z[:, 0] == pytest.approx(-z[:, 1])
    assert np.mean(2 * z**2 - 0.3 * clock, axis=0) == pytest.approx(np.full((2, 3), 0.02))


def test_names_and_directions_count_the_users_nodes():
    plain = soft()
    start = pm.continue_wave(plain.wave, "g", -0.79, **NATIVE).waves[-1]
    point = crossing(pm.regroup(start, 2), "g", -0.81, 20)
    assert (point.bifurcation, point.mode) == ("torus", plain.mode)
    assert pm.criticality(point).shift == pytest.approx(pm.criticality(plain).shift, rel=1e-5)


def test_standing_needs_two_modes():
    with pytest.raises(pm.InputError, match="No mirror image"):
        pm.switch_branch(soft(), -0.82, standing="node")
    with pytest.raises(pm.InputError, match='"node" or "between"'):
        pm.switch_branch(soft(), -0.82, standing=True)
