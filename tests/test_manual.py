"""The manual's code runs, and prints what its comments say."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.cli.main import build_parser

ROOT = Path(__file__).parents[1]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.M | re.S)


def assert_printed(expected, capsys):
    printed = capsys.readouterr().out
    matches = doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS)
    assert expected and matches, printed


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples" / "fhn.toml", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/questions.md",
        "docs/tutorial.md",
        "docs/families.md",
        "docs/delays.md",
        "docs/lattices.md",
        "docs/mechanics.md",
        "docs/drives.md",
        "docs/existing.md",
        "docs/data.md",
        "docs/engines.md",
        "docs/cells.md",
        "docs/patterns.md",
        "docs/fronts.md",
        "docs/after.md",
        "docs/spreading.md",
    ],
)
def test_the_python_code(page, capsys):
    Path("node.ode").write_text(blocks("docs/existing.md", "text")[1])
    code = "".join(blocks(page, "python"))
    exec(code, {})
    assert_printed("".join(re.findall(r"^# (.*\n)", code, re.M)), capsys)


def test_the_scan_example():
    names = {}
    exec(blocks("docs/scans.md", "python")[0].replace("progress=True", "engine='native'"), names)
    assert names["result"].array("curvature").shape == (5, 2)
    assert names["result"].array("period")[2] == pytest.approx([29.56998654, 27.79939353])


def test_the_readmes_main_job(capsys):
    command = blocks("README.md", "sh")[0].split(".venv/bin/pyddemsc")[1]
    assert main([*shlex.split(command), "--engine", "native"]) == 0
    assert_printed(blocks("docs/cli.md", "console")[0].partition("\n")[2], capsys)


@pytest.mark.long
def test_the_readmes_picture():
    figure = runpy.run_path(str(ROOT / "examples" / "overview.py"))["draw"]("native")
    diagram, spread, lattice = figure.axes[2:]
    assert "Eckhaus" in " ".join(diagram.get_legend_handles_labels()[1])
    assert spread.get_title() == "A convective instability"
    assert lattice.get_title() == "A stable lattice wave"


def test_the_commands_of_the_reference_parse():
    lines = re.findall(r"(?:^    |^\| `)pyddemsc ([^`\n]*)", text("docs/cli.md"), re.M)
    parsed = [build_parser().parse_args(shlex.split(line)) for line in lines]
    assert len(parsed) == 11


def test_the_tutorials_commands():
    Path("brusselator.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    for line in blocks("docs/tutorial.md", "sh")[0].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert pm.load("tour/boundary.npz").values[-1] == 2.4


def test_ci_runs_the_readmes_test_command():
    steps = blocks("README.md", "sh")[1].strip().split(" && ")
    assert "\n".join(steps) in text(".ci/run")


def test_the_reference_has_every_public_name():
    reference = text("docs/python.md")
    assert [name for name in pm.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_links_lead_to_files_and_headings():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https:)([\w./]*)(?:#([\w-]+))?\)", text(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text(target), re.M)
                assert anchor in [each.lower().strip("?").replace(" ", "-") for each in headings], (
                    page
                )
