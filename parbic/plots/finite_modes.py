"""Q against the number of cells."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from parbic.plots.frame import BLUE, GREY, frequency_formula
from parbic.studies.finite.modes import FiniteModes


def draw(result: FiniteModes, ax: Axes) -> None:
    modes = sorted(result, key=lambda mode: mode.cells)
    cells = np.array([mode.cells for mode in modes])
    quality = np.abs([mode.quality_factor for mode in modes])
    estimate = modes[0].estimate
    ax.loglog(cells, quality, "o--" if estimate else "o-", color=BLUE, label="estimate" if estimate else "finite")
    for marked, marker, label in (
        (np.array([mode.quality_is_bound for mode in modes]), "^", "at least"),
        (np.array([not mode.converged for mode in modes]), "x", "not converged"),
    ):
        if marked.any():
            ax.plot(cells[marked], quality[marked], marker, color="black", label=label)
    endless = result.endless
    if endless and endless.kind != "bic" and 0 < (endless.quality_factor or 0) < math.inf:
        ax.axhline(endless.quality_factor or 0, color=GREY, linestyle=":", label="endless")
    if estimate or len(ax.get_lines()) > 1:
        ax.legend()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if cells[-1] <= 100 * cells[0] else (1,)))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_minor_formatter("")
    ax.set(xlabel="cells along each side" if result.grating.lattice else "cells", ylabel="$Q$")
    ax.set_title(f"near {frequency_formula(result.grating, result.given, result.near.real)}")
