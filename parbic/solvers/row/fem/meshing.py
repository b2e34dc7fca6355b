"""One period, cut out by OpenCASCADE and meshed by Netgen, with geometric refinement at the corners.

Sources: J. Schöberl, Comput. Vis. Sci. 1, 41 (1997), for the mesher; B. Guo and I. Babuška, Comput. Mech. 1, 21 (1986),
for the refinement.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import ngsolve
import numpy as np
import shapely
from netgen import occ
from netgen.meshing import MeshingParameters, NgException

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError
from parbic.geometry.curves import ClosedCurve, PiecewiseCurve, outline
from parbic.solvers.row.fem.drawing import SAME_POINT, Drawing, Filling, Profile
from parbic.solvers.row.fem.slits import pieces_within, slit
from parbic.structure.row.painted.cell import Medium, Wall

# OpenCASCADE joins points within 1e-7 of its unit. With this many units to a period, that is SAME_POINT.
SCALE = 100.0
# Curves become Bézier pieces of this degree, which stray from them by at most STRAY periods.
DEGREE = 14
STRAY = 1e-13
# The largest element, in periods and in radians of the local wave. An element's first own resonance is at about 7.
LARGEST = 0.3
LARGEST_PHASE = 3.0
# Each level of refinement shrinks the elements at a corner by this factor.
SHRINK = 0.25
# Where only the curvature jumps, the field is so nearly smooth that this share of the levels is enough.
JOINT_SHARE = 0.3
# A folded or missing element shows as a relative error in the area above this.
AREA_ERROR = 1e-7
# Tangents that differ by more than this many radians make a corner.
KINK = 1e-7


@dataclass(frozen=True)
class CellMesh:
    """The mesh covers the `bands` from x₁ = left to left + 1, in units of 1/SCALE. Material i is fillings[i]."""

    mesh: Any
    fillings: list[Filling]
    left: float
    bands: list[tuple[float, float]]
    corners: Complex
    # The wall on each edge that is a face of a screen.
    screen_edges: dict[int, Wall]


def mesh_cell(drawing: Drawing, k: complex, order: int, levels: int, share: float) -> CellMesh:
    """A mesh with curved elements of this order. `share` moves the cell's side, and so changes the whole mesh."""
    left = drawing.side(share)
    bands = drawing.bands()
    fillings = [*drawing.fillings, *(filling for _, filling in drawing.shapes)]
    area = SCALE**2 * sum(high - low for low, high in bands)
    for fineness in (1.0, 0.6, 0.3):
        try:
            lines = [_segment(*ends) for ends in pieces_within(drawing.screens, left, SAME_POINT)]
            shape = occ.Glue([part for band in bands for part in _parts(drawing, left, *band)] + lines)
            _join_sides(shape, left)
            corners = _mark_corners(shape, left, drawing)
            sizes = _sizes(shape, fillings, k, corners, fineness)
            _name_screens(shape, drawing)
            mesh = ngsolve.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(mp=sizes))
            mesh.RefineHP(levels, SHRINK)
            mesh, screen_edges = slit(mesh)
            mesh.Curve(order)
        except (NgException, occ.OCCException, RuntimeError) as error:
            cause = str(error)
            continue
        if abs(ngsolve.Integrate(1, mesh, order=2 * order) / area - 1) < AREA_ERROR:
            materials = [fillings[int(name)] for name in mesh.GetMaterials()]
            return CellMesh(mesh, materials, left, bands, corners, screen_edges)
        cause = "elements fold over or are missing"
    raise ConvergenceError(f"The finite elements could not mesh this cell: {cause}.")


def _point(z: complex) -> Any:
    return occ.Pnt(SCALE * z.real, SCALE * z.imag, 0)


def _place(point: Any) -> complex:
    return complex(point.x, point.y) / SCALE


def _beziers(path: Callable[[Real], Complex], start: float, end: float) -> list[Any]:
    """Edges that follow the path. Every other Chebyshev point fixes a piece, and the rest check it."""
    s = np.sin(np.linspace(0, np.pi / 2, 2 * DEGREE + 1)) ** 2
    basis = np.array([math.comb(DEGREE, j) * s**j * (1 - s) ** (DEGREE - j) for j in range(DEGREE + 1)]).T
    points = path(start + (end - start) * s)
    poles = points[0] + np.linalg.solve(basis[::2], points[::2] - points[0])
    if np.abs(basis @ poles - points).max() < STRAY * max(1, abs(points[0])):
        return [occ.BezierCurve([_point(pole) for pole in poles])]
    return _beziers(path, start, (start + end) / 2) + _beziers(path, (start + end) / 2, end)


