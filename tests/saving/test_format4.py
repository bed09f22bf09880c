"""Files of format 4 load with what is new in it."""

from pathlib import Path

import numpy as np
from pytest import approx

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data" / "format4"


def test_a_wave_with_a_cell():
    wave = pm.load(DATA / "cells.npz")
    assert (wave.cell, wave.label) == (2, "1/6")
    assert np.sum(wave.state(12) ** 2, axis=1) == approx(np.full(12, np.sqrt(3) - 1))


def test_a_family_keeps_its_kinds_and_its_rings():
    family = pm.load(DATA / "family.npz")
    assert [name for name, *_ in family.spreading_stretches()] == ["convective", "absolute"]
    assert family.rings == (12,) and family.special_points[0].weight != 0


def test_a_modulated_wave_has_the_size_that_its_direction_foretells():
    wave, found = (pm.load(DATA / f"{name}.npz") for name in ("modulated", "criticality"))
    assert (wave.nodes, found.bifurcation) == (12, "torus")
    assert wave.amplitude**2 == approx(1e-3, rel=0.05)


def test_a_hopf_point_keeps_its_spacing():
    hopf = pm.load(DATA / "hopf.npz")
    assert hopf.spacings == (2.0,) and hopf.ring.parameters["a"] == approx(1.5)


def test_a_diagram_of_one_ring_answers_for_its_places():
    diagram = pm.load(DATA / "diagram.npz")
    assert (diagram.against, diagram.nodes) == ("g", 12)
    assert [diagram.verdicts(g=0.45, D=D) for D in (1.1, 1.55)] == [["stable"], ["unstable"]]


def test_a_scan_keeps_where_no_wave_was_found():
    # The wave's amplitude squared is 1 - D (2 - sqrt(3)).
    assert list(pm.load(DATA / "scan.npz").array()) == ["stable", "no wave found"]
