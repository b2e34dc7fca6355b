"""Outlines of a cell or a finite row, for drawing programs, mask makers and printers."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Literal, get_args

from parbic import limits
from parbic.errors import InputError
from parbic.files.atomic import check_target, write_whole
from parbic.files.exports_drawing import RowDrawing, side_view
from parbic.files.exports_formats import WRITERS
from parbic.files.exports_mask import mask
from parbic.files.exports_solid import solid_parts, stl
from parbic.reading.values import METRES, positive, shown
from parbic.structure.row.grating import Grating
from parbic.structure.row.omissions import warn_of_omissions
from parbic.structure.row.workshop.top_view import grid_for

# In periods: below any workshop's precision, at a few hundred points to a loop.
CHORD_ERROR = 1e-5
# In periods: a finer polygon says nothing more in double precision, and a coarser one loses the shape.
CHORD_ERROR_RANGE = (1e-9, 1e-2)
# In metres: from a picometre to a kilometre. Any other unit is a mistake.
UNIT_RANGE = (1e-12, 1e3)

View = Literal["side", "top"]


@dataclass(frozen=True)
class Export:
    """What was written. Its lengths are in the case's unit.

    Args:
        path: the file.
        cells: how many cells it holds.
        points: how many points their outlines have.
        chord_error: no edge, in any cell, is further than this from the true boundary.
        layers: what each layer holds, starting with layer 1.
        pitch: the distance between cells. In a top view it is the period, rounded to the grid.
        drift: how far that rounding moves the last cell along x₁. It is counted in `chord_error`.
        scale: the file's numbers are the case's times this.
        notes: what was left out, joined or rounded, and at what height a sloped wall is drawn.
    """

    path: Path
    cells: int
    points: int
    chord_error: float
    layers: tuple[str, ...]
    pitch: float | None = None
    drift: float = 0.0
    scale: float = 1.0
    notes: tuple[str, ...] = ()


def export(
    grating: Grating,
    path: str | os.PathLike[str],
    cells: int = 1,
    force: bool = False,
    *,
    unit: float | None = None,
    chord_error: float | None = None,
    view: View = "side",
    length: float | None = None,
    grid: float | None = None,
) -> Export:
    """Write the boundaries of `cells` cells, at x₁ = 0, L, 2L, …, to a .dxf, .gds, .svg, .csv or .stl file.

    Args:
        grating: the row.
        path: the file to write. Its suffix chooses the format.
        cells: how many cells.
        force: replace an existing file.
        unit: the file's unit of length in metres, such as 1e-3. Lengths are converted to it from the case's unit. If
            the case names no unit, it is taken to be in this one. GDSII takes a micrometre if neither is given.
        chord_error: how far an edge may stray from the true boundary, in the case's unit. The default is 1e-5 periods.
        view: "side" is the cross-section. "top" is the scatterers seen from above, as a mask needs them.
        length: how long the rods are in a top view or an STL file, in the case's unit. The default is the row's width.
        grid: the spacing of the grid that a top view's edges and period are put on, in the case's unit. The default is
            a nanometre.

    Returns:
        What was written: its `path`, the number of `points`, the `layers`, and the `chord_error` that holds in every
        cell. A top view has the `pitch` that its grid allows, which moves the last cell by `drift`. The `notes` say
        what was left out, joined or rounded.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.export(discs, "row.dxf", cells=10).path.name
        'row.dxf'
    """
    path = Path(os.path.expanduser(path))
    check_target(path, force, (*WRITERS, ".stl"))
    suffix = path.suffix.lower()
    solid = suffix == ".stl"
    _check_view(view, solid, length, grid)
    unit = _checked_unit(unit)
    cells = _checked_cells(cells)
    chord_error = _checked_chord_error(chord_error, grating.period)
    length = cells * grating.period if length is None else positive("length", length)
    limits.EXPORT_LENGTH.check(length / grating.period)
    if grating.layout.empty:
        raise InputError("The cell is empty, so there is nothing to export. Add a scatterer.")
    if screens := grating.layout.screens:
        raise InputError(
            f"{screens[0].name} has no thickness, and an export needs one. Give a thin rectangle or polygon in its "
            "place, and solve that cell too, since a thickness moves the modes."
        )
    warn_of_omissions(grating.layout.left_out)

    if view == "top":
        drawing = mask(grating, cells, length, grid_for(grating, grid, unit))
    else:
        drawing = side_view(grating, cells, length, chord_error)
    if solid:
        drawing = solid_parts(drawing, grating.host)
    limits.EXPORT_POINTS.check(drawing.point_count)

    in_file = _in_unit(drawing, grating.unit, unit)
    if solid:
        data, error_in_file = stl(in_file)
        chord_error = max(chord_error, error_in_file / in_file.scale)
    else:
        data = WRITERS[suffix](in_file)
        chord_error = drawing.chord_error
    write_whole(path, data, force)
    return Export(
        path=path,
        cells=cells,
        points=drawing.point_count,
        chord_error=chord_error,
        layers=tuple(map(str, drawing.materials)),
        pitch=drawing.pitch,
        drift=drawing.drift,
        scale=in_file.scale,
        notes=drawing.notes,
    )


def _check_view(view: View, solid: bool, length: float | None, grid: float | None) -> None:
    if view not in get_args(View) or (solid and view == "top"):
        raise InputError(f'view must be "side" or "top", and an STL file takes no view, not {shown(view)}.')
    if view == "side" and (grid is not None or (length is not None and not solid)):
        raise InputError("length goes with a top view or an STL file, and grid with a top view.")


def _checked_unit(unit: float | None) -> float | None:
    if unit is None:
        return None
    metres = positive("unit", unit)
    low, high = UNIT_RANGE
    if not low <= metres <= high:
        raise InputError(f"unit is a length in metres, between {low:g} and {high:g}, not {metres:g}.")
    return metres


def _checked_cells(cells: int) -> int:
    if isinstance(cells, bool) or not isinstance(cells, Integral) or cells < 1:
        raise InputError(f"cells must be a whole number of at least 1, not {shown(cells)}.")
    limits.ARRAY_CELLS.check(int(cells))
    return int(cells)


def _checked_chord_error(chord_error: float | None, period: float) -> float:
    error = CHORD_ERROR * period if chord_error is None else positive("chord_error", chord_error)
    low, high = (period * bound for bound in CHORD_ERROR_RANGE)
    if not (low <= error <= high or math.isclose(error, low) or math.isclose(error, high)):
        raise InputError(f"chord_error must lie between {low:g} and {high:g} in the case's unit, not {error:g}.")
    return error


def _in_unit(drawing: RowDrawing, case_unit: str | None, file_unit: float | None) -> RowDrawing:
    """The drawing as the file holds it. If only one of the two units is known, the other is the same."""
    if case_unit is None:
        return drawing.converted(1.0, file_unit)
    if file_unit is None:
        return drawing.converted(1.0, METRES[case_unit])
    # The quotient of two powers of ten need not come out as one.
    scale = float(f"{METRES[case_unit] / file_unit:.15g}")
    return drawing.converted(scale, file_unit)
