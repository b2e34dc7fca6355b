"""A user's table of n and k, as a spreadsheet, an ellipsometer or the refractiveindex.info site saved it.

Nothing is guessed in silence: the data say how they were read, and what was in doubt.
"""

from __future__ import annotations

import cmath
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import (
    NUMBER,
    SAMPLE,
    Row,
    cell_value,
    check_decimal_marks,
    check_one_mark,
    is_broken,
    is_data,
    split_rows,
)
from parbic.reading.text import read_text
from parbic.reading.values import METRES, about
from parbic.reading.workbook import is_workbook, workbook_rows
from parbic.structure.materials.optics.database import parse_page
from parbic.structure.materials.optics.headings import UNITS, Heading, heading
from parbic.structure.materials.optics.layout import COMMAS, CURE, Keys, is_header, layout, split_headings
from parbic.structure.materials.optics.page import OpticalData
from parbic.structure.materials.optics.rows import Notes, Point, as_loss, counted, without_repeats
from parbic.structure.materials.optics.sopra import sopra_rows

# Two columns of the spectral axis may differ by this much, relatively, since one is often rounded to three digits.
AXES_AGREE = 0.01
PARTS = limits.Limit("rows of headings in a material's table", 100, "Keep the first.")


@dataclass(frozen=True)
class Curves:
    """The n and k that go with one column of wavelengths. Either may be empty."""

    unit: str | None
    n: list[Point]
    k: list[Point]


def read_optical_table(path: Path, columns: object = None, unit: object = None) -> OpticalData:
    """The data in a table, a workbook, a SOPRA file, or a page of the database's YAML."""
    keys = Keys.of(columns, unit)
    with about(path):
        data = _read(path, keys)
    return replace(data, source=data.source or f"The file {path.name}.")


def _read(path: Path, keys: Keys) -> OpticalData:
    notes = Notes()
    if is_workbook(path):
        sheet, rows, remarks = workbook_rows(path, limits.TABLE_ROWS)
        notes.say(f"The table is on the sheet {sheet!r}.")
        return _parse(rows, remarks, keys, notes)
    text = read_text(path)
    is_page = re.search(r"^DATA:\s*$", text, re.M)
    sopra = None if is_page else sopra_rows(text)
    if (is_page or sopra) and keys != Keys():
        raise InputError("its format fixes its columns and their unit. Remove the keys columns and unit.")
    if is_page:
        return parse_page(text)
    if sopra:
        notes.say("It is in SOPRA's format.")
        return _parse(sopra, set(), keys, notes)
    return _parse(*split_rows(text, limits.TABLE_ROWS), keys, notes)


def _parse(rows: list[Row], remarks: set[int], keys: Keys, notes: Notes) -> OpticalData:
    """No row is ever skipped in silence."""
    curves: list[Curves] = []
    parts = _parts(rows, remarks)
    first_titles = parts[0][0]
    for titles, data in parts:
        # A later part keeps what the first titles said. If its headings are new, the key columns is not about them.
        if titles is first_titles or any(titles[0][1] == cells for _, cells in first_titles):
            headings = layout(first_titles, data, keys, notes)
        else:
            headings = layout([*first_titles, *titles], data, replace(keys, columns=None), notes)
        _check_cells(headings, data)
        blocks = _blocks(headings)
        curves += [_curves(block, data, notes, ragged=len(blocks) > 1) for block in blocks]
    unit = curves[0].unit
    n = [point for each in curves for point in _converted(each.n, each.unit, unit)]
    k = [point for each in curves for point in _converted(each.k, each.unit, unit)]
    if not n:
        raise InputError(f"it has no column for n. {CURE}")
    if not k:
        notes.say("It has no k, so the material has no loss.")
    n = without_repeats("n", n, notes)
    k = without_repeats("k", k, notes)
    found = OpticalData(unit=unit, n=tuple(n), k=tuple(k))
    shortest, longest = found.wavelengths
    notes.say(f"That gives {counted(len(n))} from {shortest:.6g} to {longest:.6g}{f' {unit}' if unit else ''}.")
    return replace(found, reading=" ".join(notes.facts), doubt=" ".join(notes.doubts))


