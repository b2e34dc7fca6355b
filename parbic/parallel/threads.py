"""Keeping the threads of BLAS from fighting the ranks for cores."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from parbic.errors import ParbicWarning
from parbic.parallel.launcher import Comm, launched_on_node, load_mpi

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS")
# Read once, because `share_cores` sets the same variables.
_USER_SETTING = next(
    ((name, int(os.environ[name])) for name in _VARIABLES if os.environ.get(name, "").isdecimal()), None
)
# From this size on, an LU lasts long enough to repay waking the threads.
THREADED_SIZE = 1000


@dataclass
class _Limits:
    """Thread counts belong to the process, so this state does too."""

    share: int = sys.maxsize
    # Each library's count outside the outermost `threads_for`.
    unrestricted: list[int] | None = None


_limits = _Limits()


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
    by_affinity = len(mine) / rivals
    by_node = min(os.cpu_count() or 1, _quota()) / on_node
    return max(1, int(min(by_affinity, by_node)))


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
    elif share < _limits.share:
        _limits.share = share
        # The variables reach a BLAS that is yet to load, such as PETSc's.
        os.environ.update(dict.fromkeys(_VARIABLES, str(share)))
        for library in loaded_libraries():
            library.set_num_threads(min(library.num_threads, share))


def loaded_libraries() -> list[Any]:
    """threadpoolctl's handle on each BLAS in this process. NumPy, SciPy and PETSc may each bring their own."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _numpy_and_scipy() -> list[Any]:
    import scipy.linalg  # noqa: F401

    return loaded_libraries()


@contextmanager
def threads_for(size: int = 0) -> Iterator[None]:
    """One BLAS thread for work on small matrices, and all of this rank's for a large `size`. Scopes may be nested.

    On small matrices the idle threads of NumPy's BLAS and of SciPy's spin against each other, and against any other
    program, which can slow a call a hundredfold. A number that the user has set is left alone.
    """
    libraries = _numpy_and_scipy() if _USER_SETTING is None else []
    before = [library.num_threads for library in libraries]
    outer = _limits.unrestricted

    def apply(counts: list[int]) -> None:
        for library, count in zip(libraries, counts, strict=True):
            library.set_num_threads(min(count, _limits.share))

    _limits.unrestricted = outer or before
    apply(_limits.unrestricted if size >= THREADED_SIZE else [1] * len(libraries))
    try:
        yield
    finally:
        _limits.unrestricted = outer
        apply(before)
