"""Each kind of node on each kind of network, with and without a delay."""

import numpy as np
import pytest
from scipy.optimize import brentq

import pyddemsc as pm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TYPES = {"A": {}, "B": {}}
# For each network: the offset of the next site, the model, its size, k, and the lag of a site.
NETWORKS = {
    "ring": ("[1]", pm.Ring, 6, 1 / 6, 1 / 6),
    "types": ("[1]", lambda e, **o: pm.Chromatic(TYPES, equations=e, **o), 3, 1 / 3, 1 / 6),
    "lattice": ("[1, 1]", pm.Lattice, (4, 3), (1 / 4, -1 / 3), -1 / 12),
    "torus": ("[1, 0]", lambda e, **o: pm.Torus(e, shape=(6, 1), **o), 6, 1 / 6, 1 / 6),
}


def network(name, equations, delay=0.0, **options):
    offset, build, nodes, k, lag = NETWORKS[name]
    back = offset.replace("1", "-1")
    past = f"(t - {delay})" if delay else ""
    texts = {key: text.format(n=offset, p=back, past=past) for key, text in equations.items()}
    return build(texts, **options), nodes, k, 2 * np.pi * lag


def goes_on_as_it_says(wave, nodes):
    """Time integration knows nothing of the profile equation."""
    run = pm.simulate(wave, nodes=nodes, duration=1.4 * wave.period, samples=300)
    assert run.states[-1] == pytest.approx(wave.state(nodes, run.times[-1]), abs=1e-5)
    return run


@pytest.mark.parametrize("delay", [0.0, 0.3])
@pytest.mark.parametrize("name", NETWORKS)
def test_a_complex_oscillator_that_drives_a_position(name, delay):
    equations = {
        "z": "(0.5 + 2j - abs2(z))*z + z{n}{past}",
        # On the ring the position only drifts, and has no swing to hide its errors.
        "x''": "abs2(z) + x{n} - 2*x + x{p} - x'" + " + re(z)" * bool(delay or name != "ring"),
    }
    ring, nodes, k, lag = network(name, equations, delay, complex=["z"])
    spacing = None if name == "lattice" else 0.7
    wave = pm.find_wave(ring, nodes, wavenumber=k, spacing=spacing)
    lags = [lag, lag + np.pi][: 1 + (name == "types")]
    lag = min(lags, key=lambda each: abs(2 - np.sin(each) - 2 * np.pi / wave.period))
    omega = brentq(lambda w: 2 - np.sin(lag + w * delay) - w, 0.5, 3.5, xtol=1e-14)
    assert wave.period == pytest.approx(2 * np.pi / omega, abs=1e-8)
    assert max(wave.drift.values()) == pytest.approx(0.5 + np.cos(lag + omega * delay), abs=1e-8)
    run = goes_on_as_it_says(wave, nodes)
    again = pm.wave_from_series(ring, run.times, run.states, spacing=spacing)
    assert again.wavenumber == pytest.approx(k) and again.period == pytest.approx(wave.period)


@pytest.mark.parametrize("delay", [0.0, 0.3])
@pytest.mark.parametrize("name", NETWORKS)
def test_kinks(name, delay):
    equations = {"x''": "1.3 - 2*x' - sin(x) + x{n}{past} - 2*x + x{p}"}
    ring, nodes, k, _ = network(name, equations, delay, angles=["x"])
    k = np.add(k, np.eye(ring.axes)[0]).tolist()
    wave = pm.find_wave(ring, nodes, wavenumber=k)
    assert np.ravel(wave.wavenumber) == pytest.approx(k)
    run = goes_on_as_it_says(wave, nodes)
    again = pm.wave_from_series(ring, run.times, run.states)
    assert np.ravel(again.wavenumber) == pytest.approx(k)
    again = pm.find_wave(ring, initial=run.states[-1], wavenumber=k)
    assert again.period == pytest.approx(wave.period)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_plane_wave_of_the_schroedinger_lattice(name):
    equations = {"z": "1j*(z{n} + z{p} + abs2(z)*z)"}
    ring, nodes, k, lag = network(name, equations, complex=["z"])
    wave = pm.find_wave(ring, nodes, wavenumber=k, amplitude=0.5)
    assert wave.free_period
    # With two types, the mode and its opposite share a k.
    frequencies = np.abs(0.25 + 2 * np.cos(lag) * np.array([1, -1] if name == "types" else [1]))
    assert np.abs(frequencies - 2 * np.pi / wave.period).min() < 1e-9
    goes_on_as_it_says(wave, nodes)
    again = pm.correct_wave(ring, wave.samples(), wave.period, k)
    assert again.samples() == pytest.approx(wave.samples(), abs=1e-7)


