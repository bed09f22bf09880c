"""Files of format 5 load with what is new in it."""

from pathlib import Path

from pytest import approx

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data"


def test_a_fold_keeps_what_its_family_holds():
    fold = pm.load(DATA / "format5" / "fold.npz")
    boundary = pm.continue_boundary(fold, "b", 0.9, engine="native")
    assert (fold.hold, fold.solve_for, fold.multiplicity) == ("period", None, 1)
    assert boundary.places.sum(axis=1) == approx(fold.value + 0.8)


def test_an_older_special_point_is_simple_and_at_a_fixed_k():
    (special,) = pm.load(DATA / "format4" / "family.npz").special_points
    assert (special.hold, special.multiplicity) == ("k", 1)
