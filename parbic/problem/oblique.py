"""A plane wave from any direction. Its wavevector in the plane of the structure is (β, C) = nk sin θ (cos φ, sin φ).

Light has two polarisations (Born and Wolf, Principles of Optics, section 1.5). For an order that travels along the unit
vector l of that plane, s = (−l₃, l₁). The amplitude of its s wave is E·s, and that of its p wave is √(μ/ε) H·s. So both
are sizes of E, and (1, ±i) is circular. Of the two senses of l, the one nearer to the azimuth counts.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from parbic.arrays import Complex, Real
from parbic.problem.plane_wave import PlaneWave, direction
from parbic.structure.row.painted.cell import Medium

POLARIZATIONS: tuple[Literal["s"], Literal["p"]] = ("s", "p")
COMPONENTS = ("E1", "E2", "E3", "H1", "H2", "H3")
# The ambiguity of a scalar wave is at most this many times |Im Y / Re Y|, whatever its reflection.
AMBIGUITY_BOUND = 6.0


@dataclass(frozen=True)
class ConicalWave(PlaneWave):
    """Light, with the amplitudes `incident` of its s and p waves. Its `jet` is the factor that all components share.

    A medium's density is its permittivity. Amplitudes and powers are by (reflected or transmitted, order, s or p).
    The host's permeability matters only if it has loss.
    """

    incident: tuple[complex, complex] = (1.0, 0.0)
    host_permeability: complex = 1.0

    @classmethod
    def of(
        cls, wave: PlaneWave, incident: tuple[complex, complex] = (1.0, 0.0), host_permeability: complex = 1.0
    ) -> ConicalWave:
        scalar = {each.name: getattr(wave, each.name) for each in fields(PlaneWave)}
        return cls(**scalar, incident=incident, host_permeability=host_permeability)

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

    def referred(self, amplitudes: Complex, heights: tuple[float, float]) -> Complex:
        scalar = super().referred
        return np.stack([scalar(amplitudes[..., each], heights) for each in range(2)], axis=-1)

    def powers(self, amplitudes: Complex) -> Real:
        """The share of the incident power that these amplitudes carry."""
        # Towards grazing incidence the other orders' amplitudes fall like γ, and so does their share.
        gamma = self.gamma or 1.0
        source = self.source
        shares = np.zeros(amplitudes.shape)
        for row, medium in enumerate(self.media):
            if medium:
                across = self.bloch.gammas(self.orders, medium.index)[0] * self.travelling[row] * bool(self.gamma)
                if medium.index == source.index:
                    across[self.orders == 0] = gamma
                shares[row] = np.outer(across, self._admittances(medium)).real
        arriving = (gamma * self._admittances(source)).real @ np.abs(self.incident) ** 2
        return np.abs(amplitudes) ** 2 * shares / arriving

    def _admittances(self, medium: Medium) -> Complex:
        return admittances(medium.density * self.host_density, self.host_permeability / medium.bulk_modulus)

    def ambiguity(self, amplitudes: Complex) -> float:
        """A bound on that of a `PlaneWave`, for any polarisation."""
        admittances = self.gamma * self._admittances(self.source)
        if not admittances.imag.any():
            return 0.0
        return float(AMBIGUITY_BOUND * np.abs(admittances.imag / admittances.real).max())


def admittances(permittivity: complex, permeability: complex) -> Complex:
    """The real part of γ times these is the power of an s and of a p wave of amplitude 1."""
    return np.array([1 / permeability, abs(permittivity / permeability) / permittivity])


def impedance(medium: Medium) -> complex:
    """√(μ/ε) over the host's, for a constant medium whose density is its permittivity."""
    return medium.index / medium.density


def s_directions(along: Complex, lateral: complex, azimuth: float) -> Complex:
    """The unit vector s of each order, by (order, component along x₁ or x₃)."""
    vectors = np.column_stack([along, np.full(len(along), lateral)]).astype(complex)
    reference = np.array(direction(azimuth))
    vectors[~vectors.any(axis=1)] = reference
    senses = np.where((vectors @ reference).real < 0, -1, 1)
    lengths = senses * np.sqrt((vectors * vectors).sum(axis=1))
    return vectors[:, ::-1] * [-1, 1] / lengths[:, None]
