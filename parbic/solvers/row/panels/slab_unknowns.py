"""The unknowns on the edges of one slab, and which of them each region holds.

A node is one shape function of the panels. Each has a pressure and two displacements, of which those that no region
holds are left out. The right side of the slab has no unknowns of its own: it takes those of the left side, with the
Bloch phase.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Index, Mask, Real
from parbic.solvers.row.bem.panels.mesh import BOX, Mesh
from parbic.structure.row.painted.cell import Medium

# The fields at a node: the pressure, and then U₁ and U₂.
FIELD_COUNT = 3
PRESSURE = slice(0, 1)
DISPLACEMENTS = slice(1, 3)


@dataclass(frozen=True, eq=False)
class Places:
    """Unknowns, each where it stands or, if `shifted`, one period further on. The two arrays have one shape."""

    unknowns: Index
    shifted: Mask

    def __len__(self) -> int:
        return len(self.unknowns)

    def __getitem__(self, chosen: Index | Mask) -> Places:
        return Places(self.unknowns[chosen], self.shifted[chosen])

    @staticmethod
    def joined(parts: Iterable[Places]) -> Places:
        every = list(parts)
        unknowns = np.concatenate([part.unknowns for part in every])
        shifted = np.concatenate([part.shifted for part in every])
        return Places(unknowns, shifted)

    def distinct(self) -> Places:
        """Each place once, in the order of the unknowns."""
        return self[np.unique(self._sort_keys(), return_index=True)[1]]

    def positions_of(self, others: Places) -> Index:
        """Where each of the others stands among these, which must hold them all."""
        keys = self._sort_keys()
        order = np.argsort(keys)
        return order[np.searchsorted(keys, others._sort_keys(), sorter=order)]

    def _sort_keys(self) -> Index:
        return 2 * self.unknowns + self.shifted


@dataclass(frozen=True, eq=False)
class Holding:
    """Of a region's own unknowns, those that are `free` are `scales` times the values at `places`. The rest are 0."""

    free: Mask
    places: Places
    scales: Real


class SlabUnknowns:
    """Field f at node n is unknown number f × `node_count` + n. Those that belong to one region alone follow.

    nodes: of each panel's shape functions, by (panel, shape) in the order of the panel's own t.
    scales: by unknown, the factor that brings its entries to about 1.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.nodes = _panel_nodes(mesh, degree)
        self.node_count = int(self.nodes.unknowns.max()) + 1
        self._mesh = mesh
        self._degree = degree
        stiffness = self._summed_stiffness()
        unheld = stiffness == 0
        self._fixed = (unheld | self._on_walls()).ravel()
        self.scales = 1 / np.sqrt(np.where(unheld, 1, stiffness)).ravel()

    @property
    def shared_count(self) -> int:
        """How many numbers the fields take."""
        return FIELD_COUNT * self.node_count

    def on_box(self) -> Index:
        """The unknowns on the slab's sides and lids."""
        nodes = np.unique(self.nodes.unknowns[np.isin(self._mesh.kinds, BOX)])
        unknowns = self._of_fields(nodes, FIELD_COUNT)
        return unknowns[~self._fixed[unknowns]]

    def held_by(self, region: int, private: Index) -> Holding:
        """The fields on this region's boundary, followed by the `private` unknowns, which it shares with none."""
        medium = self._mesh.media[region]
        # A solid also holds the pressure that acts on it.
        field_count = FIELD_COUNT if medium.solid else 1
        nodes, signs = self._around(region)
        unknowns = self._of_fields(nodes.unknowns, field_count)
        free = ~self._fixed[unknowns]
        shared = Places(unknowns, np.tile(nodes.shifted, field_count))[free]
        shared_scales = (np.tile(signs, field_count) * self.scales[unknowns])[free]
        private_scales = np.full(len(private), _stiffness(medium, self._mesh.k) ** -0.5)
        return Holding(
            free=np.append(free, np.ones(len(private), dtype=bool)),
            places=Places.joined([shared, Places(private, np.zeros(len(private), dtype=bool))]),
            scales=np.append(shared_scales, private_scales),
        )

    def _around(self, region: int) -> tuple[Places, Real]:
        """The nodes of a region, anticlockwise, and the sign with which it sees each.

        Each panel brings its start and its inner shapes. Its end is the next panel's start.
        """
        members, along = self._mesh.loops[region]
        backwards = ~along
        shapes = np.tile(np.arange(self._degree), (len(members), 1))
        signs = np.ones(shapes.shape)
        # A panel that is passed backwards starts at its end, and its odd shapes change sign.
        shapes[backwards, 0] = self._degree
        signs[backwards, 2::2] = -1
        chosen = members[:, None], shapes
        return Places(self.nodes.unknowns[chosen].ravel(), self.nodes.shifted[chosen].ravel()), signs.ravel()

    def _of_fields(self, nodes: Index, field_count: int) -> Index:
        return (nodes + self.node_count * np.arange(field_count)[:, None]).ravel()

    def _on_walls(self) -> Mask:
        """By (field, node), what a wall holds at 0."""
        fixed = np.zeros((FIELD_COUNT, self.node_count), dtype=bool)
        fixed[PRESSURE, self.nodes.unknowns[self._mesh.kinds == "soft"]] = True
        fixed[DISPLACEMENTS, self.nodes.unknowns[self._mesh.kinds == "hard"]] = True
        return fixed

    def _summed_stiffness(self) -> Real:
        """By (field, node), the stiffness of the regions whose field it is."""
        total = np.zeros((FIELD_COUNT, self.node_count))
        for medium, (members, _) in zip(self._mesh.media, self._mesh.loops, strict=True):
            fields = DISPLACEMENTS if medium.solid else PRESSURE
            total[fields, self.nodes.unknowns[members]] += _stiffness(medium, self._mesh.k)
        return total


def _stiffness(medium: Medium, k: float) -> float:
    """Roughly the size of a region's entries."""
    if medium.solid:
        return abs(medium.shear_modulus) / k**2 + abs(medium.density) / 64
    return 1 / abs(medium.density)


def _panel_nodes(mesh: Mesh, degree: int) -> Places:
    """The mesh's own nodes are the panels' ends. The inner shapes are numbered after them."""
    inner_count = degree - 1
    first_inner = mesh.nodes.max() + 1 + inner_count * mesh.twins
    inner = first_inner[:, None] + np.arange(inner_count)
    inner_shifted = np.broadcast_to((mesh.kinds == "right")[:, None], inner.shape)

    ends_along = (mesh.panels.anchors[:, None] + np.outer(mesh.panels.chords, [0, 1])).real
    on_a_side = np.isin(mesh.nodes, mesh.nodes[mesh.kinds == "left"])
    ends_shifted = on_a_side & (ends_along > mesh.slab.left + 0.5)
    return Places(
        np.column_stack([mesh.nodes[:, 0], inner, mesh.nodes[:, 1]]),
        np.column_stack([ends_shifted[:, 0], inner_shifted, ends_shifted[:, 1]]),
    )
