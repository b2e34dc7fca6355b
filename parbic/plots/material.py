"""The optical data of one material."""

from __future__ import annotations

from typing import cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from parbic.plots.frame import BLUE, COLUMN_WIDTH, RED
from parbic.results.quantities import length_name
from parbic.structure.materials.given import Dielectric
from parbic.studies.materials import NamedMaterial

# With more rows than this, they are drawn as a line.
MOST_MARKS = 150


def compose(entry: NamedMaterial, figure: Figure) -> None:
    figure.set_size_inches(1.3 * COLUMN_WIDTH, 0.9 * COLUMN_WIDTH)
    ax = figure.add_subplot()
    wavelengths = entry.wavelength
    material = cast(Dielectric, entry.material)
    fine = np.geomspace(wavelengths[0], wavelengths[-1], 600)
    between_rows = np.array([material.index_at(each, entry.unit or "m") for each in fine])
    for part, name, colour in ((np.real, "n", BLUE), (np.imag, "k", RED))[: 1 + bool(entry.index.imag.any())]:
        ax.plot(
            wavelengths,
            part(entry.index),
            "o" if len(wavelengths) <= MOST_MARKS else "-",
            color=colour,
            markersize=2,
            label=f"${name}$",
        )
        if len(wavelengths) <= MOST_MARKS:
            ax.plot(fine, part(between_rows), color=colour, linewidth=0.6)
    if wavelengths[-1] > 8 * wavelengths[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if wavelengths[-1] < 1e3 * wavelengths[0] else (1,)))
        ax.xaxis.set(major_formatter=FuncFormatter(lambda x, _: f"{x:g}"), minor_formatter=NullFormatter())
    ax.set(xlabel=f"wavelength in {length_name(entry.unit or 'case units')}", ylabel="refractive index")
    ax.set_title(entry.name, parse_math=False)
    ax.legend()
