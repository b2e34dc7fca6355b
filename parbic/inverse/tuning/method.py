"""The tuning of a few variables as a method for the driver."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from parbic.errors import ConvergenceError, InputError
from parbic.inverse.goal import folded, is_standing
from parbic.inverse.judging import shortfall_of, without_warnings
from parbic.inverse.merging import with_power_law
from parbic.inverse.outcome import Design
from parbic.inverse.request import DesignRequest
from parbic.inverse.state import DesignStep
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.inverse.tuning.equations import Accuracy, Equations
from parbic.inverse.tuning.solver import Tuner
from parbic.inverse.tuning.starts import SEARCH_SETTINGS, Seed, StartSearch
from parbic.inverse.tuning.state import TuningState
from parbic.inverse.variables.mask import Mask
from parbic.parallel.team import Team
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.studies.modes import modes
from parbic.studies.verify import Verification, verify

# An attempt that ends below this residual is verified. The verification has the last word.
PROMISING = 1e-7
# A mode meets the request within these shares of its Q and of its frequency.
QUALITY_MET = 1e-4
OMEGA_MET = 1e-9
# At β = 0 or π the root in β is double: its error, and its radiation, are the square root of those of ω.
STANDING_TOLERANCE = 1e-5
STANDING_THRESHOLD = 1e-3


@dataclass(frozen=True, eq=False)
class Tuning:
    """`driver.Method` describes the members.

    Attributes:
        grating: the user's, with its loss.
        first: a start to try before those of the search.
        lacking: says how many more parameters the design needs, if it has too few.
    """

    grating: Grating
    request: DesignRequest
    settings: Settings
    options: Options
    progress: Progress
    first: Seed | None = None
    lacking: str | None = None

    @property
    def cure(self) -> str:
        if self.lacking:
            return self.lacking
        if self.request.limits_features:
            return "It may help to lower min_feature, to widen the bounds, or to vary one more parameter."
        if self.request.vary:
            return "It may help to widen the bounds, to vary one more parameter, or to allow more attempts."
        if self.request.pattern is not None:
            return "It may help to lower min_feature, to widen the range of the period, or to take a thicker layer."
        return "It may help to lower min_feature, to enlarge the region, or to allow more attempts."

    def starts(self, team: Team, note: Note, progress: Progress) -> Iterator[Seed]:
        searched = StartSearch(self.grating, self.request, team, progress, note).seeds()
        return chain([self.first], searched) if self.first else searched

    def start_of(self, saved: TuningState, start: Seed, team: Team) -> Seed:
        """A checkpoint does not say which family its mask is of, and another release may search in another order."""
        if not (isinstance(start.variables, Mask) and saved.history):
            return start
        grooves = len(saved.vector) - 2
        families = [replace(start.variables, grooves=grooves, ridge_first=first) for first in (False, True)]

        def miss(mask: Mask) -> float:
            equations = Equations(mask, replace(self.request, merged=False))
            vector = equations.vector_of(saved.vector, saved.beta)
            found = tried(lambda: equations.solve(vector, saved.k, None, Accuracy(SEARCH_SETTINGS, 0)))
            return math.inf if isinstance(found, Trouble) else abs(found.point.imprint.k - saved.k)

        return replace(start, variables=families[int(np.argmin(team.map(miss, families, "masks")))])

    def first_state(self, attempt: int, start: Seed) -> TuningState:
        return TuningState(self.grating, self.settings, self.request, attempt, start.vector, start.k, start.beta)

    def steps(self, start: Seed, state: TuningState, team: Team, note: Note) -> Iterator[TuningState]:
        if len(state.vector) != len(start.vector):
            raise InputError(f"The checkpoint of attempt {state.attempt} belongs to another start. Start afresh.")
        if state.finished:
            return
        tuner = Tuner(start.variables, self.request, self._for_steps, team, note)
        points = tuner.points(state.vector, state.k, state.beta)
        if state.history:
            # The attempt was resumed, so the history has the first point already.
            points = islice(points, 1, None)
        for point in points:
            mode = point.imprint
            vector = point.vector[:-1]
            loops = len(start.variables.grating(vector).scatterers)
            step = DesignStep(state.attempt, "polish", mode.beta, point.residual, loops, mode.nodes)
            state = replace(state, vector=vector, k=mode.k, beta=mode.beta.real, history=(*state.history, step))
            yield state
        yield replace(state, finished=True)

    @property
    def _for_steps(self) -> Settings:
        """A merged BIC needs derivatives in every solve, and of a row's methods only panels have exact ones."""
        is_left_free = (self.settings.method, self.settings.bem) == ("auto", "auto")
        takes_panels = self.request.merged and is_left_free and self.grating.lattice is None
        return replace(self.settings, method="layered") if takes_panels else self.settings

    def residual(self, state: TuningState) -> float:
        return state.history[-1].residual

    def is_promising(self, state: TuningState) -> bool:
        return bool(state.history) and self.residual(state) < PROMISING

    def reopened(self, state: TuningState, design: Design) -> None:
        """The steps have ended only after one more refinement confirmed them."""

    def is_exhausted(self, residuals: Sequence[float]) -> bool:
        return False

    def judged(self, start: Seed, state: TuningState, team: Team, note: Note) -> Design:
        """The mode is solved for complex ω at the real β, and is verified only if that meets the request."""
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
        )
        ideal = without_loss(design.grating, self.request.omega)
        beta = folded(state.beta)
        wavevector = (beta, self.request.lateral_in(ideal))
        try:
            with without_warnings():
                [mode] = modes(ideal, beta=wavevector, near=ideal.omega(state.k), comm=team, **self.options)
                if not self._meets_request(mode):
                    return replace(design, resonance=mode, shortfall=_miss_of(mode))
                if self.request.quality is not None or is_standing(beta):
                    design = replace(design, resonance=mode)
                verified = replace(design, verification=self._verified(mode, team))
        except ConvergenceError as error:
            note(Trouble.of(error))
            return replace(design, shortfall=str(error))
        # A resonance or a standing wave was found at its β already, and the verification's β is not the measure.
        wanted_beta = None if verified.resonance else beta
        judged = replace(verified, shortfall=team.on_root(lambda: shortfall_of(verified, wanted_beta)))
        if not self.request.merged or judged.shortfall:
            return judged
        self.progress("Measuring how Q falls away from the BIC", 0, None)
        return with_power_law(judged, mode, team)

    def _meets_request(self, mode: Mode) -> bool:
        omega = self.request.omega
        if abs(mode.omega.real - omega) > OMEGA_MET * omega + 3 * mode.error:
            return False
        if self.request.quality is None:
            return mode.kind == "bic"
        return abs((mode.quality_factor or 0) / self.request.quality - 1) <= QUALITY_MET

    def _verified(self, mode: Mode, team: Team) -> Verification:
        options = self.options.copy()
        guess = mode.beta
        if is_standing(guess.real):
            options["tolerance"] = max(self.settings.tolerance, STANDING_TOLERANCE)
            if self.request.quality is None:
                options["bic_threshold"] = max(self.settings.bic_threshold, STANDING_THRESHOLD)
        elif mode.group_velocity:
            # At real ω, a mode that decays in time decays along the row instead.
            decay = mode.omega.imag * mode.grating.period / mode.group_velocity
            guess -= 1j * float(np.clip(decay, -1, 1))
        near = (guess, mode.beta_lateral)
        found = verify(mode.grating, self.request.omega, near, progress=self.progress, comm=team, **options)
        if self.request.quality is None or not found.passed or found.kind != "leaky":
            return found
        # That the mode is no BIC is what was asked, and must not read like a failure.
        basis = found.verdict.partition(". ")[2]
        return replace(found, verdict=f"A resonance with Q = {mode.quality_factor:.6g}, as asked. {basis}")


def _miss_of(mode: Mode) -> str:
    quality = "" if mode.quality_factor is None else f" and Q = {mode.quality_factor:.3g}"
    return f"The best cell's mode lies at ω = {mode.omega.real:.8g}, with radiation {mode.radiation:.2g}{quality}."
