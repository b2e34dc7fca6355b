"""First-order changes of a mode's β.

By reciprocity the adjoint of the mode u at a wavevector is the mode v at the opposite one. A change of the cell that
couples u to v by P moves β by −P / ⟨w, v⟩, where w is the β-derivative of the field that the other cells send in.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy import linalg

from parbic.arrays import Complex
from parbic.problem.fields import Field
from parbic.structure.row.painted.cell import Medium

# What a small disc is made of. It may be "hard" in a fluid, and "soft" in a solid.
Insert: TypeAlias = Medium | Literal["hard", "soft"]


class Derivatives(ABC):
    """A mode with its adjoint. `pairing` is ⟨w, v⟩."""

    mode: Field
    adjoint: Field
    pairing: complex

    @abstractmethod
    def by_k_times_pairing(self) -> complex: ...

    @property
    def by_k(self) -> complex:
        """dβ/dk. It is infinite at a band edge."""
        return complex(np.divide(self.by_k_times_pairing(), self.pairing))

    @abstractmethod
    def by_disc(self, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
        """The topological derivative, from the two fields' (value, ∂₁, ∂₂) at points in the fluid `around`."""

    def by_disc_in_solids(self, inserts: Mapping[Medium, Insert], points: Complex) -> Complex:
        """The same at the points inside those solids that have an insert, and NaN at all others."""
        return np.full(len(points), np.nan, dtype=complex)


def branches(
    modes: Sequence[Field], adjoints: Sequence[Field], paired: Callable[[Field, Field], Derivatives]
) -> list[Derivatives]:
    """Each mode of one eigenvalue, with its adjoint.

    Where bands cross, any mixture of their modes is a mode. Those that continue along the bands diagonalise the
    matrix of dβ/dk, and they are returned, the forward ones first.
    """
    count = min(len(modes), len(adjoints))
    table = [[paired(mode, adjoint) for mode in modes[:count]] for adjoint in adjoints[:count]]
    if count == 1:
        return table[0]
    pairings = np.array([[entry.pairing for entry in row] for row in table])
    changes = np.array([[entry.by_k_times_pairing() for entry in row] for row in table])
    slopes, left, right = linalg.eig(changes, pairings, left=True)

    def mixed(fields: Sequence[Field], weights: Complex) -> Field:
        return fields[0].with_data(np.tensordot(weights, [field.data for field in fields[:count]], axes=1))

    order = np.argsort(-slopes.real)
    return [paired(mixed(modes, right[:, i]), mixed(adjoints, left[:, i].conj())) for i in order]
