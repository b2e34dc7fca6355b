from itertools import permutations

import numpy as np
import pytest
import shapely

from parbic.errors import InputError
from parbic.geometry.curves import parameters
from parbic.geometry.enclosing import smallest_disc
from parbic.geometry.sampling import coordinates, polyline
from parbic.structure.materials.given import Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Fourier, Polygon, Rectangle

M = Fluid(4, 1)
ELL = [(0, 0), (0.6, 0), (0.6, 0.2), (0.2, 0.2), (0.2, 0.5), (0, 0.5)]


def area(curve):
    trace = curve.trace(parameters(200 * curve.quantum))
    return np.pi * np.mean((trace.points.conj() * trace.velocity).imag)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (Ellipse((0.2, 0.4), M, angle_deg=30), np.pi * 0.08),
        (Fourier([(-1, 0.3, 0), (2, 0, 0.05)], M), np.pi * (0.09 - 2 * 0.0025)),
        (Rectangle((0.5, 0.4), M), 0.2),
        (Rectangle((0.5, 0.4), M, corner_radius=0.1), 0.2 - (4 - np.pi) * 0.01),
        (Rectangle((0.5, 0.4), M, corner_radius=0.2), 0.04 + np.pi * 0.04),
        (Rectangle((0.4, 0.4), M, corner_radius=0.2), np.pi * 0.04),
        (Polygon([*ELL[::-1], ELL[-1]], M), 0.18),
        (Polygon([(0, 0), (0.3, 0), *ELL[1:]], M, corner_radius=0.1), 0.18 - (4 - np.pi) * 0.01),
    ],
)
def test_every_shape_runs_anticlockwise_around_its_area(shape, expected):
    assert area(Grating(1, [shape]).cell.loops[0].curve) == pytest.approx(expected, abs=1e-10)


def test_a_shape_is_turned_and_then_moved():
    shape = Fourier([(0, 0.1, 0), (1, 0.2, 0), (3, 0, 0.01)], M, center=(1, 2), angle_deg=90)
    t = parameters(8)
    expected = 1j * (0.1 + 0.2 * np.exp(1j * t) + 0.01j * np.exp(3j * t)) + 1 + 2j
    cell = Grating(2, [shape]).cell
    assert 2 * (cell.loops[0].curve.trace(t).points + cell.origin) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("order", list(permutations(range(4)))[::5])
def test_nesting_in_any_order(order):
    cell = Grating(3, [Circle(1.2 - 0.25 * i, "host" if i % 2 else M, center=(0.7, 0.1)) for i in order]).cell
    assert [loop.parent for loop in cell.loops] == [order.index(i - 1) if i else -1 for i in order]
    assert all(loop.curve.center == 0 for loop in cell.loops)