def _parts(rows: list[Row], remarks: set[int]) -> list[tuple[list[Row], list[Row]]]:
    """Titles with the rows below them. The database's own export lists n, and then k under a second heading."""
    first = _first_line([row for row in rows if row[0] not in remarks])
    parts: list[tuple[list[Row], list[Row]]] = [([row for row in rows if row[0] < first][-SAMPLE:], [])]
    for row in rows:
        if row[0] < first:
            continue
        titles, data = parts[-1]
        if not is_data(row[1]) and _heads_a_part(row, remark=row[0] in remarks):
            parts.append(([row], []))
            PARTS.check(len(parts))
        elif row[0] in remarks:
            continue
        elif data or len(parts) == 1 or any(map(NUMBER.fullmatch, row[1])):
            data.append(row)
        else:
            titles.append(row)
    return [part for part in parts if part[1]]


def _heads_a_part(row: Row, remark: bool) -> bool:
    """A comment does so only if it holds headings and nothing else."""
    cells = [cell for cell in row[1] if cell]
    readings = [cells, split_headings(cells)]
    return any(is_header(each) and (not remark or all(map(heading, each))) for each in readings)


def _first_line(body: list[Row]) -> int:
    """The line on which the numbers start. A title may hold numbers, and a broken first row is no title."""
    shapes = Counter(_numeric_columns(cells) for _, cells in body[:SAMPLE] + body[-SAMPLE:] if is_data(cells))
    if not shapes:
        raise InputError("it has no rows of numbers. Write the wavelength, n and k on each line, with no units.")
    # Of two shapes that are as common, the later is the table's.
    usual = max(reversed(shapes), key=shapes.__getitem__)

    return next(number for number, cells in body if _is_row(cells, usual))


def _is_row(cells: list[str], usual: tuple[int, ...]) -> bool:
    """Whether a line is meant as a row of a table that has numbers in the `usual` columns."""
    numeric = set(_numeric_columns(cells))
    if numeric >= set(usual) or is_broken(cells):
        return True
    # A spoilt row still fits the table. It has its first number, or all the others.
    fits = not any(cells[usual[-1] + 1 :]) and not is_header(cells)
    return fits and (usual[0] in numeric or (len(usual) > 2 and numeric >= set(usual[1:])))


