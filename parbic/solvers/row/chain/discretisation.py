"""One choice of panels and elements for a link of the chain, and the numbers of its unknowns.

A link is one cell between two sections. Its unknowns are those on its left section, those on its right one, and then
the rest of what the slabs keep, such as the lids.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.settings import Settings
from parbic.solvers.row.bem.panels.mesh import PHASE, Mesh
from parbic.solvers.row.chain.elements import Elements, merged
from parbic.solvers.row.chain.section import Section
from parbic.solvers.row.chain.strips import StringModes
from parbic.solvers.row.panels.discretisation import PanelDiscretisation
from parbic.solvers.row.panels.numbering import Numbering, SlabSolver
from parbic.solvers.row.panels.slab_unknowns import FIELD_COUNT, SlabUnknowns
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import CellGraph, Stack
from parbic.structure.row.painted.painting import Border

# Cells nearer to each other than this many periods leave no room for a section between them.
LEAST_GAP = 1e-5
# Refinement that the user did not ask for stops at this many unknowns on a section, where a solve takes a minute.
MOST_UNKNOWNS = 900
# The phase of a shear wave across all plates. From π/2 on, a plate may carry a wave whose power runs against its phase,
# which would be taken for an incoming one.
THICKEST_PLATES = 1.5
# The longest element along the flat layers. It is as long as a lid's panels are beside a corner.
LONGEST_ALONG = 0.5


@dataclass(frozen=True, eq=False)
class Outline:
    """A cell whose side, at x₁ = `left`, meets no scatterer, and its `plain` layers. Points count from its origin."""

    graph: CellGraph
    plain: Stack
    left: float
    borders: tuple[Border, ...]

    @classmethod
    def of(cls, layout: Layout) -> Outline:
        layering = layout.layering
        if not all(face.straight for face in layering.faces):
            raise InputError(
                "Beyond the ends of a finite grating its layers go on, so a wavy face would never end. "
                "Make the faces flat, and give the pattern as scatterers."
            )
        first, last = layout.extent
        if last - first > 1 - LEAST_GAP:
            raise InputError(
                f"The scatterers of one cell span {last - first:.6g} periods along the row, so no vertical line passes "
                "between two cells, which a finite grating needs. Move them by whole periods into one period, or "
                "describe a part that fills the period as a layer."
            )
        # With few digits, left + 1 is exact.
        left = round((first + last - 1) / 2 * 2**44) / 2**44
        heights = [face.start.imag - layout.origin.imag for face in layering.faces]
        plain = Stack((-math.inf, *heights, math.inf), layering.fillings)
        return cls(layout.graph_from(left), plain, left, layout.borders)

    def require_thin_plates(self, k: complex) -> None:
        layers = zip(self.plain.fillings, np.diff(self.plain.heights).tolist(), strict=True)
        solids = [(each.fixed(k), thickness) for each, thickness in layers if isinstance(each, Medium) and each.solid]
        phase = sum(abs(k * medium.slowest_index) * thickness for medium, thickness in solids)
        if phase > THICKEST_PLATES:
            raise InputError(
                f"The plates are {phase / math.tau:.3g} shear wavelengths thick, and a finite grating takes up to "
                f"{THICKEST_PLATES / math.tau:.2g}. Lower the frequency, or solve the endless grating."
            )


def check_settings(settings: Settings) -> None:
    """Refuse those that are meant for other methods."""
    fixed = settings.nodes is not None or settings.truncation is not None
    if fixed or settings.bem != "auto" or settings.method not in ("auto", "layered"):
        raise InputError(
            "This finite grating is solved by the layered method, whose elements follow from the tolerance. "
            "Leave out nodes, truncation, bem and method."
        )


class BoxNumbering(Numbering):
    """It also keeps each slab's unknowns, and the rows that they have."""

    def __init__(self, *arguments: Any) -> None:
        self.unknowns: list[SlabUnknowns] = []
        self.rows_of: list[Index] = []
        super().__init__(*arguments)

    def _unknowns(self, mesh: Mesh, solver: SlabSolver) -> SlabUnknowns:
        self.unknowns.append(super()._unknowns(mesh, solver))
        return self.unknowns[-1]

    def _new_rows(self, *arguments: Any) -> Index:
        self.rows_of.append(super()._new_rows(*arguments))
        return self.rows_of[-1]


