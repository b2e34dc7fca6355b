"""The derivatives of a mode's eigenvalue and of its open amplitudes, by anything that changes its problem.

A change is given as two neighbouring problems. A solver reads from them how fast the boundaries move and the materials
change, and solves neither.

A mode has no scale of its own, so the derivative of its amplitudes is defined up to a multiple of them. Whoever gives
it keeps some overlap of the mode with itself fixed, and may move the plane of each side with the outermost boundary.
Neither choice matters where the amplitudes vanish, nor to their ratios on one side.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.problem.open_problem import OpenProblem
from parbic.structure.row.painted.cell import Medium, Wall

Unknown: TypeAlias = Literal["beta", "k"]

# Neighbours lie this share of a variable's scale away, which leaves errors of truncation and rounding near 1e-10.
NEIGHBOUR_STEP = 1e-5
# Where only one side has a cell, truncation is of first order, and the step is shorter by this factor.
ONE_SIDED = 0.01


class Situation(NamedTuple):
    """A problem, which holds the lateral wavenumber, and the value of whichever of k and β is not the unknown."""

    posed: OpenProblem
    fixed: complex


class Neighbours(NamedTuple):
    """The situations at two close values of one variable, which lie `span` apart."""

    behind: Situation
    ahead: Situation
    span: float


@dataclass(frozen=True, eq=False)
class Perturbation:
    """One real variable.

    Attributes:
        name: for messages.
        at: the situation once the variable has changed by so much. It raises InputError where there is none.
        scale: a change that is large for the variable.
    """

    name: str
    at: Callable[[float], Situation]
    scale: float = 1.0

    def neighbours(self, share: float = NEIGHBOUR_STEP) -> Neighbours:
        """On both sides, this share of the scale away, or else on the one side that has a cell."""
        step = share * self.scale
        try:
            return self._between(-step, step)
        except InputError:
            step *= ONE_SIDED
        try:
            return self._between(0.0, step)
        except InputError:
            return self._between(-step, 0.0)

    def _between(self, low: float, high: float) -> Neighbours:
        return Neighbours(self.at(low), self.at(high), high - low)


class Slope(NamedTuple):
    """The derivatives by one variable: of the eigenvalue, and of `outflow(bloch.open_orders()).amplitudes`.

    The amplitudes keep the scale of the field, and their phase stays at its own origin.
    """

    eigenvalue: complex
    amplitudes: Complex


class InsertSlopes(NamedTuple):
    """The changes of k and of the open amplitudes per unit area, by point and then channel. They are NaN in a wall."""

    eigenvalue: Complex
    amplitudes: Complex


@runtime_checkable
class PiercedField(Protocol):
    """A slab's mode whose solver has the topological derivative."""

    def by_thin_insert(self, points: Complex, bottom: float, top: float, inserted: Medium | Wall) -> InsertSlopes:
        """For a thin upright cylinder between two heights, at each point of the plan in turn. All is in periods."""


@runtime_checkable
class DifferentiableField(Protocol):
    """A mode whose solver has exact derivatives. Those of any other mode are differences."""

    def gradient(self, changes: Sequence[Neighbours], unknown: Unknown) -> Sequence[Slope | None]:
        """On its own discretisation, on the calling rank. There is None for a change that the solver cannot follow.

        The eigenvalue must be simple.
        """
