"""Eigenvalues that lie together, or one alone, in few solves: the small μ of F x = −μ F′ x, for all of them at once.

This is the method of successive linear problems (Ruhe, SIAM Journal on Numerical Analysis 10 (1973) 674–689), with
subspace iteration for the linear ones. It converges quickly to a repeated eigenvalue that has a full set of vectors, as
those of a symmetry do, and fails at a defective one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.covering import clusters
from parbic.eigen.newton import ITERATIONS, LONGEST_STEP, SLOPE_STEP
from parbic.eigen.problem import REACH, MatrixFunction, Root, matrices
from parbic.linalg.blocks import Matrix, factor
from parbic.linalg.lu import probes

# The subspace has so many vectors more than eigenvalues are wanted, and is improved so many times.
SPARE_VECTORS = 2
SWEEPS = 4
# A step leaves at most this share of its length as error. Estimates that lie further apart are different eigenvalues.
LEFT_BY_STEP = 0.1
# The rounding of an eigenvalue, in the unit disc.
LEAST_NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class _Linearised:
    """F and its slope at z."""

    z: complex
    matrix: Matrix
    slope: Matrix

    def moved_to(self, function: MatrixFunction, z: complex) -> _Linearised:
        [matrix] = matrices(function, np.array([z]))
        step = z - self.z
        return _Linearised(z, matrix, (matrix - self.matrix) / step if abs(step) >= SLOPE_STEP else self.slope)

    def steps(self, count: int) -> Complex | None:
        """The shortest so many steps to an eigenvalue of the linear problem."""
        factored = factor(self.matrix)
        size = self.matrix.shape[0]
        images = probes(size, min(size, count + SPARE_VECTORS))
        for _ in range(SWEEPS):
            basis = np.linalg.qr(images)[0]
            images = factored.solve(self.slope @ basis)
            if not np.isfinite(images).all():
                return None
        inverses = np.linalg.eigvals(basis.conj().T @ images)
        largest = inverses[np.argsort(-np.abs(inverses))[:count]]
        return -1 / largest if len(largest) == count and largest.all() else None


def refine_together(function: MatrixFunction, guesses: Complex, last_step: float) -> list[Root] | None:
    """An eigenvalue for each of the guesses, or None. The iteration ends with a step no longer than `last_step`."""
    z = complex(guesses.mean())
    matrix, ahead = matrices(function, np.array([z, z + SLOPE_STEP]))
    start = _Linearised(z, matrix, (ahead - matrix) / SLOPE_STEP)
    roots = _iterated(function, start, len(guesses), last_step, ITERATIONS)
    return roots and _matched(guesses, roots)


def _iterated(
    function: MatrixFunction, here: _Linearised, count: int, last_step: float, left: int
) -> list[Root] | None:
    for iteration in range(left):
        steps = here.steps(count)
        if steps is None:
            return None
        longest = float(np.abs(steps).max())
        if longest <= last_step:
            return [Root(here.z + step, max(LEFT_BY_STEP * longest, LEAST_NOISE)) for step in steps.tolist()]
        groups = clusters(steps, LEFT_BY_STEP * longest)
        if len(groups) > 1:
            return _each_group(function, here, [steps[group] for group in groups], last_step, left - iteration - 1)
        step = complex(steps.mean()) * min(1.0, LONGEST_STEP / longest)
        if abs(here.z + step) > 0.95 * REACH:
            return None
        here = here.moved_to(function, here.z + step)
    return None


def _each_group(
    function: MatrixFunction, here: _Linearised, groups: list[Complex], last_step: float, left: int
) -> list[Root] | None:
    """Each must end nearer to its own estimate than to another's, or two could have reached one eigenvalue."""
    centres = here.z + np.array([steps.mean() for steps in groups])
    if np.abs(centres).max() > 0.95 * REACH:
        return None
    roots = []
    for number, steps in enumerate(groups):
        found = _iterated(function, here.moved_to(function, complex(centres[number])), len(steps), last_step, left)
        if found is None or any(np.abs(centres - root.value).argmin() != number for root in found):
            return None
        roots += found
    return roots


def _matched(guesses: Complex, roots: list[Root]) -> list[Root]:
    """In the order of the guesses that they are nearest to."""
    if len(roots) == 1:
        return roots
    from scipy.optimize import linear_sum_assignment

    squares = np.abs(np.subtract.outer(guesses, [root.value for root in roots])) ** 2
    return [roots[column] for column in linear_sum_assignment(squares)[1]]
