"""Files that travel with the package."""

from pathlib import Path


def shipped(name: str) -> Path:
    """The folder ``octave`` or ``examples``: inside a wheel, or beside a checkout's package."""
    package = Path(__file__).resolve().parent
    inside = package / "shipped" / name
    return inside if inside.is_dir() else package.parent / name
