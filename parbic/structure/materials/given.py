"""Any material, from the ways in which a user may give one."""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, cast

from parbic.errors import InputError
from parbic.reading.values import choice, keywords, shown
from parbic.structure.materials.constants import short
from parbic.structure.materials.functions import Function
from parbic.structure.materials.impedance import Impedance, with_file_read
from parbic.structure.materials.light import Dielectric, measured
from parbic.structure.materials.porous import POROUS_KEYS, Porous
from parbic.structure.materials.sound import Fluid, Solid
from parbic.structure.materials.sound_table import NAMED, sound_name

__all__ = [
    "Dielectric",
    "Fluid",
    "Impedance",
    "Material",
    "MaterialLike",
    "Porous",
    "Solid",
    "Substance",
    "as_material",
    "completed",
    "credits",
    "describe_material",
]

NAMES = ("hard", "soft", "host")
FLUID_KEYS = ("density", "bulk_modulus", "sound_speed", "viscosity", "prandtl", "heat_ratio")
SOLID_KEYS = ("density", "sound_speed", "shear_speed")
DIELECTRIC_KEYS = ("permittivity", "index", "permeability", "lorentz", "drude", "file", "columns", "unit", "data")
# The keys that are replaced by the data to which they refer.
REFERRING_KEYS = ("name", "file", "data", "columns", "unit")
KEYS = tuple(dict.fromkeys((*FLUID_KEYS, *SOLID_KEYS, *POROUS_KEYS, "impedance", *DIELECTRIC_KEYS, "name", "source")))

# A material that is given by its constants.
Substance: TypeAlias = Fluid | Solid | Porous | Impedance | Dielectric
Material: TypeAlias = Substance | Literal["hard", "soft", "host"]
MaterialLike: TypeAlias = Substance | str | Mapping[str, Any]


def as_material(value: object) -> Material:
    """A material from itself, from its name, or from a table of its constants."""
    if isinstance(value, Substance):
        return value
    if isinstance(value, str):
        try:
            return cast(Material, choice("material", value, NAMES))
        except InputError as error:
            example = f'name = "{value}"' if sound_name(value) or "/" in value else "density = 4.0, bulk_modulus = 1.0"
            raise InputError(f"{error} Or give a table, like {{ {example} }}.") from None
    if not isinstance(value, Mapping):
        raise InputError(
            f'a material is a table of constants like {{ density = 4.0, bulk_modulus = 1.0 }}, or "hard", "soft" or '
            f'"host", not {shown(value)}.'
        )
    table = completed(value, Path())
    if table.keys() & set(POROUS_KEYS):
        return Porous(**_exactly(table, POROUS_KEYS, "a porous medium"))
    if "impedance" in table:
        return Impedance(**_exactly(table, ("impedance",), "an impedance wall"))
    if table.keys() & set(DIELECTRIC_KEYS):
        if table.keys() - {*DIELECTRIC_KEYS, "name"} or ("name" in table and "data" not in table):
            raise InputError(f"{', '.join(table)} mix sound with light. Keep the keys of one of them.")
        return Dielectric(**table)
    known = NAMED.get(sound_name(str(table.get("name"))) or "", {})
    if (shear := (known | table).get("shear_speed")) is None:
        return Fluid(**table)
    if isinstance(shear, int | float) and shear == 0:
        return Fluid(**{key: each for key, each in (known | table).items() if key not in ("shear_speed", "name")})
    if others := table.keys() - {*SOLID_KEYS, "name", "source"}:
        raise InputError(f"a solid takes density, sound_speed and shear_speed, but not {min(others)}.")
    return Solid(**table)


def _exactly(table: dict[str, Any], keys: tuple[str, ...], what: str) -> dict[str, Any]:
    if others := table.keys() - set(keys):
        raise InputError(f"{what} takes {', '.join(keys)}, but not {min(others)}.")
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"{missing[0]} is missing. For {what}, give {', '.join(keys)}.")
    return table


def completed(given: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """A material's keys with all that they refer to, so that they need no file, database or table from now on."""
    table = {key: Function.of(each) if callable(each) else each for key, each in keywords(given, KEYS).items()}
    if "impedance" in table:
        return table | {"impedance": with_file_read(table["impedance"], folder)}
    if table.keys() & set(POROUS_KEYS):
        return table
    name = table.get("name")
    if isinstance(name, str) and (plain := sound_name(name)) and table.keys() & set(REFERRING_KEYS) == {"name"}:
        replaced = "sound_speed" if "bulk_modulus" in table else None
        return {key: each for key, each in NAMED[plain].items() if key != replaced} | table
    if referring := {key: table.pop(key) for key in REFERRING_KEYS if key in table}:
        found = measured(folder, **referring)
        return table | {key: each for key, each in found.items() if each is not None}
    return table


def credits(material: Material) -> str | None:
    """Its name, its source and how its table was read, if it has a source."""
    if isinstance(material, str | Porous | Impedance):
        return None
    if isinstance(material, Dielectric):
        data = material.data
        sentences = [data.source, data.reading, data.doubt] if data else []
    else:
        sentences = [material.source or "", _replaced(material)]
    text = " ".join(filter(None, sentences))
    return f"{material.name or 'A material'}: {text}" if text else None


def _replaced(material: Fluid | Solid) -> str:
    """The handbook is not to be credited with a value that the user put in place of its own."""
    known = NAMED.get(material.name or "", {})
    if material.source != known.get("source"):
        return ""
    keys = [key for key in SOLID_KEYS if key in known and not _is_near(getattr(material, key), known[key])]
    return f"The case gives its own {' and '.join(keys)}." if keys else ""


def _is_near(value: object, listed: float) -> bool:
    """A fluid's sound speed comes back from its bulk modulus, with rounding."""
    return isinstance(value, int | float | complex) and cmath.isclose(value, listed)


def describe_material(material: Material) -> str:
    """A few words for a legend."""
    if isinstance(material, str):
        return material
    if material.name:
        return material.name
    if isinstance(material, Porous):
        return f"porous, φ = {short(material.porosity)}, σ = {short(material.flow_resistivity)}"
    if isinstance(material, Impedance):
        return "Z from a table" if isinstance(material.impedance, tuple) else f"Z = {short(material.impedance)}"
    if not isinstance(material, Dielectric):
        shear = f", shear {short(material.shear_speed)}" if isinstance(material, Solid) else ""
        return f"ρ = {short(material.density)}, c = {short(material.sound_speed)}{shear}"
    if material.permittivity is None:
        return "measured n and k"
    if material.lorentz or material.drude:
        return (
            f"ε = {short(material.permittivity)}"
            + " + Lorentz" * bool(material.lorentz)
            + " + Drude" * bool(material.drude)
        )
    return f"n = {short(material.index)}" + f", μ = {short(material.permeability)}" * (material.permeability != 1)
