"""Modes that are hard to see beside a mild wave. Every truth is a closed form."""

import hostile
import numpy as np
import paper
import pytest
from pytest import approx
from scipy.special import ive

import pyddemsc as pm
from pyddemsc.curves.verdict import stability_of

FAR_AND_FAST = "(-0.1 - 80j)*u + (40j - 0.2)*(u[6] + u[-6])"


def sines(m):
    return f"(sin(th[{m}] - th) + sin(th[-{m}] - th))"


def synchrony(equations, parameters=None, kind=pm.Ring, **options):
    model = kind(equations, {"idle": 0.0, **(parameters or {})}, angles=["th"], **options)
    samples = np.zeros((16, model.dimension))
    samples[:, 0] = 2 * np.pi * np.arange(16) / 16
    return pm.correct_wave(model, samples, 2 * np.pi, (0.0, 0.0) if kind is pm.Lattice else 0.0)


def first_verdict_of_a_family(wave, parameter="idle"):
    own = wave.wavenumber if parameter == "k" else wave.ring.parameters[parameter]
    return pm.continue_wave(wave, parameter, own, engine="native").points[0].verdict


def assert_grows(found, rate):
    assert found.verdict == "unstable"
    assert abs(found.exponent.real - rate) <= found.error + 1e-13 < 1e-8 * max(rate, 1)


def test_a_fast_mode_on_a_torus():
    equations = {
        "th": "1 + 0.2*(sin(th[1,0] - th) + sin(th[0,1] - th))",
        "u": "(-0.1 - 80j)*u + (40j - 0.075)*(u[6,0] + u[-6,0])",
    }
    msc = pm.master_stability_curves(
        synchrony(equations, kind=pm.Lattice, complex=["u"]), engine="native"
    )
    assert_grows(msc.stability((12, 2)), 0.05)
    assert msc.exponents((12, 2))[0].real == approx(0.05, abs=1e-9)


def test_a_mode_that_is_fast_only_between_the_obvious_phi():
    wave = synchrony({"th": f"1 + 0.2*{sines(1)}", "u": FAR_AND_FAST}, complex=["u"])
    assert first_verdict_of_a_family(wave) == "unstable"
    assert pm.floquet_exponents(wave, 12, min_real=-0.05)[0].real == approx(0.3, abs=1e-10)


@pytest.mark.long
def test_the_curves_of_that_mode():
    wave = synchrony({"th": f"1 + 0.2*{sines(1)}", "u": FAR_AND_FAST}, complex=["u"])
    msc = pm.master_stability_curves(wave, engine="native", min_real="auto")
    assert_grows(msc.stability(12), 0.3)
    assert_grows(msc.stability(), 0.3)
    assert max(curve.max_real for curve in msc.curves) == approx(0.3, abs=1e-8)


@pytest.mark.parametrize("sharpness", [100, 1e6])
def test_a_pulse_in_the_coefficients_that_the_profile_does_not_show(sharpness):
    side = f"1 + (0.1 - A*exp({sharpness}*(cos(th - 0.2) - 1)))*{sines(1)} + 0.1*{sines(2)}"
    wave = synchrony({"th": side}, {"A": 0.1001 / ive(0, sharpness)})
    assert first_verdict_of_a_family(wave) == "unstable"
    for cut in (None, "auto"):
        msc = pm.master_stability_curves(wave, engine="native", min_real=cut)
        found = msc.stability()
        assert (found.verdict, abs(found.phi)) == ("unstable", approx(np.pi, abs=1e-4))
        assert abs(found.exponent.real - 4e-4) <= found.error < 1e-7
        assert abs(msc.exponents(12)[0].real - 4e-4) <= msc.error < 1e-7
    assert pm.long_wave_expansion(wave).curvature == approx(2e-4 - 0.8, abs=1e-8)


@pytest.mark.parametrize("lattice", [False, True])
def test_a_fast_mode_that_barely_grows(lattice):
    coupling = "z[1,0] + z[-1,0] + z[0,1] + z[0,-1] - 4*z" if lattice else "z[1] + z[-1] - 2*z"
    equations = {"z": f"(1 + 1j - abs2(z))*z + 0.2*({coupling})", "q": "(3e-5 + 100j)*q + z"}
    model = (pm.Lattice if lattice else pm.Ring)(equations, {"idle": 0.0}, complex=["z", "q"])
    z = 0.94 * np.exp(2j * np.pi * np.arange(32) / 32)
    samples = np.column_stack([z.real, z.imag, (z / -99j).real, (z / -99j).imag])
    wave = pm.correct_wave(model, samples, 2 * np.pi, (1 / 8, 0.0) if lattice else 1 / 8)
    msc = pm.master_stability_curves(wave, engine="native", min_real=-0.01 if lattice else None)
    assert_grows(msc.stability((8, 2) if lattice else 8), 3e-5)
    assert_grows(msc.stability(), 3e-5)
    assert first_verdict_of_a_family(wave) == "unstable"


