"""Running a program so that a failure on any rank ends every rank, with one message and one exit status."""

from __future__ import annotations

import os
import runpy
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

from parbic.errors import ConvergenceError, InputError
from parbic.parallel import launcher

# Seconds that a failed or interrupted rank waits for the others before it ends the job by force.
PATIENCE_SECONDS = 10.0
# The same for a rank that ends with a status of its own choosing, while the root may still be writing results.
EXIT_PATIENCE_SECONDS = 120.0

Report = Callable[[BaseException], int]
# Holds an entry while `run_guarded` runs a program.
_guarding: list[Report] = []


class Terminated(KeyboardInterrupt):
    """SIGTERM arrived, as it does when a scheduler's time runs out. It unwinds the program as Ctrl-C does."""


def report_plainly(error: BaseException) -> int:
    """Print `error` to standard error, and return the exit status that it stands for."""
    if isinstance(error, KeyboardInterrupt):
        print("Terminated." if isinstance(error, Terminated) else "Interrupted.", file=sys.stderr)
        return _signal_status(error)
    if isinstance(error, InputError | ConvergenceError):
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    traceback.print_exception(error)
    return 1


def _signal_status(interrupt: KeyboardInterrupt) -> int:
    return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)


def _terminate(number: int, frame: FrameType | None) -> NoReturn:
    raise Terminated


@contextmanager
def ending_at_once() -> Iterator[None]:
    """For a long call that stops all of Python. In a guarded program, a signal then ends the process directly."""
    guarded = threading.current_thread() is threading.main_thread() and _guarding
    numbers = (signal.SIGINT, signal.SIGTERM) if guarded else ()
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _attempt(program: Callable[[], int | None]) -> BaseException | None:
    try:
        status = program()
    except SystemExit as stop:
        return stop if stop.code else None
    except Exception as error:
        return error
    return SystemExit(status) if status else None


def _status(error: BaseException | None, report: Report) -> int:
    if error is None:
        return 0
    if not isinstance(error, SystemExit):
        return report(error)
    if isinstance(error.code, int):
        return error.code
    print(error.code, file=sys.stderr)
    return 1


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()


def abort(comm: launcher.Comm, status: int) -> NoReturn:
    """End every rank of the job."""
    _flush()
    # The launcher drops output that it has not yet read, and MPI_Abort would add a message of its own.
    time.sleep(0.2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    comm.Abort(status)
    os._exit(status)


def _run_on_ranks(program: Callable[[], int | None], report: Report) -> int:
    from parbic.parallel import exchange
    from parbic.parallel.team import Team

    with warnings.catch_warnings(record=True) as caught:
        team = Team.of()
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    if team.comm is None:
        return _status(_attempt(program), report)
    # An interrupt may strike in the middle of a message, so ranks meet afterwards on a communicator of their own.
    spare = team.comm.Dup()
    # Lower ranks lose patience first, so that one speaks and ends the job before the others do.
    patience = PATIENCE_SECONDS + min(team.rank, 20) / 2

    def end_if_overdue(error: BaseException, seconds: float) -> None:
        if seconds > patience:
            abort(team.comm, _status(error, report))

    exchange.on_unshared_failure = end_if_overdue
    try:
        error = _attempt(program)
        try:
            extra = EXIT_PATIENCE_SECONDS if isinstance(error, SystemExit) else 0.0
            error = exchange.leave(team.comm, error, patience + extra)
        except TimeoutError:
            abort(team.comm, _status(error, report))
        status = team.on_root(lambda: _status(error, report))
        # A launcher may kill the job once any rank exits with a failure.
        team.gather(_flush)
        return status
    except KeyboardInterrupt as interrupt:
        _end_interrupted(team.comm, spare, interrupt, report, patience)
    finally:
        exchange.on_unshared_failure = None


def _end_interrupted(
    comm: launcher.Comm, spare: launcher.Comm, interrupt: KeyboardInterrupt, report: Report, patience: float
) -> NoReturn:
    """The root reports the interrupt, the ranks meet, and the job ends. If they do not meet, any rank may report."""
    from parbic.parallel import exchange

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    is_root = comm.rank == 0
    if is_root:
        report(interrupt)
        _flush()
    try:
        exchange.wait(spare.Ibarrier().Test, patience)
    except TimeoutError:
        if not is_root:
            report(interrupt)
    abort(comm, _signal_status(interrupt))


def run_guarded(program: Callable[[], int | None], report: Report = report_plainly) -> int:
    """Run `program` on every rank of the job, and return the exit status, the same on all of them.

    `program` returns its status (None is 0) or raises. `report` runs on one rank only: it prints the exception and
    returns the status. Ranks that do not come to a `Team` call within seconds of a failure are ended by MPI_Abort.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, _terminate) if in_main_thread else None
    _guarding.append(report)
    try:
        if not launcher.is_launched():
            return _status(_attempt(program), report)
        try:
            launcher.world()
        except InputError as error:
            if launcher.launched_rank() == 0:
                return report(error)
            # With no MPI to meet through, give the first rank time to speak before the launcher ends it.
            time.sleep(PATIENCE_SECONDS / 4)
            return 2
        return _run_on_ranks(program, report)
    except KeyboardInterrupt as interrupt:
        return report(interrupt)
    finally:
        _guarding.pop()
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def _run_script() -> None:
    del sys.argv[0]
    if not sys.argv or not os.path.isfile(sys.argv[0]):
        raise InputError(f"There is no script {' '.join(sys.argv[:1])}. Give the path of a Python file.")
    sys.path.insert(0, os.path.dirname(os.path.abspath(sys.argv[0])))
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    sys.exit(run_guarded(_run_script))
