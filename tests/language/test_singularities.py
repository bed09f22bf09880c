"""Rate functions that are 0/0 at one voltage, against arithmetic with many digits."""

import shutil
import subprocess
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

from pyddemsc.language.evaluation import compile_numpy
from pyddemsc.language.formula import state_symbol
from pyddemsc.language.functions import exprel, exprel_values
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring

POINTS = [-700, -30, -2.001, -1.999, -1e-9, 0, 1e-300, 0.3, 1.999, 2.001, 30, 700]


def exact_exprel(order):
    return [float(mp.hyp1f1(order + 1, order + 2, x) / (order + 1)) for x in POINTS]


@pytest.mark.parametrize("order", range(4))
def test_exprel(order):
    np.testing.assert_allclose(exprel_values(order, POINTS), exact_exprel(order), rtol=1e-14)
    assert exprel_values(order, 0.0) == 1 / (order + 1)


@pytest.mark.octave
@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_exprel_in_octave():
    code = f"for k = 0:3, printf('%.17g ', pm_exprel(k, reshape({POINTS}, 3, 4))); end"
    folder = Path(__file__).parents[2] / "octave"
    command = ["octave", "--no-gui", "--norc", "--quiet", "--eval", code]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120).stdout
    found = np.array(output.split(), dtype=float).reshape(4, -1)
    np.testing.assert_allclose(found, [exact_exprel(k) for k in range(4)], rtol=1e-14)


def rate(v):
    return (v + 40) / 10 / (1 - mp.exp(-(v + 40) / 10))


@pytest.mark.parametrize(
    ("text", "root", "exact"),
    [
        ("0.1*(V+40)/(1-exp(-(V+40)/10))", -40, rate),
        ("-0.1*(V+40)/(exp(-0.1*(V+40))-1)", -40, rate),
        ("(0.1*V+4)/(1-exp(-4-V/10))", -40, rate),
        ("1/(10-10*exp(-(V+40)/10))*(V+40)", -40, rate),
        ("(V-h)/(k*(1-exp((h-V)/k)))", -40, rate),
        ("(V/k-h/k)/(1-exp(-(V-h)/k))", -40, rate),
        ("(V+40)/(k-k*exp(-(V+40)/k))", -40, rate),
        ("top/bottom", -40, rate),
        ("bottom/top", -40, lambda v: 1 / rate(v)),
        ("V*top**2/bottom**2", -40, lambda v: v * rate(v) ** 2),
        ("0.01*(10-V)/(exp((10-V)/10)-1)", 10, lambda v: (10 - v) / mp.expm1(1 - v / 10) / 100),
        (
            "V*(2 - k*exp(-2*V/k))/(1 - exp(-2*V/k))",
            0,
            lambda v: v * (2 - 10 * mp.exp(-v / 5)) / (1 - mp.exp(-v / 5)),
        ),
    ],
)
def test_value_and_two_derivatives_at_the_singular_point(text, root, exact):
    helpers = {"top": "(V - h)/k", "bottom": "1 - exp(-top)"}
    ring = Ring({"V": text}, {"h": -40, "k": 10}, helpers=helpers)
    system, voltage = system_of(ring), state_symbol(0, 0)
    outputs = [system.sides[0]]
    for _ in range(2):
        outputs.append(system.formula.gradient(outputs[-1])[voltage])
    function = compile_numpy([voltage, *system.parameters], outputs, system.formula)
    for v in root + np.array([0, 1e-9, -1e-4, 35]):
        with mp.workdps(120):
            expected = [float(mp.diff(exact, mp.mpf(v) + 1e-30, order)) for order in range(3)]
        np.testing.assert_allclose(function(v, *parameter_values(ring)), expected, rtol=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        "(V+40.000001)/(1-exp(-(V+40)/10))",
        "(V+40)/(1+exp(-(V+40)/10))",
        "(V+h)/(1-exp(-(V+40)/10))",
        "V[1]/(1-exp(-V))",
        "(V+V**2)/(1-exp(-V-2*V**2))",
        "V*(1-exp(-V))",
    ],
)
def test_look_alikes_are_left_as_typed(text):
    assert not Ring({"V": text}, {"h": 40}).expressions[0].has(exprel)
