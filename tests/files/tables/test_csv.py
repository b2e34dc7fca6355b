"""CSV files."""

import csv
import io

import numpy as np

from parbic.files.tables.table import Column, Table, to_csv


def read(*columns):
    return list(csv.reader(io.StringIO(to_csv(Table(columns, title="not in the file")).decode())))


def test_numbers_keep_every_digit():
    header, first, second = read(
        Column("z", np.array([-np.pi + 1j / 3, 2]), 0.1), Column("q", [None, -1.5], shown=False)
    )
    assert header == ["z_re", "z_im", "q"]
    assert (float(first[0]), float(first[1]), first[2]) == (-np.pi, 1 / 3, "")
    assert second == ["2.0", "0.0", "-1.5"]


def test_an_empty_table_has_the_same_header():
    assert read(Column("z", np.zeros(0, dtype=complex))) == [["z_re", "z_im"]]


def test_text_is_not_taken_for_a_formula():
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", 'plain, "é"']
    rows = read(Column("=name", texts))
    assert [row[0] for row in rows] == ["'=name", *(f"'{text}" for text in texts[:-1]), texts[-1]]
