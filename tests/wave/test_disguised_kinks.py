import landau
import numpy as np
import pytest

import pyddemsc as pm


def wave(a):
    equations = dict(landau.ring().equations)
    equations["u"] += " + 1e-3*sqrt((u + a)^2)"
    ring = pm.Ring(equations, {**landau.ring().parameters, "a": a})
    return pm.correct_wave(ring, landau.samples(0.1, np.arange(32) / 32), landau.period(0.1), 0.1)


def test_a_wave_that_crosses_a_kink_is_refused():
    with pytest.raises(pm.ModelError, match="kink in disguise"):
        wave(0.0)


def test_a_family_ends_where_it_meets_the_kink():
    with pytest.warns(pm.StoppedEarly):
        family = pm.continue_wave(wave(2.0), "a", 1.0, engine="native", stability=False)
    assert all(w.samples()[:, 0].min() > -w.ring.parameters["a"] for w in family.waves)
    assert len(family) > 1
