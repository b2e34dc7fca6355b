"""The frequency, however it was given on the command line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from parbic.cli.values import parse_range, parse_real, parse_sweep
from parbic.errors import InputError
from parbic.reading.measures import split_unit
from parbic.reading.values import about
from parbic.results.quantities import Frequencies
from parbic.structure.row.grating import Grating


@dataclass(frozen=True)
class Frequency:
    """The texts of --omega, --frequency and --wavelength. Each command reads them as the kind of value it takes."""

    grating: Grating
    omega: str | None = None
    frequency: str | None = None
    wavelength: str | None = None

    @property
    def given(self) -> dict[str, str]:
        texts = {"omega": self.omega, "frequency": self.frequency, "wavelength": self.wavelength}
        return {name: text for name, text in texts.items() if text is not None}

    def as_value(self) -> dict[str, Any]:
        """One value, as the keyword of a study."""
        if any(":" in text for text in self.given.values()):
            raise InputError("This takes one frequency, not a range or a sweep.")
        return {name: values[0] for name, values in self._keyword(lambda text: [parse_real(text)]).items()}

    def as_range(self) -> dict[str, Any]:
        """LO:HI, as the keyword of a study."""
        return self._keyword(parse_range)

    def as_sweep(self) -> dict[str, Any]:
        """W or LO:HI:COUNT, evenly spaced in the quantity that was given, as the keyword of a study."""
        return self._keyword(lambda text: parse_sweep(text).tolist())

    def value(self) -> float:
        """A single ω."""
        return Frequencies.of(self.grating, **self.as_value()).one()

    def _keyword(self, parse: Callable[[str], Sequence[float]]) -> dict[str, Any]:
        if len(self.given) != 1:
            raise InputError("Give exactly one of --omega, --frequency and --wavelength.")
        [(name, text)] = self.given.items()
        with about(f"--{name}"):
            numbers, units = zip(*map(split_unit, text.split(":")), strict=True)
            named = set(filter(None, units))
            if len(named) > 1:
                raise InputError(f"{text!r} has two units. Use one for both ends.")
            values = parse(":".join(numbers))
            keyword = {name: [f"{value!r}{min(named)}" for value in values] if named else values}
            # Checked here, a complaint names the option.
            Frequencies.of(self.grating, **keyword).sweep()
        return keyword
