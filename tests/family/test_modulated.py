"""Modulated waves, against closed forms and simulations of the whole ring."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from onsets import crossing, driven, landau, lorenz, lorenz_onset, simulated, soft
from oracles import at, linearised_flow
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, least_squares

import pyddemsc as pm
from pyddemsc.cli import main


@cache
def lorenz_branch():
    return pm.switch_branch(lorenz_onset(), 3.0, engine="native")


def smooth_mean(values):
    places = (np.arange(len(values)) + 0.5) / len(values)
    return np.average(values, weights=np.exp(-1 / (places * (1 - places))))


def test_the_torus_of_lorenz_96_follows_its_own_prediction():
    branch = lorenz_branch()
    wave = branch.waves[-1]
    assert branch.complete and {point.verdict for point in branch.points} == {"stable"}
    assert wave.harmonics > branch.waves[0].harmonics and max(w.error for w in branch.waves) < 1e-8
    assert wave.mean["x"] == pytest.approx(1.34587477116, abs=1e-10)
    times = np.linspace(0, 50 * wave.period, 77)
    states = simulated(lorenz(3.0), wave.state(7), times)
    assert np.abs(states - wave.state(7, times)).max() < 1e-6
    assert np.abs(states[:, 0] - wave(times)).max() < 1e-6


def test_it_attracts_and_has_the_beat_and_the_lyapunov_exponent_of_a_simulation():
    wave = lorenz_branch().waves[-1]
    times = wave.period * np.arange(100, 300)
    states = simulated(lorenz(3.0), lorenz_onset().wave.state(7) + np.eye(7, 1) / 20, times, 1e-9)

    def miss(angles):
        nodes = np.arange(7)
        torus = wave.surface(angles[0] - nodes * wave.wavenumber, angles[1] + nodes * wave.phi)
        return (torus - states[-1]).ravel()

    start = min(np.mgrid[:1:0.1, :6.3:0.6].reshape(2, -1).T, key=lambda x: np.abs(miss(x)).max())
    assert np.abs(least_squares(miss, start, gtol=1e-14).fun).max() < 1e-6
    spectrum = np.abs(
        np.fft.rfft((states[:, 0, 0] - states[:, 0, 0].mean()) * np.hanning(200), 10**5)
    )
    assert 10**5 / spectrum.argmax() * wave.period == pytest.approx(
        wave.modulation_period, rel=1e-3
    )

    state, basis, gains = wave.state(7), np.eye(7)[:3, :, None], []
    for _ in range(100):
        state, images = linearised_flow(lorenz(3.0), state, basis, 3.0, 1e-7)
        q, r = np.linalg.qr(images[..., 0].T)
        basis, gains = q.T[..., None], [*gains, np.log(np.abs(np.diag(r))).sum() / 3]
    found = wave.stability()
    assert (found.verdict, found.nodes) == ("stable", 7) and found.error < 1e-6
    assert found.exponent.real == pytest.approx(smooth_mean(gains[20:]), abs=1e-3)


def test_a_family_of_them_is_read_and_continued_like_any_other():
    branch = lorenz_branch()
    middle = branch.at(2.9)
    back = pm.continue_wave(branch.waves[-1], "F", 2.9, stability=False, tolerance=1e-8).waves[-1]
    assert middle.ring.parameters["F"] == 2.9 and isinstance(back, pm.ModulatedWave)
    assert back.modulation_period == pytest.approx(middle.modulation_period, abs=1e-7)
    assert np.abs(middle.state(14) - np.tile(middle.state(), (2, 1))).max() < 1e-12


def test_the_soft_branch_turns_at_a_fold_and_loses_stability_there():
    with pytest.warns(pm.StoppedEarly, match="max_points"):
        branch = pm.switch_branch(soft(), -0.9, engine="native", max_points=10)
    (fold,) = branch.special_points
    assert fold.bifurcation == "fold" and fold.value == branch.values.min()
    assert [verdict for verdict, _, _ in branch.stretches()] == ["stable", "unstable"]
    with pytest.raises(pm.InputError, match="second parameter"):
        pm.continue_boundary(fold, "D", 1.1, engine="native")
    assert abs(fold.wave.stability().exponent.real) < 1e-6
    wave = branch.waves[-1]
    times = np.linspace(0, 40 * wave.period, 9)
    states = simulated(landau(branch.values[-1], 1, 1), wave.state(), times)
    assert np.abs(states - wave.state(20, times)).max() < 1e-6


def test_a_fold_and_the_exponents_in_closed_form():
    point = driven("(m + 0.77*1j + 0.4*abs(z)^2 - abs(z)^4)*z", 0.77j)
    branch = pm.switch_branch(point, 0.05, engine="native")
    assert branch.special_points[0].value == pytest.approx(-0.04, abs=1e-8)
    assert [verdict for verdict, _, _ in branch.stretches()] == ["unstable", "stable"]
    for wave, sign in zip(branch.all_at(-0.03), (-1, 1), strict=True):
        square, found = 0.2 + sign * 0.1, wave.stability()
        assert wave.amplitude**2 == pytest.approx(square, abs=1e-9)
        assert abs(found.exponent - 2 * square * (0.4 - 2 * square)) < found.error < 1e-6


def test_a_delay_on_a_lattice_in_closed_form(engine):
    phi, delay = (2 * np.pi / 3, np.pi), 0.5

    def coupling(frequency):
        return 0.3 * np.exp(1j * (phi[0] + phi[1] - frequency * delay))

    def frequency(square):
        return brentq(lambda f: 0.6 - square + coupling(f).imag - f, -2, 2, xtol=1e-14)

    loss = coupling(frequency(0)).real
    equation = f"(m - {loss:.17g} + 0.6*1j - (1 + 1j)*abs(z)^2)*z + 0.3*z[1, 1](t - {delay})"
    point = driven(equation, 1j * frequency(0), phi, (3, 2))
    assert (point.bifurcation, point.mode) == ("torus", (1, 1))
    with pytest.warns(pm.StoppedEarly, match="max_points"):
        branch = pm.switch_branch(
            point, 0.1, engine=engine, stability=False, tolerance=1e-3, max_points=3
        )
    wave, square = branch.waves[-1], branch.waves[-1].amplitude ** 2
    assert branch.engine == engine and wave.state().shape == (3, 2, 4)
    assert 2 * np.pi / wave.modulation_period == pytest.approx(frequency(square), abs=1e-9)
    assert branch.values[-1] == pytest.approx(
        square + loss - coupling(frequency(square)).real, abs=1e-9
    )


def test_a_delayed_ring_against_the_method_of_steps():
    point, delay = lorenz_onset(7, 2.2, 2.3, "x[-2](t - 0.05)"), 0.05
    branch = pm.switch_branch(point, 2.3, engine="native")
    wave, found = branch.waves[-1], pm.criticality(point)
    pieces = [lambda t: wave.state(7, t)[:, 0]]
    for start in delay * np.arange(150):

        def velocity(t, x):
            return at(x, -1) * (at(x, 1) - at(pieces[-1](t - delay), -2)) - x + 2.3

        options = {"rtol": 1e-11, "atol": 1e-11, "dense_output": True, "first_step": delay / 2}
        run = solve_ivp(velocity, (start, start + delay), pieces[-1](start), "DOP853", **options)
        pieces.append(run.sol)
    assert np.abs(pieces[-1](7.5) - wave.state(7, 7.5)[:, 0]).max() < 1e-6
    # Just past a supercritical onset, the amplitude relaxes twice as fast as the wave's mode grows.
    expected = -2 * found.growth * (branch.values[0] - point.value)
    assert branch.waves[0].stability().exponent.real == pytest.approx(expected, rel=1e-3)


def test_a_rotating_frame_with_kinks(engine):
    equation = "1 + sin(th[1] - th + a) + 0.3*sin(th[-1] - th + a) + 0.02*(th[1] - 2*th + th[-1])"
    ring = pm.Ring({"th": equation + " + 0.4*sin(2*(th[2] - th))"}, {"a": 0.3}, angles=["th"])
    point = crossing(pm.find_wave(ring, 9, wavenumber=-1 / 9), "a", 0.5, 9)
    with pytest.warns(pm.StoppedEarly, match="max_points"):
        branch = pm.switch_branch(
            point, 0.6, engine=engine, stability=False, tolerance=2e-5, max_points=3
        )
    wave, a = branch.waves[-1], branch.values[-1]

    def velocity(state):
        th = state[:, 0]
        ahead = np.append(np.diff(th), th[0] + 2 * np.pi - th[-1])
        behind = -at(ahead, -1)
        rate = 1 + np.sin(ahead + a) + 0.3 * np.sin(behind + a) + 0.02 * (ahead + behind)
        return (rate + 0.4 * np.sin(2 * (ahead + at(ahead, 1))))[:, None]

    times = np.linspace(0, 2 * wave.period, 5)
    assert ring.kinks and wave.amplitude > 1e-3
    assert np.abs(simulated(velocity, wave.state(), times) - wave.state(9, times)).max() < 1e-6


def test_the_family_stops_where_the_modulation_dies_out_again():
    point = driven("(m*(1 - 10*m) + 0.77*1j + 0.3*real(A) - abs(z)^2)*z", 0.77j)
    with pytest.warns(pm.StoppedEarly, match="joins the plain wave"):
        branch = pm.switch_branch(point, 0.2, stability=False, tolerance=1e-4)
    assert 0.099 < branch.values.max() < 0.1 and (np.diff(branch.values) > 0).all()


@pytest.mark.long
def test_the_family_stops_before_the_torus_locks():
    point = driven("(m + 0.45*1j - (1 + 1j)*abs(z)^2)*z + 2*A/sqrt(abs(A)^2)*conj(z)^4", 0.45j)
    with pytest.warns(pm.StoppedEarly, match="harmonic 5 is close to resonance.*locking"):
        branch = pm.switch_branch(point, 0.06, stability=False, tolerance=1e-3)

    def last_turn(m):
        """How far Z = z exp(-0.4 i t) still turns at the end of a long run."""

        def velocity(_, z):
            return (m + 0.05j - (1 + 1j) * abs(z) ** 2) * z + 2 * z.conj() ** 4

        run = solve_ivp(velocity, (0, 6000), [0.1 + 0j], "DOP853", rtol=1e-9, atol=1e-11)
        return np.ptp(np.unwrap(np.angle(run.y[0]))[run.t > 4000])

    end = branch.values[-1]
    assert last_turn(0.995 * end) > 1 and last_turn(1.005 * end) < 1e-6


def test_requests_that_make_no_sense():
    point, wave = lorenz_onset(), lorenz_branch().waves[-1]
    for ask, advice in [
        (lambda: pm.switch_branch(replace(point, phi=1.0, nodes=None), 3), r"rings=\[N\]"),
        (lambda: pm.switch_branch(point, 3, hold="period"), "leave out hold"),
        (lambda: pm.switch_branch(point, 3, rings=[7]), "leave out rings"),
        (lambda: pm.continue_wave(wave, "k", -0.15), "its k stays fixed"),
        (lambda: wave.state(10), "its own 7 nodes"),
        (lambda: wave.stability(10), "its own 7 nodes"),
        (lambda: pm.master_stability_curves(wave, engine="native"), r"\.stability\(\)"),
        (lambda: pm.floquet_exponents(wave, 7), r"\.stability\(\)"),
        (lambda: pm.plot_torus(wave, variables=["y"]), "one or two of x"),
        (lambda: pm.plot_torus(point.wave), "ModulatedWave"),
    ]:
        with pytest.raises(pm.InputError, match=advice):
            ask()


def test_it_saves_and_plots(tmp_path):
    branch, found = lorenz_branch(), pm.criticality(lorenz_onset())
    pm.save([branch, found], tmp_path / "branch.npz")
    again, direction = pm.load(tmp_path / "branch.npz")
    wave = again.waves[-1]
    assert direction == found and np.array_equal(wave.state(7, 5.0), branch.waves[-1].state(7, 5.0))
    pm.write_csv(wave, tmp_path / "wave.csv")
    times, values = np.loadtxt(tmp_path / "wave.csv", delimiter=",", skiprows=1).T
    assert times[-1] > wave.modulation_period and np.allclose(values, wave(times)[:, 0])

    left, right = pyplot.subplots(1, 2)[1]
    drawn = wave.plot(left, beat=False).collections[0].get_array()
    assert np.allclose(drawn[0], wave.state()[:, 0])
    first = pm.plot_torus(wave, right).lines[0].get_xydata()[0]
    assert np.allclose(first, wave.state()[:2, 0])
    pyplot.close("all")


def test_the_command_line(tmp_path, capsys):
    point, saved = lorenz_onset(), str(tmp_path / "family.npz")
    pm.save(pm.continue_wave(point.wave, "F", 2.6, engine="native", stability=False), saved)
    pm.save(replace(pm.load(saved), special_points=(point,)), saved)
    assert main(["branch", saved]) == 0
    assert "Direction: supercritical torus" in capsys.readouterr().out
    assert main(["branch", saved, "--to", "2.75", "--out", str(tmp_path), "--json", "--quiet"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["onset"]["bifurcation"], facts["onset"]["mode"]) == ("torus", 2)
    assert [part["verdict"] for part in facts["stretches"]] == ["stable"]
    wave = pm.load(tmp_path / "branch.npz").waves[-1]
    assert facts["last"]["modulation_period"] == wave.modulation_period
    assert (tmp_path / "branch.png").stat().st_size > 10_000
