"""Shooting on a whole chain whose ends are joined with a jump, from right-hand sides in NumPy."""

import numpy as np
from oracles import at, linearised_flow


def ahead(positions, jump):
    """x[n + 1] - x[n] on a ring with x[n + N] = x[n] + jump."""
    gaps = at(positions, 1) - positions
    gaps[..., -1] += jump
    return gaps


def shot_multipliers(velocity, wave, nodes):
    """The whole ring's multipliers, and how far the orbit is from closing after its drift."""
    state = wave.state(nodes)
    basis = np.eye(state.size).reshape(-1, *state.shape)
    end, images = linearised_flow(velocity, state, basis, wave.period, 1e-12)
    rates = list(wave.drift.values())[: state.shape[-1]]
    gap = np.abs(end - state - wave.period * np.array(rates)).max()
    return np.linalg.eigvals(images.reshape(state.size, -1)), gap
