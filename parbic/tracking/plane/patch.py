"""A rectangle of samples over which the band is so smooth that a polynomial gives it to the tolerance.

The polynomial's nodes are glances. Full solves at other samples then check both it and their discretisation, and what
they find is part of every sample's error. A band that meets another, or a light line, is no such polynomial.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.results.mode import Mode
from parbic.settings import TOLERANCE_RANGE, Settings
from parbic.tracking.plane.grid import Block, Grid, Sample
from parbic.tracking.plane.leja import Interpolant, Term
from parbic.tracking.plane.memory import Memory
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.steps import Forecast
from parbic.tracking.plane.tasks import Plan, Round, Solve, Walk

# The polynomial may take this share of the tolerance. The rest is left for what the checks find.
POLYNOMIAL_SHARE = 0.6
# A check's own error counts against that rest, so it is solved to this share of the tolerance.
CHECK_SHARE = 0.1
# A surplus first counts as large above this share of what is allowed. It is halved while the rim adds up to more.
FIRST_SHARE = 0.25
# With more nodes than this share of the samples, it is as quick to solve them all.
MOST_NODES = 0.8
# From this degree on, the fall of the surpluses tells how many nodes are needed. They are compared over SPAN degrees.
TELLING_DEGREE = 8
SPAN = 4
# The phase is fixed by the overlap with the trace at the middle, which must stay above this.
LEAST_OVERLAP = 0.2
# The entries of the polynomial's value. The far field, its admittances and the fingerprint follow them.
K = slice(0, 1)
SCALE = slice(1, 2)
DECAY = slice(2, 3)


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A sample from a polynomial. `error` is that of kL, and `slopes` are those of kL along the two axes.

    `decay_error` is that of Im kL alone, where the checks have their Q from the radiated power.
    """

    sighting: Sighting
    error: float
    far_field_error: float
    decay_error: float
    slopes: Complex
    slope_errors: Real


@dataclass(frozen=True, eq=False)
class Patched:
    """Every sample of a rectangle, and the few that were solved in full."""

    samples: dict[Sample, Interpolated]
    checks: dict[Sample, Mode]


