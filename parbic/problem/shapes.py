"""What the design of a free shape asks of a solver: modes, and their derivatives by the shape."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, Self, TypeAlias

from parbic.arrays import Complex, Index, Real
from parbic.structure.row.painted.cell import Cell, Medium

# The design works through the scattering matrix, whose series converges too slowly beyond this radius.
LARGEST_RADIUS = 0.45
# How the points with these parameters on these loops move with each degree of freedom, by (point, freedom).
Motion = Callable[[Index, Real], Complex]
# What a free shape is made of.
ShapeFilling: TypeAlias = Medium | Literal["hard"]


@dataclass(frozen=True, eq=False)
class FoundMode:
    beta: complex
    fingerprint: Complex


@dataclass(frozen=True, eq=False)
class BicResidual:
    """How far a shape is from having a BIC. `jacobian` is that of the real vector (residual, 0, …, 0)."""

    residual: float
    fingerprint: Complex
    jacobian: Real


class ShapeMode(Protocol):
    """A mode at a real kL, with the derivatives of its β."""

    @property
    def k(self) -> float: ...

    @property
    def beta(self) -> complex: ...

    @property
    def cell(self) -> Cell: ...

    @property
    def nodes(self) -> int: ...

    @property
    def by_k(self) -> complex: ...

    def radiation(self) -> float: ...

    def fingerprint(self) -> Complex: ...

    def amplitudes_like(self, other: Self) -> Complex:
        """Those of the orders open to another mode on the same nodes, scaled to be smooth between the two."""

    def by_etching(self) -> complex:
        """The derivative by the depth to which every boundary moves into the material."""

    def regions_at(self, points: Complex) -> Index:
        """The innermost loop around each point."""

    def by_swelling(self, points: Complex) -> tuple[Complex, Real]:
        """The derivative by the area that a loop gains at the place nearest to each point, and how far that is."""

    def by_disc(self, medium: ShapeFilling, points: Complex, regions: Index) -> Complex:
        """The topological derivative: by the area of a small disc of host in the medium, or of medium in the host."""


class ShapeSolver(Protocol):
    """One cell on one discretisation, made for a real kL."""

    @property
    def nodes(self) -> int: ...

    def mode_near(self, k: float, guess: complex, *, search: bool = True) -> ShapeMode | None:
        """The mode nearest a guess of β, or without `search` the one that iteration reaches."""

    def nearest(self, guess: complex) -> FoundMode | None: ...

    def modes(self, deepest: float) -> list[FoundMode]:
        """One of each ±β pair, up to this Im β."""

    def bic_residual(self, beta: float, like: Complex, motion: Motion) -> BicResidual:
        """That of the mode whose fingerprint is most `like` the one given. The call is collective."""
