"""The zeros that all the searches found, each once: isolated ones, and curves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parbic.tracking.plane.grid import Grid
from parbic.tracking.plane.tasks import Zero
from parbic.tracking.plane.zeros import coincide

# A curve has a point in each cell that it crosses, so its points lie within this many steps of each other.
CURVE_GAP = 3.0
# The chord between two of them makes at least this cosine with the tangent at each. One to another curve does not.
ALIGNED = 0.8
# Of points of a curve that are nearer than this many steps, one is enough.
CROWDED = 0.1
# A zero this many steps beyond the edge, or within its own error, lies on the edge.
ON_EDGE = 1e-9


@dataclass(frozen=True)
class Zeros:
    points: list[Zero]
    curves: list[list[Zero]]


def gathered(grid: Grid, found: Iterable[Zero]) -> Zeros:
    points: list[Zero] = []
    on_curves: list[Zero] = []
    for zero in sorted(found, key=lambda zero: max(zero.place_error)):
        if not _is_inside(grid, zero):
            continue
        if zero.tangent is None and not any(_are_one(grid, zero, each) for each in points):
            points.append(zero)
        if zero.tangent and all(_distance(grid, zero, each) > CROWDED for each in on_curves):
            on_curves.append(zero)
    chains = _chains(grid, on_curves)
    chained = [zero for chain in chains if len(chain) > 1 for zero in chain]

    def is_crossing(zero: Zero) -> bool:
        """Where two curves cross, a zero has neither a charge nor a tangent that means anything."""
        return zero.charge is None and any(_distance(grid, zero, each) <= CURVE_GAP / 2 for each in chained)

    isolated = sorted((zero for zero in points if not is_crossing(zero)), key=lambda zero: _rank(grid, zero))
    return Zeros(isolated, [chain for chain in chains if len(chain) > 1 or not is_crossing(chain[0])])


def _are_one(grid: Grid, first: Zero, second: Zero) -> bool:
    return coincide(grid, first, second.sighting.place) or coincide(grid, second, first.sighting.place)


def _rank(grid: Grid, zero: Zero) -> tuple[float, ...]:
    """An order in which rounding plays no part."""
    return tuple(np.round(zero.sighting.place / grid.steps, 3).tolist())


def _distance(grid: Grid, first: Zero, second: Zero) -> float:
    return grid.distance(first.sighting.place, second.sighting.place)


def _is_inside(grid: Grid, zero: Zero) -> bool:
    slack = np.array(zero.place_error) + ON_EDGE * grid.steps
    place = np.array(zero.sighting.place)
    return bool(np.all((place >= grid.low - slack) & (place <= grid.high + slack)))


def _chains(grid: Grid, zeros: list[Zero]) -> list[list[Zero]]:
    """Each grows from one point to the nearest that is left, at one end and then at the other."""
    left = sorted(zeros, key=lambda zero: _rank(grid, zero))
    chains = []
    while left:
        chain = [left.pop(0)]
        for _ in range(2):
            while following := [zero for zero in left if _follows(grid, chain[-2:], zero)]:
                nearest = min(following, key=lambda zero: _distance(grid, chain[-1], zero))
                left.remove(nearest)
                chain.append(nearest)
            chain.reverse()
        chains.append(chain)
    return chains


def _follows(grid: Grid, end: list[Zero], zero: Zero) -> bool:
    """Whether it continues a chain whose last points are these."""
    chord = np.subtract(zero.sighting.place, end[-1].sighting.place) / grid.steps
    before = np.subtract(end[-1].sighting.place, end[0].sighting.place) / grid.steps
    length = np.linalg.norm(chord)
    aligned = all(each.tangent and abs(chord @ each.tangent) >= ALIGNED * length for each in (end[-1], zero))
    return bool(aligned and length <= CURVE_GAP and chord @ before >= 0)
