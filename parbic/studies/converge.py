"""How one mode's β converges with the number of elements, or with the truncation order."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any, Literal, Unpack

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.results.arguments import EMPTY, GuessOfBeta, begin, problem_in_beta
from parbic.results.failures import computing
from parbic.results.result import Progress, Result
from parbic.roots.eigenvalues import UNRESOLVED, one_near
from parbic.settings import Options, Settings
from parbic.structure.materials.optics.continuation import Smoothed
from parbic.structure.row.grating import Grating
from parbic.studies.parts.convergence_rates import Trend, algebraic, geometric, high_order
from parbic.studies.parts.convergence_steps import ConvergenceStep, over_elements, over_orders
from parbic.studies.slab.levels import Ladder
from parbic.studies.slab.question import SlabQuestion, is_slab

Variable = Literal["elements", "truncations", "levels"]

# Two spectral answers this close, beyond their errors, are the same mode.
SAME_MODE = 1e-9


class OtherStudy(InputError):
    """The earlier result answers another question."""


@dataclass(frozen=True)
class Convergence(Result):
    """β at each size, beside the spectral answer: the same mode, converged to the tolerance by the default method.

    Attributes:
        nodes: the fixed number of nodes in a study of the truncation, and else None.
        truncation: the fixed order in a study of the elements, and else None.
        rate: the error falls like N^−rate with the elements, or like exp(−rate · order) with the truncation.
        extrapolated: the limit that the steps suggest. None, like the rate, where they are too few.
        extrapolated_error: the estimated absolute error of that limit.
        kept: steps of an earlier run that this one did not ask for. A later run may use them.
        eigenvalue: for a slab, the ω to which distances are taken: that by vertical modes in a study of the finite
            elements, and else the finest level's. The rate is then that in the unknowns N, and `spectral` is B.
        eigenvalue_error: its estimated absolute error.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> list(parbic.converge(discs, 4.0, -1.39 + 0.13j, truncations=[2, 4, 6]).sizes)
        [2, 4, 6]
    """

    omega: float
    variable: Variable
    method: str
    nodes: int | None
    truncation: int | None
    spectral: complex
    spectral_error: float
    spectral_converged: bool
    steps: tuple[ConvergenceStep, ...] = ()
    rate: float | None = None
    extrapolated: complex | None = None
    extrapolated_error: float | None = None
    kept: tuple[ConvergenceStep, ...] = ()
    beta_lateral: float = 0.0
    eigenvalue: complex | None = None
    eigenvalue_error: float | None = None

    @property
    def values(self) -> list[complex | None]:
        """The unknown at each size: β, or a slab's ω."""
        return [step.omega if self.variable == "levels" else step.beta for step in self.steps]

    @property
    def sizes(self) -> list[int]:
        return [step.size for step in self.steps]

    @property
    def unknowns(self) -> list[int | None]:
        """The nodes or elements that each step used. Older files do not hold them."""
        return [step.unknowns for step in self.steps]

    @property
    def beta(self) -> list[complex | None]:
        return [step.beta for step in self.steps]

    @property
    def distance(self) -> list[float | None]:
        """From each value to the spectral answer, or to a slab's `eigenvalue`."""
        best = self.spectral if self.eigenvalue is None else self.eigenvalue
        return [None if value is None else abs(value - best) for value in self.values]

    @property
    def change(self) -> list[float | None]:
        """From each value to the next."""
        pairs = zip(self.values, [*self.values[1:], None], strict=False)
        return [None if beta is None or after is None else abs(after - beta) for beta, after in pairs]

    @property
    def shortfall(self) -> str | None:
        """Why the study does not show convergence, if it does not."""
        if self.variable == "levels":
            return _shortfall_of_slab(self)
        if not self.spectral_converged:
            return f"The spectral answer did not converge: its error is {self.spectral_error:.1e}."
        if self.steps and self.steps[-1].beta is None:
            return "The largest size has no mode near the spectral one. Add larger sizes."
        if self.variable == "elements" and len(self.steps) > 1 and len(set(self.unknowns)) == 1 and self.unknowns[0]:
            return f"All these sizes come to the same {self.unknowns[0]:,} unknowns on the panels. Add larger ones."
        if self.rate is not None and (self.extrapolated is None or self.rate <= 0):
            return "β is not yet converging at these sizes. Add larger ones."
        return None


