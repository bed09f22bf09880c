"""Directions and branches at the bifurcations of states at rest."""

import numpy as np
import pytest
from resting import (
    brusselator,
    brusselator_ring,
    crest,
    diffusion,
    quintic,
    ring_eigenvalues,
    second_difference,
)
from scipy.integrate import solve_ivp

import pyddemsc as pm


def crossings(state, name, to, nodes, engine="native"):
    family = pm.continue_wave(state, name, to, rings=[nodes], engine=engine, stability="long waves")
    return [point for point in family.special_points if point.nodes]


def swift_hohenberg(k, g):
    """The mode of k starts to grow at r = 0, and the mode at phi grows by r - (c - cos(phi))^2."""
    c = float(np.cos(2 * np.pi * k))
    operator = f"{c * c + 0.5!r}*u - {c!r}*(u[1] + u[-1]) + (u[2] + u[-2])/4"
    ring = pm.Ring({"u": f"r*u - ({operator}) + {g}*u^2 - u^3"}, {"r": -0.001})
    return pm.find_pattern(ring, initial=[[0.0]])


def swift_hohenberg_coefficient(k, g):
    """Of r^2, which is twice the square of the complex amplitude."""
    mean, second = (np.cos(2 * np.pi * k) - np.cos([0, 4 * np.pi * k])) ** 2
    return (-3 + 4 * g**2 / mean + 2 * g**2 / second) / 2


def measured_shift(branch, point, nodes, parent=None):
    """c in p = p_c + c r^2, from the first states of a branch on the whole ring."""
    squares, changes = [], branch.values[:8] - point.value
    for wave, value in zip(branch.waves[:8], branch.values, strict=False):
        old = parent.at(value) if parent else point.wave
        times = wave.period * np.arange(16) / 16
        gaps = wave.state(nodes, times) - old.state(nodes)
        squares.append(np.mean(np.sum(gaps**2, axis=-1)))
    return np.polyfit(squares, changes / squares, 2)[-1]


def moves_as_the_ring(wave, nodes, velocity):
    start = wave.state(nodes)
    run = solve_ivp(
        lambda _, x: velocity(x.reshape(start.shape)).ravel(),
        (0, 0.7 * wave.period),
        start.ravel(),
        "DOP853",
        rtol=1e-10,
        atol=1e-12,
    )
    return np.abs(run.y[:, -1] - wave.state(nodes, 0.7 * wave.period).ravel()).max() < 1e-7


@pytest.mark.parametrize(("k", "g"), [(1 / 5, 0.3), (1 / 5, 0.9), (0.1618034, 0.2)])
def test_a_turing_point_in_closed_form(k, g):
    (point,) = pm.continue_wave(swift_hohenberg(k, g), "r", 0.002, engine="native").special_points
    found, exact = pm.criticality(point), swift_hohenberg_coefficient(k, g)
    assert found.bifurcation == "Turing" and "period" not in str(point)
    assert abs(found.coefficient - exact) < found.error < 1e-6
    assert found.kind == ("supercritical" if exact < 0 else "subcritical")
    assert found.growth == pytest.approx(1)
    with pytest.raises(pm.InputError, match=r"rings=\[5\]" if k == 0.2 else r"rings=\[25\]"):
        pm.switch_branch(point, 0.1)


@pytest.mark.long("biftool-between")
@pytest.mark.parametrize("standing", ["node", "between"])
def test_a_pattern_grows_from_its_turing_point(engine, standing):
    uniform = pm.find_pattern(brusselator(B=2.8), cell=1)
    (point,) = crossings(uniform, "B", 2.96, 8, engine)
    branch = pm.switch_branch(point, 3.1, standing=standing, engine=engine, stability=False)
    last = branch.waves[-1]
    assert isinstance(last, pm.Pattern) and (last.cell, last.crests) == (8, 1)
    assert measured_shift(branch, point, 8) == pytest.approx(pm.criticality(point).shift, rel=1e-3)
    ring_eigenvalues(brusselator_ring(B=3.1), last.state(16))
    u = np.sort(last.values[:, 0])
    assert (u[-1] - u[-2] < 1e-9) == (standing == "between")


def test_the_brusselator_on_a_fine_grid_has_the_coefficient_of_its_pde():
    uniform = pm.find_pattern(brusselator(s=41.26, B=2.9), cell=1)
    point = crossings(uniform, "B", 2.92, 48)[0]
    # De Wit's amplitude equation is for u = A + W e^(iqx) + conjugate, and is cubic with -g.
    a, found = 2 / np.sqrt(8), pm.criticality(point)
    g = (38 * a + 5 * a**2 - 8 - 8 * a**3) / (9 * 4 * a * (1 + a))
    squares = 2 * (1 + ((1 + a) / (4 * np.sqrt(2))) ** 2)
    assert found.shift == pytest.approx((1 + a) ** 2 * g / squares, rel=5e-3)
    branch = pm.switch_branch(point, 3.2, engine="native", stability=False)
    assert branch.waves[-1].slides and branch.points[-1].stability().verdict == "stable"
    assert measured_shift(branch, point, 48) == pytest.approx(found.shift, rel=1e-3)


