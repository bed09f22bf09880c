"""Seeded models with states at rest, judged against the eigenvalues of whole rings.

Each has its equations twice: as text, and as a NumPy function of a ring and its past. Patterns
range from firmly pinned to freely sliding, in any units, and uniform states are tuned to within
1e-6 of a narrow band of growth.
"""

import warnings
from typing import NamedTuple

import numpy as np
from oracles import at
from resting import diffusion
from resting import second_difference as bend
from scipy.optimize import minimize_scalar

import pyddemsc as pm

COPIES = 5


class Case(NamedTuple):
    name: str
    ring: pm.Ring
    velocity: object
    start: dict
    delay: float = 0.0


def turing(random, delay=0.0):
    s, unit, pace = (
        random.uniform(1, 5) ** 2,
        10 ** random.uniform(-3, 3),
        10 ** random.uniform(-2, 2),
    )
    s, pace = (1.0, 1.0) if delay else (s, pace)
    b, cell = random.uniform(0.7, 1.1), round(np.sqrt(s) * random.uniform(8, 14))
    fed = f"u^2*v{f'(t - {delay})' * bool(delay)}/{unit}"
    equations = {
        "u": f"{pace}*(0.1 - u + {fed} + {s}*{diffusion('u')})",
        "v": f"{pace}*({unit}*(p - u^2*v/{unit}) + {25 * s}*{diffusion('v')})",
    }

    def velocity(x, past, p):
        u, v = x[..., 0], x[..., 1]
        du = 0.1 - u + u**2 * past[..., 1] / unit + s * bend(u)
        return pace * np.stack([du, unit * p - u**2 * v + 25 * s * bend(v)], -1)

    start = {"wavenumber": 1 / cell, "initial": [b + 0.1, unit * b / (b + 0.1) ** 2]}
    return Case("Schnakenberg", pm.Ring(equations, {"p": b}), velocity, start, delay)


def delayed(random):
    return turing(random, round(random.uniform(0.05, 0.6), 2))._replace(name="delayed")


def mosaic(random):
    weights = dict(zip((-2, -1, 1, 2), random.uniform(-0.06, 0.06, 4).round(4), strict=True))
    text = "p*u - u^3" + "".join(f" + ({w})*(u[{m}] - u)" for m, w in weights.items())

    def velocity(x, _, p):
        u = x[..., 0]
        return (p * u - u**3 + sum(w * (at(u, m) - u) for m, w in weights.items()))[..., None]

    levels = random.choice([-1.0, 0.0, 1.0], random.integers(3, 12), p=[0.46, 0.08, 0.46])
    return Case("mosaic", pm.Ring({"u": text}, {"p": 1}), velocity, {"initial": levels})


def kinks(random):
    cell, stiffness = int(random.integers(2, 25)), 10 ** random.uniform(-0.5, 1)
    ring = pm.Ring({"x''": f"p*{diffusion('x')} - sin(x) - 0.3*x'"}, {"p": stiffness}, angles=["x"])

    def velocity(x, _, p):
        q, speed, ends = x[..., 0], x[..., 1], np.eye(x.shape[-2])[[-1, 0]]
        seam = 2 * np.pi * x.shape[-2] / cell * (ends[0] - ends[1])
        return np.stack([speed, p * (bend(q) + seam) - np.sin(q) - 0.3 * speed], -1)

    return Case("kinks", ring, velocity, {"wavenumber": 1 / cell})


def conserving(random):
    width, mean, cell = random.uniform(0.7, 3), random.uniform(-0.3, 0.3), random.uniform(9, 14)
    potential = {"m": f"u^3 - p*u - {width**2}*{diffusion('u')}"}
    ring = pm.Ring({"u": diffusion("m")}, {"p": 1}, helpers=potential)

    def velocity(x, _, p):
        return bend(x[..., 0] ** 3 - p * x[..., 0] - width**2 * bend(x[..., 0]))[..., None]

    start = {"wavenumber": 1 / round(cell * width), "initial": [mean]}
    return Case("Cahn-Hilliard", ring, velocity, start)


def swift_hohenberg(random):
    nodes, quadratic = random.uniform(5, 22), random.uniform(0, 0.7)
    s, cell = (nodes / (2 * np.pi)) ** 2, round(nodes * random.uniform(0.88, 1.12))
    helpers = {"w": f"u + {s}*{diffusion('u')}"}
    text = f"p*u - w - {s}*{diffusion('w')} + {quadratic}*u^2 - u^3"

    def velocity(x, _, p):
        u = x[..., 0]
        w = u + s * bend(u)
        return (p * u - w - s * bend(w) + quadratic * u**2 - u**3)[..., None]

    ring = pm.Ring({"u": text}, {"p": random.uniform(0.2, 0.5)}, helpers=helpers)
    return Case("Swift-Hohenberg", ring, velocity, {"wavenumber": 1 / cell})


def narrow_band(random):
    matrices = {m: random.normal(size=(3, 3)).round(3) for m in (-3, -1, 0, 2)}

    def linear(x, _, p):
        return sum(np.roll(x, -m, -2) @ a.T for m, a in matrices.items()) - p * x

    shift = greatest(blocks_of(linear, np.zeros((7, 3)), 0.0), 1, 0.0)
    equations = {
        row: f"-p*{row}"
        + "".join(
            f" + ({a[i, j]})*{name}[{m}]"
            for m, a in matrices.items()
            for j, name in enumerate("xyz")
        )
        for i, row in enumerate("xyz")
    }
    ring = pm.Ring(equations, {"p": shift + random.choice([-1e-6, 1e-6])})
    return Case("narrow band", ring, linear, {"initial": [0, 0, 0]})


