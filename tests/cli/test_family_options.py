"""What the command family judges."""

import json

import landau
import pytest

import pyddemsc as pm
from pyddemsc.cli import main


@pytest.fixture
def family(tmp_path, capsys):
    (tmp_path / "model.toml").write_text(landau.MODEL)
    pm.save(landau.wave(1 / 6, 2.0), tmp_path / "wave.npz")

    def run(*more):
        start = [
            str(tmp_path / "model.toml"),
            "--set",
            "alpha=2",
            "--wave",
            str(tmp_path / "wave.npz"),
        ]
        job = ["--parameter", "alpha", "--to", "0.2", "--engine", "native", "--out", str(tmp_path)]
        return main(["family", *start, *job, "--force", "--quiet", *more]), capsys.readouterr()

    return run


def test_long_waves_and_the_stretches_of_a_ring(family):
    status, printed = family("--stability", "long-waves", "--rings", "6", "--json")
    facts = json.loads(printed.out)
    assert [each["verdict"] for each in facts["stretches"]] == ["undetermined", "unstable"]
    assert facts["stretches"][0]["to"] == pytest.approx(landau.eckhaus_alpha(1 / 6))
    stable, unstable = facts["rings"][0]["stretches"]
    assert (status, stable["verdict"], unstable["verdict"]) == (0, "stable", "unstable")
    growth = landau.exponent(1 / 6, 1.0471975511965976, alpha=stable["to"]).real
    assert growth == pytest.approx(0, abs=1e-7)


def test_spreading_and_options_without_effect(family):
    assert "  convective from 1 to" in family("--spreading", "--to", "0.9")[1].out
    assert "Special points: none" in family("--stability", "no")[1].out
    for more in (["--rings", "6"], ["--spreading"]):
        status, printed = family("--stability", "no", *more)
        assert status == 2 and "--stability" in printed.err
