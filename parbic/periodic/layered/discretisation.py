"""One choice of panels, degree and Rayleigh orders for a cell, and the operators that it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import ClassVar, Literal
from weakref import WeakKeyDictionary

from parbic import limits
from parbic.bem.panels.mesh import Mesh, build_mesh
from parbic.errors import InputError
from parbic.linalg.hierarchical.solver import ANALYTIC_ACCURACY
from parbic.parallel.team import Team
from parbic.periodic.layered.operator import LayeredOperator
from parbic.periodic.layered.runs import Run, runs_of
from parbic.periodic.layered.skeleton import Skeleton
from parbic.settings import Settings
from parbic.structure.cell import Medium, group_index
from parbic.structure.graph import CellGraph, HalfSpaces

# The degree that the mesh's rules ask for: this many for each digit, and never less than the least.
DEGREE_PER_DIGIT, LEAST_DEGREE = 1.0, 4
# A step of refinement adds a fifth to the degree, which cuts even a corner's error to a quarter. The step is even,
# because on a symmetric panel every other degree gains nothing.
DEGREE_GROWTH = 0.2
# Past this degree the panels are halved instead.
HIGHEST_DEGREE = 30
# A field also needs this many levels of refinement at the corners for each digit.
LEVELS_PER_DIGIT = 0.2
# Order m reaches a lid a quarter of a period away as exp(−πm/2), and a result feels the square of that.
ORDERS_PER_DIGIT = math.log(10) / math.pi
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


@dataclass
class _Made:
    """What does not depend on the frequency, kept for as long as its cell lives."""

    runs: list[Run]
    key: object = None
    meshes: list[Mesh] = field(default_factory=list)
    skeletons: dict[object, Skeleton] = field(default_factory=dict)


_MADE: WeakKeyDictionary[CellGraph, _Made] = WeakKeyDictionary()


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
    method: ClassVar[Literal["layered"]] = "layered"
    # The steps grow with the degree, so the changes fall more slowly than the errors do, and at first may rise.
    least_gain: ClassVar[float] = 0.9
    unsteady_steps: ClassVar[int] = 2

    @classmethod
    def first(cls, graph: CellGraph, k: complex, settings: Settings) -> PanelDiscretisation:
        """What the settings fix, and for the rest an estimate that should just meet the tolerance at this k."""
        digits = -math.log10(settings.tolerance)
        media = [each.typical(k) for stack in graph.stacks for each in stack.fillings if isinstance(each, Medium)]
        fastest = max((abs(medium.index.real) for medium in media if not medium.opaque), default=0)
        along = max([fastest * _mesh_wavenumber(k), *(run.plasmon_wavenumber(k) for run in runs_of(graph))])
        travelling = math.ceil(along / (2 * math.pi))
        order = travelling + math.ceil(digits * ORDERS_PER_DIGIT * bool(graph.slabs))
        if settings.truncation is not None:
            order = max(settings.truncation, travelling)
        start = cls(graph, settings, max(LEAST_DEGREE, math.ceil(DEGREE_PER_DIGIT * digits - 1e-9)), order, k)
        if settings.nodes and graph.slabs:
            limits.NODES.check(settings.nodes)
            for halvings in count():
                if (wanted := settings.nodes / sum(mesh.halved(halvings) for mesh in start.meshes)) <= HIGHEST_DEGREE:
                    return replace(start, degree=max(2, round(wanted)), halvings=halvings)
        return start

    def remade(self, k: complex, settings: Settings) -> PanelDiscretisation:
        """The first discretisation of the same method, for another k or other settings."""
        return self.first(self.graph, k, settings)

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
    def counts(self) -> tuple[int, ...]:
        return tuple(self.degree * len(mesh.edges) for mesh in self.meshes)

    @property
    def affordable(self) -> bool:
        whole = (mesh for mesh, compressed in zip(self.meshes, self._compressed, strict=True) if not compressed)
        return sum(sum(mesh.pairs(self.degree)) for mesh in whole) <= MOST_PAIRS and sum(self.counts) <= MOST_NODES

    @cached_property
    def _compressed(self) -> tuple[bool, ...]:
        """Which slabs the hierarchical solver takes."""
        solver = self.settings.linear_solver
        return tuple(
            solver == "hierarchical" or (solver == "auto" and _worth_compressing(mesh, self.degree))
            for mesh in self.meshes
        )

    @property
    def solver_in_k(self) -> Literal["lapack", "hierarchical"]:
        return "hierarchical" if any(self._compressed) else "lapack"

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
        return max(0.5, (sum(slabs) / 2 + sum(run.optical_thickness(self.k) for run in self._made.runs)) / 2)

    def refined(self, *, nodes: bool = True, order: bool = True) -> PanelDiscretisation:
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

    def for_fields(self) -> PanelDiscretisation:
        """A field beside a boundary errs by more than an eigenvalue does, so it needs more of everything."""
        order = self.order if self.settings.truncation is not None else 2 * self.order
        degree = self.degree if self.nodes_fixed else min(2 * math.ceil(0.75 * self.degree), 2 * HIGHEST_DEGREE // 3)
        levels = 0 if self.nodes_fixed else round(-math.log10(self.settings.tolerance) * LEVELS_PER_DIGIT)
        return replace(self, order=order, degree=max(degree, self.degree), levels=levels)

    def for_searching(self, depth: float) -> PanelDiscretisation:
        """Panels have no quicker form for locating modes."""
        return self

    @property
    def _made(self) -> _Made:
        if self.graph not in _MADE:
            _MADE[self.graph] = _Made(runs_of(self.graph))
        return _MADE[self.graph]

    @cached_property
    def meshes(self) -> list[Mesh]:
        made, key = self._made, (_mesh_wavenumber(self.k), self.settings.tolerance, self.halvings, self.levels)
        typical = {medium: medium.typical(self.k) for medium in self.media}
        media = [tuple(typical[region.medium] for region in slab.regions) for slab in self.graph.slabs]
        if made.key != (key, media):
            made.meshes = [build_mesh(slab, own, *key) for slab, own in zip(self.graph.slabs, media, strict=True)]
            made.key, made.skeletons = (key, media), {}
        return made.meshes

    @cached_property
    def skeleton(self) -> Skeleton:
        limits.TRUNCATION.check(self.order)
        skeletons = self._made.skeletons if self.meshes is self._made.meshes else {}
        key = self.degree, self.order, self._compressed
        if key not in skeletons:
            for old in list(skeletons)[:-2]:
                del skeletons[old]
            skeletons[key] = Skeleton(self.meshes, self._compressed, self.degree, self._step, self.order)
        return skeletons[key]

    def operator(self, k: complex, team: Team) -> LayeredOperator:
        """The team shares a compressed slab, and each rank solves any other for itself. The call is collective."""
        share = self.tightening * TIGHTER_FROM / max(TIGHTER_FROM, sum(self.counts))
        operator = self._operator(k, self.settings.tolerance * share)
        if any(self._compressed):
            operator.solved(operator.k, team)
        return operator

    def boundary_operator(self, k: complex) -> LayeredOperator:
        """Each rank makes its own, since the ranks share out the values of k."""
        return self._operator(k, ANALYTIC_ACCURACY)

    def _operator(self, k: complex, accuracy: float) -> LayeredOperator:
        return LayeredOperator(self.graph, self._made.runs, self.skeleton, self.order + 0.5, complex(k), accuracy)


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
