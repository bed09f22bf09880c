"""Scans reach islands, and take the axes that diagrams take."""

import islands
import numpy as np
import pytest
from hostile import InThisThread

import pyddemsc as pm


def scanned(wave, grid, **options):
    return pm.scan(wave, grid, engine="native", executor=InThisThread(), **options)


def test_an_island_is_found_afresh_and_a_gap_is_no_failure():
    scan = scanned(islands.wave(), {"s": [2.0, 3.75]})
    assert scan.array().tolist() == ["no wave found", "stable"] and not scan.failures
    assert scan.points[1].period == pytest.approx(2 * np.pi / islands.motions(3.75, 0.5)[0][0])
    assert "shrinks to a state at rest" in scan.points[0].absence


def test_a_free_period_is_an_axis():
    ring = pm.Ring({"z": "1j*(z[1] - 2*z + z[-1] + abs2(z)*z)"}, complex=["z"])
    angles = np.arange(16) * np.pi / 8
    wave = pm.correct_wave(ring, np.column_stack([np.cos(angles), np.sin(angles)]), 2 * np.pi, 0.0)
    scan = scanned(wave, {"period": [5.0, 7.0]})
    # The fastest sideband of a wave with the frequency w grows at the rate w.
    assert scan.array("re_lambda") == pytest.approx(2 * np.pi / np.array([5.0, 7.0]), abs=1e-7)


def test_a_spacing_is_an_axis():
    ring = pm.Ring({"x": "x[1] - x + 0.5*sin(th)", "th": "x[1] - x"}, angles=["th"])
    angles = np.arange(16) * np.pi / 8
    samples = np.column_stack([-0.5 * np.cos(angles), angles])
    scan = scanned(pm.correct_wave(ring, samples, 2 * np.pi, 0.0, spacing=1.0), {"spacing": [1, 2]})
    assert scan.array("period") == pytest.approx([2 * np.pi, np.pi])
