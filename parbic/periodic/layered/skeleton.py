"""The unknowns on the edges of every slab, and the regions and lids that share them.

Each node has a pressure, and in a slab with solids two displacements too. Unknown i has two places: 2i where it
stands, and 2i + 1 one period further on, where it carries the Bloch phase.
Regions are gathered into groups. What lies inside a group is eliminated once for each k, and the rest is kept for F.
A slab that is compressed is one group.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.bem.panels.legendre import gauss, polynomials, shapes
from parbic.bem.panels.mesh import BOX, Mesh
from parbic.bem.panels.pairs import SPARE_NODES
from parbic.bem.panels.region import RegionOperator
from parbic.linalg.condense import EXTRA
from parbic.parallel.memory import require_bytes
from parbic.periodic.layered.regions import FluidRegion, Region, SolidRegion
from parbic.structure.cell import Medium

# A group takes regions until it has this many unknowns. A tall slab then costs in proportion to its height.
GROUP_SIZE = 700
# What a region keeps, and what it needs at the peak of its work, for each pair of its nodes.
KEPT_BYTES, WORKING_BYTES = 90, 200
CURE = f"Use the hierarchical solver, or loosen the tolerance. {limits.PANELS.cure}"


@dataclass(frozen=True, eq=False)
class Element:
    """A region of a slab, with its panels' indices in that slab's mesh.

    Of its own unknowns, those that are `free` are `scales` times the values at `places`, and the rest are 0.
    """

    region: Region
    slab: int
    members: Index
    free: Mask
    places: Index
    scales: Real


@dataclass(frozen=True, eq=False)
class Group:
    """`places` lists the kept ones first. They stand at `rows` of F, and `shifted` says which carry the phase."""

    elements: list[Element]
    places: Index
    rows: Index
    shifted: Mask
    compressed: bool

    @cached_property
    def positions(self) -> list[Index]:
        """Of each element's places among its own."""
        order = np.argsort(self.places)
        return [order[np.searchsorted(self.places, element.places, sorter=order)] for element in self.elements]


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


