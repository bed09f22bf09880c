import shutil
from pathlib import Path

import numpy as np
import pytest
from scan_support import Inline, assert_closed_form, landau, landau_wave, saved

import pyddemsc as pm
from pyddemsc.scans.run import scan


@pytest.fixture(scope="module")
def wave():
    return landau_wave()


def run(start, grid, folder, **options):
    executor = Inline()
    result = scan(start, grid, folder=folder, executor=executor, **{"engine": "native", **options})
    return result, executor.ran


def test_a_larger_grid_computes_only_its_new_points(wave, tmp_path):
    first, _ = run(wave, {"alpha": [0.3, 1]}, tmp_path, rings=[8])
    grid = {"beta": [3, 4], "alpha": [0.1 + 0.2, 1]}
    second, ran = run(landau_wave(phase=1.0), grid, tmp_path, rings=[8])
    assert [values["beta"] for values in ran] == [4, 4] and second.reused == 2
    assert second.points[0].stabilities == first.points[0].stabilities
    assert_closed_form(second)


def test_another_scans_folder_is_refused_and_untouched(wave, tmp_path):
    folder, grid = tmp_path / "out", {"alpha": [1]}
    run(wave, grid, folder)
    before = saved(folder), (folder / "scan.json").read_bytes()
    other_model = pm.Ring({**wave.ring.equations, "z": "-z"}, wave.ring.parameters)
    for start, options, cause in [
        (landau_wave(1 / 6), {}, "starting wave differs"),
        (landau_wave(alpha=2.0), {}, "parameters"),
        (other_model, {"nodes": 8}, "model differs"),
        (landau(), {"nodes": 8}, "simulation"),
        (wave, {"rings": [8]}, r"rings: \[\] there, \[8\] here"),
        (wave, {"engine": "biftool"}, "engine"),
        (wave, {"min_real": -1}, "min_real"),
    ]:
        with pytest.raises(pm.FileError, match=cause):
            run(start, grid, folder, **options)
    assert (saved(folder), (folder / "scan.json").read_bytes()) == before

    run(landau_wave(1 / 6), grid, tmp_path / "other")
    shutil.copytree(tmp_path / "other/points", folder / "points", dirs_exist_ok=True)
    with pytest.raises(pm.FileError, match="point of another scan"):
        run(wave, grid, folder)
    (folder / "scan.json").write_text("[1]")
    with pytest.raises(pm.FileError, match="cannot read"):
        run(wave, grid, folder)
    (folder / "scan.json").unlink()
    with pytest.raises(pm.FileError, match="no scan.json"):
        run(wave, grid, folder)


def test_a_folder_from_when_scans_had_a_tolerance_resumes(wave, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data" / "scan1", tmp_path / "scan")
    result, ran = run(wave, {"alpha": [1, 2]}, folder, rings=[8], min_real="auto")
    assert ran == [{"alpha": 2}] and result.reused == 1
    assert_closed_form(result)


def test_an_automatic_cut_leaves_out_only_a_strongly_damped_exponent():
    ring = pm.Ring({"th": "1 + K*(sin(th[1] - th) + sin(th[-1] - th))"}, {"K": 5}, angles=["th"])
    wave = pm.find_wave(ring, 5, wavenumber=1 / 5)
    rates = 10 * np.cos(2 * np.pi / 5) * (np.cos(2 * np.pi / np.array([5, 100])) - 1)
    for cut, expected in (None, rates), ("auto", [np.nan, rates[1]]):
        table = run(wave, {"K": [5]}, None, rings=[5, 100], min_real=cut)[0].table()
        assert set(table["verdict"]) == {"stable"}
        assert table["re_lambda"][1:] == pytest.approx(expected, nan_ok=True)


def test_a_damaged_point_is_computed_again(wave, tmp_path):
    run(wave, {"alpha": [1]}, tmp_path)
    next(tmp_path.glob("points/*.json")).write_text('{"scan": ')
    result, ran = run(wave, {"alpha": [1]}, tmp_path)
    assert ran == [{"alpha": 1}]
    assert_closed_form(result)


def test_a_point_with_no_wave_is_recorded_and_retried_on_request(wave, tmp_path):
    grid = {"alpha": [-2, 1]}
    result, _ = run(wave, grid, tmp_path)
    assert result.array().tolist() == ["no wave found", "stable"]
    assert "Hopf" in result.table()["failure"][0] and np.isnan(result.points[0].period)
    again, ran = run(wave, grid, tmp_path)
    assert ran == [] and again.points[0].absence == result.points[0].absence
    assert run(wave, grid, tmp_path, retry_failed=True)[1] == [{"alpha": -2}]


def test_a_worker_without_the_engine_fails_and_does_not_switch(wave, tmp_path, monkeypatch):
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(tmp_path / "nothing"))
    (point,) = run(wave, {"alpha": [1]}, None, engine="biftool")[0].points
    assert point.failure.startswith("EngineError") and not point.stabilities
    with pytest.raises(pm.EngineError):
        scan(wave, {"alpha": [1]}, engine="biftool")


def test_a_shift_of_an_angle_is_the_same_start(tmp_path):
    ring = pm.Ring({"th": "1 + sin(th[1] - th) + sin(th[-1] - th)"}, angles=["th"])
    for shift, reused in ((0, 0), (2, 2)):
        samples = shift + np.arange(16)[:, None] * 2 * np.pi / 16
        wave = pm.correct_wave(ring, samples, 2 * np.pi, 1 / 8)
        result, _ = run(wave, {"k": [1 / 8, 1 / 3]}, tmp_path)
        assert (result.reused, result.array().tolist()) == (reused, ["stable", "unstable"])
