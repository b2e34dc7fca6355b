"""Case files: a `Grating` as TOML."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.files.outline import read_outline
from parbic.reading.text import named_path, read_text, tidy
from parbic.reading.values import MINUS_SIGNS, about, canonical, keywords, shown
from parbic.structure.materials.optics.page import REMARKS
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import shape_name
from parbic.structure.row.tables import scatterer_table, with_materials_completed

TOP_KEYS = ("period", "lattice", "polarization", "unit", "parameters", "host", "layer", "scatterer")
# A string or a comment, inside which nothing is to be corrected; or else any one character.
_TOKEN = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[^\x00-\x7f]""")
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')
_HEADER = re.compile(r"^[ \t]*(\[\[?)[ \t]*(scatterer|layer)s?(?=[ \t]*(?:\]\]|\.))", re.I | re.M)
# What a line that is not TOML usually has wrong with it.
_SLIPS = (
    (r"\\", "Write a path with / or in single quotes."),
    (r"=\s*[-+]?\d+,\d", "Use a decimal point, not a comma."),
    (r"\d\s*[ij]\b", 'Put a complex number in quotes, like "1-0.05i".'),
    (r"(?<!\d)\.\d|\d\.(?!\d)", "Put a digit on both sides of a decimal point, like 0.5 or 1.0."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\de]", "Write a number without a unit; any consistent units work."),
    (r"=\s*[^\W\d]", 'Put a name in quotes, like shape = "circle".'),
    (r"(?i)^\s*\[scatterer", "Start each scatterer with [[scatterer]], in double brackets."),
    (r"(?i)^\s*\[layer", "Start each layer with [[layer]], in double brackets."),
)


def load(path: str | os.PathLike[str]) -> Grating:
    """Read a case file. An `InputError` names the file, the key and the cure.

    Args:
        path: the case file, in TOML.

    Returns:
        The row that it describes.

    Example:
        >>> parbic.load("examples/discs.toml").period
        1.0
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a case file, not {shown(path)}.")
    file = Path(os.path.expanduser(path))
    with about(file):
        return loads(read_text(file), file.parent)


def loads(text: str, folder: Path | None = None) -> Grating:
    """Read the text of a case file. It may name other files only if `folder` says where they are."""
    table = keywords(_parse(tidy(text)), TOP_KEYS)
    entries = _entries(table, "scatterer", limits.SCATTERERS)
    films = _entries(table, "layer", limits.LAYERS)
    for section in (table.get("host"), *entries, *films):
        keys = list(section) if isinstance(section, dict) else []
        for key in keys:
            # A host that is read from a file may give that file's unit.
            of_file = canonical(key) == "unit" and section is table.get("host") and "file" in map(canonical, keys)
            if canonical(key) in ("period", "lattice", "polarization", "unit") and not of_file:
                raise InputError(f"{key} stands inside a table. Move it to the top, above the first [ line.")
    if "period" not in table:
        raise InputError("period is missing. Add a line such as period = 1.0 at the top.")
    scatterers = [_with_outline(i, entry, folder) for i, entry in enumerate(entries, 1)]
    others = {key: table[key] for key in ("lattice", "polarization", "parameters", "unit") if key in table}
    parts = {"scatterers": scatterers, "layers": films, "host": table.get("host") or None}
    return Grating(table["period"], **with_materials_completed(parts, folder), **others)


def dumps(grating: Grating) -> str:
    """A case file that needs no other file and reads back as an equal grating, with its parameters."""
    given = grating.template.table if grating.parameters else vars(grating)
    lines = [f"period = {_toml(given['period'])}"]
    if grating.lattice:
        lines.append(f"lattice = {_toml(given['lattice'])}")
    lines += [f"{key} = {_toml(value)}" for key in ("polarization", "unit") if (value := getattr(grating, key))]
    if grating.parameters:
        lines += ["", "[parameters]"]
        for name, each in grating.template.parameters.items():
            lines.append(f"{_key(name)} = {_toml(each if len(_assignments(each)) > 1 else each.value)}")
    lines += ["", "[host]", *_assignments(given["host"] or grating.host)]
    for layer in given["layers"]:
        lines += ["", "[[layer]]", *_assignments(layer)]
    for shape in given["scatterers"]:
        named = [] if isinstance(shape, Mapping) else [f"shape = {_toml(shape_name(shape))}"]
        lines += ["", "[[scatterer]]", *named, *_assignments(shape)]
    return "\n".join(lines) + "\n"


def without_remarks(text: str) -> str:
    """The text of `dumps` without the remarks on how tables were read, which change no number."""
    return re.sub(rf", (?:{'|'.join(REMARKS)}) = {_STRING}|({_STRING})", lambda match: match[1] or "", text)


def _assignments(item: Any) -> list[str]:
    item = item.table() if hasattr(item, "table") else item
    if isinstance(item, Mapping):
        return [f"{_key(key)} = {_toml(value)}" for key, value in item.items() if value is not None]
    ordered = sorted(fields(item), key=lambda field: field.kw_only is True)
    values = ((field, getattr(item, field.name)) for field in ordered)
    return [f"{field.name} = {_toml(value)}" for field, value in values if value != field.default]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    """Rows stay one to a line, which TOML libraries do not offer."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if is_dataclass(value) or isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, tuple | list):
        if value and isinstance(value[0], tuple | list):
            return "[\n" + "".join(f"    {_toml(row)},\n" for row in value) + "]"
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, complex):
        return f'"{value.real!r}{value.imag:+}i"'
    # For printable text, JSON's quoting is TOML's.
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else repr(value)


def _parse(text: str) -> dict[str, Any]:
    text = _TOKEN.sub(lambda match: match[1] or match[0].translate(MINUS_SIGNS).translate(_QUOTES), text)
    # Headers that differ in spelling would make separate lists, and the scatterers would lose their order.
    text = _HEADER.sub(lambda match: match[1] + match[2].lower(), text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[-1] if place is None else text.split("\n")[int(place[1]) - 1]
        line = line.split("#")[0].strip()[:80]
        cure = next((cure for pattern, cure in _SLIPS if re.search(pattern, line)), "Write each line as key = value.")
        if "overwrite" in str(error):
            cure = "Give each key once, and start each scatterer with [[scatterer]] and each layer with [[layer]]."
        raise InputError(f"{line!r} is not valid TOML: {str(error)[:200]}. {cure}") from None
    except (RecursionError, ValueError):
        raise InputError(
            "its brackets nest too deeply or a number is too long. Check that it is a case file."
        ) from None


def _entries(table: dict[str, Any], key: str, limit: limits.Limit) -> list[dict[str, Any]]:
    entries = table.get(key, [])
    entries = [entries] if isinstance(entries, dict) else entries
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise InputError(f"{key} must be a table. Start each one with a line [[{key}]].")
    limit.check(len(entries))
    return entries


def _with_outline(position: int, entry: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """A scatterer's table, with the points of the file that it names."""
    table = scatterer_table(position, entry)
    if table["shape"] == "curve":
        with about(f"scatterer {position} (curve)"):
            if ("file" in table) == ("points" in table):
                raise InputError('give exactly one of file = "outline.csv" and points = [[x, y], …].')
            if "file" in table:
                table["points"] = read_outline(named_path(table.pop("file"), folder))
    return table
