"""Reflectance and transmittance under a Gaussian beam, of an endless row, a finite one, or a slab."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Mask, Real
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.beam import Beam, BeamPowers
from parbic.problem.channels import Side
from parbic.problem.open_problem import OpenProblem
from parbic.problem.wave import Wave
from parbic.reading.measures import HERTZ, split_unit
from parbic.reading.values import about, positive
from parbic.results.quantities import Given
from parbic.results.result import Progress, Result, counter
from parbic.settings import TOLERANCE_RANGE, Settings
from parbic.structure.row.grating import Grating
from parbic.studies.finite.flat_beam import flat_beam_powers
from parbic.studies.finite.lighting import Answer, Lit
from parbic.studies.finite.modes import cell_count
from parbic.studies.finite.round_beam import round_beam_powers
from parbic.studies.parts import half_spaces
from parbic.studies.parts.incidence import Incidence

# The default tolerances under a beam, which takes many solves. No instrument tells more.
ROW_TOLERANCE = 1e-6
SLAB_TOLERANCE = 1e-3
# The plane waves are solved to these shares of it. A slab's cost far more for each digit.
ROW_SHARE = 0.1
SLAB_SHARE = 0.5
# The least waist in wavelengths. Even then, 0.2 % of a Gaussian's square belongs to waves that do not travel.
NARROWEST = 0.5
# A beam is refused if more than this share of its power travels away from the structure.
MOST_ASTRAY = 0.01
# It gets a note if more than this share falls beside a finite grating.
NOTABLE_SPILL = 0.01


@dataclass(frozen=True, eq=False)
class BeamSpectrum(Result):
    """The answer to a Gaussian beam, whose focus lies on the first face that it meets.

    Each array has one entry for each sample. Where both ω and the angle vary, the angle runs fastest.

    Attributes:
        omega: the angular frequency.
        angle: θ of the beam's axis, in degrees from the normal.
        waist: the distance from the axis at which the field falls to 1/e, in the case's unit of length.
        cells: the number of cells, at whose middle the beam is aimed. None for an endless structure.
        reflectance: the share of the beam's power that goes back into its own half-space, in all directions.
        transmittance: the share that goes into the other half-space, unless that absorbs more than a little.
        absorption: 1 − R − T. For a finite grating it includes what the layers guide away beyond the ends.
        error: an estimate of the absolute error of each of these.
        converged: whether it met the tolerance.
        plane_reflectance: that of the endless structure under the plane wave along the axis.
        plane_transmittance: the same.
        side: where the beam comes from.
        azimuth: φ of its axis, in degrees.
        incident: the s and the p amplitude on its axis. None unless the polarization is "both".
        complete: with `resonances`, whether their count was confirmed.
        notes: what a reader should know of the powers.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> lit = parbic.spectrum(discs, 5.0, angle=20, waist=1000)
        >>> print(f"{lit.reflectance[0]:.4f} {lit.plane_reflectance[0]:.4f}")
        0.1433 0.1433
    """

    omega: Real
    angle: Real
    waist: float
    cells: int | None
    reflectance: Real
    transmittance: Real
    error: Real
    converged: Mask
    plane_reflectance: Real
    plane_transmittance: Real
    side: Side = "above"
    azimuth: float = 0.0
    incident: Complex | None = None
    complete: bool = True
    notes: tuple[str, ...] = ()

    @property
    def absorption(self) -> Real:
        return 1 - self.reflectance - self.transmittance

    @property
    def wavelength(self) -> Real:
        """In the case's unit: in vacuum for light, and else in the host."""
        return Given("wavelength").from_omega(self.grating, self.omega)

    @property
    def frequency(self) -> Real:
        """In cycles per unit time, or in hertz for light."""
        return Given("frequency").from_omega(self.grating, self.omega)


class BeamRequest(NamedTuple):
    """`waist` is in the case's unit of length."""

    waist: float
    cells: int | None

    @classmethod
    def of(cls, grating: Grating, waist: Any, cells: Any) -> BeamRequest | None:
        """From a user's keywords. It is None for a plane wave."""
        if waist is None and cells is not None:
            raise InputError("A plane wave has no finite power to share out. With cells give a waist, or use array.")
        if waist is None:
            return None
        with about("waist"):
            number, unit = split_unit(waist) if isinstance(waist, str) else (waist, None)
        if unit in HERTZ:
            raise InputError(f"waist is a length, and cannot be {waist!r}.")
        if unit and grating.unit is None:
            raise InputError(
                f'A waist in {unit} needs the case\'s unit of length, as in unit = "um". Or give a number.'
            )
        length = positive("waist", number) * Given("wavelength", unit).unit_size(grating)
        limits.WAIST.check(length / grating.period)
        if cells is None:
            return cls(length, None)
        limits.BEAM_CELLS.check(cell_count(cells))
        return cls(length, cell_count(cells))


