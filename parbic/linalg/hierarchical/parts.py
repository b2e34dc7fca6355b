"""A complex symmetric matrix that is a sum of parts, each between the unknowns on the pieces of one closed curve.

Each unknown is a node by itself. Parts are sampled one by one, so none is missed however thin its region.

At small scales the matrix is positive on its fields and negative on its fluxes. Each kind has a real interpolation of
its own, which keeps it so. One for both would give lower ranks, but pivots so small that four digits are lost.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, tee

import numpy as np
from scipy.linalg import block_diag

from parbic.arrays import Complex, Index, Mask, Real
from parbic.linalg.condense import EXTRA, damping
from parbic.linalg.hierarchical.interpolation import BoxSkeleton, interpolation
from parbic.linalg.hierarchical.tree import Cluster, bisected

# A leaf has about this many unknowns at most.
LEAF = 700
# At first, a piece is sampled with the chance of its length over its distance from the box, times this.
CHANCE = 1.0
# The test takes this many fresh pieces of each part.
TEST_SAMPLES = 3
# An unknown with an entry this large outside its box stays as it is, since its rounding would swamp the others.
STIFF = 100.0


@dataclass(frozen=True, eq=False)
class Part:
    """Its unknown i is number `unknowns[i]` of the matrix. It lies on piece `pieces[i]`, and perhaps on the one before.

    Each piece is within a disc. `entries` takes the part's own numbers, and is quicker if both lists are one object.
    """

    unknowns: Index
    fluxes: Mask
    pieces: Index
    centres: Complex
    radii: Real
    entries: Callable[[Index, Index], Complex]


@dataclass(frozen=True, eq=False)
class _PartInBox:
    """A part that has unknowns both among a box's active ones and outside the box.

    columns, own: the active ones, by their positions in the box and by the part's own numbers.
    outside: which of the part's unknowns lie outside.
    sizes: how large each piece looks from the box.
    """

    part: Part
    columns: Index
    own: Index
    outside: Mask
    sizes: Real


class SumOfParts:
    """The first `kept` unknowns are never dropped, and keep their meaning.

    If there are any, the matrix gains the border of `condense`, which belongs to no box. Its first half stays with
    them, and eliminating its second half adds the damping term.
    """

    width = 1
    symmetric = True

    def __init__(self, parts: Sequence[Part], kept: int = 0) -> None:
        self.parts = parts
        self.kept = kept
        self.size = 1 + max(int(part.unknowns.max()) for part in parts)
        self.border = self.size + np.arange(2 * EXTRA if kept else 0)
        self.stays = np.append(np.arange(kept), self.border[:EXTRA])
        self._spread = np.vstack([np.zeros((kept, EXTRA)), damping(self.size - kept)])
        homes = np.zeros(self.size, dtype=complex)
        self._fluxes = np.zeros(self.size, dtype=bool)
        for part in parts:
            homes[part.unknowns] = part.centres[part.pieces]
            self._fluxes[part.unknowns] = part.fluxes
        points, point_of_unknown = np.unique(homes, return_inverse=True)
        self.leaves = max(0, min(math.ceil(math.log2(self.size / LEAF)), int(math.log2(len(points)))))
        self._leaf = bisected(points, self.leaves)[point_of_unknown]
        self._uses, self._starts = _uses(parts, self.size)

    def nodes(self, box: Cluster) -> Index:
        return np.flatnonzero(self._inside(box, slice(None)))

    def _inside(self, box: Cluster, nodes: Index | slice) -> Mask:
        return self._leaf[nodes] >> (self.leaves - box.level) == box.index

    def _by_part(self, nodes: Index) -> dict[int, tuple[Index, Index]]:
        """For each part that has any of these: their positions in the list, and its own numbers for them."""
        counts = self._starts[nodes + 1] - self._starts[nodes]
        positions = np.repeat(np.arange(len(nodes)), counts)
        turns = np.arange(len(positions)) - (np.cumsum(counts) - counts)[positions]
        parts, own = self._uses[:, self._starts[nodes][positions] + turns]
        return {i: (positions[parts == i], own[parts == i]) for i in np.unique(parts).tolist()}

    def entries(self, targets: Index, sources: Index) -> Complex:
        if sources is self.border:
            return self._on_border(targets)
        out = np.zeros((len(targets), len(sources)), dtype=complex)
        by_row = self._by_part(targets)
        by_column = by_row if targets is sources else self._by_part(sources)
        for i in sorted(by_row.keys() & by_column.keys()):
            rows, own_rows = by_row[i]
            columns, own_columns = by_column[i]
            out[np.ix_(rows, columns)] += self.parts[i].entries(own_rows, own_columns)
        return out

    def _on_border(self, nodes: Index) -> Complex:
        """Entries with the whole border, of itself or of nodes in boxes."""
        if nodes is self.border:
            return np.diag(np.repeat([-1j, 1j], EXTRA))
        return np.kron([1j, -1j], self._spread[nodes])

    def skeleton(self, box: Cluster, active: Index, scales: Real, accuracy: float) -> BoxSkeleton:
        free = np.flatnonzero(active >= self.kept)
        preview, *streams = tee(self._samples(box, active[free]), 3)
        first_sample, _ = next(preview)
        soft = np.abs(first_sample).max(axis=0) < STIFF
        fluxes = self._fluxes[active[free]]
        fixed = np.delete(np.arange(len(active)), free[soft])
        kept = [fixed]
        dropped = [fixed[:0]]
        weights: list[Real] = [np.zeros((len(fixed), 0))]
        error = 0.0
        for kind, samples in zip((soft & fluxes, soft & ~fluxes), streams, strict=True):
            if kind.any():
                own = free[kind]
                found = interpolation(_columns(samples, kind), scales[own], accuracy)
                kept.append(own[found.kept])
                dropped.append(own[found.dropped])
                weights.append(found.weights)
                error = max(error, found.error)
        return BoxSkeleton(np.concatenate(kept), np.concatenate(dropped), block_diag(*weights), error)

    def _samples(self, box: Cluster, active: Index) -> Iterator[tuple[Complex, Complex]]:
        """Ever more rows outside the box, with fresh ones to test them. Both are by (row, active unknown)."""
        random = np.random.default_rng([box.level, box.index])
        crossing = self._crossing(box, active)
        for doublings in count():
            sampled: list[Complex] = [self._spread[active].T * bool(self.kept) + 0j]
            tested = [np.zeros((0, len(active)), dtype=complex)]
            for each in crossing:
                pieces = each.part.pieces
                chosen, fresh = _drawn(CHANCE * 2**doublings * each.sizes, random)
                rows = np.flatnonzero(each.outside & (chosen | fresh)[pieces])
                block = np.zeros((len(rows), len(active)), dtype=complex)
                block[:, each.columns] = each.part.entries(rows, each.own)
                sampled.append(block[chosen[pieces[rows]]])
                tested.append(block[fresh[pieces[rows]]])
            yield np.concatenate(sampled), np.concatenate(tested)

    def _crossing(self, box: Cluster, active: Index) -> list[_PartInBox]:
        found = []
        for i, (columns, own) in self._by_part(active).items():
            part = self.parts[i]
            outside = ~self._inside(box, part.unknowns)
            if outside.any():
                found.append(_PartInBox(part, columns, own, outside, _sizes_seen(part, own, outside)))
        return found


def _uses(parts: Sequence[Part], size: int) -> tuple[Index, Index]:
    """Each use of an unknown as (part, its own number), in the order of the unknowns; and where each one's begin."""
    used = np.concatenate([part.unknowns for part in parts])
    owners = np.repeat(np.arange(len(parts)), [len(part.unknowns) for part in parts])
    numbers = np.concatenate([np.arange(len(part.unknowns)) for part in parts])
    uses = np.stack([owners, numbers])[:, np.argsort(used, kind="stable")]
    starts = np.append(0, np.cumsum(np.bincount(used, minlength=size)))
    return uses, starts


