"""The panels of one slab: short where the wave, the curve, a corner or a narrow gap asks for it, and long elsewhere.

Every rule keeps the nearest singularity of the field outside one Bernstein ellipse of the panel, so that raising the
degree gains digits at the same rate everywhere.

Sources: L. N. Trefethen, SIAM Rev. 50, 67 (2008), for that rate; W. Gui and I. Babuška, Numer. Math. 49, 577 (1986),
for raising the degree beside a singularity.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import InputError
from parbic.geometry.tracing import length
from parbic.parallel.memory import require_bytes
from parbic.solvers.row.bem.panels.corners import SMOOTHNESS, End, Fan, fans
from parbic.solvers.row.bem.panels.curves import ONE_TO_ONE, Panels, principal_root
from parbic.solvers.row.bem.panels.legendre import ellipse
from parbic.solvers.row.bem.panels.moments import direction_moments, pair_moments
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import BOUNDARIES, Slab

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
# A corner this near to a panel's end, in periods, is at that end.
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

# Pieces that are measured against all corners at once.
BATCH = 200

_SAMPLES = np.linspace(0, 1, 7)


class _EdgePart(NamedTuple):
    """A part of an edge, from the panel's anchor to its other end, and the nodes at those two."""

    edge: int
    first: float
    last: float
    anchor_node: int
    far_node: int


class Mesh:
    """Panel i lies on edge `edges[i]`, and has the edge's parameters `spans[i]` and the `nodes[i]` at its two ends.

    Panels are sorted by edge and along it. One on the right side of the box shares the nodes of its twin, `twins[i]`.
    `k` is the wavenumber that the mesh was made for, and `media` are the constant ones that stood for the regions' own.
    A mesh keeps the singular integrals that it has made, as they serve every frequency and every lower degree.
    """

    def __init__(
        self, slab: Slab, panels: Panels, pieces: list[_EdgePart], twins: Index, k: float, media: tuple[Medium, ...]
    ) -> None:
        self.slab = slab
        self.panels = panels
        self.edges: Index = np.array([piece.edge for piece in pieces])
        self.spans: Real = np.array([(piece.first, piece.last) for piece in pieces])
        self.nodes: Index = _nodes_of(pieces)
        self.twins = twins
        self.k = k
        self.media = media
        self._moments: tuple[Real, Real] | None = None
        self._directions: dict[int, Complex] = {}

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
            with_edge = np.diff(self.spans[members])[:, 0] > 0
            found.append((members, with_edge == along))
        return found

    @cached_property
    def near_pairs(self) -> list[tuple[Index, Index]]:
        """For each region, the positions in its loop of the targets and sources that are too near for Gauss's rule."""
        return [_near_pairs(self.panels[members]) for members, _ in self.loops]

    def halved(self, times: int) -> int:
        """About how many panels it has after so many halvings."""
        outer = int(np.isin(self.kinds, BOX).sum())
        inner = len(self.edges) - outer
        return inner * 2**times + outer * 2 ** min(times, BOX_HALVINGS)

    def pairs(self, count: int) -> list[int]:
        """For each region, the pairs of unknowns with this many on a panel. A solid has two at each node."""
        pairs = []
        for medium, (members, _) in zip(self.media, self.loops, strict=True):
            components = 2 if medium.solid else 1
            pairs.append((components * count * len(members)) ** 2)
        return pairs

    def moments(self, count: int, ahead: int) -> list[tuple[Real, Real]]:
        """Each region's singular integrals up to this count. They are made `ahead` higher, for the next refinement."""
        if self._moments is None or self._moments[0].shape[1] < count:
            self._moments = None  # frees the old ones first
            pairs = [self._near_panels(region) for region in range(len(self.loops))]
            targets, sources = np.concatenate(pairs, axis=1)
            self._moments = pair_moments(self.panels, targets, sources, count + ahead)
        stops = np.cumsum([len(targets) for targets, _ in self.near_pairs])[:-1]
        logs, angles = (np.split(each[:, :count, :count], stops) for each in self._moments)
        return list(zip(logs, angles, strict=True))

    def directions(self, region: int, count: int, ahead: int) -> Complex:
        """The further moments that a solid's region needs, made in the same way."""
        if region not in self._directions or self._directions[region].shape[1] < count:
            targets, sources = self._near_panels(region)
            self._directions[region] = direction_moments(self.panels, targets, sources, count + ahead)
        return self._directions[region][:, :count, :count]

    def _near_panels(self, region: int) -> Index:
        """A region's `near_pairs` by the panels' own numbers, as (target or source, pair)."""
        members, _ = self.loops[region]
        return members[np.array(self.near_pairs[region])]


