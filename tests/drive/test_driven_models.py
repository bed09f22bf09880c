"""The drive is read from text, functions and files, and simulated with the right phase."""

import pickle

import numpy as np
import pytest
from driven import DUFFING, duffing
from scipy.integrate import solve_ivp

import pyddemsc as pm

PARAMETERS = {"w": 1.3, "v": 2.6}


def forced(term, **options):
    return pm.Ring({"u": f"u[1] - 2*u + {term}"}, PARAMETERS, **options)


def integrated(rates, start, times):
    flat = solve_ivp(rates, times[[0, -1]], start.ravel(), "DOP853", times, rtol=1e-12, atol=1e-12)
    return flat.y.T.reshape(-1, *start.shape)


@pytest.mark.parametrize(
    ("term", "frequency", "kappa"),
    [
        ("cos(w*t)", 1.3, 0),
        ("sin(2*pi*n/7 - w*t)", 1.3, 2 * np.pi / 7),
        ("cos(2*t - pi*n/2) + sin(3*t - 3*pi*n/4)", 1, np.pi / 4),
        ("cos(w*t - pi*n) + u*cos(2*w*t)", 1.3, np.pi),
        ("sin(w*t - pi*n/8)^2", 2.6, np.pi / 4),
        ("cos(2*pi*t/v + sin(2*pi*t/v))", 2 * np.pi / 2.6, 0),
        ("sin(u - w*t)", 1.3, 0),
        ("cos(w*t) + cos(v*t)", 1.3, 0),
        ("cos(t) + cos(1.01*t)", 0.01, 0),
    ],
)
def test_the_least_period_is_read_from_the_equations(term, frequency, kappa):
    drive = forced(term).drive
    assert (drive.frequency, *drive.kappa) == pytest.approx((frequency, kappa), abs=1e-13)
    start, times = np.linspace(0, 1, 56)[:, None], np.linspace(0, 3, 4)
    code = compile(term.replace("^", "**"), "term", "eval")

    def rates(t, u):
        names = {"t": t, "n": np.arange(56), "u": u, **PARAMETERS}
        return np.roll(u, -1) - 2 * u + eval(code, vars(np) | names)

    run = pm.simulate(forced(term), start, 3, samples=4, tolerance=1e-11)
    assert run.states == pytest.approx(integrated(rates, start, times), abs=1e-8)


@pytest.mark.parametrize(
    ("term", "culprit", "cause"),
    [
        ("cos(t) + sin(sqrt(2)*t)", "sin(sqrt", "no common period"),
        ("cos(w*t) + exp(-t)", "exp(", "not periodically"),
        ("cos(t^2)", "cos(t^2", "not periodically"),
        ("cos(u*t)", "cos(u", "not periodically"),
        ("t*cos(t)", "t*cos", "not periodically"),
        ("n*u", "n*u", "give its value"),
        ("cos(t)*cos(pi*n/2)", "cos(pi", "Chromatic"),
        ("delay(u, 1 + sin(t))", "1 + sin", "depends on the state or the time"),
    ],
)
def test_an_error_marks_the_term(term, culprit, cause):
    with pytest.raises(pm.ModelError, match=cause) as caught:
        forced(term)
    *_, line, mark = str(caught.value).splitlines()
    assert line[mark.index("^") :].startswith(culprit)


def test_the_drive_follows_the_parameters():
    assert DUFFING.with_parameters({"w": 2}).drive.period == pytest.approx(np.pi)
    assert pickle.loads(pickle.dumps(DUFFING)).drive == DUFFING.drive
    with pytest.raises(pm.ModelError, match="frequency is 0"):
        DUFFING.with_parameters({"w": 0})
    tied = forced("cos(w*t) + cos(v*t)")
    assert tied.structural_parameters == ("w", "v")
    assert tied.with_parameters({"v": 1.95}).drive.frequency == pytest.approx(0.65)
    with pytest.raises(pm.ModelError, match="no common period"):
        tied.with_parameters({"v": np.e})
    assert pm.Ring({"n": "n[1] - t*n"}, {"t": 2}).drive is None


def test_a_helper_is_read_at_its_own_node_and_time():
    helpers = {"h": "sin(w*t - pi*n/2)", "g(s)": "cos(2*w*s - pi*n)"}
    ours = forced("h[1](t - 0.4) + g(t)", helpers=helpers)
    plain = forced("sin(w*(t - 0.4) - pi*(n + 1)/2) + cos(2*w*t - pi*n)")
    runs = [pm.simulate(ring, np.zeros(4), 5).states for ring in (ours, plain)]
    assert runs[0] == pytest.approx(runs[1], abs=1e-9)


