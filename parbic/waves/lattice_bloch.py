"""A point (k, B, C) of a lattice together with its sheet, and the Rayleigh orders there.

The order G has the real wavevector K = B + iC + G in the plan, and γ = √(nk − |K|) √(nk + |K|) across it. So there is a
branch point at k = |K|/n for each order and half-space, and its cut runs straight down. Every module takes γ from here,
so all agree on the sheet.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.geometry.lattice import Lattice
from parbic.structure.row.painted.cell import is_opaque
from parbic.waves.bloch import HOST_ONLY, TINY_ROOT, Indices, sheet_sqrt

# Wavevectors whose lengths differ by less than this are equally long, but for rounding.
SAME_LENGTH = 1e-12


class Shell(NamedTuple):
    """The orders whose wavevectors have one length, in the half-space that has this number among the indices."""

    half_space: int
    length: float


@dataclass(frozen=True, eq=False)
class LatticeBloch:
    """`wavevector` is B + iC. `centre` is the k at which an operator makes the choices that stay the same over a chart.

    `roots` holds √(nk − |K|) for each of the `shells`, by (shell, 1). They select the sheet, and stay accurate where k
    is a branch point to rounding. All other orders lie on the physical sheet.
    """

    k: complex
    wavevector: complex
    lattice: Lattice
    indices: Indices
    centre: complex
    shells: tuple[Shell, ...] = ()
    roots: Complex = field(default_factory=lambda: np.zeros((0, 1), dtype=complex))

    @classmethod
    def physical(cls, k: complex, wavevector: complex, lattice: Lattice, indices: Indices = HOST_ONLY) -> LatticeBloch:
        """A point of the physical sheet."""
        return cls(complex(k), complex(wavevector), lattice, indices, complex(k))

    @property
    def beta(self) -> Complex:
        return np.array([self.wavevector.real], dtype=complex)

    @property
    def lateral(self) -> float:
        return self.wavevector.imag

    @property
    def heading(self) -> complex:
        """The unit vector along the wavevector, or along x where that is 0."""
        return self.wavevector / abs(self.wavevector) if self.wavevector else 1 + 0j

    def wavevectors(self, orders: Index) -> Complex:
        return self.lattice.wavevectors(orders, self.wavevector)

    def gammas(self, orders: Index, index: complex = 1.0) -> Complex:
        """γ in the half-space of this index, by (point, order). It is never exactly 0."""
        lengths = np.abs(self.wavevectors(orders))
        return (self._roots_of(lengths, index) * sheet_sqrt(index * self.k + lengths))[None]

    def _roots_of(self, lengths: Real, index: complex) -> Complex:
        roots = sheet_sqrt(index * self.k - lengths)
        for shell, root in zip(self.shells, self.roots[:, 0], strict=True):
            if self.indices[shell.half_space] == index:
                roots[np.abs(lengths - shell.length) <= SAME_LENGTH] = root
        return np.where(roots, roots, TINY_ROOT)

    @property
    def grazing_gammas(self) -> Complex:
        """γ of each shell, by (shell, 1)."""
        sums = np.array([self.indices[shell.half_space] * self.k + shell.length for shell in self.shells])
        return self.roots * sheet_sqrt(sums)[:, None]

    def open_orders(self, index: complex | None = None) -> Index:
        """The orders with |K| ≤ Re nk, in one half-space or in any, by (order, 2) and sorted. A metal has none."""
        clear = [each for each in self.indices if index in (None, each) and not is_opaque(each)]
        longest = max((abs(each * self.k) for each in clear), default=0.0)
        orders = self.lattice.orders_within(longest + 1, self.wavevector)
        lengths = np.abs(self.wavevectors(orders))
        is_open: Mask = np.zeros(len(orders), dtype=bool)
        for each in clear:
            is_open |= (self._roots_of(lengths, each) ** 2).real > 0
        return np.unique(orders[is_open], axis=0)

    def mirrored(self) -> LatticeBloch:
        """The point (−B, −C), where reciprocity gives the same modes."""
        return replace(self, wavevector=-self.wavevector + 0.0)

    def shifted(self, zones: int) -> LatticeBloch:
        """By the first reciprocal vector, which changes C too unless the lattice is rectangular."""
        return replace(self, wavevector=self.wavevector + zones * complex(self.lattice.reciprocal[0]))
