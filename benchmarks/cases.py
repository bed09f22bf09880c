"""The cases of run.py. Each returns rows: a measurement, and whether it meets its target."""

import statistics
import subprocess
import sys
import tracemalloc
import warnings
from dataclasses import replace

import auto
import numpy as np
from baselines import biftool_step, full_monodromy_exponents, run_job, shot_nagumo_front
from jobs import EXAMPLES, RECOVERY, bands, delayed_pulse, pulse, timed, wide_pulse
from kernels import kernel_seconds

import pyddemsc as pm
from pyddemsc.curves.tracing import Tracer
from pyddemsc.engine import choose_engine
from pyddemsc.engine.biftool.render import render
from pyddemsc.problem.master import master_problem
from pyddemsc.progress import Progress

NO_BRIDGE = "not measured, because DDE-Biftool is not installed", False


def peak_megabytes(work, *arguments):
    """The most that Python and NumPy allocate during the work. Tracing slows it down."""
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def fresh(wave, **options):
    # Caches go by the identity of a wave, so a copy profits from none.
    return pm.master_stability_curves(replace(wave), engine="native", **options)


def against_release(job, share, *commit):
    (ours, outcome), (theirs, released) = (run_job(job, old, *commit) for old in (False, True))
    return [
        (f"{ours:.1f} s ({outcome}), the release {theirs:.1f} s ({released})", None),
        (f"{ours / theirs:.2f} of the release's time", ours <= share * theirs),
    ]


def monodromy():
    wave = pulse()
    runs = [timed(lambda: fresh(wave).exponents(500)) for _ in range(40)]
    theirs, full = timed(full_monodromy_exponents, wave, 500)
    # On both sides of the long run, because a shared machine's speed drifts within seconds.
    runs += [timed(lambda: fresh(wave).exponents(500)) for _ in range(40)]
    ours, (first, exponents) = statistics.median(seconds for seconds, _ in runs), runs[0]
    leading = np.sort(full.real)[::-1][:500]
    gap = np.abs(exponents.real[:500] - leading).max()
    rows = [
        (f"the full matrix of N = 500 in {theirs:.1f} s", None),
        (f"built in: {ours:.3f} s, and {first:.3f} s the first time, to {gap:.0e}", gap < 1e-9),
        (f"built in: {theirs / ours:.0f} times as fast", theirs > 400 * ours),
    ]
    if pm.engine_name() != "biftool":
        return [*rows, NO_BRIDGE]
    ours, msc = timed(pm.master_stability_curves, wave, engine="biftool")
    gap = np.abs(msc.exponents(500).real[:500] - leading).max()
    return [
        *rows,
        (f"DDE-Biftool: {ours:.1f} s with Octave's start, to {gap:.0e}", gap < 1e-6),
        (f"DDE-Biftool: {theirs / ours:.1f} times as fast", theirs > 7 * ours),
    ]


def bridge():
    if pm.engine_name() != "biftool":
        return [NO_BRIDGE]
    wave = pulse()
    ours, curve = timed(pm.curve_through_zero, wave, engine="biftool")
    exact = pm.master_stability_curves(wave, engine="native").curves[0]
    gap = np.abs(curve.exponent - exact(curve.phi)).max()
    steps = round(2.2 * np.pi / 0.01)
    theirs = steps * biftool_step(wave, 30)
    return [
        (f"the curve through 0 in {ours:.1f} s with Octave's start, to {gap:.0e}", gap < 1e-6),
        (f"the authors' settings, scaled from 30 to {steps} steps: {theirs:.0f} s", None),
        (f"{theirs / ours:.0f} times as fast", theirs > 30 * ours),
    ]


