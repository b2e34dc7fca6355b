"""The Rayleigh series of a field on loops, from its boundary data.

Source: Lord Rayleigh, Proc. R. Soc. Lond. A 79, 399 (1907).
"""

import math
from collections.abc import Mapping

import numpy as np

from parbic.arrays import Complex, Index
from parbic.solvers.row.bem.boundary import Boundary
from parbic.waves.bloch import Bloch
from parbic.waves.rayleigh import CLEARANCE, plane_waves


def radiation_rows(boundary: Boundary, bloch: Bloch, orders: Index, heights: tuple[float, float] = (0, 0)) -> Complex:
    """Rows that give γ_m c_m^± from flattened boundary data, by (above or below, order, unknown).

    γ_m c_m^± = (i/2) ⟨exp(−i(β_m x₁ ± γ_m x₂)), u⟩ stays finite at a Rayleigh anomaly. x₂ counts from `heights`.
    """
    along = bloch.beta[0] + 2 * np.pi * orders
    across = bloch.gammas(orders)[0]
    points = boundary.points[boundary.outermost]
    jets = (plane_waves(-along, -sign * across, points - 1j * y) for sign, y in zip((1, -1), heights, strict=True))
    return np.stack([0.5j * boundary.pairing(boundary.incident(jet)) for jet in jets])


def span(boundary: Boundary) -> tuple[float, float]:
    """The highest and the lowest x₂ of the scatterers."""
    heights = np.concatenate(boundary.cell.outlines).imag
    return float(heights.max()), float(heights.min())


def far_field(
    boundary: Boundary, bloch: Bloch, data: Complex, points: Complex, known: Mapping[int, Complex] | None = None
) -> Complex:
    """The scattered field and its ∂₁ and ∂₂ by (3, points, columns), at least CLEARANCE above or below the row.

    `known` gives c_m^± for orders so near to grazing that the data cannot.
    """
    reach = math.hypot(abs(bloch.k), -math.log(1e-16) / CLEARANCE) / (2 * math.pi)
    middle = -bloch.beta[0].real / (2 * math.pi)
    orders = np.arange(math.floor(middle - reach), math.ceil(middle + reach) + 1)
    along = bloch.beta[0] + 2 * np.pi * orders
    across = bloch.gammas(orders)[0]
    heights = span(boundary)
    amplitudes = radiation_rows(boundary, bloch, orders, heights) @ data.reshape(-1, data.shape[2]) / across[:, None]
    for order, pair in (known or {}).items():
        i = order - orders[0]
        to_heights = np.exp(1j * across[i] * np.array([heights[0], -heights[1]]))
        amplitudes[:, i] = (pair * to_heights)[:, None]
    jet = np.zeros((3, len(points), data.shape[2]), dtype=complex)
    for sign, height, side in zip((1, -1), heights, amplitudes, strict=True):
        here = sign * (points.imag - height) > 0
        # A picture has few distinct abscissae and heights, and the exponentials are most of the cost.
        x, column = np.unique(points[here].real, return_inverse=True)
        y, row = np.unique(sign * (points[here].imag - height), return_inverse=True)
        waves = np.exp(1j * np.outer(x, along))[column] * np.exp(1j * np.outer(y, across))[row]
        jet[:, here] = waves @ np.stack([side, 1j * along[:, None] * side, 1j * sign * across[:, None] * side])
    return jet
