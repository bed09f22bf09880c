"""The one-way Stuart-Landau ring with its closed form, and tools to watch a scan."""

import time
from concurrent.futures import Executor, Future

import numpy as np
import pytest

import pyddemsc as pm

BETA = 3.0
EQUATIONS = {
    "x": "(alpha - x**2 - y**2)*x - beta*y + x[1]",
    "y": "(alpha - x**2 - y**2)*y + beta*x + y[1]",
}


def landau(alpha=1.0):
    return pm.Ring(EQUATIONS, {"alpha": alpha, "beta": BETA})


def landau_wave(k=1 / 8, alpha=1.0, phase=0.0, ring=None):
    s, angles = -2 * np.pi * k, phase + np.arange(32) * 2 * np.pi / 32
    samples = np.sqrt(alpha + np.cos(s)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return pm.correct_wave(ring or landau(alpha), samples, 2 * np.pi / (BETA + np.sin(s)), k)


def growth(alpha, k, nodes):
    """The largest real part on a ring, without the exponent 0."""
    s = -2 * np.pi * k
    rho2, e = alpha + np.cos(s), np.exp(2j * np.pi * np.arange(nodes) / nodes) - 1
    centre, root = -rho2 + e * np.cos(s), np.sqrt(rho2**2 - e**2 * np.sin(s) ** 2)
    return np.concatenate([(centre + root)[1:], centre - root]).real.max()


def assert_closed_form(result, accuracy=1e-8):
    assert result.complete
    for point in result.points:
        assert not point.failure, point.failure
        alpha, k = point.values.get("alpha", 1.0), point.values.get("k", 1 / 8)
        s = -2 * np.pi * k
        period = 2 * np.pi / (point.values.get("beta", BETA) + np.sin(s))
        assert point.wavenumber == pytest.approx(k, abs=1e-15)
        assert point.period == pytest.approx(period, rel=accuracy)
        assert point.speed == pytest.approx(1 / (k * period), rel=accuracy)
        curvature = np.sin(s) ** 2 / (alpha + np.cos(s)) - np.cos(s)
        assert point.curvature == pytest.approx(curvature, abs=accuracy)
        for found in point.stabilities:
            rate = growth(alpha, k, found.nodes or 20_000)
            assert found.verdict == ("unstable" if rate > 0 else "stable")
            assert found.exponent.real == pytest.approx(rate, abs=accuracy if found.nodes else 1e-6)


class Inline(Executor):
    """Runs each task as it is submitted, and lists the points."""

    def __init__(self):
        self.ran = []

    def submit(self, fn, /, *args):
        self.ran.append(args[1])
        future = Future()
        future.set_result(fn(*args))
        return future


def saved(folder):
    """Each point's file, with what changes if it is written again."""
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in folder.glob("points/*.json")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def command(tmp_path, *more):
    """The arguments of a scan from the wave with k = 1/8, given as a profile."""
    lines = ["[equations]", *(f'{name} = "{side}"' for name, side in EQUATIONS.items())]
    lines += ["[parameters]", "alpha = 1.0", f"beta = {BETA}"]
    (tmp_path / "model.toml").write_text("\n".join(lines))
    np.save(tmp_path / "profile.npy", landau_wave().samples(32))
    return [
        *("scan", str(tmp_path / "model.toml"), "--profile", str(tmp_path / "profile.npy")),
        *("--k", "1/8", "--period", "2.74", "--engine", "native", "--out", str(tmp_path / "out")),
        *more,
    ]
