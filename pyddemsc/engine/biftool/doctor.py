"""Check each part of the DDE-Biftool engine, and say how to mend those that fail."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np

from pyddemsc.bvp.arclength import Arclength
from pyddemsc.engine.biftool import install, locate, session
from pyddemsc.engine.biftool.engine import BiftoolEngine
from pyddemsc.errors import EngineError, Error
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.model.ring import Ring
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.wave.correct import correct_wave

_ALLOWED_ERROR = 1e-7


@dataclass(frozen=True)
class Finding:
    """One part of the engine. If it is not ``ok``, ``detail`` has the cause and the remedy."""

    part: str
    ok: bool
    detail: str


def diagnose() -> list[Finding]:
    """Findings on Octave, oct2py and DDE-Biftool, and on a short continuation with them."""
    findings = [
        _finding("Octave", _octave),
        _finding("oct2py", _oct2py),
        _finding("DDE-Biftool", _biftool),
    ]
    if all(finding.ok for finding in findings):
        return [*findings, _finding("Continuation", _continuation)]
    return [*findings, Finding("Continuation", False, "not tried; mend the parts above first")]


def _finding(part: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(part, True, check())
    except Error as error:
        return Finding(part, False, str(error))


def _octave() -> str:
    executable = locate.octave_executable()
    if executable is None:
        raise EngineError(locate.INSTALL_OCTAVE)
    if not locate.has_oct2py():
        return f"{executable}, which cannot be started without oct2py"
    return f"version {session.call('version')}, {' '.join(locate.octave_command())}"


def _oct2py() -> str:
    if not locate.has_oct2py():
        raise EngineError(locate.INSTALL_OCT2PY)
    return f"version {version('oct2py')}"


def _biftool() -> str:
    folder = locate.biftool_folder()
    if folder is None:
        raise EngineError(f"{locate.INSTALL_BIFTOOL}\nIt will go to {locate.data_folder()}.")
    locate.require_functions([path.name for path in folder.glob("*.m")], str(folder))
    commit = install.PINNED_COMMIT[:12]
    if install.is_pinned(folder):
        return f"the pinned commit {commit}, {folder}"
    return f"unpinned (its files differ from the tested commit {commit}), {folder}"


def _continuation() -> str:
    remedy = "Run `pyddemsc setup` for the tested DDE-Biftool, and unset DDEBIFTOOL_PATH."
    try:
        miss = _stuart_landau_error()
    except Error as error:
        raise EngineError(f"{error}\n{remedy}") from None
    if not miss <= _ALLOWED_ERROR:
        raise EngineError(f"The result is wrong by {miss:.1e}.\n{remedy}")
    return f"3 points of a Stuart-Landau curve are within {miss:.0e} of the closed form"


def _stuart_landau_error() -> float:
    """Continue the curve through 0 of z_n' = (1 + 2i - |z_n|^2) z_n + z_{n+1} in phi."""
    ring = Ring({"u": "(1 - u**2 - v**2)*u - 2*v + u[1]", "v": "(1 - u**2 - v**2)*v + 2*u + v[1]"})
    twist = 2 * np.pi / 10
    square, period = 1 + np.cos(twist), 2 * np.pi / (2 + np.sin(twist))
    circle = np.sqrt(square) * np.exp(2j * np.pi * np.arange(32) / 32)
    wave = correct_wave(ring, np.column_stack([circle.real, circle.imag]), period, -1 / 10)

    engine, problem = BiftoolEngine(), master_problem(wave.problem)
    start = point_of(wave, trivial_mode(wave))
    points = [engine.correct(problem, start.with_values({"phi": phi})) for phi in (0.1, 0.2)]
    norm = Arclength.between(problem, "phi", points[0], points[1], 0.1)
    points.append(engine.step(problem, norm, points[1].towards(points[0], -1.0), points[1]))

    change = np.exp(1j * np.array([point["phi"] for point in points])) - 1
    exact = change * np.cos(twist) - square + np.sqrt(square**2 - (change * np.sin(twist)) ** 2)
    found = np.array([complex(point["growth"], point["frequency"]) for point in points])
    return float(np.abs([*(found - exact), *(point["T"] - period for point in points)]).max())
