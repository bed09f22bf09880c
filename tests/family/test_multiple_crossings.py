"""Crossings of several modes at once are never taken for simple ones."""

from dataclasses import replace

import hostile_onsets
import numpy as np
import pytest
from onsets import CIRCLE, crossing, driven

import pyddemsc as pm

CARRIER = "(1 + 1j - abs2(z))*z + 0.3*(z[1] - 2*z + z[-1])"
SHEARED = (
    "(1 + 2j - (1 + 1j)*abs2(z))*z + 0.3*(z[1, 0] - 2*z + z[-1, 0])"
    " + 0.1*(1 - 1j*mu)*(z[0, 1] - 2*z + z[0, -1])"
)


def synchrony(**passengers):
    ring = pm.Ring({"z": CARRIER, **passengers}, {"mu": -0.02}, complex=["z"])
    samples = np.column_stack([CIRCLE.real, CIRCLE.imag, np.zeros((32, len(passengers)))])
    return pm.correct_wave(ring, samples, 2 * np.pi, 0.0)


def assert_double(point):
    # A count that the point does not carry, as in an old file, is made again.
    for each in (point, replace(point, multiplicity=1)):
        found = pm.criticality(each)
        assert found.kind == "undetermined" and "multiple: 2 modes" in found.reason
        assert np.isnan(found.coefficient)
    with pytest.raises(pm.InputError, match="multiple"):
        pm.switch_branch(point, point.value + 0.01, engine="native")


def test_two_variables_that_a_symmetry_swaps():
    side = "mu*{0} - {0}^3 + 1.5*{1}^2*{0} + 0.2*({0}[1] - 2*{0} + {0}[-1])"
    wave = synchrony(u=side.format("u", "v"), v=side.format("v", "u"))
    assert_double(crossing(wave, "mu", 0.03, 3))


def test_two_sublattices_on_a_ring_and_on_all_sizes():
    wave = synchrony(u="mu*u - u^3 + 0.2*(u[2] - 2*u + u[-2]) + 3*u*(u[1] - u)^2/8")
    point = crossing(wave, "mu", 0.03, 4)
    assert_double(replace(point, phi=np.pi))
    for nodes in (4, None):
        found = pm.criticality(replace(point, nodes=nodes, multiplicity=1))
        assert found.kind == "undetermined" and "multiple: 2 modes" in found.reason
    # An odd ring has only the uniform mode.
    odd = pm.criticality(replace(point, nodes=3, multiplicity=1))
    assert odd.kind == "supercritical" and abs(odd.coefficient + 1) < odd.error
    with pytest.warns(pm.Incomplete, match="Several modes"):
        branch = pm.switch_branch(point, 0.01, engine="native", stability=False)
    assert np.abs(branch.waves[-1].samples()[:, 2]) == pytest.approx(0.1)


@pytest.mark.parametrize("width", [3, 4])
def test_the_modes_across_a_torus_by_rows(width):
    torus = pm.Torus({"z": SHEARED}, {"mu": 1.2}, shape=(3, width), complex=["z"])
    samples = np.tile(np.column_stack([CIRCLE.real, CIRCLE.imag]), width)
    wave = pm.correct_wave(torus, samples, 2 * np.pi, 0.0)
    family = pm.continue_wave(wave, "mu", 1.5, rings=[3], stability="long waves", engine="native")
    (point,) = family.special_points
    # The determinant of the mode is 0 where loss (1 + mu^2) + 2 (1 - mu) is.
    loss = 0.2 * (1 - np.cos(2 * np.pi / width))
    assert point.value == pytest.approx(np.roots([loss, -2, loss + 2]).min(), abs=1e-8)
    assert family.complete and point.multiplicity == 2
    assert_double(point)


def test_peaks_that_touch_together_on_a_square_lattice():
    corners = "(z[1, 1] + z[1, -1] + z[-1, 1] + z[-1, -1] - 4*z)"
    # The growth is m - 0.4 (1 + cos(phi1) cos(phi2)), plus the tilt.
    side = f"(m - 0.8 - 2*z^2)*z - 0.1*{corners}"
    point = replace(driven(side, 0, (np.pi, 0.0), None, real=True), touching=True)
    assert "multiple: 2 modes" in pm.criticality(point).reason
    tilted = driven(f"{side} + 0.01*(z[0, 1] - z)", 0, (np.pi, 0.0), None, real=True)
    assert pm.criticality(replace(tilted, touching=True)).coefficient == pytest.approx(-2)


def test_a_boundary_is_multiple_only_where_the_modes_meet():
    side = "({} + {}*1j - abs2({name}))*{name}"
    ring = pm.Ring(
        {
            "z": CARRIER,
            "u": side.format("mu", 0.37, name="u"),
            "v": side.format("mu - c", 0.21, name="v"),
        },
        {"mu": 0.0, "c": 0.0},
        complex=["z", "u", "v"],
    )
    wave = pm.correct_wave(ring, np.outer(CIRCLE, [1, -1j, 0, 0, 0, 0]).real, 2 * np.pi, 0.0)
    point = pm.SpecialPoint("crossing", wave, "mu", 0.0, 0.37j, 0.0, nodes=1, multiplicity=2)
    first, *rest = pm.continue_boundary(point, "c", 0.1, engine="native").directions
    assert "multiple" in first.reason and {each.kind for each in rest} == {"supercritical"}


@pytest.mark.parametrize("seed", [8, 16, 17, 18, 32, 38, 43])
def test_hostile_onsets(seed):
    onset = hostile_onsets.draw(seed)
    assert onset.check().kind == onset.expected
