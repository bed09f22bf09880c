"""Right-hand sides as people write them for solve_ivp, against the functions themselves."""

import math
from dataclasses import dataclass
from functools import partial
from math import exp

import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.sparse
from numpy import zeros
from numpy.fft import irfft, rfft
from scipy.linalg import circulant
from scipy.signal import fftconvolve
from scipy.special import expit

import pyddemsc as pm
from pyddemsc.errors import ModelError
from pyddemsc.model.numeric import parameter_values, system_of

N = 7
VALUES = {"a": 0.7, "c": 1.3}
# Unequal weights, so that a mirrored ring would show.
COUPLING = circulant([-1.5, 1.0, 0, 0, 0, 0, 0.5])
SPARSE, OLD_SPARSE = scipy.sparse.csr_array(COUPLING), scipy.sparse.csr_matrix(COUPLING)
MATRIX, SYMBOL = OLD_SPARSE.todense(), np.fft.fft(COUPLING[:, 0])
SHIFT = scipy.sparse.csr_matrix(np.roll(np.eye(N), 1, axis=0)).todense()
BUFFER = np.zeros(2 * N)


def sides(ring, states):
    """The derivatives (d, nodes) of states (d, nodes)."""
    neighbours = np.stack([np.roll(states, -m, axis=-1) for m in ring.offsets])
    return system_of(ring)(neighbours, parameter_values(ring))


def rolled(t, y, a, c):
    v, w = y.reshape(2, -1)
    dv = v - v**3 / 3 - w + c * (np.roll(v, 1) + 0.5 * np.roll(v, -1) - 1.5 * v)
    return np.concatenate([dv, np.exp(-a * v) - w])


def looped(t, y, a, c):
    dy = np.zeros(2 * N)
    for i in range(N):
        v, w = float(y[i]), y[N + i]
        dy[i] = v - math.pow(v, 3) / 3 - w
        dy[i] += c * (y[(i - 1) % N] + y[(i + 1) % N] / 2 - 1.5 * v)
        dy[N + i] = math.exp(-a * v) - w
    return dy


def with_ends(t, y, a, c):
    y = np.asarray(y, dtype=float)
    v, w = np.split(y, 2)
    dy = np.empty((2, N), dtype=np.float64)
    dv, dw = dy
    dv[1:-1] = c * (v[:-2] + 0.5 * v[2:] - 1.5 * v[1:-1])
    dv[0] = c * v[-1] + 0.5 * c * v[1] - 1.5 * c * v[0]
    dv[-1] = c * (0.5 * (v[0] - v[-1]) + (v[-2] - v[-1]))
    dv += v * (1 - np.square(v) / 3) - w
    np.subtract(np.exp(-a * v), w, out=dw)
    return dy.ravel()


def local(v, w, a):
    out = zeros(2 * N)
    out[:N] = v - v**3 / 3 - w
    out[N:] = [exp(-a * x) for x in v] - w
    return out


def coupled_by(product):
    def rhs(t, y, a, c):
        out = local(y[:N], y[N:], a)
        out[:N] += product(c, y[:N])
        return out

    return rhs


def built_inside(c, v):
    import scipy.sparse as sparse

    matrix = sparse.diags([c, -1.5 * c, 0.5 * c], [-1, 0, 1], shape=(N, N)).tolil()
    matrix[0, -1], matrix[-1, 0] = c, 0.5 * c
    return matrix.tocsr().dot(v)


def filled_matrix(c, v):
    matrix = np.zeros((N, N))
    for i in range(N):
        matrix[i, i - 1], matrix[i, (i + 1) % N] = c, c / 2
    return (matrix - np.diag(matrix.sum(axis=1))) @ v


def padded(c, v):
    wide = np.pad(v, 1, mode="wrap")
    return c * (np.diff(wide, 2) - 0.5 * np.diff(wide)[1:])


def buffered(t, y, a, c):
    BUFFER[:] = rolled(t, y, a, c)
    return BUFFER


