"""The plane waves above (+) and below (−) the row: Σ_m c_m^± exp(i(β_m x₁ ± γ_m x₂)), about the cell's centre."""

import numpy as np

from parbic.arrays import Complex, Index

# The series is used from this far beyond the scatterers, where about 80 orders give every digit.
CLEARANCE = 0.15
# Abscissae this close differ only by the rounding of x₁ a few cells along the row.
SAME = 2.0**-47
# Points evaluated at once, which bounds the memory of a large picture.
BATCH_POINTS = 10_000


def plane_waves(along: Complex, across: Complex, points: Complex) -> Complex:
    """exp(i(along x₁ + across x₂)) and its ∂₁ and ∂₂, by (3, waves, points)."""
    values = np.exp(1j * (np.outer(along, points.real) + np.outer(across, points.imag)))
    return np.stack([values, 1j * along[:, None] * values, 1j * across[:, None] * values])


def distinct(points: Complex) -> tuple[Complex, Index]:
    """Points that are one to rounding, as the same pixel of two cells is, and which of them each point is."""
    _, first, back = np.unique(np.rint(points.real / SAME) + 1j * points.imag, return_index=True, return_inverse=True)
    return points[first], back
