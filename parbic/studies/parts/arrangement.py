"""The cells of a finite array and what lights them, in the user's units."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.reading.values import pair, real, shown
from parbic.settings import Method
from parbic.solvers.row.finite.field import locate_among
from parbic.solvers.row.finite.placement import Placement
from parbic.solvers.row.finite.response import Incident, PlaneSource, PointSource
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST, OUTSIDE
from parbic.studies.parts import half_spaces, sweeps

# A source nearer than this many periods to a boundary or to a flux segment is taken to lie on it.
ON_LINE = 1e-6
# Positions that are whole periods to this relative accuracy are meant to be so.
WHOLE = 4e-16


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Cell i holds the scatterers of contents[kinds[i]], moved by positions[i]. One of `source` and `angle` is set."""

    grating: Grating
    others: tuple[Grating, ...]
    kinds: Index
    positions: Real
    source: Real | None
    angle: float | None

    @property
    def contents(self) -> tuple[Grating, ...]:
        return self.grating, *self.others

    @classmethod
    def checked(
        cls, grating: Grating, omegas: Real, cells: Any, positions: Any, source: Any, angle: Any, method: Method
    ) -> Arrangement:
        if (source is None) == (angle is None):
            raise InputError("Give either a point source or the angle of a plane wave, and not both.")
        if any(
            cmath.sqrt(density / modulus).imag < 0
            for density, modulus, _ in (grating.units.moduli(grating.host, w) for w in omegas.tolist())
        ):
            raise InputError("In a host with gain, outgoing waves grow without bound. Put the gain in the scatterers.")
        if angle is not None:
            angle = real("angle", angle)
            if abs(angle) > 180:
                raise InputError(f"angle is in degrees from straight down, from -180 to 180, not {angle:g}.")
            for omega in omegas.tolist():
                half_spaces.require_clear_host(grating, omega, "use a point source")
        others, kinds = _contents(grating, cells)
        if stuck := next((each for each in (grating, *others) if not each.floats_when_frozen), None):
            raise InputError(
                f"A finite row needs scatterers that float in the host, but {stuck.why_not_floating}. "
                "Use spectrum, which treats the endless row."
            )
        if positions is None:
            positions = np.outer(np.arange(len(kinds)), [grating.period, 0])
        elif sweeps.positions(grating, positions).shape != kinds.shape:
            raise InputError(f"positions must hold one pair (x₁, x₂) for each of the {len(kinds)} cells.")
        point = None if source is None else np.array(pair("source", source))
        result = cls(grating, others, kinds, np.array(positions, dtype=float), point, angle)
        for place in (result.positions, *([] if point is None else [point])):
            limits.ARRAY_SPAN.check(float(np.abs(place).max()) / grating.period)
        layout = result.frozen(float(omegas[0])).layout(method)
        layout.check()
        if point is not None:
            result._check_source(layout, sweeps.positions(grating, point[None]))
        return result

    def frozen(self, omega: float) -> Arrangement:
        """With the materials of one frequency, where the host is dispersive."""
        if not self.grating.host.dispersive:
            return self
        return replace(
            self, grating=self.grating.frozen(omega), others=tuple(each.frozen(omega) for each in self.others)
        )

    def layout(self, method: Method) -> Placement:
        """The cells that scatter."""
        cells = [each.unwrapped_cell for each in self.contents]
        filled = np.array([any(loop.filling != HOST for loop in cell.loops) for cell in cells])
        filled &= np.bincount(self.kinds, minlength=len(cells)) > 0
        places = sweeps.positions(self.grating, self.positions)
        places = np.where(np.abs(places - np.rint(places)) <= WHOLE * np.abs(places), np.rint(places), places)
        kept = filled[self.kinds]
        kinds = (np.cumsum(filled) - 1)[self.kinds[kept]]
        return Placement(
            tuple(cell for cell, used in zip(cells, filled, strict=True) if used), kinds, places[kept], method
        )

    def incident(self, omega: float) -> Incident:
        k = complex(self.grating.wavenumber(omega))
        if self.source is None:
            return PlaneSource(k, self.angle or 0.0)
        return PointSource(k, complex(*self.source) / self.grating.period)

    def gates(self) -> Complex:
        """The middles of the two flux segments, in periods."""
        return sweeps.positions(self.grating, self.positions[[0, -1]]) + 0.5

    def refuse_source_among(self, points: Real) -> None:
        if self.source is not None and np.any(np.abs(points - self.source).max(axis=1) < ON_LINE * self.grating.period):
            raise InputError("The field is infinite at the source. Ask for it at another point.")

    def _check_source(self, layout: Placement, point: Complex) -> None:
        location, _ = locate_among(layout, point)
        if location.region[0] != OUTSIDE or location.distance[0] < ON_LINE:
            raise InputError(
                "The source lies in or on a scatterer, but it radiates the host's wave H₀(k|x − source|). "
                "Move it into the host that surrounds the scatterers."
            )
        offsets = point - self.gates()
        if np.any((np.abs(offsets.real) < ON_LINE) & (np.abs(offsets.imag) < 0.5 + ON_LINE)):
            raise InputError(
                "The source lies on a segment through which the flux is measured, half a period past the first or "
                "the last cell. Move it to one side."
            )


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
