"""A discretisation too large for its matrices to be handed over. It finds the eigenvalues of charts by itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeAlias

from parbic.eigen.problem import EigenSolver, Found, Root, Wanted
from parbic.parallel.team import Team
from parbic.problem.lattice.discretisation import LatticeDiscretisation
from parbic.waves.lattice_bloch import LatticeBloch

# From a place in the unit disc to its point. All the charts of one call have one wavevector.
ChartMap: TypeAlias = Callable[[complex], LatticeBloch]


class SparseDiscretisation(LatticeDiscretisation):
    """The `matrices` of its operators are projections, which hold only around the first point asked of each chart.

    Both calls here are collective. They use the `solver` on small problems of their own.
    """

    @abstractmethod
    def search(
        self, charts: Sequence[tuple[ChartMap, Wanted]], solver: EigenSolver, team: Team, most_solves: float
    ) -> list[Found]:
        """What `EigenSolver.search` gives, for each chart."""

    @abstractmethod
    def refine(
        self, charts: Sequence[tuple[ChartMap, Sequence[complex]]], solver: EigenSolver, team: Team
    ) -> list[list[Root | None]]:
        """What `EigenSolver.refine` gives, for each chart with its guesses."""
