"""Equations pasted from Python, MATLAB, Julia and C."""

import numpy as np
import pytest
import scipy.special

from pyddemsc.errors import ModelError
from pyddemsc.model.lattice import Lattice
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring

U = np.array([0.3, 0.9, 0.4, 0.6, 0.1])
NEXT, LAST = U[[1, 2, 3, 4, 0]], U[[4, 0, 1, 2, 3]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u[j+1] - 2*u[j]", NEXT - 2 * U),
        ("u[k - 1] - u", LAST - U),
        ("sum(u[j + m], m, 0, 1)", U + NEXT),
        ("u[(i+1) % N] + 2*u[(i - 1 + N) % N]", NEXT + 2 * LAST),
        ("u[(j+1)%n] - u[j]", NEXT - U),
        ("u[(i+1) % len(u)]", NEXT),
        ("u[(i + 19) % 20]", LAST),
        ("u(mod(i, N) + 1) + 2*u(mod(i-2, N) + 1) - u(i);", NEXT + 2 * LAST - U),
        ("u[mod1(i - 1, N)]", LAST),
        ("sum(u[(i + j) % N], j, -1, 0)", LAST + U),
        ("sum(u[mod(j, 2)] * (1 + 3*j % 2), j, 2, 3)", U + 2 * NEXT),
        ("np.tanh(u) + math.exp(u[1]) + numpy.pi*np.e", np.tanh(U) + np.exp(NEXT) + np.pi * np.e),
        ("scipy.special.expit(u) + std::pow(u, 3)", scipy.special.expit(U) + U**3),
        ("np.power(2, u) + np.square(u) + np.hypot(u, 2)", 2**U + U**2 + np.hypot(U, 2)),
        ("log1p(u) + log2(u) + 3*expm1(u)", np.log1p(U) + np.log2(U) + 3 * np.expm1(U)),
        ("np.arctanh(u) + erfc(u)", np.arctanh(U) + scipy.special.erfc(U)),
        ("np.roll(u, 1) + 2*np.roll(u, -2)", np.roll(U, 1) + 2 * np.roll(U, -2)),
        ("np.roll(u*np.roll(u, 1), shift=-1, axis=0)", np.roll(U * np.roll(U, 1), -1)),
        ("circshift(u, 1) + 2*cshift(u, 1)", LAST + 2 * NEXT),
        (
            "circshift(u, [-1, 0]) + 2*circshift(u, [1 0]) + circshift(u, [0, 0])",
            NEXT + 2 * LAST + U,
        ),
        ("circshift(u, [0 -1]) + 2*circshift(u, (0, 2 - 1))", NEXT + 2 * LAST),
        ("np.roll(u, (2) - 1) + 2*np.roll(u, [-1], axis=[0])", LAST + 2 * NEXT),
        ("tanh.(u) .+ 2 .* u .- 1.", np.tanh(U) + 2 * U - 1),
    ],
)
def test_meaning(text, expected):
    ring = Ring({"u": text}, {"e": 7})
    states = np.stack([np.roll(U, -m)[None] for m in ring.offsets])
    np.testing.assert_allclose(system_of(ring)(states, parameter_values(ring))[0], expected)


def test_a_size_among_the_parameters_and_two_axes():
    ring = Ring({"u": "u[(i - 1) % N]", "v": "u[i]"}, {"N": 20})
    assert (ring.offsets, ring.structural_parameters) == ((0, -1), ())
    text = "u[(i+1) % L, j] + np.roll(u, 2, axis=1) + circshift(u, 3, 1)"
    assert {t.offset for t in Lattice({"u": text}).terms} == {(0, 0), (1, 0), (0, -2), (-3, 0)}
    text = "u[0, 0] + circshift(u, [1 -2]) + circshift(u, (0, 3)) + np.roll(u, (4, 5), axis=(1, 0))"
    assert Lattice({"u": text}).offsets == ((0, 0), (-5, -4), (-1, 2), (0, -3))
    with pytest.raises(ModelError, match="one shift for each axis"):
        Lattice({"u": "u[1, 0] + np.roll(u, (1, 0))"})
    with pytest.raises(ModelError, match=r"write u\[-1, 0\]"):
        Lattice({"u": "u[1, 0] + np.roll(u, 1)"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sin(u[j] - u)", r"sum\(u\[j\], j"),
        ("u[j+1] - u[i]", "unknown name 'j'"),
        ("u[j+1] - u[k]", "unknown name 'j'"),
        ("u[2*i - i % 2]", "fixed offset"),
        ("u[(2*i) % N]", "fixed offset"),
        ("u[(i + 2) % 4]", "same node"),
        ("u(t - k)", "unknown name 'k'"),
        ("u % 2", "not smooth"),
        ("du[i] = a*u[i+1];", r"Write: a\*u\[i\+1\]\n"),
        ("self.a*u + p['a']*u[1]", r"Write: a\*u \+ a\*u\[1\]\n"),
        ("u[2:] - 2*u[1:-1] + u[:-2]", r"Write: u\[1\] - 2\*u \+ u\[-1\]\n"),
        ("u[1:] - u[:-1]", "from_function"),
        ("a @ u", "from_function"),
        ("np.mean(u)", "from_function"),
        ("np.sum(u)", r"sum\(term, j, first, last\)"),
        ("np.maximum(u, 0)", "not smooth"),
        ("u if a else 0", "smooth"),
        ("np.roll(u, axis=0, shift=1)", "in order"),
        ("circshift(u, [1, 1])", "two axes"),
        ("circshift(u, 1, 1) + circshift(u, [0, 1])", "two axes"),
        ("np.roll(u)", r"write u\[-1\]"),
    ],
)
def test_the_line_to_write(text, message):
    with pytest.raises(ModelError, match=message):
        Ring({"u": text}, {"a": 1})
