"""Handing out tasks to groups of ranks as they come free, with no rank set aside to do it.

The root works like any other rank, while a thread of it answers the leaders of the other groups. A shared counter in
one-sided MPI would need no thread, but MPI may leave such a request waiting for as long as its target computes.
"""

from __future__ import annotations

import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from parbic.parallel import exchange
from parbic.parallel.launcher import Comm, load_mpi

if TYPE_CHECKING:
    from parbic.parallel.team import Team

R = TypeVar("R")

# Seconds between the thread's looks for finished tasks. Each look interrupts the root's own work.
POLL_SECONDS = 1e-3
# Seconds that the thread waits for the interpreter after each MPI call. Python's 5 ms would leave the asker idle.
SWITCH_SECONDS = 1e-4


class _Dealer:
    """The root's book of tasks. Group g starts on task g unasked."""

    def __init__(self, post: Comm, count: int, groups: int, done: Callable[[int, Any], object] | None) -> None:
        self.results: list[Any] = [None] * count
        self.error: BaseException | None = None
        self._post = post
        self._done = done
        self._waiting = deque(range(groups, count))
        self._arrived: deque[tuple[int, bytes]] = deque()
        self._others_at_work = groups - 1
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_answering, daemon=True)
        # Without threads in MPI, the others are answered between the root's own tasks.
        if self._others_at_work and load_mpi().Query_thread() == load_mpi().THREAD_MULTIPLE:
            self._thread.start()

    def _next_task(self) -> int | None:
        return self._waiting.popleft() if self._waiting and self.error is None else None

    def _answer(self) -> None:
        with self._lock:
            while self._others_at_work and self._post.iprobe():
                leader, index, packed, error = self._post.recv()
                self._note(index, packed.tobytes(), error)
                task = self._next_task()
                self._post.send(task, leader)
                self._others_at_work -= task is None

    def _keep_answering(self) -> None:
        before = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_SECONDS)
        try:
            while not self._stop.wait(POLL_SECONDS):
                self._answer()
        finally:
            sys.setswitchinterval(before)

    def _note(self, index: int, packed: bytes, error: BaseException | None) -> None:
        if error is None:
            self._arrived.append((index, packed))
        elif self.error is None:
            self.error = error

    def _deliver(self) -> None:
        """Results that arrive after a failure are delivered too, so that finished work can be stored."""
        while self._arrived:
            index, packed = self._arrived.popleft()
            try:
                self.results[index] = pickle.loads(packed)
                if self._done is not None:
                    self._done(index, self.results[index])
            except Exception as error:
                self._done = None
                self._note(index, b"", error)

    def hand_in(self, index: int, packed: bytes, error: BaseException | None) -> int | None:
        """Take the outcome of the root's own task, and give it the next."""
        self._note(index, packed, error)
        self._answer()
        self._deliver()
        with self._lock:
            return self._next_task()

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

    def outcome(self) -> list[Any]:
        if self.error is not None:
            raise self.error
        return self.results


def _attempt(work_on: Callable[[int, Team], R], index: int, group: Team) -> tuple[bytes, BaseException | None]:
    """The pickled result of one task on the group's leader, or its exception on any rank of the group."""
    packed = b""
    error: BaseException | None = None
    try:
        result = work_on(index, group)
        if group.is_root:
            packed = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
    except Exception as raised:
        error = raised
    return packed, error if group.comm is None else exchange.leave(group.comm, error)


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

    def hand_in(index: int, packed: bytes, error: BaseException | None) -> int | None:
        if dealer is not None:
            return dealer.hand_in(index, packed, error)
        error = None if error is None else exchange.portable(error, team.rank)
        request = post.isend((team.rank, index, np.frombuffer(packed, np.uint8), error), 0)
        exchange.wait(lambda: post.iprobe(0))
        request.wait()
        task: int | None = post.recv(source=0)
        return task

    task: int | None = first
    try:
        while task is not None:
            task = group.on_root(partial(hand_in, task, *_attempt(work_on, task, group)))
    finally:
        if dealer is not None:
            dealer.stop_thread()
    if dealer is not None:
        dealer.finish()
    results: list[R] = team.on_root(lambda: dealer.outcome() if dealer else [])
    post.Free()
    return results
