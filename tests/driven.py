"""Whole driven rings in plain NumPy, and their monodromy by shooting."""

import numpy as np
from oracles import exponent_distance
from scipy.integrate import solve_ivp

import pyddemsc as pm

SECOND = "(x[1] - 2*x + x[-1])"
STEP = pm.Ring(
    {"x": f"0.1*{SECOND} - sin(x) + F + A*cos(w*t)"}, {"F": 1.25, "A": 1, "w": 1}, angles=["x"]
)
DUFFING = pm.Ring(
    {"x''": f"-0.2*x' - x - x^3 + 0.5*{SECOND} + A*cos(w*t - 2*pi*n/6)"}, {"A": 0.6, "w": 1.3}
)
MATHIEU = pm.Ring(
    {"x''": f"-0.1*x' - (1 + A*cos(w*t))*x - x^3 + 0.05*{SECOND}"}, {"A": 0.1, "w": 2}
)
LANDAU = pm.Ring(
    {"z": "(1 + 1j - abs(z)^2)*z + 0.2*(z[1] - 2*z + z[-1]) + A*exp(1j*w*t)"},
    {"A": 0.2, "w": 1.05},
    complex=["z"],
)


def ahead(x, offset, spacing=0.0):
    """x[n + offset] along the last axis, on a ring that closes with this mean spacing."""
    nodes = x.shape[-1]
    return np.roll(x, -offset, -1) + spacing * nodes * ((np.arange(nodes) + offset) // nodes)


def second(x, spacing=0.0):
    return ahead(x, 1, spacing) - 2 * x + ahead(x, -1, spacing)


def shot(velocity, wave, nodes):
    """The exponents of the whole ring, and how far its flow strays from the wave in a period.

    ``velocity(t, n, *variables)`` gives a rate for each variable. Complex steps differentiate it.
    """
    start = wave.state(nodes)
    size, numbers = start.size, np.indices(start.shape[:-1]).squeeze()

    def flow(time, flat):
        rows = flat.reshape(-1, size)
        states = (rows[0] + 1e-30j * rows[1:]).reshape(-1, *start.shape)
        rates = np.stack(velocity(time, numbers, *np.moveaxis(states, -1, 0)), -1)
        return np.append(rates[0].real, rates.imag * 1e30)

    times, first = np.linspace(0, wave.period, 8), np.append(start, np.eye(size))
    run = solve_ivp(flow, times[[0, -1]], first, "DOP853", times, rtol=1e-13, atol=1e-14).y
    gap = np.abs(run[:size].T - wave.state(nodes, times).reshape(8, -1)).max()
    multipliers = np.linalg.eigvals(run[size:, -1].reshape(size, size)) + 0j
    return np.log(multipliers) / wave.period, gap


def assert_agrees(velocity, wave, nodes, ours=None, accuracy=1e-9):
    """Shooting splits zeros, so those that are forced are left out."""
    theirs, gap = shot(velocity, wave, nodes)
    ours = pm.floquet_exponents(wave, nodes) if ours is None else ours
    theirs, ours = (each[np.argsort(np.abs(each))[wave.zeros :]] for each in (theirs, ours))
    assert gap < 1e-8
    assert exponent_distance(theirs, ours, wave.period) < accuracy


def step(F=1.25, A=1.0, w=1.0, spacing=2 * np.pi / 3):
    return lambda t, n, x: [0.1 * second(x, spacing) - np.sin(x) + F + A * np.cos(w * t)]


def duffing(A=0.6, w=1.3):
    def velocity(t, n, x, v):
        return v, -0.2 * v - x - x**3 + 0.5 * second(x) + A * np.cos(w * t - 2 * np.pi * n / 6)

    return velocity


def mathieu(A, w=2.0):
    return lambda t, n, x, v: (v, -0.1 * v - (1 + A * np.cos(w * t)) * x - x**3 + 0.05 * second(x))
