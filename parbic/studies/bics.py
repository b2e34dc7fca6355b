"""Every bound state in the continuum within a range of frequency."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import positive
from parbic.results.arguments import begin, structure_of
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.mode import Mode
from parbic.results.quantities import Frequencies
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.patches import StandIn, patches_of
from parbic.roots.poles import partition
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.graph import indices_of
from parbic.studies.parts.frequency_range import HEADROOM
from parbic.studies.parts.route_survey import RouteSearch
from parbic.studies.parts.search_line import require_fit, search_line
from parbic.studies.parts.verdict import shorter_period_note
from parbic.tracking.confirmation import Bic, BicFinder, FoundBics
from parbic.tracking.joining import JoinedBands, join
from parbic.tracking.line import Line
from parbic.tracking.route import PathStop, Route, mirror_azimuths
from parbic.tracking.route_bands import MOST_SPEED, DarkBand
from parbic.tracking.stretches import DAMPED, Stretch, at_real_beta, suspects
from parbic.tracking.survey import Sample, sample_at
from parbic.tracking.walk import LONGEST_STEP
from parbic.waves.bloch import travelling_indices

# The first samples are at most this far apart in kL. A band that changes by less than FLAT over the zone could pass
# between them, but then it has a mode within FLAT of the real axis at β = 0 or π, and is followed from there.
STEP = 0.08
FLAT = 2 * STEP
# The searches only say where to look, so they run at this tolerance, and up to this Im β.
SURVEY_TOLERANCE = 1e-6
SURVEY_DEPTH = 0.8
# An interval is halved, up to HALVINGS times, while a weakly damped band ends in it, moves by more than LONGEST_LINK
# in β, or changes its field by more than the overlap STEADY_LINK.
HALVINGS = 3
LONGEST_LINK = 0.4
STEADY_LINK = 0.9
# The searches in ω are dealt out in pieces of this width in kL.
PIECE = 0.8
# On an oblique line, wavevectors are at most this far apart.
LINE_STEP = 0.2


@dataclass(frozen=True)
class Bics(Result, ModeSequence[Bic]):
    """A sequence of BICs by rising frequency.

    Attributes:
        high_q: the minima of radiation that are no BIC and have a Q of at least `min_q`, as complex ω at real β.
        doubts: why the search could not be confirmed. Empty if it was.
        frequencies: how many were sampled, or with an azimuth how many wavevectors.
        shorter_period: p if the cell repeats p times within its period, or does so to within 1 %. It is 1 if nothing
            varies along the row. What does not radiate in such a cell may be a guided mode, folded into the zone.
        beta_lateral: the fixed lateral wavenumber, times the period.
        azimuth: that of the line through Γ in degrees, or None if the search ran along the row or a slab's mirrors.
        stops: for a slab, the two ends of each line, with their `label`, `beta`, `beta_lateral` and `distance`.
        dark_bands: for a slab, the bands that a symmetry keeps from radiating all along a line.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> found = parbic.bics(discs, (5.1, 5.2))
        >>> found.complete, found[0].protected
        (True, True)
    """

    bics: tuple[Bic, ...]
    high_q: tuple[Mode, ...]
    doubts: tuple[str, ...]
    omega_range: tuple[float, ...]
    min_q: float
    frequencies: int
    shorter_period: int | None = None
    beta_lateral: float = 0.0
    azimuth: float | None = None
    stops: tuple[PathStop, ...] = ()
    dark_bands: tuple[DarkBand, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.doubts

    def _listed(self) -> tuple[Bic, ...]:
        return self.bics


@computing()
def bics(
    grating: Grating,
    omega: tuple[float, float] | None = None,
    *,
    wavelength: tuple[float | str, float | str] | None = None,
    frequency: tuple[float | str, float | str] | None = None,
    lateral: float | None = None,
    azimuth: float | None = None,
    min_q: float = 1000.0,
    samples: int | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Bics:
    """Find every bound state in the continuum in a range of frequency, as a zero of the radiation.

    Args:
        grating: the row or the slab.
        omega: the range (low, high) of angular frequency, in the units of the case.
        wavelength: in place of `omega`, the range (short, long): in the case's unit, or as texts like "1550nm".
        frequency: in place of `omega`, the range in cycles per unit time, or as texts like "4.5kHz".
        lateral: a fixed wavenumber along x₃, times the period.
        azimuth: search the line through Γ at this angle to the row, in degrees, as far as the edge of the zone.
            For a slab the default is each of its mirror lines, or else the x axis.
        min_q: the least Q at which a minimum that is no zero is listed in `high_q`.
        samples: at least this many frequencies, or wavevectors, to start from. It checks a result on a finer search.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The BICs by rising frequency.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [bic] = parbic.bics(discs, (3.2, 3.3))
        >>> print(f"{bic.omega.real:.6f} {bic.beta.real:.6f}")
        3.258749 2.601071
    """
    structure = structure_of(grating)
    line, degrees = search_line(structure, lateral, azimuth)
    asked = Frequencies.of(structure, omega, wavelength, frequency)
    posed, settings, team = begin(grating, comm, options, lateral=lateral)
    low, high = asked.range()
    min_q = positive("min_q", min_q)
    if samples is not None and (isinstance(samples, bool) or not isinstance(samples, int | np.integer) or samples < 2):
        raise InputError(f"samples must be a whole number of at least 2, not {samples!r}.")
    limits.SWEEP.check(samples or 0)
    result = Bics(posed.grating, settings, (), (), (), (low, high), min_q, 0, given=asked.given)
    result = replace(result, beta_lateral=line.lateral, azimuth=degrees)
    route = None
    if lattice := posed.lattice:
        azimuths = mirror_azimuths(posed.plane_symmetries()) if degrees is None else [degrees]
        route = Route.from_centre(lattice, azimuths or [0.0])
        result = replace(result, stops=route.stops)
    if not (posed.patterned and _fastest_index(posed, low, high)):
        return replace(result, shorter_period=None if posed.patterned or posed.empty else 1)
    require_fit(posed, line, low, settings, team)
    if route:
        on_route = RouteSearch(posed, settings, route, (low, high), min_q, team, progress)
        (found, dark_bands), count = on_route.from_scratch(samples or 2)
        result = replace(result, dark_bands=dark_bands, frequencies=count)
    else:
        search = _Search(posed, replace(settings, tolerance=SURVEY_TOLERANCE), line, (low, high), team, progress)
        leads = search.along_line(samples or 2) if line.oblique else search.along_row(samples or 2, min_q)
        found = BicFinder(posed, settings, line, (low, high), min_q).examine(leads.stretches, team, progress)
        found.doubts[:0] = leads.doubts
        result = replace(result, frequencies=leads.samples)
    warn_about(found, settings)
    if (repeats := posed.shorter_period()) and found.bics:
        warnings.warn(repeating_note(posed.grating, repeats), ParbicWarning, stacklevel=3)
    result = replace(result, bics=tuple(found.bics), high_q=tuple(found.high_q), doubts=tuple(found.doubts))
    return replace(result, shorter_period=repeats)


def repeating_note(grating: Grating, repeats: int) -> str:
    if not grating.lattice:
        return shorter_period_note(repeats)
    return (
        f"The cell is made of {repeats} smaller ones, to within 1 %. So what looks like a BIC or has a high Q may be "
        "an ordinary guided mode of those, folded into the zone."
    )


def _fastest_index(posed: OpenProblem, *omegas: float) -> float:
    """The largest index of a half-space in which waves travel. It is 0 in a duct, where no order is ever open."""
    indices = (index for omega in omegas for index in travelling_indices(indices_of(posed.half_spaces_at(omega))))
    return max([0.0, *(index.real for index in indices)])


def warn_about(found: FoundBics, settings: Settings) -> None:
    messages = [f"Some BICs may be missing. {found.doubts[0]}"] if found.doubts else []
    for bic in found.bics:
        error = max(bic.error / abs(bic.grating.omega(1)), bic.beta_error)
        if not bic.converged or error > 10 * settings.tolerance:
            messages.append(f"The BIC at ω = {bic.omega.real:.8g} has an error of {error:.1e}, above the tolerance.")
    for message in messages:
        warnings.warn(message, ParbicWarning, stacklevel=4)


class _Leads(NamedTuple):
    """Where to follow bands, why some may be missing, and how many samples were taken."""

    stretches: list[Stretch]
    doubts: list[str]
    samples: int


class _SearchBox(NamedTuple):
    """A box in kL at one position of the line. Its discretisation is made for the wavenumber `shortest`."""

    position: float
    patch: StandIn
    box: Box
    shortest: complex


@dataclass(frozen=True)
class _Search:
    posed: OpenProblem
    settings: Settings
    line: Line
    omega_range: tuple[float, float]
    team: Team
    progress: Progress | None

    def along_row(self, least: int, min_q: float) -> _Leads:
        """From a sweep in frequency, and from β = 0 and π, where a root in β would be double."""
        standing, doubts = self._weakly_damped({0.0: FLAT, math.pi: FLAT}, "standing waves")
        taken, joined = self._sweep(least, standing)
        for sample in taken:
            if not sample.complete:
                doubts.append(f"The modes at ω = {sample.place:.8g} could not all be found. {sample.failure}".strip())
        return _Leads(standing + suspects(taken, joined, min_q), doubts, len(taken))

    def along_line(self, least: int) -> _Leads:
        """Every band at evenly spaced wavevectors of an oblique line, to be followed as far as the next ones."""
        light_cone = _fastest_index(self.posed, *self.omega_range) * self.posed.wavenumber(self.omega_range[1]).real
        last = min(self.line.end, light_cone)
        positions = np.linspace(0, last, max(least, math.ceil(last / LINE_STEP) + 1)).tolist()
        spacing = positions[1]
        margins = {position: self._margin(position, spacing) for position in positions}
        found, doubts = self._weakly_damped(margins, "wavevectors")
        stretches = [replace(stretch, behind=spacing, ahead=spacing, flat=0.0) for stretch in found]
        return _Leads(stretches, doubts, len(positions))

    def _margin(self, position: float, spacing: float) -> float:
        """How far beyond the range in kL a band may lie at a sample, if it must be followed from there into the range.

        No band is faster than the waves of the fastest medium. Every point is within half the spacing of a sample, but
        a light line may part it from that one, and leave only the sample on its other side.
        """
        first, last = (self.posed.wavenumber(end).real for end in self.omega_range)
        indices = [medium.fixed(k).index for medium in self.posed.media for k in (first, last)]
        least_index = min([1.0, *(index.real for index in travelling_indices(tuple(indices)))])
        speed = 1 / max(least_index, 1 / MOST_SPEED)
        reach = speed * spacing
        beta, lateral = self.line.wavevector(position)
        for omega in self.omega_range:
            for index in travelling_indices(indices_of(self.posed.half_spaces_at(omega))):
                highest = math.ceil(index.real * last / math.tau) + 1
                light_lines = np.hypot(beta.real + math.tau * np.arange(-highest, highest + 1), lateral) / index.real
                if np.any((first - 2 * reach <= light_lines) & (light_lines <= last + 2 * reach)):
                    return reach
        return reach / 2

    def _weakly_damped(self, margins: Mapping[float, float], name: str) -> tuple[list[Stretch], list[str]]:
        """The bands at some positions that have an open order, and lie within each one's margin in kL of the range."""
        first, last = (self.posed.wavenumber(end).real for end in self.omega_range)
        pieces = []
        notes = []
        top = FLAT if self.posed.gains_at(*self.omega_range) else HEADROOM
        for position, margin in margins.items():
            beta, lateral = self.line.wavevector(position)
            # No order is open at nkL < |(β, C)|.
            threshold = math.hypot(beta.real, lateral) / _fastest_index(self.posed, *self.omega_range)
            start = max(first - margin, first / 2, threshold)
            end = last + margin
            ends = np.linspace(start, end, max(math.ceil((end - start) / PIECE), 0) + 1)
            for left, right in pairwise(ends.tolist()):
                region = Box(complex(left, -FLAT), complex(right, top))
                for patch in patches_of(self.posed.at_lateral(lateral), [region]):
                    clear = partition(patch.posed.media, patch.searched, right)
                    pieces += [_SearchBox(position, patch, box, k) for box, k in clear.boxes.items()]
                    notes.append(clear.note(self.posed.omega(1)))
        parts = self.team.deal(self._in_piece, pieces, name, counter(self.progress, name.capitalize(), len(pieces)))
        doubts = [*notes, *(doubt for _, doubt in parts)]
        return [stretch for found, _ in parts for stretch in found], list(filter(None, doubts))

    def _in_piece(self, piece: _SearchBox, team: Team) -> tuple[list[Stretch], str]:
        position, patch, box, shortest = piece
        left = box.low.real
        right = box.high.real
        low, high = (self.posed.omega(end).real for end in (left, right))
        doubt = f"The modes at {self.line.named(position)} from ω = {low:.6g} to {high:.6g} could not all be found."
        try:
            with computing():
                discretisation = patch.posed.discretise(shortest, self.settings).for_searching(FLAT)
                plane = Plane("k", self.line.wavevector(position).along, largest=patch.largest_disc)
                roots, complete = Eigenproblem(discretisation, plane, team).search(box)
        except FAILURES as error:  # One piece must not cost the others.
            return [], f"{doubt} {explain(error)}"
        # A mode on the border of two pieces is kept by both, and what is found twice is merged later.
        slack = 10 * SURVEY_TOLERANCE
        values = [r.value for r in roots if r.physical and left - slack <= r.value.real <= right + slack]
        stretches = [
            Stretch(k, self.line, position, 0j, LONGEST_STEP, 3 * LONGEST_STEP, FLAT) for k in values if k.imag >= -FLAT
        ]
        return stretches, "" if complete else doubt

    def _sweep(self, least: int, standing: Sequence[Stretch]) -> tuple[list[Sample], JoinedBands]:
        """Even samples, one between any two standing waves that they miss, and more where a band changes fast."""
        low, high = self.omega_range
        count = max(least, 3, math.ceil(self.posed.wavenumber(high).real * (1 - low / high) / STEP) + 1)
        even = np.linspace(low, high, count)
        marks = sorted(self.posed.omega(stretch.k).real for stretch in standing)
        spacing = even[1] - even[0]
        between = [(a + b) / 2 for a, b in pairwise(marks) if b - a < spacing and low < (a + b) / 2 < high]
        wanted = sorted({*even.tolist(), *between})
        taken: list[Sample] = []
        take = partial(sample_at, self.posed, self.settings, SURVEY_DEPTH)
        for _ in range(HALVINGS + 1):
            done = counter(self.progress, "Frequencies", len(taken) + len(wanted), len(taken))
            taken += self.team.deal(take, wanted, "frequencies", done)
            taken.sort(key=lambda sample: sample.place)
            joined = join(taken)
            wanted = [(a.place + b.place) / 2 for a, b in pairwise(taken) if not _resolved(a, b, joined)]
        return taken, joined


def _resolved(first: Sample, second: Sample, joined: JoinedBands) -> bool:
    for sample, links in ((first, joined.after), (second, joined.before)):
        for mode in sample.modes:
            link = links.get(mode)
            steady = link and link.unbroken and abs(link.step) <= LONGEST_LINK and link.overlap >= STEADY_LINK
            if not steady and abs(at_real_beta(mode).imag) <= DAMPED:
                return False
    return True
