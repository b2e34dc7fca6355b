"""A finite set of cells: what stands where, and which pairs are too close for cylinder waves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import InputError
from parbic.geometry.contact import Outline
from parbic.settings import Method
from parbic.structure.row.painted.cell import OUTSIDE, Cell
from parbic.waves.cylinder import wave_order

# Cells whose centres are nearer than this many sums of their radii act on each other through their boundaries.
CLOSE = 1.25
# With the method "periodic", so do all adjacent cells, as in the periodised equation.
ADJACENT = 1.5
# A source within this many radii of a cell's centre drives its boundary directly. Beyond, a series serves.
CLOSE_SOURCE = 2.5
# Refinement raises the order from here if it must. The estimate from the discs alone is far too high for most shapes.
HIGHEST_FIRST_ORDER = 60
# A disc is widened by this factor before it rules out a meeting, as its radius comes from a sampled outline.
DISC_MARGIN = 1.01


@dataclass(frozen=True, eq=False)
class Placement:
    """Cell i holds cells[kinds[i]], with its origin at positions[i]. No kind is empty or unused."""

    cells: tuple[Cell, ...]
    kinds: Index
    positions: Complex
    method: Method = "auto"

    @cached_property
    def centres(self) -> Complex:
        return self.positions + np.array([cell.origin for cell in self.cells], dtype=complex)[self.kinds]

    @cached_property
    def radii(self) -> Real:
        return np.array([cell.radius for cell in self.cells])[self.kinds]

    @cached_property
    def is_row(self) -> bool:
        """Identical cells, one period apart along x₁."""
        return len(self.cells) == 1 and bool(np.all(np.diff(self.positions) == 1))

    def close(self, distance: Real, radii: Real) -> Mask:
        """Whether cells at this distance, with this sum of radii, are coupled through their boundaries."""
        if self.method == "scattering":
            return distance < 0
        least = ADJACENT if self.method == "periodic" else 0.0
        return distance < np.maximum(CLOSE * radii, least)

    def neighbours(self, index: int) -> tuple[Index, Index]:
        """The other cells: the close ones, and the rest."""
        others = np.delete(np.arange(len(self.kinds)), index)
        distances = np.abs(self.centres[others] - self.centres[index])
        close = self.close(distances, self.radii[others] + self.radii[index])
        return others[close], others[~close]

    def order(self, k: complex, tolerance: float) -> int:
        """A first truncation order. Another cell's field has a series that converges like (R / its distance)ⁿ."""
        ratio = 1 / CLOSE_SOURCE
        for index in self._distinct_cells:
            _, far = self.neighbours(index)
            gaps = np.abs(self.centres[far] - self.centres[index]) - self.radii[far]
            ratio = max(ratio, self.radii[index] / gaps.min(initial=math.inf))
        size = abs(k) * self.radii.max()
        geometric = min(0.75 * math.log(tolerance) / math.log(ratio), HIGHEST_FIRST_ORDER)
        return math.ceil(max(geometric + size / 2, wave_order(size, tolerance)))

    def check(self) -> None:
        """Refuse scatterers that touch, and discs that overlap where only cylinder waves may be used."""
        for index in self._distinct_cells:
            distance = np.abs(self.centres[index + 1 :] - self.centres[index])
            meeting = np.flatnonzero(distance <= DISC_MARGIN * (self.radii[index + 1 :] + self.radii[index]))
            for other in (index + 1 + meeting).tolist():
                if not self.is_row and self._touch(index, other):
                    raise InputError(f"The scatterers of cells {index} and {other} touch or overlap. Move them apart.")
                if self.method == "scattering" and distance[other - index - 1] <= self.radii[[index, other]].sum():
                    raise InputError(
                        f"The scattering method needs the enclosing discs to be apart, but those of cells {index} "
                        f"and {other} overlap. Use the method 'auto'."
                    )

    @property
    def _distinct_cells(self) -> range:
        """In a row, the first cell meets every distance that occurs."""
        return range(1 if self.is_row else len(self.kinds))

    def _touch(self, first: int, second: int) -> bool:
        def outlines(index: int) -> list[Outline]:
            cell = self.cells[self.kinds[index]]
            shift = self.centres[index] - self.centres[first]
            return [Outline(cell.loops[loop].curve.moved(1, shift)) for loop in cell.children(OUTSIDE)]

        return any(a.relation(b, 0) != "apart" for a in outlines(first) for b in outlines(second))
