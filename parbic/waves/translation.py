"""Graf's theorem: the outgoing wave O_j about one centre is Σ_i O_{j−i}(x) I_i about another, displaced by x.

Coefficients are scaled as in `cylinder`: an outgoing one multiplies O_j / D_j, and a regular one D_i I_i.

Source: NIST Digital Library of Mathematical Functions, §10.23(ii).
"""

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.waves.cylinder import both_ways, log_scale, scaled_hankel, signed_orders

# A wave that a lossy host damps by this exponent is taken as zero, before it underflows.
DAMPED_AWAY = 600.0


def graf_terms(scale: Real, target: Real, source: Real) -> tuple[Index, Real]:
    """For each entry (i, j): the place of order j − i among the orders −N … N of `scale`, and its scaling factor."""
    source_orders = np.arange(1 - len(source), len(source))
    target_orders = np.arange(1 - len(target), len(target))
    steps = source_orders - target_orders[:, None]
    log_factors = scale[np.abs(steps)] - both_ways(target)[:, None] - both_ways(source)
    return steps + len(scale) - 1, np.exp(log_factors)


class Translation:
    """From outgoing waves with the scale `source` to regular ones with the scale `target`, at several displacements.

    The matrix for displacement d has the entries waves[offsets, d] · weights, neither of which overflows.
    """

    def __init__(self, k: complex, displacements: Complex, target: Real, source: Real) -> None:
        order = len(target) + len(source) - 2
        distances = np.abs(displacements)
        scale = log_scale(abs(k) * distances.min(), order)
        felt = k.imag * distances < DAMPED_AWAY
        radial = np.zeros((order + 1, len(distances)), dtype=complex)
        radial[:, felt] = scaled_hankel(k * distances[felt], scale)
        self.waves: Complex = signed_orders(radial)
        directions = displacements / distances
        # Powers of ±1 are exact, so a straight row stays exactly symmetric.
        turns = np.cumprod(np.broadcast_to(directions, (order, len(directions))), axis=0)
        self.waves[order + 1 :] *= turns
        self.waves[:order] *= turns[::-1].conj()
        self.offsets, self.weights = graf_terms(scale, target, source)

    def entries(self, displacements: Index, rows: Index | slice, columns: Index) -> Complex:
        """Some entries of `matrices`, by three indices that broadcast."""
        return self.waves[self.offsets[rows, columns], displacements] * self.weights[rows, columns]

    def matrices(self) -> Complex:
        """By (displacement, target order, source order)."""
        return self.waves.T[:, self.offsets] * self.weights

    def gathered(self, coefficients: Complex) -> Complex:
        """The regular coefficients of all sources together, from theirs by (displacement, order)."""
        products = self.waves @ coefficients
        return (products[self.offsets, np.arange(coefficients.shape[1])] * self.weights).sum(axis=1)
