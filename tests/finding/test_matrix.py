"""Each kind of node on each kind of network, with and without a delay, against whole networks.

The networks are written here in NumPy, site by site.
"""

from functools import cache

import numpy as np
import pytest
from oracles import distance, linearised_flow

import pyddemsc as pm
from pyddemsc.wave.cells import regroup

TYPES = {"A": {}, "B": {}}


def coprime(equations, **options):
    return pm.Torus(equations, shape=(5, 3), method="coprime", **options)


# The model, its size, k, its spacing, and by site: the next one, k and the spacing.
NETWORKS = {
    "ring": (pm.Ring, 6, 1 / 6, 0.7, (1,), (1 / 6,), (0.7,)),
    "cells": (pm.Ring, 6, 1 / 6, 0.7, (1,), (1 / 6,), (0.7,)),
    "types": (
        lambda e, **o: pm.Chromatic(TYPES, equations=e, **o),
        *(3, 1 / 3, 1.4, (1,), (1 / 6,), (0.7,)),
    ),
    "rows": (
        lambda e, **o: pm.Torus(e, shape=(5, 2), **o),
        *(5, 1 / 5, 0.7, (1, 1), (1 / 5, 0), (0.7, 0)),
    ),
    "coprime": (coprime, 15, None, (0.4, 0.3), (1, 1), (-1 / 5, 1 / 3), (0.4, 0.3)),
    "lattice": (
        pm.Lattice,
        (4, 3),
        (-1 / 4, 1 / 3),
        (0.4, 0.3),
        (1, 1),
        (-1 / 4, 1 / 3),
        (0.4, 0.3),
    ),
}


def position(x, ahead, behind):
    u, v, place, speed = x
    size = 1.5 - u**2 - v**2
    pull = np.tanh(ahead[2] - place) + np.tanh(behind[2] - place) / 2
    return size * u - 2 * v + ahead[0], size * v + 2 * u + ahead[1], speed, pull + u - 2 * speed


def kink(x, ahead, behind):
    return x[1], 1.3 - 2 * x[1] - np.sin(x[0]) + ahead[0] - 2 * x[0] + behind[0]


def spring(x, ahead, behind):
    right, left = ahead[0] - x[0], x[0] - behind[0]
    return x[1], right + right**3 - left - left**3


# The text, the model's options, the search's options, the NumPy code, and the spaced variable.
NODES = {
    "position": (
        {
            "z": "(1.5 + 2j - abs2(z))*z + z{n}",
            "x''": "tanh(x{n} - x) + tanh(x{p} - x)/2 + re(z) - 2*x'",
        },
        *({"complex": ["z"]}, {}, position, 2),
    ),
    "kink": ({"x''": "1.3 - 2*x' - sin(x) + x{n} - 2*x + x{p}"}, {"angles": ["x"]}, {}, kink, 0),
    "spring": (
        {"x''": "f(x{n} - x) - f(x - x{p})"},
        *({"helpers": {"f(r)": "r + r^3"}}, {"amplitude": 0.1}, spring, 0),
    ),
}
CASES = [
    (node, network, delay)
    for node in NODES
    for network in NETWORKS
    for delay in (0.0, 0.3)[: 1 if node == "spring" else 2]
]


@cache
def found(node, network, delay):
    if network == "cells":
        ring, wave, nodes = found(node, "ring", delay)
        return ring, regroup(wave, 3), nodes
    equations, options, size, _, _ = NODES[node]
    build, nodes, k, spacing, offset, crests, _ = NETWORKS[network]
    ahead = str(list(offset)) + f"(t - {delay})" * (delay > 0)
    behind = str([-part for part in offset])
    ring = build(
        {key: text.format(n=ahead, p=behind) for key, text in equations.items()}, **options
    )
    if k is None:
        k = ring.ring_wavenumber(*np.round(np.multiply(crests, ring.shape)).astype(int).tolist())
    spacing = None if node == "kink" else spacing
    wave = pm.find_wave(ring, nodes, wavenumber=k, spacing=spacing, **size)
    return ring, wave, nodes


def by_site(ring, states):
    return ring.to_lattice(states) if ring.axes == 1 else states


def whole(node, network, ring, wave, nodes):
    """The state at any time, and the velocity from the states now and a delay ago."""
    *_, sides, spaced = NODES[node]
    *_, offset, crests, spacing = NETWORKS[network]
    unit = np.eye(len(ring.site_variables))[spaced]
    step = -2 * np.pi * np.array(crests) if node == "kink" else np.array(spacing)
    axes = tuple(range(-1 - len(offset), -1))

    def state(time):
        return by_site(ring, wave.state(nodes, time))

    even = np.multiply.outer(np.tensordot(step, np.indices(state(0).shape[:-1]), 1), unit)

    def velocity(now, past=None):
        ahead = np.roll((now if past is None else past) - even, np.negative(offset), axes)
        gain = (step @ offset) * unit
        parts = now, even + ahead + gain, even + np.roll(now - even, offset, axes) - gain
        return np.stack(sides(*(np.moveaxis(part, -1, 0) for part in parts)), axis=-1)

    return state, velocity


