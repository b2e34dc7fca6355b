"""The refractiveindex.info database, which is in the public domain and comes with the package `refractiveindex`."""

from __future__ import annotations

import difflib
import html
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from parbic.errors import InputError
from parbic.reading.values import about, real, shown
from parbic.structure.optics.page import OpticalData

CREDIT = "From the refractiveindex.info database (M. N. Polyanskiy, Sci. Data 11, 94, 2024)."
SUGGESTIONS = 4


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
    return {entry.name: entry for entry in entries}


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
        return parse_page((_folder() / "data" / entry.path).read_text(encoding="utf-8"), CREDIT)


def parse_page(text: str, credit: str = "") -> OpticalData:
    """A page in the database's own YAML, whose wavelengths are in micrometres."""
    document = _yaml(text)
    found: dict[str, Any] = {}
    blocks = document.get("DATA") if isinstance(document, dict) else None
    if not (isinstance(blocks, list) and all(isinstance(block, dict) for block in blocks)):
        raise InputError("it has no list DATA, as a page of the refractiveindex.info database does.")
    for block in blocks:
        kind, _, detail = _text(block.get("type")).partition(" ")
        if kind == "formula" and detail.isdigit():
            span = block.get("wavelength_range", block.get("range"))
            found |= {
                "formula": int(detail),
                "coefficients": _numbers(block.get("coefficients")),
                "range": _numbers(span),
            }
        elif kind == "tabulated" and detail in ("n", "k", "nk"):
            rows = [_numbers(line) for line in _text(block.get("data")).splitlines() if line.strip()]
            if any(len(row) != 1 + len(detail) for row in rows):
                raise InputError(f"each row of its table of {detail} must hold {1 + len(detail)} numbers.")
            found |= {name: _column(rows, i, bool(credit)) for i, name in enumerate(detail, 1)}
        else:
            raise InputError(f"it holds data of the type {shown(block.get('type'))}, which is no n or k.")
    if "n" in found:
        found.pop("formula", None)
    if not found.keys() & {"n", "formula"}:
        raise InputError("it gives k but no n. Choose a page that has both.")
    notes = [_plain(_text(document.get(key))) for key in ("REFERENCES", "COMMENTS")]
    return OpticalData(" ".join(note.rstrip(".") + "." for note in (*notes, credit) if note), "um", **found)


def _column(rows: list[list[float]], column: int, published: bool) -> list[tuple[float, float]]:
    """Some published pages repeat a wavelength where two instruments overlap, or have a k just below 0 by noise."""
    if not published:
        return [(row[0], row[column]) for row in rows]
    values = defaultdict(list)
    for row in rows:
        values[row[0]].append(row[column])
    return [(wavelength, max(sum(each) / len(each), 0.0)) for wavelength, each in values.items()]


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
