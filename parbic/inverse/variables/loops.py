"""A design's boundaries as Fourier curves that are symmetric by construction, and the ways in which they can move."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import FourierCurve, outline
from parbic.inverse.variables.region import DesignRegion
from parbic.problem.shapes import ShapeFilling
from parbic.structure.row.painted.cell import HOST, Cell, Loop
from parbic.structure.row.painted.nesting import build_cell

# A motion's cost grows with its wavenumber beyond 1 / (STIFFNESS · bend), so the cheapest motions are smooth.
STIFFNESS = 1.4
# A fit blurs the outline over this share of the tightest bend, and keeps the orders up to this many widths.
BLUR = 0.7
BLUR_WIDTHS = 2.8
# A curve that is smooth already is blurred only by this share of that.
REFIT_BLUR = 0.7


@dataclass(frozen=True, eq=False)
class Orbit:
    """A curve that stands also for its mirror images. `coefficients` has the orders −J … J.

    A curve that is its own image starts on the mirror line: on the x₁ axis if it is even in x₂, else on the x₂ axis.
    """

    coefficients: Complex
    even_in_x: bool
    even_in_y: bool

    @classmethod
    def fitted(cls, ring: Complex, region: DesignRegion, blur: float = BLUR) -> Orbit:
        """A smooth curve, run at nearly constant speed, along a closed polygon."""
        if np.sum((ring.conj() * np.roll(ring, -1)).imag) < 0:
            ring = ring[::-1]
        even_in_x = region.mirror_x and bool(ring.real.min() < 0 < ring.real.max())
        even_in_y = region.mirror_y and bool(ring.imag.min() < 0 < ring.imag.max())
        closed = np.append(ring, ring[0])
        arcs = np.append(0, np.cumsum(np.abs(np.diff(closed))))
        length = arcs[-1]
        start = 0.0
        if even_in_x or even_in_y:
            start = _rising_zero(closed.imag if even_in_y else -closed.real, arcs)
        speed = length / (2 * np.pi)
        highest = max(4, math.ceil(BLUR_WIDTHS * speed / (BLUR * region.bend)))
        count = 8 * highest
        even_arcs = (start + np.arange(count) * (length / count)) % length
        points = np.interp(even_arcs, arcs, closed)
        orders = np.arange(-highest, highest + 1)
        # Flat at order 0, so that a small hole is smoothed and not shrunk.
        damping = np.exp(-((orders * blur * region.bend / speed / 1.8) ** 4))
        return cls(np.fft.fft(points, norm="forward")[orders] * damping, even_in_x, even_in_y)._symmetrised()

    def _symmetrised(self) -> Orbit:
        free = self._free
        return replace(self, coefficients=free @ (free.conj().T @ self.coefficients).real)

    @property
    def orders(self) -> Index:
        return np.arange(len(self.coefficients)) - len(self.coefficients) // 2

    @property
    def speed(self) -> float:
        """The r.m.s. of |z'(t)|, which for a circle is its radius."""
        return float(np.linalg.norm(self.orders * self.coefficients))

    @property
    def _free(self) -> Complex:
        """Columns that span the coefficients which the symmetry allows, over the reals."""
        unit = np.eye(len(self.coefficients), dtype=complex)
        if self.even_in_x and self.even_in_y:
            return unit[:, self.orders % 2 == 1]
        if self.even_in_y:
            return unit
        if self.even_in_x:
            return 1j * unit
        return np.hstack([unit, 1j * unit])

    def motions(self, region: DesignRegion) -> Complex:
        """Columns of coefficient changes, each of unit cost."""
        softness = (1 + (self.orders * STIFFNESS * region.bend / self.speed) ** 2) ** -1.5
        return self._free * (softness / math.sqrt(self.speed * len(self.images(region))))[:, None]

    def images(self, region: DesignRegion) -> list[tuple[bool, bool]]:
        """For each copy, whether it is flipped in x₁ and in x₂."""
        in_x = (False, True) if region.mirror_x and not self.even_in_x else (False,)
        in_y = (False, True) if region.mirror_y and not self.even_in_y else (False,)
        return list(product(in_x, in_y))


def _rising_zero(values: Real, arcs: Real) -> float:
    """The arc length at which the values first rise through 0."""
    edge = np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0))[0]
    return float(np.interp(0, values[edge : edge + 2], arcs[edge : edge + 2]))


def _waves(t: Real, highest: int) -> Complex:
    """exp(ijt) for j = −highest … highest, by products, which is several times quicker than exponentials."""
    positive = np.cumprod(np.broadcast_to(np.exp(1j * t)[:, None], (len(t), highest)), axis=1)
    return np.hstack([positive[:, ::-1].conj(), np.ones((len(t), 1)), positive])


def _on_curve(coefficients: Complex) -> Complex:
    """A Fourier series at four points for each of its terms, but for a phase. That serves to find its largest size."""
    return np.fft.fft(coefficients, 4 * len(coefficients))


