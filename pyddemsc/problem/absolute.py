"""The problem whose solutions are waves between convective and absolute instability.

phi has the imaginary part ``weight`` times the vector ``way``. On a ring lambda'(phi) = 0 there.
On a lattice the gradient of lambda is i ``drift``, which has no part along the way.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import INTEGRAL, PERIOD, Condition, Point, Problem, by_axis, scalar
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.problem.boundaries import Start
from pyddemsc.problem.extension import Extension
from pyddemsc.problem.master import (
    Complex,
    at_offsets,
    master_side,
    mode_of,
    normalisation,
    point_of,
    times,
)
from pyddemsc.wave.wave import Wave


def absolute(wave: Wave, mode: Mode, way: Array, free: str) -> Start:
    """Re(lambda) = 0 at the saddle ``mode``, solved for the parameter ``free`` as well."""
    axes, expand = wave.ring.axes, Operator.of(wave, mode).expander(mode)
    start = point_of(wave, replace(mode, phi=np.real(mode.phi)))
    weight = float(np.imag(mode.phi) @ way / (way @ way))
    profile, values = start.profile, {**start.values, "growth": 0.0, "weight": weight}
    values |= zip(by_axis("way", axes), way.tolist(), strict=True)
    for name, axis in zip(by_axis("drift", axes), np.eye(axes), strict=True):
        series = expand(axis, 2)
        profile = profile.joined(series.zetas[1].real, series.zetas[1].imag)
        values[name] = series.exponents[1].imag
    problem = _saddle_problem(wave.problem, mode.splitting > 0)
    return replace(problem, unknowns=(*problem.unknowns, free)), Point(profile, values)


def saddle_mode_of(point: Point, wave: Wave) -> Mode:
    """The mode that a solution holds, with phi as a complex vector."""
    phi, way = ([point[name] for name in by_axis(s, wave.ring.axes)] for s in ("phi", "way"))
    mode = mode_of(point, wave.ring.dimension)
    return replace(mode, phi=np.add(phi, 1j * point["weight"] * np.array(way)))


@lru_cache(maxsize=16)
def _saddle_problem(base: Problem, split: bool) -> Problem:
    """(S11) at a complex phi, and its derivative by each phi."""
    extension = Extension(base, 2 + 2 * base.axes)
    names = [by_axis(stem, base.axes) for stem in ("drift", "way")]
    drifts, way = (sp.Matrix([scalar(name) for name in each]) for each in names)
    factors = [sp.exp(-scalar("weight") * way.dot(m)) for m in extension.offsets]

    def side(own: Complex, shifted: list[Complex]) -> Complex:
        weighted = [(f * re, f * im) for f, (re, im) in zip(factors, shifted, strict=True)]
        return master_side(extension, own, weighted, split)

    zeta_re, zeta_im, *others = extension.blocks
    zeta = at_offsets(extension, zeta_re, zeta_im)
    sides, conditions = [*side(zeta[0], zeta)], normalisation(zeta_re, zeta_im)
    for axis, drift in enumerate(drifts):
        slope_re, slope_im = others[2 * axis : 2 * axis + 2]
        slope, shifted = at_offsets(extension, slope_re, slope_im), []
        for m, delay, z, s in zip(extension.offsets, extension.delays, zeta, slope, strict=True):
            turned = times(sp.S.Zero, m[axis] - drift * delay, z)
            shifted.append((s[0] + turned[0], s[1] + turned[1]))
        (real, imaginary), moved = side(slope[0], shifted), times(sp.S.Zero, drift, zeta[0])
        sides += [real - moved[0], imaginary - moved[1]]
        across = [
            slope_re.overlap(zeta_re) + slope_im.overlap(zeta_im),
            slope_im.overlap(zeta_re) + slope_re.overlap(zeta_im, -1.0),
        ]
        conditions += [Condition("it is orthogonal to zeta", PERIOD * INTEGRAL, t) for t in across]
    conditions.append(Condition("the saddle is at rest", way.dot(drifts)))
    unknowns = ["frequency", "weight", *extension.phis, *names[0]]
    fixed = ["growth", *names[1], *["splitting"] * split]
    return extension.problem(sides, conditions, unknowns, fixed)
