"""The generated functions, run in Octave, against Python and against finite differences."""

import re

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.harmonics import HarmonicSystem
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.profile import Profile
from pyddemsc.engine.biftool import locate, session
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.engine.biftool.points import to_psol
from pyddemsc.engine.biftool.render import parameter_names, render
from pyddemsc.floquet.modes.operator import Mode
from pyddemsc.problem import boundaries
from pyddemsc.problem.master import master_problem
from pyddemsc.problem.modulation import modulated_problem
from pyddemsc.problem.stationary import stationary_problem
from pyddemsc.resources import shipped
from pyddemsc.wave.equation import profile_problem
from pyddemsc.wave.wave import Wave

HOSTILE = pm.Ring(
    {
        "end": "gamma*exprel(end - x[1]) - end[-2]*x[1]*sigmoid(x) + I/(2 + cos(end[1]))",
        "x": "tanh(end*x[-1])**2 - sqrt(1 + x**2)**3 + par*atan2(x[1], 3 + end**2) + erf(I*x)",
    },
    {"I": 0.3, "gamma": 0.7, "par": 1.1},
)
CONSERVING = pm.Ring({"u": "a*(u[1]*u - u*u[-1]) + v - u", "v": "u - v"}, {"a": 0.5})
DELAYED = pm.Ring(
    {"x": "-a*x(t - 0.3) + tanh(y[1](t - s/a))*x", "y": "x[-1](t - 2*s) - y*x[1]"},
    {"a": 0.7, "s": 0.4},
)

# Each evaluates a generated function, and its central differences, in one call.
PROBES = {
    "probe_system.m": """function out = probe_system(prefix, xx, par)
rhs = str2func([prefix, 'sys_rhs']); deri = str2func([prefix, 'sys_deri']); h = 1e-6;
out = struct('f', rhs(xx, par), 'tau', feval([prefix, 'sys_tau']));
for slot = 1:size(xx, 2)
    out.by_state(slot, :, :, :) = deri(xx, par, slot - 1, [], []);
    for c = 1:size(xx, 1)
        d = 0 * xx; d(c, slot, :) = h;
        out.state_differences(slot, :, c, :) = (rhs(xx + d, par) - rhs(xx - d, par)) / (2 * h);
    end
end
for p = 1:numel(par)
    d = 0 * par; d(p) = h;
    out.by_parameter(p, :, :) = deri(xx, par, [], p, []);
    out.parameter_differences(p, :, :) = (rhs(xx, par + d) - rhs(xx, par - d)) / (2 * h);
end
end
""",
    "probe_conditions.m": """function out = probe_conditions(prefix, point, reference, direction)
cond = @(p) feval([prefix, 'sys_cond'], p, pm_psol(reference)); h = 1e-6;
point = pm_psol(point); direction = pm_psol(direction);
[out.res, J] = feval([prefix, 'sys_cond'], point, pm_psol(reference));
out.by_profile = cat(3, J.profile);
out.by_scalar = [vertcat(J.parameter), vertcat(J.period)];
moved = @(s) setfield(point, 'profile', point.profile + s * direction.profile);
out.profile_difference = (cond(moved(h)) - cond(moved(-h))) / (2 * h);
for p = 1:numel(point.parameter)
    moved = @(s) setfield(point, 'parameter', {p}, point.parameter(p) + s);
    out.scalar_differences(:, p) = (cond(moved(h)) - cond(moved(-h))) / (2 * h);
end
moved = @(s) setfield(point, 'period', point.period + s);
out.scalar_differences(:, end + 1) = (cond(moved(h)) - cond(moved(-h))) / (2 * h);
end
""",
}
MESH = Mesh(np.array([0.0, 0.15, 0.5, 0.7, 1.0]))


def smooth_profile(components, rng):
    """One harmonic on a coarse, uneven mesh. The functions need no solution."""
    mean, size, phase = rng.uniform(-1, 1, (3, components, 1))
    return Profile.without_drift(MESH, mean + size * np.sin(2 * np.pi * (MESH.nodes + phase)))


def random_point(problem, rng):
    values = {name: rng.uniform(0.2, 1.0) for name in problem.parameters}
    return Point(smooth_profile(problem.system.size, rng), {**values, "T": rng.uniform(2, 3)})


def period_doubling(ring):
    profile = smooth_profile(ring.dimension, np.random.default_rng(0))
    wave = Wave(ring, profile, 3.0, 0.1)
    return boundaries.period_doubling(wave, Mode(1j, 2.8, profile), "p1")[0]


def fhn():
    return pm.read_model(shipped("examples") / "fhn.toml")