def test_a_cell_of_two():
    (point,) = crossings(swift_hohenberg(1 / 2, 0.5), "r", 0.01, 6)
    found = pm.criticality(point)
    assert abs(found.coefficient - (-1 + 2 * 0.5**2 / 4)) < found.error < 1e-8
    branch = pm.switch_branch(point, 0.01, engine="native", stability=False)
    assert measured_shift(branch, point, 2) == pytest.approx(found.shift, rel=1e-4)


def test_a_cell_of_three_is_lopsided_unless_the_model_is_odd():
    (point,) = crossings(swift_hohenberg(1 / 3, 0.5), "r", 0.01, 6)
    assert (pm.criticality(point).kind, pm.criticality(point).resonance) == ("undetermined", 3)
    for standing, to in [("node", -0.002), ("between", 0.002)]:
        last = pm.switch_branch(point, to, standing=standing, engine="native").waves[-1]
        # With u = a cos(2 pi n/3), the first order is r + g a/2 = 0.
        assert np.ptp(last.values) == pytest.approx(1.5 * 2 * 0.002 / 0.5, rel=0.05)
    (point,) = crossings(swift_hohenberg(1 / 3, 0), "r", 0.01, 6)
    assert pm.criticality(point).coefficient == pytest.approx(-1.5, abs=1e-9)


@pytest.mark.parametrize(("g", "kind"), [(0.3, "supercritical"), (0.8, "subcritical")])
def test_a_cell_of_four_has_two_coefficients(g, kind):
    (point,) = crossings(swift_hohenberg(1 / 4, g), "r", 0.01, 4)
    found, mean = pm.criticality(point), swift_hohenberg_coefficient(1 / 4, g)
    assert found.kind == kind and found.reason.endswith(f"it is {mean + 0.5 - g**2:.8g}")
    for standing, exact in [("node", found.coefficient), ("between", mean + 0.5 - g**2)]:
        to = -0.003 * exact
        branch = pm.switch_branch(point, to, standing=standing, engine="native", stability=False)
        assert measured_shift(branch, point, 4) == pytest.approx(-exact, rel=1e-3)


@pytest.mark.long("biftool")
def test_a_conserved_sum_keeps_its_value_on_the_branch(engine):
    def potential(at):
        return f"(u[{at}]^3 - a*u[{at}] - (u[{at + 1}] - 2*u[{at}] + u[{at - 1}]))"

    ring = pm.Ring({"u": f"{potential(1)} - 2*{potential(0)} + {potential(-1)}"}, {"a": 0.8})
    (point,) = crossings(pm.find_pattern(ring, initial=[[0.2]]), "a", 1.3, 6, engine)
    found = pm.criticality(point)
    # The mode's own rate is 1, and the second harmonic's is 3.
    assert abs(found.coefficient - (-3 + 18 * 0.2**2 / (3 - 1)) / 2) < found.error < 1e-8
    branch = pm.switch_branch(point, 1.2, engine=engine, stability=False)
    assert branch.waves[-1].values.mean() == pytest.approx(0.2, abs=1e-10)
    assert measured_shift(branch, point, 6) == pytest.approx(found.shift, rel=1e-3)


@pytest.mark.parametrize(("g", "kind"), [(0, "supercritical"), (-6, "undetermined")])
def test_stripes_on_a_lattice(g, kind):
    def around(name):
        return f"({name}[1,0] + {name}[-1,0] + {name}[0,1] + {name}[0,-1])"

    # This term vanishes on stripes, and feeds both sets in a pattern of squares.
    squares = f"{g}*({around('u')} - 4*u)*(u[1,0] - 2*u + u[-1,0])*(u[0,1] - 2*u + u[0,-1])"
    equations = {
        "u": f"r*u - u^3 + {around('u')}/4 - 3*v + {squares}",
        "v": f"u - v + 5*({around('v')} - 4*v)",
    }
    uniform = pm.find_pattern(pm.Lattice(equations, {"r": -0.6}), initial=[[0.0, 0.0]])
    point = crossings(uniform, "r", -0.2, (6, 6))[0]
    found = pm.criticality(point)
    assert found.kind == kind and "two patterns" in found.reason
    with pytest.warns(pm.Incomplete):
        branch = pm.switch_branch(point, point.value + 0.01, engine="native", stability=False)
    assert sorted(branch.waves[-1].cell) == [1, 6]
    assert measured_shift(branch, point, (6, 6)) == pytest.approx(found.shift, rel=1e-3)


