"""Outside a function's real domain Octave would go on with complex numbers. It must not."""

import re

import landau
import numpy as np
import pytest
from test_generated import PROBES

import pyddemsc as pm
from pyddemsc.engine.biftool import session
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.engine.biftool.export import octave_files
from pyddemsc.engine.biftool.render import parameter_names, render
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.resources import shipped
from pyddemsc.wave.equation import profile_problem

TERMS = [
    "log(x0)",
    "log10(x0[1])",
    "sqrt(x0)",
    "x0[1]/sqrt(x0)",
    "x0**1.7",
    "x0[1]/x0**1.5",
    "x0**p",
    "x0**x0[1]",
    "asin(x0)",
    "acos(x0[1])",
    "sqrt(x0)*sqrt(x0[1])",  # In complex numbers this is real for two negative values.
    "erf(sqrt(x0)) + atan2(log(x0), 1 + x0[1]**2)",
    "x0**3 + x0**-2",
]


@pytest.mark.octave
def test_the_generated_functions_are_nan_where_numpy_is():
    ring = pm.Ring({f"x{row}": term for row, term in enumerate(TERMS)}, {"p": 0.3})
    problem = profile_problem(ring)
    system, own = problem.system, len(problem.parameters)
    states = np.full((2, system.size, 6), 0.5)
    states[:, 0] = [[0.4, -0.4, -1.5, 1.5, 0.7, -0.6], [0.3, -0.3, -1.2, 1.2, -0.2, 0.8]]
    parameters = np.full(len(parameter_names(problem)), 0.3)
    paths = [shipped("octave"), cached_folder(PROBES), cached_folder(render(problem, "domain_"))]
    out = session.call("probe_system", "domain_", states.swapaxes(0, 1), parameters, paths=paths)

    with np.errstate(all="ignore"):
        values = system(states, parameters[:own])
        slopes = np.moveaxis(system.jacobians(states, parameters[:own]), 1, -1)
    assert np.isnan(values).any(axis=1).tolist() == [True] * (len(TERMS) - 1) + [False]
    assert np.isrealobj(out["f"]) and np.isrealobj(out["by_state"])
    np.testing.assert_allclose(out["f"][:, 0], values, rtol=1e-12, equal_nan=True)
    np.testing.assert_allclose(out["by_state"], slopes, rtol=1e-12, equal_nan=True)


def wave(term, a):
    equations = {
        "u": f"(1 - u**2 - v**2)*u - 2*v + u[1] + 0.01*{term}",
        "v": "(1 - u**2 - v**2)*v + 2*u + v[1]",
    }
    samples = landau.samples(0.1, np.arange(32) / 32)
    return pm.correct_wave(pm.Ring(equations, {"a": a}), samples, landau.period(0.1), 0.1)


@pytest.mark.biftool
def test_steps_whose_iteration_leaves_the_domain_are_shortened():
    # The wave reaches u = -a at a = 1.352876. Six points take in the first iterations that stray.
    with pytest.warns(pm.StoppedEarly, match="max_points"):
        family = pm.continue_wave(
            wave("log(a + u)", 2.0), "a", to=1.0, engine="biftool", stability=False, max_points=6
        )
    assert len(family) == 6 and 1.352876 < family.values[-1] < 1.38
    assert family.waves[-1].profile.values[0].min() > -family.values[-1]


def test_a_family_stalls_at_the_edge_of_the_domain_and_keeps_its_points(engine):
    # The target is far, so that the shortest step is long and the stall comes soon.
    with pytest.warns(pm.StoppedEarly, match="stalled"):
        family = pm.continue_wave(
            wave("u*a**2.5", 0.01), "a", to=-5e4, engine=engine, stability=False
        )
    assert family.values[0] == 0.01 and 0 <= family.values[-1] < 0.01 and not family.complete
    assert family.waves[-1].period == pytest.approx(landau.period(0.1), rel=1e-6)


def test_an_export_holds_every_function_that_it_calls():
    start = wave("log(a + u)*exprel(v)", 2.0)
    files = octave_files(
        master_problem(start.problem), point_of(start, trivial_mode(start)), 0.1, 1.0, 0j
    )
    called = set(re.findall(rb"pm_[a-z]+(?=\()", b"".join(files.values())))
    assert {b"pm_real", b"pm_exprel"} <= called
    assert {f"{name.decode()}.m" for name in called} <= set(files)
