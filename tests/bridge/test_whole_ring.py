"""Both engines against DDE-Biftool's own ``p_stabil`` on a whole ring with delays."""

from functools import cache

import numpy as np
import paper
import pytest
from oracles import exponent_distance

import pyddemsc as pm
from pyddemsc.engine.biftool import locate, session
from pyddemsc.engine.biftool.cache import cached_folder

RING = {"x": "-x - 3*tanh(x(t - 1.2) + 0.2) + 0.3*sin(x[1](t - 0.5) - x) - 0.2*x[-1](t - 2.1)"}
NODES, INTERVALS, DEGREE = 6, 24, 8
# Written by hand, derivatives included, so that it shares nothing with the generated code.
WHOLE_RING = """function out = whole_ring(profile, period, degree)
funcs = set_funcs('sys_rhs', @rhs, 'sys_deri', @deri, 'sys_tau', @() 1:3);
point = dde_psol_create('parameter', [1.2, 0.5, 2.1], 'degree', degree, 'period', period, ...
    'mesh', linspace(0, 1, size(profile, 2)), 'profile', profile);
method = df_mthod(funcs, 'psol');
method.point.matrix = 'sparse';
method.point.halting_accuracy = 1e-12;
[point, out.success] = p_correc(funcs, point, [], [], method.point, 0);
method.stability.max_number_of_eigenvalues = 40;
method.stability.minimal_modulus = 1e-4;
stability = p_stabil(funcs, point, method.stability);
out.period = point.period;
out.multipliers = [real(stability.mu), imag(stability.mu)];
end

function f = rhs(xx, par)
f = -xx(:, 1) - 3 * tanh(xx(:, 2) + 0.2) + 0.3 * sin(circshift(xx(:, 3), -1) - xx(:, 1)) ...
    - 0.2 * circshift(xx(:, 4), 1);
end

function J = deri(xx, par, slot, np, v)
one = eye(size(xx, 1));
pull = 0.3 * diag(cos(circshift(xx(:, 3), -1) - xx(:, 1)));
blocks = {-one - pull, -3 * diag(sech(xx(:, 2) + 0.2) .^ 2), pull * circshift(one, -1), ...
    -0.2 * circshift(one, 1)};
if isempty(slot)
    J = zeros(size(xx, 1), 1);
else
    J = blocks{slot + 1};
end
end
"""


@cache
def wave():
    guess = 1.5 * np.sin(2 * np.pi * np.arange(16) / 16) - 0.15
    return pm.correct_wave(pm.Ring(RING), guess, 3.6, 1 / 3)


@cache
def whole_ring():
    """The period and the exponents, from a guess with two digits."""
    times = np.linspace(0, wave().period, INTERVALS * DEGREE + 1)
    guess = wave().state(NODES, times)[..., 0].T.round(2)
    paths = [locate.require_biftool(), cached_folder({"whole_ring.m": WHOLE_RING})]
    out = session.call("whole_ring", guess, round(wave().period, 2), float(DEGREE), paths=paths)
    assert out["success"]
    return out["period"], np.log(out["multipliers"] @ [1, 1j]) / out["period"]


@pytest.mark.biftool
def test_the_curves_hold_the_multipliers_of_p_stabil(engine):
    period, exponents = whole_ring()
    assert wave().period == pytest.approx(period, abs=1e-9)
    msc = pm.master_stability_curves(wave(), engine=engine, min_real=-0.5)
    expected = exponents[exponents.real > msc.min_real]
    assert 6 <= len(expected) < len(exponents)
    assert exponent_distance(msc.exponents(NODES), expected, period) < paper.ACCURACY[engine]
