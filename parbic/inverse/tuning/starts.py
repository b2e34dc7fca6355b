"""Where designs with a few variables start. The starts come in the same order on any number of ranks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from parbic.arrays import Real
from parbic.errors import ConvergenceError
from parbic.inverse.request import DesignRequest, design_material
from parbic.inverse.solves import mode_near_beta, modes_between, points_in
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.inverse.tuning.equations import Point
from parbic.inverse.tuning.modal import Searched, search
from parbic.inverse.tuning.modal_equations import polarised
from parbic.inverse.tuning.modal_resonance import HIGHEST_Q, ResonanceModel
from parbic.inverse.tuning.room import (
    BetaLine,
    OutlineRoom,
    groove_counts,
    mask_periods,
    outline_region,
)
from parbic.inverse.variables.loops import SymmetricLoops
from parbic.inverse.variables.mask import Mask
from parbic.inverse.variables.named import NamedParameters
from parbic.inverse.variables.outline import FreeOutline, ellipse
from parbic.inverse.variables.seam import DesignVariables
from parbic.inverse.wafer import fill_material, groove_heights, search_terms
from parbic.parallel.team import Team
from parbic.problem.fingerprint import overlap
from parbic.problem.posing import pose
from parbic.results.result import Progress
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.lossless import without_loss
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.variants import frozen

# A start's modes are looked for with these settings, this far in Re kL from the target, and down to this Im kL.
SEARCH_SETTINGS = Settings(tolerance=1e-4)
WINDOW = 0.7
DEPTH = 0.25
# Random cells are examined this many at a time, and the best modes of them are kept.
CELLS_AT_ONCE = 4
KEPT = 3
# The model takes a round of masks in parts, which go to the ranks. Masks of one part are solved together.
PARTS = 4
MASKS_PER_PART = 40
# The search gives up after this many rounds of cells or of masks.
CELL_ROUNDS = 8
MASK_ROUNDS = 48
# The number of grooves rises by one in each round, from the fewest that can do, and starts again after this many.
GROOVE_COUNTS = 4
# Where the model solves no mask, so many of those that came nearest are tried.
NEAR_MISSES = 2
# Masks whose edges agree to this many periods are the same.
SAME_MASK = 3e-3


@dataclass(frozen=True, eq=False)
class Seed:
    """A first vector of some variables, with a guess of the mode's kL at a real β."""

    variables: DesignVariables
    vector: Real
    k: complex
    beta: float


@dataclass(frozen=True, eq=False)
class _Cell:
    variables: DesignVariables
    vector: Real


@dataclass(frozen=True, eq=False)
class _Ranked:
    """The lower the cost, the sooner the seed is tried."""

    cost: float
    seed: Seed


class _Modelled(NamedTuple):
    """The masks that the quick model solves, and the nearest of the others."""

    seeds: list[Seed]
    near_misses: list[_Ranked]


RandomCell = Callable[[np.random.Generator], _Cell]


def outline_seed(grating: Grating, layout: SymmetricLoops, k: float, beta: float) -> Seed:
    """A shape of the level set, with its mode, as a start."""
    cell = _outline_cell(grating, grating.layout.origin, layout)
    return Seed(cell.variables, cell.vector, k, beta)


