"""A smooth closed curve through measured points.

Source of generalised cross-validation: G. H. Golub, M. Heath and G. Wahba, Technometrics 21, 215 (1979).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.geometry.curves import FourierCurve
from parbic.geometry.polygons import anticlockwise, distinct, turns
from parbic.geometry.sampling import coordinates, curvature_radius, series

FEWEST_POINTS = 8
BANDWIDTHS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 40, 48, 64, 96)
# More points than this add time and no detail that the widest band could follow.
MOST_FITTED = 1500
ITERATIONS = 6
# A misfit below this share of the outline's radius is as good as none.
EXACT = 1e-11
# The coefficient of order j is expected within SLACK/j² radii of its value for an arclength parameter.
SLACK = 0.1
# Cross-validation counts each degree of freedom this many times, which guards against following the noise.
CAUTION = 1.4
# A wider band must lower the cross-validation score by this factor to be preferred.
WORTHWHILE = 1.25
# A point this far off (in radii) that is also this many times the typical misfit marks a corner or a stray point.
STRAY = 1e-4
OUTLIER = 7.0
# A fit this far off (in radii), or a turn this sharp (in radians) between straight runs, is doubtful in any case.
POOR = 0.03
KINK = 0.5
# An arc that cuts a corner has a radius of a few times its distance from the corner.
CORNER = 6
# A fit this far off (in radii) is another shape. A gap of this share of the outline suggests that it is open.
HOPELESS = 0.1
LARGEST_GAP = 0.25
# A parameter may slow down at a tip, which helps the solvers. One that slows more than this is forming a cusp.
SPEED_RATIO = 30


@dataclass(frozen=True)
class Fit:
    """The curve, its largest distance from a point, and a warning if the points do not look smooth."""

    curve: FourierCurve
    deviation: float
    doubt: str | None


def fit_outline(points: Complex) -> Fit:
    """The Fourier curve of the lowest bandwidth that the points support, by generalised cross-validation."""
    points = distinct(points)
    if len(points) < FEWEST_POINTS:
        raise InputError(
            f"a smooth outline needs at least {FEWEST_POINTS} different points, and this has {len(points)}. "
            'Add points, or use shape = "polygon".'
        )
    # One direction and one starting point, so that the fit does not depend on how the points were listed.
    points = anticlockwise(points)
    points = np.roll(points, -int(np.lexsort((points.imag, points.real))[-1]))
    middle = points.mean()
    size = float(np.abs(points - middle).max())
    z = (points - middle) / size
    arcs, prior = _arclength_series(z)
    chosen = np.unique(np.linspace(0, len(z) - 1, min(len(z), MOST_FITTED)).astype(int))
    best, best_score, t = _best_band(z[chosen], arcs[chosen], prior)
    feet = np.interp(arcs, arcs[chosen], t - arcs[chosen], period=2 * np.pi) + arcs
    misses = _distances(best, z, feet)
    deviation = size * float(misses.max())
    place = points[misses.argmax()]
    straying = f"strays {deviation:.2g} from the point ({place.real:g}, {place.imag:g})"
    _check_order(z[chosen], misses)
    if misses.max() > HOPELESS or best_score == np.inf:
        raise InputError(
            f"the best smooth curve {straying}. Check that point, and that the points go in order once around a "
            'single outline. For corners, use shape = "polygon".'
        )
    doubt = _doubt(z, best, misses)
    return Fit(best.moved(size, middle), deviation, doubt and f"The fitted curve {straying}. {doubt}")


def _best_band(z: Complex, arcs: Real, prior: Complex) -> tuple[FourierCurve, float, Real]:
    """The best fit of any bandwidth, its score, and the points' parameters on it."""
    best = FourierCurve.circle(1)
    best_score = np.inf
    best_feet = arcs
    for bandwidth in BANDWIDTHS:
        if 2 * bandwidth + 1 > len(z):
            break
        orders = np.arange(-bandwidth, bandwidth + 1)
        curve, feet, misfit, score = _fit_band(z, arcs, orders, prior[orders])
        if score * WORTHWHILE < best_score:
            best = curve
            best_score = score
            best_feet = feet
            if misfit < EXACT:
                break
    return best, best_score, best_feet


