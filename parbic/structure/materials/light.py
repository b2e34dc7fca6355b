"""Materials for light, in the user's units. Time goes as exp(−iωt), and ω = 2π/λ in vacuum."""

from __future__ import annotations

import cmath
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.reading.text import named_path
from parbic.reading.values import METRES, about, listed, number, real, shown
from parbic.structure.materials.constants import (
    Constant,
    ConstantLike,
    constant,
    derived,
    excess,
    is_real,
    shown_keys,
    value_at,
    varies,
    warn_of_gain,
)
from parbic.structure.materials.optics import database
from parbic.structure.materials.optics.oscillators import Oscillators
from parbic.structure.materials.optics.page import OpticalData
from parbic.structure.materials.optics.table_file import read_optical_table
from parbic.structure.materials.sound_table import sound_suggestions


@dataclass(frozen=True, init=False, repr=False)
class Dielectric:
    """A material for light. Give one of `permittivity`, `index`, `name` and `file`. Loss is Im ε > 0.

    Args:
        permittivity: the relative ε, as a number or a function of complex ω.
        permeability: the relative μ, as a number or a function of complex ω.
        index: the refractive index n + ik, as a number or a function of complex ω.
        lorentz: rows [s, ω₀, γ], each of which adds s ω₀² / (ω₀² − ω² − iγω) to the permittivity.
        drude: [ω_p, γ], which adds −ω_p² / (ω² + iγω). With either, the permittivity is 1 unless it is given.
        name: a page of the refractiveindex.info database, like "main/SiO2/Malitson".
        file: a table of the wavelength, n and optionally k, as text, .xlsx, a SOPRA file or the database's YAML.
        columns: what each column of the file holds, like ["wavelength (nm)", "n", "skip", "k (1e-3)"].
        unit: the unit of the file's wavelengths or energies, such as "nm", "eV" or "1/cm".
        data: the table itself, as a stored case holds it.

    Example:
        >>> round(parbic.Dielectric(name="main/SiO2/Malitson").index_at(1550, "nm").real, 6)
        1.444024
    """

    permittivity: Constant | None
    permeability: Constant
    lorentz: tuple[tuple[float, ...], ...] = ()
    drude: tuple[float, ...] = ()
    name: str | None = None
    data: OpticalData | None = None

    def __init__(
        self,
        permittivity: ConstantLike | None = None,
        permeability: ConstantLike = 1.0,
        *,
        index: ConstantLike | None = None,
        lorentz: Sequence[Sequence[float]] = (),
        drude: Sequence[float] = (),
        name: str | None = None,
        file: str | os.PathLike[str] | None = None,
        columns: Sequence[str] | None = None,
        unit: str | None = None,
        data: OpticalData | Mapping[str, Any] | None = None,
    ) -> None:
        vars(self).update(permeability=constant("permeability", permeability))
        vars(self).update(measured(Path(), name, file, data, columns, unit))
        rows = listed("lorentz", lorentz, "[[s, ω₀, γ], …]")
        limits.OSCILLATORS.check(len(rows))
        vars(self).update(lorentz=tuple(_term("lorentz", row, "[s, ω₀, γ]") for row in rows))
        vars(self).update(drude=_term("drude", drude, "[ω_p, γ]") if listed("drude", drude, "[ω_p, γ]") else ())
        terms = bool(self.lorentz or self.drude)
        given = (permittivity is not None) + (index is not None)
        if self.data and (given or terms or self.permeability != 1):
            raise InputError("name and file give the whole material, so they go with no other key.")
        if given > 1 or not (given or terms or self.data):
            raise InputError("a dielectric needs exactly one of permittivity and index, or a name or a file.")
        if index is not None:
            permittivity = derived(lambda n, mu: n**2 / mu, constant("index", index), self.permeability)
        value = None if self.data else constant("permittivity", 1.0 if permittivity is None else permittivity, True)
        vars(self).update(permittivity=value)
        if self.has_gain:
            warn_of_gain(self, "Im permittivity > 0, Im index > 0, Im permeability > 0, or terms with s, γ > 0")

    @property
    def index(self) -> Constant:
        """Of a material that has no terms and no data. For the others, use `index_at`."""
        if self.permittivity is None or self.lorentz or self.drude:
            raise InputError("The index of this material depends on the wavelength. Use index_at(wavelength, unit).")
        return derived(_index, self.permittivity, self.permeability)

    def index_at(self, wavelength: float, unit: str | None = None) -> complex:
        """n + ik at a vacuum wavelength. Data need its `unit`, and terms take it in the unit of their own 2π/ω."""
        omega = math.tau / real("wavelength", wavelength)
        self.require_covered(omega, unit)
        return _index(self.permittivity_at(omega, unit), value_at(self.permeability, omega))

    @property
    def dispersive(self) -> bool:
        return bool(self.data or self.lorentz or self.drude) or varies(self.permittivity, self.permeability)

    @property
    def lossless(self) -> bool:
        if self.data:
            return self.data.lossless
        return is_real(self.permittivity or 1, self.permeability) and not self.oscillators.widths.any()

    @property
    def has_gain(self) -> bool:
        terms = self.oscillators
        gaining = np.any(terms.weights * terms.widths < 0) or np.any(terms.widths < 0)
        return excess(self.permittivity or 1) < 0 or excess(self.permeability) < 0 or bool(gaining)

    @cached_property
    def oscillators(self) -> Oscillators:
        """The Lorentz and Drude terms. Internal."""
        rows = [(s * centre**2, centre, width) for s, centre, width in self.lorentz]
        rows += [(self.drude[0] ** 2, 0.0, self.drude[1])] if self.drude else []
        return Oscillators(0.0, *np.array([row for row in rows if row[0]]).reshape(-1, 3).T)

    def data_scale(self, unit: str | None) -> float:
        """What turns ω in the case's unit into ω in the unit of the data. Internal."""
        if unit not in METRES:
            raise InputError(
                f'{self.name or "its table"} needs the unit of length. Add a line such as unit = "um" at the top.'
            )
        return METRES[(self.data and self.data.unit) or unit] / METRES[unit]

    def require_covered(self, omega: float, unit: str | None) -> None:
        """Refuse a frequency outside the data. Internal."""
        if self.data and not self.data.covers(omega * (scale := self.data_scale(unit))):
            low, high = (end * scale for end in self.data.wavelengths)
            doubt = "" if self.data.unit else ' If the table has another unit, state it beside file, like unit = "nm".'
            raise InputError(
                f"the wavelength {math.tau / omega:.8g} {unit} lies outside the data of {self.name or 'a table'}, "
                f"which run from {low:.8g} to {high:.8g} {unit}.{doubt}"
            )

    def permittivity_at(self, omega: complex, unit: str | None) -> complex:
        """Internal. A table serves real frequencies only."""
        if self.data:
            return self.data.permittivity(omega * self.data_scale(unit))
        terms = complex(self.oscillators(omega)) if self.lorentz or self.drude else 0
        return value_at(self.permittivity or 1, omega) + terms

    def table(self) -> dict[str, Any]:
        """The keys of a case file. Internal."""
        keys = {f.name: value for f in fields(self) if (value := getattr(self, f.name))}
        return {key: value for key, value in keys.items() if not (self.data and key == "permeability")}

    __repr__ = shown_keys


