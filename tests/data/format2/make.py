"""Write a small file of each kind of result that format 1 lacks, here. They must go on loading."""

from pathlib import Path

import numpy as np

import pyddemsc as pm

HERE = Path(__file__).parent
EQUATIONS = {
    "u": "(1 - r)*u - (2 - 0.3*r)*v + 0.8*u[1](t - 0.4*s)",
    "v": "(1 - r)*v + (2 - 0.3*r)*u + 0.8*v[1](t - 0.4*s)",
}


def lattice():
    equations = {name: text.replace("[1]", "[1, 0]") for name, text in EQUATIONS.items()}
    equations = {name: f"{text} + 0.3*{name}[0, 1]" for name, text in equations.items()}
    model = pm.Lattice(equations, {"s": 1.0}, helpers={"r": "u^2 + v^2"})
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    samples = 1.2 * np.column_stack([np.cos(turn), np.sin(turn)])
    wave = pm.correct_wave(model, samples, 7.7, (1 / 5, 0))
    curves = pm.master_stability_curves(wave, engine="native", min_real=-0.3)
    curves.along((0, 1))
    return curves


def results():
    ring = pm.Ring(EQUATIONS, {"s": 1.0}, helpers={"r": "u^2 + v^2"})
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    wave = pm.correct_wave(ring, 1.1 * np.column_stack([np.cos(turn), np.sin(turn)]), 6.5, 1 / 5)
    curves = pm.master_stability_curves(wave, engine="native", min_real=-0.3)
    return {
        "arcs": curves,
        "isostable": pm.isostable_response(wave, 5, curves.stability(5).exponent),
        "lattice": lattice(),
        "simulation": pm.simulate(wave, duration=1.0, samples=21),
        "waves": pm.find_waves(ring.with_parameters({"s": 0.5}), 2, engine="native"),
    }


if __name__ == "__main__":
    for name, result in results().items():
        pm.save(result, HERE / f"{name}.npz")
