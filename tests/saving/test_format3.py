"""Files of format 3 load with their notes and credit, and older files claim neither."""

from pathlib import Path

from pytest import approx

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data"


def test_notes_and_the_engine_of_a_verdict_are_kept():
    curves, stability, family = pm.load(DATA / "format3" / "noted.npz")
    assert curves.notes == stability.notes == family.notes == ("A note.",)
    assert (stability.engine, stability.exponent) == ("native", approx(-0.4))
    assert curves.stability(2).exponent == approx(-0.8)


def test_an_older_verdict_names_no_engine():
    stability = pm.load(DATA / "format1" / "stability.npz")
    assert (stability.engine, stability.notes) == ("", ())
