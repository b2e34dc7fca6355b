"""The plan of a slab, against areas known in closed form and against the parts that hold points."""

import math

import numpy as np
import pytest

from parbic import Circle, Ellipse, Fluid, Fourier, Grating, InputError, Layer, Polygon, Rectangle

A = Fluid(2.0, 1.0)
B = Fluid(3.0, 1.0)
FILM = Layer(Fluid(5.0, 1.0), bottom=0.0, top=0.5)
LOW = {"bottom": 0.0, "top": 0.5}
HIGH = {"bottom": 0.5, "top": 0.8}
HEXAGON = math.sqrt(3) / 2


def slab(scatterers, lattice="square", layers=(FILM,)):
    return Grating(1.0, scatterers, layers=layers, lattice=lattice).slab


def check(layout):
    """What holds for every plan."""
    plan = layout.plan
    assert sum(region.area for region in plan.regions) == pytest.approx(plan.lattice.area, abs=1e-10)
    steps = [step for region in plan.regions for outline in region.outlines for step in outline]
    assert sorted(steps) == [(i, forward) for i in range(len(plan.borders)) for forward in (False, True)]
    heights = np.r_[plan.heights[0] - 1, plan.heights, plan.heights[-1] + 1]
    levels = (heights[1:] + heights[:-1]) / 2
    for region in plan.regions:
        assert region.area > 0
        places = []
        for outline in region.outlines:
            edges = [plan.borders[i].edge.part(*((0.0, 1.0) if forward else (1.0, 0.0))) for i, forward in outline]
            gaps = np.array([edge.start - edges[i - 1].end for i, edge in enumerate(edges)])
            assert np.abs(gaps - plan.lattice.nearest_shift(gaps)).max() < 1e-10
            s = np.array(0.43)
            places += [edge.at(s) + 1e-7j * edge.velocity(s) / abs(edge.velocity(s)) for edge in edges]
        points = np.array([(z.real, z.imag, level) for z in places or [0j] for level in levels])
        assert layout.filling_at(points) == list(region.fillings) * max(len(places), 1)
    return plan


def areas(plan):
    return sorted(region.area for region in plan.regions)


def lens(radius, distance):
    """The area that two equal discs share."""
    return 2 * radius**2 * math.acos(distance / 2 / radius) - distance / 2 * math.sqrt(4 * radius**2 - distance**2)


GAP = (HEXAGON - math.pi * 0.55**2 + 3 * lens(0.55, 1)) / 2
LENS = lens(0.2, 0.2)
CASES = {
    "flat": ([], "square", 0, [1]),
    "across a corner": ([Circle(0.3, "host", center=(7.5, -2.5), **LOW)], "square", 1, [0.09 * math.pi]),
    "nested": (
        [Circle(0.1, A, **LOW), Ellipse((0.3, 0.2), B, **LOW)],
        "hexagonal",
        2,
        [0.01 * math.pi, 0.05 * math.pi],
    ),
    "one outline twice": (
        [Ellipse((0.3, 0.2), A, **LOW), Ellipse((0.3, 0.2), B, angle_deg=180, center=(1, 0), **HIGH)],
        "square",
        1,
        [0.06 * math.pi],
    ),
    "rounded": ([Rectangle((0.4, 0.4), A, corner_radius=0.1, **LOW)], "square", 8, [0.12 + 0.01 * math.pi]),
    "crossing": (
        [Circle(0.2, A, **LOW), Circle(0.2, B, center=(0.2, 0), **HIGH)],
        "square",
        4,
        [LENS, 0.04 * math.pi - LENS, 0.04 * math.pi - LENS],
    ),
    "a cross of one material": (
        [Rectangle((0.6, 0.2), A, **LOW), Rectangle((0.2, 0.6), A, **LOW)],
        "square",
        12,
        [0.2],
    ),
    "a hole that meets its copies": ([Circle(0.55, "host", **LOW)], "hexagonal", 6, [GAP, GAP]),
    "a bar": ([Rectangle((0.3, 1.0), A, **LOW)], "square", 2, [0.3, 0.7]),
    "a slanted bar": ([Rectangle((2.0, 0.2), A, angle_deg=45, **LOW)], "square", 2, [0.2 * math.sqrt(2)]),
    "bars with holes": (
        [
            Rectangle((1.0, 0.2), A, **LOW),
            Rectangle((1.5, 0.1), A, center=(0, 0.4), **LOW),
            Circle(0.05, B, center=(0.5, 0), **LOW),
            Circle(0.1, B, center=(0.2, -0.3), **LOW),
        ],
        "square",
        6,
        [0.0025 * math.pi, 0.01 * math.pi, 0.1, 0.2 - 0.0025 * math.pi, 0.25, 0.45 - 0.01 * math.pi],
    ),
    "a junction": (
        [Rectangle((0.2, 0.4), A, **LOW), Rectangle((0.2, 0.2), B, center=(0.2, 0), **LOW)],
        "square",
        9,
        [0.04, 0.08],
    ),
    "a chessboard": ([Polygon([(0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)], A, **LOW)], "square", 4, [0.5, 0.5]),
    "the whole cell": ([Rectangle((1.0, 1.0), A, **HIGH)], "square", 0, [1]),
}


