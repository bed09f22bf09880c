"""Counting exponents in a rectangle by the argument principle, without any monodromy operator."""

import numpy as np

from pyddemsc.arrays import Array
from pyddemsc.bvp.linear import Factors
from pyddemsc.errors import ConvergenceError
from pyddemsc.floquet.operator import Operator
from pyddemsc.floquet.propagator import fastest_rate, turning_rates
from pyddemsc.floquet.spectrum import wrapped
from pyddemsc.wave.wave import Wave

_MOST_STEPS = 20_000


def count_beyond(
    wave: Wave, phi: float, floor: float, heights: tuple[float, float], known: Array, fineness: int
) -> int:
    """How many more exponents lie right of ``floor`` and between two Im(lambda) than are known.

    It is the winding number of the determinant of (S9), divided by lambda minus each ``known``
    exponent. Those may lie outside the rectangle too, where they smooth the function on its edge.
    """
    # zeta turns as fast as the nodes do, and as the place in the rectangle adds to that.
    rates = turning_rates(wave, floor) + max(map(abs, heights))
    parts = np.ceil(wave.profile.mesh.widths * (4 + rates * wave.period / 8)).astype(int)
    mesh = wave.profile.mesh.divided(parts * fineness)
    operator = Operator(wave, mesh)

    def logarithm(exponent: complex) -> complex:
        matrix = operator.matrix(operator.couplings(phi, exponent), exponent)
        return Factors(matrix).log_determinant() - np.log(exponent - known + 0j).sum()

    right = 1.1 * fastest_rate(wave) + 1 / wave.period
    low, high = heights
    corners = [floor + 1j * low, right + 1j * low, right + 1j * high, floor + 1j * high]
    # A step's change of the logarithm is told from others 2 pi away by the last step's slope.
    place, step = corners[0], 0.02 / (wave.period * wave.ring.dimension)
    value, slope, angle, budget = logarithm(place), 0j, 0.0, _MOST_STEPS
    for corner in [*corners[1:], corners[0]]:
        while place != corner:
            room = abs(corner - place)
            move = (corner - place) * min(step / room, 1.0)
            target = corner if step >= room else place + move
            following = logarithm(target)
            surprise = complex(wrapped(np.array(following - value - slope * move), 2 * np.pi))
            step = abs(move) * float(np.clip((0.5 / (abs(surprise) + 1e-9)) ** 0.5, 0.3, 1.6))
            if abs(surprise) < 1:
                change = slope * move + surprise
                place, value, slope, angle = target, following, change / move, angle + change.imag
            if (budget := budget - 1) < 0 or step < 1e-12 / wave.period:
                raise ConvergenceError("the count of the exponents does not settle")
    return round(angle / (2 * np.pi))
