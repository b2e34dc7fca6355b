"""A point (k, β) together with its sheet, and the Rayleigh orders there.

Order m has the wavenumbers β_m = β + 2πm along the row and γ_m = √(k − β_m) √(k + β_m) across it. Every module
takes γ_m from here, so all agree on the sheet.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index

EIGHTH_TURN = cmath.exp(0.25j * math.pi)
# The gap of side 0 is k − β_m, and that of side 1 is k + β_m.
SIDES = np.array([-1, 1])
# Stands in for a root that is exactly zero. Its square is far below rounding and does not underflow.
TINY_ROOT = 1e-100


def sheet_sqrt(gap: Complex) -> Complex:
    """The square root that is cut along the negative imaginary axis.

    This puts the cuts in β straight up from k + 2πm and down from −k + 2πm, and those in k straight down.
    """
    gap = np.asarray(gap, dtype=complex)
    root = np.sqrt(gap)
    return np.where(np.maximum(gap.real, root.imag) < 0, -root, root)


@dataclass(frozen=True, eq=False)
class Bloch:
    """Several values of β at one k.

    On each side, the order nearest to grazing is `orders[side]`, and `roots[side]` holds the square roots of its
    gaps. They are stored because they select the sheet, and stay accurate where β is a branch point to rounding.
    All other orders lie on the physical sheet. `bordered[side]` asks operators to split off that order's pole.
    """

    k: complex
    beta: Complex
    orders: tuple[int, int]
    roots: Complex
    bordered: tuple[bool, bool] = (False, False)

    @classmethod
    def physical(cls, k: complex, beta: complex) -> Bloch:
        """One point of the physical sheet."""
        orders = nearest_orders(k, beta)
        roots = sheet_sqrt(gaps(k, beta, orders))
        return cls(complex(k), np.array([beta], dtype=complex), orders, roots[:, None]).bordered_where_grazing()

    def bordered_where_grazing(self) -> Bloch:
        """Split off the poles that are near. An order that is nearest on both sides has one pole at a time."""
        first, second = (size * size < 0.1 * min(1.0, abs(self.k)) for size in np.abs(self.roots).max(axis=1).tolist())
        roots = np.where(self.roots, self.roots, TINY_ROOT)
        return Bloch(self.k, self.beta, self.orders, roots, (bool(first), bool(second)))

    def unbordered(self) -> Bloch:
        return Bloch(self.k, self.beta, self.orders, self.roots)

    @cached_property
    def grazing_gammas(self) -> Complex:
        """γ of the two nearest orders, by (side, point)."""
        return self.roots * sheet_sqrt(2 * self.k - self.roots**2)

    def gammas(self, orders: Index) -> Complex:
        """γ_m by (point, order)."""
        along = self.beta[:, None] + 2 * np.pi * orders
        factors = [sheet_sqrt(self.k + sign * along) for sign in SIDES]
        for factor, order, roots in zip(factors, self.orders, self.roots, strict=True):
            factor[:, orders == order] = roots[:, None]
        return factors[0] * factors[1]

    def open_orders(self) -> Index:
        """The orders with |Re β_m| < Re k, at the first point."""
        first, second = (self.roots[:, 0] ** 2).real > 0
        return np.arange(self.orders[1] + (not second), self.orders[0] + first)

    def mirrored(self) -> Bloch:
        """The points −β, where reciprocity gives the same modes."""
        return Bloch(self.k, -self.beta, (-self.orders[1], -self.orders[0]), self.roots[::-1], self.bordered[::-1])

    def shifted(self, zones: int) -> Bloch:
        """The points β + 2π · zones."""
        orders = (self.orders[0] - zones, self.orders[1] - zones)
        return replace(self, beta=self.beta + 2 * np.pi * zones, orders=orders)


def nearest_orders(k: complex, beta: complex) -> tuple[int, int]:
    """The orders for which β_m is nearest to k and to −k."""
    return round((k - beta).real / (2 * math.pi)), round((-k - beta).real / (2 * math.pi))


def gaps(k: complex, beta: complex, orders: tuple[int, int]) -> Complex:
    """k − β_m and k + β_m for the two sides' orders."""
    return np.array([(k - 2 * math.pi * orders[0]) - beta, (k + 2 * math.pi * orders[1]) + beta], dtype=complex)