def rate(function, time, step=1e-3):
    near, far = (function(time + h) - function(time - h) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


@pytest.mark.parametrize("node, network, delay", CASES)
def test_the_wave_solves_the_whole_network(node, network, delay):
    ring, wave, nodes = found(node, network, delay)
    state, velocity = whole(node, network, ring, wave, nodes)
    for time in (0.3, 2.1):
        assert rate(state, time) == pytest.approx(
            velocity(state(time), state(time - delay)), abs=1e-6
        )
    run = pm.simulate(wave, nodes=nodes, duration=1.6 * wave.period, samples=300)
    assert run.states[-1] == pytest.approx(wave.state(nodes, run.times[-1]), abs=1e-5)
    again = pm.wave_from_series(ring, run.times, run.states, spacing=wave.spacing or None)
    assert again.period == pytest.approx(wave.period, rel=1e-5)
    assert again.spacing == wave.spacing


@pytest.mark.parametrize("node, network", [case[:2] for case in CASES if not case[2]])
def test_the_exponents_are_those_of_the_whole_network(node, network):
    ring, wave, nodes = found(node, network, 0.0)
    state, velocity = whole(node, network, ring, wave, nodes)
    start = state(0.0)
    basis = np.eye(start.size).reshape(-1, *start.shape)
    images = linearised_flow(velocity, start, basis, wave.period)[1]
    full = np.linalg.eigvals(images.reshape(start.size, -1))
    ours = np.exp(pm.floquet_exponents(wave, nodes) * wave.period)
    assert len(ours) == start.size
    # Shooting splits the forced zeros by the root of its error.
    assert distance(*(m[np.abs(m - 1) > 1e-3] for m in (ours, full))) < 1e-6


@pytest.mark.parametrize("node, network", [case[:2] for case in CASES if case[2]])
def test_a_bundle_solves_the_whole_delayed_network(node, network):
    ring, wave, nodes = found(node, network, 0.3)
    state, velocity = whole(node, network, ring, wave, nodes)
    bundle = pm.floquet_bundle(wave, nodes, -0.2 + 0.3j)

    def change(time):
        return by_site(ring, bundle(time)).real

    now, past = (state(time) + 1e-30j * change(time) for time in (1.0, 0.7))
    size = np.abs(change(1.0)).max()
    assert rate(change, 1.0) == pytest.approx(velocity(now, past).imag / 1e-30, abs=1e-5 * size)


@pytest.mark.parametrize("network", ["coprime", "lattice"])
def test_a_spacing_on_two_axes_is_saved_and_continued(network, engine, tmp_path):
    ring, wave, nodes = found("position", network, 0.0)
    pm.save(wave, tmp_path / "wave.npz")
    loaded = pm.load(tmp_path / "wave.npz")
    assert loaded.spacing == {"x": (0.4, 0.3)}
    last = pm.continue_wave(loaded, "spacing", 0.5, engine=engine, stability=False).waves[-1]
    # Only the sum of the two spacings enters these equations.
    other = pm.correct_wave(ring, wave.samples(), wave.period, wave.wavenumber, spacing=(0, 0.8))
    assert last.spacing == {"x": pytest.approx((0.5, 0.3))}
    assert last.drift["x"] == pytest.approx(other.drift["x"], abs=1e-7)
    assert abs(last.drift["x"] - wave.drift["x"]) > 1e-3


def test_kinks_on_a_coprime_torus_follow_a_parameter_but_not_k(engine):
    text = {"x''": "F - 2*x' - sin(x) + x[1, 0] + x[-1, 0] + x[0, 1] + x[0, -1] - 4*x"}
    torus = pm.Torus(text, {"F": 1.3}, shape=(5, 3), method="coprime", angles=["x"])
    wave = pm.find_wave(torus, wavenumber=torus.ring_wavenumber(1, -1))
    last = pm.continue_wave(wave, "F", 1.4, engine=engine, stability=False).waves[-1]
    lattice = pm.Lattice(text, {"F": 1.4}, angles=["x"])
    plane = pm.find_wave(lattice, (5, 3), wavenumber=(1 / 5, -1 / 3))
    assert last.period == pytest.approx(plane.period, abs=1e-7)
    with pytest.raises(pm.InputError, match="Lattice"):
        pm.continue_wave(wave, "k", 0.3)
    with pytest.raises(pm.ModelError, match="narrow torus"):
        pm.Torus(text, {"F": 1}, shape=(5, 2), method="coprime", angles=["x"])


def test_a_hopf_point_of_spaced_nodes_is_saved(tmp_path):
    road = pm.Lattice({"x''": "a*(tanh(x[1, 1] - x - 2) + tanh(2) - x')"}, {"a": 2.0})
    hopf = pm.find_hopf(road, (-1 / 12, 0), "a", (2, 0.5), spacing=(1, 1.5))
    assert hopf.value == pytest.approx(2 * (np.cos(np.pi / 12) / np.cosh(0.5)) ** 2, abs=1e-9)
    pm.save(hopf, tmp_path / "hopf.npz")
    family = pm.continue_from_hopf(
        pm.load(tmp_path / "hopf.npz"), hopf.value - 0.02, engine="native", stability=False
    )
    assert family.waves[0].spacing == {"x": (1, 1.5)}
    assert family.waves[0].drift["x"] == pytest.approx(np.tanh(0.5) + np.tanh(2), abs=1e-2)


def test_a_spacing_must_suit_the_axes():
    with pytest.raises(pm.InputError, match="for each of the 2 axes"):
        pm.find_wave(found("position", "lattice", 0.0)[0], (4, 3), spacing=0.7)
    with pytest.raises(pm.InputError, match="one number on a ring"):
        pm.find_wave(found("position", "rows", 0.0)[0], spacing=(0.7, 0.1))
