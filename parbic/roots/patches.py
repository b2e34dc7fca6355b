"""Cutting a region of k into patches, over each of which measured tables are close to polynomials.

Contour integrals then see analytic materials without poles. What they find is only a list of guesses, so a patch
needs to match the smoothed tables no better than Newton's method needs a guess.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from parbic.arrays import Complex, Real
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import LARGEST, WEDGE, Box
from parbic.structure.materials.optics.continuation import MeasuredIndex, Polynomials

# On the real axis, a polynomial may miss the index by this share, beyond what the data themselves leave uncertain.
MISS_ON_AXIS = 2e-3
# Off the axis it may move a mode by this share of its half-width more.
MISS_PER_DEPTH = 0.1
HIGHEST_DEGREE = 5
# A patch is compared with the tables on a grid of this many columns and rows.
PROBE_COLUMNS = 9
PROBE_ROWS = 4
# Along its edge nearest the real axis it is also compared at the rows of the tables, or at so many of them.
MOST_TABLE_ROWS = 100
# A patch is not split below this share of |k| from its middle to its corners.
SMALLEST_PATCH = 4e-3
# Where the data leave this share of the index uncertain, they say nothing of a mode.
UNDECIDED = 0.15
# The depth at which that begins is found in steps of this ratio, and no more steps than this.
DEPTH_RATIO = 0.8
DEPTH_STEPS = 20
# It is found anew for each column of the region, whose sides differ by this ratio.
COLUMN_RATIO = 1.4
# Patches are split off centre, so that no new edge falls on the real axis, where bound states lie.
OFF_CENTRE = 0.03


@dataclass(frozen=True)
class StandIn:
    """A box of k and the row that stands in there. Its modes lie within `margin` of those of the smoothed tables."""

    box: Box
    posed: OpenProblem
    margin: float

    @property
    def largest_disc(self) -> float:
        """A polynomial means nothing far outside its patch, so no contour may reach there."""
        return min(LARGEST, abs(self.searched.high - self.searched.low)) if self.posed.tables else LARGEST

    @property
    def searched(self) -> Box:
        """The box with its margin. Above the real axis there is nothing to find, unless the box reaches there."""
        margin = min(self.margin, abs(self.box.size) / 2, self.box.low.real / 4)
        top = self.box.high.imag + margin
        top = top if self.box.high.imag > 0 else min(top, 0.0)
        return Box(self.box.low - margin * (1 + 1j), complex(self.box.high.real + margin, top))


def patches_of(posed: OpenProblem, boxes: Sequence[Box]) -> list[StandIn]:
    """Patches that cover these boxes. A row without tables needs no more than the boxes themselves."""
    if not posed.tables:
        return [StandIn(box, posed, 0.0) for box in boxes]
    found = []
    pending = list(boxes)
    while pending:
        box = pending.pop()
        if max(box.low.imag, -box.high.imag) > WEDGE * box.high.real:
            continue
        patch, close = _fitted(posed, box)
        size = box.high - box.low
        if close or abs(size) / 2 < SMALLEST_PATCH * abs(box.center):
            found.append(patch)
        else:
            pending += box.split(box.center + OFF_CENTRE * size)
    return found


def decided_parts(posed: OpenProblem, region: Box) -> list[Box]:
    """The region, or where the tables do not reach as deep as it does, columns of it that end where they do."""
    if _decided_depth(posed, region) == max(-region.low.imag, region.high.imag):
        return [region]
    count = math.ceil(math.log(region.high.real / region.low.real, COLUMN_RATIO))
    edges = np.geomspace(region.low.real, region.high.real, count + 1)[1:-1]
    parts = []
    for column in region.columns(edges.tolist()):
        depth = _decided_depth(posed, column)
        low = complex(column.low.real, max(column.low.imag, -depth))
        high = complex(column.high.real, min(column.high.imag, depth))
        if low.imag < high.imag:
            parts.append(Box(low, high))
    return parts


def _decided_depth(posed: OpenProblem, region: Box) -> float:
    """The largest |Im k|, up to that of the region, at which the tables still say what the indices are."""
    depth = max(-region.low.imag, region.high.imag)
    columns = np.linspace(region.low.real, region.high.real, PROBE_COLUMNS)
    for _ in range(DEPTH_STEPS):
        omegas = [posed.omega(complex(k, -min(depth, WEDGE * k))) for k in columns]
        if all(is_decided(posed.tables, omega) for omega in omegas):
            break
        depth *= DEPTH_RATIO
    return depth


def is_decided(tables: Sequence[MeasuredIndex], omega: complex) -> bool:
    """Whether the tables say what the indices are at this frequency. One near 0 is known no better than others."""
    return all(table.uncertainty(omega).size <= UNDECIDED * max(abs(table.index(omega)), 1.0) for table in tables)


def _fitted(posed: OpenProblem, box: Box) -> tuple[StandIn, bool]:
    """The patch over this box, and whether it is close enough to the tables."""
    centre = posed.omega(box.center)
    radius = abs(posed.omega(box.high) - centre)
    coefficients = []
    close = True
    largest_miss = 0.0
    for table in posed.tables:
        grid, rows = _probes(posed, box, table)
        omegas = np.append(grid, rows)
        values = np.array([table.tabulated_part(omega).value for omega in omegas.tolist()])
        sizes = np.maximum(np.abs(values + [table.formula_part(omega) for omega in omegas.tolist()]), 1.0)
        doubts = np.array([table.uncertainty(omega).size for omega in grid.tolist()])
        # The least doubt is that nearest the real axis, where the rows lie.
        doubts = np.append(doubts, np.full(len(rows), np.median(doubts.reshape(PROBE_COLUMNS, -1).min(axis=1))))
        allowed = sizes * (MISS_ON_AXIS + MISS_PER_DEPTH * np.abs(np.angle(omegas))) + doubts
        powers, misses = _lowest_degree((omegas - centre) / radius, values, allowed)
        coefficients.append(tuple(powers.tolist()))
        close &= bool(np.all(misses <= allowed))
        largest_miss = max(largest_miss, float((misses / sizes).max()))
    stand_in = posed.continued(Polynomials(centre, radius, posed.tables, tuple(coefficients)))
    # A change of an index by some share moves no mode by a much larger share.
    return StandIn(box, stand_in, 2 * largest_miss * abs(box.high)), close


def _probes(posed: OpenProblem, box: Box, table: MeasuredIndex) -> tuple[Complex, Complex]:
    """The frequencies at which a patch is compared with a table: on a grid, and at the table's rows."""
    columns = np.linspace(box.low.real, box.high.real, PROBE_COLUMNS)
    heights = np.linspace(box.low.imag, box.high.imag, PROBE_ROWS)
    nearest_axis = min(max(0.0, box.low.imag), box.high.imag)
    rows = table.data.omegas / table.scale / posed.omega(1).real
    rows = rows[(box.low.real < rows) & (rows < box.high.real)]
    rows = rows[:: math.ceil(len(rows) / MOST_TABLE_ROWS) or 1]
    grid = np.add.outer(columns, 1j * heights).ravel()
    return grid * posed.omega(1), (rows + 1j * nearest_axis) * posed.omega(1)


def _lowest_degree(places: Complex, values: Complex, allowed: Real) -> tuple[Complex, Real]:
    """The polynomial of the lowest degree that misses no value by more than is allowed, and its misses."""
    for degree in range(1, HIGHEST_DEGREE + 1):
        terms = polynomial.polyvander(places, degree)
        powers = np.linalg.lstsq(terms / allowed[:, None], values / allowed, rcond=None)[0]
        misses = np.abs(terms @ powers - values)
        if np.all(misses <= allowed):
            break
    return powers, misses
