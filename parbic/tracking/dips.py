"""The zeros of a mode's radiation along a parameter.

The open amplitudes pass smoothly through a zero, so they are interpolated, and the norm of the parabola is minimised
(Muller, Math. Tables Aids Comput. 10, 1956, here for a vector).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from parbic.tracking.station import Family, Station, predicted

# Amplitudes below this many times the tolerance count as zero.
DARK = 100
# A minimum is looked at if a parabola through its neighbours falls to this share of the largest of them.
DIP = 0.3
# A zero takes under ten steps. A search that takes this many is wandering.
ITERATIONS = 25
# Keeps a quotient finite where the amplitudes do not change at all.
TINY = 1e-300


def dips(path: Sequence[Station], tolerance: float) -> list[Sequence[Station]]:
    """The stations around each place where the radiation may vanish. A mode that is always dark has none."""
    path = _without_noise(path, tolerance)
    found: list[Sequence[Station]] = []
    for i, station in enumerate(path):
        leak = station.imprint.leak
        falls = i == 0 or leak < path[i - 1].imprint.leak
        rises = i == len(path) - 1 or leak <= path[i + 1].imprint.leak
        size = station.imprint.amplitudes.size
        around = [each for each in path[max(0, i - 1) :][:3] if each.imprint.amplitudes.size == size]
        if not (falls and rises and size and len(around) > 1):
            continue
        brightest = max(each.imprint.leak for each in around)
        if brightest > DARK * tolerance and _lowest(around, station)[1] <= DIP * brightest:
            found.append(around)
    return found


def is_dark(station: Station, tolerance: float) -> bool:
    """Whether an order is open, and yet no radiation is resolved."""
    return station.imprint.amplitudes.size > 0 and station.imprint.leak <= DARK * tolerance


def _without_noise(path: Sequence[Station], tolerance: float) -> list[Station]:
    """Of each run of dark stations only the darkest, so that a zero lies between lit ones however short the steps."""
    kept: list[Station] = []
    for dark, run in groupby(path, key=lambda station: is_dark(station, tolerance)):
        stations = list(run)
        kept += [min(stations, key=lambda station: station.imprint.leak)] if dark else stations
    return kept


def darkest(family: Family, around: Sequence[Station]) -> tuple[Station, float] | None:
    """The least radiation among these stations, to the family's tolerance, and the uncertainty of its place."""
    low = min(each.value for each in around)
    high = max(each.value for each in around)
    visits = [family.visit(each.value, each.unknown) for each in around]
    seen = [visit.station for visit in visits if visit]
    if len(seen) < 2:
        return None
    for _ in range(ITERATIONS):
        seen.sort(key=lambda each: each.imprint.leak)
        best, other = seen[:2]
        value = float(np.clip(_lowest(seen[:3], best)[0], low, high))
        change = float(np.linalg.norm(other.imprint.in_phase_with(best.imprint) - best.imprint.amplitudes))
        blur = family.settings.tolerance * abs(other.value - best.value) / max(change, TINY)
        if min(abs(value - each.value) for each in seen) <= blur:
            return best, abs(value - best.value) + blur
        visit = family.visit(value, predicted(seen[:3], value))
        if not visit or visit.station.imprint.amplitudes.size != best.imprint.amplitudes.size:
            return None
        seen.append(visit.station)
    return None


def _lowest(stations: Sequence[Station], centre: Station) -> tuple[float, float]:
    """Where the polynomial through the stations' amplitudes is least, near the centre, and its norm there."""
    offsets = np.array([each.value - centre.value for each in stations])
    scale = np.abs(offsets).max()
    amplitudes = np.array([each.imprint.in_phase_with(centre.imprint) for each in stations])
    terms = np.linalg.solve(np.vander(offsets / scale, increasing=True), amplitudes)
    constant, linear, quadratic = np.pad(terms, ((0, 3 - len(terms)), (0, 0)))
    x = 0.0
    for _ in range(ITERATIONS):
        here = constant + x * linear + x * x * quadratic
        slope = linear + 2 * x * quadratic
        step = -np.vdot(slope, here).real / max(np.vdot(slope, slope).real, TINY)
        x = float(np.clip(x + step, -2, 2))
    return centre.value + scale * x, float(np.linalg.norm(here))
