"""Write small files with what is new in format 6, here."""

from pathlib import Path

import pyddemsc as pm

if __name__ == "__main__":
    pendula = pm.Ring({"x": "x[1] - 2*x + x[-1] - sin(x)"}, angles=["x"])
    driven = pm.Ring({"x": "x[1] - 2*x + x[-1] - x + cos(t - 2*pi*n/4)"})
    nagumo = pm.Ring({"u": "d*(u[1] - 2*u + u[-1]) + u*(1 - u)*(u - a)"}, {"d": 1, "a": 0.25})
    front = pm.find_front(nagumo, [1], [0])
    results = {
        "pattern": pm.find_pattern(pendula, wavenumber=1 / 2),
        "locked": pm.find_wave(driven, 4),
        "front": front,
        "front_stability": front.stability(),
        "pinned": pm.find_front(nagumo.with_parameters({"d": 0.05, "a": 0.4}), [1], [0]),
    }
    for name, result in results.items():
        pm.save(result, Path(__file__).with_name(f"{name}.npz"))
