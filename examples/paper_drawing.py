"""For paper.py: the parts that its figures share."""

from collections.abc import Iterable
from dataclasses import replace
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray
from paper_results import PICTURE_TOLERANCE

import parbic

PAGE_WIDTH = 7.0  # inches
STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
}
BLUE, RED, GREEN, GREY, MATERIAL = "#0072b2", "#d55e00", "#009e73", "#777777", "#9ecae1"
OMEGA_LABEL = r"$\omega L/c$"
# (left, right, bottom, top) in periods.
Window = tuple[float, float, float, float]


def letter(axes: Iterable[Axes]) -> None:
    """Put (a), (b), … before the panels' titles."""
    for ax, name in zip(axes, ascii_lowercase, strict=False):
        title = ax.get_title()
        ax.set_title("")
        ax.set_title(f"({name})  {title}", loc="left")


def pixels(window: Window, per_period: int) -> NDArray[np.float64]:
    """The centres of the pixels that fill the window, as (rows, columns, 2)."""
    edges = [np.linspace(low, high, round((high - low) * per_period) + 1) for low, high in (window[:2], window[2:])]
    return np.stack(np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in edges)), axis=-1)


def outline(shape: parbic.Circle | parbic.Fourier) -> NDArray[np.complex128]:
    terms = [(1, shape.radius, 0)] if isinstance(shape, parbic.Circle) else shape.coefficients
    orders, real, imaginary = np.array(terms).T
    curve = np.exp(1j * np.outer(np.linspace(0, 2 * np.pi, 600), orders)) @ (real + 1j * imaginary)
    return complex(*shape.center) + np.exp(1j * np.radians(shape.angle_deg)) * curve


def draw_cells(ax: Axes, grating: parbic.Grating, window: Window, cells: Iterable[int], fill: bool = False) -> None:
    # The largest loops go first, so that holes and islands cover them.
    for shape in sorted(grating.scatterers, key=lambda shape: -np.ptp(outline(shape).real)):
        points = outline(shape)
        copies = [np.column_stack([points.real + cell, points.imag]) for cell in cells]
        colour = "none" if not fill else "white" if shape.material in ("host", grating.host) else MATERIAL
        ax.add_collection(PolyCollection(copies, facecolors=colour, edgecolors="black", linewidths=0.5))
    ax.set(xlim=window[:2], ylim=window[2:], aspect="equal", xlabel="$x_1/L$", ylabel="$x_2/L$")


def draw_map(
    ax: Axes, values: NDArray[np.float64], window: Window, label: str, limit: float, signed: bool = True
) -> None:
    """Values at `pixels`, with white for zero."""
    colours = {"cmap": "RdBu_r", "vmin": -limit} if signed else {"cmap": "Oranges", "vmin": 0}
    image = ax.imshow(values, origin="lower", extent=window, vmax=limit, interpolation="bicubic", **colours)
    beyond = "neither" if np.nanmax(np.abs(values)) <= limit * (1 + 1e-9) else "both" if signed else "max"
    width = 0.12 * min(0.4, (window[3] - window[2]) / (window[1] - window[0]))
    ax.figure.colorbar(image, cax=ax.inset_axes((1 + width, 0, width, 1)), label=label, extend=beyond)


def draw_mode(ax: Axes, mode: parbic.Mode) -> None:
    """One cell's field, carried to its neighbours by the Bloch factor."""
    rough = replace(mode, settings=parbic.Settings(tolerance=PICTURE_TOLERANCE))
    cells, values = (-1, 0, 1), rough.field(pixels((-0.5, 0.5, -1, 1), 32))
    values /= values.flat[np.abs(values).argmax()]
    row, window = np.hstack([values * np.exp(1j * mode.beta * cell) for cell in cells]), (-1.5, 1.5, -1, 1)
    draw_map(ax, row.real, window, "Re $u$ (normalised)", 1.0)
    draw_cells(ax, mode.grating, window, cells)
    ax.set_title(rf"$\omega L/c$ = {mode.omega.real:.5g}, $\beta$ = {abs(round(mode.beta.real, 4)):g}")


def mark_bic(ax: Axes, x: float, omega: float, label: str | None = None) -> None:
    ax.plot(x, omega, "*", color=RED, markersize=9, zorder=6, clip_on=False, label=label)
