"""The line of wavevectors that `bands` and `bics` are asked to search."""

from __future__ import annotations

from typing import Any

from parbic.errors import InputError
from parbic.results.direction import azimuth_in_degrees, lateral_wavenumber
from parbic.structure.row.grating import Grating
from parbic.tracking.line import Line


def search_line(grating: Grating, lateral: Any, azimuth: Any) -> tuple[Line, float | None]:
    """The line, and its azimuth in degrees if it is oblique."""
    if lateral is not None and azimuth is not None:
        raise InputError("The azimuth sets the lateral wavenumber along its line. Give lateral or azimuth, not both.")
    degrees = azimuth_in_degrees(grating, azimuth)
    line = Line.of(lateral_wavenumber(grating, lateral), degrees)
    return line, degrees if line.oblique else None
