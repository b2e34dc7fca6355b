"""A round beam on a slab: its powers are the mean of those of its plane waves, by a rational model of the amplitudes.

Each solve of a slab is dear, and a line of the spectrum is a curve among the beam's directions. The amplitudes of all
channels have it as a pole, so that they are fitted as ratios of polynomials with one denominator. However narrow the
line is, its residue shows at every sample. The model is then integrated on a fine grid, and its degree rises until the
powers settle. A Rayleigh anomaly within the beam is no pole, and makes them settle slowly.

Each plane wave has the polarisation of the axis, turned with it by the shortest way (A. C. Ludwig, IEEE Trans. Antennas
Propag. 21, 116, 1973, the third definition). The fit is that of C. K. Sanathanan and J. Koerner, IEEE Trans. Autom.
Control 8, 56 (1963).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from parbic.arrays import Complex, Real
from parbic.parallel.team import Team
from parbic.problem.beam import Beam, BeamPowers
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.wave import OUTWARDS, Wave, direction
from parbic.studies.finite.lighting import Answer, Lit

DEGREES = range(1, 9)
# There are this many samples for each coefficient of a polynomial.
SAMPLES_PER_TERM = 2
REWEIGHTINGS = 4
# The plane waves that are left out carry less than this share of the tolerance.
LEFT_OUT = 0.05
# The model is integrated on this many points of a sunflower, which no straight line or circle can fall between.
GRID_POINTS = 200_000
GOLDEN_TURN = math.pi * (3 - math.sqrt(5))
# A plane wave this near to the slab's plane, as the cosine of its angle, counts as passing it by.
GRAZING = 1e-3


@dataclass(frozen=True)
class _Cone:
    """The beam's directions, as points of the unit disc. At its rim, the sine of the angle from the axis is `rim`."""

    axis: Real
    across: Real
    rim: float

    @classmethod
    def of(cls, wave: Wave, spread: float) -> _Cone:
        cosine, sine = direction(wave.azimuth)
        upright, tilt = direction(wave.angle)
        axis = np.array([tilt * cosine, tilt * sine, -upright if wave.from_above else upright])
        return cls(axis, np.array([-sine, cosine, 0]), math.sin(spread))

    def directions(self, points: Complex) -> Real:
        """Unit vectors, by (point, coordinate)."""
        sines = self.rim * points
        frame = np.array([np.cross(self.across, self.axis), self.across, self.axis])
        return np.column_stack([sines.real, sines.imag, np.sqrt(1 - np.abs(sines) ** 2)]) @ frame

    def arriving(self, points: Complex) -> Complex:
        """Those of the points whose waves travel towards the slab."""
        return points[self.directions(points)[:, 2] * np.sign(self.axis[2]) > GRAZING]

    def polarisation(self, amplitudes: tuple[complex, complex], way: Real, azimuth: float) -> tuple[complex, complex]:
        """The s and p amplitudes of the wave along `way`, from those on the axis."""
        s, p = amplitudes
        electric = s * self.across - p * np.cross(self.axis, self.across)
        electric = electric - (way @ electric) / (1 + way @ self.axis) * (way + self.axis)
        cosine, sine = direction(azimuth)
        normal = np.array([-sine, cosine, 0])
        return complex(electric @ normal), complex(-electric @ np.cross(way, normal))


