"""From the command line's description of a wave to the wave."""

import argparse
import math

import numpy as np

from pyddemsc.arrays import Array, VectorLike
from pyddemsc.bvp.polar import polar
from pyddemsc.cli.model import model_path
from pyddemsc.cli.options import reading_options, refuse_options, search_options
from pyddemsc.cli.report import note
from pyddemsc.display import size_text
from pyddemsc.errors import ConvergenceError, InputError, NoWaveError
from pyddemsc.family.follow import build_family
from pyddemsc.family.run import Options
from pyddemsc.files.modelfile import read_initial_table
from pyddemsc.files.series import read_profile, read_series, read_state
from pyddemsc.finding.find import find_wave
from pyddemsc.model.cells import base_of, chosen_cells, is_auto
from pyddemsc.model.ring import Ring
from pyddemsc.wave.correct import TOLERANCE, correct_wave, once_round
from pyddemsc.wave.series import wave_from_series
from pyddemsc.wave.wave import Wave
from pyddemsc.wave.wavenumber import as_fraction, text_of, wavenumber_on


def wave_from(args: argparse.Namespace, ring: Ring) -> Wave:
    """The corrected wave that the options of "the wave" describe."""
    if args.wave is not None or args.series is not None:
        refuse_options(args, ["period", "amplitude"], "with --wave or --series")
    if args.wave is not None:
        refuse_options(args, ["spacing", "cell"], "with --wave")
    if args.profile is not None:
        refuse_options(args, ["amplitude"], "with --profile")
    if args.initial is None and args.series is None:
        refuse_options(args, ["order"], "without --initial or --series")
        if args.profile is None:
            refuse_options(
                args, ["ignore", "header", "transposed"], "without --initial, --series or --profile"
            )
    k = None if args.k is None else wavenumber_on(ring, args.k)
    if k is not None and not ring.kinks and np.abs(args.k).max() >= 1:
        note(
            args,
            f"--k {text_of(args.k)} is the same as k = {text_of(k)}. For q crests on N nodes, "
            "give q/N.",
        )
    if args.wave is not None:
        wave = _saved(args, ring)
    elif args.series is not None:
        wave = _from_series(args, ring)
    elif args.profile is not None:
        wave = _from_profile(args, ring)
    elif args.cell is not None:
        return _with_cell(args, ring)
    else:
        wave = (_plane_wave if ring.axes > 1 else _searched)(args, ring, k)
    if k is None or np.abs(np.subtract(wave.wavenumber, k)).max() <= 1e-15:
        return wave
    if ring.axes > 1 and np.any(k) and np.any(wave.wavenumber):
        for name, angle in list(polar(np.array(k)).items())[1:]:
            if abs(wave.point[name] - angle) > 1e-15:
                wave = _continued(args, wave, f"wavenumber.{name}", wave.point[name], angle)
    return _continued(args, wave, "wavenumber", wave.wavenumber, k)


def initial_from(args: argparse.Namespace, ring: Ring) -> Array:
    """The state in the file --initial."""
    return read_state(args.initial, ring, args.nodes, args.order, **reading_options(args))


def _searched(args: argparse.Namespace, ring: Ring, k: float | None) -> Wave:
    """A wave of a ring, from which ``k`` is to be reached."""
    nodes = args.nodes or (ring.origin or ring).nodes
    options = {name: getattr(args, name) for name in ("spacing", "amplitude", "period")}
    options |= search_options(args)
    # A start does not tell the density of kinks, nor which linear mode is meant.
    chosen = ring.kinks or ring.only_nodes or args.amplitude is not None or args.period is not None
    if args.initial is not None:
        initial: Array | None = initial_from(args, ring)
        return find_wave(ring, nodes, initial=initial, wavenumber=k if chosen else None, **options)
    if nodes is None and k and (fraction := as_fraction(k)) and fraction.denominator <= 1000:
        nodes = fraction.denominator
    if nodes is None:
        raise InputError(
            "Give the size of the ring to search, such as --nodes 20, or a wave with --initial, "
            "--series, --profile or --wave."
        )
    initial = read_initial_table(model_path(args), ring, nodes)
    targets: list[float | None] = [None]
    if k is not None and (chosen or initial is None):
        targets = [*_beside(k, nodes)]
        if chosen:
            del targets[1:]
    failures = []
    for target in targets:
        try:
            return find_wave(ring, nodes, initial=initial, wavenumber=target, **options)
        except NoWaveError as error:
            failures.append(error)
    if k is None:
        raise failures[0]
    raise NoWaveError(
        f"{failures[0]}\nWith another size as --nodes, the wave found there is continued to --k."
    )


