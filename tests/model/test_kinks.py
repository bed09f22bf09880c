"""A kink in disguise is refused where a solution crosses it, and only there."""

import numpy as np
import pytest

from pyddemsc.errors import ModelError
from pyddemsc.model.kinks import note_on_kinks, require_smooth
from pyddemsc.model.ring import Ring

TIMES = np.linspace(0, 2 * np.pi, 50)


def check(text, mean=0.0):
    """u = mean + 2 cos t and v = 2 sin t, a radian later at each next node."""
    ring = Ring({"v": "u", "u": text}, {"a": -2, "zero": 0, "half": 0.5, "one": 1})
    phases = [TIMES + m for m in ring.offsets]
    require_smooth(ring, np.array([[2 * np.sin(p), mean + 2 * np.cos(p)] for p in phases]))
    return ring


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(u^2)",
        "(u^2)^0.5",
        "(u*u)^half",
        "(u^2)^1.5",
        "u/sqrt(u^2)",
        "sqrt((u - v)^2)",
        "sqrt(3*(u[1] - u)^2*exp(v))",
        "sqrt(u^2 - 0.2*u*v + 0.01*v^2)",
        "sqrt(u^2 + u^4)",
        "sqrt(u^2 + zero)",
        "(u^4)^0.25",
        "sqrt(sqrt(u^4))",
        "exp(log(u^2)/2)",
        "sqrt(1 - cos(u))",
        "sqrt(1 - sin(u)^2)",
        "acos(cos(u))",
        "asin(sin(u))",
    ],
)
def test_crossed_kinks(text):
    with pytest.raises(ModelError, match=r"equation for u has a kink.*sqrt\(x\*\*2 \+ 1e-6\)"):
        check(text)


def test_the_message_names_what_changes_sign():
    with pytest.raises(ModelError, match=r"abs\(u\[1\] - v\)"):
        check("sqrt((u[1] - v)^2)")


@pytest.mark.parametrize(("text", "mean"), [("sqrt(u^2)", 3), ("u/sqrt(u^2)", -3)])
def test_a_kink_that_is_not_crossed_is_only_noted(text, mean):
    assert "abs(u)" in note_on_kinks(check(text, mean))


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(u^2 + 1e-6)",
        "sqrt(u^2 + v^2)",
        "u*sqrt(a^2)",
        "sqrt(u^4)",
        "(u^2)^one",
        "sqrt(1.001 - cos(u))",
        "sqrt(u^2 + a^2)",
        "sqrt(1 + (u + v + a)^40)",
    ],
)
def test_smooth_roots(text):
    assert note_on_kinks(check(text)) == ""
