"""Keeping the threads of BLAS from fighting the ranks for cores."""

from __future__ import annotations

import math
import os
import warnings
from pathlib import Path

from parbic.errors import ParbicWarning
from parbic.parallel.launcher import Comm, launched_on_node, load_mpi

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS")
# Read once, because `share_cores` sets the same variables.
_USER_SETTING = next(
    ((name, int(os.environ[name])) for name in _VARIABLES if os.environ.get(name, "").isdecimal()), None
)


def _affinity() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def _quota() -> float:
    """The cores' worth of time that a container allows."""
    try:
        allowed, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return int(allowed) / int(period)
    except (OSError, ValueError):
        return math.inf


def cores() -> int:
    """The cores that this process may use."""
    return max(1, int(min(len(_affinity()), _quota())))


def _cores_per_rank(comm: Comm) -> int:
    mine = _affinity()
    node = comm.Split_type(load_mpi().COMM_TYPE_SHARED)
    masks = node.allgather(mine)
    node.Free()
    # The communicator may hold only some of the node's ranks.
    on_node = max(len(masks), launched_on_node())
    rivals = sum(1 for mask in masks if mask & mine)
    return max(1, int(min(len(mine) / rivals, min(os.cpu_count() or 1, _quota()) / on_node)))


def share_cores(comm: Comm) -> None:
    """Give BLAS this rank's share of the node's cores, unless the user has set a number. Collective."""
    share = _cores_per_rank(comm)
    if _USER_SETTING is not None:
        name, threads = _USER_SETTING
        if threads > share and comm.rank == 0:
            warnings.warn(
                f"{name}={threads}, but each rank has {share} core(s), so BLAS threads will fight the ranks. "
                f"Unset it, or set it to {share}.",
                ParbicWarning,
                stacklevel=2,
            )
    elif any(os.environ.get(name) != str(share) for name in _VARIABLES):
        from threadpoolctl import threadpool_limits

        # NumPy, SciPy and PETSc each bring a BLAS. The variables reach those that are yet to load.
        os.environ.update(dict.fromkeys(_VARIABLES, str(share)))
        threadpool_limits(share)
