"""States that repeat after several nodes, against whole rings written in NumPy."""

import json
import tracemalloc
from functools import cache

import numpy as np
import paper
import pytest
from oracles import at, distance, fitzhugh_nagumo, full_multipliers
from scipy.integrate import solve_ivp

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.wave.cells import regroup

L = "(x[1] - 2*x + x[-1])"
CHAIN = pm.Ring({"x''": f"-x - x^3 + 0.05*{L}"})
# Each node may rest or oscillate.
NODE = "(-0.5 + 1j + (2 + 0.3j)*abs2(z) - abs2(z)^2)*z"
SPOTS = pm.Ring({"z": f"{NODE} + D*(z[1] - 2*z + z[-1])"}, {"D": 0.05}, complex=["z"])


def chain(state):
    x = state[..., 0]
    return np.stack([state[..., 1], -x - x**3 + 0.05 * (at(x, 1) - 2 * x + at(x, -1))], -1)


def spots(state, coupling=0.05):
    power = np.sum(state**2, axis=-1, keepdims=True)
    turned = np.stack([-state[..., 1], state[..., 0]], -1)
    diffusion = np.roll(state, 1, -2) - 2 * state + np.roll(state, -1, -2)
    return (2 * power - 0.5 - power**2) * state + (1 + 0.3 * power) * turned + coupling * diffusion


def excited(nodes, sizes, dimension=2):
    state = np.zeros((nodes, dimension))
    state[list(sizes), 0] = list(sizes.values())
    return state


def run(velocity, state, times):
    def flat(_, values):
        return velocity(values.reshape(state.shape)).ravel()

    options = {"rtol": 1e-11, "atol": 1e-13, "t_eval": times}
    solution = solve_ivp(flat, (0, times[-1]), state.ravel(), "DOP853", **options)
    return solution.y.T.reshape(-1, *state.shape)


def assert_follows(velocity, wave, nodes, periods=20.3):
    later = run(velocity, wave.state(nodes), [periods * wave.period])[-1]
    assert later == pytest.approx(wave.state(nodes, periods * wave.period), abs=1e-6)


TWO_SPOTS = excited(10, {0: 1.3, 5: -1.3})


@cache
def breather():
    return pm.find_wave(CHAIN, initial=excited(10, {5: 1.0}), period=5.0, cell="auto")


@cache
def standing():
    return pm.find_wave(SPOTS, initial=TWO_SPOTS, cell="auto")


def test_a_breather_by_its_period():
    wave = breather()
    assert (wave.cell, wave.period, wave.wavenumber, wave.free_period) == (10, 5.0, 0, True)
    swings = np.ptp(wave.state(10, np.linspace(0, 5, 40))[..., 0], axis=0)
    assert swings[5] > 5 * swings[4] > 25 * swings[3] and swings[4] == pytest.approx(swings[6])
    assert_follows(chain, wave, 20)
    assert pm.master_stability_curves(wave, engine="native").stability(10).verdict == "neutral"


def test_breathers_in_phase_repel_as_the_whole_ring_says():
    wave = pm.find_wave(CHAIN, 8, period=5.0, cell=4)
    verdict = pm.master_stability_curves(wave, engine="native").stability(8)
    full = full_multipliers(chain, wave.state(8), 5.0)
    assert (wave.cell, verdict.nodes, verdict.verdict) == (4, 8, "unstable")
    assert verdict.exponent.real == pytest.approx(np.log(np.abs(full).max()) / 5, abs=1e-7)


def test_a_breather_by_its_amplitude_or_by_the_start_alone():
    wave = pm.find_wave(CHAIN, 8, amplitude=0.7, cell="auto")
    states = wave.state(8, np.linspace(0, wave.period, 64, endpoint=False))
    assert np.sqrt(2) * states[..., 0].std(axis=0).max() == pytest.approx(0.7, abs=1e-8)
    again = pm.find_wave(CHAIN, initial=states[9], cell="auto")
    assert again.period == pytest.approx(wave.period, rel=1e-5)


