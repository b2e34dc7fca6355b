"""The powers that a chain sends up and down under a Gaussian beam.

The beam is a sum of plane waves, whose loads add up to one load for each link. What the links radiate in a direction
follows by reciprocity. Both sums run over many directions and many links, and so go through a Fourier transform on an
even grid, with interpolation (A. Dutt and V. Rokhlin, SIAM J. Sci. Comput. 14, 1368, 1993).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse, special

from parbic.arrays import Complex, Real
from parbic.problem.beam import Beam
from parbic.solvers.row.bem.panels.legendre import from_values, gauss, polynomials
from parbic.solvers.row.chain.background import Background, Drive, HalfSpace
from parbic.solvers.row.chain.doubling import Chain
from parbic.solvers.row.chain.elements import Elements, merged
from parbic.solvers.row.chain.link import Link
from parbic.structure.row.painted.cell import is_clear

# A piece of directions with twice the degree in nodes integrates this much phase between the first and the last link.
PIECE_PHASE = 14.0
# The beam's own directions are cut into this many pieces.
BEAM_PIECES = 8
# An arc is halved at most this often towards a resonance of the plain layers.
MOST_HALVINGS = 24
# On a grid this much finer than the links need, interpolation from this many points errs by about 1e-11.
OVERSAMPLING = 4
STENCIL = 24


class _Arc(NamedTuple):
    """The directions β = middle − half × cos t, for t from `first` to `last`. That smooths a root at t = 0 or π."""

    middle: float
    half: float
    first: float
    last: float

    def betas(self, shares: Real) -> Real:
        return self.middle - self.half * np.cos(self.first + (self.last - self.first) * shares)

    def rule(self, count: int, cuts: Real, degree: int) -> tuple[Real, Real]:
        """Shares of the arc, and weights for ∫ dβ, that resolve `count` links and are cut at these values of β."""
        width = self.last - self.first
        pieces = math.ceil(count * self.half * width / PIECE_PHASE)
        own = (np.arccos(np.clip((self.middle - cuts) / self.half, -1, 1)) - self.first) / width
        shares, weights = Elements(merged([*np.linspace(0, 1, pieces + 1), *own.clip(0, 1)]), 1).rule(2 * degree)
        return shares, weights * width * self.half * np.sin(self.first + width * shares)


class _Fan(NamedTuple):
    """The directions of one arc in one half-space. What is smooth is kept at a few nodes, which `spread` interpolates.

    `arriving` is for the plane waves with these β, and `opposed` for those with −β.
    """

    betas: Real
    weights: Real
    spread: Real
    arriving: Drive
    opposed: Drive


class _Side(NamedTuple):
    """A half-space that carries waves away, the height of the face before it, and its directions."""

    half_space: HalfSpace
    face: float
    fans: list[_Fan]


class LitByBeam:
    """The focus lies halfway along the chain, on the first face that the beam meets. Powers are taken on the faces."""

    def __init__(self, link: Link, count: int, beam: Beam, host_density: complex) -> None:
        self._k = link.k
        self._beam = beam
        self._host_density = host_density
        self._grid = _Grid(count)
        background = Background(link)
        order = slice(None, None, 1 if beam.from_above else -1)
        ends = zip(background.half_spaces[order], list(link.discretisation.outline.graph.faces)[order], strict=True)
        fluids = [(each, face) for each, face in ends if each]
        own = fluids[0][0].medium.index
        clear = [pair for pair in fluids if is_clear(pair[0].medium.index * link.k) or pair[0].medium.index == own]
        wavenumbers = [(link.k * each.medium.index).real for each, _ in clear]
        limits = merged(sign * wavenumber for wavenumber in wavenumbers for sign in (-1, 1))
        self._wavenumber = wavenumbers[0]
        spread = beam.spread(self._wavenumber, 10.0**-link.discretisation.panels.degree)
        angles = np.clip(beam.angle + np.linspace(-spread, spread, BEAM_PIECES + 1), -np.pi / 2, np.pi / 2)
        cuts = self._wavenumber * np.sin(angles)
        self._sides = [
            _Side(each, face, list(_fans(background, each, link, limits, count, cuts))) for each, face in clear
        ]
        self._source = self._sides[0]
        arriving = [self._arriving(fan.betas) for fan in self._source.fans]
        self._totals = _total_fields(link, self._grid, self._source.fans, arriving)

    def powers(self) -> Real:
        """R and T."""
        brought = sum(self._power(self._source, fan, self._on_focus(fan.betas)) for fan in self._source.fans)
        powers = np.zeros(2)
        for number, side in enumerate(self._sides):
            powers[number] = sum(self._power(side, fan, self._leaving(side, fan)) for fan in side.fans)
        return powers / brought

    def _on_focus(self, betas: Real) -> Complex:
        """The beam's amplitude for each unit of β, on its face, and with its phase at the grid's middle link."""
        directions = np.arcsin(np.clip(betas / self._wavenumber, -1, 1))
        sizes = self._beam.amplitudes(self._wavenumber, directions - self._beam.angle) / np.cos(directions)
        phases = np.exp(1j * betas * (self._grid.middle - self._grid.count / 2))
        return np.where(np.abs(betas) < self._wavenumber, sizes * phases, 0)

    def _arriving(self, betas: Real) -> Complex:
        """The same at the end of the section's real part."""
        travelling = np.clip(betas, -self._wavenumber, self._wavenumber)
        return self._on_focus(betas) * self._inwards(self._source, travelling)

    def _inwards(self, side: _Side, betas: Real) -> Complex:
        """It takes an arriving wave from the face to the end of the real part, and a leaving one the other way."""
        return np.exp(-1j * side.half_space.gammas(self._k, betas + 0j) * abs(side.half_space.height - side.face))

    def _admittances(self, side: _Side, betas: Real) -> Complex:
        return side.half_space.gammas(self._k, betas + 0j) / side.half_space.medium.density

    def _leaving(self, side: _Side, fan: _Fan) -> Complex:
        """The amplitudes on a side's face. Both parts come from the waves that would arrive against them."""
        opposed = fan.spread @ fan.opposed.profiles[self._source.half_space.unknown] - (side is self._source)
        by_layers = self._arriving(fan.betas) * self._admittances(self._source, fan.betas) * opposed
        heard = (self._grid.analysed(fan.betas, self._totals, fan.opposed.loads) * fan.spread).sum(axis=1)
        by_scatterers = 1j * heard / (4 * np.pi)
        return (by_layers + by_scatterers) / self._admittances(side, fan.betas) * self._inwards(side, fan.betas)

    def _power(self, side: _Side, fan: _Fan, amplitudes: Complex) -> float:
        admittances = (self._admittances(side, fan.betas) / self._host_density).real
        return float((fan.weights * admittances) @ np.abs(amplitudes) ** 2)


