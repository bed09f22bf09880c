"""From the command line's description of a wave to the wave."""

import argparse
import math
from typing import Any

import numpy as np

import pyddemsc as pm
from pyddemsc.arrays import Size, Vector, VectorLike
from pyddemsc.bvp.polar import polar
from pyddemsc.cli.model import model_path
from pyddemsc.cli.options import READING, keywords, reading_options, refuse_options, search_options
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
from pyddemsc.wave.wavenumber import as_fraction, text_of, vector_of, wavenumber_on

# Without --nodes, a fraction k chooses the size of the search up to this denominator.
_SIMPLE = 1000


def wave_from(args: argparse.Namespace, ring: Ring, *, modulated: bool = False) -> Wave:
    """The corrected wave that the options describe. A saved one may be ``modulated``."""
    if args.at_rest:
        return _pattern(args, ring)
    refuse_options(args, ["uniform"], "without --at-rest")
    if args.wave is not None or args.series is not None:
        refuse_options(args, ["period", "amplitude"], "with --wave or --series")
    if args.wave is not None:
        refuse_options(args, ["spacing", "cell"], "with --wave")
    if args.profile is not None:
        refuse_options(args, ["amplitude"], "with --profile")
    if args.initial is None and args.series is None:
        refuse_options(args, ["order"], "without --initial or --series")
        if args.profile is None:
            refuse_options(args, READING, "without --initial, --series or --profile")
    k = None if args.k is None else wavenumber_on(ring, args.k)
    if k is not None and not ring.kinks and np.abs(args.k).max() >= 1:
        note(
            args,
            f"--k {text_of(args.k)} is the same as k = {text_of(k)}. For q crests on N nodes, "
            "give q/N.",
        )
    if args.wave is not None:
        wave = _saved(args, ring, modulated)
    elif args.series is not None:
        wave = _from_series(args, ring)
    elif args.profile is not None:
        wave = _from_profile(args, ring)
    elif args.cell is not None or ring.drive:
        start = search_start(args, ring, k if ring.drive else None)
        return find_wave(ring, cell=args.cell, wavenumber=args.k, **start, **search_options(args))
    else:
        wave = _searched(args, ring, k)
    if k is None or np.abs(np.subtract(wave.wavenumber, k)).max() <= 1e-15:
        return wave
    if ring.axes > 1 and np.any(k) and np.any(wave.wavenumber):
        for name, angle in list(polar(np.array(k)).items())[1:]:
            if abs(wave.point[name] - angle) > 1e-15:
                wave = _continued(args, wave, f"wavenumber.{name}", wave.point[name], angle)
    return _continued(args, wave, "wavenumber", wave.wavenumber, k)


def _pattern(args: argparse.Namespace, ring: Ring) -> Wave:
    refuse_options(args, ["period", "amplitude", "profile", "wave"], "with --at-rest")
    nodes, initial, file = args.nodes, args.uniform, args.initial or args.series
    if file is not None:
        refuse_options(args, ["uniform"], "with --initial or --series")
        initial = read_state(file, ring, nodes, args.order, **reading_options(args))
    elif initial is None and args.k is None and args.cell is None:
        start = search_start(args, ring)
        nodes, initial = start["nodes"], start["initial"]
    else:
        refuse_options(args, READING, "without --initial or --series")
    options = {"wavenumber": args.k, "cell": args.cell, "spacing": args.spacing, "seed": args.seed}
    return pm.find_pattern(ring, nodes, initial=initial, **options)


def search_start(args: argparse.Namespace, ring: Ring, k: Vector | None = None) -> dict[str, Any]:
    """The ``nodes`` of a search, by default the fewest that hold ``k``, and any ``initial``."""
    if args.initial is not None:
        state = read_state(args.initial, ring, args.nodes, args.order, **reading_options(args))
        return {"nodes": vector_of(state.shape[:-1]), "initial": state}
    refuse_options(args, READING, "without --initial")
    nodes = args.nodes or (ring.origin or ring).nodes
    if nodes is None and k is not None and (k or ring.axes > 1):
        sides = [each.denominator for each in map(as_fraction, np.ravel(k)) if each is not None]
        nodes = (
            vector_of(sides) if len(sides) == ring.axes and math.lcm(*sides) <= _SIMPLE else None
        )
    if nodes is None:
        kind, example = "torus" if ring.axes > 1 else "ring", "x".join(["20"] * ring.axes)
        raise InputError(
            f"Give the size of the {kind}, such as --nodes {example}, or a start as --initial."
        )
    return {"nodes": nodes, "initial": read_initial_table(model_path(args), ring, nodes)}


def _searched(args: argparse.Namespace, ring: Ring, k: Vector | None) -> Wave:
    """A wave from which ``k`` is to be reached."""
    start = search_start(args, ring, k)
    targets = [None] if k is None else _beside(k, start["nodes"])
    # A start does not tell the density of kinks, nor which linear mode is meant.
    chosen = ring.kinks or args.amplitude is not None or args.period is not None
    if chosen or ring.axes > 1 or ring.only_nodes:
        del targets[1:]
    elif start["initial"] is not None:
        targets = [None]
    failures = []
    for target in targets:
        try:
            return find_wave(ring, wavenumber=target, **start, **search_options(args))
        except NoWaveError as error:
            failures.append(error)
    if k is None or args.initial is not None:
        raise failures[0]
    raise NoWaveError(
        f"{failures[0]}\nWith another size as --nodes, the wave found there is continued to --k."
    )


def _beside(k: Vector, nodes: Size) -> list[Vector | None]:
    """k, if these nodes hold it, or else those around it: the nearer first, but synchrony last."""
    turns = np.round(np.multiply(k, nodes), 9)
    if isinstance(nodes, int):
        both = {math.floor(turns), math.ceil(turns)}
        return [n / nodes for n in sorted(both, key=lambda n: (n == 0, abs(n - turns)))]
    if not (crests := np.round(turns)).any():
        crests = np.sign(turns) * (np.arange(len(nodes)) == np.argmax(np.abs(turns)))
    return [vector_of(crests / nodes)]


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


def _saved(args: argparse.Namespace, ring: Ring, modulated: bool) -> Wave:
    """The saved wave, taken to the parameter values of ``ring``."""
    result = pm.load(args.wave)
    wave = result.waves[-1] if getattr(result, "waves", None) else getattr(result, "wave", result)
    if not isinstance(wave, Wave):
        raise InputError(
            f"{args.wave} holds a {type(result).__name__}. --wave needs a wave, curves or a family."
        )
    # The calls that cannot take a front refuse it themselves.
    if not modulated and not isinstance(wave, pm.Front):
        wave.require_periodic()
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
    options = Options(to=to, stability=False, **keywords(args, "engine"))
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
