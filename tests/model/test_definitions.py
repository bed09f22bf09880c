"""Helpers with arguments, and parameters that are defined by others."""

import pickle

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.errors import ModelError
from pyddemsc.files.modelfile import read_initial_table
from pyddemsc.model.lattice import Lattice
from pyddemsc.model.numeric import parameter_values, system_of

X = np.array([0.3, 0.9, 1.4, 0.6, 1.1])
NEXT, LAST = np.roll(X, -1), np.roll(X, 1)


def values(ring):
    states = np.stack([np.roll(X, -term.offset[0])[None] for term in ring.terms])
    return system_of(ring)(states, parameter_values(ring))[0]


@pytest.mark.parametrize(
    ("text", "helpers", "expected"),
    [
        (
            "g(x[-1]) - g(g(x))",
            {"g(z)": "tanh(a*z)"},
            np.tanh(2 * LAST) - np.tanh(2 * np.tanh(2 * X)),
        ),
        ("f(x[1], x)", {"f(x, a)": "x - a^2"}, NEXT - X**2),
        ("f(1 - x)", {" f( z )": "-z^2*x[1]"}, -((1 - X) ** 2) * NEXT),
        ("lap(x^2)", {"lap(z)": "z[1] - 2*z + z[-1]"}, NEXT**2 - 2 * X**2 + LAST**2),
        ("h[1]", {"h": "f(x[-1])", "f(z)": "z*x"}, X * NEXT),
        ("sum(w(j)*x[j], j, -1, 1)", {"w(m)": "a^-abs(m)"}, X + (NEXT + LAST) / 2),
        ("sum(f(x[j]), j, 1, 1)", {"f(z)": "sum(z[j], j, -2, -2)"}, LAST),
        ("at(-1)", {"at(n)": "x[n]"}, LAST),
        ("sigmoid(x) + tanh(x)", {"tanh(x)": "5*x"}, 1 / (1 + np.exp(-X)) + 5 * X),
        (
            "rate(x - 0.3)",
            {"rate(u)": "u/(exp(u) - 1)"},
            [1, *((X - 0.3) / np.expm1(X - 0.3 + 1e-300))[1:]],
        ),
    ],
)
def test_helpers_with_arguments(text, helpers, expected):
    np.testing.assert_allclose(values(pm.Ring({"x": text}, {"a": 2}, helpers=helpers)), expected)


def test_a_delay_reaches_into_arguments():
    ring = pm.Ring({"x": "delay(g(x[1]), b)"}, {"a": 1, "b": "2*a"}, helpers={"g(z)": "z(t - 1)"})
    assert list(ring.with_parameters({"a": 3}).delays) == [0, 7]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"helpers": {"g(y, z)": "z"}}, "takes 2 argument"),
        ({"helpers": {"g(z)": "h(z)", "h(z)": "g(z)"}}, "g -> h -> g"),
        ({"helpers": {"g(z, z)": "z"}}, "two arguments of one name"),
        ({"helpers": {"g(2)": "1"}}, "not a name"),
        ({"helpers": {"g(z)": "z", "g": "1"}}, "both a helper and a helper"),
        ({"equations": {"x": "g"}}, r"write g\(z\)"),
        ({"equations": {"x": "g(y)"}, "helpers": {"g(z)": "1"}}, "unknown name 'y'"),
        ({"parameters": {"a": "b", "b": "2*a"}}, "a -> b -> a"),
        ({"parameters": {"a": "2*x"}}, "a parameter cannot depend on the variable 'x'"),
        ({"parameters": {"a": 1, "b": "a*cc"}}, "unknown name 'cc'"),
        ({"parameters": {"a": 0, "b": "1/a"}}, "parameter 'b'.*division by zero"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ModelError, match=message):
        pm.Ring(**{"equations": {"x": "g(x)"}, "helpers": {"g(z)": "z"}, **arguments})