class Skeleton:
    """`elements` holds the regions slab by slab, `lids` is by (slab, 0 below or 1 above), and F has `size` rows."""

    def __init__(
        self, meshes: Sequence[Mesh], compressed: Sequence[bool], degree: int, ahead: int, highest_order: float
    ) -> None:
        self.meshes, self.degree, self.size = meshes, degree, 0
        self.elements: list[Element] = []
        self.groups: list[Group] = []
        self.lids: dict[tuple[int, int], Lid] = {}
        pairs = [
            each for i, mesh in enumerate(meshes) if not compressed[i] for each in mesh.pairs(degree + SPARE_NODES)
        ]
        require_bytes(KEPT_BYTES * sum(pairs) + WORKING_BYTES * max(pairs, default=0), "The panel solver", CURE)
        for number, mesh in enumerate(meshes):
            self._add(number, mesh, compressed[number], ahead, highest_order)

    def _add(self, number: int, mesh: Mesh, compressed: bool, ahead: int, highest_order: float) -> None:
        places = _panel_places(mesh, self.degree)
        count, first = places.max() // 2 + 1, len(self.elements)
        used = 3 * count
        # By (pressure, U₁ or U₂, node). An unknown that no region holds has no energy.
        fixed, energy, wet = np.zeros((3, count), dtype=bool), np.zeros((3, count)), np.zeros(len(places), dtype=bool)
        fixed[0, places[mesh.kinds == "soft"] // 2] = fixed[1:, places[mesh.kinds == "hard"] // 2] = True
        stiffness = [_stiffness(medium, mesh.k) for medium in mesh.media]
        for medium, weight, (members, _) in zip(mesh.media, stiffness, mesh.loops, strict=True):
            energy[slice(1, 3) if medium.solid else slice(1), places[members] // 2] += weight
            wet[members] |= not medium.solid
        fixed, scales = (fixed | (energy == 0)).ravel(), 1 / np.sqrt(np.where(energy, energy, 1)).ravel()
        moments = mesh.moments(self.degree + SPARE_NODES, ahead)
        for i, (region, (members, along)) in enumerate(zip(mesh.slab.regions, mesh.loops, strict=True)):
            more = [mesh.directions(i, self.degree + SPARE_NODES, ahead)] if region.medium.solid else []
            operator = RegionOperator(
                mesh.panels[members], along, mesh.near_pairs[i], (*moments[i], *more), self.degree
            )
            making, marked = (SolidRegion, wet) if region.medium.solid else (FluidRegion, mesh.kinds == "hard")
            own, signs = places[members, :-1], np.ones((len(members), self.degree))
            own[~along, 0], signs[~along, 2::2] = places[members[~along], -1], -1
            own = own.ravel() + 2 * count * np.arange(3 if region.medium.solid else 1)[:, None]
            # What follows the fields belongs to this region alone.
            free, extra = ~fixed[own // 2], used + np.arange(operator.size if compressed else EXTRA)
            used += len(extra)
            factors = np.append((signs.ravel() * scales[own // 2])[free], [stiffness[i] ** -0.5] * len(extra))
            own, free = np.append(own[free], 2 * extra), np.append(free, [True] * len(extra))
            self.elements.append(
                Element(making(operator, region.medium, marked[members]), number, members, free, own, factors)
            )
        outer = np.unique(places[np.isin(mesh.kinds, BOX)] // 2)
        outer = (outer + count * np.arange(3)[:, None]).ravel()
        row_of = self._group(self.elements[first:], outer[~fixed[outer]], compressed)
        for side, kind in enumerate(("bottom", "top")):
            if (chosen := mesh.kinds == kind).any():
                self.lids[number, side] = _lid(mesh, chosen, places[chosen], scales, row_of, highest_order)

    def _group(self, members: list[Element], outer: Index, compressed: bool) -> Index:
        """Gather a slab's regions by height, and give the row of F for each unknown that is kept."""
        parts: list[list[Element]] = [[]]
        for element in sorted(members, key=lambda element: element.region.operator.panels.anchors.imag.mean()):
            if parts[-1] and not compressed and len(_places([*parts[-1], element])) > GROUP_SIZE:
                parts.append([])
            parts[-1].append(element)
        held = [_places(part) for part in parts]
        unknowns, users = np.unique(np.concatenate([np.unique(each // 2) for each in held]), return_counts=True)
        kept = np.union1d(outer, unknowns[users > 1])
        row_of = np.full(unknowns.max() + 1, -1)
        row_of[kept] = self.size + np.arange(len(kept))
        self.size += len(kept)
        for part, places in zip(parts, held, strict=True):
            stay = row_of[places // 2] >= 0
            rows = np.append(row_of[places[stay] // 2], self.size + np.arange(EXTRA))
            shifted = np.append(places[stay] % 2 == 1, [False] * EXTRA)
            self.groups.append(Group(part, np.append(places[stay], places[~stay]), rows, shifted, compressed))
            self.size += EXTRA
        return row_of


def _places(elements: list[Element]) -> Index:
    return np.unique(np.concatenate([element.places for element in elements]))


def _stiffness(medium: Medium, k: float) -> float:
    """Roughly the size of a region's entries, by which its unknowns are scaled."""
    return abs(medium.shear_modulus) / k**2 + abs(medium.density) / 64 if medium.solid else 1 / abs(medium.density)


def _panel_places(mesh: Mesh, degree: int) -> Index:
    """The places of each panel's shape functions, in the order of its own t."""
    inner = mesh.nodes.max() + 1 + (degree - 1) * mesh.twins[:, None] + np.arange(degree - 1)
    ends = (mesh.panels.anchors[:, None] + np.outer(mesh.panels.chords, [0, 1])).real
    shifted = np.isin(mesh.nodes, mesh.nodes[mesh.kinds == "left"]) & (ends > mesh.slab.left + 0.5)
    nodes = 2 * mesh.nodes + shifted
    return np.column_stack([nodes[:, 0], 2 * inner + (mesh.kinds == "right")[:, None], nodes[:, 1]])


def _lid(mesh: Mesh, chosen: Mask, places: Index, scales: Real, row_of: Index, highest_order: float) -> Lid:
    panels, degree = mesh.panels[chosen], places.shape[1] - 1
    t, weights = gauss(degree // 2 + 12 + math.ceil(2 * highest_order * np.abs(panels.chords).max()))
    offsets, velocity = panels.at(t)
    blocks = (np.abs(velocity) * weights)[..., None] * (polynomials(t, degree + 1) @ shapes(degree))
    unknowns, columns = np.unique(places // 2, return_inverse=True)
    values = np.zeros((2, len(panels), len(t), len(unknowns)))
    values[places % 2, np.arange(len(panels))[:, None], :, columns.reshape(places.shape)] = blocks.swapaxes(1, 2)
    x = (panels.anchors[:, None] + offsets).real.ravel()
    return Lid(x, values.reshape(2, len(x), -1) * scales[unknowns], row_of[unknowns])
