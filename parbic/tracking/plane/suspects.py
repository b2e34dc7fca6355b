"""The cells of the grid in which the far field may vanish.

Over each cell the amplitudes are interpolated from the samples around it, once by cubics and once by parabolas. A cell
is suspect where the cubics come as near to zero as the two differ.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from parbic.arrays import Complex, Real
from parbic.tracking.plane.cover import Band, Link
from parbic.tracking.plane.grid import Block, Grid, Place, Sample, as_place

# The polynomials are looked at on so many points along each side of a cell.
LOOKS = 9
# Their error may be this many times their difference.
SAFETY = 3.0
# Straight lines have nothing to be compared with. They may err by this share of the largest amplitude.
ROUGH = 0.3
# Starts nearer than this many steps lead to the same zero.
SAME_START = 0.2
# Amplitudes below this are rounding, or the error of a glance. A cell with no larger one is dark all over.
DARK = 1e-9


def suspects(grid: Grid, band: Band, threshold: float) -> list[Place]:
    """Where to start looking, for zeros and for minima of the radiation below the threshold."""
    torn = set(band.tears)
    starts: list[Place] = []
    for cell in Block(*(side[:-1] for side in grid.whole)).samples:
        stencil = next((each for each in _stencils(grid, cell) if _is_whole(each, band, torn)), None)
        place = stencil and _suspect(_Model(grid, band, cell, stencil), threshold)
        if place and all(grid.distance(place, other) > SAME_START for other in starts):
            starts.append(place)
    return starts


def _stencils(grid: Grid, cell: Sample) -> Iterator[Block]:
    """The samples around a cell, and failing those its corners."""
    for width in (4, 2):
        lows = np.maximum(np.minimum(np.add(cell, 1 - width // 2), np.subtract(grid.whole.shape, width)), 0).tolist()
        yield Block(*(side[low : low + width] for side, low in zip(grid.whole, lows, strict=True)))


def _is_whole(stencil: Block, band: Band, torn: set[Link]) -> bool:
    """Whether its samples lie on one piece of the band, with the same open orders."""
    samples = set(stencil.samples)
    if not samples <= band.sightings.keys() or any(link <= samples for link in torn):
        return False
    seen = [band.sightings[sample] for sample in samples]
    return all(each.rays and each.rays == seen[0].rays for each in seen)


class _Model:
    """The far field over one cell, whose sides run from 0 to 1."""

    def __init__(self, grid: Grid, band: Band, cell: Sample, stencil: Block) -> None:
        reference = band.sightings[cell]
        self.corner = np.array(grid.place(cell))
        self.size = np.array(grid.place((cell[0] + 1, cell[1] + 1))) - self.corner
        sides = zip(grid.axes, stencil, self.corner, self.size, strict=True)
        self.nodes = [(axis[list(side)] - corner) / size for axis, side, corner, size in sides]
        values = [band.sightings[sample].in_phase_with(reference) for sample in stencil.samples]
        self.values = np.array(values).reshape(*stencil.shape, -1)

    def at(self, first: Real, second: Real, *, rougher: bool = False) -> Complex:
        """By (first, second, amplitude)."""
        across = _weights(self.nodes[0], first, rougher)
        up = _weights(self.nodes[1], second, rougher)
        return up @ np.tensordot(across, self.values, axes=1)

    def residual(self, point: Real) -> Real:
        value = self.at(point[:1], point[1:]).ravel()
        return np.concatenate([value.real, value.imag])


def _weights(nodes: Real, points: Real, rougher: bool) -> Real:
    """Lagrange's, by (point, node). The rougher ones do without the farthest node."""
    used = np.argsort(np.abs(nodes - 0.5), kind="stable")[: max(len(nodes) - rougher, 2)]
    weights = np.zeros((len(points), len(nodes)))
    weights[:, used] = np.vander(points, len(used)) @ np.linalg.inv(np.vander(nodes[used]))
    return weights


def _suspect(model: _Model, threshold: float) -> Place | None:
    looks = np.linspace(0, 1, LOOKS)
    values = model.at(looks, looks)
    sizes = np.linalg.norm(values, axis=2)
    if sizes.max() <= DARK:
        return None
    error = SAFETY * np.linalg.norm(values - model.at(looks, looks, rougher=True), axis=2).max()
    if min(map(len, model.nodes)) == 2:
        error += ROUGH * sizes.max()
    allowed = error + threshold * np.sqrt(values.shape[2])
    between_looks = sum(np.linalg.norm(np.diff(values, axis=axis), axis=2).max() for axis in (0, 1))
    if sizes.min() > allowed + between_looks:
        return None
    darkest = looks[list(np.unravel_index(np.argmin(sizes), sizes.shape))]
    scale = sizes.max()
    least = least_squares(lambda point: model.residual(point) / scale, darkest, bounds=(0, 1), method="dogbox")
    if scale * np.linalg.norm(least.fun) > allowed:
        return None
    point = least.x
    _, strengths, directions = np.linalg.svd(least.jac, full_matrices=False)
    if scale * strengths[1] <= allowed:
        # The polynomials cannot place it along this valley, which may be a curve of zeros. The middle is best then.
        point = np.clip(point + directions[1] * (directions[1] @ (0.5 - point)), 0, 1)
    return as_place(model.corner + model.size * point)
