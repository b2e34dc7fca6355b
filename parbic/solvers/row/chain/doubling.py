"""N equal links, joined by doubling, so that they cost as log N does.

A block of links is its largest power of two, followed by the rest. Links are counted from 0 at the left.

Sources: R. Redheffer, J. Math. Phys. 41, 1 (1962), for the product of two scattering matrices; J. E. Hansen,
Astrophys. J. 155, 565 (1969), for doubling.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index

LEFT = 0
RIGHT = 1
# From a block's length and the first links of several such blocks to what they emit, by (end, unknown, block).
Emission: TypeAlias = Callable[[int, Index], Complex]


class Scattering(NamedTuple):
    """What leaves by (end, unknown, entering unknown), for waves that enter from the left, and from the right."""

    from_left: Complex
    from_right: Complex


class _Block(NamedTuple):
    """`echoes` holds the factors of I − R R′, for the reflections on the two sides of its joint."""

    scattering: Scattering
    echoes: Any


def halves(length: int) -> tuple[int, int]:
    first = 1 << ((length - 1).bit_length() - 1)
    return first, length - first


class Chain:
    def __init__(self, link: Scattering) -> None:
        self._blocks = {1: _Block(link, None)}
        self._unit = np.eye(link.from_left.shape[1])

    def scattering(self, length: int) -> Scattering:
        return self._block(length).scattering

    def _block(self, length: int) -> _Block:
        if length not in self._blocks:
            first, second = (self.scattering(each) for each in halves(length))
            echoes = linalg.lu_factor(self._unit - first.from_right[RIGHT] @ second.from_left[LEFT])
            # The waves on the joint, for those that enter from the left, and then for those from the right.
            onward = linalg.lu_solve(echoes, first.from_left[RIGHT])
            back = second.from_left[LEFT] @ onward
            from_left = first.from_left[LEFT] + first.from_right[LEFT] @ back, second.from_left[RIGHT] @ onward
            onward = linalg.lu_solve(echoes, first.from_right[RIGHT] @ second.from_right[LEFT])
            back = second.from_right[LEFT] + second.from_left[LEFT] @ onward
            from_right = first.from_right[LEFT] @ back, second.from_right[RIGHT] + second.from_left[RIGHT] @ onward
            self._blocks[length] = _Block(Scattering(np.array(from_left), np.array(from_right)), echoes)
        return self._blocks[length]

    def reflection(self, length: int, end: int) -> Complex:
        """That of so many links, seen from one end. It takes only the blocks whose lengths are powers of two."""
        total = np.zeros(self._unit.shape, dtype=complex)
        other = 1 - end
        powers = [1 << bit for bit in range(length.bit_length()) if length >> bit & 1]
        # Taking the longest block as its two halves costs less than making it.
        if length > 1:
            powers[-1:] = halves(powers[-1])
        for power in powers:
            block = self.scattering(power)
            behind = np.linalg.solve(self._unit - block[other][other] @ total, block[end][other])
            total = block[end][end] + block[other][end] @ (total @ behind)
        return total

    def _on_joint(self, length: int, onward: Complex, back: Complex) -> tuple[Complex, Complex]:
        """The waves that cross a block's joint rightwards and leftwards, from those that would without echoes."""
        first, second = (self.scattering(each) for each in halves(length))
        onward = linalg.lu_solve(self._block(length).echoes, onward + first.from_right[RIGHT] @ back)
        return onward, back + second.from_left[LEFT] @ onward

    def _emitted(self, length: int, of_first: Complex, of_second: Complex) -> Complex:
        """What blocks emit, from what their two parts do."""
        first, second = (self.scattering(each) for each in halves(length))
        onward, back = self._on_joint(length, of_first[RIGHT], of_second[LEFT])
        left = of_first[LEFT] + first.from_right[LEFT] @ back
        return np.array([left, of_second[RIGHT] + second.from_left[RIGHT] @ onward])

    def in_phase(self, of_link: Complex, beta: complex) -> Emission:
        """Where link j emits exp(iβj) times `of_link`, which is by (end, unknown)."""
        known = {1: of_link[..., None]}

        def emission(length: int, starts: Index) -> Complex:
            if length not in known:
                first, second = halves(length)
                parts = emission(first, np.array([0])), emission(second, np.array([first]))
                known[length] = self._emitted(length, *parts)
            return known[length] * np.exp(1j * beta * starts)

        return emission

    def one_by_one(self, of_links: Complex) -> Emission:
        """Where each link has an emission of its own, by (end, unknown, link)."""
        count = of_links.shape[-1]
        known = {1: of_links}

        def emission(length: int, starts: Index) -> Complex:
            # Blocks of a power of two stand at its multiples. Of any other length there is only the one at the end.
            regular = length.bit_count() == 1
            if length not in known:
                first, second = halves(length)
                every = np.arange(count // length) * length if regular else starts
                known[length] = self._emitted(length, emission(first, every), emission(second, every + first))
            return known[length][..., starts // length] if regular else known[length]

        return emission

    def by_few(self, of_links: Mapping[int, Complex]) -> Emission:
        """Where only these links emit, each by (end, unknown)."""

        @cache
        def of_block(length: int, start: int) -> Complex:
            if not any(start <= index < start + length for index in of_links):
                return np.zeros((2, len(self._unit), 1), dtype=complex)
            if length == 1:
                return of_links[start][..., None]
            first, second = halves(length)
            return self._emitted(length, of_block(first, start), of_block(second, start + first))

        return lambda length, starts: np.concatenate([of_block(length, start) for start in starts.tolist()], axis=-1)

    def entering(self, count: int, outside: Complex, emission: Emission, links: Index) -> Complex:
        """The waves that enter each of these rising `links`, by (end, unknown, link).

        `outside` holds those that enter the whole chain of `count` links, by (end, unknown).
        """
        pending = {count: [(np.array([0]), outside[..., None])]}
        while True:
            length = max(pending)
            starts, waves = (np.concatenate(each, axis=-1) for each in zip(*pending.pop(length), strict=True))
            wanted = np.searchsorted(links, starts + length) > np.searchsorted(links, starts)
            starts = starts[wanted]
            waves = waves[..., wanted]
            if length == 1:
                return waves[..., np.argsort(starts)]
            first, second = halves(length)
            onward = self.scattering(first).from_left[RIGHT] @ waves[LEFT]
            back = self.scattering(second).from_right[LEFT] @ waves[RIGHT]
            if starts.size:
                onward += emission(first, starts)[RIGHT]
                back += emission(second, starts + first)[LEFT]
            onward, back = self._on_joint(length, onward, back)
            pending.setdefault(first, []).append((starts, np.array([waves[LEFT], back])))
            pending.setdefault(second, []).append((starts + first, np.array([onward, waves[RIGHT]])))

    def leaving(self, count: int, outside: Complex, emission: Emission) -> Complex:
        """The waves that leave the whole chain, by (end, unknown)."""
        whole = self.scattering(count)
        emitted = emission(count, np.array([0]))[..., 0]
        return whole.from_left @ outside[LEFT] + whole.from_right @ outside[RIGHT] + emitted
