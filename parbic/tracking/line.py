"""The straight line of real wavevectors along which a band is followed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from parbic.problem.channels import Wavevector
from parbic.results.direction import heading


@dataclass(frozen=True)
class Line:
    """The wavevectors (t cos φ, lateral + t sin φ), with cos φ ≥ 0. t is called the position.

    Either it runs along the row, and t is β, or it is oblique and runs through Γ.
    """

    cos: float = 1.0
    sin: float = 0.0
    lateral: float = 0.0

    @classmethod
    def of(cls, lateral: float, azimuth: float | None) -> Line:
        """Along the row at a lateral wavenumber, or through Γ at an azimuth in degrees."""
        cos, sin = heading(azimuth or 0.0)
        if not sin:
            return cls(lateral=lateral)
        return cls(abs(cos), -sin if cos < 0 else sin)

    @property
    def oblique(self) -> bool:
        return bool(self.sin)

    @property
    def end(self) -> float:
        """The position at which it leaves the first zone."""
        return math.pi / self.cos if self.cos else math.inf

    def wavevector(self, position: float) -> Wavevector:
        # Rounding must not carry the end into the next zone.
        along = math.pi if position == self.end else position * self.cos
        return Wavevector(complex(along), self.lateral + position * self.sin)

    def position(self, beta: float, lateral: float) -> float:
        return beta * self.cos + lateral * self.sin

    def nearest_edge(self, position: float) -> float:
        """An edge is a position about which every band is even: β = 0 or π along the row, and else Γ alone."""
        return 0.0 if self.oblique else math.pi * round(position / math.pi)

    def is_edge(self, position: float) -> bool:
        return position == self.nearest_edge(position)

    def stops_at(self, position: float, direction: int) -> bool:
        """Whether no band is followed further from here, forwards or backwards."""
        return False

    def orders_near(self, beta: float, lateral: float, reach: float) -> list[tuple[float, float]]:
        """The length of each order's wavevector, up to the reach and a little beyond, with its slope along the line."""
        highest = math.ceil(reach / math.tau) + 1
        found = []
        for order in range(-highest, highest + 1):
            along = math.remainder(beta, math.tau) + math.tau * order
            length = math.hypot(along, lateral)
            found.append((length, self.position(along, lateral) / length if length else 1.0))
        return found

    def folded(self, position: float) -> float:
        """The least position, from 0, that has the same modes."""
        return abs(position if self.oblique else math.remainder(position, 2 * math.pi))

    def named(self, position: float) -> str:
        along, lateral = self.wavevector(self.folded(position))
        return f"β = ({along.real:.4g}, {lateral:.4g})" if lateral else f"β = {along.real:.4g}"


ALONG_ROW = Line()
