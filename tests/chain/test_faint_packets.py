"""A packet is judged by its own rate and error, however strong the others are."""

import numpy as np
import pytest
from hostile_chains import Chain, Field, check, draw

import pyddemsc as pm
from pyddemsc.chain.rest import rate_at_rest


def synchrony(network, k):
    profile, circle = np.zeros((32, network.dimension)), np.exp(2j * np.pi * np.arange(32) / 32)
    profile[:, 0], profile[:, 1] = circle.real, circle.imag
    return pm.correct_wave(network, profile, 2 * np.pi, k)


@pytest.mark.parametrize("gain", [2e-3, 2e-4, 1e-7])
def test_a_faint_packet_at_rest_between_two_that_run_apart(gain):
    equations = {
        "z": "(1 + 1j - abs2(z))*z + 0.3*(z[1] - 2*z + z[-1])",
        "u": "0.3*u + 1.5*(u[-1] - u) + 0.1*(u[1] - u)",
        "v": "0.3*v + 1.5*(v[1] - v) + 0.1*(v[-1] - v)",
        "w": "g*w + 0.2*(w[1] - 2*w + w[-1])",
    }
    rest = rate_at_rest(synchrony(pm.Ring(equations, {"g": gain}, complex=["z"]), 0.0))
    assert rest.kind == ("absolute" if gain > 0 else "convective")
    assert abs(rest.rate - max(gain, 0)) <= rest.error < 1e-10


def test_a_drift_on_a_lattice_leaves_the_carriers_neutral_packet():
    # u decays at -0.65 + 2 sqrt(0.65*0.05) at a fixed node, and the phase of z as a power of t.
    equations = {
        "z": "(1 + 1j - abs2(z))*z + 0.3*(z[1, 0] + z[-1, 0] + z[0, 1] + z[0, -1] - 4*z)",
        "u": "-0.65*u + 0.65*u[-1, 0] + 0.05*u[1, 0] + 0.1*(u[0, 1] - 2*u + u[0, -1])",
    }
    rest = rate_at_rest(synchrony(pm.Lattice(equations, complex=["z"]), (0.0, 0.0)), (1, 0))
    assert rest.kind == "convective"
    assert abs(rest.rate) <= rest.error < 1e-10


@pytest.mark.parametrize("links", [(0.01, 0.0), (0.0, 0.01)])
def test_a_packet_that_drives_another_one_way_is_not_called_convective(links):
    # What the first carries off, the second brings back, so a fixed node sees the lesser peak.
    drift = Field(0.0, 1.5, 0.1).with_peak(0.3)
    chain = Chain("linked", (drift, drift.mirrored().with_peak(0.2)), links=links)
    rest = rate_at_rest(chain.wave())
    assert rest.kind == "undetermined"
    assert "at a fixed node" in rest.notes[-1]
    assert 0.2 < chain.growth(0.0) <= rest.rate + rest.error + 1e-9


def test_a_drive_at_another_frequency_does_no_harm():
    equations = {
        "z": "(1 + 1j - abs2(z))*z + 0.3*(z[1] - 2*z + z[-1]) + 0.1*u",
        "u": "(0.45j - 0.28)*u + 0.3*u[-1] + 0.01*u[1]",
    }
    rest = rate_at_rest(synchrony(pm.Ring(equations, complex=["z", "u"]), 0.0))
    assert rest.kind == "convective"
    assert abs(rest.rate) <= rest.error < 1e-10


def test_a_saddle_just_below_the_neutral_packet():
    drift = Field(-2 * np.sqrt(1.5 * 0.1) - 1e-7, 1.5, 0.1)
    assert rate_at_rest(Chain("faint", (drift,)).wave()).kind == "convective"


@pytest.mark.parametrize("seed", [1, 16, 42])
def test_hostile_chains(seed):
    assert check(draw(seed)).kind != "undetermined"
