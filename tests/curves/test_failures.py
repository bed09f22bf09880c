"""A check or a search that fails reaches the result, and warns once."""

from dataclasses import replace

import landau
import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc import limits
from pyddemsc.curves import compute, search
from pyddemsc.diagram import net


def fail(*_):
    raise pm.ConvergenceError("it was made to fail")


def test_curves_that_fail_their_check_are_partial_and_say_why(monkeypatch):
    monkeypatch.setattr(compute, "require_complete", fail)
    with pytest.warns(pm.Incomplete, match="made to fail") as caught:
        msc = pm.master_stability_curves(landau.wave(), engine="native")
    assert msc.partial and [str(each.message) for each in caught] == list(msc.notes)


def test_a_curve_that_is_lost_is_an_error(monkeypatch):
    monkeypatch.setattr(search, "seed_at", fail)
    ring = pm.Ring({"th": "1 + sin(th[1] - th)", "u": "0.1*u + 0.01*u[1]"}, angles=["th"])
    wave = pm.correct_wave(ring, np.outer(np.arange(16), [np.pi / 8, 0]), 2 * np.pi, 0.0)
    with pytest.raises(pm.ConvergenceError, match="miss the exponent"):
        pm.master_stability_curves(wave, engine="native", min_real="auto")


def test_a_family_tells_of_a_guard_that_it_dropped(monkeypatch):
    monkeypatch.setattr("pyddemsc.family.tangents.trend", fail)
    with pytest.warns(pm.Incomplete, match="may have been missed") as caught:
        family = pm.continue_wave(landau.wave(), "alpha", 1.1, engine="native")
    assert len(caught) == 1 and len(family.notes) == len(family) - 1


def test_a_diagram_tells_of_a_family_that_it_could_not_start(monkeypatch):
    build = net.build_family

    def unjudged_only(wave, label, options):
        return fail() if options.stability else build(wave, label, options)

    monkeypatch.setattr(net, "build_family", unjudged_only)
    options = {"wavenumbers": (0.1, 0.11), "levels": 2, "engine": "native"}
    with pytest.warns(pm.Incomplete, match="could not start") as caught:
        diagram = pm.stability_diagram(landau.wave(), "alpha", (1.0, 1.1), **options)
    assert len(caught) == 1 and any("made to fail" in note for note in diagram.notes)


def test_a_search_that_is_too_large_gives_no_verdict_and_says_why(monkeypatch):
    msc = pm.master_stability_curves(landau.wave(), engine="native")
    monkeypatch.setattr(limits, "SURVEY_SAMPLES", 2)
    with pytest.warns(pm.Incomplete, match="samples of phi") as caught:
        found = [msc.stability() for _ in range(2)]
    assert len(caught) == 1 and found[0].verdict == "undetermined" and found[0].notes


def test_curves_that_contradict_the_search_leave_the_verdict_open():
    msc = pm.master_stability_curves(landau.wave(), engine="native")
    raised = msc.curves[1].coefficients + 10 * np.eye(msc.curves[1].coefficients.shape[1])[0]
    spoilt = replace(msc, curves=(msc.curves[0], replace(msc.curves[1], coefficients=raised)))
    assert msc.stability(10).verdict == "stable"
    with pytest.warns(pm.Incomplete, match="The curves reach"):
        assert spoilt.stability(10).verdict == "undetermined"
