"""The errors of a convergence study. A power law is straight on log–log axes, and a geometric one on semi-log."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from parbic.plots.frame import BLUE, GREY, RED, complex_label
from parbic.studies.converge import Convergence
from parbic.studies.parts.convergence_rates import PANEL_NOISE
from parbic.studies.parts.verdict import NAMES

# More sizes than this get the usual ticks, not one each.
MOST_TICKS = 9


def draw(result: Convergence, ax: Axes) -> None:
    if result.variable == "levels":
        _draw_slab(result, ax)
        return
    on_panels = result.variable == "elements" and result.method == "layered"
    sizes = np.array(result.unknowns if on_panels else result.sizes, dtype=float)
    distance, change = (np.array([v or np.nan for v in values]) for values in (result.distance, result.change))
    ax.plot(sizes, distance, "o-", color=BLUE, label="to the spectral answer")
    ax.plot(sizes, change, "s-", color=RED, markerfacecolor="none", label="to the next size")
    ax.set(yscale="log", ylabel=r"distance in $\beta$", title=complex_label("beta", result.spectral, 1e-12))
    if result.variable == "elements":
        ax.set(xscale="log", xlabel="unknowns on panels $N$" if on_panels else "constant elements $N$")
        if len(sizes) <= MOST_TICKS:
            ax.set_xticks(sizes, [f"{size:.0f}" for size in sizes], rotation=45 if len(sizes) > 7 else 0)
            ax.xaxis.set_minor_formatter(NullFormatter())
            ax.tick_params(axis="x", which="minor", bottom=False)
        if result.rate is not None:
            # Drawn above the points, so that it hides none.
            # On panels the rate is fitted to all that lies above rounding, and else to the last three sizes.
            fitted = np.flatnonzero(distance > PANEL_NOISE) if on_panels else np.arange(len(sizes))[-3:]
            law = (sizes[fitted] / sizes[-1]) ** -result.rate
            law *= 2 * np.nanmax(distance[fitted] / law, initial=0)
            ax.plot(sizes[fitted], law, "--", color=GREY, label=rf"$\propto N^{{{-result.rate:.2f}}}$")
    else:
        ax.set(xlabel="truncation order")
        ax.locator_params(axis="x", integer=True)
    ax.legend()


def _draw_slab(result: Convergence, ax: Axes) -> None:
    sizes = np.array(result.unknowns, dtype=float)
    distance, change = (np.array([v or np.nan for v in values]) for values in (result.distance, result.change))
    source = "the finest level" if result.eigenvalue in result.values else "vertical modes"
    ax.plot(sizes, distance, "o-", color=BLUE, label=f"to {source}")
    ax.plot(sizes, change, "s-", color=RED, markerfacecolor="none", label="to the next level")
    ax.set(xscale="log", yscale="log", xlabel=f"unknowns of the {NAMES[result.method]}", ylabel=r"distance in $\omega$")
    ax.set_xticks(sizes, [f"{size:,.0f}" for size in sizes])
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_title(complex_label("omega", result.eigenvalue or 0j, min(result.eigenvalue_error or 1e-12, 1e-2)))
    ax.legend()
