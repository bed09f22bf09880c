"""Roads, complex states, transforms and stimuli, against the functions themselves."""

import math

import numpy as np
import pytest
import scipy.fft
from scipy.integrate import solve_ivp

import pyddemsc as pm
from pyddemsc.errors import ModelError
from pyddemsc.model.numeric import parameter_values, system_of

N = 12


def sides(ring, states, gain=0.0):
    """The derivatives (d, nodes), where the first variable has a ``gain`` round the ring."""
    nodes = states.shape[1]
    turns, places = np.divmod(np.add.outer(ring.offsets, np.arange(nodes)), nodes)
    neighbours = states[:, places].swapaxes(0, 1)
    neighbours[:, 0] += gain * turns
    return system_of(ring)(neighbours, parameter_values(ring))


def ahead(x):
    return np.roll(x, -1) - x


def added_to_the_last(x, L):
    gaps = ahead(x)
    gaps[-1] += L
    return gaps


def added_where_negative(x, L):
    gaps = ahead(x)
    gaps[gaps < 0] += L
    return gaps


def nearest_image(x, L):
    return np.array([d - L if d > L / 2 else d + L if d < -L / 2 else d for d in ahead(x)])


GAPS = {
    "appended": lambda x, L: np.append(np.diff(x), x[0] + L - x[-1]),
    "last": added_to_the_last,
    "diff": lambda x, L: np.diff(x, append=x[0] + L),
    "mod": lambda x, L: ahead(x) % L,
    "mod twice": lambda x, L: np.mod(ahead(x % L), L),
    "centred": lambda x, L: (ahead(x) + L / 2) % L - L / 2,
    "round": lambda x, L: ahead(x) - L * np.round(ahead(x) / L),
    "if": lambda x, L: np.array([d if d > 0 else L + d for d in ahead(x)]),
    "where": lambda x, L: np.where(ahead(x) < 0, ahead(x) + L, ahead(x)),
    "mask": added_where_negative,
    "remainder": lambda x, L: np.array([math.remainder(d, L) for d in ahead(x)]),
    "image": nearest_image,
}


def road(gaps):
    def rhs(t, y, a, h, L):
        x, v = y.reshape(2, -1)
        return np.concatenate([v, a * (np.tanh(gaps(x, L) - h) + np.tanh(h) - v)])

    return rhs


@pytest.mark.filterwarnings("ignore:L (sets|decides)")
@pytest.mark.parametrize("length", [30, 3000])
@pytest.mark.parametrize("style", GAPS)
def test_a_ring_road_is_a_chain_of_positions(style, length):
    ring = pm.Ring.from_function(road(GAPS[style]), N, ["x", "v"], {"a": 1, "h": 2, "L": length})
    assert (list(ring.parameters), ring.offsets, ring.angles) == (["a", "h"], (0, 1), ())
    assert ring.origin.spacing == pytest.approx({"x": length / N}, rel=1e-14)
    wrapped = style not in ("appended", "last", "diff")
    gap = (
        ("x", 1, -0.5, 0.5)
        if style in ("centred", "round", "image", "remainder")
        else ("x", 1, 0, 1)
    )
    assert ring.validity == ((N, True, (gap,)) if wrapped else None)
    # On another road, with other values.
    y = np.random.default_rng(0).uniform(size=(2, 7)) + np.outer([2, 0], np.arange(7))
    found = sides(ring.with_parameters({"a": 0.6, "h": 1.5}), y, 14)
    np.testing.assert_allclose(found.ravel(), road(GAPS["last"])(0, y, 0.6, 1.5, 14), atol=1e-12)


