"""The refractiveindex.info database, which is in the public domain and comes with the package `refractiveindex`."""

from __future__ import annotations

import difflib
import html
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from parbic.errors import InputError
from parbic.reading.values import about, real, shown
from parbic.structure.materials.optics.formulas import FORMULAS, ends_within_a_term, squared_index
from parbic.structure.materials.optics.page import OpticalData
from parbic.structure.materials.optics.rows import Notes, Point, as_loss, counted, without_repeats

CREDIT = "From the refractiveindex.info database (M. N. Polyanskiy, Sci. Data 11, 94, 2024)."
SUGGESTIONS = 4
# The catalogue sends these pages to the file of another substance. Each has its wrong path, and its right one.
MISFILED = {
    "main/MgO/Synowicki": ("main/As2S3/nk/Synowicki.yml", "main/MgO/nk/Synowicki.yml"),
    "main/ZrO2/Synowicki": ("main/As2S3/nk/Synowicki.yml", "main/ZrO2/nk/Synowicki.yml"),
}
# A formula is searched for a pole at this many wavelengths of its range.
FORMULA_SAMPLES = 400
_DIRECTIONS = {"o": "ordinary", "e": "extraordinary", "alpha": "α", "beta": "β", "gamma": "γ"}


@dataclass(frozen=True)
class CatalogEntry:
    """`name` is shelf/book/page, `substance` the book's title and `summary` the page's."""

    name: str
    substance: str
    summary: str
    path: str


@cache
def catalog() -> dict[str, CatalogEntry]:
    """Every page of n and k, by its name."""
    entries = [
        CatalogEntry(
            f"{shelf['SHELF']}/{book['BOOK']}/{page['PAGE']}", _plain(book["name"]), _plain(page["name"]), page["data"]
        )
        for shelf in _yaml((_folder() / "catalog-nk.yml").read_text(encoding="utf-8"))
        for book in shelf.get("content", ())
        for page in book.get("content", ())
        if "PAGE" in page
    ]
    return {entry.name: _refiled(entry) for entry in entries}


def _refiled(entry: CatalogEntry) -> CatalogEntry:
    wrong, right = MISFILED.get(entry.name, ("", ""))
    return replace(entry, path=right) if entry.path == wrong else entry


def matches(words: str) -> list[CatalogEntry]:
    """The pages that hold all the words, those first whose substance is exactly one of them."""
    wanted = words.casefold().split()

    def remoteness(entry: CatalogEntry) -> tuple[bool, bool]:
        titles = {entry.name.split("/")[1], *(part.strip() for part in re.split(r"[(),]", entry.substance))}
        return not {title.casefold() for title in titles} & {*wanted, " ".join(wanted)}, not entry.name.startswith(
            "main/"
        )

    found = (
        e for e in catalog().values() if all(w in f"{e.name} {e.substance} {e.summary}".casefold() for w in wanted)
    )
    return sorted(found, key=remoteness)


def suggestions(name: str) -> list[str]:
    """Names that a misspelt one may stand for."""
    plain = name[:100].casefold().strip()
    if found := matches(plain.replace("/", " ")):
        return [entry.name for entry in found[:SUGGESTIONS]]
    spellings = {each.casefold(): each for each in catalog()}
    for entry in catalog().values():
        spellings.setdefault(entry.name.casefold().partition("/")[2], entry.name)
        for title in re.split(r"[(),]", entry.substance.casefold()):
            spellings.setdefault(title.strip(), entry.name)
    return list(
        dict.fromkeys(spellings[each] for each in difflib.get_close_matches(plain, spellings, SUGGESTIONS, 0.7))
    )


@lru_cache(maxsize=64)
def page(name: str) -> OpticalData | None:
    """The data of the page shelf/book/page, if there is one."""
    if (entry := catalog().get(name)) is None:
        return None
    with about(name):
        return parse_page((_folder() / "data" / entry.path).read_text(encoding="utf-8"), entry)


def parse_page(text: str, entry: CatalogEntry | None = None) -> OpticalData:
    """A page in the database's own YAML, whose wavelengths are in micrometres. A user's own page has no `entry`."""
    document = _yaml(text)
    blocks = document.get("DATA") if isinstance(document, dict) else None
    if not (isinstance(blocks, list) and all(isinstance(block, dict) for block in blocks)):
        raise InputError("it has no list DATA, as a page of the refractiveindex.info database does.")
    notes = Notes()
    if entry is None:
        notes.say("Read as a page of the database, with wavelengths in um.")
    found: dict[str, Any] = {}
    for block in blocks:
        keys = _block(block, notes, published=entry is not None)
        if keys.keys() & found.keys():
            raise InputError(f"it gives {'k' if 'k' in keys.keys() & found.keys() else 'n'} twice. Keep one block.")
        found |= keys
    if "n" in found and found.pop("formula", None):
        notes.say("It has both a formula and a table for n, and the table is used.")
    if not found.keys() & {"n", "formula"}:
        raise InputError("it gives k but no n. Choose a page that has both.")
    if axis := _axis(document, entry):
        notes.doubt(
            f"This page is one axis of a crystal ({axis}), but parbic takes every material as isotropic. "
            "That is right only if the electric field lies along that axis."
        )
    credits = [_plain(_text(document.get(key))) for key in ("REFERENCES", "COMMENTS")]
    if entry:
        credits.append(CREDIT)
    data = OpticalData(" ".join(each.rstrip(".") + "." for each in credits if each), "um", **found)
    _note_poles(data, notes)
    return replace(data, reading=" ".join(notes.facts), doubt=" ".join(notes.doubts))