def large_rings():
    msc = pm.master_stability_curves(pulse(), engine="native")
    pairs = [[timed(msc.exponents, nodes)[0] for nodes in (10**5, 10**6)] for _ in range(7)]
    small, large = np.median(pairs, axis=0)
    memory = peak_megabytes(msc.exponents, 10**6)
    few, many = (
        statistics.median(timed(fresh(pulse()).stability, nodes)[0] for _ in range(7))
        for nodes in (100, 10**8)
    )
    return [
        (f"exponents in {small:.3f} s at N = 1e5 and {large:.2f} s at 1e6", large < 5),
        (f"{large / small:.1f} times the cost", large < 13 * small),
        (f"{memory:.0f} MB at N = 1e6", memory < 1000),
        (f"stability in {1e3 * few:.1f} ms at N = 100, {1e3 * many:.1f} at 1e8", many < 2 * few),
    ]


def long_pulses():
    def trace(wave):
        """The work of ``curve_through_zero``, which does not tell its number of points."""
        tracer = Tracer(wave, choose_engine("native"), 1e-10, Progress("", False))
        tracer.through_zero()
        return len(tracer.so_far.phi)

    rows, costs = [], []
    for nodes in (200, 2000):
        wave = pulse(1 / nodes)
        memory = peak_megabytes(trace, wave)
        seconds, points = timed(trace, wave)
        costs.append((seconds / points, memory))
        rows.append((f"k = 1/{nodes}: {points} points in {seconds:.2f} s, {memory:.0f} MB", None))
    slower, larger = np.divide(costs[1], costs[0])
    growth = f"a point takes {slower:.1f} times the time and {larger:.1f} times the memory"
    return [*rows, (growth, max(slower, larger) <= 15)]


def odd_wavenumber():
    wave = pulse(0.0517)
    seconds, verdict = timed(lambda: fresh(wave).stability().verdict)
    return [(f"{verdict} on all sizes in {seconds:.1f} s", seconds < 2 and verdict == "stable")]


def near_pde():
    finding, wave = timed(pm.find_wave, pm.read_model(EXAMPLES / "gallery/pde.toml"), nodes=250)
    rows = [(f"the wave in {finding:.1f} s", None)]
    for name, cut in ("all curves", None), ('min_real="auto"', "auto"):
        seconds, verdict = timed(lambda cut=cut: fresh(wave, min_real=cut).stability().verdict)
        rows.append((f"{name}: {verdict} in {seconds:.1f} s", seconds < 10 and verdict == "stable"))
    if pm.engine_name() == "biftool":
        for cut in (None, "auto"):
            seconds, msc = timed(pm.master_stability_curves, replace(wave), min_real=cut)
            rows.append(
                (f"DDE-Biftool, {cut=}: {msc.stability().verdict} in {seconds:.1f} s", None)
            )
    return rows


def least(runs, work, *arguments, **options):
    """The least seconds of several runs, each from a fresh copy of the wave, and a result."""
    found = [timed(work, replace(arguments[0]), *arguments[1:], **options) for _ in range(runs)]
    return min(seconds for seconds, _ in found), found[0][1]


def peer():
    if not auto.INSTALLED:
        return [("not measured, because auto-07p or gfortran is not installed", False)]
    lorenz = pm.find_wave(pm.Ring({"x": "x[-1]*(x[1] - x[-2]) - x + F"}, {"F": 1.5}), nodes=7)
    own = {"stability": "long waves"}
    rows = []
    for equations, wave, nodes, name, to, intervals, targets in [
        (auto.FITZHUGH_NAGUMO, pulse(), 20, "I", 0.3, 40, [(own | {"rings": [20]}, 15), ({}, 10)]),
        (auto.LORENZ_96, lorenz, 7, "F", 3.0, 20, [(own | {"rings": [7]}, 0.4)]),
    ]:
        with auto.compiled(equations, wave, nodes, name, to, intervals) as run:
            theirs, table = min((run() for _ in range(3)), key=lambda each: each[0])
        for options, target in targets:
            ours, family = least(3, pm.continue_wave, wave, name, to, engine="native", **options)
            gap = abs(table[-1, -1] / family.waves[-1].period - 1)
            agree = gap < 1e-4 and (table[-1, 1] < 0) == (family.verdicts(nodes)[-1] == "stable")
            scope = f"{nodes} nodes" if options else "all sizes"
            text = f"{name} on {scope}: {ours:.3f} s, AUTO {theirs:.3f} s, periods within {gap:.0e}"
            rows.append(
                (f"{text}; {theirs / ours:.2f} times as fast", agree and theirs > target * ours)
            )
    return rows


