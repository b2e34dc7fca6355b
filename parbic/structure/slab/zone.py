"""The first Brillouin zone of a lattice, and the usual path through it. Wavevectors are times the period."""

from __future__ import annotations

import cmath
import math
from typing import Literal, NamedTuple

import numpy as np

from parbic.arrays import Complex, Index
from parbic.geometry.lattice import Lattice, dot

# Lengths and cosines that agree to this give a lattice its name, so that (0.5, 0.866) is hexagonal. The points of its
# path are those of the lattice as it is.
ALIKE = 1e-3
# A wavevector that is this close to the zone's edge lies on it.
ON_EDGE = 1e-10

Kind = Literal["square", "hexagonal", "rectangular", "oblique"]


class Stop(NamedTuple):
    """A named point of the zone."""

    label: str
    wavevector: complex


def kind_of(lattice: Lattice) -> Kind:
    """A centred rectangular lattice counts as oblique."""
    short, long = lattice.reduced
    equal = abs(long / short) < 1 + ALIKE
    cosine = abs(dot(short, long) / abs(short * long))
    if cosine < ALIKE:
        return "square" if equal else "rectangular"
    return "hexagonal" if equal and cosine > 0.5 - ALIKE else "oblique"


def usual_path(lattice: Lattice) -> tuple[Stop, ...]:
    """Γ X M Γ if it is square, Γ M K Γ if hexagonal, Γ X S Y Γ if rectangular, and else Γ X H₁ C H₂ Y Γ.

    X, or the K of a hexagonal lattice, is the one nearest to the x axis. The oblique path follows the zone's edge
    through the middles of three sides.
    """
    kind = kind_of(lattice)
    if kind == "hexagonal":
        around = _neighbours(lattice)
        i = _nearest_to_x(_corners(around))
        stops = [Stop("M", around[(i + 1) % 6] / 2), Stop("K", _corners(around)[i])]
    elif kind == "oblique":
        around = _neighbours(lattice)
        around = np.roll(around, -_nearest_to_x(around))
        points = np.column_stack([around / 2, _corners(around)]).ravel()
        stops = list(map(Stop, ("X", "H₁", "C", "H₂", "Y"), points))
    else:
        around = _anticlockwise(np.r_[_shortest(lattice), -_shortest(lattice)])
        x, y = np.roll(around, -_nearest_to_x(around))[:2] / 2
        stops = [Stop("X", x), Stop("M", x + y)] if kind == "square" else [Stop("X", x), Stop("S", x + y), Stop("Y", y)]
    centre = Stop("Γ", 0j)
    return (centre, *(Stop(label, _tidy(point)) for label, point in stops), centre)


def zone_corners(lattice: Lattice) -> Complex:
    """The four or six corners of the first zone, anticlockwise."""
    corners = _corners(_neighbours(lattice))
    return corners[np.abs(corners - np.roll(corners, 1)) > ON_EDGE]


def folded(lattice: Lattice, wavevector: complex) -> tuple[complex, Index]:
    """Its copy in the first zone, and the order of that copy that has this wavevector. One on the edge stays."""
    orders = lattice.orders_within(float(np.abs(_shortest(lattice)).sum()), wavevector)
    copy = complex(lattice.wavevectors(orders[0], wavevector))
    if abs(wavevector) <= abs(copy) + ON_EDGE:
        return wavevector, np.zeros(2, dtype=int)
    return copy, -orders[0]


def _shortest(lattice: Lattice) -> Complex:
    """The reduced basis of the reciprocal lattice, which is the lattice itself, turned by 90° and scaled."""
    return 1j * math.tau / lattice.area * lattice.reduced


def _neighbours(lattice: Lattice) -> Complex:
    """The six reciprocal vectors whose bisectors bound the zone. In a rectangle, two only touch its corners."""
    first, second = _shortest(lattice)
    three = np.array([first, second, first - second if dot(first, second) > 0 else first + second])
    return _anticlockwise(np.r_[three, -three])


def _corners(around: Complex) -> Complex:
    """Where the bisector of each vector meets that of the next."""
    following = np.roll(around, -1)
    cross = (around.conj() * following).imag
    return 0.5j * (np.abs(following) ** 2 * around - np.abs(around) ** 2 * following) / cross


def _anticlockwise(vectors: Complex) -> Complex:
    return vectors[np.argsort(np.angle(vectors))]


def _nearest_to_x(vectors: Complex) -> int:
    """Of two that are equally near, the upper."""
    return int(np.abs(np.angle(vectors * cmath.exp(-1j * ALIKE))).argmin())


def _tidy(point: complex) -> complex:
    """Without a coordinate that is rounding, so that a point on an axis keeps its mirror."""
    return complex(*(0.0 if abs(each) < 1e-14 * abs(point) else each for each in (point.real, point.imag)))
