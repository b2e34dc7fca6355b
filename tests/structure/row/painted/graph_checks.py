"""What must hold of every cell's graph, checked without the code that builds it."""

from collections import Counter

import numpy as np
import shapely

from parbic.geometry.curves import FourierCurve
from parbic.geometry.sampling import coordinates, polyline
from parbic.structure.row.layers import Wave
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.painted.locate import locate

CHORD_ERROR = 1e-7
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def height(face, x, period, default):
    if not isinstance(face, Wave):
        return np.full(x.shape, default if face is None else face / period)
    waves = [a * np.cos(2 * np.pi * n * x) for n, a in enumerate(face.cos, 1)]
    waves += [b * np.sin(2 * np.pi * n * x) for n, b in enumerate(face.sin, 1)]
    return (face.mean + sum(waves, np.zeros(x.shape))) / period


def painted(grating, z):
    """The painter's rule: layers first, then scatterers from the largest down. Points are in periods."""
    found = np.full(len(z), HOST, dtype=object)
    for layer in grating.layers:
        low, high = (
            height(layer.bottom, z.real, grating.period, -np.inf),
            height(layer.top, z.real, grating.period, np.inf),
        )
        found[(low < z.imag) & (z.imag < high)] = grating.medium(layer.material)
    shapes = [(s.boundary(grating.period), s.material) for s in grating.scatterers if not s.vanishes(grating.period)]
    polygons = [shapely.Polygon(coordinates(polyline(curve, CHORD_ERROR))) for curve, _ in shapes]
    for k in np.argsort([-polygon.area for polygon in polygons]):
        (curve, material), (left, _, right, _) = shapes[k], polygons[k].bounds
        for step in range(int(right - left) + 1):
            x = left + (z.real - left) % 1 + step
            if isinstance(curve, FourierCurve) and curve.circle_radius:
                inside = np.abs(x + 1j * z.imag - curve.center) < curve.circle_radius
            else:
                inside = shapely.contains_xy(polygons[k], x, z.imag)
            found[inside] = grating.medium(material)
    return found


def located(graph, z):
    places = locate(graph, z - graph.origin)
    return [
        "wall" if wall else graph.slabs[slab].regions[region].medium if slab >= 0 else graph.stacks[stack].fillings[k]
        for wall, slab, region, stack, k in zip(
            places.wall, places.slab, places.region, places.stack, places.filling, strict=True
        )
    ]


def check_media(grating, z):
    expected = ["wall" if isinstance(filling, str) else filling for filling in painted(grating, z)]
    wrong = [point for point, a, b in zip(z, located(grating.graph, z), expected, strict=True) if a != b]
    assert not wrong


def swept(curve):
    """∫ x dy along the curve."""
    panels = 1 + int(np.abs(curve.rates).max(initial=0) / 4)
    s = ((np.arange(panels)[:, None] + (NODES + 1) / 2) / panels).ravel()
    return np.tile(WEIGHTS, panels) @ (curve.at(s).real * curve.velocity(s).imag) / (2 * panels)


def area(slab, region):
    return sum(sign * swept(slab.edges[i].curve) for i, sign in region.boundary)


