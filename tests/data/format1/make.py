"""Write one small file of each kind of result, here. Format 1 must go on reading them."""

from pathlib import Path

import numpy as np

import pyddemsc as pm
from pyddemsc import save
from pyddemsc.curves.tracing import Unfinished
from pyddemsc.scans.run import scan

HERE = Path(__file__).parent


def results():
    ring = pm.read_model(HERE / "landau.toml")
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    wave = pm.correct_wave(ring, 1.3 * np.column_stack([np.cos(turn), np.sin(turn)]), 4.9, 1 / 8)
    curves = pm.master_stability_curves(wave, engine="native")
    family = pm.continue_wave(wave, "alpha", -0.1, engine="native")
    (eckhaus,) = family.special_points
    types = {"A": {"parameters": {"a": 1}}, "B": {"parameters": {"a": 2}}}
    return {
        "ring": ring,
        "chromatic": pm.Chromatic(types, equations={"u": "u[1] - a*u"}),
        "torus": pm.Torus({"u": "u[1, 0] + u[0, 1] - 2*u"}, shape=(5, 3), method="coprime"),
        "wave": wave,
        "simulation": pm.simulate(wave, duration=5.0, samples=6),
        "curve": curves.curves[0],
        "curves": curves,
        "stability": curves.stability(8),
        "sizes": curves.ring_sizes(32),
        "expansion": pm.long_wave_expansion(wave),
        "bundle": pm.floquet_bundle(wave, 8, curves.stability(8).exponent),
        "response": pm.phase_response(wave),
        "hopf": pm.find_hopf(ring, 1 / 8, "alpha", (-2, 0), state=[0, 0]),
        "special": eckhaus,
        "family": family,
        "boundary": pm.continue_boundary(eckhaus, "k", 0.128, engine="native"),
        "diagram": pm.stability_diagram(
            eckhaus.wave,
            "alpha",
            (-0.02, 0.02),
            wavenumbers=(0.123, 0.127),
            levels=2,
            engine="native",
        ),
        "unfinished": Unfinished([], [0.0, 0.1], list(curves.curves[0]([0.0, 0.1]))),
        "scan": scan(wave, {"alpha": [-0.1, 1.0]}, rings=[8], engine="native"),
    }


if __name__ == "__main__":
    for name, result in results().items():
        save(result, HERE / f"{name}.npz")
