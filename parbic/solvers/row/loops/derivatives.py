"""First-order changes of the β of a mode on whole loops."""

from functools import cached_property

import numpy as np

from parbic.arrays import Complex
from parbic.problem.derivatives import Derivatives, Insert
from parbic.solvers.row.bem.perturbation import disc_coupling, dispersion_coupling, shape_coupling
from parbic.solvers.row.loops.field import BlochField
from parbic.structure.row.painted.cell import Medium


class LoopDerivatives(Derivatives):
    mode: BlochField
    adjoint: BlochField

    def __init__(self, mode: BlochField, adjoint: BlochField) -> None:
        self.mode = mode
        self.adjoint = adjoint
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
        boundary = self.mode.boundary
        k = self.mode.bloch.k
        outer = boundary.outermost
        v = self.adjoint.data[..., 0]
        w, w1, w2 = self._field_by_beta[:, 0]
        terms = w2 * boundary.along(v[:, 0])[outer] - w1 * v[outer, 1]
        terms -= k * k * boundary.normals[outer].real * w * v[outer, 0]
        by_period = -1j * (terms @ boundary.steps[outer])
        swelling = (boundary.points * np.conj(boundary.normals)).real / boundary.speeds
        by_shape = -shape_coupling(boundary, k, self.mode.data, self.adjoint.data)[:, 0] @ swelling
        by_media = -dispersion_coupling(boundary, k, self.mode.data[..., 0], v)
        return complex((by_shape + by_period) / k + by_media)

    def by_disc(self, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
        return -disc_coupling(self.mode.bloch.k, around, inserted, u, v) / self.pairing
