"""Every mode at an angle of incidence within a range of frequency, or the one nearest a guess.

The range is cut into slices. At the wavevector of each cut a contour search counts the eigenvalues, and each one's band
is followed to its root in the two slices beside it. So a mode is looked for from both sides. A band may end on a light
line, so there is also a cut at every anomaly. Where two bands come to one root, or one is lost, the slices are divided.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from parbic.errors import ConvergenceError, InputError
from parbic.problem.channels import SIDES
from parbic.problem.open_problem import OpenProblem
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.roots.eigenproblem import CLOSE_GUESS, GUESS_BOX, Eigenproblem
from parbic.structure.row.painted.cell import HOST
from parbic.studies.parts import resonance_lines
from parbic.studies.parts.frequency_range import in_range
from parbic.tracking.at_angle import AtAngle, Place

# Across one slice the wavevector changes by at most this, and kL by at most the other.
SLICE_PHASE = 0.3
WIDEST_SLICE = 1.0
# A slice in doubt is cut into so many, and that so many times at most.
PARTS = 4
MOST_DIVISIONS = 2
# Bands are found and followed at the user's tolerance, kept within these. Each mode is then solved again.
FOLLOW_TOLERANCES = (1e-9, 1e-5)
NOT_FOLLOWED = "A band near ω = {:.6g} could not be followed to this angle, so a mode may be missing."
UNCONFIRMED = "The count of modes could not be confirmed, so some may be missing."


@dataclass(frozen=True)
class Found:
    """Modes, a sentence on each reason why some may be missing, and the last problem that was solved."""

    modes: list[Mode]
    doubts: list[str]
    problem: Eigenproblem


@dataclass
class _Roots:
    """The roots so far, with how many modes lie at each. Those within `blur` of each other are one."""

    blur: float
    copies: dict[Place, int] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    problems: list[Eigenproblem] = field(default_factory=list)

    def add(self, root: Place, copies: int) -> None:
        known = next((each for each in self.copies if self.same(each, root)), root)
        self.copies[known] = max(copies, self.copies.get(known, 0))

    def same(self, first: Place, second: Place) -> bool:
        return abs(first.omega - second.omega) <= self.blur / min(1, abs(1 - first.slope.real) + self.blur)


def every_mode(row: AtAngle, omegas: tuple[float, float], deepest: float) -> Found:
    """The modes with Re ω in a range, down to −Im kL = `deepest`, by rising frequency."""
    roots = _roots_in(row, omegas, deepest)
    low, high = omegas
    wanted = [
        root for root in roots.copies if -row.posed.wavenumber(root.omega).imag <= deepest + roots.blur / row.unit
    ]
    found = _settled(row, roots, wanted)
    inside = [mode for mode in found.modes if low <= mode.omega.real <= high]
    return replace(found, modes=sorted(inside, key=lambda mode: mode.omega.real))


def nearest_mode(row: AtAngle, guess: complex) -> Found:
    """Follow the band that is nearest at the guess's own wavevector. Unless that ends close by, search around."""
    root, doubt = _from_guess(_for_following(row), guess)
    distance = abs(root.omega - guess) / row.unit if root else math.inf
    if root and distance <= CLOSE_GUESS:
        return _one(row, _Roots(0, doubts=[doubt] if doubt else []), root)
    reach = min(distance, GUESS_BOX)
    omegas = within_data(row.posed, guess.real, -reach * row.unit), within_data(row.posed, guess.real, reach * row.unit)
    roots = _roots_in(row, omegas, reach + max(0, -row.posed.wavenumber(guess).imag))
    candidates = [*roots.copies, *([root] if root and distance <= math.sqrt(2) * GUESS_BOX else [])]
    if not candidates:
        cause = " ".join(dict.fromkeys(roots.doubts)) or f"There is none within {GUESS_BOX:g} of it in kL."
        raise ConvergenceError(
            f"No mode at this angle was found near the guess ω = {guess:.6g}. {cause} List the modes in a range, and "
            "start from one of them."
        )
    best = min(candidates, key=lambda each: abs(each.omega - guess))
    return _one(row, roots, best)


def _one(row: AtAngle, roots: _Roots, root: Place) -> Found:
    found = _settled(row, replace(roots, copies={root: 1}), [root])
    if not found.modes:
        raise ConvergenceError(" ".join(found.doubts))
    return found


def _from_guess(row: AtAngle, guess: complex) -> tuple[Place | None, str]:
    """The root of the band that is nearest at the guess's wavevector, and any doubt that it is the nearest."""
    try:
        start = row.search_at(guess.real).near(row.posed.wavenumber(guess))
    except ConvergenceError:  # A band may begin on a light line between this wavevector and its own.
        return None, ""
    omega = row.posed.omega(start.items[0].k)
    return row.team.on_root(lambda: row.alone().follow(guess.real, omega).root), start.note


