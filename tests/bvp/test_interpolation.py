"""Guesses between and beyond known points of a branch."""

import numpy as np
import pytest

from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, interpolated
from pyddemsc.bvp.profile import Profile

MESH = Mesh.uniform(200)


def two_pulses(period, turns):
    """They keep their widths and their distance in real time, on either side of the time 0."""

    def values(times):
        real = period * ((times + 0.5) % 1 - 0.5)
        return (np.exp(-((np.abs(real) - 17) ** 2)) + turns * times)[None]

    return Point(Profile.sampled(MESH, values, np.array([turns])), {"T": period})


@pytest.mark.parametrize("turns", [0.0, 0.1])
@pytest.mark.parametrize("period", [101.5, 109.0])
def test_narrow_pulses_are_predicted_along_their_features(period, turns):
    known = [(each, two_pulses(each, turns)) for each in (106.0, 103.0, 100.0)]
    guess, truth = interpolated(known, period, MESH), two_pulses(period, turns)
    plain = interpolated(known, period, MESH, along_features=False)
    miss, plain_miss = (
        np.abs(g.profile.values - truth.profile.values).max() for g in (guess, plain)
    )
    assert guess["T"] == pytest.approx(period)
    assert miss < plain_miss / 3


def test_a_sine_of_three_turns():
    sine = Profile.sampled(Mesh.uniform(30), lambda s: np.sin(6 * np.pi * s)[None], np.zeros(1))
    assert sine.turns == pytest.approx(3)
    assert sine.slopes[0] == pytest.approx(
        6 * np.pi * np.cos(6 * np.pi * sine.mesh.nodes), abs=1e-7
    )
