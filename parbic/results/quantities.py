"""ω from a wavelength or a frequency, and back again in the unit that the user gave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError
from parbic.reading.measures import HERTZ, split_unit
from parbic.reading.values import METRES, about, number, positive
from parbic.structure.row.grating import Grating

Quantity = Literal["omega", "wavelength", "frequency"]
Numbers = TypeVar("Numbers", float, Real)


@dataclass(frozen=True)
class Given:
    """The terms in which a question was put. Tables and figures answer in them.

    Attributes:
        quantity: what stood for the frequency.
        unit: the unit that was written after it, such as "nm" or "kHz". None stands for the case's own.
        angle: θ in degrees, where it was given in place of β.
        azimuth: φ in degrees, which goes with it.
    """

    quantity: Quantity = "omega"
    unit: str | None = None
    angle: float | None = None
    azimuth: float = 0.0

    def to_omega(self, grating: Grating, value: float | str) -> float:
        return grating.resolve_omega(**{self.quantity: positive(self.quantity, value) * self.unit_size(grating)})

    def from_omega(self, grating: Grating, omega: Numbers) -> Numbers:
        """Real ω as this quantity in this unit."""
        at_one = self.to_omega(grating, 1.0)
        return at_one / omega if self.quantity == "wavelength" else omega / at_one

    def unit_size(self, grating: Grating) -> float:
        """The unit, in those of the case. Hertz take the unit of time of a case of sound for the second."""
        if self.unit is None:
            return 1.0
        if self.unit in HERTZ:
            return HERTZ[self.unit]
        if grating.unit is None:
            raise InputError(
                f"A wavelength in {self.unit} needs the case's unit of length. Name the unit that its lengths are in, "
                'with a line such as unit = "m" or unit = "um" at its top, or give a plain number.'
            )
        return METRES[self.unit] / METRES[grating.unit]

    def unit_name(self, grating: Grating) -> str:
        """The unit as people read it. It is empty where the case names none."""
        if self.quantity == "wavelength":
            return "" if grating.unit is None else length_name(self.unit or grating.unit)
        if self.quantity == "frequency":
            return self.unit or ("Hz" if grating.polarization or grating.unit == "m" else "")
        if grating.polarization and grating.unit:
            return f"rad/{length_name(grating.unit)}"
        return "rad/s" if grating.unit == "m" else ""

    def in_cycles(self, grating: Grating) -> Given:
        """Itself, or in place of ω the grating's `usual` quantity."""
        return usual(grating) if self.quantity == "omega" else self


def usual(grating: Grating) -> Given:
    """The wavelength for light and the frequency for sound, in the case's units."""
    return Given("wavelength" if grating.polarization else "frequency")


def length_name(unit: str) -> str:
    return unit.replace("um", "µm")


@dataclass(frozen=True)
class Frequencies:
    """Whichever of a function's `omega`, `wavelength` and `frequency` it was called with. It is false for none.

    A wavelength or a frequency may be a text with a unit, like "1550nm". `given` has the unit of the first.
    """

    grating: Grating
    given: Given
    values: Any

    @classmethod
    def of(cls, grating: Grating, omega: Any = None, wavelength: Any = None, frequency: Any = None) -> Frequencies:
        offered: dict[Quantity, Any] = {"omega": omega, "wavelength": wavelength, "frequency": frequency}
        named = [name for name, value in offered.items() if value is not None]
        if not named:
            return cls(grating, Given(), None)
        if len(named) > 1:
            raise InputError("Give exactly one of omega, frequency and wavelength.")
        [quantity] = named
        values = offered[quantity]
        values = values.tolist() if isinstance(values, np.ndarray) else values
        first = values[0] if _is_list(values) and values else values
        return cls(grating, _measure(quantity, first)[0], values)

    def __bool__(self) -> bool:
        return self.values is not None

    @property
    def several(self) -> bool:
        return _is_list(self.values)

    def one(self) -> float:
        """A single ω."""
        if self.several:
            raise InputError(f"Give one {self.given.quantity}, not a range or a list.")
        return self._omegas()[0]

    def range(self) -> tuple[float, float]:
        """The low and the high end of a range of ω. In the quantity that was given, it must rise too."""
        name = self.given.quantity
        if self and not (self.several and len(self.values) == 2):
            raise InputError(f"Give {name} as a range: a low and a high value.")
        ends = self._omegas()
        low, high = reversed(ends) if name == "wavelength" else ends
        if low >= high:
            first, last = (self.given.from_omega(self.grating, end) for end in ends)
            raise InputError(f"The range of {name} must rise, but runs from {first:g} to {last:g}.")
        return low, high

    def sweep(self) -> Real:
        """ω for one value or for a flat list of them, in their order."""
        return np.array(self._omegas())

    def _omegas(self) -> list[float]:
        if not self:
            raise InputError("Give exactly one of omega, frequency and wavelength.")
        values = self.values if self.several else [self.values]
        if not values:
            raise InputError(f"{self.given.quantity} holds no value. Give at least one.")
        limits.SWEEP.check(len(values))
        measures = [_measure(self.given.quantity, value) for value in values]
        if len({given.unit is None for given, _ in measures}) > 1:
            raise InputError(f"Give a unit with every {self.given.quantity}, or with none.")
        omegas = [given.to_omega(self.grating, value) for given, value in measures]
        for end in (min(omegas), max(omegas)):
            self.grating.wavenumber(end)
        return omegas


def guess_of_omega(grating: Grating, near: Any) -> tuple[complex, Given]:
    """`near` where ω is the unknown: a complex ω, or a wavelength or a frequency with its unit, like "1.55um"."""
    if _is_list(near):
        raise InputError("near is a guess of ω here, and so one number. The lateral wavenumber goes with beta, as B,C.")
    with about("near"):
        text, unit = split_unit(near) if isinstance(near, str) else (near, None)
        if unit is not None:
            given = Given("frequency" if unit in HERTZ else "wavelength", unit)
            return given.to_omega(grating, text), given
    return number("near", near), Given()


def _is_list(values: Any) -> bool:
    return isinstance(values, list | tuple | range)


def _measure(quantity: Quantity, value: Any) -> tuple[Given, Any]:
    """A value's unit, and the value without it."""
    if not isinstance(value, str):
        return Given(quantity), value
    with about(quantity):
        text, unit = split_unit(value)
    if unit is not None and quantity != (fitting := "frequency" if unit in HERTZ else "wavelength"):
        raise InputError(f"{value!r} is a {fitting}. Give it as {fitting}, not as {quantity}.")
    return Given(quantity, unit), text