def _near_pairs(panels: Panels) -> tuple[Index, Index]:
    """The pairs, both ways round, in which either panel enters the other's FAR ellipse."""
    # The ellipse ends at t = 1.31, and grading takes that further out. A curved panel gets room to bend.
    mine, other = panels.reaching(np.abs(panels.chords) * (1.32**panels.powers + panels.curved))
    require_bytes(PAIR_BYTES * len(mine), "The mesh", limits.PANELS.cure)
    samples, _ = panels.curve(_SAMPLES)
    offsets = (panels.anchors[other] - panels.anchors[mine])[:, None] + samples[other]
    near = (panels[mine].clearance(offsets) < FAR).any(axis=1)
    count = len(panels)
    keys = np.union1d((mine * count + other)[near], (other * count + mine)[near])
    targets, sources = np.divmod(keys, count)
    return targets, sources


def _nodes_of(pieces: list[_EdgePart]) -> Index:
    return np.array([(piece.anchor_node, piece.far_node) for piece in pieces])


def build_mesh(
    slab: Slab,
    media: tuple[Medium, ...],
    k: float,
    tolerance: float,
    halvings: int = 0,
    levels: int = 0,
    *,
    both: bool = False,
    along_walls: float = 0.0,
    along_plates: float = 0.0,
) -> Mesh:
    """A mesh for wavenumbers up to k, with these constant media in the regions, and perhaps `both` polarisations.

    Each level then cuts the panels at corners, and each halving the others too. `along_walls` is the wavenumber of the
    surface waves on its impedance walls, and `along_plates` that of the bending waves of its plates.
    """
    mesher = _Mesher(slab, media, k, tolerance, both=both)
    if along_walls:
        mesher.follow([edge.kind == "lined" for edge in slab.edges], along_walls)
    if along_plates:
        mesher.follow([edge.kind not in ("bottom", "top") for edge in slab.edges], along_plates)
    pieces = mesher.settled_pieces()
    for _ in range(levels):
        pieces = mesher.cut_at_corners(pieces)
    for done in range(halvings):
        pieces = mesher.halved(pieces, box_too=done < BOX_HALVINGS)
        limits.PANELS.check(len(pieces))
    return mesher.finished(pieces)