class Network:
    def __init__(self):
        self.matrix = SPARSE

    def node(self, y, a):
        out = np.zeros_like(y)
        out[:] = local(y[:N], y[N:], a)
        return out

    def __call__(self, t, y, a, c):
        return self.node(y, a) + np.r_[c * (self.matrix @ y[:N]), np.zeros(N)]


STYLES = {
    "roll": rolled,
    "loop": looped,
    "ends": with_ends,
    "buffer": buffered,
    "object": Network(),
    "method": Network().__call__,
    "dense": coupled_by(lambda c, v: c * COUPLING @ v),
    "dot": coupled_by(lambda c, v: c * np.dot(v, COUPLING.T)),
    "sparse": coupled_by(lambda c, v: c * SPARSE @ v),
    "sparse matrix": coupled_by(lambda c, v: c * OLD_SPARSE * v),
    "built inside": coupled_by(built_inside),
    "filled matrix": coupled_by(filled_matrix),
    "padded": coupled_by(padded),
    "einsum": coupled_by(lambda c, v: c * np.einsum("ij,j->i", COUPLING, v)),
    "broadcast": coupled_by(lambda c, v: c * np.sum(COUPLING * (v - v[:, None]), axis=1)),
    "outer": coupled_by(lambda c, v: -c * (COUPLING * np.subtract.outer(v, v)).sum(1)),
    "filter": coupled_by(lambda c, v: scipy.ndimage.convolve1d(c * v, [0.5, -1.5, 1], mode="wrap")),
    "np.matrix": coupled_by(lambda c, v: c * (MATRIX * np.matrix(v).T).A1),
    "row matrix": coupled_by(lambda c, v: np.array(v * (c * MATRIX).T)[0]),
    "matrix at": coupled_by(lambda c, v: np.asarray(MATRIX @ v * c).ravel()),
    "matrix dot": coupled_by(lambda c, v: c * MATRIX.dot(v).A[0]),
    "matrix column": coupled_by(
        lambda c, v: (MATRIX * SHIFT.I * SHIFT * v[:, None] * c).T.tolist()[0]
    ),
    "matrix entries": coupled_by(lambda c, v: [c * (row * np.c_[v])[0, 0] for row in MATRIX]),
    "matrix sums": coupled_by(lambda c, v: c * np.multiply(MATRIX, v).sum(axis=1).A1),
    "made dense": coupled_by(lambda c, v: c * (OLD_SPARSE.todense() * np.asmatrix(v).T).A1),
    "sparse sums": coupled_by(lambda c, v: c * (OLD_SPARSE * v - OLD_SPARSE.sum(1).A1 * v)),
    "fft": coupled_by(lambda c, v: c * np.real(np.fft.ifft(SYMBOL * np.fft.fft(v)))),
    "fft inside": coupled_by(lambda c, v: scipy.fft.ifft(c * SYMBOL * scipy.fft.fft(v)).real),
    "rfft": coupled_by(lambda c, v: irfft(rfft(c * COUPLING[:, 0]) * rfft(v), n=len(v))),
    "fftconvolve": coupled_by(
        lambda c, v: c * fftconvolve(np.tile(v, 3), [0.5, -1.5, 1], mode="same")[N:-N]
    ),
    "no time": lambda y, a, c: rolled(0, y, a, c),
    "no time, tuple": lambda y, params: rolled(0, y, *params),
    "time last": lambda u, p, t: rolled(t, u, *p),
    "odeint": lambda y, t, a, c: list(rolled(t, y, a, c)),
    "keywords": lambda t, y, **named: rolled(t, y, **named),
    "positions": lambda t, y, first, second: rolled(t, y, first, second),
    "spread": lambda t, y, *args: rolled(t, y, *args),
    "tuple": lambda t, y, p: rolled(t, y, *p),
    "dict": lambda t, y, p: rolled(t, y, p["a"], p.get("c")),
    "partial": partial(lambda size, t, y, c, a: rolled(t, y[: 2 * size], a, c), N),
}


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("style", STYLES)
def test_one_model_in_many_styles(style):
    ring = pm.Ring.from_function(STYLES[style], N, ["V", "W"], VALUES, order="variable")
    assert (ring.offsets, dict(ring.parameters), ring.angles) == ((0, -1, 1), VALUES, ())
    assert ring.validity is None
    # On another ring, with other values.
    y = np.random.default_rng(1).normal(size=(2, 10))
    found = sides(ring.with_parameters({"a": -0.2, "c": 0.4}), y)
    np.testing.assert_allclose(found.ravel(), rolled(0, y.ravel(), -0.2, 0.4), rtol=1e-11)


