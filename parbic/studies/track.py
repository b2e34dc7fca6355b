"""One mode as a parameter changes, and the BICs on its way."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.lattice.discretisation import ONLY_FREQUENCY
from parbic.problem.power import NO_BUDGET
from parbic.results.arguments import begin, structure_of
from parbic.results.balances import with_balances
from parbic.results.describing import describe
from parbic.results.direction import Direction, wavevector
from parbic.results.failures import computing
from parbic.results.mode import Mode, unconverged_modes
from parbic.results.quantities import Frequencies, guess_of_omega
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.roots.data_error import with_data_errors
from parbic.roots.eigenvalues import one_near
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.parts import sweeps
from parbic.studies.parts.angle_search import nearest_mode
from parbic.tracking.along_parameter import Path, follow
from parbic.tracking.at_angle import FamilyAtAngle
from parbic.tracking.dips import darkest, dips, is_dark
from parbic.tracking.imprint import points_in
from parbic.tracking.precision import for_following, for_zeros
from parbic.tracking.station import Family, Station

# A row's mode is followed at this tolerance. Each sample is then solved again at the user's.
FOLLOW_TOLERANCE = 1e-7


@dataclass(frozen=True)
class TrackedMode(Mode):
    """A `Mode` at one value of a parameter.

    Attributes:
        value: that of the parameter.
        value_error: for a BIC, the uncertainty of that value.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3})
        >>> parbic.track(row, {"r": [0.28, 0.3]}, omega=1.0, near=1.01)[0].value
        0.28
    """

    value: float = 0.0
    value_error: float = 0.0


@dataclass(frozen=True)
class Track(Result, ModeSequence[TrackedMode]):
    """A sequence of modes, one for each value of the parameter.

    Attributes:
        bics: the zeros of radiation, on and between the samples. A mode that never radiates has none.
        failure: why the list stops early or may lack a BIC, or None.
        doubts: where the mode met another so closely that a crossing could not be told from an anticrossing.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3})
        >>> len(parbic.track(row, {"r": [0.28, 0.29, 0.3]}, omega=1.0, near=1.01))
        3
    """

    parameter: str
    modes: tuple[TrackedMode, ...]
    bics: tuple[TrackedMode, ...]
    failure: str | None
    doubts: tuple[str, ...] = ()

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(mode.value for mode in self.modes)

    @property
    def shortfall(self) -> str | None:
        reasons = (*self.doubts[:1], self.failure or unconverged_modes((*self.modes, *self.bics)))
        return " ".join(filter(None, reasons)) or None

    def _listed(self) -> tuple[TrackedMode, ...]:
        return self.modes


@computing()
def track(
    grating: Grating,
    vary: Mapping[str, ArrayLike],
    *,
    near: complex | tuple[complex, float] | str,
    omega: float | None = None,
    wavelength: float | str | None = None,
    frequency: float | str | None = None,
    beta: complex | tuple[complex, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    lateral: float | None = None,
    confinement: bool = False,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Track:
    """Follow one mode as a parameter changes, and find the values at which it is a BIC.

    Args:
        grating: a row with parameters, or a slab, which needs `beta` or `angle`.
        vary: one parameter's name with its values, which rise or fall, like {"width": [0.2, 0.25, 0.3]}.
        near: a guess of the mode at the first value: of β if `omega` is given, and else of ω, which may be a
            wavelength or a frequency with its unit, like "1.55um".
        omega: the real frequency to keep, while β follows.
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        beta: the Bloch phase B to keep, or (B, C) with `lateral`, while the complex ω follows.
        angle: in place of `beta`, θ in degrees from the normal, of a wave from above. β then follows Re ω.
        azimuth: with `angle`, φ in degrees from the row, so that (B, C) = kL sin θ (cos φ, sin φ).
        lateral: the wavenumber C along x₃, times the period. It may be the second number of `near` instead.
        confinement: also find each mode's `confinement`, `radiative_q` and `material_q` at once, on all ranks, so that
            tables and files hold them.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        One mode for each value, and the BICs among them.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3})
        >>> found = parbic.track(row, {"r": [0.28, 0.3]}, omega=1.0, near=1.01)
        >>> round(found[-1].beta.real, 4)
        1.0107
    """
    structure = structure_of(grating)
    asked = Frequencies.of(structure, omega, wavelength, frequency)
    direction = Direction.of(structure, beta, angle, azimuth, lateral)
    if structure.lattice and not direction:
        raise InputError(ONLY_FREQUENCY)
    if bool(asked) == bool(direction):
        raise InputError("Give either omega with a guess of β, or beta or angle with a guess of ω.")
    if direction:
        guess, given = guess_of_omega(structure, near)
        given = direction.noted(given)
        structure.wavenumber(guess)
        fixed, lateral = direction.at(structure, guess.real)
    else:
        guess, lateral = wavevector(structure, "near", near, lateral)
        given = asked.given
        fixed = asked.one()
    posed, settings, team = begin(grating, comm, options, varied=True, lateral=lateral)
    if confinement and not posed.splits_losses:
        raise InputError(NO_BUDGET)
    name, values, rows = sweeps.variation(posed, vary)
    if not (np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0)):
        raise InputError(f"The values of {name} must rise or fall throughout.")
    if rows[0].empty:
        raise InputError(f"At {name} = {values[0]:g} the cell is empty, so it has no mode to start from.")
    points = points_in(*(each for each in (rows[0], rows[-1]) if not each.empty))
    family = Family(posed, name, "k" if direction else "beta", fixed, points, settings)
    if direction and direction.moves:
        family = FamilyAtAngle(**vars(family), direction=direction)
    first = _solved(family, float(values[0]), guess, team)
    path = team.on_root(lambda: _path(family, first, values.tolist(), progress))
    modes = _samples(family, first, [each for each in path.stations if each.value in values], team, progress)
    bics, failures = _bics(family, path, team, progress)
    if len(modes) < len(values):
        failures.insert(0, _lost(family, path.stations[-1].value if path.stations else first.value))
    if confinement:
        modes = list(with_balances(modes, team))
        bics = list(with_balances(bics, team))
    doubts = tuple(_meeting(name, value) for value in path.meetings)
    result = Track(
        posed.grating, settings, name, tuple(modes), tuple(bics), next(iter(failures), None), doubts, given=given
    )
    if result.shortfall:
        warnings.warn(result.shortfall, ParbicWarning, stacklevel=3)
    return result


def _path(family: Family, first: TrackedMode, values: list[float], progress: Progress | None) -> Path:
    family = replace(family, settings=for_following(family.posed, family.settings, FOLLOW_TOLERANCE))
    start = family.visit(first.value, getattr(first, first.variable))
    done = counter(progress, "Following the mode", len(values))
    return follow(family, start, values, done) if start else Path([], [])


def _samples(
    family: Family, first: TrackedMode, stations: Sequence[Station], team: Team, progress: Progress | None
) -> list[TrackedMode]:
    """The mode at each station. The first is known already, unless it needs a tighter tolerance."""
    known = [] if stations and _tolerance_at(family, stations[0]) < family.settings.tolerance else [first]
    wanted = stations[len(known) :]
    done = counter(progress, "Samples", len(wanted))
    return known + team.deal(lambda station, group: _solved_at(family, station, group), wanted, "values", done)


def _bics(family: Family, path: Path, team: Team, progress: Progress | None) -> tuple[list[TrackedMode], list[str]]:
    """The BICs on the path, and a sentence on each minimum of radiation that may hide one."""
    suspects = dips(path.stations, FOLLOW_TOLERANCE)
    done = counter(progress, "Minima", len(suspects))
    minima = team.deal(lambda around, _: _least_radiating(family, around), suspects, "minima", done)
    bics = [each for each in minima if isinstance(each, TrackedMode) and each.kind == "bic"]
    return bics, [each for each in minima if isinstance(each, str)]


def _tolerance_at(family: Family, station: Station) -> float:
    """The user's, unless that would take the mode for its neighbour, or a BIC for a leaky mode."""
    settings = for_zeros(family.posed, family.settings) if is_dark(station, FOLLOW_TOLERANCE) else family.settings
    if family.posed.lattice:
        # The coarse discretisation on which it was followed told it from its neighbours.
        too_loose = settings.bic_threshold < family.settings.tolerance
        return settings.tolerance if too_loose else family.settings.tolerance
    return min(settings.tolerance, station.loosest_tolerance)


