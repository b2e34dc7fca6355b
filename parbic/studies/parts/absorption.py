"""Which parts of a row take the power that a spectrum shows as absorbed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from parbic.arrays import Real
from parbic.problem.open_problem import OpenProblem


class Absorbed(NamedTuple):
    """Shares of the incident power by (sample, part), and for each sample the absolute error of any of them."""

    shares: Real
    error: Real


def absorbers_of(rows: Iterable[OpenProblem]) -> tuple[int, ...]:
    """The parts that may absorb in any of the rows."""
    return tuple(sorted({part for row in rows for part in row.absorbers}))


def by_one_part(absorbers: tuple[int, ...], part_count: int, absorption: Real, error: Real) -> Absorbed:
    """Where at most one part absorbs, it takes all that is neither reflected nor transmitted."""
    shares = np.zeros((len(absorption), part_count))
    shares[:, list(absorbers)] = absorption[:, None]
    return Absorbed(shares, error * bool(absorbers))


def by_their_fluxes(absorbers: tuple[int, ...], best: Real, check: Real, absorption: Real, error: Real) -> Absorbed:
    """From what enters each part on two discretisations. Their sum checks them, as 1 − R − T owes nothing to it."""
    absorbs = np.isin(np.arange(best.shape[1]), absorbers)
    shares = np.where(absorbs, best, 0.0)
    change = np.abs(best - check)[:, absorbs].max(axis=1)
    defect = np.abs(shares.sum(axis=1) - absorption)
    return Absorbed(shares, np.maximum(error, change + defect))
