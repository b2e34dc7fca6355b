"""The derivatives of a mode: by the area of a small disc or a thin rod of another material, or by parameters."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from parbic import limits
from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Discretisation
from parbic.problem.refinement import Refined, settle
from parbic.results.arguments import GuessOfBeta, begin, cell_points, problem_in_beta, structure_of
from parbic.results.describing import describe
from parbic.results.direction import Direction
from parbic.results.failures import computing
from parbic.results.mode import Mode
from parbic.results.quantities import Frequencies, guess_of_omega
from parbic.results.result import Progress, Result
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import derivatives_near, one_near
from parbic.settings import Options
from parbic.structure.materials.given import Dielectric, MaterialLike, as_material
from parbic.structure.row.grating import Grating
from parbic.studies.parts.parameter_slopes import at_fixed_frequency, scales
from parbic.studies.parts.small_discs import UNDEFINED, by_discs, inserts_of
from parbic.studies.slopes import thin_rods
from parbic.studies.slopes.subject import Slopes, Subject
from parbic.tracking.gradients import gradient_of

# A map is refined until this share of its points meets the tolerance. The rest lie beside corners or boundaries,
# where the error is larger and is reported point by point.
MAP_SHARE = 0.9
# The derivative is a product of two gradients, each good to about this, relative to its size.
FIELD_NOISE = 1e-11
# A derivative by a parameter has converged if its relative error is below this, or below a looser tolerance.
SLOPE_SHARE = 1e-6
# A slab's discretisation is made for its eigenvalue, and leaves this many times that error in a derivative.
SLAB_SLOPE_FACTOR = 100
# The points of a map along the period. A slab's are dear.
ROW_SAMPLES = 64
SLAB_SAMPLES = 32
NO_POINT = "at holds no point. Give at least one, or leave it out for a map."
NOT_CONVERGED = "The derivative did not converge to the tolerance. See its error."


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """The derivatives of the β of a mode, or of its ω where that is the unknown.

    Attributes:
        mode: the mode itself.
        points: where a small disc was put, or a slab's thin rod. For a map their shape is (rows, columns, 2).
        derivative: the change of β or ω per unit area, in the units of the case. NaN where there is none, as in walls.
        error: the absolute error of each derivative.
        parameters: if any are named, there are no points, and the entries are the derivatives by each.
        amplitude_derivative: where ω is the unknown, the same for the amplitude of each of `mode.channels`, along a
            last axis. A mode has no scale, so a multiple of its amplitudes may be added. At a BIC that is nothing.
        amplitude_error: the absolute error of each of those.
        heights: the bottom and the top of the rod.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.sensitivity(discs, 4.0, -1.39 + 0.13j, at=[(0.0, 0.4)]).derivative.shape
        (1,)
    """

    mode: Mode
    points: Real
    derivative: Complex
    error: Real
    converged: bool
    parameters: tuple[str, ...] = ()
    amplitude_derivative: Complex | None = None
    amplitude_error: Real | None = None
    heights: tuple[float, ...] = ()

    @property
    def by_parameter(self) -> dict[str, complex]:
        return dict(zip(self.parameters, map(complex, self.derivative.ravel()), strict=False))

    @property
    def beta(self) -> complex:
        return self.mode.beta


@computing()
def sensitivity(
    grating: Grating,
    omega: float | None = None,
    near: complex | tuple[complex, float] | str | None = None,
    *,
    wavelength: float | str | None = None,
    frequency: float | str | None = None,
    beta: complex | tuple[complex, float] | None = None,
    angle: float | None = None,
    azimuth: float | None = None,
    lateral: float | None = None,
    at: ArrayLike | None = None,
    insert: MaterialLike | None = None,
    layer: str | None = None,
    samples: int | None = None,
    vary: Iterable[str] | str = (),
    progress: Progress | None = None,
    comm: Any = None,
    **options: Unpack[Options],
) -> Sensitivity:
    """The topological derivative of the mode nearest `near`, at the points `at` or on a map of one cell.

    Args:
        grating: the row, or a slab, which needs `beta` or `angle`.
        omega: the angular frequency, in the units of the case. For light it is 2π over the wavelength in vacuum.
        near: a guess of the Bloch phase β, in radians per period, or with `beta` or `angle` of ω, which may be a
            wavelength or a frequency with its unit. It must be given.
        wavelength: in place of `omega`, in the case's unit or with its own, like "1550nm". For light it is in vacuum.
        frequency: in place of `omega`, in cycles per unit time or with a unit, like "4.5kHz". For light it is in hertz.
        beta: in place of `omega`, a Bloch phase B or a wavevector (B, C), which stays fixed. The derivatives are then
            those of ω and of the open amplitudes. A row needs `vary` with it.
        angle: in place of `beta`, θ in degrees from the normal. It stays fixed, so the wavevector follows Re ω.
        azimuth: with `angle`, φ in degrees from the row or from x.
        lateral: the wavenumber C along x₃, times the period. It may be the second number of `near` instead.
        at: points (…, 2) in the unit of length. Without them, a map of one cell is made.
        insert: the material of the small disc, at every point. It may be "hard" in a fluid, and "soft" in a solid. By
            default it is the scatterers' material at points in the host, and the host at all other points. In a
            slab it is the other of the two materials at the rod's heights.
        layer: in a slab, the layer or the scatterer whose heights the rod spans. By default they are those that all
            scatterers share.
        samples: the map's points along the period. The default is 64, or 32 for a slab.
        vary: names of parameters. The derivatives by these are then given, in place of the topological one.
        progress: a function that is called with (message, done, total).
        comm: the mpi4py communicator whose ranks share the work. The default is the whole job.
        **options: the accuracy settings, such as `tolerance`. `Settings` lists them.

    Returns:
        The change of β or ω per unit area of a small disc or a thin rod, or per unit of each parameter.

    Example:
        >>> rod = {"shape": "circle", "radius": "r", "material": {"density": 4.0, "bulk_modulus": 1.0}}
        >>> row = parbic.Grating(1.0, [rod], parameters={"r": 0.3})
        >>> slopes = parbic.sensitivity(row, 1.0, near=1.01, vary="r")
        >>> bool(slopes.by_parameter["r"].real > 0)
        True
    """
    structure = structure_of(grating)
    names = structure.template.known(vary)
    if names and (at is not None or insert is not None or layer is not None):
        raise InputError("vary gives derivatives by parameters, so at and insert cannot go with it, nor can layer.")
    if layer is not None and not structure.lattice:
        raise InputError("layer is for slabs, and this case has no lattice. Leave it out.")
    if direction := Direction.of(structure, beta, angle, azimuth, lateral):
        if near is None or Frequencies.of(structure, omega, wavelength, frequency):
            raise InputError(
                "With beta or angle the frequency is the unknown. Give a guess of it as near, and no other."
            )
        request = _Request(names, at, insert, layer, samples)
        return _of_frequency(grating, direction, near, request, progress, comm, options)
    if structure.lattice:
        raise InputError("On a slab the frequency is the unknown. Give beta or angle, and a guess of ω as near.")
    omega, guess, lateral, given = GuessOfBeta.of(grating, (omega, wavelength, frequency), near, lateral)
    posed, settings, team = begin(grating, comm, options, lateral=lateral)
    grating = posed.grating
    start = problem_in_beta(posed, omega, settings, team)
    if names:
        [eigenvalue] = one_near(start, guess).items
        gradient = gradient_of(posed, eigenvalue, at_fixed_frequency(posed, omega, names), team, progress)
        slopes = gradient.eigenvalue
        errors = gradient.eigenvalue_error
        mode = replace(describe(posed, settings, eigenvalue), omega=complex(omega))
        good = mode.converged and _slopes_converged(slopes, errors, scales(grating, names), settings.tolerance)
        if not good:
            warnings.warn("A derivative did not converge. See its error.", ParbicWarning, stacklevel=3)
        return Sensitivity(grating, settings, mode, np.zeros((0, 2)), slopes, errors, good, names, given=given)
    _require_scalar(grating, lateral)
    inserts = inserts_of(grating, insert)
    if isinstance(inserted := insert and as_material(insert), Dielectric):
        inserted.require_covered(omega, grating.unit)
    places = _map_points(grating, samples) if at is None else at
    inner = np.atleast_1d(cell_points(grating, places))
    if not inner.size:
        raise InputError(NO_POINT)
    say = progress or (lambda *_: None)
    say("Finding the mode", 0, 2)
    [eigenvalue] = one_near(start, guess).items
    mode = describe(posed, settings, eigenvalue)
    say("Evaluating the derivative", 1, 2)
    result = _settled(start, mode.beta, partial(by_discs, grating, inserts), inner, at, team)
    error = np.abs(result.value - result.other) + FIELD_NOISE * np.maximum(1, np.abs(result.value))
    converged = mode.converged and bool(result.converged.all())
    if not converged:
        warnings.warn(NOT_CONVERGED, ParbicWarning, stacklevel=3)
    derivative, error = (values.reshape(inner.shape) / grating.period**2 for values in (result.value, error))
    points = np.array(places, dtype=float).reshape(*inner.shape, 2)
    return Sensitivity(
        grating, settings, replace(mode, omega=complex(omega)), points, derivative, error.real, converged, given=given
    )


class _Request(NamedTuple):
    """Which derivatives are wanted."""

    names: tuple[str, ...]
    at: ArrayLike | None
    insert: MaterialLike | None
    layer: str | None
    samples: int | None


def _of_frequency(
    grating: Grating,
    direction: Direction,
    near: Any,
    request: _Request,
    progress: Progress | None,
    comm: Any,
    options: Options,
) -> Sensitivity:
    if not request.names:
        thin_rods.require_upright(structure_of(grating), options.get("method"))
    posed, settings, team = begin(grating, comm, options, lateral=direction.fixed.lateral)
    grating = posed.grating
    guess, given = guess_of_omega(grating, near)
    if not (request.names or grating.lattice):
        raise InputError(
            "A row's topological derivative is that of β. Give omega in place of beta or angle, or name parameters as "
            "vary."
        )
    rod = None if request.names else thin_rods.Rod.of(grating, request.layer, request.insert)
    points = _plan_points(grating, request) if rod else np.zeros((0, 2))
    say = progress or (lambda *_: None)
    say("Finding the mode", 0, 2)
    subject = Subject.near(posed, direction, guess, settings, team)
    say("Evaluating the derivative", 1, 2)
    if rod:
        slopes, good = _by_rod(subject, rod, points, request)
    else:
        slopes = subject.by_parameters(request.names, progress)
        unit = abs(posed.omega(1))
        share = settings.tolerance * (SLAB_SLOPE_FACTOR if grating.lattice else 1)
        sizes = scales(grating, request.names)
        good = _slopes_converged(slopes.values[:, 0] / unit, slopes.errors[:, 0] / unit, sizes, share)
    if not (converged := good and subject.mode.converged):
        warnings.warn(NOT_CONVERGED, ParbicWarning, stacklevel=4)
    values, errors = (each.reshape(*points.shape[:-1], -1) if rod else each for each in slopes)
    return Sensitivity(
        grating,
        settings,
        subject.mode,
        points,
        values[..., 0],
        errors[..., 0].real,
        converged,
        request.names,
        amplitude_derivative=values[..., 1:],
        amplitude_error=errors[..., 1:].real,
        heights=(rod.bottom * grating.period, rod.top * grating.period) if rod else (),
        given=direction.noted(given),
    )


def _by_rod(subject: Subject, rod: thin_rods.Rod, points: Real, request: _Request) -> tuple[Slopes, bool]:
    """Also whether it converged. It is a product of fields, which err by the root of what an eigenvalue does."""
    grating = subject.posed.grating
    if isinstance(inserted := request.insert and as_material(request.insert), Dielectric):
        inserted.require_covered(subject.mode.omega.real, grating.unit)
    flat = points.reshape(-1, 2)
    slopes = rod.slopes(subject, flat @ np.array([1, 1j]) / grating.period)
    undefined = np.isnan(slopes.values[:, 0])
    if undefined.all() or (request.at is not None and undefined.any()):
        x, y = flat[undefined][0]
        raise InputError(f"The point ({x:g}, {y:g}) {thin_rods.UNDEFINED}")
    usual = abs(subject.mode.omega) / grating.period**2
    shares = slopes.errors[:, 0] / np.maximum(usual, np.abs(slopes.values[:, 0]))
    worst = np.nanquantile(shares, MAP_SHARE if request.at is None else 1)
    return slopes, bool(worst <= math.sqrt(subject.mode.settings.tolerance))


def _plan_points(grating: Grating, request: _Request) -> Real:
    """Those that were given, or the centres of pixels that cover a rectangle of one cell's area around the origin."""
    if request.at is None:
        samples = _checked(request.samples, SLAB_SAMPLES)
        height = grating.slab.lattice.area
        rows = max(2, round(samples * height))
        limits.MAP_POINTS.check(rows * samples)
        x, y = ((np.arange(count) + 0.5) / count - 0.5 for count in (samples, rows))
        return np.stack(np.meshgrid(x, height * y), axis=-1) * grating.period
    try:
        points = np.atleast_2d(request.at)
    except ValueError:
        points = np.full((1, 2), np.nan)
    if not points.size:
        raise InputError(NO_POINT)
    if points.shape[-1] != 2 or points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError("at must hold points of the plan, as finite real pairs (x, y). layer sets the heights.")
    return points.astype(float)


