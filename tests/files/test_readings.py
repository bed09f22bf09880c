"""A series is tested against the model's own equations."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyddemsc as pm

PHASES = pm.Ring({"th": "1 + 0.3*sin(th[1] - th)"}, angles=["th"])
LANDAU = pm.Ring(
    {
        "x": "x - 2*y - (x^2 + y^2)*x + 0.2*(x[1] - x)",
        "y": "y + 2*x - (x^2 + y^2)*y + 0.2*(y[1] - y)",
    }
)
TIMES = np.linspace(0, 30, 300)


def phases(nodes=20, times=TIMES):
    lag = 2 * np.pi / nodes
    return np.add.outer((1 + 0.3 * np.sin(lag)) * times, lag * np.arange(nodes))


def landau(nodes=20, times=TIMES):
    lag = 2 * np.pi / nodes
    angles = np.add.outer((2 + 0.2 * np.sin(lag)) * times, lag * np.arange(nodes))
    return np.sqrt(0.8 + 0.2 * np.cos(lag)) * np.stack([np.cos(angles), np.sin(angles)], -1)


def table(states, times=TIMES):
    return np.c_[times, states.reshape(len(times), -1)]


@pytest.mark.parametrize("nodes", [3, 20, 200])
@pytest.mark.parametrize("samples", [12, 300])
@pytest.mark.parametrize(("ring", "wave"), [(PHASES, phases), (LANDAU, landau)])
def test_a_mean_field_is_no_node(ring, wave, nodes, samples):
    times = TIMES[:samples]
    states = wave(nodes, times)
    data = table(np.concatenate([states, states.mean(axis=1, keepdims=True)], axis=1), times)
    with pytest.raises(pm.InputError, match=f"as {nodes + 1} nodes.*without the last 1.*ignore"):
        pm.read_series(data, ring, "node")
    with pytest.raises(pm.InputError, match="without the last 1"):
        pm.read_state(data, ring, nodes + 1, "node")
    found = pm.read_series(data, ring, "node", ignore=slice(-ring.dimension, None))[1]
    assert_array_equal(found.ravel(), states.ravel())


@pytest.mark.parametrize(
    ("states", "order", "message"),
    [
        (landau()[:, [*range(20), 0]], "node", "without the last 1"),
        (landau()[:, ::-1], "node", "nodes in reverse"),
        (landau()[..., ::-1], "node", "variables in reverse"),
        (landau(), "variable", "order 'node'"),
        (landau().mT, "node", "order 'variable'"),
    ],
)
def test_other_wrong_readings(states, order, message):
    with pytest.raises(pm.InputError, match=message):
        pm.read_series(table(states), LANDAU, order)


def test_a_phase_is_not_taken_for_the_time():
    with pytest.raises(pm.InputError, match="times as one more node"):
        pm.read_series(phases(), PHASES)


@pytest.mark.parametrize("nodes", [30, 200])
def test_a_missing_node(nodes):
    with pytest.raises(pm.InputError, match="no node is missing"):
        pm.wave_from_series(PHASES, TIMES, phases(nodes)[:, 1:, None])


def test_noise_does_not_hide_a_mean_field():
    states = landau(40)
    noise = 0.03 * np.random.default_rng(0).normal(size=(300, 41, 2))
    noisy = np.concatenate([states, states.mean(axis=1, keepdims=True)], axis=1) + noise
    with pytest.raises(pm.InputError, match="without the last"):
        pm.wave_from_series(LANDAU, TIMES, noisy)
    with pytest.raises(pm.InputError, match="no node is missing"):
        pm.wave_from_series(LANDAU, TIMES, noisy[:, 1:-1])
    assert pm.wave_from_series(LANDAU, TIMES, noisy[:, :-1]).wavenumber == -1 / 40


def test_a_node_that_recovers_from_a_kick_is_a_node():
    weak = pm.Ring({"th": "1 + 0.002*sin(th[1] - th)"}, angles=["th"])
    start = phases(12)[0] + 0.3 * np.eye(12)[0]
    run = pm.simulate(weak, start, 30)
    assert pm.wave_from_series(weak, run.times, run.states).wavenumber == -1 / 12


def test_delays_and_lattices():
    lattice = pm.Lattice({"u": "-u + 2*tanh(u[1, 0](t - 1)) - tanh(u[0, 1])"})
    run = pm.simulate(lattice, np.random.default_rng(0).normal(size=(4, 4, 1)), 6, samples=100)
    assert_array_equal(pm.read_series((run.times, run.states), lattice)[1], run.states)
    with pytest.raises(pm.InputError, match="axes in reverse"):
        pm.read_series((run.times, run.states.swapaxes(1, 2)), lattice)


def test_other_parameters_and_coarse_samples_are_no_wrong_reading():
    other = pm.Ring({"x": "x - 3*y - x^3 + x[1] - x", "y": "x + 0.1*y[1]"})
    assert pm.read_series(table(landau()), other, "node")[1].shape == (300, 20, 2)
    assert pm.read_series(table(landau())[::17], LANDAU, "node")[1].shape == (18, 20, 2)
