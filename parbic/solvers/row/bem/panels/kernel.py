"""The Helmholtz kernel between the nodes of a region, as a smooth part plus a smooth factor of log r.

Source of the power series: NIST Digital Library of Mathematical Functions, §10.8.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.waves.bessel import cylinder_functions

# Both parts grow as exp(|Im k| r) while their sum falls. Up to this exponent, one series serves a whole region.
GROWTH = 4.0
# Beyond this exponent the kernel has decayed to nothing.
DARK = 40.0
# Points taken at once, so that their polynomials stay in cache.
BATCH = 4096
# Below |kr| = 1, this many terms of the power series reach rounding.
TERMS = 10


def split_kernels(
    k: complex, squares: Real, close: Mask, outgoing: bool, *, divided: bool = False
) -> tuple[Complex, Complex]:
    """The two parts of G and of r ∂G/∂r + 1/2π, each by (kernel, pair), at the squared distances.

    Between pairs that are not `close`, the logarithm may be left in the smooth part. With `divided`, the second
    kernel is divided by (kr)², with no loss of digits where that is small.
    """
    if not outgoing:
        smooth, logarithmic = split_kernels(k.conjugate(), squares, close, True, divided=divided)
        return smooth.conj(), logarithmic.conj()
    widest = float(squares.max())
    evaluate = _divided_parts if divided else _parts
    if abs(k.imag) * math.sqrt(widest) > GROWTH:
        parts = evaluate(k, np.sqrt(squares), close)
        return parts[:2], parts[2:]
    phase = abs(k) * math.sqrt(widest)
    nodes, to_series = _chebyshev(math.ceil(phase / 2 + 4.5 * phase ** (1 / 3)) + 5)
    samples = evaluate(k, np.sqrt(widest * nodes), np.ones(len(nodes), dtype=bool))
    parts = _chebyshev_sum(np.ascontiguousarray(to_series @ samples.T), squares, widest)
    return parts[:2], parts[2:]


def _chebyshev_sum(series: Complex, squares: Real, widest: float) -> Complex:
    """Series on [0, widest] by (degree, part), summed at the squares, by (part, square)."""
    values = np.empty((len(squares), series.shape[1]), dtype=complex)
    table = np.ones((len(series), BATCH))
    for start in range(0, len(squares), BATCH):
        twice = 4 / widest * squares[start : start + BATCH] - 2
        rows = table[:, : len(twice)]
        rows[1] = twice / 2
        for p in range(2, len(series)):
            np.multiply(twice, rows[p - 1], out=rows[p])
            rows[p] -= rows[p - 2]
        np.matmul(rows.T, series.view(float), out=values[start : start + BATCH].view(float))
    return values.T


def divided_slope(k: complex, r: Real) -> Complex:
    """(r ∂G/∂r + 1/2π) / (kr)², whole."""
    parts = _divided_parts(k, r.ravel(), abs(k) * r.ravel() < 1)
    return (parts[1] + parts[3] * np.log(r.ravel())).reshape(r.shape)


@cache
def _chebyshev(count: int) -> tuple[Real, Real]:
    """Nodes in [0, 1], and the matrix that takes values there to a Chebyshev series."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    to_series = 2 / count * np.cos(np.outer(np.arange(count), angles))
    to_series[0] /= 2
    return np.cos(angles / 2) ** 2, to_series


def _parts(k: complex, r: Real, split: Mask) -> Complex:
    """The smooth parts of both kernels, and then their factors of log r. Those are 0 unless `split`."""
    zero = r == 0
    r = np.where(zero, 1, r)
    parts = np.zeros((4, len(r)), dtype=complex)
    near = split & ~zero
    far = ~split & (k.imag * r < DARK)
    for chosen in (near, far):
        if not chosen.any():
            continue
        h0, h1, *regular = cylinder_functions(k, r[chosen], regular=chosen is near)
        parts[0, chosen] = 0.25j * h0
        parts[1, chosen] = -0.25j * k * r[chosen] * h1
        if chosen is near:
            parts[2, near] = -regular[0] / (2 * math.pi)
            parts[3, near] = k * r[near] * regular[1] / (2 * math.pi)
    parts[1] += 0.5 / math.pi
    parts[:2] -= parts[2:] * np.log(r)
    smooth_at_zero = 0.25j - (np.log(k / 2) + np.euler_gamma) / (2 * math.pi)
    parts[:, zero] = np.array([[smooth_at_zero], [0], [-0.5 / math.pi], [0]])
    return parts


def _divided_parts(k: complex, r: Real, split: Mask) -> Complex:
    """G = Σ c_m (kr)²ᵐ (α_m − log r / 2π), with c_m = (−¼)ᵐ/m!² and α_m = i/4 − (log(k/2) + γ − Σ₁ᵐ 1/j) / 2π."""
    parts = _parts(k, r, split)
    squares = (k * r) ** 2
    small = split & (np.abs(squares) < 1)
    parts[1::2] /= np.where(small, 1, squares)
    m = np.arange(1, TERMS + 1)
    factors = np.cumprod(-0.25 / m**2)
    alphas = 0.25j - (np.log(k / 2) + np.euler_gamma - np.cumsum(1 / m)) / math.tau
    smooth_terms = factors * (2 * m * alphas - 1 / math.tau)
    logarithmic_terms = -factors * m / math.pi
    parts[1, small] = np.polynomial.polynomial.polyval(squares[small], smooth_terms)
    parts[3, small] = np.polynomial.polynomial.polyval(squares[small], logarithmic_terms)
    return parts
