"""Which column of a table holds what, from its headings, the lines above them, and the keys `columns` and `unit`."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import NUMBER, Row
from parbic.reading.values import listed, shown
from parbic.structure.materials.optics.headings import LONGEST, UNITS, Heading, heading, is_measure, plain, unit_named
from parbic.structure.materials.optics.rows import Notes

CURE = 'Name the columns beside file, like columns = ["wavelength (nm)", "n", "k"].'
COMMAS = "If commas are decimal marks, separate the columns with semicolons."
COLUMNS = limits.Limit("columns in a material's table", 200, "Keep those of the wavelength, n and k.")
# A heading whose words are apart, in a file that spaces separate, has at most this many.
MOST_WORDS = 5
# So many characters of a title are searched for headings and units.
TITLE_LENGTH = 500
_SKIP = ("skip", "", "-")
# Words in a title which say that unnamed columns may be something else than n and k.
_OTHER_DATA = (
    r"\b(?:psi|delta|ψ|δ|eps\w*|ε\w*|e[12]|permittivity|dielectric (?:function|constant)s?|alpha|absorption)\b"
)
_SCALE_IN_WORDS = r"\b[nk]\b.*(?:multiplied|divided|scaled|units of|[x*] ?1(?:0|e))|^[x*]? ?(?:10\^|1e)[+-]?[0-9]+$"
# One letter, such as the m of metres, counts as a unit only where it is announced as one.
_ANY_UNIT = "|".join(unit.spellings for unit in reversed(UNITS.values()))
_UNIT_WORD = re.compile(rf"(?<![\w/])({_ANY_UNIT})(?![\w/])")
_ANNOUNCED = re.compile(
    r"^\W*$|\b(?:units?|vs\.?|versus|wavelengths?|lambda|λ|energy|energies)\W+(?:(?:in|is|are)\W+)*$"
)


@dataclass(frozen=True)
class Keys:
    """What the user said of a table. A column of None is left out."""

    columns: tuple[Heading | None, ...] | None = None
    unit: str | None = None

    @classmethod
    def of(cls, columns: object, unit: object) -> Keys:
        name = unit_named(unit) if isinstance(unit, str) and len(unit) <= LONGEST else None
        if unit is not None and name is None:
            raise InputError(f"unknown unit {shown(unit)}. The choices are: {', '.join(UNITS)}.")
        if columns is None:
            return cls(None, name)
        entries = columns.split(",") if isinstance(columns, str) else listed("columns", columns, '["wavelength", "n"]')
        COLUMNS.check(len(entries))
        return cls(tuple(map(_entry, entries)), name)


def _entry(entry: object) -> Heading | None:
    if isinstance(entry, str) and plain(entry) in _SKIP:
        return None
    if isinstance(entry, str) and (found := heading(entry)):
        return found
    raise InputError(
        f'columns has {shown(entry)}, which is not understood. Each entry is like "wavelength (nm)", "energy (eV)", '
        '"n", "k", "k (1e-3)", "-k", "e1", "e2", "alpha (1/cm)" or "skip".'
    )


def heading_cells(cells: list[str], width: int) -> list[str]:
    """The cells of a line as headings of so many columns, even if it is separated otherwise than the numbers."""
    filled = [cell for cell in cells if cell]
    if len(filled) == width or (len(filled) > 1 and all(map(heading, filled))):
        return cells
    joined = split_headings(filled)
    return joined if len(joined) == width or len(filled) == 1 else cells


def split_headings(cells: list[str]) -> list[str]:
    """The words of the cells, joined again wherever several make one heading."""
    words = re.findall(r"(?:[^\s,;|(\[]| ?[(\[][^()\[\]]*[)\]])+", " ".join(cells)[:TITLE_LENGTH])
    joined = []
    while words:
        counts = range(min(MOST_WORDS, len(words)), 0, -1)
        count = next((each for each in counts if heading(" ".join(words[:each]))), 1)
        joined.append(" ".join(words[:count]))
        words = words[count:]
    return joined


def is_header(cells: list[str]) -> bool:
    """Whether the cells name both a spectral axis and an optical constant."""
    return {each.is_axis for each in map(heading, cells) if each} == {True, False}


def layout(titles: list[Row], data: list[Row], keys: Keys, notes: Notes) -> list[Heading | None]:
    """A heading for each column, with its unit where any is known. None marks a column that is left out."""
    width = max(_width(cells) for _, cells in data)
    COLUMNS.check(max(width, *(len(cells) for _, cells in titles or data)))
    lines = [plain(" ".join(cells))[:TITLE_LENGTH] for _, cells in titles]
    place = _header_place(titles, width)
    names = [] if place is None else _names(titles[place:], width, notes)
    if keys.columns is not None:
        headings = _from_keys(keys.columns, names, notes)
    elif place is not None:
        headings = _from_names(names, data, notes)
    else:
        headings = _from_order(lines, width, notes)
    others = [line for i, line in enumerate(lines) if i != place]
    scaled = [line for line in others if re.search(_SCALE_IN_WORDS, line)]
    if scaled and not any(each and each.scale for each in headings):
        notes.doubt(
            f'The line {shown(scaled[0])} may give a scale, and none is used. State it in columns, like "k (1e-3)".'
        )
    headings = [_with_unit(each, others, keys, notes) if each and each.is_axis else each for each in headings]
    if any(re.search(r"\bn ?- ?[ij] ?[*x]? ?[kκ]", line) for line in lines):
        headings = [replace(each, negated=True) if each and each.quantity == "k" else each for each in headings]
    return headings


def _width(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _header_place(titles: list[Row], width: int) -> int | None:
    """The last line that names the columns, or else the last that seems to, having one known name among its cells."""
    partly = None
    for place in reversed(range(len(titles))):
        if _tag([plain(" ".join(titles[place][1]))]):
            break
        cells = heading_cells(titles[place][1], width)
        if is_header(cells):
            return place
        named = any(heading(cell) and not is_measure(cell) for cell in cells)
        if partly is None and named and _width(cells) == width and not any(map(NUMBER.fullmatch, cells)):
            partly = place
    return partly


def _names(lines: list[Row], width: int, notes: Notes) -> list[str]:
    """The headings in the first of these lines, each with what a row of units below it adds."""
    names = heading_cells(lines[0][1], width)
    for number, cells in lines[1:]:
        if not any(character.isalnum() for cell in cells for character in cell):
            continue
        if not any(is_measure(cell) for cell in cells if cell):
            notes.doubt(f"Line {number}, below the headings, is not understood and is left out.")
            continue
        filled = [cell for cell in cells if cell]
        if len(cells) < _width(names) and not (len(filled) == 1 and unit_named(filled[0].strip("()[]"))):
            raise InputError(
                f"it is not clear to which columns the units in line {number} belong. Give each one a cell."
            )
        units = [*cells, *[""] * len(names)]
        names = [_with_measure(name, unit) for name, unit in zip(names, units, strict=False)]
    return names


def _with_measure(name: str, unit: str) -> str:
    known = heading(name)
    repeated = known and known.unit and known.unit == unit_named(unit.strip("()[]"))
    return f"{name} ({unit})" if unit and not repeated else name


def _from_keys(columns: tuple[Heading | None, ...], names: list[str], notes: Notes) -> list[Heading | None]:
    """An entry with no unit or scale of its own takes that of the file's heading."""
    headings: list[Heading | None] = []
    for entry, name in zip(columns, [*names, *[""] * len(columns)], strict=False):
        own = heading(name)
        if entry is None:
            pass
        elif own and (own.quantity == entry.quantity or (own.is_axis and entry.is_axis and not entry.unit)):
            if entry.unit is None and entry.scale is None:
                entry = replace(own, negated=own.negated or entry.negated)
            elif entry.scale is None and entry.unit == own.unit:
                entry = replace(entry, scale=own.scale)
            elif entry.unit is None:
                entry = replace(entry, unit=own.unit)
            elif own.unit not in (None, entry.unit):
                notes.doubt(f"The heading {name!r} is overruled by columns.")
        elif own:
            notes.doubt(f"The heading {name!r} is overruled by columns.")
        elif entry.scale is None and re.search(r"10|1e|%", plain(name)):
            notes.doubt(f'The heading {shown(name)} may hold a scale. State it in columns, like "k (1e-3)" or "k (1)".')
        headings.append(entry)
    notes.say("The columns are named by the key columns.")
    return headings


