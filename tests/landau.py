"""The one-way Stuart-Landau ring, whose waves and curves are known in closed form."""

import tomllib

import numpy as np

import pyddemsc as pm

MODEL = """[equations]
u = "(alpha - u**2 - v**2)*u - beta*v + u[1]"
v = "(alpha - u**2 - v**2)*v + beta*u + v[1]"

[parameters]
alpha = 1.0
beta = 2.0
"""


def ring():
    tables = tomllib.loads(MODEL)
    return pm.Ring(tables["equations"], tables["parameters"])


def period(k):
    return 2 * np.pi / (2 - np.sin(2 * np.pi * k))


def samples(k, times, alpha=1.0):
    """The profile at scaled times."""
    circle = np.sqrt(alpha + np.cos(2 * np.pi * k)) * np.exp(2j * np.pi * times)
    return np.column_stack([circle.real, circle.imag])


def wave(k=0.1, alpha=1.0):
    model = ring().with_parameters({"alpha": alpha})
    return pm.correct_wave(model, samples(k, np.arange(32) / 32, alpha), period(k), k)


def exponent(k, phi, sign=1, alpha=1.0):
    """lambda on the curve through 0 or, with the sign -1, on the other one."""
    twist, change = 2 * np.pi * k, np.exp(1j * np.asarray(phi)) - 1
    square = alpha + np.cos(twist)
    root = np.sqrt(square**2 - (change * np.sin(twist)) ** 2)
    return change * np.cos(twist) - square + sign * root


def spectrum(k, nodes, alpha=1.0):
    phis = 2 * np.pi * np.arange(nodes) / nodes
    return np.concatenate([exponent(k, phis, sign, alpha) for sign in (1, -1)])


def eckhaus_alpha(k):
    """Where the curvature is zero."""
    twist = 2 * np.pi * k
    return np.sin(twist) ** 2 / np.cos(twist) - np.cos(twist)
