"""One drawing as the bytes of a DXF, GDSII, SVG or CSV file."""

from __future__ import annotations

import io
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from parbic.errors import InputError
from parbic.files.exports_drawing import FilledPolygon, RowDrawing
from parbic.geometry.sampling import coordinates

if TYPE_CHECKING:
    import gdstk

# DXF names a unit by a code. These are the codes of $INSUNITS, by the unit's length in metres.
DXF_UNITS = {0.0254: 1, 1e-3: 4, 1e-2: 5, 1.0: 6, 1e-9: 12, 1e-6: 13}
# GDSII coordinates are signed 32-bit integers.
GDS_LARGEST = 2**31 - 2
# A record holds 8191 points, but only 4095 for readers that take its length as signed.
GDS_VERTICES = 4000
GDS_DEFAULT_UNIT = 1e-6
# The record that ends a library.
GDS_END = b"\x00\x04\x04\x00"
SVG_PIXELS = 800
# In periods.
SVG_MARGIN = 0.02
SVG_COLOURS = ("#3b5b7a", "#d08c3c", "#5a9367", "#a8505a", "#7d6aa5", "#777777")


def _csv(drawing: RowDrawing) -> bytes:
    lines = ["x,y,cell,scatterer,layer"]
    for cell in range(drawing.cells):
        for position, outline in enumerate(drawing.outlines, 1):
            rows = drawing.placed(outline, cell)
            layer = drawing.layer(outline)
            lines += [f"{x!r},{y!r},{cell},{position},{layer}" for x, y in [*rows, rows[0]]]
    return "\n".join([*lines, ""]).encode()


def _svg(drawing: RowDrawing) -> bytes:
    low, high = drawing.corners
    margin = SVG_MARGIN * drawing.pitch
    width = (high - low).real + 2 * margin
    height = (high - low).imag + 2 * margin
    if drawing.unit is None:
        scale = SVG_PIXELS / max(width, height)
        suffix = "px"
    else:
        scale = 1e3 * drawing.unit
        suffix = "mm"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * scale!r}{suffix}" height="{height * scale!r}{suffix}"'
        f' viewBox="{low.real - margin!r} {-high.imag - margin!r} {width!r} {height!r}">',
        f"<desc>period {drawing.pitch!r}, chord error at most {drawing.chord_error:g}</desc>",
        # The vertical axis of SVG points down.
        '<g transform="scale(1,-1)" fill-rule="evenodd">',
    ]
    filled = [outline for outline in drawing.outlines if drawing.layer(outline)]
    for cell in range(drawing.cells):
        lines += [_svg_path(drawing, outline, cell) for outline in filled]
    return "\n".join([*lines, "</g>", "</svg>", ""]).encode()


def _svg_path(drawing: RowDrawing, outline: FilledPolygon, cell: int) -> str:
    rings = [drawing.placed(ring, cell) for ring in (outline, *drawing.holes(outline))]
    steps = " ".join("M " + " L ".join(f"{x!r},{y!r}" for x, y in ring) + " Z" for ring in rings)
    layer = drawing.layer(outline)
    colour = SVG_COLOURS[(layer - 1) % len(SVG_COLOURS)]
    return f'<path class="layer{layer}" fill="{colour}" d="{steps}"/>'


def _dxf(drawing: RowDrawing) -> bytes:
    from ezdxf.filemanagement import new

    document = new("R2010", units=_dxf_unit(drawing.unit))
    layers = [drawing.layer(outline) for outline in drawing.outlines]
    names = {layer: f"MATERIAL_{layer}" if layer else "HOLE" for layer in sorted(layers)}
    for layer, name in names.items():
        document.layers.add(name, color=layer % 255 + 1)
    for cell in range(drawing.cells):
        for outline, layer in zip(drawing.outlines, layers, strict=True):
            line = document.modelspace().add_lwpolyline([], close=True, dxfattribs={"layer": names[layer]})
            # All at once, as (x, y, two widths, bulge): ezdxf copies its array for each point that is appended.
            line.lwpoints.set([(x, y, 0, 0, 0) for x, y in drawing.placed(outline, cell)])
    low, high = drawing.corners
    middle = (low + high) / 2
    document.set_modelspace_vport(1.1 * abs(high - low), (middle.real, middle.imag))
    stream = io.StringIO()
    document.write(stream)
    return stream.getvalue().encode()


