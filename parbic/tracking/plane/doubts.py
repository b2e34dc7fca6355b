"""Sentences on where a scan fell short."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from parbic.tracking.plane.grid import Grid, Place
from parbic.tracking.plane.samples import Findings
from parbic.tracking.plane.sheet import Sheet


def failure(sheet: Sheet, grid: Grid, findings: Findings) -> str | None:
    """Why samples have no mode, if any has none."""
    lost = [grid.place(sample) for sample in grid.whole.samples if sample not in findings.modes]
    if not lost:
        return None
    nearest = min(lost, key=lambda place: grid.distance(grid.centre, place))
    return (
        f"The band was lost at {len(lost)} of the {math.prod(grid.whole.shape)} samples, first at "
        f"{sheet.named(nearest)}. It may have met a light line there, and ceased to be a mode. No BIC was sought "
        "beside those samples."
    )


def doubts(sheet: Sheet, grid: Grid, findings: Findings) -> Iterator[str]:
    band = findings.band

    def where(places: Sequence[Place]) -> str:
        nearest = min(places, key=lambda place: grid.distance(grid.centre, place))
        others = len(places) - 1
        return sheet.named(nearest) + (f" and {others} other place{'s' * (others > 1)}" if others else "")

    if findings.seed.has_twin:
        yield "Two modes share the frequency at the centre, and the scan follows one. Move the centre to choose."
    if band.meetings:
        yield (
            f"Near {where([grid.place(sample) for sample in band.meetings])} the band meets another so closely that a "
            "crossing cannot be told from an anticrossing. The samples beyond may lie on either."
        )
    if band.tears:
        yield (
            f"Near {where([grid.place(min(link)) for link in band.tears])} adjacent samples do not lead to each other, "
            "as happens beside a point where two bands merge. No BIC was sought between them."
        )
    crossings = [
        seen.place
        for sample, seen in band.sightings.items()
        if any(band.sightings.get(other, seen).rays != seen.rays for other in grid.beside(sample) if other > sample)
    ]
    if crossings:
        yield (
            f"Near {where(crossings)} the band crosses a light line, where an order opens. No BIC was sought in the "
            "cells on that line."
        )
    if findings.unsure:
        yield f"Near {where(findings.unsure)} a BIC could be neither located nor ruled out. Scan closer there."
