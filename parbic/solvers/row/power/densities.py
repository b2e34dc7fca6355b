"""From squares of fields to energy and power.

A wave keeps its energy in two or three stores, each a material constant c times the square of a field: ε|E|² and μ|H|²,
or |p|²/κ and ρ|v|². A store holds Re d(ωc)/dω times that square, and absorbs ω Im c times it, both at Re ω (Landau and
Lifshitz, Electrodynamics of Continuous Media, 2nd ed., §80). Energies here are four times their mean over time, and
powers are 4/ω times theirs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex, Real
from parbic.structure.materials.units import Units
from parbic.structure.row.painted.cell import HOST, ImpedanceWall, Medium, Wall, slope_in_k

# One constant of a medium that does not disperse, in the case's own units.
Constant: TypeAlias = Callable[[Medium], complex]


@dataclass(frozen=True)
class Densities:
    """At the host's wavenumber k. Methods that give an array give the energy and then the absorbed power.

    The *field* is the scalar u, or the vector E where the wave is `electromagnetic`. Its *slope* is ∇u, or curl E.
    """

    units: Units
    k: complex
    electromagnetic: bool

    @property
    def frequency(self) -> complex:
        """ω times the period."""
        return self.k / self.units.slowness

    def of_wave(self, medium: Medium, field: float, slope: float) -> Real:
        """From the integrals of the squares of the field and of its slope."""
        of_field, of_slope = self._constants()
        divisor = abs(self.frequency * of_slope(medium.fixed(self.k))) ** 2
        return self._stored(medium, of_field, field) + self._stored(medium, of_slope, slope / divisor)

    def of_solid(self, medium: Medium, motion: float, dilatation: float, distortion: float) -> Real:
        """From the integrals of |U|², of |div U|² and of twice the square of the strain's deviator."""
        own = medium.fixed(self.k)
        unit_density, unit_modulus = self.units.reference
        velocity = motion / abs(self.frequency * unit_density) ** 2
        pressure = dilatation * abs((own.bulk_modulus - own.shear_modulus) / self.k**2) ** 2
        shear_stress = distortion * abs(own.shear_modulus / self.k**2) ** 2
        return (
            self._stored(medium, self._density, velocity)
            + self._stored(medium, lambda each: 1 / ((each.bulk_modulus - each.shear_modulus) * unit_modulus), pressure)
            + self._stored(medium, lambda each: 1 / (each.shear_modulus * unit_modulus), shear_stress)
        )

    def of_wall(self, wall: Wall, beside: Medium, field: float, slope: float) -> Real:
        """From the integrals over it of the squares of the field, and of its slope along it.

        An impedance wall stores and absorbs as a compliance of iY/k on each unit of its area would.
        """
        if isinstance(wall, ImpedanceWall):
            k = self.frequency.real * self.units.slowness
            yielding = 1j / self.units.reference[1]
            change = slope_in_k(wall.admittance, k) if wall.equivalent.dispersive else 0j
            return np.array([(yielding * change).real, 2 * (yielding * wall.admittance(k) / k).imag]) * field
        stretch, swell = beside.wall_terms(self.k)
        return np.array([0.0, self.power(-(stretch * slope + swell * field))])

    def power(self, pairing: complex) -> float:
        """That which crosses a boundary, from the integral of the field's conjugate times its flux."""
        return (pairing * self._power_factor).imag

    def powers(self, pairings: Complex) -> Real:
        return (pairings * self._power_factor).imag

    @property
    def _power_factor(self) -> complex:
        _, of_slope = self._constants()
        return 2 / (self.frequency.real * self.frequency * of_slope(HOST))

    def flux_per_slope(self, medium: Medium) -> complex:
        """1/ρ, or 1/μ, relative to the host's."""
        own = medium.fixed(self.k)
        return own.bulk_modulus if self.electromagnetic else 1 / own.density

    def _constants(self) -> tuple[Constant, Constant]:
        """Those that go with the field and with its slope. For Maxwell's equations, a medium's density is ε."""
        return (self._density, self._compliance) if self.electromagnetic else (self._compliance, self._density)

    def _density(self, medium: Medium) -> complex:
        return medium.density * self.units.reference[0]

    def _compliance(self, medium: Medium) -> complex:
        return 1 / (medium.bulk_modulus * self.units.reference[1])

    def _stored(self, medium: Medium, constant: Constant, square: float) -> Real:
        k = self.frequency.real * self.units.slowness
        value = constant(medium.fixed(k))
        change = k * slope_in_k(lambda z: constant(medium.fixed(z)), k) if medium.dispersive else 0
        return np.array([(value + change).real, 2 * value.imag]) * square
