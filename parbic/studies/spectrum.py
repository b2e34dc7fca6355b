"""Reflectance, transmittance and absorption of the endless row under a plane wave."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Unpack, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from parbic import limits
from parbic.arrays import Complex, Index, Mask, Real
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.discretisation import Discretisation
from parbic.problem.fields import FIELD_NOISE
from parbic.problem.oblique import POLARIZATIONS, ConicalWave
from parbic.problem.open_problem import OpenProblem
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.posing import pose
from parbic.problem.refinement import Refined, settle
from parbic.reading.values import shown
from parbic.results.arguments import begin, displacement_unit
from parbic.results.components import in_users_units
from parbic.results.direction import azimuth_in_degrees
from parbic.results.failures import computing
from parbic.results.quantities import Frequencies, Given
from parbic.results.result import Progress, Result, counter
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST, Medium, loss_of
from parbic.studies.parts import half_spaces, resonance_lines, sweeps
from parbic.studies.parts.absorption import Absorbed, absorbers_of, by_one_part, by_their_fluxes
from parbic.studies.parts.half_spaces import Side as Side
from parbic.studies.parts.incidence import Incidence, incident_amplitudes, like_the_incident, undisturbed

# Angles that share one factorisation. More would only add to the memory, and leave ranks idle.
ANGLES_AT_ONCE = 512
# Rounding acts like a relative change of this size in the frequency. A resonance magnifies it by the stored energy.
FREQUENCY_NOISE = 1e-14


@dataclass(frozen=True, eq=False)
class Spectrum(Result):
    """The answer of the endless row to a plane wave.

    Each array has one entry for each sample, along its first axis. Where both ω and the angle vary, the angle runs
    fastest.

    Attributes:
        omega: the angular frequency.
        angle: θ in degrees from the normal, so that β = kL sin θ with the k of the medium that the wave comes through.
        orders: the diffraction orders that travel in any sample. They are the second axis of the next four.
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
        The work is done on the calling rank alone.
        """
        with computing():
            index = sweeps.sample_index(index, len(self.omega))
            return sweeps.field_at(self.grating_of(index), self._solutions(index), points, gradient)

    def displacement(self, points: ArrayLike, index: int | None = None) -> Complex:
        """For sound, the displacement along x₁ and x₂ that goes with `field`, as a first axis of length 2."""
        with computing():
            index = sweeps.sample_index(index, len(self.omega))
            grating = self.grating_of(index)
            unit = displacement_unit(grating, self.omega[index])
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
        start = posed.at_lateral(wave.wavevector[1]).discretise(wave.k, self.settings).on_one_rank().for_fields()
        settled = _settled(start, [wave], np.empty(0, dtype=complex), Team.alone())
        field = settled.discretisation.illuminated([wave], Team.alone())(0)
        phase = wave.phase_at(centre) * incidence.size
        return lambda points, moving=False: (field.motion if moving else field.at)(points - centre) * phase


@dataclass(frozen=True)
class _Sample:
    """Amplitudes by (reflected or transmitted, order, …), values by (…, point), and the boundaries' largest field."""

    wave: PlaneWave
    amplitudes: Complex
    values: Complex
    peak: float = 1.0
    ambiguity: float = 0.0
    # What enters each part, if that was asked for, and the same on the discretisation before.
    entering: Real | None = None
    entering_before: Real | None = None

    def distance(self, other: _Sample) -> Real:
        """That of the powers and amplitudes, followed by that of each value relative to the peak."""
        powers = np.abs(self.wave.powers(self.amplitudes) - self.wave.powers(other.amplitudes)).sum()
        amplitudes = np.abs(self.amplitudes - other.amplitudes).max()
        return np.append(max(powers, amplitudes), np.abs(self.values - other.values).ravel() / self.peak)

    def floor(self) -> Real:
        # A long wave that grazes the row is turned back by the faint scattering of order k², and so feels rounding.
        k = abs(self.wave.k)
        noise = FREQUENCY_NOISE * ((1 + k) * self.peak**2 + 1 / (abs(self.wave.gamma) + k * k))
        return np.append(noise, np.full(self.values.size, noise + FIELD_NOISE))


