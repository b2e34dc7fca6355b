"""What the studies know of a point (k, wavevector) with its sheet, be it a row's or a lattice's."""

from __future__ import annotations

from typing import Protocol, Self

from parbic.arrays import Complex, Index


class Point(Protocol):
    """A row's orders are whole numbers, in an array (n,). A lattice's are pairs, in an array (n, 2)."""

    @property
    def k(self) -> complex: ...

    @property
    def beta(self) -> Complex:
        """The wavevector's part along the first lattice vector."""

    @property
    def lateral(self) -> complex:
        """Its part at right angles to that."""

    @property
    def indices(self) -> tuple[complex, ...]:
        """The different indices of the half-spaces."""

    @property
    def roots(self) -> Complex:
        """The square roots that select the sheet, by (gap, point)."""

    @property
    def grazing_gammas(self) -> Complex:
        """The γ that goes with each of those."""

    def gammas(self, orders: Index, index: complex = 1.0) -> Complex:
        """The wavenumber across the structure in the half-space of this index, by (point, order)."""

    def open_orders(self, index: complex | None = None) -> Index:
        """Those that travel in one half-space, or in any."""

    def mirrored(self) -> Self:
        """The point where reciprocity gives the same modes."""

    def shifted(self, zones: int) -> Self:
        """The same point, so many times the first reciprocal vector away."""