PROBLEMS = {
    "paper": lambda: master_problem(profile_problem(fhn())),
    "hostile": lambda: master_problem(profile_problem(HOSTILE)),
    "split": lambda: master_problem(profile_problem(CONSERVING, ((1.0, 1.0),)), True),
    "period_doubling": lambda: period_doubling(HOSTILE),
    "touch": lambda: stationary_problem(profile_problem(HOSTILE), False, False),
    "eckhaus": lambda: boundaries._eckhaus_problem(profile_problem(HOSTILE)),
    "fold": lambda: boundaries._fold_problem(profile_problem(HOSTILE)),
    "delayed": lambda: master_problem(profile_problem(DELAYED)),
    "delayed_touch": lambda: stationary_problem(profile_problem(DELAYED), False, False),
    "delayed_eckhaus": lambda: boundaries._eckhaus_problem(profile_problem(DELAYED)),
    "delayed_fold": lambda: boundaries._fold_problem(profile_problem(DELAYED)),
    "delayed_saddle": lambda: stationary_problem(profile_problem(DELAYED), False, True),
    "conserving_fold": lambda: boundaries._fold_problem(profile_problem(CONSERVING, ((1.0, 1.0),))),
    "modulated": lambda: modulated_problem(profile_problem(HOSTILE), 1),
    "delayed_modulated": lambda: modulated_problem(profile_problem(DELAYED), 2),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def case(request):
    """A problem, and a function that runs a probe on its generated files."""
    problem, prefix = PROBLEMS[request.param](), f"test_{request.param}_"

    def probe(name, *arguments, paths=()):
        folders = [shipped("octave"), cached_folder(PROBES), cached_folder(render(problem, prefix))]
        return session.call(name, prefix, *arguments, paths=[*folders, *paths])

    return problem, probe


def close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance, equal_nan=False)


@pytest.mark.octave
def test_right_hand_side_and_its_derivatives(case):
    (problem, probe), rng = case, np.random.default_rng(1)
    system, own = problem.system, len(problem.parameters)
    states = rng.uniform(-1.5, 1.5, (len(system.offsets), system.size, 12))
    states[..., 0] = 0.4  # The argument of exprel is exactly 0 here, and beyond 2 elsewhere.
    states[:, :2, 1] = [1.5, -1.5]
    parameters = rng.uniform(0.2, 1.0, len(parameter_names(problem)))
    out = probe("probe_system", states.swapaxes(0, 1), parameters)

    close(out["f"][:, 0], system(states, parameters[:own]), 1e-11)
    # With harmonics, Python never forms these derivatives.
    if not isinstance(system, HarmonicSystem):
        by_state = np.moveaxis(system.jacobians(states, parameters[:own]), 1, -1)
        close(out["by_state"], by_state, 1e-11)
        by_parameter = [system.by_parameter(i, states, parameters[:own]) for i in range(own)]
        close(out["by_parameter"][:own], by_parameter, 1e-11)
    close(out["by_state"], out["state_differences"], 1e-6)
    close(out["by_parameter"], out["parameter_differences"], 1e-6)
    assert np.ravel(out["tau"]).tolist() == list(range(own + 1, len(parameters) + 1))


@pytest.mark.biftool
def test_conditions_and_their_gradients(case):
    (problem, probe), rng = case, np.random.default_rng(2)
    point, reference, direction = (random_point(problem, rng) for _ in range(3))
    psols = [to_psol(problem, each) for each in (point, reference, direction)]
    offsets, own = problem.system.offsets[1:, 0], len(problem.parameters)
    psols[0]["parameter"][own:] += 0.01 * offsets
    out = probe("probe_conditions", *psols, paths=[locate.require_biftool()])

    equations = Collocation(problem, reference, [*problem.parameters, "T"])
    count, rows = len(problem.conditions), equations.condition_rows(point)
    expected = np.append(equations.residual(point)[-count:], 0.01 * offsets)
    # The slope of the reference jumps a little at mesh points, and each side takes its own limit.
    close(out["res"].ravel(), expected, 1e-6)
    close(np.delete(out["by_scalar"], np.s_[own:-1], axis=1)[:count], rows[:, -own - 1 :], 1e-6)
    # Octave has a column for t = T, which is t = 0 in Python.
    by_profile = out["by_profile"][:, :-1].copy()
    by_profile[:, 0] += out["by_profile"][:, -1]
    scaled = (by_profile * equations.scales[:, None, None]).T.reshape(len(expected), -1)
    close(scaled[:count], rows[:, : -own - 1], 1e-6)

    along = np.einsum("cnr,cn->r", out["by_profile"], psols[2]["profile"])
    close(along, out["profile_difference"].ravel(), 1e-8)
    close(out["by_scalar"], out["scalar_differences"], 1e-8)


def test_the_users_names_never_reach_octave():
    ring = pm.Ring({"quit": "system*quit[1] - \u03b5*quit"}, {"system": 1.0, "\u03b5": 2.0})
    text = "".join(render(master_problem(profile_problem(ring))).values())
    assert text.isascii() and not re.search("quit|system", text)
