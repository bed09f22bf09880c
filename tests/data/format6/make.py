"""Write a small file of each kind of result that is new in format 6, here."""

from pathlib import Path

import pyddemsc as pm

if __name__ == "__main__":
    chain = pm.Ring({"x": "x[1] - 2*x + x[-1] - sin(x)"}, angles=["x"])
    pm.save(pm.find_pattern(chain, wavenumber=1 / 2), Path(__file__).with_name("pattern.npz"))
