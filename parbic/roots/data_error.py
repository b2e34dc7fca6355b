"""What measured tables leave uncertain of an eigenvalue.

The eigenvalue is analytic in each index. So one solve with that index raised a little gives its derivative, which
carries the uncertainty of the real and of the imaginary part of the index over to the eigenvalue, to first order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, Eigenvalues
from parbic.structure.materials.optics.continuation import Polynomials

# An index is raised by its own uncertainty, but by enough to show above rounding, and too little to lose the mode.
SMALLEST_RAISE = 1e-7
LARGEST_RAISE = 1e-4
# Both solves share one discretisation, so its error cancels, and it need be no finer than this.
RATE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class DataError:
    """How far off the real and the imaginary part of an eigenvalue may be. They are infinite where that is not known.

    `by_slope` is how far off its derivative in log ω may be, through the slopes of the tables.
    `misfit` is the largest of the tables' own.
    """

    real: float = 0.0
    imag: float = 0.0
    by_slope: float = 0.0
    misfit: float = 0.0


@dataclass(frozen=True)
class MeasuredEigenvalue(Eigenvalue):
    """An eigenvalue of a row with tables."""

    data_error: DataError = DataError()

    @classmethod
    def of(cls, item: Eigenvalue, data_error: DataError) -> MeasuredEigenvalue:
        known = {field.name: getattr(item, field.name) for field in fields(Eigenvalue)}
        return cls(**known, data_error=data_error)


def data_errors(
    posed: OpenProblem,
    omega: complex,
    problem_of: Callable[[OpenProblem], Eigenproblem],
    roots: Sequence[complex | None],
) -> list[DataError]:
    """For eigenvalues of `problem_of` the row whose tables are replaced by their tangents at this frequency."""
    tangents = Polynomials.tangent(posed.tables, omega)
    misfit = max(table.misfit(omega) for table in posed.tables)
    totals = [DataError(misfit=misfit)] * len(roots)
    for table in posed.tables:
        doubt = table.uncertainty(omega)
        if not doubt.size:
            continue
        step = min(max(doubt.size, SMALLEST_RAISE), LARGEST_RAISE)
        problem = problem_of(posed.continued(tangents.raised(table, step)))
        for i, (root, total) in enumerate(zip(roots, totals, strict=True)):
            moved = None if root is None else problem.refine(root)
            if root is None or moved is None:
                totals[i] = DataError(math.inf, math.inf, math.inf, misfit)
                continue
            rate = problem.plane.difference(moved.value, root) / step
            totals[i] = DataError(
                real=total.real + abs(rate.real) * doubt.real + abs(rate.imag) * doubt.imag,
                imag=total.imag + abs(rate.imag) * doubt.real + abs(rate.real) * doubt.imag,
                by_slope=total.by_slope + abs(rate) * doubt.slope,
                misfit=misfit,
            )
    return totals


def with_data_errors(posed: OpenProblem, start: Eigenproblem, found: Eigenvalues) -> Eigenvalues:
    """Eigenvalues β at one real frequency, with what the tables leave uncertain there. `start` is their problem."""
    if not (posed.tables and found.items):
        return found
    k = start.plane.fixed
    settings = start.discretisation.settings
    settings = replace(settings, tolerance=max(settings.tolerance, RATE_TOLERANCE))

    def problem_of(row: OpenProblem) -> Eigenproblem:
        return Eigenproblem(row.discretise(k, settings), Plane("beta", k), start.team)

    unchanged = problem_of(posed)
    roots = [unchanged.refine(item.beta) for item in found.items]
    errors = data_errors(posed, posed.omega(k).real, problem_of, [root.value if root else None for root in roots])
    return replace(found, items=[MeasuredEigenvalue.of(*pair) for pair in zip(found.items, errors, strict=True)])
