"""First-order changes of a mode's β.

By reciprocity the adjoint of the mode u at β is the mode v at −β. A change of the cell that couples u to v by P moves
β by −P / ⟨w, v⟩, where w is the β-derivative of the field that the other cells send in.
"""

from functools import cached_property

import numpy as np

from parbic.arrays import Complex
from parbic.bem.perturbation import disc_coupling, shape_coupling
from parbic.periodic.field import BlochField
from parbic.structure.cell import Medium


class Derivatives:
    def __init__(self, mode: BlochField, adjoint: BlochField) -> None:
        self.mode, self.adjoint = mode, adjoint
        self._drift = mode.coupling.drift(mode.bloch, mode.data)
        [pairing] = mode.boundary.pairing(mode.boundary.incident(self._drift)) @ adjoint.data.ravel()
        self._pairing = complex(pairing)

    @cached_property
    def by_displacement(self) -> Complex:
        """δβ = Σ by_displacement · h, when each node moves by h along the outward normal."""
        mode = self.mode
        return -shape_coupling(mode.boundary, mode.bloch.k, mode.data, self.adjoint.data)[:, 0] / self._pairing

    def by_disc(self, around: Medium, inserted: Medium, u: Complex, v: Complex) -> Complex:
        """The topological derivative, from the two fields' (value, ∂₁, ∂₂) at points in the medium `around`."""
        return -disc_coupling(self.mode.bloch.k, around, inserted, u, v) / self._pairing

    @property
    def by_k(self) -> complex:
        """dβ/dk. Raising k is the same as enlarging the scatterers and the period together.

        The period's part is the field i ∂₁w. Its pairing is integrated by parts to avoid second derivatives.
        """
        boundary, k = self.mode.boundary, self.mode.bloch.k
        outer, v = boundary.outermost, self.adjoint.data[..., 0]
        w, w1, w2 = self._drift[:, 0]
        terms = w2 * boundary.along(v[:, 0])[outer] - w1 * v[outer, 1]
        terms -= k * k * boundary.normals[outer].real * w * v[outer, 0]
        by_period = -1j * (terms @ boundary.steps[outer]) / self._pairing
        swelling = (boundary.points * np.conj(boundary.normals)).real / boundary.speeds
        return complex((self.by_displacement @ swelling + by_period) / k)
