"""From a case as it was typed to its checked parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from parbic.errors import InputError
from parbic.reading.values import METRES, MICRO, about, choice, pair, positive, shown
from parbic.structure.materials.given import (
    Dielectric,
    Fluid,
    as_material,
)
from parbic.structure.materials.optics.continuation import Continuation
from parbic.structure.materials.units import KINDS, Units
from parbic.structure.parameters import Template
from parbic.structure.row.contents import Contents
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.shapes import Scatterer, Screen, Shape, Sphere, scatterer_name
from parbic.structure.row.tables import layer_from, scatterer_from
from parbic.structure.slab.placing import NAMED_LATTICES


class Parts(NamedTuple):
    """The fields of a grating."""

    period: float
    scatterers: tuple[Scatterer, ...]
    host: Fluid | Dielectric
    polarization: str | None
    layers: tuple[Layer, ...]
    unit: str | None
    lattice: str | tuple[float, float] | None


def parsed(template: Template) -> Parts:
    given = template.table
    polarization = _polarization(given["polarization"])
    scatterers = tuple(_conducting(each, polarization) for each in _scatterers(given["scatterers"], template))
    period = positive("period", template.resolved(given["period"], "period"))
    unit = None if given["unit"] is None else choice("unit", str(given["unit"]).translate(MICRO), METRES)
    layers = _layers(given["layers"], template)
    with about("host"):
        host = _host(given["host"], template, polarization)
    lattice = _lattice(given.get("lattice"), template)
    if lattice is None:
        _refuse_what_needs_a_lattice(scatterers)
    else:
        _refuse_screens(scatterers)
    return Parts(period, scatterers, host, polarization, layers, unit, lattice)


def contents_of(parts: Parts, continuation: Continuation | None) -> Contents:
    """The materials, with the host's constants as their unit."""
    materials = tuple(as_material(shape.material) for shape in parts.scatterers)
    layer_materials = tuple(as_material(layer.material) for layer in parts.layers)
    walled = "hard" in (*materials, *layer_materials)
    with about("host"):
        units = Units(parts.period, parts.polarization, parts.unit, parts.host, walled, continuation)
        units.check(parts.host)
        if any(constant.real <= 0 for constant in units.reference):
            quantity = "permittivity" if parts.polarization else "density"
            raise InputError(f"its {quantity} must have a positive real part, or no wave travels in it.")
    return Contents(units, parts.host, materials, layer_materials)


def _lattice(given: Any, template: Template) -> str | tuple[float, float] | None:
    if given is None:
        return None
    if isinstance(given, str):
        try:
            return choice("lattice", given, NAMED_LATTICES)
        except InputError as error:
            raise InputError(f"{error} For any other, give its second vector as [x, y].") from None
    return pair("lattice", template.resolved(given, "lattice"), "[x, y]")


def _refuse_what_needs_a_lattice(scatterers: tuple[Scatterer, ...]) -> None:
    cure = 'For a slab, add a line such as lattice = "square" at the top.'
    for position, shape in enumerate(scatterers, 1):
        with about(scatterer_name(position, shape)):
            if isinstance(shape, Sphere):
                raise InputError(f'a row of rods holds no sphere. {cure} For a rod, use shape = "circle".')
            if keys := shape.slab_keys:
                raise InputError(f"{keys[0]} is for the scatterers of a slab. {cure} In a row, center places a shape.")


def _refuse_screens(scatterers: tuple[Scatterer, ...]) -> None:
    for position, shape in enumerate(scatterers, 1):
        if isinstance(shape, Screen):
            raise InputError(
                f"{scatterer_name(position, shape)}: a slab takes no screen, since its solvers need a thickness. "
                "Give a thin rectangle or polygon, or remove lattice to make the case a row."
            )


def _polarization(given: Any) -> str | None:
    if given is None:
        return None
    words = {"e": "E", "h": "H", "both": "both"}
    if not (isinstance(given, str) and given.strip().lower() in words):
        raise InputError(
            f'polarization must be "E" or "H", the field that lies along the rods, or "both", not {shown(given)}.'
        )
    return words[given.strip().lower()]


def _scatterers(given: list[Any], template: Template) -> tuple[Scatterer, ...]:
    shapes = [
        scatterer_from(i, each, template) if isinstance(each, Mapping) else each for i, each in enumerate(given, 1)
    ]
    for shape in shapes:
        if not isinstance(shape, Shape):
            raise InputError(f"scatterers must be shapes such as parbic.Circle, not {shown(shape)}.")
    return tuple(shapes)


def _conducting(shape: Scatterer, polarization: str | None) -> Scatterer:
    """For light a screen is a perfect conductor, which is soft to E₃ and hard to H₃."""
    if isinstance(shape, Screen) and polarization in ("E", "H"):
        return replace(shape, material="soft" if polarization == "E" else "hard")
    return shape


def _host(given: Any, template: Template, polarization: str | None) -> Fluid | Dielectric:
    if given is None:
        return Dielectric(1.0) if polarization else Fluid(1.0, 1.0)
    material = as_material(template.resolved(given, "host"))
    if isinstance(material, str):
        cure = ' For a plate in vacuum, add a "soft" layer above it and one below.' * (material == "soft")
        raise InputError(f'it cannot be "{material}". Give its constants, or leave it out.{cure}')
    if not isinstance(material, Fluid | Dielectric):
        raise InputError(f"it cannot be {KINDS[type(material)]}. Make that a layer or a scatterer in a fluid.")
    return material


def _layers(given: list[Any], template: Template) -> tuple[Layer, ...]:
    layers = [layer_from(i, each, template) if isinstance(each, Mapping) else each for i, each in enumerate(given, 1)]
    named: dict[str, int] = {}
    for i, layer in enumerate(layers, 1):
        if not isinstance(layer, Layer):
            raise InputError(f"layers must each be a parbic.Layer, not {shown(layer)}.")
        if layer.name and named.setdefault(layer.name, i) != i:
            raise InputError(f"{layer_name(i, layer.name)} has the name of layer {named[layer.name]}. Rename one.")
    return tuple(layers)
