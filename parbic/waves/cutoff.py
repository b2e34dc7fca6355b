"""The wavenumber κ in the plane, for a field that varies as exp(iCx₃): κ² = n²k² − C². It is 0 at the cutoff."""

from __future__ import annotations

import cmath
import math

import numpy as np

from parbic.arrays import Complex

# Stands in for κ/C at an exact cutoff. Its square is far below rounding.
TINY_SHARE = 1e-12
# A chart that may hold the cutoff keeps |κ²| below about this, which is well below any resonance of a region.
LARGEST_SQUARE = 4.5
# Any other chart reaches at most this share of the way to the cutoff.
SHARE_OF_WAY = 0.95


def transverse(inner: complex, lateral: complex) -> complex:
    """κ for the wavenumber nk = `inner`, on the branch that decays in a passive medium."""
    root = cmath.sqrt((inner - lateral) * (inner + lateral))
    if abs(root) <= TINY_SHARE * abs(lateral):
        return complex(TINY_SHARE * abs(lateral))
    return -root if root.imag < -abs(root.real) else root


def rightwards(lateral: complex) -> complex:
    """The one of ±C whose real part is positive. C is complex only on the way to a pole at a fixed angle."""
    return -lateral if lateral.real < 0 else lateral


def in_plane(along: Complex, lateral: complex) -> Complex:
    """The length of the wavevector (β_m, C), with the sign of Re β_m."""
    if not lateral:
        return along
    length = np.sqrt(along * along + lateral * lateral + 0j)
    return np.where(np.real(along) < 0, -length, length)


def is_near_cutoff(inner: complex, lateral: complex) -> bool:
    """Whether a chart at whose centre nk = `inner` may hold the cutoff."""
    return SHARE_OF_WAY * abs(inner - rightwards(lateral)) < _least_reach(lateral)


def reach_around(inner: complex, lateral: complex) -> float:
    """How far nk may move within a chart at whose centre it is `inner`."""
    return max(_least_reach(lateral), SHARE_OF_WAY * abs(inner - rightwards(lateral)))


def _least_reach(lateral: complex) -> float:
    """A move of twice this from the cutoff changes κ² by at most LARGEST_SQUARE, and nk by at most C."""
    size = abs(lateral)
    return min(math.sqrt(size * size + LARGEST_SQUARE) - size, size) / 2
