"""The optical data of one material: tables of n and k, or a formula for n, with their source.

Methods take ω = 2π/λ, with λ in the data's own unit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError
from parbic.reading.values import METRES, MICRO, about, choice, keywords, listed, pair, real, shown
from parbic.structure.materials.optics.formulas import FORMULAS, squared_index

Rows = tuple[tuple[float, float], ...]

# The fields that only tell a reader how the data were read.
REMARKS = ("reading", "doubt")
# A wavelength this near to an end of the data, relatively, is at that end.
END_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class OpticalData:
    """`n` and `k` hold rows (wavelength, value). A `formula` stands in for `n`, within its `range` of wavelengths.

    `unit` is that of the wavelengths. None means the case's own. `reading` says how the data were read, and `doubt`
    what the user was warned of. Those two change no number, so they take no part in comparisons.
    """

    source: str = ""
    unit: str | None = None
    formula: int | None = None
    coefficients: tuple[float, ...] = ()
    range: tuple[float, ...] = ()
    n: Rows = ()
    k: Rows = ()
    reading: str = ""
    doubt: str = ""

    @classmethod
    def of(cls, given: object) -> OpticalData:
        """From itself, or from the table of keys that a stored case holds."""
        if isinstance(given, OpticalData):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"data must be a table like {{ n = [[1.5, 2.0], [1.6, 1.9]] }}, not {shown(given)}.")
        with about("data"):
            return cls(**keywords(given, [field.name for field in fields(cls)]))

    def __post_init__(self) -> None:
        unit = None if self.unit is None else choice("unit", str(self.unit).translate(MICRO), METRES)
        given = listed("coefficients", self.coefficients, "[0, 0.7, 0.07]")
        coefficients = tuple(real("coefficients", each) for each in given)
        vars(self).update(unit=unit, coefficients=coefficients, n=_rows("n", self.n), k=_rows("k", self.k))
        vars(self).update({name: _one_line(getattr(self, name)) for name in ("source", *REMARKS)})
        if (self.formula is None) != bool(self.n):
            raise InputError("it needs exactly one of a table of n and a formula.")
        if self.formula is not None:
            if self.formula not in FORMULAS or unit != "um":
                raise InputError(f"formula must be from 1 to 9, for wavelengths in um, not {shown(self.formula)}.")
            vars(self).update(range=tuple(sorted(pair("range", self.range, "[shortest, longest]"))))
        else:
            vars(self).update(range=())
        if not 0 < self.wavelengths[0] < self.wavelengths[1]:
            raise InputError("its n and k have no range of wavelengths in common.")

    @cached_property
    def _identity(self) -> str:
        """A string keeps its hash, where a long tuple would compute it anew each time."""
        return repr([getattr(self, field.name) for field in fields(self) if field.name not in REMARKS])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OpticalData) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"<optical data from {self.wavelengths[0]:g} to {self.wavelengths[1]:g} {self.unit or 'case units'}>"

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def wavelengths(self) -> tuple[float, float]:
        """The shortest and the longest at which both n and k are known."""
        spans = [(rows[0][0], rows[-1][0]) for rows in (self.n, self.k) if rows]
        if self.range:
            spans.append((self.range[0], self.range[1]))
        return max(span[0] for span in spans), min(span[1] for span in spans)

    @cached_property
    def lossless(self) -> bool:
        return not any(value for _, value in self.k)

    @property
    def tabulated(self) -> bool:
        """Whether complex frequencies need it smoothed. A formula alone continues by itself."""
        return bool(self.n) or not self.lossless

    def covers(self, omega: float) -> bool:
        shortest, longest = self.wavelengths
        return shortest * (1 - END_SLACK) <= math.tau / omega <= longest * (1 + END_SLACK)

    def permittivity(self, omega: complex) -> complex:
        """The data themselves. A table is known beside the real axis only, to first order in Im ω."""
        if not self.tabulated:
            return squared_index(self.formula or 0, self.coefficients, math.tau / omega)
        wavelength = min(max(math.tau / omega.real, self.wavelengths[0]), self.wavelengths[1])
        if not omega.imag:
            return self._index(wavelength) ** 2
        step = -1j * omega.imag * wavelength / omega.real
        n, k = (curve and complex(curve(wavelength, 0) + step * curve(wavelength, 1)) for curve in self._curves)
        n = n or squared_index(self.formula or 0, self.coefficients, wavelength + step) ** 0.5
        return (n + 1j * (k or 0)) ** 2

    def _index(self, wavelength: float) -> complex:
        n, k = (curve and float(curve(wavelength, 0)) for curve in self._curves)
        first = squared_index(self.formula or 0, self.coefficients, wavelength) ** 0.5 if n is None else n
        return first + 1j * max(k or 0.0, 0.0)

    @cached_property
    def _curves(self) -> list[Callable[[float, int], Real] | None]:
        """Cubics that pass through the rows and never overshoot them, so that k stays positive."""
        from scipy.interpolate import PchipInterpolator

        with np.errstate(over="ignore"):
            return [PchipInterpolator(*np.array(rows).T) if rows else None for rows in (self.n, self.k)]

    @cached_property
    def omegas(self) -> Real:
        """The rising frequencies of the rows, and some more where a formula gives n."""
        low, high = self.wavelengths
        places = [wavelength for wavelength, _ in (*self.n, *self.k) if low <= wavelength <= high]
        places += np.geomspace(low, high, 2 if self.n else 200).tolist()[1:-1]
        return np.unique(math.tau / np.array([low, high, *places]))


def _one_line(text: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def _rows(name: str, given: object) -> Rows:
    items = listed(name, given, "[[wavelength, value], …]")
    limits.TABLE_ROWS.check(len(items))
    rows = sorted({pair(name, row, "[wavelength, value]") for row in items})
    if len(rows) == 1:
        raise InputError(f"{name} is known at one wavelength only. Give two or more, or a constant index.")
    for (wavelength, value), (following, _) in zip(rows, [*rows[1:], (math.inf, 0)], strict=False):
        if wavelength <= 0:
            raise InputError(f"a wavelength must be positive, not {wavelength:g}.")
        if wavelength == following:
            raise InputError(f"{name} has two different values at the wavelength {wavelength:g}. Keep one.")
        if value < 0:
            cure = " If the table is of n - ik, call the column -k, in columns or the file. Set noise to 0."
            doubt = cure if name == "k" else ""
            raise InputError(f"{name} is negative at the wavelength {wavelength:g}, which would be gain.{doubt}")
    return tuple(rows)