def _distances(curve: FourierCurve, z: Complex, guesses: Real) -> Real:
    """From each point to the curve, given parameters near their feet."""
    distances = []
    for batch in np.array_split(np.arange(len(z)), 1 + len(z) // MOST_FITTED):
        feet = _project(curve, z[batch], guesses[batch], 4)
        distances.append(np.abs(curve.trace(feet).points - z[batch]))
    return np.concatenate(distances)


def _arclength_series(z: Complex) -> tuple[Real, Complex]:
    """The parameter of each point by chord length, and the polygon's Fourier coefficients in FFT order."""
    lengths = np.abs(np.roll(z, -1) - z)
    arcs = (np.cumsum(lengths) - lengths) * (2 * np.pi / lengths.sum())
    count = 32 * BANDWIDTHS[-1]
    samples = np.interp(np.arange(count) * (2 * np.pi / count), arcs, z, period=2 * np.pi)
    return arcs, np.fft.fft(samples) / count


def _project(curve: FourierCurve, z: Complex, t: Real, steps: int) -> Real:
    """Move each parameter towards the foot of the normal through its point, by damped Newton steps."""
    reach = 1 / (curve.bandwidth + 1)
    for _ in range(steps):
        trace = curve.trace(t)
        miss = (z - trace.points).conj()
        speed = np.abs(trace.velocity) ** 2 + EXACT
        slope = np.maximum(speed - (miss * trace.acceleration).real, speed / 2)
        t = t + np.clip((miss * trace.velocity).real / slope, -reach, reach)
    return t


def _fit_band(z: Complex, t: Real, orders: Index, prior: Complex) -> tuple[FourierCurve, Real, float, float]:
    """Gauss–Newton on Σ (normal distance)²/σ² + Σ |c_j − prior_j|² j⁴/SLACK², with σ the present misfit.

    Distances leave the parameter free, and say nothing between distant points. The second sum settles both.
    Returns the curve, the points' parameters, the root-mean-square misfit and the cross-validation score.
    """
    curve = FourierCurve(orders, prior)
    stiffness = np.tile(np.maximum(orders**2, 1) / SLACK, 2)
    t = _project(curve, z, t, 2)
    misfit = _misfit(curve, z, t)
    for _ in range(3 * ITERATIONS if len(orders) < 32 else ITERATIONS):
        normal = np.exp(-1j * np.angle(curve.trace(t).velocity)) * 1j
        waves = normal[:, None] * np.exp(1j * np.multiply.outer(t, orders))
        rows = np.hstack([waves.real, -waves.imag]) / stiffness
        wanted = (normal * z - waves @ prior).real
        ridge = max(misfit, EXACT) * np.eye(len(stiffness), len(stiffness) + 1)
        system = np.vstack([np.column_stack([rows, wanted]), ridge])
        triangle = np.asarray(np.linalg.qr(system, mode="r"))[:-1]
        change = np.linalg.solve(triangle[:, :-1], triangle[:, -1]) / stiffness
        curve = FourierCurve(orders, prior + change[: len(orders)] + 1j * change[len(orders) :])
        t = _project(curve, z, t, 2)
        before = misfit
        misfit = _misfit(curve, z, t)
        if abs(misfit - before) < 0.02 * before:
            break
    freedom = np.sum(np.linalg.solve(triangle[:, :-1].T, rows.T) ** 2)
    spare = 1 - CAUTION * freedom / len(z)
    if spare <= 0 or _loops_or_stalls(curve):
        return curve, t, misfit, np.inf
    return curve, t, misfit, (max(misfit, EXACT / 2) / spare) ** 2


def _loops_or_stalls(curve: FourierCurve) -> bool:
    velocity = series(curve, 4 * curve.outline_count, 1)
    turning = np.angle(np.roll(velocity, -1) * velocity.conj()).sum()
    speed = np.abs(velocity)
    return bool(abs(turning - 2 * np.pi) > 1 or SPEED_RATIO * speed.min() < speed.max())


def _misfit(curve: FourierCurve, z: Complex, t: Real) -> float:
    return float(np.sqrt(np.mean(np.abs(curve.trace(t).points - z) ** 2)))


def _check_order(z: Complex, misses: Real) -> None:
    """Refuse points that do not go once around one region. Noise may tangle close points, but only in tiny loops."""
    import shapely

    ring = shapely.linearrings(coordinates(z))
    if not ring.is_simple:
        pieces = shapely.polygonize([shapely.node(ring)])
        faces = np.sort(shapely.area(shapely.get_parts(pieces)))
        if len(faces) > 1 and np.sqrt(faces[-2]) > min(OUTLIER * np.median(misses), HOPELESS):
            raise InputError("the outline crosses itself. List the points in order, once around a single outline.")


def _doubt(z: Complex, curve: FourierCurve, misses: Real) -> str | None:
    """Why the points may not be what a smooth closed curve describes."""
    steps = np.abs(np.roll(z, -1) - z)
    bends = np.abs(turns(z))
    worst = misses.max()
    if worst < 10 * EXACT:
        return None
    if steps.max() > LARGEST_GAP * steps.sum():
        return f"One gap between points is {steps.max() / steps.sum():.0%} of the outline. Add points there."
    beside = np.max([np.roll(bends, shift) for shift in (-3, -2, 2, 3)], axis=0)
    kinked = np.any((bends > KINK) & (bends > 100 * beside) & (steps > OUTLIER * worst))
    pinched = curve.bandwidth > 1 and curvature_radius(curve) < max(np.median(steps) / 4, CORNER * worst)
    stray = worst > max(STRAY, OUTLIER * np.quantile(misses, 0.8))
    if kinked or pinched or stray or worst > POOR:
        return 'The outline seems to have corners, a stray point or too few points. For corners, use shape = "polygon".'
    return None
