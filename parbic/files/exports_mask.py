"""The top view as a drawing, with what a mask's grid and its flatness change of the structure."""

from __future__ import annotations

import warnings
from itertools import combinations

import numpy as np

from parbic.errors import InputError, ParbicWarning
from parbic.files.exports_drawing import FilledPolygon, RowDrawing
from parbic.structure.materials.given import Material, as_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.layers import Wave, layer_name
from parbic.structure.row.workshop.slopes import at_half_height
from parbic.structure.row.workshop.top_view import (
    SAME_LENGTH,
    Strip,
    TopView,
    has_upright_walls,
    heights_of_edges,
    top_view,
)

# Heights are given to this many decimals of a period, so that the noise of double precision is not printed.
HEIGHT_DECIMALS = 9
# A message names no more than this many scatterers.
MOST_NAMED = 8
AT_HALF_HEIGHT = "Sloped walls are drawn where they stand at half their height."
NOT_AT_HALF_HEIGHT = "A design with --wall-angle has its mask at half height. --half-height draws that."


def mask(grating: Grating, cells: int, length: float, grid: float, *, half_height: bool = False) -> RowDrawing:
    """Each scatterer as a strip. Grooves are what a mask draws, so the host has a layer too."""
    upright = at_half_height(grating)
    slope_notes = [] if upright is grating else [AT_HALF_HEIGHT if half_height else NOT_AT_HALF_HEIGHT]
    grating = upright if half_height else grating
    view = top_view(grating, grid)
    if not view.strips:
        raise InputError("The cell has no scatterer, so there is nothing to see from above.")
    if length < grid / 2:
        raise InputError(
            f"length = {length:g} is less than the grid of {grid:g} can hold. Both are in the case's unit."
        )
    spans = _spans(grating, view)
    if not spans:
        raise InputError(f"Every scatterer is too narrow for the grid of {grid:g}. Give a finer grid.")
    _warn_of_lost_features(grating, view, grid)
    top = 1j * max(1, round(length / grid))
    outlines = [
        FilledPolygon(grid * np.array([left, right, right + top, left + top]), material)
        for material, own in spans.items()
        for left, right in own
    ]
    return RowDrawing(
        outlines=outlines,
        materials=list(spans),
        pitch=grid * view.pitch,
        cells=cells,
        # The ends of the strips are rounded too, by up to half a step.
        chord_error=grid * max(0.5, view.edge_error(cells)),
        length=length,
        grid=grid,
        drift=grid * view.drift(cells),
        notes=(
            _grid_note(grating, view, cells, grid),
            *_wall_notes(grating, view),
            *slope_notes,
            *_wave_notes(grating),
        ),
    )


def _spans(grating: Grating, view: TopView) -> dict[Material, list[list[int]]]:
    """For each material, its strips as [left, right] in steps. Those that overlap are joined."""
    spans: dict[Material, list[list[int]]] = {}
    for strip in sorted(view.strips, key=lambda strip: (strip.left, strip.right)):
        if strip.left == strip.right:
            continue
        material = as_material(strip.shape.material)
        own = spans.setdefault("host" if material == grating.host else material, [])
        if own and strip.left <= own[-1][1]:
            own[-1][1] = max(own[-1][1], strip.right)
        else:
            own.append([strip.left, strip.right])
    return spans


def _warn_of_lost_features(grating: Grating, view: TopView, grid: float) -> None:
    losses = []
    if vanished := [strip for strip in view.strips if strip.left == strip.right]:
        losses.append(f"leaves out {_named(grating, vanished)}")
    pairs = [*combinations(view.strips, 2), *((strip, strip) for strip in view.strips)]
    closed = [pair for pair in pairs if _gap_closes(view, *pair) or _gap_closes(view, *pair[::-1])]
    if closed:
        losses.append(f"closes a gap beside {_named(grating, [strip for pair in closed for strip in pair])}")
    if losses:
        message = f"The grid of {grid:g} is so coarse that the mask {' and '.join(losses)}. Give a finer grid."
        warnings.warn(message, ParbicWarning, stacklevel=4)


def _gap_closes(view: TopView, first: Strip, second: Strip) -> bool:
    """Whether the grid shuts the gap from the first strip to the next copy of the second on its right."""
    periods_away, true_gap = divmod(second.true_left - first.true_right + SAME_LENGTH, view.true_pitch)
    gap = second.left - first.right - periods_away * view.pitch
    return true_gap > 2 * SAME_LENGTH and gap <= 0


def _grid_note(grating: Grating, view: TopView, cells: int, grid: float) -> str:
    note = f"The edges lie on a grid of {grid:g}, and the pitch is {grid * view.pitch:.10g}."
    if abs(view.pitch - view.true_pitch) < SAME_LENGTH:
        return note
    note += f" The grid cannot hold the period of {grating.period:.10g}"
    if drift := grid * view.drift(cells):
        side = "right" if drift > 0 else "left"
        note += f", so the row drifts: its last cell stands {abs(drift):.4g} to the {side} of its true place"
    return note + ". A finer grid comes closer."


def _wall_notes(grating: Grating, view: TopView) -> list[str]:
    """At what height each wall that is not upright is drawn. Scatterers with the same heights share a note."""
    period = grating.period
    groups: dict[str, list[Strip]] = {}
    for strip in view.strips:
        if has_upright_walls(strip.shape, period):
            continue
        in_periods = np.round(np.array(heights_of_edges(strip.shape, period)) / period, HEIGHT_DECIMALS)
        # Adding zero turns −0 into 0.
        left, right = (f"x₂ = {height + 0.0:.6g}" for height in period * in_periods)
        where = left if left == right else f"{left} on the left and {right} on the right"
        groups.setdefault(where, []).append(strip)
    return [
        f"The walls of {_named(grating, strips)} are not upright. They are drawn where they reach furthest out, "
        f"at the height {where}."
        for where, strips in groups.items()
    ]


def _wave_notes(grating: Grating) -> list[str]:
    return [
        f"The wavy face of {layer_name(position, layer.name)} is not drawn."
        for position, layer in enumerate(grating.layers, 1)
        if any(isinstance(face, Wave) and any((*face.cos, *face.sin)) for face in (layer.bottom, layer.top))
    ]


def _named(grating: Grating, strips: list[Strip]) -> str:
    """Such as "scatterers 1, 3", by their positions in the case."""
    shapes = {id(strip.shape) for strip in strips}
    positions = [str(i) for i, shape in enumerate(grating.scatterers, 1) if id(shape) in shapes]
    noun = "scatterer" if len(positions) == 1 else "scatterers"
    rest = f" and {len(positions) - MOST_NAMED} more" if len(positions) > MOST_NAMED else ""
    return f"{noun} {', '.join(positions[:MOST_NAMED])}{rest}"
