"""Slabs as cases: what they hold, and what is refused."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from parbic import Circle, Dielectric, Ellipse, Fluid, Grating, InputError, Layer, Rectangle, Solid, Sphere
from parbic.files.case import dumps, loads
from parbic.geometry.torus_faces import area_within
from parbic.structure.row import variants

A = Fluid(2.0, 1.0)
B = Fluid(3.0, 1.0)
LOW = {"bottom": 0.0, "top": 0.5}
CASE = """
period = "a"
lattice = ["a / 4", "1.5 * a"]
polarization = "both"
unit = "um"

[parameters]
a = 0.5
h = 0.2

[[layer]]
top = 0.0
material = { name = "main/SiO2/Malitson" }

[[scatterer]]
shape = "circle"
radius = 0.1
bottom = 0.0
top = "h"
wall_angle_deg = "80 + 10 * h"
material = { index = 3.5 }

[[scatterer]]
shape = "sphere"
radius = 0.05
center = [0.0, 0.0, "h + 0.05"]
material = "hard"
"""


def slab(*scatterers, layers=(), lattice="square", **more):
    return Grating(1.0, scatterers, layers=layers, lattice=lattice, **more).slab


@pytest.mark.slow
def test_a_case_keeps_its_lattice_and_heights():
    grating = loads(CASE)
    assert grating.slab.lattice.second == 0.25 + 1.5j
    assert grating.slab.faces == pytest.approx((0.6, 0.0))
    assert grating.slab.why_not_upright == "scatterer 1 (circle) has sloped walls."
    assert loads(dumps(grating)) == grating == pickle.loads(pickle.dumps(grating))
    assert loads(dumps(grating)).with_parameters(a=1.0, h=0.3).slab.faces == pytest.approx((0.4, 0.0))
    frozen = variants.frozen(grating, 2 * math.pi)
    assert not frozen.dispersive
    assert loads(dumps(frozen)) == frozen
    assert frozen.half_spaces[1].index == pytest.approx(1.4504, abs=1e-3)
    assert replace(frozen, lattice="hexagonal") != frozen
    with pytest.raises(InputError, match="wavelengths of the host"):
        grating.wavenumber(2 * math.pi * 150 / 0.5)
    with pytest.raises(InputError, match="rows only"):
        _ = grating.layout


def test_only_slabs_show_their_keys():
    assert repr(Circle(0.3, "hard")) == "Circle(center=(0.0, 0.0), angle_deg=0.0, radius=0.3, material='hard')"
    assert repr(Grating(1.0)).endswith("layers=(), unit=None)")
    assert "bottom=0.0, top=0.5" in repr(Circle(0.3, "hard", **LOW))
    assert repr(Grating(1.0, lattice="Square")).endswith("lattice='square')")


@pytest.mark.parametrize(
    ("shape", "area", "perimeter", "corners"),
    [
        (Circle(0.3, A), 0.09 * math.pi, 0.6 * math.pi, math.pi),
        (Ellipse((0.4, 0.3), A), 0.12 * math.pi, 2.2103492160709504, math.pi),
        (Rectangle((0.6, 0.4), A, angle_deg=20), 0.24, 2.0, 4.0),
        (Rectangle((0.6, 0.4), A, corner_radius=0.1), 0.2 + 0.01 * math.pi, 1.2 + 0.2 * math.pi, math.pi),
    ],
)
def test_sloped_walls_follow_steiners_formula(shape, area, perimeter, corners):
    layout = slab(replace(shape, center=(0.4, 0.5), wall_angle_deg=75, **LOW))
    places = np.random.default_rng(0).uniform(-2, 2, (4000, 2))
    for height in (0.0, 0.49):
        move = (0.25 - height) / math.tan(math.radians(75))
        expected = area + perimeter * move + corners * move**2
        assert area_within(layout.bodies[0].outline_at(height)) == pytest.approx(expected, abs=1e-12)
        assert layout.part_at(np.c_[places, np.full(4000, height)]).mean() == pytest.approx(expected, abs=0.025)


def test_an_inner_body_is_painted_last():
    layout = slab(Sphere(0.1, B, center=(1.0, 0.0, 0.25)), Circle(0.3, A, **LOW), layers=[Layer("hard", top=0.1)])
    assert [body.part for body in layout.bodies] == [3, 2]
    points = np.array([(0, 0, 0.25), (0, 5.2, 0.25), (0.5, 0.5, 0.25), (0.5, 0.5, 0.05), (0, 0, 0.05)])
    assert layout.part_at(points).tolist() == [2, 3, 0, 1, 3]
    assert layout.half_spaces[1] is None
    assert not layout.left_out


def test_what_is_left_out_is_named():
    layout = slab(
        Circle(0.1, "host", **LOW),
        Circle(0.1, A, bottom=1.0, top=1.0),
        Rectangle((0.0, 0.2), A, **LOW),
        layers=[Layer(A, bottom=2.0, top=2.0)],
    )
    reasons = ["no thickness", "no height", "no area", "does not differ"]
    assert all(reason in sentence for reason, sentence in zip(reasons, layout.left_out, strict=True))
    assert layout.empty
    assert not layout.patterned
    covered = slab(Rectangle((1.0, 1.0), A, **LOW), layers=[Layer(B, **LOW)])
    assert covered.left_out == ["layer 1 is wholly covered by scatterers, so it is left out."]


REFUSED = {
    "nearly parallel": lambda: slab(lattice=(1.0, 0.01)),
    "second vector is 0": lambda: slab(lattice=(0, 0)),
    "same unit": lambda: slab(lattice=(0, 336)),
    "second vector as": lambda: slab(lattice="rectangular"),
    "bottom and top are missing": lambda: slab(Circle(0.2, A)),
    "top is missing": lambda: slab(Circle(0.2, A, bottom=0.0)),
    "Exchange them": lambda: slab(Circle(0.2, A, bottom=1.0, top=0.0)),
    "bottom is for the scatterers of a slab": lambda: Grating(1.0, Circle(0.2, A, **LOW)),
    "wall_angle_deg is for": lambda: Grating(1.0, Circle(0.2, A, wall_angle_deg=80)),
    "holds no sphere": lambda: Grating(1.0, Sphere(0.2, A)),
    "a sphere has no top": lambda: Sphere(0.2, A, top=1.0),
    "three numbers": lambda: Sphere(0.2, A, center=(0, 0)),
    "are flat": lambda: slab(layers=[Layer(A, top={"cos": [0.1]})]),
    "polarisations couple": lambda: slab(layers=[Layer(Dielectric(2.0), **LOW)], polarization="E"),
    "elastic solid": lambda: slab(Circle(0.2, Solid(name="steel"), **LOW), unit="m"),
    "boundary layers": lambda: slab(Circle(0.2, "hard", **LOW), host=Fluid(1.0, 1.0, viscosity=1e-5)),
    "all wall": lambda: slab(layers=[Layer("hard")]),
    "between 5 and 175": lambda: Circle(0.2, A, wall_angle_deg=0),
    "its top, which uses up": lambda: slab(Circle(0.1, A, wall_angle_deg=45, **LOW)),
    "its bottom, which uses up": lambda: slab(Rectangle((0.1, 0.9), A, wall_angle_deg=110, **LOW)),
    "cells in the disc": lambda: slab(Circle(30, A, **LOW)),
    "no wave reaches": lambda: slab(Circle(0.3, "hard", **LOW), Sphere(0.1, A, center=(0, 0, 0.25))),
    "same space": lambda: slab(Circle(0.2, A, **LOW), Circle(0.2, B, center=(1, 1), **LOW)),
    r"2 \(circle\) crosses": lambda: slab(Circle(0.2, A, **LOW), Circle(0.2, B, center=(0.7, 0), **LOW)),
    "split one": lambda: slab(Circle(0.3, A, **LOW), Circle(0.1, B, bottom=0.2, top=0.7)),
    r"2 \(sphere\) crosses": lambda: slab(Circle(0.3, A, **LOW), Sphere(0.1, B, center=(0, 0, 0.59))),
    "Move it to the top": lambda: loads('period = 1\n[[layer]]\nmaterial = "hard"\nlattice = "square"'),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals(words):
    with pytest.raises(InputError, match=words):
        REFUSED[words]()
