"""Rows of n or k as they were read, cleared of repeats and noise, and the notes on what was done to them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from parbic.errors import InputError

# A wavelength and the value there.
Point = tuple[float, float]

# Arithmetic in double precision leaves less than this of a zero, beside an index of order 1.
ROUNDED_ZERO = 1e-12
# A negative loss below this share of the largest loss is the noise of a measurement, and not another sign convention.
NOISE_SHARE = 1e-3
# Wavelengths that differ by less than this, relatively, are one that went through a conversion of units.
SAME_WAVELENGTH = 1e-12
# Values that differ by less than this, relatively, are one that was stored in single precision.
SAME_VALUE = 1e-6


@dataclass
class Notes:
    """Sentences on how data were read. The `doubts` are also given as a warning."""

    facts: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def say(self, fact: str) -> None:
        if fact not in self.facts:
            self.facts.append(fact)

    def doubt(self, doubt: str) -> None:
        if doubt not in self.doubts:
            self.doubts.append(doubt)


def counted(rows: int) -> str:
    return f"{rows} row{'s' * (rows != 1)}"


def as_loss(name: str, values: list[float], negated: bool, notes: Notes) -> list[float]:
    """A column of k or Im ε with parbic's sign, and with 0 for what noise made negative. Gain stays negative."""
    if negated and -min(values) > max(values):
        values = [0.0 - value for value in values]
        notes.say(f"The sign of {name} is reversed, so that it means loss.")
    lowest = min(values)
    if lowest >= 0 or -lowest > max(ROUNDED_ZERO, NOISE_SHARE * max(values)):
        return [value + 0.0 for value in values]
    note = notes.say if -lowest <= ROUNDED_ZERO else notes.doubt
    note(f"A negative {name} in {counted(sum(value < 0 for value in values))}, down to {lowest:.2g}, is taken as 0.")
    return [value if value > 0 else 0.0 for value in values]


def without_repeats(name: str, points: list[Point], notes: Notes, *, average: bool = False) -> list[Point]:
    """One point for each wavelength, in rising order. Values that differ are refused, unless they may be averaged."""
    groups: list[list[Point]] = []
    for point in sorted(points):
        if groups and math.isclose(point[0], groups[-1][0][0], rel_tol=SAME_WAVELENGTH):
            groups[-1].append(point)
        else:
            groups.append([point])
    merged = []
    for group in groups:
        wavelength = group[0][0]
        values = [value for _, value in group]
        if math.isclose(min(values), max(values), rel_tol=SAME_VALUE, abs_tol=ROUNDED_ZERO):
            merged.append(group[0])
        elif average:
            merged.append((wavelength, sum(values) / len(values)))
            notes.say("Where a wavelength has several values, their mean is taken.")
        else:
            raise InputError(f"{name} has two different values at the wavelength {wavelength:g}. Keep one.")
    if len(merged) < len(points) and not average:
        notes.say("Repeated rows count once.")
    return merged
