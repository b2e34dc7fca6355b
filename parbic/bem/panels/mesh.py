"""The panels of one slab: short where the wave, the curve, a corner or a narrow gap asks for it, and long elsewhere.

Every rule keeps the nearest singularity of the field outside one Bernstein ellipse of the panel, so that raising the
degree gains digits at the same rate everywhere.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.bem.panels.corners import SMOOTHNESS, End, Fan, fans
from parbic.bem.panels.curves import ONE_TO_ONE, Panels, principal_root
from parbic.bem.panels.legendre import ellipse
from parbic.bem.panels.moments import direction_moments, pair_moments
from parbic.errors import InputError
from parbic.geometry.tracing import length
from parbic.parallel.memory import require_bytes
from parbic.structure.cell import Medium
from parbic.structure.graph import BOUNDARIES, Slab

# A corner stays outside this ellipse of every panel but its own.
CORNER_CLEARANCE = 2.25
# Two panels outside this ellipse of each other are integrated by Gauss's rule.
FAR = 2.9
# A panel that is too near a corner is cut at this share of its length.
TOWARDS_CORNER = 0.19
# A further level of refinement at a corner cuts its panels at this share of their length.
LEVEL = 0.12
# The most that the wave's phase turns, and that its logarithm decays, along a panel with no grading.
PHASE = 4.0
DECAY = 4.0
# A lossy region that needs more panels than this would take minutes.
MOST_SKIN_PANELS = 1000
# The degree of a curved panel's polynomial. A panel is cut until its last terms are rounding.
DEGREE = 22
# The most that the width of a narrow gap changes along a panel, as a ratio.
GAP_CHANGE = 6.0
# No panel is cut below this length in periods, where the rounding of its position would show.
SHORTEST = 1e-11
SAME_POINT = 1e-13
# Panels shrink to this length at a cusp. The gap there is its square, and much less would be rounding.
CUSP_LENGTH = 1e-3
# A singular field on a graded panel of length r costs a result about this times r^2λ, where power · λ is too small.
WEAK_GRADING_ERROR = 1e-3

# The box's unknowns all stay in F, and the field is smooth there. So its panels are halved only this often.
BOX = ("left", "right", "bottom", "top")
BOX_HALVINGS = 1

# What it takes to find out whether two panels are near each other.
PAIR_BYTES = 2000

BATCH = 200

_SAMPLES = np.linspace(0, 1, 7)


class _Piece(NamedTuple):
    """A part of an edge, from the panel's anchor to its other end, and the nodes at those two."""

    edge: int
    first: float
    last: float
    nodes: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Panel i lies on edge `edges[i]`, and has the edge's parameters `spans[i]` and the `nodes[i]` at its two ends.

    Panels are sorted by edge and along it. One on the right side of the box shares the nodes of its twin, `twins[i]`.
    """

    slab: Slab
    panels: Panels
    edges: Index
    spans: Real
    nodes: Index
    twins: Index
    # The wavenumber that it was made for, and the constant media that stood for the regions' own.
    k: float
    media: tuple[Medium, ...]
    _moments: dict[int, tuple[Real, Real]] = field(default_factory=dict)
    _directions: dict[int, Complex] = field(default_factory=dict)

    @cached_property
    def kinds(self) -> np.typing.NDArray[np.str_]:
        return np.array([edge.kind for edge in self.slab.edges])[self.edges]

    @cached_property
    def real(self) -> Mask:
        """Which panels lie on a boundary between different materials."""
        return np.isin(self.kinds, BOUNDARIES)

    @cached_property
    def loops(self) -> list[tuple[Index, Mask]]:
        """Each region's panels in anticlockwise order, and whether each runs that way."""
        starts = np.searchsorted(self.edges, np.arange(len(self.slab.edges) + 1))
        found = []
        for region in self.slab.regions:
            parts = [np.arange(starts[edge], starts[edge + 1])[::sign] for edge, sign in region.boundary]
            along = np.repeat([sign > 0 for _, sign in region.boundary], [len(part) for part in parts])
            members = np.concatenate(parts)
            found.append((members, (np.diff(self.spans[members])[:, 0] > 0) == along))
        return found

    @cached_property
    def near_pairs(self) -> list[tuple[Index, Index]]:
        """For each region, the positions in its loop of the targets and sources that are too near for Gauss's rule."""
        found: list[tuple[Index, Index]] = []
        for members, _ in self.loops:
            panels = self.panels[members]
            count = len(members)
            # The ellipse ends at t = 1.31, and grading takes that further out. A curved panel gets room to bend.
            mine, other = panels.reaching(np.abs(panels.chords) * (1.32**panels.powers + panels.curved))
            require_bytes(PAIR_BYTES * len(mine), "The mesh", limits.PANELS.cure)
            points = (panels.anchors[other] - panels.anchors[mine])[:, None] + panels.curve(_SAMPLES)[0][other]
            near = (panels[mine].clearance(points) < FAR).any(axis=1)
            targets, sources = np.divmod(np.union1d((mine * count + other)[near], (other * count + mine)[near]), count)
            found.append((targets, sources))
        return found

    def halved(self, times: int) -> int:
        """About how many panels it has after so many halvings."""
        outer = int(np.isin(self.kinds, BOX).sum())
        return ((len(self.edges) - outer) << times) + (outer << min(times, BOX_HALVINGS))

    def pairs(self, count: int) -> list[int]:
        """For each region, the pairs of unknowns with this many on a panel. A solid has two at each node."""
        return [
            ((1 + each.solid) * count * len(members)) ** 2
            for each, (members, _) in zip(self.media, self.loops, strict=True)
        ]

    def moments(self, count: int, ahead: int) -> list[tuple[Real, Real]]:
        """Each region's singular integrals up to this count. They are made `ahead` higher, for the next refinement."""
        if max(self._moments, default=0) < count:
            pairs = [members[np.array(near)] for (members, _), near in zip(self.loops, self.near_pairs, strict=True)]
            self._moments.clear()
            targets, sources = np.concatenate(pairs, axis=1)
            self._moments[count + ahead] = pair_moments(self.panels, targets, sources, count + ahead)
        [(logs, angles)] = self._moments.values()
        stops = np.cumsum([len(targets) for targets, _ in self.near_pairs])[:-1]
        return list(zip(*(np.split(each[:, :count, :count], stops) for each in (logs, angles)), strict=True))

    def directions(self, region: int, count: int, ahead: int) -> Complex:
        """The further moments that a solid's region needs, made in the same way."""
        if region not in self._directions or self._directions[region].shape[1] < count:
            targets, sources = self.loops[region][0][np.array(self.near_pairs[region])]
            self._directions[region] = direction_moments(self.panels, targets, sources, count + ahead)
        return self._directions[region][:, :count, :count]


