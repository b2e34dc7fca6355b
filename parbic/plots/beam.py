"""The powers under a beam, beside those under a plane wave."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from parbic.arrays import Real
from parbic.plots.frame import BLUE, GREY, ORANGE, frequency_label
from parbic.results.quantities import length_name
from parbic.studies.finite.beam import BeamSpectrum

ANGLE_LABEL = r"angle $\theta$ (degrees)"


def draw(result: BeamSpectrum, ax: Axes) -> None:
    swept = result.given.from_omega(result.grating, result.omega)
    label = frequency_label(result.grating, result.given)
    angles = np.unique(result.angle)
    if len(angles) == 1:
        _draw_curves(result, ax, swept, label)
    elif len(np.unique(swept)) == 1:
        _draw_curves(result, ax, result.angle, ANGLE_LABEL)
    else:
        frequencies = np.unique(swept)
        table = np.zeros((len(frequencies), len(angles)))
        table[np.searchsorted(frequencies, swept), np.searchsorted(angles, result.angle)] = result.reflectance
        image = ax.pcolormesh(angles, frequencies, table, vmin=0, rasterized=True)
        ax.figure.colorbar(image, ax=ax, label="reflectance")
        ax.set(xlabel=ANGLE_LABEL, ylabel=label)
    unit = f" {length_name(result.grating.unit)}" if result.grating.unit else ""
    ax.set_title(f"waist {result.waist:.4g}{unit}" + (f",  {result.cells:,} cells" if result.cells else ""))


def _draw_curves(result: BeamSpectrum, ax: Axes, places: Real, label: str) -> None:
    order = np.argsort(places)
    marker = "o" if len(places) == 1 else ""
    for values, colour, style, name in (
        (result.reflectance, BLUE, "-", "$R$"),
        (result.transmittance, ORANGE, "-", "$T$"),
        (result.plane_reflectance, GREY, ":", "$R$, plane wave"),
    ):
        ax.plot(places[order], values[order], color=colour, linestyle=style, marker=marker, label=name)
    if not result.converged.all():
        failed = ~result.converged
        ax.plot(places[failed], result.reflectance[failed], "x", color="black", label="not converged")
    ax.legend()
    ax.set(xlabel=label, ylabel="share of the power")
