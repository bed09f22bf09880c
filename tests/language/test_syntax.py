"""What equations mean, and what mistakes in them are told."""

import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyddemsc.errors import Error, LimitError, ModelError
from pyddemsc.language.translate import parse_number
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.registry import model_from_dict
from pyddemsc.model.ring import Ring

X = np.array([0.3, 0.9, 1.4, 0.6, 1.1])
NEXT, LAST = np.roll(X, -1), np.roll(X, 1)


def values(text, parameters=None, name="x", **options):
    ring = Ring({name: text}, parameters, **options)
    states = np.stack([np.roll(X, -m)[None] for m in ring.offsets])
    return system_of(ring)(states, parameter_values(ring))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^-x", 2.0**-X),
        ("x**2**3", X**8),
        ("1/2/x", 0.5 / X),
        ("1 - x - x[1]", 1 - X - NEXT),
        ("x[n+1] − 2×x + x[i−1]", NEXT - 2 * X + LAST),
        ("x³ + x⁻¹", X**3 + 1 / X),
        ("x.^2 ./ x[1] .* 3", 3 * X**2 / NEXT),
        ("x  # a remark\r\n + .5e1 ...\n + π", X + 5 + np.pi),
        ("sech(x) + sigmoid(x)", 1 / np.cosh(X) + 1 / (1 + np.exp(-X))),
        ("atan2(x, x[1]) + ln(x) + log10(x)", np.arctan2(X, NEXT) + np.log(X) + np.log10(X)),
        ("erf(x) + asinh(x)", np.vectorize(math.erf)(X) + np.arcsinh(X)),
        ("exp(x*1000 - 1400.5)", np.exp(X * 1000 - 1400.5)),
        ("sqrt((x - 1)**2)", np.abs(X - 1)),
        ("sum(j*x[-j], j, -1, 1)", LAST - NEXT),
        ("sum(sum(x[a]*x[b], b, a, 1), a, 0, 1)", X * X + X * NEXT + NEXT * NEXT),
        ("sum(abs(j)*x[j+1], j, -2, -1)", 2 * LAST + X),
        ("sum(x[j], j, 1, 0)", 0 * X),
    ],
)
def test_meaning(text, expected):
    np.testing.assert_allclose(values(text), expected, rtol=1e-12)


NAMES = [
    "I",
    "E",
    "N",
    "gamma",
    "lambda",
    "end",
    "pi",
    "sin",
    "sum",
    "n",
    "i",
    "t",
    "λ",
    "p1",
    "w1",
]


@pytest.mark.parametrize("name", NAMES)
def test_any_identifier_is_a_name(name):
    np.testing.assert_allclose(values(f"sin({name}[1])*{name}", name=name), np.sin(NEXT) * X)
    np.testing.assert_allclose(values(f"sin(x)*{name}", {name: 3}), 3 * np.sin(X))


def test_letters_that_look_alike_are_one_name():
    np.testing.assert_allclose(values("\u03bc*x", {"\u00b5": 2}), 2 * X)


