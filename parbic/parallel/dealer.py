"""Handing out tasks to groups of ranks as they come free, with no rank set aside to do it.

The root works like any other rank, while a thread of it answers the leaders of the other groups. A shared counter in
one-sided MPI would need no thread, but MPI may leave such a request waiting for as long as its target computes.
Short tasks go out in batches, so that asking takes little of anyone's time.
"""

from __future__ import annotations

import pickle
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from parbic.parallel import exchange
from parbic.parallel.launcher import Comm, load_mpi

if TYPE_CHECKING:
    from parbic.parallel.team import Team

R = TypeVar("R")

# Seconds between the thread's looks for finished tasks. Each look costs the root's own work about 0.3 ms, and each
# batch waits for half of this time, so both lose a per cent or two.
POLL_SECONDS = 12e-3
# Seconds of work that a group asks for at once. Its results reach the root, and a checkpoint, only after them.
BATCH_SECONDS = 0.5
# A batch is at most this share of the group's part of the remaining tasks, so that the groups end together.
BATCH_SHARE = 0.5


class _BatchOutcome(NamedTuple):
    """A batch's pickled results by task, the exception that cut it short, and how many tasks the group wants next."""

    results: dict[int, NDArray[np.uint8]]
    error: BaseException | None
    wanted: int


class _Dealer:
    """The root's record of the tasks that wait and the results that have come. Group g starts on task g unasked."""

    def __init__(self, post: Comm, count: int, groups: int, done: Callable[[int, Any], object] | None) -> None:
        self.results: list[Any] = [None] * count
        self.error: BaseException | None = None
        self._post = post
        self._done = done
        self._groups = groups
        self._waiting = deque(range(groups, count))
        self._arrived: deque[tuple[int, NDArray[np.uint8]]] = deque()
        self._others_at_work = groups - 1
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_answering, daemon=True)
        # Without threads in MPI, the others are answered between the root's own tasks.
        if self._others_at_work and load_mpi().Query_thread() == load_mpi().THREAD_MULTIPLE:
            self._thread.start()

    def _next_batch(self, wanted: int) -> list[int]:
        if not self._waiting or self.error is not None:
            return []
        most = int(BATCH_SHARE * len(self._waiting) / self._groups)
        count = max(1, min(wanted, most))
        return [self._waiting.popleft() for _ in range(count)]

    def _answer(self) -> None:
        with self._lock:
            # One probe may only fetch a message, which the next one then sees.
            while self._others_at_work and (self._post.iprobe() or self._post.iprobe()):
                leader, outcome = self._post.recv()
                self._note(outcome)
                batch = self._next_batch(outcome.wanted)
                self._post.send(batch, leader)
                if not batch:
                    self._others_at_work -= 1

    def _keep_answering(self) -> None:
        while not self._stop.wait(POLL_SECONDS):
            self._answer()

    def _note(self, outcome: _BatchOutcome) -> None:
        self._arrived.extend(outcome.results.items())
        self._fail(outcome.error)

    def _fail(self, error: BaseException | None) -> None:
        if self.error is None and error is not None:
            self.error = error

    def _deliver(self) -> None:
        """Results that arrive after a failure are delivered too, so that finished work can be stored."""
        while self._arrived:
            index, packed = self._arrived.popleft()
            try:
                self.results[index] = pickle.loads(packed.data)
                if self._done is not None:
                    self._done(index, self.results[index])
            except Exception as error:
                self._done = None
                exchange.note_failure(error)
                self._fail(error)

    def hand_in(self, outcome: _BatchOutcome) -> list[int]:
        """Record the root's own task, and return its next one. The root waits for no one, so it needs no batches."""
        self._note(outcome)
        self._answer()
        self._deliver()
        with self._lock:
            return self._next_batch(1)

    def stop_thread(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def finish(self) -> None:
        def all_in() -> bool:
            self._answer()
            self._deliver()
            return not self._others_at_work

        exchange.wait(all_in)

    def all_results(self) -> list[Any]:
        if self.error is not None:
            raise self.error
        return self.results


def _run_batch(work_on: Callable[[int, Team], R], batch: list[int], group: Team) -> _BatchOutcome:
    """The results are those of the group's leader. An exception on any rank of the group ends the batch."""
    results: dict[int, NDArray[np.uint8]] = {}
    start = time.monotonic()
    for index in batch:
        error: BaseException | None = None
        try:
            result = work_on(index, group)
            packed = pickle.dumps(result if group.is_root else None, pickle.HIGHEST_PROTOCOL)
        except Exception as raised:
            error = raised
            exchange.note_failure(error)
        if group.comm is not None:
            error = exchange.leave(group.comm, error)
        if error is not None:
            return _BatchOutcome(results, error, 0)
        results[index] = np.frombuffer(packed, np.uint8)
    # Batches at most double, since one quick task says little about the next.
    growth = BATCH_SECONDS / max(time.monotonic() - start, BATCH_SECONDS / 2)
    return _BatchOutcome(results, None, int(growth * len(batch)))


def deal_out(
    team: Team,
    group: Team,
    first: int,
    count: int,
    work_on: Callable[[int, Team], R],
    done: Callable[[int, R], object] | None,
) -> list[R]:
    """Do tasks 0 … count − 1, of which this rank's `group` starts on `first`. Collective over `team`."""
    from mpi4py.util import pkl5

    comm: Comm = team.comm
    # pkl5 carries arrays of any length.
    post = pkl5.Intracomm(comm.Dup())
    dealer = _Dealer(post, count, min(count, team.size), done) if team.is_root else None

    def hand_in(outcome: _BatchOutcome) -> list[int]:
        if dealer is not None:
            return dealer.hand_in(outcome)
        if outcome.error is not None:
            outcome = outcome._replace(error=exchange.portable(outcome.error, team.rank))
        request = post.isend((team.rank, outcome), 0)
        exchange.wait(lambda: post.iprobe(0))
        request.wait()
        following: list[int] = post.recv(source=0)
        return following

    batch = [first]
    try:
        while batch:
            outcome = _run_batch(work_on, batch, group)
            batch = group.on_root(partial(hand_in, outcome))
        if dealer is not None:
            dealer.stop_thread()
            dealer.finish()
        results: list[R] = team.on_root(lambda: dealer.all_results() if dealer else [])
    finally:
        exchange.forget_failure()
        if dealer is not None:
            dealer.stop_thread()
    post.Free()
    return results
