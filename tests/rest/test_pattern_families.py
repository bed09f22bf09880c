"""Families of states at rest."""

import numpy as np
import pytest
from resting import (
    brusselator,
    brusselator_ring,
    crest,
    ginzburg_landau,
    quintic,
    ring_eigenvalues,
)

import pyddemsc as pm


def values_of(family, kind):
    return [point.value for point in family.special_points if point.kind == kind]


@pytest.mark.long("biftool")
def test_a_spot_snakes_through_its_folds(engine):
    spot = pm.find_pattern(quintic(), initial=1.2 * (np.arange(21) == 10))
    with pytest.warns(pm.StoppedEarly, match="points"):
        family = pm.continue_wave(spot, "mu", 0.1, bounds=(0, 1.1), max_points=70, engine=engine)
    folds = [0.4134883934, 0.9211561566, 0.4192196617]
    assert values_of(family, "fold")[:3] == pytest.approx(folds, abs=1e-9)
    verdicts = [verdict for verdict, _, _ in family.stretches()]
    assert verdicts[:4] == ["stable", "unstable", "stable", "unstable"]


def test_the_uniform_state_meets_each_mode_of_a_ring(engine):
    uniform = pm.find_pattern(brusselator(B=2), cell=1)
    family = pm.continue_wave(uniform, "B", 3.5, rings=[24], engine=engine)
    rates = 2 - 2 * np.cos(2 * np.pi * np.array([3, 4, 5]) / 24)
    onsets = [(1 + 2 / np.sqrt(8)) ** 2, *(1 + rates) * (1 + 0.5 / rates)]
    assert values_of(family, "crossing") == pytest.approx(onsets, abs=1e-8)
    assert {point.bifurcation for point in family.special_points} == {"Turing"}
    assert [point.mode for point in family.special_points] == [None, 3, 4, 5]


def test_a_sliding_pattern_has_an_eckhaus_point(engine):
    phases, s = 2 * np.pi * np.arange(12) / 12, np.pi / 6
    start = 0.8 * np.column_stack([np.cos(phases), np.sin(phases)])
    pattern = pm.find_pattern(ginzburg_landau(), initial=start)
    family = pm.continue_wave(pattern, "D", 1.25, engine=engine)
    exact = 1 / (2 - 2 * np.cos(s) + 2 * np.sin(s) ** 2 / np.cos(s))
    assert values_of(family, "eckhaus") == pytest.approx([exact], abs=1e-8)
    assert [verdict for verdict, _, _ in family.stretches()] == ["stable", "unstable"]


def test_a_pinned_pattern_is_followed_until_it_is_flat():
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    with pytest.warns(pm.StoppedEarly, match="uniform state"):
        family = pm.continue_wave(pattern, "B", 2.5, rings=[18], engine="native")
    rate = 2 - 2 * np.cos(2 * np.pi / 9)
    assert family.values[-1] == pytest.approx((1 + rate) * (1 + 0.5 / rate), abs=1e-3)
    crossings = [point for point in family.special_points if point.nodes]
    assert crossings
    for point in crossings:
        whole = ring_eigenvalues(brusselator_ring(B=point.value), point.wave.state(18))
        assert np.abs(whole).min() < 1e-8


def test_a_parameter_that_breaks_the_symmetry_moves_a_pinned_pattern():
    ring = pm.Ring({"x": "x[1] - 2*x + x[-1] - sin(x) + F"}, {"F": 0}, angles=["x"])
    chain = pm.find_pattern(ring, wavenumber=1 / 2)
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(chain, "F", 1, engine="native")
    # The sum and the difference of the two equations, with the mean m and the half gap g.
    gaps = np.linspace(np.pi / 2 - 0.3, np.pi / 2, 200001)[:-1]
    cosines = (2 * np.pi - 4 * gaps) / np.sin(gaps)
    forces = np.sqrt(1 - cosines[cosines < 1] ** 2) * np.cos(gaps[cosines < 1])
    assert values_of(family, "fold") == pytest.approx([forces.max()], abs=1e-8)


def test_a_pattern_has_no_family_in_k():
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    with pytest.raises(pm.InputError, match="stability_diagram"):
        pm.continue_wave(pattern, "k", 0.2)


@pytest.mark.long
def test_the_turing_ridge_of_a_square_lattice_is_located():
    def around(x):
        return f"({x}[1,0] + {x}[-1,0] + {x}[0,1] + {x}[0,-1] - 4*{x})"

    equations = {
        "u": f"2 - (B + 1)*u + u^2*v + {around('u')}",
        "v": f"B*u - u^2*v + 8*{around('v')}",
    }
    uniform = pm.find_pattern(pm.Lattice(equations, {"B": 2}), initial=[2, 1])
    family = pm.continue_wave(uniform, "B", 3.2, engine="native")
    assert values_of(family, "crossing") == pytest.approx([(1 + 2 / np.sqrt(8)) ** 2], abs=1e-8)