def _checked(samples: int | None, usual: int) -> int:
    if samples is None:
        return usual
    if not isinstance(samples, int | np.integer) or samples < 2:
        raise InputError(f"samples must be a whole number of at least 2, not {samples!r}.")
    return int(samples)


def _slopes_converged(slopes: Complex, errors: Real, sizes: Real, tolerance: float) -> bool:
    """`sizes` are those of the parameters, which set the scale for a slope that vanishes."""
    share = max(SLOPE_SHARE, tolerance)
    return bool(np.all(errors <= share * (np.abs(slopes) + 1 / sizes)))


def _require_scalar(grating: Grating, lateral: float | None) -> None:
    if lateral or grating.polarization == "both":
        raise InputError(
            'The topological derivative is that of sound, or of light with polarization "E" or "H", with no lateral '
            "wavenumber. Name what is to change as a parameter, and give that as vary."
        )


def _settled(
    start: Eigenproblem,
    beta: complex,
    by_disc: Callable[[Derivatives, Complex], Complex],
    inner: Complex,
    at: ArrayLike | None,
    team: Team,
) -> Refined[Complex, Discretisation]:
    """The topological derivative at `inner`, refined. `at` holds those points as they were given, or None for a map."""
    # u v has the period of the row, while u alone would overflow far along it.
    flat = (inner - np.rint(inner.real)).ravel()

    def compute(discretisation: Discretisation, _: Complex | None) -> Complex:
        derivatives = _derivatives(replace(start, discretisation=discretisation), beta)
        values = team.map_blocks(partial(by_disc, derivatives), flat, "sample points")
        if at is not None and np.isnan(values).any():
            x, y = np.reshape(at, (-1, 2))[np.isnan(values)][0]
            raise InputError(f"The point ({x:g}, {y:g}) {UNDEFINED}")
        return values

    def distance(first: Complex, second: Complex) -> Real:
        relative = np.abs(first - second) / np.maximum(1, np.abs(first))
        return relative if at is not None else np.nanquantile(relative, [MAP_SHARE])

    return settle(start.discretisation.for_fields(), compute, distance, lambda _: FIELD_NOISE)


def _map_points(grating: Grating, samples: int | None) -> Real:
    """The centres of square pixels that cover one period, and the scatterers with a margin."""
    samples = _checked(samples, ROW_SAMPLES)
    if grating.floating:
        middle = grating.layout.origin
        height = 2 * np.abs(np.concatenate(grating.layout.cell.outlines).imag).max()
    else:
        top, bottom = grating.layout.graph.faces
        middle = 0.5j * (top + bottom)
        height = top - bottom
    rows = round(samples * max(1.0, height + 0.3))
    limits.MAP_POINTS.check(rows * samples)
    x, y = ((np.arange(count) - (count - 1) / 2) / samples for count in (samples, rows))
    return np.stack(np.meshgrid(x + middle.real, y + middle.imag), axis=-1) * grating.period


def _derivatives(problem: Eigenproblem, beta: complex) -> Derivatives:
    found = derivatives_near(problem, beta)
    if not found:
        raise ConvergenceError(f"The mode at β = {beta:.6g} was lost on a finer discretisation.")
    if len(found) > 1:
        raise InputError(f"Two bands cross at β = {beta:.6g}, so β has no derivative there. Change omega slightly.")
    return found[0]
