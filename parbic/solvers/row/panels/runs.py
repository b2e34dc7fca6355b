"""Flat layers between two ends, which each Rayleigh order crosses exactly and by itself.

The state of an order is its amplitude û and its flux f = (1/ρ) ∂₂û. The unknowns are the two waves that enter the run,
p = (û + f/iY)/2 at the bottom and n = (û − f/iY)/2 at the top, for a fixed admittance Y. In those terms nothing
overflows, however thick or opaque the layers are. Each layer acts by its characteristic matrix (Born and Wolf,
Principles of Optics, section 1.6), which is scaled as it is applied.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.graph import CellGraph

# What a run ends on: a wall, a half-space, a joint with the next run, or the lid of a slab, given as the slab's index.
End: TypeAlias = Wall | Medium | Literal["joint"] | int


@dataclass(frozen=True, eq=False)
class _Crossing:
    """What some layers do to each order. Their transmission is exp(−scale) / denominator."""

    reflection_above: Complex
    reflection_below: Complex
    denominator: Complex
    scale: Real

    @property
    def transmission(self) -> Complex:
        return np.exp(-self.scale) / self.denominator


@dataclass(frozen=True, eq=False)
class Run:
    """media[i] lies between heights[i] and heights[i + 1]. There may be none."""

    heights: Real
    media: tuple[Medium, ...]
    ends: tuple[End, End]

    def weight(self, k: complex) -> float:
        """The geometric mean of |1/ρ| over the layers and the half-spaces."""
        logarithms = [math.log(abs(medium.fixed(k).density)) for medium in self.every_medium]
        return math.exp(-sum(logarithms) / len(logarithms))

    @property
    def every_medium(self) -> list[Medium]:
        """Those of the layers and the half-spaces, from the bottom up."""
        return [each for each in (self.ends[0], *self.media, self.ends[1]) if isinstance(each, Medium)]

    def beside(self, side: int) -> Medium:
        """The medium at the bottom (0) or the top (1)."""
        return self.every_medium[-side]

    @property
    def faces(self) -> Mask:
        """Which of the heights are boundaries. A lid is none, and a joint belongs to the run under it."""
        found = np.ones(len(self.heights), dtype=bool)
        for side, end in enumerate(self.ends):
            found[-side] &= not isinstance(end, int)
        found[0] &= self.ends[0] != "joint"
        return found & (bool(self.media) or self.ends[0] != self.ends[1])

    def optical_thickness(self, k: complex) -> float:
        return float(np.diff(self.heights) @ [abs(medium.fixed(k).index.real) for medium in self.media])

    def waves(self, k: complex, along: Complex, admittance: Real, heights: Real) -> tuple[Complex, Complex, Complex]:
        """û and f by (height, entering wave, order), and by order the logarithm of the denominator that they share."""
        places = heights[:, None]
        thicknesses = np.diff(self.heights)
        below = self._crossing(k, along, admittance, (places - self.heights[:-1]).clip(0, thicknesses))
        above = self._crossing(k, along, admittance, (self.heights[1:] - places).clip(0, thicknesses))
        rising = below.transmission
        falling = above.transmission
        up = np.stack([rising, below.reflection_above * falling], axis=1)
        down = np.stack([above.reflection_below * rising, falling], axis=1)
        # A wave that has come through one part goes to and fro between the two.
        echo = 1 - below.reflection_above * above.reflection_below
        size = echo[:, None] * np.sqrt(admittance)
        logarithm = np.log(below.denominator[0] * above.denominator[0] * echo[0]) + below.scale[0] + above.scale[0]
        return (up + down) / size, 1j * admittance * (up - down) / size, logarithm

    def _crossing(self, k: complex, along: Complex, admittance: Real, thicknesses: Real) -> _Crossing:
        """Of the layers cut to these thicknesses, which are by (height, layer)."""
        shape = len(thicknesses), len(along)
        # The matrix [[a, b], [c, d]] takes (û, f/iY) upwards. It is kept at size 1, and exp(scale) is what that omits.
        a = d = np.ones(shape, dtype=complex)
        b = c = np.zeros(shape, dtype=complex)
        scale = np.zeros(shape)
        for medium, thickness in zip([each.fixed(k) for each in self.media], thicknesses.T[..., None], strict=True):
            square = (k * medium.index - along) * (k * medium.index + along)
            phase = 1j * np.sqrt(-square) * thickness
            # cos and sin of the phase, both times exp(−Im phase).
            turn = np.exp(-1j * phase.real)
            change = np.expm1(2j * phase)
            cos = turn * (1 + change / 2)
            sinc = turn * thickness * np.divide(change, 2j * phase, out=np.ones_like(phase), where=phase != 0)
            rise = sinc * medium.density * (1j * admittance)
            fall = -square * sinc / medium.density / (1j * admittance)
            product = (cos * a + rise * c, cos * b + rise * d, fall * a + cos * c, fall * b + cos * d)
            size = sum(np.abs(entry) for entry in product)
            a, b, c, d = (entry / size for entry in product)
            scale = scale + phase.imag + np.log(size)
        denominator = a + d - b - c
        return _Crossing((a - d - b + c) / denominator, (d - a - b + c) / denominator, denominator / 2, scale)


def runs_of(graph: CellGraph) -> list[Run]:
    """The runs of a cell, from the bottom up. Walls cut a stack into several."""
    found = []
    for number, stack in enumerate(graph.stacks):
        for walled, group in groupby(enumerate(stack.fillings), key=lambda item: not isinstance(item[1], Medium)):
            if walled:
                continue
            places = [i for i, _ in group]
            first = places[0]
            last = places[-1] + 1
            media = [each for each in stack.fillings[first:last] if isinstance(each, Medium)]
            heights = stack.heights[first : last + 1]
            bottom: End = stack.fillings[first - 1] if first else media[0] if math.isinf(heights[0]) else number - 1
            top: End = (
                stack.fillings[last] if last < len(stack.fillings) else media[-1] if math.isinf(heights[-1]) else number
            )
            finite = [height for height in heights if math.isfinite(height)] or [0.0]
            layers = tuple(media[math.isinf(heights[0]) :][: len(finite) - 1])
            found.append(Run(np.array(finite), layers, (bottom, top)))
    return found
