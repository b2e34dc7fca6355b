"""The band at every sample: by polynomials where it is smooth, and elsewhere from each sample to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from parbic.results.mode import Mode
from parbic.tracking.plane.grid import Block, Grid, Sample
from parbic.tracking.plane.memory import Memory
from parbic.tracking.plane.patch import Interpolated, Patch
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.steps import Forecast, is_safe
from parbic.tracking.plane.tasks import Plan, Round, Walk

# A polynomial does not repay its checks on fewer samples, and a part of a rectangle has at least so many to a side.
FEWEST_SAMPLES = 64
SHORTEST_SIDE = 10
# With so many images of each sample, a rectangle that no polynomial fits is not cut into parts.
FEWEST_IMAGES = 3
# A sample counts as lost once the band could not be followed to it from this many sides.
MOST_LOSSES = 2
# Two sightings at one place are of one mode if they differ by less than this share of the way to its neighbour.
SAME_ROOT = 0.1

Link = frozenset[Sample]


@dataclass
class Band:
    """What is known of the band. A sample that is not in `sightings` was not reached.

    Attributes:
        modes: the samples that have been solved in full.
        meetings: those that could only be reached past another mode, too closely to tell whether the two cross.
        tears: pairs of adjacent samples that do not lead to each other.
    """

    sightings: dict[Sample, Sighting] = field(default_factory=dict)
    interpolated: dict[Sample, Interpolated] = field(default_factory=dict)
    modes: dict[Sample, Mode] = field(default_factory=dict)
    meetings: list[Sample] = field(default_factory=list)
    tears: list[Link] = field(default_factory=list)


class Cover:
    """Spreads the band from one sighting over the grid."""

    def __init__(self, sheet: Sheet, grid: Grid, seed: Sighting) -> None:
        self._grid = grid
        self._settings = sheet.settings
        self._memory = Memory(sheet, grid)
        self._is_symmetric = len(sheet.images) >= FEWEST_IMAGES
        self._seed = seed
        self._band = Band()
        self._patch_of: dict[Sample, Block] = {}
        self._links: set[Link] = set()
        self._nodes = 0

    def plan(self, *, interpolate: bool) -> Plan[Band]:
        if interpolate and math.prod(self._grid.whole.shape) >= FEWEST_SAMPLES:
            yield from self._patch(self._grid.whole)
        if not self._band.sightings:
            yield from self._first_sample()
        yield from self._flood()
        yield from self._find_tears()
        return self._band

    def _nearest_known(self, sample: Sample) -> Sighting:
        known = self._band.sightings
        return known[min(known, key=lambda each: math.dist(each, sample))] if known else self._seed

    def _patch(self, block: Block) -> Plan[None]:
        patch = Patch(self._grid, block, self._settings, self._memory)
        walk = Walk(self._nearest_known(patch.middle), self._grid.place(patch.middle))
        [entry] = yield from self._memory.walked({patch.middle: walk}, Round("Nodes of the band", (), self._nodes))
        if entry.sighting and not entry.met:
            patched = yield from patch.fit(entry.sighting, self._nodes)
            self._nodes += patch.node_count
            if patched:
                self._band.sightings |= {sample: each.sighting for sample, each in patched.samples.items()}
                self._band.interpolated |= patched.samples
                self._band.modes |= patched.checks
                self._patch_of |= dict.fromkeys(patched.samples, block)
                return
        if self._is_symmetric:
            return  # Its parts would need about as many solves as there are different samples.
        start = self._grid.nearest(self._seed.place)
        for part in sorted(block.parts(SHORTEST_SIDE), key=lambda part: _distance(part, start)):
            yield from self._patch(part)

    def _first_sample(self) -> Plan[None]:
        sample = self._grid.nearest(self._seed.place)
        [answer] = yield Round("Following the band", [Walk(self._seed, self._grid.place(sample))])
        if answer.sighting:
            self._band.sightings[sample] = answer.sighting
            self._band.meetings += [sample] * answer.met

    def _flood(self) -> Plan[None]:
        """A step past another mode is put off until no safe way is left, since going round decides the band better."""
        known = self._band.sightings
        tried: set[tuple[Sample, Sample]] = set()
        losses: dict[Sample, int] = {}
        put_off: dict[Sample, tuple[Sample, Sighting]] = {}
        total = math.prod(self._grid.whole.shape)
        while True:
            steps = self._next_steps(tried, losses)
            if not steps:
                waiting = {sample: each for sample, each in put_off.items() if sample not in known}
                if not waiting:
                    return
                # One is enough to open the way beyond, and the rest are then reached safely from there.
                sample, (source, sighting) = next(iter(waiting.items()))
                self._reach(sample, source, sighting)
                self._band.meetings.append(sample)
                continue
            walks = {sample: self._walk(source, sample) for sample, source in steps.items()}
            answers = yield from self._memory.walked(walks, Round("Following the band", (), len(known), total))
            for (sample, source), answer in zip(steps.items(), answers, strict=True):
                tried.add((sample, source))
                if answer.sighting is None:
                    losses[sample] = losses.get(sample, 0) + 1
                elif answer.met:
                    put_off.setdefault(sample, (source, answer.sighting))
                else:
                    self._reach(sample, source, answer.sighting)

    def _next_steps(self, tried: set[tuple[Sample, Sample]], losses: dict[Sample, int]) -> dict[Sample, Sample]:
        """For each sample at the edge of what is known, one from which to try it."""
        known = self._band.sightings
        steps: dict[Sample, Sample] = {}
        for source in known:
            for sample in self._grid.beside(source):
                if sample not in known and (sample, source) not in tried and losses.get(sample, 0) < MOST_LOSSES:
                    steps.setdefault(sample, source)
        return steps

    def _reach(self, sample: Sample, source: Sample, sighting: Sighting) -> None:
        self._band.sightings[sample] = sighting
        self._links.add(Link((sample, source)))

    def _walk(self, source: Sample, sample: Sample) -> Walk:
        """The forecast continues the straight line from the sample behind."""
        known = self._band.sightings
        start = known[source]
        end = self._grid.place(sample)
        behind = known.get((2 * source[0] - sample[0], 2 * source[1] - sample[1]))
        if behind is None:
            return Walk(start, end)
        ratio = self._grid.distance(start.place, end) / self._grid.distance(behind.place, start.place)
        return Walk(start, end, Forecast(start.k + ratio * (start.k - behind.k)))

    def _find_tears(self) -> Plan[None]:
        """Round an exceptional point a band leads into another, so two ways to a sample need not agree."""
        known = self._band.sightings
        pairs = [
            (source, sample)
            for source in known
            for sample in self._grid.beside(source)
            if source < sample and sample in known and self._is_unproven(source, sample)
        ]
        walks = [Walk(known[source], known[sample].place) for source, sample in pairs]
        answers = yield Round("Comparing neighbours", walks, 0, len(walks))
        for (source, sample), answer in zip(pairs, answers, strict=True):
            found = answer.sighting
            there = known[sample]
            if found is None or not (there.has_twin or abs(found.k - there.k) <= SAME_ROOT * min(found.gap, 1.0)):
                self._band.tears.append(Link((source, sample)))

    def _is_unproven(self, source: Sample, sample: Sample) -> bool:
        in_one_patch = source in self._patch_of and self._patch_of[source] == self._patch_of.get(sample)
        if in_one_patch or Link((source, sample)) in self._links:
            return False
        return not is_safe(self._band.sightings[source], self._band.sightings[sample])


def _distance(block: Block, sample: Sample) -> float:
    return math.dist([(side[0] + side[-1]) / 2 for side in block], sample)