def _from_names(names: list[str], data: list[Row], notes: Notes) -> list[Heading | None]:
    headings = [heading(name) for name in names]
    found = {each.quantity for each in headings if each}
    complete = is_header(names) and (found >= {"n", "k"} or found >= {"e1", "e2"})
    for column, name in enumerate(names):
        cells = [row[column] for _, row in data if column < len(row) and row[column]]
        if headings[column] or not (name or cells) or (not name and _counts(cells)):
            continue
        fault = f"the heading {name[:LONGEST]!r}, which is not understood" if name else "no heading"
        numeric = any(map(NUMBER.fullmatch, cells))
        if not is_header(names) or (numeric and not complete):
            raise InputError(f"column {column + 1} has {fault}, so it is not clear what it holds. {CURE}")
        notes.doubt(f'Column {column + 1} has {fault}, and is left out. To confirm that, call it "skip" in columns.')
    return headings


def _counts(cells: list[str]) -> bool:
    """Whether a column only numbers the rows."""
    return any(cells == [str(i) for i in range(first, first + len(cells))] for first in (0, 1))


def _tag(lines: list[str]) -> str | None:
    """The word by which an ellipsometer's export names its columns."""
    tags = (re.search(r"(?:^|^units?\b.*\W)(nk|e1e2)\W*$", line) for line in lines)
    return next((tag[1] for tag in tags if tag), None)


