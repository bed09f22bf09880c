"""New families that start at a bifurcation: of the uniform state, or a period doubling."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point, Problem, widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, InputError
from pyddemsc.family.follow import Options, build_family
from pyddemsc.family.result import Family, SpecialPoint
from pyddemsc.family.run import warn_if_short
from pyddemsc.floquet.modes import mode_near
from pyddemsc.model.structure import conserved_weights
from pyddemsc.problem.parameters import scalar_name
from pyddemsc.wave.hopf import HopfPoint
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import wavenumber_on


def continue_from_hopf(hopf: HopfPoint, to: float, **options: Any) -> Family:
    """The family that is born at a Hopf point, followed in that point's parameter.

    It starts at a small amplitude and may first run away from ``to``, by default as far as
    ``to`` lies on the other side. The options are those of ``continue_wave``.
    """
    checks.instance(hopf, HopfPoint, "find_hopf")
    wave, swing = small_wave(hopf)
    label = "parameters.k" if hopf.parameter == "k" else hopf.parameter
    return warn_if_short(_branch_off(wave, swing, label, Options(to=to, **options)))


def small_wave(hopf: HopfPoint) -> tuple[Wave, Array]:
    """The state at rest as a wave, and a small swing about it at the mesh's nodes."""
    mesh = Mesh.uniform(int(np.ceil(1 / min(widest_interval(hopf.wavenumber), 1 / 8))))
    rest = Profile.without_drift(mesh, np.outer(hopf.state, np.ones(mesh.size)))
    swing = np.outer(hopf.vector, np.exp(2j * np.pi * mesh.nodes)).real
    swing *= 0.005 * (np.abs(hopf.state).max() if np.abs(hopf.state).max() > 1e-8 else 1.0)
    conserved = conserved_weights(hopf.ring, rest.periodic + 20 * swing)
    return hopf.in_frame(Wave(hopf.ring, rest, hopf.period, hopf.wavenumber, conserved)), swing


def switch_branch(special: SpecialPoint, to: float, **options: Any) -> Family:
    """The family of twice the period that leaves a period doubling.

    Its wave number is half the old one, or that plus 1/2, and in a family in k so is ``to``.
    The options are those of ``continue_wave``.
    """
    checks.instance(special, SpecialPoint, "family.special_points")
    if special.kind != "period_doubling":
        raise InputError(f"Only a period doubling has a branch to switch to, not a {special.kind}.")
    wave = special.wave
    mode = mode_near(wave, special.exponent, special.phi)
    mesh = mode.zeta.mesh
    flipping = mode.zeta.periodic * np.exp(1j * np.pi * mesh.nodes)
    flipping = (flipping / np.sqrt(np.sum(flipping**2))).real
    # A variable that the wave leaves at 0 has no scale, and a kick of that size would be lost.
    scales, sizes = wave.scales, np.abs(wave.profile.values).max(axis=1)
    units = np.where(sizes < 1e-9 * sizes.max(), scales.max(), scales)
    flipping *= 0.01 / np.abs(flipping / units[:, None]).max()

    once = wave.profile.on(mesh)
    twice = Mesh(np.concatenate([mesh.edges, mesh.edges[1:] + 1]) / 2, mesh.degree)
    profile = Profile(twice, np.tile(once.periodic, 2), 2 * once.drift)
    turns = np.round(np.divide(special.phi, np.pi) + wave.wavenumber)
    if wave.ring.kinks and once.drift.any():
        if turns % 2:
            raise InputError(
                "This doubling alternates from node to node, which no density of kinks describes. "
                "Write the model for pairs of nodes, with Chromatic."
            )
        turns = 0 * turns
    wavenumber = wavenumber_on(wave.ring, (wave.wavenumber + turns) / 2)
    doubled = replace(wave, profile=profile, period=2 * wave.period, wavenumber=wavenumber)
    direction = np.hstack([flipping, -flipping])
    return warn_if_short(
        _branch_off(doubled, direction, special.parameter, Options(to=to, **options))
    )


def _branch_off(wave: Wave, direction: Array, label: str, options: Options) -> Family:
    """The family that leaves ``wave`` when ``direction`` is added to its profile."""
    origin = wave.point
    if options.bounds is None:
        value = origin[scalar_name(wave, label)]
        reach = abs(checks.real_number(options.to, "to") - value)
        options = replace(
            options, bounds=(min(value - reach, options.to), max(value + reach, options.to))
        )

    def opening(engine: Engine, problem: Problem, parameter: str) -> tuple[Point, Point]:
        reach = abs(options.to - origin[parameter])
        return first_points(engine, problem, parameter, origin, direction, reach)

    return build_family(wave, label, options, opening)


@np.errstate(all="ignore")
def first_points(
    engine: Engine, problem: Problem, parameter: str, origin: Point, direction: Array, reach: float
) -> tuple[Point, Point]:
    """Two points beside the bifurcation at ``origin``, within a twentieth of ``reach`` of it."""
    for size in (1.0, 0.1, 0.01, 1e-4):
        profile = replace(origin.profile, periodic=origin.profile.periodic + size * direction)
        try:
            first = engine.step(problem, parameter, origin, Point(profile, origin.values), 1.0)
            second = engine.step(problem, parameter, origin, first, 0.25)
        except ConvergenceError:
            continue
        if abs(second[parameter] - origin[parameter]) < 0.05 * reach:
            return first, second
    raise ConvergenceError(
        "No branch was found beside the bifurcation, which may be degenerate. Start the new "
        "wave from a simulation instead, with find_wave."
    )
