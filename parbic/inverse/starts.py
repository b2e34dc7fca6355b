"""The shapes and modes from which a design is tried, the most promising first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from parbic.analysis.eigenvalues import strip
from parbic.errors import ConvergenceError, InputError
from parbic.inverse.brief import Brief
from parbic.inverse.goal import Goal
from parbic.inverse.layout import Layout
from parbic.inverse.level_set import LevelSet, material_area
from parbic.inverse.region import Region
from parbic.inverse.topology import TOLERANCE, miss
from parbic.parallel.team import Team
from parbic.periodic.charts import Plane
from parbic.periodic.eigenproblem import Eigenproblem
from parbic.structure.grating import Grating

# Modes are looked for up to this Im β.
DEEPEST = 1.5
# The user's shape is tried first with up to this many modes, if they lie within USEFUL of their target.
OWN_MODES, USEFUL = 3, 1.0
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
# Two modes closer than this are the same one of a ±β pair.
DISTINCT = 1e-3


@dataclass(frozen=True)
class Start:
    level_set: LevelSet
    layout: Layout
    beta: complex


def starts(grating: Grating, brief: Brief, goal: Goal, team: Team) -> Iterator[Start]:
    """With a guess there is one start. Other shapes are solved only when the user's has been used up."""
    area = material_area(grating.cell)
    own = _level_set(area, brief.first_region(grating.period, area))
    if brief.near is not None:
        yield _guessed(own, goal, brief.near, team)
        return
    ranked = _ranked(_with_modes(own, goal, team), goal)
    first = [start for start in ranked[:OWN_MODES] if miss(goal, start.beta) <= USEFUL]
    yield from first

    def other(shares: tuple[float, float, float]) -> list[Start]:
        ellipse = _ellipse(brief.widest_region(grating.period, area), *shares)
        return _with_modes(_level_set(ellipse, brief.widest_region(grating.period, ellipse)), goal, Team.alone())

    others = [start for found in team.map(other, OTHER_SHAPES, "starts") for start in found]
    yield from _ranked(ranked[len(first) :] + others, goal)


def _ranked(found: list[Start], goal: Goal) -> list[Start]:
    # Rounded, so that the order does not depend on the number of ranks.
    return sorted(found, key=lambda start: round(miss(goal, start.beta), 6))


def _level_set(area: shapely.Geometry, region: Region) -> tuple[LevelSet, Layout | None]:
    level_set = LevelSet.around(area, region)
    return level_set, level_set.layout()


def _problem(layout: Layout, goal: Goal, team: Team) -> Eigenproblem:
    return Eigenproblem(goal.discretise(layout, TOLERANCE), Plane("beta", goal.k), team)


def _guessed(shape: tuple[LevelSet, Layout | None], goal: Goal, near: complex, team: Team) -> Start:
    level_set, layout = shape
    if layout is None:
        raise InputError(
            "Nothing of the start is left within the region at this min_feature. Enlarge the one or the other."
        )
    located = _problem(layout, goal, team).nearest(near)
    if located is None:
        raise ConvergenceError(
            f"The start, cut to the region, has no mode near β = {near:.6g}. Leave out the guess, and one is chosen."
        )
    return Start(level_set, layout, located.value)


def _with_modes(shape: tuple[LevelSet, Layout | None], goal: Goal, team: Team) -> list[Start]:
    level_set, layout = shape
    if layout is None:
        return []
    betas: list[complex] = []
    for located in _problem(layout, goal, team).search(strip(goal.k, DEEPEST))[0]:
        if located.physical and all(abs(np.cos(located.value) - np.cos(beta)) > DISTINCT for beta in betas):
            betas.append(located.value)
    return [Start(level_set, layout, beta) for beta in betas]


def _ellipse(region: Region, width: float, height: float, hollow: float) -> shapely.Geometry:
    t = 2 * np.pi * np.arange(128) / 128
    ring = np.column_stack([width * region.half_width * np.cos(t), height * region.half_height * np.sin(t)])
    return shapely.Polygon(ring, [hollow * ring] if hollow else [])
