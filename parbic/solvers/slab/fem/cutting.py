"""The child process: OpenCASCADE cuts out one cell or its plan, and Netgen meshes it. The rims are marked for grading.

Source: J. Schöberl, Comput. Vis. Sci. 1, 41 (1997).
"""

from __future__ import annotations

import math
import os
import pickle
import signal
import sys
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import ngsolve
import numpy as np
from netgen import occ
from netgen.meshing import MeshingParameters
from scipy.spatial.distance import pdist

from parbic.arrays import Complex, Real
from parbic.geometry.edges import Edge
from parbic.solvers.slab.fem.mesher import Coarse, Task
from parbic.solvers.slab.fem.periodic import CellMesh, cracks, graded_mesh
from parbic.solvers.slab.fem.placing import coordinates, corner_of_cell, sections
from parbic.structure.slab.bodies import Ball, Body, in_any_copy

# Curves become Bézier pieces of this degree, which stray from them by at most STRAY periods.
DEGREE = 12
STRAY = 1e-10
# OpenCASCADE joins points that are this close.
SAME_POINT = 1e-6
# What lies on either hand of an edge is looked up this far from it.
BESIDE = 1e-5
# Tangents that differ by more than this many radians make a corner.
KINK = 1e-4
# Elements for each radius of curvature.
PER_RADIUS = 1.0
# Each further attempt shrinks the elements by this factor.
RETRY_SHRINK = 0.7
# A curved element whose Jacobian falls below this share of its mean is made smaller by a factor, up to so many times.
LEAST_JACOBIAN = 0.05
REPAIR_SHRINK = 0.6
REPAIRS = 8
TRIAL_CURVING = 5
TRIAL_LEVELS = 2


