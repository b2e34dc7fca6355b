"""Where a slab's design starts. The starts come in the same order on any number of ranks.

The modes of a few cells are found on the coarsest discretisation. Each is judged by the step that its derivatives ask
for, and one whose step is long, or does not reach the goal, is put off until all simpler cells have been tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.equations import QUALITY_WEIGHT, Equations, Model, Solved, problem_at
from parbic.inverse.slab.film import folding_periods
from parbic.inverse.slab.holes import LENGTH_SCALE, Families, Holes
from parbic.inverse.slab.room import bare, conditions, mask_periods, mirror_direction, wavevector_in
from parbic.inverse.slab.tuner import damped_step, rough_level
from parbic.inverse.slab.variables import SlabParameters, SlabVariables
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.inverse.wafer import groove_heights
from parbic.parallel.team import Team
from parbic.problem.gradient import PiercedField
from parbic.results.result import Progress
from parbic.roots.charts import Box
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.slab.symmetry import point_group

# Modes are looked for within these shares of the wanted kL: where the averaged film expects one, and elsewhere.
NARROW = 0.08
WIDE = 0.16
# They are looked for down to this Q, and the least leaky few of each cell are judged.
LOWEST_Q = 12.0
MODES_JUDGED = 4
# A start is promising if a step of this length in each variable leaves less than this share of its residual.
REACH = 0.9
# Parameters have no simpler cell to prefer, so there it is cheaper to look on for a nearer start.
PARAMETERS_REACH = 0.5
LEFT_OVER = 0.15
FULL_TRUST = 100.0
# So many starts from each group of cells are tried before the next group.
KEPT = 2
# Cells are examined this many at a time.
CELLS_AT_ONCE = 2
RANDOM_ROUNDS = 8
# Each family is tried at so many periods, which differ by at least this share.
MOST_PERIODS = 2
PERIODS_APART = 0.1
# First outlines, as c_1 and c_−1 over the largest radius with room. They shrink until they keep the rules.
ROUND_HOLES = ((0.6, 0.0),)
ELLIPSES = ((0.62, 0.18), (0.62, -0.18))
PAIRS = (((0.7, 0.16), (0.7, -0.16)), ((0.8, 0.0), (0.55, 0.0)))
TILTED = (0.21, -0.08)
BESIDE_TWINS = (0.3, 0.03)
SHRINKING = 0.93
MOST_SHRINKS = 8
# Without a mirror, a first ellipse is turned by this many radians, so that it has no symmetry by chance.
SKEW = 0.3
# The pair's first tilt, as Im c_−1 in periods, for Q = 1e3. It goes as the root of 1/Q, within a range.
USUAL_TILT = 0.015
TILT_RANGE = (1e-4, 0.04)
# A mode of the tilted pair was a BIC before the tilt if its amplitudes grow with at least this power of the tilt.
FROM_TILT = 0.6
# Twins are tried at so many places along each line, or each side of the cell.
TWIN_PLACES = 14
# Radiation below this is that of a mode which a symmetry keeps dark.
DARK = 1e-8


@dataclass(frozen=True, eq=False)
class Seed:
    """A first vector, with its mode's kL. `length` and `left_over` describe the step that it asks for.

    `power` is that of `Equations`.
    """

    variables: SlabVariables
    vector: Real
    k: complex
    length: float = 0.0
    left_over: float = 0.0
    power: int = 1

    @property
    def is_promising(self) -> bool:
        return self.left_over < LEFT_OVER

    @property
    def cost(self) -> float:
        return self.length + self.left_over / LEFT_OVER


class Cell(NamedTuple):
    """One to examine, within this share of the wanted kL."""

    variables: SlabVariables
    vector: Real
    window: float


@dataclass(frozen=True, eq=False)
class StartSearch:
    grating: Grating
    request: DesignRequest
    settings: Settings
    team: Team
    progress: Progress
    note: Note

    def seeds(self) -> Iterator[Seed]:
        """Collective."""
        put_off: list[Seed] = []
        for cells in self._groups():
            found = sorted(self._examined(cells), key=lambda seed: seed.cost)
            chosen = [seed for seed in found if seed.is_promising][:KEPT]
            put_off += [seed for seed in found if seed not in chosen]
            yield from chosen
        yield from sorted(put_off, key=lambda seed: seed.cost)

    def _examined(self, cells: Sequence[Cell]) -> list[Seed]:
        if not cells:
            return []
        self.progress(f"Looking for modes of {cells[0].variables.name or 'the slab'}", 0, None)
        seeds = []
        for found in self.team.map(lambda cell: tried(lambda: self._seeds_of(cell)), cells, "cells"):
            if isinstance(found, Trouble):
                self.note(found)
            else:
                seeds += found
        return seeds

    def _modes_of(self, cell: Cell) -> list[Solved]:
        """The least leaky first."""
        equations = Equations(cell.variables, self.request)
        level = rough_level(self.settings, self.request)
        situation = equations.situation(cell.vector)
        k = equations.wanted_k(situation)
        deepest = k / (2 * min(LOWEST_Q, (self.request.quality or math.inf) / 2))
        box = Box(complex(k * (1 - cell.window), -deepest), complex(k * (1 + cell.window), deepest / 4))
        roots, _ = problem_at(situation, k, level).search(box)
        values = [root.value for root in roots if root.physical]
        # A mode that lies far off must be so much the less leaky.
        values.sort(key=lambda value: math.sqrt(abs(value.imag) / k) + abs(value.real / k - 1))
        solved = [tried(lambda: equations.solve(cell.vector, each, level)) for each in values[:MODES_JUDGED]]  # noqa: B023
        return [each for each in solved if not isinstance(each, Trouble)]

    def _seeds_of(self, cell: Cell) -> list[Seed]:
        seeds = []
        for found in self._modes_of(cell):
            power = Equations(cell.variables, self.request).leading_power(found)
            equations = Equations(cell.variables, self.request, power)
            solved = found if power == 1 else equations.solve(cell.vector, found.point.imprint.k, found.point.level)
            point = solved.point
            model = equations.linearised(solved)
            if self._suits(cell, model):
                reach = PARAMETERS_REACH if self.request.vary else REACH
                change, hoped = damped_step(equations, model, point, FULL_TRUST, reach)
                length = float(np.linalg.norm(change))
                left_over = hoped / (point.residual or 1)
                seeds.append(Seed(cell.variables, cell.vector, point.imprint.k, length, left_over, power))
        return seeds

    def _suits(self, cell: Cell, model: Model) -> bool:
        """Whether the mode is of the kind that the request means."""
        point = model.anchor
        if isinstance(cell.variables, Holes) and cell.variables.tilted:
            growth = model.radiation[0, -2].real * cell.vector[-2]
            return bool(growth > FROM_TILT * (point.radiation[0].real + QUALITY_WEIGHT))
        # A mode that a mirror keeps dark all along the azimuth has no power law.
        return not self.request.merged or bool(np.abs(point.radiation).max() > DARK)

    def _groups(self) -> Iterator[list[Cell]]:
        return self._of_parameters() if self.request.vary else self._of_masks()

    def _of_parameters(self) -> Iterator[list[Cell]]:
        variables = SlabParameters(self.grating, self.request.vary, self.request.least_feature)
        yield [Cell(variables, np.zeros(len(self.request.vary)), WIDE)]
        rng = np.random.default_rng(0)
        for _ in range(RANDOM_ROUNDS):
            yield [Cell(variables, variables.random(rng), WIDE) for _ in range(CELLS_AT_ONCE)]

    def _of_masks(self) -> Iterator[list[Cell]]:
        """Each family in turn, unless it has too few variables for its conditions."""
        request = self.request
        families = families_of(self.grating, request)
        if request.quality is not None and not wavevector_in(without_loss(families.wafer, request.omega), request):
            tilt = float(np.clip(USUAL_TILT * math.sqrt(1e3 / request.quality), *TILT_RANGE))
            yield from ([cell] for cell in self._cells(families.tilted, [*TILTED, tilt]))
        yield self._of_outlines(families.round, [[each] for each in ROUND_HOLES])
        yield self._of_outlines(families.ellipse, [[each] for each in ELLIPSES], periods=1)
        for pairs in zip(families.ellipses, families.outlines, strict=True):
            for family in pairs:
                for outlines in PAIRS:
                    yield self._of_outlines(family, [outlines])
            if pairs[0].places == families.ellipses[0].places:
                yield self._with_twins(families)

    def _of_outlines(
        self, family: Holes, choices: Sequence[Sequence[tuple[float, float]]], periods: int = MOST_PERIODS
    ) -> list[Cell]:
        """Each choice has c_1 and c_−1 for each hole, over the largest radius."""
        lattice = family.lattice
        spacings = [np.abs(lattice.shifts_within(2.0, place) - place) for place in family.places]
        largest = min(each[each > 0].min() for each in spacings) / 2
        skew = np.exp(1j * SKEW * any(term.direction != 1 for term in family.terms))
        cells = []
        for outlines in choices:
            terms = [{1: radius, -1: stretch * skew} for radius, stretch in outlines]
            lengths = [largest * (terms[hole].get(order, 0) / along).real for hole, order, along in family.terms]
            cells += self._cells(family, lengths)[:periods]
        return cells

    def _cells(self, family: Holes, lengths: Sequence[float]) -> list[Cell]:
        """These outlines, made to keep the rules, at the periods where a mode is to be expected."""
        request = self.request
        shortest, longest = family.periods
        vector = _within_rules(family, lengths, longest)
        if vector is None:
            return []
        etched = without_loss(family.grating(vector), request.omega)
        if conditions(etched, request) > len(Equations(family, request).free):
            return []
        heights = groove_heights(family.wafer, request)
        periods: list[float] = []
        for period in folding_periods(etched, request, heights, family.area_share(vector), family.periods):
            if all(abs(period / other - 1) > PERIODS_APART for other in periods):
                periods.append(period)
        window = NARROW if periods and not family.tilted else WIDE
        # A wall has no guided mode. Its modes lie below the first anomaly, or are those of the holes.
        periods = periods or sorted({max(shortest, longest * (1 - WIDE) ** count) for count in (1, 3)}, reverse=True)
        vectors = (_within_rules(family, lengths, period) for period in periods)
        return [Cell(family, each, window) for each in vectors if each is not None][:MOST_PERIODS]

    def _with_twins(self, families: Families) -> list[Cell]:
        """One free outline, with two round holes where they darken its mode most, by the topological derivative."""
        singles = self._of_outlines(families.free, [[BESIDE_TWINS]])
        found = self.team.map(lambda cell: tried(lambda: self._twinned(families, cell)), singles, "cells")
        return [each for each in found if isinstance(each, Cell)]

    def _twinned(self, families: Families, cell: Cell) -> Cell:
        single = cell.variables
        assert isinstance(single, Holes)
        layout = without_loss(single.grating(cell.vector), self.request.omega).slab
        [hole] = layout.bodies
        places = _twin_places(families, single)
        best = None
        for solved in self._modes_of(cell)[:KEPT]:
            imprint, field, scale, _ = solved.modes[0]
            if not isinstance(field, PiercedField):
                continue
            slopes = field.by_thin_insert(np.append(places, -places), hole.bottom, hole.top, hole.filling).amplitudes
            changes = scale * np.nan_to_num(slopes[: len(places)] + slopes[len(places) :])
            for place, change in zip(places.tolist(), changes, strict=True):
                candidate = _twin_for(families.with_twins(place), cell.vector, imprint.amplitudes, change)
                if candidate and (best is None or candidate[0] < best[0]):
                    best = candidate
        if best is None:
            raise InputError("The cell has no room for two more holes.")
        return best[1]


def families_of(slab: Grating, request: DesignRequest) -> Families:
    wafer = bare(slab, slab.period)
    ideal = without_loss(wafer, request.omega)
    mirror = mirror_direction(ideal, request, point_group(ideal.slab.lattice))
    return Families(wafer, request, mask_periods(ideal, request), mirror)


def _within_rules(family: Holes, lengths: Sequence[float], period: float) -> Real | None:
    """The vector of these outlines, or of smaller ones if they are too near each other."""
    for count in range(MOST_SHRINKS):
        vector = np.clip(family.vector_of(np.multiply(lengths, SHRINKING**count), period), *family.bounds)
        if family.margins(vector).min() >= 0:
            return vector
    return None


def _twin_places(families: Families, single: Holes) -> Complex:
    """Along the mirror and across it, or else all over one half of the cell."""
    shares = (np.arange(TWIN_PLACES) + 0.5) / TWIN_PLACES
    if families.mirror is not None:
        return np.outer([single.frame, 1j * single.frame], shares * np.abs(single.lattice.reduced).max()).ravel()
    short, long = single.lattice.reduced
    return np.add.outer((shares - 0.5) * short, shares[: TWIN_PLACES // 2] * long).ravel()


def _twin_for(family: Holes, single: Real, amplitudes: Complex, change: Complex) -> tuple[float, Cell] | None:
    """The share of the amplitudes that twins leave, and the cell. `change` is what a unit of their area does."""
    wanted = float(-np.vdot(change, amplitudes).real / (np.vdot(change, change).real or 1))
    smallest = family.least_feature(single) / 2
    moves = np.zeros(len(family.terms) - len(single))
    for count in range(MOST_SHRINKS):
        radius = max(smallest, math.sqrt(max(wanted, 0) / math.pi) * SHRINKING ** (3 * count))
        vector = np.concatenate([single[:-1], [radius / LENGTH_SCALE], moves, single[-1:]])
        if family.margins(vector).min() >= -1e-12:
            left = np.linalg.norm(amplitudes + math.pi * radius**2 * change) / (np.linalg.norm(amplitudes) or 1)
            return float(left), Cell(family, vector, WIDE)
    return None
