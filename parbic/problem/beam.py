"""A Gaussian beam as a sum of plane waves, and the powers that it gives.

On the plane across its axis at its focus, the field is exp(−r²/W²). So the plane wave at the angle δ from the axis has
the amplitude exp(−(kW sin δ)²/4) cos δ for each unit of angle, and carries the square of that as power. Nothing in
this is paraxial. Source: L. Novotny and B. Hecht, Principles of Nano-Optics, chapter 3.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Real


@dataclass(frozen=True)
class Beam:
    """`waist` is W in periods, and `angle` is that of its axis, in radians from the normal."""

    waist: float
    angle: float
    from_above: bool = True

    def amplitudes(self, wavenumber: float, deviations: Real) -> Real:
        """Of the plane waves at these angles from its axis, for each unit of angle."""
        return np.exp(-((wavenumber * self.waist * np.sin(deviations) / 2) ** 2)) * np.maximum(np.cos(deviations), 0)

    def spread(self, wavenumber: float, least: float) -> float:
        """The angle from its axis beyond which the amplitudes are below `least`."""
        return math.asin(min(1, 2 * math.sqrt(-math.log(least)) / (wavenumber * self.waist)))


@dataclass(frozen=True)
class BeamPowers:
    """Shares of the power that the beam brings, and the error of each."""

    reflectance: float
    transmittance: float
    error: float
    converged: bool
