"""The design of a slab as a method for the driver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from parbic.errors import ConvergenceError, InputError
from parbic.inverse.judging import shortfall_of, without_warnings
from parbic.inverse.merging import with_power_law
from parbic.inverse.outcome import Design
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.equations import Equations, Level, decay_by_power, mode_near, problem_at
from parbic.inverse.slab.starts import Seed, StartSearch
from parbic.inverse.slab.tuner import MOST_REFINEMENTS, Tuner, confirming, leeway, rough_level
from parbic.inverse.state import DesignStep
from parbic.inverse.troubles import Note, Trouble
from parbic.inverse.tuning.state import TuningState
from parbic.parallel.team import Team
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.studies.modes import modes
from parbic.studies.verify import verify

# A mode meets the request within these shares of its Q and of its frequency, and a BIC has at least this Q.
QUALITY_MET = 1e-3
OMEGA_MET = 1e-6
LEAST_BIC_Q = 1e10


@dataclass(frozen=True, eq=False)
class SlabTuning:
    """`driver.Method` describes the members. `lacking` says how many more parameters it needs, if it has too few."""

    grating: Grating
    request: DesignRequest
    settings: Settings
    options: Options
    progress: Progress
    lacking: str | None = None

    @property
    def cure(self) -> str:
        if self.lacking:
            return self.lacking
        if self.request.vary:
            return "It may help to widen the bounds, to vary one more parameter, or to allow more attempts."
        return "It may help to lower min_feature, to widen the range of the period, or to allow more attempts."

    def starts(self, team: Team, note: Note, progress: Progress) -> Iterator[Seed]:
        return StartSearch(self.grating, self.request, self.settings, team, progress, note).seeds()

    def start_of(self, saved: TuningState, start: Seed, team: Team) -> Seed:
        return start

    def first_state(self, attempt: int, start: Seed) -> TuningState:
        beta = self._equations(start).situation(start.vector).fixed.real
        return TuningState(self.grating, self.settings, self.request, attempt, start.vector, start.k, beta)

    def _equations(self, start: Seed) -> Equations:
        return Equations(start.variables, self.request, start.power)

    def steps(self, start: Seed, state: TuningState, team: Team, note: Note) -> Iterator[TuningState]:
        if len(state.vector) != len(start.vector):
            raise InputError(f"The checkpoint of attempt {state.attempt} belongs to another start. Start afresh.")
        if state.finished:
            return
        loops = len(start.variables.grating(start.vector).scatterers)
        points = Tuner(self._equations(start), self.settings, team, note).points(state.vector, state.k)
        # If the attempt was resumed, its history has the first point already.
        for point in islice(points, 1 if state.history else 0, None):
            mode = point.imprint
            step = DesignStep(state.attempt, "polish", mode.beta, point.residual, loops, mode.nodes)
            state = replace(state, vector=point.vector, k=mode.k, beta=mode.beta.real, history=(*state.history, step))
            yield state
        yield replace(state, finished=True)

    def residual(self, state: TuningState) -> float:
        return state.history[-1].residual

    def is_promising(self, state: TuningState) -> bool:
        """Whether a finer discretisation has confirmed the cell as it stood."""
        if len(state.history) < 2:
            return False
        before, last = state.history[-2:]
        return last.nodes > before.nodes and last.residual < confirming(self.request, self.settings)

    def reopened(self, state: TuningState, design: Design) -> None:
        """The steps have ended only after one more refinement confirmed them."""

    def is_exhausted(self, residuals: Sequence[float]) -> bool:
        return False

    def judged(self, start: Seed, state: TuningState, team: Team, note: Note) -> Design:
        design = Design(
            start.variables.grating(state.vector),
            self.settings,
            start=self.grating,
            brief=self.request,
            verification=None,
            shortfall=None,
            features=start.variables.features(state.vector),
            history=state.history,
            attempt=state.attempt,
            cell=start.variables.name,
        )
        try:
            with without_warnings():
                judge = self._verified if self.is_promising(state) else self._as_it_stands
                return judge(design, self._equations(start), state, team)
        except ConvergenceError as error:
            note(Trouble.of(error))
            return replace(design, shortfall=str(error))

    def _as_it_stands(self, design: Design, equations: Equations, state: TuningState, team: Team) -> Design:
        ideal = equations.ideal(state.vector)
        posed, beta = equations.situation(state.vector)
        options = self.options.copy()
        options["tolerance"] = rough_level(self.settings).settings.tolerance
        [mode] = modes(ideal, beta=(beta.real, posed.lateral), near=ideal.omega(state.k), comm=team, **options)
        return replace(design, resonance=mode, shortfall=_miss_of(mode, merged=self.request.merged))

    def _verified(self, design: Design, equations: Equations, state: TuningState, team: Team) -> Design:
        ideal = equations.ideal(state.vector)
        posed, beta = equations.situation(state.vector)
        where = (beta.real, posed.lateral)
        near = ideal.omega(state.k)
        found = verify(ideal, beta=where, near=near, progress=self.progress, comm=team, **self.options)
        mode = found.mode
        design = replace(design, verification=found, resonance=mode)
        if self.request.quality is None:
            design = replace(design, finer_q=team.on_root(lambda: self._finer_quality(equations, state)))
        shortfall = team.on_root(lambda: shortfall_of(design, None) or self._miss(design, mode))
        if shortfall:
            return replace(design, shortfall=shortfall)
        if self.request.quality is not None:
            # That the mode is no BIC is what was asked, and must not read like a failure.
            verdict = f"A resonance with Q = {mode.quality_factor:.5g}, as asked. {found.verdict.partition('. ')[2]}"
            return replace(design, verification=replace(found, verdict=verdict))
        if not self.request.merged:
            return design
        self.progress("Measuring how Q falls away from the BIC", 0, None)
        return with_power_law(design, mode, team, ordinary=2 * equations.power)

    def _finer_quality(self, equations: Equations, state: TuningState) -> float:
        """The radiative Q on the discretisation that confirmed the cell, which is finer than any that changed it."""
        situation = equations.situation(state.vector)
        k = equations.wanted_k(situation)
        problems = (problem_at(situation, k, Level(self.settings, count, 1.0)) for count in range(MOST_REFINEMENTS + 1))
        problem = next(each for each in problems if sum(each.discretisation.counts) >= state.history[-1].nodes)
        decay = decay_by_power(mode_near(situation, problem, state.k))
        return k / (2 * decay) if decay else float("inf")

    def _miss(self, design: Design, mode: Mode) -> str | None:
        request = self.request
        slack = leeway(request, self.settings)
        if abs(mode.omega.real / request.omega - 1) > OMEGA_MET * slack:
            return _miss_of(mode)
        if request.quality is not None:
            share = abs((mode.quality_factor or 0) / request.quality - 1)
            return _miss_of(mode) if share > QUALITY_MET * slack or mode.quality_is_bound else None
        if (design.finer_q or 0) < LEAST_BIC_Q / slack**2:
            return f"On a finer discretisation the best cell's mode has Q = {design.finer_q:.3g}, too low for a BIC."
        return None


def _miss_of(mode: Mode, *, merged: bool = False) -> str:
    quality = "" if mode.quality_factor is None else f" and Q = {mode.quality_factor:.3g}"
    rise = " It is not shown to be merged." * merged
    return (
        f"The best cell's mode lies at ω = {mode.omega.real:.8g}, with radiation {mode.radiation:.2g}{quality}.{rise}"
    )
