"""How a computation fails: what the numerics may raise, told apart from a mistake in the program."""

from __future__ import annotations

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from parbic.errors import ConvergenceError, InputError
from parbic.parallel.threads import threads_for

# What may stop one task within `computing`, such as one frequency of a sweep, while the other tasks go on.
FAILURES = (ConvergenceError, InputError, MemoryError)
# SciPy and Python refuse a number that has overflowed with a plain ValueError, which only its words tell from a bug.
NOT_FINITE = re.compile(r"\b(infs?|infinity|nans?|finite|domain error)\b", re.IGNORECASE)
# NumPy refuses an array of the wrong shape, which is a bug, with the same LinAlgError as a singular matrix.
WRONG_SHAPE = re.compile(r"dimension|must be square", re.IGNORECASE)
PACKAGE = Path(__file__).parents[1]


class Breakdown(ConvergenceError):
    """A number overflowed or a matrix was singular. That says nothing about the physics, so it earns no advice."""


@contextmanager
def computing() -> Iterator[None]:
    """The scope of a computation, in which BLAS has one thread and a failure of the arithmetic is a `Breakdown`.

    Every other exception passes unchanged. A division by zero is among them: it is a case that the program missed.
    """
    try:
        with threads_for():
            yield
    except (OverflowError, FloatingPointError, ValueError) as error:
        if not _is_breakdown(error):
            raise
        raise Breakdown(
            f"The computation broke down in {_place_of(error)} ({error}). If the units and the materials' constants "
            "are right, and a slightly different frequency fails too, this is a fault in parbic. Please report it."
        ) from error


def _is_breakdown(error: Exception) -> bool:
    if isinstance(error, InputError):
        return False
    if isinstance(error, np.linalg.LinAlgError):
        return not WRONG_SHAPE.search(str(error))
    if isinstance(error, ValueError):
        return bool(NOT_FINITE.search(str(error)))
    return True


def _place_of(error: Exception) -> str:
    """The last of the package's own lines that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(PACKAGE)]
    last = own[-1]
    return f"{Path(last.filename).relative_to(PACKAGE).as_posix()}, line {last.lineno}"


def explain(error: Exception) -> str:
    """One of the `FAILURES` as a sentence."""
    return f"Out of memory. {error}".strip() if isinstance(error, MemoryError) else str(error)
