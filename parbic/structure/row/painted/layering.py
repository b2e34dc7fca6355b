"""From loose layers to faces in order, in periods."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.errors import InputError
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import MEET, box, point
from parbic.structure.row.painted.cell import HOST, Medium, Wall


@dataclass(frozen=True)
class Band:
    """One layer in periods. Each face runs from x₁ = 0 to 1, or is None at infinity."""

    name: str
    bottom: Edge | None
    top: Edge | None
    filling: Medium | Wall


@dataclass(frozen=True)
class Layering:
    """Faces from the bottom up, which may touch but do not cross. Face i lies between fillings i and i + 1."""

    faces: tuple[Edge, ...]
    fillings: tuple[Medium | Wall, ...]

    def filling_at(self, z: complex) -> Medium | Wall:
        return self.fillings[bisect_left(self.faces, z.imag, key=lambda face: point(face, z.real % 1).imag)]

    def with_faces_at(self, heights: Sequence[float]) -> tuple[Layering, set[int]]:
        """The same with a flat face at each of these rising heights, and the indices of those faces."""
        faces = list(self.faces)
        fillings = list(self.fillings)
        indices = set()
        for height in heights:
            i = bisect_left(faces, height - MEET, key=lambda face: face.start.imag)
            if i == len(faces) or faces[i].start.imag > height + MEET:
                faces.insert(i, Edge(1j * height, 1 + 0j))
                fillings.insert(i, fillings[i])
            indices.add(i)
        return Layering(tuple(faces), tuple(fillings)), indices


def stacked(bands: Sequence[Band], host: Medium = HOST) -> Layering:
    """Check the layers and put them in order. The host fills the rest, and layers of no thickness are left out."""
    present = sorted(filter(has_thickness, bands), key=lambda band: _mean(band.bottom))
    faces: list[Edge] = []
    fillings: list[Medium | Wall] = [host]
    for lower, band in zip([None, *present], present, strict=False):
        least, most = (math.inf, math.inf) if lower is None else _separation(lower.top, band.bottom)
        if lower is not None and least < -MEET:
            raise InputError(_collision(lower, band, crossing=most > MEET))
        if band.bottom is not None and most > MEET:
            faces.append(band.bottom)
            fillings.append(band.filling)
        else:
            fillings[-1] = band.filling
        if band.top is not None:
            faces.append(band.top)
            fillings.append(host)
    kept = [i for i in range(len(faces)) if fillings[i] != fillings[i + 1]]
    return Layering(tuple(faces[i] for i in kept), (fillings[0], *(fillings[i + 1] for i in kept)))


def _collision(lower: Band, upper: Band, crossing: bool) -> str:
    if crossing:
        return (
            f"the top of {lower.name} crosses the bottom of {upper.name}. Give both the same wave, or move them apart."
        )
    return (
        f"{lower.name} and {upper.name} overlap. Layers may touch, but each needs heights of its own; "
        "a missing bottom or top is at infinity."
    )


def has_thickness(band: Band) -> bool:
    if band.bottom is None or band.top is None:
        return True
    least, most = _separation(band.bottom, band.top)
    if least < -MEET:
        if most > MEET:
            raise InputError(f"{band.name}: its top crosses its bottom. Weaken the wave, or make the layer thicker.")
        raise InputError(f"{band.name}: its top lies below its bottom. Exchange them.")
    return most > MEET


def _mean(face: Edge | None) -> float:
    return -math.inf if face is None else float((face.start - face.terms.sum()).imag)


def _separation(lower: Edge | None, upper: Edge | None) -> tuple[float, float]:
    """The least and the greatest height of the upper face over the lower. A face at infinity is on the wrong side."""
    if lower is None or upper is None:
        return -math.inf, -math.inf
    if lower.straight and upper.straight:
        return ((upper.start - lower.start).imag,) * 2
    rates = np.r_[upper.rates, lower.rates]
    terms = np.r_[upper.terms, -lower.terms]
    bounds = box(Edge(upper.start - lower.start, 1 + 0j, rates, terms))
    return bounds.bottom, bounds.top
