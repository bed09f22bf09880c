"""Lists of waves and branches from Hopf points, with positions, kinks and free periods."""

import numpy as np
import pytest

import pyddemsc as pm

ROAD = pm.Ring({"x''": "tanh(x[1] - x - 2) + tanh(2) - x'"})


def test_twisted_states_at_rest():
    ring = pm.Ring({"q": "sin(q[1] - q) + sin(q[-1] - q)"}, angles=["q"])
    found = pm.find_waves(ring, 7, engine="native")
    assert [wave.wavenumber for wave in found.waves] == [q / 7 for q in range(-3, 4)]
    assert [each.verdict == "stable" for _, each in found] == [abs(q) < 2 for q in range(-3, 4)]


def test_the_jams_of_a_road_are_the_growing_modes():
    found = pm.find_waves(ROAD, 5, spacing=2.0, engine="native", effort=0.1)
    assert [(wave.label, each.verdict) for wave, each in found] == [("-1/5", "stable")]


def test_a_jam_grows_from_its_hopf_point():
    hopf = pm.find_hopf(ROAD, -1 / 6, "spacing", (4, 2))
    family = pm.continue_from_hopf(hopf, 2.0, engine="native", stability=False)
    jam = pm.find_wave(ROAD, 6, wavenumber=-1 / 6, spacing=2.0)
    assert family.waves[-1].period == pytest.approx(jam.period, abs=1e-8)


def test_sliding_kinks_are_all_stable():
    """An overdamped chain keeps its order, so each density has one sliding state."""
    ring = pm.Ring({"x": "1.3 - sin(x) + 0.5*(x[1] - 2*x + x[-1])"}, angles=["x"])
    found = pm.find_waves(ring, 4, engine="native")
    assert [(wave.wavenumber, each.verdict) for wave, each in found] == [
        (k, "stable") for k in (-0.25, 0, 0.25, 0.5)
    ]


@pytest.mark.parametrize("nodes", [6, (4, 3)])
def test_plane_waves_of_one_amplitude(nodes):
    offsets = ["1", "-1"] if nodes == 6 else ["1, 0", "-1, 0", "0, 1", "0, -1"]
    hops = " + ".join(f"z[{offset}]" for offset in offsets)
    kind = pm.Ring if nodes == 6 else pm.Lattice
    ring = kind({"z": f"1j*({hops} + (5 + abs2(z))*z)"}, complex=["z"])
    found = pm.find_waves(ring, nodes, amplitude=0.5, engine="native")
    assert len(found) == np.prod(nodes)
    for wave in found.waves:
        frequency = 5.25 + 2 * np.cos(2 * np.pi * np.array(wave.wavenumber)).sum()
        assert wave.period == pytest.approx(2 * np.pi / frequency, abs=1e-9)
    with pytest.raises(pm.InputError, match="amplitude or period"):
        pm.find_waves(ring, nodes)
