"""The period and the growth rate of a wave, by multiple shooting on the whole ring.

The wave only supplies the first guess. The right-hand side is NumPy code, as in ``oracles``.
"""

import numpy as np
from oracles import linearised_flow


def shoot(velocity, wave, nodes, copies=1, stages=6):
    """The period after one Newton step, and the leading real part on ``copies`` such rings."""
    period, size = wave.period, nodes * wave.ring.dimension
    states = wave.state(copies * nodes, period * np.arange(stages + 1) / stages)
    units = np.tile(wave.profile.scales(), nodes)
    basis = np.eye(size, copies * size).reshape(size, *states[0].shape)
    matrix, gaps = np.zeros((stages * size + 1,) * 2), np.zeros(stages * size + 1)
    monodromy = np.eye(copies * size)
    for stage in range(stages):
        end, images = linearised_flow(velocity, states[stage], basis, period / stages, 1e-10)
        # The other copies' columns are those of the first, moved along the ring.
        first = images.reshape(size, -1).T
        flow = np.hstack([np.roll(first, copy * size, axis=0) for copy in range(copies)])
        monodromy = flow @ monodromy
        here, following = (slice(s * size, (s + 1) * size) for s in (stage, (stage + 1) % stages))
        matrix[here, here] = first.reshape(copies, size, size).sum(axis=0) * units / units[:, None]
        matrix[here, following] -= np.eye(size)
        matrix[here, -1] = velocity(end)[:nodes].ravel() / units * period / stages
        gaps[here] = (end - states[stage + 1])[:nodes].ravel() / units
    matrix[-1, :size] = velocity(states[0])[:nodes].ravel() / units * period
    step = np.linalg.solve(matrix, -gaps)
    if np.abs(step).max() > 1e-4:
        return np.nan, np.nan

    # Project the shift in time out, so that no multiplier near 1 is mistaken for it.
    units = np.tile(units, copies)
    frame = np.linalg.qr((velocity(states[0]).ravel() / units)[:, None], "complete")[0][:, 1:]
    others = np.linalg.eigvals(frame.T @ (monodromy * units / units[:, None]) @ frame)
    return period * (1 + step[-1]), np.log(np.abs(others).max()) / period
