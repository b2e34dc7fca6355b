"""The band diagram, and beside it each band's decay."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from parbic.arrays import Mask, Real
from parbic.plots.frame import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from parbic.plots.zone import STAR, draw_zone, mark, mark_bics
from parbic.roots.eigenvalues import phase_distance
from parbic.studies.bands import BandMode, Bands

# Red is kept for the BICs.
COLOURS = (BLUE, GREEN, ORANGE, PURPLE, "black", "#56b4e9")
DOTTED = (0, (1, 1.2))
# A BIC whose distances in β from two samples add up to more than this is not drawn into their line.
FARTHEST_BIC = 1.5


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
    _draw_bands(ax, result, lambda mode: abs(mode.beta.real))
    if any(mode.kind == "evanescent" for mode in result):
        ax.plot([], [], color="black", linestyle=DOTTED, linewidth=1.4, label="stop band")
    mark_bics(ax, result.bics)
    failed = [mode for mode in result if not mode.converged]
    mark(ax, failed, "not converged", marker="x", color="black", linestyle="none")
    if lacking := [each.omega for each in result.incomplete]:
        ax.hlines(lacking, 0, np.pi, color=GREY, linewidth=0.5, linestyle="dashed", label="incomplete")


def _draw_decay(result: Bands, ax: Axes) -> None:
    """A guided mode has no place on a log scale, and is left out. At a BIC a band runs into the axis."""

    resolved = [mode.beta.imag for mode in result if mode.beta.imag > mode.error and mode.kind != "bic"]
    floor = min([0.01 * result.max_imag, *resolved]) / (30 if result.bics else 2)

    def decay(mode: BandMode) -> float:
        if mode.kind == "bic":
            return floor
        return mode.beta.imag if mode.beta.imag > mode.error else np.nan

    ax.set(xscale="log", xlim=(floor, result.max_imag), xlabel=r"Im $\beta$ (Np per period)")
    _draw_bands(ax, result, decay)
    for bic in result.bics:
        ax.plot(floor, bic.omega.real, color=RED, markerfacecolor=RED if bic.protected else "white", zorder=5, **STAR)
    ax.grid(axis="x", color="#dddddd", linewidth=0.4)
    ax.set_axisbelow(True)


def _draw_bands(ax: Axes, result: Bands, value: Callable[[BandMode], float]) -> None:
    for band, colour in zip(_through_bics(result), cycle(COLOURS)):
        points = np.array([[value(mode), mode.omega.real] for mode in band])
        shown = np.isfinite(points[:, 0])
        drawn = np.array([mode.connected for mode in band[1:]], dtype=bool) & shown[1:] & shown[:-1]
        stopped = np.array([a.kind == b.kind == "evanescent" for a, b in pairwise(band)], dtype=bool)
        for chosen, style in ((drawn & ~stopped, "solid"), (drawn & stopped, DOTTED)):
            lines = LineCollection(_runs(points, chosen), colors=colour, linestyles=[style], linewidths=1.3, zorder=3)
            ax.add_collection(lines, autolim=False)
        alone = shown & ~np.append(drawn, False) & ~np.append(False, drawn)
        if alone.any():
            ax.plot(*points[alone].T, ".", color=colour, markersize=3, zorder=3)


def _through_bics(result: Bands) -> list[list[BandMode]]:
    """The bands, with each BIC as a further point between the two connected modes that are nearest to it."""
    bands = result.by_band()
    for bic in result.bics:
        places = [
            (phase_distance(low.beta, bic.beta) + phase_distance(high.beta, bic.beta), number, index)
            for number, band in enumerate(bands)
            for index, (low, high) in enumerate(pairwise(band), 1)
            if high.connected and low.omega.real < bic.omega.real < high.omega.real
        ]
        distance, number, index = min(places, default=(np.inf, 0, 0))
        if distance <= FARTHEST_BIC:
            bands[number].insert(index, replace(bands[number][index], omega=bic.omega, beta=bic.beta, kind="bic"))
    return bands


def _runs(points: Real, chosen: Mask) -> list[Real]:
    """The polylines made of the chosen segments."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [points[start : end + 1] for start, end in edges.reshape(-1, 2)]