@pytest.mark.filterwarnings("ignore:L sets the length")
def test_the_jam_on_a_road_solves_the_users_own_function():
    rhs = road(GAPS["appended"])
    ring = pm.Ring.from_function(rhs, N, ["x", "v"], {"a": 1, "h": 2, "L": 24})
    jam = pm.find_wave(ring, nodes=N, wavenumber=-1 / N, spacing=ring.origin.spacing)
    start = jam.state(N).T.ravel()
    run = solve_ivp(rhs, (0, 5), start, args=(1, 2, 24), rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(run.y[:, -1], jam.state(N, 5.0).T.ravel(), atol=1e-6)


def test_cars_that_are_numbered_from_the_front():
    rhs = road(lambda x, L: (np.roll(x, 1) - x) % L)
    ring = pm.Ring.from_function(rhs, N, ["x", "v"], {"a": 1, "h": 2, "L": 30})
    assert ring.origin.spacing == {"x": -2.5}
    assert ring.validity.gaps == (("x", 1, -1, 0),)
    y = np.random.default_rng(0).uniform(size=(2, N)) - np.outer([2.5, 0], np.arange(N))
    np.testing.assert_allclose(sides(ring, y, -30).ravel(), rhs(0, y, 1, 2, 30), atol=1e-12)


def test_pendula_that_close_with_a_whole_turn_have_kinks():
    def rhs(x, F):
        wide = np.concatenate([[x[-1] - 2 * np.pi], x, [x[0] + 2 * np.pi]])
        return F - np.sin(x) + 0.5 * np.diff(wide, 2)

    ring, x = pm.Ring.from_function(rhs, N, "x", {"F": 0.3}), np.linspace(0, 5, 9)
    assert (ring.kinks, ring.origin.spacing) == (("x",), None)
    np.testing.assert_allclose(sides(ring, x[None], 2 * np.pi)[0], rhs(x, 0.3))


@pytest.mark.parametrize(
    ("rhs", "message"),
    [
        (lambda x: added_to_the_last(x, 30) - x, "node 11 differs"),
        (lambda x: added_to_the_last(x, 30) + np.sin(x), "node 11 differs"),
        (lambda x: np.tanh(added_to_the_last(x, 30)) + ahead(x), "node 11 differs"),
        (lambda x: np.where(ahead(x) % 30 > 2, 1, 0), "smooth equations"),
        (lambda x: [max(gap, 0.01) for gap in ahead(x) % 30], "branches"),
        (lambda x: [min(gap, 12) for gap in added_to_the_last(x, 30)], "branches"),
        (lambda x: np.where(ahead(x) > 0, ahead(x), 0), "comparison"),
        (lambda x: ahead(x) % 30 + ahead(x) % 7, "mod of the state"),
        (lambda x: ahead(x) % 30 + x % 30, "mod of the state"),
    ],
)
def test_other_ends_and_other_switches_are_refused(rhs, message):
    with pytest.raises(ModelError, match=message):
        pm.Ring.from_function(rhs, N, "x")


def test_a_complex_state_has_the_plane_waves_of_its_closed_form():
    def rhs(t, z, w, c):
        return (1 + 1j * w - np.abs(z) ** 2) * z + c * (np.roll(z, 1) - 2 * z + np.roll(z, -1))

    ring = pm.Ring.from_function(rhs, 9, ["z"], {"w": 2, "c": 0.2}, complex=["z"])
    assert ring.variables == ("z_re", "z_im")
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    wave = pm.correct_wave(ring, np.column_stack([np.cos(angle), np.sin(angle)]), 3.0, 1 / 9)
    radius = np.sqrt(1 + 0.4 * (np.cos(2 * np.pi / 9) - 1))
    assert (wave.period, np.linalg.norm(wave(0.3))) == pytest.approx((np.pi, radius), abs=1e-7)


def test_lasers_with_a_complex_field_and_a_real_gain():
    def rhs(t, y, alpha):
        field, gain = y[0::2], y[1::2].real
        out = np.zeros(len(y), dtype=complex)
        out[0::2] = (1 - 1j * alpha) * gain * field + 1j * np.sin(np.roll(field, 1).conj())
        out[1::2] = 1 - gain - (field * np.conj(field)).real
        return out

    ring = pm.Ring.from_function(rhs, 7, ["E", "n"], {"alpha": 3}, complex="E")
    re, im, gain = states = np.random.default_rng(0).normal(size=(3, 5))
    field, gain = rhs(0, np.column_stack([re + 1j * im, gain]).ravel(), 3).reshape(5, 2).T
    np.testing.assert_allclose(sides(ring, states), [field.real, field.imag, gain.real])


@pytest.mark.parametrize("nodes", [15, 16])
def test_a_spectral_laplacian_is_exact_on_its_own_ring(nodes):
    def rhs(t, z, b, L):
        k = 2 * np.pi * np.fft.fftfreq(nodes, d=L / nodes)
        return z - abs(z) ** 2 * z + np.fft.ifft(-(1 + 1j * b) * k**2 * np.fft.fft(z))

    ring = pm.Ring.from_function(rhs, nodes, "z", {"b": 0.5, "L": 20}, complex="z")
    assert ring.only_nodes == len(ring.offsets) == nodes
    y = np.random.default_rng(0).normal(size=(2, nodes))
    found = sides(ring.with_parameters({"b": -1, "L": 9}), y)
    np.testing.assert_allclose([1, 1j] @ found, rhs(0, [1, 1j] @ y, -1, 9), atol=1e-11)


def test_a_short_kernel_stays_short_and_keeps_its_parameters():
    def rhs(t, u, gain, width, N):
        x = np.fft.fftfreq(N, 1 / N)
        kernel = gain * np.exp(-((x - 0.3) ** 2) / width) * (abs(x) <= 3)
        return -u + scipy.fft.irfft(scipy.fft.rfft(kernel) * scipy.fft.rfft(np.tanh(u)), N)

    ring = pm.Ring.from_function(rhs, 32, "u", {"gain": 2, "width": 3, "N": 32})
    assert (ring.radius, list(ring.parameters), ring.only_nodes) == (3, ["gain", "width"], None)
    u = np.random.default_rng(0).normal(size=10)
    found = sides(ring.with_parameters({"width": 1}), u[None])[0]
    np.testing.assert_allclose(found, rhs(0, u, 2, 1, 10), atol=1e-13)


def test_the_width_of_a_long_kernel_is_held():
    def rhs(u, gain, width):
        k = np.fft.fftfreq(40)
        return np.fft.ifft(gain / (1 + (width * k) ** 2) * np.fft.fft(u**3)).real

    with pytest.warns(UserWarning) as caught:
        ring = pm.Ring.from_function(rhs, 40, "u", {"gain": 2, "width": 9})
    assert any(str(each.message).startswith("width is passed") for each in caught)
    u = np.random.default_rng(0).normal(size=40)
    found = sides(ring.with_parameters({"gain": 1}), u[None])[0]
    np.testing.assert_allclose(found, rhs(u, 1, 9), atol=1e-12)


def test_all_to_all_phases_on_an_even_ring_stay_angles():
    def rhs(th):
        return np.sin(th[None] - th[:, None] - 0.3).mean(axis=1)

    ring = pm.Ring.from_function(rhs, 8, "th")
    th = np.arange(8.0) ** 2
    assert ring.angles == ("th",)
    np.testing.assert_allclose(sides(ring, th[None])[0], rhs(th))


@pytest.mark.parametrize(
    "stimulus",
    [
        lambda t, end: 3.0 if t < end else 0.0,
        lambda t, end: 0.0 if t > end else np.sin(t),
        lambda t, end: np.where(t <= end, np.arange(N), 0),
        lambda t, end: 2.0 * (-5 < t < end),
        lambda t, end: np.heaviside(end - t, 1),
        lambda t, end: max(end - 2 * t, 0),
    ],
)
def test_a_stimulus_that_is_over(stimulus):
    def rhs(t, x, c, end):
        return c * np.roll(x, 1) + stimulus(t, end)

    for end in (0, -1):
        with pytest.warns(UserWarning, match="end decides a branch"):
            ring = pm.Ring.from_function(rhs, N, "x", {"c": 2, "end": end})
        assert (dict(ring.equations), list(ring.parameters)) == ({"x": "c*x[-1]"}, ["c"])
    with pytest.raises(ModelError, match="depends on the time.*end at t = 0"):
        pm.Ring.from_function(rhs, N, "x", {"c": 2, "end": 1e-3})
