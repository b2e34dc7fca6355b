"""For paper.py: the figures. Each function fills an empty Matplotlib figure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from paper_drawing import (
    BLUE,
    GREEN,
    GREY,
    OMEGA_LABEL,
    PAGE_WIDTH,
    RED,
    draw_cells,
    draw_map,
    draw_mode,
    letter,
    mark_bic,
    pixels,
)
from paper_results import ANGLE, HEIGHT, RADIUS, SOURCE, Derivative, Designed, Discs, Guide, Mirror

import parbic

# Half the side of the paper's design domain.
BOX = 0.354
DECAY_LABEL = r"Im $\beta$ (Np per period)"


def derivative(data: Derivative, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.5)
    values, errors, line = figure.subplots(1, 3)
    for part, name, colour, dashes, marker in ((np.real, "Re", BLUE, "-", "o"), (np.imag, "Im", RED, "--", "s")):
        curve = {"color": colour, "linestyle": dashes, "label": rf"{name} $D_\mathrm{{T}}\beta$"}
        dots = {"color": colour, "marker": marker, "linestyle": "none", "fillstyle": "none"}
        values.axhline(part(data.at_centre), **curve)
        values.plot(data.radii, part(data.by_radius), **dots, label=f"{name} of the finite difference")
        line.plot(data.line.points[:, 0], part(data.line.derivative), **curve)
        line.plot(data.places, part(data.by_place), **dots)
    distance = np.abs(data.by_radius - data.at_centre)
    errors.loglog(data.radii, distance, "o", color="black", fillstyle="none")
    law = data.radii**2 * np.log(data.radii)
    errors.plot(data.radii, distance[-1] * law / law[-1], color=GREY, label=r"$\propto\epsilon^2\ln\epsilon$")
    errors.legend()
    radius, unit, at = r"radius $\epsilon/L$", r"change of $\beta$ per area ($1/L^2$)", f"at (0, {HEIGHT})"
    values.set(xscale="log", xlabel=radius, ylabel=unit, title=at)
    errors.set(xlabel=radius, ylabel=r"|difference $- D_\mathrm{T}\beta$| ($1/L^2$)", title=at)
    line.set(xlabel="$x_1/L$", ylabel=unit, title=rf"$x_2/L$ = {HEIGHT}, $\epsilon/L$ = {RADIUS}")
    line.set_xticks([-0.5, 0, 0.5])
    figure.legend(*values.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    letter([values, errors, line])


def discs(data: Discs, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 5.4)
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.1))
    diagram, (decay, *pictures) = left.subplots(), right.subplots(3, 1, height_ratios=(0.8, 1, 1))
    _diagram(diagram, data.bands)
    left.legend(loc="outside lower center", ncols=3, columnspacing=1)
    last = data.bics[-1].omega.real
    leaky = [mode for mode in (*data.bands, *data.dips) if mode.kind == "leaky" and 3 < mode.omega.real < last]
    decay.plot([mode.omega.real for mode in leaky], [mode.beta.imag for mode in leaky], ".", color=BLUE, markersize=2.5)
    decay.set(yscale="log", xlabel=OMEGA_LABEL, ylabel=DECAY_LABEL, title="the second band, and its BICs (dotted)")
    decay.set_ylim(1e-7, 2)
    for ax, bic in zip(pictures, data.bics[::-1], strict=True):
        decay.axvline(bic.omega.real, color=RED, linestyle=":")
        draw_mode(ax, bic)
    letter([diagram, decay, *pictures])


def design(data: Designed, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 4.6)
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.15))
    (shape, picture), (diagram, decay) = left.subplots(2, 1), right.subplots(1, 2, sharey=True, width_ratios=(1.3, 1))
    result = data.design
    draw_cells(shape, result.grating, (-0.5, 0.5, -0.5, 0.5), [0], fill=True)
    shape.plot(BOX * np.array([-1, 1, 1, -1, -1]), BOX * np.array([-1, -1, 1, 1, -1]), ":", color=GREY)
    shape.set_title("the cell, in the paper's box")
    draw_mode(picture, result.mode)
    _diagram(diagram, data.bands)
    mark_bic(diagram, abs(result.beta.real), result.omega, "designed BIC")
    right.legend(loc="outside lower center", ncols=2)
    resolved = [mode for mode in data.bands if mode.kind != "guided" and mode.beta.imag > mode.error]
    decay.plot([m.beta.imag for m in resolved], [m.omega.real for m in resolved], ".", color="black", markersize=2)
    decay.axhline(result.omega, color=RED, linestyle=":")
    decay.set(xscale="log", xlim=(1e-5, 1), xticks=(1e-4, 1e-2, 1), xlabel=DECAY_LABEL, title="decay")
    letter([shape, picture, diagram, decay])


def _diagram(ax: Axes, bands: parbic.Bands) -> None:
    bands.plot(ax)
    ax.get_legend().remove()
    ax.set_title("bands")


def history(pairs: Sequence[tuple[parbic.Design, parbic.Design]], figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.7)
    [axes] = figure.subplots(1, len(pairs), sharey=True, squeeze=False)
    for ax, (alone, polished) in zip(axes, pairs, strict=True):
        squares = [step.residual**2 for step in alone.history]
        ax.plot(squares, "o-", color=GREY, fillstyle="none", markersize=5, label="level set alone: $J$")
        steps = [step for step in polished.history if step.attempt == polished.attempt]
        for stage, style, colour, label in (
            ("topology", ".-", BLUE, "level set before the polish: $J$"),
            ("polish", "s-", RED, "polish: its residual, squared"),
        ):
            ax.plot([s.residual**2 if s.stage == stage else np.nan for s in steps], style, color=colour, label=label)
        target = alone.brief.beta
        objective = r"(\mathrm{Im}\,\beta)^2" if target is None else rf"|\beta - {target:g}|^2"
        ax.set(yscale="log", xlabel="step", title=f"$J = {objective}$")
        ax.locator_params(axis="x", integer=True)
    axes[0].set_ylabel("objective")
    axes[0].legend(loc="lower left")
    letter(axes)


def guide(data: Guide, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 6.4)
    curve, *maps = figure.subplots(5, 1, height_ratios=(1.7, 1, 1, 1, 1))
    sweep, pictured, count = data.sweep, data.pictured, len(data.sweep.arrangement.positions)
    curve.plot(sweep.omega, sweep.transmittance, ".-", color=BLUE, markersize=2.5)
    for omega in pictured.omega:
        curve.axvline(omega, color=GREY, linestyle=":")
    curve.set(xlabel=OMEGA_LABEL, ylabel=r"$E_\mathrm{out}/E_\mathrm{in}$", title=f"transmittance of {count} cells")
    curve.margins(x=0)
    window = (-2.0, count + 1.0, -1.5, 1.5)
    fields = [pictured.field(pixels(window, 14), index) for index in range(len(pictured.omega))]
    # One scale serves all frequencies. It ends below the peak, or the source would bleach the rest.
    limit = float(np.nanquantile(np.abs(fields), 0.995))
    for ax, index, signed in zip(maps, (0, 1, 2, 1), (False, False, False, True), strict=True):
        if signed:
            draw_map(ax, fields[index].real, window, "Re $u$", limit)
        else:
            draw_map(ax, np.abs(fields[index]) ** 2, window, "$|u|^2$", limit**2, signed=False)
        draw_cells(ax, sweep.grating, window, range(count))
        ax.vlines([0.5, count - 0.5], -0.5, 0.5, colors=GREEN)
        ax.plot(*SOURCE, "*", color="black", markerfacecolor="white", markeredgewidth=0.5, markersize=7)
        ax.set_title(f"{OMEGA_LABEL} = {pictured.omega[index]:g}")
    for ax in maps[:-1]:
        ax.set(xlabel="", xticklabels=[])
    letter([curve, *maps])


def mirror(data: Mirror, designed: Designed, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.7)
    diagram, sweep, line = figure.subplots(1, 3)
    ends, bands = data.sweep.omega[[0, -1]], designed.bands
    # Bands are not clipped to their axes, so only the frequencies in view are passed.
    _diagram(diagram, replace(bands, modes=tuple(mode for mode in bands if ends[0] <= mode.omega.real <= ends[1])))
    diagram.plot(ends * np.sin(np.radians(ANGLE)), ends, "--", color="black")
    mark_bic(diagram, abs(designed.design.beta.real), designed.design.omega)
    diagram.set(ylim=ends, title=r"dashed: $\beta = kL\,\sin\,\theta$")
    omega = np.concatenate([data.sweep.omega, data.line.omega])
    reflectance, order = np.concatenate([data.sweep.reflectance, data.line.reflectance]), np.argsort(omega)
    sweep.plot(omega[order], reflectance[order], color=BLUE)
    sweep.set(xlim=ends, xlabel=OMEGA_LABEL, title=rf"$\theta$ = {ANGLE}°")
    width = abs(data.pole.imag)
    line.plot((data.line.omega - data.pole.real) / width, data.line.reflectance, ".-", color=BLUE)
    exponent = int(np.floor(np.log10(width)))
    title = rf"$\Gamma = {width / 10**exponent:.1f}\times 10^{{{exponent}}}\,c/L$"
    line.set(xlabel=r"$(\omega - \omega_0)\,/\,\Gamma$", ylabel="reflectance", title=title)
    sweep.set(ylim=(0, None), ylabel="reflectance")
    letter([diagram, sweep, line])
