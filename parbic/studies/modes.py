"""The modes of a grating: β at a given frequency, or complex ω at a given β."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args, overload

import numpy as np

from parbic.eigen.problem import EigenSolver
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.lattice.discretisation import ONLY_FREQUENCY
from parbic.problem.open_problem import OpenProblem
from parbic.problem.power import NO_BUDGET
from parbic.results.arguments import EMPTY, begin, depth, problem_in_beta, structure_of
from parbic.results.balances import with_balances
from parbic.results.describing import describe
from parbic.results.direction import Direction, lateral_wavenumber, wavevector
from parbic.results.failures import computing
from parbic.results.mode import Mode
from parbic.results.quantities import Frequencies, Given, guess_of_omega
from parbic.results.result import ModeSequence, Progress, Result
from parbic.roots.data_error import with_data_errors
from parbic.roots.eigenvalues import Eigenvalues, every_beta, one_near, phase_distance
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.studies.parts.angle_search import Found, every_mode, nearest_mode
from parbic.studies.parts.frequency_range import in_range
from parbic.tracking.at_angle import AtAngle

if TYPE_CHECKING:
    from parbic.studies.finite.modes import FiniteModes

Solver = Literal["ssm", "slepc", "both"]


@dataclass(frozen=True)
class Modes(Result, ModeSequence[Mode]):
    """A sequence of modes: the least damped first at a given frequency, and by rising frequency at a given β.

    Attributes:
        complete: the argument principle confirmed the count in every part of the region.
        omega: the frequency that was asked for, where β is the unknown.
        beta: the Bloch phase that was asked for, where ω is the unknown. None at an angle other than 0.
        beta_lateral: the lateral wavenumber that was asked for. At an angle each mode has its own.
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
    beta_lateral: float = 0.0

    def _listed(self) -> tuple[Mode, ...]:
        return self.modes


