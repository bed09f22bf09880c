"""The one routine that gives a verdict: for one ring or torus, or for all sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyddemsc.arrays import Array, Size
from pyddemsc.curves.highest import RIVALS, leading_own, mode_at
from pyddemsc.curves.stability import Stability, Verdict
from pyddemsc.engine import choose_engine
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.floquet.coefficients import fastest_rate
from pyddemsc.floquet.cut import choose_cut
from pyddemsc.floquet.modes.longwave import long_waves_grow
from pyddemsc.floquet.modes.seeds import wave_rate
from pyddemsc.floquet.search.leading import EQUAL, LeadingExponent, leading_exponent
from pyddemsc.floquet.search.survey import Survey, survey_of
from pyddemsc.floquet.spectrum import FINE, ROUGH, Exponent, lowest_rate
from pyddemsc.floquet.zone import principal, wrapped
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.rounding import ON_EDGE
from pyddemsc.threads import one_thread
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import checked_shape, size_of, vector_of

# Up to this N0 d, one size is judged at the wave's own fraction, where its phi are fewest.
_OWN_FRACTION = 600
# Relative to the wave's rate. An engine's tolerance hides a smaller real part.
_ENGINE_RESOLUTION = 1e-8
# Relative to the fastest rate. An error above this leaves "neutral" without meaning.
_VAGUE = 1e-4
# A peak that is nearer than this to phi = 0 lies there. The largest ring has 6e-8.
_DUST = 1e-12


def stability_of(
    wave: Wave, nodes: Size | None = None, engine: str = "native", **options: Any
) -> Stability:
    """The verdict alone of ``judged``."""
    return judged(wave, nodes, engine, **options)[0]


@one_thread()
def judged(
    wave: Wave,
    nodes: Size | None = None,
    engine: str = "native",
    *,
    sign_only: bool = False,
    min_real: float | None = None,
) -> tuple[Stability, LeadingExponent | None]:
    """The verdict on these nodes or on all sizes, and its search, unless long waves decide.

    With ``sign_only`` the search ends once the verdict is known, so the exponent need not lead.
    A leading exponent left of both 0 and ``min_real`` is not looked for.
    """
    if isinstance(wave, Windowed):
        return wave.judged(nodes, sign_only=sign_only), None
    shape = None if nodes is None else np.array(checked_shape(wave.ring, nodes))
    if shape is None:
        wave.ring.require_size(None, "a verdict for all sizes, or on the infinite chain")
    else:
        wave.copies_on(nodes := size_of(shape))
        wave.require_order(InputError, nodes)
        shape = np.array(wave.cells_on(nodes))
    if sign_only and shape is None:
        survey = survey_of(wave, FINE if wave.free_period else ROUGH)
        if _long_waves_grow(survey) or survey.zero.tops:
            return _stated(survey, "unstable", next(iter(survey.zero.tops), None), None), None
    floor = min(-np.inf if min_real is None else min_real, 0.0)
    notes: list[str] = []
    gap = np.inf if sign_only else RIVALS if shape is None else EQUAL
    # Long waves lead a stable wave on all sizes, if it has a curve through 0.
    long_waves_lead = shape is None and wave.zeros > 0
    if long_waves_lead:
        found = leading_exponent(wave, None, gap)
    else:
        found = _at_any_depth(wave, shape, gap, floor, notes)
    survey = found.survey
    verdict, exponent = _verdict(survey, found, shape is None), found.exponent
    notes += survey.spectrum.notes
    if not found.complete:
        notes.append(
            f"The search over phi ran out of samples. It leaves room for a growth rate of up to "
            f"{found.ceiling:.1e}."
        )
    if verdict == "neutral":
        stated = _stated(survey, verdict, None, nodes, notes)
        return replace(stated, error=max(found.ceiling, 0.0)), found
    if exponent and exponent.highest < (0 if long_waves_lead else floor):
        exponent = None
    if exponent and not sign_only:
        exponent = leading_own(found, shape)
        if engine != "native" and abs(exponent.value.real) > _ENGINE_RESOLUTION * wave_rate(wave):
            return _confirmed(survey, verdict, exponent, nodes, engine, notes), found
    return _stated(survey, verdict, exponent, nodes, notes), found


def stability_if_any(
    wave: Wave, nodes: Size | None = None, engine: str = "native", **options: Any
) -> Stability:
    """The same, with a failure as a note: it must not cost the user the results beside it."""
    return judged_if_any(wave, nodes, engine, **options)[0]


def judged_if_any(
    wave: Wave, nodes: Size | None = None, engine: str = "native", **options: Any
) -> tuple[Stability, LeadingExponent | None]:
    try:
        return judged(wave, nodes, engine, **options)
    except (ConvergenceError, LimitError) as error:
        phi = vector_of([np.nan] * wave.ring.axes)
        verdict: Verdict = "unstable" if nodes is None and long_waves_grow(wave) else "undetermined"
        return Stability(verdict, complex(np.nan), phi, np.inf, nodes, notes=(str(error),)), None


def torus_survey(wave: Wave) -> Survey:
    """The survey on which the signs of a torus are read, with no skew."""
    return survey_of(wave, ROUGH, _torus_view(wave, np.inf)[0], wave.classes)


def _torus_view(wave: Wave, gap: float) -> tuple[float | None, int | None]:
    """The line and the classes of a survey. With delays, signs are read in a shallower view."""
    assert wave.classes is not None
    line = 0.0 if gap == np.inf and wave.ring.delays.any() else None
    return line, wave.classes if wave.classes * wave.ring.dimension <= _OWN_FRACTION else None


def _at_any_depth(
    wave: Wave, shape: Array | None, gap: float, floor: float, notes: list[str]
) -> LeadingExponent:
    view = (None, None) if shape is None else _torus_view(wave, gap)
    found = leading_exponent(wave, shape, gap, *view)
    survey = found.survey
    in_view = found.exponent is not None and found.exponent.value.real >= survey.line
    if in_view or gap == np.inf or floor >= survey.line:
        return found
    try:
        # Every torus has the exponents of the smallest, so none left of this cut can lead.
        line = min(max(choose_cut(wave), lowest_rate(wave), floor), survey.line)
        return leading_exponent(wave, shape, gap, line, survey.spectrum.classes)
    except (ConvergenceError, LimitError) as error:
        notes.append(f"The leading exponent lies left of {survey.line:.3g}, out of reach. {error}")
        return replace(found, exponent=None)


def _long_waves_grow(survey: Survey) -> bool:
    return long_waves_grow(survey.wave, survey.zero.expansion)


def _verdict(survey: Survey, found: LeadingExponent, all_sizes: bool) -> Verdict:
    if found.growing or all_sizes and _long_waves_grow(survey):
        return "unstable"
    if survey.wave.free_period:
        # An exponent that decays with no partner that grows shows that the symmetry is missing.
        damped = found.lowest < -_VAGUE * wave_rate(survey.wave)
        sharp = found.complete and found.ceiling < _VAGUE * fastest_rate(survey.wave)
        return "neutral" if sharp and not damped else "undetermined"
    decaying = found.ceiling < 0 and (not all_sizes or survey.zero.decays)
    return "stable" if decaying else "undetermined"


def _confirmed(
    survey: Survey,
    verdict: Verdict,
    own: Exponent,
    nodes: Size | None,
    engine: str,
    notes: list[str],
) -> Stability:
    """The engine solves (S10)-(S16) for the exponent, and the difference joins the error."""
    wave = survey.wave
    try:
        mode = mode_at(wave, own)
        if mode.splitting:
            # A multiple exponent is no regular solution of these equations.
            return _stated(survey, verdict, own, nodes, notes)
        point = choose_engine(engine).correct(master_problem(wave.problem), point_of(wave, mode))
    except ConvergenceError as error:
        notes.append(f"The {engine} engine could not check the leading exponent: {error}.")
        return _stated(survey, verdict, own, nodes, notes)
    solved = complex(point["growth"], point["frequency"])
    move = complex(wrapped(np.array(solved - own.value), 2 * np.pi / wave.lap))
    both = Exponent(own.value + move, own.phi, own.error + abs(move))
    if both.lowest <= 0 <= both.highest and not (nodes is None and long_waves_grow(survey.wave)):
        verdict = "undetermined"
    return replace(_stated(survey, verdict, both, nodes, notes), engine=engine)


def _stated(
    survey: Survey,
    verdict: Verdict,
    leading: Exponent | None,
    nodes: Size | None,
    notes: list[str] | None = None,
) -> Stability:
    """The result as users see it. With no exponent, long waves lead or there is no other."""
    wave = survey.wave
    exponent, phi, error = np.array(0j), np.zeros(wave.ring.axes), 0.0
    if leading:
        exponent, phi = principal(wave, np.array(leading.value), leading.phi)
        # Of a conjugate pair, always name the same one.
        if phi[np.argmax(np.abs(phi) > ON_EDGE * np.abs(phi).max())] < 0:
            exponent, phi = principal(wave, exponent.conj(), -phi)
        phi, error = phi * (np.abs(phi) > _DUST), leading.error
    elif (nodes is not None or not wave.zeros) and verdict != "neutral":
        exponent, phi = exponent + np.nan, phi + np.nan
    bent = wave.ring.axes > 1 and not leading and np.isfinite(survey.zero.expansion.leading)
    way = survey.zero.expansion.direction if bent else phi
    length = np.linalg.norm(way)
    direction = tuple((way / length).tolist()) if wave.ring.axes > 1 and length > ON_EDGE else ()
    parts = complex(exponent), vector_of(phi), float(error), nodes, direction
    return Stability(verdict, *parts, "native", tuple(notes or ()))
