"""First-order changes of a mode of a layered cell, from the weak form J between the mode and its adjoint.

J is stationary in both fields, so only its explicit dependence counts: δβ = −δJ / (∂J/∂β).
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.linalg.blocks import Block
from parbic.problem.derivatives import Derivatives, Insert
from parbic.solvers.row.bem.panels.potentials import solid_strains
from parbic.solvers.row.bem.perturbation import disc_coupling, solid_disc_coupling
from parbic.solvers.row.panels.field import LayeredField
from parbic.structure.row.painted.cell import ON_BOUNDARY, Medium, slope_in_k
from parbic.structure.row.painted.locate import locate, media_at

# The strain in a solid is integrated to so many digits.
STRAIN_DIGITS = 13
NO_DISC = (
    "The map of where a small disc would move the mode needs a scalar wave with no lateral wavenumber. "
    "Name what is to change as a parameter, and vary that."
)


class LayeredDerivatives(Derivatives):
    mode: LayeredField
    adjoint: LayeredField

    def __init__(self, mode: LayeredField, adjoint: LayeredField) -> None:
        self.mode = mode
        self.adjoint = adjoint
        by_beta, self._by_k = form_derivatives(mode, adjoint)
        self.pairing = -by_beta

    def by_k_times_pairing(self) -> complex:
        return self._by_k

    def by_disc(self, around: Medium, inserted: Insert, u: Complex, v: Complex) -> Complex:
        if self.mode.bloch.lateral:
            raise InputError(NO_DISC)
        return -disc_coupling(self.mode.bloch.k, around, inserted, u, v) / self.pairing

    def by_disc_in_solids(self, inserts: Mapping[Medium, Insert], points: Complex) -> Complex:
        values = np.full(len(points), np.nan, dtype=complex)
        if not any(medium.solid for medium in inserts):
            return values
        graph = self.mode.graph
        k = self.mode.bloch.k
        where = locate(graph, points)
        beside = [np.array(media_at(graph, points + ON_BOUNDARY * 1j**turn), dtype=object) for turn in range(4)]
        regions = [(slab, region) for slab, each in enumerate(graph.slabs) for region in range(len(each.regions))]
        for number, (slab, region) in enumerate(regions):
            equations = self.mode.interior.numbering.elements[number].region
            solid = equations.medium
            if not (solid.solid and solid in inserts):
                continue
            here = (where.slab == slab) & (where.region == region) & np.all([each == solid for each in beside], axis=0)
            if not here.any():
                continue
            # The Bloch phases of the two fields cancel, so the points are only moved into the slab's box.
            inside = points[here] - where.shift[here]
            own = solid.fixed(k)
            strains = partial(solid_strains, equations.operator, k * own.index, k * own.slowest_index)
            u, v = (strains(field.unknowns[number], inside, STRAIN_DIGITS) for field in (self.mode, self.adjoint))
            values[here] = -solid_disc_coupling(k, solid, inserts[solid], u, v) / self.pairing
        return values


def form_derivatives(mode: LayeredField, adjoint: LayeredField) -> tuple[complex, complex]:
    """∂J/∂β and ∂J/∂k."""
    interior = mode.interior
    exterior = mode.exterior
    bloch = mode.bloch
    k = bloch.k
    beta = bloch.beta[0]
    left = adjoint.exterior.left_vector(adjoint.bloch, adjoint.data)
    gammas = {medium: each[0] for medium, each in exterior.gammas(bloch).items()}

    def form(blocks: list[Block]) -> complex:
        return complex(sum(left[rows] @ entries @ mode.data[columns] for rows, columns, entries in blocks))

    def at_beta(shifted: complex) -> complex:
        moved = beta + shifted - k
        return form(exterior.blocks(k, moved, bloch.lateral, gammas)[0] + interior.blocks(moved))

    # The flat layers are differenced, with a step that follows their thickness. β takes the same steps as k.
    size = max((run.optical_thickness(k) for run in exterior.runs), default=0.0)
    by_beta = slope_in_k(at_beta, k, size)
    by_k = slope_in_k(lambda z: form(exterior.blocks(z, beta, bloch.lateral, gammas)[0]), k, size)
    # γ is singular at a light line, so the half-spaces' share is not differenced.
    for number, side, medium in exterior.half_spaces():
        height = exterior.runs[number].heights[[-side]]
        inner, density = medium.at(k)
        [u], [v] = (field.exterior.states(number, field.bloch, field.data, height)[0] for field in (mode, adjoint))
        weights = -1j / density * u * v[::-1] / gammas[medium]
        by_beta -= weights @ (beta + 2 * np.pi * exterior.orders)
        by_k += weights.sum() * inner * _wavenumber_slope(medium, k)
    return complex(by_beta), complex(by_k + interior.form_by_k(adjoint.unknowns, mode.unknowns))


def _wavenumber_slope(medium: Medium, k: complex) -> complex:
    return slope_in_k(lambda z: medium.at(z)[0], k) if medium.dispersive else medium.index
