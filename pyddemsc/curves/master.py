"""The main job: the master stability curves of a wave on a ring or a lattice."""

from typing import Literal

from pyddemsc import checks
from pyddemsc.curves.compute import TOLERANCES, curves_on_line
from pyddemsc.curves.lattice import LatticeCurves, lattice_cut
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.engine import choose_engine
from pyddemsc.wave.wave import Wave


def master_stability_curves(
    wave: Wave,
    *,
    engine: str = "auto",
    min_real: float | Literal["auto"] | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> MasterStabilityCurves | LatticeCurves:
    """Compute the curves that hold the wave's Floquet exponents on every ring.

    Parameters
    ----------
    engine
        ``"biftool"``, ``"native"``, or ``"auto"``: DDE-Biftool where it is installed.
    min_real
        Compute only the curves that reach right of this real part. Verdicts do not depend on it.
        ``"auto"`` chooses it just left of the
        smallest ring's leading exponent, and ends the curves there. By default all curves are
        computed if that can be done, and otherwise, as with delays, it is ``"auto"``.
    tolerance
        The error to aim at, relative to 2 pi/T + abs(Re(lambda)). The default is 1e-10 for the
        built-in engine and 1e-7 for DDE-Biftool. The result holds the error that was reached.
    progress
        Show a progress bar.

    Returns
    -------
    MasterStabilityCurves or LatticeCurves
        The second on a lattice.

    Raises
    ------
    ConvergenceError, EngineError
        With the finished curves and the points so far in ``partial``.

    Warns
    -----
    Slow
        If all curves will take minutes.
    Incomplete
        If all curves were wanted and some damped ones failed. ``notes`` then says why.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    solver = choose_engine(engine)
    tolerance = checks.tolerance(TOLERANCES[solver.name] if tolerance is None else tolerance)
    min_real = checks.cut(min_real)
    if wave.ring.axes > 1:
        return LatticeCurves(wave, solver.name, lattice_cut(wave, min_real), tolerance)
    return curves_on_line(wave, solver, min_real, tolerance, progress)
