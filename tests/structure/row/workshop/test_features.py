from dataclasses import astuple
from math import hypot, inf

import numpy as np
import pytest
from scipy.optimize import minimize

from parbic.errors import InputError
from parbic.geometry.curves import parameters
from parbic.structure.materials.given import Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Fourier, Polygon, Rectangle
from parbic.structure.row.workshop.etching import etched
from parbic.structure.row.workshop.features import measure

M = Fluid(4, 1)
U = [(0, 0), (0.6, 0), (0.6, 0.5), (0.35, 0.5), (0.35, 0.07), (0.2, 0.07), (0.2, 0.5), (0, 0.5)]
# Its waist is 2(0.2 − 0.1 − 0.06) wide.
PEANUT = [(1, 0.2, 0), (-1, 0.1, 0), (3, 0.06, 0)]


def cell(*shapes):
    return Grating(1, shapes).cell


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([], (inf, inf, inf, inf)),
        ([Circle(0.3, "hard")], (0.6, 0.4, inf, 0.3)),
        ([Ellipse((0.4, 0.1), M)], (0.2, 0.2, inf, 0.025)),
        ([Circle(0.35, M), Circle(0.12, "host", center=(0.1, 0.05))], (0.23 - hypot(0.1, 0.05), 0.3, 0.24, 0.12)),
        ([Circle(0.3, M), Circle(0.25, "host"), Circle(0.1, M, center=(0.08, 0))], (0.05, 0.07, 0.23, 0.1)),
        ([Circle(0.2, M), Circle(0.1, M, center=(0.7, 0.4))], (0.2, 0.2, inf, 0.1)),
        ([Fourier(PEANUT, M, angle_deg=180)], (0.08, 0.28, inf)),
        ([Rectangle((0.9, 0.4), M), Fourier(PEANUT, "host", center=(0, 0))], (None, 0.08)),
        ([Polygon(U, M)], (0.07, 0.15, inf, 0)),
        ([Polygon(U, M, corner_radius=0.02, angle_deg=37)], (0.07, 0.15, inf, 0.02)),
        ([Polygon([(0, 0), (0.4, 0), (0, 0.3)], M, corner_radius=0.001)], (0.2, None, inf, 0.001)),
    ],
)
def test_features_of_known_shapes(shapes, expected):
    for value, known in zip(astuple(measure(cell(*shapes))), expected, strict=False):
        assert known is None or value == pytest.approx(known, abs=1e-4)


def test_a_crooked_neck_agrees_with_direct_minimisation():
    shape = Fourier([*PEANUT, (2, 0.004, 0.011), (-3, 0, 0.006)], M, angle_deg=71)
    found = minimize(lambda t: abs(np.diff(shape.boundary().trace(t).points)[0]), [1.5, 4.7])
    assert measure(cell(shape)).wall == pytest.approx(found.fun, abs=1e-4)


def test_etching_shrinks_material_and_widens_holes_but_spares_buried_boundaries():
    before = cell(*(Circle(r, m, center=(0.2, 0.1)) for r, m in ((0.4, M), (0.3, Fluid(2, 1)), (0.1, "host"))))
    after = etched(before, 0.01)
    assert [loop.curve.circle_radius for loop in after.loops] == pytest.approx([0.39, 0.3, 0.11], abs=1e-15)
    assert after.origin == before.origin
    assert all(loop.curve.center == 0 for loop in after.loops)


@pytest.mark.parametrize("depth", [0.01, -0.01])
def test_an_etched_curve_is_the_offset_and_keeps_its_mirror(depth):
    before = cell(Fourier([*PEANUT, (2, 0.01, 0)], M, center=(0.1, 0.3)))
    after, t = etched(before, depth), parameters(101)
    old, new = before.loops[0].curve.trace(t), after.loops[0].curve.trace(t).points
    expected = old.points + before.origin + 1j * depth * old.velocity / np.abs(old.velocity)
    assert new + after.origin == pytest.approx(expected, abs=1e-9)
    assert new[::-1].conj() == pytest.approx(new, abs=1e-14)


@pytest.mark.parametrize("radius", [0, 0.02])
def test_etching_a_polygon(radius):
    features = measure(etched(cell(Polygon(U, M, corner_radius=radius)), 0.005))
    assert astuple(features) == pytest.approx((0.06, 0.16, inf, max(radius - 0.005, 0)), abs=1e-4)


@pytest.mark.parametrize(
    ("shapes", "depth", "cause"),
    [
        ([Ellipse((0.4, 0.1), M)], 0.03, "curvature is 0.025"),
        ([Circle(0.1, M)], 0.3, "folds over"),
        ([Circle(0.3, M), Circle(0.28, "host")], 0.02, "vanishes"),
        ([Circle(0.48, M)], -0.03, "wider than the period"),
        ([Rectangle((0.5, 0.1), M)], 0.06, "vanishes"),
    ],
)
def test_etching_too_deep_is_refused(shapes, depth, cause):
    with pytest.raises(InputError, match=f"{cause}.*smaller depth"):
        etched(cell(*shapes), depth)
