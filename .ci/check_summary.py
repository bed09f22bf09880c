"""Check the JSON of `pyddemsc curves fhn --nodes 20 --rings 20,100`, read from standard input."""

import json
import sys
from pathlib import Path

# From Fourier collocation and the reduced monodromy matrix, computed without this package.
PERIOD = 29.5699865397
LEADING = {20: -0.0242829651, 100: -0.0011527312}
WINDINGS = [22, 1, 15, 1, 1]

engine, summary = sys.argv[1], json.load(sys.stdin)
tolerance = {"native": 1e-8, "biftool": 1e-6}[engine]
rings = {ring["nodes"]: ring for ring in summary["rings"]}
windings = [curve["winding"] for curve in summary["curves"]]
checks = {
    "engine": summary["engine"] == engine,
    "period": abs(summary["wave"]["period"] - PERIOD) < tolerance,
    "exponents": all(abs(rings[n]["exponent"]["re"] - x) < tolerance for n, x in LEADING.items()),
    "verdicts": all(
        ring["verdict"] == "stable" for ring in [*rings.values(), summary["all_sizes"]]
    ),
    "windings": windings == (WINDINGS if summary["min_real"] is None else WINDINGS[:1]),
    "files": summary["files"] and all(Path(name).stat().st_size for name in summary["files"]),
}
if wrong := [name for name, passed in checks.items() if not passed]:
    sys.exit(f"Wrong {', '.join(wrong)} in:\n{json.dumps(summary, indent=2)}")
print(f"The {engine} engine gives the expected figures.")