def _with_cell(args: argparse.Namespace, ring: Ring) -> Wave:
    """The state that repeats after --cell nodes."""
    nodes = args.nodes or (ring.origin or ring).nodes
    if args.initial is not None:
        initial: Array | None = initial_from(args, ring)
    elif nodes is None:
        raise InputError("--cell needs the size of the ring as --nodes, or a start as --initial.")
    else:
        initial = read_initial_table(model_path(args), ring, nodes)
    options = {name: getattr(args, name) for name in ("cell", "spacing", "amplitude", "period")}
    return find_wave(
        ring, nodes, initial=initial, wavenumber=args.k, **options, **search_options(args)
    )


def _beside(k: float, nodes: int) -> list[float]:
    """k, if the ring holds it, or else the two around it: the nearer first, but synchrony last."""
    turns = round(k * nodes, 9)
    both = {math.floor(turns), math.ceil(turns)}
    return [n / nodes for n in sorted(both, key=lambda n: (n == 0, abs(n - turns)))]


def _plane_wave(args: argparse.Namespace, lattice: Ring, k: tuple[float, ...] | None) -> Wave:
    """The wave of a lattice whose k is the nearest that the torus holds."""
    initial = None if args.initial is None else initial_from(args, lattice)
    shape = args.nodes if initial is None else initial.shape[:-1]
    if shape is None and k is not None:
        fractions = [as_fraction(part) for part in k]
        sides = tuple(each.denominator for each in fractions if each is not None)
        shape = sides if len(sides) == len(k) and math.lcm(*sides) <= 1000 else None
    if shape is None:
        raise InputError(
            f"Give a torus to search, such as --nodes {'x'.join(['20'] * lattice.axes)}, a --k of "
            "simple fractions, or a wave with --profile or --wave."
        )
    if k is not None:
        turns = np.multiply(k, shape)
        crests = np.round(turns)
        if not crests.any():
            crests = np.sign(turns) * (np.arange(len(k)) == np.argmax(np.abs(turns)))
        k = tuple((crests / shape).tolist())
    if initial is None:
        initial = read_initial_table(model_path(args), lattice, shape)
    options = {name: getattr(args, name) for name in ("spacing", "amplitude", "period")}
    return find_wave(
        lattice, shape, initial=initial, wavenumber=k, **options, **search_options(args)
    )


def _from_series(args: argparse.Namespace, ring: Ring) -> Wave:
    times, states = read_series(args.series, ring, args.order, **reading_options(args))
    try:
        return wave_from_series(ring, times, states, cell=args.cell, spacing=args.spacing)
    except NoWaveError as error:
        raise NoWaveError(
            f"{error} It was read as {size_text(states.shape[1:-1])} nodes: pass over any "
            "columns that are no variables with --ignore."
        ) from None


def _from_profile(args: argparse.Namespace, ring: Ring) -> Wave:
    if is_auto(args.cell):
        raise InputError("With --profile, give --cell as the number of nodes that the file holds.")
    ring = chosen_cells(ring, args.cell)
    times, samples = read_profile(args.profile, ring, **reading_options(args))
    if args.k is None:
        raise InputError("A profile does not show its wave number. Give it, such as --k 1/20.")
    if args.period is None and times is None:
        raise InputError("The profile has no column of times. Give its period with --period.")
    wave = correct_wave(ring, samples, args.period, args.k, times=times, spacing=args.spacing)
    # In synchrony several periods solve the equations as well as one.
    return once_round(wave, TOLERANCE) if args.period is None and not np.any(args.k) else wave


def _saved(args: argparse.Namespace, ring: Ring) -> Wave:
    """The saved wave, taken to the parameter values of ``ring``."""
    from pyddemsc.saving.archive import load

    result = load(args.wave)
    wave = result.waves[-1] if getattr(result, "waves", None) else getattr(result, "wave", result)
    if not isinstance(wave, Wave):
        raise InputError(
            f"{args.wave} holds a {type(result).__name__}. --wave needs a wave, curves or a family."
        )
    if wave.ring.parameters.keys() != ring.parameters.keys() or (
        base_of(wave.ring).with_parameters(ring.parameters) != ring
    ):
        raise InputError(f"The wave in {args.wave} has other equations. Give the model it is of.")
    for name, value in ring.parameters.items():
        if (saved := wave.ring.parameters[name]) != value:
            wave = _continued(args, wave, f"parameters.{name}", saved, value)
    return wave


def _continued(
    args: argparse.Namespace, wave: Wave, name: str, start: VectorLike, to: VectorLike
) -> Wave:
    label = "k" if name == "wavenumber" else name.rpartition(".")[2]
    note(args, f"Continuing the wave from {label} = {text_of(start)} to {text_of(to)}.")
    options = Options(
        to=to,
        engine=getattr(args, "engine", "auto"),
        stability=False,
        progress=not args.quiet,
    )
    family = build_family(wave, name, options)
    if family.reason:
        error = ConvergenceError(
            f"The wave at {label} = {text_of(start)} does not reach {text_of(to)}: "
            f"{family.reason}. The wave may not exist there. Choose a nearer value, or start from "
            "another wave."
        )
        error.partial = family
        raise error
    return family.waves[-1]
