"""How much memory this rank may still take, and the guard that refuses work which needs more."""

from __future__ import annotations

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from parbic.errors import InputError
from parbic.parallel.launcher import is_launched, launched_on_node

# Smaller needs go unchecked: reading the limits would slow small solves, and Python itself takes about this much.
UNCHECKED_BYTES = 10**8
# For each version of control groups: its folder, and its names for the limit, the usage and the file cache.
_VERSION_2 = ("", "memory.max", "memory.current", ("active_file", "inactive_file"))
_VERSION_1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file"))


def _table(path: Path) -> dict[str, int]:
    """The names and numbers in a file with one of each on a line."""
    rows = [line.split() for line in path.read_text().splitlines()]
    return {name.rstrip(":"): int(value) for name, value, *_ in rows}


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


def _number(variable: str) -> int:
    """The whole number in an environment variable, or 0."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _ranks_on_node() -> int:
    """The ranks of the whole job that run on this node, whichever team they belong to."""
    # srun gives no count, but lists the node's tasks.
    by_srun = os.environ.get("SLURM_GTIDS", "").count(",") + 1 if is_launched() else 1
    return max(launched_on_node(), by_srun)


def _held() -> tuple[int, int]:
    """The bytes of address space and of physical memory that this process holds; zeros where there is no /proc."""
    try:
        mapped, resident = Path("/proc/self/statm").read_text().split()[:2]
    except OSError:
        return 0, 0
    page = resource.getpagesize()
    return int(mapped) * page, int(resident) * page


def memory_share(neighbours: int = 1) -> int:
    """The bytes that this rank may still take: its equal share of what is free on the node.

    `neighbours` is a number of ranks that the caller knows to be on this node, for launchers that do not tell.
    """
    ranks = max(neighbours, _ranks_on_node())
    mapped, resident = _held()
    rooms = [available_memory() // ranks]
    # Slurm may enforce --mem or --mem-per-cpu with no control group. Both are in MiB, and 0 means no limit.
    granted = _number("SLURM_MEM_PER_NODE") or _number("SLURM_MEM_PER_CPU") * _number("SLURM_CPUS_ON_NODE")
    if granted:
        rooms.append(granted * 2**20 // ranks - resident)
    # `ulimit -v` binds each process separately, so it is not divided.
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        rooms.append(address_space - mapped)
    return max(0, min(rooms))


def require_bytes(needed: float, what: str, cure: str) -> None:
    """Raise an InputError if `needed` more bytes would pass this rank's share of memory. Call it before allocating.

    The message reads "{what} needs 9.0 GB of memory, but 4.0 GB is free. {cure}". The call is not collective, and
    ranks may differ in their verdict: inside `Team.gather`, one rank's refusal reaches them all.
    """
    if needed < UNCHECKED_BYTES or needed <= (share := memory_share()):
        return
    ranks = _ranks_on_node()
    each = f" for each of the {ranks} ranks on this node" if ranks > 1 else ""
    raise InputError(f"{what} needs {gigabytes(needed)} of memory, but {gigabytes(share)} is free{each}. {cure}")


def gigabytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"
