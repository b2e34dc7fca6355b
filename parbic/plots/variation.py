"""The Q of random cells against their wavelength or frequency."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.arrays import Real
from parbic.plots.frame import BLUE, COLUMN_WIDTH, GREEN, GREY, ORANGE, frequency_label
from parbic.results.quantities import Given
from parbic.studies.variation import Variation


def draw(result: Variation, ax: Axes) -> None:
    """A cell that does not decay is marked along the top."""
    places = _places(result)
    found = list(filter(None, result))
    quality = np.array([abs(mode.quality_factor) for mode in found])
    solved = np.array([mode.solved for mode in found], dtype=bool)
    endless = np.isinf(quality)
    for chosen, colour, label in ((~solved, BLUE, "from the model"), (solved, ORANGE, "solved in full")):
        if (shown := chosen & ~endless).any():
            ax.plot(places[shown], quality[shown], ".", markersize=2.5, color=colour, label=label)
            ax.set_yscale("log")
    if endless.any():
        top = ax.get_xaxis_transform()
        ax.plot(
            places[endless], np.ones(endless.sum()), "^", color=BLUE, transform=top, clip_on=False, label="no decay"
        )
    given = _axis(result)
    ax.axvline(given.from_omega(result.grating, result.mode.omega.real), color=GREY, linewidth=0.6, label="as drawn")
    _mark_limits(result, ax)
    ax.legend(frameon=True, edgecolor="none")
    ax.set_xlabel(frequency_label(result.grating, given))
    ax.set_ylabel("quality factor $Q$")


def compose(result: Variation, figure: Figure) -> None:
    figure.set_size_inches(COLUMN_WIDTH, 3.4)
    counts, cloud = figure.subplots(2, sharex=True, height_ratios=(1, 3))
    draw(result, cloud)
    counts.hist(_places(result), bins="auto", color=BLUE)
    counts.set_ylabel("cells")


def _axis(result: Variation) -> Given:
    return result.given.in_cycles(result.grating)


def _places(result: Variation) -> Real:
    given = _axis(result)
    return np.array([getattr(mode, given.quantity) for mode in result if mode]) / given.unit_size(result.grating)


def _mark_limits(result: Variation, ax: Axes) -> None:
    given = _axis(result)
    label: str | None = "limits"
    for window in result.accept:
        for end in (end for end in (window.low, window.high) if 0 < end < np.inf):
            if window.name == "q":
                ax.axhline(end, color=GREEN, linestyle="--", linewidth=0.8, label=label)
            else:
                place = given.from_omega(result.grating, result.grating.resolve_omega(**{window.name: end}))
                ax.axvline(place, color=GREEN, linestyle="--", linewidth=0.8, label=label)
            label = None
