"""Kinks, and phase oscillators that stand still."""

from functools import cache

import numpy as np
import pytest
from chains import ahead, shot_multipliers
from oracles import at, distance

import pyddemsc as pm
from pyddemsc.cli import main

ACCURACY = {"native": 1e-8, "biftool": 1e-6}
SPRINGS = "- sin(x) + K*(x[1] - 2*x + x[-1])"
OVERDAMPED = pm.Ring({"x": f"F {SPRINGS}"}, {"F": 0.5, "K": 1.0}, angles=["x"])
PENDULA = pm.Ring({"x''": f"F - g*x' {SPRINGS}"}, {"F": -0.6, "g": 0.5, "K": 1.0}, angles=["x"])
# "kinks-overdamped" in the project's reference figures, beyond.json, by shooting on the whole ring.
REAL_PARTS = {
    10: [0, -1.0387565316, -1.0387565316, -1.9462868462, -1.9462868462, -3.1454967043],
    30: [0, -0.0024254039, -0.0024254039, -0.9039723074, -0.9039723074, -1.0387565316],
}


@cache
def kink():
    return pm.find_wave(OVERDAMPED, nodes=10, wavenumber=-0.1)


def pendula(force, jump):
    def velocity(state):
        x, v = state[..., 0], state[..., 1]
        gaps = ahead(x, jump)
        return np.stack([v, force - 0.5 * v - np.sin(x) + gaps - at(gaps, -1)], -1)

    return velocity


def test_the_kink_has_the_reference_spectrum(engine):
    assert kink().period == pytest.approx(25.71792869955551, abs=1e-8)
    msc = pm.master_stability_curves(kink(), engine=engine, min_real=-0.1)
    expected = REAL_PARTS[30][:3]
    assert msc.exponents(30).real[:3] == pytest.approx(expected, abs=ACCURACY[engine])
    assert pm.floquet_exponents(kink(), 10).real[:6] == pytest.approx(REAL_PARTS[10], abs=1e-8)
    assert msc.stability().verdict == "stable"


def test_dense_kinks_that_run_backward_follow_the_force(engine, tmp_path):
    wave = pm.find_wave(PENDULA, nodes=5, wavenumber=7 / 5)
    family = pm.continue_wave(wave, "F", -0.7, engine=engine, stability=False)
    pm.save(family.waves[-1], tmp_path / "wave.npz")
    wave = pm.load(tmp_path / "wave.npz")
    assert wave.wavenumber == 7 / 5
    multipliers, gap = shot_multipliers(pendula(-0.7, 14 * np.pi), wave, 5)
    assert gap < 1e-7
    assert distance(multipliers, np.exp(pm.floquet_exponents(wave, 5) * wave.period)) < 1e-7
    # The force's work is all lost to friction.
    speeds = wave.samples()[:, 1]
    assert -0.7 * family.table()["drift.x"][-1] == pytest.approx(0.5 * np.mean(speeds**2), abs=1e-8)
    run = pm.simulate(wave, duration=10)
    assert run.states[-1] == pytest.approx(wave.state(5, 10.0), abs=1e-5)
    assert pm.wave_from_series(wave.ring, run.times, run.states).wavenumber == pytest.approx(7 / 5)


def test_a_pinned_chain_is_reported_as_pinned():
    with pytest.raises(pm.NoWaveError, match="pinned"):
        pm.find_wave(OVERDAMPED.with_parameters({"F": 0.01, "K": 0.3}), nodes=10, wavenumber=0.1)
    with pytest.raises(pm.InputError, match="density of kinks"):
        pm.find_wave(OVERDAMPED, nodes=10)


def test_the_command_line_takes_kinks_and_positions(tmp_path, capsys):
    models = {
        "--k 5/4": 'angles = ["x"]\n[equations]\nx = "0.5 - sin(x) + x[1] - 2*x + x[-1]"',
        "--k=-1/8 --spacing 2": '[equations]\n"x\'\'" = "tanh(x[1] - x - 2) - x\'"',
        "--k 1/4 --amplitude 0.1": '[equations]\n"x\'\'" = "x[1] - 3*x + x[-1] - x**3"',
    }
    for options, text in models.items():
        (tmp_path / "model.toml").write_text(text)
        rest = ["--engine", "native", "--out", str(tmp_path), "--force", *options.split()]
        assert main(["curves", str(tmp_path / "model.toml"), *rest]) == 0
    printed = capsys.readouterr().out
    assert all(part in printed for part in ("k = 5/4", "k = -1/8", "4 nodes: neutral"))


@pytest.mark.parametrize(("twist", "verdict"), [(1, "stable"), (3, "unstable")])
def test_a_twisted_state_that_stands_still(twist, verdict):
    ring = pm.Ring({"th": "sum(sin(th[j] - th), j, -2, 2)/4"}, angles=["th"])
    wave = pm.find_wave(ring, nodes=12, wavenumber=twist / 12)
    assert wave.drift["th"] == pytest.approx(0, abs=1e-12)
    assert wave.state(12, 5.0) == pytest.approx(wave.state(12), abs=1e-12)
    j, modes = np.array([[1], [2]]), np.arange(12)
    terms = np.cos(2 * np.pi * twist * j / 12) * (np.cos(2 * np.pi * modes * j / 12) - 1)
    msc = pm.master_stability_curves(wave, engine="native")
    assert distance(msc.exponents(12), terms.sum(axis=0) / 2) < 1e-8
    assert msc.stability(12).verdict == verdict
