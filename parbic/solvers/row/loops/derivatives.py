"""First-order changes of a mode's β.

By reciprocity the adjoint of the mode u at β is the mode v at −β. A change of the cell that couples u to v by P moves
β by −P / ⟨w, v⟩, where w is the β-derivative of the field that the other cells send in.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import linalg

from parbic.arrays import Complex
from parbic.solvers.row.bem.perturbation import disc_coupling, dispersion_coupling, shape_coupling
from parbic.solvers.row.choice import Field, Operator
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.panels.derivatives import form_derivatives
from parbic.solvers.row.panels.field import LayeredField
from parbic.structure.row.painted.cell import Medium
from parbic.waves.bloch import Bloch

F = TypeVar("F", BlochField, LayeredField)


class Derivatives(ABC, Generic[F]):
    """A mode with its adjoint. `pairing` is ⟨w, v⟩."""

    mode: F
    adjoint: F
    pairing: complex

    @abstractmethod
    def by_k_times_pairing(self) -> complex: ...

    @property
    def by_k(self) -> complex:
        """dβ/dk. It is infinite at a band edge."""
        return complex(np.divide(self.by_k_times_pairing(), self.pairing))

    def by_disc(self, around: Medium, inserted: Medium, u: Complex, v: Complex) -> Complex:
        """The topological derivative, from the two fields' (value, ∂₁, ∂₂) at points in the medium `around`."""
        return -disc_coupling(self.mode.bloch.k, around, inserted, u, v) / self.pairing


class LayeredDerivatives(Derivatives[LayeredField]):
    def __init__(self, mode: LayeredField, adjoint: LayeredField) -> None:
        self.mode, self.adjoint = mode, adjoint
        by_beta, self._by_k = form_derivatives(mode, adjoint)
        self.pairing = -by_beta

    def by_k_times_pairing(self) -> complex:
        return self._by_k


class LoopDerivatives(Derivatives[BlochField]):
    def __init__(self, mode: BlochField, adjoint: BlochField) -> None:
        self.mode, self.adjoint = mode, adjoint
        self._field_by_beta = mode.coupling.field_by_beta(mode.bloch, mode.data)
        [pairing] = mode.boundary.pairing(mode.boundary.incident(self._field_by_beta)) @ adjoint.data.ravel()
        self.pairing = complex(pairing)

    @cached_property
    def by_displacement(self) -> Complex:
        """δβ = Σ by_displacement · h, when each node moves by h along the outward normal."""
        mode = self.mode
        return -shape_coupling(mode.boundary, mode.bloch.k, mode.data, self.adjoint.data)[:, 0] / self.pairing

    def by_k_times_pairing(self) -> complex:
        """Raising k is the same as enlarging the scatterers and the period together, apart from dispersion.

        The period's part is the field i ∂₁w. Its pairing is integrated by parts to avoid second derivatives.
        """
        boundary, k = self.mode.boundary, self.mode.bloch.k
        outer, v = boundary.outermost, self.adjoint.data[..., 0]
        w, w1, w2 = self._field_by_beta[:, 0]
        terms = w2 * boundary.along(v[:, 0])[outer] - w1 * v[outer, 1]
        terms -= k * k * boundary.normals[outer].real * w * v[outer, 0]
        by_period = -1j * (terms @ boundary.steps[outer])
        swelling = (boundary.points * np.conj(boundary.normals)).real / boundary.speeds
        by_shape = -shape_coupling(boundary, k, self.mode.data, self.adjoint.data)[:, 0] @ swelling
        by_media = -dispersion_coupling(boundary, k, self.mode.data[..., 0], v)
        return complex((by_shape + by_period) / k + by_media)


def branches(operator: Operator, bloch: Bloch) -> list[Derivatives[Any]]:
    """Each mode of the eigenvalue `bloch`, with its adjoint.

    Where bands cross, any mixture of their modes is a mode. Those that continue along the bands diagonalise the
    matrix of dβ/dk, and they are returned, the forward ones first.
    """
    modes, adjoints = operator.modes(bloch), operator.modes(bloch.mirrored())
    count = min(len(modes), len(adjoints))
    paired: Callable[..., Derivatives[Any]] = (
        LoopDerivatives if isinstance(modes[0], BlochField) else LayeredDerivatives
    )
    table = [[paired(mode, adjoint) for mode in modes[:count]] for adjoint in adjoints[:count]]
    if count == 1:
        return table[0]
    pairings = np.array([[entry.pairing for entry in row] for row in table])
    changes = np.array([[entry.by_k_times_pairing() for entry in row] for row in table])
    slopes, left, right = linalg.eig(changes, pairings, left=True)

    def mixed(fields: Sequence[Field], weights: Complex) -> Field:
        return replace(fields[0], data=np.tensordot(weights, [field.data for field in fields[:count]], axes=1))

    order = np.argsort(-slopes.real)
    return [paired(mixed(modes, right[:, i]), mixed(adjoints, left[:, i].conj())) for i in order]
