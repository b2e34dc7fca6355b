"""The samples of a spectrum: the answer to each plane wave, refined until it settles, and their tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from parbic.arrays import Complex, Points, Real
from parbic.parallel.team import Team
from parbic.problem.channels import among
from parbic.problem.discretisation import Discretisation
from parbic.problem.fields import FIELD_NOISE
from parbic.problem.oblique import POLARIZATIONS
from parbic.problem.open_problem import OpenProblem
from parbic.problem.refinement import Refined, settle
from parbic.problem.wave import Light, Wave
from parbic.results.components import in_users_units
from parbic.results.points import from_origin
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.studies.parts.incidence import Incidence, like_the_incident, undisturbed

# Rounding acts like a relative change of this size in the frequency. A resonance magnifies it by the stored energy.
FREQUENCY_NOISE = 1e-14


@dataclass(frozen=True)
class Sample:
    """Amplitudes by (reflected or transmitted, order, …), values by (…, point), and the boundaries' largest field."""

    wave: Wave
    amplitudes: Complex
    values: Complex
    peak: float = 1.0
    ambiguity: float = 0.0
    # What enters each part, if that was asked for, and the same on the discretisation before.
    entering: Real | None = None
    entering_before: Real | None = None

    def distance(self, other: Sample) -> Real:
        """That of the powers and amplitudes, followed by that of each value relative to the peak."""
        powers = np.abs(self.wave.powers(self.amplitudes) - self.wave.powers(other.amplitudes)).sum()
        amplitudes = np.abs(self.amplitudes - other.amplitudes).max()
        return np.append(max(powers, amplitudes), np.abs(self.values - other.values).ravel() / self.peak)

    def floor(self) -> Real:
        # A long wave that grazes the row is turned back by the faint scattering of order k², and so feels rounding.
        k = abs(self.wave.k)
        noise = FREQUENCY_NOISE * ((1 + k) * self.peak**2 + 1 / (abs(self.wave.gamma) + k * k))
        return np.append(noise, np.full(self.values.size, noise + FIELD_NOISE))


def solve_samples(
    row: OpenProblem,
    omega: float,
    angles: Real,
    incidence: Incidence,
    points: Points,
    absorbers: tuple[int, ...],
    settings: Settings,
    team: Team,
) -> list[tuple[Sample, Real, bool]]:
    """Each angle's sample, its errors, and whether it converged. The angles must share a lateral wavenumber."""
    lateral = incidence.wave(row, omega, angles[0]).wavevector.lateral
    row = row.at_lateral(lateral).at_frequency(omega)
    waves = [incidence.wave(row, omega, each) for each in angles]
    if row.transparent:
        passed = [Sample(wave, undisturbed(wave), _probed_rows(wave, wave.at(points))) for wave in waves]
        return [(sample, np.zeros(1 + sample.values.size), True) for sample in passed]
    by_part = len(absorbers) > 1
    row = row.with_parts_apart(absorbers) if by_part else row
    start = row.discretise(waves[0].k, settings)
    result = settled_samples(
        start.for_fields() if len(points) else start, waves, points, team, row if by_part else None
    )
    pairs = zip(result.value, result.other, strict=True)
    checked = [replace(best, entering_before=check.entering) for best, check in pairs]
    return list(zip(checked, result.error, map(all, result.converged), strict=True))


def settled_samples(
    start: Discretisation, waves: Sequence[Wave], points: Points, team: Team, parted: OpenProblem | None = None
) -> Refined[list[Sample], Discretisation]:
    """`points` count from the user's origin, and so do the phases. With `parted`, also find what its parts absorb."""
    centre = start.origin

    def compute(discretisation: Discretisation, _: object) -> list[Sample]:
        illumination = discretisation.illuminated(waves, team)

        def sample(index: int) -> Sample:
            field = illumination(index)
            wave = waves[index]
            values = np.empty(0, dtype=complex)
            if len(points):
                values = _probed_rows(wave, field.at(from_origin(points, centre))) * wave.phase_at(centre)
            peak = max(1.0, field.height())
            outgoing = field.outgoing()
            entering = parted.absorbed(field, wave, outgoing) if parted else None
            ambiguity = wave.ambiguity(wave.reported(outgoing, 0j))
            return Sample(wave, wave.reported(outgoing, centre), values, peak, ambiguity, entering)

        return team.map(sample, range(len(waves)), "angles")

    return settle(
        start,
        compute,
        lambda first, second: np.array([a.distance(b) for a, b in zip(first, second, strict=True)]),
        lambda samples: np.array([sample.floor() for sample in samples]),
    )


def _probed_rows(wave: Wave, rows: Complex) -> Complex:
    """Of a field's rows, all six components of light, or a scalar without its gradient."""
    return rows if isinstance(wave, Light) else rows[:1]


def probed_fields(grating: Grating, samples: Sequence[Sample], shares: Real) -> tuple[Complex, Real]:
    """The field at the points and its error, by (sample, point, …). `shares` are the errors over each sample's peak."""
    if not shares.size:
        return np.zeros(shares.shape, dtype=complex), shares
    values = np.array([sample.values for sample in samples])
    errors = (shares * np.array([[sample.peak] for sample in samples])).reshape(values.shape)

    def converted(table: Complex) -> Complex:
        own = in_users_units(grating, table.swapaxes(0, 1), gradient=False)
        return np.moveaxis(own, 0, -1) if grating.polarization == "both" else own

    return converted(values), np.abs(converted(errors))


def fields_by_order(samples: Sequence[Sample], incidence: Incidence) -> dict[str, Any]:
    """The fields of a `Spectrum` that hold the orders, with their powers and amplitudes."""
    orders = np.unique(np.concatenate([sample.wave.orders for sample in samples]), axis=0)
    closed = complex(np.nan, np.nan)

    def spread(name: str, tables: Sequence[Complex], where_closed: complex) -> dict[str, Any]:
        """From each sample's table by (reflected or transmitted, its own order)."""
        whole = np.full((2, len(samples), len(orders)), where_closed)
        for row, (sample, table) in enumerate(zip(samples, tables, strict=True)):
            columns = np.flatnonzero(among(orders, sample.wave.orders))
            whole[:, row, columns] = np.where(sample.wave.travelling, table, where_closed)
        return {f"reflected{name}": whole[0], f"transmitted{name}": whole[1]}

    found: dict[str, Any] = {"orders": orders}
    if incidence.azimuth or incidence.amplitudes or orders.ndim > 1:
        found["beta_lateral"] = np.array([sample.wave.wavevector.lateral + 0.0 for sample in samples])
    powers = [sample.wave.powers(sample.amplitudes) for sample in samples]
    amplitudes = [sample.amplitudes for sample in samples]
    if incidence.amplitudes:
        found["incident"] = np.array(incidence.amplitudes)
        for i, name in enumerate(POLARIZATIONS):
            found |= spread(f"_{name}", [each[..., i] for each in powers], 0.0)
            found |= spread(f"_amplitude_{name}", [each[..., i] * incidence.size for each in amplitudes], closed)
        powers = [each.sum(axis=-1) for each in powers]
        amplitudes = [like_the_incident(cast(Light, sample.wave), sample.amplitudes) for sample in samples]
    return found | spread("", powers, 0.0) | spread("_amplitude", amplitudes, closed)
