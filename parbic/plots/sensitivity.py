"""The topological derivative, as maps or at points."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.plots.fields import draw_field, draw_values, window_of
from parbic.plots.frame import BLUE, GREY, PAGE_WIDTH, RED
from parbic.plots.geometry import draw_geometry, window_around
from parbic.plots.modes import draw_mode, mode_label
from parbic.plots.slab import draw_section
from parbic.results.quantities import length_name
from parbic.studies.sensitivity import Sensitivity

# The colours span at least this many errors, so that a part which is zero does not show as amplified noise.
NOISE_MARGIN = 100
# More numbers than this would hide the points that they label.
MOST_LABELS = 20


def draw(result: Sensitivity, ax: Axes) -> None:
    """Of a map, the imaginary part, which is the change in leakage. Where that is nil, the real part."""
    if result.derivative.ndim == 1:
        _draw_values(result, ax)
    else:
        _draw_map(result, ax, imaginary=np.nanmax(np.abs(result.derivative.imag)) > _noise(result))


def compose(result: Sensitivity, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.9)
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.1})
    if result.parameters:
        draw_mode(left, result.mode)
        left.set_title("")
        _draw_values(result, right)
    elif result.derivative.ndim == 1:
        _draw_points(result, left)
        _draw_values(result, right)
    else:
        _draw_map(result, left, imaginary=False)
        _draw_map(result, right, imaginary=True)
    figure.suptitle(mode_label(result.mode, result.given))


def _label(result: Sensitivity, part: str, symbol: str = "") -> str:
    unit = "$1/L^2$" if result.grating.period == 1 else "per area in case units"
    unit = f"per {length_name(result.grating.unit)}²" if result.grating.unit else unit
    return rf"{part} $D_T{symbol or _symbol(result)}$ ({unit})".strip()


def _symbol(result: Sensitivity) -> str:
    return rf"\{result.mode.variable}"


def _noise(result: Sensitivity) -> float:
    return NOISE_MARGIN * float(np.nanmedian(result.error))


def _draw_map(result: Sensitivity, ax: Axes, imaginary: bool) -> None:
    if result.heights:
        _draw_plan(result, ax, imaginary)
        return
    _, _, bottom, top = window_around(result.grating)
    heights = result.points[:, 0, 1]
    # The far side of a thick layer is left out.
    rows = (bottom <= heights) & (heights <= top)
    values = (result.derivative.imag if imaginary else result.derivative.real)[rows]
    limit = max(float(np.nanmax(np.abs(values))), _noise(result)) if result.converged else None
    label = _label(result, "Im" if imaginary else "Re")
    # The derivative jumps across a boundary, where interpolation would ring.
    draw_field(ax, result.grating, result.points[rows], values, label, limit, smooth=False)


def _draw_plan(result: Sensitivity, ax: Axes, imaginary: bool) -> None:
    """A BIC's Im ω has no first derivative, so the size of its amplitudes' is shown instead."""
    values = result.derivative.imag if imaginary else result.derivative.real
    label = _label(result, "Im" if imaginary else "Re")
    noise = _noise(result) / NOISE_MARGIN
    if imaginary and result.mode.kind == "bic" and result.amplitude_derivative is not None:
        values = np.linalg.norm(result.amplitude_derivative, axis=-1)
        label = _label(result, "size of", " a")
        noise = 0.0
    limit = max(float(np.nanmax(np.abs(values))), noise)
    draw_values(ax, result.points, values, label, limit, smooth=False)
    draw_section(ax, result.grating, "xy", float(np.mean(result.heights)), window_of(result.points), fill=False)


def _draw_points(result: Sensitivity, ax: Axes) -> None:
    if result.heights:
        corners = result.grating.period * np.array([[-0.5, -0.5], [0.5, 0.5]])
    else:
        corners = np.reshape(window_around(result.grating, cells=1, margin=0), (2, 2)).T
    covered = np.concatenate([corners, result.points])
    x, y = (covered.min(axis=0) + covered.max(axis=0)) / 2
    half = 0.6 * np.ptp(covered, axis=0).max()
    window = (x - half, x + half, y - half, y + half)
    if result.heights:
        draw_section(ax, result.grating, "xy", float(np.mean(result.heights)), window)
    else:
        draw_geometry(ax, result.grating, window)
    ax.plot(*result.points.T, "o", color="black", markersize=3, zorder=3)
    if len(result.points) <= MOST_LABELS:
        for number, (x, y) in enumerate(result.points, 1):
            ax.annotate(str(number), (x, y), xytext=(3, 3), textcoords="offset points")


def _draw_values(result: Sensitivity, ax: Axes) -> None:
    numbers = np.arange(1, len(result.derivative) + 1)
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.plot(numbers, result.derivative.real, "o", color=BLUE, label="real part")
    ax.plot(numbers, result.derivative.imag, "s", color=RED, markerfacecolor="none", label="imaginary part")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="point", ylabel=_label(result, ""), xlim=(0.5, len(numbers) + 0.5))
    if result.parameters:
        ax.set_xticks(numbers, result.parameters, parse_math=False)
        ax.set(xlabel="parameter $p$", ylabel=rf"$\partial{_symbol(result)} / \partial p$")
    ax.legend()
