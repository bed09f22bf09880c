from functools import cache

import landau
import numpy as np
import pytest
from oracles import at, full_multipliers
from scipy.optimize import brentq, minimize_scalar

import pyddemsc as pm
from pyddemsc.engine.native import NativeEngine
from pyddemsc.engine.path import Path

LORENZ = {"x": "(x[1] - x[-2])*x[-1] - x + F"}


@cache
def losing_stability(engine):
    return pm.continue_wave(landau.wave(1 / 7, 0.5), "alpha", 0.15, rings=[21], engine=engine)


def growth(alpha, k, phi):
    return landau.exponent(k, phi, alpha=alpha).real


def test_the_eckhaus_point_and_boundary_of_the_stuart_landau_ring(engine):
    eckhaus = losing_stability(engine).special_points[0]
    assert eckhaus.kind == "eckhaus"
    assert eckhaus.value == pytest.approx(landau.eckhaus_alpha(1 / 7), abs=1e-8)
    boundary = pm.continue_boundary(eckhaus, "k", 0.16, engine=engine)
    table = boundary.table()
    assert (boundary.engine, table["k"][-1]) == (engine, 0.16)
    assert table["alpha"] == pytest.approx(landau.eckhaus_alpha(table["k"]), abs=1e-8)
    assert boundary.at(0.15).value == pytest.approx(landau.eckhaus_alpha(0.15), abs=1e-8)


def test_an_exponent_of_a_chosen_ring_crosses(engine):
    _, *crossings = losing_stability(engine).special_points
    for mode, crossing in zip((1, 2), crossings, strict=True):
        assert (crossing.kind, crossing.nodes) == ("crossing", 21)
        exact = brentq(growth, 0, 1, (1 / 7, 2 * np.pi * mode / 21))
        assert crossing.value == pytest.approx(exact, abs=1e-8)


def test_the_papers_way_fixes_phi(engine):
    eckhaus = losing_stability("native").special_points[0]
    table = pm.continue_boundary(eckhaus, "k", 0.15, phi=0.1, engine=engine).table()
    exact = [brentq(growth, 0, 1, (k, 0.1)) for k in table["k"]]
    assert table["alpha"] == pytest.approx(exact, abs=1e-8)


def touching_strength(g):
    """On synchrony, lambda = s (1 - cos 3 phi)^2 - g (1 - cos phi). Where does it first reach 0?"""
    best = minimize_scalar(
        lambda phi: g * (1 - np.cos(phi)) / (1 - np.cos(3 * phi)) ** 2,
        bounds=(0.3, 1.5),
        options={"xatol": 1e-10},
    )
    return best.fun, best.x


@pytest.mark.long("biftool")
def test_a_curve_touches_the_axis_away_from_zero(engine):
    pair = "(sin(th[{0}] - th) + sin(th[-{0}] - th))".format
    equation = f"1 + g/2*{pair(1)} - s*({pair(3)} - {pair(6)}/4)"
    ring = pm.Ring({"th": equation}, {"s": 0.05, "g": 1.0}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(8) / 8, 6.0, 0)
    family = pm.continue_wave(wave, "s", 0.2, engine=engine)
    (touch,) = family.special_points
    assert (touch.kind, touch.touching) == ("crossing", True)
    assert (touch.value, abs(touch.phi)) == pytest.approx(touching_strength(1.0), abs=1e-7)
    assert (family.points[0].verdict, family.points[-1].verdict) == ("stable", "unstable")
    table = pm.continue_boundary(touch, "g", 1.2, engine=engine).table()
    assert table["s"] == pytest.approx([touching_strength(g)[0] for g in table["g"]], abs=1e-8)


@pytest.mark.parametrize(("crests", "nodes"), [(1, 5), (3, 14)])
def test_the_onset_of_lorenz_96(crests, nodes):
    angle = 2 * np.pi * crests / nodes
    hopf = pm.find_hopf(pm.Ring(LORENZ, {"F": 0.0}), -crests / nodes, "F", (0.2, 3))
    assert hopf.value == pytest.approx(1 / (np.cos(angle) - np.cos(2 * angle)), abs=1e-10)
    assert hopf.period == pytest.approx(2 * np.pi * np.tan(angle / 2), abs=1e-10)
    with pytest.raises(pm.NoWaveError, match="Waves with k = -"):
        pm.find_hopf(hopf.ring, crests / nodes, "F", (0.2, 3))


