"""Imports point against the flow of data, and the released names stay."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

import pyddemsc as pm

PACKAGE = Path(pm.__file__).parent
# A folder imports only from itself and from those before it. Single modules come before them all.
ORDER = [
    *(
        "language",
        "model",
        "bvp",
        "wave",
        "floquet",
        "problem",
        "engine",
        "workers",
        "curves",
        "chain",
    ),
    *("modulated", "family", "finding", "diagram", "scans", "files", "saving", "validation"),
    *("plots", "cli", "__main__"),
]
RELEASED = """
    Boundary Bundle Chromatic Comparison ConvergenceError Curve Diagram EngineError Error Family
    FamilyPoint FileError HopfPoint Inaccurate InputError Interrupted LimitError LongWaveExpansion
    MasterStabilityCurves ModelError NoWaveError NotIsolatedError PhaseResponse Ring RingSizes Scan
    ScanPoint Simulation SpecialPoint Stability StoppedEarly Torus Wave bundle_phi
    compare_with_authors continue_boundary continue_from_hopf continue_wave correct_wave
    curve_through_zero diagnose engine_name export_octave find_hopf find_wave floquet_bundle
    floquet_exponents load long_wave_expansion master_stability_curves phase_response plot_boundary
    plot_curves plot_diagram plot_dispersion plot_family plot_lattice plot_profile plot_spacetime
    read_model read_profile read_series read_state save scan simulate stability_diagram
    switch_branch wave_from_series write_csv
"""
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported(node, package, function=None):
    """The package's modules that the code imports anywhere, except ``plots`` in a ``plot``."""
    names = []
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        members = [f"{home}.{alias.name}" for alias in node.names]
        names = [member if member in MODULES else home for member in members]
    for name in names:
        if name in MODULES and not (function == "plot" and name.startswith("pyddemsc.plots")):
            yield name
    for child in ast.iter_child_nodes(node):
        yield from imported(
            child, package, node.name if type(node) is ast.FunctionDef else function
        )


@pytest.fixture(scope="module")
def graph():
    found = {}
    for name, path in MODULES.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        found[name] = set(imported(ast.parse(path.read_text(encoding="utf-8")), package))
    # The package's own __init__ loads its names only when they are used.
    return {name: targets - {"pyddemsc"} for name, targets in found.items() if name != "pyddemsc"}


def rank(module):
    part = module.split(".")[1]
    return ORDER.index(part) if part in ORDER or (PACKAGE / part).is_dir() else -1


def test_imports_follow_the_order_of_the_folders(graph):
    assert "pyddemsc.cli.start" in graph["pyddemsc.cli.curves"], "functions are searched too"
    assert [(a, b) for a, targets in graph.items() for b in targets if rank(b) > rank(a)] == []


def test_no_modules_import_each_other_in_a_circle(graph):
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_the_released_names_still_import():
    assert [name for name in RELEASED.split() if name not in pm.__all__] == []
    assert [name for name in pm.__all__ if getattr(pm, name).__name__ != name] == []
    series = importlib.import_module("pyddemsc.files.series")
    for name in ("read_profile", "read_series", "read_state"):
        assert getattr(series, name) is getattr(pm, name)
