"""Time each public call and command that run.py leaves out, on a small and on a large input.

Usage: python benchmarks/calls.py [WORD ...]

Only those whose names hold one of the words are run. The engine is the built-in one.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import cache

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MPLBACKEND="Agg")

import numpy as np  # noqa: E402
from jobs import pulse, timed  # noqa: E402

import pyddemsc as pm  # noqa: E402

NATIVE = {"engine": "native"}
COMMANDS = [
    "curves fhn --nodes 20 --rings 20,100",
    "curves fhn --nodes 200 --rings 100000",
    "waves fhn --nodes 12",
    "family fhn --nodes 20 --to 1/13",
    "boundary family.npz --parameter I --to 0.22",
    "spreading fhn --nodes 14",
    "diagram fhn --nodes 20 --parameter I --span 0.18,0.22 --wavenumbers 1/22,1/14 --levels 2",
    "scan fhn --nodes 20 --grid I=0.2,0.25,0.3",
]


def drawn(result):
    result.plot().figure.canvas.draw()


def calls(nodes):
    """The name of each call and a function for it, for the paper's ring and Lorenz-96."""
    known, size = pulse(1 / nodes), 7 if nodes < 20 else 13
    ring, times = known.ring, np.linspace(0, 5 * known.period, 1000)
    lorenz = pm.Ring({"x": "x[-1]*(x[1] - x[-2]) - x + F"}, {"F": 1.5})

    def wave():
        return replace(known)

    @cache
    def family():
        return pm.continue_wave(known, "k", 1 / 17 if nodes < 20 else 0.9 / nodes, **NATIVE)

    @cache
    def torus():
        quick = {"rings": [size], "stability": "long waves", **NATIVE}
        found = pm.continue_wave(pm.find_wave(lorenz, size), "F", 5, **quick).special_points
        return next(special for special in found if special.nodes)

    curves = cache(lambda: pm.master_stability_curves(known, **NATIVE))
    boundary = cache(lambda: pm.continue_boundary(family().special_points[-1], "I", 0.22, **NATIVE))
    branch = cache(lambda: pm.switch_branch(torus(), torus().value + 0.1))

    return {
        "find_wave": lambda: pm.find_wave(ring, nodes, wavenumber=1 / nodes),
        "find_waves": lambda: pm.find_waves(ring, min(nodes, 30), **NATIVE),
        "correct_wave": lambda: pm.correct_wave(ring, known.samples(999), known.period, 1 / nodes),
        "wave_from_series": lambda: pm.wave_from_series(ring, times, known.state(nodes, times)),
        "simulate": lambda: pm.simulate(ring, known.state(nodes), 5 * known.period),
        "regroup": lambda: pm.regroup(wave(), 2),
        "curve_through_zero": lambda: pm.curve_through_zero(wave(), **NATIVE),
        "master_stability_curves": curves,
        "stability": lambda: (curves().stability(), curves().stability(10 * nodes)),
        "ring_sizes": lambda: curves().ring_sizes(1000),
        "plot_curves": lambda: drawn(curves()),
        "floquet_exponents": lambda: pm.floquet_exponents(wave(), 10 * nodes),
        "long_wave_expansion": lambda: pm.long_wave_expansion(wave()),
        "floquet_bundle": lambda: pm.floquet_bundle(wave(), nodes, -0.05),
        "phase_response": lambda: pm.phase_response(wave()),
        "isostable_response": lambda: pm.isostable_response(wave(), nodes, -0.05),
        "spreading": lambda: pm.spreading(wave()),
        "find_hopf": lambda: pm.find_hopf(ring, 1 / nodes, "I", (0.2, 0.8)),
        "continue_wave": family,
        "table": lambda: family().table(nodes),
        "plot_family": lambda: drawn(family()),
        "save and load": lambda: (pm.save(family(), "own.npz"), pm.load("own.npz")),
        "continue_boundary": boundary,
        "plot_boundary": lambda: drawn(boundary()),
        "a ring's crossing": torus,
        "criticality": lambda: pm.criticality(torus()),
        "switch_branch": branch,
        "plot_torus": lambda: drawn(branch().waves[-1]),
        "export_octave": lambda: pm.export_octave(wave(), f"octave{nodes}"),
    }


def main(words):
    def wanted(name):
        return not words or any(word in name for word in words)

    warnings.simplefilter("ignore")
    small, large = calls(14), calls(90)
    for name in filter(wanted, small):
        print(
            f"{name}: {timed(small[name])[0]:.2f} s, large {timed(large[name])[0]:.2f} s",
            flush=True,
        )
    for line in filter(wanted, COMMANDS):
        command = [
            sys.executable,
            "-m",
            "pyddemsc",
            *line.split(),
            *["--engine", "native"] * (not line.startswith("spreading")),
        ]
        seconds, _ = timed(
            subprocess.run,
            [*command, "--out", ".", "--force", "--quiet"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        print(f"pyddemsc {line}: {seconds:.2f} s", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(sys.argv[1:])
