"""The residuals of a slab's design, and their derivatives, on one discretisation and one rank.

The mode is solved for complex kL at the real wavevector. The residuals are its miss in Re kL and its open amplitudes,
which are linear in the distance from a BIC. The amplitudes are divided by the pattern's strength, which deflates the
guided modes of a flat film and of a smaller cell (Farrell, Birkisson and Funke, SIAM J. Sci. Comput. 37, A2026, 2015).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.room import heading_in, is_centre, wavevector_in
from parbic.inverse.slab.variables import USUAL_STRENGTH, SlabVariables
from parbic.problem.fields import Field
from parbic.problem.fingerprint import is_same_mode
from parbic.problem.gradient import DifferentiableField, Perturbation, Situation, Slope
from parbic.problem.lattice.field import spread_points
from parbic.problem.posing import pose
from parbic.results.quality import radiated_decay
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.tracking.imprint import FIELD_ACCURACY, Imprint, problem_for, root_near

# A mode is recognised by its field at so many points.
POINTS = 32
# A merged BIC is two that lie this far apart along the azimuth, in radians per period. At Γ the amplitudes may start
# with the square of the distance, which must stay above their rounding.
APART = 2e-4
APART_AT_CENTRE = 4e-3
# The weights of the leading term along the azimuth, and of a relative miss in the root of 1/Q.
RISE_WEIGHT = 0.15
QUALITY_WEIGHT = 0.01
# Above this Q, the radiated power gives the decay better than Im kL does.
RESOLVED_Q = 1e4
# From amplitudes of this size on, the solver's choice of a mode's scale shows in their derivatives.
STRONG_LEAK = 0.01
# The step of a variable where the solver has no derivative, and that for what needs no solve.
DIFFERENCE = 2e-3
FINE_DIFFERENCE = 1e-5

LOST = "The mode was lost, or no longer radiates."


class Level(NamedTuple):
    """The first discretisation for these settings, refined so often. The miss in Re kL counts with the `weight`."""

    settings: Settings
    refinements: int
    weight: float


class Found(NamedTuple):
    """A mode. `scale` takes its field's amplitudes to those of the imprint."""

    imprint: Imprint
    field: Field
    scale: float
    problem: Eigenproblem


@dataclass(frozen=True, eq=False)
class Point:
    """A cell and its mode.

    Attributes:
        detuning: the mode's Re kL over the one that is wanted, less 1.
        radiation: what else must vanish. It is real for a resonance, and has the phase of the imprint for a BIC.
        margins: those of the variables.
    """

    vector: Real
    imprint: Imprint
    detuning: float
    radiation: Complex
    margins: Real
    level: Level

    @property
    def residual(self) -> float:
        parts = [self.level.weight * self.detuning, *np.abs(self.radiation)]
        return float(np.linalg.norm(parts))

    def continues(self, earlier: Point) -> bool:
        return continues(self.imprint, earlier.imprint)


