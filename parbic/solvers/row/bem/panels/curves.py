"""Panels as polynomial curves: z = anchor + c₁τ + c₂τ² + …, with τ = t^power and t from 0 to 1.

A power above 1 crowds the nodes towards a corner at the anchor, and turns a field r^λ into the smoother t^(power · λ).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.solvers.row.bem.panels.legendre import ellipse

# Every panel is one to one on the disc of this radius around τ = ½. The mesh sees to that.
ONE_TO_ONE = 1.0
NEWTON_STEPS = 8
# A Newton step below this has found its point.
SETTLED = 1e-10
# Pairs of panels taken at once.
BATCH = 200_000


@dataclass(frozen=True, eq=False)
class Panels:
    """Methods take arrays by (panel, point)."""

    anchors: Complex
    coefficients: Complex
    powers: Index

    def __len__(self) -> int:
        return len(self.anchors)

    def __getitem__(self, chosen: Index | Mask | slice) -> Panels:
        return Panels(self.anchors[chosen], self.coefficients[chosen], self.powers[chosen])

    @property
    def curved(self) -> Mask:
        return np.asarray(self.coefficients[:, 1:].any(axis=1))

    @property
    def chords(self) -> Complex:
        return self.coefficients.sum(axis=1)

    @property
    def discs(self) -> tuple[Complex, Real]:
        """The centre and the radius of a disc around each. No panel bends so far that it leaves its chord's."""
        return self.anchors + self.chords / 2, np.abs(self.chords) / 2

    def reaching(self, reach: Real, shift: float = 0.0) -> tuple[Index, Index]:
        """The pairs in which some of the second panel, shifted, may lie within `reach` of the first's middle."""
        centres, radii = self.discs
        found = []
        for batch in np.array_split(np.arange(len(self)), 1 + len(self) ** 2 // BATCH):
            distances = np.abs(centres[batch, None] - centres - shift)
            mine, other = np.nonzero(distances < reach[batch, None] + radii)
            found.append(np.stack([batch[mine], other]))
        mine, other = np.concatenate(found, axis=1)
        return mine, other

    def curve(self, tau: Complex) -> tuple[Complex, Complex]:
        """z − anchor and dz/dτ."""
        value = self.coefficients[:, -1:] + 0 * tau
        slope = np.zeros(1, dtype=complex)
        for column in self.coefficients.T[-2::-1]:
            slope = slope * tau + value
            value = value * tau + column[:, None]
        return value * tau, slope * tau + value

    def at(self, t: Real) -> tuple[Complex, Complex]:
        """z − anchor and dz/dt. The anchor is left out so that points beside a corner keep their digits."""
        powers = self.powers[:, None]
        lower = t ** (powers - 1)
        offsets, slopes = self.curve(lower * t)
        return offsets, slopes * (powers * lower)

    def preimages(self, offsets: Complex) -> tuple[Complex, Mask]:
        """The complex τ at which z − anchor has these values, and where that is exact and not just the chord's τ."""
        tau = offsets / self.chords[:, None]
        curved = self.curved
        exact = np.repeat(~curved[:, None], tau.shape[1], axis=1)
        rows, columns = np.nonzero(~exact & (np.abs(tau - 0.5) < 2 * ONE_TO_ONE))
        if len(rows):
            roots, found = self[rows]._newton(offsets[rows, columns, None], tau[rows, columns, None])
            rows = rows[found]
            columns = columns[found]
            tau[rows, columns] = roots[found]
            exact[rows, columns] = True
        return tau, exact

    def _newton(self, offsets: Complex, guess: Complex) -> tuple[Complex, Mask]:
        """The preimage of one point for each panel, and whether it was found."""
        for _ in range(NEWTON_STEPS):
            overshoot = np.abs(guess - 0.5) / (1.1 * ONE_TO_ONE)
            guess = 0.5 + (guess - 0.5) / np.maximum(1, overshoot)
            value, slope = self.curve(guess)
            step = (value - offsets) / slope
            guess = guess - step
        return guess[:, 0], np.abs(step[:, 0]) < SETTLED

    def parameters(self, offsets: Complex) -> Complex:
        """The complex t nearest to [0, 1] at which z − anchor has these values."""
        tau, _ = self.preimages(offsets)
        return principal_root(tau, self.powers[:, None])

    def feet(self, offsets: Complex) -> Real:
        """The τ on each panel that lies beside each of these values of z − anchor."""
        tau, _ = self.preimages(offsets)
        return tau.real.clip(0, 1)

    def nearest(self, points: Complex) -> tuple[Index, Real, Real]:
        """For points on or beside the panels: the nearest panel, its t there, and the distance."""
        offsets = points - self.anchors[:, None]
        tau = self.feet(offsets)
        feet, _ = self.curve(tau)
        distances = np.abs(feet - offsets)
        every = np.arange(len(points))
        best = distances.argmin(axis=0)
        return best, tau[best, every] ** (1 / self.powers[best]), distances[best, every]

    def clearance(self, offsets: Complex) -> Real:
        """The Bernstein parameter of these points, which tells how fast the panel's series converge."""
        return ellipse(self.parameters(offsets))


def principal_root(tau: Complex, powers: Index | int) -> Complex:
    return np.abs(tau) ** (1 / powers) * np.exp(1j * np.angle(tau) / powers)