@pytest.mark.parametrize("name", CASES)
def test_known_plans(name):
    scatterers, lattice, borders, smallest = CASES[name]
    plan = check(slab(scatterers, lattice))
    assert len(plan.borders) == borders
    assert areas(plan)[: len(smallest)] == pytest.approx(smallest, abs=1e-12)
    assert len(plan.regions) - len(smallest) in (0, 1)
    x = 0.5 if lattice == "hexagonal" else 0.0
    other = check(slab(scatterers, (x - 3, -plan.lattice.area)))
    assert areas(other) == pytest.approx(areas(plan), abs=1e-12)


def test_only_whole_smooth_loops_are_closed():
    closed = {name for name, (shapes, *_) in CASES.items() if any(b.closed for b in slab(shapes, _[0]).plan.borders)}
    assert closed == {"across a corner", "nested", "one outline twice", "bars with holes"}


def random_shape(rng, material, bottom):
    """On a coarse grid, so that sides and corners often coincide."""
    where = {"center": rng.integers(-8, 8, 2) / 8, "bottom": bottom, "top": bottom + 0.5}
    kind = rng.integers(5)
    if kind == 0:
        return Circle(rng.uniform(0.1, 0.6), material, **where)
    if kind == 1:
        return Fourier([(1, rng.uniform(0.2, 0.4), 0), (-2, 0.04, 0.02)], material, **where)
    if kind == 2:
        return Rectangle(rng.uniform(0.2, 1.3, 2), material, corner_radius=0.05, angle_deg=rng.uniform(0, 90), **where)
    return Rectangle(rng.integers(1, 6, 2) / 4, material, **where)


@pytest.mark.slow
def test_random_plans():
    for seed in range(12):
        check_random(seed)


def check_random(seed):
    rng = np.random.default_rng(seed)
    shapes = [random_shape(rng, material, bottom) for material, bottom in ((A, 0.0), (A, 0.25), (B, 0.75))]
    x, y = ((0, 1), (0.5, HEXAGON), (0.25, 1.25))[seed % 3]
    layout = slab(shapes, (x, y))
    plan = check(layout)
    assert areas(slab(shapes, (x + 2, y)).plan) == pytest.approx(areas(plan), abs=1e-10)
    places = rng.random((4000, 2)) @ plan.lattice.vectors
    share = np.mean(layout.part_at(np.c_[places.real, places.imag, np.ones(4000)]) == 4)
    assert share == pytest.approx(sum(each.area for each in plan.regions if 4 in each.parts) / y, abs=0.04)


def test_what_changes_nothing_is_dropped_unless_parts_are_kept_apart():
    layout = slab([Circle(0.2, "host", bottom=0.0, top=2.0), Circle(0.1, FILM.material, center=(0.5, 0), **LOW)])
    assert layout.plan.heights == (0.0, 0.5)
    assert len(layout.plan.borders) == 1
    apart = check(layout.with_parts_apart((0, 1, 2, 3)))
    assert apart.heights == (0.0, 0.5, 2.0)
    assert [region.parts for region in apart.regions] == [(0, 2, 2, 0), (0, 1, 0, 0), (0, 3, 0, 0)]


def test_borders_move_smoothly():
    def points(radius):
        plan = slab([Circle(radius, A, **LOW), Rectangle((0.3, 0.2), B, center=(0.3, 0.03), **HIGH)]).plan
        return np.array([border.edge.at(np.linspace(0, 1, 4)) for border in plan.borders])

    assert np.abs(points(0.2499) - 2 * points(0.25) + points(0.2501)).max() < 1e-6


def test_tangent_outlines_have_no_plan():
    layout = slab([Circle(0.5, "host", **LOW)])
    assert "tangent" in layout.why_not_upright
    assert layout.patterned
    with pytest.raises(InputError, match="tangent"):
        _ = layout.plan
