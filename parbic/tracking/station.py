"""A mode at one value of a parameter, with the eigenvalues around it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from parbic.arrays import Complex, Points
from parbic.parallel.team import Team
from parbic.problem.fields import Field, Symmetry
from parbic.problem.open_problem import OpenProblem
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.tracking.imprint import Imprint, imprint_of, problem_for, root_near
from parbic.tracking.line import ALONG_ROW
from parbic.tracking.neighbours import neighbours
from parbic.tracking.slab_neighbours import surrounded_root

# Eigenvalues this near in β or kL are twins. Rounding mixes their fields, so that neither is told from the other.
RESOLUTION = 1e-8
# To keep two eigenvalues apart, the tolerance must be at most this share of the gap between them.
GAP_SHARE = 1e-2


@dataclass(frozen=True, eq=False)
class Station:
    """`unknown` is the mode's β or its ω. `neighbours` are the other eigenvalues minus its own, in β or kL."""

    value: float
    unknown: complex
    imprint: Imprint
    neighbours: Complex

    @property
    def gap(self) -> float:
        return float(np.abs(self.neighbours).min(initial=math.inf))

    @property
    def twins(self) -> int:
        return int(np.count_nonzero(np.abs(self.neighbours) <= RESOLUTION))

    @property
    def loosest_tolerance(self) -> float:
        """The loosest at which this mode is not taken for its neighbour."""
        return GAP_SHARE * max(self.gap, RESOLUTION)


@dataclass(frozen=True, eq=False)
class Visit:
    """A station with the problem that was solved there, which is too large to keep or to send."""

    station: Station
    posed: OpenProblem
    problem: Eigenproblem
    root: ChartRoot

    def field_of(self, root: ChartRoot) -> Field:
        return self.problem.operator(root.bloch.k).mode(root.bloch)


@dataclass(frozen=True, eq=False)
class Family:
    """The rows that one parameter makes. `fixed` is ω where the variable is β, and β where it is k."""

    posed: OpenProblem
    parameter: str
    variable: Literal["beta", "k"]
    fixed: complex
    points: Points
    settings: Settings

    def row(self, value: float) -> OpenProblem:
        return self.posed.with_parameters({self.parameter: value})

    def with_tolerance(self, tolerance: float) -> Family:
        return replace(self, settings=replace(self.settings, tolerance=tolerance))

    def problem(self, posed: OpenProblem, guess: complex) -> tuple[Eigenproblem, complex]:
        """The eigenproblem around a guess of β or ω, and that guess as β or kL."""
        if self.variable == "beta":
            return problem_for(posed, "beta", posed.wavenumber(self.fixed), guess, self.settings), guess
        k = posed.wavenumber(guess)
        return problem_for(posed, "k", k, self.fixed, self.settings), k

    def visit(self, value: float, guess: complex) -> Visit | None:
        """The mode that iteration reaches from the guess, on a finer row if another mode is very near."""
        found = self._visit(value, guess)
        if found and not self.posed.lattice and found.station.loosest_tolerance < self.settings.tolerance:
            return self.with_tolerance(GAP_SHARE * RESOLUTION)._visit(value, guess)
        return found

    def _visit(self, value: float, guess: complex) -> Visit | None:
        posed = self.row(value)
        if posed.empty or (self.variable == "k" and guess.real <= 0):
            return None
        problem, start = self.problem(posed, guess)
        if self.variable == "k" and posed.tables:
            point = FrequencySearch.at_phase(posed, self.fixed, self.settings, Team.alone()).fixed_point(start)
            if point is None:
                return None
            problem = point.problem
            start = point.k
        around = surrounded_root(problem, start) if posed.lattice else None
        root = (around.root if around else None) if posed.lattice else root_near(problem, start)
        imprint = imprint_of(posed, problem, root, self.points) if root else None
        if root is None or imprint is None:
            return None
        unknown = imprint.beta if self.variable == "beta" else posed.omega(imprint.k)
        others = around.neighbours if around else neighbours(problem, root)
        return Visit(Station(value, unknown, imprint, others), posed, problem, root)

    def symmetries(self, posed: OpenProblem) -> dict[str, Symmetry]:
        """Those of one of its members that keep the wavevector."""
        if posed.lattice:
            return posed.symmetries_keeping(self._wavevectors)
        fixed = complex(self.fixed)
        return posed.symmetries(standing=self.variable == "k" and not fixed.imag and ALONG_ROW.is_edge(fixed.real))

    @property
    def _wavevectors(self) -> list[complex]:
        """Enough of those that it takes to tell which symmetries keep them all."""
        return [complex(self.fixed.real, self.posed.lateral)]

    def unit(self, station: Station) -> complex:
        """What turns a difference in β or kL into one in the unknown."""
        return 1.0 if self.variable == "beta" else station.unknown / station.imprint.k


def predicted(stations: Sequence[Station], value: float) -> complex:
    """The unknown at this value, from the polynomial through the stations."""
    offsets = np.array([each.value - value for each in stations])
    terms = np.vander(offsets / (np.abs(offsets).max() or 1), increasing=True)
    return complex(np.linalg.solve(terms, [each.unknown for each in stations])[0])
