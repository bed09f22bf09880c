"""SciPy predicts each point, yet results are DDE-Biftool's: a wrong ``sys_rhs`` shows in them."""

import landau
import numpy as np
import platformdirs
import pytest
from delayed import Landau

import pyddemsc as pm
from pyddemsc.curves.tracing import Tracer
from pyddemsc.engine.biftool import engine
from pyddemsc.progress import Progress

pytestmark = pytest.mark.biftool


@pytest.fixture
def spoil(monkeypatch, tmp_path):
    """Add statements to the end of every generated ``sys_rhs``. SciPy knows nothing of them."""
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path)
    render = engine.render

    def add(statements):
        def spoilt(problem, prefix):
            files, name = render(problem, prefix), f"{prefix}sys_rhs.m"
            return {**files, name: files[name].removesuffix("end\n") + f"{statements}\nend\n"}

        monkeypatch.setattr(engine, "render", spoilt)
        engine._functions.cache_clear()

    yield add
    engine._functions.cache_clear()


def growing(rate):
    """Add ``rate`` zeta to (S11), and so ``rate`` to every exponent."""
    return f"f(3:6, 1, :) = f(3:6, 1, :) + {rate} * xx(3:6, 1, :);"


def test_the_curves_hold_the_exponents_that_dde_biftool_found(spoil):
    spoil(growing(2e-6))
    result = pm.master_stability_curves(landau.wave(), engine="biftool")
    assert len(result.curves) == 2
    for curve, sign in zip(result.curves, (1, -1), strict=True):
        shift = curve.exponent.real - landau.exponent(0.1, curve.phi, sign).real
        np.testing.assert_allclose(shift, 2e-6, rtol=0, atol=2e-7)
        assert curve.error > 2e-6


@pytest.mark.parametrize(
    ("statements", "cause"),
    [(growing(1e-2), "the two engines disagree by 1.0e-02"), ("f = f * NaN;", "did not converge")],
    ids=["shifted", "unsolvable"],
)
def test_no_curve_comes_of_a_very_wrong_right_hand_side(spoil, statements, cause):
    spoil(statements)
    for compute in (pm.curve_through_zero, pm.master_stability_curves):
        with pytest.raises(pm.ConvergenceError, match=cause):
            compute(landau.wave(), engine="biftool")


def test_the_waves_of_a_family_are_those_that_dde_biftool_found(spoil):
    # This adds 1e-4 to beta, and so to the angular frequency.
    spoil("f(1:2, 1, :) = f(1:2, 1, :) + 1e-4 * [-xx(2, 1, :); xx(1, 1, :)];")
    family = pm.continue_wave(landau.wave(), "k", to=0.15, engine="biftool", stability=False)
    assert family.complete and len(family) >= 4
    found = np.array([2 * np.pi / wave.period for wave in family.waves])
    shift = found - 2 * np.pi / landau.period(family.values)
    np.testing.assert_allclose(shift[1:], 1e-4, rtol=1e-3)  # The first wave is the caller's.


def test_the_bar_counts_only_points_that_dde_biftool_has_solved():
    solved = []

    class Counting(Progress):
        def advance(self, amount=1, note=""):
            solved.append(len(tracer.so_far.phi))

    tracer = Tracer(landau.wave(), engine.BiftoolEngine(), 1e-7, Counting("", False))
    tracer.through_zero()
    assert len(solved) >= 3 and solved == list(range(2, len(tracer.so_far.phi) + 1))


def test_the_deciding_exponent_is_the_one_that_dde_biftool_found(spoil):
    spoil(growing(2e-6))
    family = pm.continue_wave(landau.wave(), "k", to=0.11, engine="native", stability=False)
    exact = np.sort(landau.spectrum(0.1, 10).real)[-2]
    for name, shift in (("native", 0), ("biftool", 2e-6)):
        ((_, found),) = family.waves_on(10, engine=name)
        assert (found.engine, found.verdict) == (name, "stable")
        assert found.exponent.real - exact == pytest.approx(shift, abs=1e-9)
        assert shift <= found.error < shift + 1e-8


def test_a_lattice_verdict_is_open_if_the_engines_part_by_more_than_its_size(spoil):
    spoil(growing(0.3))
    wave = Landau(((0.8, (1, 0), 0), (0.3, (0, 1), 0)), (0.1, 0.0)).wave()
    msc = pm.master_stability_curves(wave, engine="biftool")
    found = msc.stability((10, 2))
    assert (found.engine, found.verdict) == ("biftool", "undetermined")
    # Long waves decide here, and no engine solves for those.
    assert (msc.stability().engine, msc.stability().verdict) == ("native", "stable")