def build_mesh(
    slab: Slab, media: tuple[Medium, ...], k: float, tolerance: float, halvings: int = 0, levels: int = 0
) -> Mesh:
    """A mesh for wavenumbers up to k, with these constant media in the regions.

    Each level then cuts the panels at corners, and each halving the others too.
    """
    mesher = _Mesher(slab, media, k, tolerance)
    settled: list[_Piece] = []
    pending = mesher.first_pieces()
    while pending:
        # Each piece is measured against every corner, so only so many are taken at once.
        cuts = [mesher.cuts(pending[start : start + BATCH]) for start in range(0, len(pending), BATCH)]
        kept, pending = mesher.split(pending, np.concatenate(cuts))
        settled += kept
        if not pending and any(not edge.curve.straight for edge in slab.edges):
            settled, pending = mesher.split(settled, _gap_cuts(slab, settled, mesher.panels(settled)))
        limits.PANELS.check(len(settled) + len(pending))
    for _ in range(levels):
        strong = [piece.nodes[0] in mesher.singular and mesher.singular[piece.nodes[0]].strong for piece in settled]
        long = np.abs(mesher.panels(settled).chords) > SHORTEST
        kept, parts = mesher.split(settled, LEVEL * (long & strong))
        settled = kept + parts
    for done in range(halvings):
        panels = mesher.panels(settled)
        outer = np.isin([slab.edges[piece.edge].kind for piece in settled], BOX)
        chosen = (np.abs(panels.chords) > SHORTEST) & (~outer | (done < BOX_HALVINGS))
        kept, halves = mesher.split(settled, chosen * 0.5**panels.powers)
        settled = kept + halves
        limits.PANELS.check(len(settled))
    return mesher.finished(settled)


