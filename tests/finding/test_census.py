"""``find_waves`` and ``pyddemsc waves``."""

import json
from functools import cache

import landau
import numpy as np
import paper
import pytest
from oracles import fitzhugh_nagumo
from shooting import shoot

import pyddemsc as pm
from pyddemsc.cli import main

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@cache
def landau_waves():
    ring = landau.ring().with_parameters({"alpha": 0.5})
    return pm.find_waves(ring, 7, engine="native")


def test_the_exact_list_of_the_one_way_ring():
    # A wave exists where alpha + cos(2 pi k) > 0.
    found = landau_waves()
    assert [wave.wavenumber * 7 for wave, _ in found] == pytest.approx([-2, -1, 0, 1, 2])
    assert [k * 7 for k, _ in found.missing] == pytest.approx([-3, 3])
    for wave, stability in found:
        assert wave.period == pytest.approx(landau.period(wave.wavenumber), abs=1e-10)
        exact = landau.spectrum(wave.wavenumber, 7, 0.5)[1:].real.max()
        assert stability.exponent.real == pytest.approx(exact, abs=1e-8)
        assert stability.verdict == ("stable" if exact < 0 else "unstable")
    text = str(found)
    assert "No wave at k = -3/7" in text and "shrinks to a state at rest at k = 0.333" in text


def test_both_sides_of_the_papers_fold():
    # 1/12 lies within 2% of the fold.
    found = pm.find_waves(paper.ring(), 12, engine="native")
    assert [wave.label for wave in found.waves] == ["-1/12", "-1/12", "1/12", "1/12"]
    assert abs(found.waves[2].period - found.waves[3].period) > 1e-3
    for wave, stability in list(found)[1:3]:
        period, growth = shoot(fitzhugh_nagumo(), wave, 12)
        assert (wave.period, stability.exponent.real) == pytest.approx((period, growth), abs=1e-7)
    assert f"fold at k = {paper.FOLD:.4f}" in str(found)


def test_a_mirror_image_has_the_exponent_of_its_own_curves():
    ring = pm.Ring({"th": "2 + sin(th[1] - th + 0.3) + sin(th[-1] - th + 0.3)"}, angles=["th"])
    wave, stability = pm.find_waves(ring, 5, engine="native")[1]
    own = pm.master_stability_curves(wave, engine="native").stability(5)
    assert wave.label == "-1/5" and abs(own.exponent.imag) > 0.01
    assert (stability.exponent, stability.phi) == pytest.approx((own.exponent, own.phi))


def test_twisted_states_of_phase_oscillators():
    ring = pm.Ring({"th": "1 + (sin(th[1] - th) + sin(th[-1] - th))/2"}, angles=["th"])
    found = pm.find_waves(ring, 5, engine="native")
    assert found.table()["k"] == pytest.approx(np.arange(-2, 3) / 5)
    rates = np.outer(np.cos(2 * np.pi * found.table()["k"]), np.cos([0.4 * np.pi, 0.8 * np.pi]) - 1)
    assert found.table()["growth_rate"] == pytest.approx(rates.max(axis=1), abs=1e-8)


def test_the_result_is_saved_tabulated_and_drawn(tmp_path):
    found = landau_waves()
    pm.save(found, tmp_path / "waves.npz")
    loaded = pm.load(tmp_path / "waves.npz")
    assert str(loaded) == str(found)
    pm.write_csv(loaded, tmp_path / "waves.csv")
    table = np.genfromtxt(tmp_path / "waves.csv", delimiter=",", names=True, usecols=(0, 1))
    assert table["period"] == pytest.approx(landau.period(table["k"]))
    upper, lower = loaded.plot().figure.axes
    stable = next(line for line in upper.lines if line.get_label() == "stable")
    assert stable.get_ydata() == pytest.approx(landau.period(stable.get_xdata()))
    assert lower.get_ylabel() == "growth rate"
    with pytest.raises(pm.InputError, match="growth_rate"):
        found.plot(y="rate")


def test_the_command(tmp_path, capsys):
    (tmp_path / "model.toml").write_text(landau.MODEL)
    words = ["waves", str(tmp_path / "model.toml"), "--engine", "native", "--out", str(tmp_path)]
    assert main(words) == 2 and "--nodes" in capsys.readouterr().err
    assert main([*words, "--nodes", "3", "--json"]) == 0
    waves = json.loads(capsys.readouterr().out)["waves"]
    assert [wave["period"] for wave in waves] == pytest.approx(landau.period(np.arange(-1, 2) / 3))
    assert len(pm.load(tmp_path / "waves.npz")) == 3


def test_a_ring_without_waves_gives_an_empty_list():
    found = pm.find_waves(pm.Ring({"x": "x[1] + x[-1] - 3*x"}), 4, engine="native")
    assert not list(found) and len(found.missing) == 4 and "dies out" in str(found)
    assert found.plot().get_ylabel() == "period"


def test_a_forgotten_angle_is_named():
    with pytest.raises(pm.NoWaveError, match="angles="):
        pm.find_waves(pm.Ring({"th": "1 + sin(th[1] - th)"}), 4, engine="native")