def _dxf_unit(unit: float | None) -> int:
    if unit is None:
        return 0
    for metres, code in DXF_UNITS.items():
        if math.isclose(metres, unit):
            return code
    known = ", ".join(f"{metres:g}" for metres in sorted(DXF_UNITS))
    raise InputError(f"DXF has no name for a unit of {unit:g} m. Leave it out, or use one of {known}.")


def _gds(drawing: RowDrawing) -> bytes:
    import gdstk

    grid = _gds_grid(drawing)
    unit = drawing.unit or GDS_DEFAULT_UNIT
    library = gdstk.Library("PARBIC", unit=unit, precision=unit * grid)
    cell = library.new_cell("CELL")
    # Holes are cut and long outlines split in grid units, where gdstk's own tolerances cannot matter.
    shapes = [gdstk.Polygon(coordinates(outline.points / grid).round().tolist()) for outline in drawing.outlines]
    for shape, outline in zip(shapes, drawing.outlines, strict=True):
        if layer := drawing.layer(outline):
            holes = [shapes[place] for place in outline.holes]
            for region in gdstk.boolean(shape, holes, "not", 1, layer=layer):
                cell.add(*(piece.scale(grid) for piece in region.fracture(GDS_VERTICES, 1)))
    if patch := drawing.patch:
        # Many readers take only rectangular arrays, so a hexagonal lattice becomes two.
        whole = library.new_cell("SLAB")
        for first, start in enumerate(patch.starts):
            spacing = (patch.pitch, patch.rise)
            whole.add(gdstk.Reference(cell, start, columns=patch.columns, rows=patch.rows_like(first), spacing=spacing))
    else:
        row = library.new_cell("ROW")
        row.add(*(gdstk.Reference(cell, (i * drawing.pitch, 0)) for i in range(drawing.cells)))
    return _gds_bytes(library)


def _gds_grid(drawing: RowDrawing) -> float:
    """The drawing's own grid, or a power of ten: a tenth of the chord error or less, unless the row is too long."""
    low, high = drawing.corners
    patch = drawing.patch
    # An array is stored with the far ends of its two sides.
    spans = (
        [(patch.columns + 1) * patch.pitch, patch.rows * patch.row_pitch + 2 * patch.rise]
        if patch
        else [drawing.cells * drawing.pitch]
    )
    reach = max(map(abs, (low.real, low.imag, high.real, high.imag, *spans)))
    if drawing.grid is not None:
        if reach > GDS_LARGEST * drawing.grid:
            raise InputError(
                f"GDSII's 32-bit coordinates cannot reach {reach / drawing.grid:.3g} steps of the grid. "
                "Export less, or give a coarser grid."
            )
        return drawing.grid
    finest = math.ceil(math.log10(reach / GDS_LARGEST))
    wanted = math.floor(math.log10(drawing.chord_error)) - 1
    grid = 10.0 ** max(finest, wanted)
    # A vertex is rounded by up to grid/√2, and its cell's position by up to grid/2. They have half the chord error.
    if 2.5 * grid > drawing.chord_error:
        raise InputError(
            f"GDSII's 32-bit coordinates cannot hold {drawing.cells:,} cells to this chord error. Export fewer cells, "
            f"or allow a chord error of {3 * grid / drawing.scale:.3g}."
        )
    return grid


def _gds_bytes(library: gdstk.Library) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "row.gds")
        library.write_gds(path, max_points=0)
        data = path.read_bytes()
    # gdstk does not report a failed write.
    if not data.endswith(GDS_END):
        raise OSError(f"The temporary folder {tempfile.gettempdir()} is full. Free some space, or set TMPDIR.")
    return data


WRITERS: dict[str, Callable[[RowDrawing], bytes]] = {".dxf": _dxf, ".gds": _gds, ".svg": _svg, ".csv": _csv}
