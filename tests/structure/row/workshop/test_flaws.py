"""The cell that a workshop makes with given errors."""

import math

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Grating, InputError, Layer, Polygon, Rectangle
from parbic.geometry.curves import outline
from parbic.structure.row.workshop.flaws import as_made, flaws_of
from parbic.structure.row.workshop.walls import Closes

GLASS = Dielectric(2.0)
FILM = Layer(Dielectric(12.0), bottom=0.0, top=0.2, name="film")
LID = Layer(GLASS, bottom=0.2, top=0.5, name="lid")


def wafer(*shapes, **more):
    return Grating(1.0, shapes, polarization="E", layers=[Layer(GLASS, top=0.0, name="box"), FILM, LID], **more)


def made(grating, sigma, errors):
    return as_made(grating, flaws_of(grating, sigma), errors)


def extent(shape):
    points = outline(shape.boundary())
    return [points.real.min(), points.real.max(), points.imag.min(), points.imag.max()]


@pytest.mark.parametrize(
    "groove",
    [
        Rectangle((0.3, 0.2), GLASS, center=(0.1, 0.1)),
        Rectangle((0.2, 0.3), GLASS, center=(0.1, 0.1), angle_deg=270),
        Polygon([(-0.15, 0), (-0.15, 0.2), (0.15, 0.2), (0.15, 0.1), (0.15, 0)], GLASS, center=(0.1, 0)),
    ],
)
def test_each_wall_moves_by_itself_and_a_groove_stays_as_deep_as_its_film(groove):
    flaws = flaws_of(wafer(groove), {"edges": 0.01, "width": 0.01, "thickness:film": 0.01})
    errors = {"left": 0.01, "right": -0.03, "all": 0.1, "thickness": 0.02}
    cell = as_made(wafer(groove), flaws, [errors[flaw.label.split()[0]] for flaw in flaws])
    assert extent(cell.scatterers[0]) == pytest.approx([-0.11, 0.27, 0.0, 0.22])
    assert [layer.top for layer in cell.layers] == pytest.approx([0.0, 0.22, 0.52])


def test_a_sloped_wall_keeps_its_slope():
    groove = Polygon([(-0.1, 0), (0.1, 0), (0.2, 0.2), (-0.2, 0.2)], GLASS)
    [moved] = made(wafer(groove), {"width": 0.01}, [0.02]).scatterers
    step = 0.01 * math.hypot(1, 0.5)
    assert np.array(moved.vertices) == pytest.approx(
        np.array([(-0.1 - step, 0), (0.1 + step, 0), (0.2 + step, 0.2), (-0.2 - step, 0.2)])
    )


def test_only_a_partial_etch_goes_deeper():
    shallow = Polygon([(-0.1, 0.1), (0.1, 0.1), (0.15, 0.2), (-0.15, 0.2)], GLASS)
    through = Rectangle((0.1, 0.2), GLASS, center=(0.5, 0.1))
    deeper, same = made(wafer(shallow, through), {"depth": 0.01}, [0.02]).scatterers
    assert same == through and np.array(deeper.vertices[:2]) == pytest.approx(np.array([(-0.09, 0.08), (0.09, 0.08)]))


def test_a_wider_ring_has_a_narrower_hole():
    outer = parbic.Fourier([(0, 0.05, 0), (1, 0.3, 0)], GLASS, center=(0.1, 0))
    ring = Grating(1.0, [outer, Circle(0.1, "host", center=(0.15, 0))], polarization="E")
    outer, inner = made(ring, {"width": 0.01}, [0.04]).scatterers
    assert extent(outer) == pytest.approx([-0.17, 0.47, -0.32, 0.32]) and inner.radius == pytest.approx(0.08)


def test_every_side_in_a_slab_is_a_wall():
    hole = Rectangle((0.3, 0.4), "host", bottom=0.0, top=0.2)
    slab = Grating(1.0, [hole], polarization="both", layers=[FILM], lattice="square")
    [moved] = made(slab, {"edges": 0.01, "thickness:film": 0.01}, [0, 0.02, 0, 0, 0.05]).scatterers
    assert (*moved.size, *moved.center, moved.top) == pytest.approx((0.3, 0.42, 0, 0.01, 0.25))


def test_a_parameter_comes_before_the_walls_of_its_name_and_leaves_its_bounds():
    bar = {"shape": "rectangle", "size": ["width", 0.2], "center": [0, 0.1], "material": "host"}
    row = wafer(bar, parameters={"width": {"value": 0.3, "max": 0.3}})
    cell = made(row, {"width": 0.01, "width:all": 0.01}, [0.01, 0.02])
    assert cell.scatterers[0].size[0] == pytest.approx(0.33)


@pytest.mark.parametrize(("name", "part"), [("width", "scatterer 1"), ("thickness:film", "layer 2")])
def test_what_closes_is_named(name, part):
    with pytest.raises(Closes, match=part):
        made(wafer(Rectangle((0.2, 0.2), GLASS, center=(0, 0.1))), {name: 0.1}, [-0.25])


@pytest.mark.parametrize(
    ("sigma", "words"),
    [
        ({}, "Give sigma"),
        ({"edge": 0.01}, "choices are: edges"),
        ({"edges": 0.01}, "has none"),
        ({"depth": 0.01}, "has none"),
        ({"thickness:box": 0.01}, "infinity"),
        ({"thickness:flim": 0.01}, "'film'"),
        ({"thickness:film": 5}, "same unit"),
        ({"thickness:film": -0.01}, "positive"),
    ],
)
def test_an_error_that_cannot_be_made_is_refused(sigma, words):
    with pytest.raises(InputError, match=words):
        flaws_of(wafer(), sigma)
