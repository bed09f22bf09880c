"""Users' names for what a continuation varies or holds."""

import difflib

from pyddemsc.bvp.polar import polar_names
from pyddemsc.bvp.problem import PERIOD, WAVENUMBER, Condition, Problem
from pyddemsc.errors import InputError
from pyddemsc.model.ring import Ring
from pyddemsc.wave.equation import scalar_names
from pyddemsc.wave.wave import Wave


def scalar_name(ring: Ring, parameter: str) -> str:
    """The name in a problem of the wave number or of a model's parameter."""
    names = scalar_names(ring)
    if parameter == "k" and ("k" in names or "k" in ring.derived_parameters):
        raise InputError(
            'The model has a parameter k, so "k" is ambiguous. '
            'Write "wavenumber" or "parameters.k".'
        )
    name = str(parameter).removeprefix("parameters.")
    if name in ring.structural_parameters:
        raise InputError(f"{name!r} counts nodes in the equations, so it cannot vary continuously.")
    if name in names:
        return names[name]
    if parameter in ("k", "wavenumber"):
        return "k"
    if (angle := str(parameter).removeprefix("wavenumber.")) in polar_names(ring.axes)[1:]:
        return angle
    ring.require_free(name)
    close = difflib.get_close_matches(name, list(names), 1)
    raise InputError(
        f"{parameter!r} is neither {', '.join(polar_names(ring.axes))} nor one "
        f"of the model's parameters ({', '.join(names)})."
        + (f" Did you mean {close[0]!r}?" if close else "")
    )


def family_problem(wave: Wave, parameter: str, hold: str, solve_for: str | None) -> Problem:
    """The profile problem with k, tau or the period held, and ``parameter`` left to vary."""
    held = {
        "tau": WAVENUMBER * PERIOD / wave.period - wave.point["k"],
        "period": PERIOD / wave.period - 1,
        "T": PERIOD / wave.period - 1,
    }
    if hold == "k" and solve_for is None:
        return wave.problem
    if hold not in held:
        raise InputError(
            f'hold must be "k", "tau" or "period", not {hold!r}; solve_for goes with the last two.'
        )
    unknown = "k" if solve_for is None else scalar_name(wave.ring, solve_for)
    if unknown == scalar_name(wave.ring, parameter):
        raise InputError(
            f"Holding {hold} while {parameter} varies needs another parameter to give way. "
            "Name one of the model's as solve_for."
        )
    return wave.problem.constrained(Condition(f"{hold} is held", held[hold]), unknown)
