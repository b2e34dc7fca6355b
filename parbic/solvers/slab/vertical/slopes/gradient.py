"""The derivatives of a slab's eigenvalue and open amplitudes, from one factorisation for all variables.

With the null vectors x and y of F, δk = −y δF x / y F′ x, and each amplitude has an adjoint of its own. A smooth wall
that moves changes y F x by an integral along it (Hadamard's formula; for light, Johnson et al., Phys. Rev. E 65,
066611, 2002). That is exact for the basis along z, so it converges as fast as the eigenvalue, although the field at a
rim is infinite. At a corner of the plan it would not, so there, and for all other changes, δF is a difference of two
matrices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import dot
from parbic.linalg.lu import Factored
from parbic.problem.gradient import Neighbours, Situation, Slope
from parbic.solvers.slab.problem import SlabProblem
from parbic.solvers.slab.vertical.fields.field import VerticalField
from parbic.solvers.slab.vertical.plan.maps import PlanIntegrals
from parbic.solvers.slab.vertical.profiles import quadrature
from parbic.solvers.slab.vertical.slopes.on_walls import pressure_on_walls
from parbic.solvers.slab.vertical.slopes.residuals import Place, Variant, point_of, step_at
from parbic.solvers.slab.vertical.stack.design import is_mirrored
from parbic.solvers.slab.vertical.store import Store
from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.plan import Plan

# Lengths and constants that differ by less than this have not changed, but for rounding.
UNCHANGED = 1e-14
# Between neighbours nothing moves this far, unless the plan was drawn up in another way.
LARGEST_MOVE = 1e-3


class _Neighbour(NamedTuple):
    plan: Plan
    wavevector: complex


def slopes_of(mode: VerticalField, changes: Sequence[Neighbours]) -> list[Slope | None]:
    place = Place.of([mode])
    if len(place.columns) != 1:
        return [None] * len(changes)
    adjoints = Adjoints.of(place)
    pressures = pressure_on_walls(mode, place.columns[0], adjoints.tests)
    return [adjoints.slope(change, pressures) for change in changes]


@dataclass(frozen=True, eq=False)
class Adjoints:
    """`tests` holds a row for k and one for each amplitude, so that each changes by −row · δF x."""

    place: Place
    tests: Complex
    amplitudes_by_k: Complex

    @classmethod
    def of(cls, place: Place) -> Adjoints:
        mode = place.mode
        [column] = place.columns
        unknowns = mode.unknowns[column]
        matrix = Variant(mode.numbering, mode.bloch).matrix(column)
        border = place.slope_in_k()[column] @ unknowns
        bordered = np.block([[matrix, border[:, None]], [_overlap(mode, column), 0]])
        scales = 1 / np.sqrt(np.append(np.abs(matrix).max(axis=1), 1))
        wanted = block_diag(_amplitude_rows(mode, column), 1)[::-1]
        factored = Factored(bordered * scales * scales[:, None])
        solutions = scales[:, None] * factored.solve(scales[:, None] * wanted.T, transposed=True)
        tests = np.vstack([solutions[:-1, 0], solutions[:-1, :0:-1].T])
        step = step_at(mode.bloch)
        by_k = (_amplitudes(mode, place.shifted(step)) - _amplitudes(mode, place.shifted(-step))) / (2 * step)
        return cls(place, tests, by_k)

    def slope(self, change: Neighbours, pressures: list[Complex]) -> Slope | None:
        mode = self.place.mode
        own = mode.store.basis.plan
        behind, ahead = (self._neighbour(each) for each in (change.behind, change.ahead))
        if behind is None or ahead is None:
            return None
        moves = [
            _points(ahead.plan, mode.store, n) - _points(behind.plan, mode.store, n) for n in range(len(own.borders))
        ]
        largest = [float(np.abs(move).max()) for move in moves]
        if max(largest) > LARGEST_MOVE:
            return None
        cornered = any(
            move > UNCHANGED and not border.closed for move, border in zip(largest, own.borders, strict=True)
        )
        rebuilt = cornered or (mode.store.basis.lined and max(largest) > UNCHANGED)
        changes = np.zeros(len(self.tests), dtype=complex)
        direct = np.zeros(len(self.tests) - 1, dtype=complex)
        if rebuilt or _differ_apart_from_walls(behind, ahead, mode.bloch.k):
            [column] = self.place.columns
            first, second = (self._variant(each, rebuilt) for each in (behind, ahead))
            changes += self.tests @ ((second.matrix(column) - first.matrix(column)) @ mode.unknowns[column])
            direct += _amplitudes(mode, second) - _amplitudes(mode, first)
        if not rebuilt:
            for pressure, nodes, move in zip(pressures, mode.store.integrals.nodes, moves, strict=True):
                changes += pressure @ (dot(-1j * nodes.velocities, move) * nodes.weights).ravel()
        eigenvalue = complex(-changes[0] / change.span)
        return Slope(eigenvalue, (direct - changes[1:]) / change.span + self.amplitudes_by_k * eigenvalue)

    def _neighbour(self, situation: Situation) -> _Neighbour | None:
        """None unless its plan is made up as the mode's own is."""
        basis = self.place.mode.store.basis
        posed = situation.posed
        if not isinstance(posed, SlabProblem) or posed.slab.why_not_upright or not posed.patterned:
            return None
        plan = posed.slab.plan
        alike = (
            _make_up(plan) == _make_up(basis.plan) and abs(plan.lattice.second - basis.plan.lattice.second) < UNCHANGED
        )
        if not alike or (len(basis.columns) > 1 and not is_mirrored(plan)):
            return None
        return _Neighbour(plan, complex(situation.fixed.real, posed.lateral))

    def _variant(self, neighbour: _Neighbour, with_walls: bool) -> Variant:
        mode = self.place.mode
        store = mode.store
        plan = neighbour.plan
        if not with_walls:
            own = store.basis.plan
            regions = (
                replace(mine, fillings=theirs.fillings) for mine, theirs in zip(own.regions, plan.regions, strict=True)
            )
            plan = replace(own, heights=plan.heights, regions=tuple(regions))
        basis = store.basis.on(plan)
        integrals = PlanIntegrals.of(plan, basis.walls, basis.rule) if with_walls else store.integrals
        equations = mode.numbering.like(basis, integrals, neighbour.wavevector, same_walls=not with_walls)
        return Variant(equations, point_of(basis, mode.bloch, mode.bloch.k, neighbour.wavevector))


