"""What a sample of modes says: its percentiles, the share of each error, and the yield.

The interval of a percentile is that between two order statistics, and needs no law of the distribution. That of the
yield is by Clopper and Pearson, Biometrika 26, 404 (1934).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from parbic.structure.row.workshop.flaws import Flaw
from parbic.studies.scatter.probing import Probe
from parbic.studies.scatter.sampling import Singles

LEVELS = (5, 25, 50, 75, 95)
# Each end of an interval is passed with this chance, which makes for 95 % confidence.
TAIL = 0.025
# The same in standard deviations of a normal distribution.
DEVIATIONS = 1.959964


@dataclass(frozen=True)
class Contribution:
    """What one source of errors does by itself, from the cells in which each of its flaws is +σ or −σ.

    Attributes:
        shift: the r.m.s. change of the frequency, relative to it.
        shift_share: its share of the sum of the squares of all shifts.
        quality_share: the same for the change of 1/√Q, whose squares add up both at a BIC and away from one.
        missing: how many of those cells have no mode. The others stand in for them.
    """

    name: str
    shift: float
    shift_share: float
    quality_share: float
    missing: int = 0


@dataclass(frozen=True)
class Yield:
    """The share of all cells that is accepted, and its interval of 95 % confidence.

    `undecided` cells lie within their own error of a limit, or lost their mode. The interval allows for either outcome.
    """

    value: float
    low: float
    high: float
    accepted: int
    undecided: int

    @classmethod
    def of(cls, total: int, accepted: int, surely: int, possibly: int) -> Yield:
        low = betaincinv(surely, total - surely + 1, TAIL) if surely else 0.0
        high = betaincinv(possibly + 1, total - possibly, 1 - TAIL) if possibly < total else 1.0
        return cls(accepted / total, float(low), float(high), accepted, possibly - surely)


def percentile(values: Sequence[float], level: float) -> float:
    """Linear between the sorted values, which may be infinite."""
    ordered = sorted(values)
    place = min(max(level / 100, 0), 1) * (len(ordered) - 1)
    below = ordered[math.floor(place)]
    above = ordered[math.ceil(place)]
    return below if below == above else below + (above - below) * (place % 1)


def percentile_interval(values: Sequence[float], level: float) -> tuple[float, float]:
    """Where that of all possible cells lies, with about 95 % confidence. It ends at the extremes of the sample."""
    width = DEVIATIONS * math.sqrt(level * (100 - level) / len(values))
    return percentile(values, level - width), percentile(values, level + width)


def contributions(flaws: Sequence[Flaw], singles: Singles) -> tuple[Contribution, ...]:
    drawn = singles.drawn
    names = list(dict.fromkeys(flaw.source for flaw in flaws))
    squares = np.zeros((len(names), 2))
    missing = dict.fromkeys(names, 0)
    for flaw, *sides in zip(flaws, singles.ahead, singles.behind, strict=True):
        found = [each for each in sides if isinstance(each, Probe)]
        missing[flaw.source] += len(sides) - len(found)
        if found:
            squares[names.index(flaw.source)] += np.mean(np.square([_changes(each, drawn) for each in found]), axis=0)
    totals = squares.sum(axis=0)
    shares = squares / np.where(totals > 0, totals, 1)
    return tuple(
        Contribution(name, math.sqrt(own[0]), float(share[0]), float(share[1]), missing[name])
        for name, own, share in zip(names, squares, shares, strict=True)
    )


def _changes(probe: Probe, drawn: Probe) -> list[float]:
    """The relative change of the frequency, and the change of 1/√(2Q). One within the error counts as none."""
    roots = [math.sqrt(abs(each.decay) / each.frequency) for each in (probe, drawn)]
    resolution = 10 * drawn.amplitude_error / math.sqrt(drawn.frequency)
    change = roots[0] - roots[1]
    return [probe.frequency / drawn.frequency - 1, change if abs(change) > resolution else 0.0]
