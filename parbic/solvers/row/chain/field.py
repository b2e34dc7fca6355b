"""The total field of a lit chain. Points count from the left section of link 0 along x₁, and lie in its real part."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Real
from parbic.solvers.row.bem.panels.legendre import gauss
from parbic.solvers.row.chain.doubling import LEFT, RIGHT, Chain
from parbic.solvers.row.chain.elements import merged
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.sources import Lighting, jets, waves_at
from parbic.structure.row.painted.box_side import crossings

# Points that are evaluated at once, so that their tables of shapes stay small.
BATCH = 20_000


class ChainField:
    def __init__(self, link: Link, count: int, lighting: Lighting) -> None:
        self.link = link
        self.lighting = lighting
        self._count = count
        self._chain = Chain(link.scattering)
        self._emission = lighting.emission(self._chain)

    def at(self, points: Complex) -> Complex:
        """u, ∂₁u, ∂₂u and ∂₁u/ρ, by (4, point)."""
        jet = np.zeros((4, len(points)), dtype=complex)
        for batch in np.array_split(np.argsort(points.real), 1 + len(points) // BATCH):
            own = points[batch]
            beyond = (own.real < 0) | (own.real >= self._count)
            if beyond.any():
                jet[:, batch[beyond]] = self._beyond_ends(own[beyond])
            if not beyond.all():
                jet[:, batch[~beyond]] = self._in_links(own[~beyond])
        return jet

    def _beyond_ends(self, points: Complex) -> Complex:
        link = self.link
        leaving = self._chain.leaving(self._count, self.lighting.outside, self._emission)
        jet = np.array(self.lighting.added(points), dtype=complex)
        for end, section, here in ((LEFT, 0, points.real < 0), (RIGHT, self._count, points.real > 0)):
            if here.any():
                offsets = points.real[here] - section
                jet[:, here] += waves_at(link.section, link.waves, link.k, leaving[end], offsets, points.imag[here])
        return jet

    def _in_links(self, points: Complex) -> Complex:
        link = self.link
        outline = link.discretisation.outline
        holders = np.floor(points.real).astype(int)
        indices = np.unique(holders)
        entering = self._chain.entering(self._count, self.lighting.outside, self._emission, indices)
        driven = link.response @ entering.reshape(-1, len(indices))
        in_slabs = np.zeros(len(points), dtype=bool)
        for slab in outline.graph.slabs:
            in_slabs |= (slab.bottom <= points.imag) & (points.imag < slab.top)
        jet = np.zeros((4, len(points)), dtype=complex)
        jet[:, ~in_slabs] = self.lighting.added(points[~in_slabs])
        for index, by_neighbours in zip(indices.tolist(), driven.T, strict=True):
            alone, trace = self.lighting.in_link(index)
            unknowns = by_neighbours + alone
            if (here := (holders == index) & in_slabs).any():
                jet[:, here] = link.in_slabs(unknowns + trace, points[here] - index + outline.left)
            if (here := (holders == index) & ~in_slabs).any():
                x, back = np.unique(points.real[here] - index, return_inverse=True)
                values, slopes = link.in_strips(unknowns, x)
                jet[:, here] += jets(link.section, link.k, points.imag[here], values[:, back], slopes[:, back])
        return jet

    def gate(self, middle: complex) -> tuple[Complex, Real]:
        """Nodes and weights on the vertical segment, one period high, around a point."""
        own = self.link.discretisation
        cuts = own.section.elements.cuts.tolist()
        for border in own.outline.borders:
            cuts += border.curve.at(np.array(crossings(border, middle.real + own.outline.left))).imag.tolist()
        ends = merged(np.clip([*cuts, -np.inf, np.inf], middle.imag - 0.5, middle.imag + 0.5))
        t, weights = gauss(2 * own.panels.degree)
        lengths = np.diff(ends)[:, None]
        # The nodes crowd towards the ends of each piece, where a corner may lie.
        heights = ends[:-1, None] + lengths * t * t * (3 - 2 * t)
        return middle.real + 1j * heights.ravel(), (lengths * weights * 6 * t * (1 - t)).ravel()
