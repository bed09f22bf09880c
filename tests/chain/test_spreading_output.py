"""A result of spreading prints, plots and saves, and has a command and a page."""

import json
import pickle
import re
import runpy
import sys
from functools import cache

import landau
import numpy as np
import pytest
from kicked_chains import Ginzburg, diffusive, ray_rate, runge_kutta
from matplotlib.figure import Figure
from oracles import at
from paper import EXAMPLES

import pyddemsc as pm
from pyddemsc.cli import main

EXACT = Ginzburg(diffusive(1), 1 / 10, 1.2)


@cache
def spread():
    return pm.spreading(EXACT.wave())


def test_it_prints_the_kind_and_the_speeds():
    assert repr(spread()) == "<Spreading: absolute, with speeds from -0.379758 to 1.07957>"
    assert re.search(r"greatest speed +1.0795673 \(error", str(spread()))
    assert "absolute" in spread()._repr_html_()


def test_it_saves_and_goes_on_from_the_file(tmp_path):
    pm.save(spread(), tmp_path / "a.npz")
    loaded = pm.load(tmp_path / "a.npz")
    assert str(loaded) == str(spread())
    assert loaded.growth(3.0) == pytest.approx(EXACT.bound(3.0), abs=1e-8)
    assert pickle.loads(pickle.dumps(loaded)).growth(0.5) == spread().growth(0.5)
    pm.write_csv(loaded, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("velocity,growth,error,bound")


def test_a_file_of_format_4_loads():
    loaded = pm.load(EXAMPLES.parent / "tests" / "data" / "format4" / "spreading.npz")
    assert loaded.kind == "stable" and loaded.speeds == pytest.approx((0.3, 0.3))
    assert loaded.growth(0.0) == pytest.approx(2 * np.sqrt(0.1) - 0.7, abs=1e-9)


def test_the_plot_of_the_growth_rate():
    ax = spread().plot(Figure().subplots())
    lines = {line.get_label(): line for line in ax.lines}
    assert lines["growth rate"].get_ydata().max() == pytest.approx(EXACT.height(0.0), abs=1e-8)
    assert tuple(lines["speeds"].get_xdata()) == spread().speeds


def test_the_kick_grows_between_its_rays():
    ax = pm.plot_kick(spread(), Figure().subplots())
    last, edges = ax.collections[0].get_array()[-1], ax.collections[0].get_coordinates()[0, :, 0]
    grown = edges[:-1][last > -1.5]
    rays = [line.get_xdata()[-1] for line in ax.lines]
    assert [grown.min(), grown.max()] == pytest.approx(rays, abs=0.06 * np.ptp(rays))


def test_bad_arguments_are_refused():
    lattice = Ginzburg(((0.5, (1, 0), 0), (0.5, (0, 1), 0)), (0.0, 0.0)).wave()
    for call, words in [
        (lambda: pm.spreading(EXACT.model()), "Expected a Wave"),
        (lambda: pm.spreading(lattice), "give the direction"),
        (lambda: pm.spreading(lattice, direction=(0, 0)), "must not be 0"),
        (lambda: pm.spreading(spread().wave, direction=(1, 0)), "one number"),
        (lambda: spread().growth(1j), "real numbers"),
        (lambda: pm.plot_kick(spread().wave), "Expected a Spreading"),
        (lambda: pm.plot_kick(spread(), duration=-1), "positive"),
    ]:
        with pytest.raises(pm.InputError, match=words):
            call()


@pytest.mark.parametrize("phi", [0.3 + 0.2j, np.array([0.1, 0.3 + 0.2j])])
def test_a_curve_refuses_a_complex_phi(phi):
    curve = pm.curve_through_zero(landau.wave(), engine="native")
    with pytest.raises(pm.InputError, match="spreading"):
        curve(phi)
    assert curve(0.3 + 0j) == pytest.approx(landau.exponent(0.1, 0.3), abs=1e-7)


def test_the_command(tmp_path, capsys):
    (model := tmp_path / "landau.toml").write_text(landau.MODEL)
    pm.save(landau.wave(0.2), tmp_path / "wave.npz")
    command = [
        "spreading",
        str(model),
        "--wave",
        str(tmp_path / "wave.npz"),
        "--out",
        str(tmp_path),
    ]
    assert main([*command, "--velocity=-0.5", "--kick", "--json"]) == 0
    facts, exact = json.loads(capsys.readouterr().out), Ginzburg(((1, 1, 0),), 0.2)
    assert facts["kind"] == "convective"
    assert facts["speeds"] == pytest.approx(exact.speeds(), abs=1e-7)
    assert facts["rates"][0]["growth"] == pytest.approx(exact.bound(-0.5), abs=1e-7)
    assert list(pm.load(tmp_path / "spreading.npz").speeds) == facts["speeds"]
    assert (tmp_path / "kick.png").stat().st_size > 10_000
    assert main([*command, "--force"]) == 0
    assert "convective (a disturbance grows" in capsys.readouterr().out


def test_the_page_prints_what_it_says(capsys, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    page = (EXAMPLES.parent / "docs" / "spreading.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S))
    exec(code, {})
    assert capsys.readouterr().out == "".join(re.findall(r"^# (.*\n)", code, re.M)) != ""


def test_jams_spread_upstream_through_the_cars_but_not_along_the_road(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "gallery")
    monkeypatch.setattr(sys, "argv", ["jams", "--out", str(tmp_path)])
    script = runpy.run_path(str(EXAMPLES / "gallery" / "jams.py"), run_name="__main__")
    jams, copies = script["spread"], 300
    assert jams.kind == "convective" and jams.speeds[1] < 0
    least, greatest = script["road_speeds"](jams)
    assert least < 0 < greatest

    def rates(_, state):
        (h, v), (gap, speed) = state[:6].T, state[6:].T
        slopes = np.tile(np.cosh(h - 2) ** -2, copies)
        ring = [at(v, 1) - v, np.tanh(h - 2) + np.tanh(2) - v]
        return np.hstack([ring, [at(speed, 1) - speed, slopes * gap - speed]]).T

    start = np.vstack([jams.wave.state(6), np.zeros((6 * copies, 2))])
    start[6 + 3 * copies, 1] = 1
    times = np.linspace(500, 1400, 200)
    logs = np.log(np.abs(runge_kutta(rates, start, times, 0.4)[:, 6:, 1]) + 1e-300)
    for edge in jams.speeds:
        assert ray_rate(logs, times, edge) == pytest.approx(0, abs=5e-4)
    assert ray_rate(logs, times, -0.53) == pytest.approx(jams.growth(-0.53), abs=5e-4)
