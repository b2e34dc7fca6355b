"""One choice of panels, degree and Rayleigh orders for a cell, and the operators that it gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.linalg.hierarchical.solver import ANALYTIC_ACCURACY
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives, branches
from parbic.problem.discretisation import SCOUT_TOLERANCE, Operator, SharedOperator, for_scouting
from parbic.problem.fields import DrivenField, Field
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.spacing import FlatLayers
from parbic.settings import Settings
from parbic.solvers.row.bem.panels.mesh import Mesh
from parbic.solvers.row.panels.derivatives import LayeredDerivatives
from parbic.solvers.row.panels.field import LayeredField
from parbic.solvers.row.panels.numbering import Numbering, SlabSolver, require_memory
from parbic.solvers.row.panels.operator import LayeredOperator, PanelOperator
from parbic.solvers.row.panels.plasmons import shortest_plasmon
from parbic.solvers.row.panels.runs import Run
from parbic.solvers.row.panels.store import MeshRequest, NumberingRequest, PanelStore, PanelStores
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, group_index, is_opaque
from parbic.structure.row.painted.graph import CellGraph, HalfSpaces
from parbic.waves.bloch import Bloch

# The degree that the mesh's rules ask for: this many for each digit, and never less than the least.
DEGREE_PER_DIGIT = 1.0
LEAST_DEGREE = 4
# A step of refinement adds a fifth to the degree, which cuts even a corner's error to a quarter. The step is even,
# because on a symmetric panel every other degree gains nothing.
DEGREE_GROWTH = 0.2
# Past this degree the panels are halved instead.
HIGHEST_DEGREE = 30
# A field also needs this many levels of refinement at the corners for each digit.
LEVELS_PER_DIGIT = 0.2
# Order m reaches a lid a quarter of a period away as exp(−πm/2), and a result feels the square of that.
ORDERS_PER_DIGIT = math.log(10) / math.pi
# A plasmon up to this order is always held. The pattern reaches a shorter one by less than rounding, so no incident
# wave excites it, and only a search for modes needs it.
PLASMON_ORDERS = 40
# A search holds one up to this order, which leaves refinement room within the limit on the orders.
MOST_PLASMON_ORDERS = 250
# A plasmon with this Im β lies twice as deep as any search reaches.
UNREACHED_DECAY = 16.0
# Frequencies within this ratio share a mesh, so that a sweep makes its singular integrals a few times only.
MESH_RATIO = 1.3
# Refinement that the user did not ask for stops at this many pairs of nodes within regions, or about 4 GB.
MOST_PAIRS = 2.5e7
# With compression it stops at this many nodes, where one solve takes minutes.
MOST_NODES = 100_000
# Compression takes this share of the tolerance at first. Equations of the first kind magnify it about tenfold.
FIRST_TIGHTENING = 0.01
# Past this many nodes they magnify it in proportion, so it tightens as much.
TIGHTER_FROM = 1000
# Compression is never faster until a region's field has this many unknowns.
HIERARCHICAL_FROM = 1200
# A whole region of n unknowns costs n³. Compressed, it costs this much for each unknown and each panel near it.
COMPRESSION_COST = 4e5


@dataclass(frozen=True)
class PanelDiscretisation:
    """`order` is the highest Rayleigh order on the lids, and `k` the wavenumber that it was made for."""

    graph: CellGraph
    settings: Settings
    degree: int
    order: int
    k: complex
    halvings: int = 0
    # Further levels of refinement at the corners.
    levels: int = 0
    # The share of the tolerance that compression may take.
    tightening: float = FIRST_TIGHTENING
    # The wavenumber along x₃.
    lateral: float = 0.0
    # Those that are made from this one, or are given the same, share their meshes and singular integrals.
    stores: PanelStores = field(default_factory=PanelStores, compare=False, repr=False)
    numbering_kind: ClassVar[type[Numbering]] = Numbering
    operator_kind: ClassVar[type[PanelOperator[Any, Any]]] = LayeredOperator
    method: ClassVar[Literal["layered"]] = "layered"
    # The steps grow with the degree, so the changes fall more slowly than the errors do, and at first may rise.
    least_gain: ClassVar[float] = 0.9
    unsteady_steps: ClassVar[int] = 2
    # Every order that travels is held, whatever the truncation.
    doubt: ClassVar[None] = None

    @classmethod
    def first(
        cls, graph: CellGraph, k: complex, settings: Settings, lateral: float = 0.0, stores: PanelStores | None = None
    ) -> Self:
        """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""
        stores = stores or PanelStores()
        digits = -math.log10(settings.tolerance)
        travelling = _travelling_orders(graph, stores.of(graph).runs, k)
        order = travelling + math.ceil(digits * ORDERS_PER_DIGIT * bool(graph.slabs))
        if settings.truncation is not None:
            order = max(settings.truncation, travelling)
        degree = max(LEAST_DEGREE, math.ceil(DEGREE_PER_DIGIT * digits - 1e-9))
        start = cls(graph, settings, degree, order, k, lateral=lateral, stores=stores)
        return start.with_elements(settings.nodes) if settings.nodes and graph.slabs else start

    def with_elements(self, unknowns: int) -> Self:
        """About this many unknowns on the panels: by their degree, and past the highest by halving them too."""
        limits.NODES.check(unknowns)
        unhalved = replace(self, halvings=0) if self.halvings else self
        halvings = 0
        while (degree := unknowns / sum(mesh.halved(halvings) for mesh in unhalved.meshes)) > HIGHEST_DEGREE:
            halvings += 1
        settings = replace(self.settings, nodes=unknowns)
        return replace(self, settings=settings, degree=max(2, round(degree)), halvings=halvings)

    def for_sweeping(self, settings: Settings, *, symmetry: bool, highest_order: int | None) -> Self:
        """The same with these settings, for a convergence study. Panels use no symmetry, and serve any order."""
        order = self.order if settings.truncation is None else settings.truncation
        result = replace(self, settings=settings, order=order)
        return result.with_elements(settings.nodes) if settings.nodes else result

    def with_other_nodes(self) -> Self:
        return self.refined(order=False)

    def with_order(self, order: int) -> Self:
        return replace(self, order=order)

    def at_lateral(self, lateral: float) -> Self:
        return replace(self, lateral=lateral)

    def on_one_rank(self) -> Self:
        return replace(self, settings=self.settings.on_one_rank())

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> Self | None:
        loose = for_scouting(self.settings)
        if variable == "beta" and loose == self.settings:
            return None
        coarse = self.remade(k, loose)
        return coarse.with_order(min(coarse.order, self.order))

    @property
    def scouts_for_guesses(self) -> bool:
        return self.settings.tolerance < SCOUT_TOLERANCE

    def for_checking(self) -> Self:
        """Panels share nothing with the methods that check them, so they need nothing more."""
        return self

    def remade(self, k: complex, settings: Settings) -> Self:
        """The first discretisation of the same method, for another k or other settings."""
        return self.first(self.graph, k, settings, self.lateral, self.stores)

    @property
    def _store(self) -> PanelStore:
        return self.stores.of(self.graph)

    @property
    def nodes_fixed(self) -> bool:
        return self.settings.nodes is not None

    @property
    def origin(self) -> complex:
        return self.graph.origin

    @property
    def half_spaces(self) -> HalfSpaces:
        return self.graph.half_spaces

    @property
    def media(self) -> list[Medium]:
        return self.graph.media

    @property
    def flat_layers(self) -> FlatLayers:
        runs = self._store.runs
        return FlatLayers.of(
            pair for run in runs for pair in zip(run.media, np.diff(run.heights).tolist(), strict=True)
        )

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(self.degree * len(mesh.edges) for mesh in self.meshes)

    @property
    def affordable(self) -> bool:
        whole = [mesh for mesh, solver in zip(self.meshes, self._solvers, strict=True) if solver != "hierarchical"]
        pairs = sum(sum(mesh.pairs(self._per_panel)) for mesh in whole)
        return pairs <= MOST_PAIRS and sum(self.counts) <= MOST_NODES

    @property
    def blocks(self) -> int:
        """Into how many independent systems symmetry splits its matrix."""
        return 1

    @cached_property
    def _solvers(self) -> tuple[SlabSolver, ...]:
        """What eliminates each slab."""
        asked = self.settings.linear_solver
        if asked != "auto":
            return (asked,) * len(self.meshes)
        return tuple("hierarchical" if _worth_compressing(mesh, self._per_panel) else "lapack" for mesh in self.meshes)

    @property
    def _per_panel(self) -> int:
        """How many unknowns the fields of a fluid, or of light, have on one panel."""
        return self.numbering_kind.fields * self.degree

    @property
    def solver_in_k(self) -> Literal["lapack", "hierarchical"]:
        """The ranks share out the values of k, which leaves PETSc nothing to share."""
        return "hierarchical" if "hierarchical" in self._solvers else "lapack"

    @property
    def fits(self) -> bool:
        """Whether the cell can be meshed, and its first refinement afforded with whole matrices."""
        try:
            return replace(self, settings=replace(self.settings, linear_solver="lapack")).refined().affordable
        except InputError:
            return False

    @property
    def optical_radius(self) -> float:
        """Half the phase per unit k across the whole cell, which tells how densely its eigenvalues in k lie."""
        slabs = [
            max(slab.top - slab.bottom, 1) * max(_speed(region.medium, self.k) for region in slab.regions)
            for slab in self.graph.slabs
        ]
        layers = [run.optical_thickness(self.k) for run in self._store.runs]
        return max(0.5, (sum(slabs) / 2 + sum(layers)) / 2)

    def refined(self, *, nodes: bool = True, order: bool = True) -> Self:
        result = replace(self, order=self.order + 2 + self.order // 16) if order else self
        if not nodes:
            return result
        result = replace(result, tightening=self.tightening / 4)
        if self.degree + self._step <= HIGHEST_DEGREE:
            return replace(result, degree=self.degree + self._step)
        return replace(result, degree=self.degree - self._step // 2, halvings=self.halvings + 1)

    @property
    def _step(self) -> int:
        return 2 * math.ceil(DEGREE_GROWTH * self.degree / 2 - 1e-9)

    def for_fields(self) -> Self:
        """A field beside a boundary errs by more than an eigenvalue does, so it needs more of everything."""
        order = self.order if self.settings.truncation is not None else 2 * self.order
        degree = self.degree if self.nodes_fixed else min(2 * math.ceil(0.75 * self.degree), 2 * HIGHEST_DEGREE // 3)
        levels = 0 if self.nodes_fixed else round(-math.log10(self.settings.tolerance) * LEVELS_PER_DIGIT)
        return replace(self, order=order, degree=max(degree, self.degree), levels=levels)

    def for_searching(self, depth: float) -> Self:
        """Panels have no quicker form for locating modes."""
        return self

    @cached_property
    def meshes(self) -> tuple[Mesh, ...]:
        typical = {medium: medium.typical(self.k) for medium in self.media}
        media = tuple(tuple(typical[region.medium] for region in slab.regions) for slab in self.graph.slabs)
        # Beyond the cutoff of every medium, it is C that says how fast the field varies.
        largest_index = max((abs(medium.index) for medium in typical.values()), default=1.0)
        k = _mesh_wavenumber(max(abs(self.k), abs(self.lateral) / largest_index))
        both = self.numbering_kind.fields > 1
        request = MeshRequest(media, k, self.settings.tolerance, self.halvings, self.levels, both, self._along_walls())
        return self._store.meshes(request)

    def _along_walls(self) -> float:
        """The wavenumber of the shortest wave that travels along an impedance wall in a slab, or 0."""
        waves = {
            lining.surface_wavenumber(self.k, region.medium)
            for slab in self.graph.slabs
            for region in slab.regions
            for edge, _ in region.boundary
            if (lining := slab.edges[edge].lining)
        }
        return max((_mesh_wavenumber(wave) for wave in waves if wave and not is_opaque(wave)), default=0.0)

    @cached_property
    def numbering(self) -> Numbering:
        limits.TRUNCATION.check(self.order)
        request = NumberingRequest(self.numbering_kind, self.meshes, self._solvers, self.degree, self._step, self.order)
        return self._store.numbering(request)

    def require_memory(self, team: Team) -> None:
        """Refuse whole matrices that cannot fit, without making them. The call is collective."""
        team.gather(lambda: require_memory(self.meshes, self._solvers, self.degree, self.numbering_kind.fields))

    def operator(self, k: complex, team: Team) -> PanelOperator[Any, Any]:
        """For the modes at one k. The call is collective."""
        return self._holding_plasmons(damped_too=False).driven_operator(k, team).showing_buried_modes(self.k)

    def driven_operator(self, k: complex, team: Team) -> PanelOperator[Any, Any]:
        """For incident waves. The team shares each slab that is not LAPACK's. The call is collective."""
        share = self.tightening * TIGHTER_FROM / max(TIGHTER_FROM, sum(self.counts))
        operator = self._operator(k, self.settings.tolerance * share)
        if any(solver != "lapack" for solver in self._solvers):
            operator.solve_slabs(team)
        return operator

    def boundary_operator(self, k: complex) -> PanelOperator[Any, Any]:
        """Each rank makes its own, since the ranks share out the values of k."""
        return self._for_any_k()._operator(k, ANALYTIC_ACCURACY).showing_buried_modes(self.k)

    def quick_operator(self) -> None:
        """Panels have one form only."""

    def borrowed(self, fuller: Callable[[], SharedOperator], k: complex) -> None:
        """The orders are unknowns of the slabs, so nothing of a fuller operator serves."""

    def branches(self, operator: Operator, bloch: Bloch) -> list[Derivatives]:
        return branches(operator.modes(bloch), operator.modes(bloch.mirrored()), self._paired)

    def _paired(self, mode: Field, adjoint: Field) -> Derivatives:
        return LayeredDerivatives(cast(LayeredField, mode), cast(LayeredField, adjoint))

    def illuminated(self, waves: Sequence[PlaneWave], team: Team) -> Callable[[int], DrivenField]:
        operator = self.driven_operator(waves[0].k, team)
        return lambda index: operator.driven(waves[index])

    def _for_any_k(self) -> Self:
        # At a complex frequency a dispersive metal can lose its loss, so that a damped plasmon is a mode there.
        result = self._holding_plasmons(damped_too=any(medium.dispersive for medium in self.media))
        if self.settings.linear_solver != "petsc":
            return result
        return replace(result, settings=replace(self.settings, linear_solver="lapack"))

    def _holding_plasmons(self, *, damped_too: bool) -> Self:
        """The same with the further orders that the shortest plasmons take, which `order` does not count."""
        plasmons = [shortest_plasmon(run, self.k) for run in self._store.runs]
        wanted = [each.wavenumber for each in plasmons if damped_too or each.decay < UNREACHED_DECAY]
        needed = _order_of(max(wanted, default=0))
        if needed <= PLASMON_ORDERS:
            return self
        if needed <= MOST_PLASMON_ORDERS:
            return replace(
                self,
                order=max(self.order, self.order + needed - _travelling_orders(self.graph, self._store.runs, self.k)),
            )
        if self.settings.truncation is not None:
            return self
        cause = "A thin layer of a metal, or beside one, may carry a plasmon"
        if any(isinstance(end, ImpedanceWall) for run in self._store.runs for end in run.ends):
            cause = "A wall of small impedance may carry a surface wave"
        raise InputError(
            f"{cause} only 1/{needed:,} of a period long, and a "
            f"search for modes holds none shorter than 1/{MOST_PLASMON_ORDERS}. Set the truncation, to 10 for example, "
            "to find the other modes without it. If all layers are flat, a shorter period shows it too."
        )

    def _operator(self, k: complex, accuracy: float) -> PanelOperator[Any, Any]:
        runs = self._store.runs
        return self.operator_kind(
            self.graph, runs, self.numbering, self.order + 0.5, complex(k), accuracy, self.lateral
        )


def _travelling_orders(graph: CellGraph, runs: Sequence[Run], k: complex) -> int:
    """The highest order that travels in any flat layer, or along a metal as a plasmon that a pattern can excite."""
    media = [each.typical(k) for stack in graph.stacks for each in stack.fillings if isinstance(each, Medium)]
    largest_index = max((abs(medium.index.real) for medium in media if not medium.opaque), default=0)
    plasmons = [shortest_plasmon(run, k) for run in runs]
    plasmon_order = _order_of(max((each.wavenumber for each in plasmons), default=0))
    return max(_order_of(largest_index * _mesh_wavenumber(k)), min(plasmon_order, PLASMON_ORDERS))


def _order_of(wavenumber: float) -> int:
    return math.ceil(wavenumber / (2 * math.pi))


def _worth_compressing(mesh: Mesh, degree: int) -> bool:
    """A boundary that fills an area, such as a comb's, has many near pairs and compresses poorly."""
    pairs = mesh.pairs(degree)
    if max(pairs) < HIERARCHICAL_FROM**2:
        return False
    crowding = [len(near) / len(members) for (near, _), (members, _) in zip(mesh.near_pairs, mesh.loops, strict=True)]
    compressed = COMPRESSION_COST * sum(math.sqrt(each) * near for each, near in zip(pairs, crowding, strict=True))
    return compressed < sum(each**1.5 for each in pairs) or sum(pairs) > MOST_PAIRS


def _mesh_wavenumber(k: complex) -> float:
    return float(MESH_RATIO ** math.ceil(math.log(abs(k), MESH_RATIO)))


def _speed(medium: Medium, k: complex) -> float:
    """The part of the index that turns the phase. A metal's only damps."""
    return 1.0 if medium.fixed(k).opaque else group_index(medium, k)