def _numeric_columns(cells: list[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(cells) if NUMBER.fullmatch(cell))


def _check_cells(headings: list[Heading | None], data: list[Row]) -> None:
    for number, cells in data:
        if any(map(NUMBER.fullmatch, cells[len(headings) :])):
            raise InputError(f"line {number} has more numbers than there are headings. {CURE} {COMMAS}")
    used = [[cells[i] for _, cells in data if i < len(cells)] for i, each in enumerate(headings) if each]
    check_one_mark([cell for column in used for cell in column])
    for column in used:
        check_decimal_marks(column)


def _blocks(headings: list[Heading | None]) -> list[dict[int, Heading]]:
    """The columns by their position, in groups that share an axis. Headings such as λ, n, λ, k make two groups."""
    named = {column: each for column, each in enumerate(headings) if each}
    last_value = max((column for column, each in named.items() if not each.is_axis), default=-1)
    blocks: list[dict[int, Heading]] = [{}]
    for column, each in named.items():
        if each.is_axis and column < last_value and len({other.is_axis for other in blocks[-1].values()}) == 2:
            blocks.append({})
        blocks[-1][column] = each
    if len({each.is_axis for each in blocks[-1].values()}) < 2:
        raise InputError(f"it needs a column for the wavelength, and one for n. {CURE}")
    quantities = Counter(each.quantity for each in named.values() if not each.is_axis)
    if doubled := [name for name, count in quantities.items() if count > 1]:
        raise InputError(f'it has more than one column of {doubled[0]}. {CURE} Call the others "skip".')
    return blocks


def _curves(block: dict[int, Heading], data: list[Row], notes: Notes, ragged: bool) -> Curves:
    """With `ragged`, other groups of columns stand beside this one, and may be longer."""
    if ragged:
        data = [row for row in data if any(cell for column, cell in enumerate(row[1]) if column in block)]
    if not data:
        raise InputError(f"column {min(block) + 1} is empty. {CURE}")
    axes = [column for column, each in block.items() if each.is_axis]
    # A wavelength needs no conversion, so it is preferred, unless its unit is unknown.
    axis = min(axes, key=lambda column: (block[column].unit is None, block[column].quantity != "wavelength"))
    wavelengths = _wavelengths(block[axis], axis, data)
    unit = _length_unit(block[axis])
    for other in axes:
        if other != axis and block[other].unit:
            _check_axes(block, axis, other, data)

    places = {each.quantity: column for column, each in block.items() if not each.is_axis}
    chosen = [places[name] for name in _chosen(set(places))]
    _say_what_is_read(block, {axis, *chosen}, notes)
    values = {block[column].quantity: _values(block[column], column, data, notes) for column in chosen}
    if "e1" in values:
        values = _from_permittivity(values["e1"], values.get("e2"), data)
    if "alpha" in values:
        values["k"] = _from_absorption(values["alpha"], block[places["alpha"]].unit, wavelengths, unit)
        notes.say("k is alpha times λ/4π.")
    n = list(zip(wavelengths, values.get("n", ()), strict=False))
    k = list(zip(wavelengths, values.get("k", ()), strict=False))
    return Curves(unit, n, k)


def _say_what_is_read(block: dict[int, Heading], used: set[int], notes: Notes) -> None:
    meanings = ", ".join(f"column {column + 1} as {block[column]}" for column in sorted(used))
    notes.say(f"Read {meanings}.")
    for column in sorted(block.keys() - used):
        notes.say(f"Column {column + 1}, {block[column]}, is not needed.")


def _values(title: Heading, column: int, data: list[Row], notes: Notes) -> list[float]:
    numbers = [cell_value(row, column) * (title.scale or 1.0) for row in data]
    if title.quantity in ("k", "e2", "alpha"):
        return as_loss(title.quantity, numbers, title.negated, notes)
    return numbers


def _from_absorption(alphas: list[float], per: str | None, wavelengths: list[float], unit: str | None) -> list[float]:
    """k, from absorption coefficients in 1/`per` at wavelengths in `unit`."""
    if unit is None or per is None:
        raise InputError('to turn alpha into k, the wavelength needs a unit. State it beside file, like unit = "nm".')
    factor = METRES[unit] / METRES[per] / (4 * math.pi)
    return [alpha * length * factor for alpha, length in zip(alphas, wavelengths, strict=True)]


def _chosen(present: set[str]) -> list[str]:
    """The quantities from which n and k are taken, where a table has more than it needs."""
    for choice in (["n", "k"], ["e1", "e2"], ["n", "alpha"]):
        if present >= set(choice):
            return choice
    if present not in ({"n"}, {"k"}, {"e1"}, {"alpha"}, {"n", "e1"}, {"k", "alpha"}):
        raise InputError(f"it has {' and '.join(sorted(present))}, but needs n and k, or e1 and e2. {CURE}")
    return [next(name for name in ("n", "k", "e1", "alpha") if name in present)]


def _length_unit(axis: Heading) -> str | None:
    return UNITS[axis.unit].length if axis.unit else None


def _wavelengths(axis: Heading, column: int, data: list[Row]) -> list[float]:
    found = []
    for row in data:
        value = cell_value(row, column) * (axis.scale or 1.0)
        if value <= 0:
            raise InputError(f"line {row[0]} has {value:g} for the {axis.quantity}, which must be positive.")
        found.append(UNITS[axis.unit].wavelength(value) if axis.unit else value)
    return found


def _check_axes(block: dict[int, Heading], axis: int, other: int, data: list[Row]) -> None:
    def metres(column: int) -> list[float]:
        size = METRES[_length_unit(block[column]) or "m"]
        return [size * each for each in _wavelengths(block[column], column, data)]

    for (number, _), one, another in zip(data, metres(axis), metres(other), strict=True):
        if not math.isclose(one, another, rel_tol=AXES_AGREE):
            raise InputError(
                f'in line {number}, the {block[axis]} and the {block[other]} disagree. {CURE} Call one "skip".'
            )


def _from_permittivity(real: list[float], imaginary: list[float] | None, data: list[Row]) -> dict[str, list[float]]:
    losses = imaginary or [0.0] * len(real)
    for (number, _), loss in zip(data, losses, strict=True):
        if loss < 0:
            raise InputError(
                f"Im ε is negative in line {number}, which would be gain. If the table is of e1 - i e2, call the "
                "column -e2, in its heading or in columns."
            )
    indices = [cmath.sqrt(complex(*parts)) for parts in zip(real, losses, strict=True)]
    return {"n": [index.real for index in indices], "k": [index.imag for index in indices]}


def _converted(points: list[Point], unit: str | None, wanted: str | None) -> list[Point]:
    if unit == wanted:
        return points
    if unit is None or wanted is None:
        raise InputError("one of its columns of wavelengths has a unit, and another has none. Give each its unit.")
    return [(wavelength * METRES[unit] / METRES[wanted], value) for wavelength, value in points]
