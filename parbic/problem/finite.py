"""A finite set of cells, what lights them, and what is asked of their solver."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.parallel.team import Team
from parbic.problem.beam import Beam, BeamPowers
from parbic.problem.fields import Sampled
from parbic.structure.row.grating import Grating

# A source nearer than this many periods to a boundary or to a flux segment is taken to lie on it.
ON_LINE = 1e-6
# The default tolerance of a finite grating, but for an array that floats. The cost goes with the cube of the digits.
FINITE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Cell i holds the scatterers of contents[kinds[i]], moved by positions[i]. One of `source` and `angle` is set."""

    grating: Grating
    others: tuple[Grating, ...]
    kinds: Index
    positions: Real
    source: Real | None
    angle: float | None

    @property
    def contents(self) -> tuple[Grating, ...]:
        return self.grating, *self.others

    def gates(self) -> Complex:
        """The middles of the two flux segments, in periods."""
        along, across = self.positions[[0, -1]].T
        return (along + 1j * across) / self.grating.period + 0.5


@dataclass(frozen=True)
class Fluxes:
    """The two fluxes and the field at the points. Before refinement, the errors are only those of rounding."""

    fluxes: Real
    flux_error: Real
    values: Complex
    value_error: Real
    residual: float
    converged: bool

    @property
    def units(self) -> Real:
        """What errors are relative to: a faint flux is wanted to as many digits as a strong one."""
        return np.append(np.abs(self.fluxes) + self.flux_error + math.ulp(0), np.maximum(1, np.abs(self.values)))

    def distance(self, other: Fluxes) -> Real:
        return np.abs(np.append(self.fluxes - other.fluxes, self.values - other.values)) / self.units

    def floor(self) -> Real:
        return np.append(self.flux_error, self.value_error) / self.units


class FiniteSolver(Protocol):
    """Points are in periods from the user's origin."""

    def check(self, omega: float) -> None:
        """Refuse cells that overlap, and a source that cannot be where it is."""

    def sample(self, omega: float, points: Complex, team: Team) -> Fluxes:
        """Refined to the tolerance. The call is collective."""

    def field(self, omega: float) -> Sampled:
        """The total field, on the calling rank."""


@dataclass(frozen=True)
class Resonance:
    """A complex k of a finite grating, with its error and that of its imaginary part alone."""

    k: complex
    error: float
    imaginary_error: float
    converged: bool


class FiniteGrating(Protocol):
    """Equal cells in a row, beyond whose ends the layers go on with no scatterers. It works on the calling rank."""

    def resonance(self, guess: complex) -> Resonance:
        """The mode nearest to a guess of k."""

    def under(self, beam: Beam, omega: float) -> BeamPowers:
        """For a beam that is aimed at its middle."""