def test_helpers_shift_and_weights_default_to_zero():
    helpers = {"flux": "f*(x[1] - x)", "f": "x**2"}
    flux = X**2 * (NEXT - X)
    np.testing.assert_allclose(values("flux - flux[-1]", helpers=helpers), flux - np.roll(flux, 1))
    for text in ("sum(w[j]*x[j], j, w)", "sum(w[j]*x[j], j, -9, 9)"):
        weights = {"w": {-1: 0.5, "1": "2*c"}}
        np.testing.assert_allclose(values(text, {"c": 3}, weights=weights), LAST / 2 + 6 * NEXT)
        assert Ring({"x": text}, {"c": 3}, weights=weights).offsets == (0, -1, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2V", r"column 2.*2\*V"),
        ("V +\n 3 V", r"line 2, column 4"),
        ("epss*V", "Did you mean 'eps'"),
        ("ε*V", "Did you mean 'eps'"),
        ("epsV", r"eps\*V"),
        ("v", "Did you mean 'V'"),
        ("1 + (V", r"column 5.*never closed"),
        ("V[1)", "never closed"),
        ("V)", "closes nothing"),
        ("V +", "text ends"),
        (" ", "empty"),
        ("0,5*V", "Decimals take a point"),
        ("V^2^3", "programs differ"),
        ("eps(V + 1)", r"eps\*\("),
        ("sine(V)", "Did you mean 'sin'"),
        ("sin", r"sin\(\.\.\.\)"),
        ("sin(V, V)", "takes 1"),
        ("sin(t^2)", "time"),
        ("abs(V)", "smooth.*sqrt"),
        ("heaviside(V)", "smooth.*sigmoid"),
        ("max(V, 0)", "smooth"),
        ("V[0.5]", "whole number"),
        ("V[V]", "cannot depend"),
        ("V[2*n]", "fixed offset"),
        ("V[1, 0]", "torus"),
        ("eps[1]", "parameter"),
        ("sum(V[j], j, 1, -5)", "backwards"),
        ("sum(V, eps, 1, 2)", "in use"),
        ("dV/dt = V", "right-hand side"),
        ("V/(V - V)", "division by zero"),
        ("log(-1)*V", "finite"),
        ("sqrt(-1)*V", "finite"),
        ("1e999", "too large"),
        ("(-2)**V", "not a smooth real"),
        ("V.real", "unexpected character"),
        ("__import__('os')", "unexpected character"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(ModelError, match=message):
        Ring({"V": text}, {"eps": 0.1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {}}, "no equations"),
        ({"equations": "V"}, "by name"),
        ({"equations": {"dV/dt": "1"}}, "not a name"),
        ({"equations": {"V": None}}, "must be text"),
        ({"parameters": {"a": math.nan}}, "'a' is nan"),
        ({"parameters": {"a": 1j}}, "real number"),
        ({"parameters": {"V": 1}}, "both a variable and a parameter"),
        ({"angles": ["v"]}, "Did you mean 'V'"),
        ({"equations": {"V": "f"}, "helpers": {"f": "g[1]", "g": "f"}}, "f -> g -> f"),
        ({"equations": {"V": "V[n-1]**n"}, "parameters": {"n": 2}}, "could mean"),
    ],
)
def test_mistakes_around_the_equations(arguments, message):
    with pytest.raises(ModelError, match=message):
        Ring(**{"equations": {"V": "V"}, **arguments})


@pytest.mark.parametrize(
    "arguments",
    [
        {"equations": {"x": "9**9**9**9"}},
        {"equations": {"x": "(2*x)**1e9"}},
        {"equations": {"x": "x+" * 20000 + "x"}},
        {"equations": {"x": "(" * 2000 + "x" + ")" * 2000}},
        {"equations": {"x": "-" * 2000 + "x"}},
        {"equations": {"x": "x[1e9]"}},
        {"equations": {"x": "sum(x, j, 0, 1e12)"}},
        {"equations": {"x": "sum(sum(x[1], j, 0, 9999), k, 0, 9999)"}},
        {"equations": {f"x{k}": "1" for k in range(501)}},
        {"helpers": {"h0": "x"} | {f"h{k + 1}": f"sin(h{k}) + cos(h{k})" for k in range(40)}},
        {"helpers": {"h40": "h41", "h999": "x"} | {f"h{k}": f"h{k + 1}" for k in range(41, 999)}},
    ],
)
def test_limits(arguments):
    with pytest.raises(LimitError):
        Ring(**{"equations": {"x": "h40"}, **arguments})


def test_deepest_nesting_allowed_still_evaluates():
    expected = X
    for _ in range(58):
        expected = np.sin(expected)
    np.testing.assert_allclose(values("sin(" * 58 + "x" + ")" * 58), expected)


def test_parse_number():
    assert [parse_number(text) for text in ("3/10", "−1e-3", "2*pi")] == [0.3, -1e-3, 2 * np.pi]
    for text in ("1/0", "nan", "0,5", "", "k", "10**400"):
        with pytest.raises(ModelError):
            parse_number(text)


