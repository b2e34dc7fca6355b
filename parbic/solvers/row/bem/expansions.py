"""A loop's layer potentials as cylinder waves about its middle, which is far quicker than quadrature for many points.

With G = (i/4) Σ (−1)ⁿ W_n(x) V_{−n}(y), the field S φ − D u is (i/4) Σ (−1)ⁿ W_n ∫ (V_{−n} φ − u ∂V_{−n}/∂ν) dt.
Beyond the loop's farthest point W is outgoing and V regular. Within its nearest point they change places.

Source: Graf's theorem, in the NIST Digital Library of Mathematical Functions, §10.23(ii).
"""

import math

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import ClosedCurve, outline, parameters
from parbic.geometry.enclosing import disc_around
from parbic.solvers.row.bem.boundary import interpolate
from parbic.waves.cylinder import log_scale, outgoing_waves, regular_waves
from parbic.waves.series import wave_series

# Rings of points, by the least factor between their radius and the loop's. The terms fall by it, so far rings need few.
RINGS = (2.5, 1.5, 1.15)
# A series repays its coefficients from this many points for each order.
POINTS_PER_ORDER = 3
# In a medium that damps by more than this exponent across the loop, the waves would leave the range of their scaling.
DAMPING = 10.0


def loop_series(
    curve: ClosedCurve, values: Complex, k: complex, points: Complex, accuracy: float
) -> tuple[Complex, Index]:
    """The field by (3, points, columns) wherever a series serves, and the indices of the other points.

    `values` holds u and ρφ by (node, 2, column).
    """
    jet = np.zeros((3, len(points), values.shape[2]), dtype=complex)
    left = np.ones(len(points), dtype=bool)
    digits = -math.log(accuracy)
    if len(points) < POINTS_PER_ORDER * digits:
        return jet, np.flatnonzero(left)
    shape = outline(curve, 2)
    middle, farthest = disc_around(shape)
    if not abs(k.imag) * farthest < DAMPING:
        return jet, np.flatnonzero(left)
    nearest = np.abs(shape - middle).min()
    radii = np.abs(points - middle)
    size = abs(k) * farthest
    for ring in RINGS:
        order_for_ring = digits / math.log(ring) + size / 2
        order_for_waves = size + digits * size ** (1 / 3) / 2
        order = math.ceil(max(order_for_ring, order_for_waves))
        for outgoing, radius in ((True, farthest), (False, nearest)):
            in_ring = radii > ring * radius if outgoing else radii * ring < radius
            here = left & in_ring
            if np.count_nonzero(here) * radius >= POINTS_PER_ORDER * order * farthest:
                scale = log_scale(abs(k) * radius, order + 1)
                coefficients = _coefficients(curve.moved(1, -middle), values, k, scale, outgoing)
                jet[:, here] = wave_series(k, points[here] - middle, scale, coefficients, outgoing=outgoing)
                left[here] = False
    return jet, np.flatnonzero(left)


def _coefficients(curve: ClosedCurve, values: Complex, k: complex, scale: Real, outgoing: bool) -> Complex:
    order = len(scale) - 2
    quanta = math.ceil(_nodes(curve, len(values), order, outgoing) / curve.quantum)
    t = parameters(curve.quantum * quanta)
    trace = curve.trace(t)
    resampled = interpolate(values.reshape(len(values), -1), t)
    u, flux = resampled.reshape(len(t), 2, -1).transpose(1, 0, 2)
    partner_waves = regular_waves if outgoing else outgoing_waves
    wave, first, second = partner_waves(k, trace.points, scale)
    slope = first * trace.velocity.imag - second * trace.velocity.real
    weights = 0.25j * (2 * np.pi / len(t)) * (-1.0) ** np.arange(-order, order + 1)
    return weights[:, None] * (wave @ flux - slope @ u)[::-1]


def _nodes(curve: ClosedCurve, count: int, order: int, outgoing: bool) -> float:
    """Enough for the data and the waves together. Where it is largest, order n varies like exp(n · arc / radius)."""
    trace = curve.trace(parameters(curve.outline_count))
    radii = np.abs(trace.points)
    return count + order * float(np.abs(trace.velocity).max() / (radii.max() if outgoing else radii.min()))
