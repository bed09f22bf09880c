"""What a special point is, in the words of bifurcation theory."""

import itertools
from contextlib import suppress
from typing import Protocol

import numpy as np

from pyddemsc.arrays import Size, Vector
from pyddemsc.bvp.collocation import Collocation
from pyddemsc.bvp.newton import Linearised, distance_to_singularity
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.floquet.coefficients import coefficient_mesh
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.floquet.modes.seeds import resolve_mode, seed_at
from pyddemsc.modulated.normalform import NormalForm, mode_at_zero, normal_form
from pyddemsc.modulated.resonance import EXACT, detuning, off_whole, slowest_pair
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import size_of, text_of

_BY_KIND = {
    "fold": "fold",
    "period_doubling": "period doubling",
    "eckhaus": "long-wave instability",
    "zigzag": "long-wave instability",
    "band": "band of growth",
    "onset": "Hopf",
    "absolute": "absolute instability",
}
# A quadratic term that matters only below this share of the wave's size is rounding. At a
# pitchfork, the wave is as lopsided as the cube root of its error.
_SYMMETRIC = 3e-4
# A change of the scaled equations below this is rounding, as where the wave ignores the parameter.
_FELT = 1e-3
# Times 1/T. A located crossing leaves its problem far closer to singular.
_SINGULAR = 1e-6
# Of the mesh of a mode. Times 1/T, how closely the mesh of the wave finds a smooth one.
_MODE_TOLERANCE, _SMOOTH = 1e-8, 1e-6


class Place(Protocol):
    """A ``SpecialPoint``, whose properties are computed here."""

    @property
    def kind(self) -> str: ...
    @property
    def wave(self) -> Wave: ...
    @property
    def parameter(self) -> str: ...
    @property
    def exponent(self) -> complex: ...
    @property
    def phi(self) -> Vector: ...
    @property
    def nodes(self) -> Size | None: ...
    @property
    def multiplicity(self) -> int: ...


def _pair(special: Place) -> tuple[Wave, float, Vector]:
    return special.wave, special.exponent.imag, special.phi


def bifurcation(special: Place) -> str:
    """The multiplier names it: 1, -1, or any other."""
    if special.kind != "crossing":
        return _BY_KIND.get(special.kind, special.kind)
    if is_at_zero(special):
        # The terms of one mode do not tell how several branch.
        return _branch_point(special) if special.multiplicity == 1 else "branch point"
    wave = special.wave
    laps = frequency(special) * wave.period / (2 * np.pi)
    if not wave.at_rest:
        return "pitchfork" if not laps else "period doubling" if laps > 0.5 - EXACT else "torus"
    if laps or np.prod(wave.cell) == 1:
        return "Hopf" if laps else "Turing"
    return _branch_point(special) if detuning(*_pair(special), 3) < EXACT else "pitchfork"


def is_at_zero(special: Place) -> bool:
    """Whether the critical mode has the wave's own period and wave number."""
    return bool(detuning(*_pair(special), 1) < EXACT)


def state_of(special: Place) -> Wave:
    """The wave. A pattern is released from anchors that would hide the critical mode."""
    wave = special.wave
    if not isinstance(wave, Pattern) or not wave.anchors:
        return wave
    # Where they do not, they keep a weakly pinned slide from passing for it.
    seen = abs(distance_to_singularity(wave.problem, wave.point)) < _SINGULAR
    return wave if seen else wave.released()


def _branch_point(special: Place) -> str:
    wave, name = state_of(special), scalar_name(special.wave, special.parameter)
    try:
        # A family of patterns has told each of its folds by its turn.
        if not wave.at_rest and _unfolding(wave, name) > _SYMMETRIC:
            return "fold"
        mode, tilt = mode_at_zero(wave) if is_at_zero(special) else (critical_mode(special), 0.0)
        form = normal_form(wave, mode, name)
    except ConvergenceError:
        return "branch point"
    return "transcritical" if is_lopsided(wave, form, tilt) else "pitchfork"


