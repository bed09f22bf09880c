"""Find Octave, oct2py and DDE-Biftool, without starting or importing any of them."""

import importlib.util
import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection
from pathlib import Path

import platformdirs

from pyddemsc.errors import EngineError

CALLED_FUNCTIONS = (
    "br_contn",
    "dde_coll_eva",
    "dde_psol_create",
    "df_brnch",
    "df_mthod",
    "p_axpy",
    "p_correc",
    "p_norm",
    "set_funcs",
)

INSTALL_OCTAVE = """GNU Octave was not found. Install it:
  Linux:    sudo apt install octave   (or: sudo dnf install octave)
  macOS:    brew install octave
  Windows:  winget install GNU.Octave   (or the installer from https://octave.org/download)
If it is installed already, set OCTAVE_EXECUTABLE to the full path of octave-cli."""
INSTALL_OCT2PY = "The Python package oct2py was not found. Run: python -m pip install oct2py"
INSTALL_BIFTOOL = (
    "DDE-Biftool was not found. Run `pyddemsc setup` to download it, or "
    "`pyddemsc setup --from FOLDER_OR_ARCHIVE` if you have a copy."
)


def octave_command() -> list[str]:
    """The words that start Octave: ``OCTAVE_EXECUTABLE``, else on ``PATH`` or in a usual place.

    The list is empty if there is no Octave.

    Raises
    ------
    EngineError
        If ``OCTAVE_EXECUTABLE`` is set and names no program.
    """
    chosen = os.environ.get("OCTAVE_EXECUTABLE")
    usual = ("octave-cli", "octave", *map(str, _usual_places(sys.platform)))
    for program, *arguments in _readings(chosen) if chosen else ([name] for name in usual):
        if found := shutil.which(os.path.expanduser(program)):
            return [_without_window(os.path.abspath(found)), *arguments]
    if chosen:
        raise EngineError(
            f"OCTAVE_EXECUTABLE is {chosen!r}, which is not a program. Set it to the full path of "
            "octave-cli or to a command such as 'flatpak run org.octave.Octave', or unset it."
        )
    return []


def _readings(command: str) -> list[list[str]]:
    """As a path, which may hold spaces, and then as a program with arguments."""
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError:
        words = []
    # The Windows shell keeps the quotes of `set NAME="..."` in the value.
    return [[command], [word.strip('"') for word in words] or [command]]


def _without_window(program: str) -> str:
    """The program behind a launcher of Windows, which would open a window and drop the pipes."""
    path = Path(program)
    if not re.fullmatch(r"octave(-launch|-gui|-[\d.]+)?\.(exe|vbs|bat)", path.name, re.IGNORECASE):
        return program
    beside = [*path.parent.glob("octave-cli.exe"), *path.parent.glob("mingw*/bin/octave-cli.exe")]
    return str(beside[0]) if beside else program


def octave_executable() -> str | None:
    """The program of ``octave_command``, or None."""
    return next(iter(octave_command()), None)


def _usual_places(platform: str) -> list[Path]:
    """Where installers that leave ``PATH`` alone put Octave, the newest version first."""
    if platform == "win32":
        roots = [Path(os.environ.get("PROGRAMFILES", "C:/Program Files")), Path("C:/")]
        if local := os.environ.get("LOCALAPPDATA"):
            roots.append(Path(local, "Programs"))
        pattern = "*Octave/Octave-*/mingw*/bin/octave-cli.exe"
    elif platform == "darwin":
        roots = [Path("/opt/homebrew"), Path("/usr/local"), Path("/opt/local")]
        roots += Path("/Applications").glob("Octave*.app/Contents/Resources/usr")
        pattern = "bin/octave-cli"
    else:
        return []
    found = [path for root in roots for path in root.glob(pattern)]
    return sorted(found, key=_version_numbers, reverse=True)


def _version_numbers(path: Path) -> list[int]:
    version = re.search(r"Octave-([\d.]+)", str(path))
    return [int(number) for number in re.findall(r"\d+", version[1])] if version else []


def data_folder() -> Path:
    """The folder that ``pyddemsc setup`` installs into."""
    return platformdirs.user_data_path("pyddemsc", appauthor=False)


def pointer_file() -> Path:
    """The file that names the installed copy in use. Replacing it switches copies at once."""
    return data_folder() / "current"


def biftool_folder() -> Path | None:
    """The folder that holds ``br_contn.m``: from ``DDEBIFTOOL_PATH``, else the installed copy.

    Raises
    ------
    EngineError
        If ``DDEBIFTOOL_PATH`` is set and holds no DDE-Biftool.
    """
    if chosen := os.environ.get("DDEBIFTOOL_PATH"):
        root = Path(os.path.abspath(os.path.expanduser(chosen)))
        for folder in (root / "ddebiftool", root):
            if os.path.isfile(folder / "br_contn.m"):
                return folder
        raise EngineError(
            f"DDEBIFTOOL_PATH is {chosen!r}, but neither that folder nor a folder ddebiftool in "
            "it holds br_contn.m. Set it to a copy of DDE-Biftool, or unset it and run "
            "`pyddemsc setup`."
        )
    try:
        folder = data_folder() / pointer_file().read_text("ascii").strip() / "ddebiftool"
    except (OSError, ValueError):
        return None
    return folder if os.path.isfile(folder / "br_contn.m") else None


def has_oct2py() -> bool:
    """Whether oct2py can be imported. Importing it to find out would start an Octave."""
    return importlib.util.find_spec("oct2py") is not None


def is_installed() -> bool:
    """Whether Octave, oct2py and DDE-Biftool are all there.

    A wrong ``OCTAVE_EXECUTABLE`` or ``DDEBIFTOOL_PATH`` raises ``EngineError``, so that a typing
    mistake cannot change the engine.
    """
    return all([octave_executable(), has_oct2py(), biftool_folder()])


def _octave_remedies() -> list[str]:
    needs = {INSTALL_OCTAVE: octave_executable(), INSTALL_OCT2PY: has_oct2py()}
    return [remedy for remedy, present in needs.items() if not present]


def require_octave() -> str:
    """The Octave program, or an ``EngineError`` that says how to install it and oct2py."""
    executable, remedies = octave_executable(), _octave_remedies()
    if executable is None or remedies:
        raise EngineError("\n".join(remedies))
    return executable


def require_biftool() -> Path:
    """DDE-Biftool's folder, or an ``EngineError`` that says how to install all that is missing."""
    folder, remedies = biftool_folder(), _octave_remedies()
    if folder is None:
        remedies.append(INSTALL_BIFTOOL)
    if folder is None or remedies:
        native = 'The engine "native" needs none of this.'
        raise EngineError("\n".join(["The DDE-Biftool engine cannot run.", *remedies, native]))
    require_functions([path.name for path in folder.glob("*.m")], str(folder))
    return folder


def require_functions(file_names: Collection[str], origin: str) -> None:
    """Refuse a version of DDE-Biftool that lacks a function which the drivers call."""
    if lacking := [name for name in CALLED_FUNCTIONS if f"{name}.m" not in file_names]:
        raise EngineError(
            f"The DDE-Biftool in {origin} lacks {', '.join(lacking)}: it is damaged, or a version "
            "that pyddemsc cannot use. Run `pyddemsc setup` for the tested version, and unset "
            "DDEBIFTOOL_PATH if it is set."
        )