def test_centring_keeps_a_mirror_line():
    upper = np.array([(0, 0.05, 0.25), (1, 0.15, 0), (-2, 0.02, 0.01)])
    lower, place = upper * (1, 1, -1), (0.123, 0.456)
    shapes = [Fourier(upper, M, center=place), Fourier(lower, M, center=place), Circle(0.1, M, center=(-0.3, 0.456))]
    cell = Grating(1, shapes).unwrapped_cell
    assert cell.origin.imag == pytest.approx(0.456, abs=1e-15)
    points = shapely.multipoints(coordinates(np.concatenate(cell.outlines)))
    assert cell.radius == pytest.approx(shapely.minimum_bounding_radius(points), abs=3e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_smallest_disc_agrees_with_shapely(seed):
    points = np.random.default_rng(seed).normal(size=(2 + 10 * seed, 2))
    expected = shapely.minimum_bounding_radius(shapely.multipoints(points))
    assert smallest_disc(points @ [1, 1j])[1] == pytest.approx(expected, abs=1e-8)


def test_contents_are_gathered_across_the_edge_of_the_cell():
    shapes = [
        Circle(0.1, M, center=(0.35, 0)),
        Circle(0.1, M, center=(-0.35, 0)),
        Circle(0.05, "host", center=(2.65, 0)),
    ]
    grating = Grating(1, shapes)
    assert (grating.cell.radius, grating.cell.origin) == pytest.approx((0.25, 0.5))
    assert (grating.unwrapped_cell.radius, grating.unwrapped_cell.origin) == pytest.approx((0.45, 0))
    for cell in (grating.cell, grating.unwrapped_cell):
        assert cell.loops[2].parent == 1
        assert cell.loops[2].curve.center == pytest.approx(cell.loops[1].curve.center)


def test_near_misses_are_allowed():
    assert Grating(1, [Ellipse((1.2, 0.1), M, angle_deg=40)]).cell.radius == pytest.approx(1.2)
    assert Grating(1, [Circle(0.499999, M)]).cell.radius == pytest.approx(0.499999)
    hole = Circle(0.2, "host", center=(0.06, 0.08 - 2e-6))
    assert Grating(1, [Circle(0.3, M), hole]).cell.loops[1].parent == 0


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([Circle(0.6, M)], r"scatterer 1 \(circle\): it is wider than the period"),
        ([Circle(300, M)], "same unit"),
        ([Circle(1e-9, M)], "same unit"),
        ([Ellipse((1e308, 1e308), M)], "same unit"),
        ([Circle(0.1, M, center=(1e9, 0))], "same unit"),
        ([Circle(0.2, M), Ellipse((0.1, 0.2), M, center=(0.2, 0))], r"2 \(ellipse\) crosses scatterer 1"),
        ([Circle(0.2, M), Circle(0.2, M)], "the same outline"),
        ([Circle(0.2, M), Circle(0.2, M, center=(0.7, 0))], "neighbouring cell"),
        ([Circle(0.1, M), Circle(0.3, "hard")], r"scatterer 1 \(circle\) lies inside scatterer 2.*hard"),
        ([Fourier([(2, 0.3, 0)], M)], "2 times"),
        ([Fourier([(j, 1, 0) for j in range(1000)], M)], "samples needed"),
        ([Fourier([(1, 0.2, 0), (2, 0.06, 0.08)], M)], "cusp"),
        ([Fourier([(1, 0.2, 0), (-1, 0.2, 0)], M)], "cusp"),
        ([Fourier([(1, 0.2, 0), (2, 0.101, 0)], M)], "crosses or touches itself"),
        ([Fourier([(1, 0.1, 0), (-1, 0.1, 0), (2, 0.1, 0), (-2, -0.1, 0)], M)], "crosses or touches itself"),
        ([Fourier([(1, 0.2, 0), (-1, 0.12, 0), (3, 0.08, 0)], M)], "crosses or touches itself"),
        ([Polygon([(0, 0), (0.3, 0.3), (0.3, 0), (0, 0.3)], M)], r"\(polygon\): its outline crosses"),
        ([Polygon([(0, 0), (0.1, 0), (0.3, 0)], M)], "one line"),
        ([Polygon([(0, 0), (0.4, 0), (0.2, 0), (0.2, 0.2)], M)], "doubles back"),
        ([Rectangle((0.5, 0.2), M, corner_radius=0.11)], r"corner_radius.*most that fits is 0\.1\.$"),
        ([Circle(0.4 - 0.01 * i, M) for i in range(33)], "nesting: 33"),
        ([Circle(0.1, M)] * 501, "scatterers in a cell: 501"),
    ],
)
def test_invalid_geometry_is_refused(shapes, cause):
    with pytest.raises(InputError, match=cause):
        Grating(1, shapes)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Circle(-1, M), "radius must be positive"),
        (lambda: Circle(0.1, M, center=(0, np.nan)), "center must be a finite"),
        (lambda: Ellipse((0.1,), M), "semi_axes must be two numbers"),
        (lambda: Fourier([(1.5, 0.1, 0)], M), "whole j"),
        (lambda: Fourier([(1, 0.1, 0), (1, 0.1, 0)], M), "twice"),
        (lambda: Fourier([(10**9, 0.1, 0)], M), "Fourier orders: 1,000,000,000"),
        (lambda: Fourier([(0, 0.1, 0)], M), "single point"),
        (lambda: Polygon(np.zeros((501, 2)), M), "vertices: 501"),
        (lambda: Grating(0, []), "period must be positive"),
    ],
)
def test_invalid_values_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize("shape", [Fourier([(1, 0.3, 0), (-7, 0.02, 0)], M), Polygon(ELL, M, corner_radius=0.05)])
def test_a_polyline_keeps_its_chord_error(shape):
    curve = shape.boundary()
    ring = shapely.linearrings(coordinates(polyline(curve, 1e-4)))
    assert 1e-5 < shapely.distance(ring, shapely.points(coordinates(curve.trace(parameters(3001)).points))).max() < 1e-4


@pytest.mark.parametrize(
    "shapes",
    [
        [Circle(0.5, M)],
        [Rectangle((1, 0.1), M)],
        [Circle(0.2, M), Circle(0.3, M, center=(0.14, 0.48))],
        [Circle(0.3, M), Circle(0.2, "host", center=(0.06, 0.08))],
    ],
)
def test_parts_that_touch_are_accepted_but_do_not_float(shapes):
    grating = Grating(1, shapes)
    with pytest.raises(InputError, match="touches"):
        _ = grating.cell
    assert grating.borders
