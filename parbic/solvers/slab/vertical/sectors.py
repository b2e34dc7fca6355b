"""The unknowns of the walls, and the independent systems into which the cell's mirrors split them."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.plan.maps import Rim, function_starts
from parbic.solvers.slab.vertical.plan.walls import SAME_VERTEX
from parbic.solvers.slab.vertical.stack.modes import Support, supports

# A function of unit size whose coefficients on a rim are all below this is 0 there.
ABSENT = 1e-8


class WallFunctions(NamedTuple):
    """The field's functions along the walls, as columns of coefficients of all walls' slopes, and of their shapes."""

    slopes: Complex
    shapes: Complex

    @classmethod
    def of(cls, basis: Basis, wavevector: complex) -> WallFunctions:
        """All walls that meet at a vertex share one shape there."""
        lattice = basis.plan.lattice
        slope_starts, shape_starts = function_starts(basis.walls)
        shapes = np.eye(shape_starts[-1], dtype=complex)
        chosen_slopes: list[int] = []
        chosen_shapes: list[int] = []
        vertices: dict[int, complex] = {}
        for wall, first_slope, first in zip(basis.walls, slope_starts, shape_starts, strict=False):
            chosen_slopes += range(first_slope, first_slope + wall.slope_count)
            ends = () if wall.border.closed else (wall.edge.start, wall.edge.end)
            for number, end in enumerate(ends, first):
                for known, place in vertices.items():
                    if abs(end - place - lattice.nearest_shift(end - place)) < SAME_VERTEX:
                        shapes[number, known] = cmath.exp(1j * dot(wavevector, end - place))
                        break
                else:
                    vertices[number] = end
                    chosen_shapes.append(number)
            chosen_shapes += range(first + len(ends), first + wall.shape_count)
        return cls(np.eye(slope_starts[-1], dtype=complex)[:, chosen_slopes], shapes[:, chosen_shapes])

    def components(self, light: bool) -> list[Complex]:
        return [self.slopes, self.shapes] if light else [self.shapes]

    def on(self, rim: Rim, light: bool) -> list[Complex]:
        """Each component's functions in those of a rim."""
        return WallFunctions(self.slopes[rim.own_slopes], self.shapes[rim.own_shapes]).components(light)


class Share(NamedTuple):
    """What one region sees of one component: the functions along its rim, and the unknown of each (z, function).

    That is −1 where a neighbour's wall holds the field at 0.
    """

    functions: Complex
    unknowns: Index


class Part(NamedTuple):
    """The combinations of the walls' functions, and of the ports of one face, that have one symmetry."""

    combinations: WallFunctions
    mixing: Complex

    @classmethod
    def whole(cls, functions: WallFunctions, port_count: int) -> Part:
        identities = (np.eye(each.shape[1], dtype=complex) for each in functions)
        return cls(WallFunctions(*identities), np.eye(port_count, dtype=complex))


@dataclass(frozen=True, eq=False)
class Sector:
    """One system. Its unknowns are those of the walls, and then one for each of its ports.

    numbers: for each component, the unknown of each (z, combination), or −1 where there is none.
    shares: by (region, component).
    mixing: its ports as combinations of all ports of its column.
    """

    column: int
    combinations: list[Complex]
    numbers: list[Index]
    shares: tuple[tuple[Share, ...], ...]
    wall_count: int
    mixing: Complex

    @classmethod
    def of(cls, basis: Basis, column: int, rims: list[Rim], functions: WallFunctions, part: Part) -> Sector:
        own = basis.columns[column]
        combined = WallFunctions(*(each @ weights for each, weights in zip(functions, part.combinations, strict=True)))
        on_rims = [combined.on(rim, basis.light) for rim in rims]
        count = 0
        numbers = []
        shares: list[list[Share]] = [[] for _ in rims]
        for component in range(1 + basis.light):
            vertical = [supports(own, region.fillings, basis.light)[component] for region in basis.plan.regions]
            present = [np.abs(each[component]).max(axis=0, initial=0) > ABSENT for each in on_rims]
            allowed = _allowed(vertical, present)
            numbers.append(np.where(allowed, count + np.cumsum(allowed).reshape(allowed.shape) - 1, -1))
            count += int(allowed.sum())
            for share, support, chosen, each in zip(shares, vertical, present, on_rims, strict=True):
                share.append(Share(each[component][:, chosen], numbers[-1][support.free][:, chosen]))
        mixing = np.kron(part.mixing, np.eye(own.sides.shape[1]))
        return cls(column, part.combinations.components(basis.light), numbers, tuple(map(tuple, shares)), count, mixing)

    def within(self, whole: Sector, unknowns: Complex) -> Complex:
        """The same field in the unknowns of its whole column."""
        padded = np.append(unknowns, 0)
        found = np.zeros(whole.size + 1, dtype=complex)
        for own, theirs, combinations in zip(self.numbers, whole.numbers, self.combinations, strict=True):
            found[theirs] = padded[own] @ combinations.T
        found[whole.wall_count : -1] = self.mixing @ unknowns[self.wall_count :]
        return found[:-1]

    @property
    def size(self) -> int:
        return self.wall_count + self.mixing.shape[1]

    def components(self, region: int, unknowns: Complex) -> list[Complex]:
        """The field on a region's walls, by (z, function of its rim)."""
        padded = np.append(unknowns, 0)
        return [padded[share.unknowns] @ share.functions.T for share in self.shares[region]]


def _allowed(vertical: list[Support], present: list[Mask]) -> Mask:
    """By (z, function along the walls): whether it reaches into some region's media, and no region holds it at 0."""
    reaching = sum(np.outer(support.reaching, chosen) for support, chosen in zip(vertical, present, strict=True))
    held = sum(np.outer(support.held, chosen) for support, chosen in zip(vertical, present, strict=True))
    return (np.asarray(reaching) > 0) & (np.asarray(held) == 0)
