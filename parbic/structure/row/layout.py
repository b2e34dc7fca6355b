"""Where the parts of a row lie, in periods: as floating loops if they can be, and as a graph of edges and regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from parbic.errors import InputError
from parbic.geometry.contact import Outline, check_simple, check_size
from parbic.geometry.curves import ClosedCurve
from parbic.geometry.tracing import box_around, edges_of
from parbic.reading.values import about
from parbic.structure.row.contents import Contents
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.omissions import hidden, no_area, no_length, omitted
from parbic.structure.row.painted.cell import HOST, Cell, Medium, Wall, is_solid
from parbic.structure.row.painted.graph import CellGraph, HalfSpaces
from parbic.structure.row.painted.layering import Band, Layering, stacked
from parbic.structure.row.painted.media_rules import (
    SOLID_HALF_SPACE,
    check_screens,
    has_plate,
    narrowest_channel,
    needs_panels,
)
from parbic.structure.row.painted.nesting import ContactError, build_cell
from parbic.structure.row.painted.painting import Body, Border, Painting, paint
from parbic.structure.row.painted.screens import ScreenLine, ScreenWall, checked_line
from parbic.structure.row.painted.slicing import build_graph, storeys
from parbic.structure.row.parts import Parts, part_names
from parbic.structure.row.shapes import Scatterer, Screen, scatterer_name


@dataclass(frozen=True, eq=False)
class Layout:
    """The `graph` keeps a border between any two of the parts `apart`, even where they are of one material."""

    period: float
    scatterers: tuple[Scatterer, ...]
    layers: tuple[Layer, ...]
    contents: Contents
    apart: tuple[int, ...] = ()

    @property
    def floating(self) -> bool:
        """Whether the scatterers float in the host: there are no layers, and nothing touches.

        It is false too with solids, impedance walls, boundary layers or a dispersive host, which take panels.
        """
        return isinstance(self._cell_or_reason, Cell)

    @cached_property
    def floats_when_frozen(self) -> bool:
        """Whether only the host's dispersion keeps it from floating."""
        fillings = [filling for *_, filling in self._shapes]
        return not (self.layers or self.contents.viscous or needs_panels(HOST, fillings)) and isinstance(
            self._loops(), Cell
        )

    @property
    def why_not_floating(self) -> str:
        """A clause for messages, such as "the cell has layers"."""
        return self._cell_or_reason if isinstance(self._cell_or_reason, str) else ""

    @property
    def empty(self) -> bool:
        """Whether the cell has no boundary, and so no mode."""
        return not (self.cell.loops if self.floating else self.borders)

    @property
    def patterned(self) -> bool:
        """Whether anything varies along the row. Flat layers alone couple no orders, and so hold no BIC."""
        return bool(self.cell.loops) if self.floating else not all(border.flat for border in self.borders)

    @property
    def origin(self) -> complex:
        """The point, in periods, from which the solvers count: the middle of floating scatterers, and else 0."""
        return self.cell.origin if self.floating else 0j

    @property
    def half_spaces(self) -> HalfSpaces:
        """The media above and below everything, relative to the host. There is None where a wall is."""
        return (HOST, HOST) if self.floating else self.graph.half_spaces

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        """The same with the constants that they have at one frequency."""
        above, below = (each and each.fixed(self.contents.units.wavenumber(omega)) for each in self.half_spaces)
        return above, below

    @property
    def cell(self) -> Cell:
        """Loop i is scatterer i, in periods, moved by whole periods so that the enclosing disc is smallest.

        Only a floating row has one.
        """
        if isinstance(self._cell_or_reason, str):
            raise InputError(
                f"This needs scatterers that float in the host, clear of each other, but {self._cell_or_reason}."
            )
        return self._cell_or_reason

    @cached_property
    def unwrapped_cell(self) -> Cell:
        """The same with the scatterers where the user put them, which matters in a finite row."""
        _ = self.cell
        return self._build(wrap=False)

    @cached_property
    def graph(self) -> CellGraph:
        """Any cell as edges and regions, in periods. A floating one has the same origin as its `cell`."""
        graph = self._plain_graph()
        return replace(graph, plate=True) if self.has_plate else graph

    @cached_property
    def has_plate(self) -> bool:
        """Whether a solid runs the length of the row. A mode may then live in it, with no pressure outside."""
        return not self.floating and has_plate(self.borders, self.layering)

    def _plain_graph(self) -> CellGraph:
        if self.apart:
            return build_graph(self.parts.painted_apart(self.apart), self.cell if self.floating else None)
        return self.graph_from(None)

    def graph_from(self, left: float | None) -> CellGraph:
        """The graph whose slabs have their sides at this x₁, or with None where each is best."""
        cuts = storeys(self._painting, self.layering)
        painting = paint(self.layering, self._bodies, cuts, screens=self.screens) if cuts else self._painting
        return build_graph(painting, self.cell if self.floating else None, left)

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest x₁ of the scatterers where the user put them, in periods from `origin`."""
        boxes = [box_around(body.edges) for body in self._bodies]
        places = [side for each in boxes for side in (each.left, each.right)]
        places += [vertex.real for screen in self.screens for vertex in screen.vertices]
        return float(min(places, default=0)), float(max(places, default=0))

    @cached_property
    def part_names(self) -> tuple[str, ...]:
        """Of the host, each layer and each scatterer. A part's number is its place here."""
        return part_names([layer.name for layer in self.layers], len(self.scatterers))

    @cached_property
    def parts(self) -> Parts:
        first = 1 + len(self.layers)
        numbers = {scatterer_name(i + 1, shape): first + i for i, shape in enumerate(self.scatterers)}
        bodies = {numbers[body.name]: body for body in self._bodies}
        screens = {numbers[screen.name]: screen for screen in self.screens}
        return Parts(self.contents.units.medium(self.contents.host), self._bands, bodies, screens)

    @cached_property
    def screens(self) -> list[ScreenLine]:
        """Those that have a length, in periods."""
        screens = []
        for i, shape in enumerate(self.scatterers, 1):
            if isinstance(shape, Screen):
                with about(name := scatterer_name(i, shape)), np.errstate(all="ignore"):
                    vertices = checked_line(shape.line(self.period))
                if len(vertices) > 1:
                    wall = cast(ScreenWall, self.contents.medium(shape.material))
                    screens.append(ScreenLine(name, vertices, wall))
        return screens

    def with_parts_apart(self, parts: tuple[int, ...]) -> Layout:
        """The same one each time, so that its panels are made once."""
        return self._parted.setdefault(parts, replace(self, apart=parts))

    @cached_property
    def _parted(self) -> dict[tuple[int, ...], Layout]:
        return {}

    @property
    def borders(self) -> tuple[Border, ...]:
        """The curves between different materials, in periods from `origin`."""
        return self._painting.borders

    @cached_property
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary, in periods from `origin`."""
        if not self.borders:
            return 0.0, 0.0
        bounds = box_around([border.curve for border in self.borders])
        return float(bounds.top), float(bounds.bottom)

    @property
    def left_out(self) -> list[str]:
        """A sentence for each part of the case that is not in the cell that is solved."""
        if self.floating:
            return []
        kept = {body.name for body in self._bodies} | {screen.name for screen in self.screens}
        named = {scatterer_name(i, shape): shape for i, shape in enumerate(self.scatterers, 1)}
        lost = (name for name in named if name not in kept)
        vanished = [no_length(name) if isinstance(named[name], Screen) else no_area(name) for name in lost]
        vanished += hidden(self.screens, self.borders)
        return vanished + omitted(self._bands, self._bodies, self.contents.units.medium(self.contents.host))

    @cached_property
    def layering(self) -> Layering:
        """The layers in order, in periods."""
        return stacked(self._bands, self.contents.units.medium(self.contents.host))

    @cached_property
    def neighbours(self) -> set[tuple[Medium | Wall, Medium | Wall]]:
        if self.floating:
            return {(loop.filling, self.cell.filling(loop.parent)) for loop in self.cell.loops}
        return {(border.left, border.right) for border in self.borders}

    @cached_property
    def narrowest_channel(self) -> float:
        return narrowest_channel(self.borders)

    def optical_size(self, k: complex) -> float:
        """The largest product of a medium's width in periods and its relative index."""
        sizes = ((medium.fixed(k), width) for medium, width in self._widths.items())
        return max((abs(each.slowest_index.real) * width for each, width in sizes if not each.opaque), default=0.0)

    @cached_property
    def _widths(self) -> dict[Medium, float]:
        # A layer may be of any thickness, so only its length in one cell counts.
        widths = {each: 1.0 for each in self.layering.fillings if isinstance(each, Medium)}
        for _, curve, filling in self._shapes:
            if isinstance(filling, Medium):
                outline = Outline(curve)
                widths[filling] = max(
                    widths.get(filling, 0), outline.right - outline.left, outline.top - outline.bottom
                )
        return widths

    @cached_property
    def _shapes(self) -> list[tuple[str, ClosedCurve, Medium | Wall]]:
        """The name, the boundary in periods and the filling of each scatterer that has an area."""
        shapes = []
        # Absurd magnitudes overflow on their way to the check on size, which then names them.
        with np.errstate(all="ignore"):
            for i, shape in enumerate(self.scatterers, 1):
                with about(name := scatterer_name(i, shape)):
                    curve = None if shape.vanishes(self.period) else shape.boundary(self.period)
                    with about("material"):
                        filling = self.contents.medium(shape.material)
                    if curve is not None:
                        check_size(curve)
                        shapes.append((name, curve, filling))
        return shapes

    @cached_property
    def _bands(self) -> list[Band]:
        bands = []
        for i, layer in enumerate(self.layers, 1):
            with about(name := layer_name(i, layer.name)):
                with about("material"):
                    filling = self.contents.medium(layer.material)
                    if is_solid(filling) and None in (layer.bottom, layer.top):
                        raise InputError(SOLID_HALF_SPACE)
                bands.append(Band(name, *layer.faces(self.period), filling))
        return bands

    @cached_property
    def _cell_or_reason(self) -> Cell | str:
        if self.layers:
            return "the cell has layers"
        if reason := needs_panels(
            self.contents.units.medium(self.contents.host), [filling for *_, filling in self._shapes]
        ):
            return reason
        return self._loops()

    def _loops(self) -> Cell | str:
        if any(isinstance(shape, Screen) for shape in self.scatterers):
            return "the cell has a screen"
        if len(self._shapes) < len(self.scatterers):
            return "a rectangle has no area"
        try:
            return self._build(wrap=True)
        except ContactError as error:
            return str(error).split(". ")[0].replace("crosses or touches", "touches").replace(": it is", " is")

    def _build(self, wrap: bool) -> Cell:
        names, curves, fillings = zip(*self._shapes, strict=True) if self._shapes else ((), (), ())
        return build_cell(curves, fillings, names, wrap)

    @cached_property
    def _bodies(self) -> list[Body]:
        bodies = []
        for name, curve, filling in self._shapes:
            if not self.floating:
                with about(name):
                    check_simple(curve)
            bodies.append(Body(name, edges_of(curve.moved(1, -self.origin)), filling))
        return bodies

    @cached_property
    def _painting(self) -> Painting:
        painting = paint(self.layering, self._bodies, apart=self.floating, screens=self.screens)
        check_screens(painting.borders)
        if not painting.borders and not isinstance(painting.ground, Medium):
            walls = ", ".join(band.name for band in self._bands if not isinstance(band.filling, Medium))
            raise InputError(
                f"the cell is all wall: no wave has room beside {walls}. A missing bottom or top is at infinity."
            )
        return painting
