"""What the methods' solutions of one mode support, in numbers and in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from parbic.arrays import Real
from parbic.results.mode import Kind, Mode
from parbic.roots.eigenvalues import phase_distance

NAMES = {"scattering": "the scattering matrix", "periodic": "the periodised equation", "layered": "panels"}
NAMES |= {"vertical": "vertical modes", "fem": "finite elements"}
# Errors are estimates, and at the level of rounding only rough ones. A fault shows as more than this many of them.
MARGIN = 3.0
# Two different chains of sums and solves differ by this much in rounding alone.
CHAIN_NOISE = 1e-12
# The finite elements sample a mode's peak, which scales its amplitudes, to this share.
PEAK_SLACK = 1e-3
# On a soft wall the peak is a flux, which each method caps in its own way at a corner.
SOFT_PEAK_SLACK = 0.8


@dataclass(frozen=True, eq=False)
class Solution:
    """A mode by one method. Values are the second resolution's, and errors come from the first one's.

    amplitudes: |c_m| over the largest field on the boundaries, by (above or below, open order).
    nodes, truncations: of the two resolutions. The second is the finer, unless the settings fix it.
    omega: for a slab, where it is the unknown and `error` is its own.
    """

    method: str
    beta: complex
    error: float
    converged: bool
    amplitudes: Real
    amplitude_error: float
    nodes: tuple[int, ...]
    truncations: tuple[int, ...]
    omega: complex | None = None

    @property
    def radiation(self) -> float:
        return float(self.amplitudes.max(initial=0))


class Judgement(NamedTuple):
    kind: Kind
    radiation_bound: float
    failure: str | None
    verdict: str


def judge(
    mode: Mode,
    solutions: tuple[Solution, ...],
    fem: Solution | str,
    slepc_beta: complex | None,
    left_out: Mapping[str, str] | None = None,
) -> Judgement:
    """`mode` is the first solution's. `fem` is the finite elements' solution, or the reason why there is none.

    `left_out` holds that reason for each boundary method that has no solution.
    """
    threshold = mode.settings.bic_threshold
    is_open = mode.kind in ("bic", "leaky")
    most = max(solution.radiation + solution.amplitude_error for solution in solutions)
    least = min(solution.radiation - solution.amplitude_error for solution in solutions)
    conflicts = (_conflict(mode, *pair) for pair in combinations(solutions, 2))
    failure = (
        next(filter(None, conflicts), None)
        or _slepc_conflict(solutions[0], slepc_beta)
        or _fem_conflict(mode, solutions[0], fem)
        or _unconverged(solutions[0])
    )
    if is_open and not failure and least <= threshold < most:
        failure = (
            f"The radiation lies between {max(least, 0):.1e} and {most:.1e}, which does not decide whether it is "
            f"within the threshold of {threshold:g}. Use a finer tolerance or discretisation."
        )
    kind: Kind = mode.kind if not is_open else "bic" if most <= threshold and not failure else "leaky"
    if failure:
        finding = f"Not verified. {failure}"
    elif kind == "bic":
        finding = f"A bound state in the continuum: its radiation is at most {rounded_up(most)}"
        finding += f", within the threshold of {threshold:g}."
    elif kind == "leaky":
        finding = f"A leaky mode, not a BIC: its radiation is {solutions[0].radiation:.3g}"
        finding += f", above the threshold of {threshold:g}."
    else:
        finding = f"{'A guided' if kind == 'guided' else 'An evanescent'} mode: it has no open order to radiate into."
    basis = _boundary_basis(solutions, left_out or {}, alone=isinstance(fem, str), passed=failure is None)
    basis += _other_basis(mode, fem, slepc_beta, passed=failure is None)
    return Judgement(kind, most, failure, " ".join([finding, *basis]))


def with_shorter_period(kind: Kind, verdict: str, repeats: int, folded: bool) -> tuple[Kind, str]:
    """The judgement of a mode that does not radiate, in a cell that repeats or nearly repeats within its period."""
    if not folded:
        return kind, f"{verdict} {shorter_period_note(repeats)}"
    cause = "nothing varies along the row" if repeats == 1 else "the cell has a shorter period"
    basis = verdict.partition(". ")[2]
    return "guided", f"An ordinary guided mode folded into the zone, and no true BIC: {cause}. {basis}"


def shorter_period_note(repeats: int) -> str:
    return (
        f"A shift by 1/{repeats} of the period changes less than 1 % of the cell, so what looks like a BIC may be an "
        "ordinary guided mode of that shorter period, folded into the zone."
    )


def _conflict(mode: Mode, first: Solution, second: Solution) -> str | None:
    both = f"by {NAMES[first.method]} and by {NAMES[second.method]}"
    gap = phase_distance(first.beta, second.beta)
    allowed = MARGIN * (first.error + second.error) + CHAIN_NOISE
    if gap > allowed:
        return f"The methods disagree: {both}, their β differ by {gap:.1e}, and their errors allow {allowed:.1e}."
    # The amplitudes vary with β, so they cannot agree better than it is known.
    allowed += MARGIN * (first.amplitude_error + second.amplitude_error)
    if "layered" in (first.method, second.method) and _has_soft_corner(mode):
        allowed += SOFT_PEAK_SLACK * max(first.radiation, second.radiation)
    gap = float(np.abs(first.amplitudes - second.amplitudes).max(initial=0))
    if gap > allowed:
        return (
            f"The methods disagree: {both}, their radiation differs by {gap:.1e}, and their errors allow {allowed:.1e}."
        )
    return None


def _has_soft_corner(mode: Mode) -> bool:
    """Of a cell that floats, as one with two boundary methods does."""
    return any(loop.filling == "soft" and not loop.curve.smooth for loop in mode.grating.layout.cell.loops)


def _slepc_conflict(first: Solution, slepc_beta: complex | None) -> str | None:
    if slepc_beta is None:
        return None
    if math.isnan(slepc_beta.real):
        return "SLEPc finds no mode there."
    gap = phase_distance(first.beta, slepc_beta)
    allowed = 2 * MARGIN * first.error + CHAIN_NOISE
    return (
        f"SLEPc disagrees: its β differs by {gap:.1e}, and the error allows {allowed:.1e}." if gap > allowed else None
    )


def _fem_conflict(mode: Mode, first: Solution, fem: Solution | str) -> str | None:
    """The finite elements confirm a mode as far as their own error allows."""
    if isinstance(fem, str):
        return None
    gap = phase_distance(first.beta, fem.beta)
    allowed = MARGIN * (first.error + fem.error)
    if gap > allowed:
        return f"The finite elements disagree: their β differs by {gap:.1e}, and the errors allow {allowed:.1e}."
    # With both polarizations a conductor is painted hard, and is soft to E₃.
    soft = "hard" if mode.grating.polarization == "both" else "soft"
    slack = SOFT_PEAK_SLACK if soft in mode.grating.contents.fillings else PEAK_SLACK
    allowed += MARGIN * (first.amplitude_error + fem.amplitude_error)
    radiation = max(first.radiation, fem.radiation)
    checks = [("radiation differs", abs(first.radiation - fem.radiation), allowed + slack * radiation)]
    if slack == SOFT_PEAK_SLACK:
        checks.append(
            ("amplitudes differ, at one scale,", _gap_at_one_scale(first, fem), allowed + PEAK_SLACK * radiation)
        )
    for what, gap, most in checks:
        if gap > most:
            return f"The finite elements disagree: their {what} by {gap:.1e}, and the errors allow {most:.1e}."
    return None


def _gap_at_one_scale(first: Solution, second: Solution) -> float:
    """The amplitudes' largest difference once both have the smaller radiation, which no peak enters.

    Each side's are sorted, since at β = 0 and π two methods may number the orders in opposite senses.
    """
    least = min(first.radiation, second.radiation)
    if not least:
        return 0.0
    one, other = (np.sort(each.amplitudes) / each.radiation for each in (first, second))
    return least * float(np.abs(one - other).max())


def _unconverged(reported: Solution) -> str | None:
    """The other methods need not reach the tolerance. Their errors are allowed for in the comparison and the bound."""
    if reported.converged:
        return None
    return f"By {NAMES[reported.method]}, β did not converge to the tolerance: its error is {reported.error:.1e}."


def _boundary_basis(
    solutions: tuple[Solution, ...], left_out: Mapping[str, str], *, alone: bool, passed: bool
) -> list[str]:
    """What the finding rests on. `alone` says that no finite elements stand beside the boundary methods."""
    first, *others = solutions
    reasons = ", and ".join(dict.fromkeys(left_out.values()))
    if not others:
        only = f"Only one method applies, because {reasons}: this rests on {NAMES[first.method]} alone"
        return [f"{only}, at two resolutions."] if alone else []
    sentences = []
    if passed:
        gap = max(phase_distance(one.beta, other.beta) for one, other in combinations(solutions, 2))
        who, most = ("Both methods", "") if len(others) == 1 else ("All three boundary methods", "at most ")
        sentences.append(f"{who} find this, each at two resolutions, and their β differ by {most}{gap:.1e}.")
        for check in others:
            if not check.converged:
                sentences.append(f"The check by {NAMES[check.method]} reaches only {check.error:.1e}.")
    sentences += [f"There is no check by {NAMES[method]}, because {reason}." for method, reason in left_out.items()]
    return sentences


def _other_basis(mode: Mode, fem: Solution | str, slepc_beta: complex | None, *, passed: bool) -> list[str]:
    """What the finite elements and SLEPc add to that."""
    sentences = []
    if isinstance(fem, str):
        sentences.append(fem)
    elif passed:
        gap = phase_distance(mode.beta, fem.beta)
        sentences.append(f"The finite elements' β differs by {gap:.1e}, and their own error is {fem.error:.1e}.")
    if slepc_beta is None:
        sentences.append("SLEPc is not available, so it was not asked.")
    elif passed:
        sentences.append(f"SLEPc's β differs by {phase_distance(mode.beta, slepc_beta):.1e}.")
    return sentences


def rounded_up(bound: float) -> str:
    """Two digits that are still a bound."""
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{math.ceil(bound / unit) * unit:.1e}"