@overload
def modes(grating: Grating, omega: Any = None, *, cells: None = None, **keywords: Any) -> Modes: ...
@overload
def modes(grating: Grating, *, cells: int | Sequence[int], **keywords: Any) -> FiniteModes: ...
@computing()  # type: ignore[misc]  # The overloads leave it to this signature to name the keywords.
def modes(
    grating: Grating,
    omega: float | tuple[float, float] | None = None,
    *,
    wavelength: float | str | Sequence[float | str] | None = None,
    frequency: float | str | Sequence[float | str] | None = None,
    beta: complex | tuple[complex, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    lateral: float | None = None,
    near: complex | tuple[complex, float] | str | None = None,
    max_imag: float = 1.0,
    solver: Solver = "ssm",
    confinement: bool = False,
    cells: int | Sequence[int] | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Modes | FiniteModes:
    """Find every mode at a frequency, or at a Bloch phase, each with its error estimate.

    Args:
        grating: the row, or a slab, which needs `beta` or `angle`.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum. With
            `beta` or `angle`, it is a range (low, high).
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        beta: a Bloch phase B in radians per period, or (B, C) with `lateral`. It makes the complex ω the unknown.
        angle: in place of `beta`, θ in degrees from the normal, of a wave from above. β is then that of Re ω.
        azimuth: with `angle`, φ in degrees from the row, so that (B, C) = kL sin θ (cos φ, sin φ).
        lateral: the wavenumber C along x₃, times the period. It may be the second number of `near` instead.
        near: a guess of β, or with `beta` or `angle` of ω, which may be a wavelength or a frequency with its unit, like
            "1.55um". Only the nearest mode is then returned.
        max_imag: how deep to search: up to this Im β, or with `beta` down to this −Im kL.
        solver: "ssm" is block Sakurai–Sugiura, "slepc" is SLEPc, and "both" runs the two.
        confinement: also find each mode's `confinement`, `radiative_q` and `material_q` at once, on all ranks, so that
            tables and files hold them.
        cells: a number of cells, or a list of them. For each, the complex ω of the finite grating that is nearest to
            `near`, or with `beta` or `angle` to the endless mode there. For a slab it is an estimate from the band.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The modes, the least damped first, or with `beta` by rising frequency. With `cells`, a `FiniteModes`.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [mode] = parbic.modes(discs, omega=4.0)
        >>> print(f"{mode.beta:.4f}", mode.kind)
        -1.3935+0.1306j leaky
    """
    if solver not in get_args(Solver):
        raise InputError(f"solver must be one of {', '.join(get_args(Solver))}, not {solver!r}.")
    structure = structure_of(grating)
    asked = Frequencies.of(structure, omega, wavelength, frequency)
    if cells is not None:
        # It calls this function for the endless mode.
        from parbic.studies.finite.modes import finite_modes

        if asked or confinement or solver != "ssm":
            raise InputError("With cells, give a guess of the frequency as near, and no range, solver or confinement.")
        point = {"beta": beta, "angle": angle, "azimuth": azimuth, "lateral": lateral}
        return finite_modes(grating, cells, near, point, progress, comm, options)
    direction = Direction.of(structure, beta, angle, azimuth, lateral)
    question = _Question.checked(asked, direction, lateral, near, max_imag)
    posed, settings, team = begin(grating, comm, options, lateral=question.lateral)
    if confinement and not posed.splits_losses:
        raise InputError(NO_BUDGET)
    # A row's search is over in seconds.
    question = replace(question, progress=progress if posed.lattice else None)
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
    return replace(result, modes=with_balances(result.modes, team)) if confinement else result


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
    """Without a `direction` β is the unknown, at `omega`. `near` is a guess of β or of ω."""

    given: Given
    lateral: float
    near: complex | None
    max_imag: float | None
    omega: float | None = None
    direction: Direction | None = None
    omega_range: tuple[float, float] | None = None
    progress: Progress | None = None

    @classmethod
    def checked(
        cls, asked: Frequencies, direction: Direction | None, lateral: Any, near: Any, max_imag: float
    ) -> _Question:
        grating = asked.grating
        limit = depth(max_imag) if near is None else None
        if direction is None and grating.lattice:
            raise InputError(ONLY_FREQUENCY)
        if direction is None:
            if not asked or asked.several:
                raise InputError("Give one omega, or give beta or angle with a range of omega or with near.")
            if near is None:
                return cls(asked.given, lateral_wavenumber(grating, lateral), None, limit, asked.one())
            guess = wavevector(grating, "near", near, lateral)
            return cls(asked.given, guess.lateral, guess.along, None, asked.one())
        fixed = direction.fixed.lateral
        if near is not None and not asked:
            omega, given = guess_of_omega(grating, near)
            grating.wavenumber(omega)
            return cls(direction.noted(given), fixed, omega, None, direction=direction)
        if near is not None or not asked.several:
            raise InputError(
                "With beta or angle, give either a range of omega, low and high, or a guess for omega as near."
            )
        return cls(direction.noted(asked.given), fixed, None, limit, direction=direction, omega_range=asked.range())

    def answer(self, posed: OpenProblem, settings: Settings, team: Team, solver: EigenSolver) -> Modes:
        direction = self.direction
        variable: Literal["beta", "omega"] = "omega" if direction else "beta"
        result = Modes(posed.grating, settings, (), variable, True, "none", "none", 0, 0, given=self.given)
        result = replace(
            result,
            omega=self.omega,
            beta=direction.fixed.along if direction and not direction.moves else None,
            beta_lateral=posed.lateral,
            omega_range=self.omega_range,
            max_imag=self.max_imag,
        )
        if posed.empty and self.near is None:
            return result
        if posed.empty:
            raise InputError(EMPTY)
        if direction and direction.moves:
            row = AtAngle(posed, direction, settings, team, solver, self.progress)
            omegas = self.omega_range
            found = every_mode(row, omegas, self.max_imag or 0) if omegas else nearest_mode(row, self.near or 0j)
            complete = not found.doubts
        else:
            solve = self._in_omega if direction else self._in_beta
            roots = solve(posed, settings, team, solver)
            described = [describe(posed, settings, item) for item in roots.items]
            if self.omega is not None:
                described = [replace(mode, omega=complex(self.omega)) for mode in described]
            found = Found(described, [roots.note], roots.problem)
            complete = roots.complete
        used = found.problem.discretisation
        if self.max_imag and used.doubt:
            warnings.warn(used.doubt, ParbicWarning, stacklevel=4)
        return replace(
            result,
            modes=tuple(found.modes),
            complete=complete,
            note=" ".join(found.doubts) or None,
            method=used.method,
            linear_solver=found.problem.linear_solver,
            nodes=sum(used.counts),
            truncation=used.order,
        )

    def _in_beta(self, posed: OpenProblem, settings: Settings, team: Team, solver: EigenSolver) -> Eigenvalues:
        start = problem_in_beta(posed, self.omega or 0, settings, team, solver)
        found = every_beta(start, self.max_imag or 0) if self.near is None else one_near(start, self.near)
        return with_data_errors(posed, start, found)

    def _in_omega(self, posed: OpenProblem, settings: Settings, team: Team, solver: EigenSolver) -> Eigenvalues:
        beta = self.direction.fixed.along if self.direction else 0j
        search = replace(FrequencySearch.at_phase(posed, beta, settings, team), solver=solver, progress=self.progress)
        if self.omega_range is None:
            return search.near(posed.wavenumber(self.near or 0j))
        found, note = in_range(search, self.omega_range, self.max_imag or 0)
        return replace(found, note=note or found.note)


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
