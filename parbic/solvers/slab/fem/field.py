"""A field of the elements: their own in the box, its image below a mirror, and Rayleigh orders beyond the lids."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from parbic.arrays import Complex, Index, Points, Real
from parbic.geometry.lattice import dot
from parbic.problem.lattice.field import LatticeField, spread_points
from parbic.problem.lattice.outflow import headings
from parbic.problem.lattice.wave import LatticeWave
from parbic.solvers.slab.fem.elements import Samples
from parbic.solvers.slab.fem.level import Level
from parbic.solvers.slab.fem.outside import Outside
from parbic.solvers.slab.fem.sector import Sector
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import LatticeBloch

# The peak is the largest value at so many points of the box. On a rim the field has no bound.
PEAK_POINTS = 200
# Points are taken so many at a time, and the functions at so many sets of them are kept.
CHUNK = 1000
KEPT_SETS = 3
# What a level mirror does to each component of a field whose tangential E, or whose pressure, is even.
IMAGE_OF_LIGHT = np.array([1, 1, -1, -1, -1, 1])
IMAGE_OF_SOUND = np.array([1, 1, 1, -1])


class Share(NamedTuple):
    """A sector's part of a field: `vector` holds u and then a, and `arriving` the amplitudes that arrive by channel."""

    sector: Sector
    outsides: list[Outside]
    vector: Complex
    arriving: Complex

    def sides(self) -> Iterator[tuple[Outside, Complex, Complex]]:
        """Each with its weights and its arriving amplitudes."""
        count = len(self.outsides)
        weights = self.vector[self.sector.size :].reshape(count, -1) if count else ()
        return zip(self.outsides, weights, self.arriving.reshape(count, -1) if count else (), strict=True)


@dataclass(frozen=True, eq=False)
class ElementField(LatticeField):
    """`data` holds each sector's vector and then its arriving amplitudes. `orders` are those of the channels."""

    level: Level
    bloch: LatticeBloch
    orders: Index
    data: Complex
    is_mode: bool = True

    @staticmethod
    def packed(level: Level, orders: Index, vectors: Mapping[int, Complex]) -> Complex:
        """The data of these vectors, by parity. Whatever they leave out at their ends is 0."""
        runs = []
        for parity, sector in level.sectors.items():
            size = sector.size + 2 * sum(len(side.is_p) for side in sector.outsides(orders))
            vector = vectors.get(parity, np.zeros(0, dtype=complex))
            runs.append(np.pad(vector, (0, size - len(vector))))
        return np.concatenate(runs)

    def shares(self) -> list[Share]:
        """Those that are not 0."""
        shares = []
        rest = self.data
        for sector in self.level.sectors.values():
            outsides = sector.outsides(self.orders)
            channels = sum(len(side.is_p) for side in outsides)
            vector, arriving, rest = np.split(rest, [sector.size + channels, sector.size + 2 * channels])
            if vector.any() or arriving.any():
                shares.append(Share(sector, outsides, vector, arriving))
        return shares

    @cached_property
    def half_spaces(self) -> HalfSpaces:
        return self.level.box.layout.half_spaces

    @property
    def faces(self) -> tuple[float, float]:
        return self.level.box.layout.faces

    def with_data(self, data: Complex) -> Self:
        return replace(self, data=data)

    def genuine(self, error: float) -> bool:
        return self.is_mode

    def peak(self) -> complex:
        values = self.at(spread_points(self.bloch.lattice, self.level.box.ends, PEAK_POINTS))
        values = values[: 3 if self.level.box.light else 1].ravel()
        return complex(values[np.abs(values).argmax()])

    def at(self, points: Points) -> Complex:
        points = np.asarray(points, dtype=float)
        return np.hstack([self._at(run) for run in np.split(points, range(CHUNK, len(points), CHUNK))])

    def _at(self, points: Real) -> Complex:
        box = self.level.box
        image = IMAGE_OF_LIGHT if box.light else IMAGE_OF_SOUND
        is_image = box.mirrored & (points[:, 2] < box.bottom)
        heights = np.where(is_image, 2 * box.bottom - points[:, 2], points[:, 2])
        points = np.column_stack([points[:, :2], heights])
        inside = (heights >= box.bottom) & (heights <= box.top)
        shifts, samples = self._samples(points[inside])
        phases = np.exp(1j * dot(self.bloch.wavevector, shifts))
        field = np.zeros((len(image), len(points)), dtype=complex)
        for share in self.shares():
            own = np.zeros_like(field)
            vector = share.vector[: share.sector.size]
            own[:, inside] = phases * share.sector.sampled(samples, vector, self.bloch.k, self.bloch.wavevector)
            for side, weights, arriving in share.sides():
                if (beyond := side.outwards * (heights - side.lid) > 0).any():
                    own[:, beyond] = side.at(self.bloch, weights, arriving, points[beyond])
            field += own * np.where(is_image, share.sector.parity * image[:, None], 1)
        return field

    def _samples(self, points: Real) -> tuple[Complex, list[Samples]]:
        """The lattice vector from the meshed cell to each point, and the functions at its copy there."""
        space = self.level.space
        shifts = space.cell.shifts_to(points[:, 0] + 1j * points[:, 1])
        if not len(points):
            return shifts, []
        recent = self.level.recent_samples
        key = points.tobytes()
        moved = points - np.column_stack([shifts.real, shifts.imag, np.zeros(len(points))])
        recent[key] = recent.pop(key) if key in recent else space.samples(moved)
        if len(recent) > KEPT_SETS:
            del recent[next(iter(recent))]
        return shifts, recent[key]

    def amplitudes(self, orders: Index) -> Complex:
        """Orders beyond the cutoff have none."""
        kinds = 1 + self.level.box.light
        own = np.zeros((2, kinds, len(self.orders)), dtype=complex)
        for share in self.shares():
            for side, weights, arriving in share.sides():
                leaving = side.amplitudes(self.bloch, weights, arriving).reshape(kinds, -1)
                own[int(side.outwards < 0)] += leaving
                own[1] += share.sector.parity * leaving
        own[1, 1:] *= -1
        chosen = (own @ (self.orders[:, None] == orders).all(axis=2)).transpose(0, 2, 1)
        return chosen if kinds == 2 else chosen[:, :, 0]


@dataclass(frozen=True, eq=False)
class LitField(ElementField):
    wave: LatticeWave | None = None

    def outgoing(self) -> Complex:
        assert self.wave
        amplitudes = self.amplitudes(self.wave.orders)
        if amplitudes.ndim == 2:
            return amplitudes
        turns = self.wave.headings / headings(self.bloch.wavevectors(self.wave.orders))
        return np.array([turned(own, turns, sense) for own, sense in zip(amplitudes, (1, -1), strict=True)])


def turned(amplitudes: Complex, turns: Complex, sense: int) -> Complex:
    """The s and p amplitudes, by (order, s or p), for headings that are `turns` times the old ones.

    A turn is ±1, except for a wave along the normal. There a p wave's E lies along l times its `sense` of travel in z.
    """
    s, p = amplitudes.T
    return np.column_stack([turns.real * s - turns.imag * sense * p, turns.real * p + turns.imag * sense * s])
