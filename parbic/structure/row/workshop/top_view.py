"""Scatterers as they are seen from above: strips along the rods, whose edges a mask puts on its grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Real
from parbic.errors import InputError
from parbic.geometry.tracing import MEET, box, box_around, edges_of, extremes, points_at
from parbic.reading.values import METRES, positive
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Rectangle, Scatterer

# Masks are written on a grid of a nanometre.
GRID_METRES = 1e-9
# A case that names no unit is taken to be in micrometres.
USUAL_UNIT = 1e-6
# The usual grid is made ten times coarser or finer until a period holds a number of steps between these two.
FEWEST_STEPS = 100
MOST_STEPS = 100_000
# In steps of the grid: lengths that differ by less are equal, but for the error of double precision.
SAME_LENGTH = 1e-6


@dataclass(frozen=True)
class Strip:
    """A scatterer from above. `left` and `right` are whole steps of the grid, and the true edges are in steps too."""

    shape: Scatterer
    left: int
    right: int
    true_left: float
    true_right: float


@dataclass(frozen=True)
class TopView:
    """One cell on a grid. It repeats every `pitch` steps, which is the whole number nearest to `true_pitch`."""

    strips: tuple[Strip, ...]
    pitch: int
    true_pitch: float

    def drift(self, cells: int) -> float:
        """How many steps the last cell of a row stands to the right of its true place."""
        excess = self.pitch - self.true_pitch
        return 0.0 if abs(excess) < SAME_LENGTH else (cells - 1) * excess

    def edge_error(self, cells: int) -> float:
        """The most steps by which any edge of a row misses its true place. That happens in the first or last cell."""
        misses = [strip.left - strip.true_left for strip in self.strips]
        misses += [strip.right - strip.true_right for strip in self.strips]
        drift = (cells - 1) * (self.pitch - self.true_pitch)
        return max(max(abs(miss), abs(miss + drift)) for miss in misses)


def grid_for(grating: Grating, grid: float | None = None, unit: float | None = None) -> float:
    """The spacing of the grid in the case's unit. `unit` is that unit in metres, if the case does not name it."""
    if grid is not None:
        if not 1e-8 <= positive("grid", grid) / grating.period <= 0.1:
            raise InputError(f"grid must lie between 1e-8 and 0.1 periods, in the case's unit, not {grid:g}.")
        return float(grid)
    grid = GRID_METRES / METRES.get(grating.unit or "", unit or USUAL_UNIT)
    while grating.period > MOST_STEPS * grid:
        grid *= 10
    while grating.period < FEWEST_STEPS * grid:
        grid /= 10
    return float(f"{grid:.12g}")


def top_view(grating: Grating, grid: float) -> TopView:
    """Each scatterer that has an area, as wide as it is at its widest, with its edges and the period on the grid."""
    shapes = [shape for shape in grating.scatterers if not shape.vanishes(grating.period)]
    true_pitch = grating.period / grid
    pitch = int(nearest_step(np.array(true_pitch)))
    if not shapes:
        return TopView((), pitch, true_pitch)
    boxes = [box_around(edges_of(shape.boundary())) for shape in shapes]
    true_edges = np.array([(bounds.left, bounds.right) for bounds in boxes]) / grid
    edges = _edges_on_grid(true_edges, true_pitch, pitch)
    strips = [
        Strip(shape, int(left), int(right), true_left, true_right)
        for shape, (left, right), (true_left, true_right) in zip(shapes, edges, true_edges.tolist(), strict=True)
    ]
    return TopView(tuple(strips), pitch, true_pitch)


def on_grid(mask: Grating, grid: float) -> Grating:
    """A row of upright rectangles, with its edges and its period as the top view has them."""
    view = top_view(mask, grid)
    shapes = []
    for strip in view.strips:
        assert isinstance(strip.shape, Rectangle)
        size = (grid * (strip.right - strip.left), strip.shape.size[1])
        center = (grid * (strip.left + strip.right) / 2, strip.shape.center[1])
        shapes.append(replace(strip.shape, size=size, center=center))
    return replace(mask, period=grid * view.pitch, scatterers=tuple(shapes))


def has_upright_walls(shape: Scatterer, period: float) -> bool:
    """Whether it is equally wide at every height, so that its outline runs along the box around it."""
    edges = edges_of(shape.boundary(period))
    outer = box_around(edges)
    for edge in edges:
        own = box(edge)
        on_a_wall = own.right < outer.left + MEET or own.left > outer.right - MEET
        on_a_face = own.top < outer.bottom + MEET or own.bottom > outer.top - MEET
        if not (on_a_wall or on_a_face):
            return False
    return True


def heights_of_edges(shape: Scatterer, period: float) -> tuple[float, float]:
    """A height at which it reaches furthest to the left, and one for the right. Of several, the lowest is given."""
    edges = edges_of(shape.boundary(period))
    points = np.concatenate([points_at(edge, extremes(edge, 1)) for edge in edges])
    leftmost = points[points.real < points.real.min() + MEET]
    rightmost = points[points.real > points.real.max() - MEET]
    return period * float(leftmost.imag.min()), period * float(rightmost.imag.min())


def nearest_step(places: Real) -> Real:
    """Halves always go up. So two places that are whole steps apart stay that far apart, wherever they lie."""
    return np.floor(places + 0.5 + SAME_LENGTH)


def _edges_on_grid(true_edges: Real, true_pitch: float, pitch: int) -> Real:
    """Rows (left, right) in whole steps, such that each width and gap is kept if it is whole, and else within a step.

    Within one period, rounding each edge does that. But the gap at the seam, where that period ends and the next
    begins, also takes up the rounding of the pitch. So each gap is tried as the seam, until one can bear it.
    """
    places = true_edges.ravel()
    periods_away = np.floor((places - places.min() + SAME_LENGTH) / true_pitch)
    folded = places - periods_away * true_pitch
    order = np.argsort(folded)

    def lengths(edges: Real, period: float) -> Real:
        """The width of each strip, then the distance from each edge to the next one along the row."""
        in_order = (edges - periods_away * period)[order]
        return np.concatenate([edges[1::2] - edges[::2], np.diff(in_order, append=in_order[0] + period)])

    true_lengths = lengths(places, true_pitch)
    best = places
    fewest_spoilt = np.inf
    for first in folded[order]:
        shifts = periods_away - (folded < first - SAME_LENGTH)
        edges = nearest_step(places - shifts * true_pitch) + shifts * pitch
        changes = np.abs(lengths(edges, pitch) - true_lengths)
        whole = np.abs(true_lengths - np.round(true_lengths)) < SAME_LENGTH
        spoilt = int(np.count_nonzero(changes > np.where(whole, 0.5, 1.0)))
        if spoilt < fewest_spoilt:
            best = edges
            fewest_spoilt = spoilt
        if not spoilt:
            break
    return best.reshape(-1, 2)
