"""One band over a plane of wavevectors or of two parameters, and the BICs in it with their charges."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.results.arguments import EMPTY, begin, structure_of
from parbic.results.direction import Direction
from parbic.results.failures import computing
from parbic.results.mode import Mode, unconverged_modes
from parbic.results.quantities import guess_of_omega
from parbic.results.result import ModeSequence, Progress, Result
from parbic.roots.eigenvalues import Eigenvalues
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Options
from parbic.structure.row.grating import Grating
from parbic.studies.parts.scan_request import AnswerStore, ScanRequest, sheet_for
from parbic.tracking.plane.doubts import doubts, failure
from parbic.tracking.plane.grid import Grid, Sample
from parbic.tracking.plane.samples import Findings, calibrated, survey
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.tasks import Answer, Foreman, Zero


@dataclass(frozen=True)
class ScannedMode(Mode):
    """A `Mode` at one place of a scan.

    Attributes:
        place: (B, C), or the values of the two parameters.
        place_error: for a BIC, the uncertainty of each. On a curve of BICs it is that across the curve.
        far_field: the amplitude that leaves upwards, or downwards where none can, over the largest field on the
            boundaries. For polarization "both" it has two components: those of E along the row and lateral, once its
            ray is turned onto the normal. For a slab they are Ex and Ey. Of several open orders it is that of order 0.
            A guided mode has none. The phase is that at which the mode is most like the one at the centre.
        interpolated: whether it comes from a polynomial through other samples. `error` includes that of the polynomial.
        charge: for an isolated BIC, the turns of the polarisation on an anticlockwise loop round it, or for a scalar
            wave those of the phase of `far_field`. None where they are not defined.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": "d", "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3, "d": 4.0})
        >>> parbic.scan(row, vary={"r": [0.28, 0.3], "d": [4, 5]}, beta=1.0, near=0.99)[1].place
        (0.3, 4.0)
    """

    place: tuple[float, ...] = ()
    place_error: tuple[float, ...] = ()
    far_field: tuple[complex, ...] = ()
    interpolated: bool = False
    charge: int | None = None


@dataclass(frozen=True)
class Scan(Result, ModeSequence[ScannedMode | None]):
    """A sequence of modes, one for each sample, with the first axis running fastest. A sample not reached is None.

    Attributes:
        parameters: the names of the two that vary. It is empty for a plane of wavevectors.
        axes: the values along each axis.
        bics: the isolated zeros of radiation, on and between the samples. A band that never radiates has none.
        curves: each curve of BICs, as its points in order, about one to each cell of the grid that it crosses.
        failure: why samples are missing, or None.
        doubts: where the band could not be told from another, or a BIC may have been missed.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": "d", "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3, "d": 4.0})
        >>> found = parbic.scan(row, vary={"r": [0.28, 0.29, 0.3], "d": [4, 5]}, beta=1.0, near=0.99)
        >>> found.shape, found.table("error").shape
        ((3, 2), (2, 3))
    """

    parameters: tuple[str, ...]
    axes: tuple[tuple[float, ...], ...]
    modes: tuple[ScannedMode | None, ...]
    bics: tuple[ScannedMode, ...]
    curves: tuple[tuple[ScannedMode, ...], ...]
    failure: str | None
    doubts: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int]:
        """The number of samples along the first axis and along the second."""
        return len(self.axes[0]), len(self.axes[1])

    @property
    def shortfall(self) -> str | None:
        modes = [mode for mode in (*self.modes, *self.bics) if mode]
        return " ".join(filter(None, (self.failure, *self.doubts, unconverged_modes(modes)))) or None

    def table(self, name: str) -> np.ndarray[Any, Any]:
        """One number of each mode, such as "omega", by (second axis, first axis). It is NaN where there is none."""
        values = [None if mode is None else getattr(mode, name) for mode in self.modes]
        return np.array([np.nan if value is None else value for value in values]).reshape(self.shape[::-1])

    def _listed(self) -> tuple[ScannedMode | None, ...]:
        return self.modes


@computing()
def scan(
    grating: Grating,
    beta: Any = None,
    *,
    near: complex | str,
    vary: Mapping[str, ArrayLike] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    solve_all: bool = False,
    checkpoint: AnswerStore | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Scan:
    """Follow one band over a plane, with its complex ω, and find the BICs in it with their topological charges.

    Where the band is smooth, a polynomial through some of the samples gives the rest, within the tolerance.

    Args:
        grating: the row or the slab.
        beta: the values of B and those of C, as two lists that rise or fall. With `vary`, one real B or (B, C).
        near: a guess of ω at the centre of the plane, or a wavelength or a frequency with its unit, like "1550nm".
        vary: two parameters with their values, like {"width": [0.2, 0.25, 0.3], "height": [0.4, 0.5]}.
        angle: with `vary` and in place of `beta`, the angle θ in degrees of a wave from above. β is then that of Re ω.
        azimuth: φ in degrees, which goes with `angle`.
        solve_all: solve every sample in full. None is then interpolated, or taken from a slab's symmetry.
        checkpoint: a `parbic.Checkpoint`, which stores each solve as it is done, so that the same call can resume.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        One mode for each sample, and the BICs.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": "d", "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3, "d": 4.0})
        >>> found = parbic.scan(row, vary={"r": [0.28, 0.3], "d": [4, 5]}, beta=1.0, near=0.99)
        >>> len(found), found[0].kind
        (4, 'guided')
    """
    omega, given = guess_of_omega(structure_of(grating), near)
    posed, settings, team = begin(grating, comm, options, varied=vary is not None)
    if checkpoint is not None and not hasattr(checkpoint, "add_answer"):
        raise InputError(f"checkpoint must be a parbic.Checkpoint, like parbic.Checkpoint({str(checkpoint)!r}).")
    if vary is None:
        request = ScanRequest.of_wavevectors(posed, settings, beta, (angle, azimuth), omega, solve_all)
    else:
        direction = Direction.of(posed.grating, beta, angle, azimuth)
        request = ScanRequest.of_parameters(posed, settings, vary, direction, omega, solve_all)
    grid = request.grid
    report = progress or (lambda *_: None)
    with _opened(checkpoint, request, team) as kept:
        report("Searching for the mode at the centre", 0, None)
        sheet, seed, note = _start(sheet_for(posed, request), grid, omega, team)
        keep = checkpoint.add_answer if checkpoint else lambda *_: None
        foreman: Foreman[Findings] = Foreman(sheet, grid, team, kept, keep, report)
        findings = foreman.carry_out(survey(sheet, grid, seed, interpolate=not solve_all))
    curves = [_bics(sheet, findings, curve) for curve in findings.zeros.curves]
    result = Scan(
        grating=posed.grating,
        settings=settings,
        given=request.direction.noted(given),
        parameters=request.parameters,
        axes=request.axes,
        modes=tuple(_sample(sheet, findings, (i, j)) for j in grid.whole.second for i in grid.whole.first),
        bics=_bics(sheet, findings, findings.zeros.points),
        curves=tuple(filter(None, curves)),
        failure=failure(sheet, grid, findings),
        doubts=tuple(filter(None, (note, *doubts(sheet, grid, findings)))),
    )
    if result.shortfall:
        warnings.warn(result.shortfall, ParbicWarning, stacklevel=3)
    return result


@contextmanager
def _opened(checkpoint: AnswerStore | None, request: ScanRequest, team: Team) -> Iterator[dict[str, Answer]]:
    """The answers that it holds. Only the root has them."""
    kept: dict[str, Answer] = {}
    try:
        team.on_root(lambda: kept.update(checkpoint.open_scan(request) if checkpoint else {}))
        yield kept
    finally:
        if checkpoint is not None and team.is_root:
            checkpoint.close()


def _start(sheet: Sheet, grid: Grid, omega: complex, team: Team) -> tuple[Sheet, Sighting, str]:
    """The mode at the centre, the sheet that suits it, and a sentence on why a nearer mode may be missing."""
    row = sheet.row_at(grid.centre)
    if row.empty:
        raise InputError(EMPTY)

    def search(guess: complex) -> Eigenvalues:
        posed, beta = sheet.posed_at(grid.centre, guess)
        return FrequencySearch.at_phase(posed, beta, sheet.settings, team).near(guess)

    found = search(row.wavenumber(omega))
    k = found.items[0].k
    if sheet.direction.moves and (at_angle := team.on_root(lambda: sheet.glance(grid.centre, k))):
        k = search(at_angle.k).items[0].k
    suited, seed = team.on_root(lambda: calibrated(sheet, grid.centre, k))
    if seed is None:
        raise ConvergenceError(
            f"The mode at ω = {row.omega(k):.6g} could not be followed from the centre, {sheet.named(grid.centre)}. "
            "Move the centre a little, or start from another mode."
        )
    return suited, seed, found.note


def _placed(sheet: Sheet, findings: Findings, mode: Mode, seen: Sighting, **more: Any) -> ScannedMode:
    facts = {field.name: getattr(mode, field.name) for field in fields(mode)}
    if sheet.parameters and mode.grating is sheet.posed.grating:
        # A checkpoint keeps only the row that the scan began with.
        facts["grating"] = sheet.row_at(seen.place).grating
    far_field = tuple(seen.in_phase_with(findings.seed)[seen.seen_ray].tolist()) if seen.rays else ()
    return ScannedMode(**facts, place=seen.place, far_field=far_field, **more)


def _sample(sheet: Sheet, findings: Findings, sample: Sample) -> ScannedMode | None:
    if sample not in findings.modes:
        return None
    seen = findings.band.sightings[sample]
    return _placed(sheet, findings, findings.modes[sample], seen, interpolated=sample not in findings.solved)


def _bics(sheet: Sheet, findings: Findings, zeros: list[Zero]) -> tuple[ScannedMode, ...]:
    return tuple(
        _placed(sheet, findings, mode, zero.sighting, place_error=zero.place_error, charge=zero.charge)
        for zero in zeros
        if (mode := findings.at_zeros.get(zero.sighting.place))
    )
