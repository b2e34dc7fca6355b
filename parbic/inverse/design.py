"""Design the cell so that the row has a BIC at a given frequency, and verify it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Unpack

import numpy as np

from parbic.analysis.modes import modes, phase_distance
from parbic.analysis.request import begin
from parbic.analysis.result import Progress
from parbic.analysis.verify import Verification, verify
from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.inverse import polish, topology
from parbic.inverse.attempt import advance
from parbic.inverse.brief import Algorithm, Brief, Symmetry, design_material, without_loss
from parbic.inverse.goal import Goal
from parbic.inverse.outcome import Design, picture
from parbic.inverse.robustness import etch_depths, etching_report
from parbic.inverse.starts import Start, starts
from parbic.inverse.state import Candidate, DesignState, Step
from parbic.parallel.team import Team
from parbic.parallel.threads import threads_for
from parbic.settings import Options
from parbic.structure.cell import HOST
from parbic.structure.features import Features, measure
from parbic.structure.grating import Grating

ATTEMPTS = 12
# When this many attempts stall within this factor of the best residual, they have found the best shape there is.
DEAD_ENDS, SAME_END = 4, 1.03
# One attempt keeps two ranks busy. Further pairs of ranks try other starts at the same time.
RANKS_PER_ATTEMPT = 2
# Where verification sees more radiation than this, the polish goes on with finer nodes.
CLEAN = 1e-9
# A prescribed β is met if the verified one is this close, or within its own error.
BETA_MET = 1e-6
# The Q that loss leaves is a figure of a few digits, and each digit costs a solve at complex ω.
LOSS_TOLERANCE = 1e-6
CURE = "It may help to lower min_feature, to enlarge the region, or to leave β and the starting mode free."
PAPER_CURE = "The level set alone cannot remove the last of it: that takes the polish."


@threads_for()
def design(
    grating: Grating,
    omega: float,
    *,
    near: complex | None = None,
    beta: float | None = None,
    angle: float | None = None,
    min_feature: float | None = None,
    region: tuple[float, float] | None = None,
    symmetry: Symmetry = "auto",
    algorithm: Algorithm = "polished",
    attempts: int = ATTEMPTS,
    etch: float | Iterable[float] = (),
    checkpoint: Callable[[DesignState], object] | None = None,
    resume: Iterable[DesignState] = (),
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Design:
    """Reshape the grating's one material until a mode at `omega` is a BIC. Lengths are in the grating's units.

    near: the β of the mode to start from. Without it, up to `attempts` modes and starting shapes are tried in turn.
    beta, angle: the β that the BIC must have, or the angle in degrees of the plane wave that meets it.
    min_feature: the thinnest wall, the narrowest gap and the smallest hole. The default is 0.02 periods.
    region: the width and height of the box around the start's centre that the material stays in. By default
        the user's start is tried in a box of 0.708 periods, and all else within 0.45 periods of the centre.
    symmetry: the mirror symmetries to keep. "x1" is x₁ → −x₁, and "auto" is those of the start.
    algorithm: "paper" runs the level set alone, which comes near a BIC but does not reach one.
    etch: depths by which to over- and under-etch the result, for a report on its tolerance.
    checkpoint: called after every step with a result to save, on one rank of those that made the step.
    resume: the latest checkpoint of each attempt of an earlier call with the same question.

    A design that falls short is returned too, as its best shape, with a `shortfall` and a warning.
    """
    grating, settings, team = begin(grating, comm, options)
    brief = Brief.checked(
        grating, omega, near, beta, angle, min_feature, region, symmetry=symmetry, algorithm=algorithm
    )
    if not isinstance(attempts, int | np.integer) or attempts < 1:
        raise InputError(f"attempts must be a whole number of at least 1, not {attempts!r}.")
    job = _Job(grating, brief, brief.goal(grating, settings), options, checkpoint, progress or (lambda *_: None))
    depths = etch_depths(etch, brief.min_feature)
    best, history = job.search(int(attempts), _matching(resume, grating, brief), team)
    result = job.conclude(best, history, team)
    if depths and result.verification:
        result = replace(result, etching=etching_report(result.verification.mode, depths, team, job.progress))
    if result.shortfall:
        warnings.warn(f"The design fell short. {result.shortfall}", ParbicWarning, stacklevel=3)
    return result


def _matching(resume: Iterable[DesignState], grating: Grating, brief: Brief) -> dict[int, DesignState]:
    given = list(resume)
    if not all(isinstance(state, DesignState) for state in given):
        raise InputError("resume takes the checkpoints that an earlier design made.")
    ours = sorted((s for s in given if s.grating == grating and s.brief == brief), key=lambda s: len(s.history))
    if given and not ours:
        what = "another structure" if given[0].grating != grating else f"another question, {given[0].brief}"
        raise InputError(f"The checkpoints belong to {what}. Repeat that request to resume it, or start afresh.")
    return {state.attempt: state for state in ours}


@dataclass(frozen=True)
class _Tried:
    state: DesignState
    verification: Verification | None = None
    features: Features | None = None
    shortfall: str | None = "The polish stalled."


@dataclass(frozen=True)
class _Job:
    start: Grating
    brief: Brief
    goal: Goal
    options: Options
    checkpoint: Callable[[DesignState], object] | None
    progress: Progress

    def search(self, attempts: int, saved: dict[int, DesignState], team: Team) -> tuple[_Tried, tuple[Step, ...]]:
        """The first attempt in order that succeeds, however many ran at once, or else the best one."""
        self.progress("Finding the modes of the start", 0, None)
        alone = self.brief.algorithm == "paper"
        queue = enumerate(islice(starts(self.start, self.brief, self.goal, team), 1 if alone else attempts), 1)
        tried: list[_Tried] = []
        while batch := list(islice(queue, max(1, team.size // RANKS_PER_ATTEMPT))):
            states = [saved.get(number) or self._fresh(number, start) for number, start in batch]
            for outcome in team.deal(self._attempt, states, "attempts"):
                tried.append(outcome)
                if outcome.shortfall is None:
                    return outcome, _history(tried)
            residuals = np.array([outcome.state.kept.residual for outcome in tried])
            if np.count_nonzero(residuals < SAME_END * residuals.min()) >= DEAD_ENDS:
                break
        if not (solved := [outcome for outcome in tried if outcome.state.history]):
            raise ConvergenceError("No starting shape has a mode at this frequency. A higher contrast would give one.")
        return min(solved, key=lambda outcome: outcome.state.kept.residual), _history(tried)

    def _fresh(self, number: int, start: Start) -> DesignState:
        current = Candidate(start.layout, start.beta, start.amplitudes)
        coefficients = start.level_set.coefficients
        return DesignState(
            self.start, self.goal.settings, self.brief, number, "topology", current, coefficients, topology.FIRST_STEP
        )

    def _attempt(self, state: DesignState, team: Team) -> _Tried:
        while True:
            for state in advance(state, self.goal, team):  # noqa: B020
                self._report(state, team)
            if state.stage == "stalled":
                return _Tried(state)
            outcome = self._judged(state, team)
            found = outcome.verification
            if (
                found is None
                or found.radiation <= max(CLEAN, 10 * found.mode.error)
                or state.level == polish.FINEST_LEVEL
            ):
                return outcome
            state = replace(state, stage="polish", level=state.level + 1, stride=polish.FIRST_REACH)

    def _report(self, state: DesignState, team: Team) -> None:
        if self.checkpoint is not None:
            save = self.checkpoint
            team.on_root(lambda: bool(save(state)))
        if state.history:
            step = state.history[-1]
            measure_name = "residual" if step.stage == "polish" else "distance to target"
            beta = f"{step.beta.real:.5f}" + (f"{step.beta.imag:+.5f}i" if step.stage == "topology" else "")
            line = f"Attempt {state.attempt}, {step.stage}: β = {beta}, {measure_name} {step.residual:.1e}"
            self.progress(f"{line}, {step.loops} loop{'s' * (step.loops > 1)}; step", len(state.history) - 1, None)

    def built(self, candidate: Candidate, like: Grating) -> Grating:
        cell = replace(candidate.layout.cell(self.goal.medium), origin=self.start.cell.origin)
        material = design_material(like)
        return like.with_cell(cell, ["host" if loop.filling == HOST else material for loop in cell.loops])

    def _judged(self, state: DesignState, team: Team) -> _Tried:
        """Solve the shape afresh, as it will be written, by both methods on finer nodes."""
        ideal, period = self.built(state.kept, without_loss(self.start)), self.start.period
        features = Features(*(period * size for size in vars(measure(ideal.cell)).values()))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ParbicWarning)
                found = verify(
                    ideal, self.brief.omega, state.kept.beta, progress=self.progress, comm=team, **self.options
                )
        except ConvergenceError as error:
            return _Tried(state, None, features, str(error))
        return team.on_root(lambda: _Tried(state, found, features, self._shortfall(found, features)))

    def _shortfall(self, found: Verification, features: Features) -> str | None:
        wanted = self.brief.beta
        if found.failure:
            return found.failure
        if found.kind != "bic":
            cure = PAPER_CURE if self.brief.algorithm == "paper" else CURE
            return f"The best shape's mode is {found.kind}, with radiation {found.radiation:.2g}. {cure}"
        if wanted is not None and phase_distance(found.beta, wanted) > max(BETA_MET, 10 * found.mode.error):
            return f"The BIC lies at β = {found.beta.real:.8g}, not at {wanted:.8g}."
        if features.smallest < self.brief.min_feature:
            return f"The smallest feature is {features.smallest:.4g}, below the {self.brief.min_feature:.4g} asked for."
        return None

    def conclude(self, best: _Tried, history: tuple[Step, ...], team: Team) -> Design:
        if best.features is None:
            best = self._judged(best.state, team)
        assert best.features is not None
        found, structure = best.verification, self.built(best.state.kept, self.start)
        with_loss = None
        if found and not structure.lossless:
            self.progress("Solving with the loss", 0, None)
            try:
                [with_loss] = modes(
                    structure, beta=found.beta.real, near=self.brief.omega, tolerance=LOSS_TOLERANCE, comm=team
                )
            except ConvergenceError as error:
                warnings.warn(f"With its loss, the design has no mode nearby. {error}", ParbicWarning, stacklevel=4)
        return Design(
            structure,
            self.goal.settings,
            start=self.start,
            brief=self.brief,
            verification=found,
            shortfall=best.shortfall,
            features=best.features,
            history=history,
            attempt=best.state.attempt,
            with_loss=with_loss,
            picture=picture(found.mode, team) if found else None,
        )


def _history(tried: list[_Tried]) -> tuple[Step, ...]:
    return tuple(step for outcome in tried for step in outcome.state.history)
