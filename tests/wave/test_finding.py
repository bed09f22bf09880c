import landau
import numpy as np
import paper
import pytest
from oracles import fitzhugh_nagumo
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import pyddemsc as pm

OSCILLATOR = (
    "(1 - {0}**2 - {1}**2)*{0} - 2*{1} + {0}[1]",
    "(1 - {0}**2 - {1}**2)*{1} + 2*{0} + {1}[1]",
)


@pytest.mark.parametrize("nodes", [20, 30, 50])
def test_the_papers_pulse_is_found_without_a_start(nodes):
    wave = paper.pulse(nodes)
    assert wave.wavenumber == 1 / nodes

    def velocity(_, state):
        return fitzhugh_nagumo()(state.reshape(nodes, 2)).ravel()

    run = solve_ivp(velocity, (0, 7), wave.state(nodes).ravel(), "DOP853", rtol=1e-11, atol=1e-12)
    assert run.y[:, -1] == pytest.approx(wave.state(nodes, 7.0).ravel(), abs=1e-8)


@pytest.mark.parametrize(
    ("equations", "angles", "nodes"),
    [
        # Barkley's model rests at 0, and a large kick carries it off for good.
        ({"u": "20*u*(1 - u)*(u - (v + .02)/.75) + 4*(u[1] - 2*u + u[-1])", "v": "u - v"}, [], 40),
        # A kink in a chain of pendulums, each of which would rest.
        ({"x": "v", "v": ".3 - v/2 - sin(x) + 6*(sin(x[1] - x) + sin(x[-1] - x))"}, ["x"], 20),
    ],
)
def test_other_excitable_rings_are_found_without_a_start(equations, angles, nodes):
    wave = pm.find_wave(pm.Ring(equations, angles=angles), nodes)
    assert wave.wavenumber == 1 / nodes
    run = pm.simulate(wave, duration=wave.period / 3, tolerance=1e-11)
    assert run.states[-1] == pytest.approx(wave.state(nodes, wave.period / 3), abs=1e-6)


def test_the_papers_periods_and_speed():
    for nodes in (20, 50):
        assert paper.pulse(nodes).period == pytest.approx(paper.PERIODS[nodes], abs=1e-9)
    assert paper.pulse(20).speed == pytest.approx(0.6764, abs=5e-5)


def test_direction_and_copies_are_read_off():
    state = paper.pulse(20).state(60)[::-1] + 0.01 * np.random.default_rng(0).normal(size=(60, 2))
    wave = pm.find_wave(paper.ring(), initial=state)
    assert wave.wavenumber == -1 / 20
    assert wave.period == pytest.approx(paper.PERIODS[20], abs=1e-9)


def test_several_crests_on_the_smallest_ring():
    start = landau.samples(2 / 17, -2 / 17 * np.arange(17)) * 0.5
    wave = pm.find_wave(landau.ring(), initial=start)
    assert (wave.wavenumber, wave.period) == pytest.approx((2 / 17, landau.period(2 / 17)))


def test_a_ring_that_only_passes_an_unstable_wave_is_followed_to_the_bound_two_pulse():
    start = pm.simulate(paper.pulse(50), duration=1.0, nodes=100, perturbation=1e-3).states[-1]
    wave = pm.find_wave(paper.ring(), initial=start)
    assert wave.wavenumber == 1 / 100
    assert wave.period == pytest.approx(paper.TWO_PULSE_PERIOD, abs=1e-8)


def test_the_period_is_minimal_beside_a_period_doubling():
    ring = pm.Ring({"x": "-y - z + x[1] - x", "y": "x + 0.2*y", "z": "0.2 + z*(x - 2.7)"})
    wave = pm.find_wave(ring, initial=[[3, 0, 0]])
    assert np.abs(wave(wave.period / 2) - wave(0.0)).max() > 1


def test_an_unstable_wave_is_corrected_from_a_rough_guess():
    guess = 1.2 * landau.samples(3 / 7, np.arange(16) / 16)
    with pytest.warns(UserWarning, match="far from the guess"):
        wave = pm.correct_wave(landau.ring(), guess, period=4.5, wavenumber=3 / 7 + 1)
    assert wave.wavenumber == pytest.approx(3 / 7)
    assert wave.period == pytest.approx(landau.period(3 / 7), abs=1e-11)
    assert np.hypot(*wave.samples().T) == pytest.approx(
        np.sqrt(1 + np.cos(6 * np.pi / 7)), abs=1e-10
    )


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
def test_the_error_estimate_bounds_the_error_of_the_period(tolerance):
    wave = pm.correct_wave(
        paper.ring(), paper.pulse(20).samples(40), 30, 1 / 20, tolerance=tolerance
    )
    assert abs(wave.period / paper.PERIODS[20] - 1) <= wave.error <= tolerance


