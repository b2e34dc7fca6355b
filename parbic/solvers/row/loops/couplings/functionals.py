"""Point values and directional derivatives, which serve both to read a field and as sources of one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index
from parbic.solvers.row.bem.kernels import source_fields


@dataclass(frozen=True, eq=False)
class Functionals:
    """The value at a point where `directions` is 0, and else the derivative along that vector.

    As sources, these are monopoles and dipoles.
    """

    points: Complex
    directions: Complex

    @classmethod
    def values(cls, points: Complex) -> Functionals:
        return cls(points, np.zeros(len(points), dtype=complex))

    @classmethod
    def cauchy(cls, points: Complex, directions: Complex | complex) -> Functionals:
        """For each point in turn, the value and then the derivative."""
        return cls(np.repeat(points, 2), np.stack([0 * points, directions + 0 * points], axis=1).ravel())

    @classmethod
    def joined(cls, *parts: Functionals) -> Functionals:
        return cls(np.concatenate([part.points for part in parts]), np.concatenate([part.directions for part in parts]))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Index) -> Functionals:
        return Functionals(self.points[index], self.directions[index])

    def shifted(self, shift: complex) -> Functionals:
        return Functionals(self.points + shift, self.directions)

    def fields(self, k: complex, points: Complex) -> Complex:
        """Their fields as sources, with ∂₁ and ∂₂, by (3, point, source)."""
        return source_fields(k, points, self.points, self.directions)

    def of_jet(self, jet: Complex) -> Complex:
        """Applied to fields with these values, ∂₁ and ∂₂ at their points, by (3, …, functional)."""
        return (self.directions == 0) * jet[0] + self.directions.real * jet[1] + self.directions.imag * jet[2]

    def of_waves(self, along: Complex, across: Complex) -> Complex:
        """Applied to the waves exp(i(along x₁ + across x₂)), by (…, functional) for wavenumbers of any shape."""
        phase, rate = self._phases(along, across)
        return np.exp(phase) * ((self.directions == 0) + rate)

    def of_waves_rate(self, along: Complex, across: Complex, first: Complex, second: Complex) -> Complex:
        """The derivative of `of_waves` when the wavenumbers change at the rates `first` and `second`."""
        phase, rate = self._phases(along, across)
        phase_change, rate_change = self._phases(first, second)
        return np.exp(phase) * (((self.directions == 0) + rate) * phase_change + rate_change)

    def of_wave_change(self, along: complex, first: Complex, second: Complex) -> Complex:
        """of_waves(along + first, second) − of_waves(along, 0), accurate however small the change."""
        phase, rate = self._phases(np.array(along), np.array(0))
        phase_change, rate_change = self._phases(first, second)
        growth = np.expm1(phase_change)
        return np.exp(phase) * (((self.directions == 0) + rate) * growth + rate_change * (1 + growth))

    def _phases(self, along: Complex, across: Complex) -> tuple[Complex, Complex]:
        """The waves' exponents at the points, and the derivatives of those along the directions."""
        first = 1j * np.asarray(along)[..., None]
        second = 1j * np.asarray(across)[..., None]
        return (
            first * self.points.real + second * self.points.imag,
            first * self.directions.real + second * self.directions.imag,
        )


def interactions(k: complex, targets: Functionals, sources: Functionals) -> Complex:
    """The targets applied to x and the sources to y in G = (i/4) H₀(k|x − y|), by (target, source)."""
    points, places = np.unique(targets.points, return_inverse=True)
    return targets.of_jet(sources.fields(k, points)[:, places].swapaxes(1, 2)).T


def kernel_rounding(k: complex, extent: float) -> float:
    """The relative rounding of G between points that span `extent`. Most of it is that of the phase k|x − y|."""
    return 1e-16 * (5 + abs(k) * (1 + extent / 2))
