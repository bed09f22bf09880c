"""Oracles for spreading that share no code with the package: closed forms and long chains."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import pyddemsc as pm


@dataclass(frozen=True)
class Ginzburg:
    """z' = (alpha + i beta - (1 + i gamma) |z|^2) z + sum of c z[m](t - sigma), for complex c."""

    couplings: tuple
    k: float | tuple
    gamma: float = 0.0
    alpha: float = 1.0
    beta: float = 5.0

    def model(self):
        terms = (
            f"({complex(c).real} + {complex(c).imag}*1j)*z[{', '.join(map(str, np.ravel(m)))}]"
            + f"(t - {sigma})" * (sigma > 0)
            for c, m, sigma in self.couplings
        )
        equation = "(alpha + 1j*beta - (1 + 1j*gamma)*abs(z)^2)*z + " + " + ".join(terms)
        parameters = {name: getattr(self, name) for name in ("alpha", "beta", "gamma")}
        return (pm.Lattice if np.ndim(self.k) else pm.Ring)(
            {"z": equation}, parameters, complex=["z"]
        )

    def _symbol(self, omega, phi, exponent):
        twist = np.atleast_1d(phi) if np.ndim(self.k) else np.asarray(phi)[..., None]
        twist = twist - 2 * np.pi * np.atleast_1d(self.k)
        return sum(
            c * np.exp(1j * twist @ np.atleast_1d(m) - (1j * omega + exponent) * sigma)
            for c, m, sigma in self.couplings
        )

    def __post_init__(self):
        def own(omega):
            return self.alpha + 1j * self.beta + self._symbol(omega, 0 * np.array(self.k), 0)

        omega = brentq(lambda w: own(w).imag - self.gamma * own(w).real - w, 1e-3, 50, xtol=1e-15)
        vars(self).update(omega=omega, square=own(omega).real)

    def wave(self):
        circle = np.sqrt(self.square) * np.exp(2j * np.pi * np.arange(32) / 32)
        samples = np.column_stack([circle.real, circle.imag])
        return pm.correct_wave(self.model(), samples, 2 * np.pi / self.omega, self.k)

    def exponents(self, phi):
        """Both branches. With delays, Newton's method takes each to the root beside it."""
        g = (1 + 1j * self.gamma) * self.square
        rest = self._symbol(self.omega, 0 * np.array(self.k), 0) + g

        def sides(exponent):
            a = self._symbol(self.omega, phi, exponent) - rest
            return a, np.conj(self._symbol(self.omega, -np.conj(phi), np.conj(exponent)) - rest)

        def miss(exponent):
            a, b = sides(exponent)
            return (a - exponent) * (b - exponent) - abs(g) ** 2

        a, b = sides(0)
        z = (a + b) / 2 + np.multiply.outer([1, -1], np.sqrt((a - b) ** 2 / 4 + abs(g) ** 2))
        if any(sigma for *_, sigma in self.couplings):
            with np.errstate(all="ignore"):
                for _ in range(20):
                    z = z - 2e-6 * miss(z) / (miss(z + 1e-6) - miss(z - 1e-6))
                z = np.where(np.abs(miss(z)) < 1e-9, z, -np.inf)
        return z

    def height(self, weight, way=1.0):
        """L(eta), on ever finer grids of kappa."""
        axes = np.size(self.k)
        count, best, width = (401 if axes == 1 else 41), np.zeros(axes), np.pi
        for _ in range(4 if axes == 1 else 8):
            steps = np.indices([count] * axes).reshape(axes, -1).T / (count - 1)
            kappas = best + width * (2 * steps - 1)
            phi = kappas + 1j * weight * np.asarray(way)
            heights = self.exponents(phi if axes > 1 else phi[:, 0]).real.max(axis=0)
            best, width = kappas[np.argmax(heights)], 4 * width / count
        return heights.max()

    def bound(self, velocity, way=1.0, reach=4):
        return _least(lambda eta: self.height(eta, way) - eta * velocity, -reach, reach)

    def speeds(self, way=1.0, reach=4):
        return [
            side * _least(lambda eta, side=side: self.height(side * eta, way) / eta, 1e-4, reach)
            for side in (-1, 1)
        ]

    def kicked(self, times, nodes):
        """The logarithm of the size of a disturbance at the nodes -nodes..nodes, without delays."""
        g, twist = (1 + 1j * self.gamma) * self.square, -2 * np.pi * self.k

        def rates(w):
            sums = sum(
                c * np.exp(1j * m * twist) * (np.roll(w, -m) - w) for c, m, _ in self.couplings
            )
            return sums - 2 * g * w.real

        start = (1 + 0.5j) * (np.arange(-nodes, nodes + 1) == 0)
        return np.log(np.abs(runge_kutta(lambda _, w: rates(w), start, times, 0.05)) + 1e-300)


def runge_kutta(rates, state, times, step):
    """Fixed steps keep the relative accuracy of the far tails."""
    states, time = [], 0.0
    for end in times:
        count = int(np.ceil((end - time) / step))
        h = (end - time) / count
        for _ in range(count):
            a = rates(time, state)
            b = rates(time + h / 2, state + h / 2 * a)
            c = rates(time + h / 2, state + h / 2 * b)
            d = rates(time + h, state + h * c)
            state, time = state + h / 6 * (a + 2 * b + 2 * c + d), time + h
        states.append(state)
    return np.array(states)


def ray_rate(logs, times, velocity, window=3):
    """The growth along a ray: a fit to the crests of the disturbance, which falls as 1/sqrt(t)."""
    middle, near = logs.shape[1] // 2, np.arange(-window, window + 1)
    places = np.round(middle + velocity * times).astype(int)[:, None] + near
    sizes = np.take_along_axis(logs, places, 1).max(axis=1) + np.log(times) / 2
    return np.polyfit(times, sizes, 1)[0]


def _least(function, low, high):
    options = {"xatol": 1e-9}
    return minimize_scalar(function, bounds=(low, high), method="bounded", options=options).fun


def diffusive(c, drift=0.0):
    return (c - drift, 1, 0), (c + drift, -1, 0), (-2 * c, 0, 0)
