"""The checks on the cells of a finite array and on what lights them."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from typing import Any

import numpy as np

from parbic import limits
from parbic.arrays import Index, Real
from parbic.errors import InputError
from parbic.problem.finite import ON_LINE, Arrangement
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import pair, real, shown
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.studies.parts import half_spaces, sweeps


def arranged(
    posed: OpenProblem, omegas: Real, cells: Any, positions: Any, source: Any, angle: Any, settings: Settings
) -> Arrangement:
    """From the arguments of `array`, which it checks."""
    grating = posed.grating
    if (source is None) == (angle is None):
        raise InputError("Give either a point source or the angle of a plane wave, and not both.")
    _refuse_host_with_gain(grating, omegas)
    if angle is not None:
        angle = _checked_angle(grating, omegas, angle)
    others, kinds = _contents(grating, cells)
    if positions is None:
        positions = np.outer(np.arange(len(kinds)), [grating.period, 0])
    elif sweeps.positions(grating, positions).shape != kinds.shape:
        raise InputError(f"positions must hold one pair (x₁, x₂) for each of the {len(kinds)} cells.")
    point = None if source is None else np.array(pair("source", source))
    arrangement = Arrangement(grating, others, kinds, np.array(positions, dtype=float), point, angle)
    solver = posed.finite(arrangement, settings)
    for place in (arrangement.positions, point):
        if place is not None:
            limits.ARRAY_SPAN.check(float(np.abs(place).max()) / grating.period)
    solver.check(float(omegas[0]))
    return arrangement


def refuse_source_among(arrangement: Arrangement, points: Real) -> None:
    if arrangement.source is None:
        return
    if np.any(np.abs(points - arrangement.source).max(axis=1) < ON_LINE * arrangement.grating.period):
        raise InputError("The field is infinite at the source. Ask for it at another point.")


def _refuse_host_with_gain(grating: Grating, omegas: Real) -> None:
    for omega in omegas.tolist():
        density, modulus, _ = grating.contents.units.moduli(grating.host, omega)
        if cmath.sqrt(density / modulus).imag < 0:
            raise InputError("In a host with gain, outgoing waves grow without bound. Put the gain in the scatterers.")


def _checked_angle(grating: Grating, omegas: Real, given: Any) -> float:
    angle = real("angle", given)
    if abs(angle) > 180:
        raise InputError(f"angle is in degrees from straight down, from -180 to 180, not {angle:g}.")
    for omega in omegas.tolist():
        half_spaces.require_clear_host(grating, omega, "use a point source")
    return angle


def _contents(grating: Grating, cells: Any) -> tuple[tuple[Grating, ...], Index]:
    """The distinct contents besides the grating's own, and which each cell has. The grating's is 0."""
    if isinstance(cells, int | np.integer) and not isinstance(cells, bool) and cells >= 1:
        limits.ARRAY_CELLS.check(int(cells))
        return (), np.zeros(cells, dtype=int)
    if not (isinstance(cells, Sequence) and cells and all(isinstance(cell, Grating) for cell in cells)):
        raise InputError(f"cells must be a whole number of at least 1, or a list of gratings, not {shown(cells)}.")
    limits.ARRAY_CELLS.check(len(cells))
    contents = [grating]
    kinds = []
    for index, cell in enumerate(cells):
        if (cell.period, cell.host, cell.polarization) != (grating.period, grating.host, grating.polarization):
            raise InputError(f"Cell {index} must have the period, the host and the polarization of the grating.")
        if cell not in contents:
            contents.append(cell)
        kinds.append(contents.index(cell))
    return tuple(contents[1:]), np.array(kinds)
