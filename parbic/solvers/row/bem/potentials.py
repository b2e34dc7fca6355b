"""The field that boundary data make in one region, with its gradient, at any distance from the boundary.

Distant points take a series of cylinder waves or the trapezoidal rule. For close ones the loop is cut into Gauss
panels, which are halved until each is clear of the point. The double layer's gradient is integrated by parts, so that
nothing is worse than 1/r:

    ∇ D u = k² ∫ G ν u dt + (∂₂, −∂₁) S (∂u/∂t).

Source of that identity: A.-W. Maue, Z. Phys. 126, 601 (1949).
"""

import math

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Mask, Real
from parbic.solvers.row.bem.boundary import Boundary, interpolate
from parbic.solvers.row.bem.expansions import loop_series
from parbic.solvers.row.bem.kernels import green

GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(16)
# From a panel's values to those of its two halves.
_HALF_NODES = np.append(GAUSS_NODES - 1, GAUSS_NODES + 1) / 2
_HALVES = legendre.legvander(_HALF_NODES, 15) @ np.linalg.inv(legendre.legvander(GAUSS_NODES, 15))
# Sixteen Gauss nodes hold all that this many equally spaced ones resolve.
NODES_PER_PANEL = 6
# Halving stops here, at 1e-12 of a panel. Only a point on the boundary gets that far.
LEVELS = 40
# Pairs of a point and a node taken at a time, which bounds the memory.
BATCH_PAIRS = 100_000
# The columns of a panel's table: each node's position and normal, and then its sources.
_POSITION = 0
_NORMAL = 1
_SOURCES = slice(2, None)


