"""What commands print."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyddemsc as pm
from pyddemsc.atomic import require_in

ENGINES = {"native": "native (built in)", "biftool": "biftool (DDE-Biftool)"}
# The exit status. 1 is that of a failed check, and 2 that of an error.
STOPPED_SHORT = 3


def jsonable(value: Any) -> Any:
    """Plain data for strict JSON: null for NaN and infinity, re and im for complex numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, complex):
        return None if math.isnan(abs(value)) else jsonable({"re": value.real, "im": value.imag})
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def note(args: argparse.Namespace, text: str) -> None:
    """Tell the user of a step that they did not spell out."""
    if not args.quiet:
        print(text, file=sys.stderr)


def publish(
    args: argparse.Namespace, facts: dict[str, Any], lines: list[str], files: list[Path]
) -> int:
    """Print the facts as JSON, or the lines, with the engine and the files. Gives the status."""
    if "engine" in facts:
        lines = [f"Engine: {ENGINES[facts['engine']]}", *lines]
    if files:
        facts = facts | {"files": files}
        lines = [*lines, f"Wrote {', '.join(path.name for path in files)} in {files[0].parent}"]
    print(json.dumps(jsonable(facts), indent=2, allow_nan=False) if args.json else "\n".join(lines))
    if files:
        require_in(args.out, files)
    return 0 if facts.get("complete", True) else STOPPED_SHORT


def named(result: Any, names: str) -> dict[str, Any]:
    """These attributes, as facts."""
    return {name: getattr(result, name) for name in names.split()}


def run_facts(run: "pm.Family | pm.Boundary") -> dict[str, Any]:
    """How far a continuation got."""
    return {**named(run, "engine parameter complete reason"), "points": len(run)}


def wave_facts(wave: "pm.Wave") -> dict[str, Any]:
    at_rest = {"period": None, "tau": None, **named(wave, "crests slides")} if wave.at_rest else {}
    return {
        "k": wave.wavenumber,
        "fraction": None if wave.classes is None else wave.label,
        **named(wave, "cell period tau speed error"),
        **at_rest,
        "parameters": wave.ring.parameters,
    }


def wave_line(wave: "pm.Wave") -> str:
    if isinstance(wave, pm.Pattern):
        return f"k = {wave.full_label}, at rest" if wave.varies else "uniform, at rest"
    motion = f"speed {wave.speed:.6g}" if math.isfinite(wave.speed) else "synchronous"
    return f"k = {wave.full_label}, period {wave.period:.12g}, {motion}"


def special_facts(special: "pm.SpecialPoint") -> dict[str, Any]:
    names = "kind parameter value exponent phi touching nodes direction bifurcation mode frequency"
    return named(special, f"{names} weight") | {"wave": wave_facts(special.wave)}
