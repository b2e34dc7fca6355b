"""The first stage: the level set follows the topological derivative of J = |β − target|².

For a free β the target is Re β, so that J = (Im β)². The method is that of Matsushima, Isakari, Takahashi and
Matsumoto, arXiv:2201.09533.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import InputError
from parbic.inverse.goal import Goal
from parbic.inverse.variables.level_set import SAMPLES, LevelSet, material_area, sample_points
from parbic.inverse.variables.loops import SymmetricLoops
from parbic.parallel.team import Team
from parbic.problem.fingerprint import is_same_mode
from parbic.problem.posing import shape_solver
from parbic.problem.shapes import ShapeMode, ShapeSolver
from parbic.structure.row.painted.cell import HOST

# Contouring moves β by about 1e-4, so this stage gains nothing from more digits than these.
TOLERANCE = 1e-5
FIRST_STEP = 0.15
SHORTEST_STEP = 0.002
LONGEST_STEP = 0.6
# Step lengths are tried in pairs, each this much shorter than the one before.
SHRINK = 0.55
# After a step that was taken, the next starts this much longer.
GROW = 1.35
# The material's share of a pixel is counted on so many points along each side.
SUBSAMPLES = 3
# In units of the tightest bend: a new part needs its own radius, and a gap of the smallest feature.
NO_ROOM = 3


@dataclass(frozen=True, eq=False)
class SolvedShape:
    """A shape and its mode.

    Attributes:
        amplitudes: the mode's fingerprint.
        coverage: the share of each sample's pixel that is material.
    """

    level_set: LevelSet
    layout: SymmetricLoops
    mode: ShapeMode
    amplitudes: Complex
    coverage: Real

    @property
    def beta(self) -> complex:
        return self.mode.beta


def solver_for(layout: SymmetricLoops, goal: Goal, team: Team) -> ShapeSolver:
    return shape_solver(layout.cell(goal.medium), goal.k, goal.settings_for(TOLERANCE), team)


def solved(
    level_set: LevelSet,
    layout: SymmetricLoops,
    goal: Goal,
    guess: complex,
    *,
    search: bool = False,
    coverage: Real | None = None,
) -> SolvedShape | None:
    """The mode that iteration reaches from the guess, or with `search` the nearest one."""
    try:
        solver = solver_for(layout, goal, Team.alone())
    except InputError:  # The curves cross, or need too many nodes.
        return None
    mode = solver.mode_near(goal.k, guess, search=search)
    if mode is None:
        return None
    if coverage is None:
        coverage = _coverage(layout, goal)
    return SolvedShape(level_set, layout, mode, mode.fingerprint(), coverage)


def descend(current: SolvedShape, goal: Goal, step: float, team: Team) -> tuple[SolvedShape, float] | None:
    """A better shape and the step length to try next, or None if no length gives one."""
    slopes, solid = _topological_derivative(current, goal, team)
    # Inside the material the derivative is that of removing it, so its sign is flipped.
    by_material = np.where(solid, -slopes, slopes)
    gradient = (np.conj(current.beta - goal.target(current.beta)) * by_material).real
    direction = LevelSet.through(gradient, current.level_set.region)

    def trial(length: float) -> SolvedShape | None:
        return _if_better(current, current.level_set.towards(direction, length), by_material, goal)

    while step > SHORTEST_STEP:
        lengths = (step, step * SHRINK)
        shapes = team.map(trial, lengths, "trial steps")
        better = [(shape, length) for shape, length in zip(shapes, lengths, strict=True) if shape]
        if better:
            best, length = min(better, key=lambda pair: goal.miss(pair[0].beta))
            return best, min(LONGEST_STEP, GROW * length)
        step *= SHRINK**2
    return None


def _if_better(current: SolvedShape, level_set: LevelSet, by_material: Complex, goal: Goal) -> SolvedShape | None:
    """The shape of a level set, if it has the same mode nearer to the target."""
    layout = level_set.layout(rigid=goal.rigid)
    if layout is None:
        return None
    try:
        coverage = _coverage(layout, goal)
    except InputError:  # The curves cross.
        return None
    pixel_area = 4 * layout.region.half_width * layout.region.half_height / SAMPLES**2
    guess = current.beta + pixel_area * np.sum((coverage - current.coverage) * by_material)
    trial = solved(level_set, layout, goal, guess, coverage=coverage)
    if trial and goal.miss(trial.beta) < goal.miss(current.beta) and is_same_mode(trial.amplitudes, current.amplitudes):
        return trial
    return None


def _coverage(layout: SymmetricLoops, goal: Goal) -> Real:
    points = sample_points(layout.region, SUBSAMPLES * SAMPLES)
    area = material_area(layout.cell(goal.medium))
    shapely.prepare(area)
    inside = shapely.contains_xy(area, points.real, points.imag)
    return inside.reshape(SAMPLES, SUBSAMPLES, SAMPLES, SUBSAMPLES).mean(axis=(1, 3))


def _topological_derivative(current: SolvedShape, goal: Goal, team: Team) -> tuple[Complex, Mask]:
    """D_T β at the sample points, and whether each is in the material. Only one of each mirror set is computed."""
    region = current.layout.region
    mode = current.mode
    first_row = SAMPLES // 2 if region.mirror_y else 0
    first_column = SAMPLES // 2 if region.mirror_x else 0
    samples = sample_points(region)[first_row:, first_column:]
    # Points beyond the region take the value at its rim, where the incoming series still converges.
    points = (samples * np.minimum(1, region.radius / np.abs(samples))).ravel()
    regions = team.map_blocks(mode.regions_at, points, "sample points")
    solid = np.isin(regions, [loop for loop in range(len(mode.cell.loops)) if mode.cell.filling(loop) != HOST])

    if goal.rigid:
        values = team.on_root(lambda: _of_rigid(mode, points, regions, solid, NO_ROOM * region.bend))
    else:
        # Each loop has the material on one side and the host on the other, so the two cost alike. A share that went
        # by the number of ranks would change the quadrature, and with it the design.
        in_material, in_host = team.map(
            lambda side: mode.by_disc(goal.medium, points[side], regions[side]), (solid, ~solid), "sides"
        )
        values = np.empty(len(points), dtype=complex)
        values[solid] = in_material
        values[~solid] = in_host

    computed = np.arange(samples.size).reshape(samples.shape)
    sources = np.pad(computed, [(first_row, 0), (first_column, 0)], mode="symmetric")
    return values[sources], solid[sources]


def _of_rigid(mode: ShapeMode, points: Complex, regions: Index, solid: Mask, reach: float) -> Complex:
    """A hole in a rigid part changes nothing, and a disc within `reach` of one would join it.

    So there the derivative is that of moving the nearest boundary, by which parts grow, split and vanish.
    """
    by_area, distances = mode.by_swelling(points)
    values = np.where(solid, -by_area, by_area)
    clear = ~solid & (distances > reach)
    values[clear] = mode.by_disc("hard", points[clear], regions[clear])
    return values
