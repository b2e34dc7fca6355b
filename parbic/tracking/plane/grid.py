"""The samples of a plane, and rectangles of them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Real

# The values along the two axes, and the numbers of a sample along them.
Place: TypeAlias = tuple[float, float]
Sample: TypeAlias = tuple[int, int]


def as_place(values: Real) -> Place:
    return float(values[0]), float(values[1])


class Block(NamedTuple):
    """A rectangle of samples."""

    first: range
    second: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.first), len(self.second)

    @property
    def samples(self) -> list[Sample]:
        return list(product(self.first, self.second))

    def parts(self, shortest: int) -> list[Block]:
        """Halved along each axis where that leaves at least `shortest` samples. It is empty if neither does."""
        halves = [
            [side[: len(side) // 2], side[len(side) // 2 :]] if len(side) >= 2 * shortest else [side] for side in self
        ]
        parts = [Block(*sides) for sides in product(*halves)]
        return parts if len(parts) > 1 else []


@dataclass(frozen=True, eq=False)
class Grid:
    """The values along each axis rise or fall throughout. A cell is named by its sample of lowest numbers."""

    axes: tuple[Real, Real]

    @property
    def whole(self) -> Block:
        return Block(*(range(len(axis)) for axis in self.axes))

    @property
    def low(self) -> Real:
        return np.array([axis.min() for axis in self.axes])

    @property
    def high(self) -> Real:
        return np.array([axis.max() for axis in self.axes])

    @property
    def steps(self) -> Real:
        """The mean spacing along each axis."""
        return (self.high - self.low) / (np.array(self.whole.shape) - 1)

    @property
    def centre(self) -> Place:
        return as_place((self.low + self.high) / 2)

    def place(self, sample: Sample) -> Place:
        return float(self.axes[0][sample[0]]), float(self.axes[1][sample[1]])

    def nearest(self, place: Place) -> Sample:
        first, second = (int(np.argmin(np.abs(axis - value))) for axis, value in zip(self.axes, place, strict=True))
        return first, second

    def distance(self, start: Place, end: Place) -> float:
        """In steps."""
        return float(np.linalg.norm(np.subtract(end, start) / self.steps))

    def beside(self, sample: Sample) -> list[Sample]:
        i, j = sample
        whole = self.whole
        around = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
        return [each for each in around if each[0] in whole.first and each[1] in whole.second]
