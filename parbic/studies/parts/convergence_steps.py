"""One eigenvalue on each of a sequence of discretisations: more elements, or higher truncation orders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from parbic.parallel.team import Team
from parbic.problem.discretisation import Discretisation
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem


@dataclass(frozen=True)
class ConvergenceStep:
    """One size of a study. `beta` is None where it has no mode near the spectral one.

    blocks: the independent systems into which symmetry split the boundary matrix.
    compression_error: the norm of what the hierarchical solver changed in the matrix. β changes by less, as a rule.
        On panels it is the accuracy that the solver was asked for.
    unknowns: the nodes or elements that were used. Panels can only come near to a given number.
    omega: for a slab, where it is the unknown and `size` is the level.
    """

    size: int
    beta: complex | None
    linear_solver: str
    blocks: int
    compression_error: float = 0.0
    unknowns: int | None = None
    omega: complex | None = None


def over_elements(
    base: Discretisation, counts: Sequence[int], k: complex, guess: complex, team: Team
) -> Iterator[ConvergenceStep]:
    """A step for each number of elements. None is computed unless all fit in memory. The call is collective."""
    for count in reversed(counts):
        base.with_elements(count).require_memory(team)

    def step(count: int) -> ConvergenceStep:
        problem = Eigenproblem(base.with_elements(count), Plane("beta", k), team)
        return _step(count, problem, problem.at_fixed_k.compression_error, guess)

    return map(step, counts)


def over_orders(
    base: Discretisation, orders: Sequence[int], k: complex, guess: complex, team: Team
) -> Iterator[ConvergenceStep]:
    """A step for each truncation order. On loops S is made once, at the highest: a lower order's is its middle."""
    highest = Eigenproblem(base.with_order(max(orders)), Plane("beta", k), team)
    for order in orders:
        problem = replace(highest, discretisation=base.with_order(order), fuller=highest)
        yield _step(order, problem, highest.at_fixed_k.compression_error, guess)


def _step(size: int, problem: Eigenproblem, compression_error: float, guess: complex) -> ConvergenceStep:
    located = problem.nearest(guess)
    return ConvergenceStep(
        size=size,
        beta=located.value if located else None,
        linear_solver=problem.linear_solver,
        blocks=problem.discretisation.blocks,
        compression_error=compression_error,
        unknowns=sum(problem.discretisation.counts),
    )
