"""Discs that cover a part of the β plane or the k plane, each mapped onto the unit disc so that F is analytic there.

A disc clear of the branch points is mapped linearly, and F is continued through any cut that it crosses. A disc
centred on a branch point is mapped by w = centre + radius · z², which unfolds the square root and so holds both
sheets. What is found off the physical sheet is dropped afterwards.
"""

from __future__ import annotations

import cmath
import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.eigen.problem import REACH
from parbic.limits import Limit
from parbic.problem.spacing import FlatLayers
from parbic.structure.row.painted.cell import Medium, group_index, is_opaque, slope_in_k
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.bloch import (
    HOST_ONLY,
    SIDES,
    TINY_ROOT,
    Bloch,
    Indices,
    gaps,
    gaps_by_length,
    nearest_orders,
    seen_indices,
    sheet_sqrt,
)
from parbic.waves.cutoff import in_plane, reach_around
from parbic.waves.point import Point

# What names the gaps of a chart, in the terms of its plane. For a row it is each side's order.
Sides: TypeAlias = tuple[Any, ...]

# Beyond this radius a disc could meet the cut of an order that is not one of its two nearest.
LARGEST = 1.4
# Branch points closer than this are taken as one. Nothing between them could be told from either.
MERGED = 1e-13
# A disc reaches a little beyond its box, so that an eigenvalue on the box's edge is well inside it.
OVERLAP = 1.04
# Discs grow with the distance from a branch point, so a box is split off centre, by this share of its size.
LEAN = 0.2
# The lattice sums fail on the negative imaginary k axis, so k is kept to |Im k| ≤ WEDGE · Re k, which is Q ≥ ¼.
WEDGE = 2.0
# Over a shorter way in k, a difference of gaps would lose more digits than the slope at its middle does.
SHORTEST_CHORD = 3e-5
NEWTON_STEPS = 12
DISCS = Limit(
    "discs to search for modes",
    20_000,
    "The modes lie very close together here. Narrow the range, lower max_imag, or give a guess as near.",
)


