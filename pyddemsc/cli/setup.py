"""Install DDE-Biftool.

Download the tested version of DDE-Biftool, check its hash, and install it with its licence in your
data folder.
"""

import argparse
import os
from pathlib import Path

from pyddemsc.errors import EngineError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="source",
        type=Path,
        metavar="FOLDER_OR_ARCHIVE",
        help="take DDE-Biftool from this folder, tar file or zip file, and download nothing",
    )


def run(args: argparse.Namespace) -> int:
    from pyddemsc.engine.biftool import install, locate

    if args.source is None:
        print(f"Downloading {install.PINNED_URL}", flush=True)
        installed = install.download()
    else:
        installed = install.install_from(Path(os.path.expanduser(args.source)))
    print(f"Installed DDE-Biftool in {installed.folder}")
    print(f"Its licence is {installed.licence}")
    commit = install.PINNED_COMMIT[:12]
    if installed.pinned:
        print(f"This is the pinned version, commit {commit}.")
    else:
        print(
            f"This version is unpinned: its files differ from the tested commit {commit}. It has "
            "the functions that pyddemsc calls, and `pyddemsc doctor` tries them."
        )
    if os.environ.get("DDEBIFTOOL_PATH"):
        print("DDEBIFTOOL_PATH is set and takes precedence. Unset it to use this copy.")
    try:
        locate.require_octave()
    except EngineError as error:
        print(error)
    return 0
