"""A folder in which plain Octave and DDE-Biftool continue the curve through 0."""

import io
import os

import numpy as np
from scipy.io import savemat

from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.engine.biftool.clock import clocked, with_clock
from pyddemsc.engine.biftool.engine import accuracies
from pyddemsc.engine.biftool.locate import biftool_folder
from pyddemsc.engine.biftool.points import free_indices, to_psol
from pyddemsc.engine.biftool.render import parameter_names, render
from pyddemsc.resources import shipped

SCRIPT, RESULT = "continue_curve.m", "curve.csv"
_DRIVERS = (SCRIPT, "pm_branch.m", "pm_psol.m", "pm_quadrature.m")
_HELPERS = ("pm_exprel", "pm_real")


def octave_files(
    problem: Problem, start: Point, phi_step: float, phi_end: float, exponent_end: complex
) -> dict[str, bytes]:
    """The functions, the script and ``start.mat``, by file name."""
    tolerances = accuracies(problem, start)
    problem, start = clocked(problem), with_clock(problem, start)
    generated = render(problem)
    code = "".join(generated.values())
    drivers = [*_DRIVERS, *(f"{name}.m" for name in _HELPERS if name in code)]
    names, folder = parameter_names(problem), biftool_folder()
    data = {
        "point": to_psol(problem, start),
        "settings": {
            "prefix": "",
            "free": np.array(free_indices(problem, "phi")),
            **tolerances,
        },
        "index": {name: names.index(name) + 1.0 for name in ("phi", "growth", "frequency")},
        "phi_step": phi_step,
        "phi_end": phi_end,
        "exponent_end": exponent_end,
        # As bytes, because Octave garbles accents in the strings of a MAT file.
        "biftool": np.frombuffer(os.fsencode(folder or ""), np.uint8),
    }
    buffer = io.BytesIO()
    savemat(buffer, data)
    return {
        **{name: text.encode() for name, text in generated.items()},
        **{name: (shipped("octave") / name).read_bytes() for name in drivers},
        "start.mat": buffer.getvalue(),
    }
