import numpy as np
import paper
import pytest

import pyddemsc as pm
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.engine import choose_engine
from pyddemsc.engine.step import Step
from pyddemsc.family.measured import MeasuredPoint
from pyddemsc.family.special import Segment


def kinds(family):
    return [special.kind for special in family.special_points]


def test_the_curvature_changes_sign(engine):
    family = pm.continue_wave(paper.pulse_at(1 / 17), "k", to=1 / 15, engine=engine)
    assert (family.engine, family.complete, kinds(family)) == (engine, True, ["eckhaus"])
    wave = family.special_points[0].wave
    assert wave.wavenumber == pytest.approx(paper.ECKHAUS, abs=1e-9)
    assert wave.period == pytest.approx(27.88146114, abs=1e-7)
    for point in family.points:
        if point.wave is not wave:
            assert point.verdict == ("stable" if point.value < paper.ECKHAUS else "unstable")
    assert family.at(1 / 16).period == pytest.approx(27.79939353, abs=1e-8)
    assert family.points[-1].curvature == pytest.approx(0.28116245, abs=1e-8)
    assert family.points[-1].slope == pytest.approx(-0.122375795j, abs=1e-8)
    fitting = family.waves_on(48, engine="native")
    assert [(wave.wavenumber, each.verdict) for wave, each in fitting] == [(1 / 16, "unstable")]


def test_the_period_doubles(engine):
    family = pm.continue_wave(paper.pulse_at(1 / 45), "k", to=1 / 47, engine=engine)
    assert sorted(kinds(family)) == ["eckhaus", "period_doubling"]
    for special in family.special_points:
        assert special.value == pytest.approx(paper.DOUBLING, abs=1e-9)


def test_long_pulses_double_at_their_eckhaus_points_though_the_determinant_is_flat():
    family = pm.continue_wave(paper.pulse(20), "k", 1 / 200, engine="native")
    doublings, eckhaus = (
        [special.value for special in family.special_points if special.kind == kind]
        for kind in ("period_doubling", "eckhaus")
    )
    assert len(doublings) == 13 and doublings == pytest.approx(eckhaus, rel=3e-5)


@pytest.mark.long("biftool")
def test_short_steps_do_not_lose_a_faint_period_doubling(engine):
    start = pm.continue_wave(paper.pulse(20), "k", 1 / 180, engine="native", stability=False)
    family = pm.continue_wave(start.at(1 / 180), "k", 1 / 200, engine=engine)
    assert sorted(kinds(family)) == ["eckhaus"] * 2 + ["period_doubling"] * 2


@pytest.mark.long("biftool")
def test_the_family_turns_at_the_fold(engine):
    with pytest.warns(pm.StoppedEarly, match="turned back"):
        family = pm.continue_wave(paper.pulse_at(0.0848), "k", to=0.086, engine=engine)
    (fold,) = (special for special in family.special_points if special.kind == "fold")
    assert fold.value == pytest.approx(paper.FOLD, abs=1e-9)
    assert fold.wave.period == pytest.approx(26.4994, abs=1e-4)
    fast, slow = family.all_at(0.08485)
    assert fast.period < fold.wave.period < slow.period
    with pytest.raises(pm.InputError, match="turned back"):
        family.at(0.086)

    boundary = pm.continue_boundary(fold, "I", 0.202, engine=engine)
    end = boundary.points[-1].wave
    assert end.ring.parameters["I"] == 0.202
    assert abs(end.wavenumber - paper.FOLD) > 1e-5
    start = pm.continue_wave(fast, "I", 0.202, engine="native", stability=False).at(0.202)
    with pytest.warns(pm.StoppedEarly):
        again = pm.continue_wave(start, "k", to=0.087, engine="native")
    assert again.values.max() == pytest.approx(end.wavenumber, abs=1e-9)


def test_the_two_pulse_leaves_the_period_doubling_and_reaches_k_one_two_hundredth():
    family = pm.continue_wave(paper.pulse_at(1 / 45), "k", to=1 / 47, engine="native")
    (doubling,) = (each for each in family.special_points if each.kind == "period_doubling")
    branch = pm.switch_branch(doubling, 1 / 200, engine="native", stability=False)
    wave = branch.at(1 / 100)
    assert wave.period == pytest.approx(paper.TWO_PULSE_PERIOD, abs=1e-8)
    leading = pm.master_stability_curves(wave, engine="native", min_real=-0.04).stability(100)
    assert leading.verdict == "stable"
    assert leading.exponent.real == pytest.approx(-0.027815886, abs=1e-8)
    crests = np.diff(np.sign(branch.at(1 / 200).samples(2000)[:, 0]), append=0) == 2
    assert branch.complete and crests.sum() == 2


def test_a_large_fixed_period_follows_the_homoclinic_pulse():
    speeds = []
    for k in (1 / 150, 1 / 200):
        wave = paper.pulse_at(k)
        family = pm.continue_wave(wave, "I", 0.15, hold="period", engine="native", stability=False)
        assert family.at(0.15).period == pytest.approx(wave.period, abs=1e-9)
        speeds.append(family.at(0.15).speed)
    assert speeds[0] == pytest.approx(speeds[1], abs=1e-6) and speeds[0] < 0.99


@pytest.mark.parametrize("sizes", [(175, 184), (173, 187)])
def test_a_peak_as_low_as_its_error_gives_no_false_crossing(sizes):
    # Growth rates are 1e-9 here, and the peak crosses the axis only in the period doubling.
    family = pm.continue_wave(paper.pulse(20), "k", 1 / 200, engine="native", stability=False)
    short, long = (family.at(1 / size) for size in sizes)
    norm = Arclength.between(long.problem, "k", short.point, long.point, 1e-3)
    ends = [MeasuredPoint(long, wave.point) for wave in (short, long)]
    assert ends[0].near_peaks
    step = Step(choose_engine("native"), long.problem, norm, short.point, long.point)
    segment = Segment(step, "k", *ends)
    segment.search([])
    segment.compare_peaks()
    assert sorted(special.kind for _, special in segment.found) == ["eckhaus", "period_doubling"]
