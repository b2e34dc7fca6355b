"""From the lattice, layers and scatterers of a case to checked solids, in periods."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.arrangement import Axis
from parbic.geometry.contact import check_simple, check_size
from parbic.geometry.lattice import Lattice
from parbic.geometry.sampling import coordinates
from parbic.geometry.tracing import MEET, edges_of, samples, velocities_at
from parbic.reading.values import about
from parbic.structure.materials.given import MaterialLike
from parbic.structure.row.contents import Contents
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.layering import Band, has_thickness, stacked
from parbic.structure.row.parts import HOST_PART
from parbic.structure.row.shapes import Scatterer, Sphere
from parbic.structure.slab.bodies import Ball, Body, Flat, Prism

NAMED_LATTICES = {"square": 1j, "hexagonal": complex(0.5, math.sqrt(3) / 2)}


def lattice_of(given: str | tuple[float, float], period: float) -> Lattice:
    if isinstance(given, str):
        return Lattice(NAMED_LATTICES[given])
    second = complex(given[0] / period, given[1] / period)
    with about("lattice"):
        if not second:
            raise InputError('its second vector is 0. Give it as [x, y], or write "square" or "hexagonal".')
        limits.LATTICE_RATIO.check(max(abs(second), 1 / abs(second)))
        angle = math.degrees(cmath.phase(complex(abs(second.real), abs(second.imag))))
        if angle < limits.SMALLEST_LATTICE_ANGLE:
            raise InputError(
                f"its vectors ({period:g}, 0) and ({given[0]:g}, {given[1]:g}) are nearly parallel: they are "
                f"{angle:.2g}° apart, and the least is {limits.SMALLEST_LATTICE_ANGLE:g}°. Give the second vector as "
                "[x, y], not as a length and an angle. Taking whole periods off its x leaves the lattice as it is."
            )
        lattice = Lattice(second)
        shortest, longest = np.abs(lattice.reduced)
        limits.LATTICE_RATIO.check(float(longest / shortest))
    return lattice


def filling_of(material: MaterialLike, contents: Contents) -> Medium | Wall:
    with about("material"):
        filling = contents.medium(material)
        if isinstance(filling, Medium) and filling.solid:
            raise InputError('a slab cannot hold an elastic solid. Make it "hard" or a fluid.')
    return filling


def bands_of(layers: Sequence[Layer], contents: Contents) -> list[Band]:
    bands = []
    for position, layer in enumerate(layers, 1):
        with about(name := layer_name(position, layer.name)):
            faces = layer.faces(contents.units.period)
            if any(face and not face.straight for face in faces):
                raise InputError(
                    "the layers of a slab are flat. Give bottom and top as heights, or remove lattice for a row."
                )
            bands.append(Band(name, *faces, filling_of(layer.material, contents)))
    return bands


def flats_of(bands: Sequence[Band], host: Medium, heights: Axis) -> tuple[Flat, ...]:
    """The layers that have a thickness, with the host in every gap, from the lowest."""
    stacked(bands, host)
    layers = []
    for part, band in enumerate(bands, 1):
        if has_thickness(band):
            bottom = heights.snapped(band.bottom.start.imag) if band.bottom else -math.inf
            top = heights.snapped(band.top.start.imag) if band.top else math.inf
            layers.append(Flat(band.name, part, band.filling, bottom, top))
    flats = []
    reached = -math.inf
    for layer in sorted(layers, key=lambda each: each.bottom):
        flats += [Flat("host", HOST_PART, host, reached, layer.bottom), layer]
        reached = layer.top
    flats.append(Flat("host", HOST_PART, host, reached, math.inf))
    return tuple(flat for flat in flats if flat.top > flat.bottom)


def body_of(shape: Scatterer, name: str, part: int, contents: Contents, heights: Axis) -> Body | None:
    """None for a scatterer with no volume."""
    period = contents.units.period
    filling = filling_of(shape.material, contents)
    if isinstance(shape, Sphere):
        check_size(shape.boundary(period))
        x, y, z = (each / period for each in shape.center)
        limits.HEIGHT.check(abs(z))
        return Ball(name, part, filling, complex(x, y), z, shape.radius / period)
    bottom, top = _span(shape, period, heights)
    if shape.vanishes(period) or top - bottom <= MEET:
        return None
    curve = shape.boundary(period)
    check_size(curve)
    check_simple(curve)
    prism = Prism(name, part, filling, tuple(edges_of(curve)), bottom, top, shape.wall_angle_deg)
    if not prism.upright:
        limits.EXTENT.check(abs(prism.taper) * (top - bottom))
        _check_wall(prism, "bottom", bottom, period)
        _check_wall(prism, "top", top, period)
    return prism


def check_reach(body: Body, lattice: Lattice) -> None:
    _, radius = body.shadow.disc
    limits.CELLS_REACHED.check(math.ceil(math.pi * radius**2 / lattice.area))


def _span(shape: Scatterer, period: float, heights: Axis) -> tuple[float, float]:
    if shape.bottom is None or shape.top is None:
        missing = [key for key in ("bottom", "top") if getattr(shape, key) is None]
        raise InputError(
            f"{' and '.join(missing)} {'are' if len(missing) > 1 else 'is'} missing. In a slab the shape is seen from "
            "above, so add the heights between which it stands, like bottom = 0.0 and top = 0.2."
        )
    limits.HEIGHT.check(max(abs(shape.bottom), abs(shape.top)) / period)
    if (shape.top - shape.bottom) / period < -MEET:
        raise InputError("its top lies below its bottom. Exchange them.")
    return heights.snapped(shape.bottom / period), heights.snapped(shape.top / period)


def _check_wall(prism: Prism, face: str, height: float, period: float) -> None:
    """Refuse a slope that uses up a side or a bend before it reaches this face."""
    import shapely

    section = prism.outline_at(height)
    own = [samples(edge) for edge in prism.outline]
    advances = [velocities_at(edge, each.s) / each.velocities for edge, each in zip(section, own, strict=True)]
    if min(advance.real.min() for advance in advances) > limits.SMALLEST_EXTENT:
        points = np.concatenate([samples(edge).points[:-1] for edge in section])
        if shapely.is_simple(shapely.linearrings(coordinates(points))):
            return
    raise InputError(
        f"with wall_angle_deg = {prism.wall_angle_deg:g} its wall moves by "
        f"{abs((prism.middle - height) * prism.taper) * period:.4g} between half height and its {face}, which uses up "
        "a side, a bend or a gap of its outline. Bring the angle nearer to 90, lower the scatterer, or round it more."
    )
