"""The ways by which power leaves a periodic structure, each with a label, and the direction of a wave along it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.point import Point

Side = Literal["above", "below"]
SIDES: tuple[Side, Side] = ("above", "below")
# A row's order is a whole number, and a lattice's is a pair of them.
Order = int | tuple[int, int]


class Wavevector(NamedTuple):
    """In the plane of the structure, times the period: β along the row, and a real part at right angles to it."""

    along: complex
    lateral: float = 0.0


def listed(orders: Index) -> list[Order]:
    """From an array (n,) or (n, 2)."""
    return orders.tolist() if orders.ndim == 1 else [(first, second) for first, second in orders.tolist()]


def among(orders: Index, others: Index) -> Mask:
    """Which of the orders are among the others."""
    same = orders[:, None] == others
    return (same if orders.ndim == 1 else same.all(axis=-1)).any(axis=1)


class Channel(NamedTuple):
    """One Rayleigh order on one side. `polarization` is None where the field is one scalar."""

    side: Side
    order: Order
    polarization: Literal["s", "p"] | None = None


@dataclass(frozen=True, eq=False)
class Outflow:
    """What a field sends into each channel. An amplitude of 1 carries the power in `admittances`, or none if shut.

    The directions s and p turn with the order's wavevector. So for both polarisations `tangential` holds E₁ in the
    place of each s and E₃ in that of each p, which are smooth through the normal. On a lattice they are
    Ex and Ey.
    """

    channels: tuple[Channel, ...]
    amplitudes: Complex
    admittances: Real
    tangential: Complex | None = None

    @property
    def smooth(self) -> Complex:
        """Amplitudes that change smoothly with the wavevector, and vanish where the others do."""
        return self.amplitudes if self.tangential is None else self.tangential

    @property
    def powers(self) -> Real:
        return self.admittances * np.abs(self.amplitudes) ** 2

    @property
    def orders(self) -> Index:
        """That of each channel."""
        return np.array([channel.order for channel in self.channels], dtype=int)

    def sizes(self, orders: Index) -> Real:
        """The size of the amplitude of each of these orders over all polarisations, by (above or below, order)."""
        squares = np.zeros((len(SIDES), len(orders)))
        for channel, amplitude in zip(self.channels, self.amplitudes, strict=True):
            squares[SIDES.index(channel.side), among(orders, np.array([channel.order]))] += abs(amplitude) ** 2
        return np.sqrt(squares)


def scalar_outflow(
    bloch: Point, half_spaces: HalfSpaces, orders: Index, amplitudes_of: Callable[[Index], Complex]
) -> Outflow:
    """That of a scalar field, whose amplitudes are by (above or below, order). Order m carries Re(γ_m/ρ) |c_m|²."""
    if not orders.size:
        return Outflow((), np.zeros(0, dtype=complex), np.zeros(0))
    admittances = np.zeros((len(SIDES), len(orders)))
    for row, medium in enumerate(half_spaces):
        if medium is not None:
            own = medium.fixed(bloch.k)
            is_open = among(orders, bloch.open_orders(own.index))
            admittances[row] = (bloch.gammas(orders, own.index)[0] / own.density).real * is_open
    channels = tuple(Channel(side, order) for side in SIDES for order in listed(orders))
    return Outflow(channels, amplitudes_of(orders).ravel(), admittances.ravel())
