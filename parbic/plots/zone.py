"""The plane of frequency against the wavevector along a line: light lines, the continuum, and the BICs in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parbic.arrays import Real
from parbic.plots.frame import GREY, RED, frequency_label, mark_phases
from parbic.results.mode import Mode
from parbic.studies.bands import Bands
from parbic.studies.bics import Bics
from parbic.tracking.confirmation import Bic
from parbic.tracking.line import Line

SHADE = 0.09
ZONE_SAMPLES = 400
STAR: dict[str, Any] = {"marker": "*", "markersize": 9, "markeredgewidth": 0.7, "linestyle": "none", "clip_on": False}


@dataclass(frozen=True)
class Zone:
    """Where the modes of a result lie in its diagram. Heights are in the quantity that the user gave."""

    result: Bands | Bics

    @property
    def line(self) -> Line:
        return Line.of(self.result.beta_lateral, self.result.azimuth)

    def across(self, mode: Mode) -> float:
        return abs(self.line.position(mode.beta.real, mode.beta_lateral))

    def places(self, mode: Mode) -> list[float]:
        """Wherever it lies across the diagram."""
        return [self.across(mode)]

    def mark_axis(self, ax: Axes) -> None:
        """Add what a plain scale of distances lacks."""

    def mark_dark_bands(self, ax: Axes) -> None:
        """Only a slab lists any."""

    def height(self, mode: Mode) -> float:
        return self.result.given.from_omega(self.result.grating, mode.omega.real)

    @property
    def across_label(self) -> str:
        if self.result.azimuth is not None:
            return rf"$|(\beta, C)|$ at azimuth {self.result.azimuth:g}° (rad per period)"
        lateral = f" at $C$ = {self.result.beta_lateral:g}" if self.result.beta_lateral else ""
        return rf"|Re $\beta$|{lateral} (rad per period)"

    def draw(self, ax: Axes, low: float, high: float, width: float | None = None) -> None:
        """Between two values of ω. Without a `width`, an oblique line is shown as far as an order is open."""
        grating = self.result.grating
        given = self.result.given
        if low == high:
            low = 0.99 * low
            high = 1.01 * high
        unit = 1 / (1 / grating.omega(1)).real
        omegas = np.linspace(low, high, ZONE_SAMPLES)
        media = zip(grating.layout.half_spaces, grating.layout.half_spaces_at(omegas.mean()), strict=True)
        clear = {medium: own.index.real for medium, own in media if medium and own and not own.opaque}
        light_cone = max(clear.values(), default=1.0) * high / unit
        width = width or (min(self.line.end, light_cone) if self.line.oblique else math.pi)
        for i, (medium, dashes) in enumerate(zip(sorted(clear, key=clear.__getitem__), ("-.", "--"), strict=False)):
            inner = np.array([medium.at(omega / unit)[0].real for omega in omegas.tolist()])
            index = f", n = {clear[medium]:.4g}" + " × host's" * (not grating.host.dispersive)
            label = "light lines" + index * (clear[medium] != 1)
            # Each half-space adds a shade, so the continuum is darker where a mode can radiate both ways.
            shade: Any = {"color": "black", "alpha": SHADE / len(clear), "label": None if i else "continuum"}
            reach, at = self._light_line(0, omegas, inner)
            ax.fill_betweenx(given.from_omega(grating, at), 0, reach.clip(0, width), linewidth=0, **shade)
            highest = math.ceil(inner.max() / math.tau) + 1
            curves = [self._light_line(order, omegas, inner) for order in range(-highest, highest + 1)]
            positions, at = np.hstack([np.column_stack([curve, [np.nan] * 2]) for curve in curves])
            ax.plot(positions, given.from_omega(grating, at), dashes, color=GREY, linewidth=0.6, label=label)
        ax.set(xlim=(0, width), ylim=sorted(given.from_omega(grating, end) for end in (low, high)))
        ax.set(xlabel=self.across_label, ylabel=frequency_label(grating, given))
        if not self.line.oblique:
            mark_phases(ax.xaxis)

    def _light_line(self, order: int, omegas: Real, inner: Real) -> Real:
        """By (position or ω, point): where |(β + 2πm, C)| is the wavenumber `inner` that a half-space has at each ω."""
        line = self.line
        nearest = -math.tau * order * line.cos
        least = abs(math.tau * order * line.sin + line.lateral)
        # The curve is a hyperbola. Where its tip lies below the range, the two arms are not joined.
        tip = np.interp(least, np.maximum.accumulate(inner), omegas, left=np.nan, right=np.nan)
        is_open = inner > least
        arm = np.sqrt(inner[is_open] ** 2 - least**2)
        at = omegas[is_open]
        return np.array([nearest + np.concatenate([-arm[::-1], [0], arm]), np.concatenate([at[::-1], [tip], at])])

    def mark_bics(self, ax: Axes, bics: Sequence[Bic]) -> None:
        for protected, label, face in ((True, "BIC, protected", RED), (False, "BIC, accidental", "white")):
            chosen = [bic for bic in bics if bic.protected == protected]
            self.mark(ax, chosen, label, color=RED, markerfacecolor=face, **STAR)

    def mark(self, ax: Axes, modes: Sequence[Mode], label: str | None, **style: Any) -> None:
        if modes:
            ax.plot(list(map(self.across, modes)), list(map(self.height, modes)), label=label, zorder=5, **style)
