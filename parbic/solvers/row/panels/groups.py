"""The ways to eliminate what lies inside a group of regions: by LAPACK, by PETSc, or hierarchically."""

from __future__ import annotations

import cmath
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg.condense import EXTRA, Condensed, condense
from parbic.linalg.hierarchical import solver as hierarchical
from parbic.linalg.hierarchical.bilinear import bilinear
from parbic.linalg.hierarchical.parts import Part, SumOfParts
from parbic.linalg.shared_parts import condensed_by_petsc
from parbic.parallel.team import Team
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.panels.numbering import Element, Group

# A derivative's entries may be differences, whose rounding no skeleton can follow beyond this.
SLOPE_ACCURACY = 1e-10


class WholeGroup:
    """Each region's fluxes go first, and then the fields that the regions share. `kernels` is by element."""

    def __init__(self, group: Group, k: complex, kernels: list[Kernel]) -> None:
        self.route = "lapack"
        self._elements = group.elements
        self._k = k
        self._kernels = kernels
        self._regions = [each.region.condensed(k, own) for each, own in zip(group.elements, kernels, strict=True)]
        matrix = np.zeros((group.size, group.size), dtype=complex)
        for element, region, where in zip(group.elements, self._regions, group.positions, strict=True):
            own = region.matrix if element.free.all() else region.matrix[element.free][:, element.free]
            matrix[np.ix_(where, where)] += own * np.outer(element.scales, element.scales)
        kept = group.kept_count
        self.condensed = condense(matrix[:kept, :kept], matrix[kept:, :kept], matrix[kept:, kept:], -1)
        self.log_factor = self.condensed.log_factor + sum(region.log_factor for region in self._regions)

    def boundary_data(self, index: int, own: Complex) -> Complex:
        """One region's (u, q), from its own unknowns."""
        region = self._elements[index].region
        own = own[region.leading :]
        return region.boundary_data(own[:-EXTRA], self._regions[index].recovery(own))

    def slope(self, index: int, first: Complex, second: Complex) -> complex:
        """d/dk of one region's operator, between two sets of boundary data."""
        region = self._elements[index].region
        measure = partial(region.operator.bilinear, first=first, second=second)
        return complex(region.slope(self._k, self._kernels[index], measure))


class TeamGroup(ABC):
    """Fields and fluxes go together, and no rank forms a region's whole matrix. Making it is collective.

    `accuracy` is that of any compression. `route` names what did the work.
    """

    def __init__(self, group: Group, k: complex, kernels: list[Kernel], accuracy: float, team: Team) -> None:
        self._elements = group.elements
        self._k = k
        self._kernels = kernels
        self._accuracy = accuracy
        parts = [self._part(*each) for each in zip(group.elements, group.positions, kernels, strict=True)]
        self.condensed, self.route = self._eliminated(SumOfParts(parts, group.kept_count), team)
        # The fluxes' equations carry their region's factor, which the determinant must not.
        regions = zip((element.region for element in group.elements), kernels, strict=True)
        factors = sum(region.operator.size * cmath.log(region.form(k, kernel)[1]) for region, kernel in regions)
        self.log_factor = self.condensed.log_factor - factors

    @abstractmethod
    def _eliminated(self, matrix: SumOfParts, team: Team) -> tuple[Condensed, str]:
        """What is left of the matrix, and the route."""

    def _part(self, element: Element, where: Index, kernel: Kernel) -> Part:
        own = np.flatnonzero(element.free)
        scales = element.scales
        block = element.region.entries(self._k, kernel)

        def entries(rows: Index, columns: Index) -> Complex:
            first = own[rows]
            return block(first, first if rows is columns else own[columns]) * np.outer(scales[rows], scales[columns])

        return _part_on(element.region.operator, where, own - element.region.leading, entries)

    def boundary_data(self, index: int, own: Complex) -> Complex:
        return own[self._elements[index].region.leading :]

    def slope(self, index: int, first: Complex, second: Complex) -> complex:
        region = self._elements[index].region
        every = np.arange(len(first))

        def entries(rows: Index, columns: Index) -> Complex:
            measure = partial(region.operator.entries, rows=rows, columns=columns)
            return region.slope(self._k, self._kernels[index], measure) * scale

        # The entries of a derivative are about those of the matrix over k.
        scale = abs(self._k / region.form(self._k, self._kernels[index])[1])
        matrix = SumOfParts([_part_on(region.operator, every, every, entries)])
        return bilinear(matrix, first, second, max(self._accuracy, SLOPE_ACCURACY)) / scale


class CompressedGroup(TeamGroup):
    def _eliminated(self, matrix: SumOfParts, team: Team) -> tuple[Condensed, str]:
        return hierarchical.condensed(matrix, self._accuracy, team), hierarchical.ROUTE


class PetscGroup(TeamGroup):
    def _eliminated(self, matrix: SumOfParts, team: Team) -> tuple[Condensed, str]:
        return condensed_by_petsc(matrix, team)


def eliminated(group: Group, k: complex, kernels: list[Kernel], accuracy: float, team: Team) -> WholeGroup | TeamGroup:
    """The group at this k, by its own solver. The call is collective."""
    if group.solver == "lapack":
        return WholeGroup(group, k, kernels)
    kind = PetscGroup if group.solver == "petsc" else CompressedGroup
    return kind(group, k, kernels, accuracy, team)


def _part_on(operator: RegionOperator, unknowns: Index, own: Index, entries: Callable[[Index, Index], Complex]) -> Part:
    """`own` holds the operator's numbers for the unknowns. Those that lead its own are negative."""
    return Part(
        unknowns, own >= operator.size, own // operator.degree % len(operator.panels), *operator.panels.discs, entries
    )
