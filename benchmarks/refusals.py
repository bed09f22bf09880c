"""How long find_wave takes to give up on requests that cannot be met, and what it says.

Name cases as arguments to run only those.
"""

import sys
import time

import numpy as np

import pyddemsc as pm

L = "(x[1] - 2*x + x[-1])"
LORENZ96 = pm.Ring({"x": "x[-1]*(x[1] - x[-2]) - x + 8"})
MACKEY_GLASS = pm.Ring({"x": f"0.25*x(t - 25)/(1 + x(t - 25)^10) - 0.1*x + 0.01*{L}"})
ROESSLER = pm.Ring({"x": f"-y - z + 0.01*{L}", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"})
PULSES = pm.Ring({"x": f"x - x^3/3 - w + 0.2 + {L}", "w": "0.08*(x + 0.7 - 0.8*w)"})
ROAD = pm.Ring({"x''": "2.5*(tanh(x[1] - x - 2) + tanh(2) - x')"})
PENDULA = pm.Ring({"x''": f"0.01 - 0.5*x' - sin(x) + 0.3*{L}"}, angles=["x"])
CHAIN = pm.Ring({"x''": f"-x - x^3 + 0.05*{L}"})
RIPPLE = np.cos(np.arange(12) + 1)

CASES = {
    "chaos": lambda: pm.find_wave(LORENZ96, initial=RIPPLE),
    "chaos, any cell": lambda: pm.find_wave(LORENZ96, initial=RIPPLE, cell="auto"),
    "delayed chaos": lambda: pm.find_wave(MACKEY_GLASS, initial=0.9 + 0.05 * RIPPLE[:5]),
    "chaotic nodes": lambda: pm.find_wave(ROESSLER, initial=np.outer(RIPPLE[:6], [5, 3, 0])),
    "no such mode": lambda: pm.find_wave(LORENZ96, 12, wavenumber=1 / 2),
    "pulses too dense": lambda: pm.find_wave(PULSES, 20, wavenumber=1 / 4),
    "ring too short": lambda: pm.find_wave(PULSES, 6),
    "free traffic": lambda: pm.find_wave(ROAD, 12, wavenumber=-1 / 12, spacing=2),
    "pinned kink": lambda: pm.find_wave(PENDULA, 8, wavenumber=1 / 8),
    "no attractor": lambda: pm.find_wave(CHAIN, initial=np.c_[1 + 0.3 * RIPPLE, 0 * RIPPLE]),
    "no breather": lambda: pm.find_wave(CHAIN, 10, period=8, cell="auto"),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        start = time.process_time()
        try:
            outcome = repr(CASES[name]())
        except pm.Error as error:
            outcome = " ".join(str(error).split())
        print(f"{name:18} {time.process_time() - start:5.1f} s  {outcome[:150]}", flush=True)
