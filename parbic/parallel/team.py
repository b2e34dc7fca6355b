"""The ranks that work on one problem. A serial run is a team of one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from parbic.parallel import exchange
from parbic.parallel.dealer import deal_out
from parbic.parallel.launcher import Comm, world
from parbic.parallel.threads import share_cores

T = TypeVar("T")
R = TypeVar("R")


def even_bounds(count: int, parts: int) -> list[int]:
    """Where to cut `count` things into `parts` runs whose lengths differ by one at most."""
    # Each bound is rounded up.
    return [(count * part + parts - 1) // parts for part in range(parts + 1)]


class Team:
    """Every rank makes the same calls in the same order. An exception inside a call is raised on every rank.

    The functions handed to `map`, `map_blocks`, `gather` and `on_root` run on one rank, and must not use this team.
    `work` counts the tasks that this rank did, by label, sub-teams included.
    """

    def __init__(self, comm: Comm | None = None, work: Counter[str] | None = None) -> None:
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.comm: Comm | None = comm if self.size > 1 else None
        self.work: Counter[str] = Counter() if work is None else work

    @staticmethod
    def of(comm: Team | Comm | None = None) -> Team:
        """The team of an mpi4py communicator. None is the whole job under a launcher, and else this process."""
        if isinstance(comm, Team):
            return comm
        if comm is None:
            return Team() if world() is None else _whole_job()
        share_cores(comm)
        return Team(comm)

    @staticmethod
    def alone() -> Team:
        return Team()

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def gather(self, function: Callable[[], R]) -> list[R]:
        """Call `function` on every rank. Every rank gets all the results, by rank."""
        return [function()] if self.comm is None else exchange.gather(self.comm, function)

    def on_root(self, function: Callable[[], R]) -> R:
        """Call `function` on the root alone. Every rank gets its result."""
        by_rank: list[Any] = self.gather(lambda: function() if self.is_root else None)
        result: R = by_rank[0]
        return result

    def map(self, function: Callable[[T], R], items: Iterable[T], label: str) -> list[R]:
        """`function` of each item, in order, on every rank. The ranks take the items in turn."""
        tasks = list(items)
        mine = tasks[self.rank :: self.size]
        shares = self.gather(lambda: [function(item) for item in mine])
        self.work[label] += len(mine)
        return [shares[index % self.size][index // self.size] for index in range(len(tasks))]

    def map_blocks(
        self, function: Callable[[NDArray[Any]], NDArray[Any]], array: NDArray[Any], label: str
    ) -> NDArray[Any]:
        """`function` of each rank's slice of `array`, joined along axis 0 on every rank.

        Empty slices are skipped. An empty `array` is passed to `function` whole, to learn the shape of the result.
        """
        bounds = even_bounds(len(array), self.size)
        mine = array[bounds[self.rank] : bounds[self.rank + 1]]
        self.work[label] += len(mine)
        if self.comm is None or not len(array):
            return function(array)
        part = np.empty(0)

        def compute() -> tuple[tuple[int, ...], np.dtype[Any]] | None:
            nonlocal part
            if not len(mine):
                return None
            part = np.asarray(function(mine))
            return part.shape, part.dtype

        layouts = self.gather(compute)
        shapes, dtypes = zip(*filter(None, layouts), strict=True)
        if len({shape[1:] for shape in shapes}) > 1:
            raise ValueError(f"The ranks' blocks of {label} cannot be joined: their shapes are {shapes}.")
        lengths = [0 if layout is None else layout[0][0] for layout in layouts]
        bounds = [0, *accumulate(lengths)]
        whole = np.empty((bounds[-1], *shapes[0][1:]), np.result_type(*set(dtypes)))
        if len(mine):
            whole[bounds[self.rank] : bounds[self.rank + 1]] = part
        exchange.fill(self.comm, whole, bounds)
        return whole

    def deal(
        self,
        function: Callable[[T, Team], R],
        items: Iterable[T],
        label: str,
        done: Callable[[int, R], object] | None = None,
    ) -> list[R]:
        """`function(item, sub_team)` of each item, in order, on every rank. Items go to ranks as they come free.

        With more ranks than items, the sub-teams have several ranks. `done(index, result)` runs on the root as results
        arrive, between the root's own items.
        """
        tasks = list(items)

        def work_on(index: int, team: Team) -> R:
            result = function(tasks[index], team)
            self.work[label] += 1
            return result

        if self.comm is not None and tasks:
            with self.split(len(tasks)) as (group, team):
                return deal_out(self, team, group, len(tasks), work_on, done)
        results = []
        for index in range(len(tasks)):
            results.append(work_on(index, self))
            if done is not None:
                done(index, results[-1])
        return results

    @contextmanager
    def split(self, groups: int) -> Iterator[tuple[int, Team]]:
        """Divide into `min(groups, size)` teams of neighbouring ranks. Gives this rank's group and its team."""
        group = self.rank * max(1, min(groups, self.size)) // self.size
        if self.comm is None:
            yield group, self
            return
        self.gather(lambda: None)
        comm = self.comm.Split(group, self.rank)
        error: BaseException | None = None
        try:
            yield group, Team(comm, self.work)
        except Exception as raised:
            error = raised
        error = exchange.leave(comm, error)
        comm.Free()
        error = exchange.leave(self.comm, error)
        if error is not None:
            raise error


@cache
def _whole_job() -> Team:
    # A copy keeps parbic's messages apart from those of the calling program.
    comm: Comm = world()
    return Team.of(comm.Dup())
