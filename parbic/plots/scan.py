"""log Q over a plane, with the far field's polarisation or phase drawn on it, and the BICs with their charges."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from parbic.plots.frame import COLUMN_WIDTH, GREY, RED
from parbic.plots.zone import STAR
from parbic.studies.scan import Scan, ScannedMode

# At most so many ellipses or arrows lie along each axis. Each takes this share of the room between them.
MOST_MARKS = 14
MARK_SHARE = 0.75
# An ellipse whose axes are in a smaller ratio than this counts as a line, and has no sense of turning.
NEARLY_LINEAR = 0.01
# The colours of light that turns anticlockwise and clockwise on the page, and of linear light.
SENSES = {1: ("#ff9d9d", "anticlockwise"), -1: ("#9ddcff", "clockwise"), 0: ("white", "linear")}
# The colours span at least this many decades of Q. They end at this percentile, since Q has no bound beside a BIC.
LEAST_SPAN = 0.1
BRIGHTEST = 99.5
OUTLINE = [patheffects.withStroke(linewidth=1.6, foreground="black")]


def draw(result: Scan, ax: Axes) -> None:
    _map(result, ax)


def compose(result: Scan, figure: Figure) -> None:
    figure.set_size_inches(1.25 * COLUMN_WIDTH, 1.08 * COLUMN_WIDTH)
    ax = figure.add_subplot()
    colours = _map(result, ax)
    if colours is not None:
        figure.colorbar(colours, ax=ax, label=r"$\log_{10} Q$", extend="max", shrink=0.85)


def _map(result: Scan, ax: Axes) -> ScalarMappable | None:
    colours = _quality(result, ax)
    ax.set_box_aspect(1)
    marked = _marked(result)
    keys = _ellipses(result, marked, ax) if result.grating.polarization == "both" else _arrows(result, marked, ax)
    keys += _bics(result, ax)
    if keys:
        ax.legend(
            handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=1, handletextpad=0.3
        )
    if result.parameters:
        ax.set_xlabel(result.parameters[0], parse_math=False)
        ax.set_ylabel(result.parameters[1], parse_math=False)
    elif result.grating.lattice:
        ax.set_xlabel(r"$\beta_x$ (rad per period)")
        ax.set_ylabel(r"$\beta_y$ (rad per period)")
    else:
        ax.set_xlabel(r"$\beta$ along the row (rad)")
        ax.set_ylabel(r"lateral $\beta$ (rad)")
    return colours


def _quality(result: Scan, ax: Axes) -> ScalarMappable | None:
    """An infinite Q takes the brightest colour, and a sample that was not reached is grey. None if no Q is finite."""
    with np.errstate(divide="ignore"):
        decades = np.log10(np.abs(result.table("quality_factor")))
    finite = decades[np.isfinite(decades)]
    low = finite.min() if finite.size else 0.0
    high = max(np.percentile(finite, BRIGHTEST) if finite.size else 0.0, low + LEAST_SPAN)
    palette = colormaps["magma"].with_extremes(bad=GREY)
    shown = np.minimum(decades, high + 1)
    mesh = ax.pcolormesh(
        *result.axes, shown, cmap=palette, norm=Normalize(low, high), shading="nearest", rasterized=True
    )
    ax.set_xlim(ax.get_xlim())
    ax.set_ylim(ax.get_ylim())
    if not finite.size:
        ax.text(0.5, 0.5, "no sample decays", transform=ax.transAxes, ha="center")
    return mesh if finite.size else None


def _strides(result: Scan) -> list[int]:
    return [math.ceil(count / MOST_MARKS) for count in result.shape]


def _marked(result: Scan) -> list[ScannedMode]:
    """Samples that radiate, evenly about the middle."""
    sides = zip(result.shape, _strides(result), strict=True)
    first, second = (range(count // 2 % stride, count, stride) for count, stride in sides)
    chosen = [result[j * result.shape[0] + i] for j in second for i in first]
    return [mode for mode in chosen if mode and mode.kind == "leaky" and any(mode.far_field)]


def _mark_size(result: Scan) -> float:
    """As a share of the side of the axes."""
    shares = [stride / count for stride, count in zip(_strides(result), result.shape, strict=True)]
    return MARK_SHARE * min(*shares, 2 / MOST_MARKS)


def _ellipses(result: Scan, modes: list[ScannedMode], ax: Axes) -> list[Line2D]:
    """Their shapes are true on paper, with the row's direction across the page, whatever the scales of the axes."""
    if not modes:
        return []
    along, lateral = np.array([mode.far_field for mode in modes]).T
    plus = along - 1j * lateral
    minus = along + 1j * lateral
    ratios = (np.abs(plus) - np.abs(minus)) / (np.abs(plus) + np.abs(minus))
    angles = np.degrees(np.angle(minus * plus.conj())) / 2
    senses = (np.sign(ratios) * (np.abs(ratios) > NEARLY_LINEAR)).astype(int).tolist()
    length = _mark_size(result)
    ellipses = EllipseCollection(
        np.full(len(modes), length),
        length * np.abs(ratios),
        angles,
        units="width",
        offsets=[mode.place for mode in modes],
        offset_transform=ax.transData,
        facecolors="none",
        edgecolors=[SENSES[sense][0] for sense in senses],
        linewidths=0.8,
        path_effects=[patheffects.withStroke(linewidth=1.3, foreground="black")],
    )
    ax.add_collection(ellipses, autolim=False)
    return [
        Line2D([], [], color=colour, label=name, path_effects=OUTLINE)
        for sense, (colour, name) in SENSES.items()
        if sense in senses
    ]


def _arrows(result: Scan, modes: list[ScannedMode], ax: Axes) -> list[Line2D]:
    """Each points along the phase of the amplitude."""
    if not modes:
        return []
    phases = np.angle([mode.far_field[0] for mode in modes])
    places = np.array([mode.place for mode in modes]).T
    style: dict[str, Any] = {"pivot": "middle", "scale_units": "width", "scale": 1 / _mark_size(result), "width": 0.005}
    ax.quiver(*places, np.cos(phases), np.sin(phases), color="white", edgecolor="black", linewidth=0.2, **style)
    return [Line2D([], [], color="black", marker=r"$\rightarrow$", markersize=8, linestyle="none", label="phase")]


def _bics(result: Scan, ax: Axes) -> list[Line2D]:
    keys = []
    for curve in result.curves:
        keys = ax.plot(*np.array([bic.place for bic in curve]).T, ".-", color=RED, markersize=2, label="curve of BICs")
    if result.bics:
        places = np.array([bic.place for bic in result.bics]).T
        keys += ax.plot(*places, color=RED, markeredgecolor="black", label="BIC", zorder=5, **STAR)
    for bic in result.bics:
        if bic.charge is not None:
            text = f"{bic.charge:+d}".replace("+0", "0").replace("-", "−")
            ax.annotate(
                text,
                (bic.place[0], bic.place[1]),
                (4, 4),
                textcoords="offset points",
                color="white",
                path_effects=OUTLINE,
                fontweight="bold",
            )
    return keys