def test_a_breather_of_springs_in_positions():
    springs = pm.Ring({"x''": "f(x[1] - x) - f(x - x[-1])"}, helpers={"f(r)": "r + r^3"})
    wave = pm.find_wave(springs, 12, period=2.0, spacing=0.1, cell="auto")

    def velocity(state):
        gaps = at(state[:, 0], 1) - state[:, 0] + 1.2 * (np.arange(12) == 11)
        return np.stack([state[:, 1], gaps + gaps**3 - at(gaps + gaps**3, -1)], -1)

    assert (wave.cell, wave.spacing) == (12, {"x": 0.1})
    assert_follows(velocity, wave, 12, 3.3)


@pytest.mark.parametrize("period", [0.8, pytest.param(0.84, marks=pytest.mark.long)])
def test_a_breather_of_atoms_that_wanders_or_spreads(period):
    def velocity(state):
        u = state[:, 0]
        force = 0.6 * ((1 + at(u, 1) - u) ** -7 - (1 + at(u, 1) - u) ** -13)
        own = -2 * np.pi * np.sin(2 * np.pi * u)
        return np.stack([state[:, 1], own + force - at(force, -1)], -1)

    law = "-2*pi*sin(2*pi*u) + f(1 + u[1] - u) - f(1 + u - u[-1])"
    atoms = pm.Ring({"u''": law}, helpers={"f(r)": "0.6*(r^-7 - r^-13)"})
    wave = pm.find_wave(atoms, 16, period=period, cell="auto")
    swings = np.ptp(wave.state(16, np.linspace(0, period, 40))[..., 0], axis=0)
    assert (wave.cell, wave.period) == (16, pytest.approx(period, abs=1e-12))
    assert swings.max() > 20 * swings.min()
    assert_follows(velocity, wave, 16, 3.3)


def test_a_wide_breather_is_continued_from_a_narrow_one():
    def velocity(state):
        gaps = at(state[:, 0], 1) - state[:, 0]
        return np.stack([state[:, 1], gaps + gaps**3 - at(gaps + gaps**3, -1)], -1)

    springs = pm.Ring({"x''": "f(x[1] - x) - f(x - x[-1])"}, helpers={"f(r)": "r + r^3"})
    wave = pm.find_wave(springs, 16, period=3.0, spacing=0.0, cell="auto")
    swings = np.ptp(wave.state(16, np.linspace(0, 3, 40))[..., 0], axis=0)
    assert (wave.cell, wave.period) == (16, pytest.approx(3, abs=1e-12))
    assert swings.max() > 5 * swings.min()
    assert_follows(velocity, wave, 16, 3.3)


