"""From a guess of one cell to a pattern, by Newton's method."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import root

from pyddemsc.arrays import Array
from pyddemsc.bvp import newton
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import ConvergenceError
from pyddemsc.model.numeric import fastest_rate_at
from pyddemsc.model.positions import Spacing
from pyddemsc.model.ring import Ring
from pyddemsc.model.structure import Weights
from pyddemsc.wave.correct import may_have_free_period
from pyddemsc.wave.frame import Frame
from pyddemsc.wave.freedom import with_symmetries
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wavenumber import vector_of

# The unit of time is that of the slowest exponents, of which a few may vanish.
_SLOW_RANK = 3
# Its inverse is at least this share of the fastest rate.
_SLOWEST = 1e-3
# In nodes: the longest slide toward a place of rest. After so many, there is none.
_LONGEST_SLIDE, _MOST_SLIDES = 0.2, 25
# A state that has shrunk to this share of its guess is 0.
_VANISHED = 1e-13


class Drifts(ConvergenceError):
    """The pattern finds no place of rest. It moves by about ``speed`` nodes in a unit of time."""

    speed = 0.0


def pattern_guess(
    ring: Ring, values: Array, turns: tuple[int, ...] = (), spacing: Spacing = None
) -> Pattern:
    """With one value for each variable of the cell ``ring``. Positions lack their spacing."""
    guess = with_symmetries(replace(plain_pattern(ring, values), turns=turns * any(turns)), spacing)
    assert isinstance(guess, Pattern)
    return with_own_unit(replace(guess, free_period=may_have_free_period(guess)))


def plain_pattern(ring: Ring, values: Array) -> Pattern:
    """These values as they are, with no symmetries and the unit of time 1."""
    profile = Profile.without_drift(Mesh.for_constants(), np.reshape(values, (-1, 1)) + 0.0)
    return Pattern(ring, profile, 1.0, vector_of(np.zeros(ring.axes)))


@np.errstate(all="ignore")
def uniform_state(frame: Frame, guess: Array, conserved: Weights = ()) -> Pattern:
    """The uniform state that a rough guess leads to, with its value of each ``conserved`` sum."""
    start = replace(
        plain_pattern(frame.ring, guess),
        conserved=conserved,
        positions=frame.positions,
        spacings=frame.spacings,
        drifts=(0.0,) * len(frame.positions),
    )
    problem, point = start.problem, start.point
    equations = Collocation(problem, point, problem.unknowns)
    # At a bifurcation Newton's matrix is singular, even where the guess is exact.
    if not (residual := equations.residual(point)).any():
        return start
    with suppress(ConvergenceError):
        return _without_noise(start.at_point(newton.solve(problem, point)), start)
    # Powell's method comes from farther off, and needs no sizes of the variables from the guess.
    step = root(lambda step: equations.residual(equations.moved(point, step)), 0 * residual).x
    with suppress(ConvergenceError):
        found = start.at_point(newton.solve(problem, equations.moved(point, step)))
        return _without_noise(found, start)
    raise ConvergenceError(
        f"No uniform state at rest was found near {guess}. Give one as state=, or narrow the span."
    )


def with_own_unit(pattern: Pattern) -> Pattern:
    """The same with a unit of time that suits its slow modes."""
    fastest = fastest_rate_at(pattern.ring, pattern.neighbours(np.zeros(1)))
    if not np.isfinite(fastest):
        raise ConvergenceError("the equations or their derivatives are not finite")
    rates = np.sort(np.abs(np.linalg.eigvals(pattern.coefficients(np.zeros(1)).sum(axis=0)[0])))
    rate = np.clip(rates[: _SLOW_RANK + 1][-1], _SLOWEST * fastest, fastest)
    return replace(pattern, period=float(1 / rate) if rate else 1.0)


def correct_pattern(guess: Pattern) -> Pattern:
    """The pattern near ``guess``, stable or not.

    Where pinning is weak, Newton's method would throw it far along the ring. So it is first held
    in its place, and then let slide to the nearest place of rest.
    """
    held, drift = guess.anchored(), None
    if held.anchors:
        try:
            return _finished(_at_rest(held), guess)
        except Drifts as error:
            drift = error
        except ConvergenceError:
            pass
    free = replace(guess, anchors=())
    try:
        pattern = free.at_point(newton.solve(free.problem, free.point))
    except ConvergenceError as error:
        raise drift or error from None
    if drift and not pattern.varies:
        raise drift
    return _finished(pattern, guess)


def _at_rest(guess: Pattern) -> Pattern:
    """Newton's method for the places at which the anchors' drives vanish."""
    for _ in range(_MOST_SLIDES):
        point = newton.solve(guess.problem, guess.point)
        idle = point.with_values({f"slide{axis + 1}": 0.0 for axis in guess.anchors})
        held = guess.at_point(idle)
        drives = np.array([point[f"slide{axis + 1}"] for axis in held.anchors])
        if not held.is_driven(point) and held.slides:
            return held
        changes, slopes = zip(*map(held.slide_mode, held.anchors), strict=True)
        shifts = np.linalg.lstsq(np.array([[*each.values()] for each in slopes]).T, -drives)[0]
        if not held.is_driven(point) and not _worth_a_slide(held, drives, shifts):
            return held
        shifts *= _LONGEST_SLIDE / max(np.abs(shifts).max(), _LONGEST_SLIDE)
        guess = held.moved(shifts @ np.array(changes))
    drift = Drifts("the pattern drifts along the ring")
    drift.speed = float(drives[np.abs(drives).argmax()])
    raise drift


def _worth_a_slide(held: Pattern, drives: Array, shifts: Array) -> bool:
    """A weak drive may still leave the place of rest far off, where the slide has another sign."""
    noise = 1e-14 * fastest_rate_at(held.ring, held.neighbours(np.zeros(1)))
    return bool(np.abs(shifts).max() > 1e-10 and np.abs(drives).max() > noise)


def _finished(pattern: Pattern, guess: Pattern) -> Pattern:
    pattern = _without_noise(pattern, guess)
    pattern.require_smooth()
    return with_own_unit(pattern)


def _without_noise(pattern: Pattern, guess: Pattern) -> Pattern:
    """What Newton's method leaves of a 0 must not pass for the size of the state."""
    values = pattern.profile.periodic
    if np.abs(values).max() < _VANISHED * np.abs(guess.profile.periodic).max():
        with suppress(ConvergenceError):
            zero = replace(pattern.moved(-values[:, 0]), anchors=())
            return zero.at_point(newton.solve(zero.problem, zero.point))
    return pattern
