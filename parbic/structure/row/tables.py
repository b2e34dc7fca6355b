"""Scatterers and layers from tables of keys, as a case file gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from parbic.errors import InputError
from parbic.reading.values import about, canonical, choice, keywords
from parbic.structure.materials.given import REFERRING_KEYS, completed
from parbic.structure.materials.impedance import names_a_file
from parbic.structure.parameters import Template
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.shapes import SHAPES, Curve, Scatterer


def layer_from(position: int, entry: Mapping[str, Any], template: Template) -> Layer:
    name = entry.get("name")
    with about(layer_name(position, name[:100] if isinstance(name, str) and name.isprintable() else None)):
        table = keywords(entry, [field.name for field in fields(Layer)])
        if "material" not in table:
            raise InputError("material is missing. Add a line material = … to this layer.")
        return Layer(**template.resolved(table))


def scatterer_table(position: int, entry: Mapping[str, Any]) -> dict[str, Any]:
    """The entry under its proper keys, with the proper name of its shape."""
    with about(f"scatterer {position}"):
        given = [value for key, value in entry.items() if canonical(key) == "shape"]
        if not given:
            keywords(entry, sorted({"shape", "file", *(f.name for kind in SHAPES.values() for f in fields(kind))}))
            raise InputError(f'shape is missing. Add shape = "circle", or another of {", ".join(SHAPES)}.')
        name = choice("shape", given[0], SHAPES)
    with about(f"scatterer {position} ({name})"):
        keys = ["shape", *(field.name for field in fields(SHAPES[name])), *["file"] * (SHAPES[name] is Curve)]
        return keywords(entry, keys) | {"shape": name}


def scatterer_from(position: int, entry: Mapping[str, Any], template: Template) -> Scatterer:
    table = scatterer_table(position, entry)
    kind = SHAPES[name := table.pop("shape")]
    with about(f"scatterer {position} ({name})"):
        if "file" in table:
            raise InputError("file cannot be used in a case that is not itself a file. Give points instead.")
        for field in fields(kind):
            if field.default is MISSING and field.name not in table:
                raise InputError(f"{field.name} is missing. Add a line {field.name} = … to this scatterer.")
        return kind(**template.resolved(table))


def with_materials_completed(case: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The keywords of a `Grating`, with each name and file of a material looked up once and for all."""

    def entry(subject: str, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        keys = [key for key, value in given.items() if canonical(key) == "material" and isinstance(value, Mapping)]
        # A table that refers to nothing is checked later, where its scatterer has a name.
        with about(f"{subject}: material"):
            return {**given, **{key: completed(given[key], folder) for key in keys if _refers(given[key])}}

    result = dict(case)
    for kind in ("scatterer", "layer"):
        result[f"{kind}s"] = [entry(f"{kind} {i}", each) for i, each in enumerate(case[f"{kind}s"], 1)]
    if isinstance(case["host"], Mapping) and _refers(case["host"]):
        with about("host"):
            result["host"] = completed(case["host"], folder)
    return result


def _refers(material: Mapping[str, Any]) -> bool:
    if any(canonical(key) == "impedance" and names_a_file(value) for key, value in material.items()):
        return True
    return any(canonical(key) in REFERRING_KEYS or callable(value) for key, value in material.items())
