"""A verification: each method's radiation into each open order against the threshold, beside the mode's field."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.plots.frame import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE
from parbic.plots.modes import draw_mode
from parbic.problem.channels import listed
from parbic.studies.verify import Verification

STYLES = {
    "scattering": ("scattering matrix", BLUE, "o"),
    "periodic": ("periodised equation", ORANGE, "s"),
    "layered": ("panels", GREEN, "D"),
    "vertical": ("vertical modes", BLUE, "o"),
    "fem": ("finite elements", PURPLE, "^"),
}
# The logarithmic axis ends here. Anything smaller is rounding.
FLOOR = 1e-16


def draw(result: Verification, ax: Axes) -> None:
    """With no open order there is no radiation to show, and the errors of β take its place."""
    is_open = bool(result.orders.size)
    names = [f"{order}\n{side}" for order in listed(result.orders) for side in ("above", "below")]
    names = names or [r"error of $\omega$" if result.grating.lattice else r"error of $\beta$"]
    for index, solution in enumerate(result.methods):
        label, colour, marker = STYLES[solution.method]
        values = np.maximum(solution.amplitudes.T.ravel() if is_open else [solution.error], FLOOR)
        places = np.arange(len(names)) + 0.2 * (index - (len(result.methods) - 1) / 2)
        error = solution.amplitude_error
        ax.vlines(places, np.maximum(values - error, FLOOR), values + error, color=colour)
        ax.plot(places, values, marker, color=colour, label=label)
    name = "BIC threshold" if is_open else "tolerance"
    level = result.settings.bic_threshold if is_open else result.settings.tolerance
    ax.axhline(level, color=GREY, linestyle="--", linewidth=0.8, label=name)
    ax.set_xticks(range(len(names)), names)
    ax.set(yscale="log", xlim=(-0.5, len(names) - 0.5), title=_headline(result))
    ax.set_ylim(FLOOR, 1e6)
    if is_open:
        ax.set(xlabel="open order", ylabel=r"radiation $|c_m|\,/\,\max|u|$")
    ax.legend(loc="upper left")


def compose(result: Verification, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 2.6)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.3))
    draw(result, left)
    draw_mode(right, result.mode, given=result.given)


def _headline(result: Verification) -> str:
    if not result.passed:
        return "not verified"
    kind = "BIC" if result.kind == "bic" else result.kind
    return f"{kind}, by {len(result.methods)} methods" if result.cross_checked else f"{kind}, by one method only"
