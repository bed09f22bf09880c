"""Floquet spectra of whole networks, from right-hand sides written directly in NumPy.

A right-hand side maps states of shape (..., nodes, d) to their velocities. It is differentiated
by complex steps, so nothing here uses the package's parser, Jacobians or reductions.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import linear_sum_assignment


def at(values, offset):
    """The values at node n + offset, with the nodes along the last axis."""
    return np.roll(values, -offset, axis=-1)


def fitzhugh_nagumo(current=0.2, coupling=1.0, recovery=0.08):
    def velocity(x):
        v, w = x[..., 0], x[..., 1]
        diffusion = coupling * (at(v, 1) - 2 * v + at(v, -1))
        return np.stack(
            [v - v**3 / 3 - w + current + diffusion, recovery * (v + 0.7 - 0.8 * w)], -1
        )

    return velocity


def linearised_flow(velocity, state, directions, duration, tolerance=1e-11):
    """The state after ``duration``, and what has become of each direction of perturbation."""
    shape = (1 + len(directions), *state.shape)

    def both(_, flat):
        values = flat.reshape(shape)
        stepped = velocity(values[0] + 1e-30j * values[1:])
        return np.concatenate([stepped[:1].real, stepped.imag / 1e-30]).ravel()

    start = np.concatenate([state[None], directions]).ravel()
    options = {"rtol": tolerance, "atol": tolerance / 100, "t_eval": [duration]}
    end = solve_ivp(both, (0, duration), start, "DOP853", **options).y.reshape(shape)
    return end[0], end[1:]


def full_multipliers(velocity, state, period, tolerance=1e-11):
    """Eigenvalues of the full monodromy matrix, for an orbit that must close up to 2 pi."""
    basis = np.eye(state.size).reshape(-1, *state.shape)
    end, images = linearised_flow(velocity, state, basis, period, tolerance)
    multipliers = np.linalg.eigvals(images.reshape(state.size, -1))
    gap = np.abs(np.exp(1j * (end - state)) - 1).max()
    assert gap < 1e-7 * max(np.abs(images).max(), np.abs(state).max()), (
        f"the orbit is open by {gap}"
    )
    return multipliers


def stagewise_multipliers(velocity, states, period, tolerance):
    """The same from states at even times, each of which must lead to the next.

    A single run drifts off a very unstable orbit, and its matrix then belongs to another one.
    """
    size, product = states[0].size, np.eye(states[0].size)
    basis, stage = product.reshape(size, *states[0].shape), period / len(states)
    for state, following in zip(states, np.roll(states, -1, axis=0), strict=True):
        end, images = linearised_flow(velocity, state, basis, stage, tolerance)
        assert np.abs(np.exp(1j * (end - following)) - 1).max() < 1e-7, "the orbit is open"
        product = product @ images.reshape(size, size)
    return np.linalg.eigvals(product)


def mean_divergence(velocity, states):
    """The mean trace of the Jacobian over ``states``, of shape (times, nodes, d)."""
    size = states[0].size
    basis = np.eye(size).reshape(size, 1, *states.shape[1:])
    return np.sum(velocity(states + 1e-30j * basis).imag * basis) / 1e-30 / len(states)


def distance(first, second):
    """The largest gap between two sets of complex numbers, paired as closely as they can be."""
    assert len(first) == len(second)
    gaps = np.abs(np.subtract.outer(first, second))
    return gaps[linear_sum_assignment(gaps)].max()


def exponent_distance(first, second, period):
    """The same for exponents, modulo 2 pi i/T."""
    assert len(first) == len(second)
    gaps = np.subtract.outer(first, second)
    gaps = np.abs(gaps.real + 1j * np.angle(np.exp(1j * gaps.imag * period)) / period)
    return gaps[linear_sum_assignment(gaps)].max()
