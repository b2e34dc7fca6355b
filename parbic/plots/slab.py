"""A slab from above and in section, in the case's units."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from parbic.arrays import Real
from parbic.geometry.sampling import coordinates
from parbic.plots.frame import GREY, length_unit
from parbic.plots.geometry import CHORD_ERROR, NEAR_PATTERN, Window, material_colours
from parbic.results.quantities import length_name
from parbic.structure.row.grating import Grating
from parbic.structure.slab.layout import SlabLayout
from parbic.structure.slab.sections import GRID, Plane, level_cut, section

# The plan is this many cells wide, and a section reaches this many periods above and below the pattern.
CELLS = 3
MARGIN = 0.4


def draw_section(ax: Axes, grating: Grating, plane: Plane, at: float, window: Window, fill: bool = True) -> None:
    """Outline the boundaries in a plane, which lies `at` a value of its third coordinate, and fill them by material.

    Without `fill`, only the walls are filled, so that a field shows through.
    """
    period = grating.period
    left, right, bottom, top = window
    # The outlines close beyond the window, where they are not seen.
    beyond = max(right - left, top - bottom) / 20
    wider = ((left - beyond) / period, (right + beyond) / period, (bottom - beyond) / period, (top + beyond) / period)
    materials = grating.contents.part_materials
    areas = defaultdict(list)
    for part, area in section(grating.slab, plane, at / period, wider, CHORD_ERROR).items():
        areas[materials[part]].append(area)
    colours = material_colours(grating)
    for material, own in areas.items():
        rings = _rings(shapely.union_all(own, grid_size=GRID), period)
        if material in colours and (fill or isinstance(material, str)):
            outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            ax.add_artist(PathPatch(outline, facecolor=colours[material], linewidth=0, zorder=2))
        ax.add_collection(LineCollection(rings, colors="black", linewidths=0.6, zorder=2.1))
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set(xlabel=_label(grating, plane[0]), ylabel=_label(grating, plane[1]))


def draw_plan(ax: Axes, grating: Grating) -> None:
    """A few cells, cut through the main scatterer. Those at other heights are dashed, and one cell is dotted."""
    layout = grating.slab
    centre, height = main_place(layout)
    half = _half_width(layout)
    window = (centre.real - half, centre.real + half, centre.imag - half, centre.imag + half)
    draw_section(ax, grating, "xy", height * grating.period, _scaled(window, grating.period))
    for body in layout.bodies:
        if not body.bottom < height < body.top:
            rings = _rings(level_cut(body, body.middle, layout.lattice, window, CHORD_ERROR), grating.period)
            ax.add_collection(LineCollection(rings, colors="black", linestyles="--", linewidths=0.5, zorder=2.2))
    corners = centre + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) @ layout.lattice.vectors / 2
    ax.plot(*coordinates(corners * grating.period).T, color=GREY, linestyle=":", linewidth=0.8, zorder=3)
    ax.set_title(place_label(grating, "z", height))


def draw_side(ax: Axes, grating: Grating) -> None:
    """The section along x through the main scatterer, without the far faces of thick layers."""
    layout = grating.slab
    centre, _ = main_place(layout)
    half = _half_width(layout)
    low, high = near_pattern(layout)
    window = (centre.real - half, centre.real + half, low - MARGIN, high + MARGIN)
    draw_section(ax, grating, "xz", centre.imag * grating.period, _scaled(window, grating.period))
    if high - low > 4 * half:
        ax.set_aspect("auto")
    top, bottom = layout.faces
    far = [f"down to {place_label(grating, 'z', bottom)}"] * (bottom < window[2])
    far += [f"up to {place_label(grating, 'z', top)}"] * (top > window[3])
    ax.set_title("\nlayers ".join([place_label(grating, "y", centre.imag), *far]))


def main_place(layout: SlabLayout) -> tuple[complex, float]:
    """The middle of the largest scatterer, or of the part of it that lies between the outermost faces."""
    top, bottom = layout.faces
    bodies = [body for body in layout.bodies if body.bottom < top and body.top > bottom]
    if not bodies:
        return 0j, (top + bottom) / 2
    body = max(bodies, key=lambda each: each.shadow.disc[1] ** 2 * (min(each.top, top) - max(each.bottom, bottom)))
    # The disc is that of a polygon, and a round number reads better.
    return complex(np.round(body.shadow.disc[0], 3)), (min(body.top, top) + max(body.bottom, bottom)) / 2


def _half_width(layout: SlabLayout) -> float:
    return CELLS * float(np.abs(layout.lattice.reduced).max()) / 2


def near_pattern(layout: SlabLayout) -> tuple[float, float]:
    top, bottom = layout.faces
    heights = np.clip([end for body in layout.bodies for end in (body.bottom, body.top)] or [bottom, top], bottom, top)
    faces = np.array([flat.bottom for flat in layout.flats[1:]])
    near = np.r_[heights, faces[(faces > heights.min() - NEAR_PATTERN) & (faces < heights.max() + NEAR_PATTERN)]]
    return float(near.min()), float(near.max())


def _rings(area: shapely.Geometry, period: float) -> list[Real]:
    polygons = [orient(part) for part in shapely.get_parts(area) if part.area]
    return [period * np.array(ring.coords) for each in polygons for ring in (each.exterior, *each.interiors)]


def _scaled(window: Window, period: float) -> Window:
    left, right, bottom, top = (side * period for side in window)
    return left, right, bottom, top


def _label(grating: Grating, axis: str) -> str:
    return f"${axis}/L$" if grating.period == 1 and grating.unit is None else f"${axis}$ ({length_unit(grating)})"


def place_label(grating: Grating, axis: str, value: float) -> str:
    unit = f" {length_name(grating.unit)}" if grating.unit else ""
    return f"${axis}$ = {value * grating.period + 0.0:.4g}{unit}".replace("= -", "= −")