def is_lopsided(wave: Wave, form: NormalForm, tilt: float = 0.0) -> bool:
    """Whether the normal form has a quadratic term, or the period changes at first order."""
    size, cubic = float(np.linalg.norm(wave.scales)), form.size * wave.period
    if wave.at_rest and np.prod(wave.cell) == 1:
        # A uniform state may be 0, and then only the cubic term tells what is a large change.
        return form.quadratic * wave.period > _SYMMETRIC * np.sqrt(cubic)
    uneven = max(abs(tilt), form.quadratic * wave.period) * size
    return uneven >= _SYMMETRIC * max(1, cubic * size**2)


def _unfolding(wave: Wave, name: str) -> float:
    """The share of a change of the parameter that the singular profile equation cannot take up.

    It is 0 where two branches cross. Elsewhere the waves of this k turn back.
    """
    equations = Collocation(wave.problem, wave.point, wave.problem.unknowns)
    factors, size = Linearised(equations, wave.point).factors, wave.profile.periodic.size
    scalars = len(equations.free)
    adjoint = np.random.default_rng(0).standard_normal(size + scalars)
    for _ in range(3):
        adjoint = factors.solve(np.pad(adjoint[:size], (0, scalars)), adjoint=True)
        adjoint /= np.linalg.norm(adjoint[:size])
    change = Collocation(wave.problem, wave.point, [name]).jacobian(wave.point)[1][:, 0]
    return float(abs(adjoint[:size] @ change) / (np.linalg.norm(change) + _FELT))


def critical_mode(special: Place) -> Mode:
    """The mode on the axis. Its phi is an array."""
    wave, exponent, phi = special.wave, special.exponent, np.ravel(special.phi)
    if is_at_zero(special):
        return mode_at_zero(state_of(special))[0]
    # A family gives the pair whose mode is smoothest, which the wave's own mesh shows at once.
    with suppress(ConvergenceError):
        guess = Operator(wave, coefficient_mesh(wave)).nearest(exponent, phi)
        if abs(guess.exponent - exponent) * wave.period < _SMOOTH:
            return resolve_mode(wave, guess, _MODE_TOLERANCE)
    return seed_at(wave, exponent, phi, _MODE_TOLERANCE)


def frequency(special: Place) -> float:
    # A change to absolute instability may have no mode.
    return np.nan if np.isnan(special.exponent) else slowest_pair(*_pair(special))[0]


def ring_of(special: Place) -> Size | None:
    """The ring or torus that has this bifurcation, or None if there is none.

    A curve that touches the axis does so at a phi of some ring only by symmetry, and then the
    smallest ring that holds the wave has it, or one of twice the size.
    """
    wave = special.wave
    if special.kind not in ("crossing", "period_doubling", "fold"):
        return None
    factors = sorted(itertools.product((1, 2), repeat=wave.ring.axes), key=sum)
    small = [size_of(np.multiply(wave.smallest, each)) for each in factors]
    for nodes in [special.nodes] if special.nodes else small:
        with suppress(InputError):
            wave.copies_on(nodes)
            cells = wave.cells_on(nodes)
            if off_whole(np.multiply(cells, special.phi) / (2 * np.pi)) < EXACT * max(cells):
                return nodes
    return None


def mode_number(special: Place) -> Size | None:
    if (nodes := ring_of(special)) is None:
        return None
    phi = slowest_pair(*_pair(special))[1]
    return size_of(np.round(phi * special.wave.cells_on(nodes) / (2 * np.pi)).astype(int))


def description(special: Place, name: str) -> list[str]:
    """What the kind does not already say."""
    if special.kind not in ("crossing", "period_doubling"):
        return []
    words = [name] * (special.kind == "crossing")
    if special.nodes and (mode := mode_number(special)) is not None:
        words.append(f"mode l = {mode}")
    elif special.kind == "crossing":
        words.append(f"phi = {text_of(slowest_pair(*_pair(special))[1])}")
    return words + [f"frequency {frequency(special):.8g}"] * (name in ("torus", "Hopf"))
