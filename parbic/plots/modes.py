"""Eigenvalues in the complex plane, and the field of a mode."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.arrays import Complex
from parbic.plots.fields import draw_field, drawn_component, for_picture, normalised, wave_grid
from parbic.plots.frame import (
    BLUE,
    GREEN,
    GREY,
    PAGE_WIDTH,
    PURPLE,
    RED,
    complex_label,
    mark_phases,
    omega_label,
    plot_on_new_figure,
)
from parbic.plots.geometry import draw_geometry, window_around
from parbic.results.mode import Mode
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.graph import indices_of
from parbic.studies.modes import Modes
from parbic.waves.bloch import travelling_indices

# Steps of the fixed-point iteration that places a light line in a dispersive half-space.
BENDING_STEPS = 4
# The marker, colour and name of each kind of mode.
MARKS = {
    "guided": ("o", GREEN, "guided"),
    "evanescent": ("s", PURPLE, "evanescent"),
    "leaky": ("o", BLUE, "leaky"),
    "bic": ("*", RED, "BIC"),
}


def draw(result: Modes, ax: Axes) -> None:
    ax.axhline(0, color="black", linewidth=0.4)
    if result.variable == "beta":
        _draw_beta_plane(result, ax)
    else:
        _draw_omega_plane(result, ax)
    for kind, (marker, colour, name) in MARKS.items():
        chosen = [mode for mode in result if mode.kind == kind]
        _mark(ax, result, chosen, name, marker=marker, color=colour, markersize=8 if kind == "bic" else 4)
    _mark(ax, result, result.other or (), "SLEPc", marker="o", color="black", markersize=9, fillstyle="none")
    failed = [mode for mode in result if not mode.converged]
    _mark(ax, result, failed, "not converged", marker="x", color="black", markersize=8)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0.2, columnspacing=1)


def compose(result: Modes, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.5)
    plane, picture = figure.subplots(1, 2, width_ratios=(1, 1.35))
    draw(result, plane)
    if result.modes:
        draw_mode(picture, min(result, key=lambda mode: abs(getattr(mode, result.variable).imag)))
    else:
        draw_geometry(picture, result.grating)
        picture.set_title("no mode in this region")


def plot_mode(mode: Mode, ax: Axes | None = None) -> Axes | Figure:
    if ax is not None:
        draw_mode(ax, mode)
        return ax

    def compose_mode(figure: Figure) -> None:
        figure.set_size_inches(0.7 * PAGE_WIDTH, 3.0)
        draw_mode(figure.add_subplot(), mode)

    return plot_on_new_figure(compose_mode)


def draw_mode(ax: Axes, mode: Mode, cells: int = 3) -> None:
    """The real part of the field, scaled to a peak of 1."""
    points = wave_grid(window_around(mode.grating, cells, margin=0.6), mode.grating, mode.omega)
    field, symbol = drawn_component(mode.grating, for_picture(mode).field(points))
    draw_field(ax, mode.grating, points, normalised(field).real, f"Re ${symbol}$ (normalised)", 1.0)
    ax.set_title(mode_title(mode))


def mode_title(mode: Mode) -> str:
    return f"{MARKS[mode.kind][2]}:  {mode_label(mode)}"


def mode_label(mode: Mode) -> str:
    labels = (
        complex_label(name, getattr(mode, name), mode.error * (name == mode.variable)) for name in ("omega", "beta")
    )
    return ",  ".join(labels)


def _mark(ax: Axes, result: Modes, modes: Sequence[Mode], label: str, **style: Any) -> None:
    if modes:
        values = np.array([getattr(mode, result.variable) for mode in modes], dtype=complex)
        ax.plot(values.real, values.imag, linestyle="none", label=label, zorder=3, clip_on=False, **style)


def _draw_beta_plane(result: Modes, ax: Axes) -> None:
    """Cuts run up from each half-space's kL and down from its −kL, in every zone."""
    wavenumbers = [index * result.grating.wavenumber(result.omega or 0) for index in _light_lines(result)]
    heights = [mode.beta.imag for mode in (*result, *(result.other or ()))]
    top = result.max_imag or max(0.1, 1.5 * max(heights, default=0))
    bottom = min([-0.08 * top, *heights])
    widest = max((k.real for k in wavenumbers), default=0)
    if 0 < widest < np.pi:
        ax.axvspan(-widest, widest, color="#eeeeee", linewidth=0, label="open order")
    starts = [complex(np.angle(np.exp(1j * k.real)), k.imag) for k in wavenumbers]
    rising = [(z, complex(z.real, max(top, z.imag))) for z in starts]
    falling = [(-z, complex(-z.real, min(bottom, -z.imag))) for z in starts]
    _draw_cuts(ax, rising + falling)
    ax.set(xlim=(-np.pi, np.pi), ylim=(bottom, top), xlabel=r"Re $\beta$ (rad)", ylabel=r"Im $\beta$")
    mark_phases(ax.xaxis)


def _draw_omega_plane(result: Modes, ax: Axes) -> None:
    """Cuts run down from each light line, nkL = ±(β + 2πm)."""
    grating = result.grating
    unit = abs(grating.omega(1))
    values = np.array([mode.omega for mode in (*result, *(result.other or ()))], dtype=complex)
    low, high = result.omega_range or (max(0, values.real.min() - unit), values.real.max() + unit)
    depth = max((result.max_imag or 0.1) * unit, (1 if result.max_imag else 1.5) * -values.imag.min(initial=0))
    reach = int(max(map(abs, _light_lines(result)), default=0) * high / unit / (2 * np.pi)) + 2
    zones = np.arange(-reach, reach + 1)
    beta = result.beta or 0j
    phases = np.angle(np.exp(1j * beta.real)) + 1j * beta.imag + 2 * np.pi * zones
    starts = np.divide.outer(np.where(phases.real < 0, -phases, phases), _light_lines(result)).ravel()
    for _ in range(BENDING_STEPS if grating.dispersive else 0):
        starts = np.array(
            [_nearer_to_light_line(grating, k, phases) if low <= grating.omega(k).real <= high else k for k in starts]
        )
    cuts = [(grating.omega(k), grating.omega(k - 2j * depth / unit)) for k in starts]
    _draw_cuts(ax, [cut for cut in cuts if low <= cut[0].real <= high])
    ax.set(xlim=(low, high), ylim=(-depth, max(0.08 * depth, 1.1 * values.imag.max(initial=0))))
    ax.set(xlabel=omega_label(grating, "Re"), ylabel=omega_label(grating, "Im"))


def _nearer_to_light_line(grating: Grating, k: complex, phases: Complex) -> complex:
    """With dispersion, the index on a light line is that at the line's own frequency."""
    indices = travelling_indices(indices_of(grating.layout.half_spaces_at(grating.omega(k).real)))
    places = np.divide.outer(np.append(phases, -phases), indices).ravel()
    return complex(min(places, key=lambda place: abs(place - k), default=k))


def _light_lines(result: Modes) -> list[complex]:
    omega = result.omega or float(np.mean(result.omega_range or [mode.omega.real for mode in result]))
    return travelling_indices(indices_of(result.grating.layout.half_spaces_at(omega)))


def _draw_cuts(ax: Axes, cuts: Sequence[tuple[complex, complex]]) -> None:
    for i, (start, end) in enumerate(cuts):
        label = None if i else "light line, cut"
        ax.plot([start.real, end.real], [start.imag, end.imag], "--|", markevery=[0], color=GREY, label=label)
