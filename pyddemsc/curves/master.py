"""The main job: the master stability curves of a wave on a ring or a lattice."""

from functools import cached_property
from typing import Literal

from pyddemsc import checks
from pyddemsc.curves.compute import TOLERANCES, curves_on_line, is_large_pattern
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.lattice import LatticeCurves, lattice_cut
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.curves.stability import Stability
from pyddemsc.engine import choose_engine
from pyddemsc.floquet.cut import choose_cut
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
        computed if that can be done, and otherwise, as with delays, it is ``"auto"``. So it is for
        a pattern with over 24 variables in its cell, whose curves are computed when first used.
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
    if is_large_pattern(wave) and not wave.free_period:
        cut = min_real if isinstance(min_real, float) else choose_cut(wave)
        return _Deferred(wave, solver.name, cut, tolerance, progress)
    return curves_on_line(wave, solver, min_real, tolerance, progress)


class _Deferred(MasterStabilityCurves):
    """The curves of a large pattern cost many times its verdict, and wait until they are used."""

    def __init__(self, wave: Wave, engine: str, cut: float, tolerance: float, shown: bool) -> None:
        self.__dict__.update(wave=wave, engine=engine, min_real=cut, tolerance=tolerance)
        self.__dict__.update(_shown=shown)

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        solver, shown = choose_engine(self.engine), self.__dict__["_shown"]
        return curves_on_line(self.wave, solver, self.min_real, self.tolerance, shown).curves

    def _checked(self, found: Stability) -> Stability:
        return super()._checked(found) if "curves" in self.__dict__ else found
