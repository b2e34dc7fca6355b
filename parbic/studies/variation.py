"""The mode of many cells with random errors: its spread, the share of each error, and the yield."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Unpack

import numpy as np

from parbic import limits
from parbic.arrays import Real
from parbic.errors import InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.reading.values import shown
from parbic.results.arguments import begin
from parbic.results.direction import Direction
from parbic.results.failures import computing
from parbic.results.mode import Mode
from parbic.results.quantities import guess_of_omega, usual
from parbic.results.result import ModeSequence, Progress, Result
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.flaws import Flaw, as_made, drawn_value, flaws_of
from parbic.studies.modes import modes
from parbic.studies.scatter import statistics
from parbic.studies.scatter.drawn import DrawnMode, Window, windows_of
from parbic.studies.scatter.probing import Failure, Fate, Prober
from parbic.studies.scatter.sampling import Outcome, Sample, Sampler, random_scores
from parbic.studies.scatter.statistics import LEVELS, Contribution, Yield

# Errors of fabrication move a line by far more than this, so a finer default would only cost time.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class FailedCell:
    """A cell without a mode: a part `closes`, it is `invalid` as when parts collide, or the mode was `lost`."""

    index: int
    fate: Fate
    reason: str


@dataclass(frozen=True)
class VariationRequest:
    """All that decides the solves."""

    grating: Grating
    settings: Settings
    flaws: tuple[Flaw, ...]
    direction: Direction
    near: complex
    seed: int


class VariationCheckpoint(Protocol):
    def open_variation(self, request: VariationRequest) -> dict[str, Outcome]: ...

    def add_outcome(self, name: str, outcome: Outcome) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True, eq=False)
class Variation(Result, ModeSequence[DrawnMode | None]):
    """A sequence of modes, one for each random cell. It has None for a cell without one.

    Attributes:
        mode: that of the cell as it was drawn.
        flaws: the independent errors. `edges` gives one for each wall.
        errors: what was added to each of them, by (cell, flaw).
        failures: the cells without a mode, each with its `index`, its `fate` and the `reason`.
        contributions: for each name in `sigma`, the relative r.m.s. `shift` of the line, its `shift_share` of the
            variance, and its `quality_share` of that of 1/√Q.
        accept: the limits that were given.
        values: by each name in `sigma`, what every cell has: a parameter, a thickness, the change of all widths, or for
            `edges` how far each wall has moved outwards, by (cell, wall).
        percentiles: by quantity and then by 5, 25, 50, 75 and 95, over the cells that have a mode.
        percentile_intervals: where those of all possible cells lie, with 95 % confidence.
        yield_: with `accept`, the `value` of the share of all cells within the limits, between `low` and `high`.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> made = parbic.variation(discs, beta=1.4, near=4.0, sigma={"width": 0.002}, samples=3)
        >>> len(made), round(made.percentiles["frequency"][50], 2)
        (3, 0.63)
    """

    mode: Mode
    flaws: tuple[Flaw, ...]
    seed: int
    errors: Real
    modes: tuple[DrawnMode | None, ...]
    failures: tuple[FailedCell, ...]
    contributions: tuple[Contribution, ...]
    accept: tuple[Window, ...] = ()

    def _listed(self) -> tuple[DrawnMode | None, ...]:
        return self.modes

    def cell(self, index: int) -> Grating:
        """One of the random cells, for any other study."""
        return as_made(self.grating, self.flaws, self.errors[index].tolist())

    @property
    def values(self) -> dict[str, Real]:
        drawn = self.errors + [drawn_value(self.grating, flaw) for flaw in self.flaws]
        sources = np.array([flaw.source for flaw in self.flaws])
        return {
            flaw.source: drawn[:, sources == flaw.source] if flaw.kind == "edges" else drawn[:, column]
            for column, flaw in enumerate(self.flaws)
        }

    @property
    def percentiles(self) -> dict[str, dict[int, float]]:
        return {
            name: {level: statistics.percentile(values, level) for level in LEVELS}
            for name, values in self._quantities.items()
        }

    @property
    def percentile_intervals(self) -> dict[str, dict[int, tuple[float, float]]]:
        return {
            name: {level: statistics.percentile_interval(values, level) for level in LEVELS}
            for name, values in self._quantities.items()
        }

    @property
    def _quantities(self) -> dict[str, list[float]]:
        found = list(filter(None, self.modes))
        if not found:
            return {}
        cycles = dict.fromkeys([self.given.in_cycles(self.grating).quantity, usual(self.grating).quantity])
        named = {name: [getattr(mode, name) for mode in found] for name in (*cycles, "quality_factor", "linewidth")}
        return named | {"omega": [mode.omega.real for mode in found]}

    @property
    def yield_(self) -> Yield | None:
        if not self.accept:
            return None
        verdicts = [[window.verdicts(mode) for window in self.accept] for mode in self.modes if mode]
        accepted, surely, possibly = np.reshape(verdicts, (-1, len(self.accept), 3)).all(axis=1).sum(axis=0).tolist()
        lost = sum(each.fate == "lost" for each in self.failures)
        return Yield.of(len(self), accepted, surely, possibly + lost)

    @property
    def shortfall(self) -> str | None:
        """Why the statistics cannot be trusted in full. A cell that cannot be made is a result, and no shortfall."""
        lost = sum(each.fate == "lost" for each in self.failures)
        rough = sum(not mode.converged for mode in self.modes if mode)
        reasons = {
            f"The mode was lost in {lost} of the {len(self)} cells, which the percentiles leave out.": lost,
            f"{rough} of the modes did not converge. The error shows how far to trust each.": rough,
            "No cell could be made. Check that sigma is in the case's unit.": not (lost or any(self.modes)),
        }
        return " ".join(reason for reason, holds in reasons.items() if holds) or None


@computing()
def variation(
    grating: Grating,
    *,
    near: complex | str,
    sigma: Mapping[str, float],
    beta: float | tuple[float, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    lateral: float | None = None,
    samples: int = 1000,
    seed: int = 0,
    accept: Mapping[str, Sequence[float | str | None]] | None = None,
    solve_all: bool = False,
    checkpoint: VariationCheckpoint | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Variation:
    """Draw cells with random errors, and follow one mode to each of them. All cells of one structure are alike.

    Args:
        grating: the structure as it was drawn.
        near: a guess of its mode's ω, or a wavelength or a frequency with its unit, like "1550nm".
        sigma: the standard deviation of each error, by name: a parameter, "edges" (every wall by itself), "width"
            (every scatterer's width together), "depth" (of a partial etch) or "thickness:LAYER". In the case's unit.
        beta: the Bloch phase B to keep, in radians per period, or (B, C).
        angle: in place of `beta`, θ in degrees of the wave from above. β then follows each cell's Re ω.
        azimuth: with `angle`, φ in degrees.
        lateral: the lateral wavenumber C, times the period.
        samples: the number of cells.
        seed: another one gives other cells.
        accept: for a yield, (low, high) of any of "wavelength", "frequency", "omega" and "q". One end may be None.
        solve_all: solve every cell in full, and take none from the model.
        checkpoint: a `Checkpoint` that keeps each solve, and from which a second call goes on.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings. The default `tolerance` is no finer than 1e-6 here.

    Returns:
        The modes of the cells, with their statistics.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> made = parbic.variation(discs, beta=1.4, near=4, sigma={"width": 0.01}, samples=3, accept={"q": (1, None)})
        >>> made.yield_.value
        1.0
    """
    posed, settings, team = begin(grating, comm, options)
    grating = posed.grating
    if "tolerance" not in options:
        settings = replace(settings, tolerance=max(settings.tolerance, TOLERANCE))
    direction = Direction.of(grating, beta, angle, azimuth, lateral)
    if direction is None or direction.fixed.along.imag:
        raise InputError("Give the real beta or the angle at which the mode is to be followed.")
    guess, _ = guess_of_omega(grating, near)
    grating.wavenumber(guess)
    flaws = flaws_of(grating, sigma)
    windows = windows_of(grating, accept, guess.real)
    limits.RANDOM_CELLS.check(_whole("samples", samples, least=1))
    request = VariationRequest(grating, settings, flaws, direction, guess, _whole("seed", seed, least=0))
    scores = random_scores(flaws, samples, seed)
    try:
        known = team.on_root(lambda: checkpoint.open_variation(request) if checkpoint else {})
        found = modes(
            grating, beta=beta, angle=angle, azimuth=azimuth, lateral=lateral, near=near, comm=team, **vars(settings)
        )
        prober = team.on_root(lambda: Prober.of(grating, flaws, direction, settings, found[0].omega))
        sampler = Sampler(prober, team, progress, known, checkpoint.add_outcome if checkpoint else None)
        singles = sampler.singles()
        outcomes = sampler.samples(singles, scores, solve_all=solve_all)
    finally:
        if checkpoint:
            checkpoint.close()
    result = Variation(
        grating,
        settings,
        mode=found[0],
        flaws=flaws,
        seed=request.seed,
        errors=scores * [flaw.sigma for flaw in flaws],
        modes=_modes_of(prober, scores, outcomes, team),
        failures=tuple(
            FailedCell(index, each.fate, each.reason)
            for index, (each, _) in enumerate(outcomes)
            if isinstance(each, Failure)
        ),
        contributions=statistics.contributions(flaws, singles),
        accept=windows,
        given=found.given,
    )
    _warn(result)
    return result


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {shown(value)}.")
    return int(value)


def _modes_of(prober: Prober, scores: Real, samples: Sequence[Sample], team: Team) -> tuple[DrawnMode | None, ...]:
    # Only a parameter can change the period or the host, on which the wavevector and the wavelength depend.
    has_parameters = any(flaw.kind == "parameter" for flaw in prober.flaws)

    def mode_of(index: int) -> DrawnMode | None:
        outcome, solved = samples[index]
        if isinstance(outcome, Failure):
            return None
        cell = prober.cell(scores[index]) if has_parameters else prober.grating
        assert isinstance(cell, Grating)
        return DrawnMode.of(outcome, cell, prober.direction, solved=solved)

    return tuple(team.map(mode_of, range(len(samples)), "modes"))


def _warn(result: Variation) -> None:
    if unmade := [each for each in result.failures if each.fate != "lost"]:
        message = f"{len(unmade)} of the {len(result)} cells cannot be made, and the percentiles leave them out."
        warnings.warn(f"{message} In the first, {unmade[0].reason}", ParbicWarning, stacklevel=4)
    if result.shortfall:
        warnings.warn(result.shortfall, ParbicWarning, stacklevel=4)
