"""Newton's method for one eigenvalue: each step solves the linearised problem F x = μ F′ x for its smallest μ.

This is the method of successive linear problems: Ruhe, "Algorithms for the nonlinear eigenvalue problem", SIAM Journal
on Numerical Analysis 10 (1973) 674–689.
"""

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import REACH, MatrixFunction, Root, matrices
from parbic.linalg.blocks import Matrix, factor
from parbic.linalg.lu import probes

# F′ is a divided difference over at least this distance. It sets the rate of convergence, not the limit.
SLOPE_STEP = 1e-5
# After a step this short, the next would be shorter by the factor SLOPE_STEP, and so below rounding.
LAST_STEP = 1e-11
LONGEST_STEP = 0.3
ITERATIONS = 14
# The entries of F carry the rounding of the sums and solves that made them.
ENTRY_NOISE = 2e-14
# A value that a further step would move by more than this is no eigenvalue.
UNSETTLED = 1e-5


@dataclass(frozen=True)
class _Step:
    step: complex
    noise: float
    vectors: Complex  # right and left


def newton(function: MatrixFunction, guess: complex) -> tuple[complex, Root | None]:
    """The last iterate, and the eigenvalue if it converged. Near a multiple root it does not."""
    z = guess
    matrix, ahead = matrices(function, np.array([z, z + SLOPE_STEP]))
    slope = (ahead - matrix) / SLOPE_STEP
    vectors = probes(matrix.shape[0], 2).T
    for iteration in range(ITERATIONS):
        found = _step(matrix, slope, vectors, sweeps=1 if iteration else 3)
        if found is None:
            break
        if abs(found.step) <= max(LAST_STEP, min(found.noise, SLOPE_STEP)):
            z += found.step
            # Large noise points to a second root nearby, and then a one-sided slope would understate it.
            return z, Root(z, found.noise if found.noise < LAST_STEP else rounding_noise(function, z))
        step = found.step * min(1.0, LONGEST_STEP / abs(found.step))
        vectors = found.vectors
        if abs(z + step) > 0.95 * REACH:
            break
        z += step
        previous = matrix
        [matrix] = matrices(function, np.array([z]))
        if abs(step) >= SLOPE_STEP:
            slope = (matrix - previous) / step
    return z, None


def rounding_noise(function: MatrixFunction, eigenvalue: complex) -> float:
    """How far the rounding of F's entries may move an eigenvalue. At a double root it is about their square root."""
    return _noise(_central_step(function, eigenvalue))


def remaining_error(function: MatrixFunction, eigenvalue: complex) -> float:
    """The error of an eigenvalue that was found otherwise. At a double root, a step covers half the way."""
    found = _central_step(function, eigenvalue)
    return _noise(found) + (2 * abs(found.step) if found and abs(found.step) > found.noise else 0)


def _central_step(function: MatrixFunction, z: complex) -> _Step | None:
    behind, matrix, ahead = matrices(function, z + SLOPE_STEP * np.array([-1, 0, 1], dtype=complex))
    return _step(matrix, (ahead - behind) / (2 * SLOPE_STEP), probes(matrix.shape[0], 2).T, sweeps=1)


def _noise(found: _Step | None) -> float:
    return min(found.noise if found else math.inf, 10 * math.sqrt(ENTRY_NOISE))


def _step(matrix: Matrix, slope: Matrix, vectors: Complex, sweeps: int) -> _Step | None:
    """Inverse iteration from both sides, then the Rayleigh quotient."""
    factored = factor(matrix)
    right, left = vectors
    for _ in range(sweeps):
        right = factored.solve(slope @ right)
        left = factored.solve(left @ slope, transposed=True)
        right_size = np.linalg.norm(right)
        left_size = np.linalg.norm(left)
        if not 0 < right_size * left_size < np.inf:
            return None
        right = right / right_size
        left = left / left_size
    denominator = complex(left @ slope @ right)
    if denominator == 0:
        return None
    # F = I − ST is a difference, so its small entries are no more accurate than 1 is.
    sizes = np.abs(matrix) if isinstance(matrix, np.ndarray) else abs(matrix)
    size = float(np.abs(left) @ (sizes @ np.abs(right) + np.abs(right)))
    step = -complex(left @ matrix @ right) / denominator
    return _Step(step, ENTRY_NOISE * size / abs(denominator), np.array([right, left]))
