"""Ctrl-C and SIGTERM that end a command wherever they strike.

Python raises their exception in whatever code is running. A finaliser, as h5py has many of, cannot pass it on, and some
libraries catch everything while they load. The command would then run on as if no signal had come. A long call into
LAPACK does not see a signal at all, so a thread ends the process if the command has not ended in time.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

# Long enough to be out of the finaliser that lost the signal.
RETRY_SECONDS = 0.01
# What a command has to end by itself. Files are written whole and claims lapse, so ending it by force loses nothing.
GRACE_SECONDS = 3.0


class _Watch:
    """It lives as long as the exception that carries it, and sends the signal again if that is dropped too soon."""

    def __init__(self, number: int, over: threading.Event) -> None:
        self._number = number
        self._over = over

    def __del__(self) -> None:
        if not self._over.is_set():
            threading.Thread(target=self._resend, args=(self._number, self._over), daemon=True).start()

    @staticmethod
    def _resend(number: int, over: threading.Event) -> None:
        if not over.wait(RETRY_SECONDS):
            os.kill(os.getpid(), number)


def _watched(handler: Callable[..., object], over: threading.Event, number: int, frame: FrameType | None) -> None:
    try:
        handler(number, frame)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["watch"] = _Watch(number, over)
        raise


@contextmanager
def _deadline(numbers: Collection[int], over: threading.Event) -> Iterator[None]:
    """The interpreter writes each signal's number to a pipe at once, even while it cannot run the handler."""
    if not numbers:
        yield
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)

    def watch() -> None:
        with open(reading, "rb", buffering=0) as pipe:
            while number := pipe.read(1):
                if number[0] in numbers and not over.wait(GRACE_SECONDS):
                    os.write(2, b"Interrupted.\n" if number[0] == signal.SIGINT else b"Terminated.\n")
                    os._exit(128 + number[0])

    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.close(writing)


@contextmanager
def insisting() -> Iterator[None]:
    """Within this, an interrupt comes again until it gets out. Not for a user's script, which may catch one."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
    over = threading.Event()
    complain = sys.unraisablehook

    def unraisable(event: Any) -> None:
        if not isinstance(event.exc_value, KeyboardInterrupt):
            complain(event)

    try:
        sys.unraisablehook = unraisable
        for number, handler in handlers.items():
            signal.signal(number, partial(_watched, handler, over))
        with _deadline(handlers, over):
            yield
    finally:
        over.set()
        sys.unraisablehook = complain
        for number, handler in handlers.items():
            signal.signal(number, handler)
