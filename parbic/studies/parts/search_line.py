"""The line of wavevectors that `bands` and `bics` are asked to search."""

from __future__ import annotations

from typing import Any

from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import problem_in_beta
from parbic.results.direction import azimuth_in_degrees, lateral_wavenumber
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.tracking.line import ALONG_ROW, Line


def search_line(grating: Grating, lateral: Any, azimuth: Any) -> tuple[Line, float | None]:
    """The line, and its azimuth in degrees if it is oblique. A slab takes a route instead, and any azimuth counts."""
    if grating.lattice:
        if lateral is not None:
            raise InputError("A slab's lines run through Γ, so it takes no lateral. Give an azimuth, or use scan.")
        return ALONG_ROW, None if azimuth is None else azimuth_in_degrees(grating, azimuth)
    if lateral is not None and azimuth is not None:
        raise InputError("The azimuth sets the lateral wavenumber along its line. Give lateral or azimuth, not both.")
    degrees = azimuth_in_degrees(grating, azimuth)
    line = Line.of(lateral_wavenumber(grating, lateral), degrees)
    return line, degrees if line.oblique else None


def require_fit(posed: OpenProblem, line: Line, omega: float, settings: Settings, team: Team) -> None:
    """Refuse settings that do not fit this cell, before any sample is tried."""
    if posed.lattice:
        posed.discretise(posed.wavenumber(omega), settings).require_memory(team)
    else:
        problem_in_beta(posed.at_lateral(line.wavevector(1).lateral), omega, settings, team)
