"""Finding Octave and DDE-Biftool, and what happens where they are missing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pyddemsc.engine.biftool import locate
from pyddemsc.errors import EngineError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in programs are shell scripts")


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with nothing installed, whose PATH is the folder ``bin``."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("OCTAVE_EXECUTABLE", "DDEBIFTOOL_PATH", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(locate, "_usual_places", lambda platform: [])
    return tmp_path


def program(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("#!/bin/sh\nexit 1\n")
    path.chmod(0o755)
    return str(path)


def named_files(root, without=()):
    folder = root / "ddebiftool"
    folder.mkdir(parents=True)
    for name in set(locate.CALLED_FUNCTIONS) - set(without):
        (folder / f"{name}.m").touch()
    return folder


def test_octave_is_taken_in_order_of_preference(bare, monkeypatch):
    assert locate.octave_executable() is None
    for name in ("octave", "octave-cli"):
        expected = program(bare / "bin" / name)
        assert locate.octave_executable() == expected
    expected = program(bare / "my tools" / "octave")
    monkeypatch.chdir(bare)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", "my tools/octave")
    assert locate.octave_executable() == expected


def test_the_variable_may_hold_arguments(bare, monkeypatch):
    flatpak, spaced = program(bare / "bin" / "flatpak"), program(bare / "my tools" / "octave")
    for text, expected in [
        ("flatpak run org.octave.Octave", [flatpak, "run", "org.octave.Octave"]),
        (f'"{spaced}" --no-window-system', [spaced, "--no-window-system"]),
        (f'"{spaced}"', [spaced]),
    ]:
        monkeypatch.setenv("OCTAVE_EXECUTABLE", text)
        assert locate.octave_command() == expected


@pytest.mark.parametrize("launcher", ["octave-launch.exe", "octave.exe", "mingw64/bin/octave.exe"])
def test_a_launcher_of_windows_gives_way_to_the_program(bare, monkeypatch, launcher):
    expected = program(bare / "Octave-9.4.0" / "mingw64" / "bin" / "octave-cli.exe")
    monkeypatch.setenv("OCTAVE_EXECUTABLE", program(bare / "Octave-9.4.0" / launcher))
    assert locate.octave_command() == [expected]


def test_the_newest_windows_installation_comes_first(tmp_path, monkeypatch):
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    older, newer = (
        Path(program(tmp_path / f"GNU Octave/Octave-{version}/mingw64/bin/octave-cli.exe"))
        for version in ("9.4.0", "10.1.0")
    )
    assert locate._usual_places("win32") == [newer, older]


@pytest.mark.parametrize("inside", ["", "ddebiftool"])
def test_the_variable_names_the_root_or_the_folder(bare, monkeypatch, inside):
    folder = named_files(bare / "copy")
    program(bare / "bin" / "octave")
    assert not locate.is_installed()
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(bare / "copy" / inside))
    assert locate.require_biftool() == folder
    assert locate.is_installed()


@pytest.mark.parametrize("variable", ["DDEBIFTOOL_PATH", "OCTAVE_EXECUTABLE"])
def test_a_wrong_variable_never_falls_back(bare, monkeypatch, variable):
    program(bare / "bin" / "octave")
    named_files(locate.data_folder() / "copy")
    locate.pointer_file().write_text("copy\n")
    assert locate.is_installed()
    monkeypatch.setenv(variable, str(bare / "typo"))
    for ask in (locate.is_installed, locate.require_biftool):
        with pytest.raises(EngineError, match=f"{variable} is .*typo"):
            ask()


def test_all_that_is_missing_is_named_with_its_remedy(bare, monkeypatch):
    monkeypatch.setattr(locate, "has_oct2py", lambda: False)
    with pytest.raises(EngineError) as caught:
        locate.require_biftool()
    for remedy in ("apt install", "brew install", "winget", "pip install oct2py", "pyddemsc setup"):
        assert remedy in str(caught.value)


def test_another_version_is_refused_by_the_names_it_lacks(bare, monkeypatch):
    program(bare / "bin" / "octave")
    folder = named_files(bare / "old", without=["dde_coll_eva", "dde_psol_create"])
    monkeypatch.setenv("DDEBIFTOOL_PATH", str(folder))
    with pytest.raises(EngineError, match="lacks dde_coll_eva, dde_psol_create:"):
        locate.require_biftool()


def test_looking_imports_no_oct2py_and_starts_nothing():
    code = (
        "import sys, psutil, pyddemsc\n"
        "from pyddemsc.engine.biftool import locate, session\n"
        "locate.is_installed()\n"
        "print('oct2py' in sys.modules, psutil.Process().children())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False []\n"


@pytest.mark.parametrize(
    ("required", "summary"), [("", "1 passed, 2 skipped"), ("1", "1 passed, 2 errors")]
)
def test_marked_tests_skip_unless_they_are_required(bare, monkeypatch, required, summary):
    shutil.copy(Path(__file__).parents[1] / "conftest.py", bare)
    (bare / "test_marks.py").write_text(
        "import pytest\n"
        "def test_engines(engine): assert engine == 'native'\n"
        "@pytest.mark.octave\n"
        "def test_octave(): assert False\n"
    )
    monkeypatch.setenv("PYDDEMSC_REQUIRE_BIFTOOL", required)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", "absent")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "-ra", "--disable-warnings"]
    output = subprocess.run(command, cwd=bare, capture_output=True, text=True).stdout
    assert summary.split(", ")[0] in output and summary.split(", ")[1] in output
    assert "OCTAVE_EXECUTABLE is 'absent'" in output
