"""Block Sakurai–Sugiura for candidates, a count to check them, and Newton's method or a small circle to refine them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.contour import Contour
from parbic.eigen.covering import CLUSTER, MARGIN, clusters, subdivide
from parbic.eigen.newton import newton, rounding_noise
from parbic.eigen.problem import REACH, Found, MatrixFunction, Root, Wanted
from parbic.parallel.team import Team

POINTS = 24
# Candidates up to this radius are accurate enough to be divided out of the determinant. Those beyond it hardly
# disturb the count.
DIVIDE_WITHIN = 1.25


class SakuraiSugiura:
    collective = True

    def search(self, function: MatrixFunction, wanted: Wanted, team: Team) -> Found:
        def attempt(center: complex, radius: float) -> Found:
            contour = Contour.around(function, center, radius, POINTS, team)
            found = team.on_root(partial(self._roots, function, contour, wanted))
            if found.complete:
                return found
            return team.on_root(partial(self._roots, function, contour.doubled(function, team), wanted))

        return subdivide(attempt, wanted)

    def _roots(self, function: MatrixFunction, contour: Contour, wanted: Wanted) -> Found:
        if contour.accounts_for(np.empty(0)):
            return Found((), complete=True)
        candidates = contour.eigenvalues()
        candidates = candidates[np.abs(candidates - contour.center) < DIVIDE_WITHIN * contour.radius]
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
            if len(members) == 1:
                start[0], roots[members[0]] = newton(function, complex(start[0]))
            if roots[members[0]] is None:
                for i, root in zip(members, _encircle(function, start), strict=True):
                    roots[i] = root
        return roots


def _encircle(function: MatrixFunction, guesses: Complex) -> list[Root | None]:
    """The eigenvalues nearest the guesses, from a circle so small that the quadrature is exact to rounding.

    This is as accurate as a multiple root allows. Two interleaved halves of the rule show how accurate that is.
    """
    center = complex(guesses.mean())
    radius = 2 * CLUSTER + 2 * float(np.abs(guesses - center).max())
    roots: list[Root | None] = [None] * len(guesses)
    if abs(center) + 2 * radius > REACH:
        return roots
    contour = Contour.around(function, center, radius, 32, Team.alone())
    values = contour.eigenvalues()
    values = values[np.abs(values - center) < 0.9 * radius]
    halves = [contour.eigenvalues(slice(first, None, 2)) for first in (0, 1)]
    distances = np.abs(guesses[:, None] - values)
    for _ in range(min(distances.shape)):
        i, j = np.unravel_index(np.argmin(distances), distances.shape)
        distances[i], distances[:, j] = np.inf, np.inf
        noise = max(float(np.abs(half - values[j]).min(initial=np.inf)) for half in halves)
        if noise < 0.01 * radius:
            roots[i] = Root(complex(values[j]), 2 * noise + rounding_noise(function, complex(values[j])))
    return roots
