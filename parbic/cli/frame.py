"""Runs one command on every rank, and turns whatever stops it into one message and an exit status."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Collection, Sequence
from contextlib import closing, nullcontext, redirect_stdout
from difflib import get_close_matches
from importlib import import_module
from io import StringIO
from typing import Any

import click

from parbic.cli.interrupts import insisting
from parbic.cli.job import Job, Shortfall
from parbic.cli.progress import Reporter
from parbic.cli.text import printable
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.guard import report_plainly, run_guarded
from parbic.parallel.team import Team


def execute(name: str, arguments: Sequence[str], commands: Collection[str]) -> int:
    def program() -> None:
        if name not in commands:
            cure = [f"Did you mean {match}?" for match in get_close_matches(name.lower(), commands, 1)]
            raise InputError(" ".join([f"{name!r} is not a command.", *cure, "`parbic --help` lists them."]))
        with insisting():
            _run(name, arguments, Team.of())

    return run_guarded(program, _report)


def parse(name: str, arguments: Sequence[str], job: Job) -> click.Context:
    """Read a command's arguments. Invoking the context's command then runs it."""
    command: click.Command = import_module(f"parbic.cli.commands.{name}").command
    style: dict[str, Any] = {"help_option_names": ["--help", "-h"], "max_content_width": 110, "show_default": True}
    return command.make_context(f"parbic {name}", list(arguments), obj=job, **style)


def _run(name: str, arguments: Sequence[str], team: Team) -> None:
    # A launcher passes output on in pieces, which would tear a bar apart.
    reporter = Reporter(team.is_root, bar=team.size == 1 and sys.stderr.isatty())
    job = Job(team, reporter)
    quiet = nullcontext() if team.is_root else redirect_stdout(StringIO())
    with job.claims, closing(reporter), warnings.catch_warnings(), quiet:
        warnings.showwarning = lambda message, *_, **__: reporter.warn(str(message))
        try:
            # Not Click's `main`, which would swallow an interrupt before the guard has seen it.
            with parse(name, arguments, job) as context:
                context.command.invoke(context)
        except click.exceptions.Exit as stop:
            if stop.exit_code:
                sys.exit(stop.exit_code)
        except click.ClickException as error:
            raise InputError(f"{error.format_message()}\n`parbic {name} --help` lists the options.") from None
        except Shortfall:
            _repeat_warnings(team, reporter)
            raise
        _repeat_warnings(team, reporter)


def _repeat_warnings(team: Team, reporter: Reporter) -> None:
    """A task that only another rank worked on may have had something to say."""
    for messages in team.gather(lambda: reporter.unspoken):
        for message in tuple(messages):
            reporter.warn(message)


def _report(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    if isinstance(error, InputError | ConvergenceError):
        message = str(error)
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    elif isinstance(error, MemoryError):
        message = f"Out of memory{f' ({error})' if str(error) else ''}. Loosen --tolerance, or use a larger machine."
    else:
        return report_plainly(error)
    print(printable(f"Error: {message}"), file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1