def _inside(curve: ClosedCurve) -> Any:
    """The face within a curve."""
    edges = []
    if isinstance(curve, PiecewiseCurve):
        for start, end, turn in zip(curve.joints, np.roll(curve.joints, -1), curve.turns, strict=True):
            edges.append(_arc(start, end, turn) if turn else _segment(start, end))
    else:
        for first, last in pairwise(np.linspace(0, 2 * np.pi, 5)):
            edges += _beziers(lambda t: curve.trace(t).points, first, last)
    return occ.Face(occ.Wire(edges))


def _segment(start: complex, end: complex) -> Any:
    return occ.Segment(_point(start), _point(end))


def _arc(start: complex, end: complex, turn: float) -> Any:
    middle = (start + end) / 2 - 0.5j * (end - start) * math.tan(turn / 4)
    return occ.ArcOfCircle(_point(start), _point(middle), _point(end))


def _between(lower: Profile, upper: Profile, left: float) -> Any:
    """The face between two profiles, over one period."""
    edges = []
    ends = np.array([left, left + 1])
    for face, following, (start, end) in ((lower, upper, ends), (upper, lower, ends[::-1])):
        first, last = face.points(np.array([start, end]))
        [next_corner] = following.points(np.array([end]))
        edges += [_segment(first, last)] if face.flat else _beziers(face.points, start, end)
        edges.append(_segment(last, next_corner))
    return occ.Face(occ.Wire(edges))


class _FilledArea(NamedTuple):
    """An area of one band, and the index of its filling."""

    area: Any
    filling: int


def _parts(drawing: Drawing, left: float, low: float, high: float) -> list[Any]:
    """Faces that tile one band, each named by the index of its filling. Smaller shapes are cut out of larger ones."""
    bottom = Profile(np.array([low]))
    top = Profile(np.array([high]))
    shapes = _shapes_within(drawing, _between(bottom, top, left), left, low, high)
    faces = [bottom, *(face for face in drawing.faces if low < face.mean < high), top]
    first = sum(face.mean < low for face in drawing.faces)
    layers = [_FilledArea(_between(*pair, left), index) for index, pair in enumerate(pairwise(faces), first)]
    parts = []
    for count, (area, filling) in enumerate(shapes + layers):
        for smaller in shapes[:count]:
            if area.faces:
                area = area - smaller.area
        for face in area.faces:
            face.name = str(filling)
            parts.append(face)
    return parts


def _shapes_within(drawing: Drawing, box: Any, left: float, low: float, high: float) -> list[_FilledArea]:
    """What the band's box holds of each shape and of its copies, from the smallest shape to the largest."""
    found = []
    for index, (curve, _) in enumerate(drawing.shapes, len(drawing.fillings)):
        points = outline(curve, 4)
        if low < points[0].imag < high:
            for shift in range(math.ceil(left - points.real.max()), math.ceil(left + 1 - points.real.min())):
                whole = _inside(curve.moved(1, shift))
                found.append((whole.mass, _FilledArea(whole * box, index)))
    return [piece for _, piece in sorted(found, key=lambda each: each[0])]


def _name_screens(shape: Any, drawing: Drawing) -> None:
    """Name each edge that lies on a screen by its wall."""
    for screen in drawing.screens:
        for edge in shape.edges:
            if screen.holds(np.array(_path(edge)[::32]), 10 * SAME_POINT).all():
                edge.name = screen.wall


def _join_sides(shape: Any, left: float) -> None:
    """Tell the mesher that the right side is a copy of the left."""
    shift = occ.gp_Trsf.Translation(occ.Vec(SCALE, 0, 0))
    for edge, twin in zip(_upright_edges(shape, left), _upright_edges(shape, left + 1), strict=True):
        edge.Identify(twin, "period", occ.IdentificationType.PERIODIC, shift)


def _upright_edges(shape: Any, x: float) -> list[Any]:
    """The edges at this x₁, from the bottom up."""
    edges = {edge for edge in shape.edges if all(abs(_place(v.p).real - x) < SAME_POINT for v in edge.vertices)}
    return sorted(edges, key=lambda edge: edge.center.y)


def _leaving_tangents(shape: Any) -> dict[Any, list[complex]]:
    """For each vertex, the directions in which edges leave it."""
    tangents = defaultdict(list)
    for edge in set(shape.edges):
        for vertex in edge.vertices:
            t = min(edge.parameter_interval, key=lambda t: abs(_place(edge.Value(t)) - _place(vertex.p)))
            at_start = t == edge.parameter_interval[0]
            tangents[vertex].append(_place(edge.Tangent(t)) * (1 if at_start else -1))
    return tangents


