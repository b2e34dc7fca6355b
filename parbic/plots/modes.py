"""Eigenvalues in the complex plane, and the field of a mode."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.plots.fields import draw_field, drawn_component, for_picture, normalised, wave_grid
from parbic.plots.frame import (
    BLUE,
    GREEN,
    GREY,
    PAGE_WIDTH,
    PURPLE,
    RED,
    complex_label,
    frequency_formula,
    frequency_label,
    mark_phases,
    omega_label,
    plot_on_new_figure,
)
from parbic.plots.geometry import Window, draw_geometry, whole_stack, window_around
from parbic.plots.sections import SlabField, compose_sections, draw_sections
from parbic.problem.posing import pose
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.results.quantities import Given, usual
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.graph import indices_of
from parbic.studies.modes import Modes
from parbic.studies.parts.angle_search import anomalies, within_data
from parbic.waves.bloch import travelling_indices

# Steps of the fixed-point iteration that places a light line in a dispersive half-space.
BENDING_STEPS = 4
# A mode that is this many times stronger in a far layer than at the pattern is drawn with that layer, unless the
# picture would be more than so many periods high.
BURIED = 2.0
TALLEST = 6.0
# The field is sought at so many heights of the stack.
HEIGHTS = 200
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
    if result.grating.lattice:
        _compose_slab(result, figure)
        return
    figure.set_size_inches(PAGE_WIDTH, 2.5)
    plane, picture = figure.subplots(1, 2, width_ratios=(1, 1.35))
    draw(result, plane)
    if result.modes:
        draw_mode(picture, least_damped(result), given=result.given)
    else:
        draw_geometry(picture, result.grating)
        picture.set_title("no mode in this region")


def _compose_slab(result: Modes, figure: Figure) -> None:
    """The eigenvalues, above two sections of the least damped mode."""
    if not result.modes:
        draw(result, figure.add_subplot())
        return
    figure.set_size_inches(PAGE_WIDTH, 5.0)
    rows = figure.add_gridspec(2, 1, height_ratios=(1, 1.5))
    upper, lower = (figure.add_subfigure(rows[row]) for row in range(2))
    draw(result, upper.add_subplot())
    mode = least_damped(result)
    draw_sections(list(lower.subplots(1, 2)), slab_field(mode))
    lower.suptitle(mode_title(mode, result.given))


def least_damped(modes: Sequence[Mode]) -> Mode:
    return min(modes, key=lambda mode: abs(getattr(mode, mode.variable).imag))


def slab_field(mode: Mode) -> SlabField:
    return SlabField(mode.grating, mode.omega, mode.field, free=True)


def plot_mode(mode: Mode, ax: Axes | None = None, section: str | None = None) -> Axes | Figure:
    """A mode does not know the terms of its question, so a case with a unit gets its usual quantity."""
    given = usual(mode.grating) if mode.grating.unit else Given()
    if section is not None and not mode.grating.lattice:
        raise InputError("section is for slabs. A row's field lies in one plane.")
    sections = [] if section is None else [section]
    if ax is None and mode.grating.lattice:
        title = mode_title(mode, given)
        return plot_on_new_figure(lambda figure: compose_sections(figure, slab_field(mode), title, sections))
    if ax is not None:
        draw_mode(ax, mode, given=given, sections=sections)
        return ax

    def compose_mode(figure: Figure) -> None:
        figure.set_size_inches(0.7 * PAGE_WIDTH, 3.0)
        draw_mode(figure.add_subplot(), mode, given=given)

    return plot_on_new_figure(compose_mode)


def draw_mode(ax: Axes, mode: Mode, cells: int = 3, given: Given | None = None, sections: Sequence[str] = ()) -> None:
    """The real part of the field, scaled to a peak of 1."""
    if mode.grating.lattice:
        draw_sections([ax], slab_field(mode), sections)
        ax.set_title(f"{mode_title(mode, given)}\n{ax.get_title()}")
        return
    rough = for_picture(mode)
    points = wave_grid(_window_of_mode(rough, cells), mode.grating, mode.omega)
    field, symbol = drawn_component(mode.grating, rough.field(points))
    draw_field(ax, mode.grating, points, normalised(field).real, f"Re ${symbol}$ (normalised)", 1.0)
    ax.set_title(mode_title(mode, given))


def _window_of_mode(mode: Mode, cells: int) -> Window:
    """That around the pattern, or all the layers for a mode that lies in a far one."""
    left, _, bottom, top = window = window_around(mode.grating, cells, margin=0.6)
    stack = whole_stack(mode.grating, window)
    if stack == window or stack[3] - stack[2] > TALLEST * mode.grating.period:
        return window
    heights = np.linspace(stack[2], stack[3], HEIGHTS)
    places = left + (cells - 1 + np.array([0.1, 0.35, 0.6, 0.85])) * mode.grating.period
    field, _ = drawn_component(mode.grating, mode.field(np.stack(np.meshgrid(places, heights), axis=-1)))
    sizes = np.abs(field).max(axis=1)
    return stack if sizes.max() > BURIED * sizes[(bottom <= heights) & (heights <= top)].max() else window


def mode_title(mode: Mode, given: Given | None = None) -> str:
    return f"{MARKS[mode.kind][2]}:  {mode_label(mode, given)}"


def mode_label(mode: Mode, given: Given | None = None) -> str:
    """ω and β, or the wavelength or frequency that was given, with the angle if there is one and Q."""
    omega, beta = (
        complex_label(name, getattr(mode, name), mode.error * (name == mode.variable)) for name in ("omega", "beta")
    )
    direction = [beta]
    parts = [omega]
    own_terms = given is not None and given != Given()
    if given is not None and own_terms:
        parts = [frequency_formula(mode.grating, given, mode.omega.real, digits=7)]
        if mode.quality_factor and np.isfinite(mode.quality_factor):
            parts.append(f"$Q$ {'≥' if mode.quality_is_bound else '='} {mode.quality_factor:.3g}")
    if own_terms and mode.angle is not None:
        direction = [rf"$\theta$ = {mode.angle:.4g}°"] + [rf"$\varphi$ = {mode.azimuth:.4g}°"] * bool(mode.azimuth)
    elif mode.beta_lateral:
        direction.append(f"$C$ = {mode.beta_lateral:.6g}")
    # One line would be wider than the picture.
    joint = "\n" if len(direction) > 1 else ",  "
    return joint.join([",  ".join(parts), ",  ".join(direction)])


def _placed(result: Modes, omegas: Complex) -> Complex:
    """Complex ω as it is drawn: itself, or the wavelength or frequency that was given against the linewidth."""
    if result.given.quantity == "omega":
        return omegas
    return result.given.from_omega(result.grating, omegas.real) * (1 - 2j * omegas.imag / omegas.real)


def _mark(ax: Axes, result: Modes, modes: Sequence[Mode], label: str, **style: Any) -> None:
    if modes:
        values = np.array([getattr(mode, result.variable) for mode in modes], dtype=complex)
        values = values if result.variable == "beta" else _placed(result, values)
        ax.plot(values.real, values.imag, linestyle="none", label=label, zorder=3, clip_on=False, **style)


def _draw_beta_plane(result: Modes, ax: Axes) -> None:
    """Cuts run up from each half-space's √(k²L² − C²) and down from its negative, in every zone."""
    inner = np.array(_light_lines(result), dtype=complex) * result.grating.wavenumber(result.omega or 0)
    wavenumbers = np.sqrt(inner**2 - result.beta_lateral**2).tolist()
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
    """Cuts run down from each light line, nkL = |(β + 2πm, C)|. At an angle those are the anomalies."""
    grating = result.grating
    given = result.given
    unit = abs(grating.omega(1))
    values = np.array([mode.omega for mode in (*result, *(result.other or ()))], dtype=complex)
    low, high = result.omega_range or _around_guess(result, values.real)
    depth = max((result.max_imag or 0.1) * unit, (1 if result.max_imag else 1.5) * -values.imag.min(initial=0))
    starts = [k for k in _branch_points(result, low, high) if low <= grating.omega(k).real <= high]
    cuts = [_placed(result, np.array([grating.omega(k), grating.omega(k - 2j * depth / unit)])) for k in starts]
    _draw_cuts(ax, [(start, end) for start, end in cuts])
    if given.quantity == "omega":
        ax.set(xlim=(low, high), ylim=(-depth, max(0.08 * depth, 1.1 * values.imag.max(initial=0))))
        ax.set(xlabel=omega_label(grating, "Re"), ylabel=omega_label(grating, "Im"))
        return
    ends = _placed(result, np.array([low, high]) - 1j * depth)
    widths = _placed(result, values).imag
    widest = 1.5 * widths.max(initial=0) or ends.imag.max()
    label = frequency_label(grating, given)
    ax.set(xlim=sorted(ends.real), ylim=(min(-0.08 * widest, 1.1 * widths.min(initial=0)), widest))
    ax.set(xlabel=label, ylabel=label.replace(given.quantity, "linewidth"))


