"""What a mask's grid, etching and loss leave of a slab's design, what excites it, and the vortex around it."""

from __future__ import annotations

import cmath
import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.inverse.judging import without_warnings
from parbic.inverse.outcome import Design, Etched, Vortex
from parbic.inverse.reports import line_of, with_outlook
from parbic.inverse.slab.equations import Found, continues, mode_near, problem_at, turn_between
from parbic.inverse.slab.room import wavevector_in
from parbic.inverse.slab.tuner import rough_level
from parbic.inverse.troubles import Trouble, tried
from parbic.parallel.team import Team
from parbic.problem.gradient import Situation
from parbic.problem.lattice.field import spread_points
from parbic.problem.posing import pose
from parbic.results.mode import Mode
from parbic.results.quantities import Given
from parbic.results.result import Progress
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.slab.as_drawn import on_grid, with_wider_holes
from parbic.studies.modes import modes

# The vortex is sampled at so many wavevectors, which lie in turn at these distances, in radians per period.
VORTEX_SAMPLES = 14
VORTEX_RADII = (0.08, 0.05)
# A line is drawn through so many samples, to this tolerance. One of a higher Q would need the finest discretisations.
LINE_SAMPLES = 17
LINE_TOLERANCE = 2e-2
SHARPEST_LINE = 2e4
# A wave counts as polarised along one axis if that has this share of its power.
PURE = 0.99
# A mode and its mirror image are compared at so many points. It is odd if their sum is below this share of it.
PROBES = 8
ODD = 1e-2


def with_reports(design: Design, depths: tuple[float, ...], team: Team, progress: Progress) -> Design:
    """The design with every report that applies. One that cannot be made is left out, with a warning."""
    if (mode := design.mode) is None or not design.succeeded:
        return design
    request = design.brief
    ideal = without_loss(design.grating, design.omega)
    rough = rough_level(design.settings).settings.tolerance

    def solved(slab: Grating, tolerance: float = rough) -> Mode:
        """With an angle, the wavevector follows the period."""
        wavevector = wavevector_in(slab, request)
        where = (wavevector.real, wavevector.imag)
        return modes(slab, beta=where, near=mode.omega, tolerance=tolerance, comm=team)[0]

    def etched(depth: float) -> Etched:
        found = tried(lambda: solved(with_wider_holes(ideal, depth)))
        return Etched(depth, failure=found.reason) if isinstance(found, Trouble) else Etched(depth, found)

    def add(name: str, doing: str, report: Callable[[], object]) -> None:
        nonlocal design
        progress(doing, 0, None)
        try:
            with without_warnings():
                design = replace(design, **{name: report()})  # type: ignore[arg-type]
        except (ConvergenceError, InputError) as error:
            warnings.warn(f"A report on the design is missing. {error}", ParbicWarning, stacklevel=5)

    if (grid := request.grid) is not None:
        add("on_grid", "Solving with the outlines on the grid", lambda: solved(on_grid(ideal, grid)))
    if depths:
        add("etching", "Etching", lambda: tuple(map(etched, depths)))
    if not design.grating.contents.lossless_at(design.omega):
        add("with_loss", "Solving with the loss", lambda: solved(design.grating, design.settings.tolerance))
    design = with_outlook(design, design.grating, depths, team, progress)
    if request.quality is None:
        add("protection", "Looking for a symmetry", lambda: team.on_root(lambda: _protection(mode)))
        add("vortex", "Drawing the vortex", lambda: _vortex(mode, team))
        return design
    seen = design.with_loss or mode
    if (seen.quality_factor or math.inf) <= SHARPEST_LINE:
        add("line", "Drawing the resonance", lambda: line_of(seen, team, LINE_SAMPLES, LINE_TOLERANCE))
    line = design.line and replace(design.line, given=Given(design.given.quantity, design.given.unit))
    return replace(design, line=line, excited_by=_excited_by(mode))


def _excited_by(mode: Mode) -> str | None:
    """By reciprocity, a mode answers to the polarisation that it sends out."""
    shares = {each.polarization: each.share for each in mode.channels if each.side == "above" and each.order == (0, 0)}
    if set(shares) != {"s", "p"} or not sum(shares.values()):
        return None
    name = "s" if shares["s"] >= shares["p"] else "p"
    is_normal = mode.beta == 0 and mode.beta_lateral == 0
    wave = f"E along {'y' if name == 's' else 'x'}" if is_normal else f"{name} polarisation"
    share = max(shares.values()) / sum(shares.values())
    return wave if share >= PURE else f"{wave}, with {share:.0%} of the coupling"


def _rough(mode: Mode, move: complex) -> Found:
    """The mode on the coarsest discretisation, at a wavevector that differs by so much."""
    wavevector = complex(mode.beta.real, mode.beta_lateral)
    moved = wavevector + move
    situation = Situation(pose(mode.grating, moved.imag), moved.real)
    k = mode.grating.wavenumber(mode.omega.real).real
    speed = (mode.group_velocity or 0) / mode.grating.period * k / mode.omega.real
    guess = k + speed * (abs(moved) - abs(wavevector)) * bool(wavevector)
    return mode_near(situation, problem_at(situation, k, rough_level(mode.settings)), guess)


def _protection(mode: Mode) -> str | None:
    """The symmetry that gives the BIC. Away from Γ, only sound has one: a mirror in which it is odd."""
    if mode.protection is not None or mode.grating.polarization:
        return None if mode.protection == "none" else mode.protection
    posed = pose(mode.grating, mode.beta_lateral)
    assert posed.lattice
    field = _rough(mode, 0j).field
    points = spread_points(posed.lattice, posed.faces, PROBES)
    own = field.fingerprint(points, 0.0)
    symmetries = posed.symmetries_keeping([complex(mode.beta.real, mode.beta_lateral)])
    images = (image(field, points) for name, image in symmetries.items() if name.startswith("mirror at"))
    is_odd = any(np.linalg.norm(own + image) < ODD * np.linalg.norm(own) for image in images)
    return "mirror" if is_odd and len(field.bloch.open_orders()) == 1 else None


def _vortex(mode: Mode, team: Team) -> Vortex | None:
    """None where another mode or an anomaly lies too near."""
    centre = team.on_root(lambda: _rough(mode, 0j).imprint)

    def sample(move: complex) -> tuple[list[complex], float] | None:
        found = tried(lambda: _rough(mode, move))
        if isinstance(found, Trouble) or not continues(found.imprint, centre):
            return None
        outflow = found.field.outflow(found.field.bloch.open_orders())
        factor = found.scale * turn_between(found.imprint, centre)
        side = "above" if mode.grating.slab.half_spaces_at(mode.omega.real)[0] else "below"
        chosen = [each.side == side and each.order == (0, 0) for each in outflow.channels]
        return (factor * outflow.smooth[chosen]).tolist(), -found.imprint.k.imag / found.imprint.k.real

    # None of them lies on a mirror, where the solver's bands may cross.
    turns = (np.arange(VORTEX_SAMPLES) + 0.3) / VORTEX_SAMPLES
    moves = [cmath.rect(VORTEX_RADII[count % 2], math.tau * turn) for count, turn in enumerate(turns.tolist())]
    samples = [each for each in team.map(sample, moves, "wavevectors") if each and each[0]]
    if len(samples) < len(moves):
        return None
    amplitudes, decays = zip(*samples, strict=True)
    return Vortex(np.array(moves), np.array(amplitudes), 1 / (2 * np.abs(decays)))
