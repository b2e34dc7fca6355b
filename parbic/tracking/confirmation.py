"""From suspect stretches of bands to BICs and high-Q modes, each with its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from parbic.arrays import Real
from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.problem.discretisation import Discretisation
from parbic.problem.fields import Protection
from parbic.problem.open_problem import OpenProblem
from parbic.problem.refinement import settle
from parbic.results.describing import describe
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.mode import Mode
from parbic.results.result import Progress, counter
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, one_near
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.tracking.line import Line
from parbic.tracking.minima import APART, APART_MINIMA, Minimum, descend, minima
from parbic.tracking.precision import for_following, for_zeros
from parbic.tracking.stretches import Stretch
from parbic.tracking.survey import Signature, facts_of
from parbic.tracking.walk import DARK, HARMLESS_DECAY, discretised_along, mode_at, walk

# A row's bands are followed at this tolerance whatever the user's: well below a BIC's default threshold, and cheap.
WALK_TOLERANCE = 1e-8
# That holds up to this decay in kL. A band that decays faster is far from any BIC.
WALK_DEPTH = 0.5
# On a finer discretisation a zero is looked for within this distance in β of the coarser one's.
BRACKET = 1e-3
# A slab's first discretisation is far coarser.
SLAB_BRACKET = 0.02
# Minima above zero are located less sharply than zeros. Two within this distance in β and in kL are the same.
SAME_MINIMUM = 5e-3
# A band can radiate less than the threshold all along. A zero is also below this share of the radiation around it.
CONTRAST = 1e-2
# With more nodes, solving for β costs far less than solving for ω.
MANY_NODES = 120
DARK_BAND = (
    "A whole band radiates too little to resolve, so its BICs cannot be listed as points. "
    "If the cell repeats within the period, give the shorter period."
)
DARK_LATERAL_BAND = (
    "A whole band radiates too little to resolve, as an odd band of sound does along a mirror line. "
    "Every point of it is a BIC, and only the one at Γ can be listed. Use bands to draw it."
)
# A zero at the end of an oblique line is first located to within this of it.
END_SLACK = 1e-6


@dataclass(frozen=True)
class Bic(Mode):
    """A mode at a zero of the radiation amplitudes. `error` is that of ω, and includes what `beta_error` does to it.

    beta_error: the error of β, or on a line through Γ that of the distance along it.
    symmetry: what forbids it to radiate. "mirror" is one across the row, "translation" a shift by a part of the period.
        A slab may have "rotation".
    """

    beta_error: float = 0.0
    symmetry: Protection = "none"

    @property
    def protected(self) -> bool:
        return self.symmetry != "none"

    @property
    def _beta_error(self) -> float:
        return self.beta_error


@dataclass
class FoundBics:
    """`doubts` are the reasons why something may be missing."""

    bics: list[Bic] = field(default_factory=list)
    high_q: list[Mode] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class BicFinder:
    """Finds what lies on stretches of bands, between two values of ω. With an infinite `min_q`, only the BICs."""

    posed: OpenProblem
    settings: Settings
    line: Line
    omega_range: tuple[float, float]
    min_q: float

    def examine(self, stretches: Sequence[Stretch], team: Team, progress: Progress | None) -> FoundBics:
        scans = team.deal(self._scan, stretches, "stretches", counter(progress, "Following bands", len(stretches)))
        distinct = _distinct([minimum for found, _ in scans for minimum in found], self.line)
        findings = FoundBics(doubts=[doubt for _, doubts in scans for doubt in doubts])
        for part in team.deal(self._confirm, distinct, "minima", counter(progress, "Refining", len(distinct))):
            findings.bics += part.bics
            findings.high_q += part.high_q
            findings.doubts += part.doubts
        for modes in (findings.bics, findings.high_q):
            modes.sort(key=lambda mode: (mode.omega.real, mode.beta.real))
        findings.doubts = list(dict.fromkeys(findings.doubts))
        return findings

    def _scan(self, stretch: Stretch, _: Team) -> tuple[list[Minimum], list[str]]:
        try:
            return self._minima_on(stretch)
        except FAILURES as error:  # One stretch must not cost the others.
            return [], [f"The band at {self._place(stretch.k, stretch.position)} failed. {explain(error)}"]

    @computing()
    def _minima_on(self, stretch: Stretch) -> tuple[list[Minimum], list[str]]:
        settings = for_following(self.posed, self.settings, WALK_TOLERANCE)
        coarse = discretised_along(self.line, self.posed, stretch.k, stretch.position, settings)
        coarse = coarse.for_searching(WALK_DEPTH)
        path = walk(coarse, stretch)
        if path is None:
            travels = self.line.oblique or abs(stretch.velocity.imag) < abs(stretch.velocity.real)
            missed = abs(stretch.k.imag) < HARMLESS_DECAY and travels
            return [], [f"The band at {self._place(stretch.k, stretch.position)} could not be followed."] * missed
        doubts = [f"A band was lost at {self._place(p.k, p.position)}." for p in path.lost if self._near(p)]
        if len(path.points) < 2:
            return [], doubts
        if max(point.leak for point in path.points) <= 10 * WALK_TOLERANCE:
            return self._on_dark_band([point for point in path.points if self._near(point)])
        found = [m for m in minima(coarse, path.points, self.min_q) if self._near(m.point) and not _is_at_centre(m)]
        doubts += [f"A minimum near {self._place(m.point.k, m.position)} was lost." for m in found if not m.converged]
        high = [m for m in found if m.deep or abs(m.point.k.imag) * self.min_q <= m.point.k.real]
        return [minimum for minimum in high if minimum.converged], doubts

    def _on_dark_band(self, points: Sequence[Signature]) -> tuple[list[Minimum], list[str]]:
        if self.line.cos or self.posed.lattice:
            return [], [DARK_BAND] * bool(points)
        # The band gives no contrast, so Γ is judged by the threshold alone.
        centres = [Minimum(point, 0.0, around=1.0) for point in points if self.line.is_edge(point.position)]
        return centres, [DARK_LATERAL_BAND] * bool(points)

    def _confirm(self, minimum: Minimum, _: Team) -> FoundBics:
        place = self._place(minimum.point.k, minimum.position)
        finder = replace(self, settings=for_zeros(self.posed, self.settings)) if minimum.deep else self
        try:
            bic = finder._refined(minimum, self.settings.tolerance)
        except FAILURES as error:
            return FoundBics(doubts=[f"The minimum at {place} could not be refined. {explain(error)}"])
        enough = self.posed.lattice and bic.error <= self.settings.tolerance * abs(self.posed.omega(1))
        bic = replace(bic, settings=self.settings, converged=bic.converged or bool(enough))
        low, high = self.omega_range
        if not low - bic.error <= bic.omega.real <= high + bic.error:
            return FoundBics()
        most = min(self.settings.bic_threshold, CONTRAST * minimum.around)
        real = self.posed.lossless or abs(bic.omega.imag) <= bic.error
        if bic.radiation <= most and real:
            if abs(bic.omega.imag) <= bic.error and not bic.quality_is_bound:
                bic = replace(bic, omega=complex(bic.omega.real), quality_factor=math.inf)
            return FoundBics(bics=[bic])
        undecided = real and bic.radiation - bic.radiation_error <= most
        doubts = [f"The minimum at {place} may be a zero. Tighten the tolerance to tell."] * undecided
        wanted = bic.radiation <= most or abs(bic.quality_factor or 0) >= self.min_q
        return FoundBics([], [Mode(**self._arguments(bic))] * wanted, doubts)

    @computing()
    def _refined(self, minimum: Minimum, asked: float) -> Bic:
        """A slab's zero is placed only to the tolerance that was `asked` for."""
        start = discretised_along(self.line, self.posed, minimum.point.k, minimum.position, self.settings)
        shift = 0.0
        beta_error = 0.0
        converged = True
        if minimum.deep and not self.line.is_edge(minimum.position):
            scale = self.settings.tolerance / asked if self.posed.lattice else 1.0
            settled = settle(
                start,
                lambda level, last: _again(level, last or minimum, first=last is None),
                lambda first, second: scale * _apart(first, second),
                lambda each: scale * each.spread,
            )
            minimum = settled.value
            converged = bool(settled.converged.all())
            shift, beta_error = (float(error / scale) for error in settled.error)
        along, lateral = self.line.wavevector(min(self.line.folded(minimum.position), self.line.end))
        beta = along.real
        posed = self.posed.at_lateral(lateral)
        k = minimum.point.k
        unit = abs(self.posed.omega(1))
        large_row = sum(start.counts) > MANY_NODES and not posed.lattice
        if large_row and minimum.deep and 0 < beta < math.pi and posed.lossless:
            # Solving for β costs a large cell far less than solving for ω. It serves if it confirms the same point.
            with suppress(ConvergenceError):
                mode, symmetry = self._described(posed, self._in_beta(posed, k.real, beta))
                miss = abs(mode.beta - beta) + mode.error
                if mode.kind == "bic" and mode.converged and miss <= self.settings.tolerance + beta_error:
                    error = (shift + abs(k.imag)) * unit
                    mode = replace(mode, beta=complex(beta), variable="omega", error=error, attenuation_db=None)
                    mode = replace(mode, converged=converged)
                    return Bic(**self._arguments(mode), beta_error=max(beta_error, miss), symmetry=symmetry)
        search = FrequencySearch.at_phase(posed, beta, self.settings, Team.alone())
        mode, symmetry = self._described(posed, search.near(k).items[0])
        mode = replace(mode, error=mode.error + shift * unit, converged=mode.converged and converged)
        return Bic(**self._arguments(mode), beta_error=beta_error, symmetry=symmetry)

    def _in_beta(self, posed: OpenProblem, k: float, guess: float) -> Eigenvalue:
        start = posed.discretise(k, self.settings)
        return one_near(Eigenproblem(start, Plane("beta", complex(k)), Team.alone()), guess).items[0]

    def _described(self, posed: OpenProblem, eigenvalue: Eigenvalue) -> tuple[Mode, Protection]:
        derivatives = eigenvalue.best.derivatives()
        mode = describe(posed, self.settings, eigenvalue, derivatives)
        return mode, posed.protection(derivatives.mode) if mode.kind == "bic" else "none"

    def _arguments(self, mode: Mode) -> dict[str, Any]:
        return facts_of(mode) | {"grating": self.posed.grating, "settings": self.settings}

    def _near(self, point: Signature) -> bool:
        """Within the range, or so close that refinement may bring it in."""
        low, high = self.omega_range
        margin = BRACKET * abs(self.posed.omega(1))
        on_line = self.line.folded(point.position) <= self.line.end + END_SLACK
        return on_line and low - margin <= self.posed.omega(point.k).real <= high + margin

    def _place(self, k: complex, position: float) -> str:
        return f"ω = {self.posed.omega(k).real:.6g}, {self.line.named(position)}"


