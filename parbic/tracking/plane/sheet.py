"""The problems that a plane holds, and the two ways to solve one: at a glance, and in full."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Points
from parbic.eigen.newton import newton
from parbic.eigen.problem import Reduced, matrices
from parbic.parallel.team import Team
from parbic.problem.discretisation import Operator
from parbic.problem.fields import Field
from parbic.problem.lattice.field import BEYOND_FACES
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import about
from parbic.results.describing import describe
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.results.points import from_origin
from parbic.roots.charts import Chart, Plane
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, Estimate, reported
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.tracking.imprint import FIELD_ACCURACY
from parbic.tracking.neighbours import neighbours, neighbours_from
from parbic.tracking.plane.grid import Place
from parbic.tracking.plane.images import Image
from parbic.tracking.plane.sighting import Sighting, far_field_of
from parbic.tracking.precision import for_following
from parbic.tracking.slab_neighbours import surrounded_root

# However loose the user's tolerance, a row's band is followed at this one, which keeps it apart from its neighbours.
LOOSEST_GLANCE = 1e-7
# Where on each boundary the trace is taken. They share no symmetry with any cell.
TRACE_PARAMETERS = np.array([0.137, 0.411, 0.673, 0.919])
# A slab's is taken at so many points.
TRACE_POINTS = 12
# Newton's last iterate serves for the field if it lies this near the root, in its chart.
SAME_POINT = 1e-11
# If it stays this near its start without converging, two roots lie together. Only then is a contour worth its cost.
TWIN_REACH = 1e-2
# Its first two serve for the neighbours if they lie this near the root, as a share of the way to the nearest.
NEAR_ENOUGH = 0.01
# At a fixed angle, a mode's Re kL must match its wavevector's to this share of the tolerance, or to rounding.
ANGLE_SHARE = 1e-3
ROUNDING = 2e-14
ANGLE_ROUNDS = 12
ALONG_NORMAL = Direction()


@dataclass(frozen=True, eq=False)
class Sheet:
    """A plane of wavevectors, or with `parameters` one of their values in one `direction`.

    A glance takes one discretisation: the first, after so many `refinements`.
    `points` are those of the fingerprints. With `made_for`, the discretisations are all made for that kL.
    `images` are the symmetries that give some samples from others.
    """

    posed: OpenProblem
    settings: Settings
    points: Points
    parameters: tuple[str, ...] = ()
    direction: Direction = ALONG_NORMAL
    refinements: int = 0
    made_for: complex | None = None
    images: tuple[Image, ...] = ()

    def named(self, place: Place) -> str:
        if not self.parameters:
            return f"β = ({place[0]:.6g}, {place[1]:.6g})"
        return ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.parameters, place, strict=True))

    def row_at(self, place: Place) -> OpenProblem:
        """Whatever its wavevector."""
        if not self.parameters:
            return self.posed
        with about(f"at {self.named(place)}"):
            return self.posed.with_parameters(dict(zip(self.parameters, place, strict=True)), bounded=False)

    def posed_at(self, place: Place, k: complex) -> tuple[OpenProblem, float]:
        """The problem and its Bloch phase. kL matters only at a fixed angle."""
        row = self.row_at(place)
        along, lateral = self.direction.at(row.grating, row.omega(k).real) if self.parameters else place
        return row.at_lateral(lateral), along.real

    def solve(self, place: Place, guess: complex, team: Team) -> Mode:
        """The mode nearest a guess of kL, refined to the tolerance. At a fixed angle, β is that of the guess."""
        posed, phase = self.posed_at(place, guess)
        beta = complex(phase)
        eigenvalue = FrequencySearch.at_phase(posed, beta, self.settings, team).near(guess).items[0]
        as_asked = eigenvalue if posed.lattice else _as_asked(eigenvalue, beta)
        return replace(describe(posed, self.settings, as_asked), beta=beta)

    def glance(self, place: Place, guess: complex) -> Sighting | None:
        """The mode that iteration reaches from a guess of kL, if any. It has no estimate of its error."""
        if guess.real <= abs(guess.imag):
            return None
        found = self._glance(place, guess)
        return self._at_own_angle(found, guess.real) if found and self.direction.moves else found

    def _at_own_angle(self, found: Sighting, assumed: float) -> Sighting | None:
        """The secant method for the Re kL that gives the wavevector of its own mode."""
        slope = -1.0
        for _ in range(ANGLE_ROUNDS):
            lag = found.k.real - assumed
            if abs(lag) <= max(ANGLE_SHARE * self._glance_tolerance, ROUNDING * abs(found.k)):
                return found
            step = -lag / slope
            assumed += step
            following = self._glance(found.place, complex(assumed, found.k.imag)) if assumed > 0 else None
            if following is None:
                return None
            found = following
            slope = (found.k.real - assumed - lag) / step or slope
        return found if abs(found.k.real - assumed) <= self.settings.tolerance else None

    @property
    def _glance_tolerance(self) -> float:
        return min(self.settings.tolerance, for_following(self.posed, self.settings, LOOSEST_GLANCE).tolerance)

    def _glance(self, place: Place, guess: complex) -> Sighting | None:
        posed, phase = self.posed_at(place, guess)
        if posed.empty:
            return None
        settings = replace(self.settings, tolerance=self._glance_tolerance)
        beta = complex(phase)
        if posed.tables:
            point = FrequencySearch.at_phase(posed, beta, settings, Team.alone()).fixed_point(guess)
            if point is None:
                return None
            first = point.problem.discretisation
            guess = point.k
        else:
            size = self.made_for or posed.wavenumber(abs(posed.omega(guess)))
            first = posed.discretise(guess if posed.dispersive else size, settings)
        discretisation = first.on_one_rank()
        for _ in range(self.refinements):
            discretisation = discretisation.refined()
        found = _iterate(Eigenproblem(discretisation, Plane("k", beta), Team.alone()), guess)
        if found is None or not found.field.genuine(settings.tolerance):
            return None
        return self._sighting(place, posed, discretisation.origin, found)

    def _sighting(self, place: Place, posed: OpenProblem, origin: complex, found: _Root) -> Sighting | None:
        field = found.field
        shape = field.fingerprint(from_origin(self.points, origin), FIELD_ACCURACY)
        if not shape.any():
            return None
        peak = field.peak()
        rays, far_field, admittances = far_field_of(posed, field, origin)
        trace = self._slab_trace(field, shape) if posed.lattice else field.samples(TRACE_PARAMETERS)[0].ravel()
        unit_shape = shape / np.linalg.norm(shape) * abs(peak) / peak
        return Sighting(place, found.k, unit_shape, rays, far_field / peak, admittances, trace / peak, found.neighbours)

    def _slab_trace(self, field: Field, shape: Complex) -> Complex:
        """Parameters move boundaries across the points, but none reaches the heights of the outermost ones."""
        if not self.parameters:
            return shape
        heights = self.points[:, 2].real
        points = self.points[:TRACE_POINTS].copy()
        points[:, 2] = np.resize([heights.max() + BEYOND_FACES, heights.min() - BEYOND_FACES], TRACE_POINTS)
        outside = field.fingerprint(points, FIELD_ACCURACY)
        return outside if outside.any() else shape


def _as_asked(eigenvalue: Eigenvalue, beta: complex) -> Eigenvalue:
    """A search reports one of ±β, in the first zone. A cell with no mirror radiates differently at the other."""
    mirror, zones = reported(beta, 0.0)

    def turned_back(estimate: Estimate) -> Estimate:
        bloch = estimate.bloch.shifted(-zones)
        return replace(estimate, bloch=bloch.mirrored() if mirror else bloch)

    return replace(eigenvalue, best=turned_back(eigenvalue.best), check=turned_back(eigenvalue.check))


@dataclass(frozen=True, eq=False)
class _Root:
    k: complex
    field: Field
    neighbours: Complex


class _Iterates:
    """F on a chart. Making an operator is nearly all the cost, so the last is kept, and the first two matrices."""

    def __init__(self, problem: Eigenproblem, chart: Chart) -> None:
        self._problem = problem
        self._chart = chart
        self.first: dict[complex, Complex | Reduced] = {}
        self.recent: dict[complex, Operator] = {}

    def __call__(self, points: Complex) -> Iterator[Complex | Reduced]:
        for z in points.tolist():
            bloch = self._chart.bloch(np.array([z]))
            operator = self._problem.operator(bloch.k)
            self.recent = dict([*list(self.recent.items())[-1:], (z, operator)])
            [matrix] = operator.matrices(bloch)
            if len(self.first) < 2:
                self.first[z] = matrix
            yield matrix


def _iterate(problem: Eigenproblem, guess: complex) -> _Root | None:
    if problem.on_lattice:
        around = surrounded_root(problem, guess)
        if around is None:
            return None
        bloch = around.root.bloch
        return _Root(bloch.k, problem.operator(bloch.k).mode(bloch), around.neighbours)
    chart, start = problem.plane.chart_around(guess)
    iterates = _Iterates(problem, chart)
    ended, root = newton(iterates, start)
    if root is None and abs(ended - start) <= TWIN_REACH:
        [root] = problem.solver.refine(iterates, [ended])
    located = root and ChartRoot(chart, root)
    if not (located and located.physical):
        return None
    last = min(iterates.recent, key=lambda z: abs(z - located.root.value))
    if abs(last - located.root.value) <= SAME_POINT:
        field = iterates.recent[last].mode(chart.bloch(np.array([last])))
    else:
        field = problem.operator(located.bloch.k).mode(located.bloch)
    return _Root(located.value, field, _neighbours(problem, located, iterates))


def _neighbours(problem: Eigenproblem, root: ChartRoot, iterates: _Iterates) -> Complex:
    points = np.array(list(iterates.first))
    at_start, beside = matrices(lambda _: iterates.first.values(), points)
    offsets = root.chart.offset(points) - root.chart.offset(np.array(root.root.value))
    found = neighbours_from(at_start, beside, offsets)
    if np.abs(offsets).max() <= NEAR_ENOUGH * np.abs(found).min(initial=1.0):
        return found
    return neighbours(problem, root)
