"""What commands write and print."""

import argparse
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyddemsc.family.result import SpecialPoint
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


def publish(
    args: argparse.Namespace, facts: Mapping[str, Any], lines: Sequence[str], files: Sequence[Path]
) -> None:
    """Print the facts as JSON, or the lines."""
    if args.json:
        print(json.dumps(jsonable({**facts, "files": files}), indent=2, allow_nan=False))
        return
    print(f"Engine: {ENGINES[facts['engine']]}", *lines, sep="\n")
    print(f"Wrote {', '.join(path.name for path in files)} in {args.out}")


def file_names(stem: str) -> list[str]:
    return [f"{stem}.npz", f"{stem}.csv", f"{stem}.png"]


def write_result(
    result: Any,
    folder: Path,
    stem: str,
    draw: Callable[[Any], object],
    layout: tuple[int, int] = (1, 1),
) -> list[Path]:
    """Write the files of ``file_names``. The result goes first, since the rest follows from it."""
    from pyddemsc.plots.canvas import panels, save_figure
    from pyddemsc.saving.archive import save
    from pyddemsc.saving.csvout import write_csv

    archive, table, picture = paths = [folder / name for name in file_names(stem)]
    save(result, archive)
    write_csv(result, table)
    figure, axes = panels(*layout)
    draw(axes)
    save_figure(figure, picture)
    return paths


def wave_facts(wave: "Wave") -> dict[str, Any]:
    return {
        "k": wave.wavenumber,
        "fraction": None if wave.fraction is None else str(wave.fraction),
        "period": wave.period,
        "tau": wave.tau,
        "speed": wave.speed,
        "error": wave.error,
        "parameters": wave.ring.parameters,
    }


def wave_line(wave: "Wave") -> str:
    motion = f"speed {wave.speed:.6g}" if wave.wavenumber else "synchronous"
    return f"k = {wave.label}, period {wave.period:.12g}, {motion}"


def special_facts(special: "SpecialPoint") -> dict[str, Any]:
    names = "kind", "parameter", "value", "exponent", "phi", "touching", "nodes"
    return {name: getattr(special, name) for name in names} | {"wave": wave_facts(special.wave)}
