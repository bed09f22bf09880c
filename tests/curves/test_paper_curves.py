from functools import cache

import numpy as np
import paper
import pytest

import pyddemsc as pm


@cache
def curves(nodes, engine="native"):
    return pm.master_stability_curves(paper.pulse(nodes), engine=engine)


def test_all_curves_at_k_one_twentieth(engine):
    msc, accuracy = curves(20, engine), paper.ACCURACY[engine]
    assert (msc.engine, msc.partial) == (engine, False)
    assert [curve.winding for curve in msc.curves] == [22, 1, 15, 1, 1]
    assert msc.exponents(20).real == pytest.approx(paper.REAL_PARTS_20, abs=accuracy)
    assert len(msc.exponents(100)) == 200
    assert msc.exponents(100).real[:6] == pytest.approx(paper.LEADING_100, abs=accuracy)
    for phi, exponent in paper.CURVE_THROUGH_ZERO.items():
        assert msc.curves[0](phi) == pytest.approx(exponent, abs=accuracy)
    assert msc.error < accuracy

    exponents, _, errors = msc.spectrum(20)
    order = np.argsort(-exponents.real)
    assert (np.abs(exponents.real[order] - paper.REAL_PARTS_20) <= errors[order] + 1e-10).all()
    assert {msc.stability(nodes).verdict for nodes in (20, 100, 10**6, 10**8, None)} == {"stable"}


def test_one_pulse_is_stable_on_50_nodes_and_two_are_not_on_100(engine):
    msc = pm.master_stability_curves(paper.pulse(50), engine=engine, min_real=-0.01)
    assert msc.partial and [curve.winding for curve in msc.curves] == [1]
    assert msc.stability(50).verdict == "stable"
    for verdict in (msc.stability(100), msc.stability()):
        assert verdict.verdict == "unstable"
        assert verdict.exponent.real == pytest.approx(0.0114056897, abs=paper.ACCURACY[engine])
        assert abs(verdict.phi) == pytest.approx(np.pi / 50)


def test_a_partial_result_holds_what_lies_right_of_min_real():
    part = pm.master_stability_curves(paper.pulse(20), engine="native", min_real=-1.0)
    assert [curve.winding for curve in part.curves] == [22, 1]
    assert part.exponents(20).real == pytest.approx(paper.REAL_PARTS_20[:23], abs=1e-8)


def test_the_windings_at_k_one_fiftieth():
    windings = [curve.winding for curve in curves(50).curves]
    assert windings[:2] == [1, 52] and sum(windings) == 100
    assert curves(50).stability(50).exponent.real == pytest.approx(-0.0346107008, abs=1e-8)


@pytest.mark.long("biftool")
def test_a_growth_rate_of_1e_minus_10_is_never_called_stable(engine):
    wave = paper.pulse_at(1 / 200)
    assert wave.period == pytest.approx(paper.PERIODS[200], abs=1e-8)
    assert wave.speed == pytest.approx(1.0049, abs=5e-5)
    for tolerance in (None, 1e-4):
        msc = pm.master_stability_curves(wave, engine=engine, min_real=-0.01, tolerance=tolerance)
        verdict = msc.stability(400)
        assert "stable" not in (verdict.verdict, msc.stability().verdict)
        assert abs(verdict.exponent.real - 1.68e-10) <= verdict.error + 1e-12
        assert msc.stability(200).verdict == "stable"


@pytest.mark.biftool
def test_dde_biftool_follows_a_damped_curve_of_a_long_pulse():
    wave = paper.pulse_at(1 / 200)
    found = pm.master_stability_curves(wave, engine="biftool", min_real=-0.09).exponents(200).real
    direct = pm.floquet_exponents(wave, 200).real
    assert found == pytest.approx(direct[direct > -0.09], abs=1e-6)


def test_a_growth_rate_below_rounding_is_undetermined():
    msc = pm.master_stability_curves(paper.pulse_at(1 / 400), engine="native", min_real=-0.01)
    assert (msc.stability(800).verdict, msc.stability().verdict) == ("undetermined",) * 2


def test_ring_sizes_at_k_one_sixteenth():
    msc = pm.master_stability_curves(paper.pulse_at(1 / 16), engine="native")
    sizes = msc.ring_sizes(up_to=160)
    assert sizes.stable == (16, 32)
    assert (sizes.first_not_stable.nodes, sizes.all_sizes.verdict) == (48, "unstable")
    assert sizes.first_not_stable.exponent.real == pytest.approx(0.0001066519, abs=1e-9)


@pytest.mark.parametrize("shift", [-1e-6, 1e-6])
def test_the_verdict_for_all_sizes_turns_at_the_zero_of_the_curvature(shift):
    wave = paper.pulse_at(paper.ECKHAUS + shift)
    msc = pm.master_stability_curves(wave, engine="native", min_real=0.0)
    assert msc.stability().verdict == ("unstable" if shift > 0 else "stable")


def test_a_size_that_does_not_hold_the_wave_names_some_that_do():
    for call in (curves(20).exponents, curves(20).stability):
        with pytest.raises(pm.InputError, match="multiple of 20, such as 40 or 60"):
            call(50)


@pytest.mark.parametrize(
    "options", [{"engine": "matlab"}, {"min_real": np.nan}, {"tolerance": 0.5}, {"tolerance": "1"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(pm.InputError, match=next(iter(options))):
        pm.master_stability_curves(paper.pulse(20), **options)
