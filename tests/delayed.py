"""Stuart-Landau networks with any linear coupling, delays included, in closed form.

z' = (alpha + i beta - (1 + i gamma) |z|^2) z + sum of c z[m](t - sigma).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

import pyddemsc as pm


@dataclass(frozen=True)
class Landau:
    """Each coupling is (c, m, sigma). The model's delays are sigma times its parameter s."""

    couplings: tuple
    k: float | tuple
    alpha: float = 1.0
    beta: float = 2.0
    gamma: float = 0.3
    s: float = 1.0

    def model(self):
        def coupled(name):
            return " + ".join(
                f"{c}*{name}[{', '.join(map(str, np.atleast_1d(m)))}]"
                + f"(t - {sigma}*s)" * (sigma > 0)
                for c, m, sigma in self.couplings
            )

        equations = {
            "u": f"(alpha - r)*u - (beta - gamma*r)*v + {coupled('u')}",
            "v": f"(alpha - r)*v + (beta - gamma*r)*u + {coupled('v')}",
        }
        parameters = {name: getattr(self, name) for name in ("alpha", "beta", "gamma", "s")}
        kind = pm.Lattice if np.ndim(self.k) else pm.Ring
        return kind(equations, parameters, helpers={"r": "u^2 + v^2"})

    def _symbol(self, omega, phi, exponent):
        twist = np.asarray(phi) - 2 * np.pi * np.asarray(self.k)
        return sum(
            c * np.exp(1j * np.dot(m, twist) - (1j * omega + exponent) * sigma * self.s)
            for c, m, sigma in self.couplings
        )

    @property
    def motion(self):
        """The frequency and the squared amplitude."""

        def square(omega):
            return self.alpha + self._symbol(omega, 0 * np.asarray(self.k), 0).real

        def miss(omega):
            twist = self._symbol(omega, 0 * np.asarray(self.k), 0).imag
            return self.beta + twist - self.gamma * square(omega) - omega

        omega = brentq(miss, 1e-3, 20, xtol=1e-15)
        return omega, square(omega)

    @property
    def period(self):
        return 2 * np.pi / self.motion[0]

    def wave(self):
        circle = np.sqrt(self.motion[1]) * np.exp(2j * np.pi * np.arange(32) / 32)
        samples = np.column_stack([circle.real, circle.imag])
        return pm.correct_wave(self.model(), samples, self.period, self.k)

    def characteristic(self, phi, exponent):
        (omega, square), g = self.motion, 1 + 1j * self.gamma
        rest = self._symbol(omega, 0 * np.asarray(self.k), 0) + g * square
        a = self._symbol(omega, phi, exponent) - rest
        b = np.conj(self._symbol(omega, -np.conj(phi), np.conj(exponent)) - rest)
        return (a - exponent) * (b - exponent) - abs(g * square) ** 2

    def roots(self, phi, floor):
        """The exponents right of the floor, by Newton's method from a dense grid of starts."""
        size = sum(abs(c) * np.exp(-floor * sigma * self.s) for c, _, sigma in self.couplings)
        reach = 2 * size + 3 * self.motion[1]
        count = 9 + int(4 * reach * self.s * max(sigma for _, _, sigma in self.couplings))
        starts = np.linspace(floor, 2, 6), 1j * np.linspace(-reach, reach, count) + 0.01j
        z = np.add.outer(*starts).ravel()
        with np.errstate(all="ignore"):
            for _ in range(60):
                here, right, left = self.characteristic(phi, z + np.array([[0], [1e-6], [-1e-6]]))
                z = z - 2e-6 * here / (right - left)
            z = z[(np.abs(self.characteristic(phi, z)) < 1e-11) & (z.real > floor)]
        return z[~np.triu(np.abs(z - z[:, None]) < 1e-6, 1).any(axis=0)]

    def spectrum(self, shape, floor):
        places = np.array(list(np.ndindex(shape))) / shape
        return np.concatenate([self.roots(2 * np.pi * p.squeeze(), floor) for p in places])

    def curvature(self, direction=1.0, step=1e-3):
        """By Richardson's extrapolation along the curve through 0."""

        def ratio(distance):
            roots = self.roots(distance * np.asarray(direction), -0.1)
            return 2 * roots[np.argmin(np.abs(roots))].real / distance**2

        return (4 * ratio(step) - ratio(2 * step)) / 3