def _fans(
    background: Background, half_space: HalfSpace, link: Link, limits: Real, count: int, cuts: Real
) -> Iterator[_Fan]:
    """Those of all the waves that travel in a half-space. An arc is halved until the plain layers are smooth on it."""
    degree = link.discretisation.panels.degree
    nodes, _ = gauss(2 * degree)
    to_series = from_values(2 * degree)
    wavenumber = (link.k * half_space.medium.index).real
    intervals = [(low, high) for low, high in pairwise(limits) if abs(low + high) / 2 < wavenumber]
    pending = [_Arc((low + high) / 2, (high - low) / 2, 0, np.pi) for low, high in intervals]
    while pending:
        arc = pending.pop()
        width = arc.last - arc.first
        betas = arc.betas(nodes) + 0j
        arriving = background.drive(betas, half_space)
        tail = np.abs(arriving.traces @ to_series[-2:].T).max()
        if tail * width > 10.0**-degree and width > np.pi / 2**MOST_HALVINGS:
            pending += [arc._replace(last=arc.first + width / 2), arc._replace(first=arc.first + width / 2)]
            continue
        shares, weights = arc.rule(count, cuts, degree)
        spread = polynomials(shares, 2 * degree) @ to_series
        yield _Fan(arc.betas(shares), weights, spread, arriving, background.drive(-betas, half_space))


def _total_fields(link: Link, grid: _Grid, fans: list[_Fan], incident: list[Complex]) -> Complex:
    """The unknowns of the slabs' total field, by (unknown, link)."""
    loads, traces = np.zeros((2, link.numbering.size, grid.count), dtype=complex)
    for fan, amplitudes in zip(fans, incident, strict=True):
        sums = grid.synthesised(fan.betas, (fan.weights * amplitudes)[:, None] * fan.spread)
        loads += fan.arriving.loads @ sums
        traces += fan.arriving.traces @ sums
    alone = link.solved(loads)
    chain = Chain(link.scattering)
    emitted = alone[: 2 * link.section.size].reshape(2, -1, grid.count)
    entering = chain.entering(grid.count, 0 * emitted[..., 0], chain.one_by_one(emitted), np.arange(grid.count))
    return alone + traces + link.response @ entering.reshape(-1, grid.count)


class _Grid:
    """Sums of exp(±iβj), where j counts `count` links from the one that is `middle`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.middle = count // 2
        self._size = fft.next_fast_len(OVERSAMPLING * count)
        self._places = (np.arange(count) - self.middle) % self._size

    def _interpolation(self, betas: Real) -> sparse.csr_array:
        """Lagrange's weights, by (β, point of the even grid)."""
        places = betas * self._size / (2 * np.pi)
        steps = np.arange(STENCIL)
        points = np.floor(places)[:, None] + steps + 1 - STENCIL // 2
        offsets = places[:, None] - points
        # A place on the grid itself takes that point alone.
        offsets[offsets == 0] = np.finfo(float).eps ** 2
        weights = (-1.0) ** steps * special.comb(STENCIL - 1, steps) / offsets
        weights /= weights.sum(axis=1, keepdims=True)
        rows = np.repeat(np.arange(len(betas)), STENCIL)
        columns = points.astype(int).ravel() % self._size
        return sparse.csr_array((weights.ravel(), (rows, columns)), shape=(len(betas), self._size))

    def synthesised(self, betas: Real, amplitudes: Complex) -> Complex:
        """Σ exp(iβj) over β, for each column of amplitudes, by (column, link)."""
        even = self._interpolation(betas).T @ amplitudes
        return fft.ifft(even, axis=0, norm="forward")[self._places].T

    def analysed(self, betas: Real, unknowns: Complex, loads: Complex) -> Complex:
        """Σ exp(−iβj) over the links, of their unknowns times each column of loads, by (β, column)."""
        padded = np.zeros((self._size, loads.shape[1]), dtype=complex)
        padded[self._places] = unknowns.T @ loads
        return self._interpolation(betas) @ fft.fft(padded, axis=0)
