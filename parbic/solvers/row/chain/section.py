"""The vertical line between two cells, through all the layers, and the waves that cross it.

Above and below everything, the line turns by 45° into the complex plane, where outgoing waves decay. Its elements grow
geometrically there, so that their number goes with the logarithm of their reach.

With the coefficients u on the line, plain layers obey M ∂₁²u = K u. A wave that travels along x₁ is exp(iηx₁) u, with
the matrix η² = −M⁻¹K, and its flux is −Y u, with the admittance Y = −iMη. A plate's motion along x₁ changes its sign
under a mirror. Written as ∂₁ of another unknown, it obeys an equation of the same kind.

Sources: W. C. Chew and W. H. Weedon, Microw. Opt. Technol. Lett. 7, 599 (1994), for the complex coordinate;
Å. Björck and S. Hammarling, Linear Algebra Appl. 52–53, 127 (1983), for the root of a matrix.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.mesh import PHASE
from parbic.solvers.row.chain.elements import Elements, merged
from parbic.solvers.row.chain.plates import Forms, plate_forms
from parbic.structure.row.painted.cell import Medium, Wall, is_solid, wall_terms
from parbic.structure.row.painted.graph import Slab, Stack

TURN = cmath.exp(1j * math.pi / 4)
# The first element beside a lid or a face is at most this long. A lid is a quarter of a period from the pattern.
FIRST_LENGTH = 0.4
# Each element is at most this much longer than the one before, which gains a digit for each degree, as panels do.
GROWTH = 2.6
# A root η that decays against the way of its phase is the incoming twin of a guided wave, if it decays no faster than
# this many times |Im k| n plus this share of itself. The first allows for slow light, the second for coarse elements.
SLOWEST = 20
COARSEST = 1e-3
# The series of an exponential is summed for an exponent up to ½, where this many terms leave only rounding.
SERIES_TERMS = 14


@dataclass(frozen=True, eq=False)
class Section:
    """Element e lies in fillings[e]. Those outside the heights `low` and `high` are complex.

    Its unknowns are the coefficients of the `free` functions, which are those in a fluid and not on a soft wall.
    Those of U₁ and then of U₂ follow, for the functions that are `moving` in plates.
    """

    elements: Elements
    fillings: tuple[Medium | Wall, ...]
    low: float
    high: float

    @classmethod
    def of(
        cls, plain: Stack, sides: Sequence[Real], heights: Iterable[float], k: complex, span: float, degree: int
    ) -> Section:
        """`sides` holds the cuts on the side of each slab. The `heights` become cuts too, unless they lie on one.

        It serves waves that travel up to `span` periods along the row.
        """

        def on_a_side(height: float) -> bool:
            return any(side[0] <= height <= side[-1] for side in sides)

        def filling_at(height: float) -> Medium | Wall:
            return plain.fillings[int(np.searchsorted(plain.heights[1:-1], height))]

        faces = zip(plain.heights[1:-1], pairwise(plain.fillings), strict=True)
        between_walls = [face for face, pair in faces if not any(isinstance(each, Medium) for each in pair)]
        wanted = [height for height in (*plain.heights[1:-1], *heights) if not on_a_side(height)]
        fixed = merged([*between_walls, *wanted, *(cut for side in sides for cut in side)])
        cuts = fixed.tolist()
        for low, high in pairwise(fixed):
            filling = filling_at((low + high) / 2)
            if isinstance(filling, Medium) and not on_a_side((low + high) / 2):
                cuts += _within_layer(low, high, filling.typical(k), abs(k))
        for end, filling, outwards in ((fixed[0], plain.fillings[0], -1), (fixed[-1], plain.fillings[-1], 1)):
            beyond = _complex_cuts(filling.typical(k), abs(k), span, degree) if isinstance(filling, Medium) else [1.0]
            cuts += [end + outwards * distance for distance in beyond]
        elements = Elements(merged(cuts), degree)
        return cls(elements, tuple(map(filling_at, elements.middles)), fixed[0], fixed[-1])

    @cached_property
    def wet(self) -> Mask:
        return np.array([isinstance(filling, Medium) and not filling.solid for filling in self.fillings])

    @cached_property
    def free(self) -> Index:
        soft = np.array([filling == "soft" for filling in self.fillings])
        held = self.elements.functions_of(np.flatnonzero(soft))
        outermost = [0, self.elements.size - 1]
        return np.setdiff1d(self.elements.functions_of(np.flatnonzero(self.wet)), np.append(held, outermost))

    @cached_property
    def moving(self) -> Index:
        solid = np.flatnonzero([is_solid(filling) for filling in self.fillings])
        hard = np.flatnonzero([filling == "hard" for filling in self.fillings])
        return np.setdiff1d(self.elements.functions_of(solid), self.elements.functions_of(hard))

    @cached_property
    def held(self) -> Index:
        """The unknowns, among all the functions of the pressure, then of U₁, and then of U₂."""
        return np.concatenate([self.free, self.moving + self.elements.size, self.moving + 2 * self.elements.size])

    @property
    def size(self) -> int:
        return len(self.held)

    @property
    def odd(self) -> Mask:
        """Marks the unknowns that a mirror across the row turns over."""
        return self.held // self.elements.size == 1

    def between(self, low: float, high: float) -> Mask:
        """Marks the elements in a fluid between two cuts."""
        middles = self.elements.middles
        return self.wet & (low < middles) & (middles < high)

    def beside(self, slabs: Sequence[Slab]) -> Mask:
        """Marks those on the sides of the slabs."""
        return np.any([self.between(0, 0), *(self.between(slab.bottom, slab.top) for slab in slabs)], axis=0)

    def unknowns_of(self, elements: Mask) -> Index:
        return np.flatnonzero(np.isin(self.free, self.elements.functions_of(np.flatnonzero(elements))))

    def unknown_at(self, cut: float) -> int:
        return int(np.searchsorted(self.free, self.elements.function_at(cut)))

    def matrices(self, k: complex, chosen: Mask) -> tuple[Complex, Complex]:
        """M and K of the chosen elements of fluid, with the terms of the walls beside them."""
        lightness, softness = self._constants(k) * chosen
        stretch = np.where(self.between(self.low, self.high), 1, TURN)
        mass = self.elements.form(0 * stretch, lightness * stretch)
        stiffness = self.elements.form(lightness / stretch, -k * k * softness * stretch)
        for cut, pair in enumerate(pairwise(self.fillings), 1):
            for element, fluid, wall in ((cut - 1, *pair), (cut, *pair[::-1])):
                if chosen[element] and isinstance(fluid, Medium) and not isinstance(wall, Medium) and wall != "soft":
                    node = cut * self.elements.degree
                    along, local = wall_terms(wall, fluid, k)
                    mass[node, node] += along
                    stiffness[node, node] += local
        own = np.ix_(self.free, self.free)
        return mass[own], stiffness[own]

    def forms(self, k: complex, chosen: Mask) -> Forms:
        """Those of the same elements, and of every plate."""
        mass, stiffness = (np.pad(each, (0, 2 * len(self.moving))) for each in self.matrices(k, chosen))
        if not self.moving.size:
            return Forms(mass, 0 * mass, stiffness)
        along, mixed, across = (
            each[np.ix_(self.held, self.held)] for each in plate_forms(self.elements, self.fillings, k)
        )
        return Forms(mass + along, mixed, stiffness + across)

    def sampled(self, k: complex, heights: Real) -> tuple[Real, Real, Complex]:
        """The unknowns' functions and their slopes by (height, unknown), and 1/ρ. On a wall's face the fluid counts."""
        elements = self.elements.holding(heights)
        real = self.between(self.low, self.high)
        on_top = ~real[elements] & (heights == self.elements.cuts[elements])
        elements = np.where(on_top & self.wet[elements - 1], elements - 1, elements)
        values, slopes = self.elements.sampled(heights, elements)
        wet = self.wet[elements, None]
        return values[:, self.free] * wet, slopes[:, self.free] * wet, self._constants(k)[0, elements]

    def _constants(self, k: complex) -> Complex:
        """1/ρ and 1/κ of each element, and 0 in a wall or a plate."""
        table = np.zeros((2, len(self.fillings)), dtype=complex)
        for element, filling in enumerate(self.fillings):
            if isinstance(filling, Medium) and not filling.solid:
                own = filling.fixed(k)
                table[:, element] = 1 / own.density, 1 / own.bulk_modulus
        return table


def _first_length(medium: Medium, k: float) -> float:
    return min(FIRST_LENGTH, PHASE / abs(k * medium.index))


def _within_layer(low: float, high: float, medium: Medium, k: float) -> list[float]:
    """Cuts for elements that grow from both ends of a layer, until the wave's phase allows no more."""
    length = _first_length(medium, k)
    if high - low <= length:
        return []
    longest = math.inf if medium.opaque else PHASE / abs(k * medium.index)
    half = (high - low) / 2
    distances = [0.0]
    while distances[-1] < half:
        distances.append(distances[-1] + length)
        length = min(GROWTH * length, longest)
    fitted = np.array(distances[1:]) * half / distances[-1]
    return [*(low + fitted), *(high - fitted)]