@dataclass(frozen=True)
class BoxPanels(PanelDiscretisation):
    numbering_kind: ClassVar[type[Numbering]] = BoxNumbering


class Lid(NamedTuple):
    """Its elements for x from 0 to 1, the link's unknown for each of their functions, and the section's at its ends.

    `outwards` is 1 on top of a slab, and −1 below it.
    """

    elements: Elements
    unknowns: Index
    on_section: int
    height: float
    outwards: int

    def projected(self, function: Callable[[Real], Complex], count: int) -> tuple[Complex, Complex]:
        """For each column of a function of x: ∫ times each of its own, and the best fit that keeps the end values."""
        x, weights = self.elements.rule(count)
        values = self.elements.sampled(x)[0]
        samples = function(np.append(x, [0, 1]))
        moments = (values.T * weights) @ samples[:-2]
        mass = (values.T * weights) @ values
        fit = np.zeros(moments.shape, dtype=complex)
        fit[[0, -1]] = samples[-2:]
        fit[1:-1] = np.linalg.solve(mass[1:-1, 1:-1], (moments - mass @ fit)[1:-1])
        return moments, fit


class LinkNumbering:
    """By (unshifted or shifted, row), the slabs' unknowns are `factors` times those of the link at `places`."""

    def __init__(self, slabs: BoxNumbering, section: Section, left: float) -> None:
        self.slabs = slabs
        self.places = np.full((2, slabs.size), -1)
        self.factors = np.ones((2, slabs.size))
        for slab, field in product(range(len(slabs.meshes)), range(FIELD_COUNT)):
            functions, rows, _ = self._matched(slab, "left", section.elements, 0j, field)
            self.places[0, rows] = np.searchsorted(section.held, functions + field * section.elements.size)
            self.places[1, rows] = self.places[0, rows] + section.size
        inner = np.flatnonzero(self.places[0] < 0)
        self.places[0, inner] = 2 * section.size + np.arange(len(inner))
        self.size = 2 * section.size + len(inner)
        self.lids = [self._lid(slab, side, section, left) for slab, side in slabs.lids]

    def _lid(self, slab: int, side: int, section: Section, left: float) -> Lid:
        mesh = self.slabs.meshes[slab]
        kind = ("bottom", "top")[side]
        elements = Elements(merged(_ends(mesh, kind, left).ravel()), self.slabs.degree)
        functions, rows, shifted = self._matched(slab, kind, elements, left)
        unknowns = np.zeros(elements.size, dtype=int)
        unknowns[functions] = self.places[shifted, rows]
        height = (mesh.slab.bottom, mesh.slab.top)[side]
        return Lid(elements, unknowns, section.unknown_at(height), height, 2 * side - 1)

    def _matched(
        self, slab: int, kind: str, elements: Elements, left: complex, field: int = 0
    ) -> tuple[Index, Index, Index]:
        """For each shape on the panels of one kind: its function, its row and its shift. It also sets their factors."""
        mesh = self.slabs.meshes[slab]
        unknowns = self.slabs.unknowns[slab]
        ends = _ends(mesh, kind, left)
        functions = elements.functions_of(elements.holding(ends.mean(axis=1)))
        signs = np.ones(functions.shape)
        # A panel that runs backwards starts at its element's end, and its odd shapes change sign.
        backwards = ends[:, 0] > ends[:, 1]
        functions[backwards, :: elements.degree] = functions[backwards, :: -elements.degree]
        signs[backwards, 2:-1:2] = -1
        nodes = unknowns.nodes[mesh.kinds == kind]
        own = nodes.unknowns + field * unknowns.node_count
        rows = np.pad(self.slabs.rows_of[slab], (0, unknowns.shared_count), constant_values=-1)[own]
        free = rows >= 0
        self.factors[:, rows[free]] = (signs / unknowns.scales[own])[free]
        return functions[free], rows[free], nodes.shifted[free].astype(int)


