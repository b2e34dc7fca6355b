"""Every mode at every frequency of a sweep, or at every wavevector of a line through Γ, joined into bands."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import begin, depth, structure_of
from parbic.results.failures import computing
from parbic.results.mode import Mode, unconverged_modes
from parbic.results.quantities import Frequencies
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST
from parbic.studies.bics import warn_about
from parbic.studies.parts.line_survey import LineSurvey
from parbic.studies.parts.route_survey import RouteSearch, RouteSurvey
from parbic.studies.parts.search_line import require_fit, search_line
from parbic.tracking.confirmation import Bic, BicFinder, FoundBics
from parbic.tracking.joining import join
from parbic.tracking.line import ALONG_ROW, Line
from parbic.tracking.route import PathStop, Route, named
from parbic.tracking.route_bands import DarkBand, join_on_route
from parbic.tracking.stretches import suspects
from parbic.tracking.survey import Sample, sample_at

# The default depths. A slab's modes further down have a Q of about ten or less, and are dear to find.
ROW_DEPTH = 1.0
SLAB_DEPTH = 0.1


@dataclass(frozen=True)
class BandMode(Mode):
    """band: from 0, in the order of first appearance. connected: no gap or cut parts it from its band's last mode.

    distance: for a slab, how far along the path it lies.
    """

    band: int = 0
    connected: bool = False
    distance: float | None = None


@dataclass(frozen=True)
class Shortcoming:
    """A frequency at which modes may be missing. `failure` is the error that stopped it, if one did.

    With an azimuth, or along a slab's path, it is a `distance` instead, and `omega` is None.
    """

    omega: float | None
    failure: str | None
    distance: float | None = None

    @property
    def place(self) -> str:
        return f"ω = {self.omega:.10g}" if self.distance is None else f"|β| = {self.distance:.10g}"


@dataclass(frozen=True)
class Bands(Result, ModeSequence[BandMode]):
    """A sequence of modes by rising frequency, and at each frequency the least damped first.

    With an azimuth, the modes have complex ω at real wavevectors. They come by rising distance from Γ, and at each
    distance by rising frequency. So do a slab's, by the distance along its path.

    Attributes:
        omega: the frequencies, rising. With an azimuth, the first and the last bound Re ω.
        incomplete: the samples at which modes may be missing.
        bics: the zeros of radiation on these bands.
        doubts: why some of them may be missing.
        beta_lateral: the fixed lateral wavenumber, times the period.
        azimuth: that of the line through Γ in degrees, or None if the sweep ran along the row.
        distances: with an azimuth, the lengths of the wavevectors that were sampled, times the period. For a slab they
            are measured along its path.
        stops: for a slab, the ends of the path's legs, each with its `label`, `beta`, `beta_lateral` and `distance`.
        dark_bands: for a slab, the bands that a symmetry keeps from radiating all along a leg.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> len(parbic.bands(discs, [0.8, 0.9, 1.0]).by_band())
        1
    """

    modes: tuple[BandMode, ...]
    omega: tuple[float, ...]
    max_imag: float
    incomplete: tuple[Shortcoming, ...]
    bics: tuple[Bic, ...]
    doubts: tuple[str, ...]
    beta_lateral: float = 0.0
    azimuth: float | None = None
    distances: tuple[float, ...] = ()
    stops: tuple[PathStop, ...] = ()
    dark_bands: tuple[DarkBand, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.incomplete

    def by_band(self) -> list[list[BandMode]]:
        """The modes of band 0, those of band 1, and so on."""
        grouped: dict[int, list[BandMode]] = {}
        for mode in self.modes:
            grouped.setdefault(mode.band, []).append(mode)
        return list(grouped.values())

    def _listed(self) -> tuple[BandMode, ...]:
        return self.modes


@dataclass(frozen=True)
class BandsRequest:
    """All that the samples depend on."""

    grating: Grating
    settings: Settings
    omega: tuple[float, ...]
    max_imag: float
    line: Line = ALONG_ROW
    route: Route | None = None

    @property
    def at_wavevectors(self) -> bool:
        return self.line.oblique or self.route is not None


class SampleStore(Protocol):
    """Where samples outlive the process. Only the root calls it."""

    def open(self, sweep: BandsRequest) -> list[Sample]:
        """The samples that are already there."""

    def add(self, sample: Sample) -> None: ...

    def close(self) -> None: ...


@computing()
def bands(
    grating: Grating,
    omega: ArrayLike | None = None,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    lateral: float | None = None,
    azimuth: float | None = None,
    max_imag: float | None = None,
    bics: bool = True,
    checkpoint: SampleStore | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Bands:
    """Find every mode with Im β ≤ max_imag at each frequency, and number the bands.

    A slab's bands are complex ω along the usual path of its lattice, as with an azimuth.

    Args:
        grating: the row or the slab.
        omega: the angular frequencies, in the units of the case.
        wavelength: in place of `omega`, the wavelengths: in the case's unit, or as texts like "1550nm".
        frequency: in place of `omega`, the frequencies: in cycles per unit time, or as texts like "4.5kHz".
        lateral: a fixed wavenumber along x₃, times the period.
        azimuth: sweep the line through Γ at this angle to the row, in degrees. It takes as many real wavevectors as
            there are frequencies, and finds every complex ω between the lowest and the highest of those.
        max_imag: the largest Im β to search up to, or with an azimuth the largest −Im kL. The default is 1, and for a
            slab 0.1.
        bics: also locate the zeros of radiation between the samples.
        checkpoint: a `parbic.Checkpoint`, which stores each sample as it is done, so that the same call can resume.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The modes in the order of the sweep, each with the number of its band.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [round(mode.beta.real, 3) for mode in parbic.bands(discs, [0.5, 1.0, 2.0])]
        [0.501, 1.011, 2.093]
    """
    structure = structure_of(grating)
    line, degrees = search_line(structure, lateral, azimuth)
    if max_imag is None:
        max_imag = SLAB_DEPTH if structure.lattice else ROW_DEPTH
    asked = Frequencies.of(structure, omega, wavelength, frequency)
    posed, settings, team = begin(grating, comm, options, lateral=lateral)
    sweep = BandsRequest(posed.grating, settings, tuple(np.unique(asked.sweep()).tolist()), depth(max_imag), line)
    if checkpoint is not None and not hasattr(checkpoint, "add"):
        raise InputError(f"checkpoint must be a parbic.Checkpoint, like parbic.Checkpoint({str(checkpoint)!r}).")
    if lattice := posed.lattice:
        sweep = replace(sweep, route=Route.usual(lattice) if degrees is None else Route.from_centre(lattice, [degrees]))
    distances = _distances(posed, sweep) if sweep.at_wavevectors else ()
    result = Bands(posed.grating, settings, (), sweep.omega, sweep.max_imag, (), (), (), given=asked.given)
    result = replace(result, beta_lateral=line.lateral, azimuth=degrees, distances=distances)
    result = replace(result, stops=sweep.route.stops if sweep.route else ())
    if posed.empty:
        return result
    require_fit(posed, line, sweep.omega[0], settings, team)
    try:
        samples = _samples(posed, sweep, distances or sweep.omega, checkpoint, team, progress)
    finally:
        if checkpoint is not None and team.is_root:
            checkpoint.close()
    joined = join_on_route(samples, settings.tolerance) if sweep.route else join(samples)
    omega_range = (sweep.omega[0], sweep.omega[-1])
    found = FoundBics()
    if sweep.route and posed.patterned:
        search = RouteSearch(posed, settings, sweep.route, omega_range, math.inf, team, progress)
        found, dark_bands = search.between(samples, examine=bics)
        result = replace(result, dark_bands=dark_bands)
    elif bics and posed.patterned:
        finder = BicFinder(posed, settings, line, omega_range, math.inf)
        found = finder.examine(suspects(samples, joined, math.inf), team, progress)
    modes = tuple(
        BandMode(
            **mode.facts,
            grating=posed.grating,
            settings=settings,
            band=joined.band[mode],
            connected=mode in joined.before and joined.before[mode].unbroken,
            distance=sample.place if sweep.route else None,
        )
        for sample in samples
        for mode in sample.modes
    )
    incomplete = tuple(_shortcoming(sample, sweep) for sample in samples if not sample.complete)
    result = replace(result, modes=modes, incomplete=incomplete, bics=tuple(found.bics), doubts=tuple(found.doubts))
    _warn(result)
    warn_about(found, settings)
    return result


def shortfall(result: Bands) -> str | None:
    if result.incomplete:
        first = next((each for each in result.incomplete if each.failure), result.incomplete[0])
        samples = f"{len(result.omega)} {'wavevectors' if result.distances else 'frequencies'}"
        return (
            f"Modes may be missing at {len(result.incomplete)} of {samples}, such as "
            f"{place_of(result, first)}. {first.failure or 'Their count could not be confirmed.'}"
        )
    return unconverged_modes((*result.modes, *result.bics))


def place_of(result: Bands, shortcoming: Shortcoming) -> str:
    if result.stops and shortcoming.distance is not None:
        return named(Route(result.stops, result.grating.slab.lattice).point(shortcoming.distance))
    return shortcoming.place


def _warn(result: Bands) -> None:
    unit = abs(result.grating.omega(1)) if result.distances else 1
    if message := shortfall(result):
        warnings.warn(message, ParbicWarning, stacklevel=4)
    elif vague := [mode.error for mode in result if mode.error > result.settings.tolerance * unit]:
        message = f"{len(vague)} of the modes have an error above the tolerance, up to {max(vague):.1e}."
        warnings.warn(message, ParbicWarning, stacklevel=4)


def _shortcoming(sample: Sample, sweep: BandsRequest) -> Shortcoming:
    failure = sample.failure or None
    return Shortcoming(None, failure, sample.place) if sweep.at_wavevectors else Shortcoming(sample.place, failure)


def _distances(posed: OpenProblem, sweep: BandsRequest) -> tuple[float, ...]:
    """Evenly from Γ to the edge of the zone, or to where the lateral wavenumber exceeds that of every medium."""
    if len(sweep.omega) < 2:
        raise InputError(
            f"{'On a slab' if sweep.route else 'With an azimuth'}, the frequencies give the range to search and the "
            "number of wavevectors. Give at least two, like LO:HI:COUNT."
        )
    ends = (posed.wavenumber(sweep.omega[0]), posed.wavenumber(sweep.omega[-1]))
    if sweep.route:
        return sweep.route.distances(len(sweep.omega))
    slowest = max((k * medium.fixed(k).index).real for k in ends for medium in (HOST, *posed.media))
    last = min(sweep.line.end, slowest / abs(sweep.line.sin))
    return tuple(np.linspace(0, last, len(sweep.omega)).tolist())


def _samples(
    posed: OpenProblem,
    sweep: BandsRequest,
    places: tuple[float, ...],
    checkpoint: SampleStore | None,
    team: Team,
    progress: Progress | None,
) -> list[Sample]:
    stored = {sample.place: sample for sample in team.on_root(lambda: checkpoint.open(sweep) if checkpoint else [])}
    # The highest frequencies cost most. Taken first, they leave no rank waiting at the end.
    wanted = [place for place in reversed(places) if place not in stored]
    name = "wavevectors" if sweep.at_wavevectors else "frequencies"
    report = counter(progress, name.capitalize(), len(places), len(stored))

    def done(_: int, sample: Sample) -> None:
        # A failure is not kept, so that resuming tries again.
        if checkpoint is not None and not sample.failure:
            checkpoint.add(sample)
        report()

    stored |= {sample.place: sample for sample in team.deal(_sampler(posed, sweep), wanted, name, done)}
    return [stored[place] for place in places]


def _sampler(posed: OpenProblem, sweep: BandsRequest) -> Callable[[float, Team], Sample]:
    if not sweep.at_wavevectors:
        return partial(sample_at, posed, sweep.settings, sweep.max_imag)
    omega_range = (sweep.omega[0], sweep.omega[-1])
    if route := sweep.route:
        survey = RouteSurvey(posed, sweep.settings, omega_range, sweep.max_imag)
        return lambda distance, team: survey.sample_at(route.point(distance), distance, team)
    return LineSurvey(posed, sweep.settings, sweep.line, omega_range, sweep.max_imag).sample_at