class _Mesher:
    def __init__(self, slab: Slab, media: tuple[Medium, ...], k: float, tolerance: float, *, both: bool) -> None:
        self.slab = slab
        self.k = k
        self.media = media
        self.fans = fans(slab, media, both=both)
        self.node_of: dict[End, int] = {end: node for node, fan in enumerate(self.fans) for end in fan.ends}
        self.node_count = len(self.fans)
        self.singular = {node: fan for node, fan in enumerate(self.fans) if fan.exponent < math.inf}
        places = np.array([self._vertex(min(fan.ends)) for fan in self.singular.values()], dtype=complex)
        self.corners = np.concatenate([places, places - 1, places + 1])
        self.longest_at = {node: _longest_at(fan, tolerance) for node, fan in self.singular.items()}
        self.longest = _longest_on_edges(slab, media, k)

    def follow(self, edges: list[bool], wavenumber: float) -> None:
        """Keep the panels on the marked edges short enough for a further wave."""
        self.longest[edges] = np.minimum(self.longest[edges], PHASE / wavenumber)

    def settled_pieces(self) -> list[_EdgePart]:
        """The edges, cut until no rule asks for more."""
        settled: list[_EdgePart] = []
        pending = self.first_pieces()
        while pending:
            cuts = [self.cuts(pending[start : start + BATCH]) for start in range(0, len(pending), BATCH)]
            kept, pending = self.split(pending, np.concatenate(cuts))
            settled += kept
            if not pending and any(not edge.curve.straight for edge in self.slab.edges):
                settled, pending = self.split(settled, _gap_cuts(self.slab, settled, self.panels(settled)))
            limits.PANELS.check(len(settled) + len(pending))
        return settled

    def cut_at_corners(self, pieces: list[_EdgePart]) -> list[_EdgePart]:
        """One more level at each strong singularity."""
        strong = {node for node, fan in self.singular.items() if fan.strong}
        at_corner = [piece.anchor_node in strong for piece in pieces]
        long = np.abs(self.panels(pieces).chords) > SHORTEST
        kept, parts = self.split(pieces, LEVEL * (long & at_corner))
        return kept + parts

    def halved(self, pieces: list[_EdgePart], *, box_too: bool) -> list[_EdgePart]:
        """Each piece cut at t = ½."""
        panels = self.panels(pieces)
        on_box = np.isin([self.slab.edges[piece.edge].kind for piece in pieces], BOX)
        chosen = (np.abs(panels.chords) > SHORTEST) & (~on_box | box_too)
        kept, halves = self.split(pieces, chosen * 0.5**panels.powers)
        return kept + halves

    def _vertex(self, end: End) -> complex:
        edge = self.slab.edges[end.edge]
        return complex(self.slab.vertices[edge.end if end.parameter else edge.start])

    def _new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def first_pieces(self) -> list[_EdgePart]:
        """Each edge with its singular end as the anchor, or its two halves if both ends are singular."""
        pieces = []
        for index, edge in enumerate(self.slab.edges):
            if edge.kind == "right":
                continue
            start = self.node_of[End(index, 0)]
            end = self.node_of[End(index, 1)]
            if start == end or (start in self.singular and end in self.singular):
                middle = self._new_node()
                pieces.append(_EdgePart(index, 0, 0.5, start, middle))
                pieces.append(_EdgePart(index, 1, 0.5, end, middle))
            elif end in self.singular:
                pieces.append(_EdgePart(index, 1, 0, end, start))
            else:
                pieces.append(_EdgePart(index, 0, 1, start, end))
        return pieces

    def panels(self, pieces: list[_EdgePart]) -> Panels:
        curves = [self.slab.edges[piece.edge].curve for piece in pieces]
        anchors = np.empty(len(pieces), dtype=complex)
        degree = 1 if all(curve.straight for curve in curves) else DEGREE
        coefficients = np.zeros((len(pieces), degree), dtype=complex)
        for i, ((edge, first, last, _, _), curve) in enumerate(zip(pieces, curves, strict=True)):
            if curve.straight:
                anchors[i] = curve.start + curve.slope * first
                coefficients[i, 0] = curve.slope * (last - first)
            else:
                part = curve.part(first, last)
                anchors[i] = part.start
                coefficients[i] = part.taylor(DEGREE)
            if first in (0, 1):
                anchors[i] = self._vertex(End(edge, int(first)))
        powers = [self.fans[piece.anchor_node].power if piece.anchor_node in self.singular else 1 for piece in pieces]
        return Panels(anchors, coefficients, np.array(powers))

    def cuts(self, pieces: list[_EdgePart]) -> Real:
        """The τ at which to cut each piece, or 0 to keep it. A later rule overrides an earlier one."""
        panels = self.panels(pieces)
        lengths = np.abs(panels.chords)
        cuts = _wave_cuts(panels, self.longest[[piece.edge for piece in pieces]])
        longest_at_anchor = [self.longest_at.get(piece.anchor_node, np.inf) for piece in pieces]
        cuts[lengths > longest_at_anchor] = TOWARDS_CORNER
        if len(self.corners):
            too_near, place = _corner_cuts(panels, self.corners)
            cuts = np.where(too_near, place, cuts)
        too_bent = _too_bent(panels)
        cuts[too_bent] = 0.5
        return np.where((lengths > SHORTEST) | too_bent, cuts, 0)

    def split(self, pieces: list[_EdgePart], cuts: Real) -> tuple[list[_EdgePart], list[_EdgePart]]:
        """The pieces that are not cut, and the parts of those that are."""
        kept = []
        parts = []
        for piece, cut in zip(pieces, cuts.tolist(), strict=True):
            if not cut:
                kept.append(piece)
                continue
            edge, first, last, anchor_node, far_node = piece
            middle = first + cut * (last - first)
            middle_node = self._new_node()
            parts.append(_EdgePart(edge, first, middle, anchor_node, middle_node))
            parts.append(_EdgePart(edge, middle, last, middle_node, far_node))
        return kept, parts

    def finished(self, pieces: list[_EdgePart]) -> Mesh:
        """The left side's pieces are copied to the right side, and all are sorted."""
        edges = self.slab.edges
        on_left = [i for i, piece in enumerate(pieces) if edges[piece.edge].kind == "left"]
        copies = [pieces[i]._replace(edge=edges[pieces[i].edge].twin or 0) for i in on_left]
        twins = np.array([*range(len(pieces)), *on_left])
        pieces = pieces + copies
        positions = [(piece.edge, piece.first + piece.last) for piece in pieces]
        order = np.array(sorted(range(len(pieces)), key=positions.__getitem__))
        pieces = [pieces[i] for i in order]
        sorted_twins = np.argsort(order)[twins[order]]
        return Mesh(self.slab, self.panels(pieces), pieces, sorted_twins, self.k, self.media)


