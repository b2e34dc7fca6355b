"""The lowest Fourier coefficients of smooth outlines as the variables of a design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parbic.arrays import Real
from parbic.inverse.variables.clearance import Clearance
from parbic.inverse.variables.loops import Orbit, SymmetricLoops
from parbic.inverse.variables.region import DesignRegion
from parbic.inverse.variables.seam import in_units
from parbic.structure.materials.given import Material
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.shapes import Fourier
from parbic.structure.row.workshop.features import Features, measure

# Each costs a solve for every step, so only so many of the smoothest motions are used.
MOST_MOTIONS = 10
# A variable of 1 moves the outline by this share of its mean radius, for the smoothest motion.
REACH = 0.5
# The penalty starts once less than this share of a rule's limit is spare, and has this weight beside the radiation.
SPARE = 0.03
WEIGHT = 0.1
# Any medium serves to tell material from host.
_FILLED = Medium(2.0)


def ellipse(region: DesignRegion, half_axes: tuple[float, float], height: float = 0.0) -> SymmetricLoops:
    """With room for higher orders: more of them where the symmetry leaves fewer coefficients free."""
    half_width, half_height = half_axes
    highest = (2, 3, 5)[region.mirror_x + region.mirror_y]
    forwards: complex = (half_width + half_height) / 2
    backwards: complex = (half_width - half_height) / 2
    centre = 0j
    if not region.mirror_y:
        # A curve that is even in x₁ alone starts at its top, a quarter of a turn later.
        forwards *= 1j
        backwards *= -1j
        centre = 1j * height
    coefficients = np.zeros(2 * highest + 1, dtype=complex)
    coefficients[highest - 1 : highest + 2] = [backwards, centre, forwards]
    return SymmetricLoops((Orbit(coefficients, region.mirror_x, region.mirror_y),), region)


class FreeOutline:
    """`layout` is at 0, about `centre` in periods. The row takes its period, host and layers from `start`."""

    def __init__(self, start: Grating, material: Material, centre: complex, layout: SymmetricLoops) -> None:
        self._start = start
        self._material = material
        self._centre = centre
        self._layout = layout
        self._steps = _smoothest_steps(layout)

    @property
    def bounds(self) -> tuple[Real, Real]:
        count = self._steps.shape[1]
        return np.full(count, -np.inf), np.full(count, np.inf)

    def _moved(self, vector: Real) -> SymmetricLoops:
        return self._layout.moved(self._steps @ vector)

    def grating(self, vector: Real) -> Grating:
        period = self._start.period
        layout = self._moved(vector)
        shapes = []
        for in_periods, loop in zip(layout.curves, layout.cell(_FILLED).loops, strict=True):
            curve = in_periods.moved(period, period * self._centre)
            rows = np.column_stack([curve.orders, curve.coefficients.real, curve.coefficients.imag])
            by_order = rows[np.argsort(curve.orders)]
            nonzero = by_order[by_order[:, 1:].any(axis=1)]
            shapes.append(Fourier(nonzero, "host" if loop.filling == HOST else self._material))
        return replace(self._start, scatterers=tuple(shapes))

    def penalty(self, vector: Real) -> float:
        slacks = Clearance(self._moved(vector), 0.0).slacks
        return WEIGHT * max(0.0, SPARE - float(slacks.min(initial=SPARE)))

    def features(self, vector: Real) -> Features:
        return in_units(measure(self._moved(vector).cell(_FILLED)), self._start.period)


def _smoothest_steps(layout: SymmetricLoops) -> Real:
    """The layout's own step for each variable, by (degree of freedom, variable). Higher orders move less far."""
    reaches = np.array([layout.reach(step) for step in np.eye(layout.freedoms)])
    orders = np.abs(layout.moved_orders)
    mean_radius = max(orbit.speed for orbit in layout.orbits)
    sizes = REACH * mean_radius / np.maximum(1, orders) ** 1.5
    smoothest = np.argsort(orders, kind="stable")[:MOST_MOTIONS]
    return np.diag(sizes / reaches)[:, smoothest]
