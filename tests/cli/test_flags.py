"""Messages on the command line name flags, and not Python's arguments."""

import numpy as np
import pytest

from pyddemsc.cli import main
from pyddemsc.cli.flags import in_flags

FLAGS = ["--nodes", "--k", "--min-real", "--effort", "--initial", "--header", "--engine", "--set"]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give nodes=, or a state as initial=.", "Give --nodes, or a state as --initial."),
        ("Move min_real, or raise effort.", "Move --min-real, or raise --effort."),
        ('engine="native" is quicker.', "--engine native is quicker."),
        ("Give it as wavenumber (--k), such as 1/8.", "Give it as --k, such as 1/8."),
        ('Set min_real="auto" (--min-real auto).', "Set --min-real auto."),
        ("Say header=True or False (--header yes or no).", "Say --header yes or no."),
        ("Give a shape as --nodes, or as nodes=.", "Give a shape as --nodes."),
        ("Reach it with continue_wave.", "Reach it with `pyddemsc family`."),
        ("Continue it with rings=[N].", "Continue it with `pyddemsc family --rings N`."),
    ],
)
def test_arguments_become_flags(message, expected):
    assert in_flags(message, FLAGS) == expected


@pytest.mark.parametrize(
    "message",
    [
        "On 20 nodes the initial state dies out. Give another as state=.",
        "Cannot read runs/min_real.toml or min_real.csv: there is no parameter 'min_real'.",
        "XPPAUT reads it as nodes=0.\n    par nodes= 3, min_real=",
    ],
)
def test_prose_and_the_users_own_words_stay(message):
    assert in_flags(message, FLAGS) == message


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("curves fhn --nodes 20 --effort -1", "error: --effort must be positive"),
        ("curves fhn --nodes 20 --spacing 2", "error: --spacing needs a position"),
        ("curves fhn --series run.csv", "give the --order"),
    ],
)
def test_errors_of_commands(words, expected, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("run.csv", np.linspace(0, 1, 70).reshape(10, 7))
    assert main(words.split()) == 2
    assert expected in capsys.readouterr().err
