"""Cuts through a slab, against their areas in closed form."""

import math

import pytest

from parbic import Circle, Fluid, Grating, Layer, Rectangle, Sphere
from parbic.structure.slab.sections import section

A = Fluid(2.0, 1.0)
SHAPES = [
    Rectangle((0.6, 0.4), A, center=(0.5, 2.0), bottom=0.0, top=0.2, wall_angle_deg=45),
    Sphere(0.25, "hard", center=(0.5, 0.0, 0.5)),
    Circle(0.1, "host", center=(0.5, 0.0), bottom=-0.3, top=0.0),
]


@pytest.mark.parametrize(
    ("plane", "at", "areas"),
    [
        ("xy", 0.05, {2: 0.7 * 0.5}),
        ("xy", 0.65, {3: 0.04 * math.pi}),
        ("xy", -0.1, {1: 1 - 0.01 * math.pi, 4: 0.01 * math.pi}),
        ("xz", 0.0, {1: 0.5 - 0.06, 2: 0.12, 3: 0.0625 * math.pi, 4: 0.06}),
        ("yz", 0.65, {1: 0.5, 2: 0.08, 3: 0.04 * math.pi}),
    ],
)
def test_areas_of_one_cell(plane, at, areas):
    layout = Grating(1.0, SHAPES, layers=Layer(A, top=0.0), lattice="square").slab
    window = (-0.5, 0.5, -0.5, 0.5 if plane == "xy" else 1.0)
    found = {part: area.area for part, area in section(layout, plane, at, window, 1e-5).items()}
    assert sum(found.values()) == pytest.approx(window[3] + 0.5)
    assert {part: area for part, area in found.items() if part} == pytest.approx(areas, abs=3e-5)
