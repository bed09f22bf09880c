"""Modulated waves that are hard to follow or to judge, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hostile_tori import draw, outcome
from scipy.special import ive

import pyddemsc as pm
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.modulated.wave import modulated


def diffusing(name, rate):
    return f"{rate}*({name}[1] - 2*{name} + {name}[-1])"


def torus_beside(equations, rest, to, paired=()):
    """u = sqrt(mu) exp(0.37 i t) on 3 synchronous nodes, with more variables, born at ``rest``."""
    own = {
        "z": f"(1 + 1j - abs2(z))*z + {diffusing('z', 0.3)}",
        "u": f"(mu + 0.37j - abs2(u))*u + {diffusing('u', 0.2)}",
    }
    ring = pm.Ring(own | equations, {"mu": -0.002}, complex=[*own, *paired])
    samples, angles = np.tile([0.0] * 4 + rest, (16, 1)), 2 * np.pi * np.arange(16) / 16
    samples[:, 0], samples[:, 1] = np.cos(angles), np.sin(angles)
    wave = pm.correct_wave(ring, samples, 2 * np.pi, 0)
    family = pm.continue_wave(wave, "mu", 0.003, rings=[3], engine="native", stability="long waves")
    branch = pm.switch_branch(family.special_points[0], to, stability=False)
    assert branch.complete
    return branch.waves[-1]


def test_a_fast_oscillation_that_grows_is_not_damped():
    fast = {"v": f"(-0.03 + 20.1j + abs2(u))*v + {diffusing('v', 0.1)}"}
    found = torus_beside(fast, [0, 0], 0.04, "v").stability()
    assert found.verdict == "unstable" and abs(found.exponent - 0.01) < found.error < 1e-7


def test_a_large_conserved_sum_does_not_stall_the_branch():
    wave = torus_beside({"c": diffusing("c", 0.01)}, [1e5], 0.04)
    assert wave.amplitude == pytest.approx(0.2, abs=1e-9)
    assert wave.mean["c"] == pytest.approx(1e5, abs=1e-6)
    found = wave.stability()
    assert found.verdict == "stable" and abs(found.exponent + 0.03) < found.error < 1e-6


def test_the_error_covers_the_harmonics_that_are_left_out():
    # y follows a bump in the angle of u, and a far narrower one reads it.
    equations = {
        "th": "1 + sin(th[1] - th) + v*cos(th)",
        "u": "(1 + 0.37j - abs2(u))*u + 0.2*(u[1] - u)",
        "y": "exp(4*real(u) - 4) - y",
        "v": "(3*y*exp(20*real(u) - 20) + 0.3)*v",
    }
    orders, mesh = np.arange(40), Mesh.uniform(6)
    harmonics = np.zeros((len(orders), 5, mesh.size), dtype=complex)
    harmonics[1, 1:3] = [[0.5], [-0.5j]]
    harmonics[:, 3] = (ive(orders, 4) / (1 + 0.37j * orders))[:, None]
    rate = 0.3 + 3 * np.sum((2 - (orders == 0)) * harmonics[:, 3, 0].real * ive(orders, 20))
    ring = pm.Ring(equations, {}, angles=["th"], complex=["u"])
    carrier = pm.Wave(
        ring, Profile(mesh, harmonics[0].real, 2 * np.pi * np.eye(5)[0]), 2 * np.pi, 0
    )
    beat = Profile.without_drift(mesh, harmonics[1:7].reshape(-1, mesh.size))
    found = modulated(carrier, 2, 0.37, 0.0, beat).stability()
    assert found.verdict == "unstable" and 1e-5 < abs(found.exponent - rate) < found.error < 0.01


@pytest.mark.parametrize("seed", [1, 4, 5, 6, 8])
def test_hostile_tori(seed):
    kind, detail = outcome(draw(seed))
    assert kind == "right", detail


def test_a_pulse_between_all_the_first_angles_and_times():
    torus = replace(draw(4), frequency=0.31, sharpness=(1e4, 30.0), kick=0.0002, chirp=0j)
    found = torus.with_peak(0.001).wave().judged(torus.nodes, sign_only=True)
    assert found.verdict == "unstable" and abs(found.exponent - 0.001) < found.error