def test_node_types_count_their_sites_and_lattices_their_axes():
    term = "cos(w*t)*cos(pi*n) + cos(w*t)*sin(pi*n/2)"
    types = pm.Chromatic({"A": {}}, PARAMETERS, equations={"u": f"-u + {term}"}, pattern=["A"] * 4)
    sizes = np.cos(np.pi * np.arange(8)) + np.sin(np.pi * np.arange(8) / 2)
    state = types.to_lattice(pm.find_wave(types, 2).state(2))[:, 0]
    assert state == pytest.approx(sizes / (1 + 1.3**2), abs=1e-9)
    equations = {"u": "u[1, 0] + u[0, 1] - 3*u + cos(t - pi*i/2 + 2*pi*j/3)"}
    assert pm.Lattice(equations).drive.kappa == pytest.approx((np.pi / 2, -2 * np.pi / 3))
    with pytest.raises(pm.ModelError, match="Lattice"):
        pm.Torus(equations, shape=(4, 3))


def test_a_simulation_goes_on_in_the_phase_of_the_drive():
    start = np.random.default_rng(0).normal(size=(6, 2))
    later = pm.simulate(DUFFING, pm.simulate(DUFFING, start, 3.3), 2.0, samples=5)
    assert later.times == pytest.approx(np.linspace(3.3, 5.3, 5))

    def rates(t, flat):
        return np.stack(duffing()(t, np.arange(6), *flat.reshape(6, 2).T), -1).ravel()

    expected = integrated(rates, start, np.append(0, later.times))[1:]
    assert later.states == pytest.approx(expected, abs=1e-6)
    with pytest.raises(pm.InputError, match="does not close"):
        pm.simulate(DUFFING, start[:5], 1.0)


def test_a_ring_at_rest_does_not_sleep_through_a_pulse():
    ring = pm.Ring({"u": "0*u[1] + exp(4e4*(cos(t - 3) - 1))"})
    gain = pm.simulate(ring, [0.0], 20 * np.pi, samples=2).states[-1, 0, 0]
    assert gain == pytest.approx(10 * np.sqrt(2 * np.pi / 4e4), rel=1e-4)
    leaking = pm.Ring({"u": "u[1] - 2*u + exp(4e4*(cos(t - 3) - 1))"})
    wave = pm.correct_wave(leaking, np.zeros(8), 2 * np.pi, 0)
    assert wave.profile.mean[0] == pytest.approx(gain / (20 * np.pi), rel=1e-4)


def test_a_function_shows_a_traveling_drive():
    def rhs(t, y, w, A):
        phase = w * t - np.pi * np.arange(len(y)) / 4
        return np.roll(y, 1) - 2 * y + A * np.cos(phase) + 0.1 * y * np.sin(2 * phase + 0.3)

    # The variable takes the usual name of the node's number.
    ring = pm.Ring.from_function(rhs, 8, ["n"], {"w": 1.3, "A": 1.0})
    assert (ring.drive, ring.only_nodes) == ((1.3, (np.pi / 4,)), None)
    start, times = np.linspace(0, 1, 16)[:, None], np.linspace(0, 4, 3)
    run = pm.simulate(ring.with_parameters({"w": 0.7}), start, 4, samples=3, tolerance=1e-11)
    expected = integrated(lambda t, y: rhs(t, y, 0.7, 1.0), start, times)
    assert run.states == pytest.approx(expected, abs=1e-8)


def test_a_drive_that_spans_the_functions_own_ring_holds_only_there():
    def rhs(t, y):
        return (
            np.roll(y, 1) - 2 * y + np.exp(2j * t) * np.exp(2j * np.pi * np.arange(len(y)) / len(y))
        )

    ring = pm.Ring.from_function(rhs, 9, ["z"], complex=["z"])
    assert (ring.only_nodes, *ring.drive.kappa) == pytest.approx((9, -2 * np.pi / 9))


@pytest.mark.parametrize(
    ("rhs", "cause"),
    [
        (lambda t, y: np.roll(y, 1) + np.cos(t - np.arange(8)), "not a ring of identical"),
        (lambda t, y: np.roll(y, 1) + np.cos(t) + np.cos(np.e * t), "no common period"),
        (lambda t, y: np.roll(y, 1) * np.exp(-t), "not periodically"),
        (lambda t, y: np.roll(y, 1) + np.sign(np.cos(t)), "not smooth"),
    ],
)
def test_a_function_with_another_dependence_on_time_is_refused(rhs, cause):
    with pytest.raises(pm.ModelError, match=cause):
        pm.Ring.from_function(rhs, 8, ["u"])


def test_files(tmp_path):
    (tmp_path / "ring.ode").write_text(
        "par w=1.3,a=0.6\nx1'=x8-2*x1+a*cos(w*t-2*pi/8)\n"
        "x[2..8]'=x[j-1]-2*x[j]+a*cos(w*t-2*pi*[j]/8)\ndone\n"
    )
    (tmp_path / "ring.toml").write_text(
        '[equations]\nx = "x[-1] - 2*x + 0.6*cos(1.3*t - 2*pi*(n + 1)/8)"\n'
    )
    turn = np.exp(-2j * np.pi / 8)
    expected = (0.6 * turn ** np.arange(1, 9) / (1.3j + 2 - 1 / turn)).real
    for name in ("ring.ode", "ring.toml"):
        wave = pm.find_wave(pm.read_model(tmp_path / name), 8)
        assert wave.state(8)[:, 0] == pytest.approx(expected, abs=1e-10)
