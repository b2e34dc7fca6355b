"""Reflectance, transmittance and absorption of the endless row under a plane wave."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Unpack, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.channels import Side
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.reading.values import shown
from parbic.results.arguments import begin, displacement_unit, slab_motion, structure_of
from parbic.results.direction import azimuth_in_degrees
from parbic.results.failures import computing
from parbic.results.points import Places, from_origin
from parbic.results.quantities import Frequencies, Given
from parbic.results.result import Progress, Result
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.finite.beam import BeamRequest, BeamSpectrum, beam_spectrum, default_tolerance
from parbic.studies.lit.tasks import Solved, SpectrumRequest, SpectrumStore, Task, check_store, solve_all, tasks_of
from parbic.studies.parts import half_spaces, sweeps
from parbic.studies.parts.absorption import Absorbed, absorbers_of, by_one_part, by_their_fluxes
from parbic.studies.parts.incidence import Incidence, incident_amplitudes
from parbic.studies.parts.lit_samples import Sample, fields_by_order, probed_fields, settled_samples, solve_samples
from parbic.studies.parts.resonance_lines import Lines
from parbic.studies.parts.spectrum_poles import with_resonances


@dataclass(frozen=True, eq=False)
class Spectrum(Result):
    """The answer of the endless row to a plane wave.

    Each array has one entry for each sample, along its first axis. Where both ω and the angle vary, the angle runs
    fastest.

    Attributes:
        omega: the angular frequency.
        angle: θ in degrees from the normal, so that β = kL sin θ with the k of the medium that the wave comes through.
        orders: the diffraction orders that travel in any sample. They are the second axis of the next four. A
            slab's are pairs (m, n), whose phases along the two lattice vectors are 2πm and 2πn more than the wave's.
        reflected: the share of the incident power that each order reflects, 0 where the order is closed.
        transmitted: the share that each order transmits. It is 0 where the far half-space absorbs more than a little.
        reflected_amplitude: of each order, for an incident wave that is 1 at the origin. NaN where it is closed.
        transmitted_amplitude: of each order on the far side, for that same wave.
        error: an estimate of the absolute error of a sample's powers and amplitudes.
        points: where the field was asked for.
        values: the total field, by (sample, point). For both polarisations a last axis holds the six of `field`.
        value_error: the absolute error of each value.
        resonances: the poles as complex values of the swept quantity, if they were asked for.
        resonance_error: the absolute error of each pole.
        complete: false if the count of those poles could not be confirmed.
        parameter: the name of the parameter that was varied, if any.
        value: that parameter's value for each sample. It runs slowest.
        notes: where a half-space absorbs, sentences that say at which planes the powers are taken, or why T is 0.
        azimuth: φ in degrees, from the row to the plane of incidence.
        beta_lateral: each sample's wavenumber along x₃, times the period. None for a scalar wave at azimuth 0.
        incident: the amplitudes of the incident s and p waves. It and the rest are None unless the polarization is
            "both". `reflected` and `transmitted` are then sums over the two, and their amplitudes are those of the
            part that is polarised as the incident wave is, over that wave's: of E for s, and of H for p.
        reflected_s: the share of the incident power in each order's s wave.
        reflected_p: that in its p wave.
        transmitted_s: the same on the far side.
        transmitted_p: the same on the far side.
        reflected_amplitude_s: the electric field of each order's s wave at the origin. NaN where it is closed.
        reflected_amplitude_p: that of its p wave.
        transmitted_amplitude_s: the same on the far side.
        transmitted_amplitude_p: the same on the far side.
        absorption_by_part: the share of the incident power that the host, each layer and each scatterer takes, by name.
            They are NaN where several parts of a slab absorb, and finite elements solve it.
        absorption_by_part_error: for each sample, the absolute error of any of those.
        absorbed: those shares as they are stored, by (sample, part). None unless several parts may absorb.
        absorbed_error: the same for their error.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> found = parbic.spectrum(discs, [4.0, 5.0], angle=20)
        >>> np.allclose(found.reflectance + found.transmittance, 1)
        True
    """

    omega: Real
    angle: Real
    side: Side
    orders: Index
    reflected: Real
    transmitted: Real
    reflected_amplitude: Complex
    transmitted_amplitude: Complex
    error: Real
    converged: Mask
    points: Real
    values: Complex
    value_error: Real
    resonances: Complex | None = None
    resonance_error: Real | None = None
    complete: bool = True
    parameter: str | None = None
    value: Real | None = None
    notes: tuple[str, ...] = ()
    azimuth: float = 0.0
    beta_lateral: Real | None = None
    incident: Complex | None = None
    reflected_s: Real | None = None
    reflected_p: Real | None = None
    transmitted_s: Real | None = None
    transmitted_p: Real | None = None
    reflected_amplitude_s: Complex | None = None
    reflected_amplitude_p: Complex | None = None
    transmitted_amplitude_s: Complex | None = None
    transmitted_amplitude_p: Complex | None = None
    absorbed: Real | None = None
    absorbed_error: Real | None = None

    def grating_of(self, index: int) -> Grating:
        """The row that sample `index` belongs to."""
        if self.parameter is None or self.value is None:
            return self.grating
        return self.grating.with_parameters({self.parameter: self.value[index]})

    @property
    def wavelength(self) -> Real:
        """In the case's unit: in vacuum for light, and else in the host."""
        return Given("wavelength").from_omega(self.grating, self.omega)

    @property
    def frequency(self) -> Real:
        """In cycles per unit time, or in hertz for light."""
        return Given("frequency").from_omega(self.grating, self.omega)

    @property
    def reflectance(self) -> Real:
        return self.reflected.sum(axis=1)

    @property
    def transmittance(self) -> Real:
        return self.transmitted.sum(axis=1)

    @property
    def absorption(self) -> Real:
        """1 − R − T. Without loss it is left as computed, and shows the error of the balance."""
        return 1 - self.reflectance - self.transmittance

    @property
    def absorption_by_part(self) -> dict[str, Real]:
        return dict(zip(pose(self.grating).parts, self._absorbed.shares.T, strict=True))

    @property
    def absorption_by_part_error(self) -> Real:
        return self._absorbed.error

    def field(self, points: ArrayLike, index: int | None = None, *, gradient: bool = False) -> Complex:
        """The total field of sample `index` at points (…, 2). The index may be left out where there is one sample.

        With `gradient`, a first axis of length 3 holds the field and its derivatives along x₁ and x₂. Inside a hard
        or soft scatterer the field is 0, and in a solid it is the mean pressure in the plane. With polarization "both",
        a first axis holds E₁, E₂, E₃ and then the same of Z₀H. At an azimuth, the field is that on x₃ = 0.
        For a slab the points are (…, 3). The work is done on the calling rank alone.
        """
        with computing():
            index = sweeps.sample_index(index, len(self.omega))
            return sweeps.field_at(self.grating_of(index), self._solutions(index), points, gradient)

    def displacement(self, points: ArrayLike, index: int | None = None) -> Complex:
        """For sound, the displacement along x₁ and x₂ that goes with `field`, as a first axis of length 2.

        A slab's has three parts.
        """
        with computing():
            index = sweeps.sample_index(index, len(self.omega))
            grating = self.grating_of(index)
            unit = displacement_unit(grating, self.omega[index])
            if grating.lattice:
                places = Places.of(grating, points)
                motion = slab_motion(pose(grating), self.omega[index], self._solutions(index), places.points.real)
                return unit * places.shaped(motion)
            inner = sweeps.positions(grating, points)
            return unit * self._solutions(index)(inner.ravel(), True).reshape(2, *inner.shape)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solutions"}

    @cached_property
    def _absorbed(self) -> Absorbed:
        if self.absorbed is not None and self.absorbed_error is not None:
            return Absorbed(self.absorbed, self.absorbed_error)
        firsts = [0] if self.value is None else np.unique(self.value, return_index=True)[1].tolist()
        rows = [pose(self.grating_of(index)) for index in firsts]
        absorbers = absorbers_of(rows)
        if len(absorbers) < 2:
            return by_one_part(absorbers, len(rows[0].parts), self.absorption, self.error)
        if not rows[0].splits_losses:
            unknown = np.where(np.isin(np.arange(len(rows[0].parts)), absorbers), np.nan, 0.0)
            return Absorbed(np.tile(unknown, (len(self.omega), 1)), np.full(len(self.omega), np.nan))
        # A file from an earlier release does not hold them.
        shares, errors = zip(*(self._again(index)._absorbed for index in range(len(self.omega))), strict=True)
        return Absorbed(np.concatenate(shares), np.concatenate(errors))

    def _again(self, index: int) -> Spectrum:
        incident = None if self.incident is None else self.incident.tolist()
        wave: dict[str, Any] = {"azimuth": self.azimuth, "incident": incident, "side": self.side}
        options = asdict(self.settings.on_one_rank())
        return spectrum(
            self.grating_of(index), self.omega[index], self.angle[index], comm=Team.alone(), **wave, **options
        )

    @cached_property
    def _solutions(self) -> Callable[[int], Callable[..., Complex]]:
        return lru_cache(maxsize=2)(self._solution)

    def _solution(self, index: int) -> Callable[..., Complex]:
        """A function of points that gives the field with its gradient, or if asked the motion."""
        posed = pose(self.grating_of(index))
        centre = posed.origin
        amplitudes = None if self.incident is None else (complex(self.incident[0]), complex(self.incident[1]))
        incidence = Incidence(self.side, self.azimuth, amplitudes)
        wave = incidence.wave(posed, self.omega[index], self.angle[index])
        if posed.transparent:
            return lambda points, moving=False: wave.at(points)[moving:] * incidence.size
        start = posed.at_lateral(wave.wavevector.lateral).discretise(wave.k, self.settings).on_one_rank().for_fields()
        settled = settled_samples(start, [wave], np.empty(0, dtype=complex), Team.alone())
        field = settled.discretisation.illuminated([wave], Team.alone())(0)
        phase = wave.phase_at(centre) * incidence.size
        return lambda points, moving=False: (field.motion if moving else field.at)(from_origin(points, centre)) * phase


