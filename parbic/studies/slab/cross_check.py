"""A slab's mode by vertical modes and by finite elements, compared in its frequency, its field and its radiation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Index, Real
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.fields import Field
from parbic.problem.lattice.field import spread_points
from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import describe
from parbic.results.mode import Kind, Mode
from parbic.roots.eigenvalues import Eigenvalue, Estimate
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import TOLERANCE_RANGE, Settings
from parbic.studies.parts.verdict import MARGIN, NAMES, Judgement, Solution, rounded_up, with_shorter_period

POINTS = 120
# Two methods' fields of one mode differ by a few per cent at the points, some of which lie near a rim. Those of two
# modes differ by about 1.
LARGEST_MISFIT = 0.3
# Vertical modes are asked again to this share of the tolerance if their radiation does not decide.
SHARPER = 0.01


class CrossCheck(NamedTuple):
    """`solutions` has that by vertical modes first, if they apply. `mode` is by the method that is asked for."""

    mode: Mode
    solutions: tuple[Solution, ...]
    orders: Index
    judgement: Judgement
    shorter_period: int | None


class _Scale:
    """Puts any method's field of a mode on the scale of the first method's, whose peak is 1."""

    def __init__(self, posed: OpenProblem, first: Eigenvalue) -> None:
        assert posed.lattice
        self.orders = first.best.bloch.open_orders()
        self._points = spread_points(posed.lattice, posed.faces, POINTS)
        self._copies = first.best.problem.operator(first.k).modes(first.best.bloch)
        self._prints = np.array([each.fingerprint(self._points, 0.0) for each in self._copies]).T

    def nearest(self, field: Field) -> tuple[Field, float]:
        """The first method's field that is most like it, and the share that is left. A repeated mode may be mixed."""
        own = field.fingerprint(self._points, 0.0)
        weights = np.linalg.lstsq(self._prints, own, rcond=None)[0]
        mixed = self._copies[0].with_data(np.tensordot(weights, [each.data for each in self._copies], axes=1))
        return mixed, float(np.linalg.norm(self._prints @ weights - own) / np.linalg.norm(own))

    def amplitudes(self, field: Field) -> Real:
        return field.outflow(self.orders).sizes(self.orders) / abs(self.nearest(field)[0].peak())


def _field(estimate: Estimate) -> Field:
    return estimate.derivatives().mode


def _solution(posed: OpenProblem, found: Eigenvalue, scale: _Scale) -> Solution:
    coarse, fine = (scale.amplitudes(_field(each)) for each in (found.check, found.best))
    first, second = (each.problem.discretisation for each in (found.check, found.best))
    return Solution(
        method=second.method,
        beta=found.beta,
        error=found.error * abs(posed.omega(1)),
        converged=found.converged,
        amplitudes=fine,
        amplitude_error=float(np.abs(fine - coarse).max(initial=0)),
        nodes=(sum(first.counts), sum(second.counts)),
        truncations=(first.order, second.order),
        omega=posed.omega(found.k),
    )


def _methods(posed: OpenProblem, k: complex, settings: Settings) -> tuple[list[Settings], list[str]]:
    """The settings of each method that applies, with the finite elements last, and why the others do not."""
    chosen = posed.discretise(k, settings)
    checks = posed.checks(chosen)
    found = [replace(settings, method="fem" if chosen.method == "fem" else "vertical")]
    for other in checks.discretisations:
        # Vertical modes give the verdict, so they keep their own tolerance beside the elements' looser one.
        usual = posed.settings({"method": other.settings.method}).tolerance
        found.append(other.settings if other.method == "fem" else replace(other.settings, tolerance=usual))
    reasons = [f"There is no check by {NAMES[name]}. {reason}" for name, reason in checks.left_out.items()]
    return sorted(found, key=lambda each: each.method == "fem"), reasons


def cross_check(
    posed: OpenProblem, beta: complex, k: complex, settings: Settings, team: Team, say: Callable[[str], None], fem: bool
) -> CrossCheck:
    """Without `fem`, the finite elements are used only if they are the method that is asked for or the only one."""
    (own, *others), notes = _methods(posed.at_frequency(posed.omega(k).real), k, settings)

    def solved(each: Settings, guess: complex) -> Eigenvalue:
        say(f"Solving by {NAMES[each.method]}")
        return FrequencySearch.at_phase(posed, beta, each, team).near(guess).items[0]

    first = solved(own, k)
    mode = describe(posed, own, first)
    scale = _Scale(posed, first)
    solutions = [_solution(posed, first, scale)]
    if own.method != "fem" and _undecided(mode, solutions[0]):
        first = solved(replace(own, tolerance=max(SHARPER * own.tolerance, TOLERANCE_RANGE[0])), first.k)
        first = replace(first, converged=first.error <= own.tolerance)
        mode = describe(posed, own, first)
        scale = _Scale(posed, first)
        solutions = [_solution(posed, first, scale)]
    reported = mode
    conflict = None
    for other in others:
        is_asked = settings.method == other.method
        if reason := None if is_asked else _why_not(posed, first, other, team, fem):
            notes.append(reason)
            continue
        second = solved(other, first.k)
        solutions.append(_solution(posed, second, scale))
        conflict = _conflict(solutions, *scale.nearest(_field(second.best)), scale, abs(posed.omega(1)))
        reported = describe(posed, other, second) if is_asked else mode
    judgement = _judge(mode, solutions, conflict, notes)
    repeats = posed.shorter_period() if judgement.kind == "bic" or not posed.patterned else None
    if repeats and scale.orders.size and judgement.kind != "leaky" and not judgement.failure:
        folded = repeats == 1 or posed.protection(_field(first.best)) == "translation"
        kind, verdict = with_shorter_period(judgement.kind, judgement.verdict, repeats, folded)
        judgement = judgement._replace(kind=kind, verdict=verdict.replace("along the row", "across the plan"))
    return CrossCheck(replace(reported, kind=judgement.kind), tuple(solutions), scale.orders, judgement, repeats)


