"""The bound on a box of phi, for two exponents that meet and whose real parts peak at c."""

from types import SimpleNamespace

import numpy as np
import pytest

from pyddemsc.floquet.search.box import PhiBox
from pyddemsc.floquet.search.samples import Sample


class Resonance:
    """The spectrum of [[i f, c], [c, i g]], where ``frequencies`` gives f and g at each phi."""

    spacing, floor, rounding = 100.0, -100.0, 1e-14

    def __init__(self, frequencies, coupling):
        self.frequencies, self.coupling = frequencies, coupling

    def at(self, phi):
        own = 1j * self.frequencies(phi[0])
        return own.mean() + np.array([1, -1]) * np.sqrt(np.diff(own / 2) ** 2 + self.coupling**2)

    def solved(self, phi):
        errors = np.full(2, self.rounding)
        return SimpleNamespace(exponents=self.at(phi), near=self.at, errors=lambda: errors)

    def ceiling(self):
        box = PhiBox(lambda phi: Sample(self, None, phi), np.eye(1), np.zeros(1), np.ones(1))
        return box.ceilings.max()


@pytest.mark.parametrize("coupling", [1e-4, 0.01, 0.14, 0.24])
def test_a_resonance_in_the_middle_of_a_box(coupling):
    assert Resonance(lambda phi: np.array([phi - 0.5, 0]), coupling).ceiling() >= coupling


@pytest.mark.parametrize("place", [1e-5, 1e-3, 1.5e-3, 1 - 1e-3, 1 - 1e-5])
@pytest.mark.parametrize("other", [-1, 0, 0.9])
def test_a_resonance_beside_a_corner(place, other):
    assert Resonance(lambda phi: np.array([1, other]) * (phi - place), 1e-7).ceiling() >= 1e-7


def test_resonances_of_exponents_that_bend():
    for seed in range(1000):
        random = np.random.default_rng(seed)
        place, coupling = random.random(), 10 ** random.uniform(-3, -1)
        sizes, phases = random.uniform(-1, 1, 2), random.uniform(0, 2 * np.pi, 2)

        def frequencies(phi, place=place, sizes=sizes, phases=phases):
            return sizes * (np.cos(phi + phases) - np.cos(place + phases))

        assert Resonance(frequencies, coupling).ceiling() >= coupling, seed
