"""The flat layers beyond one face of the band, exactly, by transfer matrices (Born and Wolf, Principles of Optics).

An order's state is V, which is the pressure or E along its s or its l, and the flux I, with dV/dζ = −aI and dI/dζ = −bV
at the distance ζ outwards. Here ab = λ² = K² − n²k². States are by (V or I, order, polarisation). Below the band,
the amplitude of a p wave is here the negative of the true one, so that both sides obey the same formulas.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.slab.vertical.stack.modes import Constants, holds_field_at_zero, lining_term
from parbic.structure.row.painted.cell import HOST, Medium, Wall
from parbic.structure.slab.plan import Plan
from parbic.waves.lattice_bloch import LatticeBloch

# A layer's growth is analytic over a chart if λ² keeps this far from 0, beside n²k².
WELL_DAMPED = 0.7


class Scaled(NamedTuple):
    """States, which are to be multiplied by the exponential of `growth`. That is by (order, 1)."""

    states: Complex
    growth: Complex


@dataclass(frozen=True, eq=False)
class Outer:
    """`outwards` is 1 above the band and −1 below it. `layers` are media with their thicknesses, from the band on."""

    face: float
    outwards: int
    layers: tuple[tuple[Medium, float], ...]
    last: Medium | Wall
    light: bool

    @classmethod
    def of(cls, plan: Plan, storey: int, outwards: int, light: bool) -> Outer:
        """From the storey of a cap outwards."""
        *fillings, last = plan.regions[0].fillings[storey::outwards]
        heights = np.array(plan.heights[storey - (outwards > 0) :: outwards])
        media = [each for each in fillings if isinstance(each, Medium)]
        layers = tuple(zip(media, np.abs(np.diff(heights)).tolist(), strict=True))
        return cls(float(heights[0]), outwards, layers, last, light)

    @property
    def media(self) -> list[Medium]:
        return [each for each in (*(medium for medium, _ in self.layers), self.last) if isinstance(each, Medium)]

    @property
    def thickness(self) -> float:
        return sum(thickness for _, thickness in self.layers)

    def coefficients(self, medium: Medium, k: complex, along: Real) -> tuple[Complex, Complex, Complex]:
        """λ² by (order, 1), and a and b by (order, polarisation)."""
        stiffness, inertia = Constants.of(medium, k, self.light)
        squares = along[:, None] ** 2 - k**2 * inertia / stiffness
        ones = np.ones(squares.shape)
        if not self.light:
            return squares, ones / stiffness, squares * stiffness
        across = -(k**2) * inertia
        return squares, np.c_[ones / stiffness, squares / across], np.c_[squares * stiffness, ones * across]

    def wave(self, bloch: LatticeBloch, orders: Index, sense: int = 1) -> Complex:
        """The states on the last face of waves of amplitude 1 that leave, or with a sense of −1 that arrive."""
        ones = np.ones((len(orders), 1 + self.light), dtype=complex)
        if not isinstance(self.last, Medium):
            flux = lining_term(HOST, self.last, bloch.k)
            return np.array([0 * ones, ones] if holds_field_at_zero(self.last, self.light) else [ones, flux * ones])
        own = self.last.fixed(bloch.k)
        stiffness, inertia = Constants.of(own, bloch.k, self.light)
        gammas = sense * bloch.gammas(orders, own.index)[0]
        states = np.array([ones, -1j * stiffness * gammas[:, None] * ones])
        if self.light:
            states[0, :, 1] = gammas / (own.index * bloch.k)
            states[1, :, 1] = -1j * bloch.k * inertia / own.index
        return states

    def carried(self, states: Complex, k: complex, along: Real, start: float, end: float) -> Scaled:
        """From one distance to another, both within the layers."""
        growth = np.zeros((len(along), 1), dtype=complex)
        faces = np.append(0, np.cumsum([thickness for _, thickness in self.layers]))
        order = range(len(self.layers)) if end > start else reversed(range(len(self.layers)))
        for layer in order:
            way = float(np.diff(np.clip([start, end], faces[layer], faces[layer + 1]))[0])
            squares, a, b = self.coefficients(self.layers[layer][0], k, along)
            phases = np.sqrt(squares) * abs(way) + 1e-150
            cosh = (1 + np.exp(-2 * phases)) / 2
            sinh = -way * np.expm1(-2 * phases) / (2 * phases)
            states = np.array([cosh * states[0] - a * sinh * states[1], cosh * states[1] - b * sinh * states[0]])
            growth += phases
        return Scaled(states, growth)

    def leaving(self, bloch: LatticeBloch, orders: Index) -> Scaled:
        """The states on the band's face of waves that leave with amplitude 1. Both parts are analytic over a chart."""
        along = np.abs(bloch.wavevectors(orders))
        states, growth = self.carried(self.wave(bloch, orders), bloch.k, along, self.thickness, 0.0)
        smooth = np.zeros(growth.shape, dtype=complex)
        for medium, thickness in self.layers:
            central = self.coefficients(medium, bloch.centre, along)[0]
            damped = central.real > WELL_DAMPED * np.abs(along[:, None] ** 2 - central)
            here = np.sqrt(self.coefficients(medium, bloch.k, along)[0])
            smooth += thickness * np.where(damped, here, np.sqrt(central).real)
        return Scaled(states * np.exp(growth - smooth), smooth)

    def arriving(self, bloch: LatticeBloch, orders: Index) -> tuple[Scaled, Complex]:
        """A field in which waves of amplitude 1 arrive: its states on the band's face, and what it reflects.

        It is the one at right angles to the leaving wave on that face, so that no two large fields must cancel.
        """
        inwards = self.wave(bloch, orders, -1)
        outwards = self.wave(bloch, orders)
        leaving, growth = self.leaving(bloch, orders)
        wronskian = inwards[0] * outwards[1] - inwards[1] * outwards[0]
        states = wronskian * np.array([leaving[1], -leaving[0]]).conj() / (np.abs(leaving) ** 2).sum(axis=0)
        outermost = self.carried(states, bloch.k, np.abs(bloch.wavevectors(orders)), 0.0, self.thickness)
        rest = outermost.states * np.exp(outermost.growth - growth) - inwards
        return Scaled(states, -growth), (outwards.conj() * rest).sum(axis=0) / (np.abs(outwards) ** 2).sum(axis=0)
