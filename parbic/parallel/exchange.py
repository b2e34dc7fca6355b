"""Messages between ranks: of any length, and never left waiting for a rank that has failed.

Every collective step opens with the same roll call, in which each rank says whether it has a value, has failed, or
is leaving. A rank that has failed answers the next roll call with its exception, whichever step the others are in.
"""

from __future__ import annotations

import math
import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from parbic.errors import ConvergenceError, InputError
from parbic.parallel.launcher import Comm, load_mpi

T = TypeVar("T")

# MPI before version 4 counts in 32 bits, so longer messages travel in pieces of this many bytes.
PIECE_BYTES = 2**30
# A rank that has waited this many seconds naps between polls, which leaves its core to whoever has work.
SPIN_SECONDS = 0.01
NAP_SECONDS = 2e-4
# Apart from the small tags that a calling program is likely to use on the same communicator.
_TAG = 28_713

# The guard sets this. It is given a failure of this rank and the seconds since, and may end the job.
on_unshared_failure: Callable[[BaseException, float], object] | None = None
_unshared: list[tuple[BaseException, float]] = []


def note_failure(error: BaseException) -> None:
    """This rank has failed, and the others may be too busy to hear of it. Until `forget_failure`, waits are watched."""
    _unshared.append((error, time.monotonic()))


def forget_failure() -> None:
    _unshared.clear()


def wait(ready: Callable[[], object], patience: float = math.inf, spin: float = SPIN_SECONDS) -> None:
    """Poll until `ready()`. Unlike MPI's own wait, this lets signals in and shares an oversubscribed core."""
    start = time.monotonic()
    while not ready():
        waited = time.monotonic() - start
        if _unshared and on_unshared_failure is not None:
            error, since = _unshared[0]
            on_unshared_failure(error, time.monotonic() - since)
        if waited > patience:
            raise TimeoutError("The other ranks did not answer.")
        if waited > spin:
            time.sleep(NAP_SECONDS)
        else:
            os.sched_yield()


def _complete(requests: list[Any]) -> None:
    # Data moves only while MPI is polled, so a transfer never naps.
    wait(lambda: load_mpi().Request.Testall(requests), spin=math.inf)


def _bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    if not array.flags.c_contiguous:
        raise ValueError("Only contiguous arrays travel as buffers.")
    return array.reshape(-1).view(np.uint8)


def _pieces(array: NDArray[Any]) -> Iterator[NDArray[np.uint8]]:
    data = _bytes_of(array)
    return (data[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES))


def fill(comm: Comm, array: NDArray[Any], bounds: Sequence[int]) -> None:
    """Complete `array` in place on every rank, where rank r has `array[bounds[r]:bounds[r + 1]]`."""
    if array.nbytes > PIECE_BYTES:
        for rank, (start, stop) in enumerate(pairwise(bounds)):
            _complete([comm.Ibcast(piece, rank) for piece in _pieces(array[start:stop])])
    elif array.nbytes:
        mpi = load_mpi()
        offsets = [bound * (array.nbytes // len(array)) for bound in bounds]
        counts = [stop - start for start, stop in pairwise(offsets)]
        _complete([comm.Iallgatherv(mpi.IN_PLACE, [_bytes_of(array), counts, offsets[:-1], mpi.BYTE])])


def swap(comm: Comm, sends: Iterable[tuple[int, NDArray[Any]]], receives: Iterable[tuple[int, NDArray[Any]]]) -> None:
    """Send and receive (rank, array) pairs. Between two ranks, arrays are matched in the order given."""
    requests = [comm.Irecv(piece, rank, _TAG) for rank, array in receives for piece in _pieces(array)]
    requests += [comm.Isend(piece, rank, _TAG) for rank, array in sends for piece in _pieces(array)]
    _complete(requests)


def portable(error: BaseException, rank: int) -> BaseException:
    """A copy of `error` that survives pickling. An unexpected one carries its traceback as a note."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError | ConvergenceError) and not hasattr(copy, "__notes__"):
        frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
        copy.add_note(f"Raised on rank {rank}:\n{frames}")
    return copy


def _roll_call(
    comm: Comm, value: object, error: BaseException | None, leaving: bool, patience: float = math.inf
) -> tuple[list[Any], BaseException | None, int]:
    """Every rank's value, the exception of the lowest rank that has one, and how many ranks are leaving."""
    try:
        message = b"" if value is None else pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    except Exception as unpicklable:
        error = unpicklable
    if error is not None:
        message = pickle.dumps(portable(error, comm.rank))
    lengths, failed, left = _announce(comm, [len(message), error is not None, leaving], patience)
    messages = _share(comm, message, lengths)

    def read(rank: int) -> Any:
        return pickle.loads(messages[rank].data) if lengths[rank] else None

    if any(failed):
        first = failed.index(True)
        failure = error if first == comm.rank else read(first)
        return [], failure, sum(left)
    values = [value if rank == comm.rank else read(rank) for rank in range(comm.size)]
    return values, None, sum(left)


def _announce(comm: Comm, numbers: list[int], patience: float) -> list[list[int]]:
    """Every rank's numbers, by (number, rank)."""
    answer = np.array(numbers, np.int64)
    answers = np.empty((comm.size, len(numbers)), np.int64)
    request = comm.Iallgather(answer, answers)
    try:
        wait(request.Test, patience)
    except BaseException:
        _abandoned.append((request, answer, answers))
        raise
    by_number: list[list[int]] = answers.T.tolist()
    return by_number


def _share(comm: Comm, message: bytes, lengths: list[int]) -> list[NDArray[np.uint8]]:
    """Every rank's message, given their lengths."""
    bounds = [0, *accumulate(lengths)]
    data = np.empty(bounds[-1], np.uint8)
    messages = [data[start:stop] for start, stop in pairwise(bounds)]
    messages[comm.rank][:] = np.frombuffer(message, np.uint8)
    fill(comm, data, bounds)
    return messages


# MPI cannot cancel a collective, and may still write to the buffers of one that was given up.
_abandoned: list[object] = []


def gather(comm: Comm, function: Callable[[], T]) -> list[T]:
    """Every rank's `function()` on every rank. If it raises on any rank, the same exception is raised on all."""
    value = None
    error = None
    try:
        value = function()
    except Exception as raised:
        error = raised
    values, failure, leaving = _roll_call(comm, value, error, leaving=False)
    if failure is not None:
        raise failure
    if leaving:
        raise RuntimeError("Some ranks finished while others still expect them. Make each call on every rank.")
    return values


def leave(comm: Comm, error: BaseException | None, patience: float = math.inf) -> BaseException | None:
    """Answer roll calls until every rank is leaving, and return the exception that they agree on.

    A rank with an exception raises TimeoutError if the others stay away for `patience` seconds.
    """
    own_patience = math.inf if error is None else patience
    while True:
        _, failure, leaving = _roll_call(comm, None, error, leaving=True, patience=own_patience)
        if leaving == comm.size:
            return failure
