"""XPPAUT's output.dat has no header, and lists the variables as its file declares them."""

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.cli import main

ENDS_FIRST = """
x0'=1+sin(x1-x0)-0.2*sin(x4-x0)
x4'=1+sin(x0-x4)-0.2*sin(x3-x4)
x[1..3]'=1+sin(x[j+1]-x[j])-0.2*sin(x[j-1]-x[j])
aux lag=x1-x0
init x0=0,x1=1.2,x2=2.5,x3=3.8,x4=5
done
"""


def test_end_nodes_that_come_first_are_put_in_their_places(tmp_path):
    (tmp_path / "ring.ode").write_text(ENDS_FIRST)
    times = np.linspace(0, 9, 50)
    phases = np.add.outer(times, np.arange(5))
    table = np.column_stack([times, phases[:, [0, 4, 1, 2, 3]], np.ones(50)])
    np.savetxt(tmp_path / "output.dat", table)
    _, states = pm.read_series(tmp_path / "output.dat", pm.read_model(tmp_path / "ring.ode"))
    assert states[..., 0] == pytest.approx(phases)


def test_the_command_line_takes_the_size_and_the_start_from_the_file(tmp_path):
    (tmp_path / "ring.ode").write_text(ENDS_FIRST)
    out = tmp_path / "out"
    assert (
        main(["curves", str(tmp_path / "ring.ode"), "--engine", "native", "--out", str(out)]) == 0
    )
    wave, frequency = pm.load(out / "curves.npz").wave, 1 + 1.2 * np.sin(2 * np.pi / 5)
    assert (wave.wavenumber, wave.period) == pytest.approx((-1 / 5, 2 * np.pi / frequency))
