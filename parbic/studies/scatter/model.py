"""A polynomial of the second degree for the mode of any cell, and its error as full solves have measured it.

Its gradient and its curvature are differences over one standard deviation, so they need nothing of a solver but modes.
The points are those of Koshal's design: Box and Draper, Empirical Model-Building and Response Surfaces (1987).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.studies.scatter.probing import Failure, Probe

# The largest miss of a dozen checks covers most cells, and this many times it nearly all.
SAFETY = 3.0
# Where a check finds no mode of its kind, the model is trusted for this share of the way there.
TRUSTED = 0.6
# The miss is taken to shrink with the distance from the drawn cell only down to this distance.
NEAREST = 0.5


def _numbers(probe: Probe) -> Complex:
    return np.concatenate([[probe.frequency, probe.absorption], probe.amplitudes])


@dataclass(frozen=True, eq=False)
class Model:
    """A probe's numbers at the scores z are centre + Σ zᵢ slopes[i] + Σ zᵢ zⱼ bends[i, j].

    Attributes:
        degree: that of the first terms that it lacks.
        misses: its errors at a distance of 1, as `Probe.errors` has them.
        reach: beyond this distance a check found no mode of its kind.
    """

    drawn: Probe
    slopes: Complex
    bends: Complex
    degree: int
    misses: Real
    reach: float = math.inf

    @classmethod
    def through(cls, drawn: Probe, ahead: Sequence[Probe | Failure], behind: Sequence[Probe | Failure]) -> Model | None:
        """From the modes at +σ and −σ of each flaw alone. There is none if one of them is missing."""
        if not all(_is_like(each, drawn) for each in (*ahead, *behind)):
            return None
        plus, minus = (
            np.array([_numbers(each) for each in side if isinstance(each, Probe)]) for side in (ahead, behind)
        )
        bends = np.einsum("ij,in->ijn", np.eye(len(plus)), (plus + minus) / 2 - _numbers(drawn))
        return cls(drawn, (plus - minus) / 2, bends, 3 if len(plus) == 1 else 2, np.full(3, math.inf))

    def with_pairs(self, pairs: Mapping[tuple[int, int], Probe | Failure]) -> Model:
        """With the mixed terms, from the modes at +σ of every two flaws. If one is missing, it stays as it is."""
        bends = self.bends.copy()
        for (first, second), probe in pairs.items():
            if isinstance(probe, Failure) or not _is_like(probe, self.drawn):
                return self
            alone = sum(self.slopes[each] + self.bends[each, each] for each in (first, second))
            bends[first, second] = _numbers(probe) - _numbers(self.drawn) - alone
        return replace(self, bends=bends, degree=3)

    def checked(self, scores: Real, solved: Sequence[Probe | Failure]) -> Model:
        """With the errors that these full solves show. None of them has been used to make it."""
        misses = []
        reach = math.inf
        for row, probe in zip(scores, solved, strict=True):
            if isinstance(probe, Probe) and _is_like(probe, self.drawn):
                misses.append((probe.distances(self._plain(row)) + probe.errors) / self._growth(row))
            else:
                reach = min(reach, TRUSTED * self.distance(row))
        return replace(self, misses=SAFETY * np.max(misses, axis=0) if misses else self.misses, reach=reach)

    def at(self, scores: Real) -> Probe:
        if self.distance(scores) >= self.reach:
            return self._plain(scores).with_errors(np.full(3, math.inf))
        return self._plain(scores).with_errors(np.maximum(self.misses * self._growth(scores), self.drawn.errors))

    def distance(self, scores: Real) -> float:
        """The r.m.s. score, in which each flaw counts by what it does to the frequency and to the amplitudes."""
        effects = np.abs(self.slopes) ** 2 + np.abs(np.einsum("iin->in", self.bends)) ** 2
        shares = [part / part.sum() for part in (effects[:, 0], effects[:, 2:].sum(axis=1)) if part.any()]
        return math.sqrt(np.average(scores**2, weights=np.sum(shares, axis=0) if shares else None))

    def _growth(self, scores: Real) -> float:
        return max(self.distance(scores), NEAREST) ** self.degree

    def _plain(self, scores: Real) -> Probe:
        numbers = _numbers(self.drawn) + scores @ (self.slopes + np.tensordot(scores, self.bends, axes=1))
        return Probe(float(numbers[0].real), float(numbers[1].real), numbers[2:], converged=self.drawn.converged)


def _is_like(probe: Probe | Failure, drawn: Probe) -> bool:
    """Whether it is a mode with the same open channels."""
    return isinstance(probe, Probe) and np.array_equal(probe.amplitudes == 0, drawn.amplitudes == 0)