def families():
    rows = []
    for name, wave, to, target, quick in [
        ("the paper's", pulse(), 1 / 200, 5, 3),
        ("Klausmeier's", bands(), 1 / 20, 10, 3),
    ]:
        bare, long_waves, judged = (
            least(3, pm.continue_wave, wave, "k", to, stability=kind, engine="native")[0]
            for kind in (False, "long waves", True)
        )
        for seconds, what, most in (judged, "verdicts", target), (long_waves, "long waves", quick):
            text = (
                f"{name} with {what}: {seconds:.2f} s, {seconds / bare:.1f} times {bare:.2f} s bare"
            )
            rows.append((text, seconds <= most * bare))
        floor = kernel_seconds(pm.continue_wave, replace(wave), "k", to, engine="native")
        rows.append((f"{name}: {floor:.2f} s in kernels, {floor / bare:.1f} times bare", None))
    return rows


def figures():
    return against_release("figures", 1 / 3)


def klausmeier_diagram():
    (ours, outcome), (theirs, released) = (
        run_job("klausmeier_diagram", old) for old in (False, True)
    )
    megabytes = int(outcome.split()[-2])
    return [
        (f"{ours:.0f} s ({outcome}), the release {theirs:.0f} s ({released})", ours <= theirs / 5),
        (f"{megabytes} MB", megabytes <= 600),
    ]


def workers():
    options = {"wavenumbers": (1 / 70, 1 / 14), "levels": 12, "engine": "native"}
    (alone, first), (shared, second) = (
        timed(pm.stability_diagram, pulse(), "I", (0.18, 0.26), **options, workers=count)
        for count in (1, 2)
    )
    same = first.strokes == second.strokes and all(
        np.array_equal(one.places, other.places)
        for one, other in zip(first.boundaries, second.boundaries, strict=True)
    )
    return [
        (f"{first!r} in {alone:.0f} s, and by two workers in {shared:.0f} s", None),
        (f"{alone / shared:.2f} times as fast", alone > 1.6 * shared),
        ("the same verdicts and boundaries, to the last bit", same),
    ]


def small_diagrams():
    return against_release("small_diagrams", 1 / 3)


def lattice_family():
    return against_release("lattice_family", 1 / 3)


def delayed_family():
    return against_release("delayed_family", 1 / 3)


def spot():
    law = "(-0.5 + 1j + (2 + 0.3j)*abs2(z) - abs2(z)^2)*z + 0.05*(z[1] - 2*z + z[-1])"
    start = np.zeros((50, 2))
    start[0, 0] = 1.3
    wave = pm.find_wave(pm.Ring({"z": law}, complex=["z"]), initial=start, cell=50)
    listing = least(1, pm.floquet_exponents, wave, 50)[0]
    seconds = timed(fresh, wave, min_real="auto")[0]
    return [(f"{seconds:.1f} s, against {listing:.1f} s for the exponents", seconds <= 3 * listing)]


def long_delay():
    (short, _), (long, verdict) = (
        min(run_job(name, False) for _ in range(3)) for name in ("short_delay", "long_delay")
    )
    return [(f"{long:.2f} s ({verdict}), against {short:.3f} s at one period", long <= 10 * short)]


def wide_bridge():
    if pm.engine_name() != "biftool":
        return [NO_BRIDGE]
    return against_release("wide_bridge", 1 / 4, "5305f2a")