def region_field(
    boundary: Boundary, data: Complex, region: int, fluid: tuple[complex, complex], points: Complex, accuracy: float
) -> Complex:
    """Σ ± (ρ S φ − D u) over the region's loops, and its ∂₁ and ∂₂, by (3, points, columns).

    `fluid` is the region's wavenumber and density. In the host, this leaves out the incident field.
    """
    k, density = fluid
    sources = np.stack([data[:, 0], density * data[:, 1], boundary.along(data[:, 0])], axis=1)
    jet = np.zeros((3, len(points), data.shape[2]), dtype=complex)
    for loop in range(len(boundary.counts)):
        if region in (loop, boundary.cell.loops[loop].parent):
            curve = boundary.cell.loops[loop].curve
            values = sources[boundary.nodes(loop), :2]
            part, rest = loop_series(curve, values, k, points, accuracy)
            batch = max(1, BATCH_PAIRS // boundary.counts[loop])
            for start in range(0, len(rest), batch):
                here = rest[start : start + batch]
                part[:, here] = _loop_field(boundary, loop, sources, k, points[here], accuracy)
            jet += part if loop == region else -part
    return jet


def _loop_field(
    boundary: Boundary, loop: int, sources: Complex, k: complex, points: Complex, accuracy: float
) -> Complex:
    nodes = boundary.nodes(loop)
    digits = -math.log(accuracy)
    weights = boundary.steps[nodes]
    # The trapezoidal rule errs by exp(−2π distance / spacing), less what the data's own bandwidth takes.
    clearance = digits / 5 * boundary.speeds[nodes] * weights
    separations = points[:, None] - boundary.points[nodes]
    close = np.any(np.abs(separations) < clearance, axis=1)
    jet = np.zeros((3, len(points), sources.shape[2]), dtype=complex)
    jet[:, ~close] = _sum(k, separations[~close], boundary.normals[nodes], weights, sources[nodes])
    if close.any():
        jet[:, close] = _panel_field(boundary, loop, sources[nodes], k, points[close], digits)
    return jet


def _panel_field(
    boundary: Boundary, loop: int, sources: Complex, k: complex, points: Complex, digits: float
) -> Complex:
    """For close points. Each pair of a point and a panel is summed once it is clear, and else the panel is halved."""
    panels = _gauss_panels(boundary, loop, sources)
    count = len(panels)
    # Positions are kept relative to an anchor in each panel, so that halving does not add rounding.
    anchors = np.zeros(count, dtype=complex)
    weights = GAUSS_WEIGHTS * (np.pi / count)
    clearance = math.sinh(digits / (2 * len(GAUSS_NODES))) / 2 + 0.05
    jet = np.zeros((3, len(points), sources.shape[2]), dtype=complex)
    point, panel = np.divmod(np.arange(len(points) * count), count)
    for level in range(LEVELS):
        separations = (points[point] - anchors[panel])[:, None] - panels[panel, :, _POSITION]
        lengths = np.abs(panels[:, :, _NORMAL]) @ weights
        near = np.abs(separations).min(axis=1) < clearance * lengths[panel]
        if level == 0:
            jet += _sum_over_shared(k, separations, near.reshape(len(points), count), panels, weights)
        elif not near.all():
            parts = _sum_by_pair(k, separations[~near], panels[panel[~near]], weights)
            np.add.at(jet.swapaxes(0, 1), point[~near], parts)
        if not near.any():
            break
        split, panel = np.unique(panel[near], return_inverse=True)
        panels, anchors = _halved(panels[split], anchors[split])
        point = np.repeat(point[near], 2)
        panel = (2 * panel[:, None] + [0, 1]).ravel()
        weights = weights / 2
    return jet


def _gauss_panels(boundary: Boundary, loop: int, sources: Complex) -> Complex:
    """The loop as equal panels, by (panel, node, column of the table)."""
    count = math.ceil(len(sources) / NODES_PER_PANEL)
    t = (np.arange(count)[:, None] + (GAUSS_NODES + 1) / 2) * (2 * np.pi / count)
    trace = boundary.cell.loops[loop].curve.trace(t)
    return np.dstack([trace.points, -1j * trace.velocity, interpolate(sources.reshape(len(sources), -1), t)])


def _halved(panels: Complex, anchors: Complex) -> tuple[Complex, Complex]:
    """The halves of the panels, each anchored near its parent's middle. `panels` is overwritten."""
    moved = anchors + panels[:, len(GAUSS_NODES) // 2, _POSITION]
    panels[:, :, _POSITION] -= (moved - anchors)[:, None]
    halves = (_HALVES @ panels).reshape(2 * len(panels), len(GAUSS_NODES), -1)
    return halves, np.repeat(moved, 2)


def _sum_over_shared(k: complex, separations: Complex, near: Mask, panels: Complex, weights: Real) -> Complex:
    """Over the panels that all points share, by one matrix product. It leaves out the `near` (point, panel)."""
    nodes = panels.reshape(-1, panels.shape[2])
    hidden = np.repeat(near, len(GAUSS_NODES), axis=1)
    shown = np.where(hidden, 1, separations.reshape(hidden.shape))
    sources = nodes[:, _SOURCES].reshape(len(nodes), 3, -1)
    return _sum(k, shown, nodes[:, _NORMAL], np.tile(weights, len(panels)) * ~hidden, sources)


def _sum_by_pair(k: complex, separations: Complex, panels: Complex, weights: Real) -> Complex:
    """Each panel's field at its own point, by (pair, 3, column)."""
    sources = panels[..., _SOURCES].reshape(*panels.shape[:2], 3, -1)
    parts = _sum(k, separations[:, None], panels[:, None, :, _NORMAL], weights, sources)
    return parts[:, :, 0].swapaxes(0, 1)


def _sum(k: complex, separations: Complex, normals: Complex, weights: Real, sources: Complex) -> Complex:
    """One quadrature rule. `sources` holds u, ρφ and ∂u/∂t by (…, node, 3, column)."""
    x = separations.real
    y = separations.imag
    distance = np.sqrt(x * x + y * y)
    kernel, slope = green(k, distance, weights)
    slope /= distance
    u = sources[..., 0, :]
    flux = sources[..., 1, :]
    along = sources[..., 2, :]
    normals = normals.reshape(*u.shape[:-1], 1)
    u1 = normals.real * u
    u2 = normals.imag * u
    single = np.split(kernel @ np.concatenate([flux, -k * k * u1, -k * k * u2], axis=-1), 3, axis=-1)
    first = np.split((slope * x) @ np.concatenate([u1, flux, along], axis=-1), 3, axis=-1)
    second = np.split((slope * y) @ np.concatenate([u2, -along, flux], axis=-1), 3, axis=-1)
    return np.stack([single[i] - first[i] - second[i] for i in range(3)])
