"""What lights a chain: a plane wave or a point source. Points count from the left section of link 0, along x₁."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index, Real
from parbic.problem.wave import direction
from parbic.solvers.row.chain.background import Background
from parbic.solvers.row.chain.doubling import LEFT, RIGHT, Chain, Emission
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.section import Section, Waves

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
    """A source beyond one end of `count` links. It has the strength that gives H₀ in the host."""

    power = abs(SOURCE_LOAD)

    def __init__(self, link: Link, position: complex, count: int) -> None:
        self._link = link
        self._position = position
        self._count = count
        self._sent = self._sent_on(link.section, link.waves)
        self.outside = np.zeros((2, link.section.size), dtype=complex)
        end, distance = (LEFT, -position.real) if position.real < 0 else (RIGHT, position.real - count)
        self.outside[end] = link.waves.carried(self._sent, np.array([distance]))[:, 0]

    def _sent_on(self, section: Section, waves: Waves) -> Complex:
        shapes = section.sampled(self._link.k, np.array([self._position.imag]))[0][0]
        return linalg.solve(2 * waves.admittance, SOURCE_LOAD * shapes)

    @cached_property
    def _fine(self) -> tuple[Section, Waves]:
        link = self._link
        own = link.discretisation
        graded = self._position.imag + np.concatenate([-TOWARDS_SOURCE, [0], TOWARDS_SOURCE])
        heights = [link.section.low, link.section.high, *graded]
        section = Section.of(own.outline.plain, [], heights, link.k, NEAR_SOURCE, own.panels.degree)
        return section, Waves(section, link.k)

    def emission(self, chain: Chain) -> Emission:
        def nothing(length: int, starts: Index) -> Complex:
            return np.zeros((*self.outside.shape, len(starts)), dtype=complex)

        return nothing

    def in_link(self, index: int) -> tuple[Complex, Complex]:
        nothing = np.zeros(self._link.numbering.size, dtype=complex)
        return nothing, nothing

    def added(self, points: Complex) -> Complex:
        link = self._link
        offsets = points.real - self._position.real
        same_end = points.real < 0 if self._position.real < 0 else points.real >= self._count
        near = same_end & (np.abs(offsets) < NEAR_SOURCE)
        far = same_end & ~near
        jet = np.zeros((4, len(points)), dtype=complex)
        if far.any():
            jet[:, far] = waves_at(link.section, link.waves, link.k, self._sent, offsets[far], points.imag[far])
        if near.any():
            sent = self._sent_on(*self._fine)
            jet[:, near] = waves_at(*self._fine, link.k, sent, offsets[near], points.imag[near])
        jet[:, points == self._position] = math.nan
        return jet