@computing()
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
    comm: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Spectrum:
    """The row's answer to a plane wave, at every pair of the frequencies and angles given.

    Args:
        grating: the row.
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
        at: points (…, 2) at which to give each sample's total field, with its error.
        vary: one parameter's name with its values, like {"width": [0.2, 0.3]}. The sweep is repeated for each.
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        progress: a function that is called with (message, done, total).
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The powers and amplitudes of each sample.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> print(f"{parbic.spectrum(discs, 5.0, angle=20).reflectance[0]:.6f}")
        0.143258
    """
    posed, settings, team = begin(grating, comm, options, varied=vary is not None)
    grating = posed.grating
    asked = Frequencies.of(grating, omega, wavelength, frequency)
    omegas = asked.sweep()
    angles = sweeps.samples("angle", angle)
    if np.abs(angles).max() > 90:
        raise InputError("angle is in degrees from the normal, from -90 to 90. For light from below, set side.")
    if side not in get_args(Side):
        raise InputError(f'side must be "above" or "below", not {shown(side)}.')
    incidence = Incidence(side, azimuth_in_degrees(grating, azimuth), incident_amplitudes(grating, incident))
    name, values, problems = (None, None, [posed]) if vary is None else sweeps.variation(posed, vary)
    for each in problems:
        for value in omegas.tolist() if each.dispersive else [float(omegas[0])]:
            half_spaces.require_clear_source(each.grating, value, side)
    if resonances and name:
        raise InputError("resonances cannot go with vary. Use track to follow a resonance as a parameter changes.")
    found = None
    if resonances:
        found = _lines(posed, omegas, angles, incidence, settings, team)
        cusps = resonance_lines.anomalies(posed, omegas, angles, incidence.azimuth, _source(posed, side))
        omegas, angles = (found.added_to(values, cusps) if len(values) > 1 else values for values in (omegas, angles))
    count = len(omegas) * len(angles)
    limits.SWEEP.check(len(problems) * count)
    points = sweeps.probes(grating, at, len(problems) * count)
    absorbers = absorbers_of(problems)
    by_part = len(absorbers) > 1

    def rows(task: tuple[float, Real, OpenProblem], group: Team) -> list[tuple[_Sample, Real, bool]]:
        frequency, own_angles, row = task
        _, lateral = incidence.wave(row, frequency, own_angles[0]).wavevector
        row = row.at_lateral(lateral).at_frequency(frequency)
        inner = sweeps.positions(grating, points)
        waves = [incidence.wave(row, frequency, each) for each in own_angles]
        if row.transparent:
            passed = [_Sample(wave, undisturbed(wave), _probed_rows(wave, wave.at(inner))) for wave in waves]
            return [(sample, np.zeros(1 + sample.values.size), True) for sample in passed]
        row = row.with_parts_apart(absorbers) if by_part else row
        start = row.discretise(waves[0].k, settings)
        result = _settled(start.for_fields() if len(points) else start, waves, inner, group, row if by_part else None)
        pairs = zip(result.value, result.other, strict=True)
        checked = [replace(best, entering_before=check.entering) for best, check in pairs]
        return list(zip(checked, result.error, map(all, result.converged), strict=True))

    # At an azimuth each angle has a lateral wavenumber, and so a factorisation, of its own.
    at_once = 1 if incidence.azimuth % 180 else ANGLES_AT_ONCE
    chunks = np.array_split(angles, 1 + (len(angles) - 1) // at_once)
    tasks = [(float(value), chunk, each) for each in problems for value in omegas for chunk in chunks]
    parts = team.deal(rows, tasks, "frequencies", counter(progress, "Frequencies", len(tasks)))
    samples, errors, converged = zip(*(row for part in parts for row in part), strict=True)
    error = np.array(errors)
    fields, field_errors = _probed(grating, samples, error[:, 1:])
    result = Spectrum(
        grating,
        settings,
        np.tile(np.repeat(omegas, len(angles)), len(problems)),
        np.tile(angles, len(omegas) * len(problems)),
        side,
        **_by_order(samples, incidence),
        error=error[:, 0],
        converged=np.array(converged),
        points=points,
        values=fields * incidence.size,
        value_error=field_errors * incidence.size,
        parameter=name,
        value=None if values is None else np.repeat(values, count),
        azimuth=incidence.azimuth,
        given=asked.given,
    )
    if all(each.lossless for each in problems):
        result = _balanced(result)
    if found is not None:
        result = replace(result, resonances=found.poles, resonance_error=found.errors, complete=found.complete)
    sweeps.warn(shortfall(result), result.error, settings.tolerance)
    result = _with_half_spaces(result, samples, [each for each in problems for _ in range(count)])
    return _with_absorbed(result, samples, absorbers, len(posed.parts)) if by_part else result


def shortfall(result: Spectrum) -> str | None:
    missed = None if result.complete else "The count of resonances could not be confirmed, so a line may be missing."
    return sweeps.unconverged(result.converged) or missed


def _source(posed: OpenProblem, side: Side) -> Medium:
    return posed.half_spaces[side == "below"] or HOST


def _with_half_spaces(result: Spectrum, samples: Sequence[_Sample], rows: Sequence[OpenProblem]) -> Spectrum:
    """Add what absorbing half-spaces do to the error and to the meaning of the powers, and warn where it matters."""
    waves = [sample.wave for sample in samples]
    ambiguity = np.array([sample.ambiguity for sample in samples])
    absorber, surprising = half_spaces.absorber_note(waves, result.omega.tolist())
    if absorber and surprising:
        warnings.warn(absorber, ParbicWarning, stacklevel=4)
    if ambiguity.max() > result.settings.tolerance:
        warnings.warn(
            f"The wave comes through a medium that absorbs a little, so its powers are defined only to "
            f"{ambiguity.max():.1e}. The error includes that, and is above the tolerance.",
            ParbicWarning,
            stacklevel=4,
        )
    notes = filter(None, [half_spaces.planes_note(waves, rows), absorber])
    return replace(result, error=result.error + ambiguity, notes=tuple(notes))


def _with_absorbed(result: Spectrum, samples: Sequence[_Sample], absorbers: tuple[int, ...], count: int) -> Spectrum:
    """Nothing enters the parts of a transparent row."""

    def table(rows: Iterable[Real | None]) -> Real:
        return np.array([np.zeros(count) if row is None else row for row in rows])

    best = table(sample.entering for sample in samples)
    check = table(sample.entering_before for sample in samples)
    shares, error = by_their_fluxes(absorbers, best, check, result.absorption, result.error)
    return replace(result, absorbed=shares, absorbed_error=error)


def _balanced(result: Spectrum) -> Spectrum:
    """Without loss, 1 − R − T is an error that owes nothing to refinement, and checks the estimate."""
    defect = np.abs(result.absorption)
    explained = defect <= np.maximum(result.settings.tolerance, 10 * result.error)
    return replace(result, error=np.maximum(result.error, defect), converged=result.converged & explained)


def _lines(
    posed: OpenProblem, omegas: Real, angles: Real, incidence: Incidence, settings: Settings, team: Team
) -> resonance_lines.Lines:
    if (len(omegas) > 1) == (len(angles) > 1) or np.ptp(omegas) + np.ptp(angles) == 0:
        raise InputError("resonances needs a sweep of either the frequency or the angle, with the other fixed.")
    if posed.transparent or posed.empty:
        return resonance_lines.Lines(np.empty(0, dtype=complex), np.empty(0), True)
    if posed.grating.contents.units.slowness.imag:
        raise InputError("resonances needs a host whose constants are real, or one that is a named material.")
    source = _source(posed, incidence.side)
    if len(omegas) == 1:
        if incidence.azimuth % 180:
            raise InputError("At an azimuth, resonances needs a sweep of the frequency. Fix the angle, and sweep that.")
        index = source.fixed(posed.wavenumber(omegas[0])).index.real
        return resonance_lines.in_angle(posed, omegas[0], angles, index, settings, team)
    found = resonance_lines.in_frequency(posed, omegas, angles[0], incidence.azimuth, source, settings, team)
    if not source.dispersive:
        return found
    # The poles were sought along β = nk sin θ, where the wave has only Re n. That moves them by about Im β · dω/dβ.
    losses = [loss_of(source.fixed(posed.wavenumber(pole.real)).index) for pole in found.poles]
    shifts = 2 * abs(np.sin(np.radians(angles[0]))) * np.abs(found.poles) * losses
    return replace(found, errors=found.errors + shifts)


def _settled(
    start: Discretisation, waves: Sequence[PlaneWave], points: Complex, team: Team, parted: OpenProblem | None = None
) -> Refined[list[_Sample], Discretisation]:
    """`points` count from the user's origin, and so do the phases. With `parted`, also find what its parts absorb."""
    centre = start.origin

    def compute(discretisation: Discretisation, _: object) -> list[_Sample]:
        illumination = discretisation.illuminated(waves, team)

        def sample(index: int) -> _Sample:
            field = illumination(index)
            wave = waves[index]
            values = _probed_rows(wave, field.at(points - centre)) * wave.phase_at(centre) if len(points) else points
            peak = max(1.0, field.height())
            amplitudes = field.outgoing()
            entering = parted.absorbed(field, wave, amplitudes) if parted else None
            return _Sample(
                wave, amplitudes * wave.to_origin(centre), values, peak, wave.ambiguity(amplitudes), entering
            )

        return team.map(sample, range(len(waves)), "angles")

    return settle(
        start,
        compute,
        lambda first, second: np.array([a.distance(b) for a, b in zip(first, second, strict=True)]),
        lambda samples: np.array([sample.floor() for sample in samples]),
    )


def _probed_rows(wave: PlaneWave, rows: Complex) -> Complex:
    """Of a field's rows, all six components of light, or a scalar without its gradient."""
    return rows if isinstance(wave, ConicalWave) else rows[:1]


def _probed(grating: Grating, samples: Sequence[_Sample], shares: Real) -> tuple[Complex, Real]:
    """The field at the points and its error, by (sample, point, …). `shares` are the errors over each sample's peak."""
    if not shares.size:
        return np.zeros(shares.shape, dtype=complex), shares
    values = np.array([sample.values for sample in samples])
    errors = (shares * np.array([[sample.peak] for sample in samples])).reshape(values.shape)

    def converted(table: Complex) -> Complex:
        own = in_users_units(grating, table.swapaxes(0, 1), gradient=False)
        return np.moveaxis(own, 0, -1) if grating.polarization == "both" else own

    return converted(values), np.abs(converted(errors))


def _by_order(samples: Sequence[_Sample], incidence: Incidence) -> dict[str, Any]:
    """The fields of a `Spectrum` that hold the orders, with their powers and amplitudes."""
    orders = np.unique(np.concatenate([sample.wave.orders for sample in samples]))
    closed = complex(np.nan, np.nan)

    def spread(name: str, tables: Sequence[Complex], where_closed: complex) -> dict[str, Any]:
        """From each sample's table by (reflected or transmitted, its own order)."""
        whole = np.full((2, len(samples), len(orders)), where_closed)
        for row, (sample, table) in enumerate(zip(samples, tables, strict=True)):
            columns = np.searchsorted(orders, sample.wave.orders)
            whole[:, row, columns] = np.where(sample.wave.travelling, table, where_closed)
        return {f"reflected{name}": whole[0], f"transmitted{name}": whole[1]}

    found: dict[str, Any] = {"orders": orders}
    if incidence.azimuth or incidence.amplitudes:
        found["beta_lateral"] = np.array([sample.wave.wavevector[1] + 0.0 for sample in samples])
    powers = [sample.wave.powers(sample.amplitudes) for sample in samples]
    amplitudes = [sample.amplitudes for sample in samples]
    if incidence.amplitudes:
        found["incident"] = np.array(incidence.amplitudes)
        for i, name in enumerate(POLARIZATIONS):
            found |= spread(f"_{name}", [each[..., i] for each in powers], 0.0)
            found |= spread(f"_amplitude_{name}", [each[..., i] * incidence.size for each in amplitudes], closed)
        powers = [each.sum(axis=-1) for each in powers]
        amplitudes = [like_the_incident(cast(ConicalWave, sample.wave), sample.amplitudes) for sample in samples]
    return found | spread("", powers, 0.0) | spread("_amplitude", amplitudes, closed)
