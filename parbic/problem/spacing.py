"""How closely the modes of thick flat layers follow each other, which bounds the discs of a search.

An order crosses a layer of thickness d with the phase φ = κd, where κ² = n²k² − β_m². A planar guide has one mode
for each π of that phase (Yariv and Yeh, Photonics, 6th ed., 2007, chapter 3). So its modes lie near the ray on which
κ² is positive, and crowd like 1/d² at the layer's own light line, where the ray starts.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from parbic.structure.row.painted.cell import Medium

# From one side of a disc to the other the phase changes by about this, so that it holds two modes of each order.
PHASE_ACROSS_DISC = 2 * math.pi
# A disc beside the ray may also reach this share of the way to it.
SHARE_OF_WAY = 0.5


@dataclass(frozen=True)
class FlatLayers:
    """The media of a cell's flat layers, and the total thickness of each in periods."""

    media: tuple[Medium, ...] = ()
    thicknesses: tuple[float, ...] = ()

    @classmethod
    def of(cls, layers: Iterable[tuple[Medium, float]]) -> FlatLayers:
        """From the medium and the thickness of each layer."""
        totals: defaultdict[Medium, float] = defaultdict(float)
        for medium, thickness in layers:
            totals[medium] += thickness
        return cls(tuple(totals), tuple(totals.values()))

    def widest_disc(self, variable: Literal["beta", "k"], k: complex, beta: complex, lateral: complex = 0.0) -> float:
        """The radius, in the plane of `variable`, of a disc around (k, β) that holds only a few modes of each order.

        Each medium is taken to fill all the layers, and then counts by its share of them. So a guide that is
        written as many thin layers gets the discs of one thick one.
        """
        total = sum(self.thicknesses)
        if not total:
            return math.inf
        indices = np.array([[medium.fixed(k).index] for medium in self.media])
        inner = indices * k
        highest_order = math.ceil(np.abs(inner.real).max() / (2 * math.pi)) + 1
        orders = np.arange(-highest_order, highest_order + 1) - round(beta.real / (2 * math.pi))
        along = beta + 2 * np.pi * orders

        # These are by (medium, order).
        square = inner**2 - along**2 - lateral**2
        way_to_ray = np.where(square.real > 0, np.abs(square.imag), np.abs(square))
        step = PHASE_ACROSS_DISC / total
        allowed_change = step * (step + np.sqrt(np.abs(square))) + SHARE_OF_WAY * way_to_ray

        # Moving x by r changes x² by up to r (2|x| + r). Here x is β_m or nk, and `crowding` is 1/r.
        moved = np.abs(along if variable == "beta" else inner)
        crowding = (np.sqrt(moved**2 + allowed_change) + moved) / allowed_change
        if variable == "k":
            crowding = crowding * np.abs(indices)
        by_order = np.array(self.thicknesses) @ crowding / total
        return 1 / float(by_order.max())
