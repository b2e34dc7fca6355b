"""The level set and the polish as a method for the driver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from parbic.errors import ConvergenceError
from parbic.inverse.goal import is_standing
from parbic.inverse.judging import shortfall_of, without_warnings
from parbic.inverse.outcome import Design
from parbic.inverse.request import DesignRequest, design_material
from parbic.inverse.solves import phase_distance
from parbic.inverse.stages import polish, topology
from parbic.inverse.stages.attempt import advance
from parbic.inverse.stages.starts import Start, starts
from parbic.inverse.state import Candidate, DesignState
from parbic.inverse.troubles import Note, Trouble
from parbic.inverse.variables.seam import in_units
from parbic.parallel.team import Team
from parbic.results.result import Progress
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.painted.cell import HOST
from parbic.structure.row.variants import with_cell
from parbic.structure.row.workshop.features import measure
from parbic.studies.verify import Verification, verify

# When this many attempts stall within this factor of the best residual, they have found the best shape there is.
DEAD_ENDS = 4
SAME_END = 1.03
# Where verification sees more radiation than this, and more than its own error hides, the polish goes on.
CLEAN = 1e-9
CURE = "It may help to lower min_feature, to enlarge the region, or to leave β and the starting mode free."
PAPER_CURE = "The level set alone cannot remove the last of it: that takes the polish."


class Shaping:
    """`grating` is the user's, with its loss. `driver.Method` describes the members."""

    def __init__(
        self, grating: Grating, request: DesignRequest, settings: Settings, options: Options, progress: Progress
    ) -> None:
        self.request = request
        self.goal = request.goal(grating, settings)
        self.cure = PAPER_CURE if request.algorithm == "paper" else CURE
        self._grating = grating
        # Boundary layers keep the user's own row from floating.
        self._ideal = without_loss(grating, request.omega)
        self._options = options
        self._progress = progress

    def starts(self, team: Team, note: Note, progress: Progress) -> Iterator[Start]:
        progress("Finding the modes of the start", 0, None)
        return starts(self._ideal, self.request, self.goal, team)

    def start_of(self, saved: DesignState, start: Start, team: Team) -> Start:
        return start

    def first_state(self, attempt: int, start: Start) -> DesignState:
        return DesignState(
            self._grating,
            self.goal.settings,
            brief=self.request,
            attempt=attempt,
            stage="topology",
            current=Candidate(start.layout, start.beta, start.amplitudes),
            level_set=start.level_set.coefficients,
            stride=topology.FIRST_STEP,
        )

    def steps(self, start: Start, state: DesignState, team: Team, note: Note) -> Iterator[DesignState]:
        return advance(state, self.goal, team)

    def residual(self, state: DesignState) -> float:
        return state.kept.residual

    def is_promising(self, state: DesignState) -> bool:
        return state.stage == "polished"

    def is_exhausted(self, residuals: Sequence[float]) -> bool:
        return sum(residual < SAME_END * min(residuals) for residual in residuals) >= DEAD_ENDS

    def judged(self, start: Start, state: DesignState, team: Team, note: Note) -> Design:
        """The finite elements are left out, since they can take minutes on such shapes."""
        omega = self.request.omega
        ideal = self._built(state.kept, self._ideal)
        is_ideal = self._grating.lossless and not self._grating.dispersive
        design = Design(
            ideal if is_ideal else self._built(state.kept, self._grating),
            self.goal.settings,
            start=self._grating,
            brief=self.request,
            verification=None,
            shortfall=None,
            features=in_units(measure(ideal.layout.cell), ideal.period),
            history=state.history,
            attempt=state.attempt,
        )
        try:
            with without_warnings():
                found = verify(
                    ideal, omega, state.kept.beta, fem=False, progress=self._progress, comm=team, **self._options
                )
        except ConvergenceError as error:
            note(Trouble.of(error))
            return replace(design, shortfall=str(error))
        verified = replace(design, verification=found)
        return replace(verified, shortfall=team.on_root(lambda: shortfall_of(verified, self.request.beta)))

    def reopened(self, state: DesignState, design: Design) -> DesignState | None:
        if design.verification is None or state.level == polish.FINEST_LEVEL or self._is_clean(design.verification):
            return None
        return replace(state, stage="polish", level=state.level + 1, stride=polish.FIRST_REACH)

    def _is_clean(self, found: Verification) -> bool:
        """Whether finer nodes would gain nothing. At a band edge the shape's error shows in β, as its square root."""
        wanted = self.request.beta
        error = found.mode.error
        if wanted is not None and is_standing(wanted) and phase_distance(found.beta, wanted) > 3 * error:
            return False
        return found.radiation <= max(CLEAN, 10 * error)

    def _built(self, candidate: Candidate, like: Grating) -> Grating:
        """The shape in the place of the user's, and in the materials of `like`."""
        cell = replace(candidate.layout.cell(self.goal.medium), origin=self._ideal.layout.cell.origin)
        material = design_material(like)
        return with_cell(like, cell, ["host" if loop.filling == HOST else material for loop in cell.loops])
