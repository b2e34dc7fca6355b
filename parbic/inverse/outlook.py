"""What a workshop's errors leave of a design: the shift of its line for each, and the Q to expect under all."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from parbic.errors import ConvergenceError
from parbic.inverse.request import DesignRequest
from parbic.parallel.team import Team
from parbic.problem.channels import Wavevector
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.flaws import ALL, THICKNESS, Flaw, flaws_of, walls_in
from parbic.studies.finite.band import needs_of
from parbic.studies.modes import modes
from parbic.studies.scatter.model import Model
from parbic.studies.scatter.probing import Failure, Probe, Prober
from parbic.studies.scatter.sampling import Outcome, Sampler, Singles, random_scores

# The report gives two digits.
SETTINGS = Settings(tolerance=1e-4)
# At that tolerance, the amplitudes of a higher Q are not told from none.
HIGHEST_Q = 1e9
# Without --etch a wall errs by about this share of the period: 2 nm on a wafer, and 0.1 mm on a printed row for sound.
USUAL_ERROR = 0.0025
# So many cells from the model give its percentiles to a few per cent.
CELLS = 2000
# The shares of the cells that fall below the Q to expect, and below the Q to count on.
MEDIAN = 0.5
POOR = 0.05


@dataclass(frozen=True)
class Effect:
    """One error by itself.

    Attributes:
        kind: "edges" for one wall, "width" for all walls together, "thickness" or "depth".
        size: how far the wall moves outwards, how much wider the scatterers grow, or how much is added to the others.
        shift: what that does to the frequency, relative to it.
        quality_factor: the lower of the Qs with this error and with its opposite. Above 1e9 it counts as infinite.
    """

    name: str
    kind: str
    size: float
    shift: float
    quality_factor: float


@dataclass(frozen=True)
class Outlook:
    """The design under random errors, with its materials' loss.

    Attributes:
        sigma: the standard deviation of each wall's place, of all walls' together, and of a mask's film and depth.
        spread: the r.m.s. shift of the frequency under all of them, relative to it.
        quality_factor: the median Q.
        poor_quality_factor: the Q that 95 % of the cells exceed.
        miss: the largest share by which a full solve of those two cells differed from the model that ranks them.
        waist: the least radius of a Gaussian beam that shows the line: that of a resonance, or for a BIC that of the
            median cell. It is None where there is no line, or no wave from above meets it.
        length: the least length of the row that catches this beam.
        radiated: the share of that line's loss that is radiation. The line is faint where it is small.
        failure: why there are no numbers, if there are none.
    """

    sigma: float
    effects: tuple[Effect, ...] = ()
    spread: float = math.nan
    quality_factor: float = math.nan
    poor_quality_factor: float = math.nan
    miss: float = math.nan
    failure: str | None = None
    waist: float | None = None
    length: float | None = None
    radiated: float | None = None


def usual_error(period: float) -> float:
    return float(f"{USUAL_ERROR * period:.0e}")


def outlook_of(
    mode: Mode, with_loss: Mode | None, request: DesignRequest, sigma: float, team: Team, progress: Progress
) -> Outlook:
    """Raises InputError or ConvergenceError where the mode cannot be followed.

    Small errors hardly change the absorption, so the cells are solved without loss, and the design's own is added.
    """
    grating = mode.grating
    absorbed = max(0.0, _loss(with_loss) - _loss(mode)) if with_loss else 0.0
    sizes = {f"width{ALL}": 2 * sigma}
    if len(walls_in(grating)) > 1:
        sizes[f"edges{ALL}"] = sigma
    if request.pattern is not None:
        sizes[THICKNESS + request.pattern] = sigma
    if request.depth is not None:
        sizes[f"depth{ALL}"] = sigma
    flaws = flaws_of(grating, sizes)
    direction = Direction(Wavevector(mode.beta.real, mode.beta_lateral))
    if request.angle:
        direction = Direction(angle=request.angle, azimuth=request.azimuth)
    prober = team.on_root(lambda: Prober.of(grating, flaws, direction, SETTINGS, mode.omega))
    sampler = Sampler(prober, team, progress)
    singles = sampler.singles()
    model = Model.through(*singles)
    if model is None:
        reasons = [each.reason for each in (*singles.ahead, *singles.behind) if isinstance(each, Failure)]
        raise ConvergenceError(reasons[0] if reasons else "An order opens or closes.")
    effects = tuple(_effect(flaw, index, singles, absorbed) for index, flaw in enumerate(flaws))
    outlook = Outlook(sigma, effects, math.hypot(*(each.shift for each in effects)))
    outlook, median, omega = _with_qualities(outlook, sampler, model, absorbed)
    # The Q to expect stands even where the band beside the mode cannot be followed.
    with suppress(ConvergenceError):
        if request.quality is not None:
            return _with_needs(outlook, replace(mode, settings=SETTINGS), absorbed, team)
        if 2 * abs(omega.imag) * HIGHEST_Q > omega.real:
            wavevector = direction.at(median, omega.real)
            [line] = modes(median, beta=wavevector, near=omega, comm=team, **asdict(SETTINGS))
            return _with_needs(outlook, line, absorbed, team)
    return outlook


def _with_needs(outlook: Outlook, line: Mode, absorbed: float, team: Team) -> Outlook:
    needs = needs_of(line, team, absorbed)
    if needs is None or math.isinf(needs.waist):
        return outlook
    return replace(outlook, waist=needs.waist, length=needs.length, radiated=_loss(line) / (_loss(line) + absorbed))


def _loss(mode: Mode) -> float:
    """1 / Q."""
    return 1 / (mode.quality_factor or math.inf)


def _effect(flaw: Flaw, index: int, singles: Singles, absorbed: float) -> Effect:
    ahead = singles.ahead[index]
    behind = singles.behind[index]
    assert isinstance(ahead, Probe) and isinstance(behind, Probe)
    shift = (ahead.frequency - behind.frequency) / (2 * singles.drawn.frequency)
    return Effect(flaw.label, flaw.kind, flaw.sigma, shift, min(_quality(each, absorbed) for each in (ahead, behind)))


def _quality(found: Outcome, absorbed: float) -> float:
    if isinstance(found, Failure):
        raise ConvergenceError(found.reason)
    loss = 2 * found.decay / found.frequency + absorbed
    return 1 / loss if loss * HIGHEST_Q > 1 else math.inf


def _with_qualities(
    outlook: Outlook, sampler: Sampler, model: Model, absorbed: float
) -> tuple[Outlook, Grating, complex]:
    """With it come the median cell, and its ω without loss."""
    scores = random_scores(sampler.prober.flaws, CELLS, seed=0)

    def chosen() -> list[int]:
        ranked = sorted(range(CELLS), key=lambda index: -model.at(scores[index]).decay)
        return [ranked[round(share * CELLS)] for share in (MEDIAN, POOR)]

    cells = sampler.team.on_root(chosen)
    modelled = [_quality(model.at(scores[index]), absorbed) for index in cells]
    found = list(sampler.cells("Checking the Q to expect", scores, cells, model).values())
    solved = [_quality(each, absorbed) for each in found]
    miss = max(0.0 if own == true else abs(true / own - 1) for own, true in zip(modelled, solved, strict=True))
    median = sampler.prober.cell(scores[cells[0]])
    assert isinstance(median, Grating) and isinstance(found[0], Probe)
    outlook = replace(outlook, quality_factor=modelled[0], poor_quality_factor=modelled[1], miss=miss)
    return outlook, median, found[0].omega
