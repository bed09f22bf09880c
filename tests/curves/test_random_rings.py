import pytest
import random_rings
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import pyddemsc as pm


def solved(seed, engine="native"):
    model = random_rings.draw(seed)
    wave = model.wave()
    return model, wave, pm.master_stability_curves(wave, engine=engine)


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_spectra_and_verdicts(seed):
    try:
        model, wave, msc = solved(seed)
    except pm.InputError:
        reject()  # The wave vanished before the random terms reached their full strength.
    random_rings.check_spectrum(model, wave, msc)
    assert len(random_rings.check_invariance(model, wave, msc)) == 1


@pytest.mark.long("32")
@pytest.mark.parametrize("seed", [1, 8, 32])
def test_partial_curves_and_surveys_agree_with_all_curves(seed):
    random_rings.check_other_routes(*solved(seed)[1:])


@pytest.mark.biftool
def test_through_dde_biftool():
    random_rings.check_spectrum(*solved(6, "biftool"))
