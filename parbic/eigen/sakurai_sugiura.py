"""Block Sakurai–Sugiura for candidates, a count to check them, and Newton's method or a small circle to refine them.

The method is that of Asakura, Sakurai, Tadano, Ikegami and Kimura, "A numerical method for nonlinear eigenvalue
problems using contour integrals", JSIAM Letters 1 (2009) 52–55.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.contour import RANK_CUT, Contour
from parbic.eigen.covering import CLUSTER, MARGIN, clusters, subdivide
from parbic.eigen.linearised import refine_together
from parbic.eigen.newton import UNSETTLED, newton, remaining_error
from parbic.eigen.problem import REACH, Found, MatrixFunction, Root, Wanted
from parbic.parallel.team import Team

POINTS = 24
# Candidates up to this radius are accurate enough to be divided out of the determinant. Those beyond it hardly
# disturb the count.
DIVIDE_WITHIN = 1.25
# Singular values of the moments below one of these shares of |F⁻¹| are noise. The first is that of rounding alone.
# The others serve where F is made from ill-conditioned parts, as at a cusp.
NOISE_LEVELS = (RANK_CUT, 1e-9, 1e-7, 1e-5)
# The small circle around a cluster has this many points, and trusts the roots within this share of its radius.
CLUSTER_POINTS = 32
CLUSTER_INSIDE = 0.9
# The two halves of its rule must agree on a root to this share of the radius.
CLUSTER_AGREEMENT = 0.01


@dataclass(frozen=True)
class SakuraiSugiura:
    """With a `last_step`, refinement saves solves: it ends with a step that short, and takes a cluster as one."""

    last_step: float | None = None

    collective = True

    def search(self, function: MatrixFunction, wanted: Wanted, team: Team, most_solves: float = math.inf) -> Found:
        def attempt(function: MatrixFunction, center: complex, radius: float) -> Found:
            contour = Contour.around(function, center, radius, POINTS, team)
            found = team.on_root(partial(self._roots, function, contour, wanted))
            if found.complete:
                return found
            return team.on_root(partial(self._roots, function, contour.doubled(function, team), wanted))

        return subdivide(attempt, function, wanted, team, most_solves)

    def _roots(self, function: MatrixFunction, contour: Contour, wanted: Wanted) -> Found:
        if contour.accounts_for(np.empty(0)):
            return Found((), complete=True)
        candidates = _candidates(contour)
        inside = np.abs(candidates - contour.center) < (1 + MARGIN) * contour.radius
        chosen = np.flatnonzero(inside & wanted(candidates, MARGIN * contour.radius))
        roots = self.refine(function, list(candidates[chosen]))
        # A candidate that is no eigenvalue either fails or moves far. The count then judges the list without it.
        kept = {
            i: root
            for i, root in zip(chosen, roots, strict=True)
            if root and abs(root.value - candidates[i]) < CLUSTER / 2
        }
        values = np.append(np.delete(candidates, chosen), [root.value for root in kept.values()])
        return Found(tuple(kept.values()), contour.accounts_for(values))

    def refine(self, function: MatrixFunction, guesses: Sequence[complex]) -> list[Root | None]:
        values = np.array(guesses, dtype=complex)
        roots: list[Root | None] = [None] * len(values)
        for members in clusters(values):
            start = values[members]
            if self.last_step and (together := refine_together(function, start, self.last_step)):
                for i, found in zip(members, together, strict=True):
                    roots[i] = found
            elif len(members) == 1:
                start[0], roots[members[0]] = newton(function, complex(start[0]))
            if roots[members[0]] is None:
                for i, root in zip(members, _encircle(function, start), strict=True):
                    roots[i] = root
        return roots


def _candidates(contour: Contour) -> Complex:
    """The pencil's eigenvalues at the lowest level of noise at which they pass the count, or else at the lowest.

    Noise that is taken for signal makes false candidates beside the circle, which would spoil every count.
    """
    tried = []
    for noise_level in NOISE_LEVELS:
        values = contour.eigenvalues(rank_cut=noise_level)
        values = values[np.abs(values - contour.center) < DIVIDE_WITHIN * contour.radius]
        if contour.accounts_for(values):
            return values
        tried.append(values)
    return tried[0]


def _encircle(function: MatrixFunction, guesses: Complex) -> list[Root | None]:
    """The eigenvalues nearest the guesses, from a circle so small that the quadrature is exact to rounding.

    This is as accurate as a multiple root allows. Two interleaved halves of the rule show how accurate that is.
    """
    center = complex(guesses.mean())
    radius = 2 * CLUSTER + 2 * float(np.abs(guesses - center).max())
    roots: list[Root | None] = [None] * len(guesses)
    if abs(center) + 2 * radius > REACH:
        return roots
    contour = Contour.around(function, center, radius, CLUSTER_POINTS, Team.alone())
    values = contour.eigenvalues()
    values = values[np.abs(values - center) < CLUSTER_INSIDE * radius]
    halves = [contour.eigenvalues(slice(first, None, 2)) for first in (0, 1)]
    distances = np.abs(guesses[:, None] - values)
    for _ in range(min(distances.shape)):
        i, j = np.unravel_index(np.argmin(distances), distances.shape)
        distances[i] = np.inf
        distances[:, j] = np.inf
        noise = max(float(np.abs(half - values[j]).min(initial=np.inf)) for half in halves)
        if noise >= CLUSTER_AGREEMENT * radius:
            continue
        # A circle that holds more roots than its moments can tell apart gives values between them.
        error = remaining_error(function, complex(values[j]))
        if error < UNSETTLED:
            roots[i] = Root(complex(values[j]), 2 * noise + error)
    return roots
