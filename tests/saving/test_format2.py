"""Files of format 2 still load, and hold the closed forms of a Stuart-Landau ring with a delay."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from delayed import Landau
from oracles import exponent_distance
from pytest import approx

import pyddemsc as pm

DATA = Path(__file__).parents[1] / "data" / "format2"
EXACT = Landau(((0.8, 1, 0.4),), 1 / 5)


@pytest.fixture(params=["as kept", "saved again"])
def read(request, tmp_path):
    def read(name):
        result = pm.load(DATA / f"{name}.npz")
        if request.param == "as kept":
            return result
        pm.save(result, tmp_path / name)
        return pm.load(tmp_path / name)

    return read


def test_curves_with_open_ends(read, tmp_path):
    msc = read("arcs")
    (arc,) = msc.curves
    assert (msc.min_real, arc.closed) == (-0.3, False) and np.isnan(arc(arc.knots[-1] + 0.1))
    assert exponent_distance(msc.exponents(20), EXACT.spectrum(20, -0.3), EXACT.period) < 1e-8
    pm.write_csv(msc, tmp_path / "arcs.csv")
    _, phi, real, imaginary, _ = np.loadtxt(tmp_path / "arcs.csv", delimiter=",", skiprows=1).T
    assert np.abs(EXACT.characteristic(phi, real + 1j * imaginary)).max() < 1e-8


def test_a_simulation_goes_on_from_its_history(read):
    run = read("simulation")
    later = pm.simulate(run.ring, run, duration=2.0).states[-1] @ [1, 1j]
    assert later == approx(run.states[0] @ [1, 1j] * np.exp(3j * EXACT.motion[0]), abs=1e-6)


def test_an_isostable_response_gives_its_own_bundle_the_weight_one(read):
    response = read("isostable")
    bundle = response.bundle
    assert bundle.exponent.real == approx(EXACT.spectrum(5, -0.3).real.max(), abs=1e-8)
    # The pairing of a delay equation adds the past, as far as it has yet to act.
    points, weights = np.polynomial.legendre.leggauss(12)
    past = sum(
        0.2 * weight * np.exp(-bundle.exponent * time) * 0.8
        * np.sum(response.on_ring(time) * np.roll(bundle(time - 0.4), -1, axis=0))
        for time, weight in zip(0.2 * (points + 1), weights, strict=True)
    )  # fmt: skip
    assert np.sum(response.on_ring() * bundle(0.0)) + past == approx(1, abs=1e-7)


def test_the_waves_of_a_ring(read):
    found = {wave.wavenumber: (wave.period, s.verdict) for wave, s in read("waves")}
    assert found == {
        k: (approx(replace(EXACT, k=k, s=0.5).period), verdict)
        for k, verdict in ((0.0, "stable"), (0.5, "unstable"))
    }


def test_the_curves_of_a_lattice(read):
    msc, exact = read("lattice"), Landau(((0.8, (1, 0), 0.4), (0.3, (0, 1), 0)), (1 / 5, 0.0))
    assert (
        exponent_distance(msc.exponents((5, 3)), exact.spectrum((5, 3), -0.3), exact.period) < 1e-8
    )
    assert list(msc.lines) == ["(0, 1)"]
    curve = msc.along((0, 1))[0]
    assert abs(exact.characteristic((0, 0.2), curve(0.2))) < 1e-8
