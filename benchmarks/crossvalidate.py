"""Recompute the figures of docs/validation.md.

    python benchmarks/crossvalidate.py FOLDER [--engines native,biftool]

FOLDER holds output of the code of Ruschel and Giraldo for the FitzHugh-Nagumo ring: any of its MAT
files, and optionally the tables authors_curve_k20.csv (phi, re_lambda, im_lambda, period) and
authors_family.csv (k, tau, period, phi, re_lambda, im_lambda), with their sign of phi.
The exit status is 1 if a difference exceeds 1e-6.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import pyddemsc as pm
from pyddemsc.floquet.modes.seeds import mode_near
from pyddemsc.resources import shipped
from pyddemsc.validation.compare import compare_with_authors, nearest_exponent

NODES = 20


def report(name, engine, points, period, exponent, began):
    seconds = time.perf_counter() - began
    print(f"| {name} | {engine} | {points} | {period:.0e} | {exponent:.0e} | {seconds:.0f} s |")
    return period <= 1e-6 and exponent <= 1e-6


def mat_file(ring, path, engine):
    began = time.perf_counter()
    result = compare_with_authors(ring, path, engine=engine)
    differences = result.period_difference, result.exponent_difference
    return report(path.name, engine, len(result), *differences, began)


def curve_table(wave, path):
    began, rows = time.perf_counter(), np.genfromtxt(path, delimiter=",", names=True)
    curves = [pm.curve_through_zero(wave, engine="native")]
    theirs = rows["re_lambda"] + 1j * rows["im_lambda"]
    ours = [nearest_exponent(curves, *pair) for pair in zip(theirs, -rows["phi"], strict=True)]
    period = np.abs(rows["period"] - wave.period).max()
    return report(path.name, "native", len(rows), period, np.abs(ours - theirs).max(), began)


def family_table(wave, path):
    """The table has no profiles, so the waves come from a continuation of our own."""
    began, rows = time.perf_counter(), np.genfromtxt(path, delimiter=",", names=True)
    up, down = (
        pm.continue_wave(wave, "k", to=end, engine="native", stability=False)
        for end in (rows["k"].max(), rows["k"].min())
    )
    differences = []
    for row in rows:
        own = (up if row["k"] > wave.wavenumber else down).at(row["k"])
        theirs = complex(row["re_lambda"], row["im_lambda"])
        ours = mode_near(own, theirs, -row["phi"]).exponent
        differences.append((abs(own.period - row["period"]), abs(ours - theirs)))
    return report(path.name, "native", len(rows), *np.max(differences, axis=0), began)


def residual(wave, zeta, exponent, phi):
    """The largest residual of (S9), with zeta' by a fourth-order difference."""
    times, step = np.linspace(0, wave.period, 401), 1e-3
    slope = sum(w * zeta(times + j * step) for j, w in ((-2, 1), (-1, -8), (1, 8), (2, -1)))
    coupled = sum(
        np.exp(1j * m * phi) * np.einsum("tij,tj->ti", matrices, zeta(times - m * wave.tau))
        for m, matrices in zip(
            wave.ring.offsets, wave.coefficients(times / wave.period), strict=True
        )
    )
    return np.abs(slope / (12 * step) + exponent * zeta(times) - coupled).max()


def fundamental_matrix(wave, duration):
    """Xi(duration) of the linearised ring, by plain integration."""
    size, nodes = NODES * wave.ring.dimension, np.arange(NODES)

    def velocity(t, flat):
        states = flat.reshape(NODES, -1, size)
        matrices = wave.coefficients(t / wave.period - nodes * wave.wavenumber)
        pairs = zip(wave.ring.offsets, matrices, strict=True)
        return sum(a @ np.roll(states, -m, axis=0) for m, a in pairs).ravel()

    run = solve_ivp(velocity, (0, duration), np.eye(size).ravel(), "DOP853", rtol=1e-11, atol=1e-13)
    return run.y[:, -1].reshape(size, size)


def corrections(wave):
    msc = pm.master_stability_curves(wave, engine="native")
    bundle = pm.floquet_bundle(wave, NODES, msc.exponents(NODES)[1])
    exponent, phi, spacing = bundle.exponent, bundle.phi, 2 * np.pi / wave.period
    print(f"Residuals of (S9) for lambda = {exponent:.6f}, phi = {phi:.6f}")
    for sign in (1, -1):
        print(f"  with phi times {sign}: {residual(wave, bundle.zeta, exponent, sign * phi):.1e}")
    for sign in (-1, 1):

        def turned(t, sign=sign):
            return bundle.zeta(t) * np.exp(1j * sign * spacing * t)[:, None]

        moved = exponent + 1j * spacing, phi + sign * 2 * np.pi * wave.wavenumber
        print(f"  shifted, with the sign {sign}: {residual(wave, turned, *moved):.1e}")

    plane = np.kron(np.ones((NODES, 1)), np.eye(wave.ring.dimension)) / np.sqrt(NODES)
    reduced = plane.T @ fundamental_matrix(wave, wave.tau) @ plane
    print("Exponents of R(0):", np.round(np.log(np.linalg.eigvals(reduced) + 0j) / wave.tau, 4))
    exponents, phis, _ = msc.spectrum(NODES)
    print("Exponents at phi = 0:", np.round(exponents[np.abs(phis) < 1e-9], 4))
    indices = np.round(phis * NODES / (2 * np.pi)).astype(int) % NODES
    print("Number of exponents at phi = 2 pi l/20, for l = 0, 1, ...:", np.bincount(indices))
    print("Windings at k = 1/20:", [curve.winding for curve in msc.curves])

    for nodes in (50, 200):
        wave = pm.continue_wave(wave, "k", to=1 / nodes, engine="native", stability=False).waves[-1]
        slopes = np.abs(wave.velocity(np.linspace(0, 1, 20_000))[0])
        flat = np.mean(slopes < 1e-3 * slopes.max())
        print(
            f"k = 1/{nodes}: speed {wave.speed:.4f}, V' below 0.1% of its peak on {flat:.0%} of T"
        )
        if nodes == 50:
            curves = pm.master_stability_curves(wave, engine="native", min_real=-0.1).curves
            print("  windings of the rightmost curves:", [curve.winding for curve in curves])


def main():
    parser = argparse.ArgumentParser(description="Cross-validate against the authors' code.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--engines", default="native,biftool")
    args = parser.parse_args()
    ring = pm.read_model(shipped("examples") / "fhn.toml")
    files = sorted(args.folder.glob("*.mat"))
    if not files:
        parser.error(f"{args.folder} holds no MAT files")
    wave = pm.find_wave(ring, nodes=NODES)
    print("| file | engine | points | T | lambda | time |")
    passed = [mat_file(ring, path, e) for path in files for e in args.engines.split(",")]
    for name, check in (("curve_k20", curve_table), ("family", family_table)):
        if (path := args.folder / f"authors_{name}.csv").exists():
            passed.append(check(wave, path))
    corrections(wave)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