def test_a_family_from_a_hopf_point_has_the_exact_amplitude(engine):
    hopf = pm.find_hopf(landau.ring(), 0.1, "alpha", (-2, 0))
    assert hopf.value == pytest.approx(-np.cos(0.2 * np.pi), abs=1e-10)
    family = pm.continue_from_hopf(hopf, -0.805, engine=engine, stability=False)
    squares = [np.sum(wave(0.0) ** 2) for wave in family.waves]
    assert family.complete and squares == pytest.approx(family.values - hopf.value, abs=1e-9)


def lorenz_multipliers(wave, nodes):
    def velocity(state):
        x = state[..., 0]
        return ((at(x, 1) - at(x, -2)) * at(x, -1) - x + wave.ring.parameters["F"])[..., None]

    return full_multipliers(velocity, wave.state(nodes), wave.period)


@cache
def lorenz_doubling():
    start = pm.find_wave(pm.Ring(LORENZ, {"F": 3.0}), 5, wavenumber=-1 / 5)
    family = pm.continue_wave(start, "F", 4.2, engine="native")
    return next(each for each in family.special_points if each.kind == "period_doubling")


@pytest.mark.long("biftool")
def test_a_period_doubling_its_boundary_and_its_new_branch(engine):
    doubling = lorenz_doubling()
    assert np.abs(lorenz_multipliers(doubling.wave, 10) + 1).min() < 1e-7
    end = pm.continue_boundary(doubling, "k", -3 / 14, engine=engine).points[-1]
    assert np.abs(lorenz_multipliers(end.wave, 28) + 1).min() < 1e-7

    branch = pm.switch_branch(doubling, doubling.value + 0.05, engine=engine, stability=False)
    wave = branch.waves[-1]
    assert wave.period == pytest.approx(2 * doubling.wave.period, rel=0.03)
    assert np.abs(wave(wave.period / 2) - wave(0.0)).max() > 0.01
    assert np.abs(lorenz_multipliers(wave, 10) - 1).min() < 1e-7


@pytest.mark.parametrize("hold", ["tau", "period"])
def test_tau_or_the_period_can_be_held(engine, hold):
    start = landau.wave()
    family = pm.continue_wave(start, "beta", 2.1, hold=hold, engine=engine, stability=False)
    wave = family.at(2.07)
    assert getattr(wave, hold) == pytest.approx(getattr(start, hold), abs=1e-10)
    assert wave.period == pytest.approx(2 * np.pi / (2.07 - np.sin(2 * np.pi * wave.wavenumber)))


def test_k_runs_through_synchrony_and_past_one_half():
    family = pm.continue_wave(landau.wave(0.1, 2.0), "k", -0.6, engine="native", stability=False)
    for k in (0.0, -0.5, -0.55):
        assert family.at(k).period == pytest.approx(landau.period(k), abs=1e-10)
    assert family.at(-0.55).wavenumber == pytest.approx(0.45)


def test_a_run_that_stops_early_says_why_and_keeps_its_points():
    with pytest.warns(pm.StoppedEarly, match="shrinks to a state at rest"):
        family = pm.continue_wave(landau.wave(), "alpha", -2, engine="native", stability=False)
    assert not family.complete
    assert family.values[-1] == pytest.approx(-np.cos(0.2 * np.pi), abs=1e-4)
    with pytest.warns(pm.StoppedEarly, match="max_points"):
        assert len(pm.continue_wave(landau.wave(), "alpha", 2, engine="native", max_points=3)) == 3


def test_the_stability_diagram_matches_the_closed_form():
    diagram = pm.stability_diagram(
        landau.wave(), "alpha", (0, 0.6), wavenumbers=(0.08, 0.32), levels=2, engine="native"
    )
    ks, alphas, regions = diagram.regions(100)
    k, alpha = np.meshgrid(ks, alphas)
    square = alpha + np.cos(2 * np.pi * k)
    margin = np.cos(2 * np.pi * k) * square - np.sin(2 * np.pi * k) ** 2
    assert (regions[margin > 0.06] == 3).all()
    assert (regions[(margin < -0.06) & (square > 0.06)] == 1).all()
    assert (regions[square < -0.06] == 0).all()
    onset = next(each for each in diagram.boundaries if each.kind == "onset").table()
    assert onset["alpha"] == pytest.approx(-np.cos(2 * np.pi * onset["k"]), abs=1e-4)
    assert not diagram.notes