def _from_order(lines: list[str], width: int, notes: Notes) -> list[Heading | None]:
    tag = _tag(lines)
    if width > 3 or (not tag and any(re.search(_OTHER_DATA, line) for line in lines)):
        raise InputError(f"it is not clear which columns are the wavelength, n and k. {CURE} {COMMAS}")
    if not tag:
        notes.say("It has no headings, so the columns are taken in the usual order.")
    unread = [line for line in lines if not unit_named(line.strip("()[]"))]
    if unread and not tag:
        notes.doubt(f"The line {shown(unread[-1])} is taken for a title, since it names no columns. {CURE}")
    quantities = ("wavelength", "e1", "e2") if tag == "e1e2" else ("wavelength", "n", "k")
    return [Heading(quantity) for quantity in quantities[: 3 if tag else width]]


def _with_unit(axis: Heading, lines: list[str], keys: Keys, notes: Notes) -> Heading:
    """The key `unit` comes first, then the heading, and then a line above it."""
    if keys.unit:
        if axis.unit not in (None, keys.unit):
            notes.doubt(f"The key unit = {keys.unit!r} overrules the {axis.unit} of the heading.")
        notes.say("The unit is given by the key unit.")
    unit = keys.unit or axis.unit or _unit_in_titles(lines)
    if unit is None and axis.quantity == "wavenumber":
        notes.doubt('Its wavenumbers have no unit, and are taken in 1/cm. To confirm that, add unit = "1/cm".')
        unit = "1/cm"
    if unit is None:
        if axis.quantity != "wavelength":
            raise InputError(f'its {axis.quantity} has no unit. Add one beside file, like unit = "eV" or "THz".')
        notes.doubt(
            'It names no unit, so its wavelengths are taken in the case\'s. State it beside file, like unit = "nm".'
        )
        return axis
    if axis.unit is None and axis.quantity not in ("wavelength", UNITS[unit].quantity):
        raise InputError(f"its {axis.quantity} cannot be in {unit}. {CURE}")
    return replace(axis, quantity=UNITS[unit].quantity, unit=unit)


def _unit_in_titles(lines: list[str]) -> str | None:
    """A unit that a title announces, as in "vs. eV". That of a quantity, as in "100 nm thick", is passed over."""
    announced = set()
    mentioned = set()
    for line in lines:
        for match in _UNIT_WORD.finditer(line):
            before = line[: match.start()]
            alone = not re.search(r"\w", before + line[match.end() :])
            if _ANNOUNCED.search(before) and (alone or (len(match[1]) > 1 and re.search(r"\w", before))):
                announced.add(unit_named(match[1]))
            elif len(match[1]) > 1 and not re.search(r"[0-9]\W*$", before):
                mentioned.add(unit_named(match[1]))
    if len(announced) > 1 or (mentioned and not announced):
        units = " and ".join(sorted(map(str, announced or mentioned)))
        raise InputError(
            f'its titles mention {units}, so its unit is not clear. State it beside file, like unit = "nm".'
        )
    return announced.pop() if announced else None
