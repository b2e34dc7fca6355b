"""A wall that reacts locally, by its impedance: a number, a function of ω, or a table. Time goes as exp(−iωt)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError, ParbicWarning
from parbic.reading.values import about, keywords, listed, number, positive, real, shown
from parbic.structure.materials.constants import Constant, ConstantLike, constant, value_at, warn_of_gain
from parbic.structure.materials.functions import Function
from parbic.structure.materials.impedance_file import read_impedance
from parbic.structure.materials.optics.continuation import MeasuredIndex
from parbic.structure.materials.optics.page import OpticalData

# The frequency, the resistance and the reactance, by rising frequency.
Rows: TypeAlias = tuple[tuple[float, float, float], ...]
ROW = "[frequency, resistance, reactance]"
# The reactance of a real wall falls with the frequency but near its poles. One that rises between this share of its
# rows is likely to be in the other sign convention.
MOSTLY = 0.75


@dataclass(frozen=True, init=False, repr=False)
class Impedance:
    """A locally reacting wall, such as a liner. Loss is Re Z > 0. A spring has Im Z > 0, and a mass has Im Z < 0.

    Args:
        impedance: Z, the pressure over the velocity into the wall, in units of the host's ρc. It is a number, a
            function of complex ω, rows of [frequency, resistance, reactance], or {"file": "liner.csv"}.
            The frequency of a row is in cycles per unit time.

    Example:
        >>> parbic.Impedance("2+1i").impedance
        (2+1j)
    """

    impedance: Constant | Rows

    name: ClassVar[None] = None
    source: ClassVar[None] = None

    def __init__(self, impedance: ConstantLike | Sequence[Sequence[float]] | Real) -> None:
        given = with_file_read(impedance, Path())
        vars(self).update(impedance=_rows(given) if isinstance(given, list | tuple | np.ndarray) else _constant(given))
        if self.has_gain:
            warn_of_gain(self, "Re impedance > 0")

    @property
    def dispersive(self) -> bool:
        return isinstance(self.impedance, tuple | Function)

    @property
    def lossless(self) -> bool:
        return not isinstance(self.impedance, Function) and not any(self._resistances)

    @property
    def has_gain(self) -> bool:
        return min(self._resistances, default=0) < 0

    @property
    def _resistances(self) -> list[float]:
        if isinstance(self.impedance, tuple):
            return [resistance for _, resistance, _ in self.impedance]
        return [] if isinstance(self.impedance, Function) else [self.impedance.real]

    @cached_property
    def measured(self) -> MeasuredIndex | None:
        """Its table, which is joined and continued to complex ω just as one of n + ik is. Internal."""
        if not isinstance(self.impedance, tuple):
            return None
        rows = self.impedance[::-1]
        resistances = tuple((1 / frequency, resistance) for frequency, resistance, _ in rows)
        reactances = tuple((1 / frequency, reactance) for frequency, _, reactance in rows)
        return MeasuredIndex(_SignedColumns(n=resistances, k=reactances))

    def at(self, omega: complex) -> complex:
        """Z. A table is known beside the real axis only, to first order in Im ω. Internal."""
        if not isinstance(self.impedance, tuple):
            return value_at(self.impedance, omega)
        assert self.measured is not None
        on_axis = self.measured.tabulated_part(omega.real)
        return on_axis.value + 1j * on_axis.slope * omega.imag / omega.real

    def require_covered(self, omega: float) -> None:
        """Refuse a frequency outside its table. Internal."""
        if self.measured and not self.measured.data.covers(omega):
            low, high = (end / math.tau for end in self.measured.omega_range)
            raise InputError(
                f"the table of an impedance covers the frequencies from {low:.8g} to {high:.8g}, but not "
                f"{omega / math.tau:.8g}. Choose one within it, or extend the table."
            )

    def table(self) -> dict[str, Any]:
        """The keys of a case file. Internal."""
        return {"impedance": self.impedance}

    def __repr__(self) -> str:
        return f"Impedance({shown(self.impedance) if isinstance(self.impedance, tuple) else repr(self.impedance)})"


class _SignedColumns(OpticalData):
    """Rows of (1/frequency, value) that are checked already. Unlike n and k, they may be negative."""

    def __post_init__(self) -> None:
        """There is nothing left to check."""


def names_a_file(given: object) -> bool:
    return isinstance(given, Mapping) and "function" not in given


def with_file_read(given: Any, folder: Path | None) -> Any:
    """An impedance as it was given, with the rows of its file in place of the name."""
    if not names_a_file(given):
        return given
    with about("impedance"):
        return read_impedance(keywords(given, ("file",)).get("file"), folder)


def _constant(given: object) -> Constant:
    if callable(given) or isinstance(given, Mapping):
        return constant("impedance", given)
    value = number("impedance", given)
    _check_size(value)
    return value


def _check_size(impedance: complex) -> None:
    least, most = limits.IMPEDANCES
    size = math.hypot(impedance.real, impedance.imag)
    if not least <= size <= most:
        raise InputError(
            f"impedance = {impedance:g} is outside {least:g} to {most:g} in size. It is in units of the host's ρc. "
            f'Beyond that range, write "{"soft" if size < least else "hard"}".'
        )


def _rows(given: object) -> Rows:
    items = listed("impedance", given, f"[{ROW}, …]")
    limits.TABLE_ROWS.check(len(items))
    with about("impedance"):
        rows = sorted({_row(item) for item in items})
        if len(rows) < 2:
            raise InputError("a table needs two frequencies or more. For one value, give a number.")
        for (frequency, *_), (following, *_) in pairwise(rows):
            if frequency == following:
                raise InputError(f"it has two different values at the frequency {frequency:g}. Keep one.")
    if np.mean(np.diff([reactance for *_, reactance in rows]) > 0) > MOSTLY:
        message = (
            "The reactance in the table of an impedance rises with the frequency. parbic's sign convention is "
            "exp(-iωt), in which it falls: a spring is positive, and a mass negative. If the table is for exp(+iωt), "
            "change the sign of the reactance."
        )
        warnings.warn(message, ParbicWarning, stacklevel=4)
    return tuple(rows)


def _row(given: Any) -> tuple[float, float, float]:
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise InputError(f'each row must be {ROW}, not {shown(given)}. One complex number is written like "2+1i".')
    frequency = real("frequency", constant("frequency", positive("frequency", given[0])))
    resistance = real("resistance", given[1])
    reactance = real("reactance", given[2])
    _check_size(complex(resistance, reactance))
    return frequency, resistance, reactance