def _is_at_centre(minimum: Minimum) -> bool:
    """Whether it is a slab's zero at Γ, which a search there gives with all its copies."""
    point = minimum.point
    return point.on_lattice and point.leak <= DARK and math.hypot(point.beta.real, point.lateral) <= APART_MINIMA


def _again(discretisation: Discretisation, minimum: Minimum, *, first: bool) -> Minimum:
    """The same minimum on another discretisation. If it is not found there, the old one with an infinite spread."""
    line = minimum.point.line
    # The bracket shrinks where it reaches across a light line.
    widest = [min(SLAB_BRACKET, minimum.position / 2)] if first and minimum.point.on_lattice else []
    for width in (*widest, BRACKET, BRACKET * 1e-2, 3 * APART):
        sides = [mode_at(discretisation, line, minimum.position + side, minimum.point.k) for side in (-width, width)]
        points = [point for point in sides if point is not None and point.same_orders(minimum.point)]
        found = descend(discretisation, points, minimum.position, minimum.around) if len(points) == 2 else None
        if found is not None and found.converged:
            return found
    return replace(minimum, spread=math.inf, converged=False)


def _apart(first: Minimum, second: Minimum) -> Real:
    lost = 0.0 if first.converged and second.converged else math.inf
    return np.array([abs(first.point.k - second.point.k), abs(first.position - second.position)]) + lost


def _distinct(found: Sequence[Minimum], line: Line) -> list[Minimum]:
    """Stretches overlap, and meet each minimum at ±β. The one seen against the brightest surroundings is kept."""

    def same(first: Minimum, second: Minimum) -> bool:
        phases = [line.folded(minimum.position) for minimum in (first, second)]
        apart = abs(phases[0] - phases[1])
        # Over this distance the amplitudes change by less than what is left of them.
        blur = sum(m.point.leak / m.around + m.spread for m in (first, second))
        slack = min(SAME_MINIMUM, 10 * APART + blur)
        return apart <= slack and abs(first.point.k - second.point.k) <= 2 * apart + 10 * APART

    kept: list[Minimum] = []
    for minimum in sorted(found, key=lambda minimum: (not line.is_edge(minimum.position), -minimum.around)):
        if not any(same(minimum, other) for other in kept):
            kept.append(minimum)
    return kept
