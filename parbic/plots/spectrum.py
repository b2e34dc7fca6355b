"""A spectrum: curves for a sweep, a map for two sweeps, and the field for one sample."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.arrays import Complex, Index, Mask, Real
from parbic.plots.fields import draw_field, drawn_component, for_picture, wave_grid
from parbic.plots.frame import (
    BLUE,
    COLUMN_WIDTH,
    GREEN,
    GREY,
    ORANGE,
    PAGE_WIDTH,
    SYMBOLS,
    frequency_formula,
    frequency_label,
)
from parbic.plots.geometry import window_around
from parbic.plots.sections import SlabField, compose_sections, draw_sections
from parbic.studies.parts.incidence import polarisation_name
from parbic.studies.spectrum import Spectrum

ANGLE_LABEL = r"angle of incidence $\theta$ (degrees)"
# A line narrower than this share of the sweep looks like a spike, and gets a panel of its own.
SPIKE = 1e-3
MOST_CLOSE_UPS = 3
CLOSE_UP_HALF_WIDTHS = 8

# A thin line of each kind shows what one part absorbs.
PART_DASHES = ("-", ":", "--")


def draw(result: Spectrum, ax: Axes) -> None:
    in_frequency = bool(np.ptp(result.omega))
    in_angle = bool(np.ptp(result.angle))
    if result.value is not None and np.ptp(result.value):
        _draw_variation(result, result.value, ax)
    elif in_frequency and in_angle:
        _draw_map(result, ax)
    elif in_frequency or in_angle:
        _draw_sweep(result, ax, in_frequency)
    else:
        _draw_sample(result, ax)


def _draw_sweep(result: Spectrum, ax: Axes, in_frequency: bool) -> None:
    """The curves, with a mark along the top at each resonance."""
    _draw_curves(result, ax, _swept(result), np.ones(len(result.omega), dtype=bool))
    if result.resonances is not None and len(result.resonances):
        tops = np.full(len(result.resonances), 0.985)
        places = _placed(result, result.resonances).real
        ax.plot(places, tops, "kv", markersize=3, transform=ax.get_xaxis_transform(), label="resonance")
    fixed = rf"$\theta$ = {result.angle[0]:.6g}°" if in_frequency else _first_frequency(result)
    swept = frequency_label(result.grating, result.given) if in_frequency else ANGLE_LABEL
    ax.set_xlabel(f"{swept},  at {fixed}{_incidence(result)}")
    columns = 5 if result.absorbed is None else 3
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.2, columnspacing=1)


def _draw_sample(result: Spectrum, ax: Axes) -> None:
    """The total field at the one frequency and angle."""
    row = result.grating_of(0)
    if row.lattice:
        draw_sections([ax], slab_field(result, 0))
        ax.set_title(f"{sample_title(result, 0)}\n{ax.get_title()}")
        return
    points = wave_grid(window_around(row, 3, margin=0.9), row, result.omega[0])
    field, symbol = drawn_component(row, for_picture(result).field(points, 0))
    draw_field(ax, row, points, field.real, f"Re ${symbol}$")
    ax.set_title(sample_title(result, 0))


def sample_title(result: Spectrum, index: int) -> str:
    frequency = frequency_formula(result.grating, result.given, result.omega[index])
    return (
        rf"{frequency},  $\theta$ = {result.angle[index]:.6g}° from {result.side}:  "
        f"$R$ = {result.reflectance[index]:.4f}{_incidence(result)}"
    )


def slab_field(result: Spectrum, index: int) -> SlabField:
    values = partial(for_picture(result).field, index=index)
    return SlabField(result.grating_of(index), result.omega[index], values, free=False)


def compose(result: Spectrum, figure: Figure) -> None:
    """The narrowest lines are drawn again below the sweep, each on its own scale."""
    if result.grating.lattice and len(result.omega) == 1:
        compose_sections(figure, slab_field(result, 0), sample_title(result, 0))
        return
    poles = []
    if result.resonances is not None and result.resonance_error is not None:
        widths = np.abs(result.resonances.imag)
        span = np.ptp(result.omega) or np.ptp(result.angle)
        narrow = result.resonances[(widths > result.resonance_error) & (widths < SPIKE * span)]
        narrowest = sorted(narrow, key=lambda pole: abs(pole.imag))[:MOST_CLOSE_UPS]
        poles = sorted(narrowest, key=lambda pole: _placed(result, np.array(pole)).real)
    if not poles:
        draw(result, figure.add_subplot())
        return
    figure.set_size_inches(COLUMN_WIDTH if len(poles) == 1 else PAGE_WIDTH, 4.2)
    panels = figure.add_gridspec(2, len(poles), height_ratios=(1.4, 1))
    draw(result, figure.add_subplot(panels[0, :]))
    for column, pole in enumerate(poles):
        draw_line(figure.add_subplot(panels[1, column]), result, pole, legend=False)


def draw_line(ax: Axes, result: Spectrum, pole: complex, legend: bool = True) -> None:
    """The part of a sweep around one resonance, on the scale of its half-width."""
    in_frequency = bool(np.ptp(result.omega))
    symbol = SYMBOLS[result.given.quantity] if in_frequency else r"\theta"
    unit = f" {result.given.unit_name(result.grating)}".rstrip() if in_frequency else "°"
    pole = complex(_placed(result, np.array(pole)))
    detuning = (_swept(result) - pole.real) / abs(pole.imag)
    _draw_curves(result, ax, detuning, np.abs(detuning) < CLOSE_UP_HALF_WIDTHS)
    ax.set_ylabel("share")
    ax.set_xlabel(rf"$({symbol} - {symbol}_0)\,/\,\Gamma$")
    ax.set_title(rf"${symbol}_0$ = {pole.real:.10g}{unit},  $\Gamma$ = {abs(pole.imag):.2e}{unit}")
    if legend:
        ax.legend()


def _incidence(result: Spectrum) -> str:
    """A further line for a label, if the wave has an azimuth or a polarisation to choose."""
    parts = [f"azimuth φ = {result.azimuth:.6g}°"] if result.azimuth else []
    if result.incident is not None:
        parts.append(polarisation_name(result.incident))
    return "\n" + ",  ".join(parts) if parts else ""


def _swept(result: Spectrum) -> Real:
    return result.given.from_omega(result.grating, result.omega) if np.ptp(result.omega) else result.angle


def _placed(result: Spectrum, poles: Complex) -> Complex:
    """Poles in the swept quantity: the centre of each line, and its half-width."""
    if not np.ptp(result.omega):
        return poles
    return result.given.from_omega(result.grating, poles.real) * poles / poles.real


def _first_frequency(result: Spectrum) -> str:
    return frequency_formula(result.grating, result.given, result.omega[0])


def _draw_curves(result: Spectrum, ax: Axes, x: Real, shown: Mask) -> None:
    chosen = np.flatnonzero(shown)[np.argsort(x[shown])]
    curves = [("$R$", result.reflectance, BLUE, "-"), ("$T$", result.transmittance, ORANGE, "--")]
    if not result.grating.lossless:
        curves.append(("$A$", result.absorption, GREEN, "-."))
    for label, values, colour, dashes in curves:
        ax.plot(x[chosen], values[chosen], dashes, color=colour, label=label)
    _draw_parts(result, x, chosen, ax)
    if (failed := chosen[~result.converged[chosen]]).size:
        ax.plot(x[failed], result.reflectance[failed], "x", color=GREY, label="not converged")
    ax.margins(x=0)
    ax.set_ylabel("share of the incident power")
    if not result.grating.contents.has_gain:
        ax.set_ylim(-0.02, 1.05)


def _draw_parts(result: Spectrum, x: Real, chosen: Index, ax: Axes) -> None:
    """Where several parts absorb, the shares of those that take most."""
    if result.absorbed is None:
        return
    shares = {part: own[chosen] for part, own in result.absorption_by_part.items() if own[chosen].any()}
    leading = sorted(shares, key=lambda part: -np.abs(shares[part]).max())
    for part, dashes in zip(leading, PART_DASHES, strict=False):
        # A dollar in a user's name would start a formula.
        label = "$A$ in " + part.replace("$", r"\$")
        ax.plot(x[chosen], shares[part], linestyle=dashes, color=GREEN, linewidth=0.8, label=label)


def _draw_variation(result: Spectrum, values: Real, ax: Axes) -> None:
    """Curves against the parameter, or a map of it against whatever else is swept, at the first of the angles."""
    if np.ptp(_swept(result)):
        kept = (result.angle == result.angle[0]) | (not np.ptp(result.omega))
        _draw_reflectance(ax, values[kept], _swept(result)[kept], result.reflectance[kept])
        ax.set_ylabel(frequency_label(result.grating, result.given) if np.ptp(result.omega) else ANGLE_LABEL)
    else:
        _draw_curves(result, ax, values, np.ones(len(values), dtype=bool))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, borderaxespad=0.2, columnspacing=1)
    ax.set_xlabel(f"{result.parameter}{_incidence(result)}", parse_math=False)


def _draw_map(result: Spectrum, ax: Axes) -> None:
    _draw_reflectance(ax, result.angle, _swept(result), result.reflectance)
    ax.set(xlabel=ANGLE_LABEL + _incidence(result), ylabel=frequency_label(result.grating, result.given))


def _draw_reflectance(ax: Axes, x: Real, y: Real, reflectance: Real) -> None:
    ys, rows = np.unique(y, return_inverse=True)
    xs, columns = np.unique(x, return_inverse=True)
    values = np.empty((len(ys), len(xs)))
    values[rows, columns] = reflectance
    top = max(1.0, values.max())
    mesh = ax.pcolormesh(xs, ys, values, shading="nearest", cmap="viridis", vmin=0, vmax=top, rasterized=True)
    ax.set(xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    ax.figure.colorbar(mesh, ax=ax, label="reflectance $R$")
