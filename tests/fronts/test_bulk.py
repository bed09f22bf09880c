"""The inner nodes of chains with ends."""

import numpy as np
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc.cli import main

CHAIN = """par a=0.25, d=1, kick=2
f(u)=u*(1-u)*(u-a)
u0'=f(u0)+d*(u1-u0)+kick*heav(5-t)
u[1..28]'=f(u[j])+d*(u[j+1]-2*u[j]+u[j-1])
u29'=f(u29)+d*(u28-u29)
done
"""


def no_flux(t, u, a):
    return np.diff(np.concatenate([u[:1], u, u[-1:]]), 2) + u * (1 - u) * (u - a)


def clamped(t, y, a):
    u, v = y.reshape(2, -1)
    rates = np.zeros_like(u)
    rates[1:-1] = (u[2:] - 2 * u[1:-1] + u[:-2]) + (u * (1 - u) * (u - a))[1:-1]
    return np.concatenate([rates, u - v])


@pytest.mark.parametrize("rhs, names", [(no_flux, ["u"]), (clamped, ["u", "v"])])
def test_a_function(rhs, names):
    with pytest.raises(pm.ModelError, match="bulk=True"):
        pm.Ring.from_function(rhs, 20, names, {"a": 0.25})
    ring = pm.Ring.from_function(rhs, 20, names, {"a": 0.25}, bulk=True)
    front = pm.find_front(ring, [1] * len(names), [0] * len(names))
    assert front.speed == approx(0.3497752619, abs=1e-10)


def test_a_file_with_a_stimulus_at_one_end(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.ode").write_text(CHAIN)
    words = ["front", "chain.ode", "--left", "1", "--right", "0"]
    assert main(words) == 2
    assert "--bulk" in capsys.readouterr().err
    assert main([*words, "--bulk"]) == 0
    assert "speed 0.3497752619" in capsys.readouterr().out


@pytest.mark.parametrize("bulk", [False, True])
def test_inner_nodes_that_differ_are_refused_without_that_advice(bulk):
    def graded(t, u):
        return no_flux(t, u, np.linspace(0.2, 0.3, len(u)))

    with pytest.raises(pm.ModelError, match="not a ring") as caught:
        pm.Ring.from_function(graded, 20, ["u"], bulk=bulk)
    assert "bulk" not in str(caught.value)
