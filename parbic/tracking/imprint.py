"""A mode as it is recognised while the cell itself changes: by its field at points that stay where they are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from parbic.arrays import Complex, Points
from parbic.parallel.team import Team
from parbic.problem.fields import Field
from parbic.problem.lattice.field import spread_points
from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import STRAY_TOLERANCES
from parbic.results.points import from_origin
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.settings import Settings

# The points follow the golden ratio along the row, so that they share no symmetry with any cell.
POINTS = 48
GOLDEN = 0.6180339887498949
# They reach this many periods beyond the boundaries.
MARGIN = 0.08
# The accuracy of the field at the points: ample for the phases that the amplitudes take from it.
FIELD_ACCURACY = 1e-9
# Amplitudes below this are zero as they stand, whatever the symmetry.
LEAST_STRAY = 1e-9


@dataclass(frozen=True, eq=False)
class Imprint:
    """`shape` is the field at the points as a unit vector. `amplitudes` are the open ones, over its r.m.s. value."""

    k: complex
    beta: complex
    shape: Complex
    amplitudes: Complex
    nodes: int

    @property
    def leak(self) -> float:
        return float(np.linalg.norm(self.amplitudes))

    def overlap(self, other: Imprint) -> float:
        return abs(complex(np.vdot(self.shape, other.shape)))

    def in_phase_with(self, other: Imprint) -> Complex:
        """The amplitudes, for the phase at which this field is most like the other."""
        return self.amplitudes * self.turn_to(other)

    def turn_to(self, other: Imprint) -> complex:
        """The factor that gives this field that phase."""
        return complex(np.exp(-1j * np.angle(np.vdot(other.shape, self.shape))))


def points_in(*problems: OpenProblem) -> Points:
    """Points all over one cell of these rows or slabs, in periods from the user's origin."""
    low = min(each.faces[1] + each.origin.imag for each in problems)
    high = max(each.faces[0] + each.origin.imag for each in problems)
    if lattice := problems[0].lattice:
        return spread_points(lattice, (high, low), POINTS)
    # Between two walls, as for a thin plate in vacuum, half of the points at least must lie where there is a field.
    margin = MARGIN if any(any(each.half_spaces) for each in problems) else min(MARGIN, (high - low) / 2)
    low -= margin
    high += margin
    steps = np.arange(POINTS) + 0.5
    return (steps * GOLDEN % 1 - 0.5) + 1j * (low + (high - low) * steps / POINTS)


def problem_for(
    posed: OpenProblem, variable: Literal["beta", "k"], k: complex, beta: complex, settings: Settings
) -> Eigenproblem:
    """On one rank and one discretisation. The one of k and β that `variable` names is the unknown."""
    plane = Plane(variable, k if variable == "beta" else complex(beta))
    return Eigenproblem(posed.discretise(k, settings), plane, Team.alone())


class Imprinted(NamedTuple):
    """A mode's field with its imprint. `factors` take the field's open amplitudes to those of the imprint."""

    imprint: Imprint
    field: Field
    factors: Complex


def imprinted(posed: OpenProblem, field: Field, nodes: int, points: Points) -> Imprinted | None:
    """None if it has no field at the points."""
    bloch = field.bloch
    shape = field.fingerprint(from_origin(points, posed.origin), FIELD_ACCURACY)
    norm = np.linalg.norm(shape)
    if not norm:
        return None
    outflow = field.outflow(bloch.open_orders())
    # The origin of floating scatterers may jump by a period, and must not show in the phases. A slab's is the user's.
    along = np.zeros(len(outflow.channels)) if posed.lattice else bloch.beta[0] + 2 * np.pi * outflow.orders
    factors = np.exp(-1j * along * posed.origin.real) * (POINTS**0.5 / norm)
    imprint = Imprint(bloch.k, complex(bloch.beta[0]), shape / norm, outflow.amplitudes * factors, nodes)
    return Imprinted(imprint, field, factors)


def imprinted_root(posed: OpenProblem, problem: Eigenproblem, root: ChartRoot, points: Points) -> Imprinted | None:
    """None if the root is no mode, or has no field at the points."""
    field = problem.operator(root.bloch.k).mode(root.bloch)
    if problem.plane.variable == "k" and not field.genuine(problem.discretisation.settings.tolerance):
        return None
    return imprinted(posed, field, sum(problem.discretisation.counts), points)


def imprint_of(posed: OpenProblem, problem: Eigenproblem, root: ChartRoot, points: Points) -> Imprint | None:
    """The imprint of that alone, without the amplitudes that a slab's symmetry forbids."""
    found = imprinted_root(posed, problem, root, points)
    if found is None:
        return None
    imprint = found.imprint
    if posed.lattice and _is_stray(posed, found.field, imprint.amplitudes, problem.discretisation.settings.tolerance):
        return replace(imprint, amplitudes=0 * imprint.amplitudes)
    return imprint


def _is_stray(posed: OpenProblem, field: Field, amplitudes: Complex, tolerance: float) -> bool:
    """Whether a slab's mode has these faint amplitudes although a symmetry forbids it to radiate."""
    faint = LEAST_STRAY < np.linalg.norm(amplitudes) <= STRAY_TOLERANCES * tolerance
    return bool(faint) and posed.protection(field) != "none"


def root_near(problem: Eigenproblem, guess: complex) -> ChartRoot | None:
    """The root that iteration reaches from the guess, if it is on the physical sheet."""
    if problem.plane.variable == "k" and guess.real <= abs(guess.imag):
        return None
    chart, z = problem.plane.chart_around(guess)
    [root] = problem.solver.refine(problem.function(chart), [z])
    located = root and ChartRoot(chart, root)
    return located if located and located.physical else None


def imprint_near(posed: OpenProblem, problem: Eigenproblem, guess: complex, points: Points) -> Imprint | None:
    """That of the mode which iteration reaches from the guess, if any."""
    root = root_near(problem, guess)
    return imprint_of(posed, problem, root, points) if root else None