class _Cell:
    """The parallelogram that is meshed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        first, second = task.lattice.reduced.tolist()
        self.sides = (first, second) if (second / first).imag > 0 else (second, first)
        self.corner = corner_of_cell(task.bodies, self.sides, task.attempt)

    def face(self, height: float) -> Any:
        first, second = self.sides
        corners = [_point(self.corner + step, height) for step in (0, first, first + second, second, 0)]
        return occ.Face(occ.Wire([occ.Segment(*pair) for pair in pairwise(corners)]))

    def within(self, points: Complex) -> Real:
        """The share of each side at which the points lie, by (side, point)."""
        return coordinates(points - self.corner, self.sides)

    def shifts(self, body: Body) -> list[complex]:
        """The lattice vectors that may bring a copy of the body into it."""
        edges = [edge for outline in sections(body) for edge in outline]
        places = self.within(np.concatenate([edge.at(np.linspace(0, 1, 257)) for edge in edges]))
        ranges = [range(math.ceil(-row.max()), math.floor(1 - row.min()) + 1) for row in places]
        return [m * self.sides[0] + n * self.sides[1] for m, n in product(*ranges)]

    def join_sides(self, boundaries: Sequence[Any]) -> None:
        """Tell the mesher which of these edges or faces are copies of each other."""
        centres = np.array([_coordinates(each.center) for each in boundaries])
        places = self.within(centres[:, 0] + 1j * centres[:, 1])
        for axis, side in enumerate(self.sides):
            step = (side.real, side.imag, 0.0)
            shift = occ.gp_Trsf.Translation(occ.Vec(*step))
            for i in np.flatnonzero(np.abs(places[axis]) < SAME_POINT).tolist():
                twin = int(np.linalg.norm(centres - centres[i] - step, axis=1).argmin())
                boundaries[i].Identify(boundaries[twin], f"side{axis}", occ.IdentificationType.PERIODIC, shift)


def _point(place: complex, height: float) -> Any:
    return occ.Pnt(place.real, place.imag, height)


def _coordinates(point: Any) -> Real:
    return np.array([point.x, point.y, point.z])


def _wires(outlines: Sequence[Sequence[Edge]], heights: Sequence[float], shift: complex) -> list[Any]:
    """One for each outline. All are cut into the same pieces."""
    pieces = [piece for alike in zip(*outlines, strict=True) for piece in _pieces(alike)]
    wires = []
    for row, height in enumerate(heights):
        curves = [[_point(pole + shift, height) for pole in piece[row]] for piece in pieces]
        wires.append(occ.Wire([occ.BezierCurve(each) if len(each) > 2 else occ.Segment(*each) for each in curves]))
    return wires


def _pieces(edges: Sequence[Edge]) -> list[Complex]:
    """The poles of Bézier pieces, by (edge, pole). Every other Chebyshev point fixes a piece, and the rest check it."""
    if edges[0].straight:
        return [np.array([[edge.start, edge.end] for edge in edges])]
    s = np.sin(np.linspace(0, np.pi / 2, 2 * DEGREE + 1)) ** 2
    basis = np.array([math.comb(DEGREE, j) * s**j * (1 - s) ** (DEGREE - j) for j in range(DEGREE + 1)]).T
    points = np.array([edge.at(s) for edge in edges]).T
    poles = points[0] + np.linalg.solve(basis[::2], points[::2] - points[0])
    if np.abs(basis @ poles - points).max() < STRAY:
        return [poles.T]
    return _pieces([edge.part(0, 0.5) for edge in edges]) + _pieces([edge.part(0.5, 1) for edge in edges])


def _plan(cell: _Cell) -> Any:
    whole = cell.face(0.0)
    parts = [whole]
    for body in cell.task.bodies:
        for shift in cell.shifts(body):
            [wire] = _wires([body.outline_at(body.middle)], [0.0], shift)
            parts += (occ.Face(wire) * whole).faces
    shape = occ.Glue(parts)
    edges = list(dict.fromkeys(shape.edges))
    cell.join_sides(edges)
    _mark_plan([edge for edge in edges if _is_wall(edge, cell.task)])
    return shape


def _is_wall(edge: Any, task: Task) -> bool:
    """Whether some body lies on one hand of the edge only. Copies of one that spans the cell meet with no wall."""
    t = 0.4 * edge.parameter_interval[0] + 0.6 * edge.parameter_interval[1]
    normal = np.cross(_coordinates(edge.Tangent(t)), [0, 0, 1])
    hands = _coordinates(edge.Value(t)) + np.outer([-1, 1], BESIDE * normal / np.linalg.norm(normal))
    return any(
        in_any_copy(body, hands + np.array([0, 0, body.middle]), task.lattice).sum() == 1 for body in task.bodies
    )


def _mark_plan(walls: list[Any]) -> None:
    leaving = defaultdict(list)
    for edge in walls:
        edge.hpref = 1
        for t, sense in zip(edge.parameter_interval, (1, -1), strict=True):
            end = _coordinates(edge.Value(t))
            vertex = min(edge.vertices, key=lambda each: float(np.linalg.norm(_coordinates(each.p) - end)))
            leaving[vertex].append(sense * complex(edge.Tangent(t).x, edge.Tangent(t).y))
    for vertex, tangents in leaving.items():
        if len(tangents) > 2 or (len(tangents) == 2 and abs(np.angle(-tangents[0] / tangents[1])) > KINK):
            vertex.hpref = 1


def _solid(body: Body, shift: complex, attempt: int) -> Any:
    if isinstance(body, Ball):
        centre = _point(body.centre + shift, body.middle)
        sphere = occ.Sphere(centre, body.radius)
        # A pole in a small cap can defeat the mesher, so later attempts lay the sphere on its side.
        return sphere.Rotate(occ.Axis(centre, occ.Y), 90) if attempt % 2 else sphere
    heights = (body.bottom, body.top)
    return occ.ThruSections(_wires([body.outline_at(height) for height in heights], heights, shift), True)


def _space(cell: _Cell) -> Any:
    heights = cell.task.heights
    whole = occ.Prism(cell.face(heights[0]), occ.Vec(0, 0, heights[-1] - heights[0]))
    parts = [occ.Prism(cell.face(low), occ.Vec(0, 0, high - low)) for low, high in pairwise(heights)]
    for body in cell.task.bodies:
        for shift in cell.shifts(body):
            parts += (_solid(body, shift, cell.task.attempt) * whole).solids
    shape = occ.Glue(parts)
    cell.join_sides(list(dict.fromkeys(shape.faces)))
    for edge in dict.fromkeys(shape.edges):
        if _is_rim(edge, cell):
            edge.hpref = 1
    return shape


def _is_rim(edge: Any, cell: _Cell) -> bool:
    """Whether it is a level edge of a wall, inside the box. A sphere's poles are edges with no length."""
    if edge.mass < SAME_POINT:
        return False
    start, end = edge.parameter_interval
    points = np.array([_coordinates(edge.Value(t)) for t in np.linspace(start, end, 5)])
    places = cell.within(points[:, 0] + 1j * points[:, 1])
    on_side = (np.abs(places - places.mean(axis=1, keepdims=True).round()).max(axis=1) < SAME_POINT).any()
    on_mirror = points[0, 2] < cell.task.heights[0] + SAME_POINT
    return bool(np.ptp(points[:, 2]) < SAME_POINT and not on_side and not on_mirror)


