"""One mode by every method that applies, each at two resolutions, and by SLEPc where that is installed."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Unpack

import numpy as np

from parbic.arrays import Index, Real
from parbic.eigen.slepc_loader import load_slepc
from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import EMPTY, GuessOfBeta, begin, problem_in_beta
from parbic.results.describing import describe
from parbic.results.failures import computing
from parbic.results.mode import Kind, Mode
from parbic.results.result import Progress, Result
from parbic.roots.eigenproblem import CLOSE_GUESS, Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, Estimate, one_near, phase_distance
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.modes import eigen_solver
from parbic.studies.parts.fem_check import by_finite_elements
from parbic.studies.parts.verdict import NAMES, Judgement, Solution, judge, with_shorter_period
from parbic.studies.slab.cross_check import cross_check, gap_between
from parbic.studies.slab.question import SlabQuestion, is_slab

# An amplitude is a sum over boundary data of size 1 that cancels, and the data come from a null vector.
AMPLITUDE_NOISE = 1e-13
# Within this many errors of 0 or π, β is a double root that rounding sets. Radiation grows like β there, and two
# resolutions may agree on it by chance.
DOUBLE_ROOT = 10
# In a chart of unit size: far above any tolerance that matters, and far below the distance to another mode.
SLEPC_OFFSET = 1e-6j


@dataclass(frozen=True, eq=False)
class Verification(Result):
    """What the methods found, and what that supports.

    Attributes:
        mode: the reported mode. Its `kind` is "bic" only if the verification passed and `radiation_bound` is within the
            threshold.
        solutions: one for each boundary method that applies, the reported one first. A slab has one, by vertical
            modes if they apply.
        orders: the open Rayleigh orders, to which the solutions' amplitudes belong.
        disagreement: the distance between the first two methods' β, or a slab's ω. It is None where there is only one.
        radiation_bound: the largest radiation plus its error, over the boundary methods.
        slepc_beta: β by SLEPc on the reported method's finer operator, or None where SLEPc is not installed.
        failure: why the verification failed, or None if it passed.
        verdict: all this in plain words.
        fem: the mode by finite elements, or None where they were not asked, are not installed, or gave no answer.
        shorter_period: for a mode that does not radiate, p if the cell repeats p times within its period, or does so to
            within 1 %. It is 1 if nothing varies along the row. Such a mode is a guided one, folded into the zone.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [each.method for each in parbic.verify(discs, 4.0, -1.39 + 0.13j, fem=False).methods]
        ['scattering', 'periodic', 'layered']
    """

    mode: Mode
    solutions: tuple[Solution, ...]
    orders: Index
    disagreement: float | None
    radiation_bound: float
    slepc_beta: complex | None
    failure: str | None
    verdict: str
    fem: Solution | None = None
    shorter_period: int | None = None

    @property
    def methods(self) -> tuple[Solution, ...]:
        """The solutions, followed by that of the finite elements if there is one."""
        return (*self.solutions, self.fem) if self.fem else self.solutions

    @property
    def beta(self) -> complex:
        return self.mode.beta

    @property
    def kind(self) -> Kind:
        return self.mode.kind

    @property
    def radiation(self) -> float:
        """The largest of the boundary methods' values."""
        return max(solution.radiation for solution in self.solutions)

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def cross_checked(self) -> bool:
        """Whether two methods or more found it. If not, `kind` rests on one method at two resolutions."""
        return len(self.methods) > 1


