"""The errors that a workshop makes, and the cell that it makes with them. Every cell of the structure has the same."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.curves import outline
from parbic.reading.values import positive, shown
from parbic.structure.row.grating import Grating
from parbic.structure.row.layers import Face, Layer, Wave
from parbic.structure.row.shapes import Polygon, Rectangle, Scatterer, Screen, Sphere
from parbic.structure.row.workshop.slopes import trapezoid_of
from parbic.structure.row.workshop.walls import Closes, lowest_side, turn_of, walls_of, with_walls_moved

THICKNESS = "thickness:"
# With this ending, `edges`, `width` and `depth` mean these errors even where a parameter has that name.
ALL = ":all"
OF_WALLS = ("edges", "width", "depth")
# A height this share of the period from a face lies on it.
ON_FACE = 1e-10


@dataclass(frozen=True)
class Flaw:
    """One random number.

    Attributes:
        source: the name under which the user asked for it. `edges` gives one for each wall.
        sigma: its standard deviation.
        part: the index of the layer or of the scatterer.
        side: the number of the scatterer's side.
        label: what people call it.
    """

    source: str
    kind: Literal["parameter", "thickness", "width", "edges", "depth"]
    sigma: float
    label: str
    part: int = 0
    side: int = 0


def flaws_of(grating: Grating, sigma: Any) -> tuple[Flaw, ...]:
    """From the standard deviation of each source, by its name."""
    if not isinstance(sigma, Mapping) or not sigma:
        raise InputError('Give sigma: the standard deviation of each error by its name, like {"edges": 0.002}.')
    flaws = []
    for name, value in sigma.items():
        flaws += _flaws_named(grating, name, positive(f"the sigma of {name}", value))
    limits.FLAWS.check(len(flaws))
    if len({flaw.label for flaw in flaws}) < len(flaws):
        raise InputError("sigma names one error twice. Leave one out.")
    return tuple(flaws)


def _flaws_named(grating: Grating, name: Any, sigma: float) -> list[Flaw]:
    if name in grating.parameters:
        return [Flaw(name, "parameter", sigma, name)]
    if isinstance(name, str) and name.startswith(THICKNESS):
        index = _film_named(grating, name.removeprefix(THICKNESS))
        return [Flaw(name, "thickness", _length(grating, name, sigma), f"thickness of {name[len(THICKNESS) :]}", index)]
    if not isinstance(name, str) or name.removesuffix(ALL) not in OF_WALLS:
        known = ", ".join([*grating.parameters, *OF_WALLS, f"{THICKNESS}LAYER"])
        raise InputError(f"No error is named {shown(name)}. The choices are: {known}.")
    sigma = _length(grating, name, sigma)
    if name.startswith("depth"):
        if not _partly_etched(grating):
            raise InputError(f"{name} is that of grooves or holes that end within a layer, and this cell has none.")
        return [Flaw(name, "depth", sigma, "depth of the etch")]
    walls = walls_in(grating)
    if not walls:
        raise InputError(f"{name} moves the walls of scatterers, and this cell has none. Give a parameter instead.")
    if name.startswith("width"):
        return [Flaw(name, "width", sigma, "all widths")]
    return [Flaw(name, "edges", sigma, label, part, side) for (part, side), label in walls.items()]


def _length(grating: Grating, name: str, sigma: float) -> float:
    if sigma > grating.period:
        raise InputError(
            f"The sigma of {name} is {sigma:g}, more than the period of {grating.period:g}. Give both in the same unit."
        )
    return sigma


def _film_named(grating: Grating, name: str) -> int:
    names = [layer.name for layer in grating.layers]
    if name not in names:
        known = ", ".join(map(repr, filter(None, names)))
        cure = f"The names are {known}." if known else 'Give it a line name = "device".'
        raise InputError(f"No layer is named {shown(name)}. {cure}")
    if thickness_of(grating.layers[names.index(name)]) is None:
        raise InputError(f"The layer {name!r} reaches to infinity, so it has no thickness. Name a film.")
    return names.index(name)


def walls_in(grating: Grating) -> dict[tuple[int, int], str]:
    """What people call each wall, by its scatterer's index and its side."""
    return {
        (part, side): f"{word} of scatterer {part + 1}"
        for part, shape in enumerate(grating.scatterers)
        for side, word in walls_of(shape, grating.period, from_above=grating.lattice is not None).items()
    }


def _partly_etched(grating: Grating) -> list[int]:
    """The indices of the scatterers with a level floor within a layer, and not on one of its faces."""
    margin = ON_FACE * grating.period

    def is_within(floor: float, layer: Layer) -> bool:
        bottom, top = (_mean_height(face) for face in (layer.bottom, layer.top))
        return (bottom is None or bottom + margin < floor) and (top is None or floor < top - margin)

    def floor_of(shape: Scatterer) -> float | None:
        if grating.lattice:
            return shape.bottom
        return own.bottom if (own := trapezoid_of(shape)) else None

    floors = dict(enumerate(map(floor_of, grating.scatterers)))
    return [
        part
        for part, floor in floors.items()
        if floor is not None and any(is_within(floor, layer) for layer in grating.layers)
    ]


def _deepened(shape: Scatterer, depth: float) -> Scatterer:
    if shape.bottom is None or shape.top is None:
        return with_walls_moved(shape, {lowest_side(shape): depth})
    if shape.bottom - depth >= shape.top:
        raise Closes("it has no depth left.")
    return replace(shape, bottom=shape.bottom - depth)


