"""The layer that a mask is etched through, and what fills its grooves."""

from __future__ import annotations

from typing import Any

from parbic.errors import InputError
from parbic.geometry.tracing import MEET
from parbic.reading.values import shown
from parbic.structure.materials.given import MaterialLike
from parbic.structure.row.grating import Grating
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.painted.layering import Band, has_thickness


def patterned_heights(wafer: Grating, pattern: Any) -> tuple[float, float]:
    """The bottom and the top of the layer to etch."""
    layer = wafer.layers[_index_of(wafer, pattern)]
    if not (isinstance(layer.bottom, float) and isinstance(layer.top, float) and layer.top > layer.bottom):
        raise InputError(
            f"The layer {pattern!r} must be a film with a flat bottom and top to be etched through. "
            "For a shallow etch, split a layer in two and name the upper one."
        )
    return layer.bottom, layer.top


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
