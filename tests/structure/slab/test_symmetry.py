"""The symmetries of cells whose plane groups are known, and the zones of their lattices."""

import math
from dataclasses import replace

import numpy as np
import pytest

from parbic import Circle, Ellipse, Fluid, Fourier, Grating, Layer, Polygon, Rectangle, Sphere
from parbic.geometry.lattice import Lattice
from parbic.structure.slab.symmetry import mirror_height, near_repeats, plane_symmetries, repeats
from parbic.structure.slab.zone import folded, usual_path, zone_corners

A = Fluid(2.0, 1.0)
B = Fluid(3.0, 1.0)
LOW = {"bottom": 0.0, "top": 0.5}
ROOT3 = math.sqrt(3)
DISC = Circle(0.15, A, **LOW)
TILTED = Ellipse((0.2, 0.1), A, angle_deg=20, **LOW)
# The shapes, the lattice, and how many turns and mirrors there are.
GROUPS = {
    "flat": ([], "hexagonal", 6, 6),
    "p4mm": ([DISC], (3, 1), 4, 4),
    "p6mm": ([DISC], "hexagonal", 6, 6),
    "not quite hexagonal": ([DISC], (0.5, 0.866), 2, 2),
    "p2": ([TILTED], "square", 2, 0),
    "nearly a mirror": ([replace(TILTED, angle_deg=1e-6)], "square", 2, 0),
    "p4": ([Rectangle((0.4, 0.4), A, angle_deg=10, corner_radius=0.1, **LOW)], "square", 4, 0),
    "p3m1": ([Fourier([(1, 0.3, 0), (-2, 0.05, 0)], A, **LOW)], "hexagonal", 3, 3),
    "pm": ([Polygon([(0, 0.2), (0, -0.2), (0.3, 0)], A, wall_angle_deg=85, **LOW)], "square", 1, 1),
    "pgg": ([TILTED, replace(TILTED, angle_deg=-20, center=(0.5, 0.5))], (0, 1), 2, 2),
    "two materials": ([DISC, replace(DISC, material=B, center=(0.5, 0))], "square", 2, 2),
    "a doubled cell": ([DISC, replace(DISC, center=(0.5, 0.5))], "square", 8, 8),
    "a square in two pieces": (
        [Rectangle((0.1, 0.4), A, center=(0.2, 0), **LOW), Rectangle((0.3, 0.4), A, **LOW)],
        "square",
        4,
        4,
    ),
    "bars": ([Rectangle((0.3, 1.0), A, **LOW)], "square", 2, 2),
    "bars and discs": ([Rectangle((0.3, 1.0), A, **LOW), replace(DISC, center=(0.4, 0.1))], "square", 1, 1),
    "spheres": ([Sphere(0.5, A)], "hexagonal", 6, 6),
}


def slab(scatterers, lattice="square", layers=()):
    return Grating(1.0, scatterers, layers=layers, lattice=lattice).slab


@pytest.mark.parametrize("name", GROUPS)
def test_plane_groups_are_found_wherever_the_contents_sit(name):
    shapes, lattice, turns, mirrors = GROUPS[name]
    moved = [replace(each, center=(each.center[0] + 3.137, each.center[1] - 0.29, *each.center[2:])) for each in shapes]
    layout = slab(moved, lattice)
    found = plane_symmetries(layout)
    assert [each.mirrored for each in found] == [False] * turns + [True] * mirrors
    assert found[0](0.3 + 0.1j) == pytest.approx(0.3 + 0.1j, abs=1e-14)
    places = np.random.default_rng(0).random((200, 2)) @ [1, 1j]
    images = np.concatenate([each(places) for each in found])
    fillings = layout.filling_at(np.c_[images.real, images.imag, np.full(len(images), 0.1)])
    assert fillings == fillings[:200] * len(found)


def test_the_level_mirror():
    film = Layer(B, bottom=0.0, top=0.5)
    sloped = replace(DISC, wall_angle_deg=80)
    assert mirror_height(slab([replace(DISC, material="host", top=3.0)], layers=[film])) == 0.25
    assert mirror_height(slab([replace(DISC, top=0.4)], layers=[film])) is None
    assert mirror_height(slab([DISC], layers=[Layer(B, top=0.0)])) is None
    assert mirror_height(slab([sloped])) is None
    assert mirror_height(slab([sloped, replace(sloped, bottom=-0.5, top=0.0, wall_angle_deg=100)])) == 0
    assert mirror_height(slab([Sphere(0.1, A, center=(0, 0, 0.25))], layers=[film])) == 0.25
    assert mirror_height(slab([Sphere(0.1, A, center=(0, 0, 0.2))], layers=[film])) is None


@pytest.mark.parametrize(("radius", "exactly", "nearly"), [(0.15, 2, 2), (0.152, 1, 2), (0.17, 1, 1)])
def test_a_smaller_cell(radius, exactly, nearly):
    # The shift changes 2π(r² − 0.15²) of the area: 0.4 % and 4 %.
    layout = slab([DISC, replace(DISC, radius=radius, center=(0.5, 0.5))])
    assert (repeats(layout), near_repeats(layout)) == (exactly, nearly)


@pytest.mark.parametrize(
    ("second", "stops"),
    [
        (1j, {"X": 1, "M": 1 + 1j}),
        (4 - 1j, {"X": 1, "M": 1 + 1j}),
        (2j, {"X": 1, "S": 1 + 0.5j, "Y": 0.5j}),
        (0.5j, {"X": 1, "S": 1 + 2j, "Y": 2j}),
        (complex(-1.5, ROOT3 / 2), {"M": 1 + 1j / ROOT3, "K": 4 / 3}),
    ],
)
def test_usual_paths(second, stops):
    path = usual_path(Lattice(second))
    assert [stop.label for stop in path] == ["Γ", *stops, "Γ"]
    assert [stop.wavevector / math.pi for stop in path] == pytest.approx([0, *stops.values(), 0])


@pytest.mark.parametrize("second", [1j, 0.3 + 1.4j, 2.2 - 0.6j])
def test_the_zone_holds_what_is_nearest_to_its_centre(second):
    lattice = Lattice(second)
    corners = zone_corners(lattice)
    assert (corners.conj() * np.roll(corners, -1)).imag.sum() / 2 == pytest.approx(math.tau**2 / lattice.area)
    for _, point in usual_path(lattice)[1:-1]:
        assert folded(lattice, point)[0] == point
        assert folded(lattice, 1.001 * point)[1].any()
    inside, order = folded(lattice, 40.3 - 17j)
    assert lattice.wavevectors(order, inside) == pytest.approx(40.3 - 17j)
    assert np.all(((inside - corners) / (np.roll(corners, -1) - corners)).imag > 0)
