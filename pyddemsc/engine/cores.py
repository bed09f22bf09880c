"""How many cores this process may use, and how many Octaves it may run on them."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from pyddemsc.errors import InputError

OCTAVES_VARIABLE = "PYDDEMSC_OCTAVES"


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or fewer under a CPU quota, as in a container."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _quotas(root))])


def most_octaves() -> int:
    """One for each usable core, unless the user allows fewer."""
    cores, given = usable_cores(), os.environ.get(OCTAVES_VARIABLE)
    try:
        allowed = int(given or cores)
    except ValueError:
        allowed = 0
    if allowed < 1:
        raise InputError(f"{OCTAVES_VARIABLE} must be a whole number of at least 1, not {given!r}.")
    return min(allowed, cores)


def _quotas(root: Path) -> Iterator[float]:
    """The limits, in cores, of this process's Linux control groups and of those above them."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            mount, names = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, names = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            # No limit reads "max" or -1.
            with suppress(OSError, ValueError):
                text = " ".join((root / mount / folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield quota / period
