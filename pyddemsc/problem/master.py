"""The extended boundary value problem (S10)-(S16): the profile and one mode of (S9).

Its components are y, Re(zeta) and Im(zeta), and lambda = growth + i frequency. Periodicity,
(S12) and (S13), is part of every problem.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from pyddemsc.bvp.problem import INTEGRAL, PERIOD, Condition, Point, Problem, by_axis, scalar
from pyddemsc.bvp.profile import Profile
from pyddemsc.floquet.modes.operator import Mode, splitting_weights
from pyddemsc.problem.extension import Block, Extension
from pyddemsc.wave.wave import Wave

Complex = tuple[sp.Matrix, sp.Matrix]
GROWTH, FREQUENCY, SPLITTING = map(scalar, ("growth", "frequency", "splitting"))


def times(real: sp.Expr, imaginary: sp.Expr, vector: Complex) -> Complex:
    """A complex number times a complex vector."""
    return real * vector[0] - imaginary * vector[1], imaginary * vector[0] + real * vector[1]


def master_side(extension: Extension, own: Complex, shifted: list[Complex], split: bool) -> Complex:
    """-lambda own + sum e^(i m phi - lambda sigma) A shifted, plus a mode's splitting."""
    turned = []
    for m, delay, vector in zip(extension.offsets, extension.delays, shifted, strict=True):
        phase = sum(part * scalar(name) for part, name in zip(m, extension.phis, strict=True))
        size, angle = sp.exp(-GROWTH * delay), phase - FREQUENCY * delay
        turned.append(times(size * sp.cos(angle), size * sp.sin(angle), vector))
    real, imaginary = (extension.linearised(part) for part in zip(*turned, strict=True))
    decay = times(GROWTH, FREQUENCY, own)
    if split:
        diagonal = SPLITTING * sp.diag(*splitting_weights(len(real)).tolist())
        real, imaginary = real + diagonal * own[0], imaginary + diagonal * own[1]
    return real - decay[0], imaginary - decay[1]


def at_offsets(extension: Extension, real: Block, imaginary: Block) -> list[Complex]:
    return [(real.at(slot), imaginary.at(slot)) for slot in range(len(extension.terms))]


def normalisation(real: Block, imaginary: Block) -> list[Condition]:
    """(S15), and (S16) in integral form: at one time alone, zeta may well vanish."""
    return [
        Condition(
            "(S15): zeta has norm 1",
            PERIOD * INTEGRAL - 1,
            real.times(real) + imaginary.times(imaginary),
        ),
        Condition(
            "(S16): zeta keeps the complex phase of the reference",
            PERIOD * INTEGRAL,
            imaginary.overlap(real) + real.overlap(imaginary, -1.0),
        ),
    ]


@lru_cache(maxsize=64)
def master_problem(base: Problem, split: bool = False, direction: tuple[int, ...] = ()) -> Problem:
    """The profile problem ``base`` with (S11), solved for lambda at a given phi.

    With ``split``, the parameter ``splitting`` separates curves that a symmetry makes equal.
    """
    extension = Extension(base, 2, direction)
    zeta = at_offsets(extension, *extension.blocks)
    sides = master_side(extension, zeta[0], zeta, split)
    fixed = extension.phis + ["splitting"] * split
    return extension.problem(
        sides, normalisation(*extension.blocks), ["growth", "frequency"], fixed
    )


def point_of(wave: Wave, mode: Mode) -> Point:
    """The wave and one of its modes as a point of ``master_problem``."""
    zeta = mode.zeta.periodic
    profile = wave.profile.on(mode.zeta.mesh).joined(zeta.real, zeta.imag)
    scalars = dict(zip(by_axis("phi", np.size(mode.phi)), np.ravel(mode.phi).tolist(), strict=True))
    scalars |= {"growth": mode.exponent.real, "frequency": mode.exponent.imag}
    return Point(profile, {**wave.point.values, **scalars, "splitting": mode.splitting})


def mode_of(point: Point, dimension: int) -> Mode:
    real, imaginary = (point.profile.periodic[i * dimension : (i + 1) * dimension] for i in (1, 2))
    zeta = Profile.without_drift(point.profile.mesh, real + 1j * imaginary)
    return Mode(
        complex(point["growth"], point["frequency"]), point["phi"], zeta, point["splitting"]
    )
