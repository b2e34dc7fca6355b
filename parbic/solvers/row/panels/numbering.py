"""Which unknowns of the slabs are eliminated, and at which rows of F the others stand.

Regions are gathered into groups. What lies inside a group is eliminated once for each k, and the rest is kept for F.
This is substructuring (Przemieniecki, AIAA Journal 1, 138, 1963). A slab that is compressed is one group.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.linalg.condense import EXTRA
from parbic.parallel.memory import require_bytes
from parbic.solvers.row.bem.panels.curves import Panels
from parbic.solvers.row.bem.panels.legendre import gauss, polynomials, shapes
from parbic.solvers.row.bem.panels.mesh import Mesh
from parbic.solvers.row.bem.panels.pairs import SPARE_NODES
from parbic.solvers.row.bem.panels.region import RegionOperator
from parbic.solvers.row.panels.regions import FluidRegion, RegionEquations, SolidRegion
from parbic.solvers.row.panels.slab_unknowns import Places, SlabUnknowns
from parbic.structure.row.painted.cell import Medium, Wall, has_terms

# What eliminates the inside of a slab. Only LAPACK forms each region's whole matrix, and drops its fluxes first.
SlabSolver: TypeAlias = Literal["lapack", "petsc", "hierarchical"]

# A group takes regions until it has this many unknowns for each field. A tall slab then costs as its height does.
GROUP_SIZE = 700
# What a region keeps, and what it needs at the peak of its work, for each pair of its nodes.
KEPT_BYTES = 90
WORKING_BYTES = 200
CURE = f"Use the hierarchical solver, or loosen the tolerance. {limits.PANELS.cure}"


@dataclass(frozen=True, eq=False)
class Element:
    """A region of a slab, with its panels' indices in that slab's mesh.

    Of its own unknowns, those that are `free` are `scales` times the values at `places`, and the rest are 0.
    """

    region: RegionEquations
    slab: int
    members: Index
    free: Mask
    places: Places
    scales: Real


@dataclass(frozen=True, eq=False)
class Group:
    """Regions whose inside is eliminated together. It has `size` places, of which the kept ones come first.

    positions: for each element, where its places stand among the group's.
    rows: of F, for the kept places and then for the EXTRA unknowns that the elimination adds.
    shifted: which of those carry the Bloch phase.
    """

    elements: list[Element]
    size: int
    positions: list[Index]
    rows: Index
    shifted: Mask
    solver: SlabSolver

    @property
    def kept_count(self) -> int:
        return len(self.rows) - EXTRA


@dataclass(frozen=True, eq=False)
class Lid:
    """Quadrature nodes x₁, and by (shifted or not, node, row) each shape function's value times the node's weight."""

    x: Real
    values: Real
    rows: Index

    def transform(self, beta: complex, orders: Index) -> Complex:
        """The matrix that takes the unknowns to the amplitudes of these orders."""
        waves = np.exp(-1j * np.outer(beta + 2 * np.pi * orders, self.x))
        return waves @ (self.values[0] + np.exp(1j * beta) * self.values[1])


class Numbering:
    """`elements` holds the regions slab by slab, `lids` is by (slab, 0 below or 1 above), and F has `size` rows.

    The singular integrals are made for a degree that is `ahead` higher, so that they serve the next refinement too.
    """

    # How many fields a region of a fluid has.
    fields: ClassVar[int] = 1

    def __init__(
        self, meshes: Sequence[Mesh], solvers: Sequence[SlabSolver], degree: int, ahead: int, highest_order: float
    ) -> None:
        require_memory(meshes, solvers, degree, self.fields)
        self.highest_order = highest_order
        self.meshes = meshes
        self.degree = degree
        self.size = 0
        self.elements: list[Element] = []
        self.groups: list[Group] = []
        self.lids: dict[tuple[int, int], Lid] = {}
        for slab, solver in enumerate(solvers):
            self._add_slab(slab, solver, ahead)

    def _add_slab(self, slab: int, solver: SlabSolver, ahead: int) -> None:
        mesh = self.meshes[slab]
        unknowns = self._unknowns(mesh, solver)
        elements = _elements(slab, mesh, unknowns, self._regions(mesh, ahead), solver)
        self.elements += elements

        rising = _by_height(elements)
        gathered = [rising] if solver == "hierarchical" else _gathered(rising, self.fields * GROUP_SIZE)
        row_of = self._new_rows(gathered, unknowns.on_box())
        for members in gathered:
            self._add_group(members, row_of, solver)

        for side, kind in enumerate(("bottom", "top")):
            on_lid = mesh.kinds == kind
            if on_lid.any():
                self._add_lid(slab, side, on_lid, unknowns, row_of)

    def _unknowns(self, mesh: Mesh, solver: SlabSolver) -> SlabUnknowns:
        return SlabUnknowns(mesh, self.degree)

    def _regions(self, mesh: Mesh, ahead: int) -> list[RegionEquations]:
        return _regions(mesh, self.degree, ahead)

    def _add_lid(self, slab: int, side: int, on_lid: Mask, unknowns: SlabUnknowns, row_of: Index) -> None:
        panels = self.meshes[slab].panels[on_lid]
        t, weights = lid_rule(panels, self.degree, self.highest_order)
        offsets, velocity = panels.at(t)
        x = (panels.anchors[:, None] + offsets).real.ravel()
        values = polynomials(t, self.degree + 1) @ shapes(self.degree)
        weighted_shapes = (np.abs(velocity) * weights)[..., None] * values
        # A lid lies in a fluid, and the number of a node's pressure is that of the node.
        self.lids[slab, side] = lid_of(x, weighted_shapes, unknowns.nodes[on_lid], unknowns.scales, row_of)

    def _new_rows(self, gathered: list[list[Element]], on_box: Index) -> Index:
        """By unknown of the slab, its row of F or −1. F takes those on the box, and those that two groups share."""
        of_each_group = [np.unique(_places(members).unknowns) for members in gathered]
        held, holders = np.unique(np.concatenate(of_each_group), return_counts=True)
        kept = np.union1d(on_box, held[holders > 1])
        row_of = np.full(held.max() + 1, -1)
        row_of[kept] = self._take_rows(len(kept))
        return row_of

    def _add_group(self, members: list[Element], row_of: Index, solver: SlabSolver) -> None:
        held = _places(members)
        is_kept = row_of[held.unknowns] >= 0
        kept = held[is_kept]
        places = Places.joined([kept, held[~is_kept]])
        self.groups.append(
            Group(
                elements=members,
                size=len(places),
                positions=[places.positions_of(element.places) for element in members],
                rows=np.append(row_of[kept.unknowns], self._take_rows(EXTRA)),
                shifted=np.append(kept.shifted, [False] * EXTRA),
                solver=solver,
            )
        )

    def _take_rows(self, count: int) -> Index:
        self.size += count
        return np.arange(self.size - count, self.size)


def require_memory(meshes: Sequence[Mesh], solvers: Sequence[SlabSolver], degree: int, fields: int) -> None:
    """Refuse whole matrices that cannot fit. The other solvers check their own needs before they allocate."""
    whole = [mesh for mesh, solver in zip(meshes, solvers, strict=True) if solver == "lapack"]
    pairs = [count for mesh in whole for count in mesh.pairs(fields * (degree + SPARE_NODES))]
    require_bytes(KEPT_BYTES * sum(pairs) + WORKING_BYTES * max(pairs, default=0), "The panel solver", CURE)


def _regions(mesh: Mesh, degree: int, ahead: int) -> list[RegionEquations]:
    """The equations of each region of a slab."""
    wet = np.zeros(len(mesh.edges), dtype=bool)
    for medium, (members, _) in zip(mesh.media, mesh.loops, strict=True):
        wet[members] |= not medium.solid
    walls = [edge.lining or ("hard" if edge.kind == "hard" else None) for edge in mesh.slab.edges]
    moments = mesh.moments(degree + SPARE_NODES, ahead)

    regions: list[RegionEquations] = []
    for index, (members, along) in enumerate(mesh.loops):
        medium = mesh.slab.regions[index].medium
        directions = [mesh.directions(index, degree + SPARE_NODES, ahead)] if medium.solid else []
        own_moments = (*moments[index], *directions)
        components = 2 if medium.solid else 1
        operator = RegionOperator(mesh.panels[members], along, mesh.near_pairs[index], own_moments, degree, components)
        if medium.solid:
            regions.append(SolidRegion(operator, medium, wet[members]))
        else:
            regions.append(
                FluidRegion(operator, medium, _by_wall([walls[edge] for edge in mesh.edges[members]], medium))
            )
    return regions


def _by_wall(walls: Sequence[Wall | None], medium: Medium) -> dict[Wall, Mask]:
    """From what lies behind each panel of a fluid, the panels of each wall that adds a term to its form."""
    acting = [wall for wall in dict.fromkeys(walls) if wall and has_terms(wall, medium)]
    return {wall: np.array([each == wall for each in walls]) for wall in acting}


def _elements(
    slab: int, mesh: Mesh, unknowns: SlabUnknowns, regions: list[RegionEquations], solver: SlabSolver
) -> list[Element]:
    elements = []
    next_unknown = unknowns.shared_count
    for index, region in enumerate(regions):
        # A region alone holds its fluxes, or the few unknowns that eliminating them leaves.
        private_count = EXTRA if solver == "lapack" else region.operator.size
        holding = unknowns.held_by(index, next_unknown + np.arange(private_count))
        next_unknown += private_count
        members, _ = mesh.loops[index]
        elements.append(Element(region, slab, members, holding.free, holding.places, holding.scales))
    return elements


def _by_height(elements: list[Element]) -> list[Element]:
    return sorted(elements, key=lambda element: element.region.operator.panels.anchors.imag.mean())


def _gathered(elements: list[Element], most: int) -> list[list[Element]]:
    """Runs of neighbouring regions, each within `most` unknowns unless it is a single one."""
    groups = [[elements[0]]]
    for element in elements[1:]:
        if len(_places([*groups[-1], element])) > most:
            groups.append([])
        groups[-1].append(element)
    return groups


def _places(elements: list[Element]) -> Places:
    return Places.joined(element.places for element in elements).distinct()


def lid_rule(panels: Panels, degree: int, highest_order: float) -> tuple[Real, Real]:
    """Enough of Gauss's nodes for a shape function times the shortest Rayleigh wave, and their weights."""
    return gauss(degree // 2 + 12 + math.ceil(2 * highest_order * np.abs(panels.chords).max()))


def lid_of(x: Real, weighted_shapes: Real, places: Places, scales: Real, row_of: Index) -> Lid:
    """`weighted_shapes` is by (panel, node, shape), and `places` by (panel, shape)."""
    panel_count, node_count, _ = weighted_shapes.shape
    unknowns, columns = np.unique(places.unknowns, return_inverse=True)
    columns = columns.reshape(places.unknowns.shape)
    each_panel = np.arange(panel_count)[:, None]
    values = np.zeros((2, panel_count, node_count, len(unknowns)))
    values[places.shifted.astype(int), each_panel, :, columns] = weighted_shapes.swapaxes(1, 2)
    return Lid(x, values.reshape(2, len(x), -1) * scales[unknowns], row_of[unknowns])