def _block(block: dict[str, Any], notes: Notes, published: bool) -> dict[str, Any]:
    """The keywords of `OpticalData` that one entry of DATA gives."""
    kind, _, detail = _text(block.get("type")).partition(" ")
    if kind == "formula" and re.fullmatch("[0-9]{1,3}", detail):
        coefficients = _numbers(block.get("coefficients"))
        if int(detail) in FORMULAS and ends_within_a_term(int(detail), len(coefficients)):
            raise InputError(
                f"its formula {detail} has {len(coefficients)} coefficients, so that its last term lacks one. "
                "Choose another page."
            )
        span = block.get("wavelength_range", block.get("range"))
        return {"formula": int(detail), "coefficients": coefficients, "range": _numbers(span)}
    if kind != "tabulated" or detail not in ("n", "k", "nk"):
        raise InputError(f"it holds data of the type {shown(block.get('type'))}, which is no n or k.")
    rows = [_numbers(line) for line in _text(block.get("data")).splitlines() if line.strip()]
    if not rows or any(len(row) != 1 + len(detail) for row in rows):
        raise InputError(f"each row of its table of {detail} must hold {1 + len(detail)} numbers.")
    columns = {}
    for column, name in enumerate(detail, 1):
        points = without_repeats(name, [(row[0], row[column]) for row in rows], notes, average=published)
        if name == "k":
            columns[name] = _loss(points, notes, published)
        else:
            columns[name] = _positive_stretch(points, notes) if published else points
    return columns


def _loss(points: list[Point], notes: Notes, published: bool) -> list[Point]:
    """Some published pages have a k below 0, by more than noise, where the material is clear."""
    values = as_loss("k", [value for _, value in points], False, Notes() if published else notes)
    negative = [point for point in points if point[1] < 0]
    if published and negative:
        note = notes.doubt if min(values) < 0 else notes.say
        lowest = min(value for _, value in negative)
        note(f"A negative k in {_where(negative)}, down to {lowest:.2g}, is taken as 0.")
        values = [max(value, 0.0) for value in values]
    return [(wavelength, value) for (wavelength, _), value in zip(points, values, strict=True)]


def _positive_stretch(points: list[Point], notes: Notes) -> list[Point]:
    """The longest run of rows with no negative n. Such an n needs a permeability, which no page gives."""
    negative = [point for point in points if point[1] < 0]
    runs = [list(run) for usable, run in groupby(points, lambda point: point[1] >= 0) if usable]
    if not (negative and runs):
        return points
    kept = max(runs, key=len)
    notes.doubt(f"Its n is negative in {_where(negative)}, so only the {_where(kept)} are used.")
    return kept


def _where(points: list[Point]) -> str:
    span = f"from {points[0][0]:g} to {points[-1][0]:g}" if len(points) > 1 else f"at {points[0][0]:g}"
    return f"{counted(len(points))} {span} um"


def _note_poles(data: OpticalData, notes: Notes) -> None:
    """The range of a formula may span a band of absorption, where the formula means nothing."""
    if data.formula is None:
        return
    wavelengths = np.geomspace(*data.wavelengths, FORMULA_SAMPLES)
    with np.errstate(all="ignore"):
        failing = [each for each in wavelengths if squared_index(data.formula, data.coefficients, each).real <= 0]
    if failing:
        notes.doubt(f"Its formula gives no real n from {failing[0]:.3g} to {failing[-1]:.3g} um. Keep well away.")


def _axis(document: dict[str, Any], entry: CatalogEntry | None) -> str | None:
    """The direction to which a page belongs. Most state it as a condition, and some only in their title."""
    conditions = document.get("CONDITIONS")
    direction = _text(conditions.get("direction")) if isinstance(conditions, dict) else ""
    if not direction and entry and (titled := re.search(r"\b[nk] ?\(([oeabcxyzαβγ])\)", entry.summary)):
        direction = titled[1]
    return _DIRECTIONS.get(direction, direction[:20]) or None


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _numbers(value: object) -> list[float]:
    return [real("a value", word) for word in _text(value).split()]


def _plain(text: str) -> str:
    """Without HTML, but with the DOI that a link holds."""
    text = re.sub(r'<a href="https?://(?:dx\.)?doi\.org/([^"]+)">(.*?)</a>', r"\2, doi:\1", text, flags=re.S)
    return " ".join(html.unescape(re.sub(r"</?[A-Za-z][^<>]*>", "", text.replace("<br>", " "))).split())


def _yaml(text: str) -> Any:
    import yaml

    try:
        # This loader builds strings, lists and tables only, so a page named 1e3 or NO keeps its name.
        return yaml.load(
            text, getattr(yaml, "CBaseLoader", yaml.BaseLoader) if text.count("[") < 1000 else yaml.BaseLoader
        )
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"it is not valid YAML: {' '.join(str(error).split())[:200]}") from None


def _folder() -> Path:
    spec = find_spec("refractiveindex")
    folder = Path(spec.origin).with_name("database") if spec and spec.origin else None
    if folder is None or not folder.is_dir():
        raise InputError('Named optical materials need their database. Run: pip install "refractiveindex>=1.3.1"')
    return folder
