"""Masks as KLayout reads them, and solids as trimesh does."""

import json

import ezdxf
import klayout.db
import numpy as np
import pytest
import trimesh

import parbic
from parbic import Circle, Ellipse, Grating, Layer, Polygon, Rectangle
from parbic.cli.main import main
from parbic.files.case import dumps
from parbic.structure.row.workshop.top_view import on_grid
from tests.ranks import ROOT

SILICON = {"index": 3.5}
OXIDE = {"index": 1.45}
STEEL = {"name": "steel"}
PRINTED_ROW = ROOT / "examples/printed_row.toml"


def on_oxide(period, shapes):
    return Grating(period, shapes, polarization="E", layers=[Layer(OXIDE, top=0.0)], unit="um")


def bars(period, edges):
    """Bars between pairs of edges. All lengths are given in nanometres."""
    spans = np.reshape(edges, (-1, 2)) / 1000
    return on_oxide(period / 1000, [Rectangle((b - a, 0.2), SILICON, center=((a + b) / 2, 0.1)) for a, b in spans])


def read_boxes(path):
    """Rows (left, bottom, right, top) in nanometres, for the merged shapes of layer 1 from left to right."""
    layout = klayout.db.Layout()
    layout.read(str(path))
    region = klayout.db.Region(layout.top_cell().begin_shapes_rec(layout.layer(1, 0)))
    boxes = [polygon.bbox() for polygon in region.merged().each()]
    return np.array(sorted((box.left, box.bottom, box.right, box.top) for box in boxes)) * layout.dbu * 1000


def read_edges(path):
    return read_boxes(path)[:, [0, 2]].ravel()


def read_solid(path):
    mesh = trimesh.load(path)
    assert mesh.is_watertight and mesh.is_winding_consistent
    return mesh


def test_a_unit_converts_every_format(tmp_path):
    """The rods are 25 mm wide and 50 mm apart, in a case that is given in metres."""
    row = parbic.load(PRINTED_ROW)
    box = [-12.5, -12.5, 62.5, 12.5]
    for suffix in ("dxf", "csv", "gds", "svg"):
        result = parbic.export(row, tmp_path / f"row.{suffix}", cells=2, unit=1e-3)
        assert result.scale == 1000 and result.chord_error == pytest.approx(5e-7)
    document = ezdxf.readfile(tmp_path / "row.dxf")
    assert document.units == ezdxf.units.MM
    from_dxf = np.concatenate([line.get_points("xy") for line in document.modelspace()])
    from_csv = np.loadtxt(tmp_path / "row.csv", delimiter=",", skiprows=1)[:, :2]
    for points in (from_dxf, from_csv):
        assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx(box, abs=5e-4)
    first, second = read_boxes(tmp_path / "row.gds") / 1e6
    assert [*first[:2], *second[2:]] == pytest.approx(box, abs=5e-4)
    assert 'width="77.0' in (tmp_path / "row.svg").read_text()
    parbic.export(row, tmp_path / "row.stl", cells=2, unit=1e-3, length=0.02)
    assert read_solid(tmp_path / "row.stl").extents == pytest.approx([75, 25, 20], abs=1e-3)


@pytest.mark.parametrize("unit", [None, 1e-9, 1e-3, 0.0254])
def test_a_mask_keeps_odd_widths_in_any_unit(tmp_path, unit):
    cell = bars(800, [-275.5, -124.5, 123.5, 276.5])
    result = parbic.export(cell, tmp_path / "a.gds", cells=3, view="top", unit=unit)
    assert np.diff(read_edges(tmp_path / "a.gds")) == pytest.approx(([151, 248, 153, 248] * 3)[:-1])
    assert result.chord_error == pytest.approx(0.0005) and result.drift == 0


def test_whole_widths_and_gaps_are_kept_and_the_stated_error_holds_in_every_cell(tmp_path):
    random = np.random.default_rng(1)
    cells = 7
    for _ in range(60):
        count = 2 * random.integers(1, 4)
        fractions = random.choice([0, 0, 0.5, random.random(), random.random()], count)
        lengths = random.integers(30, 150, count) + fractions
        start = random.integers(-400, 400) + random.choice([0, 0.5, random.random()])
        true_edges = start + np.cumsum([0, *np.tile(lengths, cells)])[:-1]
        cell = bars(lengths.sum(), true_edges[:count])
        result = parbic.export(cell, tmp_path / "a.gds", cells, force=True, view="top", grid=0.001)
        edges = read_edges(tmp_path / "a.gds").round(6)
        assert np.all(np.diff(edges) >= np.floor(np.diff(true_edges) + 1e-9))
        assert np.all(np.diff(edges) <= np.ceil(np.diff(true_edges) - 1e-9))
        assert max(0.5, np.abs(edges - true_edges).max()) == pytest.approx(1000 * result.chord_error)
        # A design reports the Q of the very row that its mask holds.
        solved = on_grid(cell, 0.001)
        solved_edges = [bar.center[0] + side * bar.size[0] / 2 for bar in solved.scatterers for side in (-1, 1)]
        assert 1000 * np.array([*solved_edges, solved_edges[0] + solved.period]) == pytest.approx(edges[: count + 1])


