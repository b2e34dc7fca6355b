"""A mode's Q, and its frequency or β, against a parameter."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parbic.plots.frame import BLUE, COLUMN_WIDTH, RED, frequency_label
from parbic.plots.zone import STAR
from parbic.results.mode import Mode
from parbic.studies.track import Track


def draw(result: Track, ax: Axes) -> None:
    """Q on a log scale. An infinite one is marked along the top."""
    values = np.array(result.values)
    quality = np.array([abs(mode.quality_factor or np.nan) for mode in result])
    ax.plot(values, np.where(np.isfinite(quality), quality, np.nan), ".-", color=BLUE)
    if np.isfinite(quality).any():
        ax.set_yscale("log")
    else:
        ax.set_yticks([])
    top = ax.get_xaxis_transform()
    if (endless := np.isinf(quality)).any():
        ax.plot(
            values[endless], np.ones(endless.sum()), "^", color=BLUE, transform=top, clip_on=False, label="no decay"
        )
    for i, bic in enumerate(result.bics):
        ax.axvline(bic.value, color=RED, linewidth=0.5, linestyle=":")
        ax.plot(bic.value, 1, color=RED, transform=top, label=None if i else "BIC", zorder=5, **STAR)
    if result.bics or endless.any():
        ax.legend()
    ax.set_xlabel(result.parameter, parse_math=False)
    ax.set_ylabel("quality factor $Q$")


def compose(result: Track, figure: Figure) -> None:
    figure.set_size_inches(COLUMN_WIDTH, 3.8)
    quality, place = figure.subplots(2, sharex=True, height_ratios=(1.6, 1))
    draw(result, quality)
    quality.set_xlabel("")
    for modes, style in ((result.modes, {"marker": ".", "color": BLUE}), (result.bics, {"color": RED, **STAR})):
        place.plot([mode.value for mode in modes], [_place(result, mode) for mode in modes], **style)
    place.set_xlabel(result.parameter, parse_math=False)
    in_beta = result[0].variable == "beta"
    place.set_ylabel(r"Re $\beta$ (rad)" if in_beta else frequency_label(result.grating, result.given, "Re"))


def _place(result: Track, mode: Mode) -> float:
    return mode.beta.real if mode.variable == "beta" else result.given.from_omega(mode.grating, mode.omega.real)
