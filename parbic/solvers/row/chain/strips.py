"""The flat layers of one cell, above, between or below its slabs, by finite elements with their inside eliminated.

Along the row the functions are 1 − x, x, and the modes of a string between the cell's two sides. Each mode then meets
only the two sides and itself, so that it is eliminated with one small matrix.

Source: R. E. Lynch, J. R. Rice and D. H. Thomas, Numer. Math. 6, 185 (1964).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.chain.elements import Elements

# ∫ u′v′ and ∫ u v between 1 − x and x.
SIDE_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
SIDE_MASS = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6


class StringModes:
    """The functions along a cell, for x from 0 to 1: those of the two sides, and then the modes.

    squares: each mode's ∫ u′², where ∫ u² is 1.
    overlaps: ∫ u v, by (mode, side).
    """

    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        ones = np.ones(len(elements.middles), dtype=complex)
        stiffness = elements.form(ones, 0 * ones).real[1:-1, 1:-1]
        mass = elements.form(0 * ones, ones).real[1:-1, 1:-1]
        # The inverse problem keeps the digits of the low modes, however short an element is.
        inverses, vectors = linalg.eigh(mass, stiffness)
        self.squares: Real = 1 / inverses
        self._vectors = vectors / np.sqrt(inverses)
        self._x, weights = elements.rule(elements.degree + 1)
        values = self.sampled(self._x)[0]
        self._tests = values[:, 2:].T * weights
        self.overlaps: Real = self._tests @ values[:, :2]

    def sampled(self, x: Real) -> tuple[Real, Real]:
        """The functions and their slopes, by (x, function)."""
        values, slopes = (each[:, 1:-1] @ self._vectors for each in self._elements.sampled(x))
        ones = np.ones(len(x))
        return np.column_stack([1 - x, x, values]), np.column_stack([-ones, ones, slopes])

    def of_lid(self, lid: Elements) -> Real:
        """The modes in each function of a lid, by (mode, function). The lid's cuts must be among its own."""
        modes = self._tests @ lid.sampled(self._x)[0]
        modes[:, [0, -1]] -= self.overlaps
        return modes


class Strip:
    """`mass` and `stiffness` are M and K across the layers, and `lids` says which of their unknowns lie on a lid.

    The unknowns of `matrix` are those on the left side, those on the right side, and then the modes on each lid.
    """

    def __init__(self, string: StringModes, mass: Complex, stiffness: Complex, lids: Index) -> None:
        self._string = string
        self._lids = lids
        self._inner = np.setdiff1d(np.arange(len(mass)), lids)
        self._coupling = stiffness[self._inner]
        forms = string.squares[:, None, None] * mass + stiffness
        self._inverses = np.linalg.inv(forms[:, self._inner[:, None], self._inner])
        # Inside, what each mode does for a value of 1 on a lid, by (mode, inner unknown, lid).
        self._lifts = -self._inverses @ forms[:, self._inner[:, None], lids]

        overlaps = string.overlaps
        summed = np.tensordot(overlaps[:, :, None] * overlaps[:, None], self._inverses, (0, 0))
        through_modes = np.block([[self._coupling.T @ each @ self._coupling for each in row] for row in summed])
        sides = np.kron(SIDE_STIFFNESS, mass) + np.kron(SIDE_MASS, stiffness) - through_modes
        felt = stiffness[:, lids] + self._coupling.T @ self._lifts
        mixed = np.einsum("ms,mul->sulm", overlaps, felt).reshape(len(sides), -1)
        on_lids = forms[:, lids[:, None], lids] + forms[:, lids[:, None], self._inner] @ self._lifts
        own = np.einsum("mab,mn->ambn", on_lids, np.eye(len(overlaps))).reshape(mixed.shape[1], mixed.shape[1])
        self.matrix: Complex = np.block([[sides, mixed], [mixed.T, own]])

    def coefficients(self, unknowns: Complex) -> Complex:
        """The whole field, by (function along the row, unknown across the layers)."""
        count = self._coupling.shape[1]
        sides = unknowns[: 2 * count].reshape(2, count)
        modes = np.zeros((len(self._inverses), count), dtype=complex)
        modes[:, self._lids] = unknowns[2 * count :].reshape(len(self._lids), len(modes)).T
        loads = self._string.overlaps @ sides @ self._coupling.T
        inside = self._lifts @ modes[:, self._lids, None] - self._inverses @ loads[..., None]
        modes[:, self._inner] = inside[..., 0]
        return np.vstack([sides, modes])
