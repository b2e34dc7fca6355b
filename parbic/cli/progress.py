"""Progress and warnings, on standard error."""

from __future__ import annotations

import sys
import threading
import time
from typing import TYPE_CHECKING

from parbic.cli.text import printable
from parbic.results.result import NOTICE

if TYPE_CHECKING:
    from rich.progress import Progress

# Seconds of silence at the start, so that a quick command prints only its result.
QUIET_START = 0.5
# Seconds between lines in a log. The interval grows with the job, so that a day's run makes a few hundred lines.
LINE_INTERVAL = 2.0
INTERVAL_GROWTH = 0.02
# Seconds between looks at whether a line is due.
PULSE = 0.5


def _count(done: int, total: int | None) -> str:
    if total:
        return f"  {done}/{total}"
    return f"  {done}" if done else ""


class Reporter:
    """A `Progress` callback. It draws a bar on a terminal, and elsewhere prints a line now and then."""

    def __init__(self, speaks: bool, bar: bool) -> None:
        self._speaks = speaks
        self._wants_bar = bar
        self._start = time.monotonic()
        self._next_line = QUIET_START
        self._bar: Progress | None = None
        self.warned: list[str] = []
        self.unspoken: list[str] = []
        self._latest: tuple[str, int, int | None] = ("Solving", 0, None)
        self._lock = threading.RLock()
        self._closed = threading.Event()

    def __call__(self, message: str, done: int, total: int | None) -> None:
        if total == NOTICE and not done and message.endswith("."):
            self.say(message)
            return
        with self._lock:
            self._latest = (message, done, total)
            elapsed = time.monotonic() - self._start
            if not self._speaks or elapsed < self._next_line:
                return
            line = printable(message + _count(done, total))
            if self._wants_bar:
                self._draw(line, done, total)
            else:
                self._next_line = elapsed + max(LINE_INTERVAL, INTERVAL_GROWTH * elapsed)
                self.say(f"[{elapsed:6.1f} s] {line}")

    def keep_reporting(self) -> None:
        """From now on, repeat the latest report while a single step takes long, so that the user sees life."""

        def repeat() -> None:
            while not self._closed.wait(max(PULSE, LINE_INTERVAL - (time.monotonic() - self._start))):
                with self._lock:
                    if not self._closed.is_set():
                        self(*self._latest)

        if self._speaks:
            threading.Thread(target=repeat, daemon=True).start()

    def say(self, line: str) -> None:
        """A line that is always shown, once on any number of ranks."""
        if self._speaks:
            print(printable(line), file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        if message not in self.warned:
            self.warned.append(message)
            self.say(f"Warning: {message}")
            if not self._speaks:
                self.unspoken.append(message)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self._bar is not None:
                self._bar.stop()
                self._bar = None

    def _draw(self, line: str, done: int, total: int | None) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        if self._bar is None:
            columns = (BarColumn(bar_width=20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._bar.add_task(line, total=total)
            self._bar.start()
        # `update` cannot return a task to an unknown total, or restart one that has finished.
        [task] = self._bar.tasks
        task.total = total
        task.finished_time = None
        self._bar.update(task.id, description=line, completed=done)