def _complex_cuts(medium: Medium, k: float, span: float, degree: int) -> list[float]:
    """Distances along the complex line, up to where less than 10^−degree of any wave comes back.

    From a depth s, a wave returns as exp(−√2 ks) if it is steep, and as exp(−2ks²/x₁) if it grazes for a length x₁.
    """
    wavenumber = abs(k * medium.index)
    decay = degree * math.log(10)
    grazing = 0.0 if medium.opaque else math.sqrt(span * decay / (2 * wavenumber))
    reach = math.hypot(decay / wavenumber, grazing)
    length = _first_length(medium, k)
    distances = [length]
    while distances[-1] < reach:
        length *= GROWTH
        distances.append(distances[-1] + length)
    return distances


class Waves:
    """The waves that travel along the plain layers at one k, by their coefficients on a section.

    `wavenumber` and `admittance` are those of the waves that go to the right, and `backward` that of the others.
    """

    def __init__(self, section: Section, k: complex) -> None:
        forms = section.forms(k, section.wet)
        odd = section.odd[:, None]
        skew = forms.mixed.T - forms.mixed
        mass = forms.along - skew * ~odd
        stiffness = forms.across + skew * odd
        sizes = np.sqrt(np.abs(mass.diagonal()))
        # η² spans many decades. Inverted about a shift where none lies, the waves that travel keep all their digits.
        shift = -1j * abs(k) * (1 + abs(k))
        inverse = linalg.solve(stiffness + shift * mass, mass) * sizes[:, None] / sizes
        triangle, vectors = linalg.schur(inverse, "complex")
        unit = np.eye(section.size)
        squares = shift * unit - linalg.solve_triangular(triangle, unit)
        index = max(abs(each.fixed(k).slowest_index) for each in section.fillings if isinstance(each, Medium))
        self._root = _triangular_root(squares, _outgoing(squares.diagonal(), abs(k.imag) * index))
        self._from_basis = vectors / sizes[:, None]
        self._to_basis = vectors.conj().T * sizes
        if odd.any():
            self._from_basis = np.where(odd, 1j * self._from_basis @ self._root, self._from_basis)
            self._to_basis = linalg.inv(self._from_basis * sizes[:, None]) * sizes
        self.wavenumber: Complex = self._from_basis @ self._root @ self._to_basis
        self.admittance: Complex = -1j * forms.along @ self.wavenumber - forms.mixed
        self.backward: Complex = np.where(odd == odd.T, self.admittance, -self.admittance)

    def carried(self, wave: Complex, distances: Real) -> Complex:
        """exp(iη × distance) times a wave, by (unknown, distance). Each distance is made of steps that double."""
        step = 2.0 ** math.floor(math.log2(0.5 / np.abs(self._root).sum(axis=1).max()))
        counts, rests = np.divmod(distances, step)
        start = np.outer(self._to_basis @ wave, np.ones(len(distances)))
        waves = _exponential(self._root, start, rests)
        stride = _exponential(self._root, np.eye(len(wave), dtype=complex), np.full(len(wave), step))
        while counts.any():
            counts, bits = np.divmod(counts, 2)
            waves[:, bits == 1] = stride @ waves[:, bits == 1]
            step *= 2
            stride = stride @ stride
            # Squaring doubles the rounding of the diagonal each time, but that is known exactly.
            np.fill_diagonal(stride, np.exp(1j * step * self._root.diagonal()))
        return self._from_basis @ waves


def _exponential(root: Complex, columns: Complex, distances: Real) -> Complex:
    """exp(i × root × distance) times each column, by its series."""
    total = columns
    for order in range(SERIES_TERMS, 0, -1):
        total = columns + (root @ total) * (1j * distances / order)
    return total


def _outgoing(squares: Complex, damping: float) -> Complex:
    """The roots that decay, but for guided waves: at a complex frequency those grow as they leave."""
    roots = 1j * np.sqrt(-squares)
    slight = roots.imag < np.minimum(-roots.real, SLOWEST * damping + COARSEST * np.abs(roots))
    return np.where(slight, -roots, roots)


def _triangular_root(square: Complex, diagonal: Complex) -> Complex:
    """The upper triangular root that has this diagonal."""
    if len(diagonal) == 1:
        return diagonal[:, None]
    half = len(diagonal) // 2
    root = np.zeros_like(square)
    root[:half, :half] = _triangular_root(square[:half, :half], diagonal[:half])
    root[half:, half:] = _triangular_root(square[half:, half:], diagonal[half:])
    corner, scale, _ = linalg.lapack.ztrsyl(root[:half, :half], root[half:, half:], square[:half, half:])
    root[:half, half:] = corner / scale
    return root
