"""A first estimate of the nodes that each loop needs. Results are checked on finer nodes, so it need not be safe."""

import math
from functools import lru_cache

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import ClosedCurve, FourierCurve, Trace, parameters
from parbic.solvers.row.bem.smooth.circles import is_concentric
from parbic.structure.row.painted.cell import OUTSIDE, Cell

FEWEST = 12
# A wave that decays by this many nepers is gone.
OPAQUE = 20.0
# On a graded curve the error falls like (nodes per piece)^−GRADED_RATE from about GRADED_START.
GRADED_RATE = 8.0
GRADED_START = 4.3
# Two points of a curve face each other across a neck if their chord is below this share of the arc between them.
NECK = 0.45


def estimate_counts(cell: Cell, k: complex, tolerance: float, closed_form: bool = False) -> Real:
    """Nodes per loop, unrounded.

    The trapezoidal rule converges like exp(−N a), where a is how far the nearest singularity lies from the real
    parameter axis. That is another boundary, a neck or a tight bend. The waves then add their own bandwidth.
    """
    digits = -math.log(tolerance)
    counts = []
    for index, (loop, (strip, speed)) in enumerate(zip(cell.loops, _strips(cell, closed_form), strict=True)):
        sides = (cell.fluid(index, k), cell.fluid(loop.parent, k))
        # In the closed form, a wave that dies within the circle asks for no orders of its own.
        waves = [abs(side[0]) for side in sides if side and not (closed_form and side[0].imag * speed > OPAQUE)]
        turns = speed * max(waves or [abs(k)])
        for_geometry = digits / strip + turns
        for_waves = 3 * turns + digits * (0.4 + 0.2 * turns ** (1 / 3))
        count = max(FEWEST, for_geometry, for_waves)
        if isinstance(loop.curve, FourierCurve):
            felt = np.abs(loop.curve.coefficients * loop.curve.orders) > speed * math.sqrt(tolerance)
            count = max(count, 2.5 * np.abs(loop.curve.orders[felt]).max(initial=0) + turns)
        else:
            count = max(count, loop.curve.quantum / 2 * GRADED_START * tolerance ** (-1 / GRADED_RATE))
        counts.append(count)
    return np.array(counts)


def narrowest_strip(cell: Cell) -> float:
    """The least distance of a singularity from a loop, in its parameter. The nodes needed go as its inverse."""
    return min(strip for strip, _ in _strips(cell, is_concentric(cell)))


@lru_cache(maxsize=8)
def _strips(cell: Cell, closed_form: bool) -> list[tuple[float, float]]:
    """For each loop, the distance of the nearest singularity in the parameter, and the highest speed."""
    traces = [loop.curve.trace(parameters(min(512, loop.curve.outline_count // 2))) for loop in cell.loops]
    points = [trace.points for trace in traces]
    # The copies in the neighbouring cells follow the loops themselves.
    points += [points[i] + shift for i in cell.children(OUTSIDE) for shift in (-1, 1)]
    centres = np.array([each.mean() for each in points])
    radii = np.array([np.abs(each - centre).max() for each, centre in zip(points, centres, strict=True)])
    strips = []
    for index, (loop, trace) in enumerate(zip(cell.loops, traces, strict=True)):
        speeds = np.abs(trace.velocity)
        seen = []
        # Concentric circles have a closed form, in which a thin shell costs nothing.
        if not closed_form:
            bordering = (loop.parent, *cell.children(loop.parent), *cell.children(index))
            seen += [i for i in bordering if i not in (index, OUTSIDE)]
        if loop.parent == OUTSIDE:
            seen += range(len(traces), len(points))
        least = (_own_gaps(loop.curve, trace) / speeds).min()
        apart = np.abs(centres - centres[index]) - radii - radii[index]
        for i in sorted(seen, key=apart.__getitem__):
            if apart[i] > least * speeds.max():
                break
            least = _least_gap(points[index], speeds, points[i], least)
        strips.append((math.log1p(least), float(speeds.max())))
    return strips


def _least_gap(points: Complex, speeds: Real, others: Complex, so_far: float) -> float:
    """The least distance from the points to the others, in the points' parameter, if that is below `so_far`."""
    reach = so_far * speeds.max()
    near = _within(others, reach, points)
    if not near.size:
        return so_far
    own = _within(points, reach, others[near])
    gaps = np.abs(points[own, None] - others[near]).min(axis=1)
    return float((gaps / speeds[own]).min(initial=so_far))


def _within(points: Complex, reach: float, others: Complex) -> Index:
    """Those of the points that may be within reach of the others, judged by a disc around these."""
    center = others.mean()
    return np.flatnonzero(np.abs(points - center) <= np.abs(others - center).max() + reach)


def _own_gaps(curve: ClosedCurve, trace: Trace) -> Real:
    """How near a smooth curve comes to itself, across a neck or round a bend."""
    speeds = np.abs(trace.velocity)
    if not curve.smooth:
        return np.full(len(speeds), np.inf)
    arcs = np.cumsum(speeds) * (2 * np.pi / len(speeds))
    along = np.abs(arcs[:, None] - arcs)
    chords = np.abs(trace.points[:, None] - trace.points)
    shorter_arcs = np.minimum(along, arcs[-1] - along)
    necks = np.where(chords < NECK * shorter_arcs, chords, np.inf).min(axis=1)
    bends = speeds**2 / np.maximum(np.abs(trace.acceleration), 1e-300)
    return np.minimum(necks, 2 * bends)