def test_a_users_series_with_a_transient_uneven_steps_and_few_digits(tmp_path):
    def velocity(_, state):
        return fitzhugh_nagumo()(state.reshape(20, 2)).ravel()

    run = solve_ivp(velocity, (0, 200), 0.9 * paper.pulse(20).state(20).ravel(), rtol=1e-4)
    header = "t," + ",".join(f"{name}{n}" for n in range(1, 21) for name in "VW")
    np.savetxt(
        tmp_path / "run.csv", np.vstack([run.t, run.y]).T, "%.4f", ",", header=header, comments=""
    )
    wave = pm.wave_from_series(paper.ring(), *pm.read_series(tmp_path / "run.csv", paper.ring()))
    assert (wave.wavenumber, wave.period) == pytest.approx((1 / 20, paper.PERIODS[20]), abs=1e-9)


def test_a_series_of_wrapped_angles():
    ring = pm.Ring({"th": "1 + sin(th[1] - th)"}, angles=["th"])
    frequency = 1 + np.sin(2 * np.pi / 5)
    times = np.sort(np.random.default_rng(0).uniform(0, 10, 300))
    angles = np.add.outer(frequency * times, 2 * np.pi * np.arange(5) / 5) % (2 * np.pi)
    wave = pm.wave_from_series(ring, times, angles[..., None])
    assert (wave.wavenumber, wave.period) == pytest.approx((-1 / 5, 2 * np.pi / frequency))


def test_a_profile_at_uneven_times():
    times = paper.PERIODS[20] * np.linspace(0, 1, 90) ** 1.2
    wave = pm.correct_wave(paper.ring(), paper.pulse(20)(times), 29.6, 1 / 20, times=times + 5)
    assert wave.period == pytest.approx(paper.PERIODS[20], abs=1e-9)


@pytest.mark.parametrize(
    ("equation", "start", "message"),
    [
        ("x[1] - 2*x", [1, 2, 3], "dies out.*uniform state.*Try"),
        ("x - x**3 + 0.01*x[1]", [1, -1, 1], "stationary pattern"),
        ("x**2 + x[1]", [1, 2, 3], "blows up.*Check"),
        ("log(x[1])", [1, -2, 3], "not finite|blows up"),
        ("(x[1] - x[-2])*x[-1] - x + 10", np.arange(12), "does not settle.*Try"),
    ],
)
def test_each_way_to_fail_is_named(equation, start, message):
    with pytest.raises(pm.NoWaveError, match=message):
        pm.find_wave(pm.Ring({"x": equation}), initial=start, effort=0.02)


def test_a_spike_of_two_samples_is_corrected_wherever_it_falls():
    neuron = pm.Ring(
        {
            "V": "1 - 35*m^3*h*(V - 55) - 9*n^4*(V + 90) - 0.1*(V + 65) + 0.1*(V[1] - V)",
            "h": "0.35*exp(-(V + 58)/20)*(1 - h) - 5*h/(1 + exp(-(V + 28)/10))",
            "n": "0.05*(V + 34)/(1 - exp(-(V + 34)/10))*(1 - n) - 0.625*exp(-(V + 44)/80)*n",
        },
        helpers={"m": "1/(1 + 40*exp(-(V + 60)/18)*(1 - exp(-(V + 35)/10))/(V + 35))"},
    )
    wave = pm.find_wave(neuron, initial=[[-64.0, 0.78, 0.09]])
    for shift in np.linspace(0, 1, 7, endpoint=False):
        samples = wave(wave.period * (shift + np.arange(60) / 60))
        again = pm.correct_wave(neuron, samples, wave.period, 0)
        assert again.period == pytest.approx(wave.period, abs=1e-8)


def test_a_wave_that_does_not_exist_is_not_invented():
    with pytest.raises(pm.ConvergenceError, match="No wave with k = 1/5"):
        pm.correct_wave(paper.ring(), paper.pulse(20).samples(), 29.6, 0.2)


