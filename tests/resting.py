"""Models with states at rest, each with its whole ring written directly in NumPy."""

import numpy as np
from oracles import at
from scipy.optimize import linear_sum_assignment

import pyddemsc as pm


def diffusion(name):
    return f"({name}[1] - 2*{name} + {name}[-1])"


def second_difference(values):
    return at(values, 1) - 2 * values + at(values, -1)


def brusselator(s=1.0, B=3.5):
    equations = {
        "u": f"2 - (B + 1)*u + u^2*v + s*{diffusion('u')}",
        "v": f"B*u - u^2*v + 8*s*{diffusion('v')}",
    }
    return pm.Ring(equations, {"s": s, "B": B})


def brusselator_ring(s=1.0, B=3.5):
    def velocity(x):
        u, v = x[..., 0], x[..., 1]
        du, dv = s * second_difference(u), 8 * s * second_difference(v)
        return np.stack([2 - (B + 1) * u + u**2 * v + du, B * u - u**2 * v + dv], -1)

    return velocity


def crest(nodes, shift=0.0):
    """A rough guess of the Brusselator's pattern."""
    wave = np.cos(2 * np.pi * (np.arange(nodes) - shift) / nodes)
    return np.column_stack([2 + 1.3 * wave, 1.6 - 0.4 * wave])


def quintic(mu=0.6):
    return pm.Ring({"u": f"0.1*{diffusion('u')} - mu*u + 2*u^3 - u^5"}, {"mu": mu})


def ginzburg_landau(D=1.0):
    equations = {z: f"{z} - (x^2 + y^2)*{z} + D*{diffusion(z)}" for z in "xy"}
    return pm.Ring(equations, {"D": D})


def ring_eigenvalues(velocity, state):
    """Those of the whole network's Jacobian, by complex steps, at a state that must be at rest."""
    basis = np.eye(state.size).reshape(-1, *state.shape)
    jacobian = velocity(state + 1e-30j * basis).imag.reshape(state.size, -1) / 1e-30
    assert np.abs(velocity(state)).max() < 1e-12 * np.abs(jacobian).max() * (
        1 + np.abs(state).max()
    )
    values = np.linalg.eigvals(jacobian)
    return values[np.argsort(-values.real)]


def farthest(first, second):
    """The largest distance between partners in two lists of exponents."""
    assert len(first) == len(second)
    gaps = np.abs(np.subtract.outer(first, second))
    return gaps[linear_sum_assignment(gaps)].max()
