"""A slab's modes at the wavevectors of a route, and the BICs on its legs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import describe, protection_of
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.mode import Mode
from parbic.results.result import Progress, counter
from parbic.roots.eigenvalues import UNRESOLVED, Eigenvalue
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.structure.row.painted.graph import indices_of
from parbic.studies.parts.frequency_range import in_range
from parbic.tracking.confirmation import Bic, BicFinder, FoundBics
from parbic.tracking.line import ALONG_ROW
from parbic.tracking.minima import BESIDE_EDGE
from parbic.tracking.precision import SLAB_FOLLOWING, for_following
from parbic.tracking.route import SAME_PLACE, Leg, Route, named
from parbic.tracking.route_bands import MOST_SPEED, DarkBand, LegBands
from parbic.tracking.survey import Sample, SampledMode, Signature, facts_of
from parbic.waves.bloch import travelling_indices

# A search for BICs takes wavevectors at most this far apart, and modes down to this −Im kL.
SPACING = 0.3
DEPTH = 0.1


@dataclass(frozen=True)
class RouteSurvey:
    """Finds every complex ω whose real part lies in a range, down to Im kL = −max_imag.

    Unless they are `described`, its modes have no fact but their protection.
    """

    posed: OpenProblem
    settings: Settings
    omega_range: tuple[float, float]
    max_imag: float
    described: bool = True

    def sample_at(self, wavevector: complex, place: float, team: Team) -> Sample:
        """The modes by rising frequency, or the reason why they could not be found."""
        posed = self.posed.at_lateral(wavevector.imag)
        try:
            with computing():
                search = FrequencySearch.at_phase(posed, wavevector.real, self.settings, team)
                found, _ = in_range(search, self.omega_range, self.max_imag)
                modes = team.map(lambda item: self._sampled(posed, item), found.items, "modes")
        except FAILURES as error:  # What stops one wavevector must not cost the others.
            return Sample(place, (), False, explain(error))
        return Sample(place, tuple(modes), bool(found.complete))

    def _sampled(self, posed: OpenProblem, eigenvalue: Eigenvalue) -> SampledMode:
        best = eigenvalue.best
        if self.described:
            derivatives = best.derivatives()
            facts = facts_of(describe(posed, self.settings, eigenvalue, derivatives))
            return SampledMode(facts, (Signature.of(derivatives.mode, ALONG_ROW),), 0j)
        fields = best.problem.operator(eigenvalue.k).modes(best.bloch)
        field = fields[best.index % len(fields)]
        signature = Signature.of(field, ALONG_ROW)
        return SampledMode({"protection": protection_of(posed, self.settings, field, signature.leak)}, (signature,), 0j)


class RouteBics(NamedTuple):
    found: FoundBics
    dark_bands: tuple[DarkBand, ...]


@dataclass(frozen=True)
class RouteSearch:
    """Finds the BICs on a route between two values of ω, and the minima of radiation whose Q reaches `min_q`."""

    posed: OpenProblem
    settings: Settings
    route: Route
    omega_range: tuple[float, float]
    min_q: float
    team: Team
    progress: Progress | None

    def from_scratch(self, least: int) -> tuple[RouteBics, int]:
        """With the number of wavevectors that it took, which is at least so many to a leg."""
        positions = {leg: self._positions(leg, least) for leg in self.route.legs}
        spacing = max(each[1] for each in positions.values())
        wavevectors = list(dict.fromkeys(leg.point(position) for leg, own in positions.items() for position in own))
        fine = RouteSurvey(self.posed, self.settings, self._widened(spacing), DEPTH)
        coarse = replace(fine, settings=for_following(self.posed, self.settings, SLAB_FOLLOWING), described=False)

        def sample_at(wavevector: complex, team: Team) -> Sample:
            return (coarse if wavevector else fine).sample_at(wavevector, 0.0, team)

        done = counter(self.progress, "Wavevectors", len(wavevectors))
        taken = dict(zip(wavevectors, self.team.deal(sample_at, wavevectors, "wavevectors", done), strict=True))
        on_legs = [[replace(taken[leg.point(each)], place=each) for each in own] for leg, own in positions.items()]
        result = self._among(on_legs, taken[0j], coarse.settings.tolerance, examine=True)
        result.found.doubts[:0] = [
            f"The modes at {named(wavevector)} could not all be found. {sample.failure}".strip()
            for wavevector, sample in taken.items()
            if not sample.complete
        ]
        return result, len(taken)

    def between(self, samples: Sequence[Sample], *, examine: bool) -> RouteBics:
        """From described samples whose places are distances along the route, which begins at Γ."""
        on_legs = [
            [sample for sample in samples if leg.first.distance <= sample.place <= leg.last.distance]
            for leg in self.route.legs
        ]
        return self._among(on_legs, samples[0], self.settings.tolerance, examine)

    def _among(self, on_legs: list[list[Sample]], centre: Sample, tolerance: float, examine: bool) -> RouteBics:
        low, high = (self.posed.wavenumber(end).real for end in self.omega_range)
        found = self._at_centre(centre) if examine else FoundBics()
        dark: list[DarkBand] = []
        for leg, samples in zip(self.route.legs, on_legs, strict=True):
            bands = LegBands(leg, samples, tolerance, (low, high))
            dark += bands.dark(self.posed)
            if examine:
                finder = BicFinder(self.posed, self.settings, leg, self.omega_range, self.min_q)
                _add_new(found, finder.examine(bands.stretches(self.min_q), self.team, self.progress))
        for modes in (found.bics, found.high_q):
            modes.sort(key=lambda mode: (mode.omega.real, mode.beta.real, mode.beta_lateral))
        return RouteBics(found, tuple(dark))

    def _at_centre(self, centre: Sample) -> FoundBics:
        """Every mode at Γ is known already, each copy of a repeated one with a field of its own."""
        low, high = self.omega_range
        found = FoundBics()
        for facts in (mode.facts for mode in centre.modes):
            if facts["kind"] != "bic" or not low <= facts["omega"].real <= high:
                continue
            arguments: dict[str, Any] = facts | {"grating": self.posed.grating, "settings": self.settings}
            if facts["quality_factor"] == math.inf:
                arguments["omega"] = complex(facts["omega"].real)
                found.bics.append(Bic(**arguments, symmetry=facts["protection"] or "none"))
            else:
                found.high_q.append(Mode(**arguments))
        return found

    def _positions(self, leg: Leg, least: int) -> list[float]:
        """As far as an order is open."""
        half_spaces = [indices_of(self.posed.half_spaces_at(omega)) for omega in self.omega_range]
        densest = max(index.real for indices in half_spaces for index in travelling_indices(indices))
        last = min(leg.end, densest * self.posed.wavenumber(self.omega_range[1]).real)
        return np.linspace(0, last, max(least, 3, math.ceil(last / SPACING) + 1)).tolist()

    def _widened(self, spacing: float) -> tuple[float, float]:
        """So that a band in the range is seen at the nearest sample. None is faster than the fastest medium's waves."""
        low, high = self.omega_range
        ends = [self.posed.wavenumber(end).real for end in self.omega_range]
        indices = tuple(medium.fixed(k).index for medium in self.posed.media for k in ends)
        least_index = min([1.0, *(index.real for index in travelling_indices(indices))])
        margin = spacing / 2 / max(least_index, 1 / MOST_SPEED) * low / ends[0]
        covered = [table.omega_range for table in self.posed.tables]
        lowest = max([low / 2, low - margin, *(first for first, _ in covered)])
        return min(lowest, low), max(min([high + margin, *(last for _, last in covered)]), high)


def _add_new(found: FoundBics, more: FoundBics) -> None:
    """Legs share their stops. What lies at Γ and does not radiate is known from the sample there."""

    def is_known(mode: Mode, among: Sequence[Mode], blur: float) -> bool:
        here = complex(mode.beta.real, mode.beta_lateral)
        blur = min(UNRESOLVED * blur, BESIDE_EDGE) + SAME_PLACE
        if mode.kind == "guided" or (abs(here) <= blur and mode.kind == "bic"):
            return True
        return any(
            abs(complex(other.beta.real, other.beta_lateral) - here) <= blur
            and abs(other.omega - mode.omega) <= UNRESOLVED * (other.error + mode.error)
            for other in among
        )

    found.bics += [bic for bic in more.bics if not is_known(bic, found.bics, bic.beta_error)]
    found.high_q += [mode for mode in more.high_q if not is_known(mode, found.high_q, 0.0)]
    found.doubts += [doubt for doubt in more.doubts if doubt not in found.doubts]