def test_a_hamiltonian_lattice_keeps_its_period():
    ring = pm.Ring({"q": "p", "p": "-q - q**3 + q[1] - 2*q + q[-1]"})
    guess = landau.samples(0.25, np.arange(32) / 32) * [0.5, -0.65]
    assert pm.correct_wave(ring, guess, 4.7, 1 / 8).period == 4.7
    # The springs stiffen, so no wave is slower than the linear mode, whose period is 4.99.
    with pytest.raises(pm.ConvergenceError, match="Hamiltonian"):
        pm.correct_wave(ring, guess, 5.2, 1 / 8)


def test_a_further_symmetry_is_refused_by_name():
    sides = [side.format(*pair) for pair in ("xy", "uv") for side in OSCILLATOR]
    ring = pm.Ring(dict(zip("xyuv", sides, strict=True)))
    with pytest.raises(pm.NotIsolatedError, match="further continuous symmetry"):
        pm.correct_wave(ring, np.tile(landau.samples(1 / 8, np.arange(32) / 32), 2), 4.8, 1 / 8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ring: pm.find_wave(ring), "nodes="),
        (lambda ring: pm.find_wave(ring, 2.5), "whole number"),
        (lambda ring: pm.find_wave(ring, 10**7), "over the limit"),
        (lambda ring: pm.find_wave(ring, initial=np.zeros((2, 9))), r"shape \(nodes, 2\)"),
        (lambda ring: pm.find_wave(ring, initial=[[np.nan, 0]]), "NaN"),
        (lambda ring: pm.find_wave(ring, 10, wavenumber=0.13), "multiples of k = 1/10"),
        (lambda ring: pm.find_wave("x", 10), "Expected a Ring"),
        (lambda ring: pm.correct_wave(ring, np.ones((9, 2)), 1, 0.1), "constant"),
        (lambda ring: pm.correct_wave(ring, np.eye(9), 1, 0.1), r"\(M, 2\)"),
        (lambda ring: pm.correct_wave(ring, np.eye(9, 2), -1, 0.1), "positive"),
        (lambda ring: pm.simulate(ring, np.ones((3, 2))), "duration"),
        (lambda ring: pm.simulate(ring, np.ones((1000, 2)), 1, samples=10**7), "over the limit"),
        (lambda ring: pm.simulate(landau.wave(), nodes=15), "such as 10 or 20"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(pm.InputError, match=message):
        call(landau.ring())


def test_a_simulation_matches_a_closed_form_and_goes_implicit_only_if_stiff():
    mode = np.cos(2 * np.pi * np.arange(40) / 40)
    for coupling, stiff in ((0.1, False), (1e4, True)):
        ring = pm.Ring({"x": "c*(x[1] - 2*x + x[-1])"}, {"c": coupling})
        run = pm.simulate(ring, mode + 1, 1.0, samples=3)
        decay = np.exp(2 * coupling * (np.cos(2 * np.pi / 40) - 1))
        assert run.states[-1, :, 0] == pytest.approx(1 + decay * mode, abs=1e-7)
        assert run.stiff is stiff


@pytest.mark.parametrize("nodes", [1, 3, 40])
@pytest.mark.parametrize("delay", [0.0, 0.5])
def test_a_stiff_run_with_a_full_or_banded_jacobian(nodes, delay):
    # Each Fourier mode of u is linear. v only follows, so the delay leaves u as it is.
    laws = {"u": "-0.1*u + w[1] - w", "w": "1e5*(u[-2] - w)", "v": "u(t - s) - v"}
    start = np.random.default_rng(0).standard_normal((nodes, 3))
    run = pm.simulate(pm.Ring(laws, {"s": delay}), start, 2.0, samples=2)
    turns = np.exp(2j * np.pi * np.arange(nodes) / nodes)
    matrices = np.array([[[-0.1, z - 1], [1e5 / z**2, -1e5]] for z in turns])
    modes = expm(2.0 * matrices) @ np.fft.fft(start[:, :2], axis=0)[..., None]
    assert run.states[-1, :, :2] == pytest.approx(np.fft.ifft(modes[..., 0], axis=0).real, abs=1e-6)
    # With a wrong Jacobian, steps could be no longer than the fast time scale.
    assert run.stiff and run.evaluations < 1e4
