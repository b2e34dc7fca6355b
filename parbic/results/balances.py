"""The confinement and the split Q of many modes at once, so that ranks share the work and files hold it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from parbic.errors import ParbicWarning
from parbic.parallel.team import Team
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.losses import Balance
from parbic.results.mode import Mode

M = TypeVar("M", bound=Mode)


def with_balances(modes: Sequence[M], team: Team) -> tuple[M, ...]:
    """The modes with their confinement and split Q stored. It warns of any that fail. The call is collective."""

    def attempt(mode: Mode) -> Balance | str:
        try:
            return mode._balance
        except FAILURES as error:
            return explain(error)

    found = team.map(attempt, modes, "confinements")
    if failures := [each for each in found if isinstance(each, str)]:
        message = f"The confinement of {len(failures)} of the modes is not known. {failures[0]}"
        warnings.warn(message, ParbicWarning, stacklevel=4)
    pairs = zip(modes, found, strict=True)
    return tuple(replace(mode, balance=each) if isinstance(each, Balance) else mode for mode, each in pairs)


def balance_nodes(mode: Mode) -> float:
    """How many nodes its confinement takes. It is infinite for a cell that cannot have them."""
    try:
        with computing():
            _, start = mode._with_parts_apart()
            return sum(start.counts)
    except FAILURES:
        return math.inf
