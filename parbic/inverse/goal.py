"""What is asked of a free shape, in internal units."""

from __future__ import annotations

import math
from dataclasses import dataclass

from parbic.problem.shapes import ShapeFilling
from parbic.settings import Settings

# A free β keeps this far from 0 and π, where the mode meets its mirror image, and from the light lines.
KEEP_OFF = 0.2
# Within this of 0 or π the band turns round, and β is a double root for all practical purposes.
BAND_EDGE = 1e-3


@dataclass(frozen=True)
class Goal:
    """`beta` lies in [0, π], or is None where any will do."""

    k: float
    beta: float | None
    medium: ShapeFilling
    settings: Settings

    @property
    def rigid(self) -> bool:
        return self.medium == "hard"

    def target(self, beta: complex) -> float:
        """The real β that a mode at `beta` should move to. It lies in the same zone."""
        inside = math.remainder(beta.real, 2 * math.pi)
        wanted = self._nearest_allowed(abs(inside)) if self.beta is None else self.beta
        return beta.real - inside + math.copysign(wanted, inside)

    def miss(self, beta: complex) -> float:
        return abs(beta - self.target(beta))

    def _nearest_allowed(self, beta: float) -> float:
        light_line = folded(self.k)
        margin = min(KEEP_OFF, self.k / 4)
        spans = [(margin, light_line - margin)]
        # Beyond the light line an order is open only at these higher frequencies.
        if self.k > math.pi:
            spans.append((light_line + margin, math.pi - margin))
        nearest_in_each = [min(max(beta, low), high) for low, high in spans if low <= high]
        return min(nearest_in_each, key=lambda allowed: abs(allowed - beta))

    def settings_for(self, tolerance: float) -> Settings:
        """Those of a step. Its derivatives come from the scattering matrix."""
        return Settings(tolerance, bem="nystrom", method="scattering", linear_solver=self.settings.linear_solver)


def folded(beta: float) -> float:
    """The same Bloch phase, or its mirror image, within [0, π]."""
    return abs(math.remainder(beta, 2 * math.pi))


def is_standing(beta: float) -> bool:
    return abs(math.sin(beta)) < BAND_EDGE
