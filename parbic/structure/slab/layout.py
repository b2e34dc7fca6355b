"""Where the parts of a slab lie, in periods: as layers and bodies, and as a plan if its walls are upright."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from parbic.arrays import Index, Mask, Real
from parbic.errors import InputError
from parbic.geometry.arrangement import Axis
from parbic.geometry.lattice import Lattice
from parbic.geometry.torus import Piece, arrange, covers
from parbic.reading.values import about
from parbic.structure.row.contents import Contents
from parbic.structure.row.layers import Layer
from parbic.structure.row.omissions import no_area
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.structure.row.painted.layering import Band, has_thickness
from parbic.structure.row.parts import HOST_PART, part_names
from parbic.structure.row.shapes import Scatterer, scatterer_name
from parbic.structure.slab.bodies import Ball, Body, Flat, in_any_copy
from parbic.structure.slab.nesting import check_open, check_reached, enclosures
from parbic.structure.slab.placing import bands_of, body_of, check_reach, flats_of
from parbic.structure.slab.plan import Plan
from parbic.structure.slab.planning import Stacks


@dataclass(frozen=True, eq=False)
class SlabLayout:
    """Part 0 is the host, and the layers and then the scatterers follow it.

    The `plan` keeps a border or a height around each of the parts `apart`, even beside the same material.
    """

    period: float
    lattice: Lattice
    scatterers: tuple[Scatterer, ...]
    layers: tuple[Layer, ...]
    contents: Contents
    apart: tuple[int, ...] = ()

    def check(self) -> None:
        """Refuse what no slab may be."""
        if self.contents.units.polarization in ("E", "H"):
            raise InputError(
                f'In a slab the two polarisations couple, so "{self.contents.units.polarization}" alone is no '
                'solution. Set polarization = "both", or remove lattice for a row.'
            )
        if all(not isinstance(each.filling, Medium) for each in (*self.flats, *self.bodies)):
            raise InputError("the cell is all wall: no wave has room in it. A missing bottom or top is at infinity.")
        check_reached(self._given, self._around, self._pieces)
        check_open(self._given, self.flats, self._covered, self._pieces)
        if self.contents.viscous:
            raise InputError(
                'The boundary layers on the "hard" walls of a slab are not solved. Remove the viscosity, and give the '
                "fluid in narrow holes a complex density for their loss."
            )

    @cached_property
    def flats(self) -> tuple[Flat, ...]:
        """The layers, with the host in every gap, from the lowest. They fill all space."""
        return flats_of(self._bands, self.contents.units.medium(self.contents.host), self._heights)

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        """The scatterers that have a volume. Each, with its copies, replaces the layers and the bodies before it."""
        return tuple(self._given[i] for i in self._painting_order)

    @cached_property
    def part_names(self) -> tuple[str, ...]:
        return part_names([layer.name for layer in self.layers], len(self.scatterers))

    @cached_property
    def fillings(self) -> dict[int, Medium | Wall]:
        """By part, for the host and for those that have a volume."""
        own = {each.part: each.filling for each in (*self.flats, *self._given)}
        return {HOST_PART: self.contents.units.medium(self.contents.host)} | own

    @property
    def half_spaces(self) -> HalfSpaces:
        """The media above and below everything, relative to the host. There is None where a wall is."""
        above, below = (each if isinstance(each := self.flats[i].filling, Medium) else None for i in (-1, 0))
        return above, below

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        """The same with the constants that they have at one frequency."""
        above, below = (each and each.fixed(self.contents.units.wavenumber(omega)) for each in self.half_spaces)
        return above, below

    @property
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary."""
        return max(self._boundaries, default=0.0), min(self._boundaries, default=0.0)

    @property
    def empty(self) -> bool:
        """Whether the cell has no boundary, and so no mode."""
        return not self._boundaries

    @property
    def patterned(self) -> bool:
        """Whether anything varies across the plan. Flat layers alone couple no orders, and so hold no BIC."""
        return bool(self.stacks.net.links) if self.all_upright else any(map(self._spans_that_differ, self._given))

    @property
    def left_out(self) -> list[str]:
        """A sentence for each part of the case that is not in the cell that is solved."""
        found = [f"{band.name} has no thickness, so it is left out." for band in self._bands if not has_thickness(band)]
        for position, shape in enumerate(self.scatterers, 1):
            if len(self.layers) + position not in self.fillings:
                name = scatterer_name(position, shape)
                found.append(
                    no_area(name) if shape.vanishes(self.period) else f"{name} has no height, so it is left out."
                )
        shown = set(np.unique(self.stacks.parts).tolist()) if self.all_upright else set(self.fillings)
        covered = [each.name for each in (*self.flats, *self._given) if each.part not in shown | {HOST_PART}]
        found += [f"{name} is wholly covered by scatterers, so it is left out." for name in covered]
        unseen = [body.name for i, body in enumerate(self._given) if self._unseen(i) and body.name not in covered]
        return found + [f"{name} does not differ from what lies around it, so it is left out." for name in unseen]

    @cached_property
    def why_not_upright(self) -> str | None:
        """A sentence that says why there is no `plan`, or None if there is one."""
        for body in self._given:
            if not body.upright:
                return f"{body.name} {'is round' if isinstance(body, Ball) else 'has sloped walls'}."
        if (cusp := self.stacks.net.cusp) is not None:
            # Without the rounding that would stand in place of a zero.
            place = (complex(np.round(cusp, 9)) + 0j) * self.period
            return f"Seen from above, two outlines are tangent at ({place.real:.6g}, {place.imag:.6g})."
        return None

    @cached_property
    def plan(self) -> Plan:
        """Its borders are in the order of the scatterers, and each runs as the first outline that it is part of."""
        if self.why_not_upright:
            raise InputError(f"This needs upright walls whose outlines are nowhere tangent. {self.why_not_upright}")
        return self.stacks.plan()

    @property
    def all_upright(self) -> bool:
        return all(body.upright for body in self._given)

    @cached_property
    def stacks(self) -> Stacks:
        """What stands over the plan. It takes each body to be as wide at all heights as it is at its widest."""
        covered = self._covered[:, self._painting_order]
        return Stacks(self.lattice, self.flats, self.bodies, self._pieces, covered, self.fillings, self.apart)

    def with_parts_apart(self, parts: tuple[int, ...]) -> SlabLayout:
        """The same one each time, so that its plan is made once."""
        return self._parted.setdefault(parts, replace(self, apart=parts))

    def part_at(self, points: Real) -> Index:
        """The part that holds each point, by (point, 3). A point on a level face belongs to what lies above it."""
        levels = np.searchsorted([flat.bottom for flat in self.flats[1:]], points[:, 2], side="right")
        found = np.array([flat.part for flat in self.flats])[levels]
        for body in self.bodies:
            found[in_any_copy(body, points, self.lattice)] = body.part
        return found

    def filling_at(self, points: Real) -> list[Medium | Wall]:
        return [self.fillings[part] for part in self.part_at(points).tolist()]

    @cached_property
    def neighbours(self) -> set[tuple[Medium | Wall, Medium | Wall]]:
        """The fillings that share a surface. Without a plan, each body counts as beside all that holds it."""
        if self.why_not_upright:
            found = {(lower.filling, upper.filling) for lower, upper in pairwise(self.flats)}
            for body, around in zip(self._given, self._around, strict=True):
                level = [flat for flat in self.flats if flat.bottom <= body.top and body.bottom <= flat.top]
                found |= {(body.filling, other.filling) for other in [self._given[i] for i in around] or level}
            return found
        regions = self.plan.regions
        found = {pair for region in regions for pair in pairwise(region.fillings)}
        beside = {step: region.fillings for region in regions for ring in region.outlines for step in ring}
        for step, fillings in beside.items():
            found |= set(zip(fillings, beside[step._replace(forward=not step.forward)], strict=True))
        return found

    def optical_size(self, k: complex) -> float:
        """The largest product of a medium's width in periods and its relative index."""
        cell = float(np.abs(self.lattice.reduced).max())
        widths = [(flat.filling, cell) for flat in self.flats]
        widths += [(body.filling, max(2 * body.shadow.disc[1], body.top - body.bottom)) for body in self._given]
        media = ((filling.fixed(k), width) for filling, width in widths if isinstance(filling, Medium))
        return max((abs(each.index.real) * width for each, width in media if not each.opaque), default=0.0)

    @cached_property
    def _parted(self) -> dict[tuple[int, ...], SlabLayout]:
        return {}

    @cached_property
    def _heights(self) -> Axis:
        """Makes one height of those that differ by rounding."""
        return Axis()

    @cached_property
    def _bands(self) -> list[Band]:
        return bands_of(self.layers, self.contents)

    @cached_property
    def _given(self) -> list[Body]:
        """The bodies in the order of the case."""
        # The layers come first, and so keep their exact heights.
        _ = self.flats
        bodies = []
        # Absurd magnitudes overflow on their way to the check on size, which then names them.
        with np.errstate(all="ignore"):
            for position, shape in enumerate(self.scatterers, 1):
                with about(name := scatterer_name(position, shape)):
                    if body := body_of(shape, name, len(self.layers) + position, self.contents, self._heights):
                        check_reach(body, self.lattice)
                        bodies.append(body)
        return bodies

    @cached_property
    def _pieces(self) -> list[Piece]:
        return arrange([body.shadow for body in self._given], self.lattice)

    @cached_property
    def _covered(self) -> Mask:
        """Which shadows cover each hand of each piece, by (hand, body)."""
        if not self._given:
            return np.zeros((1, 0), dtype=bool)
        return covers(self._pieces, [body.shadow for body in self._given], self.lattice).reshape(-1, len(self._given))

    @cached_property
    def _around(self) -> list[set[int]]:
        return enclosures(self._given, self._covered, self.lattice)

    @cached_property
    def _painting_order(self) -> list[int]:
        return sorted(range(len(self._given)), key=lambda i: len(self._around[i]))

    @cached_property
    def _boundaries(self) -> tuple[float, ...]:
        """Heights at which something changes, with the highest and the lowest among them."""
        if self.all_upright:
            return self.stacks.heights
        pairs = zip(self.flats, self.flats[1:], strict=False)
        of_layers = [lower.top for lower, upper in pairs if lower.filling != upper.filling]
        return (*of_layers, *(end for body in self._given for span in self._spans_that_differ(body) for end in span))

    def _spans_that_differ(self, body: Body) -> list[tuple[float, float]]:
        """The heights between which a body is not of the material of the layers."""
        unlike = (flat for flat in self.flats if flat.filling != body.filling)
        spans = ((max(flat.bottom, body.bottom), min(flat.top, body.top)) for flat in unlike)
        return [(bottom, top) for bottom, top in spans if top > bottom]

    def _unseen(self, number: int) -> bool:
        body = self._given[number]
        if not self._around[number]:
            return not self._spans_that_differ(body)
        innermost = max(self._around[number], key=lambda i: len(self._around[i]))
        return self._given[innermost].filling == body.filling