def _around_guess(result: Modes, omegas: Real) -> tuple[float, float]:
    """Where there is a range of ω to show around the modes. Wavelengths, and the anomalies at an angle, need less."""
    unit = abs(result.grating.omega(1))
    if result.given == Given():
        return max(0, omegas.min() - unit), omegas.max() + unit
    posed = pose(result.grating)
    reach = min(unit, omegas.min() / 10)
    return within_data(posed, omegas.min(), -reach), within_data(posed, omegas.max(), reach)


def _branch_points(result: Modes, low: float, high: float) -> list[complex]:
    """As kL. Those beyond the range of ω may be there too."""
    grating = result.grating
    if result.given.angle:
        direction = Direction(angle=result.given.angle, azimuth=result.given.azimuth)
        return [grating.wavenumber(omega) for omega in anomalies(pose(grating), direction, low, high)]
    reach = int(max(map(abs, _light_lines(result)), default=0) * high / abs(grating.omega(1)) / (2 * np.pi)) + 2
    beta = result.beta or 0j
    along = np.angle(np.exp(1j * beta.real)) + 1j * beta.imag + 2 * np.pi * np.arange(-reach, reach + 1)
    phases = np.sqrt(along**2 + result.beta_lateral**2)
    if grating.lattice:
        lattice = grating.slab.lattice
        wavevector = complex(beta.real, result.beta_lateral)
        phases = np.abs(lattice.wavevectors(lattice.orders_within(2 * np.pi * reach, wavevector), wavevector))
    starts = np.divide.outer(phases, _light_lines(result)).ravel().tolist()
    for _ in range(BENDING_STEPS if grating.dispersive else 0):
        starts = [
            _nearer_to_light_line(grating, k, phases) if low <= grating.omega(k).real <= high else k for k in starts
        ]
    return starts


def _nearer_to_light_line(grating: Grating, k: complex, phases: Complex) -> complex:
    """With dispersion, the index on a light line is that at the line's own frequency."""
    indices = travelling_indices(indices_of(grating.either_layout.half_spaces_at(grating.omega(k).real)))
    places = np.divide.outer(np.append(phases, -phases), indices).ravel()
    return complex(min(places, key=lambda place: abs(place - k), default=k))


def _light_lines(result: Modes) -> list[complex]:
    omega = result.omega or float(np.mean(result.omega_range or [mode.omega.real for mode in result]))
    return travelling_indices(indices_of(result.grating.either_layout.half_spaces_at(omega)))


def _draw_cuts(ax: Axes, cuts: Sequence[tuple[complex, complex]]) -> None:
    for i, (start, end) in enumerate(cuts):
        label = None if i else "light line, cut"
        ax.plot([start.real, end.real], [start.imag, end.imag], "--|", markevery=[0], color=GREY, label=label)
