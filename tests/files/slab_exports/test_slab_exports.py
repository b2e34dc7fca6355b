"""Masks and solids of slabs, read back and set against areas and volumes in closed form."""

import math
from collections import Counter

import gdstk
import numpy as np
import pytest

import parbic
from parbic import Circle, Ellipse, Grating, InputError, Layer, ParbicWarning, Rectangle, Sphere
from tests.ranks import ROOT

PLATE = Layer("hard", bottom=0.0, top=0.5)
LOW = {"bottom": 0.0, "top": 0.5}


@pytest.mark.slow
def test_a_hexagonal_mask_is_two_arrays_and_tells_its_drift(tmp_path):
    report = parbic.export(parbic.load(ROOT / "examples/membrane.toml"), tmp_path / "a.gds", (40, 31))
    [top] = gdstk.read_gds(tmp_path / "a.gds").top_level()
    assert [each.repetition.size for each in top.references] == [40 * 16, 40 * 15]
    centres = np.array([np.mean(polygon.bounding_box(), axis=0) for polygon in top.get_polygons()]) @ [1, 1j]
    rows = np.rint(centres.imag / 0.291)
    true = 0.336 * (np.rint(centres.real / 0.336 - rows % 2 / 2) + rows % 2 / 2 + 1j * rows * math.sqrt(3) / 2)
    assert len(set(true)) == report.cells == 1240
    assert np.abs(centres - true).max() == pytest.approx(report.drift, abs=1e-3)
    assert report.drift == pytest.approx(30 * (0.291 - 0.168 * math.sqrt(3)))
    for polygon, centre in zip(top.get_polygons(), true, strict=True):
        assert np.abs(np.abs(polygon.points @ [1, 1j] - centre) - 0.08).max() < report.chord_error
    assert (report.rows, report.row_pitch) == (31, pytest.approx(0.291))
    assert report.layers == ("host, from z = 0 to 0.3242",)


def test_each_material_and_span_has_a_layer(tmp_path):
    shapes = [
        Rectangle((0.401, 0.4), "hard", **LOW),
        Rectangle((0.1, 0.1), "host", center=(1.0, 0.0), **LOW),
        Rectangle((0.2, 0.2), "hard", bottom=0.5, top=0.6, wall_angle_deg=80),
    ]
    grating = Grating(1.0, shapes, lattice=(0.3137, -0.9))
    report = parbic.export(grating, tmp_path / "a.gds", (2, 15))
    [top] = gdstk.read_gds(tmp_path / "a.gds").top_level()
    areas = {layer: area / 30 for (layer, _), area in top.area(True).items()}
    assert areas == pytest.approx({1: 0.401 * 0.4 - 0.01, 2: 0.01, 3: 0.04})
    assert report.drift <= 5.01e-4
    assert "half height" in report.notes[-1]
    parbic.export(grating, tmp_path / "a.csv", 2)
    x, y, cell, _, layer = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1).T
    last = (cell == 3) & (layer == 3)
    assert (x[last].min(), y[last].min()) == pytest.approx((1.586, 0.8))


def test_a_grid_that_parts_a_bar_is_warned_of(tmp_path):
    bars = Grating(1.0006, Rectangle((1.0006, 0.2), "hard", **LOW), lattice="square")
    with pytest.warns(ParbicWarning, match="opens a gap"):
        parbic.export(bars, tmp_path / "a.svg", 3)


def cone(low, high, height):
    return math.pi * height * (low**2 + low * high + high**2) / 3


# The scatterers, the layers, the volume of one cell, and whether the walls are built of steps.
SOLIDS = {
    "holes": ([Circle(0.3, "host", bottom=-1, top=1)], [PLATE], 0.5 - 0.045 * math.pi, False),
    "crossed bars on a floor": (
        [Rectangle((1, 0.2), "hard", **LOW), Rectangle((0.2, 1), "hard", bottom=0.5, top=0.7)],
        [Layer("hard", top=0.0)],
        0.5 + 0.1 + 0.04,
        False,
    ),
    "funnels": (
        [Circle(0.25, "host", wall_angle_deg=135, bottom=0.3, top=0.5)],
        [PLATE],
        0.5 - cone(0.15, 0.35, 0.2),
        False,
    ),
    "hollow cones": (
        [Circle(0.3, "hard", wall_angle_deg=45, bottom=0, top=0.2), Ellipse((0.1, 0.05), "host", bottom=0, top=0.2)],
        [],
        cone(0.4, 0.2, 0.2) - 0.001 * math.pi,
        False,
    ),
    "spheres that touch": ([Sphere(0.5, "hard")], [], math.pi / 6, False),
    "sunken spheres": ([Sphere(0.3, "hard", center=(0, 0, 0.5))], [PLATE], 0.5 + 0.018 * math.pi, False),
    "bubbles": ([Sphere(0.2, "soft", center=(0, 0, 0.25))], [PLATE], 0.5 - 0.032 / 3 * math.pi, False),
    "a cone on a narrower post": (
        [Rectangle((0.7, 0.1), "hard", **LOW), Circle(0.2, "hard", wall_angle_deg=45, bottom=0.5, top=0.7)],
        [],
        0.035 + cone(0.3, 0.1, 0.2),
        True,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLIDS)
def test_solids_are_closed_and_have_their_volume(tmp_path, name):
    shapes, layers, volume, stepped = SOLIDS[name]
    grating = Grating(1.0, shapes, layers=layers, lattice="square")
    report = parbic.export(grating, tmp_path / "a.stl", (2, 1), chord_error=2e-3)
    facets = np.frombuffer((tmp_path / "a.stl").read_bytes()[84:], dtype=[("v", "<f4", (4, 3)), ("a", "<u2")])
    a, b, c = facets["v"][:, 1:].astype(float).swapaxes(0, 1)
    edges = Counter(map(tuple, np.concatenate([np.c_[a, b], np.c_[b, c], np.c_[c, a]]).tolist()))
    assert all(count == 1 == edges[edge[3:] + edge[:3]] for edge, count in edges.items())
    assert np.sum(a * np.cross(b, c)) / 6 == pytest.approx(2 * volume, rel=0.006)
    assert any("steps" in note for note in report.notes) == stepped == (report.chord_error > 2e-3)


def test_parts_that_meet_along_a_line_are_warned_of(tmp_path):
    shapes = [Rectangle((0.2, 0.2), "hard", center=(x, x), **LOW) for x in (0, 0.2)]
    with pytest.warns(ParbicWarning, match="not watertight"):
        parbic.export(Grating(1.0, shapes, lattice="square"), tmp_path / "a.stl")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.gds", {"view": "side"}, "from above"),
        ("a.gds", {"length": 3.0}, "N,M"),
        ("a.gds", {"cells": (1, 2, 3)}, "one or two"),
        ("a.gds", {"cells": 40_000}, "along a side"),
        ("a.gds", {"cells": 30_000, "grid": 1e-6}, "32-bit"),
        ("a.dxf", {"cells": 1000}, "points in an export"),
        ("a.stl", {"cells": 200}, "points in an export"),
        ("a.stl", {"grid": 0.01}, "grid goes with"),
    ],
)
def test_refusals(tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        parbic.export(Grating(1.0, Circle(0.3, "hard", **LOW), lattice="square"), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
