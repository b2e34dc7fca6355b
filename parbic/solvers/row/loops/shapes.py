"""What the design of a free shape asks of the solver for floating loops: modes, and their derivatives by the shape.

The scattering matrix and the topological derivative are those of Matsushima, Isakari, Takahashi and Matsumoto,
arXiv:2201.09533. The derivative of a singular value, with the singular vector eliminated, is that of variable
projection: Kaufman, BIT 15, 49 (1975).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import parameters
from parbic.parallel.team import Team
from parbic.problem.fingerprint import overlap
from parbic.problem.shapes import LARGEST_RADIUS, BicResidual, FoundMode, Motion, ShapeFilling
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.roots.eigenvalues import derivatives_near, strip
from parbic.settings import Settings
from parbic.solvers.row.bem.locate import locate
from parbic.solvers.row.bem.perturbation import shape_coupling
from parbic.solvers.row.bem.potentials import region_field
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.derivatives import LoopDerivatives
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.loops.operator import PeriodicOperator
from parbic.structure.row.painted.cell import HOST, OUTSIDE, Cell, Medium
from parbic.waves.bloch import Bloch
from parbic.waves.cylinder import both_ways, log_scale, regular_waves

# The topological derivative only points the way, so three digits of the field serve.
FIELD_ACCURACY = 1e-3
# Two modes whose cos β are closer than this are the same one of a ±β pair.
DISTINCT = 1e-3
# The mode of a shape that is not yet a BIC is looked for among so many of the least singular values.
LEAST_SINGULAR = 3


@dataclass(frozen=True, eq=False)
class LoopMode:
    """A mode at a real kL, with the derivatives of its β."""

    _derivatives: LoopDerivatives

    @property
    def _field(self) -> BlochField:
        return self._derivatives.mode

    @property
    def k(self) -> float:
        return self._field.bloch.k.real

    @property
    def beta(self) -> complex:
        return complex(self._field.bloch.beta[0])

    @property
    def cell(self) -> Cell:
        return self._field.boundary.cell

    @property
    def nodes(self) -> int:
        return self._field.boundary.size

    @property
    def by_k(self) -> complex:
        return self._derivatives.by_k

    def radiation(self) -> float:
        return self._field.radiation()

    def fingerprint(self) -> Complex:
        return _outgoing(self._field)

    def amplitudes_like(self, other: LoopMode) -> Complex:
        """Those of the orders open to another mode on the same nodes, scaled to be smooth between the two."""
        orders = other._field.bloch.open_orders()
        return self._field.amplitudes(orders).ravel() / np.vdot(other._field.data, self._field.data)

    def by_etching(self) -> complex:
        """The derivative by the depth to which every boundary moves into the material."""
        outwards = np.array([1 if loop.filling == HOST else -1 for loop in self.cell.loops])
        return complex(self._derivatives.by_displacement @ outwards[self._field.boundary.owner])

    def regions_at(self, points: Complex) -> Index:
        """The innermost loop around each point."""
        return locate(self.cell, points).region

    def by_swelling(self, points: Complex) -> tuple[Complex, Real]:
        """The derivative by the area that a loop gains at the node nearest to each point, and how far that is."""
        boundary = self._field.boundary
        distances = np.abs(points[:, None] - boundary.points)
        per_area = self._derivatives.by_displacement / (boundary.speeds * boundary.steps)
        return per_area[distances.argmin(axis=1)], distances.min(axis=1)

    def by_disc(self, medium: ShapeFilling, points: Complex, regions: Index) -> Complex:
        """The topological derivative: by the area of a small disc of host in the medium, or of medium in the host."""
        fields = (self._field, self._derivatives.adjoint)
        boundary = self._field.boundary
        k = _lattice_of(self._field).k
        data = np.concatenate([field.data for field in fields], axis=2)
        values = np.empty(len(points), dtype=complex)
        for region in np.unique(regions):
            here = regions == region
            in_host = self.cell.filling(region) == HOST
            around = HOST if in_host else medium
            inserted = medium if in_host else HOST
            assert isinstance(around, Medium)
            jet = region_field(boundary, data, region, around.at(k), points[here], FIELD_ACCURACY)
            if region == OUTSIDE:
                jet = jet + _from_other_cells(fields, points[here])
            values[here] = self._derivatives.by_disc(around, inserted, jet[..., 0], jet[..., 1])
        return values


class LoopSolver:
    """One cell on one discretisation, made for a real kL. Raises InputError if the cell cannot have one."""

    def __init__(self, cell: Cell, k: float, settings: Settings, team: Team, refinements: int = 0) -> None:
        self._k = k
        self._team = team
        self._discretisation = LoopDiscretisation.first(cell, k, settings)
        for _ in range(refinements):
            self._discretisation = self._discretisation.refined()

    @property
    def nodes(self) -> int:
        return sum(self._discretisation.counts)

    def _problem(self, k: float) -> Eigenproblem:
        return Eigenproblem(self._discretisation, Plane("beta", k), self._team)

    def mode_near(self, k: float, guess: complex, *, search: bool = True) -> LoopMode | None:
        """The mode nearest a guess of β, or without `search` the one that iteration reaches."""
        found = derivatives_near(self._problem(k), guess, search=search)
        return LoopMode(cast(LoopDerivatives, found[0])) if found else None

    def nearest(self, guess: complex) -> FoundMode | None:
        problem = self._problem(self._k)
        root = problem.nearest(guess)
        return None if root is None else _found(problem, root)

    def modes(self, deepest: float) -> list[FoundMode]:
        """One of each ±β pair, up to this Im β."""
        problem = self._problem(self._k)
        roots, _ = problem.search(strip(self._k, deepest))
        found: list[FoundMode] = []
        for root in roots:
            is_new = all(abs(np.cos(root.value) - np.cos(mode.beta)) > DISTINCT for mode in found)
            if root.physical and is_new:
                found.append(_found(problem, root))
        return found

    def bic_residual(self, beta: float, like: Complex, motion: Motion) -> BicResidual:
        """That of the mode whose fingerprint is most `like` the one given.

        At a BIC one vector B solves F B = 0 and sends nothing into the open orders, C B = 0. So the residual is a
        singular value of F stacked on C. The root's result serves all ranks, so that rounding cannot part them.
        """
        operator = self._discretisation.operator(self._k, self._team)
        return self._team.on_root(lambda: _bic_residual(operator, beta, like, motion))


def _lattice_of(holder: PeriodicOperator | BlochField) -> LatticeCoupling:
    return cast(LatticeCoupling, holder.coupling)


def _common_scale(holder: PeriodicOperator | BlochField) -> Real:
    """Factors that take outgoing coefficients to the amplitudes on one circle, the same for every shape."""
    lattice = _lattice_of(holder)
    on_circle = log_scale(abs(lattice.k) * LARGEST_RADIUS, lattice.order)
    return both_ways(np.exp(on_circle - lattice.scale))


def _outgoing(field: BlochField) -> Complex:
    return _common_scale(field) * (field.coupling.moments @ field.data.ravel())


def _found(problem: Eigenproblem, root: ChartRoot) -> FoundMode:
    field = problem.at_fixed_k.mode(root.bloch)
    assert isinstance(field, BlochField)
    return FoundMode(root.value, _outgoing(field))


def _from_other_cells(fields: tuple[BlochField, ...], points: Complex) -> Complex:
    """Near the cell's centre the other cells' field is a short series, so one pass serves all the fields."""
    lattice = _lattice_of(fields[0])
    incoming = []
    for field in fields:
        [transfer] = lattice.transfer(field.bloch.unbordered()).regular
        incoming.append(transfer @ (lattice.moments @ field.data.ravel()))
    # The gradient takes one order more than the field.
    scale = np.append(lattice.scale, lattice.scale[-1])
    return regular_waves(lattice.k, points, scale).transpose(0, 2, 1) @ np.column_stack(incoming)


def _bic_residual(operator: PeriodicOperator, beta: float, like: Complex, motion: Motion) -> BicResidual:
    bloch = Bloch.physical(operator.system.k, beta).unbordered()
    lattice = _lattice_of(operator)
    scale = _common_scale(operator)
    size = len(scale)
    [transfer] = lattice.transfer(bloch).regular
    periodic = np.eye(size) - operator.scattering @ transfer
    stacked = np.vstack([scale[:, None] * periodic, _open_rows(lattice, bloch)]) / scale
    left, singular, right = np.linalg.svd(stacked)

    def merit(index: int) -> float:
        return overlap(right[index].conj(), like) ** 2 / singular[index] ** 0.5

    chosen = max(range(size - LEAST_SINGULAR, size), key=merit)
    outgoing = right[chosen].conj()
    mode = operator.responses @ (transfer @ (outgoing / scale))[:, None]

    # Changing B cancels any change of the residual but in these directions.
    directions = [chosen, *range(size, len(left))]
    tests = scale[:, None] * left[:size, directions].conj()
    # By reciprocity each is the response to the waves of the opposite orders.
    signs = (-1.0) ** np.arange(-lattice.order, lattice.order + 1)[:, None]
    adjoints = operator.responses @ (signs * tests)[::-1]

    boundary = operator.system.boundary
    by_node = -0.25j * shape_coupling(boundary, bloch.k, mode, adjoints)
    node_parameters = np.concatenate([parameters(count) for count in boundary.counts])
    unit_normals = boundary.normals / boundary.speeds
    outward = (motion(boundary.owner, node_parameters) * unit_normals.conj()[:, None]).real
    jacobian = np.vstack([by_node.real.T, by_node.imag.T]) @ outward
    return BicResidual(float(singular[chosen]), outgoing, jacobian)


def _open_rows(lattice: LatticeCoupling, bloch: Bloch) -> Complex:
    """c_m^± = (2/γ_m) Σ_n B_n (−i)ⁿ ((β_m ± iγ_m)/k)ⁿ for the open orders, weighted by √(γ_m) as power is."""
    orders = bloch.open_orders()
    along = bloch.beta[0] + 2 * np.pi * orders
    across = bloch.gammas(orders)[0]
    turns = -1j * np.concatenate([along + 1j * across, along - 1j * across]) / bloch.k
    powers = turns[:, None] ** np.arange(-lattice.order, lattice.order + 1)
    rows = powers * np.exp(-both_ways(lattice.scale))
    return rows * np.tile(2 / np.sqrt(across), 2)[:, None]
