"""The shapes and modes from which a free shape is tried, the most promising first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from parbic.arrays import Complex
from parbic.errors import ConvergenceError, InputError
from parbic.inverse.goal import Goal
from parbic.inverse.request import DesignRequest
from parbic.inverse.stages.topology import solver_for
from parbic.inverse.variables.level_set import LevelSet, material_area
from parbic.inverse.variables.loops import SymmetricLoops
from parbic.inverse.variables.region import CIRCLE_POINTS, DesignRegion
from parbic.parallel.team import Team
from parbic.problem.fingerprint import is_same_mode
from parbic.structure.row.grating import Grating

# Modes are looked for up to this Im β.
DEEPEST = 1.5
# The user's shape is tried first with up to this many modes, if they lie within USEFUL of their target.
OWN_MODES = 3
USEFUL = 1.0
# Ellipses as shares of the region's width and height, with the share of them that is hollow. Their sizes differ
# enough to put different bands at any one frequency.
OTHER_SHAPES = (
    (0.9, 0.9, 0.0),
    (0.77, 0.77, 0.0),
    (0.57, 0.57, 0.0),
    (0.45, 0.45, 0.0),
    (0.45, 0.9, 0.0),
    (0.65, 0.9, 0.0),
    (0.9, 0.55, 0.0),
    (0.9, 0.9, 0.5),
)
# A rigid ellipse holds few modes, so most of its starts are rings. They are slit above and below, to be resonators.
RIGID_SHAPES = (
    (0.9, 0.9, 0.0),
    (0.57, 0.57, 0.0),
    (0.45, 0.9, 0.0),
    (0.9, 0.9, 0.75),
    (0.9, 0.9, 0.5),
    (0.7, 0.7, 0.7),
    (0.55, 0.9, 0.6),
    (0.9, 0.55, 0.6),
)
# The width of those slits, as a share of the hollow's.
SLIT = 0.35
# Starts with the same mode tend to end in the same shape. Each one that has had its turn counts against the next like
# this much distance from the target.
REPEAT = 0.4
# Distances are compared to so many digits, so that the order does not depend on the number of ranks.
RANKING_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Start:
    """`amplitudes` are the mode's fingerprint."""

    level_set: LevelSet
    layout: SymmetricLoops
    beta: complex
    amplitudes: Complex


@dataclass(frozen=True, eq=False)
class _Shape:
    """`layout` is None if nothing of the shape keeps the rules."""

    level_set: LevelSet
    layout: SymmetricLoops | None

    @classmethod
    def around(cls, area: shapely.Geometry, region: DesignRegion, goal: Goal) -> _Shape:
        level_set = LevelSet.around(area, region)
        return cls(level_set, level_set.layout(rigid=goal.rigid))


def starts(grating: Grating, request: DesignRequest, goal: Goal, team: Team) -> Iterator[Start]:
    """With a guess there is one start. Other shapes are solved only when the user's has been used up."""
    area = material_area(grating.layout.cell)
    own_shape = team.on_root(lambda: _Shape.around(area, request.first_region(grating.period, area), goal))
    if request.near is not None:
        yield _guessed(own_shape, goal, request.near, team)
        return
    own = _ranked(_with_each_mode(own_shape, goal, team), goal)
    first = [start for start in own[:OWN_MODES] if goal.miss(start.beta) <= USEFUL]
    yield from first

    def of_ellipse(shares: tuple[float, float, float]) -> list[Start]:
        ellipse = _ellipse(request.widest_region(grating.period, area), *shares)
        if goal.rigid:
            ellipse = _slit(ellipse)
        shape = _Shape.around(ellipse, request.widest_region(grating.period, ellipse), goal)
        return _with_each_mode(shape, goal, Team.alone())

    remaining = [start for start in own if start not in first]
    for found in team.map(of_ellipse, RIGID_SHAPES if goal.rigid else OTHER_SHAPES, "starts"):
        remaining += found
    yield from _ranked(remaining, goal, first)


def _ranked(found: list[Start], goal: Goal, earlier: Sequence[Start] = ()) -> list[Start]:
    """The starts by their distance from the target, with those put back whose mode has had a turn."""
    order = list(earlier)
    waiting = list(found)

    def cost(start: Start) -> float:
        repeats = sum(_share_a_mode(start, other) for other in order)
        return round(goal.miss(start.beta), RANKING_DIGITS) + REPEAT * repeats

    while waiting:
        cheapest = min(waiting, key=cost)
        waiting.remove(cheapest)
        order.append(cheapest)
    return order[len(earlier) :]


def _share_a_mode(first: Start, second: Start) -> bool:
    # The mirror image at −β has its orders reversed.
    images = (first.amplitudes, first.amplitudes[::-1])
    return any(is_same_mode(image, second.amplitudes) for image in images)


def _guessed(shape: _Shape, goal: Goal, near: complex, team: Team) -> Start:
    if shape.layout is None:
        raise InputError(
            "Nothing of the start is left within the region at this min_feature. Enlarge the one or the other."
        )
    mode = solver_for(shape.layout, goal, team).nearest(near)
    if mode is None:
        raise ConvergenceError(
            f"The start, cut to the region, has no mode near β = {near:.6g}. Leave out the guess, and one is chosen."
        )
    return Start(shape.level_set, shape.layout, mode.beta, mode.fingerprint)


def _with_each_mode(shape: _Shape, goal: Goal, team: Team) -> list[Start]:
    if shape.layout is None:
        return []
    modes = solver_for(shape.layout, goal, team).modes(DEEPEST)
    return [Start(shape.level_set, shape.layout, mode.beta, mode.fingerprint) for mode in modes]


def _ellipse(region: DesignRegion, width: float, height: float, hollow: float) -> shapely.Geometry:
    angles = 2 * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS
    x = width * region.half_width * np.cos(angles)
    y = height * region.half_height * np.sin(angles)
    ring = np.column_stack([x, y])
    holes = [hollow * ring] if hollow else []
    return shapely.Polygon(ring, holes)


def _slit(ellipse: shapely.Polygon) -> shapely.Geometry:
    """A hollow one in two halves, and any other as it is."""
    if not ellipse.interiors:
        return ellipse
    left, _, right, _ = ellipse.interiors[0].bounds
    return ellipse.difference(shapely.box(SLIT * left, -1, SLIT * right, 1))
