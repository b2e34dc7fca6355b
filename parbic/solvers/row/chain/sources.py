"""What lights a chain: a plane wave or a point source. Points count from the left section of link 0, along x₁."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Real
from parbic.geometry.tracing import MEET
from parbic.problem.wave import direction
from parbic.solvers.row.chain.background import Background
from parbic.solvers.row.chain.discretisation import Lid
from parbic.solvers.row.chain.doubling import LEFT, RIGHT, Chain, Emission
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.section import Section, Waves
from parbic.structure.row.painted.graph import Slab
from parbic.structure.row.painted.slicing import CLEARANCE

# H₀ is this times the field of a unit load, and ∮ Im(ū ∂u/∂n) ds around it is its size.
SOURCE_LOAD = -4j
# Within this many periods of a source along x₁, its own field takes elements that shrink towards it.
NEAR_SOURCE = 1.0
TOWARDS_SOURCE = 0.3 * 0.25 ** np.arange(7)


class Lighting(Protocol):
    @property
    def power(self) -> float:
        """The unit of the fluxes."""

    @property
    def outside(self) -> Complex:
        """The waves that enter the chain, by (end, unknown)."""

    def emission(self, chain: Chain) -> Emission: ...

    def in_link(self, index: int) -> tuple[Complex, Complex]:
        """A link's unknowns when no wave enters it, and what its slabs add to their unknowns for the total field."""

    def added(self, points: Complex) -> Complex:
        """What the total field has besides, outside the slabs: u, ∂₁u, ∂₂u and ∂₁u/ρ."""


def jets(section: Section, k: complex, heights: Real, values: Complex, slopes: Complex) -> Complex:
    """u, ∂₁u, ∂₂u and ∂₁u/ρ, from the coefficients of u and ∂₁u by (unknown, point)."""
    shapes, rates, lightness = section.sampled(k, heights)
    along = (shapes * slopes.T).sum(axis=1)
    return np.array([(shapes * values.T).sum(axis=1), along, (rates * values.T).sum(axis=1), along * lightness])


def waves_at(section: Section, waves: Waves, k: complex, wave: Complex, offsets: Real, heights: Real) -> Complex:
    """The jets of a wave that leaves a section in both directions, at these offsets from it."""
    distinct, back = np.unique(offsets, return_inverse=True)
    values = waves.carried(wave, np.abs(distinct))
    slopes = np.copysign(1, distinct) * 1j * (waves.wavenumber @ values)
    return jets(section, k, heights, values[:, back], slopes[:, back])


class PlaneLighting:
    """It travels along (sin θ, −cos θ), and would be 1 at the point `origin` if its half-space reached that far."""

    def __init__(self, link: Link, angle: float, origin: complex) -> None:
        self._link = link
        background = Background(link)
        cosine, sine = direction(angle)
        entry = background.half_spaces[cosine < 0]
        assert entry is not None
        wavenumber = link.k * entry.medium.index
        self.power = float((wavenumber / entry.medium.density).real)
        self.outside = np.zeros((2, link.section.size), dtype=complex)
        self._beta = wavenumber * sine
        size = np.exp(-1j * wavenumber * (sine * origin.real + cosine * (entry.height - origin.imag)))
        self._profile, self._trace, load = (
            size * each[:, 0] for each in background.drive(np.array([self._beta]), entry)
        )
        self._alone = link.solved(load)

    def emission(self, chain: Chain) -> Emission:
        return chain.in_phase(self._alone[: self.outside.size].reshape(2, -1), self._beta)

    def in_link(self, index: int) -> tuple[Complex, Complex]:
        phase = np.exp(1j * self._beta * index)
        return self._alone * phase, self._trace * phase

    def added(self, points: Complex) -> Complex:
        values = np.outer(self._profile, np.exp(1j * self._beta * points.real))
        return jets(self._link.section, self._link.k, points.imag, values, 1j * self._beta * values)