@dataclass(frozen=True)
class Box:
    low: complex
    high: complex

    @property
    def center(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def size(self) -> complex:
        return self.high - self.low

    def distance(self, w: Complex) -> Real:
        offset = w - self.center
        half = self.size / 2
        across = np.maximum(np.abs(offset.real) - half.real, 0)
        up = np.maximum(np.abs(offset.imag) - half.imag, 0)
        return np.hypot(across, up)

    def farthest(self, point: complex) -> float:
        offset = self.center - point
        half = self.size / 2
        return math.hypot(abs(offset.real) + half.real, abs(offset.imag) + half.imag)

    def columns(self, edges: list[float]) -> list[Box]:
        ends = [self.low.real, *sorted({x for x in edges if self.low.real < x < self.high.real}), self.high.real]
        return [Box(complex(left, self.low.imag), complex(right, self.high.imag)) for left, right in pairwise(ends)]

    def split(self, toward: complex) -> list[Box]:
        """Two parts, of which the smaller lies towards a point."""
        offset = toward - self.center
        most = LEAN * self.size
        across = min(max(offset.real, -most.real), most.real)
        up = min(max(offset.imag, -most.imag), most.imag)
        middle = self.center + complex(across, up)
        if self.size.real >= self.size.imag:
            return self.columns([middle.real])
        return [
            Box(self.low, complex(self.high.real, middle.imag)),
            Box(complex(self.low.real, middle.imag), self.high),
        ]


class Patch(NamedTuple):
    """A box, the chart that answers for it, and the box's distance from where the covering began."""

    chart: Chart
    box: Box
    distance: float


@dataclass(frozen=True)
class Plane:
    """The plane of the unknown w, which is β at fixed k or k at fixed β. `largest` bounds the discs' radii.

    Each of the half-spaces' `indices` brings two families of branch points, as in `Bloch`. Where those depend on the
    unknown, `media` holds the half-spaces themselves, and `indices` only their typical values. The discs shrink where
    the modes of the flat `layers` crowd together. With a `lateral` wavenumber they also shrink near the cutoff of each
    medium that fills one of the `regions`. Nothing is sought between cuts that are closer together than `finest`.
    """

    variable: Literal["beta", "k"]
    fixed: complex
    largest: float = LARGEST
    indices: Indices = HOST_ONLY
    media: tuple[Medium, ...] = ()
    layers: FlatLayers = field(default_factory=FlatLayers)
    lateral: float = 0.0
    regions: tuple[Medium, ...] = ()
    finest: float = MERGED

    def between(self, half_spaces: HalfSpaces, k: complex) -> Plane:
        """The same plane for these half-spaces, near this k."""
        media = tuple(dict.fromkeys(filter(None, half_spaces)))
        if self.variable == "k" and any(medium.dispersive for medium in media):
            return replace(self, indices=tuple(medium.fixed(k).index for medium in media), media=media)
        at = k if self.variable == "k" else self.fixed
        return replace(self, indices=tuple(dict.fromkeys(medium.fixed(at).index for medium in media)), media=())

    def at_lateral(self, lateral: float, regions: Sequence[Medium]) -> Plane:
        """The same plane at this lateral wavenumber, for a cell of these media."""
        return replace(self, lateral=lateral, regions=tuple(regions) if lateral else ())

    def indices_at(self, w: complex) -> Indices:
        return tuple(medium.fixed(w).index for medium in self.media) or self.indices

    def point(self, w: complex) -> tuple[complex, complex]:
        """(k, β)."""
        return (self.fixed, w) if self.variable == "beta" else (w, self.fixed)

    def lateral_at(self, w: complex) -> complex:
        return self.lateral

    @property
    def by_length(self) -> bool:
        """Whether its gaps are those of `gaps_by_length`, so that the cutoff of a half-space is an ordinary point."""
        return self.variable == "k" and bool(self.lateral)

    def _seen_indices(self, w: complex) -> Indices:
        return seen_indices(self.indices_at(w), self.point(w)[0], self.lateral_at(w))

    def orders_at(self, w: complex) -> Sides:
        """Each side's order that is nearest to grazing."""
        return nearest_orders(*self.point(w), self._seen_indices(w))

    def depth(self, region: Box) -> float:
        """The largest |Im k| + |Im β| in a region."""
        return abs(self.fixed.imag) + max(abs(region.low.imag), abs(region.high.imag))

    @property
    def slopes(self) -> Complex:
        """How each side's gap changes with w, if the indices do not."""
        return np.tile(SIDES, len(self.indices)) if self.variable == "beta" else np.repeat(self.indices, 2)

    def slopes_between(self, first: complex, second: complex, orders: Sides) -> Complex:
        """The change of each side's gap from one w to another, over that of w."""
        if not self.media:
            return self.slopes
        if abs(second - first) < SHORTEST_CHORD * min(1, abs(first)):
            return slope_in_k(self._moving_gaps, (first + second) / 2)
        return (self._moving_gaps(second) - self._moving_gaps(first)) / (second - first)

    def _moving_gaps(self, w: complex) -> Complex:
        """The gaps without the constants that their orders add."""
        return self.gaps_at(w)

    def gaps_at(self, w: complex, orders: Sides = ()) -> Complex:
        orders = orders or (0,) * (2 * len(self.indices))
        if self.by_length:
            return gaps_by_length(*self.point(w), orders, self.indices_at(w), self.lateral)
        return gaps(*self.point(w), orders, self._seen_indices(w))

    @property
    def crowding(self) -> float:
        """How many times closer than 2π the cuts follow each other. Those of a metal lie far from real k."""
        speeds = [abs(index) for index in self.indices if not is_opaque(index)]
        return 1.0 if self.variable == "beta" else max([1.0, *speeds])

    def difference(self, first: complex, second: complex) -> complex:
        """first − second, in β up to whole zones."""
        gap = first - second
        return complex(math.remainder(gap.real, 2 * math.pi), gap.imag) if self.variable == "beta" else gap

    def branch_points(self, w: complex) -> list[complex]:
        """The nearest one of each side."""
        if not self.media:
            return self._straight_branch_points(w)
        orders = self.orders_at(w)
        with np.errstate(all="ignore"):
            guesses = w - self.gaps_at(w, orders) / self.slopes_between(w, w, orders)
        return [self._branch_point(side, orders, w, complex(guess)) for side, guess in enumerate(guesses)]

    def _branch_point(self, side: int, orders: Sides, near: complex, guess: complex) -> complex:
        """By Newton's method. One that is too far away to matter is left as it was guessed."""
        reach = min(2 * REACH**2 * self.largest, near.real / 2)
        point = guess if cmath.isfinite(guess) else near + 1e3
        for _ in range(NEWTON_STEPS):
            if abs(point - near) > reach:
                break
            step = complex(self.gaps_at(point, orders)[side] / self.slopes_between(point, point, orders)[side])
            point -= step
            if abs(step) < MERGED:
                break
        return point

    def _straight_branch_points(self, w: complex) -> list[complex]:
        k, beta = self.point(w)
        zones = 2 * np.pi * np.array(self.orders_at(w))
        if self.variable == "beta":
            return (np.outer(self._seen_indices(w), -SIDES).ravel() * k - zones).tolist()
        return (in_plane(beta + zones, self.lateral) / np.outer(self.indices, -SIDES).ravel()).tolist()

    def room(self, w: complex) -> float:
        """The distance from w to the nearest singularity, other than a branch point at w itself."""
        distances = [abs(w - point) for point in self.branch_points(w)]
        return min([math.inf, *(d for d in distances if d > MERGED), *([0.9 * w.real] if self.variable == "k" else [])])

    def layers_radius(self, w: complex) -> float:
        """The radius around w that holds only a few modes of the flat layers."""
        return self.layers.widest_disc(self.variable, *self.point(w), self.lateral_at(w))

    def _widest(self, w: complex) -> float:
        """The largest radius of a disc around w, wherever the branch points lie."""
        widest = min(self.largest, LARGEST / self.crowding, self.layers_radius(w))
        return min([widest, *self._radii_near_cutoffs(w)]) if self.by_length else widest

    def _radii_near_cutoffs(self, k: complex) -> Iterator[float]:
        """κ changes faster than nk does. It must not move by more than LARGEST, nor outrun a region's kernel."""
        for index, seen in zip(self.indices_at(k), self._seen_indices(k), strict=True):
            change_of_square = LARGEST * max(LARGEST, 2 * abs(seen * k) - LARGEST)
            if not is_opaque(index):
                yield change_of_square / (2 * abs(index * k) + LARGEST) / abs(index)
        for medium in self.regions:
            yield reach_around(medium.at(k)[0], self.lateral) / group_index(medium, k) / REACH**2

    def _unfolding_radius(self, branch_point: complex, reaching: float) -> float | None:
        """The radius of the disc around a branch point, or None if it is less than `reaching`."""
        radius = min(self.largest, self.room(branch_point) / REACH**2)
        if radius < reaching:
            return None
        radius = min(radius, self._widest(branch_point))
        return radius if radius >= reaching else None

    def chart_around(self, w: complex) -> tuple[Chart, complex]:
        """A chart in which w is on the physical sheet and far from the edge, and where w lies in it."""
        for point in sorted(self.branch_points(w), key=lambda point: abs(point - w)):
            if radius := self._unfolding_radius(point, reaching=2 * abs(w - point)):
                chart = Chart.of(self, point, radius, w, unfolded=True)
                z = np.array([1, -1]) * np.sqrt(complex(w - point) / radius)
                return chart, complex(z[np.argmax(chart.physical(z))])
        return Chart.of(self, w, min(self._widest(w), self.room(w) / REACH), w), 0j

    def cover(self, region: Box) -> dict[Chart, list[Box]]:
        """Charts, and the boxes that each answers for. No box straddles a cut."""
        charts: dict[Chart, list[Box]] = {}
        for patch in self.patches(region, region.low):
            charts.setdefault(patch.chart, []).append(patch.box)
            DISCS.check(len(charts))
        return charts

    def patches(self, region: Box, start: complex) -> Iterator[Patch]:
        """The covering of a region, outwards from `start`. Each patch is made only when it is asked for."""
        # Just above the cutoff, κ changes by π while nk changes by less than π² / 2C.
        crowding = self.crowding * (1 + 2 * abs(self.lateral) / math.pi if self.by_length else 1)
        steps = np.arange(region.low.real, region.high.real + 2 * math.pi, math.pi / crowding)
        cuts = [point.real for x in steps for point in self.branch_points(complex(x))]
        pending: list[tuple[float, int, Box]] = []
        arrivals = count()

        def queue(boxes: list[Box]) -> None:
            for box in boxes:
                heapq.heappush(pending, (float(box.distance(np.array(start))), next(arrivals), box))

        queue(region.columns(cuts))
        while pending:
            distance, _, box = heapq.heappop(pending)
            outside_wedge = self.variable == "k" and max(box.low.imag, -box.high.imag) > WEDGE * box.high.real
            between_merged_cuts = box.size.real < self.finest < region.size.real
            if outside_wedge or between_merged_cuts:
                continue
            if chart := self._chart_for(box):
                yield from (Patch(sheet, box, distance) for sheet in self._sheets(chart, box))
            else:
                points = self.branch_points(box.center) or [box.center]
                queue(box.split(min(points, key=lambda point: abs(point - box.center))))

    def bloch(self, chart: Chart, z: Complex) -> Point:
        """In the k plane a `Bloch` has room for one point only."""
        w = chart.value(z)
        k, beta = (self.fixed, w) if self.variable == "beta" else self.point(w.item())
        centre = self.point(chart.center)
        bordered = tuple(bool(abs(gap) < 0.1 * min(1.0, abs(centre[0]))) for gap in chart.gaps)
        point = Bloch(
            complex(k),
            np.atleast_1d(beta),
            chart.orders,
            chart.side_roots(z),
            bordered,
            self.indices_at(complex(k)),
            centre,
            self.lateral_at(complex(k)),
            self.lateral_at(centre[0]),
        )
        return point.from_lengths() if self.by_length else point

    def _sheets(self, chart: Chart, box: Box) -> list[Chart]:
        """In k, loss or dispersion makes cuts lean. A box that one crosses needs the sheet of either side."""
        if not (self.media or self.slopes.imag.any()):
            return [chart]
        half = 0.999 * box.size / 2
        corners = box.center + np.array([half, -half, half.conjugate(), -half.conjugate()])
        others = (Chart.of(self, chart.center, chart.radius, corner, unfolded=chart.unfolded) for corner in corners)
        return list(dict.fromkeys([chart, *others]))

    def _chart_for(self, box: Box) -> Chart | None:
        points = self.branch_points(box.center)
        for point in points:
            if radius := self._unfolding_radius(point, reaching=box.farthest(point) * OVERLAP):
                return Chart.of(self, point, radius, box.center, unfolded=True)
        radius = box.farthest(box.center) * OVERLAP
        room = min([self.room(box.center), *(abs(box.center - point) for point in points)])
        fits = radius <= room / REACH and radius <= self._widest(box.center)
        return Chart.of(self, box.center, radius, box.center) if fits else None


@dataclass(frozen=True)
class Chart:
    """A side whose gap is 0 at the centre has the root `roots[side] · z`. The others continue their central root."""

    plane: Plane
    center: complex
    radius: float
    orders: Sides
    gaps: tuple[complex, ...]
    roots: tuple[complex, ...]

    @classmethod
    def of(cls, plane: Plane, center: complex, radius: float, physical: complex, *, unfolded: bool = False) -> Chart:
        """The chart whose sheet is the physical one at the point `physical`."""
        orders = plane.orders_at(center)
        central = plane.gaps_at(center, orders)
        folded = unfolded & (np.abs(central) <= 2 * MERGED)
        central[folded] = 0
        offset = (physical - center) or 1e-9 * radius * (1 + 1j)
        slopes = plane.slopes_between(center, center, orders)
        chords = plane.slopes_between(center, center + offset, orders)
        there = sheet_sqrt(central + chords * offset)
        roots = sheet_sqrt(np.where(folded, slopes * radius, central))
        continued = roots * np.sqrt(np.where(folded, offset / radius, 1 + chords * offset / (central + folded)))
        signs = np.sign((there / continued).real)
        # z → −z flips all unfolded roots together and gives the same chart, so the first one's sign is a convention.
        signs[folded] *= signs[folded][:1]
        return cls(plane, center, radius, orders, tuple(central), tuple(signs * roots))

    @property
    def unfolded(self) -> bool:
        return 0 in self.gaps

    def offset(self, z: Complex) -> Complex:
        return self.radius * (z * z if self.unfolded else z)

    def value(self, z: Complex) -> Complex:
        return self.center + self.offset(z)

    def spread(self, z: Complex | complex, uncertainty: float) -> Real:
        """How far w can be off when z is uncertain."""
        return np.asarray(self.radius * uncertainty * (2 * np.abs(z) + uncertainty if self.unfolded else 1))

    def side_roots(self, z: Complex) -> Complex:
        """The square root of each side's gap, by side and then as z is shaped."""
        offset = self.offset(np.ravel(z))
        chords = self._chords(offset)
        roots = np.empty((len(self.gaps), len(offset)), dtype=complex)
        for side, gap in enumerate(self.gaps):
            if gap:
                roots[side] = self.roots[side] * np.sqrt(1 + chords[side] / gap * offset)
            else:
                central_slope = self.plane.slopes_between(self.center, self.center, self.orders)[side]
                bend = np.sqrt(chords[side] / central_slope) if self.plane.media else 1
                roots[side] = self.roots[side] * bend * np.where(z == 0, TINY_ROOT, z).ravel()
        return roots.reshape(len(self.gaps), *np.shape(z))

    def _chords(self, offset: Complex) -> Complex:
        """The mean slope of each side's gap from the centre, by side, and by point where it varies."""
        if not self.plane.media:
            return self.plane.slopes_between(self.center, self.center, self.orders)
        chords = np.empty((len(self.gaps), len(offset)), dtype=complex)
        for column, w in enumerate((self.center + offset).tolist()):
            chords[:, column] = self.plane.slopes_between(self.center, w, self.orders)
        return chords

    def physical(self, z: Complex) -> Mask:
        roots = self.side_roots(z)
        return np.all(roots.real + roots.imag >= 0, axis=0)

    def nearly_physical(self, z: Complex, reach: float) -> Mask:
        """Whether each side's physical sheet, taken by itself, may come within `reach` of z."""
        ring = np.add.outer(z, 1.1 * reach * np.append(0, np.exp(2j * np.pi * np.arange(12) / 12)))
        roots = self.side_roots(ring)
        return np.all(np.any(roots.real + roots.imag >= 0, axis=-1), axis=0)

    def bloch(self, z: Complex) -> Point:
        return self.plane.bloch(self, z)
