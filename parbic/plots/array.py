"""A finite array: its transmittance for a sweep, and its field for one frequency."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from parbic.arrays import Complex, Real
from parbic.geometry.curves import outline
from parbic.geometry.sampling import coordinates
from parbic.plots.fields import field_symbol, wave_grid, window_of
from parbic.plots.frame import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, frequency_formula, frequency_label
from parbic.plots.geometry import WALL_COLOURS, Window, length_label, outlines
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Screen
from parbic.studies.array import FiniteArray

# In a window of more periods than this, a page no longer shows the waves. A longer row is drawn by its two ends.
WIDEST = 32
# Periods of free space around the cells, beside them and above them.
MARGINS = (1.5, 1.5)
# The colours of |u|² and of Re u end at these quantiles of |u|, so that the source does not bleach the rest.
COLOUR_QUANTILES = (0.985, 0.998)


def draw(result: FiniteArray, ax: Axes) -> None:
    if len(result.omega) > 1:
        _draw_transmittance(result, ax)
    else:
        draw_array(ax, result)


def compose(result: FiniteArray, figure: Figure) -> None:
    if len(result.omega) > 1:
        _draw_transmittance(result, figure.add_subplot())
        return
    windows = _windows(result)
    left, right, bottom, top = windows[0]
    height = min(3.0, (PAGE_WIDTH - 1.2) * (top - bottom) / (right - left))
    figure.set_size_inches(height * (right - left) / (top - bottom) + 1.2, 2 * (height + 0.6))
    # A short array gets its real part and its intensity, and a long one its two ends.
    panels = [(windows[0], False), (windows[0], True)] if len(windows) == 1 else [(each, False) for each in windows]
    axes = figure.subplots(2, 1)
    fields = {window: _sampled(result, 0, window) for window in windows}
    for ax, (window, intensity) in zip(axes, panels, strict=True):
        _draw_field(ax, result, *fields[window], intensity)
    axes[0].set_title(_title(result, 0))


def draw_array(ax: Axes, result: FiniteArray, index: int = 0, *, intensity: bool = False) -> None:
    """The total field of one frequency: its real part, or |u|². Of a long row, the first cells."""
    _draw_field(ax, result, *_sampled(result, index, _windows(result)[0]), intensity)
    ax.set_title(_title(result, index))


def _title(result: FiniteArray, index: int) -> str:
    count = len(result.arrangement.kinds)
    value = result.transmittance[index]
    frequency = frequency_formula(result.grating, result.given, result.omega[index])
    title = f"{count:,} cell{'s' * (count != 1)},  {frequency}"
    return title if np.isnan(value) else f"{title},  transmittance {value:.4g}"


def _draw_transmittance(result: FiniteArray, ax: Axes) -> None:
    order = np.argsort(result.omega)
    swept = result.given.from_omega(result.grating, result.omega[order])
    values = result.transmittance[order]
    ax.plot(swept, np.abs(values), color=BLUE)
    for marked, marker, colour, label in (
        (values < 0, ".", ORANGE, "negative"),
        (~result.converged[order], "x", GREY, "not converged"),
    ):
        if marked.any():
            ax.plot(swept[marked], np.abs(values[marked]), marker, color=colour, label=label)
            ax.legend()
    if np.any(np.abs(values) > 0):
        ax.set_yscale("log")
    ax.margins(x=0)
    ax.set(xlabel=frequency_label(result.grating, result.given), ylabel=r"transmittance $E_\mathrm{out}/E_\mathrm{in}$")
    ax.set_title(f"{len(result.arrangement.kinds):,} cells")


def _windows(result: FiniteArray) -> list[Window]:
    """One around the cells and a source near them, or one at each end."""
    plan = result.arrangement
    period = result.grating.period
    used = [plan.contents[kind] for kind in np.unique(plan.kinds)]
    shapes = np.concatenate([np.zeros(1), *(points for each in used for points in _outlines(each))])
    low = plan.positions.min(axis=0) + np.array([shapes.real.min(), shapes.imag.min()])
    high = plan.positions.max(axis=0) + np.array([shapes.real.max(), shapes.imag.max()])
    if plan.source is not None and np.all(np.maximum(low - plan.source, plan.source - high) < WIDEST / 4 * period):
        low = np.minimum(low, plan.source)
        high = np.maximum(high, plan.source)
    margins = period * np.array(MARGINS)
    left, bottom = low - margins
    right, top = high + margins
    if right - left <= WIDEST * period or top - bottom > WIDEST * period:
        return [(left, right, bottom, top)]
    width = 0.75 * WIDEST * period
    return [(left, left + width, bottom, top), (right - width, right, bottom, top)]


def _sampled(result: FiniteArray, index: int, window: Window) -> tuple[Real, Complex]:
    points = wave_grid(window, result.grating, result.omega[index])
    return points, result.field(points, index)


def _draw_field(ax: Axes, result: FiniteArray, points: Real, field: Complex, intensity: bool) -> None:
    grating = result.grating
    symbol = field_symbol(grating)
    window = window_of(points)
    bright, limit = (float(each) or 1.0 for each in np.nanquantile(np.abs(field), COLOUR_QUANTILES))
    if intensity:
        values = np.abs(field) ** 2
        colours = "Oranges"
        scale = Normalize(0.0, bright**2)
        label = f"$|{symbol}|^2$"
    else:
        values = field.real
        colours = "RdBu_r"
        scale = Normalize(-limit, limit)
        label = f"Re ${symbol}$"
    image = ax.imshow(values, origin="lower", extent=window, cmap=colours, norm=scale, interpolation="bicubic")
    _draw_arrangement(ax, result, window)
    if not grating.floating:
        walls = np.ma.masked_where(field != 0, np.zeros(field.shape))
        ax.imshow(walls, origin="lower", extent=window, cmap=ListedColormap([WALL_COLOURS["hard"]]))
    ax.set(xlim=window[:2], ylim=window[2:], xlabel=length_label(grating, 1), ylabel=length_label(grating, 2))
    bar = ax.inset_axes((1.015, 0, 0.018, 1))
    ax.figure.colorbar(image, cax=bar, label=label, extend="max" if intensity else "both")


def _draw_arrangement(ax: Axes, result: FiniteArray, window: Window) -> None:
    """The outlines, the two flux segments and the source."""
    plan = result.arrangement
    period = result.grating.period
    for kind, grating in enumerate(plan.contents):
        places = plan.positions[plan.kinds == kind] @ np.array([1, 1j])
        if not grating.floating:
            _draw_borders(ax, grating, places, window)
            continue
        for loop, points in zip(grating.layout.unwrapped_cell.loops, outlines(grating), strict=True):
            seen = places[(places.real + points.real.max() > window[0]) & (places.real + points.real.min() < window[1])]
            face = WALL_COLOURS[loop.filling] if isinstance(loop.filling, str) else "none"
            shapes = [coordinates(points + place) for place in seen]
            ax.add_collection(PolyCollection(shapes, facecolors=face, edgecolors="black", linewidths=0.4))
    gates = plan.gates() * period
    ax.vlines(gates.real, gates.imag - period / 2, gates.imag + period / 2, colors=GREEN, linewidths=1)
    if plan.source is not None:
        ax.plot(*plan.source, "*", color="black", markerfacecolor="white", markeredgewidth=0.5, markersize=6)


def _outlines(grating: Grating) -> list[Complex]:
    """Each scatterer of cell 0, in the case's units. Unless they float, a closed one ends where it starts."""
    if grating.floating:
        return outlines(grating)
    period = grating.period
    bodies = [shape for shape in grating.scatterers if not (isinstance(shape, Screen) or shape.vanishes(period))]
    loops = [outline(shape.boundary(period)) for shape in bodies]
    lines = [np.append(points, points[0]) for points in loops] + [screen.vertices for screen in grating.layout.screens]
    return [points * period for points in lines]


def _draw_borders(ax: Axes, grating: Grating, places: Complex, window: Window) -> None:
    """The faces of the layers, which go on beyond the ends, and the scatterers of the cells in the window."""
    for face in grating.layout.layering.faces:
        ax.axhline(face.start.imag * grating.period, color="black", linewidth=0.4)
    for points in _outlines(grating):
        seen = places[(places.real + points.real.max() > window[0]) & (places.real + points.real.min() < window[1])]
        ax.add_collection(LineCollection([coordinates(points + at) for at in seen], colors="black", linewidths=0.4))