def default_tolerance(grating: Grating) -> float:
    return SLAB_TOLERANCE if grating.lattice else ROW_TOLERANCE


def beam_spectrum(
    posed: OpenProblem,
    request: BeamRequest,
    omegas: Real,
    angles: Real,
    incidence: Incidence,
    settings: Settings,
    team: Team,
    progress: Progress | None,
) -> BeamSpectrum:
    """At every pair of these frequencies and angles, which `spectrum` has checked. The call is collective."""
    grating = posed.grating
    finite = None if request.cells is None else posed.cut_to(request.cells, settings)
    pairs = [(omega, angle) for omega in omegas.tolist() for angle in angles.tolist()]
    waves = [incidence.wave(posed, *pair) for pair in pairs]
    astray = max(_astray(_beam(grating, request, wave), wave, grating) for wave in waves)
    share = SLAB_SHARE if posed.lattice else ROW_SHARE
    for_waves = replace(settings, tolerance=max(share * settings.tolerance, TOLERANCE_RANGE[0]))

    def solve(index: int, group: Team) -> tuple[BeamPowers, Answer]:
        omega, angle = pairs[index]
        lit = Lit(posed, omega, incidence, for_waves)
        beam = _beam(grating, request, waves[index])
        [plane] = lit.answers(np.array([angle]), incidence, group)
        if finite is not None:
            return group.on_root(lambda: finite.under(beam, omega)), plane
        summed = round_beam_powers if posed.lattice else flat_beam_powers
        return summed(lit, beam, waves[index], settings.tolerance, group), plane

    solved = team.deal(solve, list(range(len(pairs))), "samples", counter(progress, "Samples", len(pairs)))
    beams, planes = zip(*solved, strict=True)
    notes = [
        half_spaces.planes_note(waves, [posed] * len(waves)),
        half_spaces.absorber_note(waves, [omega for omega, _ in pairs])[0],
        _astray_note(astray, settings.tolerance),
        _finite_note(grating, request, angles),
    ]
    return BeamSpectrum(
        grating,
        settings,
        omega=np.repeat(omegas, len(angles)),
        angle=np.tile(angles, len(omegas)),
        waist=request.waist,
        cells=request.cells,
        reflectance=np.array([each.reflectance for each in beams]),
        transmittance=np.array([each.transmittance for each in beams]),
        error=np.array([each.error + plane.sample.ambiguity for each, plane in solved]),
        converged=np.array([each.converged for each in beams]),
        plane_reflectance=np.array([plane.powers[0] for plane in planes]),
        plane_transmittance=np.array([plane.powers[1] for plane in planes]),
        side=incidence.side,
        azimuth=incidence.azimuth,
        incident=None if incidence.amplitudes is None else np.array(incidence.amplitudes),
        notes=tuple(filter(None, notes)),
    )


def _beam(grating: Grating, request: BeamRequest, axis: Wave) -> Beam:
    return Beam(request.waist / grating.period, math.radians(axis.angle), axis.from_above)


def _astray(beam: Beam, axis: Wave, grating: Grating) -> float:
    """About the share of the beam's power that travels away from the structure. A beam that is none is refused."""
    wavenumber = axis.wavenumber.real
    least = NARROWEST * math.tau / wavenumber
    if beam.waist < least:
        raise InputError(
            f"A beam cannot be narrower than a wavelength. Give a waist of at least {least * grating.period:.4g}, "
            "which is half of one, in the case's unit of length."
        )
    # In the sine of the angle from the axis, the power is a Gaussian that ends at 1.
    width = wavenumber * beam.waist / math.sqrt(2)
    share = (math.erf(width) - math.erf(width * math.cos(beam.angle))) / (2 * math.erf(width))
    if share > MOST_ASTRAY:
        raise InputError(
            f"At {axis.angle:g}°, {share:.0%} of this beam would travel away from the structure. "
            "Widen its waist, or aim it nearer to the normal."
        )
    return share


def _astray_note(share: float, tolerance: float) -> str | None:
    if share <= tolerance:
        return None
    return f"Up to {share:.1e} of the beam travels away from the structure. The powers are shares of the rest."


def _finite_note(grating: Grating, request: BeamRequest, angles: Real) -> str | None:
    if request.cells is None:
        return None
    footprint = request.waist / math.cos(math.radians(np.abs(angles).max()))
    spill = math.erfc(request.cells * grating.period / (math.sqrt(2) * footprint))
    beside = (
        f" Up to {spill:.0%} of the beam falls beside the grating, and counts too." if spill > NOTABLE_SPILL else ""
    )
    return f"The absorption includes what the layers guide away beyond the ends.{beside}"
