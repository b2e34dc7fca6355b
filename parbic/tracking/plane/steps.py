"""From one place of the plane to another, without a change of band.

A step counts if the fingerprint stays nearly the same and no other eigenvalue comes close on the way. Else it is
halved, as in any continuation (Allgower and Georg, Numerical Continuation Methods, Springer, 1990, chapter 6).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.errors import ConvergenceError
from parbic.tracking.plane.grid import Place, as_place
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting

# The least overlap of the fingerprints at the two ends of a step.
ALIKE = 0.9
# Seen from the mode, a neighbour may move by this share of its distance in one step. So none can pass it unseen.
NEIGHBOUR_MOTION = 0.7
# Neighbours beyond this share of |k| are too roughly known to be watched.
WATCHED = 0.1
# Rough estimates come and go. One that upsets even the shortest step is a meeting only within this share of |k|.
MEETING = 2e-3
# A forecast holds if it misses by less than this share of the way to the nearest neighbour, with this overlap.
FORECAST_MISS = 0.02
FORECAST_ALIKE = 0.99
# A walk gives up after this many solves. Passing a crossing takes about twenty.
MOST_SOLVES = 80


@dataclass(frozen=True, eq=False)
class Forecast:
    """kL at the end of a walk, and the fingerprint there if a smooth band gave both."""

    k: complex
    shape: Complex | None = None


@dataclass(frozen=True, eq=False)
class Arrival:
    """`met` says that another mode came too close to tell whether the two cross. The fingerprint then decided."""

    sighting: Sighting
    met: bool = False


def is_safe(start: Sighting, end: Sighting) -> bool:
    """Whether the two are surely on one band."""
    return start.overlap(end) >= ALIKE and _keeps_clear(start, end) and _keeps_clear(end, start)


def _keeps_clear(start: Sighting, end: Sighting) -> bool:
    if start.gap > WATCHED * abs(start.k):
        return True
    motion = np.abs(end.neighbours - start.neighbours[0]).min(initial=np.inf)
    return not start.has_twin and bool(motion <= NEIGHBOUR_MOTION * start.gap)


def walk(
    sheet: Sheet, start: Sighting, end: Place, shortest: float, forecast: Forecast | None = None
) -> Arrival | None:
    """Along the straight line, in steps no shorter than this share of it. None if the band is lost."""
    origin = np.array(start.place)
    here = start
    done = 0.0
    step = 1.0
    slope = 0j
    met = False
    for attempt in range(MOST_SOLVES):
        share = min(done + step, 1.0)
        place = end if share == 1 else as_place(origin + share * (end - origin))
        guess = forecast.k if forecast and not attempt else here.k + slope * (share - done)
        found = _glance(sheet, place, guess)
        if found and forecast and not attempt and bears_out(forecast, found):
            return Arrival(found)
        safe = found is not None and is_safe(here, found)
        if not safe and share - done > shortest:
            step = (share - done) / 2
            continue
        # Twins may come as any mixture of the two, so their fingerprint says nothing.
        if found is None or not (found.overlap(here) >= ALIKE or found.has_twin or here.has_twin):
            return None
        met |= not safe and min(here.gap, found.gap) <= MEETING * abs(found.k)
        if share == 1:
            return Arrival(found, met)
        slope = (found.k - here.k) / (share - done)
        step = 2 * (share - done) if safe else share - done
        done = share
        here = found
    return None


def _glance(sheet: Sheet, place: Place, guess: complex) -> Sighting | None:
    try:
        return sheet.glance(place, guess)
    except ConvergenceError:
        return None


def bears_out(forecast: Forecast, found: Sighting) -> bool:
    if forecast.shape is None or found.has_twin:
        return False
    overlap = abs(np.vdot(forecast.shape, found.shape)) / np.linalg.norm(forecast.shape)
    room = min(found.gap, WATCHED * abs(found.k))
    return bool(overlap >= FORECAST_ALIKE and abs(found.k - forecast.k) <= FORECAST_MISS * room)
