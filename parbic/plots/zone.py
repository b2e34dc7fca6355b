"""The plane of ω against β from 0 to π: light lines, the continuum, and the BICs in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parbic.arrays import Real
from parbic.plots.frame import GREY, RED, mark_phases, omega_label
from parbic.results.mode import Mode
from parbic.structure.row.grating import Grating
from parbic.tracking.confirmation import Bic

SHADE = 0.09
ZONE_SAMPLES = 200
STAR: dict[str, Any] = {"marker": "*", "markersize": 9, "markeredgewidth": 0.7, "linestyle": "none", "clip_on": False}


def draw_zone(ax: Axes, grating: Grating, low: float, high: float) -> None:
    """Order m is open above the light line Re nkL = |β + 2πm| of a half-space with the index n."""
    if low == high:
        low = 0.99 * low
        high = 1.01 * high
    unit = 1 / (1 / grating.omega(1)).real
    omegas = np.linspace(low, high, ZONE_SAMPLES)
    media = zip(grating.layout.half_spaces, grating.layout.half_spaces_at(omegas.mean()), strict=True)
    clear = {medium: own.index.real for medium, own in media if medium and own and not own.opaque}
    for i, (medium, dashes) in enumerate(zip(sorted(clear, key=clear.__getitem__), ("-.", "--"), strict=False)):
        sampled = np.array([medium.at(omega / unit)[0].real for omega in omegas.tolist()])
        heights, phases = _with_folds(omegas, sampled)
        which = f", n = {clear[medium]:.4g}" + " × host's" * (not grating.host.dispersive) if clear[medium] != 1 else ""
        # Each half-space adds a shade, so the continuum is darker where a mode can radiate both ways.
        shade: Any = {
            "color": "black",
            "alpha": SHADE / len(clear),
            "linewidth": 0,
            "label": None if i else "continuum",
        }
        ax.fill_betweenx(heights, 0, np.minimum(phases, np.pi), **shade)
        folded = np.abs(np.angle(np.exp(1j * phases)))
        ax.plot(folded, heights, dashes, color=GREY, linewidth=0.6, label=f"light lines{which}")
    ax.set(xlim=(0, np.pi), ylim=(low, high), xlabel=r"|Re $\beta$| (rad per period)", ylabel=omega_label(grating))
    mark_phases(ax.xaxis)


def _with_folds(omegas: Real, phases: Real) -> tuple[Real, Real]:
    """The samples of a light line, and one more at each multiple of π, where it is folded back into the zone."""
    folds = np.pi * np.arange(math.ceil(phases.min() / np.pi), phases.max() / np.pi)
    heights = np.union1d(omegas, np.interp(folds, np.maximum.accumulate(phases), omegas))
    return heights, np.interp(heights, omegas, phases)


def mark_bics(ax: Axes, bics: Sequence[Bic]) -> None:
    for protected, label, face in ((True, "BIC, protected", RED), (False, "BIC, accidental", "white")):
        chosen = [bic for bic in bics if bic.protected == protected]
        mark(ax, chosen, label, color=RED, markerfacecolor=face, **STAR)


def mark(ax: Axes, modes: Sequence[Mode], label: str | None, **style: Any) -> None:
    if modes:
        ax.plot([abs(m.beta.real) for m in modes], [m.omega.real for m in modes], label=label, zorder=5, **style)