def by_node(t, y, a, c):
    dy = np.empty_like(y)
    dy[0::2], dy[1::2] = rolled(t, y.reshape(-1, 2).T.ravel(), a, c).reshape(2, -1)
    return dy


def test_the_order_is_found_or_named():
    expected = pm.Ring.from_function(rolled, N, ["V", "W"], VALUES)
    assert pm.Ring.from_function(by_node, N, ["V", "W"], VALUES) == expected
    assert pm.Ring.from_function(by_node, N, ["V", "W"], VALUES, order="node") == expected
    with pytest.raises(ModelError, match='It is a ring with order="variable"'):
        pm.Ring.from_function(rolled, N, ["V", "W"], VALUES, order="node")


def landau(t, y, w, c):
    z = y[0::2] + 1j * y[1::2]
    dz = (1 + 1j * w - np.abs(z) ** 2) * z + c * (np.roll(z, 1) - 2 * z + np.roll(z, -1))
    return np.column_stack([dz.real, dz.imag]).ravel()


def test_a_wave_of_a_complex_model_saves_and_loads(tmp_path):
    ring = pm.Ring.from_function(landau, 9, ["x", "y"], {"w": 2, "c": 0.2}, order="node")
    pm.save(ring, tmp_path / "ring.npz")
    assert pm.load(tmp_path / "ring.npz") == ring
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    wave = pm.correct_wave(ring, np.column_stack([np.cos(angle), np.sin(angle)]), 3.0, 1 / 9)
    assert wave.period == pytest.approx(np.pi, abs=1e-8)
    radius = np.sqrt(1 + 0.4 * (np.cos(2 * np.pi / 9) - 1))
    assert np.linalg.norm(wave(0.3)) == pytest.approx(radius, abs=1e-7)


def kuramoto(t, th, K, N, R, lag):
    gaps = np.abs(np.arange(N) - np.arange(N)[:, None])
    near = np.minimum(gaps, N - gaps) <= R
    return 1 + K / (2 * R) * np.sum(near * np.sin(th[None, :] - th[:, None] - lag), axis=1)


def test_angles_are_found_and_sizes_are_no_parameters():
    with pytest.warns(UserWarning, match="R decides a branch.*stays at 2"):
        ring = pm.Ring.from_function(kuramoto, 9, "th", {"K": 1, "N": 9, "R": 2, "lag": 0})
    assert (ring.angles, list(ring.parameters), ring.radius) == (("th",), ["K", "lag"], 2)
    th = np.random.default_rng(0).uniform(0, 7, 12)
    found = sides(ring.with_parameters({"lag": 0.4}), th[None])[0]
    np.testing.assert_allclose(found, kuramoto(0, th, 1, 12, 2, 0.4))
    assert pm.Ring.from_function(lambda t, x: np.sin(np.roll(x, 1)), 5, "x", angles=()).angles == ()


def test_angles_that_the_function_wraps_itself():
    def rhs(t, th):
        return np.sin(np.mod(np.roll(th % (2 * np.pi), 1) - th + np.pi, 2 * np.pi) - np.pi)

    ring, th = pm.Ring.from_function(rhs, 5, ["th"]), np.arange(5.0) ** 2
    assert ring.angles == ("th",)
    np.testing.assert_allclose(sides(ring, th[None])[0], rhs(0, th))


@dataclass
class Settings:
    gain: float
    matrix: np.ndarray


