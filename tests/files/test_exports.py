import re
from xml.etree import ElementTree

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely

from parbic.errors import InputError
from parbic.files.exports import export
from parbic.structure.materials.given import Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Rectangle

M = Fluid(4, 1)


def grating(period):
    """A disc with a hole, an island in the hole, and a hard bar, with no symmetry to hide a flip."""
    return Grating(
        period,
        [
            Circle(0.3 * period, M, center=(0.1 * period, 0.2 * period)),
            Circle(0.15 * period, "host", center=(0.15 * period, 0.25 * period)),
            Circle(0.05 * period, M, center=(0.15 * period, 0.25 * period)),
            Rectangle((0.4 * period, 0.1 * period), "hard", center=(0.9 * period, -0.3 * period)),
        ],
    )


def true_material(cells):
    def disc(x, y, radius):
        return shapely.Point(x, y).buffer(radius, quad_segs=1000)

    parts = []
    for i in range(cells):
        parts += [disc(i + 0.1, 0.2, 0.3) - disc(i + 0.15, 0.25, 0.15), disc(i + 0.15, 0.25, 0.05)]
        parts.append(shapely.box(i + 0.7, -0.35, i + 1.1, -0.25))
    return shapely.MultiPolygon(parts)


def read_csv(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return [table[(table[:, 2:4] == key).all(axis=1), :2] for key in np.unique(table[:, 2:4], axis=0)]


def read_dxf(path):
    document = ezdxf.readfile(path)
    assert not document.audit().has_errors
    assert all(line.closed for line in document.modelspace())
    return [np.array(line.get_points("xy")) for line in document.modelspace()]


def read_svg(path):
    [group] = ElementTree.parse(path).findall("{*}g")
    assert group.attrib == {"transform": "scale(1,-1)", "fill-rule": "evenodd"}
    rings = [ring for path in group for ring in path.get("d").split("Z")[:-1]]
    return [np.array(re.findall(r"(\S+),(\S+)", ring), dtype=float) for ring in rings]


def read_gds(path):
    [row] = gdstk.read_gds(path).top_level()
    return [polygon.points for polygon in row.get_polygons()]


@pytest.mark.parametrize("period", [1.0, 7e-7, 633.3])
@pytest.mark.parametrize("read", [read_csv, read_dxf, read_svg, read_gds])
def test_a_row_reads_back_within_its_chord_error(tmp_path, read, period):
    result = export(grating(period), tmp_path / f"row.{read.__name__[-3:]}", cells=2)
    assert result.chord_error == pytest.approx(1e-5 * period)
    drawn = shapely.Polygon()
    for ring in read(result.path):
        drawn ^= shapely.Polygon(ring / period).buffer(0)
    truth = true_material(2)
    assert (drawn ^ truth).area < 1e-5 * truth.length
    edge = drawn.boundary
    shapely.prepare(edge)
    assert shapely.dwithin(edge, shapely.points(shapely.get_coordinates(truth)[::7]), 1e-5).all()


def test_gds_has_layers_a_unit_and_short_polygons(tmp_path):
    export(grating(0.03), tmp_path / "fine.gds", unit=1.0, chord_error=3e-10)
    library = gdstk.read_gds(tmp_path / "fine.gds", unit=1e-3)
    polygons = library.top_level()[0].get_polygons()
    assert max(polygon.size for polygon in polygons) <= 4000 < sum(polygon.size for polygon in polygons)
    areas = [sum(polygon.area() for polygon in polygons if polygon.layer == layer) for layer in (1, 2)]
    assert areas == pytest.approx([900 * np.pi * 0.07, 900 * 0.04], rel=1e-6)


def test_dxf_and_svg_carry_the_unit(tmp_path):
    export(grating(20), tmp_path / "a.DXF", unit=1e-3)
    assert ezdxf.readfile(tmp_path / "a.DXF").units == ezdxf.units.MM
    export(grating(2), tmp_path / "a.svg", unit=1e-2)
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert float(root.get("width").removesuffix("mm")) == pytest.approx(10 * float(root.get("viewBox").split()[2]))


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        export(grating(1), path)
    assert path.read_text() == "mine"
    export(grating(1), path, force=True)
    assert len(read_csv(path)) == 4


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.step", {}, "must end in"),
        ("a.svg", {"cells": 0}, "at least 1"),
        ("a.svg", {"cells": 50_000}, "points in an export"),
        ("a.svg", {"chord_error": 1e-20}, "chord_error must lie"),
        ("a.dxf", {"unit": 0.123}, "no name for a unit"),
        ("a.gds", {"cells": 30, "chord_error": 1e-8}, "32-bit"),
    ],
)
def test_impossible_exports_leave_no_file(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        export(grating(1), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
