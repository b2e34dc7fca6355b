"""One attempt at a free shape, step by step: topology, then the polish, and topology again where the polish stalls."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Literal

from parbic.inverse.descent import Descent, Patience, descend
from parbic.inverse.goal import Goal
from parbic.inverse.stages import polish, topology
from parbic.inverse.stages.polish import Polish, Polished
from parbic.inverse.stages.topology import SolvedShape
from parbic.inverse.state import Candidate, DesignState, DesignStep
from parbic.inverse.variables.level_set import LevelSet, material_area
from parbic.parallel.team import Team

# The polish converges quickly from this |β − target|. Going on with the level set only adds holes.
HAND_OVER = 0.01
# Contouring moves β by about this much, so a smaller |β − target| from the level set alone would be chance.
CONTOUR_NOISE = 1e-5
PATIENCE = Patience(steps=4, share=0.85, most=40)
# The paper's algorithm has no other stage to hand over to, so it goes on for as long as it gains at all.
PAPER_PATIENCE = Patience(steps=120, share=1.0, most=120)
# Each return to the level set first moves the outline outwards by this share of the tightest bend. Inwards cuts the
# walls that are pinned at their thinnest, and outwards closes such gaps.
RESEEDS = (0.0, -0.6, 0.6)
# From this residual on, every return is tried, even after one that did not help.
PROMISING = 0.05
# A residual that no step lowers counts as zero below this. Verification then has the last word.
POLISHED = 1e-7


def advance(state: DesignState, goal: Goal, team: Team) -> Iterator[DesignState]:
    """The state after each step, until it is "polished" or "stalled". Any of them can be passed in again."""
    while state.stage in ("topology", "polish"):
        stage = _topology if state.stage == "topology" else _polish
        for following in stage(state, goal, team):
            yield following
        state = following


def _topology(state: DesignState, goal: Goal, team: Team) -> Iterator[DesignState]:
    is_only_stage = state.brief.algorithm == "paper"
    enough = CONTOUR_NOISE if is_only_stage else HAND_OVER
    patience = PAPER_PATIENCE if is_only_stage else PATIENCE
    first = state.current
    level_set = LevelSet(state.level_set, first.layout.region)
    shape = team.on_root(lambda: topology.solved(level_set, first.layout, goal, first.beta))
    if shape and not _latest_residuals(state, "topology"):
        state = _after_topology(state, shape, state.stride, goal)
        yield state
    while shape:
        *earlier, miss = _latest_residuals(state, "topology")
        if miss < enough or patience.is_spent(earlier, miss):
            break
        better = topology.descend(shape, goal, state.stride, team)
        if better is None:
            break
        shape, stride = better
        state = _after_topology(state, shape, stride, goal)
        yield state
    if is_only_stage or not state.history:
        yield replace(state, stage="stalled")
    else:
        on_target = replace(state.current, beta=complex(goal.target(state.current.beta)))
        yield replace(state, stage="polish", current=on_target, stride=polish.FIRST_REACH, level=0)


def _after_topology(state: DesignState, shape: SolvedShape, stride: float, goal: Goal) -> DesignState:
    current = Candidate(shape.layout, shape.beta, shape.amplitudes)
    state = _logged(state, "topology", current, goal.miss(shape.beta), shape.mode.nodes)
    return replace(state, level_set=shape.level_set.coefficients, stride=stride)


def _polish(state: DesignState, goal: Goal, team: Team) -> Iterator[DesignState]:
    problem = Polish(goal, state.current.beta.real, team)
    first = problem.resolved(problem.assess(state.current.layout, state.current.amplitudes, state.level))
    logged = _latest_residuals(state, "polish")
    descent = Descent(first, state.stride, earlier=logged[:-1])
    if logged:
        # The attempt was resumed or reopened, so the history has this shape already.
        state = replace(state, current=_candidate(first, state), level=first.level)
    else:
        state = _after_polish(state, descent)
        yield state
    for _ in descend(problem, [descent]):
        descent.point = problem.resolved(descent.point)
        state = _after_polish(state, descent)
        yield state
    if state.current.residual < POLISHED:
        yield replace(state, stage="polished")
    else:
        yield team.on_root(lambda: _reseeded(state, goal))


def _candidate(shape: Polished, state: DesignState) -> Candidate:
    return Candidate(shape.layout, complex(state.current.beta.real), shape.amplitudes, shape.residual)


def _after_polish(state: DesignState, descent: Descent[Polished]) -> DesignState:
    shape = descent.point
    state = _logged(state, "polish", _candidate(shape, state), shape.residual, shape.nodes)
    return replace(state, stride=descent.trust, level=shape.level)


def _reseeded(state: DesignState, goal: Goal) -> DesignState:
    """The polish cannot open a hole or close a gap. A fresh level set around its shape can, in the widest region."""
    stalled = replace(state, stage="stalled")
    kept = state.kept
    in_vain = state.best is not None and state.current.residual > PATIENCE.share * state.best.residual
    if state.reseeds == len(RESEEDS) or (in_vain and kept.residual > PROMISING):
        return stalled
    region = kept.layout.region
    area = material_area(kept.layout.cell(goal.medium)).buffer(RESEEDS[state.reseeds] * region.bend)
    widest = state.brief.widest_region(state.grating.period, area)
    level_set = LevelSet.around(area, replace(region, half_width=widest.half_width, half_height=widest.half_height))
    redrawn = level_set.layout(rigid=goal.rigid)
    if redrawn is None:
        return stalled
    shape = topology.solved(level_set, redrawn, goal, kept.beta, search=True)
    if shape is None:
        return stalled
    return replace(
        state,
        stage="topology",
        current=Candidate(shape.layout, shape.beta, shape.amplitudes),
        level_set=level_set.coefficients,
        stride=2 * topology.FIRST_STEP,
        reseeds=state.reseeds + 1,
        best=kept,
    )


def _logged(
    state: DesignState, stage: Literal["topology", "polish"], current: Candidate, residual: float, nodes: int
) -> DesignState:
    step = DesignStep(state.attempt, stage, current.beta, residual, len(current.layout.curves), nodes)
    return replace(state, current=current, history=(*state.history, step))


def _latest_residuals(state: DesignState, stage: str) -> list[float]:
    """Those of the steps of this stage with which the history ends, the oldest first."""
    latest = takewhile(lambda step: step.stage == stage, reversed(state.history))
    return [step.residual for step in latest][::-1]
