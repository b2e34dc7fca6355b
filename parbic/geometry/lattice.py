"""A lattice in the plane, and its reciprocal. Points and wavevectors are complex numbers x + iy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real

# Lengths whose ratio is within this of 1 are equal but for rounding.
TIE = 1e-12


def dot(first: Complex | complex, second: Complex | complex) -> Real:
    """The scalar product of two vectors of the plane."""
    return (np.conj(first) * second).real


@dataclass(frozen=True)
class Lattice:
    """In periods: its first vector is 1. The order (m, n) has the phases 2πm and 2πn along the two vectors."""

    second: complex

    @property
    def area(self) -> float:
        return abs(self.second.imag)

    @property
    def vectors(self) -> Complex:
        return np.array([1, self.second], dtype=complex)

    @property
    def reciprocal(self) -> Complex:
        return math.tau * np.array([-1j * self.second, 1j]) / self.second.imag

    def coordinates(self, points: Complex | complex) -> Real:
        """How many of each vector make up each point, along a last axis."""
        return dot(np.asarray(points)[..., None], self.reciprocal) / math.tau

    def nearest_shift(self, points: Complex | complex) -> Complex:
        """For points that are lattice vectors but for rounding, those vectors."""
        return np.rint(self.coordinates(points)) @ self.vectors

    @property
    def reduced(self) -> Complex:
        """The two shortest vectors that span it, the shorter first, by Lagrange's reduction. Ties keep `vectors`."""
        short = 1 + 0j
        long = self.second
        while True:
            along = (long / short).real
            long -= round(along) * short if abs(along) > 0.5 + TIE else 0
            if abs(long) >= abs(short) * (1 - TIE):
                return np.array([short, long])
            short, long = long, short

    def reduced_coordinates(self, points: Complex | complex) -> Real:
        """How many of each of the `reduced` vectors make up each point, along a last axis."""
        short, long = self.reduced
        return dot(np.asarray(points)[..., None], np.array([-1j * long, 1j * short])) / (short.conjugate() * long).imag

    def step_across(self, run: complex) -> complex:
        """A lattice vector that spans one cell with `run`, on its left. `run` is no multiple of a shorter one."""
        m, n = np.rint(self.coordinates(run)).astype(int).tolist()
        # Bézout's identity, m q − n p = 1.
        q = pow(m, -1, abs(n)) if n else m
        p = (m * q - 1) // n if n else 0
        return complex(math.copysign(1, self.second.imag) * (p + q * self.second))

    def copies_near(self, points: Complex, centre: complex, radius: float) -> tuple[Index, Complex]:
        """The copies of points that lie in a disc: the number of each one's point, and the vector that moves it."""
        basis = self.reduced
        homes = np.rint(self.reduced_coordinates(centre - points)) @ basis
        steps = self.shifts_within(radius + np.abs(basis).sum() / 2)
        found = [np.flatnonzero(np.abs(points + homes + (step - centre)) <= radius) for step in steps]
        which = np.concatenate(found)
        return which, self.nearest_shift(homes[which] + np.repeat(steps, list(map(len, found))))

    def shifts_within(self, radius: float, around: complex = 0j) -> Complex:
        """The lattice vectors up to a distance from a point, the nearest first."""
        return _within(self.vectors, self.reciprocal, around, radius) @ self.vectors

    def orders_within(self, radius: float, wavevector: complex) -> Index:
        """The orders whose wavevectors are up to this long, by (order, 2), the shortest first."""
        return _within(self.reciprocal, self.vectors, -wavevector, radius)

    def wavevectors(self, orders: Index, wavevector: complex) -> Complex:
        """That of each order, where order (0, 0) has `wavevector`."""
        return wavevector + orders @ self.reciprocal


def _within(basis: Complex, dual: Complex, centre: complex, radius: float) -> Index:
    """The whole multiples of a basis that lie in a disc."""
    middles = dot(centre, dual) / math.tau
    spans = radius * np.abs(dual) / math.tau
    ranges = [np.arange(math.floor(low), math.ceil(high) + 1) for low, high in np.c_[middles - spans, middles + spans]]
    pairs = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, 2)
    distances = np.abs(pairs @ basis - centre)
    nearest_first = np.argsort(distances, kind="stable")
    return pairs[nearest_first[distances[nearest_first] <= radius]]
