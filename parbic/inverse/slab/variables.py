"""What a slab's design may change: holes, or named parameters."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from parbic.arrays import Real
from parbic.inverse.variables.named import SPARE, NamedParameters
from parbic.inverse.variables.seam import in_units
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.features import Features
from parbic.structure.slab.features import slab_features

# The strength of a usual hole, and the least that named parameters are credited with.
USUAL_STRENGTH = 0.15
FAINTEST = 0.03
# A slab's modes crowd together, so a smaller change of a parameter is a large one than on a row.
SHARE_OF_SCALE = 0.35


class SlabVariables(Protocol):
    """The variables are scaled so that a change of 1 is a large one."""

    @property
    def name(self) -> str | None:
        """What the report calls the cell, unless it is the user's own."""

    @property
    def bounds(self) -> tuple[Real, Real]: ...

    def grating(self, vector: Real) -> Grating:
        """The slab, in the user's own materials. Raises InputError if these values give none."""

    def features(self, vector: Real) -> Features:
        """The smallest features, in the case's units."""

    def margins(self, vector: Real) -> Real:
        """Each is positive while a rule that the bounds do not express holds with room to spare."""

    def strength(self, vector: Real) -> float:
        """How strongly the pattern scatters. Radiation is divided by it, so that fading away is no gain."""


class SlabParameters(NamedParameters):
    name = None

    def __init__(self, start: Grating, names: tuple[str, ...], least_feature: float = 0.0) -> None:
        super().__init__(start, names, least_feature)
        self._scales = SHARE_OF_SCALE * self._scales

    def features(self, vector: Real) -> Features:
        slab = self.grating(vector)
        return in_units(slab_features(slab.slab), slab.period)

    def margins(self, vector: Real) -> Real:
        if not self._least_feature:
            return np.zeros(0)
        found = self.features(vector)
        sizes = np.minimum([found.wall, found.gap, found.hole], self._start.period)
        return np.asarray((sizes - SPARE * self._least_feature) / (USUAL_STRENGTH * self._start.period))

    def strength(self, vector: Real) -> float:
        """The variance of a pattern that is 1 on the largest region of the plan, and 0 elsewhere."""
        layout = self.grating(vector).slab
        if layout.why_not_upright:
            return USUAL_STRENGTH
        share = max(region.area for region in layout.plan.regions) / layout.lattice.area
        return max(FAINTEST, share * (1 - share))
