"""A plane wave from any direction. Its wavevector in the plane of the structure is (β, C) = nk sin θ (cos φ, sin φ).

Light has two polarisations (Born and Wolf, Principles of Optics, section 1.5). For an order that travels along the unit
vector l of that plane, s = (−l₃, l₁). The amplitude of its s wave is E·s, and that of its p wave is √(μ/ε) H·s. So both
are sizes of E, and (1, ±i) is circular. Of the two senses of l, the one nearer to the azimuth counts.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from parbic.arrays import Complex, Real
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.wave import Light, direction, impedance

POLARIZATIONS: tuple[Literal["s"], Literal["p"]] = ("s", "p")
COMPONENTS = ("E1", "E2", "E3", "H1", "H2", "H3")


@dataclass(frozen=True)
class ConicalWave(Light, PlaneWave):
    """Light on a row. Its `jet` is the factor that all components share."""

    def to_origin(self, centre: complex) -> Complex:
        return super().to_origin(centre)[..., None]

    def at(self, points: Complex) -> Complex:
        """Its COMPONENTS, by (6, points). H is times the host's impedance."""
        cosine, sine = direction(self.azimuth)
        beta, lateral = self.wavevector
        heading = np.array([beta, self._across, lateral]) / self.wavenumber
        normal = np.array([-sine, 0, cosine])
        turned = np.cross(heading, normal)
        s, p = self.incident
        electric = s * normal - p * turned
        magnetic = (p * normal + s * turned) / impedance(self.source)
        return np.outer(np.append(electric, magnetic), self.jet(points)[0])

    def states(self, heights: Real) -> tuple[Complex, Complex]:
        """Its V = (E₁, E₃) and I = ik (−H₃, H₁) on x₁ = 0, by (height, component)."""
        first, _, third, magnetic_first, _, magnetic_third = self.at(1j * heights)
        return np.column_stack([first, third]), 1j * self.k * np.column_stack([-magnetic_third, magnetic_first])


def s_directions(along: Complex, lateral: complex, azimuth: float) -> Complex:
    """The unit vector s of each order, by (order, component along x₁ or x₃)."""
    vectors = np.column_stack([along, np.full(len(along), lateral)]).astype(complex)
    reference = np.array(direction(azimuth))
    vectors[~vectors.any(axis=1)] = reference
    senses = np.where((vectors @ reference).real < 0, -1, 1)
    lengths = senses * np.sqrt((vectors * vectors).sum(axis=1))
    return vectors[:, ::-1] * [-1, 1] / lengths[:, None]
