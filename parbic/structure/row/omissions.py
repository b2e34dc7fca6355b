"""The parts of a case that are not in the cell that is solved, and the warnings that name them."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from parbic.errors import ParbicWarning
from parbic.geometry.tracing import point
from parbic.structure.row.painted.cell import ON_BOUNDARY, Medium, Wall
from parbic.structure.row.painted.layering import Band, has_thickness, stacked
from parbic.structure.row.painted.painting import Body, Border, paint
from parbic.structure.row.painted.screens import ScreenLine

if TYPE_CHECKING:
    pass


def no_area(name: str) -> str:
    return f"{name} has no area, so it is left out. A thin plate needs a small thickness."


def no_length(name: str) -> str:
    return f"{name} has no length, so it is left out."


def hidden(screens: Sequence[ScreenLine], borders: Sequence[Border]) -> list[str]:
    """A sentence for each screen that lies wholly in walls, or on walls of its own kind."""
    shown = [border for border in borders if border.screen]
    middles = np.array([point(border.curve, 0.5) for border in shown], dtype=complex)
    lines = [ScreenLine("", np.array([b.curve.start, b.curve.end]), "hard") for b in shown]

    def shows(screen: ScreenLine) -> bool:
        # Screens in one line are joined into one border, whose middle lies on only one of them.
        own_middles = (screen.vertices[:-1] + screen.vertices[1:]) / 2
        on_a_border = any(line.holds(own_middles, ON_BOUNDARY).any() for line in lines)
        return on_a_border or bool(screen.holds(middles, ON_BOUNDARY).any())

    return [f"{screen.name} lies in or on a wall, so it is left out." for screen in screens if not shows(screen)]


def omitted(bands: Sequence[Band], bodies: Sequence[Body], host: Medium) -> list[str]:
    """A sentence for each layer with no thickness, each part that others cover, and each scatterer that is unseen."""
    found = [f"{band.name} has no thickness, so it is left out." for band in bands if not has_thickness(band)]
    if not bodies:
        return found
    present = list(filter(has_thickness, bands))
    neighbours = _neighbours(present, bodies)
    names = [band.name for band in present] + [body.name for body in bodies]
    covered = [name for name in names if name not in neighbours]
    found += [f"{name} is wholly covered by scatterers, so it is left out." for name in covered]
    if covered:
        # A scatterer that removes a whole layer has changed something, whatever is left around it.
        return found
    background = {"host": host} | {band.name: band.filling for band in present}
    for body in bodies:
        if all(name in background and _alike(background[name], body.filling) for name in neighbours[body.name]):
            found.append(f"{body.name} does not differ from what lies around it, so it is left out.")
    return found


def _alike(first: Medium | Wall, second: Medium | Wall) -> bool:
    """Whether no boundary lies between them. No wave reaches one between two walls."""
    return first == second or not (isinstance(first, Medium) or isinstance(second, Medium))


def _neighbours(bands: Sequence[Band], bodies: Sequence[Body]) -> dict[str, set[str]]:
    """For each part that shows, the parts that it borders on. The cell is painted with a medium for each part."""
    names = ["host", *(band.name for band in bands), *(body.name for body in bodies)]
    colours = {name: Medium(density=number) for number, name in enumerate(names, 1)}
    name_of: dict[Medium | Wall, str] = {colour: name for name, colour in colours.items()}
    layering = stacked([replace(band, filling=colours[band.name]) for band in bands], colours["host"])
    painting = paint(layering, [replace(body, filling=colours[body.name]) for body in bodies])
    neighbours = defaultdict(set)
    for border in painting.borders:
        neighbours[name_of[border.left]].add(name_of[border.right])
        neighbours[name_of[border.right]].add(name_of[border.left])
    return dict(neighbours)


def warn_of_omissions(left_out: Sequence[str], stacklevel: int = 3) -> None:
    """Give each sentence on a part that is left out as a warning. `stacklevel` counts from this function."""
    for sentence in left_out:
        warnings.warn(sentence, ParbicWarning, stacklevel=stacklevel)


def warn_of_omissions_along(name: str, values: Sequence[float], left_out: Sequence[Sequence[str]]) -> None:
    """The same for the rows at several values of a parameter, with one warning for each part."""
    places = defaultdict(list)
    for value, sentences in zip(values, left_out, strict=True):
        for sentence in sentences:
            places[sentence].append(value)
    for sentence, found in places.items():
        if len(found) == 1:
            where = f"At {name} = {found[0]:.10g}"
        else:
            where = f"At {len(found)} values of {name}, from {min(found):.10g} to {max(found):.10g}"
        warnings.warn(f"{where}, {sentence}", ParbicWarning, stacklevel=5)
