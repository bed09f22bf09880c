from dataclasses import replace
from functools import cache

import numpy as np
import paper
import pytest
from delayed import Landau
from oracles import exponent_distance
from scipy.optimize import brentq

import pyddemsc as pm
from pyddemsc.curves.complete import require_explained
from pyddemsc.floquet.search.survey import Survey

ONE_WAY = Landau(((0.8, 1, 0.4),), 1 / 5)
KINDS = {
    "in the coupling": ONE_WAY,
    "in the node too": Landau(((0.5, 1, 0.3), (0.3, -1, 0.7), (-0.4, 0, 1.1)), -1 / 4),
    "longer than the period": Landau(((0.1, 1, 5.0), (0.3, -1, 0.0)), 1 / 3),
    "growing with distance": Landau(tuple((0.3, m, 0.25 * abs(m)) for m in (-2, -1, 1, 2)), 1 / 7),
    "synchrony": Landau(((0.4, 1, 0.5), (0.4, -1, 0.5)), 0.0),
    "short, in synchrony": Landau(((0.4, 1, 0.05),), 0.0),
}
# From a separate computation by Fourier collocation, good to about 1e-9.
FHN_PERIOD = 43.518515017059755
FHN_REAL_PARTS = [0, -0.0341237051, -0.0341237051, -0.0699484137, -0.0699484137, -0.0823272399]


@cache
def delayed_pulse():
    equations = dict(paper.ring().equations)
    equations["V"] = "V - V**3/3 - W + I + c*(V[-1](t - s) - 2*V + V[1](t - s))"
    ring = pm.Ring(equations, {**paper.ring().parameters, "s": 0.0})
    start = pm.correct_wave(ring, paper.pulse(20).samples(), 29.57, 1 / 20)
    return pm.continue_wave(start, "s", 0.5, engine="native", stability=False).waves[-1]


def check(model, msc, nodes, accuracy):
    exact = model.spectrum(nodes, msc.min_real)
    assert exponent_distance(msc.exponents(nodes), exact, model.period) < accuracy
    leading = np.delete(exact, np.argmin(np.abs(exact))).real.max()
    assert msc.stability(nodes).verdict == ("stable" if leading < 0 else "unstable")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long("short, in synchrony")
def test_each_kind_of_delay_matches_the_closed_form(kind):
    model = KINDS[kind]
    wave = model.wave()
    assert wave.period == pytest.approx(model.period, abs=1e-10)
    msc = pm.master_stability_curves(wave, engine="native")
    assert msc.partial and len(msc.exponents(wave.classes)) >= 3
    for nodes in (wave.classes, 4 * wave.classes):
        check(model, msc, nodes, 1e-8)
    direct = pm.floquet_exponents(wave, 2 * wave.classes)
    assert exponent_distance(direct, msc.exponents(2 * wave.classes), wave.period) < 1e-8
    assert pm.long_wave_expansion(wave).curvature == pytest.approx(model.curvature(), abs=1e-6)


def test_both_engines_match_the_closed_form_down_to_a_given_cut(engine):
    msc = pm.master_stability_curves(ONE_WAY.wave(), engine=engine, min_real=-0.6)
    assert (msc.engine, msc.min_real) == (engine, -0.6)
    check(ONE_WAY, msc, 20, paper.ACCURACY[engine])


def test_a_delayed_term_that_is_switched_off():
    plain = Landau(((0.3, -1, 0.0),), 0.0)
    model = plain.model()
    equations = {**model.equations, "u": model.equations["u"] + " + c*u[1](t - 0.5)"}
    ring = pm.Ring(equations, {**model.parameters, "c": 0.0}, helpers={"r": "u^2 + v^2"})
    wave = pm.correct_wave(ring, plain.wave().samples(), plain.period, 0.0)
    check(plain, pm.master_stability_curves(wave, engine="native"), 4, 1e-8)


def test_a_wave_number_that_is_no_simple_fraction():
    model = replace(ONE_WAY, k=0.0517)
    msc = pm.master_stability_curves(model.wave(), engine="native")
    curve = msc.curves[0]
    assert np.abs(model.characteristic(curve.phi, curve.exponent)).max() < 1e-8


def test_the_delayed_fitzhugh_nagumo_pulse(engine):
    wave = delayed_pulse()
    assert wave.period == pytest.approx(FHN_PERIOD, abs=1e-8)
    msc = pm.master_stability_curves(wave, engine=engine)
    assert msc.exponents(20).real == pytest.approx(FHN_REAL_PARTS[:3], abs=paper.ACCURACY[engine])
    assert msc.stability().verdict == "stable"


