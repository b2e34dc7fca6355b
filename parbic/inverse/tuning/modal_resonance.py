"""A quick, rough search for masks with a resonance of a given Q, by the Fourier modal method.

A shallow etch seldom has a BIC to start from, since it radiates up and down nearly alike. With waves leaving in open
orders, the equations A are square and complex, and singular at a resonance. Its distance δ from the wanted frequency is
the least root of A + δ ∂A, as in one step of the method of Ruhe, SIAM J. Numer. Anal. 10, 674 (1973).
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Real
from parbic.inverse.tuning.modal import DIFFERENCE, ModalModel, ModalPoint
from parbic.inverse.tuning.modal_equations import transposed
from parbic.inverse.tuning.room import BetaLine
from parbic.inverse.variables.mask import Mask

# Above this Q a resonance lies so near a BIC that the search for BICs gives the better starts.
HIGHEST_Q = 1e6
# The weight of the relative miss in 1/√Q beside that in kL. It is small, so that the frequency is met first.
QUALITY_WEIGHT = 0.01
# So many squarings raise a matrix to the 32nd power, which leaves its largest eigenvalue alone.
SQUARINGS = 5


class ResonanceModel(ModalModel):
    # The model itself errs by more than this.
    solved_below = 3e-4

    def __init__(self, mask: Mask, k: float, wanted: BetaLine, quality: float) -> None:
        super().__init__(mask, k, wanted, outgoing=True)
        self._higher = ModalModel(mask, k * (1 + DIFFERENCE), wanted, outgoing=True)
        self._higher._orders = self._orders
        self._quality = quality

    def _linearised(self, vectors: Real, to_beat: Real) -> list[ModalPoint]:
        matrices = self._matrices(vectors)
        slopes = (self._higher._matrices(vectors) - matrices) / DIFFERENCE
        right, left = _nearest_vectors(matrices, slopes)
        energy = (left @ slopes @ right)[:, 0, 0]

        def distance(of: Complex) -> Complex:
            """δ, relative to the frequency. It is of first order in a change of the matrices."""
            return -(left @ of @ right)[:, 0, 0] / energy

        own = distance(matrices)
        moves = DIFFERENCE * np.eye(vectors.shape[1])[self._free]
        changes = np.column_stack([distance(self._matrices(vectors + move)) - own for move in moves]) / DIFFERENCE
        # 1/√Q is linear in the amplitudes.
        leak = np.sqrt(2 * self._quality * np.abs(own.imag)) + DIFFERENCE
        leak_slopes = changes.imag * (self._quality * np.sign(own.imag) / leak)[:, None]
        residuals = np.column_stack([self._k * own.real, QUALITY_WEIGHT * (leak - 1)])
        jacobians = np.stack([self._k * changes.real, QUALITY_WEIGHT * leak_slopes], axis=1)
        return list(map(ModalPoint, vectors, np.linalg.norm(residuals, axis=1).tolist(), residuals, jacobians))


def _nearest_vectors(matrices: Complex, slopes: Complex) -> tuple[Complex, Complex]:
    """The right and the left null vector of A + δ ∂A at its least δ, as columns and rows by mask."""
    inverses = np.linalg.inv(matrices)
    power = inverses @ slopes
    for _ in range(SQUARINGS):
        power = power / np.abs(power).max(axis=(1, 2), keepdims=True)
        power = power @ power
    # The power has rank one, so any mixture of its columns is the right vector.
    mixture = np.cos(np.arange(power.shape[1]) ** 2.0)[:, None]
    return power @ mixture, transposed(mixture) @ power @ inverses