def _meshed(task: Task) -> Coarse:
    cell = _Cell(task)
    shrink = RETRY_SHRINK**task.attempt
    sizes = MeshingParameters(maxh=shrink * task.size, curvaturesafety=PER_RADIUS / shrink, grading=0.7)
    geometry = occ.OCCGeometry(_space(cell)) if task.heights else occ.OCCGeometry(_plan(cell), dim=2)
    for _ in range(REPAIRS):
        coarse = Coarse(pickle.dumps(geometry.GenerateMesh(mp=sizes)), cell.corner, cell.sides)
        if not (folds := _folds(coarse) or _cracked(coarse)):
            # Grading can fail too, and here that ends no more than this attempt.
            CellMesh(coarse, TRIAL_LEVELS, TRIAL_CURVING, task.heights[-1] - task.heights[0] if task.heights else 1.0)
            return coarse
        for point, size in folds:
            sizes.RestrictH(*point, REPAIR_SHRINK * size)
    raise RuntimeError("curved elements fold over, or do not fit together")


def _folds(coarse: Coarse) -> list[tuple[Real, float]]:
    """The middle and the size of each element that its curved sides fold over, or nearly."""
    mesh = ngsolve.Mesh(pickle.loads(coarse.pickled))
    mesh.Curve(TRIAL_CURVING)
    rule = ngsolve.IntegrationRule(ngsolve.TET if mesh.dim == 3 else ngsolve.TRIG, 2 * TRIAL_CURVING)
    jacobians = ngsolve.Det(ngsolve.specialcf.JacobianMatrix(mesh.dim))(mesh.MapToAllElements(rule, ngsolve.VOL))
    jacobians = jacobians.reshape(mesh.ne, -1)
    points = np.pad(mesh.ngmesh.Coordinates(), [(0, 0), (0, 3 - mesh.dim)])
    folds = []
    for number in np.flatnonzero((jacobians / jacobians.mean(axis=1, keepdims=True)).min(axis=1) < LEAST_JACOBIAN):
        corners = points[[vertex.nr for vertex in mesh[ngsolve.ElementId(int(number))].vertices]]
        folds.append((corners.mean(axis=0), float(np.median(pdist(corners)))))
    return folds


def _cracked(coarse: Coarse) -> list[tuple[Real, float]]:
    """The middle and the size of each side of an element at which grading would tear the mesh."""
    found = (np.pad(each, [(0, 0), (0, 3 - each.shape[1])]) for each in cracks(graded_mesh(coarse, 1)))
    sides = [(corners.mean(axis=0), float(pdist(corners).max())) for corners in found]
    # Each tear has a whole side of a coarse element, and the parts into which its neighbour cut that.
    longest = max((size for _, size in sides), default=0.0)
    return [(middle, size) for middle, size in sides if size > longest / 2]


def main() -> None:
    # The alarm ends the process even inside the mesher, and even if the parent is gone.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(int(sys.argv[1]))
    with os.fdopen(os.dup(1), "wb") as answer:
        # Whatever the libraries print goes to the standard error.
        os.dup2(2, 1)
        pickle.dump(_meshed(pickle.load(sys.stdin.buffer)), answer)


if __name__ == "__main__":
    main()
