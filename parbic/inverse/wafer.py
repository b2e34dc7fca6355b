"""The layer that a mask is etched through, and what fills its grooves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from parbic.errors import InputError
from parbic.geometry.tracing import MEET
from parbic.inverse.request import DesignRequest
from parbic.reading.values import shown
from parbic.structure.materials.given import MaterialLike
from parbic.structure.row.grating import Grating
from parbic.structure.row.layers import Layer, Wave, layer_name
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.layering import Band, has_thickness
from parbic.structure.row.workshop.slopes import wall_run


def patterned_heights(wafer: Grating, pattern: Any) -> tuple[float, float]:
    """The bottom and the top of the layer to etch."""
    layer = wafer.layers[_index_of(wafer, pattern)]
    if not (isinstance(layer.bottom, float) and isinstance(layer.top, float) and layer.top > layer.bottom):
        raise InputError(
            f"The layer {pattern!r} must be a film with a flat bottom and top to be etched through. "
            "For a shallow etch into a half-space, split off a film and name that."
        )
    return layer.bottom, layer.top


def groove_heights(wafer: Grating, request: DesignRequest) -> tuple[float, float]:
    """The floor and the mouth of the grooves."""
    bottom, top = patterned_heights(wafer, request.pattern)
    return bottom if request.depth is None else top - request.depth, top


def search_terms(wafer: Grating, request: DesignRequest) -> tuple[Grating, DesignRequest]:
    """The wafer and the request with which to search for starts.

    Features are drawn at half height, so sloped walls need wider ones. A resonance may leak into a handle, so its start
    need not shut the orders that only tunnel there.
    """
    floor, mouth = groove_heights(wafer, request)
    drawn = replace(request, min_feature=request.min_feature + abs(wall_run(mouth - floor, request.wall_angle)))
    buffer = buffer_of(wafer, request)
    if request.quality is None or buffer is None:
        return wafer, drawn
    layers = [
        replace(layer, material=buffer.material) if _mean_top(layer) <= buffer.height else layer
        for layer in wafer.layers
    ]
    return replace(wafer, layers=tuple(layers)), drawn


class Buffer(NamedTuple):
    """What keeps the etched layer from its handle: its material, a height within it, and its index over the host's."""

    material: MaterialLike
    height: float
    index_ratio: float


def buffer_of(wafer: Grating, request: DesignRequest) -> Buffer | None:
    """The film or gap of lowest index beneath the etched layer, if the half-space below has a higher one."""
    layering = wafer.layout.layering
    k = wafer.wavenumber(request.omega)
    handle = layering.fillings[0]
    if not isinstance(handle, Medium) or handle == wafer.contents.medium("host"):
        return None
    bottom, _ = patterned_heights(wafer, request.pattern)
    found = []
    for faces, filling in zip(pairwise(layering.faces), layering.fillings[1:], strict=False):
        height = wafer.period * sum(face.start.imag for face in faces) / 2
        if height < bottom and isinstance(filling, Medium) and all(face.straight for face in faces):
            materials = (layer.material for layer in wafer.layers if wafer.contents.medium(layer.material) == filling)
            found.append(Buffer(next(materials, "host"), height, filling.fixed(k).index.real))
    lowest = min(found, key=lambda each: each.index_ratio, default=None)
    return lowest if lowest and lowest.index_ratio < handle.fixed(k).index.real else None


def tunnels(wafer: Grating, request: DesignRequest, along: float, lateral: float) -> bool:
    """Whether an order with this wavevector, times the period, is shut in a layer on its way to the handle."""
    buffer = buffer_of(wafer, request)
    return buffer is not None and math.hypot(along, lateral) > buffer.index_ratio * wafer.wavenumber(request.omega).real


def handle_notice(wafer: Grating, request: DesignRequest) -> str | None:
    """What to say at the start of a resonance's design on a handle."""
    if request.quality is None or request.pattern is None or buffer_of(wafer, request) is None:
        return None
    return (
        "The half-space below is a handle, which may open more orders than the film on it. The Q includes their leak."
    )


def _mean_top(layer: Layer) -> float:
    assert not isinstance(layer.top, Mapping)
    return math.inf if layer.top is None else layer.top.mean if isinstance(layer.top, Wave) else layer.top


def fill_layer(wafer: Grating, pattern: Any, fill: Any) -> int | None:
    """The index of the layer whose material fills the grooves, or None if that material is the host's."""
    _, top = patterned_heights(wafer, pattern)
    index = _lying_on(wafer, top) if fill is None else _named_fill(wafer, fill)
    medium = wafer.contents.medium
    filling = medium(fill_material(wafer, index))
    if filling == medium("host"):
        index = None
    if filling == medium(wafer.layers[_index_of(wafer, pattern)].material):
        same = "the host's own material" if index is None else f"the same material as {fill_text(wafer, index)}"
        raise InputError(
            f"The layer {pattern!r} is of {same}, so grooves filled with that would change nothing. "
            'Etch another layer, or give fill: the name of a layer of another material, or "host".'
        )
    return index


def fill_material(wafer: Grating, index: int | None) -> MaterialLike:
    return "host" if index is None else wafer.layers[index].material


def fill_text(wafer: Grating, index: int | None) -> str:
    """What messages call the fill."""
    return "the host" if index is None else layer_name(index + 1, wafer.layers[index].name)


def _index_of(wafer: Grating, name: Any, hint: str = "") -> int:
    names = [layer.name for layer in wafer.layers]
    if not isinstance(name, str) or name not in names:
        listed = ", ".join(map(repr, filter(None, names)))
        known = f"The names are {listed}." if listed else 'Give it a line name = "device".'
        raise InputError(f"No layer is named {shown(name)}. {known}{hint}")
    return names.index(name)


def _named_fill(wafer: Grating, fill: Any) -> int | None:
    if not (isinstance(fill, str) and fill == "host"):
        return _index_of(wafer, fill, ' fill takes the name of a layer, or "host".')
    if any(layer.name == "host" for layer in wafer.layers):
        raise InputError('A layer is named "host", so fill = "host" could mean either. Rename that layer.')
    return None


def _lying_on(wafer: Grating, height: float) -> int | None:
    """The index of the layer whose flat bottom is at this height. Without one, the host lies there."""

    def lies_there(layer: Layer) -> bool:
        bottom, top = layer.faces(wafer.period)
        if bottom is None or not bottom.straight or abs(bottom.start.imag - height / wafer.period) > MEET:
            return False
        return has_thickness(Band("", bottom, top, wafer.contents.medium(layer.material)))

    return next((index for index, layer in enumerate(wafer.layers) if lies_there(layer)), None)
