"""Export the curve through 0 as a job for plain Octave and DDE-Biftool."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from pyddemsc import checks
from pyddemsc.atomic import Writers, make_folder, require_in, write_bytes, write_files
from pyddemsc.bvp.mesh import Mesh, require_intervals
from pyddemsc.curves.compute import curve_through_zero, directed
from pyddemsc.curves.walk import CurveWalk
from pyddemsc.engine.biftool.export import RESULT, SCRIPT, octave_files
from pyddemsc.floquet.modes.longwave import mode_beside_zero
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.problem.master import master_problem
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import text_of

_TOLERANCE = 1e-8
_LONGEST_STEP = 0.1
_MOST_STEPS = 1000


def export_octave(
    wave: Wave,
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    direction: Sequence[int] | None = None,
) -> list[Path]:
    """Write files with which Octave and DDE-Biftool continue the curve through 0, without Python.

    Run ``octave-cli continue_curve.m`` in the folder to get ``curve.csv``. Exporting needs no
    Octave: the built-in engine finds the range of phi, the step and the mesh. On a lattice phi
    counts along ``direction``, by default the first axis.
    It returns the paths of the files.

    Raises
    ------
    FileError
        If the folder holds one of these files or ``curve.csv``, unless ``overwrite`` is set.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    files, target = export_files(wave, direction), Path(os.path.expanduser(folder))
    make_folder(target, [*files, RESULT], overwrite)
    paths = write_files(target, files, overwrite)
    require_in(target, paths)
    return paths


def export_files(wave: Wave, direction: Sequence[int] | None = None) -> Writers:
    """What writes each file of an export."""
    wave = directed(wave, direction)
    curve = curve_through_zero(wave, direction=direction, engine="native", tolerance=_TOLERANCE)
    end = curve.span / 2
    seed = trivial_mode(wave) if wave.zeros == 1 else mode_beside_zero(wave)
    walk = CurveWalk(wave, _TOLERANCE, seed)
    points = [walk.origin.point]
    for knot, piece in walk.steps():
        points.append(knot.point)
        if piece.stop >= end:
            break
    phis = np.array([point["phi"] for point in points])
    # Steps from a seed beside 0 must start short, but DDE-Biftool lengthens them by itself.
    steps = np.diff(phis)[(phis[1:] > end / 10) | (wave.zeros == 1)]
    step = np.clip(steps.min(), end / _MOST_STEPS, _LONGEST_STEP)
    problem = master_problem(wave.problem, direction=wave.direction)
    start = points[0].on(_finest([point.profile.mesh for point in points]))
    files = octave_files(problem, start, float(step), end, complex(curve(end)))
    files["README.txt"] = _legend(wave).encode(errors="replace")
    return {name: partial(write_bytes, content) for name, content in files.items()}


def _finest(meshes: list[Mesh]) -> Mesh:
    """One mesh that is everywhere about as fine as the finest of these."""
    edges = np.unique(np.concatenate([mesh.edges for mesh in meshes]))
    widths = [mesh.widths[np.searchsorted(mesh.edges, edges[:-1], "right") - 1] for mesh in meshes]
    counts = np.concatenate([[0], np.cumsum(np.diff(edges) / np.min(widths, axis=0))])
    intervals = int(np.ceil(counts[-1] - 1e-9))
    require_intervals(intervals)
    return Mesh(np.interp(np.linspace(0, counts[-1], intervals + 1), counts, edges))


def _legend(wave: Wave) -> str:
    """The user's names, which the generated code never holds."""
    ring, k = wave.ring, text_of(wave.wavenumber, ".12g")
    rows = [
        f"{part}({name})" if part else name
        for part in ("", "Re zeta", "Im zeta")
        for name in ring.variables
    ] + ["a clock, for the turns of kinks and a drive's phase"] * bool(ring.kinks or ring.drive)
    lines = [
        f"The master stability curve through 0 of the wave with k = {k} and",
        f"period {wave.period:.12g}, exported by pyddemsc. To write curve.csv, run",
        "",
        f"    octave-cli {SCRIPT}",
        "",
        "Set DDEBIFTOOL_PATH to a copy of DDE-Biftool if the script finds none.",
        "",
        "Rows of xx and of a point's profile:",
        *(f"    {place}: {row}" for place, row in enumerate(rows, 1)),
        "",
        "Parameters, as named at the top of sys_rhs.m:",
        *(
            f"    {inner}: {name} = {ring.parameters[name]!r}"
            for name, inner in scalar_names(ring).items()
        ),
        "    k: the wave number",
        *(
            f"    {name}: solved for, to keep a mean or the period"
            for name in wave.problem.unknowns[1:]
        ),
        "    growth, frequency: the real and imaginary parts of lambda",
        "    phi: as in exp(i m phi), the factor of the neighbour at offset m",
        "    tau1, tau2, ...: the lags m k T + sigma of the terms",
    ]
    if ring.axes > 1:
        lines += [
            "",
            "On this lattice k is the length of the wave vector, direction and elevation are its",
            f"angles, and the vector of phases is phi times {wave.direction}.",
        ]
    return "\n".join([*lines, ""])
