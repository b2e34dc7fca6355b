"""Whether curves cross or touch, themselves or each other. Lengths are in periods."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from parbic import limits
from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.geometry.curves import ClosedCurve, FourierCurve, PiecewiseCurve
from parbic.geometry.sampling import coordinates, fourier_count, middle, polyline, series

# Boundaries closer than this touch: no discretisation within the limits could resolve the gap.
TOUCH = 1e-7
# Chord errors, tried in turn until polygons settle the question for the true curves.
CHORD_ERRORS = (1e-4, 2e-6, TOUCH / 4)
# A curve whose speed falls below this share of its largest has a cusp.
STALL = 1e-6


class Outline:
    """A curve with its coarse polygon and bounding box."""

    def __init__(self, curve: ClosedCurve) -> None:
        self.curve = curve
        self.points = polyline(curve, CHORD_ERRORS[0])
        self.left = float(self.points.real.min())
        self.right = float(self.points.real.max())
        self.bottom = float(self.points.imag.min())
        self.top = float(self.points.imag.max())
        self._rings: dict[tuple[float, int], Any] = {}

    def ring(self, error: float, shift: int = 0) -> Any:
        import shapely

        if (error, shift) not in self._rings:
            points = self.points if error == CHORD_ERRORS[0] else polyline(self.curve, error)
            self._rings[error, shift] = shapely.linearrings(coordinates(points + shift))
            shapely.prepare(self._rings[error, shift])
        return self._rings[error, shift]

    def shifts_near(self, other: Outline) -> range:
        """The whole periods by which `other` can be moved so that the bounding boxes meet."""
        margin = 2 * CHORD_ERRORS[0] + TOUCH
        if other.bottom > self.top + margin or self.bottom > other.top + margin:
            return range(0)
        first = np.ceil(self.left - other.right - margin)
        last = np.floor(self.right - other.left + margin)
        return range(int(first), int(last) + 1)

    def relation(self, other: Outline, shift: int) -> Literal["apart", "touching", "around", "inside"]:
        """Where this curve lies with respect to the other, moved by `shift` periods."""
        import shapely

        for error in CHORD_ERRORS:
            mine = self.ring(error)
            theirs = other.ring(error, shift)
            if shapely.dwithin(mine, theirs, TOUCH + 2 * error):
                continue
            if shapely.contains_xy(shapely.polygons(mine), *coordinates(other.points[0] + shift)):
                return "around"
            if shapely.contains_xy(shapely.polygons(theirs), *coordinates(self.points[0])):
                return "inside"
            return "apart"
        return "touching"


def check_size(curve: ClosedCurve) -> None:
    """Refuse a curve that is out of all proportion to the period, before it is sampled."""
    if isinstance(curve, FourierCurve):
        radius = np.abs(curve.coefficients[curve.orders != 0]).max()
    else:
        assert isinstance(curve, PiecewiseCurve)
        radius = np.abs(curve.joints - middle(curve)).max()
    limits.EXTENT.check(2 * float(radius))
    limits.DISTANCE.check(float(np.abs(middle(curve))))
    if 2 * radius < limits.SMALLEST_EXTENT:
        raise InputError(
            f"it is only {2 * radius:.2g} periods across, and the least is {limits.SMALLEST_EXTENT:g}. "
            "Give the period and the shape in the same unit."
        )


def check_simple(curve: ClosedCurve) -> None:
    """Refuse a curve that is not the boundary of one region, run once anticlockwise."""
    if isinstance(curve, FourierCurve):
        _check_fourier(curve)
        return
    assert isinstance(curve, PiecewiseCurve)
    if len(curve.joints) > 3 and not _simple(polyline(curve, CHORD_ERRORS[1])):
        raise InputError("its outline crosses or touches itself. List the vertices in order around the outline.")


def _check_fourier(curve: FourierCurve) -> None:
    present = curve.orders[(curve.coefficients != 0) & (curve.orders != 0)]
    laps = int(np.gcd.reduce(np.abs(present)))
    if laps > 1:
        raise InputError(f"its outline is run through {laps} times. Divide every order by {laps}.")
    limits.SAMPLES.check(fourier_count(curve, CHORD_ERRORS[-1]))
    for error in CHORD_ERRORS:
        count = fourier_count(curve, error)
        velocity = series(curve, count, 1)
        speed = np.abs(velocity)
        if speed.min() < STALL * speed.max():
            break
        steps = np.angle(np.roll(velocity, -1) / velocity)
        if np.abs(steps).max() > np.pi / 2:
            continue
        if abs(steps.sum() - 2 * np.pi) > 1:
            continue
        if steps.min() > 0:
            return
        # If the curve stays simple when it is thickened by the chord error, it is simple between the samples too.
        points = series(curve, count)
        skin = 1j * velocity / speed * (error + TOUCH / 2)
        if _simple(points + skin) and _simple(points - skin):
            return
    stalls = speed.min() < STALL * speed.max()
    if stalls or np.abs(np.angle(np.roll(velocity, -1) / velocity)).max() > np.pi / 2:
        raise InputError('its outline has a cusp. Weaken the higher orders, or use shape = "polygon" for corners.')
    raise InputError("its outline crosses or touches itself. Weaken the higher orders, or correct the points.")


def _simple(points: Complex) -> bool:
    import shapely

    return bool(shapely.is_simple(shapely.linearrings(coordinates(points))))