KINDS = turing, mosaic, kinks, conserving, swift_hohenberg, narrow_band, delayed


def draw(seed):
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))


def blocks_of(velocity, state, p):
    """The whole ring's Jacobians by the present and by the past, of shape (2, N, d, N, d)."""
    steps = 1e-30j * np.eye(state.size).reshape(-1, *state.shape)
    still = state + 0 * steps
    parts = [velocity(state + steps, still, p), velocity(still, state + steps, p)]
    return np.moveaxis(np.imag(parts) / 1e-30, 1, -1).reshape(2, *state.shape, *state.shape)


def roots(blocks, cell, delay, phi):
    """The exponents of the perturbations that turn by phi from one cell to the next."""
    cells, size = blocks.shape[1] // cell, cell * blocks.shape[2]
    offsets = (np.arange(cells) + cells // 2) % cells - cells // 2
    now, past = np.exp(1j * phi * offsets) @ blocks[:, :cell].reshape(2, size, cells, size)
    if not delay:
        return np.linalg.eigvals(now + past)
    times = delay * (np.cos(np.pi * np.arange(11) / 10) - 1) / 2
    weights = 1 / np.prod(times[:, None] - times + np.eye(11), axis=1)
    slopes = weights / weights[:, None] / (times[:, None] - times + np.eye(11))
    whole = np.kron(slopes - np.diag(slopes.sum(axis=1)), np.eye(size)) + 0j
    whole[:size] = np.hstack([now, np.zeros((size, 9 * size)), past])
    return np.linalg.eigvals(whole)


def greatest(blocks, cell, delay):
    phis = np.linspace(0, np.pi, 7 if delay else 40 if cell > 1 else 600)
    heights = [roots(blocks, cell, delay, phi).real.max() for phi in phis]
    best = int(np.argmax(heights))
    if best in (0, len(phis) - 1) and delay:
        return heights[best]
    top = minimize_scalar(
        lambda phi: -roots(blocks, cell, delay, phi).real.max(),
        bounds=phis[[max(best - 1, 0), min(best + 1, len(phis) - 1)]],
        options={"xatol": 1e-7},
    )
    return max(-top.fun, heights[best])


def fault_of(case, pattern, verdicts):
    """What is wrong with the verdicts on a few cells and on all sizes, or ""."""
    p, cell = pattern.ring.parameters["p"], pattern.cell
    state = pattern.state(cell * (7 if cell == 1 else COPIES))
    blocks = blocks_of(case.velocity, state, p)
    noise = 2e-12 * np.abs(np.einsum("pnini->pni", blocks)).max() + 1e-10 * bool(case.delay)
    sizes = np.abs(blocks).sum(axis=0).reshape(state.size, -1) @ np.abs(state.ravel())
    if (np.abs(case.velocity(state, state, p)).ravel() > 1e-10 * sizes.max()).any():
        return "it is not at rest"
    rows = [roots(blocks, cell, case.delay, 2 * np.pi * j / COPIES) for j in range(3)]
    forced = np.argsort(np.abs(rows[0]))[: pattern.zeros]
    if (np.abs(rows[0][forced]) > noise).any():
        return f"it counts {rows[0][forced]} as zeros"
    rows[0] = np.delete(rows[0], forced)
    truths = np.concatenate(rows).real.max(), greatest(blocks, cell, case.delay)
    for found, truth in zip(verdicts, truths, strict=True):
        verdict = getattr(found, "verdict", found)
        if verdict == "stable" and truth > noise or verdict == "unstable" and truth < -noise:
            return f"{found}, but the greatest real part is {truth:.3g}"
        # A grid of phi may pass a peak, but no peak is lower than the grid shows.
        miss = truth - found.exponent.real if hasattr(found, "exponent") else 0.0
        if (abs(miss) if found is verdicts[0] else miss) > max(1e-9 * abs(truth), noise):
            return f"{found}, but the greatest real part is {truth:.12g}"
    return ""


def outcome(case, family=False):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            pattern = pm.find_pattern(case.ring, **case.start)
        except pm.NoWaveError as error:
            return "not found", f"{case.name}: {error}"
        nodes = COPIES * pattern.cell
        curves = pm.master_stability_curves(pattern, engine="native", min_real="auto")
        judged = [(pattern, [curves.stability(nodes), curves.stability()])]
        if family:
            to = 0.7 * case.ring.parameters["p"]
            run = pm.continue_wave(pattern, "p", to, rings=[nodes], engine="native")
            if run.notes or "stalled" in run.reason:
                return "incomplete", f"{case.name}: {run.notes or run.reason}"
            rows = list(zip(run.waves, run.verdicts(nodes), run.verdicts(), strict=True))
            judged += [(wave, words) for wave, *words in rows[1 :: 1 + len(rows) // 5]]
    for wave, verdicts in judged:
        if fault := fault_of(case, wave, verdicts):
            return "wrong", f"{case.name}, cell {wave.cell}, {dict(wave.ring.parameters)}: {fault}"
    words = [each.verdict for each in judged[0][1]]
    kind = "undetermined" if "undetermined" in words else "right"
    return kind, f"{case.name}, cell {pattern.cell}, {pattern.zeros} zeros, {words[1]}"
