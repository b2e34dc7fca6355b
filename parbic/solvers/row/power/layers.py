"""The integrals of squares of a field over flat layers and half-spaces, in closed form.

Orders are orthogonal along the row, and in one layer each component of an order is a sum of exp(±iγx₂).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from parbic.arrays import Complex, Real
from parbic.solvers.row.bem.panels.legendre import gauss
from parbic.solvers.row.power.densities import Densities
from parbic.structure.row.painted.cell import Medium, Wall

# Below this |γ| times the thickness, the two waves are too alike to be told apart. Gauss's rule is exact there.
THIN = 1.0
THIN_NODES = 10


@dataclass(frozen=True, eq=False)
class FlatWaves:
    """The orders of one field, whose wavenumbers along the row are `along`.

    A state is the value and the flux of each order at one height, by (order, component), as the solvers give them.
    """

    along: Complex
    lateral: float
    densities: Densities

    def upward_power(self, values: Complex, fluxes: Complex) -> Real:
        """By (…, order)."""
        return self.densities.powers((values.conj() * fluxes).sum(axis=-1))

    def on_wall(self, wall: Wall, beside: Medium, values: Complex) -> Real:
        """The energy that a flat wall holds, and the power that it absorbs."""
        squares = np.abs(values[:, 0]) ** 2
        slope = (np.abs(self.along) ** 2 + self.lateral**2) @ squares
        return self.densities.of_wall(wall, beside, float(squares.sum()), float(slope))

    def in_layer(self, medium: Medium, values: Complex, fluxes: Complex, thickness: float) -> Real:
        """Its energy and absorbed power, from the states at its bottom and its top."""
        bottom, top = (self._jets(medium, *state) for state in zip(values, fluxes, strict=True))
        gammas = 1j * np.sqrt(-self._gammas_squared(medium))
        thin = np.abs(gammas) * thickness < THIN
        squares = _across_thin(bottom[..., thin], gammas[thin], thickness)
        squares += _across_thick(bottom[..., ~thin], top[..., ~thin], gammas[~thin], thickness)
        return self.densities.of_wave(medium, *squares)

    def in_half_space(self, medium: Medium, values: Complex, fluxes: Complex, lengths: Real) -> Real:
        """The same from the state on its face, as if each order kept its size there over one of these lengths."""
        on_face, _ = self._jets(medium, values, fluxes)
        return self.densities.of_wave(medium, *(np.abs(on_face) ** 2 @ lengths).sum(axis=1))

    def _square(self, medium: Medium) -> complex:
        return (self.densities.k * medium.fixed(self.densities.k).index) ** 2

    def _gammas_squared(self, medium: Medium) -> Complex:
        return self._square(medium) - self.lateral**2 - self.along**2 + 0j

    def _jets(self, medium: Medium, values: Complex, fluxes: Complex) -> Complex:
        """By (itself or its ∂₂, the field or its slope, component, order)."""
        slopes = fluxes / self.densities.flux_per_slope(medium)
        if self.densities.electromagnetic:
            return self._vector_jets(self._square(medium), values, slopes)
        value = values[:, 0]
        rise = slopes[:, 0]
        nothing = np.zeros_like(value)
        bend = -self._gammas_squared(medium) * value
        return np.array(
            [
                [[value, nothing, nothing], [1j * self.along * value, rise, 1j * self.lateral * value]],
                [[rise, nothing, nothing], [1j * self.along * rise, bend, 1j * self.lateral * rise]],
            ]
        )

    def _vector_jets(self, square: complex, values: Complex, slopes: Complex) -> Complex:
        """The curl of E is K, and that of K is z E. The slopes are (−K₃, K₁)."""
        along = 1j * self.along
        lateral = 1j * self.lateral
        first, third = values.T
        curl = np.array([slopes[:, 1], lateral * first - along * third, -slopes[:, 0]])
        field = np.array([first, (lateral * curl[0] - along * curl[2]) / square, third])

        def rise(vector: Complex, its_curl: Complex) -> list[Complex]:
            divergence = along * vector[0] + lateral * vector[2]
            return [along * vector[1] - its_curl[2], -divergence, lateral * vector[1] + its_curl[0]]

        return np.array([[field, curl], [rise(field, curl), rise(curl, square * field)]])


def _across_thin(bottom: Complex, gammas: Complex, thickness: float) -> Real:
    nodes, weights = gauss(THIN_NODES)
    heights = nodes * thickness
    phases = np.outer(gammas, heights)
    value, rise = bottom[..., None]
    inside = value * np.cos(phases) + rise * heights * np.sinc(phases / np.pi)
    return thickness * (np.abs(inside) ** 2 @ weights).sum(axis=(1, 2))


def _across_thick(bottom: Complex, top: Complex, gammas: Complex, thickness: float) -> Real:
    """Each wave is taken on the face from which it decays, so nothing overflows."""
    rising = (bottom[0] + bottom[1] / (1j * gammas)) / 2
    falling = (top[0] - top[1] / (1j * gammas)) / 2
    phases = gammas * thickness
    alone = (np.abs(rising) ** 2 + np.abs(falling) ** 2) * exprel(-2 * phases.imag)
    together = 2 * (rising * falling.conj()).real * np.exp(-phases.imag) * np.sinc(phases.real / np.pi)
    return thickness * (alone + together).sum(axis=(1, 2))
