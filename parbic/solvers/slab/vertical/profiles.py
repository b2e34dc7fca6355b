"""The few functions on an interval that best hold a field with a rim or a corner at its ends.

Between two rims a field is a sum of waves and of exponentials exp(−λs) that decay from either end. At a right angle
it goes like r^(2/3) or more gently (Meixner, IEEE Trans. Antennas Propag. 20, 442, 1972), so the energy in all decays
beyond λ falls like λ^(−4/3). The basis is the proper orthogonal decomposition of that family, with those weights. The
error of a Galerkin eigenvalue is the energy that is left out, and about ten functions bring it to 1e-6.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Index, Real

# Gauss nodes on each panel. A function's integral is a polynomial of one degree less.
NODES = 12
GAUSS_POINTS = (legendre.leggauss(NODES)[0] + 1) / 2
GAUSS_WEIGHTS = legendre.leggauss(NODES)[1] / 2
# Towards an end each panel is this many times shorter, so that it still lies half its own length from the end.
GRADING = 3.0
# The smallest panel spans this many decay lengths of the fastest exponential, and no panel more than this phase.
PHASE_PER_PANEL = 4.0
RIM_EXPONENT = 4 / 3
# The energy in a rim's decays, for each e-fold of λ at their slowest, beside that of the whole field.
RIM_SHARE = 0.03
# What varies slowly holds the whole energy, and falls off with this power of λ.
SMOOTH_EXPONENT = 8
DECAYS_PER_E_FOLD = 4
# Each level of refinement leaves out this many times less energy, and adds a function at least.
GAIN = 10.0


class End(NamedTuple):
    """How far the nearest rim or corner lies beyond an end, and its energy beside that of a right angle."""

    distance: float = 0.0
    strength: float = 1.0


class Demand(NamedTuple):
    """The energy that the first discretisation may leave out, and how often it has been refined since."""

    first: float
    level: int = 0

    @property
    def energy(self) -> float:
        return self.first / GAIN**self.level


class Interval(NamedTuple):
    """`wavenumber` is that of the shortest wave along it. Decays slower than `scale` count as smooth."""

    length: float
    wavenumber: float
    scale: float
    ends: tuple[End, End]


@dataclass(frozen=True, eq=False)
class Profiles:
    """Orthonormal functions on [0, 1], of which the first is 1.

    coefficients: of the Legendre polynomials of each panel, by (panel, degree, function).
    parities: 1 or −1 for each function if the interval is symmetric, and else 0.
    """

    breaks: Real
    coefficients: Real
    parities: Index

    @property
    def count(self) -> int:
        return len(self.parities)

    def at(self, places: Real) -> Real:
        """By (place, function)."""
        return piecewise(self.breaks, self.coefficients, places)

    def integrals(self) -> Real:
        """The coefficients of the integral of each function from 0."""
        within = legendre.legint(self.coefficients, lbnd=-1, axis=1) * np.diff(self.breaks)[:, None, None] / 2
        totals = within.sum(axis=1)
        within[:, 0] += np.cumsum(totals, axis=0) - totals
        return within

    def shapes(self) -> Real:
        """The coefficients of the continuous functions whose slopes these are: 1 − s, s, and those that end in 0."""
        integrals = self.integrals()
        falling = -integrals[..., :1]
        falling[:, 0] += 1
        return np.concatenate([falling, integrals], axis=2)

    def reflected(self) -> Profiles:
        """Each function of 1 − s."""
        signs = (-1.0) ** np.arange(self.coefficients.shape[1])[:, None]
        return Profiles(1 - self.breaks[::-1], self.coefficients[::-1] * signs, self.parities)


def piecewise(breaks: Real, coefficients: Real, places: Real) -> Real:
    panels = np.clip(np.searchsorted(breaks, places) - 1, 0, len(breaks) - 2)
    local = 2 * (places - breaks[panels]) / np.diff(breaks)[panels] - 1
    return np.einsum("nd,ndf->nf", legendre.legvander(local, coefficients.shape[1] - 1), coefficients[panels])


def quadrature(breaks: Real) -> tuple[Real, Real]:
    """Gauss points and weights, by (panel, node)."""
    lengths = np.diff(breaks)[:, None]
    return breaks[:-1, None] + lengths * GAUSS_POINTS, lengths * GAUSS_WEIGHTS


def energy_at(decays: Real, scale: float, end: End) -> Real:
    """The energy for each e-fold of λ in the exponentials that decay from an end."""
    slowness = 1 / np.hypot(1, decays / scale)
    at_rim = RIM_SHARE * end.strength * slowness**RIM_EXPONENT + slowness**SMOOTH_EXPONENT
    return at_rim * np.exp(-2 * decays * end.distance)


def fastest_decay(scale: float, end: End, energy: float) -> float:
    """Beyond it lies a third of that energy at most."""
    decays = scale * np.logspace(-1, 9, 201)
    return float(decays[np.argmax(energy_at(decays, scale, end) < energy / 3)])


@lru_cache(maxsize=128)
def profiles(interval: Interval, demand: Demand, spare_degree: int = 0) -> tuple[Profiles, int]:
    """The basis, and how many of its functions the demand needs.

    With a `spare_degree` more follow them, for a finer demand and for the polynomials up to that degree.
    """
    finest = demand._replace(level=demand.level + 2 * bool(spare_degree))
    breaks = _breaks(interval, finest.energy, spare_degree)
    symmetric = interval.ends[0] == interval.ends[1]
    family = _family(interval, breaks, finest.energy)
    constant = _projected(breaks, np.ones((1, len(breaks) - 1, NODES)))
    family -= np.outer(family @ constant[0], constant[0])
    polynomials = _projected(breaks, np.moveaxis(legendre.legvander(2 * quadrature(breaks)[0] - 1, spare_degree), 2, 0))
    needed = [(constant, int(symmetric))]
    spare = []
    for parity in (1, -1) if symmetric else (0,):
        _, sizes, functions = np.linalg.svd(_with_parity(family, parity), full_matrices=False)
        count = _count(sizes, demand)
        needed.append((functions[:count], parity))
        known = np.vstack([constant, functions[: _count(sizes, finest)]])
        spare += [(known[1 + count :], parity), (_beyond(known, _with_parity(polynomials, parity)), parity)]
    chosen = needed + spare
    rows = np.vstack([functions for functions, _ in chosen])
    parities = np.concatenate([np.full(len(functions), parity) for functions, parity in chosen])
    rows = np.vstack([_with_parity(row[None], parity) for row, parity in zip(rows, parities, strict=True)])
    # The faintest functions carry the rounding of the strongest.
    orthogonal, triangle = np.linalg.qr(rows.T)
    coefficients = (orthogonal * np.sign(triangle.diagonal())).reshape(len(breaks) - 1, NODES - 1, -1)
    basis = Profiles(breaks, coefficients / _norms(breaks)[..., None], parities)
    return basis, sum(len(functions) for functions, _ in needed)


def _breaks(interval: Interval, energy: float, degree: int) -> Real:
    """A panel holds about a third of its degree in zeros of a polynomial."""
    middle_panels = max(1, math.ceil(interval.length * interval.wavenumber / PHASE_PER_PANEL), degree // 4)
    widest = 1 / (middle_panels + 2)
    sides = []
    for end in interval.ends:
        smallest = PHASE_PER_PANEL / fastest_decay(interval.scale, end, energy) / interval.length
        levels = max(0, math.ceil(math.log(widest / smallest, GRADING)))
        sides.append(np.append(0, widest / GRADING ** np.arange(levels, 0, -1)))
    return np.concatenate([sides[0], widest * np.arange(1, middle_panels + 2), 1 - sides[1][::-1]])


def _family(interval: Interval, breaks: Real, energy: float) -> Real:
    """The weighted exponentials and waves, one to a row."""
    places = quadrature(breaks)[0]
    length = interval.length
    rows = []
    for end, from_end in zip(interval.ends, (places, 1 - places), strict=True):
        slowest = min(interval.scale / 4, 1 / length)
        e_folds = max(1.0, math.log(fastest_decay(interval.scale, end, energy) / slowest))
        decays = slowest * np.exp(np.linspace(0, e_folds, math.ceil(DECAYS_PER_E_FOLD * e_folds) + 1))
        weights = np.sqrt(2 * decays * length * energy_at(decays, interval.scale, end) / DECAYS_PER_E_FOLD)
        rows.append(weights[:, None, None] * np.exp(-length * np.multiply.outer(decays, from_end)))
    phase = interval.wavenumber * length
    phases = np.multiply.outer(np.linspace(0, phase, 8 + math.ceil(phase)), places - 0.5)
    rows += [
        wave(phases) * math.sqrt(min(1 + phase, interval.scale * length) / len(phases)) for wave in (np.cos, np.sin)
    ]
    return _projected(breaks, np.concatenate(rows))


def _norms(breaks: Real) -> Real:
    """Of the Legendre polynomials of each panel."""
    return np.sqrt(np.diff(breaks)[:, None] / (2 * np.arange(NODES - 1) + 1))


def _projected(breaks: Real, values: Real) -> Real:
    """From values by (function, panel, node) to rows of orthonormal coefficients."""
    moments = (values * quadrature(breaks)[1]) @ legendre.legvander(2 * GAUSS_POINTS - 1, NODES - 2)
    return (moments / _norms(breaks)).reshape(len(values), -1)


def _with_parity(rows: Real, parity: int) -> Real:
    """The even or the odd part of each row, or with a parity of 0 all of it."""
    if not parity:
        return rows
    reflected = rows.reshape(len(rows), -1, NODES - 1)[:, ::-1] * (-1.0) ** np.arange(NODES - 1)
    return (rows + parity * reflected.reshape(rows.shape)) / 2


def _count(sizes: Real, demand: Demand) -> int:
    left_out = np.cumsum(sizes[::-1] ** 2)[::-1]
    count = -1
    for level in range(demand.level + 1):
        count = max(count + 1, int(np.count_nonzero(left_out > demand._replace(level=level).energy)))
    # Functions below rounding would be noise.
    return min(count, int(np.count_nonzero(sizes > 1e-13 * sizes[0])))


def _beyond(known: Real, rows: Real) -> Real:
    """Orthonormal rows for what the known ones miss of these by more than a millionth."""
    _, sizes, functions = np.linalg.svd(rows - rows @ known.T @ known, full_matrices=False)
    return functions[sizes > 1e-6]


def rounded(value: float) -> float:
    """Up to the next step of 4 %, so that cells which differ a little share their bases."""
    return 1.04 ** math.ceil(math.log(value, 1.04) - 0.123) if 0 < value < math.inf else value
