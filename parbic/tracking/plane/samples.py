"""The whole plan of a scan: cover the plane, give every sample its mode, and find the zeros between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import NEARLY_REAL
from parbic.results.mode import Kind, Mode
from parbic.results.open_channels import OpenChannel, open_channels
from parbic.roots.eigenvalues import UNRESOLVED
from parbic.settings import Settings
from parbic.tracking.plane.cover import Band, Cover
from parbic.tracking.plane.gathering import Zeros, gathered
from parbic.tracking.plane.grid import Grid, Place, Sample
from parbic.tracking.plane.images import Image
from parbic.tracking.plane.patch import Interpolated
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting, outflow_of
from parbic.tracking.plane.suspects import DARK, SAME_START, suspects
from parbic.tracking.plane.tasks import Plan, Round, Solve, Zero
from parbic.tracking.plane.zeros import Locate
from parbic.tracking.precision import for_zeros
from parbic.waves.lattice_bloch import SAME_LENGTH

# Glances may differ from the refined eigenvalue by this share of the tolerance, and leave the rest to a polynomial.
GLANCE_SHARE = 0.03
MOST_REFINEMENTS = 2
# An interpolated decay must be this many times its error, for Q to hold to a part in as many. Else it is solved.
RESOLVED_DECAY = 100.0
# Places that agree to so many digits of a step are the same.
IMAGE_DIGITS = 9


@dataclass(frozen=True)
class Findings:
    """`solved` names the samples whose modes were solved in full. `unsure` is where a zero may have been missed."""

    seed: Sighting
    band: Band
    modes: dict[Sample, Mode]
    solved: set[Sample]
    zeros: Zeros
    at_zeros: dict[Place, Mode]
    unsure: list[Place]


def may_interpolate(sheet: Sheet) -> bool:
    """Measured tables are not smooth, and what a fixed discretisation costs is known only from a full solve."""
    return not sheet.posed.tables and _is_free(sheet.settings)


def _is_free(settings: Settings) -> bool:
    return settings.nodes is None and settings.truncation is None and settings.bem != "constant"


def calibrated(sheet: Sheet, place: Place, k: complex) -> tuple[Sheet, Sighting | None]:
    """The sheet whose glances agree with a refined eigenvalue, and its glance at that mode."""
    # The search for it may round differently with the number of ranks, which must not show in the result.
    guess = complex(round(k.real, 8), round(k.imag, 8))
    if sheet.posed.lattice:
        # Each discretisation takes long to make, and a change from one to the next would spoil a polynomial.
        sheet = replace(sheet, made_for=sheet.posed.wavenumber(abs(sheet.posed.omega(guess))))
    seen = sheet.glance(place, guess)
    for _ in range(MOST_REFINEMENTS if may_interpolate(sheet) else 0):
        if seen is None or abs(seen.k - k) <= GLANCE_SHARE * sheet.settings.tolerance:
            break
        sheet = replace(sheet, refinements=sheet.refinements + 1)
        seen = sheet.glance(place, guess)
    return sheet, seen


def survey(sheet: Sheet, grid: Grid, seed: Sighting, *, interpolate: bool) -> Plan[Findings]:
    band = yield from Cover(sheet, grid, seed).plan(interpolate=interpolate and may_interpolate(sheet))
    inferred = {
        sample: mode
        for sample, each in band.interpolated.items()
        if sample not in band.modes and (mode := _inferred(sheet, each))
    }
    wanted = [sample for sample in band.sightings if sample not in band.modes and sample not in inferred]
    modes = yield from _solved(sheet, grid, [band.sightings[sample] for sample in wanted], "Samples")
    solved = band.modes | {sample: mode for sample, mode in zip(wanted, modes, strict=True) if mode}
    zeros, unsure = yield from _zeros(sheet, grid, band)
    found = [*zeros.points, *(zero for curve in zeros.curves for zero in curve)]
    modes = yield from _solved(sheet, grid, [zero.sighting for zero in found], "BICs")
    at_zeros = {}
    for zero, mode in zip(found, modes, strict=True):
        if mode and mode.kind == "bic":
            at_zeros[zero.sighting.place] = _as_bic(mode, zero, grid, band)
        else:
            unsure.append(zero.sighting.place)
    return Findings(seed, band, solved | inferred, set(solved), zeros, at_zeros, unsure)


def _solved(sheet: Sheet, grid: Grid, sightings: list[Sighting], message: str) -> Plan[list[Mode | None]]:
    """The mode of each. Of those that are images of each other, only the first is solved."""

    def rounded(place: Place) -> tuple[float, ...]:
        return tuple(np.round(place / grid.steps, IMAGE_DIGITS).tolist())

    solves: list[Solve] = []
    sources = []
    covered: dict[tuple[float, ...], tuple[int, Image | None]] = {}
    for seen in sightings:
        source = covered.get(rounded(seen.place))
        if source is None or abs(solves[source[0]].seen.k - seen.k) > sheet.settings.tolerance:
            source = (len(solves), None)
            covered |= {rounded(image.of_place(seen.place)): (len(solves), image) for image in sheet.images}
            solves.append(_solve(sheet, seen))
        sources.append(source)
    answers = yield Round(message, solves, 0, len(solves))
    modes = []
    for seen, (number, image) in zip(sightings, sources, strict=True):
        mode = answers[number].mode
        modes.append(image.of_mode(mode, seen.place) if mode and image else mode)
    return modes


def _solve(sheet: Sheet, seen: Sighting) -> Solve:
    """A loose tolerance would take a BIC for a leaky mode."""
    dark = seen.rays and seen.radiation <= max(sheet.settings.bic_threshold, DARK)
    return Solve(seen, for_zeros(sheet.posed, sheet.settings).tolerance) if dark else Solve(seen)


def _zeros(sheet: Sheet, grid: Grid, band: Band) -> Plan[tuple[Zeros, list[Place]]]:
    starts: list[Place] = []
    for place in suspects(grid, band, sheet.settings.bic_threshold):
        if all(grid.distance(image.of_place(place), other) > SAME_START for image in sheet.images for other in starts):
            starts.append(place)
    searches = [Locate(band.sightings[grid.nearest(place)], place) for place in starts]
    answers = yield Round("Minima of the radiation", searches, 0, len(searches))
    found = [zero for answer in answers for zero in answer.zeros]
    found += [_image_of(zero, image) for zero in found for image in sheet.images]
    return gathered(grid, found), [answer.unsure for answer in answers if answer.unsure]


def _image_of(zero: Zero, image: Image) -> Zero:
    """A mirror reverses both the loop and the turning of the polarisation, but the phase of a scalar it keeps."""
    seen = image.of_sighting(zero.sighting, image.of_place(zero.sighting.place))
    is_reversed = image.isometry.mirrored and seen.far_field.shape[1] == 1
    charge = -zero.charge if zero.charge and is_reversed else zero.charge
    return Zero(seen, image.of_sizes(zero.place_error), zero.tangent and image.of_place(zero.tangent), charge)


def _as_bic(mode: Mode, zero: Zero, grid: Grid, band: Band) -> Mode:
    """The error of its place is one of its frequency too."""
    nearest = grid.nearest(zero.sighting.place)
    around = [band.sightings[sample] for sample in (nearest, *grid.beside(nearest)) if sample in band.sightings]
    per_step = max((abs(each.k - zero.sighting.k) for each in around), default=0.0)
    moved = per_step * float(np.sum(zero.place_error / grid.steps)) * abs(mode.grating.omega(1))
    lossless = mode.grating.contents.lossless_at(mode.omega.real)
    if lossless:
        mode = replace(mode, quality_factor=math.inf, quality_is_bound=False)
    return replace(mode, error=mode.error + moved)


def _inferred(sheet: Sheet, sample: Interpolated) -> Mode | None:
    """The mode from the polynomial, unless its errors leave its kind or its Q open."""
    seen = sample.sighting
    posed, beta = sheet.posed_at(seen.place, seen.k)
    omega = posed.omega(seen.k)
    unit = posed.omega(1)
    error = sample.error * abs(unit)
    above_threshold = seen.radiation - sheet.settings.bic_threshold
    if seen.rays and abs(above_threshold) <= UNRESOLVED * sample.far_field_error:
        return None
    kind: Kind = "guided"
    if seen.rays and (above_threshold > 0 or posed.patterned):
        kind = "leaky" if above_threshold > 0 else "bic"
    if posed.lattice and seen.rays and (kind == "bic" or abs(complex(beta, posed.lateral)) <= SAME_LENGTH):
        return None  # Only its field tells whether a symmetry protects it.
    sharper = posed.lattice is not None and sample.decay_error < sample.error
    decay_error = sample.decay_error * abs(unit) if sharper else error
    resolved = abs(omega.imag) > RESOLVED_DECAY * decay_error
    if resolved:
        quality = omega.real / (-2 * omega.imag)
    elif kind != "leaky" and posed.lossless_at(omega.real):
        quality = math.inf
    else:
        return None
    slope, slope_error = _slope(posed, sample)
    speed = slope * unit * posed.grating.period
    speed_error = slope_error * abs(unit) * posed.grating.period
    moving = not sheet.parameters and math.isfinite(speed_error)
    moving = moving and abs(speed.imag) <= NEARLY_REAL * abs(speed.real) + 2 * speed_error
    return Mode(
        omega=omega,
        beta=complex(beta),
        kind=kind,
        radiation=seen.radiation,
        error=error,
        converged=True,
        grating=posed.grating,
        settings=sheet.settings,
        variable="omega",
        radiation_error=sample.far_field_error,
        quality_factor=quality,
        group_velocity=speed.real if moving else None,
        group_velocity_error=speed_error if moving else None,
        beta_lateral=posed.lateral,
        _quality_share=decay_error / abs(omega.imag) if sharper and resolved else None,
        open_channels=() if kind == "guided" else _channels(posed, beta, sample),
    )


def _slope(posed: OpenProblem, sample: Interpolated) -> tuple[complex, float]:
    """That of kL along the row, or on a lattice along the wavevector, and its error."""
    wavevector = np.array(sample.sighting.place)
    if not (posed.lattice and wavevector.any()):
        return complex(sample.slopes[0]), float(sample.slope_errors[0])
    heading = wavevector / np.linalg.norm(wavevector)
    return complex(sample.slopes @ heading), float(sample.slope_errors[heading != 0] @ np.abs(heading[heading != 0]))


def _channels(posed: OpenProblem, beta: float, sample: Interpolated) -> tuple[OpenChannel, ...]:
    best = outflow_of(posed, sample.sighting, beta)
    erring = replace(best, amplitudes=np.abs(best.amplitudes) + sample.far_field_error)
    return open_channels(posed, beta, best, erring)
