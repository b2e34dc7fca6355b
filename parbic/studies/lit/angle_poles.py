"""The poles of a slab's response within a sweep of the angle.

At a fixed frequency the wavevector is t along the azimuth, with t = nk sin θ. The sweep is cut into slices of t. In the
middle of each a contour search counts the eigenvalues that could reach the frequency within it, and each one's band is
followed to both ends. Where a band crosses the frequency, a polynomial through real t gives the complex root.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from parbic.arrays import Real
from parbic.parallel.team import Team
from parbic.problem.channels import Wavevector
from parbic.problem.open_problem import OpenProblem
from parbic.results.direction import Direction, heading
from parbic.settings import Settings
from parbic.studies.parts.angle_search import within_data
from parbic.studies.parts.frequency_range import in_range
from parbic.studies.parts.resonance_lines import RESOLVED_STEPS, WIDEST, Lines
from parbic.studies.parts.slab_lines import LEAST_STEP, SAMPLES, nearest_root
from parbic.tracking.at_angle import MISS, STEP_FACTOR, TRIAL_STEP, AtAngle

# In t. A band may begin on a light line, so the slices beside an anomaly are narrow.
WIDEST_SLICE = 0.25
BESIDE_ANOMALY = 0.02
# In t. A band that crosses the frequency twice within one step is not seen.
LONGEST_STEP = 0.03
# A step that is longer than this, in t, is not fitted by one polynomial.
LONGEST_FIT = 0.02
SECANT_STEPS = 3


class _Point(NamedTuple):
    t: float
    omega: complex


class _Pole(NamedTuple):
    t: complex
    error: float


@dataclass(frozen=True)
class AngleSweep:
    """`index` is that of the medium that the wave comes through."""

    posed: OpenProblem
    omega: float
    azimuth: float
    index: float
    settings: Settings

    def lines(self, angles: Real, anomalies: Real, team: Team) -> Lines:
        """The poles in θ, in degrees."""
        k = self.index * self.posed.wavenumber(self.omega).real
        ends = k * np.sin(np.radians([angles.min(), angles.max()]))
        grazing = k * np.sin(np.radians(anomalies))
        depth = min(WIDEST, RESOLVED_STEPS * k * math.radians(np.diff(np.sort(angles)).max()))
        found = team.deal(lambda span, group: self._in_slice(span, depth, group), _slices(ends, grazing), "slices")
        poles = [pole for own, _ in found for pole in own if abs(pole.t.real) < k and abs(pole.t.imag) <= depth]
        thetas = np.arcsin(np.array([pole.t for pole in poles], dtype=complex) / k)
        errors = np.array([pole.error for pole in poles]) / np.abs(k * np.cos(thetas))
        return Lines(thetas * (180 / np.pi), np.degrees(errors), all(whole for _, whole in found)).within(angles)

    def _at(self, t: float, team: Team | None = None) -> AtAngle:
        along, lateral = heading(self.azimuth)
        direction = Direction(Wavevector(t * along + 0.0, t * lateral + 0.0))
        return AtAngle(self.posed, direction, self.settings, team or Team.alone())

    @property
    def _fastest(self) -> float:
        """The largest |dω/dt|: no band outruns a wave in the fastest medium."""
        k = self.posed.wavenumber(self.omega)
        media = [each.fixed(k) for each in self.posed.media]
        return abs(self.posed.omega(1)) / min([1.0, *(each.index.real for each in media if not each.opaque)])

    def _in_slice(self, span: tuple[float, float], depth: float, team: Team) -> tuple[list[_Pole], bool]:
        middle = sum(span) / 2
        reach = self._fastest * (span[1] - middle)
        window = within_data(self.posed, self.omega, -reach), within_data(self.posed, self.omega, reach)
        deepest = (self._fastest * depth + reach / 2) / abs(self.posed.omega(1))
        roots, _ = in_range(self._at(middle, team).search_at(self.omega), window, deepest)

        def of_band(omega: complex) -> tuple[list[_Pole], bool]:
            walks = [self._walk(_Point(middle, omega), end) for end in span]
            steps = [step for points, _ in walks for step in pairwise(points)]
            poles = [self._pole(*step) for step in steps if len({each.omega.real < self.omega for each in step}) > 1]
            return poles, all(whole for _, whole in walks)

        bands = team.map(of_band, [self.posed.omega(item.k) for item in roots.items], "bands")
        return [pole for poles, _ in bands for pole in poles], roots.complete and all(whole for _, whole in bands)

    def _walk(self, start: _Point, end: float) -> tuple[list[_Point], bool]:
        """Along a band, for as long as it could still reach the frequency. Also whether it was never lost."""
        first = self._reached(start.t, start.omega)
        if first is None:
            return [], False
        points = [_Point(start.t, first)]
        slope = None
        length = TRIAL_STEP
        while abs((here := points[-1]).omega.real - self.omega) < self._fastest * abs(end - here.t):
            step = math.copysign(min(length, abs(end - here.t)), end - here.t)
            predicted = here.omega + (slope or 0) * step
            t = end if abs(step) < length else here.t + step
            omega = self._reached(t, predicted)
            allowed = self._fastest * abs(step) * (2 if slope is None else MISS)
            if omega is not None and abs(omega - predicted) <= allowed + self._at(t).noise:
                points.append(_Point(t, omega))
                slope = (omega - here.omega) / step
                length = LONGEST_STEP if len(points) == 2 else min(LONGEST_STEP, STEP_FACTOR * length)
            elif abs(step) <= TRIAL_STEP:
                return points, self._at(here.t).at_light_line(self.omega, here.omega)
            else:
                length = abs(step) / STEP_FACTOR
        return points, True

    def _reached(self, t: float, guess: complex) -> complex | None:
        return self._at(t).reached(self.omega, guess)

    def _pole(self, first: _Point, second: _Point) -> _Pole:
        """From two points on either side of the frequency. If the band ends beside it, the error is its whole width."""
        slope = (second.omega - first.omega) / (second.t - first.t)
        here = first
        for _ in range(SECANT_STEPS):
            t = first.t + (second.t - first.t) * (self.omega - first.omega.real) / (second.omega - first.omega).real
            guess = here.omega + slope * (t - here.t)
            here = _Point(t, self._reached(t, guess) or guess)
            same_side = (here.omega.real < self.omega) == (first.omega.real < self.omega)
            first, second = (here, second) if same_side else (first, here)
        sharp = self._at(here.t).search_at(self.omega).near(self.posed.wavenumber(here.omega)).items[0]
        lag = self.posed.omega(sharp.k) - self.omega
        error = sharp.error * abs(self.posed.omega(1))
        offsets = float(np.clip(abs(lag / slope), LEAST_STEP, LONGEST_FIT)) * SAMPLES
        reached = [self._reached(here.t + offset, here.omega + slope * offset) for offset in offsets.tolist()]
        band = np.array([math.nan if omega is None else omega for omega in reached], dtype=complex)
        if not np.isfinite(band).all():
            return _Pole(here.t - lag / slope, (error + abs(lag)) / abs(slope))
        # These come from the first discretisation, so they give only the band's change.
        fits = [Polynomial.fit(offsets[:count], lag + (band - band[0])[:count], count - 1) for count in (3, 5)]
        rough, fine = map(nearest_root, fits)
        return _Pole(here.t + fine, error / abs(fits[1].deriv()(fine)) + abs(fine - rough))


def _slices(ends: Real, anomalies: Real) -> Iterator[tuple[float, float]]:
    """Bands meet at the normal, so no slice has its middle there."""
    marks = np.concatenate([ends, [0.0], anomalies, anomalies - BESIDE_ANOMALY, anomalies + BESIDE_ANOMALY])
    for low, high in pairwise(np.unique(np.clip(marks, *ends)).tolist()):
        yield from pairwise(np.linspace(low, high, 1 + math.ceil((high - low) / WIDEST_SLICE)).tolist())
