"""The poles of the response at a fixed angle of incidence: eigenvalues k on the line β = nk sin θ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.roots.charts import Plane
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.waves.bloch import SIDES, seen_indices


@dataclass(frozen=True)
class FixedAnglePlane(Plane):
    """The k plane, where `fixed` is n sin θ. The gaps nk ∓ β_m are still linear in k, so the cuts are still upright.

    If the wave comes through a dispersive medium, that is the `source`, and `fixed` is sin θ.
    At an azimuth φ, `fixed` is times cos φ, and `lateral` is the same times sin φ. Then C follows k, as β does.
    """

    source: Medium = HOST

    def point(self, w: complex) -> tuple[complex, complex]:
        return w, w * self.fixed * self.source.fixed(w).index

    def at_lateral(self, lateral: float, regions: Sequence[Medium]) -> Plane:
        """Its own C counts, and not the one that a discretisation was made for."""
        return self

    def lateral_at(self, w: complex) -> complex:
        return self.lateral and w * self.lateral * self.source.fixed(w).index

    @property
    def by_length(self) -> bool:
        return False

    @property
    def slopes(self) -> Complex:
        return np.add.outer(seen_indices(self.indices, 1, self.lateral), SIDES * self.fixed.real).ravel()

    @property
    def crowding(self) -> float:
        return max(super().crowding, (super().crowding + abs(self.fixed)) / 2)

    def _straight_branch_points(self, w: complex) -> list[complex]:
        orders = np.array(self.orders_at(w))
        # At the critical angle, order 0 grazes at every k, and so has no branch point.
        slopes = np.where(self.slopes, self.slopes, np.inf)
        return [complex(point) for point in -2 * math.pi * np.tile(SIDES, len(self.indices)) * orders / slopes]
