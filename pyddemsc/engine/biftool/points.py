"""Points as the plain arrays of a DDE-Biftool ``psol``, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyddemsc.bvp.problem import Point, Problem
from pyddemsc.bvp.profile import Profile
from pyddemsc.engine.biftool.render import delay_names, parameter_names


def to_psol(problem: Problem, point: Point) -> dict[str, Any]:
    profile = point.profile
    delays = problem.lags(point)[1:] * point["T"]
    return {
        "parameter": np.concatenate([problem.parameter_vector(point), delays]),
        "mesh": np.append(profile.mesh.nodes, 1.0),
        "degree": float(profile.mesh.degree),
        "profile": np.column_stack([profile.values, profile.periodic[:, 0] + profile.drift]),
        "period": float(point["T"]),
    }


def from_psol(problem: Problem, psol: Mapping[str, Any], like: Point) -> Point:
    """The point that DDE-Biftool found on the mesh of ``like``."""
    mesh, drift = like.profile.mesh, like.profile.drift
    values = np.reshape(psol["profile"], (len(drift), -1))[:, :-1]
    scalars = zip(problem.parameters, np.ravel(psol["parameter"]).tolist(), strict=False)
    profile = Profile(mesh, values - drift[:, None] * mesh.nodes, drift)
    return Point(profile, {**like.values, **dict(scalars), "T": float(psol["period"])})


def free_indices(problem: Problem, *more: str) -> list[float]:
    """Positions, from 1, of the parameters to solve for. The period is always free there."""
    names = parameter_names(problem)
    free = [*more, *(name for name in problem.unknowns if name != "T"), *delay_names(problem)]
    return [names.index(name) + 1.0 for name in free]
