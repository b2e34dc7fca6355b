"""The mirrors and turns of a slab that take a grid of wavevectors to itself, and what they make of its modes.

The map r → R r + t takes the mode u at the wavevector K to the mode R u(R⁻¹(r − t)) at R K, where H also takes the sign
of det R. The maps keep the centre of the grid, so the image of the band that is followed from there is that band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Points, Real
from parbic.geometry.lattice import Lattice, dot
from parbic.problem.channels import SIDES, Order
from parbic.problem.lattice.outflow import headings
from parbic.problem.open_problem import OpenProblem
from parbic.results.mode import Mode
from parbic.results.open_channels import OpenChannel
from parbic.structure.slab.symmetry import Isometry
from parbic.tracking.plane.grid import Grid, Place, Sample, as_place
from parbic.tracking.plane.sighting import Ray, Sighting

# An image this many steps from a sample is that sample, but for rounding.
ON_GRID = 1e-11


@dataclass(frozen=True, eq=False)
class Image:
    """One map. `points` are those of the fingerprints, which it must take to each other but for lattice vectors."""

    isometry: Isometry
    lattice: Lattice
    points: Points

    def of_place(self, place: Place) -> Place:
        return as_place(self._matrix @ place + 0.0)

    def of_sizes(self, sizes: tuple[float, float]) -> tuple[float, float]:
        """Of the errors along the two axes."""
        return as_place(np.abs(self._matrix) @ sizes)

    def of_sighting(self, seen: Sighting, place: Place) -> Sighting:
        """`place` is the image of its own."""
        shape = self._of_fingerprint(seen.shape, complex(*seen.place))
        if not seen.rays:
            return replace(seen, place=place, shape=shape, trace=shape)
        orders, phases = zip(*(self._of_order(ray.order, place) for ray in seen.rays), strict=True)
        rays = [Ray(ray.side, order) for ray, order in zip(seen.rays, orders, strict=True)]
        ranks = sorted(range(len(rays)), key=lambda i: (rays[i].side, rays[i].order))
        turned = seen.far_field @ self._matrix.T if seen.far_field.shape[1] > 1 else seen.far_field
        far_field = turned * np.array(phases)[:, None]
        trace = self._of_fingerprint(seen.trace, complex(*seen.place))
        sorted_rays = tuple(rays[i] for i in ranks)
        return Sighting(
            place, seen.k, shape, sorted_rays, far_field[ranks], seen.admittances[ranks], trace, seen.neighbours
        )

    def of_mode(self, mode: Mode, place: Place) -> Mode:
        wavevector = complex(mode.beta.real, mode.beta_lateral)
        channels = [self._of_channel(channel, wavevector, place) for channel in mode.open_channels or ()]
        channels.sort(key=lambda channel: (SIDES.index(channel.side), channel.order))
        moved = replace(mode, beta=complex(place[0]), beta_lateral=place[1], open_channels=tuple(channels))
        # The signature is the field at points that the map moves.
        return replace(moved, _signature=())

    @property
    def _matrix(self) -> Real:
        """A map of a grid onto itself has whole entries."""
        return np.rint(self.isometry.matrix)

    @property
    def _handedness(self) -> int:
        return -1 if self.isometry.mirrored else 1

    def _of_order(self, order: Order, place: Place) -> tuple[Order, complex]:
        """The order that it becomes, and the phase that the shift gives that."""
        step = complex(self.isometry.turned(np.array(order) @ self.lattice.reciprocal))
        first, second = np.rint(dot(step, self.lattice.vectors) / (2 * np.pi)).astype(int).tolist()
        return (first, second), complex(np.exp(-1j * dot(complex(*place) + step, self.isometry.shift)))

    def _of_channel(self, channel: OpenChannel, wavevector: complex, place: Place) -> OpenChannel:
        order, factor = self._of_order(channel.order, place)
        if channel.polarization:
            before = headings(self.lattice.wavevectors(np.array([channel.order]), wavevector))
            after = headings(self.lattice.wavevectors(np.array([order]), complex(*place)))
            factor *= float(np.sign(dot(self.isometry.turned(before), after))[0])
            factor *= self._handedness if channel.polarization == "s" else 1
        return replace(channel, order=order, amplitude=factor * channel.amplitude)

    def _of_fingerprint(self, fingerprint: Complex, wavevector: complex) -> Complex:
        plan = self.points[:, 0] + 1j * self.points[:, 1]
        # By (point, the point that may be its image).
        gaps = self.isometry(plan)[:, None] - plan
        shifts = self.lattice.nearest_shift(gaps)
        misses = np.abs(gaps - shifts) + np.abs(np.subtract.outer(self.points[:, 2], self.points[:, 2]))
        sources = misses.argmin(axis=0)
        phases = np.exp(-1j * dot(self.isometry.turned(wavevector), shifts[sources, np.arange(len(plan))]))
        values = fingerprint.reshape(-1, len(plan))[:, sources] * phases
        if len(values) == 1:
            return values[0]
        in_space = np.eye(3)
        in_space[:2, :2] = self._matrix
        return np.concatenate([in_space @ values[:3], self._handedness * in_space @ values[3:]]).ravel()


def images_for(posed: OpenProblem, grid: Grid, points: Points) -> tuple[Points, tuple[Image, ...]]:
    """About as many points, which the maps take to each other, and the maps other than the identity."""
    lattice = posed.lattice
    if lattice is None or not posed.patterned or posed.shorter_period():
        return points, ()
    farthest = float(np.linalg.norm(np.maximum(np.abs(grid.low), np.abs(grid.high))))
    # Where another order leaves along the normal, its s and p would mix.
    if len(lattice.orders_within(farthest * (1 + ON_GRID), 0j)) > 1:
        return points, ()
    kept = [each for each in posed.plane_symmetries() if _keeps(each, grid)]
    if len(kept) < 2:
        return points, ()
    seeds = points[: len(points) // len(kept)].real
    plan = np.concatenate([each(seeds[:, 0] + 1j * seeds[:, 1]) for each in kept])
    plan = plan - lattice.nearest_shift(plan)
    closed = np.column_stack([plan.real, plan.imag, np.tile(seeds[:, 2], len(kept))])
    return closed, tuple(Image(each, lattice, closed) for each in kept[1:])


def _keeps(isometry: Isometry, grid: Grid) -> bool:
    matrix = isometry.matrix
    if np.abs(matrix - np.rint(matrix)).max() > ON_GRID:
        return False
    for axis, step, row in zip(grid.axes, grid.steps, np.rint(matrix), strict=True):
        source = int(np.abs(row).argmax())
        image = np.sort(row[source] * grid.axes[source])
        if len(image) != len(axis) or np.abs(image - np.sort(axis)).max() > ON_GRID * step:
            return False
    return True


def orbit(images: tuple[Image, ...], grid: Grid, sample: Sample) -> dict[Sample, Image]:
    """The other samples that are images of this one, each with a map that leads there."""
    found = {grid.nearest(image.of_place(grid.place(sample))): image for image in images}
    found.pop(sample, None)
    return found


def with_images(images: tuple[Image, ...], grid: Grid, sample: Sample, seen: Sighting) -> dict[Sample, Sighting]:
    others = orbit(images, grid, sample).items()
    return {sample: seen} | {other: image.of_sighting(seen, grid.place(other)) for other, image in others}


def one_of_each(images: tuple[Image, ...], grid: Grid, samples: list[Sample]) -> list[Sample]:
    """Without those that are images of earlier ones."""
    kept = []
    covered: set[Sample] = set()
    for sample in samples:
        if sample not in covered:
            kept.append(sample)
            covered.update(orbit(images, grid, sample))
    return kept