@computing()
def verify(
    grating: Grating,
    omega: float | None = None,
    near: complex | tuple[complex, float] | str | None = None,
    *,
    wavelength: float | str | None = None,
    frequency: float | str | None = None,
    lateral: float | None = None,
    beta: float | tuple[float, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    fem: bool = True,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Verification:
    """Check the mode nearest `near` by every method that applies. `method` only chooses whose β is reported.

    A verification that fails is returned with `passed` false, and with a warning.

    Args:
        grating: the row or the slab.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum.
        near: a guess of the Bloch phase β, in radians per period, or for a slab of ω. It must be given.
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        lateral: the wavenumber C along x₃, times the period. It may be the second number of `near` instead.
        beta: for a slab, in place of a frequency, the wavevector (B, C) times the period.
        angle: in place of `beta`, the angle θ in degrees of a wave from above that meets the mode.
        azimuth: with `angle`, φ in degrees from x towards y.
        fem: also solve by finite elements, if NGSolve is installed. They share nothing with the other methods.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        What each method found, and the verdict.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> check = parbic.verify(discs, 3.258749031631, near=2.6, fem=False)
        >>> check.passed, check.kind
        (True, 'bic')
    """
    where = {"beta": beta, "angle": angle, "azimuth": azimuth, "lateral": lateral}
    if is_slab(grating, where):
        question = SlabQuestion.of(grating, (omega, wavelength, frequency), near, where, comm, options)
        return _of_slab(grating, question, fem, progress, comm, options)
    omega, guess, lateral, given = GuessOfBeta.of(grating, (omega, wavelength, frequency), near, lateral)
    posed, settings, team = begin(grating, comm, options, lateral=lateral)
    start = problem_in_beta(posed, omega, settings, team)
    start = replace(start, discretisation=start.discretisation.for_checking())
    others = posed.checks(start.discretisation)
    steps = len(others.discretisations) + 2 + bool(fem)
    say = progress or (lambda *_: None)

    say(f"Solving by {NAMES[start.discretisation.method]}", 0, steps)
    [leading] = one_near(start, guess).items
    orders = leading.best.bloch.open_orders()
    solutions = [_solution(leading, leading.beta, orders)]
    for discretisation in others.discretisations:
        say(f"Solving by {NAMES[discretisation.method]}", len(solutions), steps)
        again = _second(replace(start, discretisation=discretisation), leading.beta)
        solutions.append(_solution(again, leading.beta, orders))
    peer: Solution | str = "The finite elements were not asked."
    if fem:
        say("Solving by finite elements", steps - 2, steps)
        peer = team.on_root(lambda: by_finite_elements(posed, leading, orders))

    say("Comparing", steps - 1, steps)
    slepc_beta = _by_slepc(leading)
    mode = replace(describe(posed, settings, leading), omega=complex(omega))
    judgement = judge(mode, tuple(solutions), peer, slepc_beta, others.left_out)
    judgement, repeats = _for_a_shorter_period(posed, leading, judgement)
    say("Not verified" if judgement.failure else "Verified", steps, steps)
    if judgement.failure:
        warnings.warn(f"The verification failed. {judgement.failure}", ParbicWarning, stacklevel=3)
    result = Verification(
        posed.grating,
        settings,
        mode=replace(mode, kind=judgement.kind),
        solutions=tuple(solutions),
        orders=orders,
        disagreement=None,
        radiation_bound=judgement.radiation_bound,
        slepc_beta=slepc_beta,
        failure=judgement.failure,
        verdict=judgement.verdict,
        fem=peer if isinstance(peer, Solution) else None,
        shorter_period=repeats,
        given=given,
    )
    return _with_disagreement(result)


def _of_slab(
    grating: Grating, question: SlabQuestion, fem: bool, progress: Progress | None, comm: Any, options: Options
) -> Verification:
    posed, settings, team = begin(grating, comm, options, lateral=question.wavevector.lateral)
    if posed.empty:
        raise InputError(EMPTY)
    steps = count()

    def say(message: str) -> None:
        if progress:
            progress(message, next(steps), None)

    check = cross_check(posed, question.wavevector.along, posed.wavenumber(question.omega), settings, team, say, fem)
    first, *others = check.solutions
    if check.judgement.failure:
        warnings.warn(f"The verification failed. {check.judgement.failure}", ParbicWarning, stacklevel=4)
    return Verification(
        posed.grating,
        settings,
        mode=check.mode,
        solutions=(first,),
        orders=check.orders,
        disagreement=gap_between(first, others[0]) if others else None,
        radiation_bound=check.judgement.radiation_bound,
        slepc_beta=None,
        failure=check.judgement.failure,
        verdict=check.judgement.verdict,
        fem=others[0] if others else None,
        shorter_period=check.shorter_period,
        given=question.given,
    )


def _with_disagreement(result: Verification) -> Verification:
    if not result.cross_checked:
        return result
    return replace(result, disagreement=phase_distance(result.mode.beta, result.methods[1].beta))


def _for_a_shorter_period(posed: OpenProblem, found: Eigenvalue, judgement: Judgement) -> tuple[Judgement, int | None]:
    """The judgement of a dark mode that may be a guided one folded into the zone, and how often the cell repeats."""
    best = found.best
    folded_by_flat_layers = best.bloch.open_orders().size and not posed.patterned and judgement.kind == "guided"
    repeats = posed.shorter_period() if judgement.kind == "bic" or folded_by_flat_layers else None
    if not repeats:
        return judgement, repeats
    field = best.problem.at_fixed_k.mode(best.bloch, best.index)
    folded = repeats == 1 or posed.protection(field) == "translation"
    kind, verdict = with_shorter_period(judgement.kind, judgement.verdict, repeats, folded)
    return judgement._replace(kind=kind, verdict=verdict), repeats


def _second(problem: Eigenproblem, beta: complex) -> Eigenvalue:
    try:
        [found] = one_near(problem, beta).items
        if phase_distance(found.beta, beta) <= max(CLOSE_GUESS, found.error):
            return found
        # On a flat band, the error of the first discretisation can lead to the next root of the same frequency.
        return one_near(found.best.problem, beta).items[0]
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The verification failed: one method finds a mode at β = {beta:.8g}, but "
            f"the check by {NAMES[problem.discretisation.method]} finds none near it."
        ) from error


def _solution(eigenvalue: Eigenvalue, reported: complex, orders: Index) -> Solution:
    estimates = eigenvalue.check, eigenvalue.best
    coarse, fine = (_amplitudes(_facing(estimate, reported), orders) for estimate in estimates)
    first, second = (estimate.problem.discretisation for estimate in estimates)
    error = float(np.abs(fine - coarse).max(initial=0)) + AMPLITUDE_NOISE
    if abs(np.sin(eigenvalue.beta)) <= DOUBLE_ROOT * eigenvalue.error:
        error += eigenvalue.error
    return Solution(
        method=second.method,
        beta=eigenvalue.beta,
        error=eigenvalue.error,
        converged=eigenvalue.converged,
        amplitudes=fine,
        amplitude_error=error if orders.size else 0.0,
        nodes=(sum(first.counts), sum(second.counts)),
        truncations=(first.order, second.order),
    )


def _facing(estimate: Estimate, beta: complex) -> Estimate:
    """Of the ±β pair, in any zone, the one nearest `beta`. Near β = 0 and π the methods may report different ones."""
    images = [
        bloch.shifted(round((beta - bloch.beta[0]).real / (2 * np.pi)))
        for bloch in (estimate.bloch, estimate.bloch.mirrored())
    ]
    return replace(estimate, bloch=min(images, key=lambda bloch: abs(bloch.beta[0] - beta)))


def _amplitudes(estimate: Estimate, orders: Index) -> Real:
    field = estimate.problem.at_fixed_k.mode(estimate.bloch, estimate.index)
    return field.outflow(orders).sizes(orders) / abs(field.peak())


def _by_slepc(eigenvalue: Eigenvalue) -> complex | None:
    """NaN if SLEPc finds nothing. It starts aside, so that it cannot merely hand the value back."""
    try:
        load_slepc()
    except InputError:
        return None
    problem = eigenvalue.best.problem
    chart, z = problem.plane.chart_around(eigenvalue.beta)
    [root] = eigen_solver("slepc").refine(problem.function(chart), [z + SLEPC_OFFSET])
    return complex(chart.value(np.array(root.value))) if root else complex("nan")
