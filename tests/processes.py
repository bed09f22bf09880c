"""The Octaves that a process runs."""

import contextlib

import psutil


def octaves_of(process):
    """Those among its descendants, without the short trial run that oct2py makes of each."""
    found = []
    for child in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            # Octave forks as it starts, to run a shell command.
            forked = "--interactive" in psutil.Process(child.ppid()).cmdline()
            if "--interactive" in child.cmdline() and not forked:
                found.append(child)
    return found