def test_other_parameter_values_share_the_expressions():
    ring = Ring({"x": "c*sum(x[j], j, 1, R)/R"}, {"c": 1, "R": 2})
    other = ring.with_parameters({"c": "1/4"})
    assert other.expressions is ring.expressions
    assert (ring.parameters["c"], other.parameters["c"]) == (1, 0.25)
    assert ring.structural_parameters == ("R",)
    assert ring.with_parameters({"R": 3}).offsets == (0, 1, 2, 3)
    for wrong, message in [({"C": 1}, "Did you mean 'c'"), ({"R": 2.5}, "whole")]:
        with pytest.raises(ModelError, match=message):
            ring.with_parameters(wrong)


def test_copies_are_equal_and_order_matters():
    ring = Ring({"x": "exp(y - 0.5)", "y": "w[1]*h"}, helpers={"h": "x"}, weights={"w": {1: 2}})
    rebuilt = model_from_dict(json.loads(json.dumps(ring.to_dict())))
    for twin in (rebuilt, pickle.loads(pickle.dumps(ring))):
        assert (twin, hash(twin), twin.expressions) == (ring, hash(ring), ring.expressions)
    assert Ring({"x": "y", "y": "x"}) != Ring({"y": "x", "x": "y"})
    for damaged in ({"kind": "sphere"}, {"kind": "ring"}, ring.to_dict() | {"delay": 1}, []):
        with pytest.raises(ModelError):
            model_from_dict(damaged)


@pytest.mark.parametrize(
    "text",
    [
        "th[1] - 2*th",
        "sin((th[1] + 2*th)/2)",
        "1e12 + 1e-3*th",
        "sin(th)*th[1]",
        "th",
        "sin(1.5*th)",
    ],
)
def test_angles_must_enter_periodically(text):
    with pytest.raises(ModelError, match="gains 2 pi"):
        Ring({"th": text}, angles=["th"])


def test_periodic_angles_pass_until_a_parameter_breaks_them():
    text = "1 + sin(q*th[1] - th)/(2 + cos(th)) + sin(th/2)**2*log(r) + tan(th/2)"
    ring = Ring({"th": text, "r": "r*cos(th)"}, {"q": 2}, angles="th")
    assert ring.with_parameters({"q": 3}).angles == ("th",)
    with pytest.raises(ModelError, match="th at all nodes"):
        ring.with_parameters({"q": 2.5})


def _combine(parts):
    two = st.tuples(parts, parts)
    return st.one_of(
        two.map(lambda p: (f"{p[0][0]} + {p[1][0]}", p[0][1] + p[1][1])),
        two.map(lambda p: (f"{p[0][0]}\n− ({p[1][0]})", p[0][1] - p[1][1])),
        two.map(lambda p: (f"({p[0][0]})*({p[1][0]})", p[0][1] * p[1][1])),
        two.map(lambda p: (f"({p[0][0]})/(1 + ({p[1][0]})^2)", p[0][1] / (1 + p[1][1] ** 2))),
        parts.map(lambda p: (f"-tanh({p[0]})**3", -(np.tanh(p[1]) ** 3))),
        parts.map(lambda p: (f"sqrt(exp(sin({p[0]})))", np.sqrt(np.exp(np.sin(p[1]))))),
    )


LEAVES = [("x", X), ("x[1]", NEXT), ("x[n-1]", LAST), ("a", 0.7), ("0", 0), ("1", 1), ("2.5", 2.5)]


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.recursive(st.sampled_from(LEAVES), _combine, max_leaves=10))
def test_random_expressions_agree_with_numpy(pair):
    np.testing.assert_allclose(values(pair[0], {"a": 0.7}), pair[1], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("power", [*range(-5, 0), *range(2, 19)])
def test_whole_powers(power):
    np.testing.assert_allclose(values(f"(x - 9)^({power})"), (X - 9.0) ** power, rtol=1e-14)


PIECES = [*"xajn01+-*/^()[],²#", "2.5", "1e300", "**", "sum(", "exp(", "abs(", "sqrt("]


@settings(derandomize=True, deadline=None, max_examples=600, database=None)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)))
def test_any_text_is_a_model_or_a_message_with_a_place(text):
    try:
        ring = Ring({"x": text}, {"a": 1})
    except Error as error:
        assert "column" in str(error)
    else:
        assert model_from_dict(ring.to_dict()).expressions == ring.expressions