class Patch:
    """One attempt at a rectangle."""

    def __init__(self, grid: Grid, block: Block, settings: Settings, memory: Memory) -> None:
        self._memory = memory
        self._grid = grid
        self._block = block
        self._polynomial = Interpolant(*(axis[list(side)] for axis, side in zip(grid.axes, block, strict=True)))
        self._nodes: dict[Sample, Sighting] = {}
        self._tolerance = settings.tolerance
        # The decay is the square of the far field.
        self._far_tolerance = math.sqrt(settings.tolerance)

    @property
    def middle(self) -> Sample:
        return self._sample_of((0, 0))

    def fit(self, at_middle: Sighting, solved_before: int) -> Plan[Patched | None]:
        """None if the band is not smooth enough here."""
        self._reference = at_middle
        self._far = slice(DECAY.stop, DECAY.stop + at_middle.far_field.size)
        self._admittances = slice(self._far.stop, self._far.stop + at_middle.far_field.size)
        self._shape = slice(self._admittances.stop, None)
        self._outflow = slice(self._far.start, self._admittances.stop)
        self._add((0, 0), at_middle)
        share = FIRST_SHARE
        while self._excess() > 1:
            sizes = {term: self._size(surplus) / share for term, surplus in self._polynomial.surpluses.items()}
            terms = self._polynomial.wanted(sizes)
            if not terms:
                share /= 2
                continue
            if self._is_hopeless(sizes, len(terms)):
                return None
            walks = {self._sample_of(term): self._walk_to(term) for term in terms}
            like = Round("Nodes of the band", (), solved_before + len(self._nodes))
            answers = yield from self._memory.walked(walks, like)
            for term, answer in zip(terms, answers, strict=True):
                if answer.sighting is None or not self._is_comparable(answer.sighting):
                    return None
                self._add(term, answer.sighting)
        return (yield from self._checked())

    @property
    def node_count(self) -> int:
        return len(self._nodes)

    def _sample_of(self, term: Term) -> Sample:
        first, second = self._polynomial.sample_of(term)
        return self._block.first[first], self._block.second[second]

    def _is_comparable(self, found: Sighting) -> bool:
        reference = self._reference
        if found.rays != reference.rays or found.trace.shape != reference.trace.shape or found.has_twin:
            return False
        sizes = np.linalg.norm(found.trace) * np.linalg.norm(reference.trace)
        return bool(abs(np.vdot(reference.trace, found.trace)) > LEAST_OVERLAP * sizes)

    def _add(self, term: Term, found: Sighting) -> None:
        """The largest field on the boundaries is no smooth scale, so a linear one takes its place."""
        reference = self._reference.trace
        factor = np.vdot(reference, reference) / np.vdot(reference, found.trace)
        shape = found.shape * factor / abs(factor)
        numbers = np.array([found.k, abs(factor), -found.k.imag])
        entries = [numbers, found.far_field.ravel() * factor, found.admittances.ravel(), shape]
        self._polynomial.add(term, np.concatenate(entries))
        self._nodes[self._sample_of(term)] = found

    def _size(self, surplus: Complex) -> float:
        in_k = abs(surplus[K][0]) / self._tolerance
        in_far_field = float(np.linalg.norm(surplus[self._outflow])) / self._far_tolerance
        return max(in_k, in_far_field) / POLYNOMIAL_SHARE

    def _excess(self) -> float:
        """The polynomial's error over what is allowed."""
        in_k = self._polynomial.error(K).max() / self._tolerance
        in_far_field = self._polynomial.error(self._outflow).max() / self._far_tolerance
        return float(max(in_k, in_far_field)) / POLYNOMIAL_SHARE

    def _is_hopeless(self, sizes: dict[Term, float], coming: int) -> bool:
        most = MOST_NODES * math.prod(self._block.shape)
        degree = max(map(sum, sizes))
        if len(sizes) + coming > most or degree < TELLING_DEGREE:
            return len(sizes) + coming > most
        now, before = (
            max(size for term, size in sizes.items() if top - 2 < sum(term) <= top) for top in (degree, degree - SPAN)
        )
        if now <= 1:
            return False
        if now >= before:
            return True
        needed = degree + SPAN * math.log(now) / math.log(before / now)
        # On evenly spaced samples the surpluses fall faster as the degree nears their number, so this errs high.
        return len(sizes) * (needed / degree) ** 2 > 2 * most

    def _nearest_node(self, sample: Sample) -> Sample:
        return min(self._nodes, key=lambda node: math.dist(node, sample))

    def _walk_to(self, term: Term) -> Walk:
        sample = self._sample_of(term)
        value = self._polynomial.at(self._polynomial.sample_of(term))
        forecast = Forecast(complex(value[K][0]), value[self._shape]) if len(self._nodes) > 1 else None
        return Walk(self._nodes[self._nearest_node(sample)], self._grid.place(sample), forecast)

    def _checked(self) -> Plan[Patched | None]:
        sightings = self._sightings()
        chosen = [self._farthest_from_nodes(quarter) for quarter in self._block.parts(shortest=1)]
        tolerance = max(CHECK_SHARE * self._tolerance, TOLERANCE_RANGE[0])
        solves = [Solve(sightings[sample], tolerance) for sample in chosen]
        answers = yield Round("Checks of the band", solves, 0, len(solves))
        checks = {sample: answer.mode for sample, answer in zip(chosen, answers, strict=True) if answer.mode}
        if len(checks) < len(chosen):
            return None
        miss = max(_miss(sightings[sample], mode) for sample, mode in checks.items())
        far_miss = max(
            abs(sightings[sample].radiation - mode.radiation) + mode.radiation_error for sample, mode in checks.items()
        )
        errors = self._polynomial.error(K) + 2 * miss
        if errors.max() > self._tolerance:
            return None
        return Patched(self._interpolated(sightings, errors, far_miss, self._decay_errors(sightings, checks)), checks)

    def _decay_errors(self, sightings: dict[Sample, Sighting], checks: dict[Sample, Mode]) -> Real:
        """The checks miss a share of the decay, or else the polynomial's error, which is no larger elsewhere."""
        miss = max(_decay_miss(sightings[sample], mode) for sample, mode in checks.items())
        decays = np.abs([each.k.imag for each in sightings.values()])
        checked = max(abs(sightings[sample].k.imag) for sample in checks)
        return self._polynomial.error(DECAY).ravel() + 2 * miss * np.maximum(1, decays / (checked or 1))

    def _farthest_from_nodes(self, part: Block) -> Sample:
        samples = part.samples
        distances = np.linalg.norm(np.array(samples)[:, None] - np.array(list(self._nodes)), axis=2).min(axis=1)
        return samples[int(np.argmax(distances))]

    def _sightings(self) -> dict[Sample, Sighting]:
        """The neighbours are those of the nearest node."""
        values = self._polynomial.everywhere(slice(None))
        sightings = {}
        for sample, value in zip(self._block.samples, values.reshape(-1, values.shape[-1]), strict=True):
            node = self._nodes[self._nearest_node(sample)]
            shape = value[self._shape] / np.linalg.norm(value[self._shape])
            far_field = value[self._far].reshape(node.far_field.shape) / abs(value[SCALE][0])
            admittances = value[self._admittances].reshape(node.far_field.shape)
            place = self._grid.place(sample)
            k = complex(value[K][0])
            sightings[sample] = Sighting(
                place, k, shape, node.rays, far_field, admittances, node.trace, node.neighbours
            )
        return sightings

    def _interpolated(
        self, sightings: dict[Sample, Sighting], errors: Real, far_miss: float, decay_errors: Real
    ) -> dict[Sample, Interpolated]:
        polynomial = self._polynomial
        scales = np.abs(polynomial.everywhere(SCALE)).ravel()
        radiation = np.array([each.radiation for each in sightings.values()])
        # What the checks miss is mostly the scale, and so in proportion to the radiation.
        shares = radiation / (radiation.max() or 1)
        own = (polynomial.error(self._far).ravel() + radiation * polynomial.error(SCALE).ravel()) / scales
        far_errors = own + 2 * np.maximum(far_miss * shares, min(far_miss, errors.max()))
        across = polynomial.transposed()
        slopes = np.dstack([polynomial.everywhere(K, slope=True), across.everywhere(K, slope=True).swapaxes(0, 1)])
        slope_errors = np.dstack([polynomial.error(K, slope=True), across.error(K, slope=True).T])
        slope_errors += errors[..., None] / self._grid.steps
        columns = [each.ravel().tolist() for each in (errors, far_errors, decay_errors)]
        columns += [list(each.reshape(-1, 2)) for each in (slopes, slope_errors)]
        rows = zip(sightings.items(), *columns, strict=True)
        return {sample: Interpolated(sighting, *numbers) for (sample, sighting), *numbers in rows}


def _decay_miss(interpolated: Sighting, solved: Mode) -> float:
    if solved._quality_share is None or not solved.quality_factor:
        return _miss(interpolated, solved)
    decay = interpolated.k.real / (2 * solved.quality_factor)
    return abs(decay + interpolated.k.imag) + solved._quality_share * decay


def _miss(interpolated: Sighting, solved: Mode) -> float:
    """How far the polynomial may lie from the true kL."""
    unit = solved.grating.omega(1)
    return abs(solved.omega / unit - interpolated.k) + solved.error / abs(unit)
