import codecs
import pathlib
import unicodedata
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parbic.errors import InputError
from parbic.files.case import dumps, load, loads
from parbic.reading.text import decode
from parbic.structure.materials.given import Dielectric, Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Fourier, Polygon, Rectangle

EXAMPLES = pathlib.Path(__file__).parents[2] / "examples"
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
finite = st.floats(allow_nan=False, allow_infinity=False)
CASE = """# Café – a row
period = 2.0

[[scatterer]]
shape = "circle"
radius = 0.3
center = [-0.1, 0.0]
material = { density = 4.0, bulk_modulus = "1-0.05i" }

[[scatterer]]
shape = "ellipse"
semi_axes = [0.1, 0.05]
material = "host"
"""
CLEAN = Grating(2, [Circle(0.3, Fluid(4, 1 - 0.05j), center=(-0.1, 0)), Ellipse((0.1, 0.05), "host")])


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_examples_load_without_warning_and_round_trip(path):
    with warnings.catch_warnings(action="error"):
        grating = load(path)
    assert loads(dumps(grating)) == grating


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    path = tmp_path / "mon étude.toml"
    path.write_bytes(CASE.replace("\n", line_end).encode(encoding))
    assert load(path) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        CASE.upper(),
        CASE.replace("center", "Centre").replace("bulk_modulus", "bulk-modulus"),
        CASE.replace("-", "−"),
        CASE.replace(" = ", "\xa0=\xa0"),
        CASE.replace('"circle"', "“circle”").replace('"1-0.05i"', "“1 − 0.05 j”"),
        CASE.replace("[[scatterer]]", "[[Scatterers]]", 1),
        CASE.replace("[[scatterer]]", "[[Scatterer]]", 1).replace(
            'material = { density = 4.0, bulk_modulus = "1-0.05i" }',
            '[Scatterer.Material]\ndensity = 4\nbulk_modulus = "1-0.05i"',
        ),
    ],
)
def test_as_people_type(text):
    assert loads(text) == CLEAN


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "raduis", r"scatterer 1 \(circle\): unknown key 'raduis'. Did you mean 'radius'"),
        ("period", "peroid", "Did you mean 'period'"),
        ('shape = "circle"', 'shpae = "circle"', "Did you mean 'shape'"),
        ('"ellipse"', '"elipse"', "scatterer 2: .*Did you mean 'ellipse'"),
        ("density", "densty", "material: .*Did you mean 'density'"),
        ("radius = 0.3", "", "radius is missing"),
        ("period = 2.0", "", "period is missing"),
        ("radius = 0.3", "radius = 0.3\nRadius = 0.2", "given twice"),
        ("radius = 0.3", "radius = 0.3\nradius = 0.2", "each key once"),
        ("radius = 0.3", 'radius = 0.3\npolarisation = "E"', "Move it to the top"),
        ("0.3", "0,3", "line 6.*decimal point"),
        ("0.3", ".3", "digit on both sides"),
        ("0.3", "0.3 mm", "without a unit"),
        ("0.3", "nan", "radius must be a finite"),
        ("0.3", "1" + "0" * 400, "radius must be a finite"),
        ("0.3", "[" * 5000, "nest too deeply"),
        ("[-0.1, 0.0]", "[-0,1, 0,0]", "center must be two numbers"),
        ('"1-0.05i"', "1-0.05i", "complex number in quotes"),
        ('"1-0.05i"', '"1-0,05i"', "bulk_modulus: .*decimal point"),
        ('"circle"', "circle", "name in quotes"),
        ("[[scatterer]]", "[scatterer]", r"\[\[scatterer\]\]"),
        ("2.0", "0.5", "wider than the period"),
    ],
    ids=lambda text: text[:20],
)
def test_a_message_has_the_file_the_key_and_the_cure(tmp_path, old, new, message):
    path = tmp_path / "bad.toml"
    path.write_text(CASE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"bad\.toml: .*{message}"):
        load(path)


def test_files_that_are_no_case(tmp_path):
    for data, cause in ((b"\x89HDF\r\n", "HDF5"), (b"abcd\0", "not a text"), (codecs.BOM_UTF16 + b"a", "damaged")):
        with pytest.raises(InputError, match=cause):
            decode(data)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(30_000_000)
    for name, cause in (("absent", "no such file"), ("", "folder"), ("huge", "30,000,000")):
        with pytest.raises(InputError, match=cause):
            load(tmp_path / name)


def test_an_outline_is_found_beside_its_case_and_then_kept_inline(tmp_path):
    outline = tmp_path / unicodedata.normalize("NFD", "mes données") / "a–b.csv"
    outline.parent.mkdir()
    t = np.arange(20) * np.pi / 10
    np.savetxt(outline, np.column_stack([0.3 * np.cos(t), 0.2 * np.sin(t)]))
    text = "period = 1\n[[scatterer]]\nshape = 'curve'\nfile = 'mes données\\a–b.csv'\nmaterial = 'soft'"
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    grating = load(tmp_path / "case.toml")
    assert grating.cell.radius == pytest.approx(0.3)
    outline.unlink()
    assert loads(dumps(grating)) == grating
    with pytest.raises(InputError, match="Give points instead"):
        loads(text)


@seeded
@given(st.floats(1e-9, 1e9), st.floats(0.1, 0.3), st.floats(0, 1), finite, st.sampled_from([None, "E", "H"]))
def test_every_grating_round_trips_exactly(period, share, loss, angle, polarization):
    a = period * share
    material = Dielectric(index=2 + 1j * loss) if polarization else Fluid(1 / share, sound_speed=2 - 1j * loss)
    shapes = [
        Ellipse((a, a / 3), material, angle_deg=angle),
        Fourier([(-1, a, 0), (2, -0.0, a / 7)], "hard", center=(a, period)),
        Rectangle((a, a), material, corner_radius=a * loss / 3, center=(0, -period)),
        Polygon([(0, 0), (a, 0), (0, a)], "soft", center=(0, 2 * period)),
    ]
    grating = Grating(period, shapes, material, polarization)
    assert loads(dumps(grating)) == grating


@settings(seeded, max_examples=200)
@given(
    st.integers(0, len(CASE)),
    st.integers(0, 12),
    st.text("[]{}\"'=,.-+#\\\n e019ij−", max_size=4) | st.text(max_size=3),
)
def test_a_damaged_case_is_read_or_refused(start, length, patch):
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        grating = loads(CASE[:start] + patch + CASE[start + length :])
        assert loads(dumps(grating)) == grating
