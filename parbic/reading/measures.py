"""A wavelength or a frequency that is written with its unit, like 1550nm or 4.5 kHz."""

from __future__ import annotations

import re

from parbic.errors import InputError
from parbic.reading.values import METRES, MICRO, shown

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_BY_LOWER_CASE = {name.lower(): name for name in (*METRES, *HERTZ)}
# By their letter case these would be millihertz and megametres, which no one is likely to mean.
_MISLEADING = ("mHz", "Mm")
# The letters after the last digit. A lone i or j is that of a complex number.
_SUFFIX = re.compile(r"(?P<number>.*[0-9.])\s*(?P<unit>(?![ijeIJE]$)[A-Za-z]+)", re.DOTALL)


def split_unit(text: str) -> tuple[str, str | None]:
    """The text of the number, and the usual name of the unit after it, if there is one."""
    match = _SUFFIX.fullmatch(text.translate(MICRO).strip())
    if match is None:
        return text, None
    unit = _BY_LOWER_CASE.get(match["unit"].lower())
    if unit is None or match["unit"] in _MISLEADING:
        units = ", ".join(_BY_LOWER_CASE.values())
        raise InputError(f"{shown(text)} is not a number, nor one with a known unit. The units are: {units}.")
    return match["number"], unit
