"""The layers and scatterers, in the case's units."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from parbic.arrays import Complex
from parbic.geometry.sampling import coordinates
from parbic.geometry.tracing import box, samples
from parbic.plots.frame import length_unit
from parbic.results.quantities import length_name
from parbic.structure.materials.given import Impedance, Material, as_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.areas import areas, height_range

# (left, right, bottom, top) in the case's units.
Window = tuple[float, float, float, float]
# In a wider window cells are smaller than a pixel, and only so many of them are drawn.
MOST_CELLS = 2000
# In periods: less than a pixel.
CHORD_ERROR = 2e-4
# A flat face more than this many periods from the pattern is left out of a picture, lest it dwarf the pattern.
NEAR_PATTERN = 1.0
# A screen has no area to fill, so its line is bold, and dashed if it is soft to sound.
SCREEN_WIDTH = 1.6
SOFT_SCREEN_STYLE = (0, (2, 1))
FLUID_COLOURS = ("#9ecae1", "#fdd0a2", "#a1d99b", "#bcbddc", "#fcbba1", "#d9d9a3")
LINING_COLOURS = ("#a6761d", "#6b8e8e", "#8c6d8c")
WALL_COLOURS = {"hard": "#636363", "soft": "#e5e5e5"}


def outlines(grating: Grating) -> list[Complex]:
    """Each loop of cell 0, where the user put it."""
    cell = grating.layout.unwrapped_cell
    return [(points + cell.origin) * grating.period for points in cell.outlines]


def window_around(grating: Grating, cells: int = 3, margin: float = 0.5) -> Window:
    """`cells` periods around cell 0, with `margin` periods above and below the pattern and the faces near it."""
    if grating.floating:
        heights = np.concatenate([points.imag for points in outlines(grating)] or [np.zeros(1)])
        middle = grating.layout.unwrapped_cell.origin.real * grating.period
    else:
        heights = np.array(_near_pattern(grating)) * grating.period
        middle = 0.0
    half = cells * grating.period / 2
    return (
        middle - half,
        middle + half,
        heights.min() - margin * grating.period,
        heights.max() + margin * grating.period,
    )


def _near_pattern(grating: Grating) -> tuple[float, float]:
    """The lowest and the highest boundary, in periods, but for the far faces of thick layers."""
    boxes = [box(border.curve) for border in grating.layout.borders]
    screens = [box(border.curve) for border in grating.layout.borders if border.screen]
    shaped = screens + [each for each in boxes if each.top - each.bottom > CHORD_ERROR] or boxes
    if not shaped:
        return height_range(grating)
    low = min(each.bottom for each in shaped) - NEAR_PATTERN
    high = max(each.top for each in shaped) + NEAR_PATTERN
    near = [each for each in boxes if low <= each.bottom <= high]
    origin = grating.layout.origin.imag
    return min(each.bottom for each in near) + origin, max(each.top for each in near) + origin


def whole_stack(grating: Grating, window: Window) -> Window:
    """The window, grown to hold every face with a margin. It is the same if it holds them already."""
    left, right, bottom, top = window
    if grating.floating:
        return window
    low, high = (height * grating.period for height in height_range(grating))
    margin = max(grating.period / 2, (high - low) / 20)
    return left, right, bottom if bottom < low else low - margin, top if high < top else high + margin


def _mark_far_faces(ax: Axes, grating: Grating, window: Window) -> None:
    """Say how far the layers go on beyond the window."""
    if grating.floating:
        return
    low, high = (height * grating.period for height in height_range(grating))
    unit = f" {length_name(grating.unit)}" if grating.unit else ""
    style: Any = {"transform": ax.transAxes, "ha": "right", "fontsize": 6, "zorder": 4}
    style["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    if low < window[2]:
        ax.text(0.99, 0.01, f"↓ layers down to {low:.4g}{unit}".replace("-", "−"), va="bottom", **style)
    if high > window[3]:
        ax.text(0.99, 0.99, f"↑ layers up to {high:.4g}{unit}".replace("-", "−"), va="top", **style)


def draw_geometry(
    ax: Axes, grating: Grating, window: Window | None = None, fill: bool = True, cells: Iterable[int] | None = None
) -> None:
    """Outline the boundaries in the window, and fill them by material. `cells` limits an otherwise endless row."""
    window = window or window_around(grating)
    left, right, bottom, top = window
    if grating.floating:
        _draw_loops(ax, grating, window, fill, cells)
    else:
        _draw_areas(ax, grating, window, fill)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel=length_label(grating, 1))
    ax.set_ylabel(length_label(grating, 2))
    _mark_far_faces(ax, grating, window)


def _draw_areas(ax: Axes, grating: Grating, window: Window, fill: bool) -> None:
    period = grating.period
    colours = material_colours(grating)
    left, right, bottom, top = (side / period for side in window)
    shifts = np.arange(math.floor(left) - 1, math.ceil(right) + 2)[:MOST_CELLS]
    for material, polygons in areas(grating, bottom - 1, top + 1, CHORD_ERROR).items():
        if fill or isinstance(material, str | Impedance):
            rings = [
                np.array(ring.coords) for each in map(orient, polygons) for ring in (each.exterior, *each.interiors)
            ]
            paths = [Path(np.add(ring, (shift, 0)) * period, closed=True) for shift in shifts for ring in rings]
            ax.add_artist(
                PathPatch(Path.make_compound_path(*paths), facecolor=colours[material], linewidth=0, zorder=2)
            )
    lines = []
    widths = []
    styles = []
    for border in grating.layout.borders:
        points = border.curve.at(np.linspace(0, 1, 2 if border.curve.straight else 8 * len(samples(border.curve).s)))
        first = math.floor(left - points.real.max())
        last = math.ceil(right - points.real.min())
        copies = [coordinates((points + shift) * period) for shift in range(first, last + 1)[:MOST_CELLS]]
        lines += copies
        widths += [SCREEN_WIDTH if border.screen else 0.6] * len(copies)
        styles += [SOFT_SCREEN_STYLE if border.screen == "soft" and not grating.polarization else "solid"] * len(copies)
    if lines:
        ax.add_collection(LineCollection(lines, colors="black", linewidths=widths, linestyles=styles, zorder=2.1))


def _draw_loops(ax: Axes, grating: Grating, window: Window, fill: bool, cells: Iterable[int] | None) -> None:
    left, right = window[:2]
    cell = grating.layout.unwrapped_cell
    loops = outlines(grating)
    if cells is None:
        middle = cell.origin.real
        first = left / grating.period - middle - cell.radius
        last = right / grating.period - middle + cell.radius
        cells = range(math.floor(first), math.ceil(last) + 1, 1 + int(last - first) // MOST_CELLS)
    shifts = [number * grating.period for number in cells]
    palette = material_colours(grating)
    colours = [palette.get(material, "white") for material in grating.contents.materials]
    # Outer loops go first, so that what lies within them covers them.
    for i in sorted(range(len(loops)), key=cell.depth):
        shapes = [coordinates(loops[i] + shift) for shift in shifts]
        face = colours[i] if fill or isinstance(cell.loops[i].filling, str) else "none"
        ax.add_collection(PolyCollection(shapes, facecolors=face, edgecolors="black", linewidths=0.6, zorder=2))


def length_label(grating: Grating, axis: int) -> str:
    if grating.period == 1 and grating.unit is None:
        return f"$x_{axis}/L$"
    return f"$x_{axis}$ ({length_unit(grating)})"


def material_colours(grating: Grating) -> dict[Material, str]:
    """A colour for each material but the host."""
    every = dict.fromkeys((*grating.contents.materials, *(as_material(layer.material) for layer in grating.layers)))
    colours = cycle(FLUID_COLOURS)
    others = (material for material in every if material not in ("host", grating.host))
    linings = cycle(LINING_COLOURS)
    return {
        each: WALL_COLOURS[each] if isinstance(each, str) else next(linings if isinstance(each, Impedance) else colours)
        for each in others
    }
