"""What the pictures of a Stuart-Landau lattice hold, against the closed form."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from delayed import Landau
from pytest import approx

import pyddemsc as pm
from pyddemsc.plots.canvas import panels
from pyddemsc.saving.migrations import migrated

FLAT = Landau(((0.6, (1, 0), 0), (0.4, (0, 1), 0)), (1 / 4, 1 / 4))
CUBIC = Landau(((0.6, (1, 0, 0), 0), (0.4, (0, 1, 0), 0), (0.2, (0, 0, 1), 0)), (1 / 4, 0, 1 / 2))


@cache
def curves_of(model):
    return pm.master_stability_curves(model.wave(), engine="native")


@pytest.fixture
def ax():
    return panels()[1][0]


def reals(model, phi):
    """From right to left, at all the phi that 2 pi k connects with this one."""
    phis = phi + 2 * np.pi * np.outer(range(4), model.k)
    return -np.sort(-np.concatenate([model.roots(each, -30).real for each in phis]))


@pytest.mark.parametrize(
    ("model", "plane", "through"),
    [(FLAT, (0, 1), (0, 0)), (CUBIC, (0, 1), (0, 0, 1.0)), (CUBIC, (2, 0), (0, 0, 0))],
)
def test_the_growth_rate_over_a_plane(model, plane, through, ax):
    curves_of(model).plot(ax, plane=plane, through=through, samples=100)
    image, line = ax.collections[0].get_array(), np.linspace(-np.pi, np.pi, 401)
    for place in np.random.default_rng(0).integers(0, 401, (8, 2)):
        phi = np.array(through, dtype=float)
        phi[list(plane)] = line[place]
        assert image[place[1], place[0]] == approx(reals(model, phi)[0], abs=0.04)


def test_the_points_of_a_torus(ax):
    pm.plot_growth(curves_of(FLAT), ax, shape=(8, 4), samples=1)
    indices = ax.lines[-1].get_xydata() * (8, 4) / (2 * np.pi)
    assert set(map(tuple, np.round(indices, 9) % (8, 4))) == set(np.ndindex(8, 4))


def test_bands_along_a_path(ax):
    pm.plot_bands(curves_of(FLAT), ax, [(0, 0), (1, 0), (1, 2)], count=3, samples=4)
    assert [line.get_ydata()[3] for line in ax.lines[1:]] == approx(reals(FLAT, (1, 1))[:3])


@pytest.mark.parametrize(("model", "shape"), [(FLAT, (8, 4)), (CUBIC, (4, 3, 2))])
def test_snapshots(model, shape):
    wave = curves_of(model).wave
    run = pm.simulate(wave, nodes=shape, duration=0.5, samples=2)
    bundle = pm.floquet_bundle(wave, shape, 0, phi=np.zeros(len(shape)))
    phases = np.tensordot(model.k[:2], np.indices(shape[:2]), 1).T
    z = (wave(0.5) @ [1, 1j]) * np.exp(-2j * np.pi * phases)
    # The bundle of the exponent 0 is a multiple of the velocity.
    factor = bundle.zeta(0.5)[0].real / (1j * z[0, 0]).real
    for result, exact in ((wave, z), (run, z), (bundle, 1j * factor * z)):
        ax = pm.plot_lattice(result, panels()[1][0], time=0.5, nodes=shape)
        assert ax.collections[0].get_array().data == approx(exact.real, abs=1e-6)
    assert run.plot(panels()[1][0]).collections[0].get_array().data[1] == approx(
        z[0].real, abs=1e-6
    )


def test_the_curves_of_a_line_lie_in_its_own_strip(ax):
    curve = pm.curve_through_zero(curves_of(FLAT).wave, direction=(0, 1), engine="native")
    pm.plot_curves([curve], ax)
    assert ax.get_ylim()[1] == approx(1.06 * 4 * np.pi / FLAT.period)
    assert "(0, 1)" in pm.plot_dispersion(curve, panels()[1][0]).get_xlabel()


def test_a_diagram_in_the_direction_lies_in_the_plane_of_k(ax):
    wave = curves_of(FLAT).wave
    points = tuple(pm.FamilyPoint(wave, k, 0j, -1.0, "stable") for k in (0.1, 0.2))
    slices = ((pm.Family(points, (), "k", "k", None, "native", ""),),) * 2
    special, angles = pm.SpecialPoint("zigzag", wave, "k", 0.2), np.array([0, np.pi / 2])
    edge = pm.Boundary((special, replace(special, value=0.15)), "direction", angles, "native", "")
    fields = {"parameter": "direction", "wavenumbers": (0.1, 0.3), "levels": angles}
    fields |= {"slices": slices, "boundaries": (edge,), "engine": "native", "notes": ()}
    pm.Diagram(**migrated("Diagram", fields)).plot(ax)
    (line,) = (line for line in ax.lines if line.get_label() == "zigzag")
    assert line.get_xydata() == approx(np.diag([0.2, 0.15]))
    lengths = np.linalg.norm(ax.collections[0].get_coordinates(), axis=-1)
    assert (lengths.min(), lengths.max()) == approx((0.1, 0.3))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda msc, ax: pm.plot_growth(msc, ax, plane=(0, 2)), "two different axes"),
        (lambda msc, ax: pm.plot_growth(msc, ax, shape=(6, 4)), "does not hold"),
        (lambda msc, ax: pm.plot_growth(msc.wave, ax), "LatticeCurves"),
        (lambda msc, ax: pm.plot_bands(msc, ax, [0, 1]), "at least two"),
    ],
)
def test_mistakes_are_named(draw, message, ax):
    with pytest.raises(pm.InputError, match=message):
        draw(curves_of(FLAT), ax)