@pytest.mark.parametrize(
    ("law", "start", "name"),
    [
        ("p*u - u^2", 0, "transcritical"),
        ("p*u - u^2", -1, "transcritical"),
        ("p*u - u^3", 0, "pitchfork"),
    ],
)
def test_the_uniform_state_branches_into_another(law, start, name):
    uniform = pm.find_pattern(
        pm.Ring({"u": f"{law} + {diffusion('u')}"}, {"p": -1}), initial=[[start]]
    )
    point = crossings(uniform, "p", 0.3, 2)[0]
    assert (point.bifurcation, point.value) == (name, pytest.approx(0, abs=1e-8))
    if not start:
        last = pm.switch_branch(point, 0.25, engine="native", stability=False).waves[-1]
        assert abs(last.values.item()) == pytest.approx(0.5 if name == "pitchfork" else 0.25)


@pytest.mark.long("biftool")
@pytest.mark.parametrize("standing", [None, "node", "between"])
def test_waves_grow_from_the_uniform_state(engine, standing):
    law = "(m + 1j - abs2(z))*z + 0.3*(z[1] + z[-1])"
    ring = pm.Ring({"z": law}, {"m": -0.4}, complex=["z"])
    (point,) = crossings(pm.find_pattern(ring, initial=[[0, 0]]), "m", -0.2, 6, engine)
    assert point.bifurcation == "Hopf" and pm.criticality(point).coefficient == pytest.approx(-1)
    branch = pm.switch_branch(point, -0.25, standing=standing, engine=engine, stability=False)
    last = branch.waves[-1]
    assert last.period == pytest.approx(2 * np.pi) and last.cell == (3 if standing else 1)
    assert measured_shift(branch, point, 6) == pytest.approx(1.5 if standing else 1, rel=1e-3)
    sizes = np.sort(np.hypot(*last.state(6).T))
    assert (sizes[0] < 1e-8) == (standing == "between")


def oscillators_on_a_pattern(s, cell):
    equations = {
        "u": f"2 - 4.5*u + u^2*v + 0.3*x + {s}*{diffusion('u')}",
        "v": f"3.5*u - u^2*v + 8*{s}*{diffusion('v')}",
        "x": f"(m + 0.2*u - x^2 - y^2)*x - y + 0.1*u + {s}*{diffusion('x')}/2",
        "y": f"(m + 0.2*u)*y + x + {s}*{diffusion('y')}/2",
    }
    start = np.pad(crest(cell), ((0, 0), (0, 2)))
    return pm.find_pattern(pm.Ring(equations, {"m": -0.6}), initial=start)


@pytest.mark.long("biftool")
def test_a_pattern_starts_to_oscillate(engine):
    def velocity(state):
        u, v, x, y = state.T
        reactions = [
            2 - 4.5 * u + u**2 * v + 0.3 * x,
            3.5 * u - u**2 * v,
            (m + 0.2 * u - x**2 - y**2) * x - y + 0.1 * u,
            (m + 0.2 * u) * y + x,
        ]
        return np.column_stack(reactions) + second_difference(state.T).T * [1, 8, 0.5, 0.5]

    pattern = oscillators_on_a_pattern(1, 8)
    parent = pm.continue_wave(pattern, "m", -0.45, engine="native", stability=False)
    (point,) = crossings(pattern, "m", -0.45, 8, engine)
    found, m = pm.criticality(point), point.value + 0.01
    assert (found.kind, found.bifurcation) == ("supercritical", "Hopf")
    branch = pm.switch_branch(point, m, engine=engine, stability=False)
    assert branch.waves[-1].cell == 8 and moves_as_the_ring(branch.waves[-1], 8, velocity)
    assert measured_shift(branch, point, 8, parent) == pytest.approx(found.shift, rel=1e-3)


@pytest.mark.long
def test_the_oscillations_of_a_sliding_pattern_are_refused():
    point, traveling = crossings(oscillators_on_a_pattern(36, 48), "m", -0.45, 144)
    assert pm.criticality(point).kind == "supercritical"
    assert "drift" in pm.criticality(traveling).reason
    with pytest.raises(pm.InputError, match="slides freely"):
        pm.switch_branch(point, -0.4)