@pytest.mark.parametrize("delay", [0.0, 0.3])
@pytest.mark.parametrize("name", ["ring", "lattice", "torus"])
def test_a_twisted_state_with_inertia(name, delay):
    equations = {"q''": "sin(q{n}{past} - q) + sin(q{p}{past} - q) - q'"}
    ring, nodes, k, lag = network(name, equations, delay, angles=["q"])
    wave = pm.find_wave(ring, nodes, wavenumber=k)
    assert wave.state(nodes, 3.0) == pytest.approx(wave.state(nodes), abs=1e-12)
    goes_on_as_it_says(wave, nodes)


def test_types_and_couplings_take_primes_and_complex_variables(tmp_path):
    (tmp_path / "m.toml").write_text(
        """complex = ["z"]
        [equations]
        "x''" = "(x[1] - 2*x + x[-1])/m - x'"
        [types.A]
        parameters = {m = 1}
        equations = {z = "1j*z + x' + w[1]"}
        [types.B]
        complex = ["w"]
        parameters = {m = 2}
        equations = {x = "x[1] - x", w = "z[-1]"}
        """
    )
    ring = pm.read_model(tmp_path / "m.toml")
    assert ring.variables == ("x_A", "x_A'", "z_re_A", "z_im_A", "x_B", "w_re_B", "w_im_B")
    plain = pm.Ring(
        {"a''": "b - 2*a + b[-1] - a'", "z": "1j*z + a' + w", "b": "a[1] - b", "w": "z"},
        complex=["z", "w"],
    )
    start = np.cos(np.arange(21)).reshape(3, 7)
    assert pm.simulate(ring, start, 1).states == pytest.approx(pm.simulate(plain, start, 1).states)
    pm.save(ring, tmp_path / "m.npz")
    assert pm.load(tmp_path / "m.npz") == ring
    spring = {"x''": "x[m] - x + x'[m]"}
    chain = pm.Ring.from_coupling({"x''": "-x^3"}, {-1: spring, 1: spring})
    plain = pm.Ring({"x''": "-x^3 + x[1] + x[-1] - 2*x + x'[1] + x'[-1]"})
    start = start[:, :2]
    assert pm.simulate(chain, start, 1).states == pytest.approx(pm.simulate(plain, start, 1).states)


@pytest.mark.parametrize("shape", [(4, 3), (4, 3, 2)])
def test_states_and_series_of_a_lattice_come_from_files(shape, tmp_path):
    offset = str([1] * len(shape))
    lattice = pm.Lattice({"u": f"u{offset} - v", "v": "u"})
    times = np.arange(5) / 2
    states = np.cos(np.arange(5 * np.prod(shape) * 2)).reshape(5, *shape, 2)
    np.save(tmp_path / "state.npy", states[-1])
    np.savez(tmp_path / "named.npz", t=times, u=states[..., 0], v=states[..., 1])
    np.savez(tmp_path / "whole.npz", t=times, y=states)
    names = [f"{x}_{'_'.join(map(str, site))}" for site in np.ndindex(shape) for x in "uv"]
    table = np.c_[times, states.reshape(5, -1)]
    np.savetxt(tmp_path / "run.csv", table, delimiter=",", header=",".join(["t", *names]))
    assert pm.read_state(tmp_path / "state.npy", lattice, shape) == pytest.approx(states[-1])
    for name in ("named.npz", "whole.npz", "run.csv"):
        assert pm.read_series(tmp_path / name, lattice)[1] == pytest.approx(states)
        assert pm.read_state(tmp_path / name, lattice) == pytest.approx(states[-1])
    with pytest.raises(pm.InputError, match="Make them agree"):
        pm.read_state(tmp_path / "state.npy", lattice, shape[::-1])
