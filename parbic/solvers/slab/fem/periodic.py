"""A graded and curved NGSolve mesh of one cell, and periodic spaces of functions on it, in the plan or in space.

Sources: B. Guo and I. Babuška, Comput. Mech. 1, 21 (1986), for the grading; J. Schöberl and S. Zaglmayr, COMPEL 24, 374
(2005), for the elements.
"""

from __future__ import annotations

import pickle
from collections import Counter, defaultdict
from functools import cached_property
from typing import Any

import ngsolve
import numpy as np
from scipy.spatial import KDTree

from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import ConvergenceError
from parbic.solvers.slab.fem.mesher import Coarse
from parbic.solvers.slab.fem.placing import coordinates

# Each level of grading shrinks the elements at a rim by this factor.
SHRINK = 0.2
# Two vertices are copies if they are a lattice vector apart, to within this.
SAME_POINT = 1e-6
# A folded or missing element shows as a relative error in the volume above this.
VOLUME_ERROR = 1e-6
# A point that NGSolve cannot find is sought from so many points of a rule of this order, in so many steps.
NEAREST_SAMPLES = 200
SAMPLING_RULE = 4
NEWTON_STEPS = 10
# Room for the work on one element, in bytes.
HEAP = 20_000_000


class CellMesh:
    """`kinds` lists the elements of each shape in each region."""

    def __init__(self, coarse: Coarse, levels: int, curving: int, height: float = 1.0) -> None:
        self._coarse = coarse
        self.mesh = graded_mesh(coarse, levels)
        if cracks(self.mesh):
            raise ConvergenceError(
                "The finite elements could not mesh this cell: grading towards a rim left elements that do not fit "
                "together. Change a size slightly."
            )
        self.mesh.Curve(curving)
        self._check_volume(height, curving)
        kinds = defaultdict(list)
        for element in self.mesh.Elements():
            kinds[element.index, element.type.value].append(element.nr)
        self.kinds: dict[tuple[int, int], Index] = {key: np.array(kinds[key]) for key in sorted(kinds)}

    def _check_volume(self, height: float, curving: int) -> None:
        first, second = self._coarse.sides
        volume = (first.conjugate() * second).imag * height
        if not abs(ngsolve.Integrate(1, self.mesh, order=self.mesh.dim * curving) / volume - 1) < VOLUME_ERROR:
            raise ConvergenceError(
                "The finite elements could not mesh this cell: curved elements fold over. A gap or an angle between "
                "two parts is very narrow. Widen it, or let the parts overlap."
            )

    def inner_points(self) -> dict[int, Real]:
        """A point well inside each region: the middle of its largest element."""
        sizes = ngsolve.Integrate(1, self.mesh, element_wise=True).NumPy()
        middle = (0.25,) * self.mesh.dim
        points = {}
        for region in {region for region, _ in self.kinds}:
            numbers = np.concatenate([each for (own, _), each in self.kinds.items() if own == region])
            mapping = self.mapping(numbers[sizes[numbers].argmax()])
            mapped = mapping(*middle)
            points[region] = np.array(mapped.point)
        return points

    def mapping(self, element: int) -> Any:
        """The points that it maps are valid only as long as it is kept."""
        return self.mesh.GetTrafo(ngsolve.ElementId(int(element)))

    def find(self, points: Real) -> Any:
        """NGSolve's record of each point: its element `nr`, and its place (x, y, z) in the reference element."""
        found = self.mesh(*np.ascontiguousarray(points.T))
        for lost in np.flatnonzero(found["nr"] < 0):
            found["nr"][lost], place = self._searched(points[lost])
            for name, value in zip("xyz", place, strict=False):
                found[name][lost] = value
        return found

    @cached_property
    def _samples(self) -> tuple[Any, KDTree]:
        """NGSolve's records of some points in each element, and a tree of where they lie."""
        shapes = {element.type for element in self.mesh.Elements()}
        rules = {shape: ngsolve.IntegrationRule(shape, SAMPLING_RULE) for shape in shapes}
        records = self.mesh.MapToAllElements(rules, ngsolve.VOL)
        return records, KDTree(ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)[: self.mesh.dim])(records))

    def _searched(self, point: Real) -> tuple[int, Real]:
        """NGSolve misses points where a curved element bulges. So Newton's method tries the elements nearby."""
        records, tree = self._samples
        nearest = records[tree.query(point, min(NEAREST_SAMPLES, len(records)))[1]]
        for start in nearest[np.sort(np.unique(nearest["nr"], return_index=True)[1])]:
            number = int(start["nr"])
            mapping = self.mapping(number)
            shape = self.mesh[ngsolve.ElementId(number)].type
            place = np.array([start[name] for name in "xyz"[: len(point)]])
            for _ in range(NEWTON_STEPS):
                mapped = mapping(*place)
                step = np.linalg.solve(np.array(mapped.jacobi), point - np.array(mapped.point))
                place = np.clip(place + step, -0.5, 1.5)
            if np.abs(step).max() < SAME_POINT and _beyond(shape, place) < SAME_POINT:
                return number, place
        raise ConvergenceError("The finite elements could not find a point of the cell in their mesh.")

    def shifts_to(self, places: Complex) -> Complex:
        """The lattice vector from it to the cell that holds each place."""
        return self.lattice_shifts(places - self._coarse.corner - sum(self._coarse.sides) / 2)

    def lattice_shifts(self, offsets: Complex) -> Complex:
        """The nearest lattice vectors."""
        sides = self._coarse.sides
        return (np.array(sides) @ coordinates(offsets.ravel(), sides).round()).reshape(offsets.shape)


