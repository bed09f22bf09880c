"""Problems in which Re(lambda) = 0 where lambda is stationary in phi, up to a drift.

At a real phi a curve touches the axis, and the gradient of lambda is i ``drift``. Between
convective and absolute instability, phi has the imaginary part ``weight`` times the vector ``way``,
and the drift has no part along the way. On an isotropic lattice a whole ridge of phi touches at
once. Then phi keeps its direction, and the gradient may have a real ``tilt`` along the ridge.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.arrays import Array
from pyddemsc.bvp.problem import INTEGRAL, PERIOD, Condition, Point, Problem, by_axis, scalar
from pyddemsc.floquet.modes.longwave import derivatives
from pyddemsc.floquet.modes.operator import Mode, Operator
from pyddemsc.floquet.zone import principal
from pyddemsc.model.structure import Weights
from pyddemsc.problem.boundaries import Start
from pyddemsc.problem.extension import Extension
from pyddemsc.problem.master import (
    Complex,
    at_offsets,
    master_side,
    normalisation,
    point_of,
    times,
)
from pyddemsc.rounding import TINY
from pyddemsc.wave.equation import numbered
from pyddemsc.wave.wave import Wave

# Along a ridge, the curvature is below this share of the greatest.
_FLAT = 1e-6


def touch(wave: Wave, mode: Mode, free: str) -> Start:
    """The curve of ``mode`` touches the imaginary axis. It is solved for ``free`` as well."""
    return _start(wave, mode, free, {})


def absolute(wave: Wave, mode: Mode, way: Array, free: str) -> Start:
    """The same at the saddle ``mode``."""
    values = dict(zip(by_axis("way", wave.ring.axes), way.tolist(), strict=True))
    return _start(
        wave, mode, free, {**values, "weight": float(np.imag(mode.phi) @ way / (way @ way))}
    )


def _start(wave: Wave, mode: Mode, free: str, weighting: dict[str, float]) -> Start:
    axes, expand = wave.ring.axes, Operator.of(wave, mode).expander(mode)
    start = point_of(wave, replace(mode, phi=mode.phi.real))
    profile, values = start.profile, {**start.values, "growth": 0.0, **weighting}
    for name, axis in zip(by_axis("drift", axes), np.eye(axes), strict=True):
        series = expand(axis, 2)
        profile = profile.joined(series.zetas[1].real, series.zetas[1].imag)
        values[name] = series.exponents[1].imag
    ridge = np.empty((0, axes))
    if wave.at_rest and axes > 1 and not weighting:
        bends, ways = np.linalg.eigh(derivatives(expand, axes)[1].real)
        ridge = ways.T[np.abs(bends) < _FLAT * np.abs(bends).max()]
    problem = stationary_problem(
        wave.problem, mode.splitting > 0, bool(weighting), tuple(map(tuple, ridge.tolist()))
    )
    for tilt, flat in zip(numbered("tilt", list(ridge)), ridge, strict=True):
        phi = principal(wave, np.array(mode.exponent), np.ravel(mode.phi))[1]
        normal = flat - phi * (flat @ phi) / (phi @ phi + TINY)
        moves = sp.Matrix([scalar(name) for name in by_axis("phi", axes)]) - sp.Matrix(mode.phi)
        problem = problem.constrained(Condition("phi keeps its way", moves.dot(normal)), tilt)
        values[tilt] = 0.0
    return replace(problem, unknowns=(*problem.unknowns, free)), Point(profile, values)


@lru_cache(maxsize=16)
def stationary_problem(base: Problem, split: bool, weighted: bool, ridge: Weights = ()) -> Problem:
    """(S11) and its derivative by each phi, which is complex if it is ``weighted``."""
    extension = Extension(base, 2 + 2 * base.axes)
    names = [by_axis(stem, base.axes) for stem in ("drift", "way")]
    drifts, way = (sp.Matrix([scalar(name) for name in each]) for each in names)
    tilts = numbered("tilt", ridge)
    factors = [sp.exp(-scalar("weight") * way.dot(m)) if weighted else 1 for m in extension.offsets]

    def side(own: Complex, shifted: list[Complex]) -> Complex:
        scaled = [(f * re, f * im) for f, (re, im) in zip(factors, shifted, strict=True)]
        return master_side(extension, own, scaled, split)

    zeta_re, zeta_im, *others = extension.blocks
    zeta = at_offsets(extension, zeta_re, zeta_im)
    sides, conditions = [*side(zeta[0], zeta)], normalisation(zeta_re, zeta_im)
    for axis, drift in enumerate(drifts):
        slope_re, slope_im = others[2 * axis : 2 * axis + 2]
        slope, shifted = at_offsets(extension, slope_re, slope_im), []
        for m, z, s in zip(extension.apparent_offsets(axis, drift), zeta, slope, strict=True):
            turned = times(sp.S.Zero, m, z)
            shifted.append((s[0] + turned[0], s[1] + turned[1]))
        rise = sp.Add(*(scalar(tilt) * flat[axis] for tilt, flat in zip(tilts, ridge, strict=True)))
        (real, imaginary), moved = side(slope[0], shifted), times(rise, drift, zeta[0])
        sides += [real - moved[0], imaginary - moved[1]]
        # Against the reference's zeta, the slope would depend on the step, and form no branch.
        across = [
            slope_re.times(zeta_re) + slope_im.times(zeta_im),
            slope_im.times(zeta_re) + slope_re.times(zeta_im, -1.0),
        ]
        conditions += [Condition("it is orthogonal to zeta", PERIOD * INTEGRAL, t) for t in across]
    unknowns, fixed = ["frequency", *extension.phis, *names[0]], ["growth", *["splitting"] * split]
    if weighted:
        conditions.append(Condition("the saddle is at rest", way.dot(drifts)))
        unknowns, fixed = [*unknowns, "weight"], fixed + names[1]
    return extension.problem(sides, conditions, unknowns, [*fixed, *tilts])
