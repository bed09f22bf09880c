"""Soft and hard Hopf points, against closed forms and against their branches."""

import numpy as np
import pytest

import pyddemsc as pm


def test_a_delayed_ring_in_closed_form():
    equation = "(m + 1j + (0.4 - 2j)*abs2(z))*z + 0.3*z[1](t - 1.5)"
    hopf = pm.find_hopf(pm.Ring({"z": equation}, {"m": 0}, complex=["z"]), 0.2, "m", (-1, 1))
    slope = 1 + 0.45 * np.exp(-2j * np.pi * (0.2 + 1.5 / hopf.period))
    found = pm.criticality(hopf)
    assert abs(found.coefficient - ((0.4 - 2j) / slope).real) < found.error < 1e-8
    assert (found.kind, found.bifurcation, found.reason) == ("subcritical", "Hopf", "")
    assert found.growth == pytest.approx((1 / slope).real)


def test_wrights_equation_in_its_delay():
    ring = pm.Ring({"x": "-x(t - s)*(1 + x) + 0.1*(x[1] - x)"}, {"s": 1.0})
    found = pm.criticality(pm.find_hopf(ring, 0, "s", (1, 2), state=[0]))
    # The classical amplitude has the square 40 (s - pi/2)/(3 pi - 2), which is twice r^2.
    assert found.kind == "supercritical"
    assert found.shift == pytest.approx((3 * np.pi - 2) / 20, rel=1e-9)


ROAD = {"x''": "a*(tanh(x[1](t - 0.1) - x - 2) + tanh(2) - x')"}
GAPS = {"h": "v[1] - v", "v": "tanh(h + b - 2) + tanh(2) - v"}


@pytest.mark.parametrize(
    ("equations", "values", "k", "name", "span", "options"),
    [
        ({"x": "x[-1]*(x[1] - x[-2]) - x + F"}, {"F": 0.5}, -1 / 7, "F", (0.5, 2), {}),
        (ROAD, {"a": 1.0}, -1 / 6, "spacing", (4, 2), {}),
        (GAPS, {"b": 4}, -1 / 12, "b", (4, 2), {"state": (0, 2 * np.tanh(2))}),
    ],
)
def test_the_branch_leaves_as_foretold(equations, values, k, name, span, options):
    hopf = pm.find_hopf(pm.Ring(equations, values), k, name, span, **options)
    found = pm.criticality(hopf)
    to = hopf.value + 0.0004 * found.shift
    branch = pm.continue_from_hopf(hopf, to, engine="native", stability=False)
    squares = [np.var(wave.samples(), axis=0).sum() for wave in branch.waves]
    slopes = (branch.values - hopf.value) / squares
    assert np.polyfit(squares, slopes, 2)[-1] == pytest.approx(found.shift, rel=1e-4)
    assert found.kind == ("supercritical" if found.shift * found.growth > 0 else "subcritical")


def test_van_der_pols_coefficient_vanishes_with_its_damping():
    ring = pm.Ring({"x''": "m*(1 - x^2)*x' - x + 0.1*(x'[1] - x')"}, {"m": 0})
    found = pm.criticality(pm.find_hopf(ring, 0, "m", (-0.31, 0.2), state=[0, 0]))
    assert found.kind == "undetermined" and "within its error" in found.reason


@pytest.mark.parametrize(
    ("k", "own", "neighbours", "kind"),
    [
        (1 / 3, -1, 0.5, "supercritical"),
        (1 / 3, 1, -0.5, "subcritical"),
        # A standing wave on every second node has the coefficient 2 own.
        (1 / 4, 0.2, -1, "undetermined"),
        (1 / 4, -0.2, -1, "supercritical"),
    ],
)
def test_the_waves_of_k_and_minus_k(k, own, neighbours, kind):
    cubic = f"({own}*abs2(z) + {neighbours}*(abs2(z[1]) + abs2(z[-1]))/2)"
    ring = pm.Ring({"z": f"(m + 1j + {cubic})*z + 0.3*(z[1] + z[-1])"}, {"m": 0}, complex=["z"])
    found = pm.criticality(pm.find_hopf(ring, k, "m", (-1, 1.1)))
    assert found.kind == kind and "k and -k" in found.reason
    assert abs(found.coefficient - own - neighbours) < found.error < 1e-8


def test_an_inner_symmetry():
    side = "(m + 1j - abs2({0}) + 1.5*abs2({1}))*{0} + 0.2*({0}[1] - {0})"
    equations = {"u": side.format("u", "v"), "v": side.format("v", "u")}
    ring = pm.Ring(equations, {"m": 0}, complex=["u", "v"])
    found = pm.criticality(pm.find_hopf(ring, 0, "m", (-1, 1.1)))
    assert found.kind == "undetermined" and "multiple: 2 modes" in found.reason