@pytest.mark.parametrize(("s", "cell", "cells"), [(1, 8, 5), (25, 40, 4)])
def test_a_pattern_is_modulated_beyond_its_eckhaus_point(s, cell, cells):
    pattern = pm.find_pattern(brusselator(s, B=3.3), wavenumber=1 / cell)
    parent = pm.continue_wave(pattern, "s", 1.9 * s, engine="native", stability=False)
    point = crossings(pattern, "s", 1.9 * s, cell * cells)[-1]
    found, to = pm.criticality(point), 0.99 * point.value
    assert (found.kind, found.bifurcation, point.mode) == ("subcritical", "pitchfork", 1)
    branch = pm.switch_branch(point, to, engine="native", stability=False)
    ring_eigenvalues(brusselator_ring(to, B=3.3), branch.waves[-1].values)
    shift = measured_shift(branch, point, cell * cells, parent)
    assert shift == pytest.approx(found.shift, rel=1e-2)


@pytest.mark.long("biftool")
def test_a_pattern_loses_its_mirror_symmetry_and_doubles_its_cell(engine):
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    parent = pm.continue_wave(pattern, "B", 3.1, rings=[18], engine=engine)
    points = [each for each in parent.special_points if each.nodes]
    assert [each.bifurcation for each in points] == ["pitchfork"] * len(points)
    assert points[0].value == pytest.approx(3.252046, abs=1e-6)
    for point in points:
        found = pm.criticality(point)
        to = point.value + 1e-3 * found.shift
        branch = pm.switch_branch(point, to, engine=engine, stability=False)
        assert branch.waves[-1].cell == (18 if point.mode else 9)
        ring_eigenvalues(brusselator_ring(B=to), branch.waves[-1].state(18))
        assert measured_shift(branch, point, 18, parent) == pytest.approx(found.shift, rel=1e-3)


def test_a_rung_joins_two_snakes():
    spot = pm.find_pattern(quintic(), initial=1.2 * (np.arange(21) == 10))
    with pytest.warns(pm.StoppedEarly):
        snake = pm.continue_wave(
            spot, "mu", 0.1, bounds=(0, 1.1), max_points=30, rings=[21], engine="native"
        )
    point = next(each for each in snake.special_points if each.kind == "crossing")
    assert point.bifurcation == "pitchfork"
    rung = pm.switch_branch(point, 0.6, engine="native")
    u = rung.waves[-1].values[:, 0]
    assert abs(u[9] - u[11]) > 0.3 and set(rung.verdicts()[2:]) == {"unstable"}


@pytest.mark.parametrize("order", ["uvq", "quv"])
def test_a_flux_between_the_nodes_does_not_misplace_the_crest(order):
    equations = {
        "u": "2 - (B + 1)*u + u^2*v + q - q[-1]",
        "v": f"B*u - u^2*v + 8*{diffusion('v')}",
        "q": "5*(u[1] - u - q)",
    }
    uniform = pm.find_pattern(pm.Ring({x: equations[x] for x in order}, {"B": 2.8}), cell=1)
    (point,) = crossings(uniform, "B", 3, 7)
    last = pm.switch_branch(point, 3.1, engine="native", stability=False).waves[-1]
    ring_eigenvalues(brusselator_ring(B=3.1), last.values[:, list(map(order.index, "uv"))])


def test_a_conserved_sum_beside_a_slide_has_an_eckhaus_point():
    equations = {z: f"(1 - x^2 - y^2 - h)*{z} + D*{diffusion(z)}" for z in "xy"}
    equations["h"] = f"2*{diffusion('h')} + (x[1]^2 + y[1]^2 + x[-1]^2 + y[-1]^2)/2 - x^2 - y^2"
    step = np.pi / 6
    phases = step * np.arange(12)
    start = 0.9 * np.column_stack([np.cos(phases), np.sin(phases), 0 * phases])
    pattern = pm.find_pattern(pm.Ring(equations, {"D": 0.5}), initial=start)

    def velocity(state):
        x, y, h = np.moveaxis(state, -1, 0)
        fields = [(1 - x**2 - y**2 - h) * z + 0.5 * second_difference(z) for z in (x, y)]
        return np.stack([*fields, second_difference(2 * h + (x**2 + y**2) / 2)], -1)

    # After the two zeros come the longest waves of the ring, twice each, and then their harmonics.
    slowest = ring_eigenvalues(velocity, pattern.state(240))[2].real
    expansion = pm.long_wave_expansion(pattern)
    assert expansion.curvature == pytest.approx(2 * slowest / (np.pi / 10) ** 2, rel=1e-3)
    # The long waves keep 2 h + r^2/2, so that r^2 saturates 3/4 as fast as without h.
    exact = 1 / (2 - 2 * np.cos(step) + 2 * np.sin(step) ** 2 / np.cos(step) / 0.75)
    point = pm.continue_wave(pattern, "D", 1, engine="native").special_points[0]
    assert (point.kind, point.value) == ("eckhaus", pytest.approx(exact, abs=1e-8))
