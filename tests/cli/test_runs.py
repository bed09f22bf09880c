"""What every command does when it stops short, is terminated, or finds its files taken."""

import signal
import sys
from pathlib import Path

import pytest

import pyddemsc as pm
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.spectrum import Spectrum
from pyddemsc.progress import Progress

DATA = Path(__file__).parents[1] / "data"
DIAGRAM = "--parameter alpha --span -0.02,0.02 --wavenumbers 0.123,0.127 --levels 2"
# Each command, and one of the files that it writes.
COMMANDS = {
    "waves LANDAU --nodes 2": "waves.csv",
    "curves LANDAU --wave WAVE --min-real 0": "wave.csv",
    "family LANDAU --wave WAVE --to 0.126": "family.npz",
    "boundary FAMILY --parameter k --to 0.126": "boundary.png",
    f"diagram LANDAU --wave WAVE {DIAGRAM}": "diagram.npz",
    "spreading LANDAU --wave WAVE": "spreading.npz",
    "scan LANDAU --wave WAVE --grid alpha=1 --workers 1": "scan.csv",
    "export LANDAU --wave WAVE": "sys_cond.m",
}
every_command = pytest.mark.parametrize("text", COMMANDS, ids=lambda text: text.split()[0])


@pytest.fixture
def meanwhile(monkeypatch):
    """Has something happen once, in the midst of a command's work."""

    events = []

    def hooked(original):
        def method(*arguments, **options):
            while events:
                events.pop()()
            return original(*arguments, **options)

        return method

    for kind, name in (Progress, "advance"), (Spectrum, "__init__"):
        monkeypatch.setattr(kind, name, hooked(getattr(kind, name)))
    return events.append


@every_command
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM")
def test_the_status_tells_which_signal_came(command, meanwhile, text):
    for number in signal.SIGTERM, signal.SIGINT:
        meanwhile(lambda number=number: signal.raise_signal(number))
        assert "interrupted" in command(text, 128 + number)[1]


@every_command
def test_a_file_that_appears_is_kept_and_so_is_the_result(command, meanwhile, text):
    theirs = Path("results", COMMANDS[text])
    meanwhile(lambda: (theirs.parent.mkdir(exist_ok=True), theirs.write_text("theirs")))
    facts, err = command(f"{text} --json --quiet", 2)
    (ours,) = Path("results").glob(f"*/{theirs.name}")
    assert theirs.read_bytes() == b"theirs" != ours.read_bytes() and str(ours.parent) in err
    assert {Path(name) for name in facts["files"]} == set(ours.parent.iterdir())
    left = {path.name for path in Path("results").iterdir()} - {"scan.json", "points"}
    assert left == {theirs.name, ours.parent.name}


def test_a_folder_that_vanishes_is_made_again(command, meanwhile):
    meanwhile(Path("results").rmdir)
    command("family LANDAU --wave WAVE --to 0.126")
    assert sorted(path.suffix for path in Path("results").iterdir()) == [".csv", ".npz", ".png"]


def test_an_interrupt_while_drawing_keeps_the_result(command, monkeypatch):
    monkeypatch.setattr(pm.Family, "plot", lambda *_: signal.raise_signal(signal.SIGINT))
    command("family LANDAU --wave WAVE --to 0.126", 130)
    assert pm.load("results/family.npz").complete


def test_a_boundary_that_stops_short(command):
    facts, _ = command("boundary FAMILY --parameter k --to 0.2 --max-points 3 --json", 3)
    assert not facts["complete"] and len(pm.load("results/boundary.npz")) == 3


@pytest.mark.filterwarnings("always::pyddemsc.errors.Incomplete")
def test_a_diagram_that_loses_a_boundary(command, monkeypatch):
    def fail(*_, **__):
        raise ConvergenceError("no start")

    monkeypatch.setattr("pyddemsc.diagram.edges.build_boundary", fail)
    monkeypatch.setattr("pyddemsc.diagram.work._MOST_ADDED", 0)
    facts, _ = command(f"diagram LANDAU --wave WAVE {DIAGRAM} --json", 3)
    assert not facts["complete"] and any("no start" in note for note in facts["notes"])


def test_a_scan_with_a_failed_point(command):
    text = "scan LANDAU --wave WAVE --grid alpha=1,1.1 --workers 1 --json"
    assert command(text)[0]["complete"]
    point = next(Path("results/points").iterdir())
    point.write_text(point.read_text().replace('"failure": ""', '"failure": "It broke."'))
    assert not command(text, 3)[0]["complete"]


def test_an_export_leaves_an_earlier_curve_alone(command):
    Path("results").mkdir()
    Path("results/curve.csv").write_text("mine")
    assert "already holds curve.csv" in command("export LANDAU --wave WAVE", 2)[1]


@pytest.mark.parametrize("text", ["curves", "spreading", "export", "scan --grid g=0.4"])
def test_a_modulated_wave_is_refused_before_it_is_continued(command, text):
    path = DATA / "format4" / "modulated.npz"
    equations = pm.load(path).ring.equations.items()
    lines = ['complex = ["z"]', "[equations]", *(f'{name} = "{side}"' for name, side in equations)]
    Path("model.toml").write_text("\n".join([*lines, "[parameters]", "g = 0.5", "D = 1.4"]))
    err = command(f"{text} model.toml --wave {path}", 2)[1]
    assert "modulated wave is not periodic" in err and "Continuing" not in err
