"""What the eigen-solvers take and give.

A problem is a matrix function of z that is analytic for |z| < REACH and varies on a scale of about 1. The caller
maps the region that it cares about onto the unit disc.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

from parbic.arrays import Complex, Mask
from parbic.linalg.blocks import Matrix
from parbic.parallel.team import Team

REACH = 1.4


class Reduced(NamedTuple):
    """A matrix from which unknowns were eliminated, and the logarithm of what that took out of its determinant.

    The matrix may have poles, which would cancel zeros in a count. Its determinant times the factor has none.
    """

    matrix: Matrix
    log_factor: complex


# Points (n,) to their n matrices. Large ones should be made one by one, as they are asked for.
MatrixFunction: TypeAlias = Callable[[Complex], Iterable[Complex | Reduced]]
# Which of these points lie within this distance of where the caller wants eigenvalues. It may err towards yes.
Wanted: TypeAlias = Callable[[Complex, float], Mask]


def matrices(function: MatrixFunction, points: Complex) -> list[Matrix]:
    return [each.matrix if isinstance(each, Reduced) else each for each in function(points)]


@dataclass(frozen=True)
class Root:
    """An eigenvalue, and how far rounding may have moved it."""

    value: complex
    noise: float


@dataclass(frozen=True)
class Found:
    """Eigenvalues, repeated by multiplicity, and whether the argument principle confirms that none is missing.

    `solves` counts the matrices that the search made, on all ranks together.
    """

    roots: tuple[Root, ...]
    complete: bool
    solves: int = 0


class EigenSolver(Protocol):
    @property
    def collective(self) -> bool:
        """Whether a team speeds up one search. If not, its ranks should each take searches of their own."""

    def search(self, function: MatrixFunction, wanted: Wanted, team: Team, most_solves: float = math.inf) -> Found:
        """Every eigenvalue in the unit disc that is wanted, or close to points that are.

        No further circle is begun after `most_solves`, and the result is then incomplete.
        """

    def refine(self, function: MatrixFunction, guesses: Sequence[complex]) -> list[Root | None]:
        """The eigenvalue near each guess, or None. Guesses that lie together get different eigenvalues."""