def wide_models():
    diffusion = "V[1, 0] + V[-1, 0] - 2*V + 0.1*(V[0, 1] + V[0, -1] - 2*V)"
    equations = {"V": f"V - V^3/3 - W + 0.2 + {diffusion}", "W": RECOVERY}
    row = np.tile(pulse().samples(), 10)
    makers = {
        "d = 20": lambda: pm.correct_wave(pm.Torus(equations, shape=(20, 10)), row, 29.6, 1 / 20),
        "radius 20": wide_pulse,
    }
    rows = []
    for name, make in makers.items():
        finding, wave = timed(make)
        deriving, files = timed(lambda wave=wave: render(master_problem(wave.problem)))
        solving, msc = timed(pm.master_stability_curves, wave, engine="native")
        text = (
            f"{name}: the wave in {finding:.1f} s, {sum(map(len, files.values())) / 1e3:.0f} kB of "
            f"Octave code in {deriving:.1f} s, all {len(msc.curves)} curves in {solving:.1f} s"
        )
        if pm.engine_name() == "biftool":
            seconds, curve = timed(pm.curve_through_zero, wave, engine="biftool")
            gap = np.abs(curve.exponent - msc.curves[0](curve.phi)).max()
            text += f", the curve through 0 by DDE-Biftool in {seconds:.0f} s, to {gap:.0e}"
        rows.append((text, None))
    return rows


def delays():
    wave = pm.continue_wave(delayed_pulse(), "s", 0.5, engine="native", stability=False).waves[-1]
    seconds, msc = timed(pm.master_stability_curves, wave, engine="native")
    # From a separate computation by Fourier collocation.
    gap = abs(msc.stability(20).exponent.real + 0.0341237051)
    return [
        (f"the delayed pulse's curves right of {msc.min_real:g} in {seconds:.1f} s", seconds < 5),
        (f"its leading real part is off by {gap:.0e}", gap < 1e-8),
    ]


def stiff_models():
    activator = "(u - u^2 - 2.5*v*(u - 0.002)/(u + 0.002))/0.05 + 4*(u[-1] - 2*u + u[1])"
    wave = pm.find_wave(pm.Ring({"u": activator, "v": "u - v"}), nodes=60)
    cutting, msc = timed(pm.master_stability_curves, wave, engine="native", min_real="auto")
    # From shooting on the whole ring.
    gap = abs(msc.stability(180).exponent.real + 0.0689674984)

    reactions = {
        "a": "1.5 - 0.1175*a - r1 - r3 + 0.01*(a[-1] - 2*a + a[1])",
        "b": "feed - r1 - r3",
        "p": "0.001 + r1 + 2*r3 - r2 - 20*p",
        "q": "r2 - r3 - 1.104*q",
    }
    rates = {"r1": "0.1631021*a*b*p", "r2": "2500*p^2", "r3": "0.046875*a*b*q"}
    hopf = pm.find_hopf(pm.Ring(reactions, {"feed": 0.8}, helpers=rates), 0, "feed", (0.7, 0.9))
    following, family = timed(pm.continue_from_hopf, hopf, 0.7, engine="native")

    columns = {
        "y0": "y3",
        "y1": "y4",
        "y2": "y5",
        "y3": "325*S - 200*y3 - 10000*y0",
        "y4": "325*(p + 540/(1 + exp(0.56*(6 - 135*y0))) + 3*(S[-1] + S[1])) - 200*y4 - 10000*y1",
        "y5": "1100*168.75/(1 + exp(0.56*(6 - 33.75*y0))) - 100*y5 - 2500*y2",
    }
    ring = pm.Ring(columns, {"p": 200.0}, helpers={"S": "5/(1 + exp(0.56*(6 - y1 + y2)))"})
    searching, onset = timed(pm.find_hopf, ring, 1 / 5, "p", (200, 400))
    return [
        (
            f"the Oregonator's cut curves in {cutting:.1f} s, to {gap:.0e}",
            cutting < 3 and gap < 1e-8,
        ),
        (
            f"{len(family)} stiff waves from feed = {hopf.value:.5f} to 0.7 in {following:.1f} s",
            family.complete and following < 15,
        ),
        (f"Jansen-Rit's Hopf point at p = {onset.value:.4f} in {searching:.1f} s", searching < 3),
    ]


