"""The ways to the same results that the benchmarks measure against."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from pyddemsc.bvp.mesh import Mesh
from pyddemsc.engine.biftool import session
from pyddemsc.engine.biftool.engine import accuracies
from pyddemsc.engine.biftool.locate import require_biftool
from pyddemsc.engine.biftool.points import free_indices, to_psol
from pyddemsc.engine.biftool.render import parameter_names, render
from pyddemsc.floquet.modes.seeds import trivial_mode
from pyddemsc.problem.master import master_problem, point_of
from pyddemsc.resources import shipped

RELEASE = "9d7de57"
PATIENCE = 600.0
ROOT = Path(__file__).resolve().parents[1]


def run_job(name, released, commit=RELEASE):
    """The seconds and the outcome of one of jobs.py, on this checkout or on the release."""
    with tempfile.TemporaryDirectory() as folder:
        if released:
            export = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
            if export.returncode:
                raise RuntimeError(f"This case needs a git clone whose history has {commit}.")
            with tarfile.open(fileobj=io.BytesIO(export.stdout)) as archive:
                archive.extractall(folder)
        environment = {**os.environ, "PYTHONPATH": folder if released else str(ROOT)}
        command = [sys.executable, ROOT / "benchmarks/jobs.py", name]
        try:
            printed = subprocess.check_output(command, env=environment, text=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            return PATIENCE, "stopped unfinished"
    seconds, outcome = printed.splitlines()
    return float(seconds), outcome


def full_monodromy_exponents(wave, nodes):
    """The exponents of the FitzHugh-Nagumo ring, with all 2 N columns integrated at once."""
    current, c, eps, a, b = (wave.ring.parameters[name] for name in ("I", "c", "eps", "a", "b"))

    def velocity(_, flat):
        # Column 0 is the orbit, and the others are the fundamental matrix.
        v, w = flat.reshape(2, nodes, -1)
        dv = c * (np.roll(v, 1, 0) + np.roll(v, -1, 0)) + (1 - 2 * c - v[:, :1] ** 2) * v - w
        dw = eps * (v - b * w)
        dv[:, 0] += 2 / 3 * v[:, 0] ** 3 + current
        dw[:, 0] += eps * a
        return np.concatenate([dv, dw]).ravel()

    start = np.column_stack([wave.state(nodes).T.ravel(), np.eye(2 * nodes)]).ravel()
    options = {"rtol": 1e-9, "atol": 1e-12, "t_eval": [wave.period]}
    end = solve_ivp(velocity, (0, wave.period), start, "DOP853", **options).y
    multipliers = np.linalg.eigvals(end.reshape(2 * nodes, -1)[:, 1:])
    return np.log(multipliers.astype(complex)) / wave.period


def biftool_step(wave, steps):
    """The seconds that a step along the curve through 0 takes on 100 intervals of degree 10."""
    problem = master_problem(wave.problem)
    start = point_of(wave, trivial_mode(wave)).on(Mesh.uniform(100))
    free = np.array(free_indices(problem, "phi"))
    settings = {"prefix": "", "free": free, **accuracies(problem, start)}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in render(problem).items():
            Path(folder, name).write_text(text)
        paths = [require_biftool(), shipped("octave"), Path(__file__).parent, Path(folder)]
        phi = parameter_names(problem).index("phi") + 1.0
        arguments = settings, to_psol(problem, start), phi, float(steps)
        return session.call("authors_settings", *arguments, paths=paths)


def shot_nagumo_front(d, a, nodes):
    """Speed and multipliers by Newton's method on the flow of a clamped chain, from a short run."""

    def bend(u, left):
        return np.diff(u, 2, 0, left + 0 * u[:1], 0 * u[:1])

    def side(u):
        return d * bend(u, 1) + u * (1 - u) * (u - a)

    def both(_, flat):
        u, moves = flat[:nodes], flat[nodes:].reshape(nodes, nodes)
        slopes = 2 * (1 + a) * u - 3 * u**2 - a
        return np.append(side(u), d * bend(moves, 0) + slopes[:, None] * moves)

    unit, middle = np.eye(nodes), nodes // 2
    u = solve_ivp(lambda _, u: side(u), (0, 20), 1.0 * (np.arange(nodes) < middle)).y[:, -1]
    lag, shift, pin = 1 / side(u).sum(), np.eye(nodes, k=1), unit[np.argmin(np.abs(u - 0.5))]
    for _ in range(10):
        end = solve_ivp(both, (0, lag), np.append(u, unit), "DOP853", rtol=1e-10, atol=1e-12).y[
            :, -1
        ]
        monodromy = shift @ end[nodes:].reshape(nodes, nodes)
        matrix = np.block([[monodromy - unit, (shift @ side(end[:nodes]))[:, None]], [pin, 0]])
        step = np.linalg.solve(matrix, np.append(u - shift @ end[:nodes], 0))
        u, lag = u + step[:-1], lag + step[-1]
        if np.abs(step).max() < 1e-6:
            break
    return 1 / lag, np.linalg.eigvals(monodromy)
