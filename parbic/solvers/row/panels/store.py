"""What the panels of one cell share at all frequencies, so that a sweep makes its singular integrals a few times only.

Each thing is filed under all that it is made from, so what was asked for earlier changes the time and not the answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from parbic.solvers.row.bem.panels.mesh import Mesh, build_mesh
from parbic.solvers.row.panels.bending import bending_wavenumber
from parbic.solvers.row.panels.numbering import Numbering, SlabSolver
from parbic.solvers.row.panels.runs import runs_of
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import CellGraph, Slab

# Each frequency of a sweep passes through about this many refinements.
MOST_NUMBERINGS = 3


@dataclass(frozen=True)
class MeshRequest:
    """`media` are the constants that stand for the regions' own, by slab and region. The rest is for `build_mesh`."""

    media: tuple[tuple[Medium, ...], ...]
    k: float
    tolerance: float
    halvings: int
    levels: int
    both: bool
    along_walls: float


@dataclass(frozen=True)
class NumberingRequest:
    """A kind of `Numbering`, and its arguments."""

    kind: type[Numbering]
    meshes: tuple[Mesh, ...]
    solvers: tuple[SlabSolver, ...]
    degree: int
    ahead: int
    highest_order: int


class PanelStore:
    """The runs of a cell, its latest meshes, and its latest few numberings."""

    def __init__(self, graph: CellGraph) -> None:
        self.runs = runs_of(graph)
        self._slabs = graph.slabs
        self._has_plate = graph.plate
        self._meshes: dict[MeshRequest, tuple[Mesh, ...]] = {}
        self._numberings: dict[NumberingRequest, Numbering] = {}

    def meshes(self, request: MeshRequest) -> tuple[Mesh, ...]:
        if request not in self._meshes:
            made = tuple(
                self._mesh(slab, media, request) for slab, media in zip(self._slabs, request.media, strict=True)
            )
            self._meshes = {request: made}
            self._numberings = {}
        return self._meshes[request]

    def _mesh(self, slab: Slab, media: tuple[Medium, ...], request: MeshRequest) -> Mesh:
        along_plates = bending_wavenumber(slab, media, request.k) if self._has_plate else 0.0
        sizes = request.k, request.tolerance, request.halvings, request.levels
        return build_mesh(
            slab, media, *sizes, both=request.both, along_walls=request.along_walls, along_plates=along_plates
        )

    def numbering(self, request: NumberingRequest) -> Numbering:
        if request not in self._numberings:
            if len(self._numberings) == MOST_NUMBERINGS:
                del self._numberings[next(iter(self._numberings))]
            self._numberings[request] = request.kind(
                request.meshes, request.solvers, request.degree, request.ahead, request.highest_order
            )
        return self._numberings[request]


class PanelStores:
    """One store for each cell. A problem owns these, and hands them to its neighbours and its discretisations."""

    def __init__(self) -> None:
        # A store may hold gigabytes, so it lives no longer than its cell does.
        self._by_graph: WeakKeyDictionary[CellGraph, PanelStore] = WeakKeyDictionary()

    def of(self, graph: CellGraph) -> PanelStore:
        if graph not in self._by_graph:
            self._by_graph[graph] = PanelStore(graph)
        return self._by_graph[graph]

    def __reduce__(self) -> tuple[type[PanelStores], tuple[()]]:
        """Another rank gets empty ones."""
        return PanelStores, ()
