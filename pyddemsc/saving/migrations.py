"""The fields of results from earlier formats, as those of today's classes."""

from typing import Any

from pyddemsc.diagram.result import intervals_of


def migrated(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Any other field that an earlier format lacks has a default."""
    # Formats 4 and 5 hold None here if they have only passed an older diagram on.
    if name == "Diagram" and fields.get("wave") is None:
        return fields | _from_slices(fields)
    return fields


def _from_slices(fields: dict[str, Any]) -> dict[str, Any]:
    """Before format 4, a diagram had k across, all sizes, and no other lines than its slices."""
    net = [(0, *each) for each in zip(fields["levels"].tolist(), fields["slices"], strict=True)]
    intervals = []
    for axis, level, families in net:
        intervals.append((axis, level, *fields["wavenumbers"], "no wave found"))
        for family in families:
            intervals += intervals_of(family, family.stretches(), axis, level)
    wave = [wave for *_, families in net for family in families for wave in family.waves][0]
    return {
        "against": "wavenumber" if "k" in wave.ring.parameters else "k",
        "nodes": None,
        "wave": wave,
        "strokes": tuple(intervals),
        "net": tuple(net),
    }
