"""Rows that are made from another: with stand-ins for its tables, with other materials, or with other shapes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from parbic.errors import InputError
from parbic.geometry.curves import FourierCurve
from parbic.structure.materials.given import (
    Material,
    MaterialLike,
    Substance,
    as_material,
)
from parbic.structure.materials.optics.continuation import Continuation
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell
from parbic.structure.row.shapes import Fourier


def continued(grating: Grating, continuation: Continuation) -> Grating:
    """The row for complex ω, with something that stands in for its tables there."""
    return Grating.from_template(grating.template, continuation) if grating.contents.tables else grating


def with_parts_apart(grating: Grating, parts: tuple[int, ...]) -> Grating:
    """The same row, in which no region that is solved lies in two of these parts."""
    layout = grating.either_layout
    if len(parts) < 2 or not (grating.lattice or grating.layout.parts.share_a_material(parts)):
        return grating
    twin = copy(grating)
    vars(twin).update(_layout=layout.with_parts_apart(parts))
    return twin


def with_materials(grating: Grating, change: Callable[[Substance], Material]) -> Grating:
    """The same shapes and layers, without parameters, and with each material changed."""

    def changed(material: MaterialLike) -> Material:
        own = as_material(material)
        return own if isinstance(own, str) else change(own)

    shapes = [replace(each, material=changed(each.material)) for each in grating.scatterers]
    layers = [replace(each, material=changed(each.material)) for each in grating.layers]
    host = changed(grating.host)
    return Grating(grating.period, shapes, host, grating.polarization, layers, grating.unit, lattice=grating.lattice)


def frozen(grating: Grating, omega: float) -> Grating:
    """The row with the constants that its materials have at one real frequency."""
    grating.wavenumber(omega)
    units = grating.contents.units
    return with_materials(grating, lambda each: units.constant_at(each, omega)) if grating.dispersive else grating


def with_cell(grating: Grating, cell: Cell, materials: Sequence[MaterialLike]) -> Grating:
    """The row with other contents: the cell's smooth loops as Fourier shapes, loop i filled by materials[i]."""
    shapes = []
    for loop, material in zip(cell.loops, materials, strict=True):
        if not isinstance(loop.curve, FourierCurve):
            raise InputError("A shape with corners or straight sides cannot be written as a Fourier shape.")
        curve = loop.curve.moved(grating.period, grating.period * cell.origin)
        rows = np.column_stack([curve.orders, curve.coefficients.real, curve.coefficients.imag])
        shapes.append(Fourier(rows[np.argsort(curve.orders)], material))
    changed = replace(grating, scatterers=tuple(shapes))
    if not changed.contents.viscous:
        _ = changed.layout.cell
    return changed
