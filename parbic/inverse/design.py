"""Design the cell so that the row has a BIC at a given frequency, and verify it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.inverse.driver import Driver, Method, Start, State
from parbic.inverse.etching import etch_depths
from parbic.inverse.kinds import (
    check_room,
    may_change_parts,
    parts_come_first,
    takes_level_set,
    with_fill,
    with_kind,
    with_merging,
    with_profile,
)
from parbic.inverse.outcome import Design
from parbic.inverse.reports import with_reports
from parbic.inverse.request import Algorithm, DesignRequest, MirrorChoice
from parbic.inverse.slab import asking as slab_asking
from parbic.inverse.slab import reports as slab_reports
from parbic.inverse.slab.method import SlabTuning
from parbic.inverse.stages.method import Shaping
from parbic.inverse.state import DesignState
from parbic.inverse.tuning.method import Tuning
from parbic.inverse.tuning.starts import outline_seed
from parbic.inverse.tuning.state import TuningState
from parbic.inverse.wafer import fill_text, handle_notice
from parbic.parallel.team import Team
from parbic.results.arguments import begin
from parbic.results.direction import Direction
from parbic.results.failures import computing
from parbic.results.quantities import Frequencies
from parbic.results.result import NOTICE, Progress
from parbic.settings import Options, Settings
from parbic.structure.row.grating import Grating

ATTEMPTS = 12
# Where the parameters are too few, only so many attempts look for the cell that comes nearest.
FEW_ATTEMPTS = 2


@computing()
def design(
    grating: Grating,
    omega: float | None = None,
    *,
    wavelength: float | str | None = None,
    frequency: float | str | None = None,
    vary: Iterable[str] | str = (),
    pattern: str | None = None,
    fill: str | None = None,
    wall_angle: float | None = None,
    depth: float | None = None,
    period: tuple[float, float] | None = None,
    grid: float | None = None,
    q: float | None = None,
    merged: bool = False,
    near: complex | None = None,
    beta: float | tuple[float, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    lateral: float | None = None,
    min_feature: float | None = None,
    region: tuple[float, float] | None = None,
    symmetry: MirrorChoice = "auto",
    algorithm: Algorithm = "polished",
    attempts: int = ATTEMPTS,
    etch: float | Iterable[float] = (),
    checkpoint: Callable[[Any], object] | None = None,
    resume: Iterable[DesignState | TuningState] = (),
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Design:
    """Change the cell until a mode at `omega` is a BIC, and verify it. Lengths are in the grating's units.

    With neither `vary` nor `pattern`, the scatterers' one material takes a free shape. That is for one
    polarisation, and no lateral wavenumber.

    A design that falls short is returned too, as its best shape, with a `shortfall` and a warning.

    Args:
        grating: the row or the slab to start from. A slab needs `vary` or `pattern`, and `beta` or `angle`.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum.
        wavelength: in place of `omega`, the wavelength: in the case's unit, or as a text like "1550nm".
        frequency: in place of `omega`, the frequency: in cycles per unit time, or as a text like "4.5kHz".
        vary: the names of the parameters to change, within their bounds.
        pattern: the name of a layer to etch grooves through, or on a slab holes.
        fill: with `pattern`, what fills the grooves: the name of a layer, or "host". The default is what lies directly
            on the etched layer.
        wall_angle: with `pattern`, that of the walls in degrees. 90 is upright, and less narrows the ridges upwards.
        depth: with `pattern`, how deep the grooves reach. The default is through the layer.
        period: with `pattern`, the shortest and the longest period allowed. Without it, the period stays.
        grid: with `pattern`, the spacing of the mask's grid. The default is a nanometre.
        q: ask for a resonance with this quality factor, in place of a BIC.
        merged: ask for a BIC whose radiation has no linear term along the azimuth, so that Q stays high around it.
        near: the β of the mode to start from. Without it, several modes and starting shapes are tried in turn.
        attempts: the most starts to try.
        beta: the Bloch phase that the BIC must have, in radians per period, or (B, C) with a lateral wavenumber.
        angle: in place of `beta`, the angle of the plane wave that meets the BIC from above, in degrees from the
            normal.
        azimuth: with `angle`, the angle from the row to that wave's plane of incidence, in degrees.
        lateral: the wavenumber along x₃, times the period. Without `beta`, any Bloch phase will do.
        min_feature: the thinnest wall, the narrowest gap and the smallest hole. The default is 0.02 periods, and
            none with `vary`.
        region: the width and height of the box around the start's centre that the material stays in. By default the
            user's start is tried in a box of 0.708 periods, and all else within 0.45 periods of the centre.
        symmetry: the mirror symmetries to keep. "x1" is x₁ → −x₁, and "auto" is those of the start.
        algorithm: "paper" runs the level set alone, which comes near a BIC but does not reach one.
        etch: depths by which to over- and under-etch the result, for a report on its tolerance.
        checkpoint: called after every step with a result to save, on one rank of those that made the step.
        resume: the latest checkpoint of each attempt of an earlier call with the same question.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The designed row, with its verification.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> result = parbic.design(discs, omega=4.0, near=-1.39 + 0.13j)
        >>> result.succeeded, result.mode.kind
        (True, 'bic')
    """
    posed, settings, team = begin(grating, comm, options)
    grating = posed.grating
    asked = Frequencies.of(grating, omega, wavelength, frequency)
    direction = Direction.of(grating, beta, angle, azimuth, lateral)
    request = DesignRequest.checked(
        grating, asked.one(), near, direction, lateral, min_feature, region, symmetry=symmetry, algorithm=algorithm
    )
    request = with_kind(request, grating, vary, pattern, period, q, grid, min_feature is not None)
    request = with_profile(with_fill(request, grating, fill), grating, wall_angle, depth)
    request = with_merging(request, merged, on_slab=bool(grating.lattice))
    saved = list(resume)
    _check_run(attempts, settings, saved)
    depths = etch_depths(etch, request.least_feature)
    say = progress or (lambda *_: None)
    given = direction.noted(asked.given) if direction else asked.given
    if grating.lattice:
        on_slab = SlabTuning(grating, slab_asking.for_slab(request, direction, bool(depths)), settings, options, say)
        result = replace(_of_slab(on_slab, attempts, saved, checkpoint, team), given=given)
        return _with_warning(slab_reports.with_reports(result, depths, team, say))
    by_level_set = takes_level_set(grating, request)
    ends_in_level_set = by_level_set and request.quality is None and not request.merged
    if notice := handle_notice(grating, request):
        say(notice, 0, NOTICE)

    def driver(method: Method[Start, State], kind: type[State], question: DesignRequest) -> Driver[Start, State]:
        return Driver(method, _checkpoints_for(saved, kind, grating, question), checkpoint, say, team)

    tuning = Tuning(grating, request, settings, options, say)
    if by_level_set:
        shaping = Shaping(grating, request.for_level_set(grating), settings, options, say)
        shaper = driver(shaping, DesignState, shaping.request)
        if ends_in_level_set:
            result = shaper.design(1 if request.algorithm == "paper" else attempts)
        else:
            # A resonance or a merged BIC is tuned from the BIC that the level set finds.
            bic = shaper.best(attempts).state.kept
            tuning = replace(tuning, first=outline_seed(grating, bic.layout, shaping.goal.k, abs(bic.beta.real)))
            result = driver(tuning, TuningState, request).design(attempts)
    else:
        if lacking := check_room(grating, request):
            warnings.warn(lacking, ParbicWarning, stacklevel=3)
            tuning = replace(tuning, lacking=lacking)
            attempts = min(attempts, FEW_ATTEMPTS)
        if may_change_parts(grating, request) and not request.merged:
            result, ends_in_level_set = _hard_shape(tuning, attempts, saved, checkpoint, team)
        else:
            result = driver(tuning, TuningState, request).design(attempts)

    return _with_warning(with_reports(replace(result, given=given), depths, team, say, by_level_set=ends_in_level_set))


def _with_warning(result: Design) -> Design:
    if result.shortfall:
        warnings.warn(f"The design fell short. {result.shortfall}", ParbicWarning, stacklevel=4)
    return result


def _of_slab(
    tuning: SlabTuning, attempts: int, saved: list[Any], checkpoint: Callable[[Any], object] | None, team: Team
) -> Design:
    slab = tuning.grating
    request = tuning.request
    begun = _checkpoints_for(saved, TuningState, slab, request)
    if lacking := slab_asking.check_room(slab, request):
        warnings.warn(lacking, ParbicWarning, stacklevel=4)
        tuning = replace(tuning, lacking=lacking)
        attempts = min(attempts, FEW_ATTEMPTS)
    elif notice := slab_asking.notice_of(slab, request):
        tuning.progress(notice, 0, NOTICE)
    return Driver(tuning, begun, checkpoint, tuning.progress, team).design(attempts)


def _hard_shape(
    tuning: Tuning, attempts: int, saved: list[Any], checkpoint: Callable[[Any], object] | None, team: Team
) -> tuple[Design, bool]:
    """A design by one outline or by the level set, and whether it is the level set's.

    An outline may be tall, and the level set may add and remove parts. Where the first falls short, the other is tried.
    """
    grating = tuning.grating
    request = tuning.request
    for_parts = request.within_level_set(grating)
    # A run may have checkpoints of both kinds. Those of another question are refused before either starts.
    of_parts = [state for state in saved if isinstance(state, DesignState)]
    saved_parts = _checkpoints_for(of_parts, DesignState, grating, for_parts)
    of_outlines = [state for state in saved if isinstance(state, TuningState)]
    saved_outlines = _checkpoints_for(of_outlines, TuningState, grating, request)

    def by(level_set: bool) -> Design:
        if not level_set:
            return Driver(tuning, saved_outlines, checkpoint, tuning.progress, team).design(attempts)
        shaping = Shaping(grating, for_parts.for_level_set(grating), tuning.settings, tuning.options, tuning.progress)
        return Driver(shaping, saved_parts, checkpoint, tuning.progress, team).design(attempts)

    first = parts_come_first(grating, request)
    designs = []
    failures: list[Exception] = []
    for level_set in (first, not first):
        try:
            designs.append((by(level_set), level_set))
        except (ConvergenceError, InputError) as error:
            # The level set may refuse a start that is too thin for it, which the outline replaces by an ellipse.
            if isinstance(error, InputError) and not level_set:
                raise
            failures.append(error)
            continue
        if designs[-1][0].succeeded:
            return designs[-1]
    if not designs:
        raise failures[0]
    return designs[0]


def _check_run(attempts: Any, settings: Settings, saved: list[Any]) -> None:
    if not isinstance(attempts, int | np.integer) or attempts < 1:
        raise InputError(f"attempts must be a whole number of at least 1, not {attempts!r}.")
    if settings.nodes is not None or settings.truncation is not None or settings.bem == "constant":
        raise InputError("A design chooses its own discretisation at each step. Leave out nodes, truncation and bem.")
    if not all(isinstance(state, DesignState | TuningState) for state in saved):
        raise InputError("resume takes the checkpoints that an earlier design made.")


def _checkpoints_for(saved: list[Any], kind: type[State], grating: Grating, request: DesignRequest) -> dict[int, State]:
    """The latest checkpoint of each attempt. Those of another question are refused."""
    of_kind = [state for state in saved if isinstance(state, kind)]
    ours = [state for state in of_kind if state.grating == grating and state.brief == request]
    # Such a design in a free shape has checkpoints of both kinds, and may have none of this kind yet.
    is_still_to_begin = not of_kind and (request.quality is not None or request.merged)
    if saved and not ours and not is_still_to_begin:
        _refuse_other_fill(saved[0], grating, request)
        what = "another structure" if saved[0].grating != grating else f"another question, {saved[0].brief}"
        raise InputError(f"The checkpoints belong to {what}. Repeat that request to resume it, or start afresh.")
    ours.sort(key=lambda state: len(state.history))
    return {state.attempt: state for state in ours}


def _refuse_other_fill(state: DesignState | TuningState, grating: Grating, request: DesignRequest) -> None:
    """The fill has a default, so a user who repeats a request word for word may still differ in it."""
    theirs = state.brief.fill_layer
    if state.grating != grating or state.brief != replace(request, fill_layer=theirs):
        return
    if theirs != request.fill_layer:
        name = "host" if theirs is None else grating.layers[theirs].name
        keep = f"give --fill {name}" if name else "leave out --fill"
        raise InputError(
            f"The checkpoints have grooves filled with {fill_text(grating, theirs)}, but this design fills them with "
            f"{fill_text(grating, request.fill_layer)}. Start afresh, or {keep} if the checkpoints' fill is meant."
        )