@dataclass(frozen=True, eq=False)
class StartSearch:
    """`note` hears of each cell that could not be solved."""

    grating: Grating
    request: DesignRequest
    team: Team
    progress: Progress
    note: Note

    def seeds(self) -> Iterator[Seed]:
        if self.request.pattern is not None:
            return self._of_masks()
        return self._of_parameters() if self.request.vary else self._of_outlines()

    def _of_parameters(self) -> Iterator[Seed]:
        named = NamedParameters(self.grating, self.request.vary, self.request.least_feature)
        yield from self._of_own_cell(_Cell(named, np.zeros(len(self.request.vary))))
        yield from self._of_random_cells(lambda rng: _Cell(named, named.random(rng)))

    def _of_outlines(self) -> Iterator[Seed]:
        room = outline_region(self.grating, self.request)
        own = ellipse(room.region, room.half_axes, room.lift)
        yield from self._of_own_cell(_outline_cell(self.grating, room.centre, own))
        yield from self._of_random_cells(lambda rng: _outline_cell(self.grating, room.centre, _any_ellipse(room, rng)))

    def _of_masks(self) -> Iterator[Seed]:
        """Masks with few grooves come first, and among those of one round, the ones with the widest features."""
        masks = _Masks(self.grating, self.request)
        if not masks.suit_the_model:
            yield from self._of_random_cells(masks.random)
            return
        seen: list[Real] = []
        near_misses: list[_Ranked] = []
        for turn in range(MASK_ROUNDS):
            self.progress(f"Searching masks with {masks.grooves(turn)} grooves; round", turn + 1, MASK_ROUNDS)
            tasks = [(turn, part) for part in range(PARTS)]
            parts = self.team.deal(lambda task, _: masks.modelled(*task), tasks, "masks")
            yield from _distinct([seed for part in parts for seed in part.seeds], seen)[:KEPT]
            near_misses += [each for part in parts for each in part.near_misses]
        if not seen:
            self.note(Trouble(masks.none_solved(), is_verdict=True))
            nearest = self._best([near_misses], len(near_misses))
            yield from islice(_new(nearest, seen), NEAR_MISSES)

    def _of_own_cell(self, cell: _Cell) -> list[Seed]:
        self.progress("Finding the modes of the start", 0, None)
        found = tried(lambda: self._modes_of(cell, np.random.default_rng(0), self.team))
        return self._best([found], KEPT if self.request.near is None else 1)

    def _of_random_cells(self, random: RandomCell) -> Iterator[Seed]:
        if self.request.near is not None:
            return

        def examined(rng: np.random.Generator, group: Team) -> list[_Ranked] | Trouble:
            cell = random(rng)
            return tried(lambda: self._modes_of(cell, rng, group))

        for turn in range(CELL_ROUNDS):
            self.progress("Finding the modes of other starts", turn, None)
            streams = [np.random.default_rng([turn, index]) for index in range(CELLS_AT_ONCE)]
            yield from self._best(self.team.deal(examined, streams, "starts"), KEPT)

    def _best(self, cells: Sequence[list[_Ranked] | Trouble], count: int) -> list[Seed]:
        ranked: list[_Ranked] = []
        for found in cells:
            if isinstance(found, Trouble):
                self.note(found)
            else:
                ranked += found
        ranked.sort(key=lambda each: each.cost)
        return [each.seed for each in ranked[:count]]

    def _modes_of(self, cell: _Cell, rng: np.random.Generator, team: Team) -> list[_Ranked]:
        """The modes near the target that radiate. They rank by their residual, or by likeness to the user's guess."""
        request = self.request
        grating = without_loss(cell.variables.grating(cell.vector), request.omega)
        k = grating.wavenumber(request.omega).real
        beta = request.beta_in(grating)
        posed = pose(grating, request.lateral_in(grating))
        points = points_in(posed)
        guessed = None
        if request.near is not None:
            guessed = mode_near_beta(posed, k, request.near, points, SEARCH_SETTINGS, team)
            if guessed is None:
                raise ConvergenceError(
                    f"The start has no mode near β = {request.near:.6g}. Leave out the guess, and one is chosen."
                )
            beta = guessed.beta.real if beta is None else float(np.copysign(beta, guessed.beta.real))
        if beta is None:
            beta = _any_open_beta(grating, request.omega, posed.lateral, rng)

        low = complex(max(k - WINDOW, k / 2), -DEPTH)
        high = complex(k + WINDOW, 0)
        ranked = []
        for mode in modes_between(posed, low, high, beta, points, SEARCH_SETTINGS, team):
            if not mode.amplitudes.size:
                continue
            if guessed:
                cost = -overlap(mode.shape, guessed.shape)
            else:
                penalty = cell.variables.penalty(cell.vector)
                cost = Point(cell.vector, mode, mode.k.real - k, penalty, quality=None).residual
            ranked.append(_Ranked(cost, Seed(cell.variables, cell.vector, mode.k, beta)))
        return ranked


def _any_open_beta(grating: Grating, omega: float, lateral: float, rng: np.random.Generator) -> float:
    """Within the light cone and the first zone, and clear of the ends."""
    highest_index = max(medium.index.real for medium in grating.layout.half_spaces_at(omega) if medium)
    inner = grating.wavenumber(omega).real * highest_index
    light_line = max(inner**2 - lateral**2, 0) ** 0.5
    return rng.uniform(0.1, 0.9) * min(np.pi, light_line)


def _outline_cell(grating: Grating, centre: complex, layout: SymmetricLoops) -> _Cell:
    outline = FreeOutline(grating, design_material(grating), centre, layout)
    low, _ = outline.bounds
    return _Cell(outline, np.zeros(len(low)))


def _any_ellipse(room: OutlineRoom, rng: np.random.Generator) -> SymmetricLoops:
    region = room.region
    half_height = rng.uniform(0.35, 0.95) * region.half_height
    # The tips of an ellipse have the radius width² / height, which must not be too sharp.
    blunt_share = 1.1 * (half_height * region.bend) ** 0.5 / region.half_width
    narrowest = min(0.9, max(0.25, blunt_share))
    half_width = rng.uniform(narrowest, 0.92) * region.half_width
    return ellipse(region, (half_width, half_height))


