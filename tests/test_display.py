"""Results show a short summary in a notebook, as text and as HTML."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.display import Shown, Summary, cell

DATA = Path(__file__).parent / "data"
SHOWN = {
    "format1/boundary": "kind    eckhaus",
    "format1/bundle": "exponent       -0.146517 +0.558581i",
    "format1/chromatic": "pattern     A, B",
    "format1/curve": "highest Re λ  0\n",
    "format1/curves": "all sizes  stable",
    "format1/diagram": "eckhaus   (0.126118, 0.02)",
    "format1/expansion": "curvature       -0.414214",
    "format1/family": "eckhaus at alpha",
    "format1/hopf": "Hopf point at alpha = -0.7071067812",
    "format1/response": "x         -0.59198  0.59198",
    "format1/ring": "x' =        (alpha - x^2 - y^2)*x",
    "format1/scan": "8 nodes    2 stable",
    "format1/simulation": "Simulation of 8 nodes",
    "format1/sizes": "  8, 16, 24, 32",
    "format1/special": "period 4.859786729",
    "format1/stability": "8 nodes: stable\nleading exponent -0.14651",
    "format1/torus": "shape   (5, 3)",
    "format1/wave": "parameters  alpha = 1, beta = 2",
    "format2/arcs": "open ends",
    "format2/isostable": "Isostable response",
    "format2/lattice": "only right of  -0.3",
    "format2/waves": "1/2  2.772742187  0.721308  unstable",
}


def saved(name):
    return pm.load(DATA / f"{name}.npz")


def shown(result):
    """The text, once the HTML is known to be well formed and to have the same words."""
    bundle = result._repr_mimebundle_(include=None, exclude=None)
    assert bundle["text/html"] == result._repr_html_()
    words = " ".join(ElementTree.fromstring(bundle["text/html"]).itertext()).split()
    assert words == bundle["text/plain"].split()
    return bundle["text/plain"]


@pytest.mark.parametrize("name", SHOWN)
def test_each_kind_of_result(name):
    assert SHOWN[name] in shown(saved(name))


def test_every_public_result_has_a_summary():
    classes = [each for name in pm.__all__ if isinstance(each := getattr(pm, name), type)]
    results = [each for each in classes if not issubclass(each, BaseException)]
    assert [each for each in results if getattr(each, "_summary", None) is Shown._summary] == []
    assert [each for each in results if not issubclass(each, Shown)] == []


def test_points_and_comparisons():
    point, place = saved("format1/family").points[0], saved("format1/scan").points[1]
    assert "curvature  -0.414214" in shown(point) and "8 nodes: stable" in shown(place)
    assert repr(point) == "<FamilyPoint at 1: stable, curvature -0.414214>"
    assert repr(place) == "<ScanPoint at alpha = 1: stable>"
    one = np.ones(1)
    comparison = pm.Comparison("family", "native", one, one, one, one, one, one + 1e-3, one)
    assert "largest difference in T  1.0e-03" in shown(comparison)


def test_a_run_that_has_no_points():
    family = replace(saved("format1/family"), points=(), special_points=(), reason="it stalled")
    boundary = replace(
        saved("format1/boundary"), points=(), values=np.zeros(0), reason="it stalled"
    )
    for run in (family, boundary):
        assert "stopped early  it stalled" in shown(run) and " of 0 " in repr(run)


def test_a_lattice_is_not_judged_just_to_be_shown(monkeypatch):
    msc = saved("format2/lattice")
    with monkeypatch.context() as patch:
        patch.setattr("pyddemsc.curves.judged.stability_if_any", None)
        assert "call .stability()" in shown(msc) and repr(msc).endswith("engine native>")
    msc._verdicts[None] = replace(saved("format1/stability"), verdict="unstable")
    assert "all sizes      unstable" in shown(msc) and "unstable on large tori" in repr(msc)


def test_users_text_is_escaped():
    text = '<script>alert("&")</script>'
    page = Summary(text, {text: text}, {text: [text]}, [text]).html()
    assert "<script" not in page and list(ElementTree.fromstring(page).itertext()) == [text] * 6
    assert "# <b>" in shown(pm.Ring({"u": "u[1] - u  # <b>"}))


def test_long_parts_are_cut_short_unless_printed():
    summary = Summary("Long", {"sum": "x + " * 5000}, {"n": np.arange(10**6)}, ["note"] * 99)
    lines = summary.text().splitlines()
    assert len(summary.text()) < 600 and lines[7:10] == ["4", "...", "999995"]
    assert "1000000 rows in all" in lines
    found = saved("format2/waves")
    many = replace(found, waves=found.waves * 20, stabilities=found.stabilities * 20)
    assert (str(many).count("synchrony"), shown(many).count("synchrony")) == (40, 10)


def test_the_reasons_of_a_long_note_are_folded():
    page = Summary("", notes=["Short: kept", "No <wave>: " + "a & b " * 30]).html()
    assert "<div>Short: kept</div><details><summary>No &lt;wave&gt;:</summary>a &amp; b" in page


def test_values():
    values = None, np.nan, complex(np.nan), -0.0, 2j, np.eye(2), list(range(99))
    texts = "-", "-", "-", "0", "2i", "((1, 0), (0, 1))", "(0, 1, 2, 3, 4, 5, 6, 7, ...)"
    assert tuple(map(cell, values)) == texts


def test_showing_never_raises():
    assert "cannot be summarised" in shown(replace(saved("format1/wave"), profile=None))


def test_a_notebook_gets_one_output_for_each_cell(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path / "runtime"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    load = f"import pyddemsc as pm\nmsc = pm.load({str(DATA / 'format1' / 'curves.npz')!r})\nmsc"
    run = "pm.master_stability_curves(msc.wave, engine='native', progress=True);"
    cells = [nbformat.v4.new_code_cell(code) for code in (load, "msc.plot();", run)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, timeout=60, kernel_name="python3").execute()
    (summary,), (picture,), (bar,) = (each.outputs for each in notebook.cells)
    assert "<table" in summary.data["text/html"] and "image/png" in picture.data
    assert bar.data["text/plain"].startswith("Curves (native): 100%")
