"""Straight elements inscribed in a cell's curves, held as a `Boundary` whose nodes are their midpoints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic import limits
from parbic.arrays import Index, Real
from parbic.errors import InputError
from parbic.geometry.curves import ClosedCurve, PiecewiseCurve, Trace
from parbic.solvers.row.bem.boundary import Boundary
from parbic.structure.row.painted.cell import Cell

FEWEST_ON_SMOOTH_LOOP = 4
# Element ends crowd towards a joint like the square of their number. That is enough for first order at a corner.
# The Nyström grading would put neighbours of very unequal length there, which midpoint collocation cannot bear.
GRADING = 2


@dataclass(frozen=True, eq=False)
class _Divided(PiecewiseCurve):
    """The same outline, with a parameter whose `count` equal steps include every joint."""

    count: int

    @cached_property
    def _shares(self) -> Index:
        return _apportion(self.count, super()._shares, np.ones(len(self.joints), dtype=int))

    @cached_property
    def grading(self) -> int:
        return GRADING

    @property
    def outline_count(self) -> int:
        undivided = PiecewiseCurve(self.joints, self.turns).outline_count
        return self.count * math.ceil(undivided / self.count)


def fewest_elements(cell: Cell) -> Index:
    curves = (loop.curve for loop in cell.loops)
    return np.array([len(c.joints) if isinstance(c, PiecewiseCurve) else FEWEST_ON_SMOOTH_LOOP for c in curves])


def element_counts(cell: Cell, total: int) -> tuple[int, ...]:
    """Exactly `total` elements, shared among the loops by length.

    Where the total allows, each loop gets a multiple of its curve's quantum, which keeps its symmetries.
    """
    limits.NODES.check(total)
    curves = [loop.curve for loop in cell.loops]
    fewest = fewest_elements(cell)
    if total < fewest.sum():
        raise InputError(f"This cell needs at least {fewest.sum()} elements, not {total}. Ask for more.")
    lengths = np.array([np.abs(points - np.roll(points, 1)).sum() for points in cell.outlines])
    unit = math.lcm(*(curve.quantum for curve in curves))
    if total % unit or total < unit * len(curves):
        unit = 1
    fewest_units = np.ceil(fewest / unit).astype(int)
    units = _apportion(total // unit, lengths, fewest_units)
    return tuple(unit * int(count) for count in units)


def _apportion(total: int, weights: Real | Index, fewest: Index) -> Index:
    """Whole numbers of at least `fewest` that sum to `total`, as nearly in proportion to the weights as can be."""
    ideal = total * weights / weights.sum()
    counts = np.maximum(np.floor(ideal + 1e-9).astype(int), fewest)
    while counts.sum() < total:
        counts[np.argmax(ideal - counts)] += 1
    while counts.sum() > total:
        counts[np.argmax(np.where(counts > fewest, counts / ideal, 0))] -= 1
    return counts


def element_boundary(cell: Cell, counts: Sequence[int]) -> Boundary:
    """`counts[i]` elements on loop i. An element's chord is its node's velocity times the parameter's step.

    The boundary's cell has the same shapes as `cell`, parametrised so that node j lies at step j + ½.
    """
    loops = [replace(loop, curve=_divided(loop.curve, count)) for loop, count in zip(cell.loops, counts, strict=True)]
    traces = [_chords(loop.curve, count) for loop, count in zip(loops, counts, strict=True)]
    return Boundary.joined(replace(cell, loops=tuple(loops)), traces)


def _divided(curve: ClosedCurve, count: int) -> ClosedCurve:
    return _Divided(curve.joints, curve.turns, count) if isinstance(curve, PiecewiseCurve) else curve


def _chords(curve: ClosedCurve, count: int) -> Trace:
    step = 2 * np.pi / count
    ends = curve.trace(np.arange(count) * step)
    chords = (np.roll(ends.anchor, -1) - ends.anchor) + (np.roll(ends.offset, -1) - ends.offset)
    return Trace(ends.anchor, ends.offset + chords / 2, chords / step, np.zeros(count, dtype=complex))