def lattices():
    equations = {
        "V": "V - V**3/3 - W + 0.2 + V[1,0] + V[-1,0] + V[0,1] + V[0,-1] - 4*V",
        "W": RECOVERY,
    }
    lattice, ring = pm.Lattice(equations), pulse()
    straight = pm.correct_wave(lattice, ring.samples(), ring.period, (1 / 20, 0))
    oblique = pm.find_wave(lattice, nodes=(40, 20), wavenumber=(1 / 40, 1 / 20))

    listing, exponents = timed(lambda: fresh(straight).exponents((20, 10)))
    overall, verdict = timed(lambda: fresh(oblique).stability().verdict)
    large, same = timed(lambda: fresh(oblique).stability((4000, 2000)).verdict)
    return [
        (
            f"{len(exponents)} exponents of the 20 x 10 torus in {listing:.2f} s",
            listing < 1 and len(exponents) == 400,
        ),
        (f"{verdict} on all sizes in {overall:.1f} s", overall < 10 and verdict == "stable"),
        (f"{same} on 4000 x 2000 in {large:.1f} s", large < 2 * overall and same == "stable"),
    ]


def pattern():
    equations = {
        "u": "2 - 4.5*u + u^2*v + s*(u[1] - 2*u + u[-1])",
        "v": "3.5*u - u^2*v + 8*s*(v[1] - 2*v + v[-1])",
    }
    crest = np.cos(2 * np.pi * np.arange(50) / 50)
    start = np.column_stack([2 + 1.3 * crest, 1.6 - 0.4 * crest])

    def judged(s):
        found = pm.find_pattern(pm.Ring(equations, {"s": s}), initial=start)
        return found, pm.master_stability_curves(found, engine="native").stability().verdict

    runs = [timed(judged, 36 + 0.1 * run) for run in range(9)]
    ours, (found, verdict) = statistics.median(seconds for seconds, _ in runs), runs[0][1]
    u, v = found.state(2000).T
    bend = 36 * sum(w * np.roll(np.eye(2000), m, 0) for m, w in ((-1, 1), (0, -2), (1, 1)))
    blocks = [[np.diag(2 * u * v - 4.5) + bend, np.diag(u**2)]]
    blocks += [[np.diag(3.5 - 2 * u * v), 8 * bend - np.diag(u**2)]]
    theirs, whole = timed(np.linalg.eigvals, np.block(blocks))
    gap = np.abs(pm.floquet_exponents(found, 2000).real - np.sort(whole.real)[::-1]).max()
    return [
        (f"{verdict} in {ours:.2f} s, and {runs[0][0]:.2f} s the first time", None),
        (f"NumPy on 2000 nodes in {theirs:.1f} s, with real parts within {gap:.0e}", gap < 1e-9),
        (f"{theirs / ours:.0f} times as fast", theirs >= 100 * ours),
    ]


def snake():
    ring = pm.Ring({"u": "0.1*(u[1] - 2*u + u[-1]) - mu*u + 2*u^3 - u^5"}, {"mu": 0.6})
    spot = pm.find_pattern(ring, initial=1.2 * (np.arange(41) == 20))

    def follow(start, stability, points):
        options = {"bounds": (0, 1.1), "engine": "native", "stability": stability}
        with warnings.catch_warnings(category=pm.StoppedEarly, action="ignore"):
            return pm.continue_wave(start, "mu", 0.1, max_points=points, **options)

    # Both end just past the tenth fold. Verdicts ask for shorter steps.
    runs = [least(3, follow, spot, *each) for each in ((False, 105), (True, 225))]
    (bare, plain), (judged, family) = runs
    folds = [sum(point.kind == "fold" for point in each.special_points) for each in (plain, family)]
    return [
        (
            f"{len(family)} points in {judged:.2f} s, and {len(plain)} bare ones in {bare:.2f} s",
            None,
        ),
        (f"{judged / bare:.1f} times the bare run", folds == [10, 10] and judged <= 5 * bare),
    ]


def nagumo_front(d, a):
    law = "d*(u[1] - 2*u + u[-1]) + u*(1 - u)*(u - a)"
    return pm.find_front(pm.Ring({"u": law}, {"d": d, "a": a}), [1], [0])