def _longest_on_edges(slab: Slab, media: tuple[Medium, ...], k: float) -> Real:
    """The longest panel that the waves on both sides of each edge allow."""
    on_edges = np.full(len(slab.edges), np.inf)
    for region, medium in zip(slab.regions, media, strict=True):
        inner = k * medium.slowest_index
        edges = [edge for edge, _ in region.boundary]
        longest = 1 / max(abs(inner) / PHASE, abs(inner.imag) / DECAY)
        on_edges[edges] = np.minimum(on_edges[edges], longest)
        if medium.opaque and sum(length(slab.edges[i].curve) for i in edges) > MOST_SKIN_PANELS * longest:
            raise InputError(
                f"A wave enters one material by only {1 / inner.imag:.2g} periods, which is too thin a skin to "
                f'follow along this shape. Make the material "{medium.like_wall}", which it then resembles.'
            )
    return on_edges


def _wave_cuts(panels: Panels, longest: Real) -> Real:
    """Cuts that lead to equal parts no longer than `longest`. A graded panel first gives up its far end."""
    excess = np.abs(panels.chords) * np.sqrt(panels.powers) / longest
    parts = np.ceil(excess)
    place = np.where(panels.powers > 1, np.minimum(0.5, 0.99 / excess), parts // 2 / parts)
    return np.where(excess > 1, place, 0)


def _corner_cuts(panels: Panels, corners: Complex) -> tuple[Mask, Real]:
    """Whether a corner is too near each panel, and where to cut it then: opposite that corner, but not at an end."""
    offsets = corners - panels.anchors[:, None]
    tau, _ = panels.preimages(offsets)
    # A corner at the far end lies across a wall that thins to a point there, and is not felt.
    own = np.minimum(np.abs(offsets), np.abs(offsets - panels.chords[:, None])) < SAME_POINT
    clearance = np.where(own, np.inf, ellipse(principal_root(tau, panels.powers[:, None])))
    foot = tau[np.arange(len(panels)), clearance.argmin(axis=1)].real.clip(0, 1)
    beside = np.where(foot < 0.5, foot + TOWARDS_CORNER * (1 - foot), foot * (1 - TOWARDS_CORNER))
    place = np.where(np.abs(foot - 0.5) < 0.4, foot, beside)
    place = np.where((panels.powers > 1) & (foot > 0.5), 0.5, place)
    return clearance.min(axis=1) < CORNER_CLEARANCE, place


def _longest_at(fan: Fan, tolerance: float) -> float:
    """Where grading alone cannot smooth the field, the panels shrink towards the corner as well."""
    if fan.cusp:
        return CUSP_LENGTH
    lack = 1.0 if fan.power == 1 else 1 - fan.power * fan.exponent / SMOOTHNESS
    if lack <= 0:
        return math.inf
    return float(min(1.0, tolerance / WEAK_GRADING_ERROR) ** (lack / (2 * fan.exponent)))


def _too_bent(panels: Panels) -> Mask:
    """Whether a panel's series is cut short, or it may fail to be one to one around itself."""
    if panels.coefficients.shape[1] == 1:
        return np.zeros(len(panels), dtype=bool)
    ring: Complex = 0.5 + ONE_TO_ONE * np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))
    _, slopes = panels.curve(ring)
    turning = np.abs(np.log(slopes / slopes[:, :1])).max(axis=1)
    last_terms = np.abs(panels.coefficients[:, -2:]).max(axis=1)
    return np.asarray((turning > 1.1) | (last_terms > 1e-15 * np.abs(panels.chords)))


def _gap_cuts(slab: Slab, pieces: list[_EdgePart], panels: Panels) -> Real:
    """Halve each panel along which a narrow gap to a curve, in this cell or the next, changes its width too much."""
    real = np.array([slab.edges[piece.edge].kind in BOUNDARIES for piece in pieces])
    lengths = np.abs(panels.chords)
    curved = panels.curved
    nodes = _nodes_of(pieces)
    points = panels.anchors[:, None] + panels.curve(_SAMPLES)[0]
    widths = np.full(points.shape, np.inf)
    for shift in (-1, 0, 1):
        mine, other = panels.reaching(1.5 * lengths, shift)
        apart = ~(nodes[mine, :, None] == nodes[other, None, :]).any(axis=(1, 2))
        gaps = apart & real[other] & (curved[mine] | curved[other])
        mine = mine[gaps]
        other = other[gaps]
        offsets = points[mine] - (panels.anchors[other, None] + shift)
        tau, exact = panels[other].preimages(offsets)
        facing = exact & (np.abs(tau.real - 0.5) < 0.5 + 1e-9)
        np.minimum.at(widths, mine, np.where(facing, np.abs(tau.imag) * lengths[other, None], np.inf))
    least = widths.min(axis=1)
    most = np.where(np.isinf(widths), 0, widths).max(axis=1)
    narrow = least < lengths / 8
    changing = most > GAP_CHANGE * least
    return 0.5 * (real & narrow & changing & (lengths > CUSP_LENGTH / 10))