class Solved(NamedTuple):
    """A point with its mode, and for a merged BIC that beside it. They stay on the rank that solved them."""

    point: Point
    modes: tuple[Found, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """The derivatives at a point, with the variable as their last axis."""

    anchor: Point
    k: Complex
    detuning: Real
    radiation: Complex
    margins: Real


def continues(imprint: Imprint, earlier: Imprint) -> bool:
    """Whether this is the same mode, with the same open orders."""
    # A hard wall that moves may cover a point, or lay one bare.
    shared = (imprint.shape != 0) & (earlier.shape != 0)
    is_alike = shared.any() and is_same_mode(imprint.shape[shared], earlier.shape[shared])
    return bool(is_alike) and imprint.amplitudes.size == earlier.amplitudes.size


def turn_between(imprint: Imprint, other: Imprint) -> complex:
    """The factor that gives a mode the phase at which it is most like another."""
    return complex(np.exp(-1j * np.angle(np.vdot(other.shape, imprint.shape))))


def problem_at(situation: Situation, k: float, level: Level) -> Eigenproblem:
    problem = problem_for(situation.posed, "k", k, situation.fixed, level.settings)
    for _ in range(level.refinements):
        problem = replace(problem, discretisation=problem.discretisation.refined())
    return problem


def mode_near(situation: Situation, problem: Eigenproblem, guess: complex) -> Found:
    """The one that iteration reaches. Without one that could radiate, it raises ConvergenceError."""
    posed = situation.posed
    assert posed.lattice
    root = root_near(problem, guess)
    if root is None or not len(orders := root.bloch.open_orders()):
        raise ConvergenceError(LOST)
    field = problem.operator(root.bloch.k).mode(root.bloch)
    shape = field.fingerprint(spread_points(posed.lattice, posed.faces, POINTS), FIELD_ACCURACY)
    norm = float(np.linalg.norm(shape))
    if not (norm and field.genuine(problem.discretisation.settings.tolerance)):
        raise ConvergenceError(LOST)
    scale = math.sqrt(POINTS) / norm
    outflow = field.outflow(orders)
    amplitudes = scale * outflow.amplitudes * (outflow.admittances > 0)
    nodes = sum(problem.discretisation.counts)
    return Found(Imprint(root.bloch.k, situation.fixed, shape / norm, amplitudes, nodes), field, scale, problem)


def decay_by_power(found: Found) -> float:
    """−Im kL from the radiated power, which resolves any Q."""
    return radiated_decay(found.problem.branches(found.field.bloch)[0])


class Equations:
    """Those of one request, for one kind of variables.

    Beside a BIC that is not merged, the amplitudes grow with this `power` of the distance.
    """

    def __init__(self, variables: SlabVariables, request: DesignRequest, power: int = 1) -> None:
        self.variables = variables
        self.request = request
        self.power = power
        self.low, self.high = variables.bounds
        self.free = np.flatnonzero(self.high > self.low).tolist()

    def ideal(self, vector: Real) -> Grating:
        return without_loss(self.variables.grating(vector), self.request.omega)

    def situation(self, vector: Real, aside: complex = 0j) -> Situation:
        """With the wavevector moved aside by so much."""
        slab = self.ideal(vector)
        wavevector = wavevector_in(slab, self.request) + aside
        return Situation(pose(slab, wavevector.imag), wavevector.real)

    def wanted_k(self, situation: Situation) -> float:
        return situation.posed.wavenumber(self.request.omega).real

    def _asides(self, vector: Real) -> list[complex]:
        if not self.request.merged:
            return [0j]
        slab = self.ideal(vector)
        at_centre = is_centre(slab.slab.lattice, wavevector_in(slab, self.request))
        return [0j, (APART_AT_CENTRE if at_centre else APART) * heading_in(slab, self.request)]

    def leading_power(self, solved: Solved) -> int:
        """Measured on a mode that is dark at Γ. A sixfold turn can make it 2."""
        point = solved.point
        asides = self._asides(point.vector)
        if len(asides) == 1 or abs(asides[1]) < 10 * APART or point.imprint.leak > solved.modes[1].imprint.leak / 2:
            return 1
        further = self.situation(point.vector, 2 * asides[1])
        found = mode_near(further, problem_at(further, self.wanted_k(further), point.level), point.imprint.k)
        return 2 if found.imprint.leak > 3 * solved.modes[1].imprint.leak else 1

    def solve(self, vector: Real, guess: complex, level: Level) -> Solved:
        """Raises ConvergenceError or InputError where these values give no slab with such a mode."""
        situations = [self.situation(vector, aside) for aside in self._asides(vector)]
        k = self.wanted_k(situations[0])
        problem = problem_at(situations[0], k, level)
        modes = [mode_near(situations[0], problem, guess)]
        imprint = modes[0].imprint
        for beside in situations[1:]:
            moved = replace(problem.plane, fixed=complex(beside.fixed))
            shared = replace(
                problem, discretisation=problem.discretisation.at_lateral(beside.posed.lateral), plane=moved
            )
            modes.append(mode_near(beside, shared, imprint.k))
            if not continues(modes[-1].imprint, imprint):
                raise ConvergenceError(LOST)
        radiation = self._radiation(vector, modes)
        point = Point(vector, imprint, imprint.k.real / k - 1, radiation, self.variables.margins(vector), level)
        if not math.isfinite(point.residual):
            raise FloatingPointError("a design's residual is not finite")
        return Solved(point, tuple(modes))

    def _radiation(self, vector: Real, modes: Sequence[Found]) -> Complex:
        if (quality := self.request.quality) is None:
            return self._deflation(vector) * self._with_rise(vector, modes, [each.imprint.amplitudes for each in modes])
        k = modes[0].imprint.k
        decay = abs(k.imag) if quality <= RESOLVED_Q else decay_by_power(modes[0])
        return np.array([QUALITY_WEIGHT * (math.sqrt(2 * quality * decay / k.real) - 1)], dtype=complex)

    def _deflation(self, vector: Real) -> float:
        return USUAL_STRENGTH / self.variables.strength(vector)

    def _with_rise(self, vector: Real, modes: Sequence[Found], amplitudes: Sequence[Complex]) -> Complex:
        """The first mode's, and then their derivative along the azimuth if there is a second."""
        if len(modes) == 1:
            return amplitudes[0]
        beside = amplitudes[1] * turn_between(modes[1].imprint, modes[0].imprint)
        apart = abs(self._asides(vector)[1])
        return np.concatenate([amplitudes[0], RISE_WEIGHT * (beside - amplitudes[0]) / apart**self.power])

    def linearised(self, solved: Solved) -> Model:
        """Exact where the solver has derivatives, and else by differences. A variable that has neither is held."""
        point = solved.point
        vector = point.vector
        count = len(vector)
        model = Model(
            point,
            np.zeros(count, dtype=complex),
            np.zeros(count),
            np.zeros((len(point.radiation), count), dtype=complex),
            np.zeros((len(point.margins), count)),
        )
        by_mode = [
            self._slopes(vector, found, aside) for found, aside in zip(solved.modes, self._asides(vector), strict=True)
        ]
        for variable, *slopes in zip(self.free, *by_mode, strict=True):
            try:
                self._fill(model, solved, variable, slopes)
            except (ConvergenceError, InputError):
                continue
        return model

    def _fill(self, model: Model, solved: Solved, variable: int, slopes: Sequence[Slope | None]) -> None:
        point = solved.point
        nearby, step = self._moved(point.vector, variable, FINE_DIFFERENCE)
        wanted = point.imprint.k.real / (1 + point.detuning)
        wanted_slope = (self.ideal(nearby).wavenumber(self.request.omega).real - wanted) / step
        margins = self.variables.margins(nearby) - point.margins
        exact = [slope for slope in slopes if slope]
        if len(exact) < len(slopes):
            by_k, radiation = self._differences(point, variable)
        elif self.request.quality is None:
            by_k = exact[0].eigenvalue
            amplitudes = self._with_rise(point.vector, solved.modes, [slope.amplitudes for slope in exact])
            deflation = self._deflation(point.vector)
            radiation = deflation * amplitudes + point.radiation * (self._deflation(nearby) / deflation - 1) / step
        else:
            by_k = exact[0].eigenvalue
            growth = _growth(solved.modes[0], exact[0]).real - by_k.real / (2 * point.imprint.k.real)
            radiation = (point.radiation + QUALITY_WEIGHT) * growth
        model.k[variable] = by_k
        model.detuning[variable] = (by_k.real - (1 + point.detuning) * wanted_slope) / wanted
        model.radiation[:, variable] = radiation
        model.margins[:, variable] = margins / step

    def _moved(self, vector: Real, variable: int, size: float) -> tuple[Real, float]:
        """Towards the farther bound."""
        step = size if self.high[variable] - vector[variable] >= vector[variable] - self.low[variable] else -size
        moved = vector.copy()
        moved[variable] += step
        return moved, step

    def _differences(self, point: Point, variable: int) -> tuple[complex, Complex]:
        moved, step = self._moved(point.vector, variable, DIFFERENCE)
        other = self.solve(moved, point.imprint.k, point.level).point
        if not other.continues(point):
            raise ConvergenceError(LOST)
        return (other.imprint.k - point.imprint.k) / step, (self.in_phase(other, point) - point.radiation) / step

    def in_phase(self, point: Point, reference: Point) -> Complex:
        """Its radiation, with its mode in the phase of another's."""
        is_real = self.request.quality is not None
        return point.radiation * (1 if is_real else turn_between(point.imprint, reference.imprint))

    def _slopes(self, vector: Real, found: Found, aside: complex) -> list[Slope | None]:
        """By each free variable, on the scale of the imprint."""
        if not isinstance(found.field, DifferentiableField):
            return [None] * len(self.free)

        def situation(variable: int, offset: float) -> Situation:
            moved = vector.copy()
            moved[variable] += offset
            if not self.low[variable] <= moved[variable] <= self.high[variable]:
                raise InputError("A variable would leave its bounds.")
            return self.situation(moved, aside)

        changes = [Perturbation("a variable", partial(situation, each)).neighbours() for each in self.free]
        slopes = found.field.gradient(changes, "k")
        scaled = [slope and Slope(slope.eigenvalue, found.scale * slope.amplitudes) for slope in slopes]
        return scaled if self.request.merged else [slope and _without_drift(found, slope) for slope in scaled]


def _growth(found: Found, slope: Slope) -> complex:
    """The relative change of the amplitudes as a whole. Its imaginary part is that of their common phase."""
    amplitudes = found.imprint.amplitudes
    weighted = found.field.outflow(found.field.bloch.open_orders()).admittances * amplitudes
    power = np.vdot(weighted, amplitudes)
    return complex(np.vdot(weighted, slope.amplitudes) / power) if power else 0j


def _without_drift(found: Found, slope: Slope) -> Slope:
    """A mode has no phase or scale of its own. The imprint's scale goes with its energy, so the power goes as Im kL."""
    imprint = found.imprint
    if imprint.leak < STRONG_LEAK:
        return slope
    drift = _growth(found, slope) - slope.eigenvalue.imag / (2 * imprint.k.imag)
    return Slope(slope.eigenvalue, slope.amplitudes - drift * imprint.amplitudes)