class _Masks:
    """The families of masks that a request allows. Each has a number of grooves, and begins with a ridge or not."""

    def __init__(self, grating: Grating, request: DesignRequest) -> None:
        self._wafer = replace(grating, scatterers=())
        searched, self._request = search_terms(self._wafer, request)
        self._ideal = without_loss(searched, request.omega)
        self._heights = groove_heights(self._wafer, request)
        self._periods = mask_periods(searched, self._request)
        self._counts = groove_counts(searched, self._request, self._periods)[:GROOVE_COUNTS]
        # The quick model takes constant materials, relative to the host.
        self._frozen = frozen(self._ideal, request.omega) if self.suit_the_model else self._ideal
        self._has_handle = searched is not self._wafer

    @property
    def suit_the_model(self) -> bool:
        """The quick model takes flat layers, a film that waves can enter, and a fluid or dielectric in the grooves."""
        layering = self._ideal.layout.layering
        film = layering.filling_at(1j * sum(self._heights) / 2 / self._wafer.period)
        fill = self._ideal.contents.medium(fill_material(self._ideal, self._request.fill_layer))
        if not (isinstance(fill, Medium) and isinstance(film, Medium)):
            return False
        if self._ideal.contents.impedances or any(medium.solid for medium in self._ideal.contents.media):
            return False
        return all(face.straight for face in layering.faces)

    def grooves(self, turn: int) -> int:
        return self._counts[turn % len(self._counts)]

    def _family(self, turn: int, part: int) -> Mask:
        feature = self._request.min_feature
        ridge_first = bool(part % 2)
        fill = self._request.fill_layer
        angle = self._request.wall_angle
        return Mask(self._wafer, self._heights, self._periods, feature, self.grooves(turn), ridge_first, fill, angle)

    def random(self, rng: np.random.Generator) -> _Cell:
        turn, part = rng.integers(2 * len(self._counts), size=2).tolist()
        mask = self._family(turn, part)
        return _Cell(mask, mask.random(rng, 1)[0])

    def _modelled_quality(self, turn: int) -> float | None:
        """The Q that this round seeks, or None for a BIC. Those come first wherever a wafer is likely to have one."""
        quality = self._request.quality
        seeks_bic = turn < GROOVE_COUNTS and not self._has_handle and self._request.depth is None
        return None if seeks_bic or quality is None or quality > HIGHEST_Q else quality

    def none_solved(self) -> str:
        """What to say where the quick model has solved no mask."""
        fewest = self._counts[0]
        most = self._counts[-1]
        grooves = f"{fewest} to {most} grooves" if most > fewest else "1 groove" if most == 1 else f"{most} grooves"
        kind = "such a resonance" if self._request.quality else "a merged BIC" if self._request.merged else "a BIC"
        return f"None of {MASK_ROUNDS * PARTS * MASKS_PER_PART:,} random masks with {grooves} led to {kind}."

    def modelled(self, turn: int, part: int) -> _Modelled:
        """What the quick model reaches from the random masks of this part of this round."""
        omega = self._request.omega
        mask = self._family(turn, part)
        quality = self._modelled_quality(turn)
        line = BetaLine.of(self._request, self._ideal)
        frozen_k = self._frozen.wavenumber(omega).real
        # A resonance's model takes the leak into the handle too.
        with_handle = quality and self._has_handle
        modelled = replace(mask, wafer=frozen(without_loss(self._wafer, omega), omega) if with_handle else self._frozen)
        if self._wafer.polarization == "both" and not self._request.has_lateral:
            # A mode is then E or H. Each has half of the parts, both with a ridge first and without.
            modelled = polarised(modelled, "E" if part < PARTS / 2 else "H")
        longest = self._periods[1]
        heading = self._request.heading_at(line.at(longest), line.lateral_at(longest)) if self._request.merged else None
        starts = mask.random(np.random.default_rng((turn, part)), MASKS_PER_PART)
        if quality:
            found = Searched(ResonanceModel(modelled, frozen_k, line, quality).solutions(starts), None, math.inf)
        else:
            found = search(modelled, frozen_k, line, starts, heading)
        k = self._ideal.wavenumber(omega).real

        def seed(vector: Real) -> Seed:
            period = float(mask.period(vector))
            return Seed(mask, vector, k * period / self._ideal.period, line.at(period))

        near_misses = [] if found.nearest is None else [_Ranked(found.miss, seed(found.nearest))]
        return _Modelled(list(map(seed, found.solved)), near_misses)


def _distinct(found: Sequence[Seed], seen: list[Real]) -> list[Seed]:
    """The masks that are new, the one with the widest features first."""
    return list(_new(sorted(found, key=lambda seed: -seed.variables.features(seed.vector).smallest), seen))


def _new(found: Sequence[Seed], seen: list[Real]) -> Iterator[Seed]:
    """Each is added to those that have been seen. A mask moved by half a period is not new."""
    for seed in found:
        assert isinstance(seed.variables, Mask)
        edges = seed.variables.edges(seed.vector)
        if not any(len(other) == len(edges) and np.abs(other - edges).max() < SAME_MASK for other in seen):
            seen += [edges, 0.5 - edges[::-1]]
            yield seed
