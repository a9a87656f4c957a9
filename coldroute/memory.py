"""Refuses work that will not fit in memory, so that the process is not killed with no message."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from coldroute.errors import ColdrouteError

_MIN_CHECKED_BYTES = 50e6
_CGROUP = Path("/sys/fs/cgroup")


def require_memory(needed_bytes: float, what: str, fix: str) -> None:
    """Raise if `what` needs more memory than is free."""
    if needed_bytes > _MIN_CHECKED_BYTES and needed_bytes > (free := free_bytes()):
        raise ColdrouteError(
            f"{what} needs about {needed_bytes / 1e9:.2f} GB of memory, and {free / 1e9:.2f} GB "
            f"is free. {fix}"
        )


def free_bytes() -> int:
    """Return the least that the machine, a container and `ulimit -v` leave to this process."""
    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
        with suppress(OSError, ValueError, KeyError):  # There is no container, or it has no limit.
            used = dict(map(str.split, (_CGROUP / "memory.stat").read_text().splitlines()))
            room.append(int((_CGROUP / "memory.max").read_text()) - int(used["anon"]))
    return max(min(room), 0)