def _solved_at(family: Family, station: Station, team: Team) -> TrackedMode:
    mode = _solved(family.with_tolerance(_tolerance_at(family, station)), station.value, station.unknown, team)
    return replace(mode, settings=family.settings)


def _solved(family: Family, value: float, guess: complex, team: Team) -> TrackedMode:
    posed = family.row(value)
    if isinstance(family, FamilyAtAngle):
        [mode] = nearest_mode(family.at_angle(value, team), guess).modes
    elif family.variable == "k":
        search = FrequencySearch.at_phase(posed, family.fixed, family.settings, team)
        mode = describe(posed, family.settings, search.near(posed.wavenumber(guess)).items[0])
    else:
        problem, start = family.problem(posed, guess)
        problem = replace(problem, team=team)
        found = with_data_errors(posed, problem, one_near(problem, start))
        mode = replace(describe(posed, family.settings, found.items[0]), omega=complex(family.fixed))
    return TrackedMode(**vars(mode), value=value)


def _least_radiating(family: Family, around: Sequence[Station]) -> TrackedMode | str:
    """The mode of least radiation, or a sentence on why it is not known."""
    minimum = f"A minimum of radiation near {family.parameter} = {around[0].value:.6g}"
    sharp = replace(family, settings=for_zeros(family.posed, family.settings))
    try:
        found = darkest(sharp, around)
        if found is None:
            return f"{minimum} could not be located."
        station, blur = found
        mode = _solved_at(sharp, station, Team.alone())
    except ConvergenceError as error:
        return f"{minimum} failed. {error}"
    if mode.kind != "bic" and mode.radiation - mode.radiation_error <= family.settings.bic_threshold:
        return f"{minimum} may be a zero. Its radiation is {mode.radiation:.1e} ± {mode.radiation_error:.0e}."
    width = abs(around[-1].value - around[0].value)
    # The amplitudes' own error moves their zero.
    blur += mode.radiation_error * width / max(each.imprint.leak for each in around)
    speed = abs(around[-1].unknown - around[0].unknown) / width
    if mode.kind == "bic" and mode.grating.contents.lossless_at(mode.omega.real):
        mode = replace(mode, quality_factor=math.inf)
    if family.posed.lattice and mode.error <= family.settings.tolerance * abs(mode.grating.omega(1)):
        # It has met the user's tolerance, if not the one for zeros.
        mode = replace(mode, converged=True)
    return replace(mode, value_error=blur, error=mode.error + blur * speed, settings=family.settings)


def _lost(family: Family, value: float) -> str:
    lost = f"The mode was lost at {family.parameter} = {value:.8g}. It may have met a light line"
    if family.posed.lattice:
        return f"{lost}."
    return f"{lost}, or at a band edge its own mirror image. Following it at a fixed β avoids band edges."


def _meeting(name: str, value: float) -> str:
    return (
        f"At {name} = {value:.6g} the mode meets another so closely that a crossing cannot be told from an "
        "anticrossing. The later samples may lie on either branch."
    )
