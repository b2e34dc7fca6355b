"""A permittivity as a sum of damped oscillators. Their poles lie below the real axis, so it is causal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real


@dataclass(frozen=True, eq=False)
class Oscillators:
    """ε = background + Σ weight / (centre² − ω² − i width ω). A centre of 0 makes a Drude term."""

    background: complex
    weights: Real
    centres: Real
    widths: Real

    def terms(self, omega: Complex | complex) -> Complex:
        """Each term for a weight of 1, along a new last axis."""
        omega = np.asarray(omega, dtype=complex)[..., None]
        return 1 / (self.centres**2 - omega * (omega + 1j * self.widths))

    def __call__(self, omega: Complex | complex) -> Complex:
        return self.background + self.terms(omega) @ self.weights

    @property
    def poles(self) -> Complex:
        """Those to the right of the imaginary axis, or on it."""
        return (np.sqrt(self.centres**2 - self.widths**2 / 4 + 0j) - 0.5j * self.widths)[self.weights != 0]
