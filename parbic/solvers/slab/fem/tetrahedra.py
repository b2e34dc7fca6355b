"""Curved tetrahedra, for spheres and sloped walls. Grading turns those at a rim into prisms and bricks."""

from __future__ import annotations

from functools import cache, cached_property, partial
from typing import Any

import ngsolve
import numpy as np

from parbic.arrays import Index, Real
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.elements import Batch, Form, Lid, Product, Samples
from parbic.solvers.slab.fem.mesher import Coarse
from parbic.solvers.slab.fem.periodic import SAME_POINT, CellMesh, Functions, element_matrices
from parbic.solvers.slab.fem.rungs import Rung

# So many elements make a batch, which is what ranks share out.
BATCH = 48
# Points of a lid are looked for this far inside the box.
INSIDE = 1e-11


class Tetrahedra:
    def __init__(self, box: Box, coarse: Coarse, rung: Rung) -> None:
        self._box = box
        self._rung = rung
        self.cell = CellMesh(coarse, rung.levels, rung.curving, box.top - box.bottom)
        self._functions = Functions(self.cell, rung.order, vector=box.light)
        self.size = self._functions.size
        points = self.cell.inner_points()
        self._parts = dict(zip(points, box.layout.part_at(np.array(list(points.values()))).tolist(), strict=True))

    @cached_property
    def batches(self) -> list[Batch]:
        return [
            Batch(self._parts[region], *self._functions.numbering(run), cache(partial(self._forms, run)))
            for (region, _), elements in self.cell.kinds.items()
            for run in np.split(elements, range(BATCH, len(elements), BATCH))
        ]

    def _forms(self, elements: Index) -> tuple[Form, Form]:
        space = self._functions.space
        u, v = space.TnT()
        derived = ngsolve.curl if self._box.light else ngsolve.grad

        def form(integrand: Any) -> Form:
            matrices = element_matrices(self.cell, space, integrand, elements, self._rung.rule)
            return [Product(slice(None), slice(None), matrices, np.ones((1, 1)))]

        return form(derived(u) * derived(v)), form(u * v)

    def _faces_at(self, height: float) -> list[Any]:
        mesh = self.cell.mesh
        is_level = np.abs(mesh.ngmesh.Coordinates()[:, 2] - height) < SAME_POINT
        faces = [each for each in mesh.Elements(ngsolve.BND) if all(is_level[vertex.nr] for vertex in each.vertices)]
        return [ngsolve.ElementId(ngsolve.BND, face.nr) for face in faces]

    @cached_property
    def on_bottom(self) -> Index:
        space = self._functions.space
        return np.unique([each for face in self._faces_at(self._box.bottom) for each in space.GetDofNrs(face)])

    def lid(self, *, top: bool) -> Lid:
        mesh = self.cell.mesh
        points = []
        weights = []
        for face in self._faces_at(self._box.top if top else self._box.bottom):
            rule = ngsolve.IntegrationRule(mesh[face].type, self._rung.lid_rule)
            mapping = mesh.GetTrafo(face)
            for node in rule:
                mapped = mapping(node)
                points.append(tuple(mapped.point))
                weights.append(node.weight * mapped.measure)
        places = np.array(points)
        samples = self.samples(places + np.array([0, 0, -INSIDE if top else INSIDE]))
        level = [each._replace(values=each.values[:, : 1 + self._box.light]) for each in samples]
        return Lid(places[:, 0] + 1j * places[:, 1], np.array(weights), level)

    def samples(self, points: Real) -> list[Samples]:
        found = self.cell.find(points)
        samples = []
        for (region, _), elements in self.cell.kinds.items():
            if (which := np.flatnonzero(np.isin(found["nr"], elements))).size:
                holders, rows = np.unique(found["nr"][which], return_inverse=True)
                unknowns, shifts, _ = self._functions.numbering(holders)
                parts = np.full(len(which), self._parts[region])
                values = self._functions.values(found[which])
                samples.append(Samples(which, parts, unknowns[rows], shifts[rows], values))
        return samples
