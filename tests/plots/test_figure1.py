"""The script of the paper's Figure 1 gives the numbers of its text and of the full monodromy."""

import runpy
import sys
from pathlib import Path

from pytest import approx

SCRIPT = Path(__file__).parents[2] / "examples" / "figure1.py"


def test_figure1(tmp_path, monkeypatch):
    picture = tmp_path / "new" / "figure1.png"
    monkeypatch.setattr(sys, "argv", ["figure1.py", "--engine", "native", "--out", str(picture)])
    msc = runpy.run_path(str(SCRIPT), run_name="__main__")["msc"]
    assert msc.wave.period == approx(29.5699865397, abs=1e-8)
    assert msc.wave.speed == approx(0.6764, abs=5e-5)
    leading = [0, -0.0242829651, -0.0242829651, -0.072584506, -0.072584506, -0.0816665576]
    assert msc.exponents(20)[:6].real == approx(leading, abs=1e-8)
    assert [len(msc.exponents(nodes)) for nodes in (20, 100)] == [22, 110]
    assert [msc.stability(nodes).verdict for nodes in (20, 100, None)] == ["stable"] * 3
    assert picture.read_bytes().startswith(b"\x89PNG")
