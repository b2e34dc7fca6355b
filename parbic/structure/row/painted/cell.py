"""One cell as the solvers see it: the period, the host's density and the host's bulk modulus are all 1."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, TypeAlias, TypeVar

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import ClosedCurve, outline

# The index of the host in `Loop.parent`, and of the region around the scatterers.
OUTSIDE = -1
# A point within this many periods of a boundary lies on it.
ON_BOUNDARY = 2e-10
# With a rule of fourth order, this step leaves errors of truncation and of rounding both near 1e-12.
SLOPE_STEP = 3e-4
# Below this |Im n / Re n|, a wave keeps half its power for over 50 wavelengths, and a half-space counts as clear.
CLEAR = 1e-3

T = TypeVar("T", complex, Complex)


def loss_of(index: complex) -> float:
    """|Im n / Re n| of an index, or of a wavenumber."""
    return abs(index.imag / index.real) if index.real else math.inf


def is_clear(index: complex) -> bool:
    """Whether a half-space absorbs so little that it transmits, and that a wave may come through it."""
    return loss_of(index) < CLEAR


def is_opaque(index: complex) -> bool:
    """Whether a wave dies within a third of its own wavelength, as in a metal. No order counts as open there."""
    return abs(index.imag) > abs(index.real) / 2


@dataclass(frozen=True)
class Medium:
    """A fluid or a solid with constant properties, relative to the host. A solid's `bulk_modulus` is λ + 2μ.

    On a hard wall, a viscous fluid has boundary layers. At kL = 1, `viscous_layer` is the thickness δ_v in periods,
    and `thermal_layer` is (γ − 1) δ_t. Both shrink as 1/√k.
    """

    density: complex = 1.0
    bulk_modulus: complex = 1.0
    shear_modulus: complex = 0.0
    viscous_layer: complex = 0.0
    thermal_layer: complex = 0.0

    dispersive: ClassVar[bool] = False

    def fixed(self, k: complex) -> Medium:
        """The constant medium that this one is at k. The constants of a dispersive one are known in no other way."""
        return self

    def typical(self, k: complex) -> Medium:
        """The same, but rounded, so that nearby frequencies can share a mesh."""
        return self

    @property
    def poles(self) -> Complex:
        """The values of k at which a constant is known to be infinite."""
        return np.zeros(0, dtype=complex)

    @property
    def solid(self) -> bool:
        return bool(self.shear_modulus)

    @property
    def viscous(self) -> bool:
        return bool(self.viscous_layer)

    @property
    def index(self) -> complex:
        """Its wavenumber over the host's, on the branch that decays in a passive medium."""
        return _decaying_root(self.density / self.bulk_modulus)

    @property
    def slowest_index(self) -> complex:
        """That of shear waves in a solid, and else the index."""
        return _decaying_root(self.density / (self.shear_modulus or self.bulk_modulus))

    def wall_terms(self, k: complex) -> tuple[complex, complex]:
        """The factors of ∫ ∂ₛu ∂ₛv and of ∫ u v that the boundary layers on a hard wall add to the weak form."""
        own = self.fixed(k)
        factor = -(1 + 1j) / 2 / cmath.sqrt(k)
        return factor * own.viscous_layer / own.density, factor * own.thermal_layer * k * k / own.bulk_modulus

    def at(self, k: complex) -> tuple[complex, complex]:
        """Its wavenumber and density at the frequency where the host's wavenumber is k."""
        own = self.fixed(k)
        return k * own.index, own.density

    @property
    def opaque(self) -> bool:
        return is_opaque(self.index)

    @property
    def like_wall(self) -> Literal["hard", "soft"]:
        """The wall that it resembles if little enters it: "soft" where it yields more than the host does."""
        return "soft" if abs(self.index / self.density) > 1 else "hard"

    @property
    def lossless(self) -> bool:
        return not (self.density.imag or self.bulk_modulus.imag or self.shear_modulus.imag)


def _decaying_root(square: complex) -> complex:
    root = cmath.sqrt(square)
    return -root if root.imag < -abs(root.real) else root


def slope_in_k(function: Callable[[complex], T], k: complex, size: float = 0.0) -> T:
    """d/dk of a function that may vary on the scale 1/size. The steps leave Re ω as it is, which suits a table."""
    step = 1j * SLOPE_STEP * k / max(1.0, abs(k)) / (1 + size)
    near, far = (function(k + n * step) - function(k - n * step) for n in (1, 2))
    return (8 * near - far) / (12 * step)


