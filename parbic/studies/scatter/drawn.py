"""The mode of one random cell as users get it, and the limits that it may have to meet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from parbic.errors import InputError
from parbic.reading.measures import HERTZ, split_unit
from parbic.reading.values import about, choice, listed, real
from parbic.results.direction import Direction
from parbic.results.quantities import Given, Quantity, usual
from parbic.structure.row.grating import Grating
from parbic.studies.scatter.probing import Probe

ACCEPTED = ("wavelength", "frequency", "omega", "q")
# A window this many times above or below the line is a mistake in units.
FAR_OFF = 5.0


@dataclass(frozen=True)
class DrawnMode:
    """The mode of one random cell. Its fields are those of a `Mode`.

    Attributes:
        error: that of Re ω.
        solved: whether it comes from a full solve. If not, it and its errors come from the checked model.
    """

    omega: complex
    beta: float
    beta_lateral: float
    wavelength: float | None
    frequency: float | None
    linewidth: float
    quality_factor: float
    quality_factor_error: float
    quality_is_bound: bool
    error: float
    converged: bool
    solved: bool

    @classmethod
    def of(cls, probe: Probe, cell: Grating, direction: Direction, *, solved: bool) -> DrawnMode:
        decay = probe.decay
        is_bound = probe.decay_error > 0 and probe.decay_error >= abs(decay)
        if is_bound:
            decay = abs(decay) + probe.decay_error
        quality = probe.frequency / (2 * decay) if decay else math.inf
        quality_error = abs(quality * probe.decay_error / decay) if decay else 0.0
        along, lateral = direction.at(cell, probe.frequency)
        has_wavelength = cell.polarization or not cell.host.dispersive
        has_frequency = cell.unit or not cell.polarization
        return cls(
            omega=probe.omega,
            beta=along.real,
            beta_lateral=lateral,
            wavelength=Given("wavelength").from_omega(cell, probe.frequency) if has_wavelength else None,
            frequency=Given("frequency").from_omega(cell, probe.frequency) if has_frequency else None,
            linewidth=usual(cell).from_omega(cell, probe.frequency) / abs(quality),
            quality_factor=quality,
            quality_factor_error=math.inf if is_bound else quality_error,
            quality_is_bound=is_bound,
            error=probe.frequency_error,
            converged=probe.converged,
            solved=solved,
        )

    def estimate(self, name: str) -> tuple[float, float, float]:
        """One of the quantities that may have limits: the least that it can be, its value, and the most."""
        if name == "q":
            value = self.quality_factor
            least = value if self.quality_is_bound else value - self.quality_factor_error
            return least, value, value + self.quality_factor_error
        value = self.omega.real if name == "omega" else getattr(self, name)
        error = value * self.error / self.omega.real
        return value - error, value, value + error


@dataclass(frozen=True)
class Window:
    """The values of one quantity that are accepted, in the case's unit."""

    name: str
    low: float
    high: float

    def verdicts(self, mode: DrawnMode) -> tuple[bool, bool, bool]:
        """Whether the mode lies within it: by its value, surely, and possibly."""
        least, value, most = mode.estimate(self.name)
        surely = self.low <= least and most <= self.high
        return self.low <= value <= self.high, surely, self.low <= most and least <= self.high


def windows_of(grating: Grating, accept: Any, omega: float) -> tuple[Window, ...]:
    """From (low, high) by name. An end may be None, and a wavelength or a frequency may have its unit."""
    if accept is None:
        return ()
    if not isinstance(accept, Mapping):
        raise InputError('accept must give ranges by name, like {"wavelength": (1.54, 1.56), "q": (1e4, None)}.')
    with about("accept"):
        return tuple(_window(grating, choice("quantity", name, ACCEPTED), ends, omega) for name, ends in accept.items())


def _window(grating: Grating, name: str, given: Any, omega: float) -> Window:
    ends = listed(name, given, "(low, high)")
    if len(ends) != 2 or ends == [None, None]:
        raise InputError(f"{name} needs a low and a high end, of which one may be left open.")
    measures = [split_unit(end) if isinstance(end, str) else (end, None) for end in ends]
    units = {unit for _, unit in measures if unit}
    if len(units) > 1 or any(name != ("frequency" if unit in HERTZ else "wavelength") for unit in units):
        raise InputError(f"{name} cannot be in {' and '.join(sorted(units))}. Give one unit that fits it, or none.")
    quantity: Quantity = "wavelength" if name == "wavelength" else "frequency" if name == "frequency" else "omega"
    size = Given(quantity, min(units, default=None)).unit_size(grating)
    low, high = (
        open_end if end is None or end == open_end else real(name, end) * size
        for (end, _), open_end in zip(measures, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"the range of {name} must rise, but runs from {low:g} to {high:g}.")
    if name != "q":
        centre = Given(quantity).from_omega(grating, omega)
        if low > FAR_OFF * centre or high < centre / FAR_OFF:
            raise InputError(f"the range of {name} is far from the line at {centre:.6g}. Give its unit, as in 1550nm.")
    return Window(name, low, high)
