"""What elastic plates add to the weak form on a section.

A plate's unknown is U = k² u, as on the panels. With all the section's unknowns in u, the plain layers have the form

    ∫ ∂₁v·(A ∂₁u + B u) + v·(Bᵀ ∂₁u + C u) dx₁,

whose flux along x₁ is A ∂₁u + B u. A fluid has no B. Source: E. Kausel, Int. J. Numer. Methods Eng. 23, 1567 (1986).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.chain.elements import Elements
from parbic.structure.row.painted.cell import Medium, Wall


class Forms(NamedTuple):
    """A, B and C."""

    along: Complex
    mixed: Complex
    across: Complex

    def at(self, betas: Complex) -> Complex:
        """The matrix for each wave exp(iβx₁)."""
        factors = betas[:, None, None]
        return factors**2 * self.along + 1j * factors * (self.mixed.T - self.mixed) + self.across


def plate_forms(elements: Elements, fillings: Sequence[Medium | Wall], k: complex) -> Forms:
    """Between all the functions of the pressure, then of U₁, and then of U₂."""
    constants = np.zeros((3, len(fillings)), dtype=complex)
    for element, filling in enumerate(fillings):
        if isinstance(filling, Medium) and filling.solid:
            own = filling.fixed(k)
            constants[:, element] = own.bulk_modulus / k**2, own.shear_modulus / k**2, own.density
    axial, shear, density = constants
    heights, weights = elements.rule(elements.degree + 1)
    values, slopes = elements.sampled(heights)

    def with_slope(constant: Complex) -> Complex:
        """∫ constant × v ∂₂u."""
        return (values.T * weights * constant[elements.holding(heights)]) @ slopes

    # The pressure acts on each face through the plate's outward normal, which is +1 on top and −1 below.
    normals = np.zeros(elements.size)
    normals[:: elements.degree] = -np.diff(np.pad(shear != 0, 1).astype(float))
    wetting: Complex = np.diag(normals)
    none: Complex = np.zeros(wetting.shape, dtype=complex)
    along = [[none] * 3, [none, elements.form(0 * axial, axial), none], [none, none, elements.form(0 * shear, shear)]]
    mixed = [[none] * 3, [none, none, with_slope(axial - 2 * shear)], [none, with_slope(shear), none]]
    across = [
        [none, none, wetting],
        [none, elements.form(shear, -density), none],
        [wetting, none, elements.form(axial, -density)],
    ]
    return Forms(np.block(along), np.block(mixed), np.block(across))
