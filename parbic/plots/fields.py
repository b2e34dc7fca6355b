"""Signed fields, with the scatterers' outlines over them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes

from parbic.arrays import Complex, Real
from parbic.plots.geometry import Window, draw_geometry
from parbic.results.mode import Mode
from parbic.structure.row.grating import Grating
from parbic.studies.spectrum import Spectrum

# Samples in a picture of a field. Interpolation does the rest.
PIXELS = 16_000
# Short waves get more, or the picture would show a false pattern.
PIXELS_PER_WAVELENGTH = 6
MOST_PIXELS = 1_000_000
PICTURE_TOLERANCE = 1e-6
SLAB_PICTURE_TOLERANCE = 1e-4

T = TypeVar("T", Mode, Spectrum)


def grid(window: Window, pixels: int = PIXELS) -> Real:
    """The centres of near-square pixels that fill the window, with shape (rows, columns, 2)."""
    left, right, bottom, top = window
    step = np.sqrt((right - left) * (top - bottom) / pixels)

    def centres(low: float, high: float) -> Real:
        count = max(2, round((high - low) / step))
        return low + (np.arange(count) + 0.5) * (high - low) / count

    return np.stack(np.meshgrid(centres(left, right), centres(bottom, top)), axis=-1)


def wave_grid(window: Window, grating: Grating, omega: complex, fewest: int = PIXELS) -> Real:
    """A `grid` that resolves the shortest wave in the cell."""
    k = grating.wavenumber(omega)
    media = [medium.fixed(k) for medium in grating.contents.media]
    indices = [medium.index.real for medium in media if not medium.opaque]
    wavelength = 2 * np.pi * grating.period / (abs(k) * max([1.0, *indices]))
    left, right, bottom, top = window
    needed = (right - left) * (top - bottom) * (PIXELS_PER_WAVELENGTH / wavelength) ** 2
    return grid(window, int(np.clip(needed, fewest, MOST_PIXELS)))


def for_picture(result: T) -> T:
    """A mode or a spectrum whose field will be only as accurate as a picture needs, which saves time with layers."""
    if result.grating.floating and result.grating.polarization != "both":
        return result
    if isinstance(result, Mode) and result.grating.lattice:
        # A coarser solve could find a close neighbour in its place.
        return result
    tolerance = max(result.settings.tolerance, SLAB_PICTURE_TOLERANCE if result.grating.lattice else PICTURE_TOLERANCE)
    return replace(result, settings=replace(result.settings, tolerance=tolerance))


def window_of(points: Real) -> Window:
    """The window that a regular grid of pixel centres fills."""
    first = points[0, 0]
    last = points[-1, -1]
    half = (last - first) / np.maximum(np.array(points.shape[1::-1]) - 1, 1) / 2
    half = np.where(half > 0, half, half.max() or 0.5)
    return first[0] - half[0], last[0] + half[0], first[1] - half[1], last[1] + half[1]


def field_symbol(grating: Grating) -> str:
    return {None: "u", "E": "E_3", "H": "H_3", "both": "E_3"}[grating.polarization]


def drawn_component(grating: Grating, field: Complex) -> tuple[Complex, str]:
    """What a picture shows of a field, and its symbol. Of all six components, that is the stronger of E₃ and Z₀H₃."""
    if grating.polarization != "both":
        return field, field_symbol(grating)
    electric, magnetic = field[2::3]
    return (electric, "E_3") if np.linalg.norm(electric) >= np.linalg.norm(magnetic) else (magnetic, "Z_0 H_3")


def normalised(field: Complex) -> Complex:
    """A mode has no scale or phase of its own. This makes its largest value 1."""
    peak = field.flat[np.argmax(np.nan_to_num(np.abs(field)))]
    return field / peak if np.isfinite(peak) and peak else field


def draw_field(
    ax: Axes,
    grating: Grating,
    points: Real,
    values: Real,
    label: str,
    limit: float | None = None,
    cells: Iterable[int] | None = None,
    smooth: bool = True,
) -> None:
    """A row's field with its outlines."""
    draw_values(ax, points, values, label, limit, smooth)
    draw_geometry(ax, grating, window_of(points), fill=False, cells=cells)


def draw_values(ax: Axes, points: Real, values: Real, label: str, limit: float | None, smooth: bool = True) -> None:
    """Real values on a regular grid such as `grid` makes. White is zero, and the colours end at ±`limit`."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    limit = limit or largest or 1.0
    window = window_of(points)
    image = ax.imshow(
        _padded(values),
        origin="lower",
        extent=window,
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        interpolation="bicubic" if smooth else "nearest",
        interpolation_stage="data",
    )
    # An inset follows the axes' height, which the equal aspect sets only when the figure is drawn.
    bar = ax.inset_axes((1.03, 0, 0.035, 1))
    ax.figure.colorbar(image, cax=bar, label=label, extend="both" if largest > limit * (1 + 1e-9) else "neither")


def _padded(values: Real) -> Real:
    """A pixel whose centre is in a hard or soft scatterer has no value, yet part of it may show outside."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    from scipy.ndimage import distance_transform_edt

    distance, nearest = distance_transform_edt(missing, return_indices=True)
    return np.where(distance < 1.5, values[tuple(nearest)], np.nan)
