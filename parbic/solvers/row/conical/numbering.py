"""The unknowns of the slabs for both polarisations: regions share the tangential electric field.

E₃ is continuous, and is numbered as a fluid's pressure is. ik E·dz/dt is a flux, with `degree` unknowns on each panel.
A perfect conductor holds both at 0. A medium's density is its permittivity, as in H polarisation.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.linalg.condense import Condensed, condense
from parbic.solvers.row.bem.panels.lateral import Kernel
from parbic.solvers.row.bem.panels.legendre import flux_scales, polynomials
from parbic.solvers.row.bem.panels.maxwell import Light, maxwell_blocks, maxwell_field
from parbic.solvers.row.bem.panels.mesh import BOX, Mesh
from parbic.solvers.row.bem.panels.pairs import SPARE_NODES, Form
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.panels.numbering import Lid, Numbering, SlabSolver, lid_of, lid_rule
from parbic.solvers.row.panels.regions import Measure, RegionEquations
from parbic.solvers.row.panels.slab_unknowns import Holding, Places, SlabUnknowns
from parbic.structure.row.painted.cell import Medium


def light_in(medium: Medium, k: complex, lateral: complex) -> Light:
    own = medium.fixed(k)
    return Light(k, lateral, own.density, 1 / own.bulk_modulus, own.index)


class MaxwellRegion(RegionEquations):
    """Its operator's unknowns are E₃, H₃, f and g. The first and the last are shared, and the others are its own."""

    def form(self, k: complex, kernel: Kernel) -> tuple[Form, complex]:
        light = light_in(self.medium, k, kernel.lateral)
        return partial(maxwell_blocks, light, kernel), 1 / light.permittivity

    def local(self, k: complex, lateral: complex) -> None:
        return None

    def slope(self, k: complex, kernel: Kernel, measure: Measure) -> Any:
        return self.differenced(k, kernel, measure)

    def jet(self, k: complex, lateral: complex, data: Complex, points: Complex, digits: float) -> Complex:
        """The three components of E and then those of H."""
        return maxwell_field(self.operator, light_in(self.medium, k, lateral), data, points, digits)

    def condensed(self, k: complex, kernel: Kernel) -> Condensed:
        """Its matrix between E₃, g and the EXTRA unknowns that eliminating the magnetic field leaves."""
        form, factor = self.form(k, kernel)
        upper, mixed, lower = self.operator.blocks(form)
        first = slice(self.operator.size // 2)
        second = slice(self.operator.size // 2, None)
        mixed_across = mixed[second, first]
        shared = np.block([[upper[first, first], mixed_across.T], [mixed_across, lower[second, second]]])
        by_field = np.hstack([upper[second, first], mixed[second, second].T])
        by_flux = np.hstack([mixed[first, first], lower[first, second]])
        coupling = np.vstack([by_field, by_flux])
        own = np.block([[upper[second, second], mixed[first, second].T], [mixed[first, second], lower[first, first]]])
        found = condense(shared, coupling, own, -1 if kernel.outgoing else 1)
        return replace(found, matrix=found.matrix * factor)

    def boundary_data(self, kept: Complex, eliminated: Complex) -> Complex:
        electric, magnetic_flux = np.split(kept, 2)
        return np.concatenate([electric, eliminated, magnetic_flux])


class TangentialUnknowns(SlabUnknowns):
    """E₃ at node n is unknown number n. The fluxes follow panel by panel, and then what belongs to one region alone.

    fluxes: of each panel, by (panel, shape), in the direction of the panel's own t.
    """

    def __init__(self, mesh: Mesh, degree: int, solver: SlabSolver) -> None:
        super().__init__(mesh, degree)
        numbers = self.node_count + degree * mesh.twins[:, None] + np.arange(degree)
        self.fluxes = Places(numbers, np.broadcast_to((mesh.kinds == "right")[:, None], numbers.shape))
        self._solver = solver
        stiffness = np.zeros(self.shared_count)
        for medium, (members, _) in zip(mesh.media, mesh.loops, strict=True):
            stiffness[self.nodes.unknowns[members]] += abs(medium.bulk_modulus)
            stiffness[numbers[members]] += abs(medium.density)
        self._fixed = stiffness == 0
        self._fixed[self._on_panels(mesh.kinds == "hard")] = True
        self.scales = 1 / np.sqrt(np.where(stiffness == 0, 1, stiffness))

    @property
    def shared_count(self) -> int:
        return self.node_count + self.fluxes.unknowns.size

    def on_box(self) -> Index:
        unknowns = np.unique(self._on_panels(np.isin(self._mesh.kinds, BOX)))
        return unknowns[~self._fixed[unknowns]]

    def _on_panels(self, chosen: Mask) -> Index:
        return np.append(self.nodes.unknowns[chosen], self.fluxes.unknowns[chosen])

    def held_by(self, region: int, private: Index) -> Holding:
        """LAPACK leaves the private unknowns last. The other solvers keep H₃ and f where the operator has them."""
        members, along = self._mesh.loops[region]
        nodes, signs = self._around(region)
        fluxes = Places(self.fluxes.unknowns[members].ravel(), self.fluxes.shifted[members].ravel())
        # Backwards, both the tangent and the odd shapes change sign.
        flux_signs = np.where(along[:, None], 1, -((-1) ** np.arange(self._degree))).ravel()
        electric = self._holding(nodes, signs)
        magnetic_flux = self._holding(fluxes, flux_signs)
        own = Holding(
            free=np.ones(len(private), dtype=bool),
            places=Places(private, np.zeros(len(private), dtype=bool)),
            scales=np.full(len(private), abs(self._mesh.media[region].density) ** 0.5),
        )
        parts = [electric, magnetic_flux, own] if self._solver == "lapack" else [electric, own, magnetic_flux]
        return Holding(
            free=np.concatenate([part.free for part in parts]),
            places=Places.joined(part.places for part in parts),
            scales=np.concatenate([part.scales for part in parts]),
        )

    def _holding(self, places: Places, signs: Real) -> Holding:
        free = ~self._fixed[places.unknowns]
        return Holding(free, places[free], (signs * self.scales[places.unknowns])[free])


class ConicalNumbering(Numbering):
    """`lids` gives the amplitudes of E₃, and `flux_lids` those of ikE₁."""

    fields = 2

    @cached_property
    def flux_lids(self) -> dict[tuple[int, int], Lid]:
        return {}

    def _unknowns(self, mesh: Mesh, solver: SlabSolver) -> SlabUnknowns:
        return TangentialUnknowns(mesh, self.degree, solver)

    def _regions(self, mesh: Mesh, ahead: int) -> list[RegionEquations]:
        moments = mesh.moments(self.degree + SPARE_NODES, ahead)
        regions: list[RegionEquations] = []
        for index, (members, along) in enumerate(mesh.loops):
            near = mesh.near_pairs[index]
            operator = RegionOperator(mesh.panels[members], along, near, moments[index], self.degree, components=2)
            regions.append(MaxwellRegion(operator, mesh.slab.regions[index].medium))
        return regions

    def _add_lid(self, slab: int, side: int, on_lid: Mask, unknowns: SlabUnknowns, row_of: Index) -> None:
        assert isinstance(unknowns, TangentialUnknowns)
        super()._add_lid(slab, side, on_lid, unknowns, row_of)
        panels = self.meshes[slab].panels[on_lid]
        t, weights = lid_rule(panels, self.degree, self.highest_order)
        shapes = weights[:, None] * polynomials(t, self.degree) * flux_scales(self.degree)
        weighted_shapes = np.sign(panels.chords.real)[:, None, None] * shapes
        x = self.lids[slab, side].x
        self.flux_lids[slab, side] = lid_of(x, weighted_shapes, unknowns.fluxes[on_lid], unknowns.scales, row_of)
