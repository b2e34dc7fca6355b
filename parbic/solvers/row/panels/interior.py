"""The slabs at one k, with all unknowns eliminated that the Bloch phase and the flat layers do not reach."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg.condense import EXTRA
from parbic.parallel.team import Team
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.panels.groups import TeamGroup, WholeGroup, eliminated
from parbic.solvers.row.panels.numbering import Element, Group, Numbering


class Setting(NamedTuple):
    """What the slabs depend on besides k: the k and the C at the centre of a chart, and C itself."""

    centre: complex
    central_lateral: complex
    lateral: complex


class Interior:
    """Each region takes the kernel whose spurious poles lie on the other side of the real axis from the chart's centre.

    `accuracy` is that of any compression, which the team shares. Making it is collective, and using it is not.
    """

    def __init__(self, numbering: Numbering, k: complex, setting: Setting, accuracy: float, team: Team) -> None:
        self.numbering = numbering
        self.k = k
        self._setting = setting
        self._groups: list[WholeGroup | TeamGroup] = []
        for group in numbering.groups:
            kernels = [self.kernel(element) for element in group.elements]
            self._groups.append(eliminated(group, k, kernels, accuracy, team))
        self._folded = [_folded(group, made.condensed.matrix) for group, made in self._each_group()]
        self.log_factor = sum(made.log_factor for made in self._groups)

    @property
    def route(self) -> str:
        """What eliminated the slabs. Where only the large ones took another solver than LAPACK, it is that one."""
        return next((made.route for made in self._groups if made.route != "lapack"), "lapack")

    def kernel(self, element: Element) -> Kernel:
        centre, central_lateral, lateral = self._setting
        return Kernel.around(centre * element.region.medium.fixed(centre).slowest_index, central_lateral, lateral)

    def _each_group(self) -> Iterator[tuple[Group, WholeGroup | TeamGroup]]:
        return zip(self.numbering.groups, self._groups, strict=True)

    def blocks(self, beta: complex) -> list[tuple[Index, Index, Complex]]:
        """The slabs' part of F, as rows, columns and entries."""
        phase = np.exp(1j * beta)
        return [(rows, rows, same + phase * ahead + ahead.T / phase) for rows, same, ahead in self._folded]

    def unknowns(self, vector: Complex, beta: complex) -> list[Complex]:
        """Each region's (u, q), from F's unknowns."""
        return self.unfolded_unknowns(np.outer([1, np.exp(1j * beta)], vector))

    def unfolded(self) -> list[tuple[Group, Complex]]:
        """Each group with its matrix, in which the two sides of the cell are not yet joined by a Bloch phase."""
        return [(group, made.condensed.matrix) for group, made in self._each_group()]

    def unfolded_unknowns(self, values_by_shift: Complex) -> list[Complex]:
        """Each region's (u, q), from F's unknowns by (unshifted or shifted, row)."""
        found: dict[Element, Complex] = {}
        for group, made in self._each_group():
            kept = values_by_shift[group.shifted.astype(int), group.rows]
            values = np.append(kept[:-EXTRA], made.condensed.recovery(kept))
            for index, (element, where) in enumerate(zip(group.elements, group.positions, strict=True)):
                own = np.zeros(len(element.free), dtype=complex)
                own[element.free] = values[where] * element.scales
                found[element] = made.boundary_data(index, own)
        return [found[element] for element in self.numbering.elements]

    def form_by_k(self, first: list[Complex], second: list[Complex]) -> complex:
        """d/dk of the slabs' part of the weak form, between two results of `unknowns`."""
        data = dict(zip(self.numbering.elements, zip(first, second, strict=True), strict=True))
        total = 0j
        for group, made in self._each_group():
            for index, element in enumerate(group.elements):
                total += made.slope(index, *data[element])
                total += element.region.local_slope(self.k, self._setting.lateral, *data[element])
        return total


def _folded(group: Group, matrix: Complex) -> tuple[Index, Complex, Complex]:
    """F's rows, the entries between unknowns in one period, and those that reach into the next."""
    rows, where = np.unique(group.rows, return_inverse=True)
    here = np.flatnonzero(~group.shifted)
    there = np.flatnonzero(group.shifted)
    same, ahead = np.zeros((2, len(rows), len(rows)), dtype=complex)
    for target, first, second in ((same, here, here), (same, there, there), (ahead, here, there)):
        target[np.ix_(where[first], where[second])] += matrix[np.ix_(first, second)]
    return rows, same, ahead
