"""The boundary between convective and absolute instability, against the closed form."""

from dataclasses import replace

import numpy as np
import pytest
from kicked_chains import Ginzburg, diffusive
from paper import ACCURACY

from pyddemsc.chain.rest import follow_saddle, rate_at_rest
from pyddemsc.engine import choose_engine
from pyddemsc.engine.path import Path
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.problem.stationary import absolute

SKEW = ((0.8, (1, 0), 0), (0.8, (-1, 0), 0), (0.5, (0, 1), 0), (0.3, (-1, -1), 0), (-2, (0, 0), 0))
CASES = {
    "ring": (Ginzburg(diffusive(1), 1 / 12, 1.3), None),
    "delays": (Ginzburg(((1, 1, 0.05), (1, -1, 0.03), (-2, 0, 0)), 1 / 8, 0.6, alpha=2.0), None),
    "lattice": (Ginzburg(SKEW, (1 / 8, 0.0), 1.0, alpha=1.3), (2, 1)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_path_along_the_boundary(name, engine):
    exact, direction = CASES[name]
    wave, solver = exact.wave(), choose_engine(engine)
    saddle = rate_at_rest(wave, direction).saddle
    free, second = scalar_name(wave, "gamma"), scalar_name(wave, "alpha")
    problem, guess = absolute(wave, saddle.mode, saddle.way, free)
    target = exact.alpha + 0.05
    path = Path(solver, problem, second, target, (-np.inf, np.inf), 1e-8, 50, resolution=1.0)
    points = list(path.points(solver.correct(problem, guess)))
    assert not path.reason and points[-1][second] == target
    assert abs(points[-1][free] - points[0][free]) > 1e-3
    for point in (points[0], points[-1]):
        there, way = replace(exact, gamma=point[free], alpha=point[second]), saddle.way.squeeze()
        assert there.bound(0.0, way) == pytest.approx(0, abs=ACCURACY[engine])
        assert there.height(point["weight"] * saddle.way @ saddle.way, way) == pytest.approx(
            0, abs=1e-6
        )


def test_a_saddle_is_followed_to_a_wave_close_by():
    exact = CASES["ring"][0]
    rest, near = rate_at_rest(exact.wave()), replace(exact, gamma=1.4, k=0.085)
    assert abs(rest.rate - exact.bound(0.0)) < rest.error + 1e-11 < 1e-9
    saddle = follow_saddle(near.wave(), rest.saddle)
    assert abs(saddle.rate - near.bound(0.0)) < saddle.error + 1e-11 < 1e-9
    assert abs(saddle.rate - rest.rate) > 1e-2