def _make_up(plan: Plan) -> object:
    kinds = [
        [each if isinstance(each, str) else isinstance(each, Medium) for each in region.fillings]
        for region in plan.regions
    ]
    return kinds, [region.outlines for region in plan.regions], [border.closed for border in plan.borders]


def _points(plan: Plan, store: Store, border: int) -> Complex:
    return plan.borders[border].edge.at(quadrature(store.basis.walls[border].breaks)[0])


def _differ_apart_from_walls(first: _Neighbour, second: _Neighbour, k: complex) -> bool:
    def facts(each: _Neighbour) -> list[object]:
        fillings = [filling for region in each.plan.regions for filling in region.fillings]
        return [
            each.wavevector,
            each.plan.heights,
            *(one if isinstance(one, str) else one.fixed(k) for one in fillings),
        ]

    return facts(first) != facts(second)


def _amplitudes(mode: VerticalField, variant: Variant) -> Complex:
    """Those that the mode's unknowns stand for in other equations."""
    orders = mode.bloch.open_orders()
    return mode.amplitudes_in(variant.equations, variant.bloch, orders).ravel()


def _amplitude_rows(mode: VerticalField, column: int) -> Complex:
    """The matrix from a column's unknowns to the open amplitudes."""
    equations = mode.numbering
    sector = equations.columns[column]
    orders = mode.bloch.open_orders()
    is_open = (equations.ports.orders[:, None] == orders).all(axis=2).any(axis=1)
    rows = np.zeros((mode.amplitudes(orders).size, sector.size), dtype=complex)
    for port in sector.wall_count + np.flatnonzero(np.repeat(is_open, sector.mixing.shape[1] // len(is_open))):
        unit = np.zeros(sector.size, dtype=complex)
        unit[port] = 1
        rows[:, port] = mode.with_data(equations.data_of(sector, unit)).amplitudes(orders).ravel()
    return rows


def _overlap(mode: VerticalField, column: int) -> Complex:
    """The row that gives the overlap with the mode on the walls within the band, which stays fixed."""
    equations = mode.numbering
    sector = equations.columns[column]
    own = equations.basis.columns[column]
    nodes = mode.store.integrals.nodes
    within = (own.storey_of > 0) & (own.storey_of < len(own.storeys) - 1)
    vertical: list[Real] = [own.masses[1:-1].sum(axis=0), np.diag(within * 1.0)]
    grams = (
        block_diag(*((each / node.weights.reshape(-1, 1)).T @ each for node in nodes for each in [getattr(node, kind)]))
        for kind in ("slopes", "shapes")
    )
    along = [functions.conj().T @ gram @ functions for functions, gram in zip(equations.functions, grams, strict=True)]
    padded = np.append(mode.unknowns[column], 0)
    row = np.zeros(len(padded), dtype=complex)
    for numbers, upright, level in zip(sector.numbers, vertical, along[-len(sector.numbers) :], strict=False):
        row[numbers] = upright @ padded[numbers].conj() @ level
    return row[:-1] / np.abs(row[:-1]).max()
