"""What solids, viscous fluids and metals ask of a cell."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError, ParbicWarning
from parbic.geometry.tracing import box
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, Wall, is_solid
from parbic.structure.row.painted.layering import Layering
from parbic.structure.row.painted.painting import Border

SOLID_HALF_SPACE = (
    "a solid cannot be a half-space, since its two kinds of wave would both carry power away. Give it a bottom and "
    'a top, which makes it a plate, or make it "hard" or a fluid.'
)
# Rays cross a channel from this many places on each wall, and a curved wall is followed by this many chords.
RAYS = 33
CHORDS = 256
# The model errs by about the layer's thickness over the gap. Below this ratio that is over a tenth of the loss.
LAYERS_PER_CHANNEL = 10.0
# Two permittivities that cancel to this are equal and opposite.
CANCEL = 1e-9


def needs_panels(host: Medium, fillings: Sequence[Medium | Wall]) -> str:
    """Why whole loops cannot serve these media, as a clause for messages. Empty if they can."""
    media = [host, *(each for each in fillings if isinstance(each, Medium))]
    if host.dispersive:
        return "the host is dispersive"
    if any(isinstance(each, ImpedanceWall) for each in fillings):
        return "the cell has an impedance wall"
    if any(each.solid for each in media):
        return "the cell has an elastic solid"
    return "its walls have boundary layers" if any(each.viscous for each in media) else ""


def has_plate(borders: Sequence[Border], layering: Layering) -> bool:
    """Whether a solid runs the length of the row, as a layer or along a flat face, or there is no fluid at all."""
    along_a_face = any(border.flat and border.on_a_solid for border in borders)
    media = [each for border in borders for each in (border.left, border.right) if isinstance(each, Medium)]
    return along_a_face or any(map(is_solid, layering.fillings)) or (bool(media) and all(map(is_solid, media)))


def check_media(borders: Sequence[Border]) -> None:
    """Refuse a solid on an impedance wall."""
    for border in borders:
        if border.on_a_solid and any(isinstance(each, ImpedanceWall) for each in (border.left, border.right)):
            raise InputError(
                "A solid borders on an impedance wall, which says how a fluid moves but not how a solid is held. "
                'Put "hard", "soft" or a fluid between the two.'
            )


def check_screens(borders: Sequence[Border]) -> None:
    """Refuse a screen that is a layer in all but name, and one that touches a solid."""
    on_solids = {z for b in borders if any(map(_is_solid, (b.left, b.right))) for z in (b.start, b.end)}
    for border in (each for each in borders if each.screen):
        if border.endless:
            raise InputError(
                "A straight screen runs the whole length of the row, so it is a wall. Leave a gap in it, or give a "
                f'layer with material = "{border.screen}".'
            )
        if on_solids & {border.start, border.end}:
            raise InputError(
                "A screen touches an elastic solid, but a screen cannot move with it. Leave a gap, make the solid "
                '"hard", or give a thin rectangle of a solid in place of the screen.'
            )


def _is_solid(filling: Medium | Wall) -> bool:
    return isinstance(filling, Medium) and filling.solid


def check_surfaces(neighbours: Iterable[tuple[Medium | Wall, Medium | Wall]], k: complex) -> None:
    for first, second in neighbours:
        if not (isinstance(first, Medium) and isinstance(second, Medium)):
            continue
        if abs(1 + first.at(k)[1] / second.at(k)[1]) < CANCEL:
            raise InputError(
                "A metal's permittivity is minus its neighbour's, so in H polarisation their surface has modes of "
                "every wavelength, and there is no solution. Give the metal its loss, or move the frequency."
            )


def check_boundary_layers(
    media: Sequence[Medium], channel: float, k: complex, period: float, omega_per_k: float
) -> None:
    """The message is the same at every frequency, so that a sweep gives it once."""
    thickest = max(abs(medium.typical(k).viscous_layer) for medium in media)
    least = (LAYERS_PER_CHANNEL * thickest / channel) ** 2
    if abs(k) < least:
        warnings.warn(
            f"A gap or a bend of {channel * period:.3g} is too narrow for the model of thin boundary layers below "
            f"ω = {least * omega_per_k:.3g}, where it is less than {LAYERS_PER_CHANNEL:g} viscous layers wide. "
            "The error estimates do not include that.",
            ParbicWarning,
            stacklevel=4,
        )


def warn_of_bare_surfaces(media: Sequence[Medium]) -> None:
    if any(each.solid for each in media):
        message = 'Boundary layers form on "hard" walls only, so the viscosity causes no loss on the elastic solids.'
        warnings.warn(message, ParbicWarning, stacklevel=4)


def narrowest_channel(borders: Sequence[Border]) -> float:
    """The least width of fluid in front of a hard wall, or the least radius of a bend in one, in periods."""
    import shapely

    walls = [b if b.right == "hard" else b.turned() for b in borders if "hard" in (b.left, b.right)]
    screens = [b for b in borders if b.screen == "hard" and "hard" not in (b.left, b.right)]
    walls += [*screens, *(b.turned() for b in screens)]
    if not walls:
        return math.inf
    samples = [_sampled(wall) for wall in walls]
    starts, normals, curvatures, clearances = map(np.concatenate, zip(*samples, strict=True))
    tightest_bend = 1 / max(float(curvatures.max()), 1e-300)

    ends = np.stack([starts + clearances * normals, starts + normals], axis=1)
    rays = shapely.linestrings(ends.real, ends.imag)
    lines = _chords(borders)
    ray, line = shapely.STRtree(lines).query(rays, "intersects")
    hits = shapely.intersection(rays[ray], np.array(lines)[line])
    widths = shapely.distance(shapely.points(starts.real, starts.imag)[ray], hits)
    return float(widths.min(initial=tightest_bend))


class _WallSamples(NamedTuple):
    """Places on a wall, moved into cell 0. A ray starts `clearances` ahead, clear of the chords of its own wall."""

    points: Complex
    normals: Complex
    curvatures: Real
    clearances: Real


def _sampled(wall: Border) -> _WallSamples:
    s = (np.arange(RAYS) + 0.5) / RAYS
    points = wall.curve.at(s)
    velocity = wall.curve.velocity(s)
    speed = np.abs(velocity)
    curvatures = np.abs(np.angle(wall.curve.velocity(s + 1e-6) / velocity)) / (1e-6 * speed)
    clearances = 1e-9 + curvatures * (speed / CHORDS) ** 2
    return _WallSamples(points - np.rint(points.real), 1j * velocity / speed, curvatures, clearances)


def _chords(borders: Sequence[Border]) -> list[Any]:
    """Every border as a Shapely line, in each cell that a ray can reach."""
    import shapely

    lines = []
    for border in borders:
        points = border.curve.at(np.linspace(0, 1, 2 if border.curve.straight else CHORDS))
        bounds = box(border.curve)
        shifts = range(-math.ceil(bounds.right) - 2, 3 - math.floor(bounds.left))
        lines += [shapely.linestrings(points.real + shift, points.imag) for shift in shifts]
    return lines