def _why_not(posed: OpenProblem, first: Eigenvalue, settings: Settings, team: Team, fem: bool) -> str | None:
    """A sentence if the finite elements are not wanted, or cannot mesh the cell, or would not fit."""
    if not fem:
        return "The finite elements were not asked."
    try:
        posed.at_frequency(posed.omega(first.k).real).discretise(first.k, settings).refined().require_memory(team)
    except (ConvergenceError, InputError) as error:
        return f"{error} So they checked nothing."
    return None


def _is_protected(mode: Mode) -> bool:
    return mode.protection not in (None, "none")


def _undecided(mode: Mode, solution: Solution) -> bool:
    least = solution.radiation - solution.amplitude_error
    most = solution.radiation + solution.amplitude_error
    return mode.kind in ("bic", "leaky") and not _is_protected(mode) and least <= mode.settings.bic_threshold < most


def gap_between(first: Solution, second: Solution) -> float:
    """In ω."""
    return abs((first.omega or 0) - (second.omega or 0))


def _conflict(solutions: list[Solution], alike: Field, misfit: float, scale: _Scale, unit: float) -> str | None:
    """`alike` is the first method's field that is most like the second's."""
    first, second = solutions
    gap = gap_between(first, second)
    allowed = MARGIN * (first.error + second.error)
    if gap > allowed:
        return f"The finite elements disagree: their ω differs by {gap:.1e}, and the errors allow {allowed:.1e}."
    if misfit > LARGEST_MISFIT:
        return f"The finite elements find another mode at that frequency: their field differs by {misfit:.0%}."
    # The amplitudes cannot agree better than kL is known, nor their scales better than the fields do.
    allowed = allowed / unit + MARGIN * (first.amplitude_error + second.amplitude_error) + misfit * second.radiation
    gap = float(np.abs(scale.amplitudes(alike) - second.amplitudes).max(initial=0))
    if gap > allowed:
        return (
            f"The finite elements disagree: their radiation differs by {gap:.1e}, and the errors allow {allowed:.1e}."
        )
    return None


def _judge(mode: Mode, solutions: list[Solution], conflict: str | None, notes: list[str]) -> Judgement:
    """The first solution decides the kind. The finite elements confirm it as far as their own error allows."""
    first, *others = solutions
    threshold = mode.settings.bic_threshold
    most = first.radiation + first.amplitude_error
    failure = conflict
    if not (failure or first.converged):
        failure = f"By {NAMES[first.method]}, ω did not converge to the tolerance: its error is {first.error:.1e}."
    if not failure and _undecided(mode, first):
        failure = (
            f"The radiation lies between {max(first.radiation - first.amplitude_error, 0):.1e} and {most:.1e}, which "
            f"does not decide whether it is within the threshold of {threshold:g}. Use a finer tolerance, or a "
            "threshold that it can reach."
        )
    kind: Kind = mode.kind
    if kind in ("bic", "leaky"):
        kind = "bic" if (most <= threshold or _is_protected(mode)) and not failure else "leaky"
    if failure:
        return Judgement(kind, most, failure, " ".join([f"Not verified. {failure}", *notes]))
    basis = [f"This rests on {NAMES[first.method]} alone, at two resolutions."]
    for check in others:
        basis = [
            f"The finite elements' ω differs by {gap_between(first, check):.1e}, and their own error is "
            f"{check.error:.1e}. They give a radiation of {check.radiation:.3g} ± {check.amplitude_error:.0e}."
        ]
    return Judgement(kind, most, None, " ".join([_finding(mode, kind, first), *basis, *notes]))


def _finding(mode: Mode, kind: Kind, first: Solution) -> str:
    threshold = mode.settings.bic_threshold
    if kind == "bic" and _is_protected(mode):
        return f"A bound state in the continuum: a {mode.protection} of the cell forbids it to radiate."
    if kind == "bic":
        most = rounded_up(max(first.radiation + first.amplitude_error, np.finfo(float).eps))
        return (
            f"A bound state in the continuum: its radiation is at most {most}, within the threshold of {threshold:g}."
        )
    if kind == "leaky":
        return f"A leaky mode, not a BIC: its radiation is {first.radiation:.3g}, above the threshold of {threshold:g}."
    return "A guided mode: it has no open order to radiate into."
