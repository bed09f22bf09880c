"""A delay-coupled ring whose waves come in islands, and its closed form."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

import pyddemsc as pm

TWIST = 2 * np.pi / 6


@cache
def wave(s=0.5, strength=0.5):
    equations = {"z": "(0.1 + 2j - (1 + 0.5j)*abs2(z))*z + K*z[1](t - s)"}
    ring = pm.Ring(equations, {"K": strength, "s": s}, complex=["z"])
    frequency, square = max(motions(s, strength), key=lambda motion: motion[1])
    circle = np.sqrt(square) * np.exp(2j * np.pi * np.arange(32) / 32)
    samples = np.column_stack([circle.real, circle.imag])
    return pm.correct_wave(ring, samples, 2 * np.pi / frequency, -1 / 6)


def motions(s, strength):
    """The frequency and the squared amplitude of each wave with k = -1/6, the fastest first."""

    def square(omega):
        return 0.1 + strength * np.cos(TWIST - omega * s)

    def miss(omega):
        return 2 + strength * np.sin(TWIST - omega * s) - 0.5 * square(omega) - omega

    grid = np.linspace(5, 0.01, 2001)
    changes = np.flatnonzero(np.diff(np.sign(miss(grid))))
    roots = [brentq(miss, *grid[i : i + 2], xtol=1e-15) for i in changes]
    return [(omega, square(omega)) for omega in roots if square(omega) > 0]


def growth(s, strength, motion, nodes):
    """The greatest real part on a ring, by Newton's method from a grid of starts."""
    own, stiffness = strength * np.exp(1j * (TWIST - motion[0] * s)), (1 + 0.5j) * motion[1]
    phis = 2 * np.pi * np.arange(nodes // 2 + 1)[:, None] / nodes

    def characteristic(z):
        change = np.exp(1j * phis - z * s) - 1
        first, second = own * change - stiffness, np.conj(own) * change - np.conj(stiffness)
        return (first - z) * (second - z) - abs(stiffness) ** 2

    z = np.add.outer([0.0, 0.3], 1j * np.linspace(-3, 3, 41) + 0.01j).ravel() + 0 * phis
    with np.errstate(all="ignore"):
        for _ in range(25):
            z = z - characteristic(z) * 2e-6 / (characteristic(z + 1e-6) - characteristic(z - 1e-6))
        return z.real[(np.abs(characteristic(z)) < 1e-10) & (np.abs(z) > 1e-7)].max()


def verdicts(s, strength, nodes):
    rates = [growth(s, strength, motion, nodes) for motion in motions(s, strength)]
    return ["stable" if rate < 0 else "unstable" for rate in rates]
