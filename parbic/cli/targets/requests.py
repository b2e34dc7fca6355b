"""The rows of a table of targets, each as the options that it gives."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from parbic import limits
from parbic.cli.values import parse_length
from parbic.errors import InputError
from parbic.reading.measures import split_unit
from parbic.reading.records import Heading, Records, read_records
from parbic.reading.spreadsheet import Row
from parbic.reading.values import MICRO, about, canonical, choice, shown

# Columns for the user's own words.
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
# Options that hold for the whole run.
NOT_IN_A_ROW = ("out", "targets", "json", "force", "resume", "set")
LENGTHS = ("min_feature", "etch", "depth", "grid", "period", "region")
ANGLES = ("angle", "azimuth", "wall_angle")
WITH_OWN_UNIT = ("wavelength", "frequency", "near")
DEGREES = ("°", "º", "o", "deg", "degree", "degrees")
# In these a comma may part two numbers, as well as be a decimal mark.
LISTS = ("beta", "near", "region", "etch")
WORDS = ("name", "case", "pattern", "fill", "vary", "symmetry", "algorithm", "bem", "method", "linear_solver")
SET = "set "

_FOLDER = re.compile(r"\w[\w .+,=()-]*")
# A number whose mark might as well part its thousands.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9]).*")


@dataclass(frozen=True)
class Target:
    """One row. `cells` are by option, or by "set NAME", and have decimal points. `fault` says why it cannot be run."""

    name: str
    line: int
    cells: dict[str, str]
    fault: str | None = None

    @property
    def changes(self) -> dict[str, str]:
        """The values that it gives to parameters."""
        return {key.removeprefix(SET): text for key, text in self.cells.items() if key.startswith(SET)}


def options_of(command: click.Command) -> dict[str, click.Parameter]:
    """Those that a row may give, by their headings."""
    by_heading = {canonical(each.opts[0].lstrip("-")): each for each in command.params}
    return {heading: each for heading, each in by_heading.items() if heading not in NOT_IN_A_ROW}


def read_targets(path: Path, options: Collection[str], parameters: Collection[str]) -> list[Target]:
    """A fault of the whole table is raised. One of a single row is kept with that row."""

    def key_of(heading: Heading) -> str:
        words = heading.name.lstrip("-").split(maxsplit=1)
        if len(words) == 2 and canonical(words[0]) == "set":
            return SET + words[1]
        name = canonical(" ".join(words))
        is_parameter = heading.name in parameters and name not in options
        return SET + heading.name if is_parameter else name

    known = ["name", *options, *REMARKS]

    def is_known(heading: Heading) -> bool:
        return key_of(heading) in known or key_of(heading).startswith(SET)

    with about(path):
        records = read_records(path, is_known, limits.TARGETS)
        keys = [key_of(heading) for heading in records.headings]
        for key, heading in zip(keys, records.headings, strict=True):
            if key and not is_known(heading):
                choice("heading", heading.name, known)
            if key and key not in REMARKS and keys.count(key) > 1:
                raise InputError(f"two columns are headed {key}. Remove one.")
        mark = _decimal_mark(records, keys)
        digits = max(3, len(str(len(records.rows))))
        targets = [
            _target(f"{position:0{digits}}", row, dict(enumerate(zip(keys, records.headings, strict=True))), mark)
            for position, row in enumerate(records.rows, 1)
        ]
        _check_names(targets)
    return targets


def _decimal_mark(records: Records, keys: list[str]) -> str | None:
    """The one that the table uses. It is None if no cell shows it."""
    if records.separator is None:
        return "."
    marked = [
        (key, cell)
        for _, cells in records.rows
        for key, cell in zip(keys, cells, strict=False)
        if key and key not in (*WORDS, *REMARKS) and re.search(r"[.,][0-9]", cell)
    ]
    points = [cell for _, cell in marked if "." in cell]
    commas = [cell for key, cell in marked if "," in cell and (key not in LISTS or _has_decimal_commas(cell))]
    if points and commas:
        raise InputError(
            f"it has both {commas[0]} and {points[0]}, so the decimal mark is unclear. "
            "Use one mark throughout, and no thousands separators."
        )
    # Semicolons part the cells where a point parts the thousands.
    doubtful = commas or (points if records.separator == ";" else [])
    if doubtful and all(map(_GROUPED.fullmatch, doubtful)):
        raise InputError(
            f"the mark in {doubtful[0]} may be a decimal mark or a thousands separator. "
            "Remove the separators, or add a decimal."
        )
    if commas:
        return ","
    return "." if points else None


def _has_decimal_commas(cell: str) -> bool:
    """Whether a list shows it by itself, as 0,5;0,25 does."""
    return ";" in cell and "," in cell


def _target(number: str, row: Row, columns: Mapping[int, tuple[str, Heading]], mark: str | None) -> Target:
    line, given = row
    cells = {}
    faults = []
    for position, text in enumerate(given):
        key, heading = columns.get(position, ("", Heading("", None)))
        if text and not key:
            faults.append(f"{shown(text)} stands in column {position + 1}, which has no heading. Check the separators.")
        elif text and key not in REMARKS:
            try:
                with about(key):
                    cells[key] = text if key in WORDS else _with_unit(key, _with_points(key, text, mark), heading.unit)
            except InputError as error:
                faults.append(str(error))
    return Target(cells.pop("name", number), line, cells, faults[0] if faults else None)


def _with_points(key: str, text: str, mark: str | None) -> str:
    if mark is None and key in LISTS and re.search(r"[0-9],[0-9]", text):
        raise InputError(f"{text} may be one number or two. Write one with a point, or part two by a semicolon.")
    return (text.replace(",", ".") if mark == "," else text).replace(";", ",")


def _with_unit(key: str, text: str, unit: str | None) -> str:
    """The heading's unit goes to a cell that has none of its own."""
    if key in ANGLES:
        if unit and unit.lower() not in DEGREES:
            raise InputError(f"it is in degrees, not in {shown(unit)}. Convert the column.")
        return text.removesuffix("°")
    if unit is None:
        return text
    if key not in (*LENGTHS, *WITH_OWN_UNIT):
        raise InputError(f"it takes no unit, but its heading has {shown(unit)}. Remove that.")
    return text if split_unit(text)[1] else f"{text}{unit.translate(MICRO)}"


