"""The frequency, however it was given on the command line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from parbic.arrays import Real
from parbic.cli.values import parse_range, parse_real, parse_sweep
from parbic.errors import InputError
from parbic.reading.values import about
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

    def value(self) -> float:
        """A single ω."""
        if any(":" in text for text in self.given.values()):
            raise InputError("This takes one frequency, not a range or a sweep.")
        return self._omegas(lambda text: [parse_real(text)])[0]

    def range(self) -> tuple[float, float]:
        """LO:HI, as ascending ω."""
        low, high = sorted(self._omegas(parse_range))
        return low, high

    def sweep(self) -> Real:
        """W or LO:HI:COUNT, evenly spaced in the quantity that was given and in its order."""
        return np.array(self._omegas(lambda text: parse_sweep(text).tolist()))

    def _omegas(self, parse: Callable[[str], Any]) -> list[float]:
        if len(self.given) != 1:
            raise InputError("Give exactly one of --omega, --frequency and --wavelength.")
        [(name, text)] = self.given.items()
        with about(f"--{name}"):
            omegas = [self.grating.resolve_omega(**{name: value}) for value in parse(text)]
            for end in (omegas[0], omegas[-1]):
                self.grating.wavenumber(end)
        return omegas
