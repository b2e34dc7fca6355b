"""All that one discretisation of a plan fixes, whatever the frequency and the wavevector."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from parbic import limits
from parbic.arrays import Complex
from parbic.solvers.slab.vertical.plan.heat import HeatRule
from parbic.solvers.slab.vertical.plan.walls import Wall, walls_of
from parbic.solvers.slab.vertical.profiles import Demand, rounded
from parbic.solvers.slab.vertical.stack.cap import Cap
from parbic.solvers.slab.vertical.stack.column import Column
from parbic.solvers.slab.vertical.stack.design import (
    column_for,
    is_mirrored,
    slowest_decay,
    smooth_scale,
    wavenumbers_in,
)
from parbic.solvers.slab.vertical.stack.modes import Stack
from parbic.solvers.slab.vertical.stack.outer import Outer
from parbic.structure.row.painted.cell import ImpedanceWall, Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.structure.slab.plan import Plan
from parbic.structure.slab.symmetry import Isometry

# The Gaussians serve up to this far beyond the k that they were made for, which a search from a guess may reach.
HEADROOM = 1.5
# The Green's function is this much more exact than the demand, within these bounds.
KERNEL_SHARE = 1e-5
KERNEL_RANGE = (1e-13, 1e-9)
# A smaller system is not worth splitting by the mirrors of the plan.
WORTH_SPLITTING = 250
# A search holds about this many matrices at once, and each region so many layers for each Gaussian and plane wave.
MATRICES_HELD = 8
LAYERS_HELD = 16


@dataclass(frozen=True, eq=False)
class Basis:
    """`columns` are the even and the odd half of the `whole` column where z has a mirror, and else that alone."""

    plan: Plan
    light: bool
    k: complex
    whole: Column
    columns: tuple[Column, ...]
    walls: tuple[Wall, ...]
    rule: HeatRule
    port_radius: float
    cell_mirrors: tuple[Isometry, ...]

    @classmethod
    def of(cls, plan: Plan, light: bool, k: complex, demand: Demand, mirrors: tuple[Isometry, ...]) -> Basis:
        whole = column_for(plan, k, demand)
        squares = _travelling_squares(plan, whole, k, light)
        largest = max(np.max(squares.real, initial=1), np.max(np.abs(squares.imag), initial=1), abs(k) ** 2)
        accuracy = float(np.clip(KERNEL_SHARE * demand.energy, *KERNEL_RANGE))
        rule = HeatRule.of(plan.lattice.area, rounded((1 + HEADROOM / max(1, abs(k))) ** 2 * largest + 30), accuracy)
        limits.SLAB_WAVES.check(round(plan.lattice.area * rule.longest_wavevector**2 / (4 * math.pi)))
        shortest = rounded(math.sqrt(max(np.max(squares.real, initial=1), abs(k) ** 2)))
        walls = walls_of(plan, shortest, smooth_scale(plan, k), demand)
        storeys = [*range(whole.storeys[0].number + 1), *range(whole.storeys[-1].number, len(plan.heights) + 1)]
        outside = max((each.real for storey in storeys for each in wavenumbers_in(plan, storey, k)), default=0.0)
        port_radius = math.hypot(slowest_decay(plan, k), rounded(outside))
        columns = whole.halves() if is_mirrored(plan) else (whole,)
        return cls(plan, light, k, whole, columns, walls, rule, port_radius, mirrors)

    def on(self, plan: Plan) -> Basis:
        """The same functions on a plan that is made up in the same way."""
        whole = self.whole.between(plan.heights)
        walls = tuple(replace(wall, border=border) for wall, border in zip(self.walls, plan.borders, strict=True))
        return replace(
            self, plan=plan, whole=whole, columns=whole.halves() if len(self.columns) > 1 else (whole,), walls=walls
        )

    @property
    def mirrors(self) -> tuple[Isometry, ...]:
        """Those that are to be used."""
        return self.cell_mirrors if max(self.unknowns) >= WORTH_SPLITTING else ()

    @property
    def half_spaces(self) -> HalfSpaces:
        fillings = self.plan.regions[0].fillings
        above, below = (each if isinstance(each, Medium) else None for each in (fillings[-1], fillings[0]))
        return above, below

    @property
    def faces(self) -> tuple[float, float]:
        return self.plan.heights[-1], self.plan.heights[0]

    @property
    def lined(self) -> bool:
        return any(isinstance(each, ImpedanceWall) for region in self.plan.regions for each in region.fillings)

    @property
    def outers(self) -> tuple[Outer, Outer]:
        """Above and below."""
        storeys = self.whole.storeys
        return Outer.of(self.plan, storeys[-1].number, 1, self.light), Outer.of(
            self.plan, storeys[0].number, -1, self.light
        )

    @property
    def caps(self) -> tuple[Cap | None, Cap | None]:
        """Above and below."""
        ends = (self.whole.storeys[-1].basis, self.whole.storeys[0].basis)
        above, below = (each if isinstance(each, Cap) else None for each in ends)
        return above, below

    @property
    def unknowns(self) -> tuple[int, ...]:
        """About how many each column has, on the walls and in the ports."""
        along_walls = sum(wall.slope_count for wall in self.walls)
        ports = round(self.plan.lattice.area * self.port_radius**2 / (4 * math.pi)) * (1 + self.light)
        return tuple(
            along_walls * (len(column.gauge) + self.light * len(column.derivative)) + ports * column.sides.shape[1]
            for column in self.columns
        )

    @property
    def bytes_needed(self) -> float:
        kernels = len(self.rule.times) + self.plan.lattice.area * self.rule.longest_wavevector**2 / (12 * math.pi)
        functions = sum(len(wall.derivative) for wall in self.walls)
        layers = 2 * LAYERS_HELD * (kernels + len(self.whole.gauge)) * functions**2
        return 16 * (layers + MATRICES_HELD * sum(count**2 for count in self.unknowns))


def _travelling_squares(plan: Plan, column: Column, k: complex, light: bool) -> Complex:
    """η² of the modes that do not simply decay along the plan, among them those of the surfaces of metals."""
    stacks = [Stack.of(column, region.fillings, k, light) for region in plan.regions]
    squares = np.concatenate(
        [modes.squares for stack in stacks if len(stack.stiffness) for modes in stack.modes(light)]
    )
    return squares[squares.real > -2 * np.abs(squares.imag)]
