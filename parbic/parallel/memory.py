"""How much memory this process may still take, and how much it keeps."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

# For each version of control groups: its folder, and its names for the limit, the usage and the file cache.
_VERSION_2 = ("", "memory.max", "memory.current", ("active_file", "inactive_file"))
_VERSION_1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file"))


def _table(path: Path) -> dict[str, int]:
    return {name.rstrip(":"): int(value) for name, value, *_ in map(str.split, path.read_text().splitlines())}


def _group_room(root: Path) -> Iterator[int]:
    """The room under each limit from this process's control group upwards. Schedulers and containers set these."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage, caches = _VERSION_1 if controllers else _VERSION_2
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            # A level with no limit has no such file, or the word "max" in it.
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                with suppress(OSError):
                    room += sum(_table(folder / "memory.stat").get(cache, 0) for cache in caches)
                yield room


def available_memory(root: Path = Path("/")) -> int:
    """Bytes free on this node, within the limits of the job or container. `root` holds proc/ and sys/."""
    try:
        rooms = [1024 * _table(root / "proc/meminfo")["MemAvailable"]]
    except (OSError, KeyError):
        rooms = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError):
        rooms.extend(_group_room(root))
    return max(0, min(rooms))


def keep_freed_memory() -> None:
    """Let the process reuse its temporary arrays' pages, which it would hand back and fault in again at every solve.

    glibc keeps up to twice the largest block that was ever freed, if that is below 32 MiB (see mallopt(3),
    M_MMAP_THRESHOLD). The block here is never touched, so it costs nothing, with any allocator.
    """
    np.empty(31 * 2**20, np.uint8)


def gigabytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"
