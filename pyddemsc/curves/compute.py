"""The main job: all master stability curves of a wave, checked."""

from dataclasses import replace

import numpy as np

from pyddemsc import checks
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.curves.search import search_curves
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.tracking import Tracker
from pyddemsc.curves.verdict import zero_passages
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, NotIsolatedError
from pyddemsc.floquet.modes import nearby_simple
from pyddemsc.floquet.monodromy import require_dense_size
from pyddemsc.floquet.spectrum import can_follow_all, mean_traces
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave

TOLERANCES = {"native": 1e-10, "biftool": 1e-7}


def master_stability_curves(
    wave: Wave,
    *,
    engine: str = "auto",
    min_real: float | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> MasterStabilityCurves:
    """Compute the curves that hold the wave's Floquet exponents on every ring.

    Parameters
    ----------
    engine
        ``"biftool"``, ``"native"``, or ``"auto"``: DDE-Biftool where it is installed.
    min_real
        Compute only the curves that reach right of this real part. Verdicts stay valid, because
        a value above 0 is taken as just below 0 for them.
    tolerance
        The error to aim at, relative to 2 pi/T + abs(Re(lambda)). The default is 1e-10 for the
        built-in engine and 1e-7 for DDE-Biftool. The result holds the error that was reached.
    progress
        Show a progress bar.

    Raises
    ------
    ConvergenceError, EngineError
        With the closed curves and the points so far in ``partial``.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    solver = choose_engine(engine)
    tolerance = checks.tolerance(TOLERANCES[solver.name] if tolerance is None else tolerance)
    floor = -np.inf
    if min_real is not None:
        min_real = checks.real_number(min_real, "min_real")
        floor = min(min_real, -1e-3 / wave.period)
    with Progress(f"Curves ({solver.name})", progress, total=1.0) as bar:
        tracking = solver.name == "native" and _suits_tracking(wave, min_real)
        tracker = Tracker(wave, tolerance, bar) if tracking else None
        # Where rounding jumbles the damped exponents, continuation still finds the others.
        if tracker and can_follow_all(tracker.monodromy, required=min_real is None):
            curves = tracker.curves(floor)
        else:
            curves = search_curves(Tracer(wave, solver, tolerance, bar), floor)
        bar.advance()
    kept = [curve for curve in curves if curve.max_real + curve.error >= floor]
    if min_real is None:
        require_complete(wave, kept)
    arranged = _arranged(kept, 1 + len(wave.conserved))
    return MasterStabilityCurves(wave, arranged, solver.name, min_real, tolerance)


def curve_through_zero(
    wave: Wave, *, engine: str = "auto", tolerance: float | None = None, progress: bool = False
) -> Curve:
    """Continue only the curve through 0, from the seed (0, 0, y').

    It needs no monodromy matrix, so its cost is linear in the wavelength. The options are those
    of ``master_stability_curves``, and ``engine_name`` tells which engine ``"auto"`` means.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    if wave.conserved:
        raise NotIsolatedError(
            "The model has a conserved quantity, so several curves pass through 0. Use "
            "master_stability_curves with min_real."
        )
    solver = choose_engine(engine)
    tolerance = checks.tolerance(TOLERANCES[solver.name] if tolerance is None else tolerance)
    with Progress(f"Curve through 0 ({solver.name})", progress) as bar:
        tracer = Tracer(wave, solver, tolerance, bar)
        with tracer.keeping_points():
            return _arranged([tracer.through_zero()], 1)[0]


def _suits_tracking(wave: Wave, min_real: float | None) -> bool:
    """Whether dense eigenvalues of P(theta) beat the continuation of each curve."""
    if wave.fraction is None:
        return False
    size = wave.fraction.denominator * wave.ring.dimension
    if size <= 300:
        return True
    if min_real is not None and wave.ring.dimension <= 4 or nearby_simple(wave) is not wave:
        return False
    require_dense_size(size)
    return True


def require_complete(wave: Wave, curves: list[Curve]) -> None:
    """Check that no curve is missing or doubled: by the windings, and by Liouville's formula."""
    turns, shift = sum(c.turns for c in curves), sum(c.shift for c in curves)
    total, error = np.sum([curve.real_integral() for curve in curves], axis=0)
    expected = mean_traces(wave) @ ~wave.problem.system.offsets.any(axis=1)
    allowed = 3 * error + (1e-9 + 10 * wave.error) * (abs(expected) + 1 / wave.period)
    if (turns, shift) != (wave.ring.dimension, 0) or not abs(total - expected) <= allowed:
        failure = ConvergenceError(
            f"The curves are not complete: they wind ({turns}, {shift}) times instead of "
            f"({wave.ring.dimension}, 0), and their mean real parts add up to {total:.10g} instead "
            f"of {expected:.10g}. Set min_real to leave out the most damped ones."
        )
        failure.partial = curves
        raise failure


def _arranged(curves: list[Curve], zeros: int) -> tuple[Curve, ...]:
    """The curves in their standard order and position, with errors no less than that of 0."""
    passages = zero_passages(curves, zeros)
    miss = passages[-1][0] if len(passages) == zeros else np.inf
    if miss > 1e-3 / curves[0].wave.period:
        raise ConvergenceError(
            "No curve passes through 0. Either the profile is not an accurate wave, which "
            "correct_wave mends at a tighter tolerance, or lambda is too sensitive to phi, as near "
            "a homoclinic orbit. floquet_exponents still gives the spectrum of one ring."
        )
    centres = {place: phi for _, place, phi in passages[::-1]}
    order = sorted(range(len(curves)), key=lambda i: (i not in centres, -curves[i].max_real))
    arranged = []
    for place in order:
        curve = curves[place]
        top = curve.extremes[np.argmax(curve(curve.extremes).real)]
        curve = curve.centred(centres.get(place, top))
        arranged.append(replace(curve, errors=np.maximum(curve.errors, 2 * miss)))
    return tuple(arranged)
