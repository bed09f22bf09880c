import json
from pathlib import Path

import pytest

from pyddemsc.cli import main

DATA = Path(__file__).parents[1] / "data" / "format1"
FILES = {"LANDAU": "landau.toml", "WAVE": "wave.npz", "FAMILY": "family.npz"}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its output and its messages."""
    monkeypatch.chdir(tmp_path)

    def command(text, status=0):
        name, *words = (str(DATA / FILES[w]) if w in FILES else w for w in text.split())
        engine = [] if name in ("export", "spreading") else ["--engine", "native"]
        try:
            code = main([name, *engine, *words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out, err

    return command