def group_index(medium: Medium, k: complex) -> float:
    """How fast the phase of its shortest wave turns with k."""
    index = abs(medium.fixed(k).slowest_index)
    return max(index, abs(slope_in_k(lambda z: z * medium.fixed(z).slowest_index, k))) if medium.dispersive else index


@dataclass(frozen=True)
class ImpedanceWall:
    """A wall that reacts locally. With n into the wall, the fluid beside it obeys (1/ρ) ∂u/∂n = ik Y u.

    `equivalent` is the fluid that has the host's speed and the wall's impedance. No wave enters it, but a search for
    modes must keep off its poles and zeros as it does those of any medium.
    """

    equivalent: Medium

    def fixed(self, k: complex) -> ImpedanceWall:
        """The constant wall that this one is at k."""
        return ImpedanceWall(self.equivalent.fixed(k))

    def admittance(self, k: complex) -> complex:
        """Y, which is 1/Z in a constant host."""
        own = self.equivalent.fixed(k)
        return own.index / own.density

    def term(self, k: complex) -> complex:
        """The factor of ∫ u v over the wall that it adds to the weak form ∫ ∇u·∇v/ρ − k² u v/κ."""
        return -1j * k * self.admittance(k)

    def surface_wavenumber(self, k: complex, beside: Medium) -> complex:
        """That of the wave which clings to it in this fluid. It is 0 unless the wall yields as a spring does."""
        inner, density = beside.at(k)
        decay = -self.term(k) * density
        return cmath.sqrt(inner**2 + decay**2) if decay.real > 0 else 0j

    def __str__(self) -> str:
        return "an impedance wall"


HOST = Medium()
Wall: TypeAlias = Literal["hard", "soft"] | ImpedanceWall


def is_solid(filling: Medium | Wall) -> bool:
    return isinstance(filling, Medium) and filling.solid


def wall_terms(wall: Wall, beside: Medium, k: complex) -> tuple[complex, complex]:
    """The factors of ∫ ∂ₛu ∂ₛv and of ∫ u v that a wall adds to the weak form of this fluid. It must not be soft."""
    return (0j, wall.term(k)) if isinstance(wall, ImpedanceWall) else beside.wall_terms(k)


def has_terms(wall: Wall, beside: Medium) -> bool:
    """Whether a wall adds any."""
    return isinstance(wall, ImpedanceWall) or (wall == "hard" and beside.viscous)


@dataclass(frozen=True)
class Loop:
    """A boundary, what fills it, and the index of the loop directly around it. A wall contains no loops."""

    curve: ClosedCurve
    filling: Medium | Wall
    parent: int = OUTSIDE


@dataclass(frozen=True)
class Cell:
    """Loops that neither cross nor touch. Region i is the inside of loop i, less the loops within it.

    The curves are placed so that the smallest enclosing disc is centred on 0. `origin` is where that centre
    lies in the user's coordinates, in periods.
    """

    loops: tuple[Loop, ...]
    origin: complex = 0j

    def filling(self, region: int) -> Medium | Wall:
        return HOST if region == OUTSIDE else self.loops[region].filling

    def fluid(self, region: int, k: complex) -> tuple[complex, complex] | None:
        """The wavenumber and density of a region where the host's wavenumber is k, or None inside a wall."""
        filling = self.filling(region)
        return filling.at(k) if isinstance(filling, Medium) else None

    def depth(self, region: int) -> int:
        """How many loops enclose the region."""
        return 0 if region == OUTSIDE else 1 + self.depth(self.loops[region].parent)

    def children(self, region: int) -> list[int]:
        return [i for i, loop in enumerate(self.loops) if loop.parent == region]

    @cached_property
    def outlines(self) -> tuple[Complex, ...]:
        return tuple(outline(loop.curve) for loop in self.loops)

    @cached_property
    def perimeters(self) -> Real:
        return np.array([np.abs(np.diff(points)).sum() for points in self.outlines])

    def copy_of(self, points: Complex) -> Index:
        """For points on the boundaries of the row, the number of the cell that each belongs to."""
        import shapely

        every = np.concatenate(self.outlines).real
        lines = shapely.MultiLineString([np.c_[z.real, z.imag][[*range(len(z)), 0]] for z in self.outlines])
        cells = np.arange(math.floor(points.real.min() - every.max()), math.ceil(points.real.max() - every.min()) + 1)
        moved = points[..., None] - cells
        return cells[shapely.distance(shapely.points(moved.real, moved.imag), lines).argmin(axis=-1)]

    @cached_property
    def radius(self) -> float:
        """The radius of the enclosing disc."""
        return max((float(np.abs(points).max()) for points in self.outlines), default=0.0)
