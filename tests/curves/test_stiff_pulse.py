"""An Oregonator pulse, whose damped exponents are beyond double precision."""

import itertools
from functools import cache
from types import SimpleNamespace

import landau
import numpy as np
import pytest
from oracles import at, distance, full_multipliers

import pyddemsc as pm
from pyddemsc.curves import compute


@cache
def pulse():
    # Its fronts are so steep that the first budget of a simulation ends before it has settled.
    activator = "20*(u - u^2 - 1.4*v*(u - .002)/(u + .002)) + u[1] - 2*u + u[-1]"
    return pm.find_wave(pm.Ring({"u": activator, "v": "u - v"}), nodes=30)


def oregonator(state):
    u, v = state[..., 0], state[..., 1]
    reaction = 20 * (u - u**2 - 1.4 * v * (u - 0.002) / (u + 0.002))
    return np.stack([reaction + at(u, 1) - 2 * u + at(u, -1), u - v], -1)


def test_the_default_call_chooses_a_cut_and_says_so():
    activator = "(u - u^2 - 2.5*v*(u - 0.002)/(u + 0.002))/0.05 + 4*(u[-1] - 2*u + u[1])"
    wave = pm.find_wave(pm.Ring({"u": activator, "v": "u - v"}), nodes=60)
    assert wave.period == pytest.approx(4.7311239802, abs=1e-9)
    with pytest.warns(pm.Incomplete, match="ill-conditioned") as caught:
        msc = pm.master_stability_curves(wave, engine="native")
    assert [str(each.message) for each in caught] == list(msc.notes)
    assert msc.partial and f"right of {msc.min_real:g}" in repr(msc)
    assert msc.stability(180).exponent.real == pytest.approx(-0.0689674984, abs=1e-9)
    assert msc.min_real < msc.stability(60).exponent.real < 0
    assert msc.stability().verdict == "stable"


@pytest.mark.biftool
@pytest.mark.long
def test_dde_biftool_chooses_the_same_cut():
    with pytest.warns(pm.Incomplete, match="ill-conditioned"):
        theirs, ours = (
            pm.master_stability_curves(pulse(), engine=e) for e in ("biftool", "native")
        )
    assert (theirs.engine, theirs.min_real) == ("biftool", ours.min_real)
    assert distance(theirs.exponents(90), ours.exponents(90)) < 1e-6


def test_the_leading_exponents_are_right_and_the_others_come_with_a_warning():
    wave = pulse()
    full = full_multipliers(oregonator, wave.state(30), wave.period)
    full = full[np.abs(full) > np.exp(-wave.period)]
    msc = pm.master_stability_curves(wave, engine="native", min_real=-1, tolerance=1e-8)
    assert distance(np.exp(msc.exponents(30) * wave.period), full) < 1e-7
    with pytest.warns(pm.Inaccurate, match="fewer than 6 correct digits"):
        direct = pm.floquet_exponents(wave, 30)
    assert distance(np.exp(direct[: len(full)] * wave.period), full) < 1e-7


def test_a_slow_run_warns_early_and_names_the_remedy(monkeypatch):
    clock = itertools.count(step=10.0)
    monkeypatch.setattr(compute, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with pytest.warns(pm.Slow, match="minutes.*min_real") as warned:
        msc = pm.master_stability_curves(landau.wave(), engine="native")
    assert len(warned) == 1 and not msc.partial
