"""The integrals of G = (i/4) H₀(kr) and its normal derivatives over a straight element.

Everything is in the element's own frame: it runs along the real axis from −h/2 to h/2, and its normal is −i. The
target lies at d and has the unit normal m. With a = d + h/2, b = d − h/2 and L = log(a/b), Laplace's kernel gives

    2π S₀ = h − Re(a log a − b log b),   2π D₀ = Im L,   2π D₀* = −Re(m L),   2π N₀ = Im(m/a − m/b).

Source of the identity for N: A.-W. Maue, Z. Phys. 126, 601 (1949).
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Real
from parbic.solvers.row.bem.kernels import green

# (least distance from the midpoint in element lengths, Gauss nodes). Each rule errs by under 3e-5 of the kernel.
# The distances are not round, so that rounding cannot give a pair and its mirror image different rules.
RULES = ((100.3, 1), (6.1, 2), (1.63, 4))
# Nearer than that, this many nodes lie on each side of the target's foot on the element.
CLOSE_NODES = 10


@cache
def _gauss(count: int) -> tuple[Real, Real]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def layer_integrals(
    k: complex, target: Complex, normal: Complex, length: Real, reach: float, *, derivatives: bool
) -> list[Complex]:
    """S and D, followed by D* and N if `derivatives`, for arrays that broadcast to the shape of `target`.

    No target counts as further away than `reach`, which makes the rules follow the waves along a long element.
    They do not depend on k itself, so the integrals are analytic in k.
    """
    clearance = np.minimum(np.abs(target), reach) / length
    grade = np.add.reduce([clearance < least for least, _ in RULES], dtype=np.int8)
    lowest = int(np.min(grade))

    def by_rule(rule: int, d: Complex, m: Complex, h: Real) -> list[Complex]:
        if rule == len(RULES):
            return _close(k, d, m, h)[: 4 if derivatives else 2]
        _, count = RULES[rule]
        return _clear(k, d, m, h, count, derivatives)

    # The cheapest rule serves most pairs. Applying it to all is quicker than picking them out.
    with np.errstate(divide="ignore", invalid="ignore"):
        integrals = by_rule(lowest, target, normal, length)
    if np.max(grade) > lowest:
        nearer = np.nonzero(grade > lowest)
        for rule in np.unique(grade[nearer]):
            pairs = tuple(index[grade[nearer] == rule] for index in nearer)
            chosen = (np.broadcast_to(values, target.shape)[pairs] for values in (target, normal, length))
            for whole, part in zip(integrals, by_rule(rule, *chosen), strict=True):
                whole[pairs] = part
    return integrals


def _clear(k: complex, d: Complex, m: Complex, h: Real, count: int, derivatives: bool) -> list[Complex]:
    """By a Gauss rule. N₀ is taken exactly, because its terms of size 1/h must cancel along a row."""
    sums: list[Complex] = []
    y = np.ascontiguousarray(d.imag)
    for node, weight in zip(*_gauss(count), strict=True):
        x = d.real - (node - 0.5) * h
        # An element's own midpoint may come here, to be replaced later.
        square = np.maximum(x * x + y * y, 1e-100)
        distance = np.sqrt(square)
        kernel, slope = green(k, distance, weight * h)
        slope *= 1 / distance  # −G′/r
        terms = [kernel, slope * -y]
        if derivatives:
            towards = m.real * x + m.imag * y
            slants = -y * towards / square
            rest = slope - (weight / (2 * np.pi)) * h / square
            terms += [slope * -towards, rest * (-m.imag - 2 * slants) + (k * k) * kernel * slants]
        sums = [total + term for total, term in zip(sums, terms, strict=True)] if sums else terms
    if derivatives:
        sums[3] -= (m / (d * d - h * h / 4)).imag * (h / (2 * np.pi))
    return sums


def _close(k: complex, d: Complex, m: Complex, h: Real) -> list[Complex]:
    """Laplace's part exactly, and the continuous rest by nodes that crowd towards the target's foot.

    N comes from Maue's identity: k² (n·m) S, and a term from each end of the element.
    """
    single, double, adjoint = _laplace(d, m, h)

    nodes, weights = _gauss(CLOSE_NODES)
    foot = np.clip(d.real, -h / 2, h / 2)
    spans = np.stack([-h / 2 - foot, h / 2 - foot])
    separations = (d - foot) - np.multiply.outer(nodes**2, spans)
    weights = np.multiply.outer(2 * nodes * weights, np.abs(spans))
    distance = np.abs(separations)
    kernel, slope = green(k, distance)
    slope = weights * (slope - 1 / (2 * np.pi * distance)) / distance
    single = single + (weights * (kernel + np.log(distance) / (2 * np.pi))).sum(axis=(0, 1))
    double = double - (slope * separations.imag).sum(axis=(0, 1))
    adjoint = adjoint - (slope * (m * separations.conj()).real).sum(axis=(0, 1))

    ends = np.stack([d + h / 2, d - h / 2])
    _, end_slopes = green(k, np.abs(ends))
    start, stop = end_slopes * (m * ends.conj()).imag / np.abs(ends)
    hypersingular = start - stop - k * k * m.imag * single
    return [single, double, adjoint, hypersingular]


def _laplace(d: Complex, m: Complex, h: Real) -> tuple[Complex, Complex, Complex]:
    """S₀, D₀ and D₀*."""
    a = d + h / 2
    b = d - h / 2
    # On the element itself, the principal value.
    logarithm = np.where(d == 0, 0, np.log(a / b))
    single = (h - a.real * np.log(np.abs(a)) + b.real * np.log(np.abs(b)) + d.imag * logarithm.imag) / (2 * np.pi)
    double = logarithm.imag / (2 * np.pi)
    adjoint = -(m * logarithm).real / (2 * np.pi)
    return single, double, adjoint
