"""A finite array of cells under a point source or a plane wave, and the share of power that runs its length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic.arrays import Complex, Mask, Real
from parbic.errors import InputError
from parbic.problem.fields import Sampled
from parbic.problem.finite import FINITE_TOLERANCE, Arrangement
from parbic.problem.posing import pose
from parbic.results.arguments import begin, structure_of
from parbic.results.failures import computing
from parbic.results.quantities import Frequencies, Given
from parbic.results.result import Progress, Result, counter
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.parts import sweeps
from parbic.studies.parts.arrangement import arranged, refuse_source_among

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

    @property
    def wavelength(self) -> Real:
        """In the case's unit: in vacuum for light, and else in the host."""
        return Given("wavelength").from_omega(self.grating, self.omega)

    @property
    def frequency(self) -> Real:
        """In cycles per unit time, or in hertz for light."""
        return Given("frequency").from_omega(self.grating, self.omega)

    @cached_property
    def _solutions(self) -> Callable[[int], Sampled]:
        return lru_cache(maxsize=1)(self._solution)

    def _solution(self, index: int) -> Sampled:
        solver = pose(self.grating).finite(self.arrangement, self.settings.on_one_rank())
        return solver.field(float(self.omega[index]))


@computing()
def array(
    grating: Grating,
    omega: ArrayLike | None = None,
    cells: int | Sequence[Grating] | None = None,
    source: ArrayLike | None = None,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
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
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        angle: in place of `source`, a plane wave that travels along (sin θ, −cos θ), with θ in degrees.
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
    structure = structure_of(grating)
    if not (structure.lattice or structure.layout.floats_when_frozen):
        options = {"tolerance": FINITE_TOLERANCE, **options}
    posed, settings, team = begin(grating, comm, options)
    grating = posed.grating
    asked = Frequencies.of(grating, omega, wavelength, frequency)
    omegas = asked.sweep()
    if cells is None:
        raise InputError("Give cells: their number, or a grating for each.")
    arrangement = team.on_root(lambda: arranged(posed, omegas, cells, positions, source, angle, settings))
    for each in arrangement.others:
        sweeps.frequencies(pose(each), [omegas.min(), omegas.max()])
    points = sweeps.probes(grating, at, len(omegas))
    refuse_source_among(arrangement, points)
    solver = posed.finite(arrangement, settings)
    inner = sweeps.positions(grating, points)
    done = counter(progress, "Frequencies", len(omegas))
    samples = team.deal(lambda w, group: solver.sample(w, inner, group), omegas.tolist(), "frequencies", done)
    fluxes = np.array([sample.fluxes for sample in samples])
    flux_error = np.array([sample.flux_error for sample in samples])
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
        given=asked.given,
    )
    sweeps.warn(sweeps.unconverged(result.converged), result.error / np.maximum(1, np.abs(ratio)), settings.tolerance)
    return result
