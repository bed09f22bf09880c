"""What commands print."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyddemsc.family.boundary import Boundary
    from pyddemsc.family.result import Family, SpecialPoint
    from pyddemsc.wave.wave import Wave

ENGINES = {"native": "native (built in)", "biftool": "biftool (DDE-Biftool)"}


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


def show(args: argparse.Namespace, facts: Mapping[str, Any], lines: Sequence[str]) -> None:
    """Print the facts as JSON, or the lines."""
    print(json.dumps(jsonable(facts), indent=2, allow_nan=False) if args.json else "\n".join(lines))


def publish(
    args: argparse.Namespace, facts: Mapping[str, Any], lines: Sequence[str], files: Sequence[Path]
) -> None:
    """Show a result between the engine that ran and the files that were written."""
    wrote = f"Wrote {', '.join(path.name for path in files)} in {args.out}"
    show(args, {**facts, "files": files}, [f"Engine: {ENGINES[facts['engine']]}", *lines, wrote])


def run_facts(run: "Family | Boundary") -> dict[str, Any]:
    """How far a continuation got."""
    return {
        "parameter": run.parameter,
        "points": len(run),
        "complete": run.complete,
        "reason": run.reason,
    }


def wave_facts(wave: "Wave") -> dict[str, Any]:
    return {
        "k": wave.wavenumber,
        "fraction": None if wave.classes is None else wave.label,
        "cell": wave.cell,
        "period": wave.period,
        "tau": wave.tau,
        "speed": wave.speed,
        "error": wave.error,
        "parameters": wave.ring.parameters,
    }


def wave_line(wave: "Wave") -> str:
    motion = f"speed {wave.speed:.6g}" if math.isfinite(wave.speed) else "synchronous"
    return f"k = {wave.full_label}, period {wave.period:.12g}, {motion}"


def special_facts(special: "SpecialPoint") -> dict[str, Any]:
    names = ["kind", "parameter", "value", "exponent", "phi", "touching", "nodes", "direction"]
    names += ["bifurcation", "mode", "frequency", "weight"]
    return {name: getattr(special, name) for name in names} | {"wave": wave_facts(special.wave)}
