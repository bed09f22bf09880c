"""Each kind of network against the same network written directly in NumPy."""

import json
import pickle

import numpy as np
import pytest

from pyddemsc.errors import InputError, LimitError, ModelError
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.registry import model_from_dict
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus


def random(*shape):
    return np.random.default_rng(1).normal(size=shape)


def rates(ring, lattice):
    state = ring.from_lattice(lattice)
    neighbours = np.stack([np.roll(state, -m, axis=0).T for m in ring.offsets])
    return ring.to_lattice(system_of(ring)(neighbours, parameter_values(ring)).T)


@pytest.mark.parametrize("nodes", [7, 50])
def test_radius_twenty(nodes):
    ring = Ring({"u": "sum(exp(-abs(j)/s)*(u[j]-u), j, -R, R)"}, {"s": 3, "R": 20})
    u = random(nodes, 1)
    expected = sum(np.exp(-abs(j) / 3) * (np.roll(u, -j) - u) for j in range(-20, 21))
    np.testing.assert_allclose(rates(ring, u), expected, atol=1e-13)


def test_node_dynamics_with_couplings():
    couplings = {-1: {"u": "c*(u[m] - u) # left"}, "2": {"u": "j*v[j]", "v": "u*u[2]"}}
    ring = Ring.from_coupling({"u": "u - v # own", "v": "u"}, couplings, {"c": 3})
    u, v = random(2, 6)
    expected = [u - v + 3 * (np.roll(u, 1) - u) + 2 * np.roll(v, -2), u + u * np.roll(u, -2)]
    np.testing.assert_allclose(rates(ring, np.c_[u, v]), np.transpose(expected))
    for wrong, message in [({"u": "u"}, "no neighbour"), ({"U": "u[1]"}, "mean 'u'")]:
        with pytest.raises(ModelError, match=message):
            Ring.from_coupling({"u": "u"}, {1: wrong})


def chromatic():
    types = {
        "E": {"parameters": {"a": 2}},
        "I": {"equations": {"u": "w - f[-4]", "w": "u[1] - a*w"}, "helpers": {"f": "u**3"}},
    }
    return Chromatic(
        types,
        {"a": 5},
        equations={"u": "f[1] - u[-1]"},
        helpers={"f": "a*u"},
        pattern=["E", "E", "I"],
    )


def test_chromatic():
    ring = chromatic().with_parameters({"a_E": 7})
    assert ring.variables == ("u_E1", "u_E2", "u_I", "w_I")
    u, w = random(2, 12)
    third = np.arange(12) % 3 == 2
    f = np.where(third, u**3, 7 * u)
    du = np.where(third, w - np.roll(f, 4), np.roll(f, -1) - np.roll(u, 1))
    dw = np.where(third, np.roll(u, -1) - 5 * w, np.nan)
    np.testing.assert_allclose(rates(ring, np.c_[u, w]), np.c_[du, dw])
    with pytest.raises(InputError, match="multiple"):
        ring.from_lattice(np.zeros((4, 2)))


@pytest.mark.parametrize(
    ("types", "pattern", "message"),
    [
        ({"A": {"equations": {"x": "x[1]"}}, "B": {"equations": {"y": "y"}}}, None, "another type"),
        ({"A": {"equation": {"x": "x"}}}, None, "Did you mean 'equations'"),
        ({"A": {}}, None, "no equations"),
        ({"A": {"equations": {"x": "x"}}}, ["A", "B"], "Unknown entry 'B'"),
    ],
)
def test_chromatic_mistakes(types, pattern, message):
    with pytest.raises(ModelError, match=message):
        Chromatic(types, pattern=pattern)


def torus(shape, method):
    equations = {
        "u": "u[i+1, j] + 2*u[0, -1] + f[-1, 2]",
        "v": "sum(sum(w[a, b]*v[a, b], a, -1, 1), b, -1, 1)",
    }
    options = {"helpers": {"f": "c*u*v[0, 1]"}, "weights": {"w": {(1, -1): 3, "0,1": "c"}}}
    return Torus(equations, {"c": 0.5}, shape=shape, method=method, **options)


@pytest.mark.parametrize(
    ("shape", "method"),
    [((4, 6), "rows"), ((3, 1), "rows"), ((2, 2), "rows")]
    + [((7, 5), "coprime"), ((4, 9), "coprime"), ((2, 3), "coprime"), ((1, 5), "coprime")],
)
def test_torus(shape, method):
    def at(field, i, j):
        return np.roll(field, (-i, -j), axis=(0, 1))

    ring, (u, v) = torus(shape, method), random(2, *shape)
    du = at(u, 1, 0) + 2 * at(u, 0, -1) + at(0.5 * u * at(v, 0, 1), -1, 2)
    dv = 3 * at(v, 1, -1) + 0.5 * at(v, 0, 1)
    np.testing.assert_allclose(rates(ring, np.stack([u, v], -1)), np.stack([du, dv], -1))
    movie = random(3, ring.nodes, ring.dimension)
    np.testing.assert_array_equal(ring.from_lattice(ring.to_lattice(movie)), movie)


def test_coprime_numbering_has_the_smallest_radius():
    assert Torus({"u": "u[1, 0] + u[0, 1]"}, shape=(7, 5), method="coprime").radius == 7
    assert Torus({"u": "u[1, 1] + u[-1, -1]"}, shape=(7, 5), method="coprime").radius == 1


@pytest.mark.parametrize("crests", [(1, 0), (0, 1), (2, -2), (-1, 4)])
def test_wave_numbers_in_lattice_terms(crests):
    ring, (i, j) = torus((4, 9), "coprime"), np.indices((4, 9))
    k = ring.ring_wavenumber(*crests)
    wave = np.exp(2j * np.pi * k * np.arange(36))[:, None] * [1, 1]
    expected = np.divide(crests, (4, 9))
    plane = np.exp(2j * np.pi * (expected[0] * i + expected[1] * j))
    np.testing.assert_allclose(ring.to_lattice(wave)[..., 0], plane, atol=1e-12)
    np.testing.assert_allclose(ring.lattice_wavenumbers(k), expected, atol=1e-12)
    np.testing.assert_allclose(ring.lattice_phases(2 * np.pi * k), 2 * np.pi * expected, atol=1e-12)


def test_torus_mistakes():
    with pytest.raises(ModelError, match="common factor"):
        torus((4, 6), "coprime")
    with pytest.raises(ModelError, match=r"u\[1, 0\]"):
        Torus({"u": "u[1]"}, shape=(3, 3))
    with pytest.raises(ModelError, match="gains 2 pi"):
        Torus({"th": "th[0, 1] - 1.5*th"}, shape=(3, 4), method="coprime", angles=["th"])
    with pytest.raises(LimitError, match="in a row"):
        torus((3, 900), "rows")
    with pytest.raises(InputError, match="first axis"):
        torus((3, 4), "rows").lattice_phases(0.1)


@pytest.mark.parametrize("build", [chromatic, lambda: torus((4, 3), "coprime")])
def test_copies(build):
    ring = build()
    ring = ring.with_parameters(dict.fromkeys(ring.parameters, 0.125))
    rebuilt = model_from_dict(json.loads(json.dumps(ring.to_dict())))
    for twin in (rebuilt, pickle.loads(pickle.dumps(ring))):
        assert type(twin) is type(ring)
        assert (twin, twin.expressions, twin.offsets) == (ring, ring.expressions, ring.offsets)
        assert list(twin.parameters.items()) == list(ring.parameters.items())
