"""Closed curves as the solvers see them: anticlockwise, with a parameter t of period 2π.

Source of the grading at corners: R. Kress, Numer. Math. 58, 145 (1990).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.fourier import fourier_sum

# Nodes crowd towards a joint like (parameter distance)^GRADING, since the flux is singular at a corner.
GRADING = 6
# The longest piece of a curve gets this many times the nodes of the shortest.
LARGEST_SHARE = 3


@dataclass(frozen=True)
class Trace:
    """z(t), z′(t) and z″(t). The point is anchor + offset, so that nodes beside a corner keep their distance."""

    anchor: Complex
    offset: Complex
    velocity: Complex
    acceleration: Complex

    @property
    def points(self) -> Complex:
        return self.anchor + self.offset


class ClosedCurve(Protocol):
    @property
    def smooth(self) -> bool:
        """Whether the curve is analytic, so that the boundary method converges exponentially."""

    @property
    def quantum(self) -> int:
        """Node counts must be multiples of this, which keeps nodes off corners and mirror lines."""

    @property
    def outline_count(self) -> int:
        """A number of equally spaced parameters that shows every feature. They include the corners."""

    def trace(self, t: Real) -> Trace: ...

    def moved(self, factor: complex, shift: complex) -> ClosedCurve:
        """The curve factor · z + shift."""


def parameters(count: int) -> Real:
    """The parameters of `count` nodes. They sit half a step off t = 0."""
    return (np.arange(count) + 0.5) * (2 * np.pi / count)


def outline(curve: ClosedCurve, refinement: int = 1) -> Complex:
    """A polygon inscribed in the curve, without a repeated first point."""
    count = curve.outline_count * refinement
    return curve.trace(np.arange(count) * (2 * np.pi / count)).points


@dataclass(frozen=True, eq=False)
class FourierCurve:
    """z(t) = Σ c_j exp(ijt)."""

    orders: Index
    coefficients: Complex

    @classmethod
    def circle(cls, radius: float, center: complex = 0) -> FourierCurve:
        return cls(np.array([0, 1]), np.array([center, radius], dtype=complex))

    @property
    def smooth(self) -> bool:
        return True

    @property
    def quantum(self) -> int:
        return 4

    @property
    def bandwidth(self) -> int:
        return int(np.abs(self.orders).max())

    @property
    def outline_count(self) -> int:
        return max(256, 8 * self.bandwidth)

    @property
    def center(self) -> complex:
        return complex(self.coefficients[self.orders == 0].sum())

    @property
    def signed_area(self) -> float:
        return float(np.pi * np.sum(self.orders * np.abs(self.coefficients) ** 2))

    @property
    def circle_radius(self) -> float | None:
        """The radius if the curve is a circle run at constant speed."""
        if np.any(self.coefficients[(self.orders != 0) & (self.orders != 1)]):
            return None
        return float(abs(self.coefficients[self.orders == 1].sum()))

    def anticlockwise(self) -> FourierCurve:
        return self if self.signed_area >= 0 else FourierCurve(-self.orders, self.coefficients)

    def trace(self, t: Real) -> Trace:
        varying = self.orders != 0
        orders = self.orders[varying]
        terms = self.coefficients[varying]
        derivatives = np.stack([terms, 1j * orders * terms, -(orders**2) * terms], axis=1)
        values = fourier_sum(orders, derivatives, t)
        return Trace(np.full(np.shape(t), self.center), values[..., 0], values[..., 1], values[..., 2])

    def moved(self, factor: complex, shift: complex) -> FourierCurve:
        varying = self.orders != 0
        return FourierCurve(
            np.append(0, self.orders[varying]),
            np.append(factor * self.center + shift, factor * self.coefficients[varying]),
        )


@dataclass(frozen=True, eq=False)
class PiecewiseCurve:
    """Straight lines and circular arcs, with the parameter graded towards every joint.

    Piece i runs from joints[i] to the next joint, and its tangent turns anticlockwise by turns[i] on the way.
    """

    joints: Complex
    turns: Real

    @property
    def smooth(self) -> bool:
        return False

    @property
    def quantum(self) -> int:
        return 2 * int(self._shares.sum())

    @property
    def outline_count(self) -> int:
        return self.quantum * (32 if np.any(self.turns) else 4)

    @cached_property
    def _headings(self) -> Complex:
        """The tangent at the start of each piece, with the piece's length as its modulus."""
        chords = np.roll(self.joints, -1) - self.joints
        return chords * np.exp(-0.5j * self.turns) / np.sinc(self.turns / (2 * np.pi))

    @cached_property
    def _shares(self) -> Index:
        # The square root: a short piece needs nearly as many nodes for its two ends as a long one.
        roots = np.sqrt(np.abs(self._headings))
        return np.clip(np.rint(roots / roots.min() + 1e-6), 1, LARGEST_SHARE).astype(int)

    @cached_property
    def grading(self) -> int:
        return GRADING

    @property
    def has_corner(self) -> bool:
        arriving = self._headings * np.exp(1j * self.turns)
        kinks = np.angle(np.roll(self._headings, -1) / arriving)
        return bool(np.abs(kinks).max() > 1e-9)

    def trace(self, t: Real) -> Trace:
        edges = np.append(0, np.cumsum(self._shares)) * (2 * np.pi / self._shares.sum())
        t = np.mod(t, 2 * np.pi)
        piece = np.minimum(np.searchsorted(edges, t, side="right") - 1, len(self.joints) - 1)
        span = np.diff(edges)[piece]
        # Each half of a piece is measured from its own end.
        backwards = t - edges[piece] > span / 2
        sign = np.where(backwards, -1, 1)
        nearer_joint = piece + backwards
        fraction, rate, growth = _graded(np.abs(t - edges[nearer_joint]) / span, self.grading)
        turn = self.turns[piece]
        heading = self._headings[piece] * np.exp(1j * turn * backwards)
        angle = sign * turn * fraction
        tangent = heading * np.exp(1j * angle)
        return Trace(
            anchor=self.joints[nearer_joint % len(self.joints)],
            offset=sign * fraction * heading * np.exp(0.5j * angle) * np.sinc(angle / (2 * np.pi)),
            velocity=tangent * rate / span,
            acceleration=tangent * (sign * growth + 1j * turn * rate**2) / span**2,
        )

    def moved(self, factor: complex, shift: complex) -> PiecewiseCurve:
        return replace(self, joints=factor * self.joints + shift)


def _graded(s: Real, order: int) -> tuple[Real, Real, Real]:
    """Kress's substitution w(s) = vᵖ/(vᵖ + (1 − v)ᵖ) and two derivatives. The cubic v(s) makes w′(½) = 2."""
    a = 2 / order
    b = 1 - 2 / order
    v = s * (a + b * (3 - 6 * s + 4 * s**2))
    v1 = a + 3 * b * (1 - 2 * s) ** 2
    v2 = -12 * b * (1 - 2 * s)
    total = v**order + (1 - v) ** order
    total1 = order * (v ** (order - 1) - (1 - v) ** (order - 1))
    product = v * (1 - v)
    w1 = order * product ** (order - 1) / total**2
    w2 = order * (order - 1) * product ** (order - 2) * (1 - 2 * v) / total**2 - 2 * w1 * total1 / total
    return v**order / total, w1 * v1, w2 * v1**2 + w1 * v2