def _beyond(shape: Any, place: Real) -> float:
    """How far a place lies outside its reference element."""
    x, y, z = np.pad(place, (0, 3 - len(place)))
    sums = {ngsolve.TRIG: x + y, ngsolve.PRISM: x + y, ngsolve.TET: x + y + z, ngsolve.ET.PYRAMID: max(x, y) + z}
    return float(max(-place.min(), place.max() - 1, sums.get(shape, 0) - 1))


def graded_mesh(coarse: Coarse, levels: int) -> Any:
    graded = ngsolve.Mesh(pickle.loads(coarse.pickled))
    if levels:
        graded.RefineHP(levels, SHRINK)
        _join_new_vertices(graded.ngmesh)
    return ngsolve.Mesh(graded.ngmesh)


def cracks(mesh: Any) -> list[Real]:
    """The corners of each side of an element that has neither a neighbour nor a boundary.

    Netgen leaves such where it grades an element with two sides on a smooth rim. They would scatter like thin walls.
    """
    uses = Counter(facet.nr for element in mesh.Elements() for facet in element.facets)
    bounding = {
        facet.nr
        for element in mesh.Elements(ngsolve.BND)
        for facet in (element.faces if mesh.dim == 3 else element.edges)
    }
    facets = mesh.faces if mesh.dim == 3 else mesh.edges
    loose = (facet for facet in facets if uses[facet.nr] == 1 and facet.nr not in bounding)
    return [np.array([mesh[vertex].point for vertex in facet.vertices]) for facet in loose]


def _join_new_vertices(mesh: Any) -> None:
    """Grading puts new vertices on the cell's sides, and does not say which are copies of each other."""
    points = mesh.Coordinates()
    tree = KDTree(points)
    pairs = mesh.GetIdentifications()
    steps = {number: points[second.nr - 1] - points[first.nr - 1] for first, second, number in pairs}
    # Netgen cannot lengthen the lists of a mesh that was unpickled, so all pairs go into new ones.
    for number, step in enumerate(steps.values(), max(steps) + 1):
        distances, twins = tree.query(points + step)
        for first in np.flatnonzero(distances < SAME_POINT).tolist():
            mesh.AddPointIdentification(first + 1, int(twins[first]) + 1, number)


class Functions:
    """Nédélec's elements if `vector`, and else continuous ones."""

    def __init__(self, cell: CellMesh, order: int, *, vector: bool) -> None:
        self._cell = cell
        self._vector = vector
        mesh = cell.mesh
        # NGSolve has the first kind, with its fewer unknowns, for these shapes only.
        first_kind = mesh.dim == 2 or all(shape == ngsolve.TET.value for _, shape in cell.kinds)
        self._plain = ngsolve.HCurl(mesh, order=order, type1=first_kind) if vector else ngsolve.H1(mesh, order=order)
        self.space = ngsolve.Periodic(self._plain)
        self.size: int = self._plain.ndof
        self._places, self._is_inner = self._nodes()

    def _nodes(self) -> tuple[Complex, Mask]:
        """For each unknown of the plain space, where in the plan its node lies, and whether that is an element."""
        mesh = self._cell.mesh
        vertices = np.array([complex(*vertex.point[:2]) for vertex in mesh.vertices])
        places = np.zeros(self.size, dtype=complex)
        is_inner = np.ones(self.size, dtype=bool)
        shared = [(vertex, [vertex]) for vertex in mesh.vertices]
        shared += [(node, node.vertices) for node in (*mesh.edges, *(mesh.faces if mesh.dim == 3 else ()))]
        for node, corners in shared:
            if own := [each for each in self._plain.GetDofNrs(node) if each >= 0]:
                places[own] = vertices[[corner.nr for corner in corners]].mean()
                is_inner[own] = False
        return places, is_inner

    def numbering(self, elements: Index) -> tuple[Index, Complex, Mask]:
        """For elements of one shape: their unknowns, the shift of each, and which of the functions are inner ones."""
        ids = [ngsolve.ElementId(number) for number in elements.tolist()]
        own = np.array([self._plain.GetDofNrs(each) for each in ids])
        shared = np.array([self.space.GetDofNrs(each) for each in ids])
        return shared, self._cell.lattice_shifts(self._places[own] - self._places[shared]), self._is_inner[own[0]]

    def values(self, found: Any) -> Real:
        """At points in elements of one shape, by (point, component, function): the field, then its curl or gradient."""
        rows = []
        known = {}
        for number, *place in zip(*(found[name].tolist() for name in ("nr", "x", "y", "z")), strict=True):
            if number not in known:
                known[number] = self.space.GetFE(ngsolve.ElementId(number)), self._cell.mapping(number)
            element, mapping = known[number]
            point = mapping(*place)
            derived = element.CalcCurlShape(point) if self._vector else element.CalcDShape(point)
            rows.append(np.column_stack([element.CalcShape(point).NumPy(), derived.NumPy()]).T)
        # In the plan a curl has one component, and NGSolve leaves a second one unset.
        return np.array(rows)[:, : 3 if self._cell.mesh.dim == 2 else None]


def element_matrices(cell: CellMesh, space: Any, integrand: Any, elements: Index, rule: int) -> Real:
    """For elements of one shape, by (element, test function, trial function). `rule` is the order of quadrature."""
    integrator = ngsolve.SymbolicBFI(integrand)
    shape = cell.mesh[ngsolve.ElementId(int(elements[0]))].type
    integrator.SetIntegrationRule(shape, ngsolve.IntegrationRule(shape, rule))
    matrices = []
    for number in elements:
        element = space.GetFE(ngsolve.ElementId(int(number)))
        matrices.append(np.array(integrator.CalcElementMatrix(element, cell.mapping(number), HEAP).NumPy()))
    return np.array(matrices)
