"""Search the named materials, and describe one."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.reading.values import shown
from parbic.structure.materials.given import Dielectric, Substance, as_material
from parbic.structure.materials.light import unknown_name
from parbic.structure.materials.optics import database
from parbic.structure.materials.optics.continuation import MeasuredIndex
from parbic.structure.materials.optics.page import OpticalData
from parbic.structure.materials.sound_table import NAMED, sound_name


@dataclass(frozen=True)
class NamedMaterial:
    """A material that a case may name. Its data are read when they are first asked for.

    Attributes:
        name: what goes in `{ name = … }`, or the path of a table.
        summary: a few words on what it is.

    Example:
        >>> parbic.materials("water")[0].material.density
        998.2
    """

    name: str
    summary: str
    _file: bool = False

    @cached_property
    def material(self) -> Substance:
        """The `Dielectric`, `Fluid` or `Solid`."""
        found = as_material({"file" if self._file else "name": self.name})
        assert not isinstance(found, str)
        return found

    @property
    def source(self) -> str:
        """Who measured it, and where that is published."""
        own = self.material
        return (own.data and own.data.source if isinstance(own, Dielectric) else own.source) or ""

    @property
    def reading(self) -> str:
        """How its table was read, and what was in doubt. Empty if there is nothing to say."""
        return f"{self._data.reading} {self._data.doubt}".strip() if self._data else ""

    @property
    def unit(self) -> str | None:
        """That of `wavelength`. It is None for sound, and for a table that names none."""
        return self._data.unit if self._data else None

    @cached_property
    def wavelength(self) -> Real:
        """The rising wavelengths of the data, from one end of their range to the other. Empty for sound."""
        return math.tau / self._data.omegas[::-1] if self._data else np.zeros(0)

    @cached_property
    def index(self) -> Complex:
        """n + ik at those wavelengths."""
        own = self.material
        unit = self.unit or "m"
        return np.array([own.index_at(each, unit) for each in self.wavelength if isinstance(own, Dielectric)], complex)

    @property
    def _data(self) -> OpticalData | None:
        return self.material.data if isinstance(self.material, Dielectric) else None

    @property
    def _table(self) -> MeasuredIndex | None:
        """Its index, if a table gives any part of it."""
        return MeasuredIndex(self._data) if self._data and self._data.tabulated else None


def materials(words: str | os.PathLike[str] = "") -> list[NamedMaterial]:
    """The named materials whose name or description holds all these words, the likeliest first.

    Args:
        words: such as "gold johnson". A whole name, or the path of a table, gives that material alone.

    Returns:
        The matches. With none, an `InputError` suggests other spellings.

    Example:
        >>> [gold] = parbic.materials("main/Au/Johnson")
        >>> round(float(gold.wavelength[-1]), 3), gold.unit
        (1.937, 'um')
    """
    if not isinstance(words, str | os.PathLike):
        raise InputError(f"materials takes words to search for, not {shown(words)}.")
    text = os.fspath(words).strip()
    if entry := database.catalog().get(text):
        return [_named(entry)]
    if Path(text).suffix and os.path.isfile(os.path.expanduser(text)):
        return [NamedMaterial(text, "a table", True)]
    limits.NAME_LENGTH.check(len(text))
    wanted = text.casefold().split()
    names = [name for name in NAMED if name == sound_name(text) or all(word in name for word in wanted)]
    sound = [
        NamedMaterial(name, f"for sound: {NAMED[name]['source'].partition('. ')[0]}")
        for name in sorted(names, key=lambda name: name != sound_name(text))
    ]
    found = sound + [_named(entry) for entry in database.matches(text)]
    if not found:
        raise unknown_name(text)
    return found


def _named(entry: database.CatalogEntry) -> NamedMaterial:
    return NamedMaterial(entry.name, f"{entry.substance}: {entry.summary}")
