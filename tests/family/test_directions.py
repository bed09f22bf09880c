"""Soft and hard stretches of boundaries, against closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from onsets import CIRCLE, soft

import pyddemsc as pm
from pyddemsc.plots.canvas import panels


def clocked(equations, parameters):
    """A clock A = exp(2 i t) that z does not act on, with z = 0."""
    clock = "(1 + 2*1j - abs(A)^2)*A + 0.5*(A[1] + A[-1] - 2*A)"
    ring = pm.Ring({"A": clock, **equations}, parameters, complex=["A", *equations])
    samples = np.column_stack([CIRCLE.real, CIRCLE.imag, np.zeros((32, 2 * len(equations)))])
    return pm.correct_wave(ring, samples, np.pi, 0.0)


def bautin():
    """The torus points lie on m = c^2, where the coefficient is c - 0.3."""
    return clocked({"z": "(m - c^2 + 0.77*1j + (c - 0.3)*abs(z)^2)*z"}, {"m": 0.0, "c": 0.0})


@cache
def boundary():
    point = pm.SpecialPoint("crossing", bautin(), "m", 0.0, 0.77j, 0.0, nodes=1)
    return pm.continue_boundary(point, "c", 0.7, engine="native")


def test_soft_turns_hard_where_the_coefficient_is_0():
    found = boundary()
    (change,) = found.changes()
    assert change.kind == "zero" and change.place == pytest.approx((0.09, 0.3), abs=1e-7)
    (first, below), (second, above) = found.stretches()
    assert (first, second) == ("supercritical", "subcritical")
    assert tuple(below[-1]) == tuple(above[0]) == change.place
    assert len(below) + len(above) == len(found) + 2
    table = found.table()
    assert table["coefficient"] == pytest.approx(table["c"] - 0.3, abs=1e-7)
    assert ((table["criticality"] == "subcritical") == (table["c"] > 0.3)).all()
    assert "passes through 0" in found._summary().text()
    lines = found.plot(panels()[1][0]).lines
    assert [line.get_linestyle() for line in lines] == ["-", "--", "None"]
    assert len(found.plot(panels()[1][0], directions=False).lines) == 1


def test_a_long_boundary_is_not_judged_at_every_point(monkeypatch):
    found, calls = boundary(), []
    long = replace(
        found,
        points=tuple(p for p in found.points for _ in range(20)),
        values=found.values.repeat(20),
    )
    judge = pm.criticality
    monkeypatch.setattr(
        "pyddemsc.family.directions.criticality", lambda p: calls.append(p) or judge(p)
    )
    assert long.changes()[0].place == pytest.approx((0.09, 0.3), abs=1e-7)
    assert len(calls) < len(long) / 4


def test_a_pole_at_a_resonance_is_no_zero():
    # The second harmonic u = z^2/((i + 0.5) (1.54 - v)) makes the coefficient 0.8/(1.54 - v).
    equations = {"z": "(m + 0.77*1j)*z + 1j*u*conj(z)", "u": "(1j*v + 0.5*(v - 1.54))*u + z^2"}
    wave = clocked(equations, {"m": 0.0, "v": 1.4})
    point = pm.SpecialPoint("crossing", wave, "m", 0.0, 0.77j, 0.0, nodes=1)
    found = pm.continue_boundary(point, "v", 1.73, engine="native")
    assert found.table()["coefficient"] == pytest.approx(0.8 / (1.54 - found.values), rel=1e-5)
    (change,) = found.changes()
    assert change.kind == "pole" and change.place == pytest.approx((0, 1.54), abs=1e-6)


def test_a_diagram_shows_them():
    strokes = (0, 0.35, -0.1, 0.1225, "stable"), (0, 0.35, 0.1225, 0.6, "unstable")
    parts = (-0.1, 0.6), np.array([0, 0.7]), ((), ()), (boundary(),), "native", ()
    diagram = pm.Diagram("c", *parts, against="m", nodes=1, wave=bautin(), strokes=strokes, net=())
    ax = diagram.plot(panels()[1][0])
    assert {"crossing, soft", "crossing, hard"} <= {*ax.get_legend_handles_labels()[1]}
    table = diagram.table()
    assert table["coefficient"] == pytest.approx(table["c"] - 0.3, abs=1e-6)


def test_an_eckhaus_boundary_has_none():
    found = replace(boundary(), points=(replace(soft(), kind="eckhaus"),), values=np.zeros(1))
    assert not found.is_directed and found.direction_lines() == []
    with pytest.raises(pm.InputError, match="no ring has it"):
        found.stretches()
