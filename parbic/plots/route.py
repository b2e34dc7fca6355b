"""The plane of frequency against the distance along a slab's path: its stops, light lines and light cone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parbic.arrays import Real
from parbic.plots.frame import GREY, RED, frequency_label
from parbic.plots.zone import SHADE, ZONE_SAMPLES, Zone
from parbic.results.mode import Mode
from parbic.studies.bands import BandMode, Bands
from parbic.studies.bics import Bics
from parbic.tracking.route import Route


def zone_of(result: Bands | Bics) -> Zone:
    return RouteZone(result) if result.stops else Zone(result)


@dataclass(frozen=True)
class RouteZone(Zone):
    @property
    def _route(self) -> Route:
        return Route(self.result.stops, self.result.grating.slab.lattice)

    def places(self, mode: Mode) -> list[float]:
        if isinstance(mode, BandMode) and mode.distance is not None:
            return [mode.distance]
        return self._route.distances_of(complex(mode.beta.real, mode.beta_lateral))

    def across(self, mode: Mode) -> float:
        return next(iter(self.places(mode)), math.nan)

    @property
    def across_label(self) -> str:
        return "wavevector" if self.result.azimuth is None else f"wavevector at azimuth {self.result.azimuth:g}°"

    def draw(self, ax: Axes, low: float, high: float, width: float | None = None) -> None:
        grating = self.result.grating
        given = self.result.given
        unit = 1 / (1 / grating.omega(1)).real
        omegas = np.linspace(low, high, ZONE_SAMPLES)
        heights = given.from_omega(grating, omegas)
        media = zip(grating.slab.half_spaces, grating.slab.half_spaces_at(omegas.mean()), strict=True)
        clear = {medium: own.index.real for medium, own in media if medium and own and not own.opaque}
        for i, (medium, dashes) in enumerate(zip(sorted(clear, key=clear.__getitem__), ("-.", "--"), strict=False)):
            inner = np.array([medium.at(omega / unit)[0].real for omega in omegas.tolist()])
            inner = np.maximum.accumulate(inner)
            distances, lengths = self._lengths(inner[-1])
            # Each half-space adds a shade, so the cone is darker where a mode can radiate both ways.
            shade: Any = {"color": "black", "alpha": SHADE / len(clear), "label": None if i else "light cone"}
            ax.fill_between(distances, np.interp(lengths.min(axis=1), inner, heights), heights[-1], lw=0, **shade)
            lines = np.interp(lengths, _extended(inner), _extended(heights), left=np.nan, right=np.nan)
            drawn = ax.plot(distances, lines, dashes, color=GREY, linewidth=0.6)
            index = f", n = {clear[medium]:.4g}" + " × host's" * (not grating.host.dispersive)
            drawn[0].set_label("light lines" + index * (clear[medium] != 1))
        ax.set(ylim=sorted(heights[[0, -1]]), xlabel=self.across_label, ylabel=frequency_label(grating, given))
        self.mark_axis(ax)

    def _lengths(self, longest: float) -> tuple[Real, Real]:
        """Distances along the route, and by (distance, order) the lengths of the orders that may be open."""
        route = self._route
        distances = []
        points: list[complex] = []
        for leg in route.legs:
            positions = np.linspace(0, leg.end, ZONE_SAMPLES)
            distances.append(leg.first.distance + positions)
            points += map(leg.point, positions.tolist())
        orders = route.lattice.orders_within(longest + max(map(abs, points)), 0j)
        return np.concatenate(distances), np.abs(np.add.outer(points, route.lattice.wavevectors(orders, 0j)))

    def mark_axis(self, ax: Axes) -> None:
        """A stop without a name shows its wavevector, and a jump the names of both its ends."""
        labels: dict[float, list[str]] = {}
        for stop in self.result.stops:
            labels.setdefault(stop.distance, []).append(stop.label or f"({stop.beta:.3g}, {stop.beta_lateral:.3g})")
        ax.set_xticks(list(labels), ["|".join(names) for names in labels.values()])
        ax.set_xticks([], minor=True)
        ax.set_xlim(0, max(labels))
        for distance in list(labels)[1:-1]:
            ax.axvline(distance, color="black", linewidth=0.5)

    def mark(self, ax: Axes, modes: Sequence[Mode], label: str | None, **style: Any) -> None:
        points = [(place, self.height(mode)) for mode in modes for place in self.places(mode)]
        if points:
            ax.plot(*np.array(points).T, label=label, zorder=5, **style)

    def mark_dark_bands(self, ax: Axes) -> None:
        route = self._route
        labels = set()
        for band in self.result.dark_bands:
            label = "guided, folded" if band.symmetry == "translation" else "band of BICs"
            points = list(map(complex, band.beta, band.beta_lateral))
            for leg in route.legs:
                positions = [leg.position(point.real, point.imag) for point in points]
                if np.allclose(list(map(leg.point, positions)), points):
                    heights = self.result.given.from_omega(self.result.grating, np.array(band.omega))
                    style: Any = {"color": GREY if band.symmetry == "translation" else RED, "alpha": 0.4, "lw": 3.5}
                    shown = None if label in labels else label
                    ax.plot(leg.first.distance + np.array(positions), heights, ".-", label=shown, **style)
                    labels.add(label)
                    break


def _extended(values: Real) -> Real:
    """With one more at each end, as far off as they span, so that a steep line reaches the frame."""
    span = values[-1] - values[0]
    return np.concatenate([[values[0] - span], values, [values[-1] + span]])