@pytest.mark.parametrize("period", [240.4, 240.6])
def test_bars_that_meet_across_the_edge_of_the_cell_still_meet(tmp_path, period):
    parbic.export(bars(period, [-period / 2, -70, 70, period / 2]), tmp_path / "a.gds", cells=3, view="top")
    assert len(read_boxes(tmp_path / "a.gds")) == 4


def test_the_command_states_the_pitch_and_the_drift(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(dumps(bars(240.4, [-60, 60])))
    words = ["export", str(tmp_path / "case.toml"), "--view", "top", "--cells", "2000", "--force"]
    words += ["--out", str(tmp_path / "a.gds")]
    assert main(words) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "within 0.8 um" in text and "pitch is 0.24." in text and "0.7996 to the left" in text
    assert read_edges(tmp_path / "a.gds")[-1] == pytest.approx(1999 * 240.4 + 60 - 799.6)
    assert main([*words, "--grid", "0.0002", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert [document[key] for key in ("pitch", "drift", "chord_error")] == pytest.approx([0.2404, 0, 0.0001])
    assert read_edges(tmp_path / "a.gds")[-1] == pytest.approx(1999 * 240.4 + 60)


@pytest.mark.parametrize(
    ("edges", "loss"),
    [
        ([0, 100, 200.1, 200.3], "leaves out scatterer 2"),
        ([0, 100.1, 100.3, 200], "closes a gap beside scatterers 1, 2"),
        ([0, 499.8], "closes a gap beside scatterer 1"),
    ],
)
def test_a_feature_that_the_grid_loses_is_named(tmp_path, edges, loss):
    with pytest.warns(parbic.ParbicWarning, match=loss):
        parbic.export(bars(500, edges), tmp_path / "a.gds", view="top")


@pytest.mark.parametrize(
    ("shape", "width", "height"),
    [
        (Polygon([(-0.2, 0), (0.2, 0), (0.15, 0.22), (-0.15, 0.22)], SILICON), 400, "x₂ = 0."),
        (Polygon([(-0.1, 0), (0.1, 0), (0.15, 0.22), (-0.15, 0.22)], SILICON), 300, "x₂ = 0.22."),
        (Polygon([(0, 0), (0.2, 0), (0.3, 0.2), (0.1, 0.2)], SILICON), 300, "x₂ = 0 on the left and x₂ = 0.2 on"),
        (Ellipse((0.2, 0.1), SILICON, center=(0, 0.3)), 400, "x₂ = 0.3."),
        (Polygon([(0, 0), (0.1, 0), (0.2, 0), (0.2, 0.2), (0, 0.2)], SILICON), 200, None),
        (Rectangle((0.2, 0.1), SILICON, center=(0, 0.1), angle_deg=90), 100, None),
    ],
)
def test_a_sloped_wall_says_at_what_height_it_is_drawn(tmp_path, shape, width, height):
    notes = " ".join(parbic.export(on_oxide(0.8, [shape]), tmp_path / "a.gds", view="top").notes)
    assert np.diff(read_edges(tmp_path / "a.gds")) == pytest.approx([width])
    assert f"at the height {height}" in notes if height else "height" not in notes


@pytest.mark.parametrize("core", [{"name": "air"}, {"density": 900.0, "sound_speed": 1400.0}, "soft", "host"])
def test_a_tube_is_hollow_whatever_fluid_it_holds(tmp_path, core):
    tubes = Grating(0.02, [Circle(0.007, STEEL), Circle(0.0062, core)], {"name": "water"}, unit="m")
    result = parbic.export(tubes, tmp_path / "a.stl", cells=2, length=1, chord_error=1e-6)
    assert read_solid(tmp_path / "a.stl").volume == pytest.approx(2 * np.pi * (0.007**2 - 0.0062**2), rel=3e-4)
    assert len(result.layers) == 1 and any("left out" in note for note in result.notes) == (core != "host")


def test_a_tube_on_the_edge_of_the_cell_is_not_cut_in_two(tmp_path):
    shapes = [Circle(0.007, STEEL, center=(0.01, 0)), Circle(0.006, "host", center=(0.01, 0))]
    parbic.export(Grating(0.02, shapes, {"name": "water"}, unit="m"), tmp_path / "a.stl", cells=2, unit=1e-3)
    assert read_solid(tmp_path / "a.stl").bounds[:, 0] == pytest.approx([3, 37])


@pytest.mark.parametrize("core", [{"index": 1.0}, {"index": 1.0003}, {"name": "main/N2/Peck-15C"}])
def test_a_capillary_is_hollow(tmp_path, core):
    cell = Grating(1.0, [Circle(0.4, OXIDE), Circle(0.3, core)], {"index": 1.33}, "E", unit="um")
    parbic.export(cell, tmp_path / "a.stl", length=1)
    assert read_solid(tmp_path / "a.stl").volume == pytest.approx(np.pi * 0.07, rel=1e-4)


def test_fluids_alone_are_written_with_a_note_but_bubbles_are_refused(tmp_path):
    rubber = Circle(0.3, {"density": 950.0, "sound_speed": 1000.0})
    air = Circle(0.2, {"density": 1.2, "sound_speed": 340.0})
    result = parbic.export(Grating(1.0, [rubber, air], {"name": "water"}, unit="m"), tmp_path / "a.stl", length=1)
    assert read_solid(tmp_path / "a.stl").volume == pytest.approx(np.pi * 0.05, rel=1e-4)
    assert "no solid" in result.notes[0]
    with pytest.raises(parbic.InputError, match="nothing to print"):
        parbic.export(Grating(1.0, [air], {"name": "water"}, unit="m"), tmp_path / "b.stl")


PLATE = Layer("hard", bottom=-2.0, top=0.0)
SQUARES = [Rectangle((5, 5), "hard", center=(0, 0)), Rectangle((5, 5), "hard", center=(5, 5))]
TOUCHING = {
    "rod on a plate": (Grating(10.0, [Circle(3.0, "hard", center=(0, 3))], layers=[PLATE]), 20 + 9 * np.pi),
    "wedge on a plate": (Grating(10.0, [Polygon([(1, 0), (3, 4), (-2, 4)], "hard")], layers=[PLATE]), 30),
    "rods in contact": (Grating(10.0, [Circle(5.0, "hard")]), 25 * np.pi),
    "corner to corner": (Grating(10.0, SQUARES), 50),
    "bore at the wall": (
        Grating(10.0, [Circle(4.0, OXIDE), Circle(2.0, "host", center=(2, 0))], polarization="E"),
        12 * np.pi,
    ),
    "core and shell": (Grating(10.0, [Circle(4.0, OXIDE), Circle(2.0, SILICON)], polarization="E"), 16 * np.pi),
}


@pytest.mark.filterwarnings("error::parbic.ParbicWarning")
@pytest.mark.parametrize("name", TOUCHING)
def test_parts_that_touch_make_a_watertight_solid(tmp_path, name):
    cell, area = TOUCHING[name]
    parbic.export(cell, tmp_path / "a.stl", cells=3, length=20)
    assert read_solid(tmp_path / "a.stl").volume == pytest.approx(3 * 20 * area, rel=1e-4)


def test_a_grating_and_its_substrate_are_one_body(tmp_path):
    parbic.export(parbic.load(ROOT / "examples/silicon_on_oxide.toml"), tmp_path / "a.stl", cells=3, length=20)
    mesh = read_solid(tmp_path / "a.stl")
    area = 0.83**2 / 2 + 0.22 * (0.83 - 2 * 0.16731513 - 0.10135914)
    assert mesh.volume == pytest.approx(3 * 20 * area, rel=1e-5) and mesh.euler_number == 2


def test_the_stated_error_of_a_long_solid_counts_single_precision(tmp_path):
    cells = 1000
    result = parbic.export(Grating(0.7, [Rectangle((0.3, 0.2), "hard")]), tmp_path / "a.stl", cells, length=1)
    true_edges = np.ravel(0.7 * np.arange(cells)[:, None] + [-0.15, 0.15])
    worst = np.abs(np.unique(read_solid(tmp_path / "a.stl").vertices[:, 0]) - true_edges).max()
    assert 0.7e-5 < worst <= result.chord_error


def test_a_unit_that_cannot_be_meant_is_refused(tmp_path):
    with pytest.raises(parbic.InputError, match="length in metres"):
        parbic.export(parbic.load(PRINTED_ROW), tmp_path / "a.stl", unit=1e-40)
