"""What a design with a few variables may change. Each kind of such design is one class with these members."""

from __future__ import annotations

from dataclasses import astuple
from typing import Protocol

from parbic.arrays import Real
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.features import Features


class DesignVariables(Protocol):
    """The variables are scaled so that a change of 1 is a large one."""

    @property
    def bounds(self) -> tuple[Real, Real]: ...

    def grating(self, vector: Real) -> Grating:
        """The row, in the user's own materials. Raises InputError if these values give none."""

    def penalty(self, vector: Real) -> float:
        """How far the row is from rules that the bounds do not express. It is 0 while they hold with room to spare."""

    def features(self, vector: Real) -> Features:
        """The smallest features, in the case's units."""


def in_units(features: Features, period: float) -> Features:
    """Features that were measured in periods, in the case's units."""
    return Features(*(period * size for size in astuple(features)))