@overload
def spectrum(grating: Grating, omega: Any = None, angle: Any = 0, *, waist: None = None, **rest: Any) -> Spectrum: ...
@overload
def spectrum(
    grating: Grating, omega: Any = None, angle: Any = 0, *, waist: float | str, **rest: Any
) -> BeamSpectrum: ...
@computing()  # type: ignore[misc]  # The overloads leave it to this signature to name the keywords.
def spectrum(
    grating: Grating,
    omega: ArrayLike | None = None,
    angle: ArrayLike = 0.0,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    azimuth: float | None = None,
    incident: str | Sequence[complex] | None = None,
    side: Side = "above",
    resonances: bool = False,
    at: ArrayLike | None = None,
    vary: Mapping[str, ArrayLike] | None = None,
    waist: float | str | None = None,
    cells: int | None = None,
    checkpoint: SpectrumStore | None = None,
    comm: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Spectrum | BeamSpectrum:
    """The row's answer to a plane wave, at every pair of the frequencies and angles given.

    Args:
        grating: the row or the slab.
        omega: the angular frequency, in the units of the case, or a list of them. For light it is 2π over the
            wavelength in vacuum.
        angle: θ in degrees from the normal, from −90 to 90, or a list of them. It sets β = kL sin θ.
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        azimuth: φ in degrees, from the row towards x₃. The wavevector in the plane is kL sin θ (cos φ, sin φ). Light
            needs polarization "both" for it.
        incident: "s", which is the default, "p", or their two complex amplitudes. E is normal to the plane of incidence
            for s, and H for p.
        side: where the wave comes from.
        resonances: find the poles within the sweep, and add samples across each narrow line and each anomaly.
        at: points (…, 2), or (…, 3) for a slab, at which to give each sample's total field, with its error.
        vary: one parameter's name with its values, like {"width": [0.2, 0.3]}. The sweep is repeated for each.
        waist: in place of the plane wave, a Gaussian beam whose field falls to 1/e at this distance from its axis. It
            is in the case's unit of length, or has its own, like "25um".
        cells: with `waist`, the number of cells of a finite row.
        checkpoint: a `parbic.Checkpoint`, which stores each sample as it is done, so that the same call can resume.
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        progress: a function that is called with (message, done, total).
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The powers and amplitudes of each sample. With `waist`, a `BeamSpectrum`, which has only powers.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> print(f"{parbic.spectrum(discs, 5.0, angle=20).reflectance[0]:.6f}")
        0.143258
    """
    beam = BeamRequest.of(structure_of(grating), waist, cells)
    if beam and (at is not None or vary is not None):
        raise InputError("A beam gives powers only, for one set of parameters. Leave out the points and vary.")
    check_store(checkpoint)
    if beam and checkpoint:
        raise InputError("A beam keeps no checkpoint, and so cannot resume. Leave that out.")
    options = {"tolerance": default_tolerance(structure_of(grating)), **options} if beam else options
    posed, settings, team = begin(grating, comm, options, varied=vary is not None)
    grating = posed.grating
    asked = Frequencies.of(grating, omega, wavelength, frequency)
    omegas = asked.sweep()
    angles = _angles(angle, side)
    incidence = Incidence(side, azimuth_in_degrees(grating, azimuth), incident_amplitudes(grating, incident))
    name, values, problems = (None, None, [posed]) if vary is None else sweeps.variation(posed, vary)
    _require_clear_sources(problems, omegas, side)
    if resonances and name:
        raise InputError("resonances cannot go with vary. Use track to follow a resonance as a parameter changes.")
    sweep = omegas, angles
    found = None
    if resonances:
        found, omegas, angles = with_resonances(posed, omegas, angles, incidence, settings, team)
    count = len(omegas) * len(angles)
    limits.SWEEP.check(len(problems) * count)
    if beam:
        lit = beam_spectrum(posed, beam, omegas, angles, incidence, settings, team, progress)
        lit = replace(lit, given=asked.given, complete=found is None or found.complete)
        sweeps.warn(shortfall(lit), lit.error, settings.tolerance)
        return lit
    points = sweeps.probes(grating, at, len(problems) * count)
    absorbers = absorbers_of(problems) if posed.splits_losses else ()
    inner = Places.of(grating, points).points

    def solve(task: Task, group: Team) -> list[Solved]:
        return solve_samples(task.row, task.omega, task.angles, incidence, inner, absorbers, settings, group)

    request = SpectrumRequest(grating, settings, *sweep, incidence, name, values, points)
    solved = solve_all(solve, tasks_of(problems, omegas, angles, incidence), request, checkpoint, team, progress)
    samples, errors, converged = zip(*solved, strict=True)
    result = Spectrum(
        grating,
        settings,
        np.tile(np.repeat(omegas, len(angles)), len(problems)),
        np.tile(angles, len(omegas) * len(problems)),
        side,
        **fields_by_order(samples, incidence),
        **_values_and_errors(grating, samples, np.array(errors), incidence),
        converged=np.array(converged),
        points=points,
        parameter=name,
        value=None if values is None else np.repeat(values, count),
        azimuth=incidence.azimuth,
        given=asked.given,
    )
    result = _with_poles(_balanced(result, problems), found)
    sweeps.warn(shortfall(result), result.error, settings.tolerance)
    result = _with_half_spaces(result, samples, [each for each in problems for _ in range(count)])
    return _with_absorbed(result, samples, absorbers, len(posed.parts)) if len(absorbers) > 1 else result


def shortfall(result: Spectrum | BeamSpectrum) -> str | None:
    missed = None if result.complete else "The count of resonances could not be confirmed, so a line may be missing."
    return sweeps.unconverged(result.converged) or missed


def _angles(angle: ArrayLike, side: Side) -> Real:
    """The angles, once they and the side are known to name a direction."""
    angles = sweeps.samples("angle", angle)
    if np.abs(angles).max() > 90:
        raise InputError("angle is in degrees from the normal, from -90 to 90. For light from below, set side.")
    if side not in get_args(Side):
        raise InputError(f'side must be "above" or "below", not {shown(side)}.')
    return angles


def _require_clear_sources(rows: Sequence[OpenProblem], omegas: Real, side: Side) -> None:
    for row in rows:
        for omega in omegas.tolist() if row.dispersive else [float(omegas[0])]:
            half_spaces.require_clear_source(row.grating, omega, side)


def _values_and_errors(
    grating: Grating, samples: Sequence[Sample], errors: Real, incidence: Incidence
) -> dict[str, Any]:
    """The fields of a `Spectrum` that hold the values at points, and the errors. Column 0 is that of the powers."""
    values, value_errors = probed_fields(grating, samples, errors[:, 1:])
    return {"error": errors[:, 0], "values": values * incidence.size, "value_error": value_errors * incidence.size}


def _with_half_spaces(result: Spectrum, samples: Sequence[Sample], rows: Sequence[OpenProblem]) -> Spectrum:
    """Add what absorbing half-spaces do to the error and to the meaning of the powers, and warn where it matters."""
    waves = [sample.wave for sample in samples]
    ambiguity = np.array([sample.ambiguity for sample in samples])
    absorber, surprising = half_spaces.absorber_note(waves, result.omega.tolist())
    if absorber and surprising:
        warnings.warn(absorber, ParbicWarning, stacklevel=4)
    if ambiguity.max() > result.settings.tolerance:
        warnings.warn(
            f"The wave comes through a medium that absorbs, so its powers are defined only to "
            f"{ambiguity.max():.1e}. The error includes that, and is above the tolerance.",
            ParbicWarning,
            stacklevel=4,
        )
    notes = filter(None, [half_spaces.planes_note(waves, rows), absorber])
    return replace(result, error=result.error + ambiguity, notes=tuple(notes))


def _with_absorbed(result: Spectrum, samples: Sequence[Sample], absorbers: tuple[int, ...], count: int) -> Spectrum:
    """Nothing enters the parts of a transparent row."""

    def table(rows: Iterable[Real | None]) -> Real:
        return np.array([np.zeros(count) if row is None else row for row in rows])

    best = table(sample.entering for sample in samples)
    check = table(sample.entering_before for sample in samples)
    shares, error = by_their_fluxes(absorbers, best, check, result.absorption, result.error)
    return replace(result, absorbed=shares, absorbed_error=error)


def _with_poles(result: Spectrum, found: Lines | None) -> Spectrum:
    if found is None:
        return result
    return replace(result, resonances=found.poles, resonance_error=found.errors, complete=found.complete)


def _balanced(result: Spectrum, rows: Sequence[OpenProblem]) -> Spectrum:
    """Without loss, 1 − R − T is an error that owes nothing to refinement, and checks the estimate."""
    if not all(row.lossless for row in rows):
        return result
    defect = np.abs(result.absorption)
    explained = defect <= np.maximum(result.settings.tolerance, 10 * result.error)
    return replace(result, error=np.maximum(result.error, defect), converged=result.converged & explained)
