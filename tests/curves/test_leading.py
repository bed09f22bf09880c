"""The exponent that a verdict reports is the leading one, within its error, at any k."""

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc.curves.verdict import judged


def two_packets(k, first, second):
    """Passengers that drift in opposite directions, with these peaks at phi = 0 and pi."""
    equations = {
        "th": "1 + 0.05*(sin(th[1] - th) + sin(th[-1] - th))",
        "u": f"{first!r}*u + 0.5*(u[-1] - u)",
        "v": f"{second!r}*v - 0.5*(v[1] + v)",
    }
    samples = np.outer(2 * np.pi * np.arange(16) / 16, [1, 0, 0])
    return pm.correct_wave(pm.Ring(equations, angles=["th"]), samples, 2 * np.pi, k)


def assert_leads(wave, nodes, truth):
    found, search = judged(wave, nodes)
    assert abs(found.exponent.real - truth) <= found.error < 1e-6 * abs(truth) + 1e-11
    return search.survey.spectrum.skew.any()


@pytest.mark.parametrize("ratio", [1.02, 1 + 2e-5])
@pytest.mark.parametrize("order", [1, -1])
def test_the_higher_of_two_peaks_leads_at_a_k_that_no_ring_holds(ratio, order):
    wave = two_packets(0.2 - 0.014 * 2**-0.1, *[0.1, 0.1 * ratio][::order])
    assert assert_leads(wave, None, 0.1 * ratio)


@pytest.mark.parametrize("order", [1, -1])
def test_peaks_that_nearly_tie_are_told_apart(order):
    assert_leads(two_packets(0.2, *[0.1, 0.1 + 2e-6][::order]), None, 0.1 + 2e-6)


@pytest.mark.parametrize("rates", [(0.1, 0.102), (-1e-6, -1.02e-6)])
@pytest.mark.parametrize("order", [1, -1])
def test_the_leading_exponent_of_a_ring_with_many_classes(rates, order):
    assert assert_leads(two_packets(41 / 218, *rates[::order]), 218, max(rates))
