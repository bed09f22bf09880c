"""Users' names for what a continuation varies or holds."""

import difflib

from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import PERIOD, WAVENUMBER, Condition, Problem
from pyddemsc.errors import InputError
from pyddemsc.model.places import pins_wavenumber, spaced_axes
from pyddemsc.model.positions import positions_of
from pyddemsc.model.ring import Ring
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.front import Windowed
from pyddemsc.wave.wave import Wave

_OF_WAVES = ("k", "wavenumber", "period", "direction", "elevation")


def scalar_name(model: Ring | Wave, parameter: str) -> str:
    """The name in a problem of k, of a model's parameter, or of a wave's spacing or free period."""
    ring = model.ring if isinstance(model, Wave) else model
    names = scalar_names(ring)
    if parameter == "k" and ("k" in names or "k" in ring.derived_parameters):
        raise InputError(
            'The model has a parameter k, so "k" is ambiguous. '
            'Write "wavenumber" or "parameters.k".'
        )
    name = str(parameter).removeprefix("parameters.")
    if name in ring.structural_parameters:
        what = "counts nodes in the equations" + ", or ties the drive's terms" * bool(ring.drive)
        raise InputError(f"{name!r} {what}, so it cannot vary continuously.")
    if isinstance(model, Wave) and ring.drive:
        lagging = {
            symbol.name for each in ring.drive_expressions[1:] for symbol in each.free_symbols
        }
        if names.get(name) in lagging or (name not in names and parameter in _OF_WAVES):
            raise InputError(
                f"A locked state cannot be continued in {parameter}: its period and its k are the "
                "drive's, and a ring holds only some values of kappa. Write the phase as w*t - "
                "kappa*n and vary w, or call find_wave for each kappa."
            )
    if name in names:
        return names[name]
    turning = parameter == "direction" and ring.axes > 1
    if isinstance(model, Windowed) and parameter in _OF_WAVES and not turning:
        raise InputError(f"A front has no {parameter}. Vary one of the model's parameters.")
    if isinstance(model, Wave) and model.at_rest and parameter in _OF_WAVES:
        raise InputError(
            f"A pattern cannot be continued in {parameter}, since its cell is a whole number of "
            "nodes. Vary one of the model's parameters, or draw a stability_diagram over k."
        )
    if parameter in ("k", "wavenumber"):
        if isinstance(model, Wave):
            ring.require_size(None, "waves whose k varies")
        if pins_wavenumber(ring):
            raise InputError(
                "With kinks, k cannot vary on a coprime Torus. Give its equations to a Lattice."
            )
        return "k"
    if (angle := str(parameter).removeprefix("wavenumber.")) in polar_names(ring.axes)[1:]:
        return angle
    ring.require_free(name)
    if isinstance(model, Wave) and parameter == "period":
        if not model.free_period:
            raise InputError(
                "The period of this wave is not free: the equations fix it. Vary k or one of the "
                "model's parameters."
            )
        return "period"
    if isinstance(model, Wave) and parameter == "spacing" and model.spacing:
        # This refuses a torus that is too narrow for any spacing but 0.
        positions_of(ring, dict.fromkeys(model.spacing, (1.0,) * spaced_axes(ring)))
        return "spacing1"
    close = difflib.get_close_matches(name, list(names), 1)
    raise InputError(
        f"{parameter!r} is neither {', '.join(polar_names(ring.axes))} nor one "
        f"of the model's parameters ({', '.join(names)})."
        + (f" Did you mean {close[0]!r}?" if close else "")
    )


def family_problem(wave: Wave, parameter: str, hold: str, solve_for: str | None) -> Problem:
    """The profile problem with k, tau or the period held, and ``parameter`` left to vary."""
    if hold == "k" and solve_for is None:
        return wave.problem
    wave.ring.require_undriven("Holding tau or the period", "Leave out hold and solve_for.")
    if wave.at_rest:
        raise InputError("A pattern has no period and no tau. Leave out hold and solve_for.")
    held = {
        "tau": WAVENUMBER * PERIOD / wave.period - wave.point["k"],
        "period": PERIOD / wave.period - 1,
        "T": PERIOD / wave.period - 1,
    }
    if wave.free_period:
        raise InputError(
            "The period of this wave is free, so it is held already, with k and tau. Leave out "
            "hold and solve_for."
        )
    if hold not in held:
        raise InputError(
            f'hold must be "k", "tau" or "period", not {hold!r}; solve_for goes with the last two.'
        )
    unknown = scalar_name(wave, "wavenumber" if solve_for is None else solve_for)
    if unknown == scalar_name(wave, parameter):
        raise InputError(
            f"Holding {hold} while {parameter} varies needs another parameter to give way. "
            "Name one of the model's as solve_for."
        )
    return wave.problem.constrained(Condition(f"{hold} is held", held[hold]), unknown)
