"""Install DDE-Biftool, unmodified and with its licence, in the user's data folder."""

import http.client
import tempfile
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pyddemsc.atomic import write_bytes
from pyddemsc.engine.biftool.cache import content_hash, write_folder
from pyddemsc.engine.biftool.locate import data_folder, pointer_file, require_functions
from pyddemsc.engine.biftool.sources import LICENCE, read_source
from pyddemsc.errors import FileError

PINNED_COMMIT = "cc05297670576b93a4dfe8ff58d282795bd4764a"
PINNED_URL = f"https://github.com/DDE-BifTool/DDE-Biftool/archive/{PINNED_COMMIT}.tar.gz"
# Of the unpacked files, since the bytes of a generated archive may change from day to day.
PINNED_HASH = "895cef6c0d8e25f90351d2b59d3f52e7272ee998e4d641905df89e3d6ec6fe52"

_MAX_DOWNLOAD_BYTES = 200_000_000


@dataclass(frozen=True)
class Installation:
    """An installed copy: the folder with ``br_contn.m``, and whether it is the tested version."""

    folder: Path
    licence: Path
    pinned: bool


def files_hash(files: Mapping[str, bytes]) -> str:
    """The hash of a copy of DDE-Biftool, whichever line ends git gave it."""
    return content_hash({name: text.replace(b"\r\n", b"\n") for name, text in files.items()})


def is_pinned(folder: Path) -> bool:
    """Whether ``folder`` holds the tested version, whole and unchanged."""
    try:
        return files_hash(read_source(folder, str(folder))) == PINNED_HASH
    except FileError:
        return False


def install_from(source: Path) -> Installation:
    """Install from a folder, a tar file or a zip file.

    Any version that has the functions which pyddemsc calls is accepted. On failure, an earlier
    installation stays as it was.
    """
    return _install(read_source(source, str(source)), str(source))


def download(
    *, url: str = PINNED_URL, expected_hash: str = PINNED_HASH, timeout: float = 60.0
) -> Installation:
    """Download the tested version, check its hash and install it.

    On failure, an earlier installation stays as it was. ``timeout`` is the longest silence of the
    server, in seconds.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="pyddemsc-") as staging:
            archive = Path(staging, "archive")
            _fetch(url, archive, timeout)
            files = read_source(archive, url)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FileError(
            f"The download of {url} failed ({error}). Try again, or fetch it another way and run "
            "`pyddemsc setup --from ARCHIVE`."
        ) from error
    if (found := files_hash(files)) != expected_hash:
        raise FileError(
            f"The files from {url} have the hash {found}, not {expected_hash}, so nothing was "
            "installed. Try again, or run `pyddemsc setup --from` with a copy that you trust."
        )
    return _install(files, url)


def _fetch(url: str, target: Path, timeout: float) -> None:
    with urllib.request.urlopen(url, timeout=timeout) as response, target.open("wb") as file:
        while chunk := response.read(1 << 16):
            file.write(chunk)
            if file.tell() > _MAX_DOWNLOAD_BYTES:
                raise OSError("it is too large to be DDE-Biftool")
        promised = int(response.headers.get("Content-Length", 0))
        if file.tell() < promised:
            raise OSError(f"it was cut after {file.tell()} of {promised} bytes")


def _install(files: Mapping[str, bytes], origin: str) -> Installation:
    require_functions([name.removeprefix("ddebiftool/") for name in files], origin)
    digest = files_hash(files)
    # Each version has its own folder, so a running Octave keeps the one that it started with.
    root = data_folder() / f"DDE-Biftool-{digest[:12]}"
    try:
        write_folder(root, files)
        write_bytes(f"{root.name}\n".encode(), pointer_file())
    except (OSError, FileError) as error:
        raise FileError(
            f"DDE-Biftool cannot be written to {data_folder()} ({error}). Make room or permit "
            "writing there, or set DDEBIFTOOL_PATH to a copy elsewhere."
        ) from error
    return Installation(root / "ddebiftool", root / LICENCE, digest == PINNED_HASH)
