"""Müller's equations, apart from their quadrature.

Each side of a loop gives an equation for u and one for ∂u/∂ν. Adding the two sides cancels the hypersingular parts,
and leaves no fictitious frequency. A hard or soft loop has one side only. It takes the Burton–Miller combination of
that side's two equations, and its boundary condition as the other row.

Sources: C. Müller, Foundations of the Mathematical Theory of Electromagnetic Waves, Springer (1969);
A. J. Burton and G. F. Miller, Proc. R. Soc. Lond. A 323, 201 (1971).
"""

import numpy as np

from parbic.arrays import Complex, Index
from parbic.solvers.row.bem.system import ALL, BoundarySystem


class MullerSystem(BoundarySystem):
    def sides(self, loop: int) -> list[tuple[int, complex, complex]]:
        """(region, wavenumber, density) for each side of the loop that holds a fluid."""
        regions = (loop, self.boundary.cell.loops[loop].parent)
        return [(region, *fluid) for region in regions if (fluid := self.fluid(region))]

    def jump(self, loop: int) -> Complex:
        """The terms without an integral: half of u and of ρφ from each side."""
        terms = np.zeros((2, 2), dtype=complex)
        for _, _, density in self.sides(loop):
            terms += np.diag([0.5, density / 2])
        return terms

    def condition(self, loop: int) -> Complex:
        """The boundary condition of a wall, to be added after `combine`."""
        filling = self.boundary.cell.filling(loop)
        return np.array([[filling == "soft", filling == "hard"], [0, 0]], dtype=complex)

    def combine(self, loop: int, nodes: Index | slice, rows: Complex) -> None:
        """On a wall, turn the two equations of these nodes into one, in place."""
        if self.fluid(loop) is None:
            [(_, k, _)] = self.sides(loop)
            # The added constant keeps the equation unique as k → 0.
            coupling = -1j * (k + 1) * self.boundary.speeds[nodes]
            rows[:, 1] += (coupling * rows[:, 0].T).T
            rows[:, 0] = 0

    def load(self, incident: Complex, nodes: Index | slice = ALL) -> Complex:
        rows = incident.copy()
        numbers = np.arange(self.boundary.size)[nodes]
        ends = np.searchsorted(numbers, np.append(0, np.cumsum(self.boundary.counts)))
        for loop in np.flatnonzero(np.diff(ends)).tolist():
            own = slice(ends[loop], ends[loop + 1])
            self.combine(loop, numbers[own], rows[own])
        return rows
