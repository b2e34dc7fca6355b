"""All that studies, tracking and design know of a structure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, Self

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.problem.discretisation import Checks, Discretisation, OwnWave
from parbic.problem.fields import DrivenField, Field, Protection, Symmetry
from parbic.problem.finite import Arrangement, FiniteGrating, FiniteSolver
from parbic.problem.power import Budget
from parbic.settings import SLAB_METHODS, Options, Settings
from parbic.structure.materials.optics.continuation import Continuation, MeasuredIndex
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.structure.slab.symmetry import Isometry


class PeerMode(Protocol):
    """A mode by finite elements. `above` and `below` hold the size of each open order's amplitude."""

    @property
    def beta(self) -> complex: ...

    @property
    def error(self) -> float: ...

    @property
    def converged(self) -> bool: ...

    @property
    def above(self) -> dict[int, float]: ...

    @property
    def below(self) -> dict[int, float]: ...

    @property
    def amplitude_error(self) -> float: ...

    @property
    def sizes(self) -> list[tuple[int, int]]:
        """The unknowns and the highest Rayleigh order of the last two meshes."""


class OpenProblem(ABC):
    """A periodic structure that power can leave, at one lateral wavenumber.

    `grating` is the structure as the user gave it, which results keep. k means kL in the host, and lengths are in
    periods. The methods with a body describe the plainest case: constant materials without loss, and no symmetry.
    """

    grating: Grating
    lateral: float

    # Units.

    @abstractmethod
    def wavenumber(self, omega: complex) -> complex:
        """k at an angular frequency. One beyond the limits is refused."""

    @abstractmethod
    def omega(self, k: complex) -> complex: ...

    # Its neighbours among problems.

    @abstractmethod
    def with_parameters(self, values: Mapping[str, float], *, bounded: bool = True) -> Self:
        """With other values of its parameters. Unless `bounded`, they may lie beyond their bounds."""

    @abstractmethod
    def at_lateral(self, lateral: float) -> Self:
        """The same structure at another lateral wavenumber."""

    def continued(self, continuation: Continuation) -> Self:
        """For complex ω, with something that stands in for its tables there."""
        return self

    def at_frequency(self, omega: float) -> Self:
        """One that is the same at this real frequency, and may be quicker to solve."""
        return self

    # Materials.

    @property
    @abstractmethod
    def media(self) -> list[Medium]: ...

    @property
    @abstractmethod
    def half_spaces(self) -> HalfSpaces:
        """The media above and below everything, relative to the host. There is None where a wall is."""

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        """The same with the constants that they have at one frequency."""
        return self.half_spaces

    @property
    def tables(self) -> tuple[MeasuredIndex, ...]:
        """The indices that measured tables give."""
        return ()

    @property
    def dispersive(self) -> bool:
        return False

    @property
    def lossless(self) -> bool:
        return True

    def lossless_at(self, omega: float) -> bool:
        return True

    def loss_at(self, omega: float) -> float:
        """The largest |Im c / Re c| of any material's constants."""
        return 0.0

    def gains_at(self, *omegas: float) -> bool:
        return False

    def require_data(self, omega: float) -> None:
        """Refuse a frequency that a material's data do not cover."""
        return

    # Shape.

    @property
    def lattice(self) -> Lattice | None:
        """That of a slab. A row has none."""
        return None

    @property
    def empty(self) -> bool:
        """Whether the cell has no boundary, and so no mode."""
        return False

    @property
    def transparent(self) -> bool:
        """Whether it has no contrast at all. At an anomaly even one the size of rounding scatters strongly."""
        return False

    @property
    def patterned(self) -> bool:
        """Whether anything varies along the row."""
        return True

    @property
    def origin(self) -> complex:
        """The point from which its fields count."""
        return 0j

    @property
    @abstractmethod
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary, from `origin`."""

    @property
    def left_out(self) -> list[str]:
        """A sentence for each part of the case that is not in the cell that is solved."""
        return []

    def symmetries(self, *, standing: bool) -> dict[str, Symmetry]:
        """By names that stay the same while a parameter changes the cell. `standing` says that β is 0 or π."""
        return {}

    def symmetries_keeping(self, wavevectors: Sequence[complex]) -> dict[str, Symmetry]:
        """For a slab, those that keep each of these wavevectors B + iC, but for a reciprocal vector."""
        return {}

    def plane_symmetries(self) -> tuple[Isometry, ...]:
        """For a slab, the maps of its plan that leave it as it is, the identity first."""
        return ()

    def protection(self, mode: Field) -> Protection:
        """What forbids a dark mode to radiate."""
        return "none"

    def shorter_period(self) -> int | None:
        """How often the cell repeats within its period, or nearly does. It is 1 if nothing varies along the row."""
        return None

    # Energy and power.

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the host, of each layer and of each scatterer. A part's number is its place here."""
        return ("host",)

    @property
    def absorbers(self) -> tuple[int, ...]:
        """The parts that may absorb or amplify."""
        return ()

    @property
    def splits_losses(self) -> bool:
        """Whether it knows a mode's `budget`, and what each part has `absorbed`."""
        return True

    def with_parts_apart(self, parts: Iterable[int]) -> Self:
        """One whose fields tell these parts from each other, even where they are of one material."""
        return self

    def budget_settings(self, settings: Settings) -> Settings:
        """Those of a discretisation whose modes have a `budget`."""
        return settings

    def budget(self, mode: Field) -> Budget:
        """The energy and the losses of one of its modes. All its parts must be apart."""
        raise InputError("The energy of a mode is not known for this kind of structure.")

    def absorbed(self, field: DrivenField, wave: OwnWave, outgoing: Complex) -> Real:
        """The share of the wave's power that each part takes. `outgoing` holds the field's amplitudes.

        It is true only of the absorbers, and those must be apart.
        """
        return np.zeros(len(self.parts))

    # Solvers.

    def settings(self, options: Options) -> Settings:
        """What the user gave, with its own defaults for the rest. It refuses those that are meant for another kind."""
        settings = Settings(**options)
        if settings.method in SLAB_METHODS:
            raise InputError(f'The method "{settings.method}" is for slabs, and this case has no lattice. Use "auto".')
        return settings

    @abstractmethod
    def discretise(self, k: complex, settings: Settings) -> Discretisation:
        """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""

    def checks(self, chosen: Discretisation) -> Checks:
        """Every method but the chosen one, for the same k and tolerance."""
        return Checks((), {})

    def by_finite_elements(
        self, k: complex, guess: complex, tolerance: float, after: PeerMode | None = None
    ) -> PeerMode | str:
        """The mode that they reach from a guess of β, or a sentence on why they cannot be tried.

        `after` is their earlier answer to the same question, from which they go on.
        """
        return "No finite elements apply to it."

    def sweep_settings(self, k: complex, settings: Settings, *, by_elements: bool) -> Settings:
        """Those of a convergence study."""
        return settings

    def sweep_start(self, converged: Discretisation, settings: Settings) -> Discretisation:
        """A converged discretisation of the method that these settings of `sweep_settings` ask for."""
        return converged

    @abstractmethod
    def finite(self, arrangement: Arrangement, settings: Settings) -> FiniteSolver:
        """The solver for a finite set of its cells. One that has none raises InputError."""

    def cut_to(self, cells: int, settings: Settings) -> FiniteGrating:
        """So many of its cells in a row."""
        raise InputError(
            "A finite number of cells is solved only for a row. Leave cells out for the endless structure."
        )
