"""The shifts along the row and the mirrors across it that leave a cell as it is.

Each material gets an arbitrary number, and the cell's Fourier moments along x₁ are taken with a few weights in x₂.
A shift by 1/p leaves only the orders that p divides, and a mirror gives them all one phase.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.tracing import box_around, length
from parbic.structure.row.painted.painting import Border

# In periods. Outlines that agree to this are the same: it allows for the digits of a case file or a fitted curve.
SAME_OUTLINE = 1e-9
# A cell that repeats more often than this within its period is taken not to repeat.
MOST_REPEATS = 64
_RATES = (1.0, 4.1, 9.7)
_SCREEN_NUMBERS = {"hard": math.e / 2, "soft": math.pi / 4}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def repeats(borders: Sequence[Border]) -> int:
    """How many times the pattern repeats within one period."""
    present = np.abs(_moments(borders)[:, 1:]).max(axis=0) > SAME_OUTLINE
    return math.gcd(*(1 + np.flatnonzero(present)).tolist()) or 1


def mirror_axes(borders: Sequence[Border]) -> list[float]:
    """Each x₁ from 0 to ½ about which the row is its own mirror image."""
    return _axes(_moments(borders))


def turning_axes(borders: Sequence[Border]) -> list[float]:
    """Each x₁ from 0 to ½ about which a half turn leaves the row as it is."""
    return _axes(_moments(borders) * np.repeat([1, 1j], len(_RATES))[:, None])


def is_even_in_height(borders: Sequence[Border]) -> bool:
    """Whether the row is its own image in a mirror along it."""
    return bool(np.abs(_moments(borders)[len(_RATES) :]).max() <= SAME_OUTLINE)


def _axes(moments: Complex) -> list[float]:
    """The origins from which all the moments are real."""
    orders = np.arange(MOST_REPEATS + 1)
    weight, column = np.unravel_index(np.argmax(np.abs(moments[:, 1:]) / orders[1:]), moments[:, 1:].shape)
    turns = np.arange(column + 1) - np.angle(moments[weight, column + 1]) / np.pi
    axes = (turns / (2 * (column + 1)) % 0.5).tolist()
    return [x for x in axes if np.abs((moments * np.exp(2j * np.pi * orders * x)).imag).max() <= SAME_OUTLINE]


def _moments(borders: Sequence[Border]) -> Complex:
    """By (weight, order from 0), per unit length of boundary. The first half of the weights are even in x₂.

    Green's theorem turns the moment of each area into one along its border, of the weight's integral in x₂.
    """
    fillings = list(dict.fromkeys(each for border in borders for each in (border.left, border.right)))
    numbers = {filling: math.sqrt(2 + i) for i, filling in enumerate(fillings)}
    bounds = box_around([border.curve for border in borders])
    orders = np.arange(MOST_REPEATS + 1)
    middle = (bounds.top + bounds.bottom) / 2
    height = max(bounds.top - bounds.bottom, 1.0)
    moments = np.zeros((2 * len(_RATES), len(orders)), dtype=complex)
    for border in borders:
        curve = border.curve
        parts = 1 + int(MOST_REPEATS * length(curve) / 2 + np.abs(curve.rates).max(initial=0) / 4)
        s = ((np.arange(parts)[:, None] + (_NODES + 1) / 2) / parts).ravel()
        z = curve.at(s)
        steps = curve.velocity(s).real * np.tile(_WEIGHTS, parts) / (2 * parts)
        phases = np.outer(_RATES, (z.imag - middle) / height)
        waves = np.exp(-2j * np.pi * np.outer(z.real, orders))
        jump = numbers[border.left] - numbers[border.right]
        weights = np.vstack([np.sin(phases), np.cos(phases)])
        moments += (jump * weights * steps) @ waves
        if border.screen:
            # A screen bounds no area, so the weights themselves are summed along it.
            lengths = length(curve) * np.tile(_WEIGHTS, parts) / (2 * parts)
            moments += (_SCREEN_NUMBERS[border.screen] * np.vstack([np.cos(phases), np.sin(phases)]) * lengths) @ waves
    return moments / (10 * sum(length(border.curve) for border in borders))
