"""A finite array of cells under a point source or a plane wave, and the share of power that runs its length."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic.arrays import Complex, Mask, Real
from parbic.parallel.team import Team
from parbic.problem.refinement import settle
from parbic.results.arguments import begin
from parbic.results.failures import computing
from parbic.results.mode import FIELD_NOISE
from parbic.results.result import Progress, Result, counter
from parbic.settings import Options, Settings
from parbic.solvers.row.finite.field import FiniteField
from parbic.solvers.row.finite.flux import flux_through
from parbic.solvers.row.finite.problem import FiniteProblem
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.structure.row.grating import Grating
from parbic.studies.parts import sweeps
from parbic.studies.parts.arrangement import Arrangement

# A relative residual above this is more than rounding leaves, so the solve has failed.
LARGEST_RESIDUAL = 1e-11
# A flux is told from zero where it exceeds its error by this factor.
SIGNIFICANT = 10


@dataclass(frozen=True, eq=False)
class FiniteArray(Result):
    """The answer of a finite row. Each array has one entry for each frequency, along its first axis.

    Attributes:
        arrangement: the cells, and what lights them.
        flux_in: the power along x₁ through a segment one period high, half a period past the first cell's origin. The
            unit is the power of the source alone, or of a plane wave one period wide.
        flux_out: the power through such a segment half a period past the last cell's origin.
        transmittance: flux_out / flux_in. NaN where flux_in is zero within its error.
        error: the absolute error of the transmittance.
        residual: the relative residual of the multiple-scattering equations.
        points: where the field was asked for.
        values: the total field, by (frequency, point).
        value_error: the absolute error of each value.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.array(discs, [1.0, 2.0], cells=5, angle=30).converged.tolist()
        [True, True]
    """

    arrangement: Arrangement
    omega: Real
    transmittance: Real
    error: Real
    flux_in: Real
    flux_out: Real
    residual: Real
    converged: Mask
    points: Real
    values: Complex
    value_error: Real

    def field(self, points: ArrayLike, index: int | None = None, *, gradient: bool = False) -> Complex:
        """The total field of frequency `index` at points (…, 2). The index may be left out where there is only one.

        With `gradient`, a first axis of length 3 holds the field and its derivatives along x₁ and x₂. The field is 0
        inside a hard or soft scatterer, and NaN at the source. The work is done on the calling rank alone.
        """
        with computing():
            solution = self._solutions(sweeps.sample_index(index, len(self.omega)))
            return sweeps.field_at(self.grating, solution.at, points, gradient)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solutions"}

    @cached_property
    def _solutions(self) -> Callable[[int], FiniteField]:
        return lru_cache(maxsize=1)(self._solution)

    def _solution(self, index: int) -> FiniteField:
        task = _Task(self.grating, self.arrangement, self.settings.on_one_rank())
        return task.field(float(self.omega[index]))


@computing()
def array(
    grating: Grating,
    omega: ArrayLike,
    cells: int | Sequence[Grating],
    source: ArrayLike | None = None,
    *,
    angle: float | None = None,
    positions: ArrayLike | None = None,
    at: ArrayLike | None = None,
    comm: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> FiniteArray:
    """Multiple scattering by a finite array, at one frequency or a list of them.

    Args:
        grating: the row.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum. It may
            be a list.
        cells: how many copies of the grating's cell, or for each cell a grating that gives its contents. Those must
            have the period, host and polarization of `grating`.
        source: the point (x₁, x₂) that radiates H₀(k|x − source|).
        angle: instead, a plane wave that travels along (sin θ, −cos θ), with θ in degrees.
        positions: the origin (x₁, x₂) of each cell. By default they are (0, 0), (L, 0), (2L, 0), …
        at: points (…, 2) at which to give each frequency's total field, with its error.
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        progress: a function that is called with (message, done, total).
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The fluxes and the transmittance at each frequency.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> print(f"{parbic.array(discs, 2.0, cells=20, source=(-1, 0)).transmittance[0]:.4f}")
        0.5887
    """
    grating, settings, team = begin(grating, comm, options)
    omegas = sweeps.frequencies(grating, omega)
    arrangement = team.on_root(
        lambda: Arrangement.checked(grating, omegas, cells, positions, source, angle, settings.method)
    )
    for each in arrangement.others:
        sweeps.frequencies(each, [omegas.min(), omegas.max()])
    points = sweeps.probes(grating, at, len(omegas))
    arrangement.refuse_source_among(points)
    task, inner = _Task(grating, arrangement, settings), sweeps.positions(grating, points)
    done = counter(progress, "Frequencies", len(omegas))
    samples = team.deal(lambda w, group: task.sample(w, inner, group), omegas.tolist(), "frequencies", done)
    fluxes, flux_error = np.array([s.fluxes for s in samples]), np.array([s.flux_error for s in samples])
    entering = np.where(np.abs(fluxes[:, 0]) > SIGNIFICANT * flux_error[:, 0], fluxes[:, 0], np.nan)
    ratio = fluxes[:, 1] / entering
    result = FiniteArray(
        grating,
        settings,
        arrangement,
        omegas,
        transmittance=ratio,
        error=(flux_error[:, 1] + np.abs(ratio) * flux_error[:, 0]) / np.abs(entering),
        flux_in=fluxes[:, 0],
        flux_out=fluxes[:, 1],
        residual=np.array([sample.residual for sample in samples]),
        converged=np.array([sample.converged for sample in samples]),
        points=points,
        values=np.array([sample.values for sample in samples]),
        value_error=np.array([sample.value_error for sample in samples]),
    )
    sweeps.warn(sweeps.unconverged(result.converged), result.error / np.maximum(1, np.abs(ratio)), settings.tolerance)
    return result


@dataclass(frozen=True)
class _Fluxes:
    """The two fluxes and the field at the points. Before refinement, the errors are only those of rounding."""

    fluxes: Real
    flux_error: Real
    values: Complex
    value_error: Real
    residual: float
    converged: bool

    @property
    def units(self) -> Real:
        """What errors are relative to: a faint flux is wanted to as many digits as a strong one."""
        return np.append(np.abs(self.fluxes) + self.flux_error + math.ulp(0), np.maximum(1, np.abs(self.values)))

    def distance(self, other: _Fluxes) -> Real:
        return np.abs(np.append(self.fluxes - other.fluxes, self.values - other.values)) / self.units

    def floor(self) -> Real:
        return np.append(self.flux_error, self.value_error) / self.units


@dataclass(frozen=True)
class _Task:
    grating: Grating
    arrangement: Arrangement
    settings: Settings

    def sample(self, omega: float, points: Complex, team: Team) -> _Fluxes:
        return self._settled(omega, points, team, fields=bool(len(points)))[0]

    def field(self, omega: float) -> FiniteField:
        return self._settled(omega, np.empty(0, dtype=complex), Team.alone(), fields=True)[1][0]

    def _settled(self, omega: float, points: Complex, team: Team, fields: bool) -> tuple[_Fluxes, list[FiniteField]]:
        """Also the last field that was computed, which only the team's root holds."""
        arrangement = self.arrangement.frozen(omega)
        layout, incident = arrangement.layout(self.settings.method), arrangement.incident(omega)
        density = arrangement.grating.units.reference[0]
        if not layout.cells:
            free = FiniteField(layout, incident, (), ())
            return self._measure(free, density, 0.0, points), [free]
        problem = FiniteProblem(layout, incident, self.settings)
        last: list[FiniteField] = []

        def compute(discretisation: LoopDiscretisation, _: object) -> _Fluxes:
            responses = problem.responses(discretisation, team)

            def solve() -> _Fluxes:
                last.clear()
                field, residual = problem.solve(*responses)
                last.append(field)
                return self._measure(field, density, residual, points)

            return team.on_root(solve)

        start = replace(problem.start.for_fields(), order=problem.start.order) if fields else problem.start
        result = settle(start, compute, _Fluxes.distance, _Fluxes.floor)
        error = result.error * result.value.units
        converged = result.value.converged and bool(result.converged.all())
        return replace(result.value, flux_error=error[:2], value_error=error[2:], converged=converged), last

    def _measure(self, field: FiniteField, density: complex, residual: float, points: Complex) -> _Fluxes:
        fluxes = [flux_through(field, middle, density) for middle in self.arrangement.gates()]
        flux, noise = np.array(fluxes).T / field.incident.power
        values = field.at(points)[0]
        value_noise = FIELD_NOISE * np.maximum(1, np.abs(values))
        return _Fluxes(flux, noise, values, value_noise, residual, residual <= LARGEST_RESIDUAL)
