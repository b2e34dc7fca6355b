"""Every mode at every frequency of a sweep, joined into bands."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import positive
from parbic.results.arguments import begin, depth, problem_in_beta
from parbic.results.failures import computing
from parbic.results.mode import Mode, unconverged_modes
from parbic.results.result import ModeSequence, Progress, Result, counter
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.studies.bics import warn_about
from parbic.tracking.confirmation import Bic, BicFinder, FoundBics
from parbic.tracking.joining import join
from parbic.tracking.stretches import suspects
from parbic.tracking.survey import Sample, sample_at


@dataclass(frozen=True)
class BandMode(Mode):
    """band: from 0, in the order of first appearance. connected: no gap or cut parts it from its band's last mode."""

    band: int = 0
    connected: bool = False


@dataclass(frozen=True)
class Shortcoming:
    """A frequency at which modes may be missing. `failure` is the error that stopped it, if one did."""

    omega: float
    failure: str | None


@dataclass(frozen=True)
class Bands(Result, ModeSequence[BandMode]):
    """A sequence of modes by rising frequency, and at each frequency the least damped first.

    Attributes:
        omega: the frequencies, rising.
        incomplete: those at which modes may be missing.
        bics: the zeros of radiation on these bands.
        doubts: why some of them may be missing.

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


class SampleStore(Protocol):
    """Where samples outlive the process. Only the root calls it."""

    def open(self, sweep: BandsRequest) -> list[Sample]:
        """The samples that are already there."""

    def add(self, sample: Sample) -> None: ...

    def close(self) -> None: ...


@computing()
def bands(
    grating: Grating,
    omega: ArrayLike,
    *,
    max_imag: float = 1.0,
    bics: bool = True,
    checkpoint: SampleStore | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Bands:
    """Find every mode with Im β ≤ max_imag at each frequency, and number the bands.

    Args:
        grating: the row.
        omega: the angular frequencies, in the units of the case.
        max_imag: the largest Im β to search up to.
        bics: also locate the zeros of radiation between the samples.
        checkpoint: a `parbic.Checkpoint`, which stores each frequency as it is done, so that the same call can resume.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The modes by rising frequency, each with the number of its band.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> [round(mode.beta.real, 3) for mode in parbic.bands(discs, [0.5, 1.0, 2.0])]
        [0.501, 1.011, 2.093]
    """
    posed, settings, team = begin(grating, comm, options)
    sweep = BandsRequest(posed.grating, settings, _frequencies(posed, omega), depth(max_imag))
    if checkpoint is not None and not hasattr(checkpoint, "add"):
        raise InputError(f"checkpoint must be a parbic.Checkpoint, like parbic.Checkpoint({str(checkpoint)!r}).")
    if posed.empty:
        return Bands(posed.grating, settings, (), sweep.omega, sweep.max_imag, (), (), ())
    problem_in_beta(posed, sweep.omega[0], settings, team)  # Refuses settings that do not fit this cell.
    try:
        samples = _samples(posed, sweep, checkpoint, team, progress)
    finally:
        if checkpoint is not None and team.is_root:
            checkpoint.close()
    joined = join(samples)
    found = FoundBics()
    if bics and posed.patterned:
        finder = BicFinder(posed, settings, (sweep.omega[0], sweep.omega[-1]), math.inf)
        found = finder.examine(suspects(samples, joined, math.inf), team, progress)
    modes = tuple(
        BandMode(
            **mode.facts,
            grating=posed.grating,
            settings=settings,
            band=joined.band[mode],
            connected=mode in joined.before and joined.before[mode].unbroken,
        )
        for sample in samples
        for mode in sample.modes
    )
    incomplete = tuple(Shortcoming(sample.omega, sample.failure or None) for sample in samples if not sample.complete)
    result = Bands(
        posed.grating, settings, modes, sweep.omega, sweep.max_imag, incomplete, tuple(found.bics), tuple(found.doubts)
    )
    if message := shortfall(result):
        warnings.warn(message, ParbicWarning, stacklevel=3)
    elif vague := [mode.error for mode in modes if mode.error > settings.tolerance]:
        message = f"{len(vague)} of the modes have an error above the tolerance, up to {max(vague):.1e}."
        warnings.warn(message, ParbicWarning, stacklevel=3)
    warn_about(found, settings)
    return result


def shortfall(result: Bands) -> str | None:
    if result.incomplete:
        first = next((each for each in result.incomplete if each.failure), result.incomplete[0])
        return (
            f"Modes may be missing at {len(result.incomplete)} of {len(result.omega)} frequencies, such as "
            f"ω = {first.omega:.10g}. {first.failure or 'Their count could not be confirmed.'}"
        )
    return unconverged_modes((*result.modes, *result.bics))


def _frequencies(posed: OpenProblem, omega: ArrayLike) -> tuple[float, ...]:
    values = np.atleast_1d(omega if isinstance(omega, np.ndarray) else np.asarray(omega, dtype=object))
    if values.ndim != 1 or not values.size:
        raise InputError("Give omega as a flat sequence of at least one frequency, like numpy.linspace(1, 5, 100).")
    limits.SWEEP.check(values.size)
    rising = sorted({positive("omega", value) for value in values.tolist()})
    posed.wavenumber(rising[0]), posed.wavenumber(rising[-1])
    return tuple(rising)


def _samples(
    posed: OpenProblem, sweep: BandsRequest, checkpoint: SampleStore | None, team: Team, progress: Progress | None
) -> list[Sample]:
    stored = {sample.omega: sample for sample in team.on_root(lambda: checkpoint.open(sweep) if checkpoint else [])}
    # The highest frequencies cost most. Taken first, they leave no rank waiting at the end.
    wanted = [omega for omega in reversed(sweep.omega) if omega not in stored]
    report = counter(progress, "Frequencies", len(sweep.omega), len(stored))

    def done(_: int, sample: Sample) -> None:
        # A failure is not kept, so that resuming tries again.
        if checkpoint is not None and not sample.failure:
            checkpoint.add(sample)
        report()

    take = partial(sample_at, posed, sweep.settings, sweep.max_imag)
    stored |= {sample.omega: sample for sample in team.deal(take, wanted, "frequencies", done)}
    return [stored[omega] for omega in sweep.omega]