@dataclass(frozen=True)
class Copy:
    """One curve of a layout: the index of its orbit, and whether it is flipped in x₁ and in x₂."""

    orbit: int
    flip_x: bool
    flip_y: bool

    def of(self, coefficients: Complex) -> Complex:
        """The orbit's coefficients for this mirror image, run anticlockwise again."""
        if self.flip_x != self.flip_y:
            coefficients = coefficients.conj()
        return -coefficients if self.flip_x else coefficients


@dataclass(eq=False)
class SymmetricLoops:
    """All the boundaries of a shape. It keeps what it has worked out, so a moved shape is always a new object."""

    orbits: tuple[Orbit, ...]
    region: DesignRegion

    def __reduce__(self) -> tuple[type[SymmetricLoops], tuple[tuple[Orbit, ...], DesignRegion]]:
        """Ranks send each other the coefficients, without the much larger matrices that are cached here."""
        return SymmetricLoops, (self.orbits, self.region)

    @cached_property
    def copies(self) -> list[Copy]:
        return [Copy(index, *flips) for index, orbit in enumerate(self.orbits) for flips in orbit.images(self.region)]

    @cached_property
    def curves(self) -> list[FourierCurve]:
        curves = []
        for copy in self.copies:
            orbit = self.orbits[copy.orbit]
            curves.append(FourierCurve(orbit.orders, copy.of(orbit.coefficients)))
        return curves

    def cell(self, medium: ShapeFilling) -> Cell:
        """The curves bound the medium and the host in turn. Raises InputError if they cross."""
        if medium not in self._cells:
            # That cell is centred anew, so only its nesting is taken.
            nested = build_cell(self.curves, [medium] * len(self.curves))
            loops = [
                Loop(curve, medium if nested.depth(index) % 2 else HOST, nested.loops[index].parent)
                for index, curve in enumerate(self.curves)
            ]
            self._cells[medium] = Cell(tuple(loops))
        return self._cells[medium]

    @cached_property
    def _cells(self) -> dict[ShapeFilling, Cell]:
        return {}

    @cached_property
    def _motions(self) -> list[Complex]:
        return [orbit.motions(self.region) for orbit in self.orbits]

    @cached_property
    def _offsets(self) -> Index:
        """Where each orbit's degrees of freedom begin, and where the last end."""
        return np.cumsum([0] + [motions.shape[1] for motions in self._motions])

    @property
    def freedoms(self) -> int:
        return int(self._offsets[-1])

    @property
    def moved_orders(self) -> Index:
        """The order of the one coefficient that each degree of freedom moves."""
        pairs = zip(self.orbits, self._motions, strict=True)
        return np.concatenate([orbit.orders[np.abs(motions).argmax(axis=0)] for orbit, motions in pairs])

    def motion(self, curves: Index, t: Real, derivative: int = 0) -> Complex:
        """How z(t), or a derivative of it, moves with each degree of freedom, by (point, degree of freedom)."""
        result = np.zeros((len(t), self.freedoms), dtype=complex)
        for curve in np.unique(curves):
            copy = self.copies[curve]
            orders = self.orbits[copy.orbit].orders
            motions = copy.of(self._motions[copy.orbit])
            # Each degree of freedom moves one coefficient.
            moved = np.abs(motions).argmax(axis=0)
            factors = motions[moved, np.arange(len(moved))] * (1j * orders[moved]) ** derivative
            rows = curves == curve
            columns = slice(self._offsets[copy.orbit], self._offsets[copy.orbit + 1])
            result[rows, columns] = _waves(t[rows], len(orders) // 2)[:, moved] * factors
        return result

    def _changes(self, step: Real) -> list[Complex]:
        """What a step adds to the coefficients of each orbit."""
        parts = np.split(step, self._offsets[1:-1])
        return [motions @ part for motions, part in zip(self._motions, parts, strict=True)]

    def moved(self, step: Real) -> SymmetricLoops:
        orbits = [
            replace(orbit, coefficients=orbit.coefficients + change)
            for orbit, change in zip(self.orbits, self._changes(step), strict=True)
        ]
        return SymmetricLoops(tuple(orbits), self.region)

    def reach(self, step: Real) -> float:
        """How far a step moves any point."""
        return max(float(np.abs(_on_curve(change)).max()) for change in self._changes(step))

    def evenly_run(self) -> SymmetricLoops:
        """Nearly the same curves at constant speed, which long travel spoils."""
        rings = [outline(FourierCurve(orbit.orders, orbit.coefficients), 2) for orbit in self.orbits]
        orbits = [Orbit.fitted(ring, self.region, BLUR * REFIT_BLUR) for ring in rings]
        return SymmetricLoops(tuple(orbits), self.region)

    @property
    def unevenness(self) -> float:
        """The largest ratio of speeds along one curve."""
        speeds = [np.abs(_on_curve(orbit.orders * orbit.coefficients)) for orbit in self.orbits]
        return max(float(speed.max() / speed.min()) for speed in speeds)
