"""A design: its shape, its mode and its convergence."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from parbic.inverse.outcome import Design
from parbic.inverse.state import Step
from parbic.plots.fields import draw_field, field_symbol, normalised
from parbic.plots.frame import BLUE, GREY, PAGE_WIDTH, RED
from parbic.plots.geometry import draw_geometry, outlines
from parbic.plots.modes import MARKS, mode_label

STAGES = {
    "topology": (BLUE, "o", r"level set: $|\beta - \beta_\mathrm{target}|$"),
    "polish": (RED, "s", "polish: residual"),
}
CELLS = (-1, 0, 1)


def draw(result: Design, ax: Axes) -> None:
    """The mode over three cells, or the shape alone where there is no mode."""
    mode, picture, grating = result.mode, result.picture, result.grating
    if mode is None or picture is None:
        draw_geometry(ax, grating)
        return
    points = np.concatenate([picture.points + np.array([cell * grating.period, 0]) for cell in CELLS], axis=1)
    values = np.concatenate([normalised(picture.values) * np.exp(1j * mode.beta * cell) for cell in CELLS], axis=1)
    field = field_symbol(grating)
    draw_field(ax, grating, points, values.real, f"Re ${field}$ (normalised)", 1.0)
    ax.set_title(f"{MARKS[mode.kind][2]}:  {mode_label(mode)}")


def compose(result: Design, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 4.6)
    panels = figure.subplot_mosaic(
        [["shape", "mode"], ["history", "history"]], width_ratios=(1, 2), height_ratios=(1.3, 1)
    )
    _draw_shape(result, panels["shape"])
    draw(result, panels["mode"])
    draw_history(panels["history"], result.history)


def _draw_shape(result: Design, ax: Axes) -> None:
    period = result.start.period
    center = result.start.cell.origin * period
    draw_geometry(
        ax,
        result.grating,
        (center.real - period / 2, center.real + period / 2, center.imag - period / 2, center.imag + period / 2),
    )
    ax.xaxis.set_major_locator(MaxNLocator(4))
    for points in outlines(result.start):
        closed = np.append(points, points[0])
        ax.plot(closed.real, closed.imag, "--", color=GREY, linewidth=0.6, zorder=3)
    ax.set_title("the design, and its start (dashed)" if result.succeeded else "the best shape, and its start (dashed)")


def draw_history(ax: Axes, history: Sequence[Step]) -> None:
    position, named, attempt = 0, set(), 1
    for (number, stage), run in groupby(history, key=lambda step: (step.attempt, step.stage)):
        residuals = [step.residual for step in run]
        if number != attempt and position:
            ax.axvline(
                position, color=GREY, linewidth=0.5, linestyle=":", label=None if "new" in named else "new start"
            )
            named.add("new")
        colour, marker, name = STAGES[stage]
        steps = position + np.arange(len(residuals))
        ax.plot(steps, residuals, color=colour, marker=marker, markersize=3, label=None if stage in named else name)
        position, attempt = int(steps[-1]), number
        named.add(stage)
    ax.set(yscale="log", xlabel="step", ylabel="distance from a BIC")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if named:
        ax.legend(loc="lower left")
