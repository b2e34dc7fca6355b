"""A slab's smallest features, and its outlines as a mask and an etch leave them."""

import math

import pytest

from parbic import Circle, Dielectric, Ellipse, Fourier, Grating, Layer
from parbic.structure.slab.as_drawn import on_grid, with_wider_holes
from parbic.structure.slab.features import slab_features

FILM = Layer(Dielectric(12.0), bottom=0.0, top=0.5)
THROUGH = {"bottom": 0.0, "top": 0.5}


def slab(shapes, lattice="square", layers=(FILM,), period=1.0):
    return Grating(period, shapes, polarization="both", layers=layers, lattice=lattice)


def hole_area(grating):
    return min(region.area for region in grating.slab.plan.regions) * grating.period**2


def test_features_count_the_copies_of_another_hole():
    holes = [Ellipse((0.3, 0.1), "host", **THROUGH), Circle(0.12, "host", center=(0.45, 0.0), **THROUGH)]
    found = slab_features(slab(holes).slab)
    assert (found.wall, found.hole, found.gap) == pytest.approx((0.03, 0.2, math.inf), abs=1e-4)
    assert found.curvature_radius == pytest.approx(0.1**2 / 0.3, rel=0.02)


def test_pillars_have_gaps_and_a_waist_is_a_wall():
    peanut = Fourier([(1, 0.25, 0), (-1, 0.1, 0), (3, 0.06, 0)], Dielectric(4.0), **THROUGH)
    found = slab_features(slab([peanut], "hexagonal", ()).slab)
    assert (found.wall, found.gap) == pytest.approx((2 * (0.25 - 0.1 - 0.06), 1 - 2 * 0.41), abs=1e-4)


def test_an_etch_adds_the_area_of_steiners_formula():
    ellipse = slab([Ellipse((0.3, 0.2), "host", angle_deg=20, **THROUGH)])
    perimeter = math.pi * (1.5 - math.sqrt(1.1 * 0.9))
    grown = hole_area(with_wider_holes(ellipse, 0.01)) - hole_area(ellipse)
    assert grown == pytest.approx(0.01 * perimeter + math.pi * 0.01**2, rel=1e-3)


def test_the_grid_holds_the_lattice_and_the_area_of_the_exported_polygon(tmp_path):
    from parbic.files.slab_exports.mask import slab_mask
    from parbic.files.slab_exports.patch import Patch

    exact = slab([Circle(0.2037, "host", **THROUGH)], "hexagonal", period=0.7523)
    drawn = on_grid(exact, 0.01)
    assert (drawn.period, *drawn.lattice) == pytest.approx((0.75, 0.375, 0.65))
    [outline] = slab_mask(exact, Patch.of(exact.slab.lattice, 1, 1), 1e-5, 0.01).outlines
    corners = outline.points
    area = abs(sum((a.conjugate() * b).imag for a, b in zip(corners, [*corners[1:], corners[0]], strict=True))) / 2
    assert abs(hole_area(drawn) - area) < 0.1 * abs(hole_area(exact) - area)
