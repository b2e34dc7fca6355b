"""The resonances within a sweep, and the samples that resolve their lines."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import Lattice
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.arguments import problem_in_beta
from parbic.results.direction import heading
from parbic.roots.charts import Box
from parbic.roots.eigenvalues import every_beta
from parbic.roots.fixed_angle import FixedAnglePlane
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.structure.row.painted.cell import Medium, is_clear

# A line whose half-width exceeds this many steps of the sweep is resolved already.
RESOLVED_STEPS = 2.0
# Poles further than this from the real axis of kL or β make a background, and no line.
WIDEST = 0.25
# Near a pole each amplitude runs once round a circle. The samples lie evenly on it, 7.5° apart.
LINE_SAMPLES = 48
# Beyond those, each sample lies this much further out than the last, until the sweep's own are as dense.
WING_GROWTH = 2.0
# A pole just behind a cut makes a narrow feature beside the anomaly, and is not found. These offsets, in steps of the
# sweep, show such a feature down to a millionth of a step.
CUSP = np.concatenate([[0.0], 0.5 ** np.arange(1, 21), -(0.5 ** np.arange(1, 21))])
# With dispersion, anomalies are bracketed between this many samples.
ANOMALY_SAMPLES = 33
# Anomalies whose sin θ differ by less than this are one.
SAME_SINE = 1e-13


@dataclass(frozen=True)
class Lines:
    """Poles as complex values of the swept quantity, their errors, and whether none can have been missed."""

    poles: Complex
    errors: Real
    complete: bool

    def within(self, sweep: Real) -> Lines:
        kept = np.flatnonzero((sweep.min() <= self.poles.real) & (self.poles.real <= sweep.max()))
        kept = kept[np.argsort(self.poles.real[kept])]
        return Lines(self.poles[kept], self.errors[kept], self.complete)

    def added_to(self, sweep: Real, anomalies: Real) -> Real:
        """The sweep with more samples, in its own direction. A BIC has no line, and gets none."""
        samples = [sweep]
        step = _step(sweep)
        core = np.tan(np.pi * np.arange(1 - LINE_SAMPLES // 2, LINE_SAMPLES // 2) / LINE_SAMPLES)
        for pole, error in zip(self.poles, self.errors, strict=True):
            if (width := abs(pole.imag)) > error:
                doublings = math.log(step / (width * core[-1]), WING_GROWTH)
                wing = core[-1] * WING_GROWTH ** np.arange(1, math.ceil(doublings) + 1)
                samples.append(pole.real + width * np.concatenate([core, wing, -wing]))
        samples += [place + step * CUSP for place in anomalies if sweep.min() <= place <= sweep.max()]
        merged = np.unique(np.concatenate(samples))
        merged = merged[(sweep.min() <= merged) & (merged <= sweep.max())]
        return merged if sweep[0] < sweep[-1] else merged[::-1]


def in_frequency(
    posed: OpenProblem, omegas: Real, angle: float, azimuth: float, source: Medium, settings: Settings, team: Team
) -> Lines:
    """The poles in ω along (β, C) = nkL sin θ (cos φ, sin φ), where n is the index of the medium `source`."""
    sine = math.sin(math.radians(angle))
    unit = posed.omega(1).real
    if abs(sine) == 1:
        return Lines(np.empty(0, dtype=complex), np.empty(0), True)
    low = float(omegas.min())
    high = float(omegas.max())

    along, lateral = (sine * each for each in heading(azimuth))
    top = posed.wavenumber(high)
    posed = posed.at_lateral(lateral * (top * source.fixed(top).index).real)

    def plane_of(row: OpenProblem) -> FixedAnglePlane:
        if not source.dispersive:
            return FixedAnglePlane("k", complex(source.index.real * along), lateral=source.index.real * lateral)
        pairs = zip(row.half_spaces, posed.half_spaces, strict=True)
        [same] = {each for each, own in pairs if each and own == source}
        return FixedAnglePlane("k", complex(along), lateral=lateral, source=same)

    depth = depth_of(posed, omegas)
    region = Box(complex(low / unit, -depth), complex(high / unit, depth * posed.gains_at(low, high)))
    search = FrequencySearch(posed, plane_of, settings, team)
    found, _ = search.within(region, top, lambda item: abs(item.k.imag) <= depth)
    poles = np.array([item.k for item in found.items], dtype=complex)
    errors = np.array([item.error for item in found.items])
    return Lines(unit * poles, unit * errors, found.complete).within(omegas)


def depth_of(posed: OpenProblem, omegas: Real) -> float:
    """The largest −Im kL of a pole whose line a sweep of the frequency does not resolve."""
    return min(WIDEST, RESOLVED_STEPS * _step(omegas) / posed.omega(1).real)


def in_angle(posed: OpenProblem, omega: float, angles: Real, index: float, settings: Settings, team: Team) -> Lines:
    """The poles in θ, in degrees, from the modes: sin θ = (±β + 2πm) / nkL."""
    k = index * posed.wavenumber(omega).real
    depth = min(WIDEST, RESOLVED_STEPS * k * math.radians(_step(angles)))
    found = every_beta(problem_in_beta(posed, omega, settings, team), depth)
    zones = 2 * np.pi * np.arange(-math.ceil(k / np.pi), math.ceil(k / np.pi) + 1)
    along = np.array([(item.beta + zones) * sign for item in found.items for sign in (1, -1)], dtype=complex).ravel()
    errors = np.repeat([item.error for item in found.items], 2 * len(zones))
    seen = np.abs(along.real) < k
    poles = np.arcsin(along[seen] / k)
    return Lines(poles * (180 / np.pi), np.degrees(errors[seen] / np.abs(k * np.cos(poles))), found.complete).within(
        angles
    )


def anomalies(posed: OpenProblem, omegas: Real, angles: Real, azimuth: float, source: Medium) -> Real:
    """The values of the swept quantity at which an order grazes a half-space of index n′: |(β_m, C)| = n′kL."""
    from scipy.optimize import brentq

    if posed.lattice and len(omegas) == 1:
        return _grazing_angles(posed, posed.lattice, omegas[0], azimuth, source)
    if posed.lattice:
        return _anomalies_of_lattice(posed, posed.lattice, omegas, angles[0], azimuth, source)

    def turns(value: float, medium: Medium, sign: int, order: int = 0) -> float:
        k, angle = (value, angles[0]) if len(omegas) > 1 else (omegas[0], value)
        k = posed.wavenumber(k).real
        length = source.fixed(k).index.real * math.sin(math.radians(angle))
        along, lateral = (length * each for each in heading(azimuth))
        across = math.sqrt(max(medium.fixed(k).index.real ** 2 - lateral**2, 0))
        return float(k * (across + sign * along) / (2 * np.pi) - order)

    sweep = omegas if len(omegas) > 1 else angles
    places = np.linspace(sweep.min(), sweep.max(), ANOMALY_SAMPLES if posed.dispersive else 2)
    found = set()
    clear = zip(posed.half_spaces, posed.half_spaces_at(float(np.median(omegas))), strict=True)
    for medium, sign in product({each for each, own in clear if each and own and is_clear(own.index)}, (1, -1)):
        for (a, first), (b, second) in pairwise((place, turns(place, medium, sign)) for place in places):
            orders = range(math.ceil(min(first, second)), math.floor(max(first, second)) + 1) if first != second else ()
            found |= {brentq(turns, a, b, (medium, sign, m), xtol=1e-16 * max(abs(a), abs(b))) for m in orders}
    return np.array(sorted(each for each in found if len(omegas) > 1 or abs(each) < 90))


def _anomalies_of_lattice(
    posed: OpenProblem, lattice: Lattice, omegas: Real, angle: float, azimuth: float, source: Medium
) -> Real:
    """In a sweep of the frequency. Orders that are equally long have one anomaly."""
    from scipy.optimize import brentq

    sines = math.sin(math.radians(angle)) * complex(*heading(azimuth))

    def gap(omega: float, medium: Medium, shift: complex) -> float:
        k = posed.wavenumber(omega).real
        return k * medium.fixed(k).index.real - abs(k * source.fixed(k).index.real * sines + shift)

    places = np.linspace(omegas.min(), omegas.max(), ANOMALY_SAMPLES).tolist()
    highest = posed.wavenumber(places[-1]).real
    found = []
    for medium, own in zip(posed.half_spaces, posed.half_spaces_at(float(np.median(omegas))), strict=True):
        if medium and own and is_clear(own.index):
            reach = highest * (own.index.real + abs(source.fixed(highest).index * sines)) + math.tau
            # The wave's own order grazes at all frequencies or at none.
            for shift in lattice.wavevectors(lattice.orders_within(reach, 0j)[1:], 0j).tolist():
                is_open = [gap(place, medium, shift) > 0 for place in places]
                brackets = (places[i : i + 2] for i in np.flatnonzero(np.diff(is_open)))
                found += [brentq(gap, *ends, (medium, shift), xtol=1e-16 * ends[1]) for ends in brackets]
    return np.array([x for before, x in pairwise([0.0, *sorted(found)]) if not math.isclose(before, x, rel_tol=1e-13)])


def _grazing_angles(posed: OpenProblem, lattice: Lattice, omega: float, azimuth: float, source: Medium) -> Real:
    """All at one frequency, in degrees. Each order gives a quadratic in sin θ."""
    k = posed.wavenumber(omega).real
    incident = k * source.fixed(k).index.real
    sines: list[float] = []
    for medium in posed.half_spaces_at(omega):
        if medium and is_clear(medium.index):
            radius = k * medium.index.real
            shifts = lattice.wavevectors(lattice.orders_within(radius + incident, 0j), 0j) / complex(*heading(azimuth))
            shifts = shifts[np.abs(shifts.imag) < radius]
            sines += [*(np.outer([1, -1], np.sqrt(radius**2 - shifts.imag**2)) - shifts.real).ravel() / incident]
    inner = np.sort([each for each in sines if abs(each) < 1 - SAME_SINE])
    return np.degrees(np.arcsin(inner[np.diff(inner, prepend=-1) > SAME_SINE]))


def _step(sweep: Real) -> float:
    return float(np.diff(np.sort(sweep)).max())
