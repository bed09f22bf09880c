"""From samples of one period to the profiles that Newton's method starts from."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from pyddemsc import checks
from pyddemsc.arrays import Array
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import widest_interval
from pyddemsc.bvp.profile import Profile
from pyddemsc.errors import InputError
from pyddemsc.model.numeric import angle_mask
from pyddemsc.model.ring import Ring


def checked_samples(
    ring: Ring, samples: ArrayLike, times: ArrayLike | None, period: float
) -> tuple[Array, Array]:
    """Scaled times in [0, 1), and the samples there."""
    values = checks.real_array(samples, "samples")
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] != ring.dimension or len(values) < 4:
        raise InputError(
            f"samples must have the shape (M, {ring.dimension}), with M >= 4 times over one period "
            f"and a column for each of {', '.join(ring.variables)}, not {values.shape}."
        )
    if not np.ptp(values, axis=0).any():
        raise InputError("The samples are constant. Give one period of an oscillating profile.")
    if times is None:
        return np.arange(len(values)) / len(values), values
    scaled = checks.real_array(times, "times")
    if scaled.shape != (len(values),) or (np.diff(scaled) <= 0).any():
        raise InputError(f"times must be {len(values)} increasing numbers, one for each sample.")
    scaled = (scaled - scaled[0]) / period
    inside = scaled < 1 - 1e-9
    if inside.sum() < 4:
        raise InputError("Fewer than 4 samples lie within one period. Check period and times.")
    return scaled[inside], values[inside]


def first_profiles(
    ring: Ring, times: Array, samples: Array, wavenumber: float
) -> Iterator[Profile]:
    """The samples on a mesh that smooths their noise, then on one that follows their spikes."""
    closed, times = np.vstack([samples, samples[:1]]), np.append(times, 1.0)
    angles = angle_mask(ring)
    closed[:, angles] = np.unwrap(closed[:, angles], axis=0)
    drift = 2 * np.pi * np.round((closed[-1] - closed[0]) / (2 * np.pi))
    periodic = closed - times[:, None] * drift
    periodic[-1] = periodic[0]
    spline: Callable[[Array], Array] = CubicSpline(times, periodic.T, axis=1, bc_type="periodic")
    widest = widest_interval(wavenumber)
    mesh = Mesh.uniform(max(12, int(np.ceil(1 / widest))))
    profile = Profile(mesh, spline(mesh.nodes), drift)
    tried = 0
    for fewest in (12, 1):
        for _ in range(6):
            errors = profile.errors(profile.scales())
            # A spike stands out from the other intervals, and noise does not.
            threshold = 1e-4 if fewest > 1 else max(1e-3, 10 * float(np.median(errors)))
            cut = (errors > threshold) & (np.histogram(times, mesh.edges)[0] > fewest)
            mesh = mesh.divided(1 + cut)
            profile = Profile(mesh, spline(mesh.nodes), drift)
        if mesh.intervals > tried:
            tried = mesh.intervals
            yield profile
