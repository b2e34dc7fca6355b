"""Eigenvalues to a tolerance: locate them, follow them through refinement, and keep one of each ±β pair."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from parbic.arrays import Real
from parbic.eigen.covering import union
from parbic.errors import ConvergenceError, InputError
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Discretisation
from parbic.problem.open_problem import OpenProblem
from parbic.problem.refinement import Refined, settle
from parbic.roots.charts import Box, Chart
from parbic.roots.eigenproblem import GUESS_BOX, ChartRoot, Eigenproblem
from parbic.roots.poles import partition
from parbic.waves.point import Point

# If refinement moves an eigenvalue this far in its chart, the search was too coarse to be trusted, and is repeated.
LARGEST_SHIFT = 0.01
# A root whose γ is this small beside 1 + kL, or within its own change under refinement, is the light line itself.
LIGHT_LINE = 1e-15
# Within its error, up to this, a β is taken to be real or at the zone's edge when one of ±β is chosen.
WIDEST_SLACK = 0.2
# An error is an estimate, so a difference counts as real only beyond this many times it.
UNRESOLVED = 4.0
# Roots further apart than this are different, whatever their errors.
WIDEST_MERGE = 0.05
# Eigenvalues this close may share one null space, to rounding, and are then told apart by their index.
TOGETHER = 1e-7
# Two charts give one root alike to this, by rounding alone. For a long wave it shrinks with kL.
CHART_NOISE = 1e-13


@dataclass(frozen=True)
class Estimate:
    """An eigenvalue on one discretisation. `index` tells apart the modes of a repeated one."""

    problem: Eigenproblem
    bloch: Point
    index: int = 0

    def derivatives(self) -> Derivatives:
        """The mode with its adjoint."""
        found = self.problem.branches(self.bloch)
        return found[self.index % len(found)]


@dataclass(frozen=True)
class Eigenvalue:
    """An eigenvalue after refinement, at the one of ±β that is reported. A slab's wavevector stays as it was given.

    `error` is that of β or of kL, whichever was the unknown. It comes from comparing `best` with `check`.
    """

    best: Estimate
    check: Estimate
    error: float
    converged: bool

    @property
    def beta(self) -> complex:
        beta = complex(self.best.bloch.beta[0])
        return beta if self.best.problem.on_lattice else complex(min(beta.real, math.pi), beta.imag)

    @property
    def resolution(self) -> float:
        """The least decay that is told from none."""
        return min(UNRESOLVED * self.error, max(self.error, WIDEST_SLACK))

    @property
    def k(self) -> complex:
        return self.best.bloch.k

    def mirrored(self) -> Eigenvalue:
        """The other one of ±β. It has the same eigenvalue by reciprocity, and a field of its own."""
        best, check = (replace(each, bloch=each.bloch.mirrored()) for each in (self.best, self.check))
        return replace(self, best=best, check=check)


@dataclass(frozen=True)
class Eigenvalues:
    """What a search found, whether its count was confirmed, and the finest problem that it solved.

    `note` says why a search from a guess is not complete.
    """

    items: list[Eigenvalue]
    complete: bool
    problem: Eigenproblem
    note: str = ""


@dataclass(frozen=True)
class _Level:
    """The roots on one of the discretisations that refinement passes through."""

    problem: Eigenproblem
    roots: list[ChartRoot]
    lost: Real  # infinite where a root could not be followed, and is the coarser level's

    def followed_to(self, problem: Eigenproblem) -> _Level:
        followed = problem.follow(self.roots)
        roots = [new or old for new, old in zip(followed, self.roots, strict=True)]
        return _Level(problem, roots, np.array([0 if new else np.inf for new in followed]))

    def distance(self, other: _Level) -> Real:
        moves = [abs(mine.value - theirs.value) for mine, theirs in zip(self.roots, other.roots, strict=True)]
        return np.array(moves) + self.lost + other.lost

    def noise(self) -> Real:
        return np.array([root.noise for root in self.roots])


def strip(k: complex, max_imag: float) -> Box:
    """One zone of the upper half-plane, centred between two branch points so that they stay clear of its edges."""
    center = math.pi * (round(k.real / math.pi) % 2)
    return Box(complex(center - math.pi, 0), complex(center + math.pi, max_imag))


def all_in(
    start: Eigenproblem, region: Box, keep: Callable[[Eigenvalue], bool], scout: Eigenproblem | None = None
) -> Eigenvalues:
    """Every eigenvalue that `keep` accepts, which must lie in the region. A coarser `scout` may do the search."""
    roots, complete = (scout or start).search(region)
    items, level = _settled(start, roots, follow_first=scout is not None)
    moved = [abs(new.root.value - old.root.value) for new, old in zip(level.roots, roots, strict=True)]
    largest_move = np.max(np.array(moved) + level.lost, initial=0)
    refined_since = scout is not None or not start.discretisation.nodes_fixed
    if refined_since and largest_move > LARGEST_SHIFT:
        roots, complete = level.problem.search(region)
        items, level = _settled(level.problem, roots)
    return Eigenvalues([item for item in items if keep(item)], complete, level.problem)


def every_beta(start: Eigenproblem, max_imag: float) -> Eigenvalues:
    """The eigenvalues with Im β ≤ max_imag, the least damped first."""
    k = start.plane.fixed
    region = strip(k, max_imag)
    found = all_in(start, region, lambda item: item.beta.imag <= max_imag, start.scout(k, region))
    found.items.sort(key=lambda item: (item.beta.imag if item.beta.imag > item.resolution else 0, item.beta.real))
    return found


def every_k(
    posed: OpenProblem,
    problem: Callable[[complex], Eigenproblem],
    region: Box,
    top: complex,
    keep: Callable[[Eigenvalue], bool],
) -> tuple[Eigenvalues, str]:
    """The eigenvalues in a region of k, by rising frequency, and a sentence on any part that was left out.

    `problem` makes the first discretisation for a k. With constant materials, that for `top` serves throughout.
    """
    parts = partition(posed.media, region, top)
    note = parts.note(posed.omega(1))
    complete = not parts.omitted
    lists = []
    last = None
    for box, k in parts.boxes.items():
        start = problem(k)
        last = all_in(start, box, keep, start.scout(k, box))
        lists.append([item for item in last.items if len(parts.boxes) == 1 or _is_within(item, box, region)])
        complete &= last.complete
    if last is None:
        raise InputError(note)
    items = sorted(union(lists, _same), key=lambda item: item.k.real)
    return Eigenvalues(items, complete, last.problem), note


def _is_within(item: Eigenvalue, box: Box, region: Box) -> bool:
    """Whether it belongs to this box of the region. One just outside the region belongs to the nearest."""
    real = np.clip(item.k.real, region.low.real, region.high.real)
    imag = np.clip(item.k.imag, region.low.imag, region.high.imag)
    k = complex(real, imag)
    return bool(box.distance(np.array(k)) <= min(item.error, WIDEST_MERGE) + CHART_NOISE)


def one_near(start: Eigenproblem, guess: complex) -> Eigenvalues:
    """The eigenvalue nearest the guess, refined to the tolerance."""
    nearest = start.search_near(guess)
    items, level = _settled(start, [nearest.root] if nearest.root else [])
    name = "β" if start.plane.variable == "beta" else "kL"
    if items:
        note = nearest.doubt and f"A mode nearer to the guess {name} = {guess:.6g} may be missing. {nearest.doubt}"
        return Eigenvalues(items, not note, level.problem, note)
    if nearest.root:
        cause = f"The nearest root, at {nearest.root.value:.6g}, proved to be no mode when it was refined."
    else:
        cause = nearest.doubt or f"There is none within {GUESS_BOX:g} of it."
    raise ConvergenceError(
        f"No mode was found near the guess {name} = {guess:.6g}. {cause} "
        "List the modes without a guess, and start from one of them."
    )


def derivatives_near(problem: Eigenproblem, guess: complex, *, search: bool = True) -> list[Derivatives]:
    """The mode nearest the guess, with its adjoint, on this one discretisation.

    The list is empty if no mode is found, and has several where bands cross. Without `search`, the mode is the one
    that iteration reaches from the guess, which is quicker but need not be the nearest.
    """
    located = problem.nearest(guess) if search else problem.refine(guess)
    return problem.branches(located.bloch) if located else []


def _settled(
    start: Eigenproblem, roots: list[ChartRoot], *, follow_first: bool = False
) -> tuple[list[Eigenvalue], _Level]:
    first = _Level(start, roots, np.zeros(len(roots)))
    if not roots:
        return [], first

    levels = count()

    def compute(discretisation: Discretisation, previous: _Level | None) -> _Level:
        start.report("Refining", next(levels))
        if previous is not None:
            return previous.followed_to(replace(start, discretisation=discretisation))
        return first.followed_to(start) if follow_first else first

    result = settle(start.discretisation, compute, _Level.distance, _Level.noise)
    return _numbered(union(_lists_of_modes(result), _same)), result.value


def _lists_of_modes(result: Refined[_Level, Discretisation]) -> list[list[Eigenvalue]]:
    """The roots that are modes, each turned into the one of ±β that is reported.

    Roots in one list are different modes, so a root and its mirror image go to different lists.
    """
    finest = result.value
    coarser = result.other
    in_beta = finest.problem.plane.variable == "beta"
    errors = _shared_errors(finest.roots, result.error) if in_beta else result.error
    lists: dict[tuple[Chart, bool], list[Eigenvalue]] = {}
    roots_at_edge = 0
    for best, check, error, converged in zip(
        finest.roots, coarser.roots, errors.tolist(), result.converged.tolist(), strict=True
    ):
        if not best.physical or _on_light_line(best, check) or not finest.problem.genuine(best, error):
            continue
        if finest.problem.on_lattice:
            pair = Estimate(finest.problem, best.bloch), Estimate(coarser.problem, check.bloch)
            lists.setdefault((best.chart, False), []).append(Eigenvalue(*pair, error, converged))
            continue
        beta = complex(best.bloch.beta[0])
        slack = min(error, WIDEST_SLACK) if in_beta else 0.0
        mirror, zones = reported(beta, slack)
        if slack and abs(np.sin(beta)) <= UNRESOLVED * slack:
            # At β = 0 or π a mode is its own mirror image, and a double root.
            is_image = bool(roots_at_edge % 2)
            roots_at_edge += 1
        elif abs(math.sin(beta.real)) <= UNRESOLVED * slack:
            is_image = mirror
        else:
            is_image = math.sin(beta.real) < 0
        item = Eigenvalue(
            Estimate(finest.problem, _turned(best.bloch, mirror, zones)),
            Estimate(coarser.problem, _turned(check.bloch, mirror, zones)),
            error,
            converged,
        )
        lists.setdefault((best.chart, is_image), []).append(item)
    return list(lists.values())


def _turned(bloch: Point, mirror: bool, zones: int) -> Point:
    return (bloch.mirrored() if mirror else bloch).shifted(zones)


def _shared_errors(roots: list[ChartRoot], errors: Real) -> Real:
    """A root and its mirror image are one mode, so both take the larger of their errors."""
    finite = np.where(np.isfinite(errors), errors, 0)
    values = [root.value for root in roots]
    gaps = np.array([[phase_distance(first, second) for second in values] for first in values])
    together = gaps <= np.minimum(UNRESOLVED * np.add.outer(finite, finite), WIDEST_MERGE)
    return np.maximum(errors, (together * finite).max(axis=1))


def phase_distance(first: complex, second: complex) -> float:
    """The distance between two Bloch phases, up to sign and whole zones."""
    gaps = (first - second, first + second)
    return min(math.hypot(math.remainder(gap.real, 2 * math.pi), gap.imag) for gap in gaps)


def reported(beta: complex, error: float) -> tuple[bool, int]:
    """Whether to mirror β, and by how many zones to shift it then, to get the one of the pair that is reported."""
    inside = math.remainder(beta.real, 2 * math.pi)
    mirror = beta.imag < 0 if abs(beta.imag) > min(UNRESOLVED * error, WIDEST_SLACK) else inside < 0
    real = -beta.real if mirror else beta.real
    return mirror, -math.ceil((real - math.pi - error) / (2 * math.pi))


def _on_light_line(best: ChartRoot, check: ChartRoot) -> bool:
    if not best.chart.unfolded:
        return False
    gamma = best.bloch.grazing_gammas[:, 0]
    other = check.bloch.grazing_gammas[:, 0]
    unresolved = np.abs(gamma) <= LIGHT_LINE * (1 + abs(best.bloch.k)) + 2 * np.abs(gamma - other)
    return bool(np.any(unresolved & (np.array(best.chart.gaps) == 0)))


def _same(first: Eigenvalue, second: Eigenvalue) -> bool:
    gap = abs(first.k - second.k) + phase_distance(first.beta, second.beta)
    return gap <= min(UNRESOLVED * (first.error + second.error), WIDEST_MERGE) + CHART_NOISE * min(1, abs(first.k))


def _numbered(items: list[Eigenvalue]) -> list[Eigenvalue]:
    """Give the copies of a repeated eigenvalue different null vectors."""

    def equal(a: Eigenvalue, b: Eigenvalue) -> bool:
        return abs(a.k - b.k) + abs(a.beta - b.beta) <= TOGETHER

    numbered = []
    for position, item in enumerate(items):
        index = sum(equal(item, other) for other in items[:position])
        numbered.append(replace(item, best=replace(item.best, index=index), check=replace(item.check, index=index)))
    return numbered
