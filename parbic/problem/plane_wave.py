"""A plane wave on a row, and the phase of the orders that it gives rise to."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic.arrays import Complex
from parbic.problem.wave import OUTWARDS, Wave
from parbic.structure.row.painted.graph import indices_of
from parbic.waves import rayleigh
from parbic.waves.bloch import SIDES, Bloch, gaps_by_length, sheet_sqrt


@dataclass(frozen=True)
class PlaneWave(Wave):
    """exp(i(βx₁ ∓ γx₂)) with β = Re(nk) sin θ and γ² = n²k² − β², coming from above (−) or below (+).

    The azimuth runs from x₁ towards x₃, and the wave is given on x₃ = 0. `faces` matter only where there is loss.
    """

    @cached_property
    def bloch(self) -> Bloch:
        indices = indices_of(self.half_spaces)
        beta = self.wavevector.along.real
        lateral = self.wavevector.lateral
        bloch = Bloch.physical(self.k, beta, indices, lateral)
        roots = bloch.roots.copy()
        if lateral:
            roots = sheet_sqrt(gaps_by_length(self.k, beta, bloch.orders, indices, lateral))[:, None]
        angle = -abs(self.angle) if beta < 0 else abs(self.angle)
        for side, sign in enumerate(SIDES, 2 * indices.index(self.source.index)):
            if bloch.orders[side] == 0:
                roots[side] = self._grazing_root(-sign * angle)
        bloch = replace(bloch, roots=roots)
        return (bloch.from_lengths() if lateral else bloch).bordered_where_grazing()

    def jet(self, points: Complex) -> Complex:
        """The wave and its ∂₁ and ∂₂, by (3, points). Its size is 1 on the first boundary that it meets."""
        face = self.faces[0 if self.from_above else 1]
        from_face = rayleigh.plane_waves(self.bloch.beta, np.array([self._across]), points - 1j * face)[:, 0]
        return from_face * self.phase_at(1j * face)

    def at(self, points: Complex) -> Complex:
        """The wave in the form of a solver's field."""
        return self.jet(points)

    def phase_at(self, point: complex) -> complex:
        """The wave at a point, divided by its size there."""
        return cmath.exp(1j * (self.bloch.beta[0].real * point.real + self._across.real * point.imag))

    def reported(self, outgoing: Complex, centre: complex) -> Complex:
        return outgoing * self.to_origin(centre)

    def to_origin(self, centre: complex) -> Complex:
        """Factors by (reflected or transmitted, order) that move the zero of phase from `centre` to the origin."""
        heights = OUTWARDS * (centre.imag if self.from_above else -centre.imag)
        across = self._gammas.real * heights + self.gamma.real * heights[0]
        return np.exp(-1j * (2 * np.pi * self.orders * centre.real + across))