def _mark_corners(shape: Any, left: float, drawing: Drawing) -> Complex:
    """Mark for refinement the vertices where the field is singular, and return those that are corners."""
    joints = np.concatenate([[], *(curve.joints for curve, _ in drawing.shapes if isinstance(curve, PiecewiseCurve))])
    tips = np.array([z for screen in drawing.screens for z in screen.vertices[[0, -1]]], dtype=complex)
    corners = []
    for vertex, leaving in _leaving_tangents(shape).items():
        z = _place(vertex.p)
        if not left + SAME_POINT < z.real < left + 1 - SAME_POINT:
            continue
        if len(leaving) > 2 or _is_among(z, tips) or abs(np.angle(-leaving[0] / leaving[-1])) > KINK:
            vertex.hpref = 1
            corners.append(z)
        elif _is_among(z, joints):
            vertex.hpref = JOINT_SHARE
    return np.array(corners, dtype=complex)


def _is_among(z: complex, places: Complex) -> bool:
    """Up to whole periods."""
    return bool(np.any(np.abs(places - z - np.rint((places - z).real)) < SAME_POINT))


def _sizes(shape: Any, fillings: list[Filling], k: complex, corners: Complex, fineness: float) -> Any:
    """Element sizes that follow the wave, a metal's skin, what lies near each corner, and narrow curved gaps."""
    sizes = MeshingParameters(maxh=SCALE * LARGEST * fineness, curvaturesafety=1.5 / fineness, grading=0.6)
    _limit_by_waves(shape, fillings, k)
    for z, size in _limits_by_gaps(shape, corners):
        sizes.RestrictH(SCALE * z.real, SCALE * z.imag, 0, SCALE * fineness * size)
    return sizes


def _limit_by_waves(shape: Any, fillings: list[Filling], k: complex) -> None:
    """Within a face only the oscillation counts. Along its edges the decay does too."""
    for face in shape.faces:
        filling = fillings[int(face.name)]
        if isinstance(filling, Medium):
            wavenumber = k * filling.slowest_index
            face.maxh = SCALE * LARGEST_PHASE / max(abs(wavenumber.real), 1)
            for edge in face.edges:
                edge.maxh = min(edge.maxh, SCALE * LARGEST_PHASE / max(abs(wavenumber), 1))


def _path(edge: Any) -> list[complex]:
    parameters = np.interp(np.arange(129), (0, 128), edge.parameter_interval)
    return [_place(edge.Value(t)) for t in parameters]


def _limits_by_gaps(shape: Any, corners: Complex) -> list[tuple[complex, float]]:
    """Places at the corners and along the curves, each with the largest element there."""
    paths = np.array([_path(edge) for edge in set(shape.edges)])
    lines = shapely.linestrings(paths.real, paths.imag)

    def clearance(points: Complex, ends: Complex) -> Real:
        """The distance from each point to the edges that stop at none of the `ends`."""
        apart = np.abs(paths[:, [0, -1], None] - ends).min(axis=(1, 2)) > 100 * SAME_POINT
        return shapely.distance(shapely.points(points.real, points.imag), shapely.multilinestrings(lines[apart]))

    limits = [(z, clearance(np.array([z]), np.array([z]))[0]) for z in corners]
    for path in paths:
        steps = np.diff(path)
        curvature = np.abs(np.angle(steps[1:] / steps[:-1]) / steps[1:])
        if curvature.max() * np.abs(steps).sum() > 1e-3:
            # An element of length h bulges by curvature · h²/8, which must stay well below the gap.
            gaps = clearance(path[1:-1], path[[0, -1]])
            limits += zip(path[1:-1], np.sqrt(gaps / np.maximum(curvature, 1e-3)), strict=True)
    return limits


def fluid_elements(cell: CellMesh) -> list[Any]:
    """The elements that waves enter.

    Where walls touch in a point, a shared vertex would let the wave through. The tiny elements around it are left out.
    """
    elements = [each for each in cell.mesh.Elements() if isinstance(cell.fillings[each.index], Medium)]
    uses = Counter(edge.nr for element in elements for edge in element.edges)
    rim = {edge for edge, count in uses.items() if count == 1}
    meetings = Counter(vertex.nr for edge in rim for vertex in cell.mesh.edges[edge].vertices)
    return [each for each in elements if all(meetings[vertex.nr] <= 2 for vertex in each.vertices)]
