from dataclasses import replace

import landau
import numpy as np
import pytest
from oracles import exponent_distance
from paper import ACCURACY

import pyddemsc as pm
from pyddemsc.curves import compute
from pyddemsc.curves.compute import require_complete


def test_a_wave_with_three_crests_on_seven_nodes(engine):
    wave = landau.wave(3 / 7, alpha=2.0)
    msc = pm.master_stability_curves(wave, engine=engine)
    for nodes in (7, 70):
        miss = exponent_distance(
            msc.exponents(nodes), landau.spectrum(3 / 7, nodes, 2.0), wave.period
        )
        assert miss <= min(msc.error, ACCURACY[engine])


def test_curves_close_at_an_irrational_wave_number(engine):
    k = 0.1 * np.sqrt(2)
    msc = pm.master_stability_curves(landau.wave(k), engine=engine)
    assert [(curve.winding, curve.span) for curve in msc.curves] == [(None, 2 * np.pi)] * 2
    first, second = msc.curves
    assert first.exponent == pytest.approx(landau.exponent(k, first.phi), abs=ACCURACY[engine])
    lower = landau.exponent(k, np.linspace(0, 2 * np.pi, 100001), -1).real
    assert second.max_real == pytest.approx(lower.max(), abs=ACCURACY[engine])
    assert msc.stability().verdict == "stable"
    with pytest.raises(pm.InputError, match="no simple fraction"):
        msc.exponents(100)


def test_the_curve_through_zero_alone():
    curve = pm.curve_through_zero(landau.wave(), engine="native")
    assert np.abs(curve.exponent - landau.exponent(0.1, curve.phi)).max() <= curve.error < 1e-8


def test_branch_points_where_two_exponents_meet(engine):
    # In the rotating frame the exponents are -1 + g +- sqrt(1 - 9 g^2), with g = c (cos phi - 1).
    growth, pull = "(1 - x**2 - y**2)", "0.2*({0}[1] - 2*{0} + {0}[-1])"
    ring = pm.Ring(
        {
            "x": f"{growth}*x - 7*y + {pull.format('x')} - 3*{pull.format('y')}",
            "y": f"{growth}*y + 7*x + {pull.format('y')} + 3*{pull.format('x')}",
        }
    )
    wave = pm.correct_wave(ring, landau.samples(0.25, np.arange(32) / 32), 0.9, 0)
    msc = pm.master_stability_curves(wave, engine=engine)
    assert any(curve.rough.any() for curve in msc.curves)
    nodes = 700
    g = 0.4 * (np.cos(2 * np.pi * np.arange(nodes) / nodes) - 1)
    exact = np.concatenate([g - 1 + sign * np.sqrt(1 - 9 * g**2 + 0j) for sign in (1, -1)])
    assert exponent_distance(msc.exponents(nodes), exact, wave.period) < 2 * ACCURACY[engine]
    assert msc.stability().verdict == "stable"

    # On so large a ring some exponents lie on the rough pieces, and come from the matrix.
    exponents, phis, errors = msc.spectrum(100_000)
    g = 0.4 * (np.cos(phis) - 1)
    exact = g - 1 + np.outer([1, -1], np.sqrt(1 - 9 * g**2 + 0j))
    rough = errors > 10 * msc.error
    assert rough.any() and np.abs(exact - exponents).min(axis=0)[rough].max() < 1e-8


@pytest.mark.parametrize("nodes", [2, 3, 4, 6])
def test_rings_so_small_that_neighbours_coincide(nodes):
    ring = pm.Ring({"th": "1 + sum(sin(th[j] - th), j, -3, 3)/6"}, angles=["th"])
    wave = pm.correct_wave(ring, 2 * np.pi * np.arange(8) / 8, 6.0, 1 / nodes)
    angles = 2 * np.pi * np.arange(1, 4) / nodes
    exact = (np.cos(np.outer(np.arange(nodes), angles)) - 1) @ np.cos(angles) / 3
    exponents = pm.master_stability_curves(wave, engine="native").exponents(nodes)
    assert exponent_distance(exponents, exact, wave.period) < 1e-10


def test_uncoupled_oscillators_are_undetermined():
    ring = pm.Ring({"u": "(1 - u**2 - v**2)*u - v", "v": "(1 - u**2 - v**2)*v + u"})
    wave = pm.correct_wave(ring, landau.samples(0.25, np.arange(32) / 32), 6.0, 1 / 5)
    msc = pm.master_stability_curves(wave, engine="native")
    assert (msc.stability(5).verdict, msc.stability().verdict) == ("undetermined",) * 2


def test_a_missing_doubled_or_wrong_curve_is_noticed():
    wave = landau.wave()
    first, second = pm.master_stability_curves(wave, engine="native").curves
    require_complete(wave, [first, second])
    moved = replace(second, coefficients=second.coefficients + 1e-6 * np.eye(1, 16))
    for curves in ([first], [first, first], [first, moved]):
        with pytest.raises(pm.ConvergenceError, match="not complete"):
            require_complete(wave, curves)


def test_verdicts_of_huge_rings_follow_the_curvature():
    for alpha, verdict in ((0.01, "stable"), (-0.01, "unstable")):
        msc = pm.master_stability_curves(landau.wave(1 / 8, alpha), engine="native")
        assert {msc.stability(nodes).verdict for nodes in (800, 8 * 10**7, None)} == {verdict}


def test_continuation_finds_all_curves_where_tracking_would_be_dear(monkeypatch):
    # A cheap wave stands in for one whose matrix is large and has many steps.
    monkeypatch.setattr(compute, "_suits_tracking", lambda *_, **__: False)
    monkeypatch.setattr(compute, "Tracker", None)
    wave = landau.wave()
    msc = pm.master_stability_curves(wave, engine="native")
    miss = exponent_distance(msc.exponents(50), landau.spectrum(0.1, 50), wave.period)
    assert not msc.partial and miss <= msc.error < 1e-8


@pytest.mark.parametrize("cut", [None, -0.2])
def test_a_ring_of_several_blocks_gets_every_exponent_once(cut):
    msc = pm.master_stability_curves(landau.wave(), engine="native", min_real=cut)
    exact = np.sort(landau.spectrum(0.1, 30_000).real)[::-1]
    assert msc.exponents(30_000).real == pytest.approx(exact[exact >= (cut or -9)], abs=1e-9)
    exponents, phis, errors = msc.spectrum(30_000)
    assert len(exponents) == len(phis) == len(errors) == np.sum(exact >= (cut or -9))