@computing()
def converge(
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
    elements: Iterable[int] | None = None,
    truncations: Iterable[int] | None = None,
    levels: int | None = None,
    symmetry: bool = True,
    previous: Result | None = None,
    on_step: Callable[[Convergence], None] | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Convergence:
    """Follow the mode nearest `near` through numbers of `elements`, or through `truncations`.

    A size that cannot fit in memory is refused before any is computed.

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
        elements: the numbers of constant elements to try. On a cell that needs panels, or with `method="layered"`,
            they are the numbers of unknowns on the panels.
        truncations: in place of those, the highest orders to try: of cylinder wave, or on panels of Rayleigh wave.
        levels: for a slab, in place of both, how many discretisations to try, from the coarsest. The default is 3.
        symmetry: whether the cell's symmetries may split the boundary matrix into blocks.
        previous: an earlier result of the same study, whose sizes are not computed again. The root's is used.
        on_step: called on the root with the study so far, after each size.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        β at each size, with the rate of convergence.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> round(parbic.converge(discs, 4.0, -1.39 + 0.13j, elements=[100, 200, 400]).rate)
        1
    """
    where = {"beta": beta, "angle": angle, "azimuth": azimuth, "lateral": lateral}
    if is_slab(grating, where):
        question = SlabQuestion.of(grating, (omega, wavelength, frequency), near, where, comm, options)
        if elements is not None or truncations is not None:
            raise InputError("elements and truncations are for rows. A slab takes levels, or nothing.")
        return _of_slab(question, levels, symmetry, previous, on_step, progress, grating, comm, options)
    if levels is not None:
        raise InputError("levels is for slabs. A row takes elements or truncations.")
    omega, guess, lateral, given = GuessOfBeta.of(grating, (omega, wavelength, frequency), near, lateral)
    posed, settings, team = begin(grating, comm, options, lateral=lateral)
    variable, sizes = _question(elements, truncations, settings)
    by_elements = variable == "elements"
    earlier = team.on_root(lambda: previous)
    k = posed.wavenumber(omega)
    if posed.empty:
        raise InputError(EMPTY)
    if not (posed.patterned or any(medium.solid for medium in posed.media)):
        raise InputError("Flat layers are solved exactly, so nothing in them converges. Use modes for this cell.")
    settings = posed.sweep_settings(k, settings, by_elements=by_elements)

    start = problem_in_beta(posed, omega, replace(settings, bem="auto", nodes=None, truncation=None), team)
    found = one_near(start, guess)
    [spectral] = found.items
    converged = posed.sweep_start(found.problem.discretisation, settings)
    base = converged.for_sweeping(settings, symmetry=symmetry, highest_order=None if by_elements else sizes[-1])
    study = Convergence(
        posed.grating,
        settings,
        omega=float(omega),
        variable=variable,
        method=base.method,
        nodes=None if by_elements else sum(base.counts),
        truncation=base.order if by_elements else None,
        spectral=spectral.beta,
        spectral_error=spectral.error,
        spectral_converged=spectral.converged,
        beta_lateral=posed.lateral,
        given=given,
    )

    done = {step.size: step for step in _reusable(earlier, study)}
    if pending := [size for size in sizes if size not in done]:
        sweep = over_elements if by_elements else over_orders
        steps = sweep(base, pending, start.plane.fixed, spectral.beta, team)
        for position, size in enumerate(pending, len(sizes) - len(pending)):
            if progress:
                progress(f"{size:,} elements" if by_elements else f"Order {size}", position, len(sizes))
            done[size] = next(steps)
            team.on_root(partial(on_step or _ignore, _summary(study, sizes, done)))
    result = _summary(study, sizes, done)
    if result.shortfall:
        warnings.warn(result.shortfall, ParbicWarning, stacklevel=3)
    return result


def _of_slab(
    question: SlabQuestion,
    levels: int | None,
    symmetry: bool,
    previous: Result | None,
    on_step: Callable[[Convergence], None] | None,
    progress: Progress | None,
    grating: Grating,
    comm: Any,
    options: Options,
) -> Convergence:
    posed, settings, team = begin(grating, comm, options, lateral=question.wavevector.lateral)
    if posed.empty:
        raise InputError(EMPTY)
    posed.require_data(question.omega.real)
    beta = complex(question.wavevector.along)
    k = posed.wavenumber(question.omega)
    ladder = Ladder(posed.continued(Smoothed()), beta, k, settings, team, levels, symmetry)
    reference = ladder.reference(k)
    study = Convergence(
        posed.grating,
        settings,
        omega=question.omega.real,
        variable="levels",
        method=ladder.rungs[0].method,
        nodes=None,
        truncation=None,
        spectral=beta,
        spectral_error=0.0,
        spectral_converged=reference is None or reference.converged,
        beta_lateral=posed.lateral,
        eigenvalue=posed.omega(reference.k) if reference else None,
        eigenvalue_error=reference.error * abs(posed.omega(1)) if reference else None,
        given=question.given,
    )
    count = len(ladder.rungs)
    earlier = team.on_root(lambda: previous)
    if reference and isinstance(earlier, Convergence) and earlier.eigenvalue is not None:
        # Any guess will do that leads to the same mode.
        is_same = abs(earlier.eigenvalue - posed.omega(reference.k)) <= UNRESOLVED * (earlier.eigenvalue_error or 0.0)
        study = replace(study, omega=earlier.omega) if is_same else study
    steps = list(_reusable(earlier, study))
    start = reference.k if reference else ladder.start(k) if len(steps) < count else k
    for level in range(len(steps) + 1, count + 1):
        if progress:
            progress(f"Level {level}", level - 1, count)
        steps.append(ladder.step(level, start))
        team.on_root(partial(on_step or _ignore, _with_levels(study, steps, count)))
    result = _with_levels(study, steps, count)
    if result.shortfall:
        warnings.warn(result.shortfall, ParbicWarning, stacklevel=4)
    return result


def _with_levels(study: Convergence, steps: Sequence[ConvergenceStep], count: int) -> Convergence:
    study = replace(study, steps=tuple(steps[:count]), kept=tuple(steps[count:]))
    if study.eigenvalue is None:
        *_, before, last = None, *(value for value in study.values if value is not None)
        error = abs(last - before) if last is not None and before is not None else math.inf
        study = replace(study, eigenvalue=last, eigenvalue_error=error)
    seen = [(size, gap) for size, gap in zip(study.unknowns, study.distance, strict=True) if size and gap]
    if len({size for size, _ in seen}) < 2:
        return study
    return replace(study, rate=-float(np.polyfit(np.log(seen)[:, 0], np.log(seen)[:, 1], 1)[0]))


def _shortfall_of_slab(study: Convergence) -> str | None:
    if not study.spectral_converged:
        return f"The mode by vertical modes did not converge: its error is {study.eigenvalue_error:.1e}."
    if study.steps and study.steps[-1].omega is None:
        return "The finest level has no mode near the one that was asked for."
    if study.rate is not None and study.rate <= 0:
        return "ω is not yet converging at these levels. Add more."
    return None


def _ignore(_: Convergence) -> None:
    """Every rank must take part in the call to `on_step`, also where only the root was given one."""


def _question(
    elements: Iterable[int] | None, truncations: Iterable[int] | None, settings: Settings
) -> tuple[Variable, list[int]]:
    if (elements is None) == (truncations is None):
        raise InputError("Give exactly one of elements and truncations (--elements 100,200,… or --truncations 1,2,…).")
    if elements is not None:
        if settings.nodes is not None or settings.bem == "nystrom":
            raise InputError(
                "elements sweeps the number of constant elements, or of unknowns on panels. Leave out nodes and bem."
            )
        return "elements", _sizes("elements", elements, 4, limits.NODES)
    if settings.truncation is not None or settings.method == "periodic":
        raise InputError(
            "truncations sweeps the order of the scattering or the layered method. Leave out truncation and method."
        )
    return "truncations", _sizes("truncations", truncations, 0, limits.TRUNCATION)


def _sizes(name: str, given: Any, least: int, limit: limits.Limit) -> list[int]:
    sizes: list[Any] = list(given) if isinstance(given, Iterable) else []
    if not sizes or not all(isinstance(size, Integral) and int(size) >= least for size in sizes):
        raise InputError(f"{name} must be a list of whole numbers, each at least {least}, not {given!r}.")
    limit.check(int(max(sizes)))
    return sorted({int(size) for size in sizes})


def _reusable(earlier: Result | None, study: Convergence) -> tuple[ConvergenceStep, ...]:
    """The linear solver and the use of symmetry may differ: they change β by rounding only."""
    if earlier is None:
        return ()
    if not isinstance(earlier, Convergence):
        raise OtherStudy("The earlier result is not a convergence study.")
    errors = earlier.spectral_error + study.spectral_error
    differences = {
        "case": earlier.grating != study.grating,
        "frequency": earlier.omega != study.omega,
        "lateral wavenumber": earlier.beta_lateral != study.beta_lateral,
        "swept quantity": earlier.variable != study.variable,
        "mode": abs(earlier.spectral - study.spectral) > SAME_MODE + errors,
    }
    for name in ("tolerance", "bem", "nodes", "truncation"):
        differences[f"setting of {name}"] = getattr(earlier.settings, name) != getattr(study.settings, name)
    differences["method"] = earlier.method != study.method
    for name, differs in differences.items():
        if differs:
            raise OtherStudy(f"The earlier study has another {name}.")
    return earlier.steps + earlier.kept


def _trend(study: Convergence, steps: Sequence[ConvergenceStep]) -> Trend:
    if study.variable == "elements" and study.method == "layered":
        # Two sizes may come to the same panels, and then count once.
        used = {step.unknowns or step.size: step.beta for step in steps if step.beta is not None}
        counts = sorted(used)
        return high_order(counts, [used[count] for count in counts], study.spectral, study.settings.tolerance)
    found = {step.size: step.beta for step in steps if step.beta is not None}
    if study.variable == "elements":
        return algebraic(list(found), list(found.values()), study.spectral)
    return geometric(list(found), list(found.values()))


def _summary(study: Convergence, sizes: Sequence[int], done: dict[int, ConvergenceStep]) -> Convergence:
    steps = tuple(done[size] for size in sizes if size in done)
    trend = _trend(study, steps)
    kept = tuple(done[size] for size in sorted(done.keys() - set(sizes)))
    return replace(
        study, steps=steps, rate=trend.rate, extrapolated=trend.limit, extrapolated_error=trend.error, kept=kept
    )
