"""The rate and the limit that a sequence of eigenvalues shows. Sizes ascend.

The extrapolation is that of Richardson and Gaunt, Philosophical Transactions A 226, 299, 1927.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Real

# Changes of β below this are rounding, and show no rate.
NOISE = 1e-13
# On panels, whose equations are of the first kind, rounding reaches this.
PANEL_NOISE = 1e-12
# Orders of convergence are sought within this range.
ORDER_RANGE = 12.0
# An order below this gives no limit worth stating.
SLOWEST = 0.1


@dataclass(frozen=True)
class Trend:
    """Each is None where the sequence does not show it. `error` is that of the limit."""

    rate: float | None = None
    limit: complex | None = None
    error: float | None = None


def algebraic(sizes: Sequence[int], values: Sequence[complex], exact: complex) -> Trend:
    """Richardson's extrapolation of β(N) = β + C N⁻ᵖ, with the p that the last three sizes show.

    Two sizes show no p by themselves. It then comes from their distances to `exact`, and the limit assumes p = 1.
    The error is the change of the limit since the size before, or failing that, the whole correction.
    """
    if len(sizes) < 2 or abs(values[-1] - values[-2]) <= NOISE:
        return Trend()
    growth = sizes[-1] / sizes[-2]
    if len(sizes) == 2:
        before, after = (max(abs(value - exact), NOISE) for value in values)
        rate = math.log(before / after) / math.log(growth)
        order = 1.0
    else:
        rate = order = _observed_order(sizes[-3:], values[-3:])
    if rate < SLOWEST:
        return Trend(rate)
    limit = values[-1] + (values[-1] - values[-2]) / (growth**order - 1)
    earlier = algebraic(sizes[-4:-1], values[-4:-1], exact).limit if len(sizes) > 3 else None
    return Trend(rate, limit, abs(limit - (values[-1] if earlier is None else earlier)))


def _observed_order(sizes: Sequence[int], values: Sequence[complex]) -> float:
    """The p for which |β₂ − β₁| / |β₃ − β₂| = (N₁⁻ᵖ − N₂⁻ᵖ) / (N₂⁻ᵖ − N₃⁻ᵖ)."""
    from scipy.optimize import brentq
    from scipy.special import exprel

    first, second = np.diff(np.log(sizes))
    ratio = abs(values[1] - values[0]) / abs(values[2] - values[1])

    def excess(order: float) -> float:
        return float(first * exprel(order * first) / (second * exprel(-order * second)) - ratio)

    if excess(-ORDER_RANGE) * excess(ORDER_RANGE) > 0:
        return math.copysign(ORDER_RANGE, -excess(0))
    return float(brentq(excess, -ORDER_RANGE, ORDER_RANGE))


def high_order(sizes: Sequence[int], values: Sequence[complex], exact: complex, tolerance: float) -> Trend:
    """The p in error ∝ N⁻ᵖ for a method whose order rises with N, by least squares over the errors above rounding.

    The change to the next size stands for each error. Where that gives too few, the distances to `exact` do.
    No single p holds to the end, so the limit is the last value. Its error is the last change, or its distance to
    `exact` if that is more: on a symmetric panel, every other degree changes nothing.
    """
    if len(sizes) < 2:
        return Trend()
    changes = np.abs(np.diff(values))
    distances = np.abs(np.array(values) - exact)
    rate = _fitted_power(sizes[:-1], changes)
    if rate is None:
        rate = _fitted_power(sizes, distances)
    error = max(float(changes[-1]), float(distances[-1]), PANEL_NOISE)
    if rate is not None and rate <= 0 and error <= tolerance:
        # All sizes have converged, and what grows is the rounding of a larger matrix.
        rate = None
    return Trend(rate, values[-1], error)


def _fitted_power(sizes: Sequence[int], errors: Real) -> float | None:
    seen = errors > PANEL_NOISE
    if seen.sum() < 2:
        return None
    return -float(np.polyfit(np.log(sizes)[seen], np.log(errors[seen]), 1)[0])


def geometric(orders: Sequence[int], values: Sequence[complex]) -> Trend:
    """The a in |change of β| ∝ exp(−a · order), by least squares over the changes above rounding.

    Odd and even orders gain unequally, which defeats extrapolation, so the limit is the last value. Its error is the
    larger of the last two changes.
    """
    if len(orders) < 2:
        return Trend()
    changes = np.abs(np.diff(values))
    seen = changes > NOISE
    rate = -float(np.polyfit(np.array(orders[:-1])[seen], np.log(changes[seen]), 1)[0]) if seen.sum() > 1 else None
    return Trend(rate, values[-1], max(float(changes[-2:].max()), NOISE))