@pytest.mark.long
def test_a_breather_on_many_nodes_needs_little_memory():
    tracemalloc.start()
    wave = pm.find_wave(CHAIN, 100, period=5.0, cell="auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e8
    assert_follows(chain, wave, 100, 1.3)


def test_a_standing_wave_and_a_plane_wave_get_their_smallest_cells():
    phases = 2 * np.pi * np.arange(10) / 10
    start = 0.6 * np.c_[np.cos(3 * phases), 0 * phases]
    stiff = pm.Ring({"x''": f"-x - x^3 + {L}"})
    wave = pm.find_wave(stiff, initial=start / 2, cell="auto")
    assert (wave.cell, wave.wavenumber) == (5, 1 / 2)
    start = 0.3 * np.c_[np.cos(phases), np.sin(phases)]
    plane = pm.find_wave(CHAIN, initial=start, period=5.9, cell="auto")
    assert (plane.cell, plane.wavenumber, plane.ring) == (1, 1 / 10, CHAIN)


def test_the_state_that_a_ring_settles_on(engine):
    wave = standing()
    assert (wave.cell, wave.wavenumber, wave.smallest) == (5, 1 / 2, 10)
    settled = run(spots, TWO_SPOTS, [80.0])[-1]
    assert np.hypot(*wave.state(10).T) == pytest.approx(np.hypot(*settled.T), abs=1e-7)
    assert_follows(spots, wave, 30)
    msc = pm.master_stability_curves(wave, engine=engine, min_real=-0.3)
    full = full_multipliers(spots, wave.state(30), wave.period)
    full = full[np.abs(full) > np.exp(-0.3 * wave.period)]
    assert distance(np.exp(msc.exponents(30) * wave.period), full) < 1e-6
    growth = np.log(np.abs(full[np.abs(full - 1) > 1e-8]).max()) / wave.period
    assert msc.stability(30).exponent.real == pytest.approx(growth, abs=1e-8)
    assert msc.ring_sizes(30).up_to == 30 and set(msc.ring_sizes(30).stable) <= {10, 20, 30}


@pytest.mark.parametrize("cell, k", [("auto", 1 / 2), (5, 1 / 2), (10, 0)])
def test_a_series_and_a_guess_take_a_cell(cell, k):
    times = np.linspace(0, 40, 700)
    states = run(spots, TWO_SPOTS, times)
    noisy = states + 0.01 * np.random.default_rng(0).standard_normal(states.shape)
    wave = pm.wave_from_series(SPOTS, times, noisy, cell=cell)
    assert (wave.wavenumber, wave.period) == (k, pytest.approx(standing().period, abs=1e-8))
    lap = standing().state(10, np.linspace(0, wave.period, 32, endpoint=False))
    again = pm.correct_wave(
        SPOTS, lap[:, : 5 if cell == 5 else 10], 4.2, k * (cell == 5), cell=cell
    )
    assert (again.cell, again.period) == (wave.cell, pytest.approx(wave.period, abs=1e-8))


@pytest.mark.long
def test_unevenly_spaced_pulses_are_one_wave_of_pairs():
    even = paper.pulse_at(1 / 50).state(100)
    rest = np.argmin(np.abs(np.diff(even[:50], axis=0)).sum(axis=1))
    uneven = np.insert(np.delete(even, range(rest, rest + 3), 0), rest + 47, [even[rest]] * 3, 0)
    wave = pm.find_wave(paper.pulse_at(1 / 50).ring, initial=uneven, cell="auto")
    assert (wave.cell, wave.label) == (1, "1/100")
    assert wave.period == pytest.approx(99.9117971537, abs=1e-7)
    assert_follows(fitzhugh_nagumo(), wave, 100, periods=5.3)


def test_a_pattern_that_is_nearly_a_wave_is_not_taken_for_it():
    ring = pm.Ring(
        {"z": "(1j + 1 + 0.05*r - abs2(z))*z + 0.2*(z[1] - z)", "r": "r - r^3"}, complex=["z"]
    )
    start = np.array([[1, 0, 1.0], [1, 0, -1]] * 2)
    assert pm.find_wave(ring, initial=start, cell="auto").cell == 2
    with pytest.raises(pm.NoWaveError, match="only after 2 nodes"):
        pm.find_wave(ring, initial=start)


def test_clusters_that_slip_past_each_other():
    ring = pm.Ring(
        {"q": "1.3 + r + 0.1*(sin(q[1] - q) + sin(q[-1] - q))", "r": "r - r^3"}, angles=["q"]
    )
    wave = pm.find_wave(ring, initial=np.c_[np.zeros(6), [1, -1] * 3], cell="auto")
    # The difference of two neighbours obeys Adler's equation.
    assert (wave.cell, wave.period) == (2, pytest.approx(2 * np.pi / np.sqrt(4 - 0.16), abs=1e-9))
    assert wave.drift["q"] == pytest.approx(1.3, abs=1e-9)


def test_a_delay_and_a_position():
    equations = {
        "z": f"{NODE} + 0.05*(z[1](t - 0.7) - 2*z + z[-1])",
        "x''": "tanh(x[1] - x - 1) + re(z) - 3*x'",
    }
    ring, start = pm.Ring(equations, complex=["z"]), excited(6, {1: 1.3, 4: 1.3}, 4)
    start[:, 2] = 1.2 * np.arange(6)
    wave = pm.find_wave(ring, initial=start, spacing=1.2, cell="auto")
    assert (wave.cell, wave.spacing) == (3, {"x": 1.2})
    times = 0.8 + np.array([0, -0.7, 1e-4, -1e-4])
    states = wave.state(9, times)
    z, (x, v) = states[..., 0] + 1j * states[..., 1], states[..., 2:].transpose(2, 0, 1)
    power = np.abs(z[0]) ** 2
    node = (-0.5 + 1j + (2 + 0.3j) * power - power**2) * z[0]
    coupling = 0.05 * (at(z[1], 1) - 2 * z[0] + at(z[0], -1))
    gaps = at(x[0], 1) - x[0] + 9 * 1.2 * (np.arange(9) == 8)
    assert (z[2] - z[3]) / 2e-4 == pytest.approx(node + coupling, abs=1e-6)
    assert (v[2] - v[3]) / 2e-4 == pytest.approx(np.tanh(gaps - 1) + z[0].real - 3 * v[0], abs=1e-6)
    assert (x[2] - x[3]) / 2e-4 == pytest.approx(v[0], abs=1e-6)


def test_a_cell_of_a_lattice():
    coupling = "0.03*(z[1, 0] + z[-1, 0] + z[0, 1] + z[0, -1] - 4*z)"
    lattice, start = pm.Lattice({"z": f"{NODE} + {coupling}"}, complex=["z"]), np.zeros((4, 3, 2))
    start[[0, 2], 1, 0] = 1.3, -1.3
    wave = pm.find_wave(lattice, initial=start, cell="auto")

    def velocity(state):
        return spots(state, 0.03) + 0.03 * (
            np.roll(state, 1, -3) + np.roll(state, -1, -3) - 2 * state
        )

    assert (wave.cell, wave.wavenumber) == ((2, 3), (1 / 2, 0))
    verdict = pm.master_stability_curves(wave, engine="native").stability((4, 6))
    full = full_multipliers(velocity, wave.state((4, 6)), wave.period)
    assert verdict.exponent.real * wave.period == pytest.approx(
        np.log(np.abs(full).max()), abs=1e-7
    )


def test_kinks_keep_their_density_per_node():
    pendula = pm.Ring({"x''": f"0.3 - 0.3*x' - sin(x) + {L}"}, angles=["x"])
    start = np.c_[-2 * np.pi * np.arange(8) / 8, np.zeros(8)]
    waves = [pm.find_wave(pendula, initial=start, wavenumber=1 / 8, cell=c) for c in (2, "auto")]
    assert [(wave.cell, wave.wavenumber) for wave in waves] == [(2, 1 / 4), (1, 1 / 8)]
    assert waves[0].period == pytest.approx(waves[1].period, abs=1e-8)


@pytest.mark.parametrize("cell", [2, 5])
def test_a_regrouped_wave_is_the_same_state(cell):
    wave = paper.pulse(20)
    cells = regroup(wave, cell)
    assert (cells.wavenumber, cells.speed) == pytest.approx((cell / 20, wave.speed))
    assert cells.state(40, 1.3) == pytest.approx(wave.state(40, 1.3), abs=1e-8)
    assert regroup(cells, 10).state(20) == pytest.approx(wave.state(20), abs=1e-8)
    again = pm.correct_wave(cells.ring, cells.samples(), cells.period, cell / 20, cell="auto")
    assert (again.cell, again.wavenumber) == (1, 1 / 20)
    full = full_multipliers(fitzhugh_nagumo(), wave.state(20), wave.period)
    ours = np.exp(pm.floquet_exponents(cells, 20, min_real=-0.15) * wave.period)
    assert distance(ours, full[np.abs(full) > np.exp(-0.15 * wave.period)]) < 1e-7
    assert pm.phase_response(cells).on_ring(20) == pytest.approx(
        pm.phase_response(wave).on_ring(20), abs=1e-6
    )


def test_a_bundle_of_the_nodes_is_one_of_the_cells():
    wave = pm.find_wave(SPOTS.with_parameters({"D": 0.02}), initial=np.tile([1.3, 0], (4, 1)))
    exponent = pm.master_stability_curves(wave, engine="native").stability(2).exponent
    own = pm.floquet_bundle(wave, 4, exponent, phi=np.pi)(0.7)
    paired = pm.floquet_bundle(regroup(wave, 2), 4, exponent, phi=0.0)(0.7)
    assert paired / paired[0, 0] == pytest.approx(own / own[0, 0], abs=1e-7)


def test_a_family_is_judged_saved_and_drawn(tmp_path):
    family = pm.continue_wave(standing(), "D", 0.06, rings=[20], engine="native")
    pm.save(family, tmp_path / "family.npz")
    last = pm.load(tmp_path / "family.npz").waves[-1]
    assert (last.cell, last.ring.base) == (5, SPOTS.with_parameters({"D": 0.06}))
    assert_follows(lambda state: spots(state, 0.06), last, 10)
    assert pm.simulate(last, duration=1.0).states.shape[1:] == (10, 2)
    assert pm.plot_spacetime(last, nodes=20).collections[0].get_array().shape[1] == 20
    assert len(last.plot().lines) == 10


@pytest.mark.parametrize(
    "call, error, message",
    [
        (
            lambda: pm.find_wave(SPOTS, initial=excited(6, {0: 1.3})),
            pm.NoWaveError,
            "6 nodes.*auto",
        ),
        (lambda: pm.find_wave(SPOTS, initial=TWO_SPOTS, cell=2), pm.NoWaveError, "after 5 nodes"),
        (lambda: pm.find_wave(CHAIN, initial=TWO_SPOTS), pm.NoWaveError, 'cell="auto"'),
        (lambda: pm.find_wave(CHAIN, initial=TWO_SPOTS, period=5), pm.NoWaveError, 'cell="auto"'),
        (lambda: pm.find_wave(SPOTS, 10, cell=3), pm.InputError, "does not divide.*2, 5, 10"),
        (lambda: pm.find_wave(SPOTS, 10, cell=2.5), pm.InputError, "whole number"),
        (lambda: pm.find_wave(SPOTS, 10, cell=0), pm.InputError, "at least 1"),
        (lambda: pm.find_wave(SPOTS, 600, cell=600), pm.LimitError, "smaller cell"),
        (lambda: pm.find_wave(SPOTS, 10, cell="auto", wavenumber=0), pm.InputError, "a number"),
        (lambda: pm.find_wave(SPOTS, 10, cell=5, wavenumber=0.1), pm.InputError, "2 cells"),
        (lambda: standing().state(15), pm.InputError, "multiple of 10, such as 10 or 20"),
        (lambda: regroup(standing(), 4), pm.InputError, "multiple of that"),
        (lambda: pm.correct_wave(SPOTS, np.ones((9, 5, 2)), 4, 0), pm.InputError, 'cell="auto"'),
        (lambda: pm.correct_wave(SPOTS, np.ones((9, 2)), 4, 0, cell=5), pm.InputError, "M, 5, 2"),
        (
            lambda: pm.wave_from_series(SPOTS, (t := np.arange(99) / 5), standing().state(10, t)),
            *(pm.NoWaveError, 'cell="auto"'),
        ),
    ],
)
def test_errors_say_what_to_ask_instead(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_command_line(tmp_path, capsys):
    model = tmp_path / "chain.toml"
    model.write_text(f"""[equations]\n"x''" = "-x - x^3 + 0.05*{L}"\n""")

    def curves(out, *options):
        command = ["curves", str(model), "--engine", "native", "--json", "--quiet", *options]
        assert main([*command, "--out", str(tmp_path / out)]) == 0
        return json.loads(capsys.readouterr().out)

    facts = curves("a", "--nodes", "4", "--cell", "auto", "--period", "5", "--rings", "4,8")
    assert (facts["wave"]["cell"], facts["wave"]["period"]) == (4, 5)
    verdicts = [(ring["nodes"], ring["verdict"]) for ring in facts["rings"]]
    assert verdicts == [(4, "neutral"), (8, "unstable")]
    profile = str(tmp_path / "profile.txt")
    np.savetxt(profile, np.loadtxt(tmp_path / "a" / "wave.csv", delimiter=",", skiprows=1))
    again = curves("b", "--profile", profile, "--cell", "4", "--k", "0", "--period", "5")
    assert again["all_sizes"]["exponent"] == pytest.approx(facts["all_sizes"]["exponent"], abs=1e-7)
    assert curves("c", "--wave", str(tmp_path / "a" / "curves.npz"))["rings"][0]["nodes"] == 4
