"""A slab's samples along a route, joined into bands: which of them stay dark, and where the others may have a zero."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from parbic.arrays import Complex
from parbic.problem.fields import Protection
from parbic.problem.open_problem import OpenProblem
from parbic.tracking.joining import RELATED, JoinedBands, Link, join
from parbic.tracking.route import SAME_PLACE, Leg
from parbic.tracking.stretches import DAMPED, Stretch, is_suspect
from parbic.tracking.survey import Sample, SampledMode

# Eigenvalues within so many tolerances are one, repeated. Their fields may then be any mixtures.
TWIN_TOLERANCES = 4.0
# No band is this many times as fast as the host's waves. Water is 4.4 times as fast as air.
MOST_SPEED = 5.0
# Where the fields leave a choice, it is made by these weights on the mixtures themselves and on the band's slope.
MIXTURE_WEIGHT = 0.1
SLOPE_WEIGHT = 0.3
# A band that was not seen at the last sample is known again only by an overlap of this much.
SAME_AFTER_GAP = 0.9
# A band is followed this many steps to either side of a sample, and so past the next ones.
REACH = 1.1
# Between samples a band may leave the span of its values by as much again, and by this much in kL.
BULGE = 0.02


@dataclass(frozen=True)
class DarkBand:
    """A band that a symmetry forbids to radiate all along a leg, as far as the samples show it.

    With "mirror" or "rotation" every point of it is a BIC. With "translation" the cell repeats within itself, and the
    band is an ordinary guided one. `beta`, `beta_lateral` and `omega` hold the values at its samples.
    """

    symmetry: Protection
    beta: tuple[float, ...]
    beta_lateral: tuple[float, ...]
    omega: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _RouteLink(Link):
    """At a corner a band has no one slope, so the fields decide. `spaces` holds a basis of each mode's eigenspace."""

    spaces: Mapping[SampledMode, Complex]

    @property
    def step(self) -> complex:
        first, second = self.ends
        return complex(math.hypot(second.beta.real - first.beta.real, second.lateral - first.lateral))

    def cost(self) -> float:
        cosine = float(np.linalg.norm(self.spaces[self.earlier].conj().T @ self.spaces[self.later], 2))
        slope = abs(self.ends[1].k - self.ends[0].k) / max(self.step.real, SAME_PLACE)
        if cosine < (RELATED if self.adjacent else SAME_AFTER_GAP) or slope > MOST_SPEED:
            return math.inf
        return 1 - cosine**2 + MIXTURE_WEIGHT * (1 - self.overlap**2) + SLOPE_WEIGHT * slope


def join_on_route(samples: Sequence[Sample], tolerance: float) -> JoinedBands:
    spaces = {}
    for sample in samples:
        signatures = [mode.signatures[0] for mode in sample.modes]
        for mode, own in zip(sample.modes, signatures, strict=True):
            twins = [each.shape for each in signatures if abs(each.k - own.k) <= TWIN_TOLERANCES * tolerance]
            spaces[mode] = np.linalg.qr(np.column_stack(twins))[0]
    return join(samples, partial(_RouteLink, spaces=spaces))


class LegBands:
    """The bands of one leg, from samples that lie on it in order. Only those in a range of Re kL matter."""

    def __init__(self, leg: Leg, samples: Sequence[Sample], tolerance: float, k_range: tuple[float, float]) -> None:
        self._leg = leg
        self._samples = [replace(sample, modes=tuple(map(self._on_leg, sample.modes))) for sample in samples]
        self._joined = join_on_route(self._samples, tolerance)
        self._spacing = float(np.diff([sample.place for sample in samples]).max())
        self._k_range = k_range

    def _on_leg(self, mode: SampledMode) -> SampledMode:
        return replace(mode, signatures=(replace(mode.signatures[0], line=self._leg),))

    @property
    def _modes(self) -> Iterator[SampledMode]:
        return (mode for sample in self._samples for mode in sample.modes)

    def _is_inside(self, mode: SampledMode) -> bool:
        return not self._leg.is_edge(mode.signatures[0].position)

    def dark(self, posed: OpenProblem) -> list[DarkBand]:
        """A stop has more symmetry than its leg, so only the samples between the stops tell."""
        low, high = self._k_range
        bands: dict[tuple[int, Protection], list[SampledMode]] = {}
        for mode in self._modes:
            if (symmetry := _protection(mode)) != "none" and (self._is_inside(mode) or symmetry == "translation"):
                bands.setdefault((self._joined.band[mode], symmetry), []).append(mode)
        found = []
        for (_, symmetry), modes in bands.items():
            points = [mode.signatures[0] for mode in modes]
            reals = [point.k.real for point in points]
            if min(reals) <= high and max(reals) >= low:
                along = tuple(point.beta.real for point in points)
                omegas = tuple(posed.omega(point.k).real for point in points)
                found.append(DarkBand(symmetry, along, tuple(point.lateral for point in points), omegas))
        return found

    def stretches(self, min_q: float) -> list[Stretch]:
        """Around the samples that are nearest to a zero, or to a minimum whose Q may reach `min_q`."""
        starts = [self._start_for(mode) for mode in self._modes if self._may_matter(mode) and self._dips(mode, min_q)]
        reach = REACH * self._spacing
        stretches = []
        for mode in dict.fromkeys(starts):
            point = mode.signatures[0]
            others = [other.signatures[0] for other in self._beside(mode)]
            slopes = [(other.k - point.k) / (other.position - point.position) for other in others]
            if _protection(mode) == "none" or not self._is_inside(mode):
                velocity = sum(slopes) / max(len(slopes), 1)
                stretches.append(Stretch(point.k, self._leg, point.position, velocity, reach, reach))
        return stretches

    def _links(self, mode: SampledMode) -> list[Link]:
        sides = (self._joined.before, self._joined.after)
        return [link for side in sides if (link := side.get(mode)) and link.unbroken]

    def _beside(self, mode: SampledMode) -> list[SampledMode]:
        return [link.later if link.earlier is mode else link.earlier for link in self._links(mode)]

    def _start_for(self, mode: SampledMode) -> SampledMode:
        """At a stop several bands may share one eigenvalue, so a walk starts beside it."""
        return mode if self._is_inside(mode) else next(iter(self._beside(mode)), mode)

    def _may_matter(self, mode: SampledMode) -> bool:
        reals = [each.signatures[0].k.real for each in (mode, *self._beside(mode))]
        bulge = max(reals) - min(reals) + BULGE if len(reals) > 1 else self._spacing
        return min(reals) - bulge <= self._k_range[1] and max(reals) + bulge >= self._k_range[0]

    def _dips(self, mode: SampledMode, min_q: float) -> bool:
        """Where a band crosses a light line, the samples say nothing of what lies between them."""
        point = mode.signatures[0]
        links = [link for side in (self._joined.before, self._joined.after) if (link := side.get(mode))]
        cut = any(link.adjacent and not link.unbroken for link in links)
        if cut and point.amplitudes.size and abs(point.k.imag) <= DAMPED:
            return True
        return is_suspect(mode, self._links(mode), min_q)


def _protection(mode: SampledMode) -> Protection:
    return mode.facts["protection"] or "none"
