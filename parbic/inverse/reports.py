"""What etching, a mask's grid and loss leave of a design, and what its figure shows."""

from __future__ import annotations

import cmath
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from parbic.arrays import Real
from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.inverse.etching import etching_report
from parbic.inverse.judging import without_warnings
from parbic.inverse.outcome import Design, Picture
from parbic.inverse.outlook import Outlook, outlook_of, usual_error
from parbic.parallel.team import Team
from parbic.problem.channels import SIDES, Side
from parbic.results.mode import Mode
from parbic.results.quantities import Given
from parbic.results.result import Progress
from parbic.settings import Settings
from parbic.structure.materials.given import Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.workshop.flaws import walls_in
from parbic.structure.row.workshop.slopes import at_half_height, with_sloped_walls
from parbic.structure.row.workshop.top_view import on_grid
from parbic.studies.modes import modes
from parbic.studies.spectrum import Spectrum, spectrum

# For a shape of the level set, each digit of the Q that loss leaves costs a slow solve at complex ω.
FREE_SHAPE_LOSS_TOLERANCE = 1e-6
# A line is drawn through samples that lie evenly on its circle in the complex plane, up to this phase on either side.
LINE_SAMPLES = 41
LINE_PHASE = 1.45
LINE_TOLERANCE = 1e-3
# A broad line is drawn as if its half width were this share of its frequency, which keeps every sample above 0.
WIDEST_LINE = 0.05
# The picture is one period wide, with this many pixels, and PICTURE_HEIGHT periods high.
PICTURE_PIXELS = 64
PICTURE_HEIGHT = 1.5
PICTURE_SETTINGS = Settings(tolerance=1e-3, method="scattering")


def with_reports(
    design: Design, depths: tuple[float, ...], team: Team, progress: Progress, *, by_level_set: bool
) -> Design:
    """The design with every report that applies. One that cannot be made is left out, with a warning."""
    if (mode := design.mode) is None:
        return design
    request = design.brief
    design = replace(design, etching=etching_report(mode, depths, team, progress, None if by_level_set else request))
    if by_level_set:
        design = replace(design, picture=_picture(mode, team))
    tolerance = FREE_SHAPE_LOSS_TOLERANCE if by_level_set else design.settings.tolerance

    def solved(grating: Grating) -> Mode:
        """With complex ω, at the design's real β. With an angle, that β follows the period."""
        missed_its_beta = design.shortfall is not None and design.resonance is None
        wanted = None if missed_its_beta else request.beta_in(grating)
        beta = (mode.beta.real, mode.beta_lateral) if wanted is None else (wanted, request.lateral_in(grating))
        return modes(grating, beta=beta, near=mode.omega, tolerance=tolerance, comm=team)[0]

    lossy = _with_viscosity(design.grating)
    try:
        with without_warnings():
            if request.grid is not None:
                progress("Solving with the edges on the grid", 0, None)
                drawn = at_half_height(without_loss(design.grating, design.omega))
                rounded = with_sloped_walls(on_grid(drawn, request.grid), request.wall_angle)
                design = replace(design, on_grid=solved(rounded))
            if not lossy.contents.lossless_at(design.omega):
                progress("Solving with the loss", 0, None)
                design = replace(design, with_loss=solved(lossy))
            if request.quality is not None and design.succeeded:
                progress("Drawing the resonance", 0, None)
                line = line_of(design.with_loss or mode, team)
                quantity = Given(design.given.quantity, design.given.unit)
                design = replace(design, line=line and replace(line, given=quantity))
    except (ConvergenceError, InputError) as error:
        warnings.warn(f"A report on the design is missing. {error}", ParbicWarning, stacklevel=4)
    return with_outlook(design, lossy, depths, team, progress)


def with_outlook(design: Design, lossy: Grating, depths: tuple[float, ...], team: Team, progress: Progress) -> Design:
    """With what errors of fabrication do to it. `lossy` is its cell with every loss."""
    # Without the loss, the Q to expect would be too high.
    knows_loss = design.with_loss is not None or lossy.contents.lossless_at(design.omega)
    if not (design.mode and design.succeeded and knows_loss and walls_in(design.grating)):
        return design
    sigma = min(map(abs, depths), default=usual_error(design.period))
    try:
        with without_warnings():
            outlook = outlook_of(design.mode, design.with_loss, design.brief, sigma, team, progress)
    except (ConvergenceError, InputError) as error:
        outlook = Outlook(sigma, failure=str(error))
    return replace(design, outlook=outlook)


def _with_viscosity(grating: Grating) -> Grating:
    """Real air and water are viscous, whether or not the case says so."""
    host = grating.host
    if isinstance(host, Fluid) and host.name and not host.viscosity and grating.contents.units.walled:
        return replace(grating, host=Fluid(**host.table(), viscosity=True))
    return grating


def line_of(mode: Mode, team: Team, samples: int = LINE_SAMPLES, tolerance: float = LINE_TOLERANCE) -> Spectrum | None:
    """The spectrum across the resonance, from the side and at the angle that reach it."""
    grating = mode.grating
    centre = mode.omega.real
    half_width = min(abs(mode.omega.imag), WIDEST_LINE * centre)
    omegas = centre + half_width * np.tan(np.linspace(-LINE_PHASE, LINE_PHASE, samples))
    for side, medium in zip(SIDES, grating.either_layout.half_spaces_at(centre), strict=True):
        if medium is None:
            continue
        k = grating.wavenumber(centre) * medium.index
        wavevector = complex(mode.beta.real, mode.beta_lateral)
        if not k.imag and abs(wavevector) < k.real:
            angle = math.degrees(math.asin((abs(wavevector) if wavevector.imag else wavevector.real) / k.real))
            azimuth = math.degrees(cmath.phase(wavevector)) if wavevector.imag else None
            wave: Any = {"azimuth": azimuth, "incident": _strongest_polarisation(mode, side), "side": side}
            return spectrum(grating, omegas, angle, **wave, comm=team, tolerance=tolerance)
    return None


def _strongest_polarisation(mode: Mode, side: Side) -> str | None:
    """The one of s and p that the mode sends most of into order 0, and so answers best. None for a scalar wave."""
    if mode.grating.polarization != "both":
        return None
    channels = [each for each in mode.channels if each.side == side and each.order in (0, (0, 0))]
    return max(channels, key=lambda each: each.share).polarization if channels else None


def _picture(mode: Mode, team: Team) -> Picture:
    def pixel_centres(count: int) -> Real:
        return (np.arange(count) - (count - 1) / 2) / PICTURE_PIXELS

    centre = mode.grating.layout.unwrapped_cell.origin
    x = centre.real + pixel_centres(PICTURE_PIXELS)
    y = centre.imag + pixel_centres(round(PICTURE_HEIGHT * PICTURE_PIXELS))
    points = np.stack(np.meshgrid(x, y), axis=-1) * mode.grating.period
    rough = replace(mode, settings=PICTURE_SETTINGS)
    return Picture(points, team.map_blocks(rough.field, points, "sample points"))
