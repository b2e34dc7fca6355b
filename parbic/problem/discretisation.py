"""What is asked of a discretisation, and of the matrix function F(k, β) that it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, Self, TypeAlias

from parbic.arrays import Complex
from parbic.eigen.problem import Reduced
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.fields import DrivenField, Field
from parbic.problem.spacing import FlatLayers
from parbic.settings import Settings
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces

# A discretisation gets only its own kind: a row's a `Bloch` and a `PlaneWave`, and a slab's their like on a lattice.
OwnPoint: TypeAlias = Any
OwnWave: TypeAlias = Any

# A search need only place eigenvalues well enough for refinement, which then checks that they moved little.
SCOUT_TOLERANCE = 1e-6


def for_scouting(settings: Settings) -> Settings:
    return replace(settings, tolerance=max(settings.tolerance, SCOUT_TOLERANCE), truncation=None)


class Matrices(Protocol):
    """F at one k. It is analytic on a chart, and singular at the eigenvalues."""

    def matrices(self, bloch: OwnPoint) -> Iterable[Complex | Reduced]:
        """One for each β."""


class Operator(Matrices, Protocol):
    def modes(self, bloch: OwnPoint) -> Sequence[Field]:
        """Independent fields of the eigenvalue `bloch`: one, unless it is repeated."""

    def mode(self, bloch: OwnPoint, index: int = 0) -> Field: ...


class SharedMatrices(Matrices, Protocol):
    """F for many values of β, made by a team."""

    @property
    def linear_solver(self) -> str: ...

    @property
    def batch(self) -> int:
        """For how many values of β it is best asked at once."""


class SharedOperator(SharedMatrices, Operator, Protocol):
    @property
    def compression_error(self) -> float: ...


class Refinable(Protocol):
    """What an estimate of the error needs. `order` is the highest order of wave, and `counts` are the nodes."""

    @property
    def settings(self) -> Settings: ...

    @property
    def order(self) -> int: ...

    @property
    def counts(self) -> tuple[int, ...]: ...

    @property
    def nodes_fixed(self) -> bool: ...

    @property
    def affordable(self) -> bool:
        """Whether refinement that the user did not ask for may go this far."""

    @property
    def least_gain(self) -> float:
        """A step of refinement that leaves more than this share of the change before it has met rounding."""

    @property
    def unsteady_steps(self) -> int:
        """For so many steps the changes may still rise."""

    def refined(self, *, nodes: bool = True, order: bool = True) -> Self: ...

    def with_other_nodes(self) -> Self:
        """One that differs from it by about the error of its fixed nodes."""


class Discretisation(Refinable, Protocol):
    """One method at one resolution, made for the wavenumber `k`. It is a record, and never changes."""

    # What it is.

    @property
    def method(self) -> str: ...

    @property
    def k(self) -> complex: ...

    @property
    def origin(self) -> complex: ...

    @property
    def doubt(self) -> str | None:
        """A sentence on why a search on it may miss modes, although their count is confirmed."""

    # Where the eigenvalues and the branch points lie.

    @property
    def half_spaces(self) -> HalfSpaces: ...

    @property
    def media(self) -> list[Medium]: ...

    @property
    def lateral(self) -> float:
        """The wavenumber C along x₃."""

    @property
    def flat_layers(self) -> FlatLayers: ...

    @property
    def optical_radius(self) -> float:
        """The phase per unit k across half the cell, which tells how densely its eigenvalues in k lie."""

    # Its equations.

    def operator(self, k: complex, team: Team) -> SharedOperator:
        """For a search in β. The call is collective."""

    def boundary_operator(self, k: complex) -> Operator:
        """For a search in k, on the calling rank. Its determinant has no poles in k."""

    @property
    def solver_in_k(self) -> str:
        """The linear solver of that."""

    def quick_operator(self) -> Callable[[complex], Operator] | None:
        """A cheaper form of that, if there is one. It may have poles in k, and so serves only to refine a guess."""

    def borrowed(self, fuller: Callable[[], SharedOperator], k: complex, /) -> SharedMatrices | None:
        """F from the operator of the same nodes with more orders, if that saves work."""

    def branches(self, operator: Operator, bloch: OwnPoint) -> list[Derivatives]:
        """Each mode of an eigenvalue of one of its operators, with its adjoint."""

    def illuminated(self, waves: Sequence[OwnWave], team: Team) -> Callable[[int], DrivenField]:
        """The total field under each of these waves, by its index. They have one frequency. The call is collective."""

    # The same for other purposes.

    def at_lateral(self, lateral: float) -> Self:
        """The same nodes at another C. Only one that was made for a C other than 0, or for both polarisations, can."""

    def on_one_rank(self) -> Self: ...

    def for_fields(self) -> Self:
        """Fine enough for the field to meet the tolerance, as well as the eigenvalue."""

    def for_searching(self, depth: float) -> Self:
        """The quickest for locating modes with |Im k| + |Im β| up to `depth`."""

    def for_checking(self) -> Self:
        """The best to compare with the other methods."""

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> Self | None:
        """A cheaper one, good to SCOUT_TOLERANCE up to the wavenumber k, if there is one."""

    @property
    def scouts_for_guesses(self) -> bool:
        """Whether even a search from a guess repays a scout."""

    # For a study of convergence.

    def for_sweeping(self, settings: Settings, *, symmetry: bool, highest_order: int | None) -> Self: ...

    def with_elements(self, count: int, /) -> Self: ...

    def with_order(self, order: int) -> Self: ...

    @property
    def blocks(self) -> int:
        """Into how many independent systems symmetry splits its matrix."""

    def require_memory(self, team: Team) -> None:
        """Refuse what cannot fit, without making it. The call is collective."""


@dataclass(frozen=True)
class Checks:
    """The first discretisation of each other method that applies, and for each that does not, the reason why."""

    discretisations: tuple[Discretisation, ...]
    left_out: dict[str, str]