def _ends(mesh: Mesh, kind: str, left: complex) -> Real:
    """By (panel, end): the height on the left side, or on a lid the distance from that side."""
    panels = mesh.panels[mesh.kinds == kind]
    assert (panels.powers == 1).all(), "The box has no corner of the pattern, and so no graded panel."
    points = panels.anchors[:, None] + np.outer(panels.chords, [0, 1]) - left
    return points.imag if kind == "left" else points.real


@dataclass(frozen=True)
class ChainDiscretisation:
    """It serves waves that travel up to `span` periods along the row, and gives the field between the `heights`."""

    outline: Outline
    panels: PanelDiscretisation
    span: float
    heights: tuple[float, ...] = ()
    least_gain: ClassVar[float] = PanelDiscretisation.least_gain
    unsteady_steps: ClassVar[int] = PanelDiscretisation.unsteady_steps
    nodes_fixed: ClassVar[bool] = False
    # It holds no Rayleigh orders.
    order: ClassVar[int] = 0

    @classmethod
    def first(cls, outline: Outline, k: complex, settings: Settings, span: float) -> Self:
        outline.require_thin_plates(k)
        return cls(outline, BoxPanels.first(outline.graph, k, settings.on_one_rank()).with_order(0), span)

    @property
    def settings(self) -> Settings:
        return self.panels.settings

    @property
    def counts(self) -> tuple[int, ...]:
        return *self.panels.counts, self.section.size

    @property
    def affordable(self) -> bool:
        return self.panels.affordable and self.section.size <= MOST_UNKNOWNS

    def refined(self, *, nodes: bool = True, order: bool = True) -> Self:
        return replace(self, panels=self.panels.refined(order=False))

    def with_other_nodes(self) -> Self:
        return self.refined()

    def for_fields(self) -> Self:
        return replace(self, panels=self.panels.for_fields().with_order(0))

    @property
    def sides(self) -> list[Real]:
        """The heights of the cuts on the side of each slab."""
        return [
            merged([mesh.slab.bottom, mesh.slab.top, *_ends(mesh, "left", 0j).ravel()]) for mesh in self.panels.meshes
        ]

    @cached_property
    def section(self) -> Section:
        heights = self.heights or [0.0] * (not self.sides)
        return Section.of(self.outline.plain, self.sides, heights, self.panels.k, self.span, self.panels.degree)

    @cached_property
    def numbering(self) -> LinkNumbering:
        limits.SECTION.check(self.section.size)
        slabs = self.panels.numbering
        assert isinstance(slabs, BoxNumbering)
        return LinkNumbering(slabs, self.section, self.outline.left)

    @cached_property
    def string(self) -> StringModes:
        """Its cuts are those of every lid, and more where a layer's waves are short."""
        k = self.panels.k
        media = [each.typical(k) for each in self.outline.plain.fillings if isinstance(each, Medium)]
        wavenumber = max(abs(k * (1 if medium.opaque else medium.index)) for medium in media)
        longest = min(LONGEST_ALONG, PHASE / wavenumber)
        fixed = merged([0.0, 1.0, *(cut for lid in self.numbering.lids for cut in lid.elements.cuts)])
        counts = np.ceil(np.diff(fixed) / longest - 1e-9).astype(int)
        parts = [np.linspace(low, high, n + 1) for low, high, n in zip(fixed[:-1], fixed[1:], counts, strict=True)]
        return StringModes(Elements(merged(np.concatenate(parts)), self.panels.degree))
