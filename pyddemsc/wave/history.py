"""The past of a network with delays, and the integration that extends it."""

import bisect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from pyddemsc.arrays import Array
from pyddemsc.threads import ignoring

# The most steps that a short delay, and not the tolerance, may demand of one run.
_FORCED_STEPS = 2000


class History:
    """The states up to the present. Call it with a time to get one.

    ``before`` gives them up to the start. Each run that is given this history adds its own, so
    that the next can go on from there.
    """

    def __init__(self, before: Callable[[float], Array]) -> None:
        self._ends: list[float] = [np.inf]
        self._pieces: list[Callable[[float], Array]] = [before]

    @classmethod
    def constant(cls, state: Array) -> "History":
        return cls(lambda _: state)

    def __call__(self, time: float) -> Array:
        return self._pieces[bisect.bisect_left(self._ends, time)](time)

    def extend(self, start: float, piece: Callable[[float], Array], memory: float) -> None:
        """Use ``piece`` after ``start``, and forget what lies more than ``memory`` before that."""
        self._ends[-1] = start
        self._ends.append(np.inf)
        self._pieces.append(piece)
        if (stale := bisect.bisect_left(self._ends, start - memory)) > 1000:
            del self._ends[:stale], self._pieces[:stale]


def step_through(
    velocity: Callable[[Array, float], Array],
    jacobian: Callable[[Array, float], Array],
    start: Array,
    times: Array,
    delays: Array,
    record: Callable[[float, Callable[[float], Array]], None],
    longest: float,
    **options: Any,
) -> tuple[Array, bool]:
    """The method of steps: the states at as many ``times`` as it reaches, and if it went implicit.

    ``velocity`` reads what ``record`` has got. Only where a delay is very short may a step be
    longer, and it then reads the last polynomial beyond its end, which is the step's own predictor.
    """
    solver = LSODA(
        lambda time, flat: velocity(flat, time),
        times[0],
        start,
        times[-1],
        jac=lambda time, flat: jacobian(flat, time),
        max_step=min(max(delays[delays > 0].min(), np.ptp(times) / _FORCED_STEPS), longest),
        **options,
    )
    states = [start]
    record(times[0], lambda _: start)
    with ignoring(UserWarning, LSODA.__module__):
        while solver.status == "running" and solver.step() is None:
            piece = solver.dense_output()
            record(solver.t_old, piece)
            if len(due := times[len(states) : np.searchsorted(times, solver.t, "right")]):
                states.extend(piece(due).T)
    return np.array(states), solver.njev > 0