def test_other_values_are_passed_on():
    def rhs(t, u, settings, kind, theta):
        drive = expit(settings.gain * (settings.matrix @ u - theta))
        return -u + (drive if kind == "smooth" else np.sign(drive))

    given = {"settings": Settings(3.0, COUPLING), "kind": "smooth", "theta": 0.1}
    ring, u = pm.Ring.from_function(rhs, N, ["u"], given), np.linspace(-1, 1, N)
    assert list(ring.parameters) == ["theta"]
    np.testing.assert_allclose(sides(ring, u[None])[0], rhs(0, u, **given))


@pytest.mark.parametrize("rise", [lambda u: 1 - np.exp(-u), lambda u: -np.expm1(-u)])
def test_a_rate_that_is_0_over_0_keeps_its_limit(rise):
    def rhs(t, v):
        return 0.1 * (v + 40) / rise((v + 40) / 10) + np.roll(v, 1) - v

    assert sides(pm.Ring.from_function(rhs, 5, ["v"]), np.full((1, 5), -40.0)) == pytest.approx(1)


def test_repeated_parts_are_written_once():
    def rhs(t, x):
        for _ in range(9):
            x = np.sin(x) + np.cos(x) * 0.3
        return np.roll(x, 1)

    x = np.linspace(0, 1, 5)
    np.testing.assert_allclose(sides(pm.Ring.from_function(rhs, 5, ["x"]), x[None])[0], rhs(0, x))


def test_a_parameter_that_would_break_the_ring_is_held():
    def rhs(t, x, slope, pulse, c):
        return slope * np.arange(len(x)) + pulse * np.sin(t) + c * np.roll(x, 1)

    with pytest.warns(UserWarning) as caught:
        ring = pm.Ring.from_function(rhs, 5, ["x"], {"slope": 0, "pulse": 0, "c": 2})
    assert sorted(str(each.message).split()[0] for each in caught) == ["pulse", "slope"]
    assert dict(ring.equations) == {"x": "c*x[-1]"}


def lorenz96(t, x):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8


# Both signs, from where 1 + x loses most digits to where exp overflows.
WIDE = np.concatenate([sign * np.geomspace(1e-12, 2000, 300) for sign in (-1, 1)])
UNARY = (
    "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp exp2 expm1 log "
    "log2 log10 log1p sqrt cbrt square reciprocal negative positive conjugate deg2rad rad2deg"
)
FUNCTIONS = {
    **{name: getattr(np, name) for name in UNARY.split()},
    **{name: getattr(scipy.special, name) for name in ("erf", "erfc", "expit", "exprel")},
    **{
        name: lambda x, name=name: getattr(np, name)(x, 1 - 0.3 * np.roll(x, 1))
        for name in ("logaddexp", "hypot", "arctan2", "power", "float_power")
    },
    "softplus": lambda x: np.logaddexp(0, x),
    "math.cbrt": lambda x: np.array([math.cbrt(each) for each in x]),
    "log of expit": lambda x: np.log(expit(x / 3) / 2),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@np.errstate(all="ignore")
def test_a_function_over_its_whole_domain(name):
    function = FUNCTIONS[name]
    ring = pm.Ring.from_function(lambda x: function(x), N, "x")
    finite = np.isfinite(expected := function(WIDE))
    found = sides(ring, WIDE[None])[0]
    np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-12, atol=1e-300)
    assert not np.isfinite(found[~finite]).any()
    # The slope, as all nodes grow by one share.
    states = np.stack([np.roll(WIDE, -m)[None] for m in ring.offsets])
    slope = (
        system_of(ring).jacobians(states, parameter_values(ring))[..., 0, 0] * states[:, 0]
    ).sum(0)
    near, far = (
        (function(WIDE * (1 + h)) - function(WIDE * (1 - h))) / (2 * h) for h in (1e-7, 1e-6)
    )
    sure = abs(near - far) < 1e-6 * abs(far)
    sure &= (abs(far) > 1e-150) & (abs(far) < 1e150) & (abs(far) > 1e-4 * abs(expected))
    assert sure.sum() > 20
    np.testing.assert_allclose(slope[sure], far[sure], rtol=1e-4)


