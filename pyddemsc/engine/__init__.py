"""The two solvers of boundary value problems, behind one interface."""

from pyddemsc.engine.base import Engine
from pyddemsc.engine.biftool.engine import BiftoolEngine
from pyddemsc.engine.biftool.locate import is_installed
from pyddemsc.engine.native import NativeEngine
from pyddemsc.errors import InputError


def engine_name(engine: str = "auto") -> str:
    """The engine that ``engine`` stands for on this machine: ``"biftool"`` or ``"native"``."""
    if engine not in ("auto", "biftool", "native"):
        raise InputError(f'engine must be "auto", "biftool" or "native", not {engine!r}.')
    if engine == "auto":
        return "biftool" if is_installed() else "native"
    return engine


def choose_engine(engine: str) -> Engine:
    return BiftoolEngine() if engine_name(engine) == "biftool" else NativeEngine()