def _check_names(targets: list[Target]) -> None:
    """Some file systems take two names that differ in letter case for one."""
    lines: dict[str, int] = {}
    for target in targets:
        with about(f"line {target.line}"):
            limits.NAME_LENGTH.check(len(target.name))
            if not _FOLDER.fullmatch(target.name) or target.name.lower().endswith((".", ".csv")):
                raise InputError(f"{shown(target.name)} cannot name a folder. Use letters, digits, - and _.")
            first = lines.setdefault(target.name.casefold(), target.line)
            if first != target.line:
                raise InputError(f"{shown(target.name)} is the name of line {first} too. Rename one.")


def value_of(key: str, text: str, option: click.Parameter, unit: str | None) -> Any:
    """A cell as the value of its option. `unit` is the case's unit of length."""
    with about(key):
        plain = _in_case_unit(text, unit) if key in LENGTHS else text
        if key == "vary":
            plain = re.sub(r"[\s,;]+", ",", plain)
        try:
            if option.multiple:
                return tuple(option.type.convert(part, None, None) for part in plain.split(","))
            return option.type.convert(plain, None, None)
        except click.BadParameter as error:
            raise InputError(error.message) from None


def _in_case_unit(text: str, case_unit: str | None) -> str:
    """One length or several, with one unit after them."""
    numbers, unit = split_unit(text)
    if unit is None:
        return text
    return re.sub(r"[^,:]+", lambda number: repr(parse_length(f"{number[0]}{unit}", case_unit)), numbers)
