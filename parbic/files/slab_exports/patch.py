"""Where the cells of an exported slab stand: in rows along x, which start as near to x = 0 as the lattice allows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Index
from parbic.geometry.lattice import Lattice
from parbic.structure.row.workshop.top_view import nearest_step

# In periods: a row that starts this near to x = 0 starts there.
IN_LINE = 1e-9
# The rows fall into no more than this many rectangular arrays. Beyond that, each row is an array of its own.
MOST_ARRAYS = 12


@dataclass(frozen=True)
class Patch:
    """`starts` holds the first cell of each of the first rows. Those rows repeat, each time higher by `rise`."""

    columns: int
    rows: int
    pitch: float
    starts: tuple[complex, ...]
    rise: float

    @classmethod
    def of(cls, lattice: Lattice, columns: int, rows: int) -> Patch:
        """In periods."""
        second = lattice.second if lattice.second.imag > 0 else -lattice.second
        starts = np.arange(rows + 1) * second
        starts -= np.floor(starts.real + IN_LINE)
        in_line = np.flatnonzero(np.abs(starts.real[1 : MOST_ARRAYS + 1]) < IN_LINE)
        count = int(in_line[0]) + 1 if in_line.size else rows
        return cls(columns, rows, 1.0, tuple(starts[:count].tolist()), count * second.imag)

    @property
    def cells(self) -> int:
        return self.columns * self.rows

    @property
    def row_pitch(self) -> float:
        return self.rise / len(self.starts)

    @property
    def ends(self) -> Complex:
        """The first and the last cell of every row."""
        return self.shifts(np.add.outer(self.columns * np.arange(self.rows), [0, self.columns - 1]).ravel())

    def shifts(self, cells: int | Index) -> Complex:
        """Where these cells stand. They are numbered row by row."""
        row, column = np.divmod(cells, self.columns)
        repeat, first = np.divmod(row, len(self.starts))
        return np.take(self.starts, first) + column * self.pitch + 1j * self.rise * repeat

    def rows_like(self, first: int) -> int:
        """How many rows repeat one of the first."""
        return len(range(first, self.rows, len(self.starts)))

    def scaled(self, scale: float) -> Patch:
        starts = tuple(scale * start for start in self.starts)
        return replace(self, pitch=scale * self.pitch, starts=starts, rise=scale * self.rise)

    def rounded(self) -> Patch:
        """With every cell at whole numbers."""
        starts = nearest_step(np.real(self.starts)) + 1j * nearest_step(np.imag(self.starts))
        pitch, rise = nearest_step(np.array([self.pitch, self.rise])).tolist()
        return replace(self, pitch=pitch, starts=tuple(starts.tolist()), rise=rise)