def test_derived_parameters_follow():
    parameters = {"c": "g(b)", "b": "2*a", "a": "1/2", "R": "floor(2*r)", "r": 0.6}
    ring = pm.Ring({"x": "c*sum(x[j], j, 1, R)"}, parameters, helpers={"g(z)": "z^2"})
    assert (dict(ring.parameters), ring.structural_parameters) == ({"a": 0.5, "r": 0.6}, ("r",))
    other = pickle.loads(pickle.dumps(ring)).with_parameters({"a": 3})
    assert (other.derived_parameters, other.parameters["b"]) == ({"c": 36, "b": 6, "R": 1}, 6)
    np.testing.assert_allclose(values(other), 36 * NEXT)
    assert ring.with_parameters({"r": 1}).radius == 2
    with pytest.raises(ModelError, match="'b' is defined by others"):
        ring.with_parameters({"b": 1})


def test_they_follow_a_continuation_and_survive_saving(tmp_path):
    equations = {"x": "f(x) - w*y", "y": "f(y) + w*x"}
    helpers = {"f(z)": "(1 - x^2 - y^2)*z + 0.1*(z[1] - 2*z + z[-1])"}
    ring = pm.Ring(equations, {"w": "2*a", "a": 1}, helpers=helpers)
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    wave = pm.correct_wave(ring, np.column_stack([np.cos(angle), np.sin(angle)]), 3.0, 1 / 9)
    with pytest.raises(ModelError, match="defined by others"):
        pm.continue_wave(wave, "w", to=3, engine="native")
    family = pm.continue_wave(wave, "a", to=1.25, engine="native", stability=False)
    pm.save(family, tmp_path / "family.npz")
    last = pm.load(tmp_path / "family.npz").waves[-1]
    assert (last.period, last.ring.parameters["w"]) == pytest.approx((2 * np.pi / 2.5, 2.5))
    assert last.ring.with_parameters({"a": 4}).derived_parameters == {"w": 8}


def test_with_node_types(tmp_path):
    types = {
        "A": {"parameters": {"a": 1, "d": "a + s"}},
        "B": {"parameters": {"a": 2}, "helpers": {"g(y)": "-y"}},
    }
    shared = {"s": 10, "b": "2*a", "c": "3*s", "d": 0.5}
    ring = pm.Chromatic(types, shared, equations={"u": "b*g(u[1]) + c*d"}, helpers={"g(z)": "z"})
    ring = ring.with_parameters({"a_B": 4, "s": 1})
    pm.save(ring, tmp_path / "ring.npz")
    for each in (ring, pm.load(tmp_path / "ring.npz")):
        assert each.derived_parameters == {"b_A": 2, "b_B": 8, "c": 3, "d_A": 2}
        sides = system_of(each)(np.ones((2, 2)), parameter_values(each))
        np.testing.assert_allclose(sides, [2 + 3 * 2, -8 + 3 * 0.5])


def test_on_tori_and_lattices():
    given = {"u": "b*d(u^2)"}, {"a": 1, "b": "2*a"}
    helpers = {"d(z)": "z[1, 0] + z[0, 1]"}
    for model in (
        Lattice(*given, helpers=helpers),
        pm.Torus(*given, helpers=helpers, shape=(5, 3)),
    ):
        model = model.with_parameters({"a": 2})
        states = np.full((len(model.terms), model.dimension), 3.0)
        np.testing.assert_allclose(system_of(model)(states, parameter_values(model)), 72)


def test_in_a_model_file_without_quotes(tmp_path):
    path = tmp_path / "ring.toml"
    path.write_text(
        "[equations]\nx = g(x[1], b)\n[parameters]\na = 1\nb = 2*a\n[helpers]\ng(z, c) = c*h(z)\n"
        'h(z) = "k(z)"\n"k(z)" = z^2\n[initial]\nx = "b*n"\n'
    )
    ring = pm.read_model(path, {"a": 2})
    np.testing.assert_allclose(values(ring), 4 * NEXT**2)
    np.testing.assert_allclose(read_initial_table(path, ring, 3)[:, 0], [0, 4, 8])
