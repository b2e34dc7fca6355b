"""A design: its shape, its mode and its convergence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from parbic.inverse.outcome import Design
from parbic.inverse.slab.tuner import rough_level
from parbic.inverse.state import DesignStep
from parbic.plots.fields import draw_field, field_symbol, normalised
from parbic.plots.frame import BLUE, GREY, PAGE_WIDTH, RED
from parbic.plots.geometry import draw_geometry, outlines, window_around
from parbic.plots.modes import draw_mode, mode_title
from parbic.plots.slab import draw_plan, draw_side
from parbic.plots.spectrum import draw_line
from parbic.plots.vortex import draw_vortex
from parbic.results.quantities import length_name
from parbic.structure.row.lossless import without_loss

STAGES = {
    "topology": (BLUE, "o", r"level set: $|\beta - \beta_\mathrm{target}|$"),
    "polish": (RED, "s", "polish: residual"),
}
CELLS = (-1, 0, 1)
# In inches: the figure, and (left, bottom, width, height) of the shape, the mode and the history. Every design has
# panels of the same proportions, and an automatic layout would double the time to draw them.
SIZE = (PAGE_WIDTH, 4.45)
SLAB_SIZE = (PAGE_WIDTH, 5.6)
PANELS = ((0.72, 2.6, 1.57, 1.57), (3.08, 2.6, 3.14, 1.57), (0.72, 0.42, 5.5, 1.62))


def draw(result: Design, ax: Axes) -> None:
    """The mode over three cells, or the shape alone where there is no mode."""
    mode = result.mode
    picture = result.picture
    grating = result.grating
    if mode is None:
        draw_geometry(ax, grating)
        return
    if picture is None:
        draw_mode(ax, mode, given=result.given)
        return
    points = np.concatenate([picture.points + np.array([cell * grating.period, 0]) for cell in CELLS], axis=1)
    values = np.concatenate([normalised(picture.values) * np.exp(1j * mode.beta * cell) for cell in CELLS], axis=1)
    field = field_symbol(grating)
    draw_field(ax, grating, points, values.real, f"Re ${field}$ (normalised)", 1.0)
    ax.set_title(mode_title(mode, result.given))


def compose(result: Design, figure: Figure) -> None:
    figure.set_size_inches(SIZE)
    if result.grating.lattice:
        _compose_slab(result, figure)
        return
    if result.picture is None:
        _compose_tuned(result, figure)
        return
    figure.set_layout_engine(None)
    shape, mode, history = (figure.add_axes(tuple(np.divide(box, SIZE * 2))) for box in PANELS)
    _draw_shape(result, shape)
    draw(result, mode)
    mode.locator_params("x", nbins=7)
    draw_history(history, result.history)


def _compose_tuned(result: Design, figure: Figure) -> None:
    """The cell and its mode. Below them the steps, and the line of a resonance."""
    upper, lower = figure.subfigures(2, height_ratios=(1.25, 1), squeeze=False).flat
    shape, mode = upper.subplots(1, 2)
    draw_geometry(shape, result.grating, window_around(result.grating, margin=0.6))
    period = f"{result.period:.6g} {length_name(result.grating.unit or '')}".rstrip()
    shape.set_title(f"{'design' if result.succeeded else 'best cell'}, with a period of {period}")
    draw(result, mode)
    history, *others = np.atleast_1d(lower.subplots(1, 1 + bool(result.line)))
    draw_history(history, result.history)
    if result.line and (resonance := result.with_loss or result.resonance):
        draw_line(others[0], result.line, resonance.omega)


def _compose_slab(result: Design, figure: Figure) -> None:
    """The pattern and its mode. Below them the steps, and the vortex of a BIC or the line of a resonance."""
    figure.set_size_inches(SLAB_SIZE)
    upper, lower = figure.subfigures(2, squeeze=False).flat
    shape, mode = upper.subplots(1, 2)
    draw_plan(shape, result.grating)
    period = f"{result.period:.6g} {length_name(result.grating.unit or '')}".rstrip()
    shape.set_title(f"{'design' if result.succeeded else 'best cell'}, with a period of {period}")
    found = result.mode
    if found:
        draw_mode(mode, replace(found, settings=rough_level(found.settings).settings), given=result.given)
    else:
        draw_side(mode, result.grating)
    history, *others = np.atleast_1d(lower.subplots(1, 1 + bool(result.line or result.vortex)))
    draw_history(history, result.history)
    if found and result.vortex:
        draw_vortex(others[0], result.vortex, complex(found.beta.real, found.beta_lateral))
    if found and result.line:
        draw_line(others[0], result.line, (result.with_loss or found).omega)


def _draw_shape(result: Design, ax: Axes) -> None:
    period = result.start.period
    # Boundary layers keep the start itself from floating.
    start = result.start if result.start.floating else without_loss(result.start, result.omega)
    center = start.layout.cell.origin * period
    half = period / 2
    draw_geometry(ax, result.grating, (center.real - half, center.real + half, center.imag - half, center.imag + half))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    for points in outlines(start):
        closed = np.append(points, points[0])
        ax.plot(closed.real, closed.imag, "--", color=GREY, linewidth=0.6, zorder=3)
    ax.set_title("design, and start (dashed)" if result.succeeded else "best shape, and start (dashed)")


def draw_history(ax: Axes, history: Sequence[DesignStep]) -> None:
    position = 0
    attempt = 1
    # What the legend lists already.
    named = set()
    for (number, stage), run in groupby(history, key=lambda step: (step.attempt, step.stage)):
        residuals = [step.residual for step in run]
        if number != attempt and position:
            label = None if "new" in named else "new start"
            ax.axvline(position, color=GREY, linewidth=0.5, linestyle=":", label=label)
            named.add("new")
        colour, marker, name = STAGES[stage]
        steps = position + np.arange(len(residuals))
        ax.plot(steps, residuals, color=colour, marker=marker, markersize=3, label=None if stage in named else name)
        position = int(steps[-1])
        attempt = number
        named.add(stage)
    ax.set(yscale="log", xlabel="step", ylabel="distance from the goal")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if named:
        ax.legend(loc="lower left")
