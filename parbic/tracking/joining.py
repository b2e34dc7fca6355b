"""Which mode at one sample is which at the next. On an oblique line, read the position along it for β."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from parbic.tracking.survey import Sample, SampledMode, Signature

# Two modes are one band if their fields are ALIKE and β is roughly as predicted or has hardly moved (SHORT_STEP),
# or if their fields are RELATED and β is closely as predicted. The misses are relative to the step in β.
ALIKE = 0.8
ROUGH_MISS = 0.4
SHORT_STEP = 0.3
RELATED = 0.5
CLOSE_MISS = 0.1
# A miss in β below this says nothing: the fields decide.
NEGLIGIBLE_STEP = 1e-6
# A band that has left the region keeps its number if it returns within this much of kL, or along an oblique line.
LONGEST_GAP = 0.3


@dataclass(frozen=True, eq=False)
class Link:
    """From a mode to the same band's mode at a later sample. `mirrored`: the band goes on at the latter's −β."""

    earlier: SampledMode
    later: SampledMode
    mirrored: bool
    adjacent: bool

    @property
    def ends(self) -> tuple[Signature, Signature]:
        return self.earlier.signatures[0], self.later.signatures[self.mirrored]

    @property
    def step(self) -> complex:
        first, second = self.ends
        if first.line.oblique:
            return complex(second.position - first.position)
        gap = second.beta - first.beta
        return complex(math.remainder(gap.real, 2 * math.pi), gap.imag)

    @property
    def overlap(self) -> float:
        return self.ends[0].overlap(self.ends[1])

    @property
    def unbroken(self) -> bool:
        """The band was seen at neighbouring samples, and crosses no cut between them."""
        return self.adjacent and self.ends[0].same_orders(self.ends[1])

    @property
    def miss(self) -> float:
        """From 0 to 1. Δk = Δβ · (mean of dk/dβ) is exact for a parabola, and so holds across a band edge."""
        rise = self.ends[1].k - self.ends[0].k
        velocity = (self.earlier.velocity + (-1 if self.mirrored else 1) * self.later.velocity) / 2
        scale = abs(rise) + (abs(self.step) + NEGLIGIBLE_STEP) * abs(velocity)
        return abs(rise - self.step * velocity) / scale if scale else 0.0

    def cost(self) -> float:
        overlap = self.overlap
        miss = self.miss
        alike = overlap >= ALIKE and (miss <= ROUGH_MISS or abs(self.step) <= SHORT_STEP)
        return 1 - overlap**2 + miss if alike or (overlap >= RELATED and miss <= CLOSE_MISS) else math.inf


@dataclass(frozen=True, eq=False)
class JoinedBands:
    """Each mode's band, numbered from 0 as they first appear, and its links to earlier and to later samples."""

    band: dict[SampledMode, int]
    before: dict[SampledMode, Link]
    after: dict[SampledMode, Link]


def join(
    samples: Sequence[Sample], linked: Callable[[SampledMode, SampledMode, bool, bool], Link] = Link
) -> JoinedBands:
    """The samples are in rising order. The likeliest pairs are joined first."""
    joined = JoinedBands({}, {}, {})
    count = 0
    ends: dict[SampledMode, int] = {}
    trusted = -1  # the last sample at which a band's absence meant something
    for index, sample in enumerate(samples):
        if sample.modes:
            ends = {end: at for end, at in ends.items() if at >= trusted or _gap(end, sample.modes[0]) <= LONGEST_GAP}
        links = [
            linked(end, mode, mirrored, at == index - 1)
            for end, at in ends.items()
            for mode in sample.modes
            for mirrored in (False, True)[: len(mode.signatures)]
        ]
        costs = {link: cost for link in links if (cost := link.cost()) < math.inf}
        # Costs that differ by rounding are ties, which the order of the modes decides.
        for link in sorted(costs, key=lambda link: (not link.adjacent, round(costs[link], 7))):
            if link.earlier in ends and link.later not in joined.before:
                joined.before[link.later] = joined.after[link.earlier] = link
                joined.band[link.later] = joined.band[link.earlier]
                del ends[link.earlier]
        for mode in sample.modes:
            if mode not in joined.band:
                joined.band[mode] = count
                count = count + 1
            ends[mode] = index
        trusted = index if sample.complete else trusted
    return joined


def _gap(earlier: SampledMode, later: SampledMode) -> float:
    """How far the sweep has gone from one's sample to the other's."""
    first = earlier.signatures[0]
    second = later.signatures[0]
    return abs(second.position - first.position) if first.line.oblique else abs(second.k - first.k)
