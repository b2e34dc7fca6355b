"""The band diagram, and beside it each band's decay."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from parbic.arrays import Mask, Real
from parbic.plots.frame import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from parbic.plots.route import zone_of
from parbic.plots.zone import STAR
from parbic.results.mode import Mode
from parbic.roots.eigenvalues import phase_distance
from parbic.studies.bands import BandMode, Bands

# Red is kept for the BICs.
COLOURS = (BLUE, GREEN, ORANGE, PURPLE, "black", "#56b4e9")
DOTTED = (0, (1, 1.2))
# A BIC whose distances in β or kL from two samples add up to more than this is not drawn into their line.
FARTHEST_BIC = 1.5


def draw(result: Bands, ax: Axes) -> None:
    _draw_diagram(result, ax)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0.2, columnspacing=1)


def compose(result: Bands, figure: Figure) -> None:
    figure.set_size_inches(5.4, 4.2)
    if not result.distances:
        diagram, decay = figure.subplots(1, 2, sharey=True, width_ratios=(1.25, 1))
        _draw_diagram(result, diagram)
        _draw_decay(result, decay)
    else:
        diagram, quality = figure.subplots(2, 1, sharex=True, height_ratios=(1.6, 1))
        _draw_diagram(result, diagram)
        _draw_quality(result, quality)
        diagram.set_xlabel("")
    figure.legend(loc="outside upper center", ncols=5, columnspacing=1.2, handletextpad=0.5)


def _draw_diagram(result: Bands, ax: Axes) -> None:
    zone = zone_of(result)
    zone.draw(ax, result.omega[0], result.omega[-1], max(result.distances, default=None))
    _draw_bands(ax, result, zone.across, zone.height)
    if any(mode.kind == "evanescent" for mode in result):
        ax.plot([], [], color="black", linestyle=DOTTED, linewidth=1.4, label="stop band")
    zone.mark_dark_bands(ax)
    zone.mark_bics(ax, result.bics)
    failed = [mode for mode in result if not mode.converged]
    zone.mark(ax, failed, "not converged", marker="x", color="black", linestyle="none")
    style: Any = {"color": GREY, "linewidth": 0.5, "linestyle": "dashed", "label": "incomplete"}
    if omegas := [each.omega for each in result.incomplete if each.omega is not None]:
        ax.hlines(result.given.from_omega(result.grating, np.array(omegas)), 0, np.pi, **style)
    if distances := [each.distance for each in result.incomplete if each.distance is not None]:
        ax.vlines(distances, *ax.get_ylim(), **style)


def _draw_decay(result: Bands, ax: Axes) -> None:
    """A guided mode has no place on a log scale, and is left out. At a BIC a band runs into the axis."""

    resolved = [mode.beta.imag for mode in result if mode.beta.imag > mode.error and mode.kind != "bic"]
    floor = min([0.01 * result.max_imag, *resolved]) / (30 if result.bics else 2)

    def decay(mode: BandMode) -> float:
        if mode.kind == "bic":
            return floor
        return mode.beta.imag if mode.beta.imag > mode.error else np.nan

    ax.set(xscale="log", xlim=(floor, result.max_imag), xlabel=r"Im $\beta$ (Np per period)")
    height = zone_of(result).height
    _draw_bands(ax, result, decay, height)
    for bic in result.bics:
        ax.plot(floor, height(bic), color=RED, markerfacecolor=RED if bic.protected else "white", zorder=5, **STAR)
    ax.grid(axis="x", color="#dddddd", linewidth=0.4)
    ax.set_axisbelow(True)


def _draw_quality(result: Bands, ax: Axes) -> None:
    """A guided mode is left out, as is one whose Q is only a bound. At a BIC a band runs into the top."""

    def known(mode: BandMode) -> float:
        quality = abs(mode.quality_factor or np.nan)
        return quality if np.isfinite(quality) and not mode.quality_is_bound and mode.kind != "bic" else np.nan

    values = [value for value in map(known, result) if np.isfinite(value)] or [1.0]
    ceiling = max(values) * (30 if result.bics else 2)
    zone = zone_of(result)
    ax.set(yscale="log", ylim=(min(values) / 2, ceiling), xlabel=zone.across_label, ylabel="$Q$")
    _draw_bands(ax, result, zone.across, lambda mode: ceiling if mode.kind == "bic" else known(mode))
    for bic in result.bics:
        face = RED if bic.protected else "white"
        places = zone.places(bic)
        ax.plot(places, [ceiling] * len(places), color=RED, markerfacecolor=face, zorder=5, **STAR)
    zone.mark_axis(ax)
    ax.grid(axis="y", color="#dddddd", linewidth=0.4)
    ax.set_axisbelow(True)


def _draw_bands(ax: Axes, result: Bands, x: Callable[[BandMode], float], y: Callable[[BandMode], float]) -> None:
    for band, colour in zip(_through_bics(result), cycle(COLOURS)):
        points = np.array([[x(mode), y(mode)] for mode in band])
        shown = np.isfinite(points).all(axis=1)
        across_cut = np.array([_crosses_light_line(result, a, b) for a, b in pairwise(band)], dtype=bool)
        drawn = (np.array([mode.connected for mode in band[1:]], dtype=bool) | across_cut) & shown[1:] & shown[:-1]
        stopped = np.array([a.kind == b.kind == "evanescent" for a, b in pairwise(band)], dtype=bool) | across_cut
        for chosen, style in ((drawn & ~stopped, "solid"), (drawn & stopped, DOTTED)):
            lines = LineCollection(_runs(points, chosen), colors=colour, linestyles=[style], linewidths=1.3, zorder=3)
            ax.add_collection(lines, autolim=False)
        alone = shown & ~np.append(drawn, False) & ~np.append(False, drawn)
        if alone.any():
            ax.plot(*points[alone].T, ".", color=colour, markersize=3, zorder=3)


def _crosses_light_line(result: Bands, first: BandMode, second: BandMode) -> bool:
    """Whether only that parts two modes of a slab's band. Its samples lie too far apart to leave a gap there."""
    if second.connected or first.distance is None or second.distance is None:
        return False
    return result.distances.index(second.distance) == result.distances.index(first.distance) + 1


def _through_bics(result: Bands) -> list[list[BandMode]]:
    """The bands, with each BIC as a further point between the two connected modes that are nearest to it."""
    bands = result.by_band()
    is_oblique = bool(result.distances)
    swept = zone_of(result).across if is_oblique else _real_omega

    def apart(mode: Mode, bic: Mode) -> float:
        """In whichever of kL and β the sweep does not fix."""
        if is_oblique:
            return abs((mode.omega - bic.omega) / result.grating.omega(1))
        return phase_distance(mode.beta, bic.beta)

    for bic in result.bics:
        places = [
            (apart(low, bic) + apart(high, bic), number, index)
            for number, band in enumerate(bands)
            for index, (low, high) in enumerate(pairwise(band), 1)
            if high.connected and swept(low) < swept(bic) < swept(high)
        ]
        distance, number, index = min(places, default=(np.inf, 0, 0))
        if distance <= FARTHEST_BIC:
            point = replace(bands[number][index], omega=bic.omega, beta=bic.beta, beta_lateral=bic.beta_lateral)
            bands[number].insert(index, replace(point, kind="bic", distance=None))
    return bands


def _real_omega(mode: Mode) -> float:
    return mode.omega.real


def _runs(points: Real, chosen: Mask) -> list[Real]:
    """The polylines made of the chosen segments."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [points[start : end + 1] for start, end in edges.reshape(-1, 2)]
