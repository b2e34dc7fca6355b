"""Panels as polynomial curves: z = anchor + c₁τ + c₂τ² + …, with τ = t^power and t from 0 to 1.

A power above 1 crowds the nodes towards a corner at the anchor, and turns a field r^λ into the smoother t^(power · λ).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.bem.panels.legendre import ellipse

# Every panel is one to one on the disc of this radius around τ = ½. The mesh sees to that.
ONE_TO_ONE = 1.0
NEWTON_STEPS = 8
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
            mine, other = np.nonzero(np.abs(centres[batch, None] - centres - shift) < reach[batch, None] + radii)
            found.append(np.stack([batch[mine], other]))
        mine, other = np.concatenate(found, axis=1)
        return mine, other

    def curve(self, tau: Complex) -> tuple[Complex, Complex]:
        """z − anchor and dz/dτ."""
        value = self.coefficients[:, -1:] + 0 * tau
        slope = np.zeros(1, dtype=complex)
        for column in self.coefficients.T[-2::-1]:
            value, slope = value * tau + column[:, None], slope * tau + value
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
            panels = self[rows]
            wanted = offsets[rows, columns, None]
            guess = tau[rows, columns, None]
            for _ in range(NEWTON_STEPS):
                guess = 0.5 + (guess - 0.5) / np.maximum(1, np.abs(guess - 0.5) / (1.1 * ONE_TO_ONE))
                value, slope = panels.curve(guess)
                step = (value - wanted) / slope
                guess = guess - step
            found = np.abs(step[:, 0]) < 1e-10
            rows = rows[found]
            columns = columns[found]
            tau[rows, columns] = guess[found, 0]
            exact[rows, columns] = True
        return tau, exact

    def parameters(self, offsets: Complex) -> Complex:
        """The complex t nearest to [0, 1] at which z − anchor has these values."""
        return principal_root(self.preimages(offsets)[0], self.powers[:, None])

    def nearest(self, points: Complex) -> tuple[Index, Real, Real]:
        """For points on or beside the panels: the nearest panel, its t there, and the distance."""
        offsets = points - self.anchors[:, None]
        tau = self.preimages(offsets)[0].real.clip(0, 1)
        distances = np.abs(self.curve(tau)[0] - offsets)
        every = np.arange(len(points))
        best = distances.argmin(axis=0)
        return best, tau[best, every] ** (1 / self.powers[best]), distances[best, every]

    def clearance(self, offsets: Complex) -> Real:
        """The Bernstein parameter of these points, which tells how fast the panel's series converge."""
        return ellipse(self.parameters(offsets))


def principal_root(tau: Complex, powers: Index | int) -> Complex:
    return np.abs(tau) ** (1 / powers) * np.exp(1j * np.angle(tau) / powers)