def test_an_onset_whose_state_at_rest_moves(engine):
    # The Brusselator rests at (1, B), and its waves are born at B = 2 + 4 D (1 - cos 2 pi k).
    equations = {
        "X": "1 - (B + 1)*X + X^2*Y + 0.4*(X[-1] - 2*X + X[1])",
        "Y": "B*X - X^2*Y + 0.4*(Y[-1] - 2*Y + Y[1])",
    }
    hopf = pm.find_hopf(pm.Ring(equations, {"B": 2.0}), 0.1, "B", (1.5, 3))
    small = pm.continue_from_hopf(hopf, hopf.value + 0.01, engine="native", stability=False).waves[
        0
    ]
    onset = pm.SpecialPoint("onset", small, "k", 0.1)
    table = pm.continue_boundary(onset, "B", 2.6, engine=engine, max_points=40).table()
    assert table["B"] == pytest.approx(2 + 1.6 * (1 - np.cos(2 * np.pi * table["k"])), abs=1e-3)
    assert table["B"][-1] == 2.6


@pytest.mark.parametrize(
    ("parameter", "options", "message"),
    [
        ("alfa", {}, "Did you mean 'alpha'"),
        ("k", {"hold": "tau"}, "solve_for"),
        ("alpha", {"hold": "speed"}, "hold must be"),
        ("k", {"rings": [10]}, "fixed k"),
        ("alpha", {"rings": [15]}, "multiple of 10"),
        ("alpha", {"bounds": (3, 4)}, "bounds"),
    ],
)
def test_bad_requests_are_named(parameter, options, message):
    with pytest.raises(pm.InputError, match=message):
        pm.continue_wave(landau.wave(), parameter, 0.2, engine="native", **options)


def test_a_parameter_named_k_is_not_confused_with_the_wave_number():
    ring = pm.Ring({"th": "1 + k*sin(th[1] - th)"}, {"k": 0.5}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(8) / 8, 9.0, 0.1)
    with pytest.raises(pm.InputError, match="ambiguous"):
        pm.continue_wave(wave, "k", 0.2)
    for name, strength, k in (("parameters.k", 0.2, 0.1), ("wavenumber", 0.5, 0.2)):
        end = pm.continue_wave(wave, name, 0.2, engine="native", stability=False).at(0.2)
        assert end.period == pytest.approx(2 * np.pi / (1 - strength * np.sin(2 * np.pi * k)))


def test_a_touching_boundary_ends_where_long_waves_take_over():
    # With c = cos(phi), lambda = -2 (1 - c)(a + 2 b (1 + c) + 0.1 (2 c + 1)^2).
    pulls = {1: "a", 2: "b", 3: "0.1"}
    sines = " + ".join(f"{w}*(sin(th[{m}] - th) + sin(th[-{m}] - th))" for m, w in pulls.items())
    ring = pm.Ring({"th": f"1 + {sines}"}, {"a": 0.85, "b": -0.4}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(16) / 16, 2 * np.pi, 0.0)
    (touch,) = pm.continue_wave(wave, "a", 0.75, engine="native").special_points
    with pytest.warns(pm.StoppedEarly, match="Eckhaus"):
        a, b = pm.continue_boundary(touch, "b", -0.7, engine="native").places.T
    assert a == pytest.approx(2.5 * b**2 - b, abs=1e-7)
    assert b.min() == pytest.approx(-0.6, abs=0.02)


@pytest.mark.parametrize("fractions", [False, True])
@pytest.mark.parametrize("target", [0.0013, 0.0017, 0.0021])
def test_a_first_step_that_may_reach_the_target_ends_the_path_there(target, fractions):
    wave = landau.wave(0.01)
    settings = "k", target, (target, 0.01), 1e-10, 5
    steps = {"stride": 100.0, "fractions": fractions, "longest": {"k": 1.0}}
    path = Path(NativeEngine(), wave.problem, *settings, **steps)
    assert [point["k"] for point in path.points(wave.point)] == [0.01, target]
    assert not path.reason


def test_a_family_starts_with_the_wave_itself():
    wave = landau.wave(1 / 7, 0.5)
    family = pm.continue_wave(wave, "alpha", 0.49, engine="native", stability=False)
    assert family.waves[0] is wave
    assert family.waves[1].ring.parameters["alpha"] < 0.5
