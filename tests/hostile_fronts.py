"""Seeded bistable chains, and clamped chains in plain NumPy that check their fronts."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import pyddemsc as pm


class Case(NamedTuple):
    """``rates`` takes a function from an offset to the variables there."""

    ring: pm.Ring
    rates: object
    left: list
    right: list


def draw(seed):
    rng = np.random.default_rng(seed)
    a, d = rng.uniform(0.08, 0.92), float(np.exp(rng.uniform(np.log(0.02), np.log(2))))
    p = {"a": a, "d": d, "b": rng.uniform(0, 0.6), "g": rng.uniform(0.5, 2)}
    bend, cubic = "d*(u[1] - 2*u + u[-1])", "u*(1 - u)*(u - a)"
    equations, left, right = [
        ({"u": f"{bend} + {cubic}*(1 + g*u)"}, [1], [0]),
        ({"u": f"d*((1 + b)*(u[1] - u) + (1 - b)*(u[-1] - u)) + {cubic}"}, [1], [0]),
        ({"u": f"{bend} + d*(b - 0.15)*(u[2] - 2*u + u[-2]) + {cubic}"}, [0], [1]),
        ({"u": f"{bend}*(1 + b*(u[1] + u[-1])) + {cubic}"}, [1], [0]),
        ({"u": f"{bend} + {cubic} - 0.02*b*(v - u)", "v": "0.3*g*(u - v)"}, [1, 1], [0, 0]),
        ({"u": f"{bend} + u*(1 - u)*(v - a)", "v": "3*g*(u - v) + b*(v[1] - v)"}, [1, 1], [0, 0]),
        ({"u": "v", "v": f"4*{bend} - sin(u) + a - 0.5 - (1 + g)*v"}, [2 * np.pi, 0], [0, 0]),
        ({"u": "-u + (1 + tanh(8*(u + b*d*(u[1] + u[-1] - 2*u)/2 - 0.3 - 0.4*a)))/2"}, [1], [0]),
    ][seed % 8]
    return Case(pm.Ring(equations, p), numpy_rates(equations, p), left, right)


def numpy_rates(equations, parameters):
    """The same text as Python, which shares no code with the package."""
    codes = [
        compile(text.replace("[", "_(").replace("]", ")"), "", "eval")
        for text in equations.values()
    ]
    known = {"sin": np.sin, "tanh": np.tanh, **parameters}

    def rates(at):
        names = dict(zip(equations, at(0).T, strict=True))
        names |= {f"{x}_": lambda m, i=i: at(m)[:, i] for i, x in enumerate(equations)}
        return np.column_stack([eval(code, known | names) for code in codes])

    return rates


def flow(rates, start, duration, tolerance=1e-11, **options):
    """A chain whose neighbours past the ends keep the first and the last state."""
    ends = start[[0, 0]], start[[-1, -1]]

    def side(_, flat):
        padded = np.vstack([ends[0], flat.reshape(start.shape), ends[1]])
        return rates(lambda m: padded[2 + m : len(padded) - 2 + m]).ravel()

    errors = {"rtol": tolerance, "atol": tolerance / 10}
    return solve_ivp(side, (0, duration), start.ravel(), "DOP853", **errors, **options)


def simulated_speed(rates, left, right, guess, settle, nodes=120):
    """From a step, by the time that the last node took. It is 0 if the chain comes to rest."""
    share = (1 + np.tanh(np.arange(nodes) - nodes / 2 + 0.3)) / 2
    state = left + np.outer(share, np.subtract(right, left))
    state[[0, -1]] = left, right

    def place(flat):
        return np.sum((flat.reshape(state.shape)[:, 0] - right[0]) / (left[0] - right[0]))

    piece = min(10 / abs(guess), settle) if guess else settle
    for _ in range(int(np.ceil(settle / piece))):
        state = flow(rates, state, piece, 1e-10).y[:, -1].reshape(state.shape)
        shift = round(place(state) - nodes / 2)
        state = state[np.clip(np.arange(nodes) + shift, 0, nodes - 1)]
        state[[0, -1]] = left, right
    run = flow(rates, state, 1.2 / abs(guess) if guess else 10.0, 1e-12, dense_output=True)
    moved = place(run.y[:, -1]) - place(state)
    if abs(moved) < 1:
        return moved / run.t[-1]
    time = brentq(lambda t: abs(place(run.sol(t)) - place(state)) - 1, 0, run.t[-1], xtol=1e-13)
    return np.sign(moved) / time


def outcome(case):
    """A kind and a detail. A simulation from a step must have the speed of a stable front."""
    with warnings.catch_warnings(action="error", category=pm.Incomplete):
        try:
            front = pm.find_front(case.ring, case.left, case.right)
        except pm.NoWaveError as error:
            return "not found", str(error)
        found = front.stability()
    if found.verdict != "stable":
        return "wrong", f"a step settles on this front, but it is {found}"
    rate = -max(found.exponent.real, found.floor) if found.part else -found.floor
    settle = min(25 / min(rate, abs(found.edge)), 3000)
    nodes = max(2 * front.window, 60)
    speed = simulated_speed(case.rates, front.left, front.right, front.speed, settle, nodes)
    # A weakly pinned front takes too long to come to rest, but is no faster than its exponent.
    allowed = 1e-9 + (rate if front.pinned and settle == 3000 else 0)
    if abs(speed - front.speed) > allowed:
        return "wrong", f"the speed is {speed:.12g}, not {front.speed:.12g}"
    return (
        "pinned" if front.pinned else "moving",
        f"{front.speed:.6g}, off by {speed - front.speed:.0e}",
    )
