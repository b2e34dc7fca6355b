"""One choice of coupling, nodes and truncation order for floating loops, and the operators that it gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, Literal, cast

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.linalg import dense
from parbic.linalg.hierarchical import solver as hierarchical
from parbic.linalg.recent import RecentFactors
from parbic.parallel.memory import require_bytes
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives, branches
from parbic.problem.discretisation import SCOUT_TOLERANCE, Operator, SharedMatrices, SharedOperator, for_scouting
from parbic.problem.fields import DrivenField, Field
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.spacing import FlatLayers
from parbic.settings import TOLERANCE_RANGE, LinearSolver, Settings
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.constant.elements import ConstantElements
from parbic.solvers.row.bem.constant.mesh import element_boundary, element_counts, fewest_elements
from parbic.solvers.row.bem.smooth.circles import ConcentricCircles, is_concentric
from parbic.solvers.row.bem.smooth.multipole import Scatterers, SeparateScatterers
from parbic.solvers.row.bem.smooth.nystrom import Nystrom
from parbic.solvers.row.bem.smooth.spacing import estimate_counts
from parbic.solvers.row.bem.symmetry import Symmetry
from parbic.solvers.row.bem.system import DENSE, BoundarySystem
from parbic.solvers.row.loops.couplings.coupling import Coupling
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.couplings.periodised import FULL_ORDER, PeriodisedCoupling
from parbic.solvers.row.loops.couplings.summed import Split
from parbic.solvers.row.loops.derivatives import LoopDerivatives
from parbic.solvers.row.loops.diffraction import Diffraction
from parbic.solvers.row.loops.field import BlochField
from parbic.solvers.row.loops.operator import (
    BoundaryOperator,
    FieldlessOperator,
    PeriodicOperator,
    ScatteringOperator,
    SummedOperator,
)
from parbic.solvers.row.loops.reduced import ReducedOperator, fixed_ports
from parbic.structure.row.painted.cell import HOST, Cell, Medium, group_index
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.bloch import Bloch

# Beyond this enclosing radius the cylinder waves converge so slowly that the periodised equation is cheaper.
NEARLY_OVERLAPPING = 0.47
# Constant elements converge too slowly for a tolerance to choose their number.
DEFAULT_ELEMENTS = 800
# One step of refinement must at least halve the error, or the change that it makes would understate the error.
SMOOTH_GROWTH = 1.25
GRADED_GROWTH = 1.4
# Refinement that the user did not ask for stops here, where one solve takes about a minute and 4 GB.
MOST_NODES = 6000
MOST_COMPRESSED_NODES = 40_000
# Compressed to this, constant elements give β within 1e-9 of the dense solver's, which is far below their own error.
ELEMENT_ACCURACY = 4e-10
# From this many nodes, symmetry blocks repay the further solves of a reduced operator.
REDUCED_NODES = 200
# Up to this many nodes, the near cells' kernels between all of them cost less than a skeleton does.
MOST_DIRECT_NODES = 350
# With more nodes, the whole boundary matrix costs so much that I − S C is the quicker form in k.
QUICKER_FROM = 120
# In a study of the truncation, the nodes for each order: the highest cylinder wave must be resolved too.
NODES_PER_ORDER = 3
# The quadrature on a loop subtracts terms that grow as the wave decays across it. Past this, no digit is left.
MOST_NEPERS = 36.0

_COUPLINGS: dict[str, type[LatticeCoupling | PeriodisedCoupling]] = {
    "scattering": LatticeCoupling,
    "periodic": PeriodisedCoupling,
}


@dataclass(frozen=True)
class LoopDiscretisation:
    cell: Cell
    settings: Settings
    method: Literal["scattering", "periodic"]
    counts: tuple[int, ...]
    order: int
    # The k that it was made for.
    k: complex
    # The share of the tolerance that compression may take.
    tightening: float = 0.25
    # How a search may take the other cells, where that is quicker than the periodised coupling.
    split: Split | None = None
    # Whether the cell's symmetries may split the boundary matrix into blocks.
    use_symmetry: bool = True
    # Without fields the hierarchical solver keeps no factors, which is what lets the nodes reach millions.
    wants_fields: bool = True
    # Those that are made from this one, or are given the same, share their factorisations.
    factors: RecentFactors = field(default_factory=RecentFactors, compare=False, repr=False)

    # A step of refinement that leaves more than this share of the change before it has met rounding.
    least_gain: ClassVar[float] = 0.5
    unsteady_steps: ClassVar[int] = 1
    # Each β costs little once S is known.
    scouts_for_guesses: ClassVar[bool] = False
    lateral: ClassVar[float] = 0.0
    flat_layers: ClassVar[FlatLayers] = FlatLayers()

    @classmethod
    def first(cls, cell: Cell, k: complex, settings: Settings, method: str | None = None) -> LoopDiscretisation:
        """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""
        chosen = _method(cell, method or settings.method)
        closed_form = settings.bem == "auto" and is_concentric(cell)
        if not closed_form and (medium := too_lossy(cell, k)):
            raise InputError(
                "A scatterer is too many skin depths wide for a quadrature on whole loops. Leave the method, bem, "
                f'nodes and truncation to be chosen, or make it "{medium.like_wall}".'
            )
        order = settings.truncation
        if order is None:
            order = _COUPLINGS[chosen].estimate_order(cell, k, settings.tolerance)
        if settings.bem == "constant":
            total = settings.nodes or max(DEFAULT_ELEMENTS, 2 * int(fewest_elements(cell).sum()))
            return cls(cell, settings, chosen, element_counts(cell, total), order, k)
        counts = estimate_counts(cell, k, settings.tolerance, closed_form)
        if settings.nodes:
            counts = counts * settings.nodes / counts.sum()
        return cls(cell, settings, chosen, (), order, k)._with_counts(counts)

    def remade(self, k: complex, settings: Settings) -> LoopDiscretisation:
        """The first discretisation of the same method, for another k or other settings."""
        return self.first(self.cell, k, settings, self.method)

    @property
    def origin(self) -> complex:
        return self.cell.origin

    @property
    def half_spaces(self) -> HalfSpaces:
        return HOST, HOST

    @property
    def media(self) -> list[Medium]:
        return [*dict.fromkeys([HOST, *(loop.filling for loop in self.cell.loops if isinstance(loop.filling, Medium))])]

    @property
    def doubt(self) -> str | None:
        if self.method != "scattering" or self.settings.truncation is None:
            return None
        enough = LatticeCoupling.estimate_order(self.cell, self.k, TOLERANCE_RANGE[1])
        if self.order >= enough:
            return None
        return f"A truncation below {enough} leaves out orders that can carry a mode, so some may be missing."

    @property
    def affordable(self) -> bool:
        whole = self.settings.linear_solver in ("lapack", "petsc") or self.closed_form
        return sum(self.counts) <= (MOST_NODES if whole else MOST_COMPRESSED_NODES)

    @property
    def optical_radius(self) -> float:
        """The phase per unit k from a scatterer's middle to its edge, which tells how densely eigenvalues in k lie."""
        fluids = zip((loop.filling for loop in self.cell.loops), self.cell.outlines, strict=True)
        paths = [
            group_index(each, self.k) * np.abs(line - line.mean()).max()
            for each, line in fluids
            if isinstance(each, Medium)
        ]
        return float(max([self.cell.radius, *paths]))

    @property
    def closed_form(self) -> bool:
        return self.settings.bem == "auto" and is_concentric(self.cell)

    @property
    def nodes_fixed(self) -> bool:
        return self.settings.nodes is not None or self.settings.bem == "constant"

    def _with_counts(self, counts: Real) -> LoopDiscretisation:
        quanta = np.array([loop.curve.quantum for loop in self.cell.loops])
        if self.closed_form:
            counts = np.full(len(counts), counts.mean() if self.nodes_fixed else counts.max())
        rounded = np.maximum(np.rint(counts / quanta) if self.nodes_fixed else np.ceil(counts / quanta), 1) * quanta
        return replace(self, counts=tuple(int(count) for count in rounded))

    def refined(self, *, nodes: bool = True, order: bool = True) -> LoopDiscretisation:
        result = replace(self, order=math.ceil(self.order * SMOOTH_GROWTH) + 1) if order else self
        if not nodes:
            return result
        curves = [loop.curve for loop in self.cell.loops]
        growth = np.array([SMOOTH_GROWTH if curve.smooth else GRADED_GROWTH for curve in curves])
        counts = np.array(self.counts)
        result = replace(result, tightening=self.tightening / 4)
        return result._with_counts(np.maximum(counts * growth, counts + [curve.quantum for curve in curves]))

    def with_other_nodes(self) -> LoopDiscretisation:
        # To first order, the two sets of constant elements differ by the error, or by half of it.
        return self.other_elements() if self.settings.bem == "constant" else self.refined(order=False)

    def with_order(self, order: int) -> LoopDiscretisation:
        return replace(self, order=order)

    def at_lateral(self, lateral: float) -> LoopDiscretisation:
        if lateral:
            raise ValueError("Whole loops take no lateral wavenumber.")
        return self

    def on_one_rank(self) -> LoopDiscretisation:
        return replace(self, settings=self.settings.on_one_rank())

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> LoopDiscretisation | None:
        """In β it keeps the nodes, so that it can borrow S."""
        coarse = self.remade(k, for_scouting(self.settings))
        order = min(coarse.order, self.order)
        if variable == "k":
            return coarse.with_order(order).for_searching(depth)
        quick = self.with_order(order) if self.method == "scattering" else self.for_searching(depth, SCOUT_TOLERANCE)
        return None if quick == self else quick

    def for_fields(self) -> LoopDiscretisation:
        """A field between the nodes errs by about the square root of what an eigenvalue does, so it needs double."""
        result = self
        if self.settings.truncation is None:
            result = self.with_order(min(2 * self.order, self.order + 40))
        smooth = all(loop.curve.smooth for loop in self.cell.loops)
        return result._with_counts(2.0 * np.array(self.counts)) if smooth and not self.nodes_fixed else result

    def for_searching(self, depth: float, tolerance: float = 0.0) -> LoopDiscretisation:
        """The same for locating modes with |Im k| + |Im β| up to `depth`, to its own tolerance or a looser one."""
        if self.method != "periodic":
            return self
        return replace(self, split=Split.of(self.cell, self.k, max(tolerance, self.settings.tolerance), depth))

    def for_checking(self) -> LoopDiscretisation:
        """The same for sharing two factorisations with another method. Spare orders cost far less than a third."""
        if self.method != "scattering" or self.settings.truncation is not None:
            return self
        return self.refined(nodes=False) if self.refined().refined().order <= limits.TRUNCATION.most else self

    def for_sweeping(self, settings: Settings, *, symmetry: bool, highest_order: int | None) -> LoopDiscretisation:
        """For a convergence study: what these settings fix, and for the rest its own.

        `highest_order` is that of a study of the truncation, and None in a study of the elements.
        """
        result = replace(self, settings=settings)
        if highest_order is not None:
            if settings.bem == "constant":
                result = result.with_elements(settings.nodes or DEFAULT_ELEMENTS)
            elif settings.nodes is not None or result.closed_form != self.closed_form:
                result = self.first(self.cell, self.k, settings)
            while not result.nodes_fixed and sum(result.counts) < NODES_PER_ORDER * highest_order:
                result = result.refined(order=False)
        order = result.order if settings.truncation is None else settings.truncation
        return replace(result, order=order, use_symmetry=symmetry, wants_fields=False)

    def with_elements(self, count: int) -> LoopDiscretisation:
        """Exactly this many constant elements. It shares no factors, so that its own go when it does."""
        settings = replace(self.settings, bem="constant", nodes=count)
        return replace(self, settings=settings, counts=element_counts(self.cell, count), factors=RecentFactors())

    def other_elements(self) -> LoopDiscretisation:
        """Half the constant elements on every loop, or twice as many where a loop has too few to halve."""
        halves = tuple(count // 2 for count in self.counts)
        possible = np.all(halves >= fewest_elements(self.cell))
        return replace(self, counts=halves if possible else tuple(2 * count for count in self.counts))

    @cached_property
    def boundary(self) -> Boundary:
        limits.NODES.check(sum(self.counts))
        require_bytes(hierarchical.TREE_BYTES * sum(self.counts), "The boundary", limits.NODES.cure)
        return (element_boundary if self.settings.bem == "constant" else Boundary.sample)(self.cell, self.counts)

    @cached_property
    def _scatterers(self) -> Scatterers | None:
        chosen = self.settings.linear_solver == "auto" and self.settings.bem != "constant"
        return Scatterers.of(self.boundary, self.k, self.settings.tolerance) if chosen else None

    def system(self, k: complex) -> BoundarySystem:
        if self.settings.bem == "constant":
            return ConstantElements(self.boundary, k)
        if self._scatterers:
            return SeparateScatterers(self.boundary, k, self.k, self._scatterers)
        return ConcentricCircles(self.boundary, k) if self.closed_form else Nystrom(self.boundary, k, self.k)

    def coupling(self, k: complex, order: int | None = None) -> Coupling:
        limits.TRUNCATION.check(self.order)
        return _COUPLINGS[self.method](self.boundary, k, order or self.order)

    def operator(self, k: complex, team: Team, driving: Complex | None = None) -> PeriodicOperator:
        """For the modes at one k, and the answers to any `driving` fields. The call is collective."""
        if sum(self.counts) > MOST_NODES:
            self.require_memory(team)
        system = self.system(k)
        coupling = self.team_coupling(k, team)
        if not self.wants_fields and self.route() == hierarchical.ROUTE:
            return self._fieldless_operator(system, coupling, team)
        solver = self.settings.linear_solver
        made_from = (self.cell, type(system), self.counts, k, solver, self.use_symmetry, self.accuracy, team.size)
        factor = partial(system.factor, team, solver, split=self.use_symmetry, accuracy=self.accuracy)
        return PeriodicOperator(system, coupling, self.factors.of(made_from, factor), driving)

    def quick_operator(self) -> Callable[[complex], Operator] | None:
        """I − S C, which a symmetric cell assembles and solves in blocks."""
        if self.method == "scattering" and sum(self.counts) > QUICKER_FROM:
            return lambda k: self.operator(k, Team.alone())
        return None

    def branches(self, operator: Operator, bloch: Bloch) -> list[Derivatives]:
        def paired(mode: Field, adjoint: Field) -> Derivatives:
            return LoopDerivatives(cast(BlochField, mode), cast(BlochField, adjoint))

        return branches(operator.modes(bloch), operator.modes(bloch.mirrored()), paired)

    def illuminated(self, waves: Sequence[PlaneWave], team: Team) -> Callable[[int], DrivenField]:
        """The waves share one factorisation."""
        boundary = self.boundary
        jets = np.stack([wave.jet(boundary.points[boundary.outermost]) for wave in waves], axis=1)
        operator = self.operator(complex(waves[0].k), team, boundary.incident(jets))

        def diffraction(index: int) -> Diffraction:
            field = operator.driven(waves[index].bloch, index)
            return Diffraction(field.system, field.coupling, field.bloch, field.data, waves[index])

        return diffraction

    def borrowed(self, lender: Callable[[], SharedOperator], k: complex, /) -> SharedMatrices:
        """Its operator for a search in β, from that of the same nodes with the full coupling."""
        fuller = cast(ScatteringOperator, lender())
        if self.split and isinstance(fuller.coupling, PeriodisedCoupling):
            return SummedOperator(fuller, fuller.coupling.skeleton, self.split.distant(self.boundary, k))
        return fuller.truncated(self.coupling(k))

    def _fieldless_operator(self, system: BoundarySystem, coupling: Coupling, team: Team) -> FieldlessOperator:
        def ports(nodes: Index) -> tuple[Complex, Complex]:
            incident, moments = coupling.on_nodes(nodes)
            return system.load(incident, nodes), moments

        found = hierarchical.product(system.by_nodes(), ports, self.accuracy, team)
        return FieldlessOperator(coupling, found.value, hierarchical.ROUTE, found.error)

    @property
    def accuracy(self) -> float:
        """That of compression. It tightens as the nodes are refined, so that a result's error includes its effect."""
        return ELEMENT_ACCURACY if self.settings.bem == "constant" else self.settings.tolerance * self.tightening

    def team_coupling(self, k: complex, team: Team) -> Coupling:
        """The same on every rank. Rounding could sway the choice of a skeleton, so the root makes it for all."""
        return team.on_root(lambda: self.coupling(k)) if self.method == "periodic" else self.coupling(k)

    def boundary_operator(self, k: complex) -> BoundaryOperator | ReducedOperator:
        """Each rank makes its own, since the ranks share out the values of k."""
        if self.split and not self.reduced and sum(self.counts) <= MOST_DIRECT_NODES:
            return BoundaryOperator(self.system(k), self.split.distant(self.boundary, k), self.split.first - 1)
        order = max(self.order, FULL_ORDER) if self.method == "periodic" else self.order
        system = self.system(k)
        coupling = self.coupling(k, order)
        if not self.reduced:
            return BoundaryOperator(system, coupling)
        solver: LinearSolver = "hierarchical" if self.route() == hierarchical.ROUTE else "lapack"
        factorisation = system.factor(Team.alone(), solver, accuracy=hierarchical.ANALYTIC_ACCURACY)
        return ReducedOperator(system, coupling, factorisation, self._ports)

    def route(self) -> str:
        """How its boundary matrix is factored."""
        return self.system(self.k).route(self.settings.linear_solver, self.use_symmetry)

    @property
    def blocks(self) -> int:
        """Into how many independent systems symmetry splits its matrix."""
        return len(Symmetry.of(self.boundary).orbits) if self.use_symmetry and self.route() == DENSE else 1

    def require_memory(self, team: Team) -> None:
        """Refuse what cannot fit, before the coupling takes its share. The call is collective."""
        route = self.route()
        nodes = sum(self.counts)
        columns = (2 if self.method == "scattering" else 10) * self.order + 1
        if route == hierarchical.ROUTE:
            # The periodic method holds its incident fields whole.
            whole = self.wants_fields or self.method == "periodic"
            hierarchical.require_memory(nodes, team, columns if whole else None)
        elif route == DENSE:
            dense.require_memory(2 * nodes // self.blocks, self.blocks, team, self.settings.linear_solver, columns)

    @cached_property
    def solver_in_k(self) -> str:
        return "lapack" if self.closed_form or self.route() == DENSE else self.route()

    @cached_property
    def reduced(self) -> bool:
        """Whether a search in k gains by factoring the cell's own matrix apart from the coupling."""
        large = sum(self.counts) >= REDUCED_NODES and not self.closed_form
        return self.solver_in_k != "lapack" or (large and len(Symmetry.of(self.boundary).orbits) > 1)

    @cached_property
    def _ports(self) -> tuple[Complex, Complex]:
        return fixed_ports(self.system(self.k), self.coupling(self.k))


def too_lossy(cell: Cell, k: complex, nepers: float = MOST_NEPERS) -> Medium | None:
    """A scatterer's medium in which a wave decays by more than this across it."""
    for loop, points in zip(cell.loops, cell.outlines, strict=True):
        width = 2 * np.abs(points - points.mean()).max()
        if isinstance(loop.filling, Medium) and (abs(k) * loop.filling.fixed(k).index).imag * width > nepers:
            return loop.filling.fixed(k)
    return None


def _method(cell: Cell, asked: str) -> Literal["scattering", "periodic"]:
    if asked == "layered":
        raise InputError("This works on whole loops, so it cannot use the layered method. Leave the method to 'auto'.")
    if asked == "scattering" and cell.radius >= 0.5:
        raise InputError(
            f"The scattering method needs the enclosing discs of neighbouring cells to be apart, but their radius is "
            f"{cell.radius:.4g} periods. Use the method 'periodic' or 'auto'."
        )
    return "periodic" if asked == "periodic" or (asked == "auto" and cell.radius > NEARLY_OVERLAPPING) else "scattering"
