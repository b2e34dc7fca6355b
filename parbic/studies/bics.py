"""Every bound state in the continuum within a range of frequency."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import positive
from parbic.results.arguments import begin, frequency_range, problem_in_beta
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.mode import Mode
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.roots.charts import Box, Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.patches import StandIn, patches_of
from parbic.roots.poles import partition
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.graph import indices_of
from parbic.studies.modes import HEADROOM
from parbic.studies.parts.verdict import shorter_period_note
from parbic.tracking.confirmation import Bic, BicFinder, FoundBics
from parbic.tracking.joining import JoinedBands, join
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


@dataclass(frozen=True)
class Bics(Result, ModeSequence[Bic]):
    """A sequence of BICs by rising frequency.

    Attributes:
        high_q: the minima of radiation that are no BIC and have a Q of at least `min_q`, as complex ω at real β.
        doubts: why the search could not be confirmed. Empty if it was.
        frequencies: how many were sampled.
        shorter_period: p if the cell repeats p times within its period, or does so to within 1 %. It is 1 if nothing
            varies along the row. What does not radiate in such a cell may be a guided mode, folded into the zone.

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

    @property
    def complete(self) -> bool:
        return not self.doubts

    def _listed(self) -> tuple[Bic, ...]:
        return self.bics


@computing()
def bics(
    grating: Grating,
    omega: tuple[float, float],
    *,
    min_q: float = 1000.0,
    samples: int | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Bics:
    """Find every bound state in the continuum in a range of frequency, as a zero of the radiation.

    Args:
        grating: the row.
        omega: the range (low, high) of angular frequency, in the units of the case.
        min_q: the least Q at which a minimum that is no zero is listed in `high_q`.
        samples: at least this many frequencies to start from, to check a result on a finer search.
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
    posed, settings, team = begin(grating, comm, options)
    low, high = frequency_range(posed, omega)
    min_q = positive("min_q", min_q)
    if samples is not None and (isinstance(samples, bool) or not isinstance(samples, int | np.integer) or samples < 2):
        raise InputError(f"samples must be a whole number of at least 2, not {samples!r}.")
    limits.SWEEP.check(samples or 0)
    if not (posed.patterned and _fastest_index(posed, low, high)):
        return Bics(
            posed.grating, settings, (), (), (), (low, high), min_q, 0, None if posed.patterned or posed.empty else 1
        )
    problem_in_beta(posed, low, settings, team)  # Refuses settings that do not fit this cell.
    search = _Search(posed, replace(settings, tolerance=SURVEY_TOLERANCE), team, progress)
    standing, doubts = search.standing(low, high)
    taken, joined = search.sweep(low, high, samples or 2, standing)
    for sample in taken:
        if not sample.complete:
            doubts.append(f"The modes at ω = {sample.omega:.8g} could not all be found. {sample.failure}".strip())
    stretches = standing + suspects(taken, joined, min_q)
    found = BicFinder(posed, settings, (low, high), min_q).examine(stretches, team, progress)
    found.doubts[:0] = doubts
    warn_about(found, settings)
    if (repeats := posed.shorter_period()) and found.bics:
        warnings.warn(shorter_period_note(repeats), ParbicWarning, stacklevel=3)
    return Bics(
        posed.grating,
        settings,
        tuple(found.bics),
        tuple(found.high_q),
        tuple(found.doubts),
        (low, high),
        min_q,
        len(taken),
        repeats,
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


@dataclass(frozen=True)
class _Search:
    posed: OpenProblem
    settings: Settings
    team: Team
    progress: Progress | None

    def standing(self, low: float, high: float) -> tuple[list[Stretch], list[str]]:
        """The bands that are weakly damped at β = 0 or π, where a root in β would be double."""
        first, last = (self.posed.wavenumber(end).real for end in (low, high))
        pieces = []
        notes = []
        top = FLAT if self.posed.gains_at(low, high) else HEADROOM
        for beta in (0.0, math.pi):
            # No order is open at nkL < β.
            start = max(first - FLAT, first / 2, beta / _fastest_index(self.posed, low, high))
            end = last + FLAT
            ends = np.linspace(start, end, max(math.ceil((end - start) / PIECE), 0) + 1)
            for left, right in pairwise(ends.tolist()):
                for patch in patches_of(self.posed, [Box(complex(left, -FLAT), complex(right, top))]):
                    clear = partition(patch.posed.media, patch.searched, right)
                    pieces += [(beta, patch, box, k) for box, k in clear.boxes.items()]
                    notes.append(clear.note(self.posed.omega(1)))
        done = counter(self.progress, "Standing waves", len(pieces))
        parts = self.team.deal(self._standing_in, pieces, "standing waves", done)
        return [stretch for found, _ in parts for stretch in found], list(
            filter(None, [*notes, *(doubt for _, doubt in parts)])
        )

    def _standing_in(self, piece: tuple[float, StandIn, Box, complex], team: Team) -> tuple[list[Stretch], str]:
        beta, patch, box, shortest = piece
        left = box.low.real
        right = box.high.real
        omegas = [self.posed.omega(end).real for end in (left, right)]
        doubt = f"The modes at β = {beta:.4g} from ω = {omegas[0]:.6g} to {omegas[1]:.6g} could not all be found."
        try:
            with computing():
                discretisation = patch.posed.discretise(shortest, self.settings).for_searching(FLAT)
                plane = Plane("k", complex(beta), largest=patch.largest_disc)
                roots, complete = Eigenproblem(discretisation, plane, team).search(box)
        except FAILURES as error:  # One piece must not cost the others.
            return [], f"{doubt} {explain(error)}"
        # A mode on the border of two pieces is kept by both, and what is found twice is merged later.
        slack = 10 * SURVEY_TOLERANCE
        values = [r.value for r in roots if r.physical and left - slack <= r.value.real <= right + slack]
        stretches = [Stretch(k, beta, 0j, LONGEST_STEP, 3 * LONGEST_STEP, FLAT) for k in values if k.imag >= -FLAT]
        return stretches, "" if complete else doubt

    def sweep(
        self, low: float, high: float, least: int, standing: Sequence[Stretch]
    ) -> tuple[list[Sample], JoinedBands]:
        """Even samples, one between any two standing waves that they miss, and more where a band changes fast."""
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
            taken.sort(key=lambda sample: sample.omega)
            joined = join(taken)
            wanted = [(a.omega + b.omega) / 2 for a, b in pairwise(taken) if not _resolved(a, b, joined)]
        return taken, joined


def _resolved(first: Sample, second: Sample, joined: JoinedBands) -> bool:
    for sample, links in ((first, joined.after), (second, joined.before)):
        for mode in sample.modes:
            link = links.get(mode)
            steady = link and link.unbroken and abs(link.step) <= LONGEST_LINK and link.overlap >= STEADY_LINK
            if not steady and abs(at_real_beta(mode).imag) <= DAMPED:
                return False
    return True
