"""A point (k, β) together with its sheet, and the Rayleigh orders there.

Order m has the wavenumbers β_m = β + 2πm along the row and γ_m = √(k − β_m) √(k + β_m) across it. Every module
takes γ_m from here, so all agree on the sheet. Where the field varies as exp(iCx₃), κ = √(k² − C²) stands for k.

Source of the orders: Lord Rayleigh, Proc. R. Soc. Lond. A 79, 399 (1907).
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex, Index
from parbic.structure.row.painted.cell import is_opaque
from parbic.waves.cutoff import TINY_SHARE, in_plane, rightwards

EIGHTH_TURN = cmath.exp(0.25j * math.pi)
# The gap of side 0 is k − β_m, and that of side 1 is k + β_m.
SIDES = np.array([-1, 1])
# Stands in for a root that is exactly zero. Its square is far below rounding and does not underflow.
TINY_ROOT = 1e-100
# An order's pole is split off where its gap is below this share of min(1, |k|).
GRAZING_GAP = 0.1

# The different indices of the half-spaces above and below, relative to the host's. A duct has none.
Indices: TypeAlias = tuple[complex, ...]
HOST_ONLY: Indices = (1.0,)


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

    Each of the `indices` is that of a half-space, and has two sides: 2i for the gap nk − β_m and 2i + 1 for nk + β_m.
    On each side, the order nearest to grazing is `orders[side]`, and `roots[side]` holds the square roots of its
    gaps. They are stored because they select the sheet, and stay accurate where β is a branch point to rounding.
    All other orders lie on the physical sheet. `bordered[side]` asks operators to split off that order's pole.

    `centre` is the (k, β) at which an operator makes the choices that must stay the same all over one chart.

    With a `lateral` wavenumber C, the gaps are κ ∓ β_m. `central_lateral` is C at the centre. `open_sides` says which
    of the nearest orders are open, where the gaps alone would not.
    """

    k: complex
    beta: Complex
    orders: tuple[int, ...]
    roots: Complex
    bordered: tuple[bool, ...] = (False, False)
    indices: Indices = HOST_ONLY
    centre: tuple[complex, complex] | None = None
    lateral: complex = 0.0
    central_lateral: complex = 0.0
    open_sides: tuple[bool, ...] = ()

    @classmethod
    def physical(cls, k: complex, beta: complex, indices: Indices = HOST_ONLY, lateral: float = 0.0) -> Bloch:
        """One point of the physical sheet. At a real β its cuts are those of the k plane."""
        orders = nearest_orders(k, beta, seen_indices(indices, k, lateral))
        by_length = bool(lateral) and not beta.imag
        if by_length:
            own_gaps = gaps_by_length(k, beta, orders, indices, lateral)
        else:
            own_gaps = gaps(k, beta, orders, seen_indices(indices, k, lateral))
        roots = sheet_sqrt(own_gaps)[:, None]
        point = cls(complex(k), np.array([beta], dtype=complex), orders, roots, indices=indices)
        point = replace(point, lateral=lateral, central_lateral=lateral)
        return (point.from_lengths() if by_length else point).bordered_where_grazing()

    @cached_property
    def _seen(self) -> Indices:
        return seen_indices(self.indices, self.k, self.lateral)

    def from_lengths(self) -> Bloch:
        """The point on the same sheet, if this one's roots are those of `gaps_by_length`."""
        given = np.where(self.roots, self.roots, TINY_ROOT)
        roots = given.copy()
        for side, order in enumerate(self.orders):
            other = side ^ 1
            sign = SIDES[other % 2]
            along = self.beta + 2 * np.pi * order
            inner = self.k * self.indices[side // 2]
            across = self.k * self._seen[side // 2]
            if order != self.orders[other]:
                gamma = given[side] * sheet_sqrt(inner + sign * in_plane(along, self.lateral))
            elif (along[0].real < 0) == (side % 2):
                gamma = given[side] * given[other]
            else:
                # The order grazes on its other side, whose root then carries the sheet.
                roots[side] = sheet_sqrt(across - sign * along)
                continue
            roots[side] = gamma / sheet_sqrt(across + sign * along)
        return replace(self, roots=roots, open_sides=replace(self, roots=given)._positive_gaps())

    def bordered_where_grazing(self) -> Bloch:
        """Split off the poles that are near. An order that is nearest on both sides has one pole at a time."""
        largest_roots = np.abs(self.roots).max(axis=1).tolist()
        near = tuple(root * root < GRAZING_GAP * min(1.0, abs(self.k)) for root in largest_roots)
        return replace(self, roots=np.where(self.roots, self.roots, TINY_ROOT), bordered=near)

    def unbordered(self) -> Bloch:
        return replace(self, bordered=(False,) * len(self.orders))

    @cached_property
    def grazing_gammas(self) -> Complex:
        """γ of the nearest orders, by (side, point)."""
        other_gaps = 2 * self.k * np.repeat(self._seen, 2)[:, None] - self.roots**2
        return self.roots * sheet_sqrt(other_gaps)

    def gammas(self, orders: Index, index: complex = 1.0) -> Complex:
        """γ_m in the half-space of this index, by (point, order)."""
        along = self.beta[:, None] + 2 * np.pi * orders
        first = 2 * self.indices.index(index)
        factors = [sheet_sqrt(self._seen[first // 2] * self.k + sign * along) for sign in SIDES]
        for side, factor in enumerate(factors, first):
            factor[:, orders == self.orders[side]] = self.roots[side, :, None]
        return factors[0] * factors[1]

    def open_orders(self, index: complex | None = None) -> Index:
        """The orders with |Re β_m| < Re nk at the first point, in one half-space or in any. A metal has none."""
        found: set[int] = set()
        open_sides = self.open_sides or self._positive_gaps()
        for i, each in enumerate(self.indices):
            cut_off = self.lateral and not self.open_sides and (each * self.k).real <= abs(self.lateral.real)
            if index in (None, each) and not (is_opaque(each) or cut_off):
                highest, lowest = self.orders[2 * i : 2 * i + 2]
                highest_open, lowest_open = open_sides[2 * i : 2 * i + 2]
                start = lowest if lowest_open else lowest + 1
                stop = highest + 1 if highest_open else highest
                found.update(range(start, stop))
        return np.array(sorted(found), dtype=int)

    def _positive_gaps(self) -> tuple[bool, ...]:
        return tuple(((self.roots[:, 0] ** 2).real > 0).tolist())

    def mirrored(self) -> Bloch:
        """The points −β, where reciprocity gives the same modes."""
        swap = [side ^ 1 for side in range(len(self.orders))]
        orders = tuple(-self.orders[side] for side in swap)
        bordered = tuple(self.bordered[side] for side in swap)
        centre = self.centre and (self.centre[0], -self.centre[1])
        open_sides = self.open_sides and tuple(self.open_sides[side] for side in swap)
        turned = replace(self, beta=-self.beta, orders=orders, roots=self.roots[swap], centre=centre)
        return replace(turned, bordered=bordered, open_sides=open_sides)

    def shifted(self, zones: int) -> Bloch:
        """The points β + 2π · zones."""
        shift = 2 * np.pi * zones
        centre = self.centre and (self.centre[0], self.centre[1] + shift)
        orders = tuple(order - zones for order in self.orders)
        return replace(self, beta=self.beta + shift, orders=orders, centre=centre)


def travelling_indices(indices: Indices) -> list[complex]:
    """Those in which waves travel, as they do not in a metal."""
    return [index for index in indices if not is_opaque(index)]


def nearest_orders(k: complex, beta: complex, indices: Indices = HOST_ONLY) -> tuple[int, ...]:
    """For each index n, the orders for which β_m is nearest to nk and to −nk."""
    return tuple(round((sign * index * k - beta).real / (2 * math.pi)) for index in indices for sign in (1, -1))


def gaps(k: complex, beta: complex, orders: tuple[int, ...], indices: Indices = HOST_ONLY) -> Complex:
    """nk − β_m and nk + β_m for each side's order."""
    sides = zip(product(indices, (-1, 1)), orders, strict=True)
    return np.array([(n * k + sign * 2 * math.pi * order) + sign * beta for (n, sign), order in sides], dtype=complex)


def gaps_by_length(k: complex, beta: complex, orders: tuple[int, ...], indices: Indices, lateral: complex) -> Complex:
    """nk − b_m and nk + b_m for each side's order, where b_m is the signed length of (β_m, C).

    Their product is γ_m² too. Unlike κ ∓ β_m they are linear in k, also at the cutoff.
    """
    lengths = in_plane(beta + 2 * np.pi * np.array(orders), lateral)
    return k * np.repeat(indices, 2) + np.tile(SIDES, len(indices)) * lengths


def seen_indices(indices: Indices, k: complex, lateral: complex) -> Indices:
    """κ/k for each index. The cut runs straight down from the cutoff, as those of the orders do."""
    if not lateral:
        return indices
    size = rightwards(lateral)
    inner = np.array(indices, dtype=complex) * k
    across = sheet_sqrt(inner - size) * sheet_sqrt(inner + size)
    return tuple((np.where(across, across, TINY_SHARE * size) / k).tolist())