def _for_following(row: AtAngle) -> AtAngle:
    if row.posed.lattice:
        return row
    return row.with_tolerance(float(np.clip(row.settings.tolerance, *FOLLOW_TOLERANCES)))


def _settled(row: AtAngle, roots: _Roots, wanted: Sequence[Place]) -> Found:
    modes: list[Mode] = []
    for root in wanted:
        more, found = row.settled(root, roots.copies[root])
        modes += more
        roots.problems.append(found.problem)
        if not found.complete:
            roots.doubts.append(found.note or UNCONFIRMED)
    return Found(modes, list(dict.fromkeys(roots.doubts)), roots.problems[-1])


def _roots_in(row: AtAngle, omegas: tuple[float, float], deepest: float) -> _Roots:
    row = _for_following(row)
    roots = _Roots(row.noise)
    cuts = _cuts(row, *omegas)
    pending = list(cuts)
    for divisions in range(MOST_DIVISIONS + 1):
        troubled = {x: near for x in pending if (near := _from_cut(row, x, _beside(cuts, x), deepest, roots))}
        if divisions == MOST_DIVISIONS:
            roots.doubts += map(NOT_FOLLOWED.format, troubled.values())
        slices = {part for x in troubled for part in pairwise(sorted({x, *_beside(cuts, x)}))}
        pending = sorted({x for ends in slices for x in np.linspace(*ends, PARTS + 1).tolist()})
        cuts = sorted({*cuts, *pending})
    return roots


def _beside(cuts: Sequence[float], x: float) -> tuple[float, float]:
    """The cuts on either side of this one, or itself at an end."""
    place = cuts.index(x)
    return cuts[max(place - 1, 0)], cuts[min(place + 1, len(cuts) - 1)]


def _from_cut(row: AtAngle, x: float, bounds: tuple[float, float], deepest: float, roots: _Roots) -> float | None:
    """Add the roots in the two slices at a cut. If one may be missing, return the frequency of its band."""
    grating = row.posed.grating
    side = SIDES.index(row.direction.side)
    turns = [_phase_between(row, x, end) for end in bounds]
    # No band is faster than a wave in the half-space or in the host, so across a slice kL moves by less than β.
    spread = max(1.0, 1 / min(medium.index.real for medium in row.posed.half_spaces_at(x)[side : side + 1] if medium))
    low = within_data(row.posed, bounds[0], -spread * turns[0] * row.unit)
    high = within_data(row.posed, bounds[1], spread * turns[1] * row.unit)
    found, note = in_range(row.search_at(x), (low, high), deepest + max(turns) / 2)
    roots.problems[:] = [found.problem]
    if not found.complete:
        roots.doubts.append(note or found.note or UNCONFIRMED)
    starts = [grating.omega(item.k) for item in found.items]
    endings = row.team.deal(lambda omega, _: row.alone().follow(x, omega, bounds), starts, "bands")
    troubled = None
    for start, (root, lost) in zip(starts, endings, strict=True):
        if root:
            pairs = zip(starts, endings, strict=True)
            arrivals = [other for other, ending in pairs if ending.root and roots.same(root, ending.root)]
            twins = sum(abs(other - start) <= roots.blur for other in arrivals)
            roots.add(root, twins)
            lost = twins < len(arrivals)
        troubled = start.real if lost else troubled
    return troubled


def _phase_between(row: AtAngle, first: float, second: float) -> float:
    ends = [row.direction.at(row.posed.grating, x) for x in (first, second)]
    return math.hypot(abs(ends[0].along - ends[1].along), ends[0].lateral - ends[1].lateral)


def _cuts(row: AtAngle, low: float, high: float) -> list[float]:
    """The ends, the anomalies, and enough between them."""
    marks = sorted({low, high, *anomalies(row.posed, row.direction, low, high)})
    cuts = {high}
    for start, end in pairwise(marks):
        count = math.ceil(max(_phase_between(row, start, end) / SLICE_PHASE, (end - start) / row.unit / WIDEST_SLICE))
        cuts.update(np.linspace(start, end, count, endpoint=False).tolist())
    return sorted(cuts)


def anomalies(posed: OpenProblem, direction: Direction, low: float, high: float) -> list[float]:
    """The frequencies at which an order of the wave itself grazes a half-space."""
    angles = np.array([direction.angle])
    source = posed.half_spaces[SIDES.index(direction.side)] or HOST
    found = resonance_lines.anomalies(posed, np.array([low, high]), angles, direction.azimuth, source)
    # Both half-spaces may have the same one.
    return [x for before, x in pairwise([low, *found.tolist()]) if not math.isclose(before, x)]


def within_data(posed: OpenProblem, omega: float, shift: float) -> float:
    """ω moved by the shift, or by as much of it as keeps it positive and within the materials' data."""
    shift = max(shift, -omega / 2)
    while omega + shift != omega:
        try:
            posed.wavenumber(omega + shift)
        except InputError:
            shift /= 2
        else:
            break
    return omega + shift