def judged_front(d, a):
    found = nagumo_front(d, a)
    return found.speed, found.stability()


def best_of(runs, work, *arguments, **options):
    return min((timed(work, *arguments, **options) for _ in range(runs)), key=lambda run: run[0])


def front():
    first = timed(judged_front, 1, 0.25)[0]
    ours, (speed, verdict) = best_of(5, judged_front, 1, 0.25)
    theirs, (shot, _) = best_of(2, shot_nagumo_front, 1, 0.25, 120)
    return [
        (f"{verdict.verdict} in {ours:.3f} s, and {first:.2f} s the first time", None),
        (f"shooting in {theirs:.2f} s, to {abs(shot - speed):.0e}", abs(shot - speed) < 1e-9),
        (f"{theirs / ours:.1f} times as fast", theirs >= 3 * ours),
    ]


def family_to_pinning():
    with warnings.catch_warnings(category=pm.StoppedEarly, action="ignore"):
        return least(3, pm.continue_wave, nagumo_front(0.05, 0.1), "a", 0.5, engine="native")


def pinning():
    (ours, family), one = family_to_pinning(), best_of(5, judged_front, 1, 0.25)[0]
    return [
        (f"{len(family)} points in {ours:.2f} s, to {family.special_points[0]}", len(family) <= 60),
        (f"{ours / one:.1f} times one front", ours <= 30 * one),
    ]


def cone():
    one, plane = family_to_pinning()[0], {"against": ("a", (0.1, 0.9)), "engine": "native"}
    ours, diagram = timed(pm.stability_diagram, nagumo_front(0.05, 0.1), "d", (0.01, 0.25), **plane)
    return [
        (f"{len(diagram.boundaries)} boundaries in {ours:.1f} s", diagram.complete),
        (f"{ours / one:.1f} times the family", ours <= 8 * one),
    ]


def driven():
    """One van der Pol ring, on its own cycle and locked to a drive, through the same range."""
    force = "mu*(1 - x^2)*x' - x + 0.3*(x[1] - 2*x + x[-1]) + 0.2*(x'[1] - 2*x' + x'[-1])"
    lag = np.sqrt(1 + 0.6 * (1 - np.cos(2 * np.pi / 12)))
    rings = force, f"{force} + 1.5*cos({lag:.2f}*t - 2*pi*n/12)"
    waves = [
        pm.find_wave(pm.Ring({"x''": each}, {"mu": 0.5}), 12, wavenumber=1 / 12) for each in rings
    ]
    rows = []
    for label, stability in (("bare", False), ("with verdicts", True)):
        options = {"engine": "native", "stability": stability}
        runs = [least(5, pm.continue_wave, wave, "mu", 1.5, **options) for wave in waves]
        free, locked = (1e3 * seconds / len(family) for seconds, family in runs)
        counts = " and ".join(str(len(family)) for _, family in runs[::-1])
        text = f"{label}: {locked:.1f} ms a point, and {free:.1f} ms undriven ({counts} points)"
        # Only the runs with verdicts have equally many points.
        rows.append((text, locked <= free if stability else None))
    return rows


def start_up():
    command = [sys.executable, "-m", "pyddemsc", "--help"]
    runs = [timed(subprocess.run, command, capture_output=True, check=True)[0] for _ in range(9)]
    return [(f"--help in {statistics.median(runs):.2f} s", statistics.median(runs) < 0.3)]


CASES = {
    case.__name__: case
    for case in (
        monodromy,
        bridge,
        large_rings,
        long_pulses,
        odd_wavenumber,
        near_pde,
        peer,
        families,
        figures,
        klausmeier_diagram,
        workers,
        small_diagrams,
        lattice_family,
        delayed_family,
        spot,
        pattern,
        snake,
        front,
        pinning,
        cone,
        driven,
        long_delay,
        wide_bridge,
        wide_models,
        delays,
        stiff_models,
        lattices,
        start_up,
    )
}
