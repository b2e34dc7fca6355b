"""Outlines of a cell, a finite row or a patch of a slab, for drawing programs, mask makers and printers."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Literal, get_args

from parbic import limits
from parbic.errors import InputError
from parbic.files.atomic import check_target, write_whole
from parbic.files.exports_drawing import side_view
from parbic.files.exports_formats import WRITERS
from parbic.files.exports_mask import mask
from parbic.files.exports_solid import encoded, solid_parts, stl
from parbic.files.slab_exports.mask import slab_mask
from parbic.files.slab_exports.patch import Patch
from parbic.files.slab_exports.solid import slab_solid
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
        rows: how many rows the cells of a slab stand in. Its `drift` is the most that any cell is moved.
        row_pitch: the distance between those rows, along y.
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
    rows: int = 1
    row_pitch: float | None = None


def export(
    grating: Grating,
    path: str | os.PathLike[str],
    cells: int | Sequence[int] = 1,
    force: bool = False,
    *,
    unit: float | None = None,
    chord_error: float | None = None,
    view: View | None = None,
    length: float | None = None,
    grid: float | None = None,
    half_height: bool = False,
) -> Export:
    """Write the boundaries of `cells` cells, at x₁ = 0, L, 2L, …, to a .dxf, .gds, .svg, .csv or .stl file.

    Args:
        grating: the row or the slab.
        path: the file to write. Its suffix chooses the format.
        cells: how many cells. For a slab it is (N, M) for M rows of N cells, or N for N rows of N.
        force: replace an existing file.
        unit: the file's unit of length in metres, such as 1e-3. Lengths are converted to it from the case's unit. If
            the case names no unit, it is taken to be in this one. GDSII takes a micrometre if neither is given.
        chord_error: how far an edge may stray from the true boundary, in the case's unit. The default is 1e-5 periods.
        view: "side" is the cross-section. "top" is the scatterers seen from above, as a mask needs them. The
            default is "side" for a row. A slab is always drawn from above.
        length: how long the rods are in a top view or an STL file, in the case's unit. The default is the row's width.
        grid: the spacing of the grid that a top view's edges and period are put on, in the case's unit. The default is
            a nanometre.
        half_height: in a row's top view, draw each trapezoid as it is at half its height, as a design's mask is.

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
    if grating.lattice:
        _check_view_of_slab(view, solid, length, grid)
        data, report = _of_slab(grating, path, cells, _checked_unit(unit), chord_error, grid)
        write_whole(path, data, force)
        return report
    view = "side" if view is None else view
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
        drawing = mask(grating, cells, length, grid_for(grating, grid, unit), half_height=half_height)
    elif half_height:
        raise InputError("half_height goes with a top view.")
    else:
        drawing = side_view(grating, cells, length, chord_error)
    if solid:
        drawing = solid_parts(drawing, grating.host)
    limits.EXPORT_POINTS.check(drawing.point_count)

    in_file = drawing.converted(*_conversion(grating.unit, unit))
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


def _of_slab(
    grating: Grating,
    path: Path,
    cells: int | Sequence[int],
    unit: float | None,
    chord_error: float | None,
    grid: float | None,
) -> tuple[bytes, Export]:
    suffix = path.suffix.lower()
    period = grating.period
    patch = Patch.of(grating.slab.lattice, *_checked_sides(cells))
    chord_error = _checked_chord_error(chord_error, period)
    if grating.slab.empty:
        raise InputError("The cell is empty, so there is nothing to export. Add a scatterer.")
    warn_of_omissions(grating.slab.left_out, stacklevel=4)
    scale, metres = _conversion(grating.unit, unit)
    report = Export(path, patch.cells, 0, chord_error, (), period, scale=scale, rows=patch.rows)
    if suffix == ".stl":
        body = slab_solid(grating, patch, chord_error / period, scale * period)
        # A closed surface has about two triangles to each point.
        report = replace(report, points=len(body.triangles) // 2, chord_error=body.error * period)
        report = replace(report, layers=tuple(map(str, body.materials)), notes=tuple(body.notes))
        return encoded(body.triangles), replace(report, row_pitch=patch.row_pitch * period)
    drawing = slab_mask(grating, patch, chord_error, grid_for(grating, grid, unit))
    # GDSII holds the cell once, however often it repeats.
    limits.EXPORT_POINTS.check(drawing.point_count // (patch.cells if suffix == ".gds" else 1))
    assert drawing.patch
    report = replace(report, points=drawing.point_count, chord_error=drawing.chord_error, notes=drawing.notes)
    report = replace(report, pitch=drawing.pitch, row_pitch=drawing.patch.row_pitch, drift=drawing.drift)
    return WRITERS[suffix](drawing.converted(scale, metres)), replace(report, layers=drawing.names)


def _check_view_of_slab(view: View | None, solid: bool, length: float | None, grid: float | None) -> None:
    if view is not None and (solid or view != "top"):
        raise InputError("A slab is drawn from above, and its STL file takes no view. `parbic plot` shows a section.")
    if length is not None:
        raise InputError("length is that of the rods of a row. For a slab, give cells as N,M for M rows of N cells.")
    if solid and grid is not None:
        raise InputError("grid goes with a drawing, not with an STL file.")


def _checked_sides(cells: int | Sequence[int]) -> tuple[int, int]:
    """The columns and the rows of a slab."""
    sides = list(cells) if isinstance(cells, Sequence) else [cells, cells]
    if len(sides) != 2 or not all(map(_is_count, sides)):
        raise InputError(f"cells must be one or two whole numbers of at least 1, not {shown(cells)}.")
    columns, rows = map(int, sides)
    limits.EXPORT_SIDE.check(max(columns, rows))
    return columns, rows


def _is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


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


def _checked_cells(cells: int | Sequence[int]) -> int:
    if isinstance(cells, Sequence) or not _is_count(cells):
        raise InputError(f"cells must be a whole number of at least 1, not {shown(cells)}.")
    limits.ARRAY_CELLS.check(int(cells))
    return int(cells)


def _checked_chord_error(chord_error: float | None, period: float) -> float:
    error = CHORD_ERROR * period if chord_error is None else positive("chord_error", chord_error)
    low, high = (period * bound for bound in CHORD_ERROR_RANGE)
    if not (low <= error <= high or math.isclose(error, low) or math.isclose(error, high)):
        raise InputError(f"chord_error must lie between {low:g} and {high:g} in the case's unit, not {error:g}.")
    return error


def _conversion(case_unit: str | None, file_unit: float | None) -> tuple[float, float | None]:
    """The factor on the case's lengths, and the file's unit. If only one unit is known, the other is the same."""
    if case_unit is None:
        return 1.0, file_unit
    if file_unit is None:
        return 1.0, METRES[case_unit]
    # The quotient of two powers of ten need not come out as one.
    return float(f"{METRES[case_unit] / file_unit:.15g}"), file_unit