def check_slab(slab):
    users = [[] for _ in slab.edges]
    for region in slab.regions:
        ends = [(slab.edges[i].start, slab.edges[i].end)[::sign] for i, sign in region.boundary]
        assert [end for _, end in ends] == [start for start, _ in ends[1:] + ends[:1]]
        assert max(Counter(start for start, _ in ends).values()) == 1
        assert area(slab, region) > 0
        for i, sign in region.boundary:
            users[i].append((sign, region.medium))
    for i, (edge, used) in enumerate(zip(slab.edges, users, strict=True)):
        curve = edge.curve
        assert edge.start != edge.end
        ends = slab.vertices[[edge.start, edge.end]]
        assert np.abs(ends - [curve.start, curve.end]).max() < 1e-14 * max(1, np.abs(ends).max())
        points = curve.at(np.linspace(0, 1, 33))
        assert np.abs(points.real - slab.left - 0.5).max() <= 0.5 + 1e-14
        assert slab.bottom - 1e-12 <= points.imag.min() and points.imag.max() <= slab.top + 1e-12
        if edge.kind in ("interface", "cut"):
            (first, one), (second, other) = used
            assert first == -second and (one == other) == (edge.kind == "cut")
        else:
            assert len(used) == 1
        assert (edge.twin is not None) == (edge.kind in ("left", "right"))
        if edge.kind == "left":
            twin = slab.edges[edge.twin]
            assert (twin.kind, twin.twin, users[edge.twin][0][1]) == ("right", i, used[0][1])
            assert curve.start.real == slab.left and curve.slope.real == 0 and curve.slope.imag > 0
            assert (twin.curve.start, twin.curve.slope) == (curve.start + 1, curve.slope)
    if not any(edge.kind in ("hard", "soft") for edge in slab.edges):
        assert abs(sum(area(slab, region) for region in slab.regions) - (slab.top - slab.bottom)) < 1e-11
    check_straight_edges(slab)


def check_straight_edges(slab):
    """Straight edges meet only at their ends, and two that continue each other have a reason to be two."""
    straight = [edge for edge in slab.edges if edge.curve.straight]
    lines = [coordinates(slab.vertices[[edge.start, edge.end]]) for edge in straight]
    assert shapely.MultiLineString(lines).is_simple
    meeting = {}
    for edge in slab.edges:
        meeting.setdefault(edge.start, []).append(edge)
        meeting.setdefault(edge.end, []).append(edge)
    assert len(meeting) == len(slab.vertices)
    for a, b in (met for met in meeting.values() if len(met) == 2):
        if a.curve.straight and b.curve.straight and a.kind == b.kind:
            assert abs(np.sin(np.angle(a.curve.slope / b.curve.slope))) > 1e-13


def check_graph(grating, offset=1e-4):
    """Check everything. Media are compared at random points, and at `offset` to each side of every edge."""
    graph = grating.graph
    assert len(graph.stacks) == len(graph.slabs) + 1
    assert (graph.stacks[0].heights[0], graph.stacks[-1].heights[-1]) == (-np.inf, np.inf)
    for stack in graph.stacks:
        assert len(stack.heights) == len(stack.fillings) + 1 and np.all(np.diff(stack.heights) > 0)
    rng = np.random.default_rng(0)
    levels = [0.0, *(h for stack in graph.stacks for h in stack.heights if np.isfinite(h))]
    points = [rng.uniform(-3, 3, 300) + 1j * rng.uniform(min(levels) - 0.3, max(levels) + 0.3, 300)]
    for slab, below, above in zip(graph.slabs, graph.stacks, graph.stacks[1:], strict=False):
        assert (below.heights[-1], above.heights[0]) == (slab.bottom, slab.top)
        check_slab(slab)
        for kind, filling in (("bottom", below.fillings[-1]), ("top", above.fillings[0])):
            lid = [(i, edge) for i, edge in enumerate(slab.edges) if edge.kind == kind]
            assert abs(sum(abs(edge.curve.slope) for _, edge in lid) - isinstance(filling, Medium)) < 1e-14
            media = {r.medium for r in slab.regions if {i for i, _ in r.boundary} & {i for i, _ in lid}}
            assert media <= {filling}
        for edge in slab.edges:
            s = rng.uniform(0.1, 0.9, 2)
            normal = 1j * np.exp(1j * np.angle(edge.curve.velocity(s)))
            points.append(edge.curve.at(s) + offset * normal * [0.937, -0.937])
            if edge.kind in ("hard", "soft"):
                assert (
                    edge.kind
                    in painted(grating, edge.curve.at(s) + graph.origin + 1e-6 * normal * [0.4, -0.4]).tolist()
                )
    check_media(grating, np.concatenate(points) + graph.origin)