class _Mesher:
    def __init__(self, slab: Slab, media: tuple[Medium, ...], k: float, tolerance: float) -> None:
        self.slab = slab
        self.k = k
        self.media = media
        self.fans = fans(slab, media)
        self.node_of: dict[End, int] = {end: node for node, fan in enumerate(self.fans) for end in fan.ends}
        self.node_count = len(self.fans)
        self.singular = {node: fan for node, fan in enumerate(self.fans) if fan.exponent < math.inf}
        places = np.array([self._vertex(min(fan.ends)) for fan in self.singular.values()], dtype=complex)
        self.corners = np.concatenate([places, places - 1, places + 1])
        self.longest_at = {node: _longest_at(fan, tolerance) for node, fan in self.singular.items()}
        self.longest = np.full(len(slab.edges), np.inf)
        for region, medium in zip(slab.regions, media, strict=True):
            inner = k * medium.slowest_index
            edges = [edge for edge, _ in region.boundary]
            longest = 1 / max(abs(inner) / PHASE, abs(inner.imag) / DECAY)
            self.longest[edges] = np.minimum(self.longest[edges], longest)
            if medium.opaque and sum(length(slab.edges[i].curve) for i in edges) > MOST_SKIN_PANELS * longest:
                raise InputError(
                    f"A wave enters one material by only {1 / inner.imag:.2g} periods, which is too thin a skin to "
                    f'follow along this shape. Make the material "{medium.like_wall}", which it then resembles.'
                )

    def _vertex(self, end: End) -> complex:
        edge = self.slab.edges[end[0]]
        return complex(self.slab.vertices[edge.end if end[1] else edge.start])

    def first_pieces(self) -> list[_Piece]:
        """Each edge with its singular end as the anchor, or its two halves if both ends are singular."""
        pieces = []
        for index, edge in enumerate(self.slab.edges):
            if edge.kind == "right":
                continue
            start = self.node_of[index, 0]
            end = self.node_of[index, 1]
            if start == end or (start in self.singular and end in self.singular):
                pieces += [
                    _Piece(index, 0, 0.5, (start, self.node_count)),
                    _Piece(index, 1, 0.5, (end, self.node_count)),
                ]
                self.node_count += 1
            else:
                pieces.append(
                    _Piece(index, 1, 0, (end, start)) if end in self.singular else _Piece(index, 0, 1, (start, end))
                )
        return pieces

    def panels(self, pieces: list[_Piece]) -> Panels:
        curves = [self.slab.edges[piece.edge].curve for piece in pieces]
        anchors = np.empty(len(pieces), dtype=complex)
        coefficients = np.zeros((len(pieces), 1 if all(curve.straight for curve in curves) else DEGREE), dtype=complex)
        for i, ((edge, first, last, _), curve) in enumerate(zip(pieces, curves, strict=True)):
            if curve.straight:
                anchors[i] = curve.start + curve.slope * first
                coefficients[i, 0] = curve.slope * (last - first)
            else:
                part = curve.part(first, last)
                anchors[i] = part.start
                coefficients[i] = part.taylor(DEGREE)
            if first in (0, 1):
                anchors[i] = self._vertex((edge, int(first)))
        powers = [self.singular[node].power if node in self.singular else 1 for *_, (node, _) in pieces]
        return Panels(anchors, coefficients, np.array(powers))

    def cuts(self, pieces: list[_Piece]) -> Real:
        """The τ at which to cut each piece, or 0 to keep it."""
        panels = self.panels(pieces)
        lengths = np.abs(panels.chords)
        cuts = np.zeros(len(pieces))
        excess = lengths * np.sqrt(panels.powers) / self.longest[[piece.edge for piece in pieces]]
        parts = np.ceil(excess)
        cuts = np.where(excess > 1, np.where(panels.powers > 1, np.minimum(0.5, 0.99 / excess), parts // 2 / parts), 0)
        cuts[lengths > [self.longest_at.get(piece.nodes[0], np.inf) for piece in pieces]] = TOWARDS_CORNER
        if len(self.corners):
            offsets = self.corners - panels.anchors[:, None]
            tau = panels.preimages(offsets)[0]
            # A corner at the far end lies across a wall that thins to a point there, and is not felt.
            own = np.minimum(np.abs(offsets), np.abs(offsets - panels.chords[:, None])) < SAME_POINT
            clearance = np.where(own, np.inf, ellipse(principal_root(tau, panels.powers[:, None])))
            foot = tau[np.arange(len(pieces)), clearance.argmin(axis=1)].real.clip(0, 1)
            beside = np.where(foot < 0.5, foot + TOWARDS_CORNER * (1 - foot), foot * (1 - TOWARDS_CORNER))
            place = np.where(np.abs(foot - 0.5) < 0.4, foot, beside)
            place = np.where((panels.powers > 1) & (foot > 0.5), 0.5, place)
            cuts = np.where(clearance.min(axis=1) < CORNER_CLEARANCE, place, cuts)
        cuts[_too_bent(panels)] = 0.5
        return np.where((lengths > SHORTEST) | _too_bent(panels), cuts, 0)

    def split(self, pieces: list[_Piece], cuts: Real) -> tuple[list[_Piece], list[_Piece]]:
        """The pieces that are not cut, and the parts of those that are."""
        kept = []
        parts = []
        for piece, cut in zip(pieces, cuts.tolist(), strict=True):
            if not cut:
                kept.append(piece)
                continue
            edge, first, last, nodes = piece
            node = self.node_count
            middle = first + cut * (last - first)
            parts += [_Piece(edge, first, middle, (nodes[0], node)), _Piece(edge, middle, last, (node, nodes[1]))]
            self.node_count += 1
        return kept, parts

    def finished(self, pieces: list[_Piece]) -> Mesh:
        edges = self.slab.edges
        copies = {i: edges[piece.edge].twin for i, piece in enumerate(pieces) if edges[piece.edge].kind == "left"}
        twins = np.array([*range(len(pieces)), *copies])
        pieces = pieces + [pieces[i]._replace(edge=twin or 0) for i, twin in copies.items()]
        order = np.array(sorted(range(len(pieces)), key=lambda i: (pieces[i].edge, pieces[i].first + pieces[i].last)))
        pieces = [pieces[i] for i in order]
        return Mesh(
            self.slab,
            self.panels(pieces),
            np.array([piece.edge for piece in pieces]),
            np.array([(piece.first, piece.last) for piece in pieces]),
            np.array([piece.nodes for piece in pieces]),
            np.argsort(order)[twins[order]],
            self.k,
            self.media,
        )


def _longest_at(fan: Fan, tolerance: float) -> float:
    """Where grading alone cannot smooth the field, the panels shrink towards the corner as well."""
    if fan.cusp:
        return CUSP_LENGTH
    lack = 1.0 if fan.power == 1 else 1 - fan.power * fan.exponent / SMOOTHNESS
    return min(1.0, tolerance / WEAK_GRADING_ERROR) ** (lack / (2 * fan.exponent)) if lack > 0 else math.inf


def _too_bent(panels: Panels) -> Mask:
    """Whether a panel's series is cut short, or it may fail to be one to one around itself."""
    if panels.coefficients.shape[1] == 1:
        return np.zeros(len(panels), dtype=bool)
    ring: Complex = 0.5 + ONE_TO_ONE * np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))
    slopes = panels.curve(ring)[1]
    turning = np.abs(np.log(slopes / slopes[:, :1])).max(axis=1)
    return np.asarray(
        (turning > 1.1) | (np.abs(panels.coefficients[:, -2:]).max(axis=1) > 1e-15 * np.abs(panels.chords))
    )


