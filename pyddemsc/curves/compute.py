"""The curves along one line in phi, by whichever way suits the wave, and checked."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from pyddemsc import checks, limits
from pyddemsc.curves.complete import require_complete
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.result import MasterStabilityCurves
from pyddemsc.curves.search import SEED_ACCURACY, search_all, search_right_of
from pyddemsc.curves.stability import warn_once
from pyddemsc.curves.tracing import Tracer
from pyddemsc.curves.tracking import Tracker
from pyddemsc.engine import choose_engine
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, InputError, LimitError, Slow
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.cut import choose_cut, left_of
from pyddemsc.floquet.modes.longwave import mode_beside_zero, require_curve_through_zero
from pyddemsc.floquet.modes.seeds import nearby_simple
from pyddemsc.floquet.monodromy.matrix import monodromy_of
from pyddemsc.progress import Progress
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_vector

TOLERANCES = {"native": 1e-10, "biftool": 1e-7}
# Times 1/T: how near to 0 a curve must pass, and so how far left of 0 every cut must lie.
NEAR_ZERO = 1e-3
# An exponent that rounding moves by this share of its size cannot be followed.
_ILL_CONDITIONED = 1e-3
# The fastest rate times T/N0, over which P has so many stages that its eigenvalues are dear.
_STIFF = 30
# Tracking beats continuation up to this size of P, and for more variables than the second.
_SMALL, _MANY_VARIABLES = 300, 4
# A pattern with more variables in its cell has so many damped curves that they are left out.
_LARGE_PATTERN = 24
# In seconds. No forecast is made before the first, and a run of over the second is slow.
_PACE_KNOWN, _SLOW = 6, 100
# A direction with longer entries makes curves that wind too often to follow.
_LONGEST_DIRECTION = 100


def curves_on_line(
    wave: Wave,
    solver: Engine,
    min_real: float | Literal["auto"] | None,
    tolerance: float,
    progress: bool,
) -> MasterStabilityCurves:
    """The curves of a ring, or along the line of a wave on a lattice."""
    cut = min_real if isinstance(min_real, float) else None
    chosen, notes = cut is None, []
    title, delayed = f"Curves ({solver.name})", wave.ring.delays.any()
    # Where the period is free, the exponents crowd on the axis, and a cut would spare none.
    if chosen and (min_real is not None or delayed) and not wave.free_period:
        cut = choose_cut(wave)
    if cut is None or cut == -np.inf:
        try:
            with _Forecast(title, progress, wave.free_period) as bar:
                curves = _all_curves(wave, solver, tolerance, bar)
            arranged = _arranged(curves, wave.zeros)
            return MasterStabilityCurves(wave, arranged, solver.name, None, tolerance)
        except (ConvergenceError, LimitError) as error:
            # The damped curves are the ones that fail, and they decide nothing.
            if (cut := choose_cut(wave)) == -np.inf:
                raise
            notes.append(f"Only the curves right of {cut:g} were computed. {error}")
    floor = min(cut, -NEAR_ZERO / wave.period)
    with Progress(title, progress, total=1.0) as bar:
        tracer = Tracer(wave, solver, tolerance, bar)
        # With many variables, as in a cell, dozens of curves may crowd at any cut.
        crowded = wave.ring.dimension > _MANY_VARIABLES and not notes
        whole = None if delayed or chosen and not crowded else _tracked(tracer)
        if not (whole or chosen or delayed or is_large_pattern(wave)):
            try:
                whole = search_right_of(tracer, floor, whole=True)
            except ConvergenceError as error:
                notes.append(f"The curves end a little left of min_real, and do not close. {error}")
        curves = whole or search_right_of(tracer, floor)
        bar.advance()
    kept = [curve for curve in curves if _highest(curve) >= floor]
    arranged = _arranged(kept, wave.zeros)
    warn_once(notes)
    return MasterStabilityCurves(wave, arranged, solver.name, cut, tolerance, tuple(notes))


class _Forecast(Progress):
    """A bar that warns once its pace shows that the work will take minutes."""

    def __init__(self, title: str, shown: bool, undamped: bool) -> None:
        super().__init__(title, shown, total=1.0)
        self._began, self._done = np.nan, 0.0
        self._undamped = undamped

    def advance(self, amount: float = 1, note: str = "") -> None:
        super().advance(amount, note)
        self._done += amount
        if np.isnan(self._began):
            # The monodromy matrix is built once, and tells nothing of the pace.
            self._began = time.monotonic()
        if time.monotonic() - self._began > max(_PACE_KNOWN, _SLOW * self._done):
            self._began = np.inf
            warnings.warn(
                'At this pace the curves will take minutes. engine="native" is much the quicker.'
                if self._undamped
                else "At this pace all curves will take minutes, and the damped ones decide "
                'nothing. For a verdict in seconds, set min_real="auto" (--min-real auto).',
                Slow,
                stacklevel=2,
            )


def _highest(curve: Curve) -> float:
    phis = curve.extremes
    return float((curve(phis).real + curve.errors[curve.piece_at(phis)]).max())


def _all_curves(wave: Wave, solver: Engine, tolerance: float, bar: Progress) -> list[Curve]:
    tracking = _suits_tracking(wave, solver, every_curve=True)
    tracker = Tracker(wave, tolerance, bar) if tracking else None
    monodromy = tracker.monodromy if tracker else monodromy_of(nearby_simple(wave), SEED_ACCURACY)
    if (edge := monodromy.lost_to_rounding(_ILL_CONDITIONED)) is not None:
        raise ConvergenceError(
            f"The exponents from Re(lambda) = {edge:.3g} leftward are too ill-conditioned for "
            "double precision, so not all curves can be computed."
        )
    curves = tracker.curves() if tracker else search_all(Tracer(wave, solver, tolerance, bar))
    bar.advance()
    require_complete(wave, curves)
    return curves


def _suits_tracking(wave: Wave, solver: Engine, *, every_curve: bool) -> bool:
    """Whether all eigenvalues of P cost less than the continuation of the curves."""
    classes, dimension = wave.classes or np.inf, wave.ring.dimension
    small = classes * dimension <= _SMALL
    simple = classes * dimension <= limits.MONODROMY_SIZE and nearby_simple(wave) is wave
    if solver.name != "native" or not (small or simple) or is_large_pattern(wave) > every_curve:
        return False
    cheap = small or dimension > _MANY_VARIABLES
    mild = fastest_rate(wave) * wave.lap / classes <= _STIFF
    return cheap or mild or wave.free_period if every_curve else cheap and mild


def is_large_pattern(wave: Wave) -> bool:
    return wave.at_rest and wave.ring.dimension > _LARGE_PATTERN


def _tracked(tracer: Tracer) -> list[Curve] | None:
    """All curves, if that is the quicker way to some of them."""
    if _suits_tracking(tracer.wave, tracer.engine, every_curve=False):
        tracker = Tracker(tracer.wave, tracer.tolerance, tracer.bar)
        if tracker.monodromy.lost_to_rounding(_ILL_CONDITIONED) is None:
            return tracker.curves()
    return None


def directed(wave: Wave, direction: Sequence[int] | None) -> Wave:
    """The wave with its line in phi along a user's direction, by default the first axis."""
    axes = wave.ring.axes
    parts = (
        np.eye(axes)[0]
        if direction is None
        else np.ravel(checked_vector(wave.ring, direction, "direction"))
    )
    if not parts.any() or (parts % 1).any() or np.abs(parts).max() > _LONGEST_DIRECTION:
        raise InputError(
            f"Curves close only along whole numbers up to {_LONGEST_DIRECTION}, such as (1, -2), "
            f"not {direction!r}. For any other line, use bands()."
        )
    whole = parts.astype(int)
    return (
        wave
        if axes == 1
        else replace(wave, direction=tuple((whole // np.gcd.reduce(whole)).tolist()))
    )


def curve_through_zero(
    wave: Wave,
    *,
    direction: Sequence[int] | None = None,
    engine: str = "auto",
    tolerance: float | None = None,
    progress: bool = False,
) -> Curve:
    """Continue only the curve through 0, from the seed (0, 0, y').

    It needs no monodromy matrix, so its cost is linear in the wavelength. The options are those
    of ``master_stability_curves``, and ``engine_name`` tells which engine ``"auto"`` means. With
    delays the curve need not close, and ends left of the cut that is chosen there. On a lattice,
    phi runs along the whole vector ``direction``, by default the first axis. Of several curves
    through 0, it is the one that leads in ``long_wave_expansion``.
    """
    checks.instance(wave, Wave, "find_wave or correct_wave")
    wave.require_periodic()
    require_curve_through_zero(wave)
    wave, solver = directed(wave, direction), choose_engine(engine)
    tolerance = checks.tolerance(TOLERANCES[solver.name] if tolerance is None else tolerance)
    with Progress(f"Curve through 0 ({solver.name})", progress) as bar:
        tracer = Tracer(wave, solver, tolerance, bar)
        if wave.ring.delays.any():
            tracer.level = left_of(wave, choose_cut(wave))
        with tracer.keeping_points():
            if wave.zeros == 1:
                return _arranged([tracer.through_zero()], 1)[0]
            # One curve may pass 0 more than once, and the seed's passage is the one that is meant.
            curve = tracer.through(mode_beside_zero(wave))[0]
            return _arranged([curve], 1, [(float(abs(curve(0.0))), 0, 0.0)])[0]


def _zero_passages(curves: Sequence[Curve], count: int) -> list[tuple[float, int, float]]:
    """The ``count`` nearest passages of (lambda, phi) = (0, 0): miss, curve and phi."""
    passages = [
        (float(miss), place, float(phi))
        for place, curve in enumerate(curves)
        for phi, miss in zip(*curve.passages(0j, 0.0), strict=True)
    ]
    return sorted(passages)[:count]


def _arranged(
    curves: list[Curve], zeros: int, passages: list[tuple[float, int, float]] | None = None
) -> tuple[Curve, ...]:
    """The curves in their standard order and position, with errors no less than that of 0."""
    passages = passages or _zero_passages(curves, zeros)
    miss = max((each[0] for each in passages), default=0.0) if len(passages) == zeros else np.inf
    if zeros and not miss <= NEAR_ZERO / curves[0].wave.period:
        raise ConvergenceError(
            "No curve passes through 0. Either the profile is not an accurate wave, which "
            "correct_wave mends at a tighter tolerance, or lambda is too sensitive to phi, as near "
            "a homoclinic orbit. floquet_exponents still gives the spectrum of one ring."
        )
    centres = {place: phi for _, place, phi in passages[::-1]}
    order = sorted(range(len(curves)), key=lambda i: (i not in centres, -curves[i].max_real))
    arranged = []
    for place in order:
        curve = curves[place].centred(centres.get(place))
        arranged.append(replace(curve, errors=np.maximum(curve.errors, 2 * miss)))
    return tuple(arranged)
