"""The equations in one medium, for fields that vary along the bars like exp(iCx₃).

With κ² = k²n² − C², each component u solves ∇·Q + κ²u/ρ = 0, and u and the normal part of its flux Q are continuous.
Sound, and light of one polarization, have one component, with Q = ∇u/ρ. Maxwell's equations in full have two:

    u = H₃:   Q = ∇H₃/ρ + τ e₃ × ∇E₃,   ρ = κ²/(k²μ),
    u = E₃:   Q = ∇E₃/ρ − τ e₃ × ∇H₃,   ρ = κ²/(k²ε),   with the twist τ = Ck/κ².

Source: J. Elschner, R. Hinder, F. Penzel and G. Schmidt, Math. Models Methods Appl. Sci. 10, 317 (2000).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.structure.row.painted.cell import Medium, Wall


def gammas(k: complex, along: Complex) -> Complex:
    """γ = √(k − β_m) √(k + β_m), with each root cut along the negative imaginary axis."""
    roots = np.sqrt(np.array([k - along, k + along], dtype=complex))
    return np.where(roots.imag < -roots.real, -roots, roots).prod(axis=0)


@dataclass(frozen=True)
class Equations:
    """`lateral` is C. With `maxwell`, the media are those of "H": the density is ε, and the bulk modulus is 1/μ."""

    k: complex
    lateral: float = 0.0
    maxwell: bool = False

    @property
    def components(self) -> int:
        return 2 if self.maxwell else 1

    def wavenumber(self, medium: Medium) -> complex:
        """κ, the wavenumber in the plane."""
        return complex(gammas(self.k * medium.index, np.array([self.lateral]))[0])

    def in_plane(self, medium: Medium) -> complex:
        """κ²/(kn)². Maxwell's equations for H₃ and E₃ are singular where it is 0."""
        # Large terms in ρ and τ cancel there, so both must come from the same rounded κ.
        return (self.wavenumber(medium) / (self.k * medium.index)) ** 2

    def densities(self, medium: Medium) -> list[complex]:
        """ρ of each component."""
        if not self.maxwell:
            return [medium.density]
        return [self.in_plane(medium) * medium.density, self.in_plane(medium) / medium.bulk_modulus]

    def twist(self, medium: Medium) -> complex:
        """τ, which couples the two components wherever it jumps."""
        return self.lateral * self.k / self.wavenumber(medium) ** 2

    def per_flux(self, medium: Medium) -> complex:
        """What turns Q on a soft wall into the size that stands in for u: ∂u/∂n over kn, or H along a conductor."""
        return 1 / self.k if self.maxwell else medium.density / (self.k * medium.index)

    def plane_wave_sizes(self, medium: Medium, along: Complex, values: Complex, fluxes: Complex) -> Real:
        """|u| of plane waves, or for Maxwell's equations √(|s|² + |p|²), where both are sizes of E.

        `values` and `fluxes` are u and Q₂, by (component, wave).
        """
        if not self.maxwell:
            return np.abs(values[0])
        magnetic, electric = values
        if self.lateral:
            # The parts along s, which lies in the plane of the row and across the wave's direction.
            length = np.sqrt(along**2 + self.lateral**2 + 0j)
            magnetic = (along * magnetic + 1j * self.lateral * fluxes[1] / self.k) / length
            electric = (along * electric - 1j * self.lateral * fluxes[0] / self.k) / length
        impedance = medium.index / medium.density
        return np.hypot(np.abs(electric), np.abs(impedance * magnetic))

    def walls(self, wall: Wall) -> list[Wall]:
        """What a wall is to each component. A perfect conductor is hard to H₃ and soft to E₃."""
        if not self.maxwell:
            return [wall]
        return [wall, "soft" if wall == "hard" else "hard"]
