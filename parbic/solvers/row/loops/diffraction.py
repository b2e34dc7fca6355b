"""A plane wave on the endless row: the total field, and the amplitude and power of each diffraction order.

The boundary data give γ_m c_m, so they say nothing of the amplitude of an order that grazes the row. That order's
pole is then left out of the lattice sums, and returns as a wave a·exp(±ikx₁). The extinction theorem fixes a: inside
a scatterer, the host's representation of the total field is zero.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from parbic.arrays import Complex, Index
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.bem.locate import deepest_point
from parbic.solvers.row.loops.couplings.lattice import CylinderBasis
from parbic.solvers.row.loops.far_field import far_field
from parbic.solvers.row.loops.field import BlochField
from parbic.waves import rayleigh
from parbic.waves.bloch import SIDES
from parbic.waves.cylinder import log_scale, wave_order

# An order grazes where k ∓ β_m is below this share of min(1, k). Further off, dividing by γ costs two digits at most.
GRAZING = 1e-4
# The lattice sums take over from cells so far away that their series falls by this factor per order.
SERIES_RATIO = 0.45
SERIES_ACCURACY = 1e-15


@dataclass(frozen=True, eq=False)
class Diffraction(BlochField):
    """The total field, with the incident wave."""

    wave: PlaneWave

    def outgoing(self) -> Complex:
        """The amplitudes of `wave.orders`, by (reflected or transmitted, order)."""
        orders = self.wave.orders
        amplitudes = self.amplitudes(orders)
        for order, pair in self._grazing_amplitudes.items():
            amplitudes[:, orders == order] = pair[:, None]
        far_side = 1 if self.wave.from_above else 0
        amplitudes[far_side, orders == 0] += self.wave.jet(np.zeros(1, dtype=complex))[0]
        return self.wave.referred(amplitudes, (0.0, 0.0))

    def _in_host(self, points: Complex, accuracy: float) -> Complex:
        return super()._in_host(points, accuracy) + self.wave.jet(points)[..., None]

    def _beyond_row(self, points: Complex) -> Complex:
        return far_field(self.boundary, self.bloch, self.data, points, self._grazing_amplitudes)

    def _within_row(self, points: Complex, accuracy: float) -> Complex:
        if not self._grazing.size:
            return super()._within_row(points, accuracy)
        poles = self._pole_waves(points).transpose(0, 2, 1) @ self._pole_amplitudes
        return self._without_poles(points, accuracy) + poles[..., None]

    @cached_property
    def _grazing(self) -> Index:
        """The sides on which an order grazes."""
        return np.flatnonzero(np.abs(self.bloch.roots[:, 0]) ** 2 < GRAZING * min(1.0, abs(self.wave.k)))

    def _pole_waves(self, points: Complex) -> Complex:
        along = -SIDES[self._grazing] * self.wave.k
        return rayleigh.plane_waves(along, 0 * along, points)

    def _without_poles(self, points: Complex, accuracy: float) -> Complex:
        """The scattered field less the poles, for points of the row's strip in the central period."""
        k = self.system.k
        radius = self.boundary.cell.radius
        reach = max(float(np.abs(points).max()), radius)
        first = max(2, math.ceil(radius + reach / SERIES_RATIO))
        order = math.ceil(max(math.log(SERIES_ACCURACY, SERIES_RATIO), wave_order(abs(k) * reach, SERIES_ACCURACY)))
        basis = CylinderBasis(self.boundary, k, order)
        scale = log_scale(abs(k) * reach, order + 1)
        bloch = replace(self.bloch, bordered=(0 in self._grazing, 1 in self._grazing))
        distant = basis.field_of_cells(first, bloch, self.data, points, scale)
        return self._near_cells(points, first - 1, accuracy) + distant

    @cached_property
    def _pole_amplitudes(self) -> Complex:
        """The value and ∂₁ at one point tell the waves exp(ikx₁) and exp(−ikx₁) apart."""
        point = np.array([_deepest(self.boundary.cell)])
        rest = self._without_poles(point, SERIES_ACCURACY)[:, 0, 0] + self.wave.jet(point)[:, 0]
        weights = np.array([1, 1 / max(1.0, abs(self.wave.k))])
        return np.linalg.lstsq(self._pole_waves(point)[:2, :, 0] * weights[:, None], -rest[:2] * weights, rcond=None)[0]

    @cached_property
    def _grazing_amplitudes(self) -> dict[int, Complex]:
        """c_m^± = a + (i/2) ⟨(exp(−i(β_m x₁ ± γx₂)) − exp(−iKx₁)) / γ, u⟩, where K = ±k is the pole's wavenumber."""
        boundary = self.boundary
        found = {}
        points = boundary.points[boundary.outermost]
        for position, side in enumerate(self._grazing):
            along = -SIDES[side] * self.wave.k
            gamma = self.bloch.grazing_gammas[side, 0]
            excess = SIDES[side] * self.bloch.roots[side, 0] ** 2
            across = gamma * np.array([[1], [-1]])
            pole = np.exp(-1j * along * points.real)
            change = pole * np.expm1(-1j * (excess * points.real + across * points.imag))
            jet = np.stack([change, -1j * (along * change + excess * (pole + change)), -1j * across * (pole + change)])
            rows = 0.5j * boundary.pairing(boundary.incident(jet / gamma))
            found[self.bloch.orders[side]] = self._pole_amplitudes[position] + rows @ self.data.ravel()
        return found


_deepest = lru_cache(maxsize=4)(deepest_point)