@pytest.mark.parametrize(
    ("own", "exchange", "damping", "offset"),
    [(0.02, 0.1, 1.0, 1), (-0.3, 0.9j, 2.0, 1), (1.2, 20.0, 1.0, 1), (-0.2, 1.0, -0.01, 2)],
    ids=["follows", "destabilises", "turns fast", "grows itself"],
)
def test_a_variable_with_a_strong_one_way_coupling(own, exchange, damping, offset):
    there, back = abs(exchange), -(exchange**2).real / abs(exchange)
    equations = {
        "th": f"1 + 0.2*{sines(1)}",
        "u": f"{own}*u + {there}*w + 0.1*(u[1] - 2*u + u[-1])",
        "w": f"{back}*u - ({damping})*w + 100*(w[{offset}] - w)",
    }

    def rate(phi):
        carried = 100 * (np.exp(1j * offset * phi) - 1) - damping
        block = [[own + 0.2 * (np.cos(phi) - 1), there], [back, carried]]
        return max(np.linalg.eigvals(block).real.max(), 0.4 * (np.cos(phi) - 1) if phi else -np.inf)

    msc = pm.master_stability_curves(synchrony(equations), engine="native", min_real=-0.05)
    for nodes in (1, 7, 120):
        truth, found = max(map(rate, 2 * np.pi * np.arange(nodes) / nodes)), msc.stability(nodes)
        assert found.verdict == ("unstable" if truth > 0 else "stable")
        assert truth < -0.05 or abs(found.exponent.real - truth) <= found.error + 1e-12 < 1e-7


def test_a_multiplier_beyond_the_range_of_floating_point():
    wave = synchrony({"th": f"1 + 0.2*{sines(1)}", "u": "300*u"})
    msc = pm.master_stability_curves(wave, engine="native", min_real="auto")
    assert_grows(msc.stability(), 300)
    assert msc.exponents(3).real == approx([300, 300, 300, 0], abs=1e-7)


def test_a_family_and_the_curves_agree_on_a_long_pulse():
    wave = paper.pulse_at(0.005446)
    msc = pm.master_stability_curves(wave, engine="native", min_real=0.0)
    assert first_verdict_of_a_family(wave, "k") == msc.stability().verdict == "stable"
    assert pm.long_wave_expansion(wave).curvature < 0


@pytest.mark.parametrize("damping", [0.01, 0.5])
def test_a_family_sees_growth_that_a_tiny_change_of_the_coefficients_brings(damping):
    # Beside a Jordan block the exponents -damping +- sqrt(-d) move far faster than d does.
    equations = {"u": f"(50 - {damping})*u + 50*v", "v": f"-(50 + d/50)*u - (50 + {damping})*v"}
    edge = -(damping**2)
    wave = synchrony({"th": f"1 + 0.2*{sines(1)}", **equations}, {"d": -20 * edge})
    family = pm.continue_wave(wave, "d", 20 * edge, engine="native")
    assert [point.value for point in family.special_points] == approx([edge], rel=1e-4)
    for point in family.points:
        if point.value != family.special_points[0].value:
            assert point.verdict == ("stable" if point.value > edge else "unstable")


@pytest.mark.parametrize(
    ("band", "rate"), [(1e-2, -1e-3), (1e-2, 1e-3), (3e-6, -1e-6), (3e-6, 1e-6)]
)
@pytest.mark.long("3e-06")
def test_a_resonance_along_a_closed_curve_of_phi(band, rate):
    # The frequencies meet where cos(phi_1) + cos(phi_2) = 1.6. The coupling there is greatest,
    # and equal to band, where phi_2 = 0.
    coupling = f"{band / 4}*(2*w + w[0,1] + w[0,-1])"
    equations = {
        "th": "1 + 0.2*(sin(th[1,0] - th) + sin(th[0,1] - th))",
        "u": f"({rate - band} + 0.1j)*u + 0.05j*(u[1,0] + u[-1,0] + u[0,1] + u[0,-1]) + {coupling}",
        "w": f"({rate - band} + 0.26j)*w + {band}*u",
    }
    found = stability_of(synchrony(equations, kind=pm.Lattice, complex=["u", "w"]))
    assert (found.verdict, found.notes) == ("unstable" if rate > 0 else "stable", ())
    assert abs(found.exponent.real - max(rate, 0)) <= found.error + 1e-4 * abs(rate)


def test_a_delay_beyond_all_memory_is_refused_by_its_size():
    wave = synchrony({"th": "1 + 0.2*sin(th[1](t - 1e12) - th(t - 1e12))"})
    for compute in (pm.master_stability_curves, lambda wave: pm.floquet_exponents(wave, 4)):
        with pytest.raises(pm.LimitError, match="shorter delay"):
            compute(wave)


@pytest.mark.long("281")
@pytest.mark.parametrize("seed", [*range(32), 231, 281, 1417])
def test_verdicts_on_random_networks(seed):
    network = hostile.draw(seed)
    hostile.check_verdicts(network, network.wave())


@pytest.mark.parametrize("rate", [-3e-8, 3e-8])
def test_a_rate_that_is_below_the_error_of_the_first_search(rate):
    terms = ((-0.26 + 0.04j, (1,), 0.0),)
    pulse = {"sharpness": 1e4, "chirp": -2.5 + 2j}
    network = hostile.Network("sharp", (2,), (0.0,), 0.35, 47j, terms, **pulse).with_peak(rate)
    hostile.check_verdicts(network, network.wave())


@pytest.mark.parametrize("route", hostile.ROUTES)
@pytest.mark.parametrize("seed", [4, 9])
def test_every_route_on_random_networks(seed, route):
    network = hostile.draw(seed)
    hostile.ROUTES[route](network, network.wave())


def test_a_crossing_is_located_on_accurate_steps_where_explicit_ones_do_not_serve():
    hostile.check_crossings(hostile.draw(21), None)


@pytest.mark.parametrize("seed", [3, 11])
def test_a_family_finds_a_narrow_band_that_crosses_just_before_its_rings_do(seed):
    hostile.check_crossings(hostile.draw(seed), None)
