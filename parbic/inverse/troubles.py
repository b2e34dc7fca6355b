"""What went wrong on the way to a design. It is kept, so that a shortfall names its true cause."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from parbic.results.failures import FAILURES, Breakdown, computing, explain

T = TypeVar("T")


@dataclass(frozen=True)
class Trouble:
    """`is_fault` says that the computer failed and not the cell, so that no change to the request is to be advised.

    `is_verdict` says that it is about the whole search for starts, and not about one cell.
    """

    reason: str
    is_fault: bool = False
    is_verdict: bool = False

    @classmethod
    def of(cls, error: Exception) -> Trouble:
        return cls(explain(error), isinstance(error, Breakdown | MemoryError))


Note = Callable[[Trouble], object]


def tried(solve: Callable[[], T]) -> T | Trouble:
    """The result of one solve among many, or why there is none. A mistake in the program is raised."""
    try:
        with computing():
            return solve()
    except FAILURES as error:
        return Trouble.of(error)
