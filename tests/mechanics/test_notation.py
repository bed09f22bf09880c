"""Second-order and complex equations, against the same right-hand sides written in NumPy."""

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.places import on_torus
from pyddemsc.model.registry import model_from_dict

STATE = np.random.default_rng(0).uniform(-1, 1, (7, 4))


def sides(ring):
    state = STATE[:, : ring.dimension]
    return system_of(ring)(on_torus(ring, state), parameter_values(ring))


def test_a_second_order_equation_gains_its_velocity():
    ring = pm.Ring({"x''": "-g*x' - sin(x) + x[1] + x′[-1]**2", "u'": "x' - u"}, {"g": 0.3})
    x, v, u, _ = STATE.T
    assert ring.variables == ("x", "x'", "u")
    force = -0.3 * v - np.sin(x) + np.roll(x, -1) + np.roll(v, 1) ** 2
    assert sides(ring) == pytest.approx(np.array([v, force, v - u]), abs=1e-14)
    assert model_from_dict(ring.to_dict()) == ring


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1j*(z[1] + abs(z)**2*z)", lambda z, n: 1j * (n + abs(z) ** 2 * z)),
        ("conj(z[1])*z**3 - 2.5j*abs(z)^4", lambda z, n: n.conj() * z**3 - 2.5j * abs(z) ** 4),
        ("re(z[1]*z) + 1j*im(1/z) + z**-2", lambda z, n: (n * z).real + 1j * (1 / z).imag + z**-2),
        ("exp(z) + sin(z[1])*cos(z)", lambda z, n: np.exp(z) + np.sin(n) * np.cos(z)),
        ("sinh(z)/cosh(z[1]) + g(z)", lambda z, n: np.sinh(z) / np.cosh(n) + z / (1 + abs(z) ** 2)),
        ("tanh(1j*1j*re(z)) + z/1j", lambda z, n: np.tanh(-z.real) + z / 1j),
    ],
)
def test_complex_equations_split_into_their_parts(text, value):
    ring = pm.Ring({"z": text}, complex=["z"], helpers={"g(w)": "w/(1 + abs2(w))"})
    z = STATE[:, 0] + 1j * STATE[:, 1]
    assert ring.variables == ("z_re", "z_im")
    assert [1, 1j] @ sides(ring) == pytest.approx(value(z, np.roll(z, -1)), abs=1e-12)
    assert model_from_dict(ring.to_dict()) == ring


def test_a_model_file_takes_both(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("complex = ['z']\n[equations]\n\"z''\" = \"1j*z'[1] - z\"\n")
    ring = pm.read_model(path)
    a, b, da, db = STATE.T
    assert ring.variables == ("z_re", "z_im", "z_re'", "z_im'")
    expected = [da, db, -np.roll(db, -1) - a, np.roll(da, -1) - b]
    assert sides(ring) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("equations", "complex", "message"),
    [
        ({"x''": "x''[1](t - 1)"}, [], "neutral"),
        ({"x": "x'(t - 1)"}, [], "neutral"),
        ({"x": "delay(x', 1)"}, [], "neutral"),
        ({"x": "x'[1]"}, [], "no variable"),
        ({"x": "y", "x''": "1"}, [], "Rename one"),
        ({"x": "1j*x"}, [], "lists variables in complex"),
        ({"z": "z", "x": "z"}, ["z"], "real variable must be real"),
        ({"z": "abs(z)**3"}, ["z"], "even power"),
        ({"z": "sqrt(z)"}, ["z"], "must be real"),
        ({"z": "z**0.5"}, ["z"], "must be real"),
        ({"z": "z(t - 1j)"}, ["z"], "must be real"),
        ({"z": "z", "z_re": "1"}, ["z"], "Rename one"),
        ({"z": "z"}, ["Z"], "Did you mean 'z'"),
    ],
)
def test_mistakes_are_named(equations, complex, message):
    with pytest.raises(pm.ModelError, match=message):
        pm.Ring(equations, complex=complex)
