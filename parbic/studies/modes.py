"""The modes of a grating: β at a given frequency, or complex ω at a given β."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Unpack, get_args

import numpy as np

from parbic.eigen.problem import EigenSolver
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import positive
from parbic.results.arguments import EMPTY, begin, depth, frequency_range, phase, problem_in_beta
from parbic.results.failures import computing
from parbic.results.mode import Mode, describe
from parbic.results.result import ModeSequence, Progress, Result
from parbic.roots.charts import Box
from parbic.roots.data_error import with_data_errors
from parbic.roots.eigenvalues import Eigenvalue, Eigenvalues, every_beta, one_near, phase_distance
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating

Solver = Literal["ssm", "slepc", "both"]

# A bound state lies on the real axis, and rounding may lift it. So modes this far above the region, in kL, are kept.
HEADROOM = 0.01


@dataclass(frozen=True)
class Modes(Result, ModeSequence[Mode]):
    """A sequence of modes: the least damped first at a given frequency, and by rising frequency at a given β.

    Attributes:
        complete: the argument principle confirmed the count in every part of the region.
        omega: the frequency that was asked for, where β is the unknown.
        beta: the Bloch phase that was asked for, where ω is the unknown.
        omega_range: the range of Re ω that was searched. None after a guess.
        max_imag: how deep the search went. None after a guess.
        other: with solver="both", SLEPc's modes.
        disagreement: the largest distance between those and these.
        note: which part of the region was left out, where a dispersive material is singular in it.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> found = parbic.modes(discs, 8.0)
        >>> len(found), found.complete
        (2, True)
    """

    modes: tuple[Mode, ...]
    variable: Literal["beta", "omega"]
    complete: bool
    method: str
    linear_solver: str
    nodes: int
    truncation: int
    solver: Solver = "ssm"
    omega: float | None = None
    beta: complex | None = None
    omega_range: tuple[float, ...] | None = None
    max_imag: float | None = None
    other: tuple[Mode, ...] | None = None
    disagreement: float | None = None
    note: str | None = None

    def _listed(self) -> tuple[Mode, ...]:
        return self.modes


@computing()
def modes(
    grating: Grating,
    omega: float | tuple[float, float] | None = None,
    *,
    beta: complex | None = None,
    near: complex | None = None,
    max_imag: float = 1.0,
    solver: Solver = "ssm",
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Modes:
    """Find every mode at a frequency, or at a Bloch phase, each with its error estimate.

    Args:
        grating: the row.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum. With
            `beta`, it is a range (low, high).
        beta: a Bloch phase in radians per period, which makes the complex ω the unknown.
        near: a guess of β, or with `beta` of ω. Only the nearest mode is then returned.
        max_imag: how deep to search: up to this Im β, or with `beta` down to this −Im kL.
        solver: "ssm" is block Sakurai–Sugiura, "slepc" is SLEPc, and "both" runs the two.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The modes, the least damped first, or with `beta` by rising frequency.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [mode] = parbic.modes(discs, omega=4.0)
        >>> print(f"{mode.beta:.4f}", mode.kind)
        -1.3935+0.1306j leaky
    """
    if solver not in get_args(Solver):
        raise InputError(f"solver must be one of {', '.join(get_args(Solver))}, not {solver!r}.")
    posed, settings, team = begin(grating, comm, options)
    question = _Question.checked(posed, omega, beta, near, max_imag)
    solvers = [eigen_solver(name) for name in (("ssm", "slepc") if solver == "both" else (solver,))]
    answers: list[Modes] = []
    for each in solvers:
        if progress:
            progress("Searching for modes", len(answers), len(solvers))
        answers.append(question.answer(posed, settings, team, each))
    first, *others = answers
    result = replace(first, solver=solver)
    for other in others:
        gap = disagreement(result.modes, other.modes)
        result = replace(result, other=other.modes, disagreement=gap, complete=first.complete and other.complete)
    _warn(result)
    return result


def eigen_solver(name: str) -> EigenSolver:
    if name == "ssm":
        return SakuraiSugiura()
    from parbic.eigen.slepc import Slepc

    return Slepc()


def disagreement(first: Sequence[Mode], second: Sequence[Mode]) -> float:
    """The largest distance between matched eigenvalues. It is infinite where the counts differ."""
    from scipy.optimize import linear_sum_assignment

    if len(first) != len(second):
        return math.inf
    if not first:
        return 0.0
    gaps = np.array([[abs(a.omega - b.omega) + phase_distance(a.beta, b.beta) for b in second] for a in first])
    return float(gaps[linear_sum_assignment(gaps)].max())


@dataclass(frozen=True)
class _Question:
    omega: float | None
    beta: complex | None
    omega_range: tuple[float, float] | None
    near: complex | None
    max_imag: float | None

    @classmethod
    def checked(cls, posed: OpenProblem, omega: Any, beta: Any, near: Any, max_imag: float) -> _Question:
        limit = depth(max_imag) if near is None else None
        if beta is None:
            if omega is None or np.ndim(omega):
                raise InputError("Give one omega, or give beta with a range of omega or with near.")
            return cls(positive("omega", omega), None, None, None if near is None else phase("near", near), limit)
        if near is not None and omega is None:
            return cls(None, phase("beta", beta), None, posed.wavenumber(near), None)
        if near is not None or np.shape(omega) != (2,):
            raise InputError("With beta, give either a range of omega, low and high, or a guess for omega as near.")
        return cls(None, phase("beta", beta), frequency_range(posed, omega), None, limit)

    def answer(self, posed: OpenProblem, settings: Settings, team: Team, solver: EigenSolver) -> Modes:
        variable: Literal["beta", "omega"] = "beta" if self.beta is None else "omega"
        result = Modes(posed.grating, settings, (), variable, True, "none", "none", 0, 0)
        result = replace(result, omega=self.omega, beta=self.beta, omega_range=self.omega_range, max_imag=self.max_imag)
        if posed.empty and self.near is None:
            return result
        if self.omega is None:
            found, note = self._in_omega(posed, settings, team, solver)
            found = replace(found, note=note or found.note)
        else:
            start = problem_in_beta(posed, self.omega, settings, team, solver)
            found = every_beta(start, self.max_imag or 0) if self.near is None else one_near(start, self.near)
            found = with_data_errors(posed, start, found)
        described = [describe(posed, settings, item) for item in found.items]
        if self.omega is not None:
            described = [replace(mode, omega=complex(self.omega)) for mode in described]
        used = found.problem.discretisation
        if self.max_imag and used.doubt:
            warnings.warn(used.doubt, ParbicWarning, stacklevel=4)
        return replace(
            result,
            modes=tuple(described),
            complete=found.complete,
            note=found.note or None,
            method=used.method,
            linear_solver=found.problem.linear_solver,
            nodes=sum(used.counts),
            truncation=used.order,
        )

    def _in_omega(
        self, posed: OpenProblem, settings: Settings, team: Team, solver: EigenSolver
    ) -> tuple[Eigenvalues, str]:
        if posed.empty:
            raise InputError(EMPTY)
        search = replace(FrequencySearch.at_phase(posed, self.beta or 0j, settings, team), solver=solver)
        if self.omega_range is None:
            return search.near(self.near or 0j), ""
        (low, high), deepest = self.omega_range, self.max_imag or 0
        ends = [posed.wavenumber(low), posed.wavenumber(high)]
        # Only gain or a complex β can lift a mode above the real ω axis. A lossy host tilts that axis in k.
        growing = bool(self.beta and self.beta.imag) or posed.gains_at(low, high)
        top = ends[1].imag + deepest * growing
        tilt = (top + deepest) * abs(ends[1].imag) / ends[1].real
        region = Box(complex(ends[0].real, -deepest), complex(ends[1].real + tilt, max(top, 0)))

        def keep(item: Eigenvalue) -> bool:
            return low <= posed.omega(item.k).real <= high and -deepest <= item.k.imag <= region.high.imag + HEADROOM

        return search.within(region, ends[1], keep)


def _warn(result: Modes) -> None:
    """Python callers may not look at the flags, so what fell short is also a warning."""
    if not result.complete:
        message = result.note or "The count of modes could not be confirmed, so some may be missing."
        warnings.warn(message, ParbicWarning, stacklevel=4)
    unit = 1 if result.variable == "beta" else abs(result.grating.omega(1))
    for mode in result:
        if mode.error > result.settings.tolerance * unit:
            name, value = ("β", mode.beta) if result.variable == "beta" else ("ω", mode.omega)
            if not mode.converged:
                cause = "It did not converge."
            elif result.settings.nodes or result.settings.truncation is not None or result.settings.bem == "constant":
                cause = "The discretisation that was asked for allows no better."
            else:
                cause = "Rounding allows no better, as at a double root."
            message = f"The mode at {name} = {value:.8g} has an error of {mode.error:.1e}, above the tolerance. {cause}"
            warnings.warn(message, ParbicWarning, stacklevel=4)
