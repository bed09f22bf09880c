"""The points that the walk hands to DDE-Biftool."""

from itertools import islice

import numpy as np
import paper

from pyddemsc.bvp.collocation import Collocation
from pyddemsc.curves.walk import CurveWalk
from pyddemsc.floquet.modes.seeds import trivial_mode


def test_predictions_solve_the_whole_problem_on_meshes_that_add_no_error():
    wave = paper.pulse(20)
    walk = CurveWalk(wave, 1e-7, trivial_mode(wave), predicting=True)
    knots, pieces = zip(*islice(walk.steps(), 6), strict=True)
    assert knots[-1].point.profile.mesh.intervals < 0.8 * wave.profile.mesh.intervals
    assert max(knot.error for knot in knots) < 0.02 * max(piece.error for piece in pieces)
    for knot in knots:
        equations = Collocation(walk.problem, knot.point, walk.problem.unknowns)
        assert np.abs(equations.residual(knot.point)).max() < 1e-8