def _columns(samples: Iterator[tuple[Complex, Complex]], chosen: Mask) -> Iterator[tuple[Real, Real]]:
    """The chosen columns as real rows. Rows of zeros are left out, but for the first, so that one always stays."""
    for sampled, tested in samples:
        rows = sampled[:, chosen]
        rows = np.vstack([rows.real, rows.imag])
        needed = rows.any(axis=1) | (np.arange(len(rows)) == 0)
        tests = tested[:, chosen]
        yield rows[needed], np.stack([tests.real, tests.imag], axis=1)


def _sizes_seen(part: Part, active: Index, outside: Mask) -> Real:
    """Each piece's length over its distance from the active unknowns, or 0 if it has no unknown outside the box."""
    near = np.union1d(part.pieces[active], (part.pieces[active] - 1) % len(part.radii))
    others = np.unique(part.pieces[outside])
    radii = part.radii[others]
    between_centres = np.abs(part.centres[others, None] - part.centres[near])
    gaps = (between_centres - part.radii[near]).min(axis=1) - radii
    sizes = np.zeros(len(part.radii))
    # Pieces too short to be seen keep a small chance, so that a few doublings take them all.
    sizes[others] = 2 * radii / np.maximum(gaps, 1e-3 * radii) + 1 / len(others)
    return sizes


def _drawn(chances: Real, random: np.random.Generator) -> tuple[Mask, Mask]:
    """Pieces evenly spread along the curve by their chances, and a few of the others, which favour the likely ones."""
    running = np.append(0, np.cumsum(np.minimum(chances, 1)))
    steps = np.floor(running + random.random())
    chosen = (np.diff(steps) > 0) | (chances >= 1)
    fresh = np.zeros(len(chances), dtype=bool)
    rest = np.flatnonzero((chances > 0) & ~chosen)
    if rest.size:
        fresh[random.choice(rest, TEST_SAMPLES, p=chances[rest] / chances[rest].sum())] = True
    return chosen, fresh