def test_its_further_exponents():
    msc = pm.master_stability_curves(delayed_pulse(), engine="native", min_real=-0.0825)
    assert msc.exponents(20).real == pytest.approx(FHN_REAL_PARTS, abs=1e-8)
    sample = Survey(msc.wave, -0.09).at(np.array([0.1]))
    with pytest.raises(pm.ConvergenceError, match="miss the exponent"):
        require_explained(msc.curves[:1], sample, -0.09)


def test_a_delay_of_zero_gives_the_result_without_it():
    wave = replace(ONE_WAY, s=0.0).wave()
    plain = replace(ONE_WAY, couplings=((0.8, 1, 0.0),))
    msc = pm.master_stability_curves(wave, engine="native")
    assert not msc.partial
    assert exponent_distance(msc.exponents(15), plain.spectrum(15, -9), wave.period) < 1e-9


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("x(t + 1)", "future"),
        ("sum(x[j](t - j), j, -1, 1)", "abs\\(j\\)"),
        ("x[1](t + s)", "With s = 0.5, a delay is -0.5"),
        ("x(t - x^2)", "depends on the state"),
        ("delay(x, x[1])", "depends on the state"),
        ("x(t/2)", "must be constant"),
        ("x'(t - 1)", "delayed derivative"),
    ],
)
def test_what_is_no_constant_delay_is_refused(equation, message):
    with pytest.raises(pm.ModelError, match=message):
        pm.Ring({"x": equation}, {"s": 0.5})


def test_a_family_may_not_aim_at_a_negative_delay():
    with pytest.raises(pm.ModelError, match="not negative"):
        pm.continue_wave(ONE_WAY.wave(), "s", -1.0)


def test_a_simulation_from_a_history_matches_the_method_of_steps_by_hand():
    ring = pm.Ring({"x": "-x[1](t - 1)"})
    run = pm.simulate(ring, lambda t: [1 + t, 2.0], 2.0, samples=3, tolerance=1e-11)
    assert run.states[:, :, 0] == pytest.approx(np.array([[1, 2], [-1, 1.5], [-17 / 6, 1.5]]))
    half = pm.simulate(ring, lambda t: [1 + t, 2.0], 1.0, tolerance=1e-11)
    assert pm.simulate(ring, half, 1.0).states[-1] == pytest.approx(run.states[-1], abs=1e-7)


@pytest.mark.parametrize("s", [1e-7, 1e-2])
def test_a_simulation_takes_steps_longer_than_a_short_delay(s):
    model = replace(ONE_WAY, k=0.0, s=s)
    wave = model.wave()
    run = pm.simulate(wave, duration=100.0, nodes=2, tolerance=1e-11)
    z = run.states @ [1, 1j]
    assert z == pytest.approx(z[0] * np.exp(1j * model.motion[0] * run.times[:, None]), abs=1e-7)
    assert run.evaluations < 100.0 / (0.4 * s)


@pytest.mark.parametrize("s", [0.0, 1.0])
def test_the_responses_predict_what_a_kick_does(s):
    wave = replace(ONE_WAY, k=1 / 7, s=s).wave()
    kick = 1e-5 * np.random.default_rng(0).standard_normal((7, 2))
    runs = [
        pm.simulate(wave, duration=40.0, perturbation=sign * kick, samples=2, tolerance=1e-12)
        for sign in (1, -1)
    ]
    deviation = (runs[0].states[-1] - runs[1].states[-1]) / 2
    advance = np.sum(pm.phase_response(wave).on_ring(7) * kick)
    rest = deviation - advance * wave.velocity((40 - wave.tau * np.arange(7)) / wave.period).T
    exponents = pm.floquet_exponents(wave, 7, min_real=-0.35)
    excited = 0
    for exponent in exponents[np.abs(exponents) > 1e-9]:
        response = pm.isostable_response(wave, 7, exponent)
        excited += np.sum(response.on_ring() * kick) * response.bundle(40.0)
    assert np.abs(rest - excited).max() < 1e-3 * np.abs(excited).max()


@pytest.mark.long("biftool")
def test_a_family_in_the_delay_and_its_eckhaus_boundary(engine):
    model = replace(ONE_WAY, k=0.1, s=0.5)
    exact = brentq(lambda s: replace(model, s=s).curvature(), 0.5, 1.0)
    start = replace(model, s=exact - 0.03).wave()
    family = pm.continue_wave(start, "s", exact + 0.03, engine=engine)
    (special,) = family.special_points
    assert (special.kind, special.value) == ("eckhaus", pytest.approx(exact, abs=1e-6))
    end = pm.continue_boundary(special, "alpha", 1.02, engine=engine).points[-1]
    assert replace(model, s=end.value, alpha=1.02).curvature() == pytest.approx(0, abs=1e-6)
