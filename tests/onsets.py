"""Rings that lose stability, and plain NumPy simulations of what follows."""

from dataclasses import replace
from functools import cache

import numpy as np
from oracles import at
from scipy.integrate import solve_ivp

import pyddemsc as pm

CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)


def simulated(velocity, state, times, tolerance=1e-11):
    def flat(_, values):
        return velocity(values.reshape(state.shape)).ravel()

    options = {"rtol": tolerance, "atol": tolerance, "t_eval": times}
    run = solve_ivp(flat, (0, times[-1]), state.ravel(), "DOP853", **options)
    return run.y.T.reshape(-1, *state.shape)


def crossing(wave, parameter, to, nodes):
    family = pm.continue_wave(wave, parameter, to, rings=[nodes], engine="native")
    return next(point for point in family.special_points if point.nodes == nodes)


def lorenz(force):
    def velocity(state):
        x = state[..., 0]
        return (at(x, -1) * (at(x, 1) - at(x, -2)) - x + force)[..., None]

    return velocity


@cache
def lorenz_onset(nodes=7, start=2.6, to=2.8, behind="x[-2]"):
    ring = pm.Ring({"x": f"x[-1]*(x[1] - {behind}) - x + F"}, {"F": start})
    return crossing(pm.find_wave(ring, nodes, wavenumber=-1 / nodes), "F", to, nodes)


def landau(g, D, b):
    def velocity(state):
        z = state[..., 0] + 1j * state[..., 1]
        rate = (1 + 3j - (1 + 1j * g) * abs(z) ** 2) * z
        rate += (D + 1j * b) * (at(z, 1) + at(z, -1) - 2 * z)
        return np.stack([rate.real, rate.imag], -1)

    return velocity


def landau_wave(nodes, g, D, b):
    equation = "(1 + 3*1j - (1 + 1j*g)*abs(z)^2)*z + (D + 1j*b)*(z[1] + z[-1] - 2*z)"
    ring = pm.Ring({"z": equation}, {"g": g, "D": D, "b": b}, complex=["z"])
    loss = 2 * np.cos(2 * np.pi / nodes) - 2
    z, frequency = np.sqrt(1 + D * loss) * CIRCLE, 3 + b * loss - g * (1 + D * loss)
    return pm.correct_wave(
        ring, np.column_stack([z.real, z.imag]), 2 * np.pi / frequency, 1 / nodes
    )


@cache
def soft():
    return crossing(landau_wave(20, -0.78, 1, 1), "g", -0.82, 20)


@cache
def hard():
    return crossing(landau_wave(12, 0.5, 1.3, 0), "D", 1.36, 12)


def driven(equation, exponent, phi=0.0, nodes=1, real=False):
    """The point m = 0 of a synchronous clock A = exp(2 i t) and a variable z that is 0 until then.

    |A|^2 = 1 + |z|^2 follows z, so a term 0.7 (|A|^2 - 1) z adds 0.7 to the cubic coefficient.
    """
    lattice = np.ndim(phi) > 0
    others = "A[1, 0] + A[0, 1] - 2*A" if lattice else "A[1] + A[-1] - 2*A"
    equations = {"A": f"(1 + 2*1j - abs(A)^2 + abs(z)^2)*A + 0.5*({others})", "z": equation}
    kind = pm.Lattice if lattice else pm.Ring
    ring = kind(equations, {"m": -0.01}, complex=["A"] if real else ["A", "z"])
    samples = np.zeros((32, ring.dimension))
    samples[:, :2] = np.column_stack([CIRCLE.real, CIRCLE.imag])
    wave = pm.correct_wave(ring, samples, np.pi, (0.0, 0.0) if lattice else 0.0)
    wave = replace(wave, ring=ring.with_parameters({"m": 0.0}))
    return pm.SpecialPoint("crossing", wave, "m", 0.0, complex(exponent), phi, nodes=nodes)
