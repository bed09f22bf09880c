"""Waves and Floquet multipliers of whole rings with delays, in NumPy and SciPy alone.

Equations are text in which a neighbour or a delay is written in full, as in ``x[1](t - 0.5)``.
Python evaluates them and complex steps differentiate them, so nothing here uses the package.
"""

import re

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import splu

_DEGREE = 8
_FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "exp", "tanh")}


class Equations:
    """Call it with one array for each of ``terms``: a variable, an offset and a delay."""

    def __init__(self, equations, **parameters):
        names, self.parameters = list(equations), parameters
        self.size, self.terms = len(names), [(i, 0, 0.0) for i in range(len(names))]

        def number(match):
            term = names.index(match[1]), int(match[2] or 0), eval(match[3] or "0", {}, parameters)
            if term not in self.terms:
                self.terms.append(term)
            return f"terms[{self.terms.index(term)}]"

        pattern = rf"\b({'|'.join(names)})\b(?:\[(-?\d+)\])?(?:\(t - ([^()]+)\))?"
        text = "".join(re.sub(pattern, number, side) + "," for side in equations.values())
        self._code = compile(text, "equations", "eval")

    def __call__(self, terms):
        return np.array(eval(self._code, {**_FUNCTIONS, **self.parameters, "terms": terms}))

    def derivatives(self, terms):
        """Of shape (equations, terms, ...)."""
        steps = 1e-30j * np.eye(len(terms)).reshape(len(terms), -1, *[1] * (terms.ndim - 1))
        return self(terms[:, None] + steps).imag / 1e-30


def _interpolant(samples):
    """The trigonometric polynomial of period 1 through an odd number of samples on axis 1."""
    series = np.fft.rfft(samples) / samples.shape[1]
    series[:, 1:] *= 2
    turns = 2j * np.pi * np.arange(series.shape[1])
    return lambda row, times: (np.exp(np.multiply.outer(times, turns)) @ series[row]).real


def periodic_wave(equations, samples, period, k):
    """Newton's method on Fourier collocation. Returns the samples and the period, or None."""
    d, count = samples.shape
    turns, unit = 2j * np.pi * np.fft.fftfreq(count, 1 / count), np.fft.fft(np.eye(count), axis=0)
    slope = np.fft.ifft(turns[:, None] * unit, axis=0).real
    phase = np.append((samples @ slope.T).ravel(), 0)
    for _ in range(12):
        lags = [m * k + delay / period for _, m, delay in equations.terms]
        shifts = [np.fft.ifft(np.exp(-turns * lag)[:, None] * unit, axis=0).real for lag in lags]
        terms = np.array([s @ samples[t[0]] for s, t in zip(shifts, equations.terms, strict=True)])
        rates, derivatives = equations(terms), equations.derivatives(terms)
        matrix, by_period = np.kron(np.eye(d), slope), -rates
        for j, (column, _, delay) in enumerate(equations.terms):
            block = period * derivatives[:, j].reshape(-1, 1) * np.tile(shifts[j], (d, 1))
            matrix[:, column * count : (column + 1) * count] -= block
            by_period = by_period - derivatives[:, j] * (slope @ terms[j]) * delay / period
        matrix = np.vstack([np.column_stack([matrix, by_period.ravel()]), phase])
        step = np.linalg.solve(matrix, np.append(samples @ slope.T - period * rates, 0))
        samples, period = samples - step[:-1].reshape(d, count), period - step[-1]
        if not (np.abs(step).max() < 5 and period > 0.1 and np.ptp(samples[0]) > 0.05):
            return None
        if np.abs(step).max() < 1e-10:
            return samples, period
    return None


