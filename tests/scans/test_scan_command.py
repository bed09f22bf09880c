import csv
import sys

import pytest
from matplotlib.image import imread
from scan_support import command, growth, saved

from pyddemsc.cli import main
from pyddemsc.cli.scan import axis


def test_the_command_writes_a_table_and_a_map_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    arguments = command(tmp_path, "--grid", "alpha=-2:2:3", "--rings", "24", "--workers", "2")
    assert main(arguments) == 0
    printed, folder = capsys.readouterr(), tmp_path / "out"
    assert "1 no wave found" in printed.out and "3 of 3 points" in printed.err
    with open(folder / "scan.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["nodes"] == "24"]
    assert [row["verdict"] for row in rows] == ["no wave found", "stable", "stable"]
    assert float(rows[2]["re_lambda"]) == pytest.approx(growth(2, 1 / 8, 24), abs=1e-9)
    assert imread(folder / "scan.png").std() > 0
    before = saved(folder), (folder / "scan.csv").read_bytes()
    assert main(arguments) == 0
    assert "3 already saved" in capsys.readouterr().out
    assert main([*arguments, "--set", "beta=3.01", "--force"]) == 2
    assert "belongs to another scan" in capsys.readouterr().err
    assert (saved(folder), (folder / "scan.csv").read_bytes()) == before


def test_a_range_has_the_decimals_that_were_typed():
    assert axis("I", "0.1:0.3:5") == [0.1, 0.15, 0.2, 0.25, 0.3]
    assert axis("k", "1/20,-1/16") == [0.05, -0.0625]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--grid", "alpha=1:2"], "FROM:TO:COUNT"),
        (["--grid", "alpha=1:2:999999999999"], "over the limit"),
        (["--grid", "alpha=one"], "not a number"),
        (["--grid", "gamma=1"], "neither k nor"),
        (["--grid", "alpha=1", "--grid", "alpha=2"], "twice"),
        (["--grid", "alpha=1", "--simulate"], "no effect with --simulate"),
    ],
)
def test_bad_arguments(tmp_path, capsys, more, message):
    assert main(command(tmp_path, *more)) == 2
    assert message in capsys.readouterr().err


def test_a_table_of_the_user_is_not_overwritten(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/scan.csv").write_text("mine")
    assert main(command(tmp_path, "--grid", "alpha=1")) == 2
    assert (tmp_path / "out/scan.csv").read_text() == "mine"


def test_the_command_simulates(tmp_path):
    model, folder = command(tmp_path)[1], tmp_path / "out"
    options = ["--simulate", "--nodes", "8", "--grid", "k=1/8", "--engine", "native"]
    assert main(["scan", model, *options, "--out", str(folder)]) == 0
    with open(folder / "scan.csv") as file:
        (row,) = csv.DictReader(file)
    assert float(row["curvature"]) == pytest.approx(1 - 2**0.5)