class PointLighting:
    """A source with the strength that gives H₀ in the host. It lies beyond an end, or outside the slabs.

    Over the links, its field on the plain layers drives the nearest three as a plane wave would. From there on, a
    period or more away, it is smooth enough to be one of the waves that cross the sections.
    """

    power = abs(SOURCE_LOAD)

    def __init__(self, link: Link, position: complex, count: int) -> None:
        self._link = link
        self._position = position
        self._sent = self._sent_on(link.section, link.waves)
        self.outside = np.zeros((2, link.section.size), dtype=complex)
        slabs = link.discretisation.outline.graph.slabs
        beyond = max(-position.real, position.real - count)
        self._over_links = beyond < CLEARANCE and is_clear_of(slabs, position.imag)
        if self._over_links:
            first = max(math.floor(position.real) - 1, 0)
            last = min(math.floor(position.real) + 2, count)
            self._links = {index: self._driven(index) for index in range(first, last)}
            # Between these sections, the unknowns leave out the source's own field.
            self._apart = (first or -math.inf, last if last < count else math.inf)
        else:
            self._links = {}
            self._apart = (-math.inf, 0) if position.real < 0 else (count, math.inf)
            self.outside[LEFT if position.real < 0 else RIGHT] = self._after(beyond)

    def _sent_on(self, section: Section, waves: Waves) -> Complex:
        shapes = section.sampled(self._link.k, np.array([self._position.imag]))[0][0]
        return linalg.solve(2 * waves.admittance, SOURCE_LOAD * shapes)

    def _after(self, distance: float) -> Complex:
        return self._link.waves.carried(self._sent, np.array([distance]))[:, 0]

    @cached_property
    def _fine(self) -> tuple[Section, Waves, Complex]:
        """A section that is graded towards the source, its waves, and the one that the source sends."""
        link = self._link
        own = link.discretisation
        graded = self._position.imag + np.concatenate([-TOWARDS_SOURCE, [0], TOWARDS_SOURCE])
        heights = [link.section.low, link.section.high, *graded]
        sides = own.sides if self._over_links else []
        section = Section.of(own.outline.plain, sides, heights, link.k, NEAR_SOURCE, own.panels.degree)
        waves = Waves(section, link.k)
        return section, waves, self._sent_on(section, waves)

    def _near(self, points: Complex) -> Complex:
        section, waves, sent = self._fine
        return waves_at(section, waves, self._link.k, sent, points.real - self._position.real, points.imag)

    def _driven(self, index: int) -> tuple[Complex, Complex]:
        """What `in_link` gives, for a link beside the source."""
        link = self._link
        section = link.section
        slabs = link.discretisation.outline.graph.slabs
        fine, waves, sent = self._fine
        offsets = index + np.array([0, 1]) - self._position.real
        carried = waves.carried(sent, np.abs(offsets))
        # On the sides of the slabs, both sections have the same elements.
        values, slopes = np.zeros((2, section.size, 2), dtype=complex)
        own = section.unknowns_of(section.beside(slabs))
        same = fine.unknowns_of(fine.beside(slabs))
        values[own] = carried[same]
        slopes[own] = np.sign(offsets) * 1j * (waves.wavenumber @ carried)[same]
        mass, _ = section.matrices(link.k, section.beside(slabs))
        trace, flux = np.zeros((2, link.numbering.size), dtype=complex)
        flux[: values.size] = (mass @ slopes * [-1, 1]).T.ravel()
        for lid in link.numbering.lids:
            moments, fit = lid.projected(partial(self._on_lid, index, lid), 2 * lid.elements.degree)
            flux[lid.unknowns] += moments[:, 1]
            trace[lid.unknowns] = fit[:, 0]
        trace[: values.size] = values.T.ravel()
        return link.solved(flux - link.slabs @ trace), trace

    def _on_lid(self, index: int, lid: Lid, x: Real) -> Complex:
        """The source's field and its flux out of the slab, by (x, 2)."""
        u, _, upwards, _ = self._near(index + x + 1j * lid.height)
        [lightness] = self._link.section.sampled(self._link.k, np.array([lid.height]))[2]
        return np.column_stack([u, lid.outwards * lightness * upwards])

    def emission(self, chain: Chain) -> Emission:
        emitted = {index: alone[: self.outside.size].reshape(2, -1).copy() for index, (alone, _) in self._links.items()}
        first, last = self._apart
        if emitted and math.isfinite(first):
            emitted[min(emitted)][LEFT] += self._after(self._position.real - first)
        if emitted and math.isfinite(last):
            emitted[max(emitted)][RIGHT] += self._after(last - self._position.real)
        return chain.by_few(emitted)

    def in_link(self, index: int) -> tuple[Complex, Complex]:
        nothing = np.zeros(self._link.numbering.size, dtype=complex)
        return self._links.get(index, (nothing, nothing))

    def added(self, points: Complex) -> Complex:
        link = self._link
        offsets = points.real - self._position.real
        apart = (self._apart[0] <= points.real) & (points.real < self._apart[1])
        near = apart & (np.abs(offsets) < NEAR_SOURCE)
        far = apart & ~near
        jet = np.zeros((4, len(points)), dtype=complex)
        if far.any():
            jet[:, far] = waves_at(link.section, link.waves, link.k, self._sent, offsets[far], points.imag[far])
        if near.any():
            jet[:, near] = self._near(points[near])
        jet[:, points == self._position] = math.nan
        return jet


def is_clear_of(slabs: Sequence[Slab], height: float) -> bool:
    """Whether a source at this height is as far from every lid as the pattern is, and so as smooth there."""
    return all(not slab.bottom - CLEARANCE + MEET < height < slab.top + CLEARANCE - MEET for slab in slabs)