def measured(
    folder: Path | None,
    name: object = None,
    file: object = None,
    data: object = None,
    columns: object = None,
    unit: object = None,
) -> dict[str, Any]:
    """The keys `name` and `data`, with the data looked up or read where they are not given."""
    if name is not None and not (isinstance(name, str) and name.isprintable()):
        raise InputError(f'name must be text in quotes, like "main/SiO2/Malitson", not {shown(name)}.')
    if file is not None:
        if name is not None or data is not None:
            raise InputError("give a name or a file, not both.")
        path = named_path(os.fspath(file) if isinstance(file, os.PathLike) else file, folder)
        return _newly_read(path.name, read_optical_table(path, columns, unit))
    if columns is not None or unit is not None:
        raise InputError(
            "columns and unit say how to read a file, so they go with file. A case's unit goes at its top."
        )
    if data is not None or name is None:
        return {"name": name, "data": None if data is None else OpticalData.of(data)}
    if (page := database.page(name.strip())) is None:
        raise unknown_name(name.strip())
    return _newly_read(name.strip(), page)


def _newly_read(name: str, data: OpticalData) -> dict[str, Any]:
    if data.doubt:
        warnings.warn(f"{name}: {data.doubt}", ParbicWarning, stacklevel=4)
    return {"name": name, "data": data}


def unknown_name(name: str) -> InputError:
    close = ", ".join(map(repr, [*sound_suggestions(name), *database.suggestions(name)]))
    hint = f" Did you mean {'one of ' * (', ' in close)}{close}?" if close else ""
    return InputError(f"no material is named {shown(name)}.{hint} `parbic materials WORD` searches the names.")


def _index(permittivity: complex, permeability: complex) -> complex:
    # Adding 0j turns −0.0 into 0.0, which keeps a metal's root above the real axis.
    return number("index", cmath.sqrt(permittivity + 0j) * cmath.sqrt(permeability + 0j))


def _term(key: str, given: object, form: str) -> tuple[float, ...]:
    values = listed(key, given, form if key == "drude" else f"[{form}, …], with two pairs of brackets,")
    with about(key):
        if len(values) != form.count(",") + 1:
            raise InputError(f"each term is {form}, not {shown(given)}.")
        term = tuple(real("a value", value) for value in values)
        if term[-2] <= 0 or max(map(abs, term)) > 1e30:
            raise InputError(f"in {form}, the frequency must be positive and no value above 1e30, not {shown(given)}.")
    return term