def round_beam_powers(lit: Lit, beam: Beam, axis: Wave, tolerance: float, team: Team) -> BeamPowers:
    """The call is collective."""
    wavenumber = axis.wavenumber.real
    cone = _Cone.of(axis, beam.spread(wavenumber, math.sqrt(LEFT_OUT * tolerance)))

    def density(points: Complex) -> Real:
        """The power for each unit of the disc's area."""
        deviations = np.arcsin(cone.rim * np.abs(points))
        return beam.amplitudes(wavenumber, deviations) ** 2 / np.cos(deviations)

    def solve(point: complex, group: Team) -> Answer:
        [way] = cone.directions(np.array([point]))
        azimuth = math.degrees(math.atan2(way[1], way[0]))
        angle = math.degrees(math.atan2(math.hypot(way[0], way[1]), abs(way[2])))
        amplitudes = lit.incidence.amplitudes and cone.polarisation(lit.incidence.amplitudes, way, azimuth)
        return lit.answers(np.array([angle]), replace(lit.incidence, azimuth=azimuth, amplitudes=amplitudes), group)[0]

    steps = np.arange(GRID_POINTS)
    grid = cone.arriving(np.sqrt((steps + 0.5) / GRID_POINTS) * np.exp(1j * GOLDEN_TURN * steps))
    weights = density(grid) / density(grid).sum()
    # The radii follow the multiples of an irrational number too, so that every first part of the list fills the disc.
    steps = np.arange(1, 4 * SAMPLES_PER_TERM * _terms(DEGREES[-1]))
    candidates = cone.arriving((steps * math.sqrt(2) % 1) ** 0.6 * np.exp(1j * GOLDEN_TURN * steps))
    answers: list[Answer] = []
    before = np.full((2, len(grid)), np.inf)
    for degree in DEGREES:
        points = candidates[: SAMPLES_PER_TERM * _terms(degree)]
        answers += team.deal(solve, points[len(answers) :].tolist(), "directions")
        shares = density(points) / density(points).sum()
        model, misfit = _fitted(points, _amplitudes(answers), degree)
        powers = _powers(model, grid, degree)
        unsettled = np.abs(powers - before).sum(axis=0) @ weights
        of_grid = np.abs(powers[:, ::2] @ weights[::2] / weights[::2].sum() - powers @ weights).sum()
        of_samples = shares @ (misfit + [answer.error for answer in answers])
        error = float(unsettled + of_grid + of_samples + LEFT_OUT * tolerance)
        if error <= tolerance:
            break
        before = powers
    reflectance, transmittance = (powers @ weights).tolist()
    return BeamPowers(reflectance, transmittance, error, error <= tolerance)


def _terms(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def _basis(points: Complex, degree: int) -> Real:
    """The polynomials in two variables up to a total degree, by (point, polynomial)."""
    first, second = (chebyshev.chebvander(part, degree) for part in (points.real, points.imag))
    rows, columns = np.nonzero(np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree)
    return first[:, rows] * second[:, columns]


def _amplitudes(answers: list[Answer]) -> Complex:
    """By (sample, reflected or transmitted, channel), with the power as their square.

    The directions s and p turn round the normal, so light is given by its components along x and y, turned likewise.
    """
    known = {tuple(order): None for answer in answers for order in answer.sample.wave.orders.tolist()}
    places = {order: place for place, order in enumerate(known)}
    table = np.zeros((len(answers), 2, len(places), 2), dtype=complex)
    for row, answer in enumerate(answers):
        wave = cast(LatticeWave, answer.sample.wave)
        amplitudes = answer.sample.amplitudes
        scaled = amplitudes * np.sqrt(np.abs(wave.powers(np.ones_like(amplitudes))))
        columns = [places[tuple(order)] for order in wave.orders.tolist()]
        if scaled.ndim == 2:
            table[row][:, columns, 0] = scaled
            continue
        s = scaled[..., 0]
        p = scaled[..., 1] * (OUTWARDS if wave.from_above else -OUTWARDS)
        x, y = wave.headings.real, wave.headings.imag
        table[row][:, columns] = np.stack([p * x - s * y, p * y + s * x], axis=-1)
    return table.reshape(len(answers), 2, -1)


def _fitted(points: Complex, amplitudes: Complex, degree: int) -> tuple[Complex, Real]:
    """The coefficients by (polynomial, denominator and then each channel), and how far each sample is missed."""
    basis = _basis(points, degree)
    values = amplitudes.reshape(len(points), -1)
    weights = np.ones(len(points))
    fits = []
    for _ in range(REWEIGHTINGS):
        orthogonal, triangle = np.linalg.qr(basis * weights[:, None])
        products = values.T[:, :, None] * orthogonal
        numerators = orthogonal.T @ products
        left_over = (products - orthogonal @ numerators).reshape(-1, basis.shape[1])
        denominator = np.linalg.svd(left_over, full_matrices=False)[2][-1].conj()
        model = np.linalg.solve(triangle, np.column_stack([denominator, (numerators @ denominator).T]))
        fitted = basis @ model
        fits.append((model, np.linalg.norm(fitted[:, 1:] / fitted[:, :1] - values, axis=1)))
        weights = 1 / np.abs(fitted[:, 0])
    return min(fits, key=lambda fit: float(fit[1].sum()))


def _powers(model: Complex, points: Complex, degree: int) -> Real:
    """R and T, by (2, point)."""
    values = _basis(points, degree) @ model
    return (np.abs(values[:, 1:] / values[:, :1]) ** 2).reshape(len(points), 2, -1).sum(axis=2).T