def thickness_of(layer: Layer) -> float | None:
    bottom, top = (_mean_height(face) for face in (layer.bottom, layer.top))
    return None if bottom is None or top is None else top - bottom


def _mean_height(face: Face) -> float | None:
    assert not isinstance(face, Mapping)
    return face.mean if isinstance(face, Wave) else face


def drawn_value(grating: Grating, flaw: Flaw) -> float:
    """What the flaw is added to: a parameter, a thickness, or 0 for a wall."""
    if flaw.kind == "thickness":
        return thickness_of(grating.layers[flaw.part]) or 0.0
    return grating.parameters[flaw.source] if flaw.kind == "parameter" else 0.0


def as_made(grating: Grating, flaws: Sequence[Flaw], errors: Sequence[float]) -> Grating:
    """The cell with these errors. Raises InputError if there is none, which is a `Closes` if a part has vanished."""
    made = [(flaw, float(error)) for flaw, error in zip(flaws, errors, strict=True) if error]
    cell = grating
    if values := {each.source: drawn_value(grating, each) + error for each, error in made if each.kind == "parameter"}:
        # Bounds are for a design. A workshop does not keep them.
        cell = Grating.from_template(grating.template.changed(values))
    if len(values) == len(made):
        return cell
    layers = list(cell.layers)
    shapes = list(cell.scatterers)
    for flaw, error in made:
        if flaw.kind == "thickness":
            with _naming(f"layer {flaw.part + 1}"):
                lifted = _lifting(layers[flaw.part], error, cell.period)
            layers = [_lifted_layer(layer, lifted) for layer in layers]
            shapes = [_lifted_shape(shape, lifted) for shape in shapes]
    for error in (error for flaw, error in made if flaw.kind == "depth"):
        for part in _partly_etched(grating):
            with _naming(f"scatterer {part + 1}"):
                shapes[part] = _deepened(shapes[part], error)
    for part, moves in _moves_of_walls(grating, made).items():
        with _naming(f"scatterer {part + 1}"):
            shapes[part] = with_walls_moved(shapes[part], moves)
    return replace(cell, layers=tuple(layers), scatterers=tuple(shapes))


@contextmanager
def _naming(part: str) -> Iterator[None]:
    """Put the part in front of a complaint, which keeps its kind."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{part}: {error}") from None


def _moves_of_walls(grating: Grating, made: Sequence[tuple[Flaw, float]]) -> dict[int, dict[int, float]]:
    """How far each side moves outwards, by scatterer and side."""
    moves: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for flaw, error in made:
        if flaw.kind == "edges":
            moves[flaw.part][flaw.side] += error
        elif flaw.kind == "width":
            for part, side in walls_in(grating):
                moves[part][side] += _sense(grating, part) * error / 2
    return moves


def _sense(grating: Grating, part: int) -> int:
    """What widens a solid part narrows a hole beside it or in it."""
    is_hole = [
        grating.contents.medium(shape.material) == grating.contents.medium("host") for shape in grating.scatterers
    ]
    return -1 if is_hole[part] and not all(is_hole) else 1


def _lifting(layer: Layer, growth: float, period: float) -> Callable[[float], float]:
    """Where each height goes: the layer is stretched, and all that lies on it is lifted."""
    bottom = _mean_height(layer.bottom) or 0.0
    thickness = thickness_of(layer) or 0.0
    if thickness + growth <= 0:
        raise Closes("it has no thickness left.")
    if thickness <= ON_FACE * period:
        raise InputError("it has no thickness to change. Give it one.")
    return lambda height: height + growth * min(max((height - bottom) / thickness, 0.0), 1.0)


def _lifted_layer(layer: Layer, lifted: Callable[[float], float]) -> Layer:
    def moved(face: Face) -> Face:
        height = _mean_height(face)
        if height is None:
            return None
        return replace(face, mean=lifted(height)) if isinstance(face, Wave) else lifted(height)

    return replace(layer, bottom=moved(layer.bottom), top=moved(layer.top))


def _lifted_shape(shape: Scatterer, lifted: Callable[[float], float]) -> Scatterer:
    """Corners follow their heights, so that a groove stays as deep as its layer. Any other shape follows its middle."""
    if shape.bottom is not None and shape.top is not None:
        return replace(shape, bottom=lifted(shape.bottom), top=lifted(shape.top))
    if isinstance(shape, Sphere):
        return replace(shape, center=(*shape.center[:2], lifted(shape.center[2])))
    if isinstance(shape, Polygon | Screen):
        corners = np.array([complex(*each) for each in shape.vertices]) * turn_of(shape) + complex(*shape.center)
        vertices = np.column_stack([corners.real, [lifted(height) for height in corners.imag]])
        return replace(shape, vertices=vertices, center=(0.0, 0.0), angle_deg=0.0)
    along, height = shape.center
    if not isinstance(shape, Rectangle) or shape.angle_deg % 90:
        heights = outline(shape.boundary()).imag
        middle = float(heights.min() + heights.max()) / 2
        return replace(shape, center=(along, height + lifted(middle) - middle))
    upright = 1 if shape.angle_deg % 180 == 0 else 0
    bottom = lifted(height - shape.size[upright] / 2)
    top = lifted(height + shape.size[upright] / 2)
    size = list(shape.size)
    size[upright] = top - bottom
    return replace(shape, size=size, center=(along, (bottom + top) / 2))
