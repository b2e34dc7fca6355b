"""The power that crosses a vertical segment one period high: ∫ Im(ū ∂₁u / ρ) dx₂."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from parbic.arrays import Real
from parbic.geometry.curves import ClosedCurve, outline
from parbic.solvers.row.bem.potentials import GAUSS_NODES, GAUSS_WEIGHTS
from parbic.solvers.row.finite.field import FiniteField
from parbic.solvers.row.finite.placement import DISC_MARGIN, Placement

# Panels are halved until that changes the integral by no more than this share of the terms that cancel in it.
NOISE = 1e-14
# Relative to that, the rounding that the strongest cell spreads along the row, and that of each radian of phase.
SPREAD = 0.02
LEVELS = 40
# Past this many open panels, halving meets noise everywhere rather than a feature somewhere.
MOST_PANELS = 64
# The phase that one first panel spans at most.
PANEL_PHASE = 4.0


def flux_through(field: FiniteField, middle: complex, host_density: complex) -> tuple[float, float]:
    """The flux, and a bound on what rounding and the quadrature add to its error.

    The segment may cut through scatterers. Only the phase of `host_density` matters.
    """
    k = abs(field.incident.k)
    even_edges = np.linspace(-0.5, 0.5, 3 + int(k / PANEL_PHASE))
    edges = np.union1d(even_edges, _crossings(field.placement, middle))
    low = edges[:-1]
    high = edges[1:]
    coarse, size = _panel_fluxes(field, middle, host_density, low, high)
    # Each phase kx₁ along the row is rounded too.
    farthest = float(np.abs(field.placement.centres - middle).max(initial=0))
    rounding = NOISE * (1 + SPREAD * k * farthest) * float(size.sum())
    value = 0.0
    noise = rounding
    for level in range(LEVELS):
        cuts = (low + high) / 2
        low = np.stack([low, cuts], axis=1)
        high = np.stack([cuts, high], axis=1)
        halves, _ = _panel_fluxes(field, middle, host_density, low.ravel(), high.ravel())
        fine = halves.reshape(-1, 2)
        change = np.abs(fine.sum(axis=1) - coarse)
        done = (change <= rounding) | (level == LEVELS - 1) | (len(change) > MOST_PANELS)
        value = value + fine[done].sum()
        noise = noise + change[done].sum()
        if done.all():
            break
        low = low[~done].ravel()
        high = high[~done].ravel()
        coarse = fine[~done].ravel()
    return float(value), float(noise)


def _panel_fluxes(
    field: FiniteField, middle: complex, host_density: complex, low: Real, high: Real
) -> tuple[Real, Real]:
    """The flux through each panel between two heights above `middle`, and the size of the terms that made it."""
    k = abs(field.incident.k)
    half = (high - low) / 2
    heights = low[:, None] + half[:, None] * (GAUSS_NODES + 1)
    points = (middle + 1j * heights).ravel()
    u, slope, _ = field.at(points)
    velocity = slope / field.densities(points) * abs(host_density) / host_density
    intensity = (u.conj() * velocity).imag

    spread_rounding = SPREAD * field.strength * np.array([[1], [1 + k]])
    lit, lit_slope = np.abs(field.incident.jet(points)[:2]) + spread_rounding
    gross = (np.abs(u) + lit) * np.abs(velocity) + np.abs(u) * (k * np.abs(u) + lit_slope)
    flux, size = np.stack([intensity, gross]).reshape(2, len(low), -1) @ GAUSS_WEIGHTS * half
    return flux, size


def _crossings(placement: Placement, middle: complex) -> list[float]:
    """The heights above `middle` at which boundaries cross the segment, where the integrand jumps."""
    heights = []
    meeting = np.abs(placement.centres - middle) < DISC_MARGIN * placement.radii + 0.5
    for index in np.flatnonzero(meeting):
        cell = placement.cells[placement.kinds[index]]
        shift = placement.centres[index] - middle
        for loop in cell.loops:
            heights += _axis_crossings(loop.curve.moved(1, shift))
    return [height for height in heights if abs(height) < 0.5]


def _axis_crossings(curve: ClosedCurve) -> list[float]:
    """x₂ wherever the curve crosses x₁ = 0."""

    def point(t: float) -> complex:
        return complex(curve.trace(np.array([t])).points[0])

    right = outline(curve).real > 0
    heights = []
    for i in np.flatnonzero(right != np.roll(right, -1)):
        ends = np.array([i, i + 1]) * (2 * np.pi / len(right))
        first, second = (point(t).real for t in ends)
        if first * second < 0:
            crossing = brentq(lambda t: point(t).real, *ends, xtol=1e-15)
        else:
            # Where a vertex lies on the line, rounding may put both ends on one side.
            crossing = ends[int(abs(second) < abs(first))]
        heights.append(point(crossing).imag)
    return heights