def test_both_engines_know_the_functions_that_sympy_lacks(engine):
    gain = "cbrt(-2 - r) + log1p(r) + expm1(-r) + expit(-r) + logaddexp(-800, -r) + erfc(r)"
    gain += " + acosh(2 + r) + atanh(r/9) + c"
    equations = {"x": "g*x - y", "y": "g*y + x"}
    ring = pm.Ring(equations, {"c": 0.5}, helpers={"r": "x^2 + y^2", "g": gain})
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    wave = pm.correct_wave(ring, np.column_stack([np.cos(angle), np.sin(angle)]), 6.3, 0)
    r = np.sum(pm.continue_wave(wave, "c", 0.6, engine=engine, stability=False).waves[-1](0) ** 2)
    total = np.cbrt(-2 - r) + np.log1p(r) + np.expm1(-r) + expit(-r) - r + scipy.special.erfc(r)
    assert total + np.arccosh(2 + r) + np.arctanh(r / 9) == pytest.approx(-0.6, abs=1e-7)


def test_a_wave_may_not_cross_the_infinite_slope_of_cbrt():
    ring = pm.Ring({"x": "x*(1 - x^2 - y^2) - y + 0.001*cbrt(x)", "y": "y*(1 - x^2 - y^2) + x"})
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    with pytest.raises(ModelError, match="kink in disguise"):
        pm.correct_wave(
            ring, np.column_stack([np.cos(angle), np.sin(angle)]), 6.3, 0, tolerance=1e-4
        )


def branching(t, x):
    return [1.0 if value > 0 else -value for value in x]


@pytest.mark.parametrize(
    ("rhs", "message"),
    [
        (lambda t, x: np.diff(np.pad(x, 1, "edge"), 2), "nodes 0, 6 differ.*open chain"),
        (lambda t, x: np.append(x[1:], 0) - x, "node 6 differs.*open chain"),
        (lambda t, x: np.roll(x, 1) + (np.arange(N) == 3), "node 3 differs"),
        (lambda t, x: np.roll(x, 1) * (1 + 1e-8 * (np.arange(N) == 2)), "node 2 differs.*only"),
        (branching, r"(?s)branches on the state.*line \d+: return \[1.0 if"),
        (lambda t, x: [max(value, 0) for value in x], "branches on the state"),
        (lambda t, x: np.where(x > 0, x, 0), "comparison.*smooth"),
        (lambda t, x: x[x > 0].sum() - x, "branches on the state"),
        (lambda t, x: np.sin(x % 5), "mod of the state"),
        (lambda t, x: x * (x > 0), "comparison.*smooth"),
        (lambda t, x: np.maximum(x, 0), "max of the state"),
        (lambda t, x: np.clip(x, 0, 1), "max of the state"),
        (lambda t, x: abs(x), "abs of the state"),
        (lambda t, x: x + np.exp(-t), "depends on the time"),
        (lambda t, x: x if t < 5 else -x, "depends on the time"),
        (lambda t, x: x + np.full(N, np.random.default_rng().random()), "the function gives"),
        (lambda t, x: np.fft.fft(x).real, "not a ring"),
        (lambda t, x: np.interp(x, [0, 1], [1, 3]), "cannot be followed"),
        (lambda t, x: scipy.special.gamma(x), "no function gamma"),
        (lambda t, x: 1j * x, r'give complex=\["x"\]'),
        (lambda t, x: x[1:], "returns 6 values"),
        (lambda t, x: None, "returns nothing"),
        (lambda t, x: x.reshape(2, 9), "fails on 7 numbers"),
        (lambda t, x, a: x, "needs a"),
        (lambda t: t, "must take the state"),
        ("x[1] - x", "Give a Python function"),
    ],
)
def test_refusals(rhs, message):
    with pytest.raises(ModelError, match=message):
        pm.Ring.from_function(rhs, N, ["x"])


def test_a_parameter_that_the_function_does_not_take():
    with pytest.raises(ModelError, match=r"write rhs\(t, y, F\)"):
        pm.Ring.from_function(lorenz96, N, ["x"], {"F": 8})
