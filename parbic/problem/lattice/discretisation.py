"""What the discretisations of all slabs share. The members with a body describe the plainest case."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal, Self

from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Operator, SharedMatrices, SharedOperator
from parbic.problem.fields import DrivenField
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.spacing import FlatLayers
from parbic.settings import Settings
from parbic.structure.row.painted.cell import Medium, group_index
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import LatticeBloch

ONLY_FREQUENCY = (
    "On a slab the frequency is the unknown, at a real wavevector. Give beta as B,C or an angle, with a range of omega "
    "or a guess of it as near."
)


class LatticeDiscretisation(ABC):
    """A `Discretisation` of a slab. A solver's frozen dataclass derives from it, and has the three fields named here.

    Its operators take the whole wavevector from each `LatticeBloch`.
    """

    k: complex
    lateral: float
    settings: Settings

    # What it is.

    @property
    @abstractmethod
    def method(self) -> str: ...

    @property
    @abstractmethod
    def lattice(self) -> Lattice: ...

    @property
    @abstractmethod
    def half_spaces(self) -> HalfSpaces: ...

    @property
    @abstractmethod
    def media(self) -> list[Medium]: ...

    @property
    @abstractmethod
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest face."""

    @property
    def origin(self) -> complex:
        return 0j

    @property
    def doubt(self) -> str | None:
        return None

    @property
    def has_cuts(self) -> bool:
        """Whether F takes γ from its point. If not, it has one value at each k, and a search ignores branch points."""
        return True

    @property
    def has_false_roots(self) -> bool:
        """Whether a root's field must be asked if it is a mode."""
        return True

    @property
    def flat_layers(self) -> FlatLayers:
        return FlatLayers()

    @property
    def optical_radius(self) -> float:
        top, bottom = self.faces
        slowest = max(group_index(medium, self.k) for medium in self.media if not medium.fixed(self.k).opaque)
        return slowest * math.hypot(math.sqrt(self.lattice.area), top - bottom) / 2

    # Its equations.

    @abstractmethod
    def boundary_operator(self, k: complex) -> Operator: ...

    @abstractmethod
    def branches(self, operator: Operator, bloch: LatticeBloch) -> list[Derivatives]: ...

    @abstractmethod
    def illuminated(self, waves: Sequence[LatticeWave], team: Team) -> Callable[[int], DrivenField]: ...

    @property
    def solver_in_k(self) -> str:
        return "lapack"

    def quick_operator(self) -> Callable[[complex], Operator] | None:
        return None

    def operator(self, k: complex, team: Team) -> SharedOperator:
        raise InputError(ONLY_FREQUENCY)

    def borrowed(self, fuller: Callable[[], SharedOperator], k: complex, /) -> SharedMatrices | None:
        return None

    # Refinement.

    @property
    @abstractmethod
    def order(self) -> int:
        """What results show as `truncation`."""

    @property
    @abstractmethod
    def counts(self) -> tuple[int, ...]:
        """Results show their sum as `nodes`."""

    @property
    @abstractmethod
    def affordable(self) -> bool: ...

    @abstractmethod
    def refined(self, *, nodes: bool = True, order: bool = True) -> Self: ...

    @property
    def nodes_fixed(self) -> bool:
        return False

    @property
    def least_gain(self) -> float:
        return 0.5

    @property
    def unsteady_steps(self) -> int:
        return 1

    def with_other_nodes(self) -> Self:
        return self.refined()

    # The same for other purposes.

    @abstractmethod
    def at_lateral(self, lateral: float) -> Self: ...

    def on_one_rank(self) -> Self:
        return self

    def for_fields(self) -> Self:
        return self

    def for_searching(self, depth: float) -> Self:
        return self

    def for_checking(self) -> Self:
        return self

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> Self | None:
        """A cheaper one, whose eigenvalues lie within about 1e-3 of this one's, if there is one."""
        return None

    @property
    def scouts_for_guesses(self) -> bool:
        return True

    # For a study of convergence.

    def for_sweeping(self, settings: Settings, *, symmetry: bool, highest_order: int | None) -> Self:
        return self

    def with_elements(self, count: int, /) -> Self:
        raise InputError("A slab's elements cannot be set by their number.")

    def with_order(self, order: int) -> Self:
        raise InputError("A slab's order cannot be set by itself.")

    @property
    def blocks(self) -> int:
        return 1

    def require_memory(self, team: Team) -> None:
        return
