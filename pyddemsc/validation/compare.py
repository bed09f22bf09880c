"""Recompute what a file of the authors' code holds."""

import os
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.interpolate import CubicSpline

from pyddemsc import checks
from pyddemsc.bvp.mesh import Mesh
from pyddemsc.bvp.problem import Point
from pyddemsc.bvp.profile import Profile
from pyddemsc.bvp.shifts import shifted_times
from pyddemsc.curves.compute import curve_through_zero
from pyddemsc.curves.curve import Curve
from pyddemsc.curves.master import master_stability_curves
from pyddemsc.engine import choose_engine
from pyddemsc.engine.base import Engine
from pyddemsc.errors import ConvergenceError, FileError, ModelError
from pyddemsc.floquet.modes.seeds import mode_near
from pyddemsc.model.numeric import parameter_values, system_of
from pyddemsc.model.ring import Ring
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.progress import Progress
from pyddemsc.validation.authors import AuthorsPoint, read_authors_file
from pyddemsc.validation.result import Comparison
from pyddemsc.wave.correct import correct_wave
from pyddemsc.wave.wave import Wave

_MISFIT = 0.01


def compare_with_authors(
    ring: Ring,
    path: str | os.PathLike[str],
    *,
    engine: str = "auto",
    max_points: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Recompute the waves and exponents in a MAT file of Ruschel and Giraldo's code.

    The engine solves for each wave from the file's profile. Curves are then computed from that
    wave alone. In a family, each lambda is the solution of (S9) nearest to the file's.

    Parameters
    ----------
    engine
        ``"biftool"``, ``"native"``, or ``"auto"``: DDE-Biftool where it is installed.
    max_points
        Compare at most this many points of each branch, evenly spread. The default is all.

    Raises
    ------
    FileError
        If the file is not one that the authors' scripts save.
    ModelError
        If the file's wave does not solve the model's equations.
    """
    checks.instance(ring, Ring, "Ring(...) or read_model")
    ring.require_undriven("compare_with_authors")
    solver, file = choose_engine(engine), read_authors_file(path)
    branches = {name: _thinned(points, max_points) for name, points in file.branches.items()}
    points = [point for branch in branches.values() for point in branch]
    for point in points:
        _require_fit(ring, point)
    curves: tuple[Curve, ...] = ()
    if file.kind == "curves":
        if np.ptp([point.wavenumber for point in points]) > 1e-9:
            raise FileError(f"The points in {path} differ in k, so they are not of one wave.")
        wave = _corrected(ring, points[0])
        values = {**wave.point.values, "T": points[0].period}
        start = Point(_profile(points[0], wave.profile.mesh), values)
        wave = wave.at_point(solver.correct(wave.problem, start))
        curves = _curves(wave, branches, solver.name, progress)
        solved = [(wave.period, nearest_exponent(curves, p.exponent, p.phi)) for p in points]
    else:
        with Progress(f"Family ({solver.name})", progress, total=len(points)) as bar:
            solved = []
            for point in points:
                solved.append(_family_point(ring, point, solver))
                bar.advance()
    return Comparison(
        kind=file.kind,
        engine=solver.name,
        branch=np.array([name for name, branch in branches.items() for _ in branch]),
        wavenumber=np.array([point.wavenumber for point in points]),
        phi=np.array([point.phi for point in points]),
        file_period=np.array([point.period for point in points]),
        file_exponent=np.array([point.exponent for point in points]),
        period=np.array([period for period, _ in solved]),
        exponent=np.array([exponent for _, exponent in solved]),
        curves=curves,
    )


def nearest_exponent(curves: Sequence[Curve], exponent: complex, phi: float) -> complex:
    """The lambda of the curves at ``phi`` that is nearest to ``exponent``; infinite if none is."""
    candidates = [complex(np.inf)]
    for curve in curves:
        spacing = 2 * np.pi / curve.wave.period
        for place, miss in zip(*curve.passages(exponent, phi), strict=True):
            # The shift of Im(lambda) must be the one that goes with this passage's phi.
            gap = complex(curve(place)) - exponent
            rise = np.sqrt(max(miss**2 - gap.real**2, 0.0))
            gaps = gap - 1j * spacing * np.round((gap.imag + np.array([-rise, rise])) / spacing)
            candidates.append(exponent + gaps[np.argmin(np.abs(np.abs(gaps) - miss))])
    return min(candidates, key=lambda candidate: abs(candidate - exponent))


def _thinned(points: list[AuthorsPoint], most: int | None) -> list[AuthorsPoint]:
    if most is None or checks.whole_number(most, "max_points", 10**6) >= len(points):
        return points
    return [points[round(place)] for place in np.linspace(0, len(points) - 1, most)]


def _require_fit(ring: Ring, point: AuthorsPoint) -> None:
    """Refuse a model whose profile equation the file's wave is far from solving."""
    if point.samples.shape[1] != ring.dimension:
        raise ModelError(
            f"The file's wave has {point.samples.shape[1]} variables, but the model has "
            f"{ring.dimension}. Give the model that made the file, such as the built-in fhn."
        )
    spline = CubicSpline(point.times, point.samples.T, axis=1, extrapolate="periodic")
    lags = system_of(ring).offsets[:, 0] * point.wavenumber + ring.delays / point.period
    states = spline(shifted_times(point.times, lags)).swapaxes(0, 1)
    slopes = spline(point.times, 1) / point.period
    residual = system_of(ring)(states, parameter_values(ring)) - slopes
    misfit = np.max(np.abs(residual).max(axis=1) / (np.abs(slopes).max(axis=1) + 1e-300))
    if not misfit < _MISFIT:
        values = " and ".join(f"{name} = {value:g}" for name, value in point.parameters.items())
        raise ModelError(
            f"The model does not fit the file: its wave at k = {point.wavenumber:.6g} misses the "
            f"profile equation by {misfit:.1%}. The file was made with {values}. Check the "
            "parameters, the equations and the order of the variables."
        )


def _corrected(ring: Ring, point: AuthorsPoint) -> Wave:
    """The file's wave on a mesh that resolves it."""
    simple = float(Fraction(point.wavenumber).limit_denominator(1000))
    wavenumber = simple if abs(simple - point.wavenumber) < 1e-14 else point.wavenumber
    times = point.times * point.period
    return correct_wave(ring, point.samples, point.period, wavenumber, times=times)


def _profile(point: AuthorsPoint, mesh: Mesh) -> Profile:
    spline = CubicSpline(point.times, point.samples.T, axis=1)
    return Profile.without_drift(mesh, spline(mesh.nodes))


def _curves(
    wave: Wave, branches: dict[str, list[AuthorsPoint]], engine: str, progress: bool
) -> tuple[Curve, ...]:
    if list(branches) == ["branch"]:
        return (curve_through_zero(wave, engine=engine, progress=progress),)
    reach = min(max(point.exponent.real for point in branch) for branch in branches.values())
    floor = reach - 0.01 * (abs(reach) + 1 / wave.period)
    return master_stability_curves(wave, engine=engine, min_real=floor, progress=progress).curves


def _family_point(ring: Ring, point: AuthorsPoint, engine: Engine) -> tuple[float, complex]:
    """T and lambda by the engine, which starts from the file's values and a zeta of our own."""
    try:
        wave = _corrected(ring, point)
        mode = mode_near(wave, point.exponent, point.phi)
        zeta, exponent = mode.zeta.periodic, point.exponent
        start = Point(
            _profile(point, mode.zeta.mesh).joined(zeta.real, zeta.imag),
            point_of(wave, mode).values,
        ).with_values({"T": point.period, "growth": exponent.real, "frequency": exponent.imag})
        solved = engine.correct(master_problem(wave.problem), start)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The file's point at k = {point.wavenumber:.8g} cannot be recomputed: {error}"
        ) from None
    return solved["T"], complex(solved["growth"], solved["frequency"])
