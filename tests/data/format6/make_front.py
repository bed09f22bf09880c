"""Write a small file with a moving front, a pinned one and their verdicts, here."""

from pathlib import Path

import pyddemsc as pm

if __name__ == "__main__":
    ring = pm.Ring({"u": "d*(u[1] - 2*u + u[-1]) + u*(1 - u)*(u - 0.4)"}, {"d": 1})
    fronts = [pm.find_front(ring.with_parameters({"d": d}), [1], [0]) for d in (1, 0.05)]
    pm.save([(each, each.stability()) for each in fronts], Path(__file__).with_name("fronts.npz"))
