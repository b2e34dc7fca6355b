"""The band diagram, and beside it each band's decay."""

from __future__ import annotations

from collections.abc import Callable
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from parbic.analysis.bands import BandMode, Bands
from parbic.arrays import Mask, Real
from parbic.plots.frame import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from parbic.plots.zone import draw_zone, mark, mark_bics

# Red is kept for the BICs.
COLOURS = (BLUE, GREEN, ORANGE, PURPLE, "black", "#56b4e9")
DOTTED = (0, (1, 1.2))


def draw(result: Bands, ax: Axes) -> None:
    _draw_diagram(result, ax)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0.2, columnspacing=1)


def compose(result: Bands, figure: Figure) -> None:
    figure.set_size_inches(5.4, 4.2)
    diagram, decay = figure.subplots(1, 2, sharey=True, width_ratios=(1.25, 1))
    _draw_diagram(result, diagram)
    _draw_decay(result, decay)
    figure.legend(loc="outside upper center", ncols=5, columnspacing=1.2, handletextpad=0.5)


def _draw_diagram(result: Bands, ax: Axes) -> None:
    draw_zone(ax, result.grating, result.omega[0], result.omega[-1])
    _draw_bands(ax, result, lambda mode: abs(mode.beta.real), clip=False)
    if any(mode.kind == "evanescent" for mode in result):
        ax.plot([], [], color="black", linestyle=DOTTED, linewidth=1.4, label="stop band")
    mark_bics(ax, result.bics)
    failed = [mode for mode in result if not mode.converged]
    mark(ax, failed, "not converged", marker="x", color="black", linestyle="none")
    if lacking := [each.omega for each in result.incomplete]:
        ax.hlines(lacking, 0, np.pi, color=GREY, linewidth=0.5, linestyle="dashed", label="incomplete")


def _draw_decay(result: Bands, ax: Axes) -> None:
    """A decay that is lost in its error has no place on a log scale, and is left out."""

    def decay(mode: BandMode) -> float:
        return mode.beta.imag if mode.beta.imag > mode.error and mode.kind != "bic" else np.nan

    least = np.nanmin([0.01 * result.max_imag, *map(decay, result)])
    ax.set(xscale="log", xlim=(least / 3, result.max_imag), xlabel=r"Im $\beta$ (Np per period)")
    _draw_bands(ax, result, decay, clip=True)
    for bic in result.bics:
        ax.axhline(bic.omega.real, color=RED, linewidth=0.4, zorder=1)
    ax.grid(axis="x", color="#dddddd", linewidth=0.4)
    ax.set_axisbelow(True)


def _draw_bands(ax: Axes, result: Bands, value: Callable[[BandMode], float], *, clip: bool) -> None:
    for band, colour in zip(result.by_band(), cycle(COLOURS)):
        points = np.array([[value(mode), mode.omega.real] for mode in band])
        shown = np.isfinite(points[:, 0])
        drawn = np.array([mode.connected for mode in band[1:]], dtype=bool) & shown[1:] & shown[:-1]
        stopped = np.array([a.kind == b.kind == "evanescent" for a, b in pairwise(band)], dtype=bool)
        for chosen, style in ((drawn & ~stopped, "solid"), (drawn & stopped, DOTTED)):
            lines = LineCollection(_runs(points, chosen), colors=colour, linestyles=[style], linewidths=1.3, zorder=3)
            lines.set_clip_on(clip)
            ax.add_collection(lines, autolim=False)
        alone = shown & ~np.append(drawn, False) & ~np.append(False, drawn)
        if alone.any():
            ax.plot(*points[alone].T, ".", color=colour, markersize=3, clip_on=clip, zorder=3)


def _runs(points: Real, chosen: Mask) -> list[Real]:
    """The polylines made of the chosen segments."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [points[start : end + 1] for start, end in edges.reshape(-1, 2)]
