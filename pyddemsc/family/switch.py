"""New families that start at a bifurcation: of the uniform state, or of a wave."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array, Size
from pyddemsc.bvp.arclength import Arclength
from pyddemsc.bvp.harmonics import even_angles
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, InputError, LimitError
from pyddemsc.family.criticality import released, require_branch
from pyddemsc.family.follow import build_family, continue_wave
from pyddemsc.family.naming import critical_mode, is_at_zero, ring_of
from pyddemsc.family.neutral import has_harmonic, neutral_modes
from pyddemsc.family.patterns import Standing, real_pattern, standing_pattern
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.family.run import Options, warn_if_short
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.floquet.modes.seeds import mode_near
from pyddemsc.floquet.spectrum import Exponent
from pyddemsc.modulated.resonance import is_self_conjugate
from pyddemsc.modulated.wave import modulated
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.rounding import ON_EDGE, WHOLE
from pyddemsc.wave.hopf import HopfPoint, hopf_point, small_wave
from pyddemsc.wave.pattern import Pattern
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import (
    nearest_fraction,
    principal_wavenumber,
    size_of,
    text_of,
    vector_of,
    wavenumber_on,
)

# Each digit costs harmonics as well as intervals, so it is looser than that of a plain wave.
_MODULATED_TOLERANCE = 1e-8
# At the first points, each harmonic is about this share of the one before.
_FIRST_DECAY = 0.02
_ALONE = "No mirror image of the mode crosses with it, so there is one branch. Leave out standing."
_LEFT_OUT = (
    "Several modes cross together where this branch starts. It is that of one of them, and the "
    "ring may take another."
)

# The state at the bifurcation as one of the new kind, and the small change that leads off it.
Start = tuple[Wave, Array]

# A branch starts at this share of a wave.
_FIRST_CHANGE = 0.01
# Multiples of that to try. Nodes hold a wide standing pattern in place only once it is large.
_SIZES = 1.0, 0.1, 0.01, 1e-4, 2.0, 4.0, 8.0
# The share of the range within which a small start must lie, and that for a large one.
_BESIDE, _FARTHEST = 0.05, 0.7
# Times the range: a unit in which the parameter hardly counts for the direction of the first steps.
_FIRST_REACH = 10.0
# Times the range. At the bifurcation's own value, a second critical mode makes the guess singular.
_OFF = 1e-6
# A ring that is suggested for a touching point has a mode within this share of its phi.
_NEARBY = 0.02


def continue_from_hopf(hopf: HopfPoint, to: float, **options: Any) -> Family:
    """The family that is born at a Hopf point, followed in that point's parameter.

    It starts at a small amplitude and may first run away from ``to``, by default as far as
    ``to`` lies on the other side. The options are those of ``continue_wave``.
    """
    checks.options(continue_from_hopf, options, checks.keywords(continue_wave))
    checks.instance(hopf, HopfPoint, "find_hopf")
    wave, swing = small_wave(hopf)
    return warn_if_short(_branch_off(wave, swing, hopf.label, Options(to=to, **options)))


def switch_branch(
    special: SpecialPoint, to: float, *, standing: Standing | None = None, **options: Any
) -> Family:
    """The family that is born at a special point, followed in that point's parameter.

    From a torus point it is a family of ``ModulatedWave``, whose verdicts are for their own ring.
    From a period doubling it has twice the period. Its wave number is then half the old one, or
    that plus 1/2, and in a family in k so is ``to``. A state that repeats only after several nodes
    is a wave with that ``cell``. From a state at rest, a steady mode leads to a ``Pattern``, and an
    oscillating one to a wave.

    The branch may first run away from ``to``, by default as far as ``to`` lies on the other side.
    ``criticality`` tells which way it leaves. The options are those of ``continue_wave``. For
    modulated waves the default ``tolerance`` is 1e-8, and ``engine="auto"`` is the built-in one:
    DDE-Biftool solves them too, but takes minutes where that takes seconds.

    Parameters
    ----------
    standing
        Where a mirror symmetry makes the modes l and -l cross together: whether their standing
        pattern has a crest on a ``"node"``, or ``"between"`` two. By default a torus point or a
        Hopf point gives the state that travels, and any other the crest on a node.

    Raises
    ------
    InputError
        At a fold, at a point that no ring has, and where the new state would hold a second mode
        that crosses too.

    Warns
    -----
    Incomplete
        If further modes cross here, whose branches are left out.
    """
    checks.options(switch_branch, options, checks.keywords(continue_wave))
    checks.instance(special, SpecialPoint, "family.special_points")
    require_branch(special, "other branch")
    if standing not in (None, *get_args(Standing)):
        raise InputError(f'standing must be "node" or "between", not {standing!r}.')
    if special.wave.free_period and special.kind != "period_doubling":
        raise InputError(
            "Where the period is free, the new states form a continuum, and not a branch. Simulate "
            "the wave with a small perturbation to see one."
        )
    if standing and is_self_conjugate(special.wave, special.exponent.imag, special.phi):
        raise InputError(_ALONE)
    name, special = special.bifurcation, released(special)
    notes: list[str] = []
    try:
        others = _other_modes(special)
    except (ConvergenceError, LimitError) as error:
        others, notes = [], [f"Other modes may cross where this branch starts: {error}"]
    if special.kind == "period_doubling" and not _alternates_kinks(special):
        mode = mode_near(special.wave, special.exponent, special.phi)
        wave, direction = _doubled(special.wave, mode)
    elif is_at_zero(special):
        wave, direction = _kicked(special.wave, critical_mode(special))
    elif name == "Hopf":
        wave, direction, others = _oscillating(special, others, standing)
    elif name == "torus":
        options = {"tolerance": _MODULATED_TOLERANCE, **options}
        tolerance = checks.tolerance(options["tolerance"])
        wave, direction, others = _modulated(special, others, standing, tolerance)
    else:
        wave, direction = _with_larger_cell(special, standing or "node")
    if wave.cell != special.wave.cell:
        _require_fixed_k(special, options)
    branch = _branch_off(wave, direction, special.parameter, Options(to=to, **options))
    return warn_if_short(
        replace(branch, notes=(*branch.notes, *notes, *[_LEFT_OUT] * bool(others)))
    )


def _with_larger_cell(special: SpecialPoint, crest: Standing) -> Start:
    """A multiplier 1 or -1 at a phi that no traveling wave of single nodes can take up."""
    old = special.wave
    wave, mode = real_pattern(old, _ring(special), critical_mode(special), crest)
    if mode.exponent:
        return _doubled(wave, mode)
    if old.at_rest and np.prod(old.cell) == 1:
        # In a cell, the uniform state has no range that could measure the change.
        change = _small(old, mode.zeta.periodic.real.reshape(-1, old.ring.dimension).T)
        return wave, change.T.reshape(-1, 1)
    return wave, _small(wave, mode.zeta.periodic.real)


def _require_fixed_k(special: SpecialPoint, options: dict[str, Any]) -> None:
    wave = special.wave
    moves = scalar_name(wave, special.parameter) in polar_names(wave.ring.axes)
    if moves or options.get("hold", "k") != "k":
        raise InputError(
            "The new state has a larger cell, and so another k. Continue the wave in a parameter "
            "of the model at a fixed k, with rings=[N], and switch at that family's point."
        )


def _other_modes(special: SpecialPoint) -> list[Exponent]:
    """Those that cross too. A harmonic of the point's own has the new state's symmetry."""
    if special.wave.free_period:
        return []
    others = neutral_modes(special, everywhere=True).others
    if has_harmonic(special.wave, special.exponent, special.phi, others):
        raise InputError(
            "The exponent is multiple here, so it does not single out one branch. Simulate the "
            "wave beyond this point, or break the symmetry that makes it so."
        )
    return others


def _mirror_image(wave: Wave, mode: Mode, others: list[Exponent]) -> tuple[Exponent, Array] | None:
    """Another mode with the same exponent, and its phi. The one at -phi comes first."""
    found = []
    for each in others:
        for sign in (1, -1):
            laps = (mode.exponent.imag - sign * each.value.imag) * wave.period / (2 * np.pi)
            if abs(laps - (whole := round(laps) * (not wave.at_rest))) < WHOLE:
                phi = sign * each.phi - 2 * np.pi * whole * np.ravel(wave.wavenumber)
                found.append((each, phi))
    return max(found, key=lambda pair: np.cos(pair[1] + mode.phi).sum(), default=None)


def _ring(special: SpecialPoint) -> Size:
    if (nodes := ring_of(special)) is None:
        wave, turns = special.wave, np.ravel(special.phi) / (2 * np.pi)
        count = nearest_fraction(turns, _NEARBY * np.abs(turns).max())
        sides = count // np.gcd(np.round(count * turns).astype(int), count) * wave.cell
        raise InputError(
            f"No ring has this point, at k = {wave.label} and phi = {text_of(special.phi)}: on N "
            "nodes both k and phi/(2 pi) are multiples of 1/N. Continue it in a parameter of the "
            f"model with rings=[{size_of(sides) if wave.at_rest else 'N'}], and take the crossing "
            "on that ring."
        )
    return nodes


def _small(wave: Wave, change: Array) -> Array:
    """A change of the profile, scaled to a hundredth of the wave."""
    # A variable that the wave leaves at 0 has no scale, and a kick of that size would be lost.
    scales, sizes = wave.scales, np.abs(wave.profile.values).max(axis=1)
    units = np.where(sizes < ON_EDGE * sizes.max(), scales.max(), scales)
    return _FIRST_CHANGE * change / np.abs(change / units[:, None]).max()


def _kicked(wave: Wave, mode: Mode) -> Start:
    return replace(wave, profile=wave.profile.on(mode.zeta.mesh)), _small(wave, mode.zeta.periodic)


def _in_time(
    special: SpecialPoint, others: list[Exponent], standing: Standing | None
) -> tuple[Wave, Mode, list[Exponent]]:
    """An oscillating mode, and the ``others`` but for its image, which ``standing`` settles."""
    nodes, mode, wave = _ring(special), critical_mode(special), special.wave
    twin, place = _mirror_image(wave, mode, others) or (None, None)
    if standing:
        if place is None:
            raise InputError(_ALONE)
        image = Operator(wave, mode.zeta.mesh).nearest(mode.exponent, place)
        wave, mode = standing_pattern(wave, nodes, mode, image, standing)
    return wave, mode, [each for each in others if each is not twin]


def _oscillating(
    special: SpecialPoint, others: list[Exponent], standing: Standing | None
) -> tuple[Wave, Array, list[Exponent]]:
    """The start of the wave that is born of a state at rest."""
    assert isinstance(special.wave, Pattern)
    if special.wave.slides or any(special.wave.turns):
        raise InputError(
            "The oscillations of a pattern that slides freely, or that holds kinks, cannot be "
            "continued. Simulate beyond this point, or take a coarser grid, which pins it."
        )
    rest, mode, others = _in_time(special, others, standing)
    cells, way = np.array(rest.cells_on(_ring(special))), np.sign(mode.exponent.imag)
    wavenumber = vector_of(np.round(-way * mode.phi * cells / (2 * np.pi)) / cells)
    vector = mode.zeta.mean.real + 1j * way * mode.zeta.mean.imag
    place = special.parameter, special.value, principal_wavenumber(wavenumber)
    hopf = hopf_point(rest, *place, 1j * way * mode.exponent.imag, vector / np.abs(vector).max())
    return *small_wave(hopf), others


def _modulated(
    special: SpecialPoint, others: list[Exponent], standing: Standing | None, tolerance: float
) -> tuple[Wave, Array, list[Exponent]]:
    nodes, (wave, mode, others) = _ring(special), _in_time(special, others, standing)
    carrier, change = _kicked(wave, mode)
    cells = np.array(wave.cells_on(nodes))
    phi = 2 * np.pi * np.round(mode.phi * cells / (2 * np.pi)) / cells
    count = 1 + int(np.ceil(np.log(tolerance) / np.log(_FIRST_DECAY)))
    flat = Profile.without_drift(mode.zeta.mesh, np.tile(0 * change, (count, 1)))
    wave = modulated(carrier, nodes, mode.exponent.imag, phi, flat)
    turns = np.exp(1j * even_angles(wave.problem.system.samples))
    direction = np.multiply.outer(turns, change / 2).real.reshape(-1, mode.zeta.mesh.size)
    return wave, direction, others


def _alternates_kinks(special: SpecialPoint) -> bool:
    """No density of kinks describes a doubling that alternates from node to node."""
    wave = special.wave
    turns = np.round(np.divide(special.phi, np.pi) + wave.wavenumber)
    return bool(wave.ring.kinks and wave.profile.drift.any() and (turns % 2).any())


def _doubled(wave: Wave, mode: Mode) -> Start:
    mesh = mode.zeta.mesh
    flipping = mode.zeta.periodic * np.exp(1j * np.pi * mesh.nodes)
    flipping = _small(wave, (flipping / np.sqrt(np.sum(flipping**2))).real)

    once = wave.profile.on(mesh)
    twice = Mesh(np.concatenate([mesh.edges, mesh.edges[1:] + 1]) / 2, mesh.degree)
    profile = Profile(twice, np.tile(once.periodic, 2), 2 * once.drift)
    turns = np.round(np.divide(mode.phi, np.pi) + wave.wavenumber)
    if wave.ring.kinks and once.drift.any():
        turns = 0 * turns
    wavenumber = wavenumber_on(wave.ring, vector_of((wave.wavenumber + turns) / 2))
    doubled = replace(wave, profile=profile, period=2 * wave.period, wavenumber=wavenumber)
    return doubled, np.hstack([flipping, -flipping])


def _branch_off(wave: Wave, direction: Array, label: str, options: Options) -> Family:
    """The family that leaves ``wave`` when ``direction`` is added to its profile."""
    origin, target = wave.point, checks.real_number(options.to, "to")
    if options.bounds is None:
        value = origin[scalar_name(wave, label)]
        reach = abs(target - value)
        bounds = min(value - reach, target), max(value + reach, target)
        options = replace(options, bounds=bounds)

    def opening(engine: Engine, problem: Problem, parameter: str) -> tuple[Point, Point]:
        reach = abs(target - origin[parameter])
        return first_points(engine, problem, parameter, origin, direction, reach)

    # Only the new pattern shows along which axes it needs an anchor.
    like = wave.moved(direction[:, 0]) if isinstance(wave, Pattern) else wave
    return build_family(like, label, options, opening)


@np.errstate(all="ignore")
def first_points(
    engine: Engine, problem: Problem, parameter: str, origin: Point, direction: Array, reach: float
) -> tuple[Point, Point]:
    """Two points beside the bifurcation at ``origin``, a small share of ``reach`` from it."""
    for size in _SIZES:
        profile = replace(origin.profile, periodic=origin.profile.periodic + size * direction)
        kicked = Point(
            profile, {**origin.values, parameter: origin[parameter] + _OFF * size**2 * reach}
        )
        norm = Arclength.between(problem, parameter, origin, kicked, _FIRST_REACH * reach or 1.0)
        try:
            first = engine.step(problem, norm, kicked.towards(origin, -1.0), kicked)
            second = engine.step(problem, norm, first.towards(origin, -0.25), first)
        except ConvergenceError:
            continue
        if (
            abs(second[parameter] - origin[parameter])
            < (_BESIDE if size <= 1 else _FARTHEST) * reach
        ):
            return first, second
    raise ConvergenceError(
        "No branch was found beside the bifurcation, which may be degenerate. Start the new "
        "wave from a simulation instead, with find_wave."
    )
