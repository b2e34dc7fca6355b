"""What a band tells of a finite device: the Q of a patch, and the beam and the length that show a line.

Across N cells a mode's envelope is half a wave, which is made of the Bloch waves π/N to either side of its own. So it
takes their mean frequency and their mean decay. What the edges lose is known only in its order of magnitude.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple, cast

from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.results.mode import Mode
from parbic.structure.row.grating import Grating
from parbic.studies.modes import modes

# The band is first met no farther from the mode than for this many cells, so that no other band is nearer.
FIRST_CELLS = 64
# Its slope and curvature at the mode come from a step as for this many.
STEP_CELLS = 300
# A grating this many waists long catches 99.7 % of a beam.
WAISTS = 3.0


class _Beside(NamedTuple):
    """The band at a step to either side of a mode: its mean less the mode's ω, and half of its difference."""

    even: complex
    odd: complex
    error: float = 0.0
    decay_error: float = 0.0
    converged: bool = True


@dataclass(frozen=True)
class PatchMode:
    """`error` and `imaginary_error` hold the whole of what the edges are taken to lose."""

    omega: complex
    error: float
    imaginary_error: float
    converged: bool


@dataclass(frozen=True)
class Needs:
    """What shows a line at most of its height, in the case's unit of length. For a BIC both are infinite.

    waist: the least radius W of a Gaussian beam, at which its field falls to 1/e.
    length: the least length of the grating, or side of the patch, that catches this beam.
    """

    waist: float
    length: float


def _decaying(mode: Mode) -> complex:
    """Its ω. A high Q comes from the radiated power, and so is known better than Im ω is."""
    return complex(mode.omega.real, -mode.omega.real / (2 * (mode.quality_factor or math.inf)))


def _decay_error(mode: Mode) -> float:
    if not mode.linewidth:
        return 0.0
    return abs(_decaying(mode).imag) * (mode.linewidth_error or 0.0) / mode.linewidth


def _axes(posed: OpenProblem) -> list[complex]:
    """The wavevectors that add a phase of π along one lattice vector, and none along the other."""
    lattice = posed.lattice
    return [complex(math.pi)] if lattice is None else (lattice.reciprocal / 2).tolist()


def _beside(posed: OpenProblem, mode: Mode, step: complex, expected: _Beside, team: Team) -> _Beside:
    centre = complex(mode.beta.real, mode.beta_lateral)
    options = asdict(mode.settings)

    def found(sign: int) -> Mode:
        point = centre + sign * step
        guess = _decaying(mode) + expected.even + sign * expected.odd
        [nearest] = modes(cast(Grating, posed), beta=(point.real, point.imag), near=guess, comm=team, **options)
        return nearest

    ahead = found(1)
    # By reciprocity a band is even about the normal.
    behind = found(-1) if centre else ahead
    even = (_decaying(ahead) + _decaying(behind)) / 2 - _decaying(mode)
    odd = (_decaying(ahead) - _decaying(behind)) / 2
    decay_error = max(_decay_error(ahead), _decay_error(behind))
    return _Beside(even, odd, max(ahead.error, behind.error), decay_error, ahead.converged and behind.converged)


def _along(posed: OpenProblem, mode: Mode, axis: complex, counts: Sequence[int], team: Team) -> dict[int, _Beside]:
    """By the number of cells. Each step is predicted from the shorter one before it."""
    rungs = set(counts)
    if max(counts) < FIRST_CELLS:
        rungs.add(FIRST_CELLS)
    found: dict[int, _Beside] = {}
    last = _Beside(0j, 0j)
    last_count = max(rungs)
    for count in sorted(rungs, reverse=True):
        ratio = last_count / count
        last = _beside(posed, mode, axis / count, last._replace(even=last.even * ratio**2, odd=last.odd * ratio), team)
        last_count = count
        found[count] = last
    return found


def patch_modes(posed: OpenProblem, mode: Mode, counts: Sequence[int], team: Team) -> list[PatchMode]:
    """Estimates for so many cells along each lattice vector, from a mode of the endless structure. Collective.

    A wave that travels leaves in the time that it takes to cross, so it decays at the rate v/N. At the edge of a band,
    the envelope's own speed carries it to the ends, where it loses about the share π/N.
    """
    bands = [_along(posed, mode, axis, counts, team) for axis in _axes(posed)]
    patches = []
    for count in counts:
        steps = [band[count] for band in bands]
        shift = sum(step.even for step in steps)
        edges = sum(abs(step.odd.real) / math.pi + 2 * abs(step.even.real) / count for step in steps)
        omega = _decaying(mode) + shift - 1j * edges
        error = edges + mode.error + sum(step.error for step in steps)
        imaginary_error = edges + _decay_error(mode) + sum(step.decay_error for step in steps)
        converged = mode.converged and all(step.converged for step in steps)
        patches.append(PatchMode(omega, error, imaginary_error, converged))
    return patches


def needs_of(mode: Mode, team: Team, other_loss: float = 0.0) -> Needs | None:
    """The beam and the length that show a mode's line. None if no wave from above meets it. The call is collective.

    The beam's amplitudes fall to 1/e at that wavevector from its axis where the line has moved by its half width.
    It takes up to two more solves for a row, and four for a slab. `other_loss` is a 1/Q that the mode lacks.
    """
    if mode.angle is None:
        return None
    half_width = abs(_decaying(mode).imag)
    if mode.kind == "bic" or not half_width:
        return Needs(math.inf, math.inf)
    half_width += other_loss * mode.omega.real / 2
    posed = pose(mode.grating)
    widths = []
    for axis in _axes(posed):
        step = _beside(posed, mode, axis / STEP_CELLS, _Beside(0j, 0j), team)
        # The root s of |odd| s + |even| s² = half_width, in steps, is 1 over this.
        steps = (abs(step.odd) + math.sqrt(abs(step.odd) ** 2 + 4 * abs(step.even) * half_width)) / (2 * half_width)
        widths.append(2 * steps * STEP_CELLS / abs(axis))
    footprint = max(widths) * mode.grating.period
    cosine = math.cos(math.radians(mode.angle))
    # A tilted beam is narrower than its footprint, but a round one only in one direction.
    waist = footprint if mode.grating.lattice else footprint * cosine
    return Needs(waist, WAISTS * waist / cosine)
