"""A user's table of n and k, as a spreadsheet, an ellipsometer or the refractiveindex.info site saved it."""

from __future__ import annotations

import cmath
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from parbic import limits
from parbic.errors import InputError
from parbic.reading.spreadsheet import NUMBER, Row, cell_value, check_decimal_marks, first_data, is_data, split_rows
from parbic.reading.text import read_text
from parbic.reading.values import MICRO, MINUS_SIGNS, about
from parbic.structure.optics.database import parse_page
from parbic.structure.optics.page import OpticalData

# hc, in electronvolts times micrometres.
EV_MICROMETRES = 1.2398419843320026
# The words for each unit of the first column. Of two that match, the earlier counts.
_UNITS = {
    "per cm": r"cm\^?\(?-1\)?|1/cm|wavenumbers?",
    "eV": r"ev",
    "nm": r"nm|nanomet(?:er|re)s?",
    "um": r"um|microns?|micromet(?:er|re)s?",
    "angstrom": r"å|angstroms?|ångströms?",
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm",
    "m": r"m|met(?:er|re)s?",
}
# What a column holds, by its heading without a unit in brackets.
_ROLES = {
    "x": r"(?:photon.?|vacuum.?)?(?:wl|wvl|wave.*|lambda.*|λ.*|energy.*|wellenl.*|nm|um|ev|e|angstroms?|wl[ _].*)",
    "n": r"n|n'|n_?re(?:al)?|re(?:al)?[ _]?n|(?:refractive.?)?index(?: of refraction)?(?:,? n)?",
    "k": r"-?(?:k|kappa|κ|n''|n_?im(?:ag)?|im(?:ag)?[ _]?n|extinction.*)",
    "e1": r"<?(?:e|ε|eps|epsilon)_?(?:1|'|r|re|real)>?",
    "e2": r"<?(?:e|ε|eps|epsilon)_?(?:2|''|i|im|imag)>?",
}


def read_optical_table(path: Path) -> OpticalData:
    """The data in a table, or in a page of the database's YAML."""
    with about(path):
        text = read_text(path)
        data = parse_page(text) if re.search(r"^DATA:\s*$", text, re.M) else parse_table(text)
        return replace(data, source=data.source or f"The file {path.name}.")


def parse_table(text: str) -> OpticalData:
    """Without headings the columns are the wavelength, n and k. No row is ever skipped in silence."""
    rows, remarks = split_rows(text, limits.TABLE_ROWS)
    lines = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).translate(MICRO).casefold().split("\n")
    body = [row for row in rows if row[0] not in remarks]
    if (first := first_data(body)) is None:
        raise InputError("it has no rows of numbers. Write the wavelength, n and k on each line, with no units.")
    titles = [row for row in rows if row[0] < body[first][0]]
    header = next((row for row in reversed(titles) if _roles(row[1])), None)
    roles = _roles(header[1]) if header else _unnamed(body[first:], titles)
    unit = _unit([lines[number - 1] for number, _ in titles], lines[header[0] - 1] if header else "")
    negated = any(re.search(r"n ?- ?[ij] ?\*? ?k|(?:^|[\s,;|\"'])-k\b", lines[number - 1]) for number, _ in titles)
    columns: dict[str, list[tuple[float, float]]] = {"n": [], "k": []}
    check_decimal_marks([cells[c] for _, cells in body[first:] for c in roles.values() if c < len(cells)])
    width = len(header[1]) if header else len(roles)
    for row in body[first:]:
        # The database's own export lists n, and then k under a second heading.
        if again := not is_data(row[1]) and _roles(row[1]):
            roles, width = again, len(row[1])
            continue
        if any(map(NUMBER.fullmatch, row[1][width:])):
            raise InputError(
                f"line {row[0]} has more numbers than there are headings. Head the columns like wavelength,n,k. "
                "If commas are decimal marks, separate the columns with semicolons."
            )
        values = {role: cell_value(row, column) for role, column in roles.items()}
        if "e1" in values:
            index = cmath.sqrt(complex(values["e1"], values.get("e2", 0.0)))
            values |= {"n": index.real, "k": index.imag}
        if values["x"] <= 0:
            raise InputError(f"line {row[0]} has {values['x']:g} for the wavelength, which must be positive.")
        for name in columns.keys() & values.keys():
            columns[name].append((_wavelength(values["x"], unit), values[name]))
    if negated and all(k <= 0 for _, k in columns["k"]):
        columns["k"] = [(wavelength, abs(k)) for wavelength, k in columns["k"]]
    if not columns["n"]:
        raise InputError("it has no column for n. Head the columns like wavelength,n,k.")
    unit = {"eV": "um", "per cm": "um", "angstrom": "nm"}.get(unit or "", unit)
    return OpticalData(unit=unit, n=tuple(columns["n"]), k=tuple(columns["k"]))


def _roles(cells: list[str]) -> dict[str, int]:
    """The column of each quantity, if these cells are headings."""
    names = [
        re.sub(r"\s*[(\[].*|[()]", "", re.sub(r"^(re|im)\((n)\)", r"\1\2", c.translate(MICRO).casefold()))
        for c in cells
    ]
    found = {role: [i for i, n in enumerate(names) if re.fullmatch(pattern, n)] for role, pattern in _ROLES.items()}
    if found["n"]:
        del found["e1"], found["e2"]
    # A table may give both the wavelength and the energy, and its unit would then be in doubt.
    if not found["x"] or not any(found.get(role) for role in ("n", "k", "e1")):
        return {}
    if doubled := [cells[columns[1]] for columns in found.values() if len(columns) > 1]:
        raise InputError(f"the column {doubled[0]!r} repeats an earlier one's quantity. Keep one of the two.")
    return {role: columns[0] for role, columns in found.items() if columns}


def _unnamed(data: list[Row], titles: list[Row]) -> dict[str, int]:
    count = max(sum(map(bool, cells)) for _, cells in data)
    words = {cell.casefold() for _, cells in titles for cell in cells}
    if count > 3 or words & {"psi", "delta", "ψ", "δ"}:
        raise InputError(
            "it is not clear which columns are the wavelength, n and k. Name them in a line such as wavelength,n,k. "
            "If commas are decimal marks, separate the columns with semicolons."
        )
    last = [cell for cell in titles[-1][1] if cell] if titles else []
    if len(last) == count > 1 and any(re.fullmatch(each, cell.casefold()) for cell in last for each in _ROLES.values()):
        raise InputError(f"the headings {', '.join(last)} are not all understood. Write them as wavelength,n,k.")
    return dict(zip(("x", "e1", "e2") if "e1e2" in words else ("x", "n", "k"), range(count), strict=False))


def _unit(titles: list[str], header: str) -> str | None:
    """The unit in the headings, or else one that stands alone on a line above them, as an ellipsometer writes it."""
    for unit, pattern in _UNITS.items():
        if re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", header):
            return unit
    if re.search(r"energy", header):
        raise InputError("its energies have no unit. Head the column like energy (eV).")
    for unit, pattern in _UNITS.items():
        alone = rf"\W*(?:(?:wavelengths?|units?|wavelength units?)\W+(?:in\W+)?)?(?:{pattern})\W*"
        if any(re.fullmatch(alone, line) for line in titles):
            return unit
    return None


def _wavelength(value: float, unit: str | None) -> float:
    if unit in ("eV", "per cm"):
        return (EV_MICROMETRES if unit == "eV" else 1e4) / value
    return value / 10 if unit == "angstrom" else value
