from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parbic.errors import InputError
from parbic.files.outline import parse_outline

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
POINTS = [(1.5, 0.0), (0.25, 1.0), (-1.5, 0.5), (-0.5, -1.25), (1.0, -0.75)]


def table(row, head=""):
    return head + "".join(row.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(POINTS))


@pytest.mark.parametrize(
    "text",
    [
        table("{x},{y}"),
        table("{x}, {y},"),
        table("{x} ,  {y}"),
        table("{x:g};{y:g}", "sep=;\nx;y\n").replace(".", ","),
        table('"{x}","{y}"').replace(".", ","),
        table("{x} {y}").replace(".", ","),
        table("{x:12.3E}{y:12.3E}", "   x (mm)   y (mm)\n"),
        table("{x}\t{y}\n\t", "Sample 3, 12 March\n\nX\tY\n").replace("-", "−"),
        table("{x},{y}", "Scan,3,2024\nx,y\nmm,mm\n"),
        table("{y},7,{x}", "y [mm],z,x [mm]\n"),
        table("{i} {y} {x}", "# n y x\n"),
        table("{x},{y}", "x₁,x₂\n"),
        table("{i},{x},{y},0.0"),
        table("{i},{x},{y}", ",0,1\n"),
        table("{i},{x},{y}", "x,y\n"),
        table("P{i};{x};{y};fine, really"),
        table("{x},{y} # checked"),
        table("{x},{y}", "Points,5\n2024-03-12\n").replace("1.5", "１.５"),
    ],
)
def test_tables_as_people_save_them(text):
    assert parse_outline(text) == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "no rows of two numbers"),
        (table("{x},{y}").replace("0.25", "O.25"), "line 2 has 'O.25' in column 1"),
        (table("{x},{y}", "x,y\n").replace("1.5,0.0", "nan,0.0"), "line 2 has 'nan'"),
        (table("{x},{y}").replace("1.5,0.0", "nan,0.0"), "line 1 has 'nan'"),
        (table("{x},{y}").replace("1.5,0.0", "#DIV/0!,0.0"), "line 1 has '#DIV/0!'"),
        (table("{x},{y}").replace("1.5,0.0", "about 1.5,0.0"), "line 1 has 'about 1.5'"),
        (table("{x},{y}") + "0.5\n", "line 6 has nothing"),
        (table("{x},{y}").replace(".", ","), "semicolons"),
        (table("{x},{y}", "x,y\n").replace(".", ","), "semicolons"),
        (table("{x:g},{y:g}", "x,y\n").replace(".", ","), "semicolons"),
        (table("{x},{y},{x}"), "which columns"),
        (table("{x};{y}").replace("0.25", "0,25"), "decimal mark is unclear"),
        ("1.200;300\n500;1.100\n", "thousands separator"),
    ],
)
def test_what_is_broken_or_ambiguous_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_outline(text)


@seeded
@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=3, max_size=8),
    st.sampled_from([(",", "."), (", ", "."), (";", ","), ("; ", ","), ("\t", ","), ("\t", "."), ("  ", ",")]),
    st.sampled_from(["", "x{0}y\n", "My outline\n\nX{0}Y\n"]),
    st.sampled_from(["\n", "\n\n", "{0}\n"]),
)
def test_any_points_in_any_dialect(points, dialect, head, end):
    separator, mark = dialect
    rows = (f"{x!r}{separator}{y!r}{end}".replace(".", mark) for x, y in points)
    assert parse_outline((head + "".join(rows)).format(separator)) == points


@seeded
@given(st.text('0123456789.,;-e" \t\nxy#', max_size=40) | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    with suppress(InputError):
        assert np.isfinite(parse_outline(text)).all()