def monodromy(equations, samples, period, k, nodes, intervals=12, twist=0.0, span=None):
    """The map of the ring's history over one period, by Gauss collocation on even intervals.

    A perturbation gains the phase ``twist`` once round the ring. Returns the size of the history,
    and a function that maps histories, which are columns. ``span`` limits it to some intervals.
    """
    d, profile = equations.size, _interpolant(samples)
    gauss = (legendre.leggauss(_DEGREE)[0] + 1) / 2
    span = np.arange(intervals) if span is None else span
    times = ((span[:, None] + gauss) / intervals).ravel()
    sites, points = np.arange(nodes), np.arange(len(times))
    lagrange = np.linalg.inv(legendre.legvander(-np.cos(np.linspace(0, np.pi, 9)), _DEGREE))

    def reading(delay, derivative=0):
        """The mesh points, with 0 at the start, and the weights that give values at the times."""
        interval, local = np.divmod((times - delay / period) * intervals - span[0], 1)
        series = legendre.legder(lagrange, derivative, 2 * intervals / period)
        weights = legendre.legval(2 * local - 1, series).T
        return _DEGREE * interval.astype(int)[:, None] + np.arange(_DEGREE + 1), weights

    terms = [
        profile(column, np.subtract.outer(times - delay / period, (sites + m) * k))
        for column, m, delay in equations.terms
    ]
    derivatives = equations.derivatives(np.array(terms))
    parts = [(row, row, 0, *reading(0, 1), np.ones((1, 1))) for row in range(d)]
    for j, (column, m, delay) in enumerate(equations.terms):
        turn = np.exp(1j * twist * ((sites + m) // nodes)) if twist else 1
        for row in np.flatnonzero(derivatives[:, j].any(axis=(1, 2))):
            parts.append((row, column, m, *reading(delay), -turn * derivatives[row, j]))
    entries = [
        np.broadcast_arrays(
            ((points[:, None] * nodes + sites) * d + row)[..., None],
            (places[:, None] * nodes + (sites[:, None] + m) % nodes) * d + column,
            factor[..., None] * weights[:, None],
        )
        for row, column, m, places, weights, factor in parts
    ]
    rows, columns, values = (np.ravel(each) for each in zip(*entries, strict=True))
    # Each variable's history goes as far back as it is read.
    width, unknowns = nodes * d, len(times) * nodes * d
    oldest = np.array([columns[columns % d == i].min() // width for i in range(d)])
    every = np.arange(oldest.min() * width, width)
    kept = np.flatnonzero(every // width >= oldest[every % d])
    matrix = sparse.csc_array((values, (rows, columns - every[0])))
    solver, old = splu(matrix[:, len(every) :], "NATURAL"), matrix[:, kept]

    def advance(histories):
        past = np.zeros((len(every), *histories.shape[1:]), matrix.dtype)
        past[kept] = histories
        return np.concatenate([past, -solver.solve(old @ histories)])[kept + unknowns]

    return len(kept), advance


def multipliers(equations, samples, period, k, nodes, intervals=12, stages=1):
    """All eigenvalues of ``monodromy``, the largest first.

    Rounding hides tiny ones. A cyclic matrix of ``stages`` has their roots, which it spares.
    """
    blocks = []
    for span in np.array_split(np.arange(intervals), stages):
        size, advance = monodromy(equations, samples, period, k, nodes, intervals, span=span)
        blocks.append(advance(np.eye(size)))
    roots = np.linalg.eigvals(np.roll(block_diag(*blocks), size, axis=0))
    values = roots[(np.angle(roots + 0j) + 0.1) % (2 * np.pi) < 2 * np.pi / stages] ** stages
    return values[np.argsort(-np.abs(values))]


def multipliers_near(equations, wave, nodes, intervals=12):
    """The multipliers of the oracle's own wave, for which ``wave`` is only the guess."""
    k = wave.wavenumber
    samples = wave(wave.period * np.arange(97) / 97).T
    samples, period = periodic_wave(equations, samples, wave.period, k)
    assert abs(period / wave.period - 1) < 1e-7
    return multipliers(equations, samples, period, k, nodes, intervals)
