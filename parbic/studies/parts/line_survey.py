"""The modes at one real wavevector of an oblique line, each with what it takes to recognise it at the next."""

from __future__ import annotations

from dataclasses import dataclass, replace

from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import describe
from parbic.results.failures import FAILURES, computing, explain
from parbic.roots.eigenvalues import Eigenvalue
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.studies.parts.frequency_range import in_range
from parbic.tracking.line import Line
from parbic.tracking.survey import Sample, SampledMode, Signature, facts_of
from parbic.tracking.walk import discretised_along, mode_at

# Fields and slopes only serve to join the modes, and are found to this tolerance.
JOINING_TOLERANCE = 1e-5
# The step of the difference that gives the slope. Both ends share their nodes, so only rounding enters it.
SLOPE_STEP = 1e-4


@dataclass(frozen=True)
class LineSurvey:
    """Finds every complex ω whose real part lies in a range, down to Im kL = −max_imag."""

    posed: OpenProblem
    settings: Settings
    line: Line
    omega_range: tuple[float, float]
    max_imag: float

    def sample_at(self, position: float, team: Team) -> Sample:
        """The modes by rising frequency, or the reason why they could not be found."""
        beta, lateral = self.line.wavevector(position)
        posed = self.posed.at_lateral(lateral)
        try:
            with computing():
                search = FrequencySearch.at_phase(posed, beta, self.settings, team)
                found, _ = in_range(search, self.omega_range, self.max_imag)
                modes = tuple(self._sampled(posed, position, item) for item in found.items)
        except FAILURES as error:  # What stops one wavevector must not cost the others.
            return Sample(position, (), False, explain(error))
        return Sample(position, modes, bool(found.complete))

    def _sampled(self, posed: OpenProblem, position: float, eigenvalue: Eigenvalue) -> SampledMode:
        derivatives = eigenvalue.best.derivatives()
        facts = facts_of(describe(posed, self.settings, eigenvalue, derivatives))
        # Γ may have a method of its own, whose fields do not compare with those of the rest of the line.
        rough = replace(self.settings, tolerance=JOINING_TOLERANCE)
        discretisation = discretised_along(self.line, posed, eigenvalue.k, position, rough)
        here = mode_at(discretisation, self.line, position, eigenvalue.k)
        ahead = here and mode_at(discretisation, self.line, position + SLOPE_STEP, here.k)
        if here is None or ahead is None:
            return SampledMode(facts, (Signature.of(derivatives.mode, self.line),), 0j)
        return SampledMode(facts, (here,), (ahead.k - here.k) / SLOPE_STEP)
