"""Master stability curves for traveling waves on rings and lattices.

The method is that of Ruschel and Giraldo, "Master stability for traveling waves on networks",
arXiv:2409.12736. Start with ``Ring``, ``find_wave`` and ``master_stability_curves``.
"""

# ruff: noqa: F401

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyddemsc.chain.compute import spreading
    from pyddemsc.chain.result import Spreading
    from pyddemsc.curves.compute import curve_through_zero
    from pyddemsc.curves.curve import Curve
    from pyddemsc.curves.lattice import LatticeCurves
    from pyddemsc.curves.master import master_stability_curves
    from pyddemsc.curves.result import MasterStabilityCurves, RingSizes
    from pyddemsc.curves.stability import Stability
    from pyddemsc.diagram.compute import stability_diagram
    from pyddemsc.diagram.result import Diagram
    from pyddemsc.engine import engine_name
    from pyddemsc.engine.biftool.doctor import diagnose
    from pyddemsc.errors import (
        ConvergenceError,
        EngineError,
        Error,
        FarFromGuess,
        FileError,
        Inaccurate,
        Incomplete,
        InputError,
        Interrupted,
        LimitError,
        ModelError,
        NotIsolatedError,
        NoWaveError,
        Slow,
        StoppedEarly,
    )
    from pyddemsc.family.boundary import Boundary, continue_boundary
    from pyddemsc.family.criticality import Criticality, criticality
    from pyddemsc.family.follow import continue_wave
    from pyddemsc.family.hopf import find_hopf
    from pyddemsc.family.result import Family, FamilyPoint, SpecialPoint
    from pyddemsc.family.switch import continue_from_hopf, switch_branch
    from pyddemsc.files.modelfile import read_model
    from pyddemsc.files.series import read_profile, read_series, read_state
    from pyddemsc.finding.census import find_waves
    from pyddemsc.finding.find import find_wave
    from pyddemsc.finding.pattern import find_pattern
    from pyddemsc.finding.result import RingWaves
    from pyddemsc.floquet.exponents import floquet_exponents
    from pyddemsc.floquet.modes.bundle import Bundle, bundle_phi, floquet_bundle
    from pyddemsc.floquet.modes.longwave import LongWaveExpansion, long_wave_expansion
    from pyddemsc.floquet.modes.response import (
        IsostableResponse,
        PhaseResponse,
        isostable_response,
        phase_response,
    )
    from pyddemsc.model.chromatic import Chromatic
    from pyddemsc.model.lattice import Lattice
    from pyddemsc.model.ring import Ring
    from pyddemsc.model.torus import Torus
    from pyddemsc.modulated.wave import ModulatedWave
    from pyddemsc.plots.census import plot_waves
    from pyddemsc.plots.curves import plot_curves, plot_dispersion
    from pyddemsc.plots.diagram import plot_diagram
    from pyddemsc.plots.families import plot_boundary, plot_family
    from pyddemsc.plots.growth import plot_bands, plot_growth
    from pyddemsc.plots.modulated import plot_torus
    from pyddemsc.plots.spreading import plot_kick, plot_spreading
    from pyddemsc.plots.waves import plot_lattice, plot_profile, plot_spacetime
    from pyddemsc.saving.archive import load, save
    from pyddemsc.saving.csvout import write_csv
    from pyddemsc.saving.octave import export_octave
    from pyddemsc.scans.result import Scan, ScanPoint
    from pyddemsc.scans.run import scan
    from pyddemsc.validation.compare import compare_with_authors
    from pyddemsc.validation.result import Comparison
    from pyddemsc.wave.cells import regroup
    from pyddemsc.wave.correct import correct_wave
    from pyddemsc.wave.hopf import HopfPoint
    from pyddemsc.wave.pattern import Pattern
    from pyddemsc.wave.series import wave_from_series
    from pyddemsc.wave.simulate import Simulation, simulate
    from pyddemsc.wave.wave import Wave

# Names load on first use, so that the command line starts without NumPy and sympy.
_EXPORTS = {
    "errors": "ConvergenceError EngineError Error FarFromGuess FileError Inaccurate Incomplete "
    "InputError Interrupted LimitError ModelError NotIsolatedError NoWaveError Slow StoppedEarly",
    "model.ring": "Ring",
    "model.torus": "Torus",
    "model.chromatic": "Chromatic",
    "wave.wave": "Wave",
    "wave.pattern": "Pattern",
    "finding.pattern": "find_pattern",
    "wave.series": "wave_from_series",
    "wave.cells": "regroup",
    "wave.correct": "correct_wave",
    "wave.simulate": "Simulation simulate",
    "wave.hopf": "HopfPoint",
    "floquet.exponents": "floquet_exponents",
    "floquet.modes.longwave": "LongWaveExpansion long_wave_expansion",
    "floquet.modes.bundle": "Bundle bundle_phi floquet_bundle",
    "floquet.modes.response": "IsostableResponse PhaseResponse isostable_response phase_response",
    "engine": "engine_name",
    "curves.compute": "curve_through_zero",
    "curves.master": "master_stability_curves",
    "curves.lattice": "LatticeCurves",
    "model.lattice": "Lattice",
    "curves.curve": "Curve",
    "curves.result": "MasterStabilityCurves RingSizes",
    "curves.stability": "Stability",
    "family.follow": "continue_wave",
    "family.result": "Family FamilyPoint SpecialPoint",
    "family.switch": "continue_from_hopf switch_branch",
    "family.boundary": "Boundary continue_boundary",
    "diagram.compute": "stability_diagram",
    "diagram.result": "Diagram",
    "chain.result": "Spreading",
    "chain.compute": "spreading",
    "plots.spreading": "plot_kick plot_spreading",
    "family.hopf": "find_hopf",
    "family.criticality": "Criticality criticality",
    "modulated.wave": "ModulatedWave",
    "plots.modulated": "plot_torus",
    "finding.find": "find_wave",
    "finding.census": "find_waves",
    "finding.result": "RingWaves",
    "scans.run": "scan",
    "scans.result": "Scan ScanPoint",
    "validation.compare": "compare_with_authors",
    "validation.result": "Comparison",
    "engine.biftool.doctor": "diagnose",
    "saving.octave": "export_octave",
    "plots.curves": "plot_curves plot_dispersion",
    "plots.waves": "plot_lattice plot_profile plot_spacetime",
    "plots.growth": "plot_bands plot_growth",
    "plots.census": "plot_waves",
    "plots.families": "plot_boundary plot_family",
    "plots.diagram": "plot_diagram",
    "saving.archive": "load save",
    "saving.csvout": "write_csv",
    "files.modelfile": "read_model",
    "files.series": "read_profile read_series read_state",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("pyddemsc")
    if name not in _HOMES:
        raise AttributeError(f"module 'pyddemsc' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"pyddemsc.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
