"""One eigenvalue on each of a sequence of discretisations: more elements, or higher truncation orders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from parbic.bem.constant.mesh import element_counts
from parbic.linalg.hierarchical import solver as hierarchical
from parbic.parallel.team import Team
from parbic.periodic.loops import LoopDiscretisation
from parbic.periodic.roots.charts import Plane
from parbic.periodic.roots.eigenproblem import Eigenproblem


@dataclass(frozen=True)
class ConvergenceStep:
    """One size of a study. `beta` is None where it has no mode near the spectral one.

    blocks: the independent systems into which symmetry split the boundary matrix.
    compression_error: the norm of what the hierarchical solver changed in the matrix. β changes by less, as a rule.
    """

    size: int
    beta: complex | None
    linear_solver: str
    blocks: int
    compression_error: float = 0.0


def over_elements(
    base: LoopDiscretisation, counts: Sequence[int], k: complex, guess: complex, team: Team, symmetry: bool
) -> Iterator[ConvergenceStep]:
    """A step for each number of elements. The memory for all is checked before the first is computed. Collective."""
    for count in reversed(counts):
        with_elements(base, count).require_memory(team, symmetry, fields=False)
    return (_step(count, *_solved(with_elements(base, count), k, team, symmetry), guess, symmetry) for count in counts)


def over_orders(
    base: LoopDiscretisation, orders: Sequence[int], k: complex, guess: complex, team: Team, symmetry: bool
) -> Iterator[ConvergenceStep]:
    """A step for each truncation order. S is made once, at the highest: that of a lower order is its middle."""
    highest = replace(base, order=max(orders))
    highest.require_memory(team, symmetry, fields=False)
    full, error = _solved(highest, k, team, symmetry)
    for order in orders:
        yield _step(
            order, replace(full, discretisation=replace(base, order=order), _fuller=full), error, guess, symmetry
        )


def _solved(discretisation: LoopDiscretisation, k: complex, team: Team, symmetry: bool) -> tuple[Eigenproblem, float]:
    """The problem in β with its operator made, and the error of any compression."""
    problem, error = Eigenproblem(discretisation, Plane("beta", k), team), 0.0
    if discretisation.route(symmetry) == hierarchical.ROUTE:
        vars(problem)["at_fixed_k"], error = discretisation.scattering_operator(k, team)
    else:
        vars(problem)["at_fixed_k"] = discretisation.operator(k, team, split=symmetry)
    return problem, error


def _step(size: int, problem: Eigenproblem, error: float, guess: complex, symmetry: bool) -> ConvergenceStep:
    assert isinstance(problem.discretisation, LoopDiscretisation)
    located, blocks = problem.nearest(guess), problem.discretisation.blocks(symmetry)
    return ConvergenceStep(size, located.value if located else None, problem.linear_solver, blocks, error)


def with_elements(base: LoopDiscretisation, count: int) -> LoopDiscretisation:
    """Exactly this many constant elements."""
    counts = element_counts(base.cell, count)
    return replace(base, settings=replace(base.settings, bem="constant", nodes=count), counts=counts, kept={})