def _gap_cuts(slab: Slab, pieces: list[_Piece], panels: Panels) -> Real:
    """Halve each panel along which a narrow gap to a curve, in this cell or the next, changes its width too much."""
    real = np.array([slab.edges[piece.edge].kind in BOUNDARIES for piece in pieces])
    lengths = np.abs(panels.chords)
    curved = panels.curved
    nodes = np.array([piece.nodes for piece in pieces])
    points = panels.anchors[:, None] + panels.curve(_SAMPLES)[0]
    widths = np.full(points.shape, np.inf)
    for shift in (-1, 0, 1):
        mine, other = panels.reaching(1.5 * lengths, shift)
        apart = ~(nodes[mine, :, None] == nodes[other, None, :]).any(axis=(1, 2))
        mine, other = np.stack([mine, other])[:, apart & real[other] & (curved[mine] | curved[other])]
        offsets = points[mine] - (panels.anchors[other, None] + shift)
        tau, exact = panels[other].preimages(offsets)
        facing = exact & (np.abs(tau.real - 0.5) < 0.5 + 1e-9)
        np.minimum.at(widths, mine, np.where(facing, np.abs(tau.imag) * lengths[other, None], np.inf))
    least = widths.min(axis=1)
    most = np.where(np.isinf(widths), 0, widths).max(axis=1)
    return 0.5 * (real & (least < lengths / 8) & (most > GAP_CHANGE * least) & (lengths > CUSP_LENGTH / 10))
